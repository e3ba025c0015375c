"""How well the measurements determine each parameter, from the slopes at the best fit."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import nnls
from scipy.signal import lfilter

from swmmext.arrays import Array
from swmmext.batch.objectives import Objective, split

_DRAWS = 400
COLLINEARITY_LIMIT = 0.98  # of a parameter's effect, in squares, that the others can stand in for


@dataclass(frozen=True)
class Uncertainty:
    errors: Array  # standard errors, as shares of the range; infinite when nothing bounds them
    correlation: Array
    collinear_groups: list[tuple[int, ...]]  # groups of parameters that can stand in for each other


def estimate_uncertainty(objective: Objective, series: Array, slopes: Array, seed: int) -> Uncertainty:
    """Refits the linearised model to errors like those left over: as large, and as persistent.

    Successive errors of a hydrograph are nearly equal. Taking them as independent, as the usual
    formula does, would claim a precision many times too high.
    """
    sizes = np.linalg.norm(slopes, axis=0)
    acting = np.flatnonzero(sizes > 0)
    errors, correlation = np.full(len(sizes), math.inf), np.full((len(sizes), len(sizes)), math.nan)
    if not 0 < len(acting) < len(series):
        return Uncertainty(errors, correlation, [])
    directions = slopes[:, acting] / sizes[acting]
    inverse = np.linalg.inv(directions.T @ directions + 1e-10 * np.eye(len(acting)))
    inflation = np.diag(inverse)
    correlation[np.ix_(acting, acting)] = inverse / np.sqrt(np.outer(inflation, inflation))

    random, base = np.random.default_rng(seed), objective.residuals(series)
    pairs = zip(split(series, objective.gauges), objective.gauges, strict=True)
    misfits = [_ErrorModel(simulated, gauge.values, len(acting) / len(series)) for simulated, gauge in pairs]
    shifts = np.empty((_DRAWS, len(acting)))
    for draw in range(_DRAWS):
        disturbed = series + np.concatenate([misfit.draw(random) for misfit in misfits])
        shifts[draw] = inverse @ (directions.T @ (objective.residuals(disturbed) - base))
    errors[acting] = np.where(inflation > 1e6, math.inf, np.sqrt(np.mean(shifts**2, axis=0)) / sizes[acting])

    groups: list[set[int]] = []
    for index in acting[inflation > 1 / (1 - COLLINEARITY_LIMIT)]:
        closeness = np.nan_to_num(np.abs(correlation[index]))
        nearest = np.delete(closeness, index).max()
        group = {int(other) for other in np.flatnonzero(closeness >= min(0.8, nearest))}
        groups = [other for other in groups if not other & group] + [
            group.union(*(g for g in groups if g & group))
        ]
    return Uncertainty(errors, correlation, sorted(tuple(sorted(group)) for group in groups))


class _ErrorModel:
    """One gauge's errors as a first-order autoregressive process, which may grow with the value."""

    def __init__(self, simulated: Array, observed: Array, fitted: float) -> None:
        """`fitted` is parameters per reading: a fit absorbs that share of the errors' size and memory."""
        errors = simulated - observed
        shape = np.column_stack([np.ones(len(errors)), simulated - simulated.min()])
        self._sizes = shape @ nnls(shape, np.abs(errors))[0]
        self._autocorrelation = 0.0
        if errors.any():
            self._sizes *= np.linalg.norm(errors) / np.linalg.norm(self._sizes) / math.sqrt(1 - fitted)
            # Not centred: an error that never changes is the most persistent of all.
            seen = float(errors[1:] @ errors[:-1] / (errors @ errors))
            self._autocorrelation = float(np.clip(seen + fitted * (1 + seen) + 3 * seen / len(errors), 0, 1))

    def draw(self, random: np.random.Generator) -> Array:
        shocks = random.standard_normal(len(self._sizes))
        shocks[1:] *= math.sqrt(1 - self._autocorrelation**2)
        return self._sizes * lfilter([1], [1, -self._autocorrelation], shocks)
