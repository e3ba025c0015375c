"""Fewer points for a plot, without losing a peak or a trough."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from swmmext.arrays import Array


def thin(x: ArrayLike, y: ArrayLike, points: int = 1000) -> tuple[NDArray[Any], NDArray[Any]]:
    """At most `points` points of a series: the lowest and highest of each stretch, and both ends."""
    xs, ys = np.asarray(x), np.asarray(y, dtype=np.float64)
    if len(ys) <= points:
        return xs, ys
    rows, _ = extremes([ys[:, None]], len(ys), 1, stretch_for(len(ys), points - 2))
    kept = np.unique([0, *rows[:, 0], len(ys) - 1])
    return xs[kept], ys[kept]


def stretch_for(length: int, points: int) -> int:
    """How many values must share one pair of points. 2 means that every value is kept."""
    return max(2, -(-length // max(1, points // 2)))


def extremes(
    blocks: Iterable[NDArray[Any]], length: int, columns: int, stretch: int
) -> tuple[NDArray[np.int64], Array]:
    """The rows and values of each stretch's lowest and highest point, in order of time.

    `blocks` are consecutive pieces of a table of [`length`, `columns`], cut anywhere.
    Both results are [2 * stretches, columns]. NaN is passed over, unless a stretch is all NaN.
    """
    stretches = -(-length // stretch)
    rows = np.empty((stretches, 2, columns), np.int64)
    rows[:] = stretch * np.arange(stretches)[:, None, None]
    values = np.full((stretches, 2, columns), np.nan)
    every_column = np.arange(columns)
    start = 0
    for block in blocks:
        stop = start + len(block)
        gaps = np.isnan(block)
        sides = [np.where(gaps, np.inf, block), np.where(gaps, np.inf, -block)]
        for number in range(start // stretch, -(-stop // stretch)):
            first = max(number * stretch - start, 0)
            part = slice(first, (number + 1) * stretch - start)
            # Of equal values, the low is the first and the high the last: a flat line stays whole.
            low = first + sides[0][part].argmin(axis=0)
            high = first + len(block[part]) - 1 - sides[1][part][::-1].argmin(axis=0)
            for side, found, worse in ((0, low, np.greater_equal), (1, high, np.less)):
                new = block[found, every_column]
                better = ~(worse(new, values[number, side]) | np.isnan(new))
                np.copyto(values[number, side], new, where=better)
                np.copyto(rows[number, side], start + found, where=better)
        start = stop
    order = rows.argsort(axis=1)
    shape = (2 * stretches, columns)
    return (
        np.take_along_axis(rows, order, axis=1).reshape(shape),
        np.take_along_axis(values, order, axis=1).reshape(shape),
    )
