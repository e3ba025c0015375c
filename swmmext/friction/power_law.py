"""The power law of Yaruta, Shevchuk and Tkachuk."""

from typing import Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, model_validator

from swmmext.arrays import Array
from swmmext.declare import quantity
from swmmext.friction import papers
from swmmext.friction.arrays import Numbers
from swmmext.friction.base import Law, Limit
from swmmext.friction.registry import LAWS, law
from swmmext.friction.sections import CIRCULAR, Wetted
from swmmext.friction.water import TURBULENT

K, BETA, M = 0.002063, 1.96, 5.23
Fill = Literal["empirical", "geometric"]


@LAWS.register
class PowerLaw(Law):
    """A power of the flow and the diameter, times a coefficient for part-full pipes."""

    name = "power-law"
    source = f"{papers.POWER_LAW}, (3) to (7)"
    formula = (
        "I = k q^beta/d^m (0.74 + 0.26 (h/d)^-3.92); geometric: I = k (π/4)^beta V^beta/(4R)^(m - 2 beta)"
    )
    limits = (
        TURBULENT,
        # The paper gives no range. Near 0.07 the empirical coefficient drops below the geometric one.
        Limit(
            "empirical fill below 0.1",
            lambda law, wetted, _: law.fill == "empirical" and wetted.depth < 0.1 * wetted.height,
        ),
    )

    k: float = quantity(K, description="coefficient, for m3/s and m", ge=1e-5, le=1)
    beta: float = quantity(BETA, description="exponent of the flow", ge=1, le=2.5)
    m: float = quantity(M, description="exponent of the diameter", ge=3, le=7)
    fill: Fill = Field(
        default="empirical", description="fill coefficient: empirical is for circles, geometric for any shape"
    )

    @model_validator(mode="after")
    def _wider_is_easier(self) -> Self:
        if self.m <= 2 * self.beta:
            raise ValueError("m must be above 2 beta, or a wider pipe would have more friction")
        return self

    def refuses(self, shape: str) -> str | None:
        if self.fill == "empirical" and shape != CIRCULAR:
            return (
                "the empirical fill coefficient is for circular pipes without a deposit; use "
                "fill=geometric for other shapes"
            )
        return None

    def friction_slope(self, wetted: Wetted, velocity: Array) -> Array:
        # The terms of depth come first: in a table they are computed once for all velocities.
        if self.fill == "empirical":
            coefficient = 0.74 + 0.26 * (wetted.depth / wetted.height) ** -3.92
            of_depth = self.k / wetted.height**self.m * coefficient * wetted.area**self.beta
        else:
            p = self.m - 2 * self.beta
            of_depth = self.k * (np.pi / 4) ** self.beta / (4 * wetted.radius) ** p
        slope: Array = of_depth * velocity**self.beta
        return slope


def power_law_slope(
    diameter: ArrayLike,
    depth: ArrayLike,
    flow: ArrayLike,
    *,
    fill: Fill = "empirical",
    k: float = K,
    beta: float = BETA,
    m: float = M,
) -> Numbers:
    """Calculate the friction slope of the power law in circular pipes.

    In a full pipe, I = k q^beta / d^m. A fill coefficient multiplies this in a part-full pipe.

    Args:
        diameter: The diameter d, in m.
        depth: The water depth, in m.
        flow: The flow q, in m3/s.
        fill: The fill coefficient: `empirical` or `geometric`.
        k: The coefficient, for m3/s and m.
        beta: The exponent of the flow.
        m: The exponent of the diameter.

    Returns:
        The slope, in m/m.

    Raises:
        InputError: A value is impossible or out of range.

    Examples:
        >>> round(power_law_slope(0.5, 0.3, 0.15), 7)
        0.0050102
    """
    chosen = law(PowerLaw.name, fill=fill, k=k, beta=beta, m=m)
    return chosen.slope(diameter=diameter, depth=depth, flow=flow)
