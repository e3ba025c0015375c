"""The spacing of a record's rows, and the sums of its rain over equal intervals."""

from dataclasses import dataclass

import numpy as np

from swmmext.arrays import Array
from swmmext.errors import InputError

MINUTE = 60
_FEWEST_REGULAR = 8  # steps; fewer show a logger's step only if they are all alike
_MOST_INTERVALS = 20_000_000


@dataclass(frozen=True)
class Spacing:
    """In whole seconds. Each is 0 where there is only one time."""

    closest: int
    common: int  # divides every step
    usual: int  # the step of a logger that writes regularly, else 0

    @classmethod
    def of(cls, times: Array) -> "Spacing":
        """`times` are whole seconds, in order."""
        steps = np.diff(times).astype(np.int64)
        steps = steps[steps > 0]
        if not len(steps):
            return cls(0, 0, 0)
        usual = int(np.quantile(steps, 0.5, method="lower"))
        jitter = min(usual // 20, max(2, usual // 100))  # a logger's clock may be a few seconds late
        if abs(usual - (minutes := round(usual / MINUTE) * MINUTE)) <= jitter:
            usual = minutes
        alike, shorter = np.mean(np.abs(steps - usual) <= 2 * jitter), np.mean(steps < usual - 2 * jitter)
        regular = alike == 1 or (len(steps) >= _FEWEST_REGULAR and alike >= 0.6 and shorter <= 0.3)
        return cls(int(steps.min()), int(np.gcd.reduce(steps)), usual if regular else 0)


def summed(begins: Array, ends: Array, depths: Array, interval: int, origin: float) -> tuple[Array, Array]:
    """The starts and depths of the wet intervals, which count from `origin`.

    Each depth falls evenly from its begin to its end, or at once if the two are equal.
    """
    first = np.floor((begins - origin) / interval)
    counts = np.maximum(np.ceil((ends - origin) / interval) - first, 1).astype(np.int64)
    if counts.sum() > _MOST_INTERVALS:
        raise InputError(
            f"the rain fills over {_MOST_INTERVALS:,} intervals", fix="Give a longer `interval`."
        )
    if counts.max(initial=1) > 1:
        row = np.repeat(np.arange(len(depths)), counts)
        first = first[row] + np.arange(len(row)) - (np.cumsum(counts) - counts)[row]
        left = origin + first * interval
        overlap = np.minimum(ends[row], left + interval) - np.maximum(begins[row], left)
        depths = depths[row] * np.where(counts[row] > 1, overlap / np.maximum(ends - begins, 1e-9)[row], 1)
    if (np.diff(first) <= 0).any():
        first, which = np.unique(first, return_inverse=True)
        depths = np.bincount(which, depths).astype(float)
    return origin + first * interval, depths
