import csv
import json

import numpy as np
import pytest
from support.batch import stored_runs, write_study
from support.cli import invoke
from support.crossed import catchment
from support.properties import plain_swmm
from support.runs import edited
from swmm_api import SwmmReport
from swmmext.converters import export
from swmmext.converters.from_model.result_columns import _by_object

import swmmext
from swmmext import InputError
from swmmext.study import load

pytestmark = pytest.mark.filterwarnings("ignore::swmmext.SwmmextWarning")
MINUTES, YEARS = [5, 20, 60], [0.3, 2, 30]
STORMS = {
    "design": {
        "type": "idf",
        "a": 420,
        "b": 8,
        "c": 0.8,
        "m": 0.25,
        "return_period": YEARS,
        "duration": [60 * t for t in MINUTES],
        "drain": "2h",
    }
}
ALTERNATIVES = {
    "existing": {},
    "wider": {"set": {"xsections.P2.height": "600 mm"}},
    "<proposed>": {"model": "proposed.inp", "friction": "manning:n=0.011"},
}


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("scenarios")
    model = catchment(folder / "model.inp")
    proposed = catchment(folder / "proposed.inp", units="GPM")
    edited(proposed, "proposed.inp", ("P1 ", "NEW "))
    return write_study(
        folder,
        storms=STORMS,
        alternatives=ALTERNATIVES,
        spills={"at": "O", "threshold": 0.25},
        keep={"nodes": "B"},
        model=model.name,
    )


@pytest.fixture(scope="module")
def result(study):
    return swmmext.run_scenarios(study, out=study.parent / "out", jobs=1, progress=False)


def test_each_scenario_is_its_written_model_in_plain_swmm(study, result, tmp_path):
    records = result.summary["scenarios"]
    assert len(records) == 27 and result.summary["baseline"] == "existing"
    for record in records[2::4]:
        case = {"alternative": record["alternative"], "storm": record["storm"]}
        export(study, path := tmp_path / "case.inp", set=case)
        balance, cubic = plain_swmm(path)[1], 0.3048**3 if "proposed" in record["alternative"] else 1
        expected = [balance.flooding * cubic, balance.outflow * cubic]
        assert [record["flooded_volume"], record["outflow_volume"]] == pytest.approx(
            expected, rel=2e-3, abs=0.2
        )
        minutes = record["duration"] / 60
        depth = 420 * record["return_period"] ** 0.25 / (minutes + 8) ** 0.8 * minutes / 60
        assert 1000 * record["rain_depth"] == pytest.approx(depth)
        rain = SwmmReport(str(path.with_suffix(".rpt"))).runoff_quantity_continuity["Total Precipitation"]
        assert [*rain.values()][-1] * (1 if cubic == 1 else 25.4) == pytest.approx(depth, abs=0.015)
    assert {record["spills"]["O"]["count"] for record in records} == {0, 1}


def test_the_worst_of_each_return_period_and_the_first_that_floods(study, result):
    runs = {
        (years, minutes): swmmext.run(
            study, set={"storm": f"design-{years}y-{name}", "alternative": "wider"}
        ).nodes
        for years in YEARS
        for minutes, name in zip(MINUTES, ("5min", "20min", "1h"), strict=True)
    }
    for node in "ABC":
        rows = result.nodes.loc[node].query("alternative == 'wider'").set_index("return_period")
        floods = [years for (years, _), nodes in runs.items() if nodes["flooded_volume"][node] > 0]
        for years, row in rows.iterrows():
            own = {minutes: runs[years, minutes].loc[node] for minutes in MINUTES}
            worst = max(own, key=lambda minutes: (own[minutes]["flooded_volume"], own[minutes]["peak_head"]))
            assert row["critical_duration"] == worst and row["flooded_volume"] == own[worst]["flooded_volume"]
            assert row["peak_head"] == max(each["peak_head"] for each in own.values())
            assert row["flooding_return_period"] == pytest.approx(min(floods, default=np.nan), nan_ok=True)
    assert result.nodes["flooding_return_period"].nunique() > 1


@pytest.mark.parametrize(
    ("minutes", "said"), [([1, 2], "longest"), ([120, 240], "shortest"), ([1, 20, 240], None)]
)
def test_a_critical_duration_at_the_edge_is_warned_of(tmp_path, minutes, said):
    catchment(tmp_path / "model.inp")
    storms = {"s": STORMS["design"] | {"return_period": 30, "duration": [60 * t for t in minutes]}}
    warnings = swmmext.run_scenarios(write_study(tmp_path, storms=storms), jobs=1, progress=False).summary[
        "warnings"
    ]
    edges = [text.split()[5] for text in warnings if text.startswith("The critical duration")]
    assert edges == ([said] if said else [])


def test_the_command_resumes_and_a_new_alternative_adds_only_its_own_runs(study, result):
    before = stored_runs(result.folder)
    more = {"rough": {"set": {"conduits.*.roughness": 0.02}}}
    changed = write_study(
        study.parent,
        "more.yaml",
        storms=STORMS,
        alternatives=ALTERNATIVES | more,
        spills={"at": "O", "threshold": 0.25},
        keep={"nodes": "B"},
    )
    done = invoke("scenarios", changed, "-o", result.folder, "--jobs", 1)
    summary = json.loads((result.folder / "summary.json").read_bytes())
    assert done.status == 0 and "Under the 30-year storms, 'existing' floods" in done.stdout
    assert summary["execution"] == {"simulations": 36, "from_store": 27, "failed": 0}
    assert before.items() < stored_runs(result.folder).items()
    assert set(summary["inputs"]) == {"more.yaml", "model.inp", "proposed.inp"}


@pytest.mark.parametrize("command", ["run", "size", "scenarios"])
def test_results_are_exported_as_columns_of_the_layers(study, result, tmp_path, command):
    pyogrio = pytest.importorskip("pyogrio")
    folder = result.folder if command == "scenarios" else tmp_path / "results"
    if command != "scenarios":
        assert invoke(
            command, study.with_name("model.inp"), "-o", folder, *["--budget", 4] * (command == "size")
        ).status in (0, 3)
    export(study.with_name("model.inp"), tmp_path / "map.gpkg", results=folder)
    nodes = pyogrio.read_dataframe(tmp_path / "map.gpkg", layer="nodes").set_index("name")
    with (folder / ("levels.csv" if command == "size" else "nodes.csv")).open(encoding="utf-8-sig") as file:
        rows = [row for row in csv.DictReader(file) if row["node"] == "B"]
    case = "existing_0_3_year_" if command == "scenarios" else ""
    assert nodes[f"result_{case}freeboard (m)"]["B"] == float(
        rows[0]["freeboard, m" if command == "size" else "freeboard (m)"]
    )


def test_the_resized_model_is_exported_with_its_results_until_it_is_edited(study, tmp_path):
    sized = swmmext.size(study.with_name("model.inp"), out=tmp_path / "sized", budget=4, jobs=1)
    model = tmp_path / "sized" / sized.summary["model"]
    export(model, tmp_path / "tables")
    with (tmp_path / "tables" / "pipes.csv").open(encoding="utf-8-sig") as file:
        after = [float(row["result_after (mm)"]) for row in csv.DictReader(file)]
    assert after == sized.schedule["after, mm"].tolist()
    model.write_bytes(model.read_bytes() + b"\n;edited\n")
    with pytest.raises(InputError, match="these results are not from"):
        export(model, tmp_path / "again", results=model.parent)


def test_an_alternative_is_exported_with_the_results_of_all(study, result, tmp_path):
    export(study, tmp_path / "wider", results=result.folder, set={"alternative": "wider"})
    with (tmp_path / "wider" / "pipes.csv").open(encoding="utf-8-sig") as file:
        row = next(row for row in csv.DictReader(file) if row["name"] == "P2")
    peak = result.links.loc["P2"].query("alternative == 'wider' and return_period == 30")["peak_flow"].item()
    assert float(row["result_wider_30_year_peak_flow (m3/s)"]) == pytest.approx(peak)


def test_cases_with_like_names_keep_their_own_columns():
    cases = [("a", "2-year +20%"), ("a", "2-year -20%"), ("A", "2-year +20%")]
    rows = [["node", "alternative", "storms", "return_period", "x"]]
    rows += [["'-1", *case, "2", str(value)] for value, case in enumerate(cases, 1)]
    assert _by_object(rows) == {
        "-1": {"result_a_2_year_20_x": 1, "result_a_2_year_minus_20_x": 2, "result_A_2_year_20_2_x": 3}
    }


def test_the_answer_tells_of_new_flooding_under_a_milder_storm(tmp_path):
    catchment(tmp_path / "model.inp")
    storms = {"design": STORMS["design"] | {"return_period": [0.3, 30], "duration": "20 min"}, "no": "x.csv"}
    alternatives = {"old": {}, "narrow": {"set": {"xsections.*.height": "100 mm"}}}
    study = write_study(tmp_path, storms=storms, alternatives=alternatives, storm="design")
    result = swmmext.run_scenarios(study, jobs=1, progress=False)
    assert "Under the 0.3-year storm, 'narrow' newly floods" in " ".join(result.summary["answer"])


def test_the_study_is_written_as_it_was_read(study):
    again = study.with_name("again.yaml")
    again.write_text(load(study).to_yaml(study.parent), encoding="utf-8")
    assert [getattr(load(again), key) for key in ("storms", "alternatives", "spills", "keep")] == [
        getattr(load(study), key) for key in ("storms", "alternatives", "spills", "keep")
    ]


@pytest.mark.parametrize(
    ("alternatives", "said"),
    [
        ({"a": {}, "b": {"model": "none.inp"}}, "line 4: the model .*none.inp does not exist"),
        ({"a": {}, "b": {"set": {"structures.plant.area": 1}}}, "alternative 'b'"),
        ({"a": {}, "b": {"set": {"xsections.Z.height": 1}}}, "alternative 'b'.*'Z'"),
        ({"a": {}, "b": {"structures": {"plant": None}}}, "which the study does not have"),
        ({"a": {}, "b": {"sett": {}}}, "Did you mean 'set'"),
        ({"a": {}, "b": "other.inp"}, "no node or link in common"),
        ({}, "there are no scenarios"),
    ],
)
def test_a_wrong_alternative_is_refused(tmp_path, alternatives, said):
    other = catchment(tmp_path / "model.inp").read_text("utf-8")
    for name in ("A", "B", "C", "O", "P1", "P2", "P3"):
        other = other.replace(f" {name} ", f" x{name} ").replace(f"\n{name} ", f"\nx{name} ")
    (tmp_path / "other.inp").write_text(other, "utf-8")
    with pytest.raises(InputError, match=said):
        swmmext.run_scenarios(write_study(tmp_path, alternatives=alternatives))


def test_in_the_demo_a_wider_bypass_leaves_less_to_the_plant(tmp_path):
    assert invoke("demo", "bypass", "-o", tmp_path).status == 0
    records = json.loads((tmp_path / "summary.json").read_bytes())["scenarios"]
    peaks = {
        each["alternative"]: each["structures"]["plant"]["peak_treated_flow"]
        for each in records
        if each["storm"] == "rain-25min"
    }
    assert peaks["150mm"] > peaks["180mm"] > peaks["210mm"] > peaks["250mm"]
    assert records[2]["rain_depth"] == pytest.approx(1e-5 * (20 / 25) ** 0.71 * 1500)  # the paper's rain
