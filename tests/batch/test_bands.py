"""Prediction bands, against cases whose parameters and errors are known."""

import json
import shutil
import sqlite3
from contextlib import closing

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm
from support.bands import persistent_errors, synthetic_study
from support.cli import invoke

import swmmext
from swmmext.batch.calibration.bands import Bands, band
from swmmext.batch.calibration.error_model import ErrorModel
from swmmext.batch.calibration.posterior import GOOD_EMULATOR, sample_posterior
from swmmext.batch.measurements.gauges import Gauge

pytestmark = pytest.mark.filterwarnings("ignore::swmmext.SwmmextWarning")
TIME = np.arange(1.0, 301)


def showers(point):
    since = TIME % 75
    return 0.2 + (1 + 2 * point[0]) * since / 10 * np.exp(-since / (5 + 15 * point[1]))


def gauge(values, times=TIME):
    return Gauge("link", "L", "flow", times, values, 1.0, "L")


def sampled(model, readings, best, seed=1):
    return sample_posterior(
        lambda points: map(model, points), [gauge(readings)], best, np.full(2, 0.05), [], seed
    )


def test_the_band_covers_new_readings_and_the_intervals_hold_the_truth():
    shares, inside = [], []
    for seed in range(5):
        random = np.random.default_rng(seed)
        truth = random.uniform(0.3, 0.7, 2)
        fitted, *others = (showers(truth) + persistent_errors(showers(truth), random) for _ in range(9))
        posterior = sampled(showers, fitted, truth + 0.02, seed)
        runs = np.array([showers(point) for point in posterior.points])
        found = band(runs, gauge(fitted), posterior, list(range(len(runs))), 0.9)
        shares.append(np.mean((found["lower"] <= others) & (others <= found["upper"])))
        low, high = np.quantile(posterior.chain, [0.025, 0.975], axis=0)
        inside += list((low < truth) & (truth < high))
        assert posterior.converged and posterior.runs == 128 and (high - low).mean() < 0.25
    assert 0.85 <= np.mean(shares) <= 0.95 and sum(inside) >= 8


def test_the_likelihood_is_that_of_a_normal_vector_with_gaps():
    random, times = np.random.default_rng(2), np.r_[1:20, 31:50].astype(float)
    best = 1 + np.sin(times / 5) ** 2
    readings = best + 0.1 * random.standard_normal(len(times))
    model = ErrorModel([gauge(readings, times)], np.arange(len(times)), best)

    def direct(growth, memory):
        shape = 1 - growth + growth * best / readings.mean()
        covariance = np.outer(shape, shape) * memory ** np.abs(times[:, None] - times)
        squares = (best - readings) @ np.linalg.solve(covariance, best - readings)
        return -len(times) / 2 * np.log(squares) - np.linalg.slogdet(covariance)[1] / 2

    cases = np.array([[0.1, 0.9], [0.8, 0.3]])
    assert model.log_likelihood(np.array([best, best]), *cases.T) == pytest.approx(
        [direct(*each) for each in cases]
    )


def test_an_emulator_that_cannot_follow_the_model_is_noticed():
    def jumpy(point):
        return showers(point) * (1 + 0.05 * np.sin(1e6 * point.sum() * TIME))

    readings = showers([0.5, 0.5]) + persistent_errors(showers([0.5, 0.5]), np.random.default_rng(1))
    posterior = sampled(jumpy, readings, np.full(2, 0.5))
    assert posterior.emulator_error > GOOD_EMULATOR and posterior.runs == 256
    one = band(np.full((1, 1), 9.0), gauge(readings), posterior, [0], 0.8)
    model, sizes, growth, _ = posterior.errors["L"]
    spread = model.spread(np.full((1, 1), 9.0), sizes[:1], growth[:1]).item()
    assert [one["lower"][0], one["upper"][0]] == pytest.approx(norm.interval(0.8, 9, spread), rel=1e-5)


def test_dry_readings_do_not_hide_a_band_that_misses_the_storm():
    rows = {"event": "e", "gauge": "L", "observed": [0] * 8 + [2, 5], "lower": [0] * 8 + [1, 1], "upper": 3}
    bands = Bands(0.9, pd.DataFrame(rows), [], None, [])
    assert (bands.coverage("e"), bands.coverage("e", wet=True)) == (0.9, 0.5)


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    """The flows of the later showers are 40% too high, as under a rain that the gauge missed."""
    study, truth = synthetic_study(folder := tmp_path_factory.mktemp("bands"), 1)
    flows = pd.read_csv(folder / "flow.csv")
    flows.loc[flows["time"].str[11:] > "06:00:00", "value"] *= 1.4
    flows.to_csv(folder / "flow.csv", index=False)
    ended = invoke("calibrate", study, "-o", folder / "out", "--jobs", 1)
    assert ended.status == 0, ended.stderr
    return study, truth, ended, json.loads((folder / "out" / "summary.json").read_bytes())


def test_the_files_give_the_coverage_and_a_poor_one_is_warned_of(finished):
    study, truth, ended, summary = finished
    own, table = summary["calibration"], pd.read_csv(study.parent / "out" / "bands.csv")
    assert list(table)[:8] == ["event", "gauge", "time", "unit", "observed", "lower", "median", "upper"]
    for event in own["events"]:
        rows = table[table["event"] == event["name"]].dropna()
        assert event["coverage"] == pytest.approx(
            rows["observed"].between(rows["lower"], rows["upper"]).mean()
        )
    gap = table[table["time"].str[11:16].between("03:24", "03:48")]
    assert len(gap) == 26 and gap["observed"].isna().all() and (gap["lower"] < gap["parameters_lower"]).all()
    assert own["parameters"] == pytest.approx(truth, rel=0.1)
    (warning,) = summary["warnings"]
    assert "not fitted" in warning and "% at C2.flow" in warning
    assert "It cannot be trusted" in ended.stdout and not own["bands"]["trusted"]
    assert summary["execution"]["simulations"] <= own["runs"] + own["bands"]["runs"]  # the windows share runs


def test_it_resumes_with_the_same_result_on_more_workers(finished, tmp_path):
    study, _, _, summary = finished
    shutil.copy(study.parent / "out" / "runs.sqlite", tmp_path)
    with closing(sqlite3.connect(tmp_path / "runs.sqlite")) as store, store:
        store.execute("DELETE FROM runs WHERE rowid > 60")  # what a kill in the second batch leaves
    again = swmmext.calibrate(study, out=tmp_path, jobs=2, progress=False)
    assert (
        again.summary["calibration"] == summary["calibration"]
        and again.summary["execution"]["from_store"] == 60
    )
    assert (tmp_path / "bands.csv").read_bytes() == (study.parent / "out" / "bands.csv").read_bytes()


def test_a_sweep_carries_the_sampled_sets(finished):
    out = finished[0].parent / "out"
    swept = swmmext.sweep(
        out / "samples.yaml", jobs=1, progress=False, set={"options.END_TIME": "1:00"}
    ).table
    samples = pd.read_csv(out / "samples.csv")
    assert (
        swept[["n", "storm"]].to_numpy() == pytest.approx(samples.to_numpy())
        and swept["peak_outflow"].nunique() > 32
    )
