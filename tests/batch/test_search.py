"""The search, the objectives and the uncertainty, on models that are formulas."""

import math

import numpy as np
import pytest
from scipy.signal import lfilter

from swmmext.batch.calibration.search import Optimiser, least_budget
from swmmext.batch.calibration.uncertainty import estimate_uncertainty
from swmmext.batch.measurements.gauges import Gauge
from swmmext.batch.objectives import Objective
from swmmext.errors import InputError
from swmmext.results import metrics

TIME = np.linspace(0.05, 4, 80)
TRUTH = np.array([0.7, 0.3])
MIDDLE = np.array([0.5, 0.5])


def hydrograph(point):
    return (1 + 2 * point[0]) * TIME * np.exp(-TIME / (0.5 + point[1]))


def gauge(values, variable="flow", weight=1.0):
    return Gauge("link", "L", variable, TIME[: len(values)], np.asarray(values, dtype=float), weight, "L")


class Formula:
    def __init__(self, function, objective):
        self.function, self.objective, self.tried = function, objective, {}

    @property
    def spent(self):
        return len(self.tried)

    def is_new(self, point):
        return tuple(point) not in self.tried

    def expect(self, points):
        pass

    def run(self, points):
        for point in points:
            assert ((point >= 0) & (point <= 1)).all()
            series = self.tried[tuple(point)] = self.function(point)
            yield series, self.objective.loss(series)


def search(
    function=hydrograph, measure="nse", budget=40, method="local", start=MIDDLE, observed=None, seed=1
):
    objective = Objective(measure, [gauge(hydrograph(TRUTH) if observed is None else observed)])
    model = Formula(function, objective)
    found = Optimiser(model, objective, start, budget, 0.02, seed).run(method)
    assert model.spent <= budget
    return found


def absolute_error(simulated, observed):
    return np.abs(simulated - observed).mean()


@pytest.mark.parametrize("measure", ["nse", "kge", "rmse", absolute_error])
def test_the_truth_is_found(measure):
    assert search(measure=measure, budget=60).point == pytest.approx(TRUTH, abs=0.01)


@pytest.mark.parametrize(
    ("measure", "error"), [("peak", metrics.peak_error), ("volume", metrics.volume_error)]
)
def test_one_number_is_met_but_does_not_determine_two_parameters(measure, error):
    found = search(measure=measure)
    assert abs(error(hydrograph(found.point), hydrograph(TRUTH))) < 1e-3
    objective = Objective(measure, [gauge(hydrograph(TRUTH))])
    assert estimate_uncertainty(
        objective, hydrograph(found.point), found.slopes.residuals, 1
    ).collinear_groups == [(0, 1)]


@pytest.mark.parametrize("method", ["local", "global"])
@pytest.mark.parametrize("measure", ["nse", absolute_error])
def test_no_budget_is_passed_and_each_leaves_room_for_the_uncertainty(method, measure):
    for budget in range(least_budget(2), 30, 3):
        assert search(budget=budget, method=method, measure=measure).slopes is not None


def test_steps_grow_above_the_noise():
    def noisy(point):  # 2% of the range moves it by about as much as this noise does
        return hydrograph(point) * (1 + 0.02 * np.sin(1e7 * point.sum() * TIME))

    assert search(noisy).point == pytest.approx(TRUTH, abs=0.03)


def test_a_model_that_jumps_only_near_the_result_is_noticed():
    def jumpy(point):
        return hydrograph(point) * (1 + 0.2 * (point[0] > 0.65) * np.sin(1e7 * point.sum()))

    assert search(jumpy).erratic and not search().erratic


def test_a_parameter_without_effect_is_noticed():
    found = search(lambda point: hydrograph([point[0], TRUTH[1]]))
    assert found.slopes.above_noise.tolist() == [True, False]
    assert found.point[0] == pytest.approx(TRUTH[0], abs=1e-3)


@pytest.mark.parametrize("method", ["local", "global"])
def test_a_parameter_without_effect_keeps_its_start(method):
    def noisy(point):
        return hydrograph([point[0], TRUTH[1]]) + 1e-3 * np.sin(1e6 * point.sum() + 40 * TIME)

    found = search(noisy, budget=80, method=method)
    assert found.point[1] == MIDDLE[1] and found.point[0] == pytest.approx(TRUTH[0], abs=0.01)


def test_it_does_not_where_the_start_fits_worse():
    found = search(lambda point: hydrograph([point[0], max(point[1], TRUTH[1])]), budget=80, method="global")
    assert found.point[1] < TRUTH[1] + 0.01


@pytest.mark.parametrize("method", ["local", "global"])
@pytest.mark.parametrize("fails", [lambda p: p[1] > 0.505, lambda p: p[1] > 0.45, lambda p: p[0] > 0.72])
def test_failed_runs_are_stepped_around(method, fails):
    found = search(lambda point: None if fails(point) else hydrograph(point), budget=80, method=method)
    assert found.point == pytest.approx(TRUTH, abs=0.01)


@pytest.mark.parametrize("method", ["local", "global"])
def test_it_ends_when_every_run_fails(method):
    assert search(lambda point: None, method=method).loss == math.inf


def test_the_truth_beyond_a_bound_ends_on_it():
    assert search(observed=hydrograph([1.2, 0.3]), start=np.array([0.0, 1.0])).point[0] == 1


def test_the_global_method_finds_a_narrow_valley_and_follows_its_seed():
    def waves(point):
        return np.sin((2 + 20 * point[0]) * TIME) + point[1] * TIME

    observed, start = waves([0.83, 0.3]), np.array([0.1, 0.5])
    assert search(waves, observed=observed, start=start, budget=12).loss > 0.1
    first, again, other = (search(waves, "nse", 400, "global", start, observed, seed) for seed in (1, 1, 2))
    assert first.point == pytest.approx([0.83, 0.3], abs=1e-3)
    assert first.point.tolist() == again.point.tolist() != other.point.tolist()


@pytest.mark.parametrize("memory", [0.0, 0.8])
def test_standard_errors_match_the_scatter_of_repeated_fits(memory):
    """A straight line fitted by numpy to 300 noisy samples is the reference."""
    random, design = np.random.default_rng(3), np.column_stack([np.ones(len(TIME)), TIME])
    noise = lfilter([1], [1, -memory], 0.1 * random.standard_normal((300, 3 * len(TIME))))[:, -len(TIME) :]
    samples = design @ [1.0, 2.0] + noise
    fits = np.linalg.lstsq(design, samples.T)[0].T
    claimed = [
        estimate_uncertainty(
            Objective("rmse", [gauge(sample)]), design @ fit, design / len(TIME) ** 0.5, 1
        ).errors
        for sample, fit in zip(samples[:20], fits, strict=False)
    ]
    assert np.mean(claimed, axis=0) == pytest.approx(fits.std(axis=0), rel=0.15)


def test_parameters_that_act_alike_are_grouped():
    slopes = np.column_stack([TIME, np.sin(5 * TIME), 2 * TIME, np.zeros(len(TIME))])
    result = estimate_uncertainty(Objective("rmse", [gauge(TIME)]), TIME + 0.1 * np.cos(40 * TIME), slopes, 1)
    assert result.collinear_groups == [(0, 2)]
    assert np.isinf(result.errors).tolist() == [True, False, True, True]


def test_scores_are_the_metrics():
    observed, simulated = hydrograph(TRUTH), hydrograph(MIDDLE)
    expected = {
        "nse": metrics.nse(simulated, observed),
        "kge": metrics.kge(simulated, observed),
        "rmse": metrics.rmse(simulated, observed),
        "peak": abs(metrics.peak_error(simulated, observed)),
        "volume": abs(np.trapezoid(simulated, TIME) / np.trapezoid(observed, TIME) - 1),
    }
    for name, value in expected.items():
        objective = Objective(name, [gauge(observed)])
        assert objective.score(objective.loss(simulated)) == pytest.approx(value)


def test_gauges_count_by_weight_and_not_by_size():
    objective = Objective("nse", [gauge([1, 2, 3], weight=3), gauge([1000, 2000, 3000], "depth")])
    assert objective.score(objective.loss(np.array([1, 2, 4, 1000, 2000, 3000]))) == pytest.approx(
        (3 * 0.5 + 1) / 4
    )


def test_objectives_without_a_value_are_refused():
    with pytest.raises(InputError, match="constant"):
        Objective("nse", [gauge([2, 2, 2])]).check()
    with pytest.raises(InputError, match="different units"):
        Objective("rmse", [gauge([1, 2, 3]), gauge([1, 2, 3], "depth")]).check()


@pytest.mark.parametrize("seed", range(6))
def test_a_result_that_only_noise_chose_is_known_to_mean_nothing(seed):
    def noise(point):
        random = np.random.default_rng([seed, round(point[0] * 1e9)])
        return hydrograph(TRUTH) + 1e-3 * random.standard_normal(len(TIME))

    found = search(noise, budget=14, start=np.array([0.6]))
    assert found.slopes.above_noise.tolist() == [False]
