"""The water's viscosity, the Reynolds number, and the passage from turbulent to laminar flow."""

from collections.abc import Mapping
from typing import Any, Self

import numpy as np
from pydantic import model_validator

from swmmext.arrays import Array
from swmmext.declare import quantity
from swmmext.friction.base import Law, Limit
from swmmext.friction.sections import Wetted
from swmmext.units import GRAVITY

VISCOSITY_AT_10C = 1.31e-6
LAMINAR_REYNOLDS, TURBULENT_REYNOLDS = 2300.0, 4000.0
ROUGH_FLOW = 500.0  # Re times the relative roughness, above which viscosity no longer matters


def water_viscosity(temperature: float) -> float:
    """Calculate the kinematic viscosity of water by Poiseuille's formula.

    Args:
        temperature: The temperature, in °C.

    Returns:
        The viscosity, in m2/s.

    Examples:
        >>> round(water_viscosity(10), 8)
        1.31e-06
    """
    return 1.78e-6 / (1 + 0.0337 * temperature + 0.000221 * temperature**2)


def reynolds(wetted: Wetted, velocity: Array, viscosity: float = VISCOSITY_AT_10C) -> Array:
    return 4 * wetted.radius / viscosity * velocity


def darcy_slope(factor: Array | float, wetted: Wetted, velocity: Array) -> Array:
    return factor * velocity**2 / (8 * GRAVITY * wetted.radius)


def smooth_step(x: Array, start: float, end: float) -> Array:
    """Exactly 0 up to `start` and exactly 1 from `end`, with no corner at either."""
    t = np.clip((x - start) / (end - start), 0, 1)
    step: Array = t * t * (3 - 2 * t)
    return step


def with_laminar(turbulent: Array, re: Array) -> Array:
    """The Darcy factor: 64/Re up to Re = 2300, `turbulent` from 4000, and a blend between.

    Every turbulent factor here is above 64/Re in between, so the slope keeps rising with flow.
    """
    weight = smooth_step(re, LAMINAR_REYNOLDS, TURBULENT_REYNOLDS)
    return weight * turbulent + (1 - weight) * 64 / re


class Viscous(Law):
    """A law with the water's viscosity among its parameters."""

    viscosity: float | None = quantity(
        None,
        unit="m2/s",
        description="kinematic viscosity; the default is 1.31e-6 (water at 10 °C)",
        ge=1e-7,
        le=1e-3,
    )
    temperature: float | None = quantity(
        None, unit="°C", description="water temperature, instead of the viscosity", ge=0, le=60
    )

    @model_validator(mode="before")
    @classmethod
    def _without_degree_sign(cls, data: Any) -> Any:
        if isinstance(data, Mapping) and isinstance(text := data.get("temperature"), str):
            return {**data, "temperature": text.rstrip().rstrip("CcСс").rstrip().rstrip("°º")}
        return data

    @model_validator(mode="after")
    def _one_viscosity(self) -> Self:
        if self.viscosity is not None and self.temperature is not None:
            raise ValueError("the temperature sets the viscosity: give only one of the two")
        return self

    def reynolds(self, wetted: Wetted, velocity: Array) -> Array:
        if self.temperature is not None:
            return reynolds(wetted, velocity, water_viscosity(self.temperature))
        given = self.viscosity
        return reynolds(wetted, velocity, VISCOSITY_AT_10C if given is None else given)


def _not_turbulent(law: Law, wetted: Wetted, velocity: Array) -> object:
    re = law.reynolds(wetted, velocity) if isinstance(law, Viscous) else reynolds(wetted, velocity)
    return re < TURBULENT_REYNOLDS


TURBULENT = Limit("Re below 4000", _not_turbulent)
