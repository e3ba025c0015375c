"""A model's own numerical noise, judged from a second run whose friction was nudged."""

import numpy as np

from swmmext.arrays import Array

# One nudged run is one sample of the noise. The margin covers the spread from one nudge to another.
MARGIN = 3.0


def noise_band(base: Array, nudged: Array, *, relative: bool, least: float = 0.0) -> Array:
    """Return, for each object, the largest change in a statistic that may be only noise.

    An object that the nudge happened not to change is given the network's median. A higher
    percentile would let a few noisy nodes hide real changes at all the calm ones. A `relative`
    statistic (a flow, a volume) shares that median in proportion to its size, so a large flood's
    noise never hides a small new one. Its median is weighted by size, since a trickle can change by
    100%. `least` is the statistic's own resolution.
    """
    own = np.abs(nudged - base)
    active = (base > 0) & np.isfinite(own)
    scale = base if relative else np.ones_like(base)
    usual = 0.0
    if active.any():
        sizes = scale[active]
        usual = float(np.quantile(own[active] / sizes, 0.5, weights=sizes, method="inverted_cdf"))
    return np.maximum(MARGIN * np.maximum(own, usual * scale), least)
