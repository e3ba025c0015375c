"""A model's own numerical noise, judged from a native run whose friction was nudged."""

import numpy as np

from swmmext.arrays import Array

NUDGE_PCT = 0.05
# One nudged run is one sample of the noise. The margin covers the spread from one nudge to another.
MARGIN = 3.0


def noise_band(native: Array, nudged: Array, *, relative: bool, least: float = 0.0) -> Array:
    """For each object, the largest change in a statistic that may be only noise.

    An object that the nudge happened to leave still is given the network's median. A higher
    percentile would let a few noisy nodes hide real changes at all the calm ones. A `relative`
    statistic (a flow, a volume) shares that median in proportion to its size, so a large flood's
    noise never hides a small new one. `least` is the statistic's own resolution.
    """
    own = np.abs(nudged - native)
    active = (native > 0) & np.isfinite(own)
    scale = native if relative else np.ones_like(native)
    usual = np.median(own[active] / scale[active]) if active.any() else 0.0
    return np.maximum(MARGIN * np.maximum(own, usual * scale), least)
