"""Whatever a model holds, and however it was saved, the engine sees the same model."""

import numpy as np
import pytest
from support.models import long_pipe, run_native, tree_network
from support.runs import depth_error_pct, edited, manning, series, snapshot

import swmmext
from swmmext.units import MODEL_UNITS

pytestmark = pytest.mark.filterwarnings("ignore::swmmext.SwmmextWarning")
ROUTINGS = ["DYNWAVE", "KINWAVE", "STEADY"]
RULE = """[CONTROLS]
RULE shut
IF SIMULATION TIME > 0.3
AND SIMULATION TIME < 0.4
THEN CONDUIT P3 STATUS = CLOSED
ELSE CONDUIT P3 STATUS = OPEN
"""


def written(result):
    return result.outcome.out_path.read_bytes()


@pytest.mark.parametrize("routing", ROUTINGS)
def test_no_law_is_native_swmm_to_the_byte(tmp_path, routing):
    model = tree_network(tmp_path / "m.inp", routing=routing, VARIABLE_STEP=0.75)
    assert written(swmmext.run(model)) == run_native(model)[0].read_bytes()


@pytest.mark.parametrize("coupling", ["exact", "portable"])
@pytest.mark.parametrize("routing", ROUTINGS)
def test_manning_is_the_file_edited_to_that_n(tmp_path, routing, coupling):
    model = tree_network(tmp_path / "m.inp", routing=routing, step=20, LENGTHENING_STEP=20)
    by_hand = run_native(edited(model, "n.inp", (" 0.013 ", " 0.016 ")))[0]
    assert written(swmmext.run(model, "manning:n=0.016", coupling=coupling)) == by_hand.read_bytes()


def features(folder, name):
    path = folder / "m.inp"
    if name in MODEL_UNITS:
        return tree_network(path, units=name)
    if name == "barrels":
        return edited(tree_network(path, load=1.6), "b.inp", (" 0 0 0 1\n", " 0 0 0 2\n"))
    if name == "adverse":
        model = long_pipe(path, flow=0.05)
        return edited(
            model, "a.inp", ("C3 J3 J4 100.0 0.013 0 0", "C3 J4 J3 100.0 0.013 0.1 0"), ("J7 1.2 ", "J7 1.7 ")
        )
    if name == "elevations":
        model = long_pipe(path, reaches=3, LINK_OFFSETS="ELEVATION")
        return edited(
            model, "e.inp", ("0.013 0 0", "0.013 * *"), ("J1 J2 100.0 0.013 * *", "J1 J2 100.0 0.013 0.9 0.5")
        )
    if name == "flow limit":
        return edited(long_pipe(path), "f.inp", ("J4 J5 100.0 0.013 0 0", "J4 J5 100.0 0.013 0 0 0 0.1"))
    extra = {"losses": "[LOSSES]\nP1 1 2 3\np2 4 0 0 YES\n", "rules": RULE}[name]
    return tree_network(path, extra=extra)


@pytest.mark.parametrize(
    "name", [*MODEL_UNITS, "barrels", "adverse", "elevations", "flow limit", "losses", "rules"]
)
def test_a_tabulated_manning_matches_the_edited_file(tmp_path, name):
    model = features(tmp_path, name)
    by_hand = run_native(edited(model, "n.inp", (" 0.013 ", " 0.016 ")))[0]
    assert depth_error_pct(run_native(model)[0], by_hand) > 1
    for coupling in ("exact", "portable"):
        result = swmmext.run(model, manning(0.016), coupling=coupling)
        assert depth_error_pct(result.outcome.out_path, by_hand) < 0.05


@pytest.mark.parametrize("coupling", ["exact", "portable"])
def test_barrels_lengthening_and_a_reversed_pipe_keep_the_normal_depth(tmp_path, coupling):
    model = long_pipe(
        tmp_path / "m.inp", flow=0.24, barrels=2, length=30, reaches=30, step=15, LENGTHENING_STEP=15, hours=2
    )
    model = edited(model, "r.inp", ("C10 J10 J11", "C10 J11 J10"))
    result = swmmext.run(model, "power-law", coupling=coupling)
    expected = swmmext.friction.law("power-law").normal_depth(diameter=0.5, flow=0.12, slope=0.004)
    assert series(result.outcome.out_path, "link", "depth")[-1, 10] == pytest.approx(expected, rel=0.005)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1251"])
def test_any_way_of_saving_gives_the_same_result(tmp_path, encoding):
    clean = tree_network(tmp_path / "m.inp", 8)
    text = (
        clean.read_text(encoding="utf-8").lower().replace("\np1 n1", '\n"P1" "N1"').replace("n2 ", "Колодец ")
    )
    text = f"[title]\nСеть ;{'я' * 1200}\n" + text.replace(" 0.013 0 0", "\t0.013 0 0 ; труба")
    messy = tmp_path / "папка з пробілом" / "Місто.INP"
    messy.parent.mkdir()
    messy.write_bytes(text.replace("\n", "\r\n").encode(encoding))
    before = snapshot(messy.parent)
    found, expected = (
        swmmext.run(messy, "power-law", out=tmp_path / "ре зультат"),
        swmmext.run(clean, "power-law"),
    )
    assert np.array_equal(found.node_series().to_numpy(), expected.node_series().to_numpy())
    assert "Колодец" in found.nodes.index
    assert snapshot(messy.parent) == before


def test_side_files_are_read_from_copies_and_saved_with_the_results(tmp_path):
    folder = tmp_path / "project"
    catchment = (
        '[RAINGAGES]\nG INTENSITY 0:10 1 FILE "{}" S1 MM\n[SUBCATCHMENTS]\nS G J0 2 80 100 1 0\n'
        "[SUBAREAS]\nS 0.01 0.1 1 2 25 OUTLET\n[INFILTRATION]\nS 70 10 4 7 0\n"
    )
    first = long_pipe(
        folder / "first.inp",
        extra='[FILES]\nSAVE HOTSTART "C:\\old\\warm.hsf"\n' + catchment.format("Data\\Дощ 1.DAT"),
    )
    (folder / "data").mkdir()
    (folder / "data" / "дощ 1.dat").write_bytes(b"S1 2024 1 1 0 10 20\nS1 2024 1 1 0 20 10\n")
    before = snapshot(folder)
    result = swmmext.run(first, "power-law", out=tmp_path / "out")
    assert snapshot(folder) == before
    assert result.outcome.saved_files == [tmp_path / "out" / "extended-files" / "warm.hsf"]
    assert result.outcome.links["peak_flow"][0] > 0.15
    assert "data/дощ 1.dat" in result.summary["inputs"]

    extra = "[FILES]\nUSE HOTSTART ../out/extended-files/warm.hsf\n" + catchment.format("data/дощ 1.dat")
    warm = swmmext.run(long_pipe(folder / "second.inp", extra=extra), "power-law")
    assert warm.link_series("flow").iloc[0]["C9"] == pytest.approx(
        result.link_series("flow").iloc[-1]["C9"], rel=0.02
    )


def test_the_models_report_section_hides_nothing(tmp_path):
    model = edited(
        tree_network(tmp_path / "m.inp", 5),
        "r.inp",
        ("NODES ALL\nLINKS ALL", "DISABLED YES\nNODES N2\nLINKS NONE"),
    )
    result = swmmext.run(model)
    assert series(result.outcome.out_path, "node", "depth").shape[1] == 6
    assert result.outcome.continuity_error_pct == run_native(tmp_path / "m.inp")[1] != 0


def test_a_node_may_be_called_inf(tmp_path):
    model = edited(long_pipe(tmp_path / "m.inp"), "i.inp", ("J3", "INF"))
    assert swmmext.run(model).nodes.loc["INF", "peak_depth"] > 0
