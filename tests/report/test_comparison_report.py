import json
import re

import numpy as np
import pytest
from support.models import long_pipe, options, section, tree_network, write
from support.results import compared, edited

import swmmext
from swmmext import InputError
from swmmext.comparison.page import hydrographs, profile
from swmmext.comparison.page.layout import comparison_page
from swmmext.comparison.result import findings_of
from swmmext.units import FOOT

ROUGH = "manning:n=0.02"


@pytest.fixture(scope="module")
def storm(tmp_path_factory):
    return compared(tree_network(tmp_path_factory.mktemp("storm") / "m.inp", load=1.5), friction=ROUGH)


def read(comparison, nodes=None):
    """The page's text, and the data behind its figures."""
    html = comparison_page(findings_of(comparison), comparison.summary, nodes).html()
    return html[: html.index("<script")], json.loads(re.search(r'id="page-data">(.*?)</script>', html)[1])


def layer(figure, name):
    return next(trace for trace in figure.data if trace.name == name)


def test_the_map_marks_the_newly_flooded_nodes_and_colours_by_change(storm):
    figure, changes = storm.plot_map(), storm.nodes.peak_depth_change
    dots = [trace for trace in figure.data if trace.meta == "node"]
    at = {(x, y): text.split(":")[0] for t in dots for x, y, text in zip(t.x, t.y, t.hovertext, strict=True)}
    marks = layer(figure, "newly floods")
    newly = {row["node"] for row in storm.findings()["newly_flooded"]}
    assert {at[point] for point in zip(marks.x, marks.y, strict=True)} == newly != set()
    classed = 0
    for trace in dots:
        limits = [float(word) for word in re.findall(r"[\d.]+", trace.name)]
        if limits:
            low, high = ([0, *limits] if "up to" in trace.name else [*limits, np.inf])[:2]
            sizes = changes[[text.split(":")[0] for text in trace.hovertext]]
            assert (sizes * (1 if "rises" in trace.name else -1)).between(low, high).all()
            classed += len(sizes)
    assert classed == ((changes.abs() >= 0.001) & ~storm.nodes.peak_depth_within_noise).sum()


def test_the_profile_runs_from_the_worst_node_to_its_outfall(storm):
    line = layer(storm.plot_profile(), "extended, peak")
    assert (line.text[0], line.text[-1]) == (storm.findings()["newly_flooded"][0]["node"], "N0")
    np.testing.assert_allclose(line.y, storm.nodes.peak_head_extended[list(line.text)], atol=1e-4)


def test_pipes_are_drawn_at_their_offsets_in_either_direction(tmp_path):
    model = long_pipe(
        tmp_path / "m.inp", units="CFS", reaches=2, diameter=2 * FOOT, length=100 * FOOT, slope=0.01
    )
    model = edited(model, "n.inp", ("C0 J0 J1 100.0 0.013 0 0", "C0 J1 J0 100.0 0.013 0.75 0.25"))
    figure = compared(model, friction="silted:deposit_ratio=0.2", noise=False).plot_profile("J0")
    assert layer(figure, "conduit").x[:4] == (0, 100, 100, 0)
    assert layer(figure, "conduit").y[:4] == pytest.approx([2.25, 1.75, 3.75, 4.25])
    assert layer(figure, "deposit").y[:4] == pytest.approx([2.25, 1.75, 2.15, 2.65])


def test_each_runs_line_lies_on_its_own_bed(tmp_path):
    model = long_pipe(tmp_path / "m.inp", reaches=2, flow=0.002)
    comparison = compared(model, friction="silted:deposit=0.2", noise=False)
    figure = comparison.plot_profile("J0")
    assert layer(figure, "native, peak").y[1] == pytest.approx(
        comparison.nodes.peak_head_native["J0"], abs=1e-4
    )
    assert layer(figure, "native, peak").y[1] < 0.8 + 0.2 < layer(figure, "extended, peak").y[1]


def test_a_pump_on_the_profile(tmp_path):
    model = long_pipe(tmp_path / "m.inp", reaches=3, extra="[PUMPS]\nLift J1 J2 * ON\n")
    model = edited(model, "n.inp", ("C1 J1 J2 100.0 0.013 0 0\n", ""), ("C1 CIRCULAR 0.5 0 0 0 1\n", ""))
    comparison = compared(model, friction=ROUGH)
    assert "These links are drawn with no length: pump Lift." in read(comparison, "J0")[0]
    assert layer(comparison.plot_profile("J0"), "pump").x == (100,)
    assert "not to scale" in comparison.plot_profile("J1,J2").layout.xaxis.title.text


def test_the_slider_keeps_the_peak_of_a_long_run(storm, monkeypatch):
    monkeypatch.setattr(profile, "MAX_FRAMES", 7)
    text, data = read(storm, "N2")
    assert f"The slider has {len(data['profile']['times'])} of the 60 report times" in text
    assert len(data["profile"]["times"]) <= 7
    highest = max(frame[0] for frame in data["profile"]["heads"]["extended"])
    assert highest == pytest.approx(storm.node_series("head", "N2").extended.max(), abs=1e-3)


def test_figures_from_python_have_units_and_the_runs_values(storm):
    figure = storm.plot_link("p1", "velocity")
    assert figure.layout.yaxis.title.text == "Velocity (m/s)"
    assert figure.layout.xaxis.title.text == "Time (min after 2024-01-01 00:00)"
    np.testing.assert_array_equal(layer(figure, "native").y, storm.native.link_series("velocity")["P1"])
    with pytest.raises(InputError, match="no node 'N99'"):
        storm.plot_node("N99")


def test_changes_within_the_noise_are_marked(tmp_path):
    model = tree_network(tmp_path / "m.inp", load=1.5)
    comparison = compared(model, friction="manning:n=0.013008")
    table = (data := read(comparison)[1])["tables"][data["network"]["objects"]["node"]]
    marked = {row[0] for row in table["rows"] if row[3].startswith("~")}
    visible = comparison.nodes.query("peak_depth_within_noise and abs(peak_depth_change) >= 0.0005")
    assert marked == set(visible.index) != set()
    assert "~" not in read(compared(model, friction="manning:n=0.013008", noise=False))[0]


def test_a_structure_is_shown_in_the_models_units(tmp_path):
    model = long_pipe(tmp_path / "m.inp", units="CFS", reaches=2, flow=0.05, hours=0.25)
    comparison = compared(model, structures={"plant": {"type": "bypass-plant", "at": "OUT"}}, noise=False)
    peak = comparison.extended.outcome.structures["plant"].summary["peak_treated_flow"] / FOOT**3
    assert f"peak treated flow {peak:.3f} ft³/s" in str(comparison)
    assert f"{peak:.4f} ft³/s" in read(comparison)[0]
    assert max(layer(comparison.plot_structure("plant")[1], "Treated flow").y) == pytest.approx(peak)
    series = comparison.extended.structure_series("plant")
    assert (series.treated_flow.max(), series.attrs["units"]["treated_flow"]) == (
        pytest.approx(peak),
        "ft3/s",
    )


def test_the_evidence_is_in_the_report(tmp_path):
    model = tree_network(tmp_path / "m.inp", 4)
    with pytest.warns(swmmext.SwmmextWarning) as caught:
        comparison = swmmext.compare(
            model, "pavlovsky", coupling="portable", noise=False, out=tmp_path / "out"
        )
    html = (tmp_path / "out" / "report.html").read_text(encoding="utf-8").replace("&#39;", "'")
    assert all(html.index(str(warning.message)) < html.index("<section") for warning in caught)
    summary = comparison.summary
    for fact in (summary["inputs"]["m.inp"], summary["versions"]["swmm"], summary["validity"][0]["limit"]):
        assert fact in html[: html.index("<script")]


@pytest.mark.parametrize(("outlet", "said"), [("A", "No link joins A"), ("S", "No water enters")])
def test_a_model_of_runoff_alone(tmp_path, outlet, said):
    text = (
        options()
        + section("RAINGAGES", [("G", "INTENSITY", "1:00", 1, "TIMESERIES", "rain")])
        + section("TIMESERIES", [("rain", 0, 20)])
        + section("SUBCATCHMENTS", [("S", "G", outlet, 1, 100, 100, 1, 0)])
        + section("SUBAREAS", [("S", 0.012, 0.1, 1, 3, 25, "OUTLET")])
        + section("INFILTRATION", [("S", 30, 5, 4, 7, 0)])
        + section("OUTFALLS", [("A", 0, "FREE")] if outlet == "A" else [])
    )
    comparison = compared(write(tmp_path / "m.inp", text))
    comparison.write_tables(tmp_path)
    assert comparison.findings()["newly_flooded"] == []
    assert said in read(comparison)[0]


def test_the_report_does_not_overwrite_the_model(storm):
    with pytest.raises(InputError, match="overwrite an input"):
        storm.write_report(storm.native.plan.inp.path)


def test_series_give_way_to_the_rest_of_the_page(tmp_path, monkeypatch):
    comparison = compared(tree_network(tmp_path / "m.inp", 150, report=10), noise=False)
    whole = len(comparison_page(findings_of(comparison), {}).html().encode())
    for name, value in {"TARGET_BYTES": whole - 600_000, "_LEAST_BUDGET": 0, "_FAVOURED": 5}.items():
        monkeypatch.setattr(hydrographs, name, value)
    html = comparison_page(findings_of(comparison), {}).html()
    assert len(html.encode()) <= whole - 600_000
    assert "values are thinned" in html
    assert "have no hydrograph" not in html


@pytest.mark.parametrize("objects", [1, 500, 1000, 1001, 5000, 12_000, 200_000])
@pytest.mark.parametrize("periods", [1, 39, 288, 1_000_000])
def test_series_stay_within_their_budget(objects, periods):
    budget = hydrographs.point_budget(8_000_000, 2 * objects, periods)
    share = hydrographs.allot(objects, objects, periods, budget)
    detailed = min(objects, share.detailed)
    brief = min(objects - detailed, share.brief)
    points = 2 * detailed * min(periods, share.detailed_points) + brief * min(periods, share.brief_points)
    assert 4 * points <= budget
    if objects <= 5000 and periods <= 288:
        assert detailed + brief == objects
