"""Windows, storms found in the rain, proposed parameters, further readings, and acceptance."""

from dataclasses import replace

import numpy as np
import pytest
import yaml
from support.batch import known_study, stored_runs, write_readings, write_study
from support.crossed import catchment
from support.models import run_native
from support.runs import edited

import swmmext
from swmmext import InputError
from swmmext.batch.calibration.fit import Evaluations, ParameterEstimate
from swmmext.batch.experiment import Experiment
from swmmext.batch.measurements.gauges import Gauge
from swmmext.batch.model_rain import model_rain
from swmmext.batch.objectives import scores
from swmmext.inp.document import InpFile
from swmmext.results import Output
from swmmext.study import load
from swmmext.study.cases import one_case
from swmmext.study.parameters import ResolvedParameter, TunableModel

pytestmark = pytest.mark.filterwarnings("ignore::swmmext.SwmmextWarning")
DEPTHS = {3: 6, 5: 0.5, 7: 4, 9: 9, 11: 2.5}  # mm in ten minutes, by the hour


def calibrate(study, **options):
    return swmmext.calibrate(study, **{"jobs": 1, "progress": False} | options)


def reading(folder, output, kind, name, variable, change=lambda values: values, stored=None, **more):
    values = change(output.array(kind, stored or variable, name)[:, 0])
    return {
        kind: name,
        "variable": variable,
        "file": write_readings(folder / f"{name}{variable}.csv", output.times, values),
    } | more


@pytest.mark.parametrize("options", [{}, {"files": True, "units": "CFS"}])
def test_the_rain_is_that_of_the_gauge_in_any_form(tmp_path, options):
    rain = model_rain(InpFile.read(catchment(tmp_path / "m.inp", **options)))
    assert np.array(rain.storms(1200)) == pytest.approx(
        np.array([[600, 3600, 0.139 / 6], [4800, 5400, 0.001]]), rel=1e-5
    )


def test_the_rain_adds_up_with_an_interval_in_decimal_hours(tmp_path):
    model = edited(catchment(tmp_path / "m.inp"), "model.inp", ("INTENSITY 0:10", "INTENSITY 0.16666"))
    assert model_rain(InpFile.read(model)).storms(1200)[0] == pytest.approx((600, 3600, 0.139 / 6), rel=1e-5)


def test_a_first_calibration_needs_only_the_model_and_the_readings(tmp_path):
    more = "".join(f"rain 01/01/2024 {hour}:00 {6 * depth}\n" for hour, depth in DEPTHS.items())
    changes = ("END_TIME 02:00:00", "END_TIME 13:00:00"), ("[OUTFALLS]", f"{more}[OUTFALLS]")
    model = edited(catchment(tmp_path / "plain.inp"), "model.inp", *changes)
    output = Output(run_native(edited(model, "truth.inp", (" 60 150", " 50 150")))[0])
    storms = {"gap": "100 min", "least_depth": "2 mm", "held_out": "40%"}
    study = write_study(
        tmp_path, events=[{"storms": storms, "observed": reading(tmp_path, output, "link", "P3", "flow")}]
    )
    result = calibrate(study, budget=30, out=tmp_path / "out")
    own = result.summary["calibration"]
    assert [(event["name"][11:], event["end"][11:16], event["role"][0]) for event in own["events"]] == [
        ("00:10", "04:50", "c"), ("07:00", "08:50", "v"), ("09:00", "10:50", "v"), ("11:00", "12:50", "c"),
    ]  # fmt: skip
    assert len(stored_runs(tmp_path / "out")) == own["runs"]
    assert result.values["imperviousness"] == pytest.approx(5 / 6, rel=0.03) and all(
        e["accepted"] for e in own["events"]
    )
    (notice,) = (text for text in result.summary["notices"] if "the usual ones" in text)
    proposed = yaml.safe_load(notice.partition("\n")[2])["parameters"]
    assert list(proposed) == list(result.values) and len(proposed) == 6
    assert proposed["infiltration"]["path"] == ["infiltration.*.rate_max", "infiltration.*.rate_min"]
    assert load(tmp_path / "out" / "calibrated.yaml").events[0].storms.gap == 6000


def test_each_window_is_scored_alone_from_one_run(tmp_path):
    output = Output(run_native(catchment(tmp_path / "model.inp"))[0])
    observed = reading(
        tmp_path, output, "link", "P3", "flow", lambda flows: flows / np.where(np.arange(60) < 30, 1.2, 0.7)
    )
    windows = [("2024-01-01 00:00", "2024-01-01 01:00"), ("2024-01-01 01:01", "2024-01-02")]
    events = [{"start": start, "end": end, "observed": observed} for start, end in windows]
    result = swmmext.sweep(write_study(tmp_path, events=events), jobs=1, progress=False)
    assert result.table["volume_error"].tolist() == pytest.approx([0.2, -0.3], abs=1e-4)
    assert result.summary["execution"]["simulations"] == 1
    for window, said in (
        ({"start": "2025-01-01"}, "lies outside"),
        ({"end": "2024-01-01 00:03"}, "fewer than 3"),
    ):
        with pytest.raises(InputError, match=said):
            calibrate(write_study(tmp_path, events=[window | {"observed": observed}]))


def test_each_measure_passes_or_fails_by_its_own_limits(tmp_path):
    output = Output(run_native(catchment(tmp_path / "model.inp"))[0])
    observed = [
        reading(tmp_path, output, "link", "P3", "flow", lambda flows: np.roll(flows, 3) / 1.22),
        reading(tmp_path, output, "node", "B", "head", lambda heads: heads - 0.3),  # it floods
        reading(tmp_path, output, "node", "C", "depth", lambda depths: depths - 0.15),
    ]
    settings = {"acceptance": {"peak_time": "5 min"}, "objective": {"nse": 1, "volume": 3}}
    result = calibrate(
        write_study(tmp_path, events=[{"observed": observed}], calibration=settings), laws=["native"]
    )
    table = result.acceptance.set_index(["gauge", "measure"])
    expected = {
        ("P3.flow", "peak"): (22, True),
        ("P3.flow", "volume"): (22, False),
        ("P3.flow", "peak_time"): (-6, False),
        ("B.head", "surcharged_depth"): (0.3, True),
        ("C.depth", "peak_depth"): (0.15, False),
    }
    for key, (error, passed) in expected.items():
        assert (table["error"][key], table["passed"][key]) == (pytest.approx(error, rel=0.02), passed)
    assert result.scores["volume_error"].isna().tolist() == [False, True, True]
    assert result.scores["peak_error"][1] == pytest.approx(
        0.3 / 1.2, rel=1e-3
    )  # of the depth, not the elevation
    loss = (1 - result.scores["nse"].mean() + 3 * result.scores["volume_error"][0] ** 2) / 4
    assert result.summary["calibration"]["score"] == pytest.approx(loss)


def test_pollutants_runoff_volume_and_a_structures_series(tmp_path):
    plain = catchment(tmp_path / "plain.inp", pollutants=True, units="CFS")
    model = edited(plain, "model.inp", ("[DWF]", "[REPORT]\nSUBCATCHMENTS ALL\n[DWF]"))
    structures = {"soak": {"type": "infiltration-basin", "at": "B"}}
    run = swmmext.run(model, structures=structures)
    time, (_, level) = run.outcome.structures["soak"].time, run.outcome.structures["soak"].series["level"]
    levels = np.interp(120.0 * np.arange(1, 61), time, level)
    observed = [
        reading(tmp_path, run.output, "link", "P3", "tss", lambda values: 1000 * values, unit="µg/l"),
        reading(tmp_path, run.output, "subcatchment", "S1", "runoff", unit="cfs"),
        reading(tmp_path, run.output, "link", "P1", "volume", unit="ft3"),
        {
            "structure": "soak",
            "variable": "level",
            "file": write_readings(tmp_path / "l.csv", run.output.times, levels),
        },
    ]
    result = calibrate(
        write_study(tmp_path, structures=structures, events=[{"observed": observed}]), laws=["native"]
    )
    assert (
        list(result.scores["unit"]) == ["mg/L", "ft3/s", "ft3", "ft"]
        and result.scores["nse"].min() > 1 - 1e-8
    )


def test_one_parameter_sets_several_paths_and_each_number_once(tmp_path):
    transect = "P1 IRREGULAR t\n[TRANSECTS]\nNC 0.04 0.05 0.03\nX1 t 4 0 4 0 0 0 0 0\nGR 1 0 0 1 0 3 1 4"
    inp = InpFile.read(
        edited(catchment(tmp_path / "m.inp"), "model.inp", ("P1 CIRCULAR 0.45 0 0 0 1", transect))
    )
    paths = [f"transects.*.roughness_{part}" for part in ("left", "right", "channel")] + [
        "transects.t.roughness_left"
    ]
    study = load(write_study(tmp_path, parameters={"n": {"path": paths, "scale": [0.5, 2]}}))
    changed = TunableModel(inp, Experiment(study, "sweep").variants[0].parameters).changed({"n": 2})
    assert changed.rows("TRANSECTS")[0].tokens == ("NC", "0.08", "0.1", "0.06")
    mixed = {"n": {"path": ["conduits.P2.roughness", "conduits.P2.length"], "range": [1, 2]}}
    with pytest.raises(InputError, match="different units"):
        Experiment(load(write_study(tmp_path, parameters=mixed)), "sweep")


def test_spare_workers_run_ahead_and_change_nothing(tmp_path):
    study = known_study(tmp_path)
    alone, several = (calibrate(study, jobs=jobs, budget=12, out=tmp_path / str(jobs)) for jobs in (1, 3))
    assert alone.summary["calibration"] == several.summary["calibration"]
    assert alone.summary["execution"] == several.summary["execution"]
    assert stored_runs(tmp_path / "1").keys() < stored_runs(tmp_path / "3").keys()


def test_a_volume_leaves_out_a_gap_but_not_slower_readings():
    times = np.r_[0:31, 60:71, 85:161:15].astype(float)
    gauge = Gauge("link", "L", "flow", times, np.ones(len(times)), 1.0, "L")
    assert gauge.volume(gauge.values) == 130
    assert scores(1.0 + (times == 30), gauge)["volume_error"] == pytest.approx(0.5 / 130)


def test_a_node_and_a_link_of_one_name_keep_their_labels_in_every_event(tmp_path):
    edited(catchment(tmp_path / "m.inp"), "model.inp", ("P3 C", "C C"))
    file = write_readings(tmp_path / "q.csv", [f"2024-01-01 00:{minute}0" for minute in (1, 2, 3)], [1, 2, 3])
    node, link = ({kind: "C", "variable": "flow", "file": file} for kind in ("node", "link"))
    study = load(write_study(tmp_path, events=[{"observed": [node, link]}, {"observed": [link, link]}]))
    labels = [gauge.label for event in Experiment(study, "sweep").events for gauge in event.gauges]
    assert labels == ["C.flow", "C.flow#2", "C.flow#2", "C.flow#3"]


@pytest.fixture(scope="module")
def under_a_storm(tmp_path_factory):
    """The flow has no readings near its peak."""
    folder = tmp_path_factory.mktemp("storm")
    output = Output(run_native(catchment(folder / "model.inp"))[0])
    flow = reading(folder, output, "link", "P3", "flow", lambda q: np.where(np.arange(60) // 25, q, np.nan))
    depth = reading(folder, output, "node", "C", "depth")
    block = {"type": "block", "intensity": "30 mm/h", "duration": "30 min"}
    study = write_study(
        folder,
        storms={"record": block | {"drain": "90 min"}, "design": block},
        storm="record",
        parameters={"rain": {"path": "timeseries.storm.values", "scale": [0.2, 0.5]}},
        events=[
            {"name": "fit", "end": "2024-01-01 01:20", "observed": [flow, depth]},
            {"name": "apart", "start": "2024-01-01 01:20", "role": "validation", "observed": depth},
            {"name": "again", "start": "2024-01-01 01:00", "role": "validation", "observed": depth},
        ],
    )
    return calibrate(study, budget=7, objective={"nse": 1, "volume": 1}, out=folder / "out")


def test_a_check_that_is_weaker_than_it_looks_is_warned_of(under_a_storm):
    said = " ".join(under_a_storm.summary["warnings"])
    assert "also uses the times of C.depth in again." in said
    assert "no readings, for P3.flow in fit." in said


def test_the_calibrated_study_keeps_a_factor_on_a_chosen_storm(under_a_storm):
    for study in (under_a_storm.study, one_case(load(under_a_storm.folder / "calibrated.yaml"), False)):
        rain = model_rain(study.read_model()).depths.sum()
        assert rain == pytest.approx(0.015 * under_a_storm.values["rain"]) and list(study.storms) == [
            "design"
        ]


def test_a_value_that_was_rounded_past_its_bound_starts_there(tmp_path):
    edited(catchment(tmp_path / "m.inp"), "model.inp", (" 60 150.0", " 60 66.66666667"))
    parameters = {"width": {"path": "subcatchments.*.width", "range": [50, 200 / 3]}}
    (width,) = Experiment(load(write_study(tmp_path, parameters=parameters)), "sweep").variants[0].parameters
    assert width.start == width.high


@pytest.mark.parametrize(("impervious", "highest"), [(100, 1), (80, 1.25), (60, 1.5)])
def test_a_factor_is_searched_only_as_far_as_it_acts(tmp_path, impervious, highest):
    edited(catchment(tmp_path / "m.inp"), "model.inp", (" 60 150", f" {impervious} 150"))
    parameters = {"paved": {"path": "subcatchments.*.imperviousness", "scale": [0.5, 1.5]}}
    experiment = Experiment(load(write_study(tmp_path, parameters=parameters)), "calibration")
    assert Evaluations(experiment, None, 0, None).values([1]) == {"paved": highest}


def test_the_remark_follows_the_interval_that_is_given():
    parameter = ResolvedParameter("n", "", (), scale=False, log=False, low=0, high=10)
    estimate = ParameterEstimate(parameter, 5, (0, 10), "", "")
    assert (estimate.remark, replace(estimate, interval=(4, 9)).remark) == ("not determined", "")


@pytest.mark.parametrize(
    ("sections", "words"),
    [
        ({"events": [{"storms": {"held_out": 30}}]}, r"held_out: should be less than [^\n]*not 30\.?$"),
        ({"sizing": {"limits": [{"at": []}]}}, "at: should not be empty"),
    ],
)
def test_a_wrong_nested_value_gets_no_advice_that_does_not_fit_it(tmp_path, sections, words):
    catchment(tmp_path / "model.inp")
    with pytest.raises(InputError, match=f"(?m){words}"):
        calibrate(write_study(tmp_path, **sections))
