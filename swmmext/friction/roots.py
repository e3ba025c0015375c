"""Two root finders over arrays. They are here because a plain run must not wait for scipy to load."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from swmmext.arrays import Array

INTERVALS = 32
ZOOMS = 8  # each narrows the bracket 32 times, so to 1e-12 of its width
BLOCK = 200_000  # values evaluated at once: this bounds the memory for long arrays


def log_root(excess: Callable[[Array], Array], low: ArrayLike, high: ArrayLike) -> Array:
    """The x > 0 at which a rising `excess(x)` is zero; NaN if it is not between low and high.

    False position in log x with the Illinois rule: a few steps when `excess` is the log of
    something close to a power of x, as friction is.
    """
    with np.errstate(all="ignore"):
        a, b, at_a, at_b = _bracket(excess, np.log(low), np.log(high))
        bracketed = np.sign(at_a) * np.sign(at_b) <= 0
        for _ in range(100):
            settled = ~bracketed | (np.abs(at_b) < 1e-13) | (np.abs(b - a) < 1e-13)
            if settled.all():
                break
            x = b - at_b * (b - a) / (at_b - at_a)
            x = np.where(np.isfinite(x) & np.isfinite(at_a), x, (a + b) / 2)
            x = np.where(settled, b, x)
            at_x = excess(np.exp(x))
            crossed = (at_x > 0) != (at_b > 0)
            a, at_a = np.where(crossed, b, a), np.where(crossed, at_b, at_a / 2)
            b, at_b = x, at_x
        return np.where(bracketed, np.exp(b), np.nan)


def _bracket(excess: Callable[[Array], Array], low: Array, high: Array) -> tuple[Array, Array, Array, Array]:
    """Step out from x = 1 until the sign changes: a user's law may fail far from real sizes."""
    start = np.clip(0.0, low, high)
    b, at_b = np.broadcast_arrays(start, excess(np.exp(start)))
    a, at_a = b, at_b
    step, end = np.where(at_b > 0, -1.0, 1.0), np.where(at_b > 0, low, high)
    while (going := (at_b * step < 0) & (b != end)).any():
        a, at_a = np.where(going, b, a), np.where(going, at_b, at_a)
        b = np.where(going, np.clip(b + step, low, high), b)
        at_b = excess(np.exp(b))
    return a, b, at_a, at_b


def first_reaching(margin: Callable[[Array], Array], low: Array, high: Array) -> Array:
    """The least x in (low, high] with margin(x) >= 0; NaN if there is none.

    A pipe carries most just below its crown, so the margin may rise above zero and fall back
    between two sampled points. Where no sample reaches zero, the search closes in on the best.
    """
    with np.errstate(all="ignore"):
        low, high, _ = np.broadcast_arrays(low, high, margin(high))
        steps = np.linspace(0, 1, INTERVALS + 1).reshape(-1, *[1] * low.ndim)
        blocks = min(INTERVALS, 1 + INTERVALS * low.size // BLOCK)
        for _ in range(ZOOMS):
            points = low * (1 - steps) + high * steps
            values = np.concatenate([margin(part) for part in np.array_split(points[1:], blocks)])
            reached = (values >= 0).any(axis=0)
            first = np.argmax(values >= 0, axis=0)
            best = np.argmax(np.where(np.isnan(values), -np.inf, values), axis=0)
            below = np.where(reached, first, best)
            above = np.where(reached, first + 1, np.minimum(best + 2, INTERVALS))
            low = np.take_along_axis(points, below[np.newaxis], axis=0)[0]
            high = np.take_along_axis(points, above[np.newaxis], axis=0)[0]
        return np.where(reached, high, np.nan)
