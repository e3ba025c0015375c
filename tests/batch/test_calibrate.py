import json
import shutil
import warnings
from importlib import resources

import numpy as np
import pytest
from support.batch import INFLOW, ROUGHNESS, known_study, measure, stormy_pipe, write_readings, write_study
from support.cli import invoke
from support.models import run_native
from swmmext.converters.examples import copy_example

import swmmext
from swmmext.engine import simulate
from swmmext.errors import InputError, SwmmextWarning
from swmmext.results import Output
from swmmext.study import load, make_plan

pytestmark = pytest.mark.filterwarnings("ignore::swmmext.SwmmextWarning")


def calibrate(study, **options):
    return swmmext.calibrate(study, **{"jobs": 1, "progress": False} | options)


def nse(simulated, observed):
    return 1 - np.sum((simulated - observed) ** 2) / np.sum((observed - observed.mean()) ** 2)


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    """A calibration by the command line, with a validation event that has its own model."""
    folder = tmp_path_factory.mktemp("calibration")
    known_study(folder)
    stormy_pipe(folder, "small.inp", peak=0.04)
    other, _ = run_native(stormy_pipe(folder, "truth2.inp", peak=0.06, n=0.013 * 1.3))
    events = [
        {
            "name": "=big <b>",
            "warmup": "10 min",
            "observed": measure(folder, "storm", folder / "truth.out", 0.01),
        },
        {"model": "small.inp", "role": "validation", "observed": measure(folder, "small", other, 0.01)},
    ]
    folder = folder.rename(folder.with_name("Калібрування 1"))  # now, since plain SWMM fails here on Windows
    study = write_study(
        folder, parameters={"n": ROUGHNESS, "storm": INFLOW}, events=events, calibration={"budget": 24}
    )
    before = {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}
    out = folder / "deep" / "out"
    ended = invoke("calibrate", study, "-o", out, "--jobs", 1)
    assert ended.status == 0, ended.stderr
    assert all(path.read_bytes() == content for path, content in before.items())
    return folder, out, ended, json.loads((out / "summary.json").read_text("utf-8"))["calibration"]


def test_known_values_are_recovered_within_their_intervals(finished):
    *_, ended, summary = finished
    assert summary["parameters"] == pytest.approx({"n": 1.3, "storm": 1.5}, rel=0.01)
    for name, truth in {"n": 1.3, "storm": 1.5}.items():
        interval = summary["uncertainty"][name]
        assert 0.97 * truth < interval["low_95"] < truth < interval["high_95"] < 1.03 * truth
    assert summary["runs"] <= 24
    assert [event["role"] for event in summary["events"]] == ["calibration", "validation"]
    assert all(event["nse_before"] < 0.9 and event["nse"] > 0.99 for event in summary["events"])
    assert "best NSE 0.99" in ended.stderr and "warning" not in ended.stderr


def test_the_written_models_give_the_reported_scores_in_native_swmm(finished, tmp_path):
    folder, out, _, summary = finished
    out = shutil.copytree(folder, tmp_path / "ascii") / out.relative_to(folder)
    cases = (("calibrated.inp", "storm", 9), ("calibrated-small.inp", "small", 0))
    for (model, name, skipped), event in zip(cases, summary["events"], strict=True):
        flow = Output(run_native(out / model, tmp_path / "native.out")[0]).array("link", "flow", "C2")[:, 0]
        observed = np.loadtxt(folder / f"{name}-flow.csv", delimiter=",", skiprows=1, usecols=1)
        assert event["gauges"][1]["nse"] == pytest.approx(nse(flow[skipped:], observed[skipped:]), abs=1e-9)


def test_the_written_study_starts_from_the_result_with_the_same_physical_ranges(finished):
    _, out, _, summary = finished
    study = load(out / "calibrated.yaml")
    assert study.model == out / "calibrated.inp" and all(path.exists() for path in study.inputs())
    assert np.multiply(study.parameters["n"].scale, summary["parameters"]["n"]) == pytest.approx(
        [0.6, 2], rel=1e-5
    )
    refused = invoke("calibrate", out / "calibrated.yaml", "-o", out)
    assert refused.status == 2 and "overwrite an input" in refused.stderr


def test_names_stay_text(finished):
    _, out, *_ = finished
    assert "=big <b>" not in (out / "report.html").read_text("utf-8")
    assert "\n'=big <b>," in (out / "scores.csv").read_text("utf-8")


def test_a_second_start_runs_nothing(finished, tmp_path):
    folder, out, _, summary = finished
    shutil.copy(out / "runs.sqlite", tmp_path)
    seen = []
    again = calibrate(folder / "study.yaml", out=tmp_path, progress=seen.append)
    assert again.values == summary["parameters"]
    assert seen[-1].reused == seen[-1].done == summary["runs"] + 2
    assert set(again.series.columns) >= {"time", "observed", "before", "calibrated"}
    assert again.history["score"].max() == pytest.approx(summary["score"])


def synthetic(folder, law, name="storm", model="model.inp"):
    outcome = simulate(make_plan(load(folder / model, friction=law)), folder / "truth")
    return measure(folder, name, outcome.out_path, noise=0.03)


@pytest.mark.parametrize(
    ("law", "key", "start", "truth", "bounds"),
    [
        ("silted", "deposit", 0.03, 0.09, ["5 mm", "200 mm"]),
        ("power-law", "k", 0.002063, 0.003, [0.001, 0.006]),
    ],
)
def test_a_laws_parameter_is_recovered_from_noisy_data(tmp_path, law, key, start, truth, bounds):
    stormy_pipe(tmp_path)
    study = write_study(
        tmp_path,
        friction=[{"law": law, key: start}],
        parameters={key: {"path": f"friction.0.{key}", "range": bounds}},
        events=[{"warmup": "20 min", "observed": synthetic(tmp_path, f"{law}:{key}={truth}")}],
    )
    result = calibrate(study, budget=12, out=tmp_path / "out")
    assert result.values[key] == pytest.approx(truth, rel=0.03)
    assert load(tmp_path / "out" / "calibrated.yaml").value(f"friction.0.{key}") == result.values[key]


def test_a_range_and_the_summary_are_si_in_a_model_in_feet(tmp_path):
    stormy_pipe(tmp_path, units="CFS")
    study = write_study(
        tmp_path,
        parameters={"size": {"path": "xsections.*.height", "range": [0.45, 0.6]}},
        events=[{"observed": synthetic(tmp_path, None)}],
    )
    result = calibrate(study, budget=7)
    found = result.summary["calibration"]["uncertainty"]["size"]
    assert (found["unit"], found["lower_bound"]) == ("m", pytest.approx(0.45))
    assert result.summary["calibration"]["parameters"]["size"] == pytest.approx(
        0.3048 * result.values["size"]
    )


def test_laws_are_ranked_on_the_validation_event(tmp_path):
    stormy_pipe(tmp_path, peak=0.02)
    stormy_pipe(tmp_path, "big.inp", peak=0.2)
    truth = "power-law:k=0.0028"
    events = [
        {"observed": synthetic(tmp_path, truth)},
        {"model": "big.inp", "role": "validation", "observed": synthetic(tmp_path, truth, "big", "big.inp")},
    ]
    laws = [
        "blasius",
        {"law": "native", "parameters": {"n": ROUGHNESS}},
        {"law": "power-law", "parameters": {"k": {"path": "friction.k", "scale": [0.5, 2]}}},
    ]
    study = write_study(tmp_path, events=events, calibration={"laws": laws, "budget": 10})
    result = calibrate(study, out=tmp_path / "out")
    assert list(result.ranking["law"]) == ["power-law", "native", "blasius"]
    assert result.ranking["validation"].is_monotonic_decreasing and result.ranking["sets"].iloc[2] == 1
    assert load(tmp_path / "out" / "calibrated.yaml").value("friction.0.k") == pytest.approx(0.0028, rel=0.03)
    assert load(tmp_path / "out" / "laws" / "native" / "calibrated.yaml").friction == ()


def test_doubtful_parameters_are_named(tmp_path):
    parameters = {
        "n": ROUGHNESS,
        "again": ROUGHNESS,
        "storm": INFLOW | {"range": [0.2, 1.2]},
        "cover": {"path": "junctions.*.depth_max", "scale": [0.5, 2]},
    }
    with pytest.warns(SwmmextWarning) as caught:
        result = calibrate(known_study(tmp_path, parameters=parameters), budget=30)
    remarks = dict(zip(result.parameters["parameter"], result.parameters["remark"], strict=True))
    assert remarks == {
        "n": "not identifiable",
        "again": "not identifiable",
        "storm": "on its upper bound",
        "cover": "no effect",
    }
    said = [str(each.message) for each in caught]
    assert any("n and again are not identifiable" in text for text in said)
    assert said == result.summary["warnings"]
    assert {each.filename for each in caught} == {__file__}


def test_head_velocity_and_us_units(tmp_path):
    out, _ = run_native(stormy_pipe(tmp_path, units="CFS", peak=3))
    output, observed = Output(out), []
    cases = [("node", "J1", "head", "head", "m", 0.3048), ("link", "C1", "velocity", "velocity", "ft/s", 1)]
    cases += [
        ("node", "OUT", "flow", "inflow", "L/s", 28.316846592),
        ("link", "C1", "depth", "depth", "in", 12),
    ]
    for kind, name, variable, stored, unit, factor in cases:
        values = output.array(kind, stored, name)[:, 0] * factor
        file = write_readings(tmp_path / f"{variable}.csv", output.times, values)
        observed.append({kind: name, "variable": variable, "file": file, "unit": unit})
    result = calibrate(write_study(tmp_path, events=[{"observed": observed}]), laws=["native"])
    assert list(result.scores["unit"]) == ["ft", "ft/s", "ft3/s", "ft"]
    assert result.scores["rmse"].max() < 1e-5


def test_the_example_recovers_what_its_readme_says(tmp_path):
    with warnings.catch_warnings(action="ignore"):
        result = calibrate(copy_example("calibration", tmp_path))
    assert result.values == pytest.approx({"imperviousness": 1.2, "width": 0.6, "deposit": 0.12}, rel=0.03)
    for file in (resources.files("swmmext.models") / "calibration").iterdir():
        assert not file.name.startswith("synthetic") or file.read_text("utf-8").startswith("SYNTHETIC")


@pytest.mark.parametrize(
    ("sections", "message"),
    [
        ({"events": []}, "no event to calibrate on"),
        ({"events": [{}]}, "no measurements"),
        ({"calibration": {"acceptance": {"peak": [-15, 25]}}}, "not valid limits"),
        ({"parameters": {"score": ROUGHNESS}}, "name of a column"),
        ({"calibration": {"budget": 5}}, "at least 9"),
        ({"calibration": {"objective": "os.system"}}, "should be 'nse'"),
        ({"parameters": {"n": {"path": "conduits.*.roughness"}}}, "line 3.*has no bounds"),
        ({"parameters": {"n": ROUGHNESS | {"scale": [2, 1]}}}, "lower bound first"),
        ({"parameters": {"n": ROUGHNESS | {"scale": [0, 1], "log": True}}}, "above zero"),
        ({"parameters": {"n": ROUGHNESS | {"start": 9}}}, "outside its range"),
        ({"parameters": {"n": ROUGHNESS | {"range": [1, 2]}}}, "Keep one"),
        (
            {"parameters": {"n": {"path": "conduits.*.roughness", "range": [-1, 1]}}},
            "not physically possible",
        ),
        ({"parameters": {"k": {"path": "losses.*.entrance", "scale": [1, 2]}}}, "scaling changes nothing"),
        ({"parameters": {"k": {"path": "friction.0.k", "scale": [1, 2]}}}, "parameter 'k'"),
        (
            {"friction": "power-law", "parameters": {"k": {"path": "friction.k", "range": [0, 1]}}},
            "greater than",
        ),
        (
            {"friction": "power-law", "parameters": {"k": {"path": "friction.fill", "range": [0, 1]}}},
            "not a number",
        ),
        ({"calibration": {"laws": ["manning", "manning"]}}, "listed twice"),
    ],
)
def test_bad_studies_are_refused_before_anything_is_written(tmp_path, sections, message):
    with pytest.raises(InputError, match=message):
        calibrate(known_study(tmp_path, **sections), out=tmp_path / "out")
    assert not (tmp_path / "out").exists()
