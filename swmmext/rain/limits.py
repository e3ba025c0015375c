"""How much rain is physically possible."""

import numpy as np

from swmmext.arrays import Array
from swmmext.units import DAY, HOUR


def greatest_depth(seconds: Array | float) -> Array:
    """A depth in metres that lies just above the world's record for each duration.

    >>> [round(1000 * float(greatest_depth(seconds))) for seconds in (60, HOUR, DAY)]
    [45, 430, 2469]
    """
    return np.asarray(0.43 * (np.asarray(seconds) / HOUR) ** 0.55)


def impossible_burst(starts: Array, depths: Array, interval: float) -> tuple[float, float, float] | None:
    """The start, duration and depth of the first rain that is too heavy for an interval, hour or day."""
    total = np.r_[0, np.cumsum(depths)]
    for length in (interval, *(np.ceil(longer / interval) * interval for longer in (HOUR, DAY))):
        fallen = total[np.searchsorted(starts, starts + length - 0.5)] - total[:-1]
        if (over := (fallen > greatest_depth(length)) & (depths > 0)).any():
            return float(starts[over.argmax()]), length, float(fallen[over.argmax()])
    return None
