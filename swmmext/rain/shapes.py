"""How a design storm's depth is spread over its duration. Each shape gives the depth in each step."""

import math
from collections.abc import Callable

import numpy as np

from swmmext.arrays import Array

DepthCurve = Callable[[float], float]  # the design depth of a duration


def chicago(depth: DepthCurve, duration: int, step: int, peak: float) -> Array:
    """Every window around the peak holds the depth of its length (Keifer and Chu)."""
    from_peak = np.arange(0, duration + 1, step) - peak * duration
    return np.diff([(1 - peak) * depth(t / (1 - peak)) - peak * depth(-t / peak) for t in from_peak])


def alternating_block(depth: DepthCurve, duration: int, step: int, peak: float) -> Array:
    """The largest block at the peak, and the next ones after and before it in turn."""
    blocks = _blocks(depth, duration, step)
    at = min(max(math.ceil(peak * len(blocks) - 1e-9) - 1, 0), len(blocks) - 1)
    after = np.arange(len(blocks)) - at
    return blocks[np.argsort(np.argsort(2 * np.abs(after) - (after > 0)))]


def euler_2(depth: DepthCurve, duration: int, step: int, peak: float) -> Array:
    """The largest block starts at `peak`, rounded down. The next ones go before it, and the rest after."""
    blocks = _blocks(depth, duration, step)
    at = math.floor(peak * len(blocks) + 1e-9)
    return np.r_[blocks[at::-1], blocks[at + 1 :]]


def _blocks(depth: DepthCurve, duration: int, step: int) -> Array:
    return -np.sort(-np.diff([depth(seconds) for seconds in range(0, duration + 1, step)]))


# Each with the usual share of the duration that lies before its peak.
SHAPES = {"chicago": (chicago, 0.4), "alternating-block": (alternating_block, 0.5), "euler-2": (euler_2, 0.3)}
