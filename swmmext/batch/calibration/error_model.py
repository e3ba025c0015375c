"""The errors of one gauge: they persist, and they grow with the value.

An error has the standard deviation `size * (1 - growth + growth * value / mean reading)`. Divided by that,
the errors of one event are a first-order autoregressive process in continuous time, so that gaps do no harm.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import nnls

from swmmext.arrays import Array
from swmmext.batch.measurements.gauges import Gauge

MOST_GROWTH, MOST_MEMORY = 0.995, 0.98
_KEPT_MEMORY = 0.7  # between the readings that are kept
_FEWEST_KEPT, _MOST_KEPT = 30, 1000
_DRY = 1e-3  # of the mean reading


class ErrorModel:
    """`gauges` are its events, `rows` their places in the series of all gauges, and `best` that series.

    Readings that are close in time repeat each other's error, and would only let the fit follow wiggles of
    the hydrograph. So they are thinned until each tells something new.
    """

    def __init__(self, gauges: Sequence[Gauge], rows: NDArray[np.intp], best: Array) -> None:
        self.datum, simulated = gauges[0].datum, best[rows]
        observed = np.concatenate([gauge.values for gauge in gauges])
        self.mean, self.lowest = float(np.abs(observed - self.datum).mean()) or 1.0, float(observed.min())
        events = np.repeat(np.arange(len(gauges)), [len(gauge.times) for gauge in gauges])
        times = np.concatenate([gauge.times for gauge in gauges])
        # Where both are dry there is no error, which says nothing of the errors in a storm.
        wet = np.maximum(self._relative(observed), self._relative(simulated)) > _DRY
        kept = np.flatnonzero(wet if wet.sum() > 2 else np.ones_like(wet))
        kept = kept[:: _stride((simulated - observed)[kept], self._relative(simulated[kept]))]
        self.rows, self._observed, self._values = rows[kept], observed[kept], self._relative(simulated[kept])
        steps = np.where(np.diff(events[kept]), np.inf, np.diff(times[kept]))
        self.spacing = float(np.median(steps[steps < np.inf])) if np.isfinite(steps).any() else 1.0
        self._lags = steps / self.spacing

    def _relative(self, values: Array) -> Array:
        return np.abs(values - self.datum) / self.mean

    def spread(self, values: Array, size: Array, growth: Array) -> Array:
        """The standard deviation of the error at each simulated value, for each draw."""
        return size[:, None] * (1 - growth[:, None] * (1 - self._relative(values)))

    def log_likelihood(self, simulated: Array, growth: Array, memory: Array) -> Array:
        """For each draw, with the size integrated out under a prior that is even in its logarithm."""
        squares, log_scale = self._squares(simulated, growth, memory)
        return -len(self.rows) / 2 * np.log(squares) - log_scale

    def draw_sizes(
        self, simulated: Array, growth: Array, memory: Array, random: np.random.Generator
    ) -> Array:
        squares, _ = self._squares(simulated, growth, memory)
        return np.sqrt(squares / random.chisquare(len(self.rows), len(squares)))

    def _squares(self, simulated: Array, growth: Array, memory: Array) -> tuple[Array, Array]:
        shape = 1 - growth[:, None] * (1 - self._values)
        errors, kept = (simulated - self._observed) / shape, memory[:, None] ** self._lags
        left = 1 - kept**2
        squares = errors[:, 0] ** 2 + ((errors[:, 1:] - kept * errors[:, :-1]) ** 2 / left).sum(axis=1)
        return squares + 1e-300, np.log(shape).sum(axis=1) + np.log(left).sum(axis=1) / 2


def _stride(errors: Array, values: Array) -> int:
    shape = np.column_stack([np.ones(len(values)), values])
    sizes = shape @ nnls(shape, np.abs(errors))[0]
    scaled = errors / np.maximum(sizes, 0.05 * sizes.mean() + 1e-300)
    stride, longest = -(-len(errors) // _MOST_KEPT), len(errors) // _FEWEST_KEPT
    while stride < longest and scaled[stride:] @ scaled[:-stride] > _KEPT_MEMORY * (scaled @ scaled):
        stride = min(stride + 1 + stride // 4, longest)
    return stride
