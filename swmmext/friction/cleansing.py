"""The flow at which a sewer keeps itself clean."""

import numpy as np
from numpy.typing import ArrayLike

from swmmext.arrays import Array
from swmmext.errors import InputError
from swmmext.friction import arrays
from swmmext.friction.arrays import Numbers, unwrap
from swmmext.friction.base import Law
from swmmext.friction.roots import first_reaching
from swmmext.friction.sections import Section
from swmmext.units import GRAVITY

WATER_DENSITY = 1000.0


def cleansing_flow(
    law: Law,
    section: Section,
    bed_slope: ArrayLike,
    velocity: ArrayLike | None = None,
    shear: ArrayLike | None = None,
) -> Numbers:
    """Calculate the least uniform flow that meets every given self-cleansing threshold.

    Args:
        law: The friction law.
        section: A `Circle` or a `Tabulated` cross-section.
        bed_slope: The bed slope, in m/m.
        velocity: The least mean velocity, in m/s.
        shear: The least mean shear stress rho g R I, in Pa.

    Returns:
        The flow in m3/s. It is NaN if no gravity flow is enough, as on a level or adverse bed.

    Raises:
        InputError: No threshold is given, or a value is impossible.
    """
    if velocity is None and shear is None:
        raise InputError("self-cleansing needs a threshold", fix="Give a velocity, a shear or both.")
    conduit = law.section(section=section)
    bed = arrays.finite("bed_slope", bed_slope)
    speed = None if velocity is None else arrays.positive("velocity", velocity)
    stress = None if shear is None else arrays.positive("shear", shear)

    def margin(depth: Array) -> Array:
        wetted = conduit.wetted(depth)
        by_speed = (
            np.inf
            if speed is None
            else bed / law.slope(section=conduit, depth=depth, flow=speed * wetted.area)
        )
        on_wall = WATER_DENSITY * GRAVITY * wetted.radius * bed
        by_stress = np.inf if stress is None else on_wall / stress
        return np.asarray(np.minimum(by_speed, by_stress) - 1)

    depth = first_reaching(margin, conduit.deposit, conduit.height)
    never = np.isnan(depth)
    fill = np.where(never, 1.0, np.minimum(depth / conduit.height, 1.0))
    return unwrap(np.where(never, np.nan, law.capacity(section=conduit, slope=bed, fill=fill)))
