import math

import numpy as np
import pytest

from swmmext.results import metrics

ALL = [getattr(metrics, name) for name in metrics.__all__]


@pytest.mark.parametrize("seed", range(5))
def test_against_the_textbook_forms(seed):
    rng = np.random.default_rng(seed)
    observed = rng.gamma(2, size=50)
    simulated = 1.2 * observed + rng.normal(size=50)
    parts = (
        np.corrcoef(simulated, observed)[0, 1],
        simulated.std() / observed.std(),
        simulated.mean() / observed.mean(),
    )
    assert metrics.kge(simulated, observed) == pytest.approx(1 - math.dist(parts, (1, 1, 1)))
    assert metrics.rmse(simulated, observed) == pytest.approx(math.dist(simulated, observed) / math.sqrt(50))
    assert metrics.nse(simulated, observed) == pytest.approx(
        1 - math.dist(simulated, observed) ** 2 / (50 * observed.var())
    )
    times = np.sort(rng.uniform(0, 1e4, 50))
    assert metrics.volume_error(simulated, observed, times) == pytest.approx(
        np.trapezoid(simulated, times) / np.trapezoid(observed, times) - 1
    )


@pytest.mark.parametrize("metric", ALL)
def test_gaps_are_left_out_column_by_column(metric):
    simulated, observed = np.random.default_rng(1).uniform(1, 2, (2, 12, 3))
    observed[3, 0] = simulated[5, 1] = np.nan
    kept = [np.delete(np.arange(12), gap) for gap in ([3], [5], [])]
    expected = [metric(simulated[rows, k], observed[rows, k]) for k, rows in enumerate(kept)]
    np.testing.assert_allclose(metric(simulated, observed), expected)


def test_volume_bridges_a_gap_between_dates():
    times = np.datetime64("2024-01-01") + np.array([0, 1, 2, 4]).astype("timedelta64[h]")
    assert metrics.volume_error([0, 9, 4, 0], [1, np.nan, 1, 1], times) == pytest.approx(1.0)


@pytest.mark.filterwarnings("error")
def test_undefined_scores_are_nan():
    assert all(math.isnan(metric([], [])) and math.isnan(metric([1], [np.nan])) for metric in ALL)
    assert math.isnan(metrics.nse([1, 2, 3], [0.1, 0.1, 0.1]))
    assert math.isnan(metrics.peak_error([1, 2], [0, 0]))
    assert metrics.kge([2, 2, 2], [1, 2, 3]) == pytest.approx(1 - math.sqrt(2))


def test_series_of_different_lengths_are_refused():
    with pytest.raises(ValueError, match="same shape"):
        metrics.nse([[1], [2]], [1, 2])
