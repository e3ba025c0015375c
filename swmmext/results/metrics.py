"""Goodness of fit between two series.

Every function takes the simulated series first and the reference (observed, or native) second.
Time runs along the first axis, so tables of [time, object] give one score for each object.
Times at which either series is NaN are left out. A score that is not defined is NaN.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from swmmext.arrays import Array

__all__ = ["kge", "nse", "peak_error", "rmse", "volume_error"]


def nse(simulated: ArrayLike, observed: ArrayLike) -> Any:
    """Return the Nash-Sutcliffe efficiency, `1 - sum((s - o)^2) / sum((o - mean(o))^2)`.

    Args:
        simulated: The simulated series, s.
        observed: The reference series, o. The two are paired by position.

    Returns:
        1 for a perfect fit, and 0 for one that is no better than the mean. NaN if the reference is
        constant.

    Raises:
        ValueError: The series differ in shape.

    Examples:
        >>> nse([1, 2, 4], [1, 2, 3])
        0.5
    """
    pair = _TwoSeries(simulated, observed)
    error = pair.mean((pair.simulated - pair.observed) ** 2)
    return _plain(1 - _ratio(error, pair.variance(pair.observed)))


def kge(simulated: ArrayLike, observed: ArrayLike) -> Any:
    """Return the Kling-Gupta efficiency, `1 - sqrt((r - 1)^2 + (alpha - 1)^2 + (beta - 1)^2)`.

    r is the correlation, alpha the ratio of standard deviations and beta the ratio of means. A constant
    simulation has r = 0.

    Args:
        simulated: The simulated series, s.
        observed: The reference series, o. The two are paired by position.

    Returns:
        1 for a perfect fit. NaN if the reference is constant or its mean is 0.

    Raises:
        ValueError: The series differ in shape.

    Examples:
        >>> round(kge([2, 4, 6], [1, 2, 3]), 4)
        -0.4142
    """
    pair = _TwoSeries(simulated, observed)
    means = pair.mean(pair.simulated), pair.mean(pair.observed)
    spreads = np.sqrt(pair.variance(pair.simulated)), np.sqrt(pair.variance(pair.observed))
    covariance = pair.mean((pair.simulated - means[0]) * (pair.observed - means[1]))
    correlation = np.where(spreads[0] == 0, 0.0, _ratio(covariance, spreads[0] * spreads[1]))
    distance = (correlation - 1) ** 2 + (_ratio(*spreads) - 1) ** 2 + (_ratio(*means) - 1) ** 2
    return _plain(1 - np.sqrt(distance))


def rmse(simulated: ArrayLike, observed: ArrayLike) -> Any:
    """Return the root of the mean squared difference.

    Args:
        simulated: The simulated series, s.
        observed: The reference series, o. The two are paired by position.

    Returns:
        The error, in the unit of the series.

    Raises:
        ValueError: The series differ in shape.

    Examples:
        >>> rmse([1, 5], [4, 2])
        3.0
    """
    pair = _TwoSeries(simulated, observed)
    return _plain(np.sqrt(pair.mean((pair.simulated - pair.observed) ** 2)))


def peak_error(simulated: ArrayLike, observed: ArrayLike) -> Any:
    """Return the relative error of the peak, `(max(s) - max(o)) / abs(max(o))`.

    Args:
        simulated: The simulated series, s.
        observed: The reference series, o. The two are paired by position.

    Returns:
        A fraction, which is positive if the simulated peak is higher.

    Raises:
        ValueError: The series differ in shape.

    Examples:
        >>> peak_error([0, 5, 1], [0, 1, 4])
        0.25
    """
    pair = _TwoSeries(simulated, observed)
    peak, reference = pair.highest(pair.simulated), pair.highest(pair.observed)
    return _plain(_ratio(peak - reference, np.abs(reference)))


def volume_error(simulated: ArrayLike, observed: ArrayLike, times: ArrayLike | None = None) -> Any:
    """Return the relative error of the volume, `(Vs - Vo) / abs(Vo)`.

    Args:
        simulated: The simulated series, s.
        observed: The reference series, o. The two are paired by position.
        times: Seconds or datetime64, for the trapezoidal rule. Without them, the values are summed.

    Returns:
        A fraction, which is positive if the simulated volume is larger.

    Raises:
        ValueError: The series differ in shape.

    Examples:
        >>> volume_error([1, 2, 3], [1, 2, 1])
        0.5
    """
    pair = _TwoSeries(simulated, observed)
    weights = 1.0 if times is None else _trapezoid_weights(times, pair.known)
    volume, reference = pair.total(weights * pair.simulated), pair.total(weights * pair.observed)
    return _plain(_ratio(volume - reference, np.abs(reference)))


class _TwoSeries:
    """Two series, and statistics over the times at which both are known."""

    def __init__(self, simulated: ArrayLike, observed: ArrayLike) -> None:
        self.simulated = np.asarray(simulated, dtype=np.float64)
        self.observed = np.asarray(observed, dtype=np.float64)
        if self.simulated.shape != self.observed.shape or self.observed.ndim == 0:
            raise ValueError(
                "the two series must have the same shape, not "
                f"{self.simulated.shape} and {self.observed.shape}"
            )
        self.known = ~(np.isnan(self.simulated) | np.isnan(self.observed))

    def total(self, values: Array) -> Array:
        return values.sum(axis=0, where=self.known)

    def mean(self, values: Array) -> Array:
        return _ratio(self.total(values), self.known.sum(axis=0))

    def highest(self, values: Array) -> Array:
        highest = values.max(axis=0, where=self.known, initial=-np.inf)
        return np.where(self.known.any(axis=0), highest, np.nan)

    def variance(self, values: Array) -> Array:
        # Measured from one of the values, so that a constant series gives exactly 0.
        shifted = values - self.highest(values)
        return self.mean((shifted - self.mean(shifted)) ** 2)


def _trapezoid_weights(times: ArrayLike, known: NDArray[np.bool_]) -> Array:
    clock = np.asarray(times)
    if clock.shape != known.shape[:1]:
        raise ValueError(f"{clock.size} times were given for {len(known)} values")
    if clock.dtype.kind == "M":
        clock = (clock - clock[:1]) / np.timedelta64(1, "s")
    weights = np.zeros(known.shape)
    for column in np.ndindex(known.shape[1:]):
        rows = np.flatnonzero(known[:, *column])
        halves = np.diff(clock[rows]) / 2
        weights[rows[:-1], *column] += halves
        weights[rows[1:], *column] += halves
    return weights


def _ratio(top: Any, bottom: Any) -> Array:
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(bottom == 0, np.nan, np.divide(top, bottom))


def _plain(scores: Array) -> Any:
    return float(scores) if np.ndim(scores) == 0 else scores
