import json
import math

import numpy as np
import pytest
from support.batch import ROUGHNESS, stormy_pipe, write_study
from support.cli import invoke
from support.models import long_pipe, run_native

import swmmext
from swmmext.batch.experiment import Experiment
from swmmext.batch.pages import finding
from swmmext.batch.sweeps import _design
from swmmext.errors import InputError, SwmmextWarning
from swmmext.results import Output
from swmmext.study import load
from swmmext.study.parameters import changed_study

QUIET = {"jobs": 1, "progress": False}
BASE_FLOW = {"path": "inflows.J0.base_value", "range": ["20 L/s", "200 L/s"]}


def design(folder, parameters, **sweep):
    long_pipe(folder / "model.inp", reaches=1)
    study = load(write_study(folder, parameters=parameters, sweep=sweep))
    return _design(Experiment(study, "sweep", [(law, {}) for law in study.sweep.laws]), study.sweep).values


def test_a_grid_has_every_combination(tmp_path):
    parameters = {"q": BASE_FLOW | {"log": True}, "d": {"path": "xsections.*.height"}}
    values = design(tmp_path, parameters, points=3, values={"d": ["400 mm", 0.5]})
    assert values == pytest.approx(
        np.array([[q, d] for q in (0.02, math.sqrt(0.004), 0.2) for d in (0.4, 0.5)])
    )


@pytest.mark.parametrize("method", ["lhs", "sobol"])
def test_samples_fill_each_range_evenly_and_follow_the_seed(tmp_path, method):
    parameters = {"q": BASE_FLOW, "n": ROUGHNESS}
    first, again, other = (design(tmp_path, parameters, method=method, samples=16, seed=s) for s in (0, 0, 1))
    strata = np.sort(np.floor((first - [0.02, 0.6]) / [0.18, 1.4] * 16), axis=0)
    assert strata.T.tolist() == [list(range(16))] * 2
    assert first.tolist() == again.tolist() != other.tolist()


def test_a_law_is_not_repeated_for_another_laws_parameter(tmp_path):
    parameters = {"k": {"path": "friction.k", "scale": [0.5, 2]}}
    values = design(tmp_path, parameters, points=2, laws=["native", "power-law"])
    np.testing.assert_array_equal(values, [[np.nan], [0.5], [2]])


def test_scaling_a_laws_parameter_stops_at_its_limit(tmp_path):
    long_pipe(tmp_path / "model.inp", reaches=1)
    parameters = {"beta": {"path": "friction.beta", "scale": [0.5, 2]}}
    study = load(write_study(tmp_path, friction="power-law", parameters=parameters))
    parameters = Experiment(study, "sweep").variants[0].parameters
    assert changed_study(study, parameters, {"beta": 2}).value("friction.beta") == pytest.approx(2.5)


def test_a_list_equals_native_runs_and_a_swmm_error_fails_only_its_own(tmp_path):
    settings = {"units": "LPS", "reaches": 3, "routing": "KINWAVE"}
    long_pipe(tmp_path / "model.inp", **settings)
    parameters = {"n": ROUGHNESS, "floor": {"path": "junctions.J1.elevation"}}
    cases = [{"n": 0.8}, {"floor": 5}, {"n": 1.1}]  # kinematic wave refuses an adverse slope
    study = write_study(
        tmp_path, parameters=parameters, sweep={"cases": cases, "outputs": ["links.C1.peak_depth"]}
    )
    ended = invoke("sweep", study, "-o", tmp_path / "out", "--jobs", 1)
    assert ended.status == 0 and "1 of 3 runs failed" in ended.stderr
    with pytest.warns(SwmmextWarning, match="runs failed"):
        result = swmmext.sweep(study, out=tmp_path / "out", **QUIET)
    table = result.table
    assert result.summary["execution"] == {"simulations": 3, "from_store": 3, "failed": 1}
    assert list(table["status"] == "ok") == [True, False, True]
    assert "115" in table["cause"][1] and str(tmp_path / "model.inp") in table["cause"][1]
    assert np.isnan(table["peak_outflow"][1]) and table["peak_outflow"][0] == pytest.approx(120, rel=0.01)
    for row, n in ((0, 0.8), (2, 1.1)):
        out, _ = run_native(long_pipe(tmp_path / "native.inp", n=0.013 * n, **settings))
        depth = Output(out).array("link", "depth", "C1").max()
        assert table["links.C1.peak_depth"][row] == pytest.approx(depth, rel=2e-3)
    assert "peak_outflow (L/s)" in (tmp_path / "out" / "sweep.csv").read_text("utf-8")


def test_laws_are_an_axis_and_their_warnings_reach_the_user(tmp_path):
    long_pipe(tmp_path / "model.inp")
    study = write_study(tmp_path, coupling="portable", sweep={"outputs": "nodes.J5.peak_depth"})
    with pytest.warns(SwmmextWarning, match="In 1 of 2 runs.*portable"):
        table = swmmext.sweep(study, laws=["native", "manning:n=0.02"], out=tmp_path / "out", **QUIET).table
    for n, depth in zip((0.013, 0.02), table["nodes.J5.peak_depth"], strict=True):
        out, _ = run_native(long_pipe(tmp_path / "native.inp", n=n, report=5))
        assert depth == pytest.approx(Output(out).array("node", "depth", "J5").max(), rel=2e-3)


@pytest.mark.filterwarnings("ignore::swmmext.SwmmextWarning")
def test_a_structure_is_swept(tmp_path):
    long_pipe(tmp_path / "model.inp", reaches=1, hours=0.2, step=1)
    parameters = {"d": {"path": "structures.plant.bypass.diameter", "range": ["150 mm", "250 mm"]}}
    plant = {"plant": {"type": "bypass-plant", "at": "OUT"}}
    study = write_study(tmp_path, structures=plant, parameters=parameters, sweep={"points": 2})
    narrow, wide = swmmext.sweep(study, **QUIET).table["structures.plant.peak_treated_flow"]
    assert narrow > 1.5 * wide > 0


@pytest.mark.parametrize(
    ("sweep", "message"),
    [
        ({"points": 1001}, "1,002,001 runs, and the limit is 1,000,000"),
        ({"samples": 10**9}, "less than or equal"),
        ({"values": {"m": [1]}}, "no parameter 'm'"),
        ({"values": {"q": [-1, "wide"]}}, "not a number"),
        ({"method": "lhs", "values": {"n": [1]}}, "does not use `values`"),
        ({"outputs": ["links.C9.peak_flow"]}, "is named 'C9'"),
        ({"outputs": ["links.C0.peek_flow"]}, "Did you mean 'peak_flow'"),
        ({"outputs": ["peak_outfow"]}, "Did you mean 'peak_outflow'"),
        ({"laws": ["colebrok"]}, "Did you mean 'colebrook'"),
    ],
)
def test_bad_sweeps_are_refused(tmp_path, sweep, message):
    long_pipe(tmp_path / "model.inp", reaches=1)
    with pytest.raises(InputError, match=message):
        swmmext.sweep(
            write_study(tmp_path, parameters={"q": BASE_FLOW, "n": ROUGHNESS}, sweep=sweep), **QUIET
        )


def test_a_model_that_swmm_refuses_is_bad_input_and_leaves_nothing(tmp_path):
    long_pipe(tmp_path / "model.inp", extra="\n[DWF]\nNOWHERE FLOW 1\n")
    ended = invoke(
        "sweep", write_study(tmp_path, parameters={"n": ROUGHNESS}), "-o", tmp_path / "out", "--jobs", 1
    )
    assert ended.status == 2 and "every run failed" in ended.stderr and "NOWHERE" in ended.stderr
    assert not (tmp_path / "out").exists()


def additive_study(folder, **sensitivity):
    """The outflow is a + b exactly, and a's range is twice as wide."""
    long_pipe(
        folder / "model.inp", reaches=2, routing="STEADY", hours=0.05, step=60, extra="[DWF]\nJ1 FLOW 0.01\n"
    )
    parameters = {
        "a": {"path": "inflows.J0.base_value", "range": [0.02, 0.06]},
        "b": {"path": "dwf.J1.base_value", "range": [0.02, 0.04]},
        "n": {"path": "conduits.*.roughness", "scale": [0.9, 1.1]},
    }
    return write_study(folder, parameters=parameters, sensitivity=sensitivity)


def test_morris_effects_of_a_sum_are_the_ranges(tmp_path):
    ended = invoke(
        "sensitivity", additive_study(tmp_path, samples=4, seed=0), "-o", tmp_path / "out", "--jobs", 1
    )
    assert ended.status == 0 and "flooded_volume" in ended.stderr
    indices = json.loads((tmp_path / "out" / "summary.json").read_text("utf-8"))["sensitivity"]["indices"]
    assert [row["mu_star"] for row in indices] == pytest.approx([0.04, 0.02, 0], abs=1e-5)
    assert "depends most on a, then on b; it depends little on n" in (
        tmp_path / "out" / "report.html"
    ).read_text("utf-8")


@pytest.mark.filterwarnings("ignore:Some total indices")
def test_sobol_indices_of_a_sum_are_the_shares_of_variance(tmp_path):
    indices = swmmext.sensitivity(
        additive_study(tmp_path), method="sobol", samples=64, out=tmp_path / "out", **QUIET
    ).indices
    assert list(indices["S1"]) == pytest.approx([0.8, 0.2, 0], abs=0.05)
    assert list(indices["ST"]) == pytest.approx([0.8, 0.2, 0], abs=0.05)


def test_failed_runs_are_left_out_of_the_indices_with_a_warning(tmp_path):
    stormy_pipe(tmp_path, routing="KINWAVE")
    parameters = {"floor": {"path": "junctions.J1.elevation", "range": [1.0, 1.7]}}
    with pytest.warns(SwmmextWarning) as caught:
        result = swmmext.sensitivity(write_study(tmp_path, parameters=parameters), **QUIET)
    assert any("groups of runs are left out" in str(each.message) for each in caught)
    assert np.isfinite(result.indices["mu_star"]).all() and len(result.indices)


def test_a_file_of_the_users_is_not_taken_for_an_earlier_result(tmp_path):
    stormy_pipe(tmp_path)
    study = write_study(tmp_path, parameters={"n": ROUGHNESS})
    (tmp_path / "sweep.csv").write_text("mine")
    with pytest.raises(InputError, match="not an earlier result"):
        swmmext.sweep(study, out=tmp_path, **QUIET)
    assert (tmp_path / "sweep.csv").read_text() == "mine" and not (tmp_path / "runs.sqlite").exists()


def test_the_report_ranks_only_what_the_samples_tell_apart():
    names, sizes = ["a", "b", "c"], [1.0, 0.9, 0.01]
    assert (
        finding("Q", names, sizes, [0.02, 0.02, 0])
        == "Q depends most on a, then on b; it depends little on c."
    )
    assert "most on a and b (more samples" in finding("Q", names, sizes, [0.5, 0.3, 0])
