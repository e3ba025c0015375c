"""Laws that give the Darcy factor in I = lambda V^2/(2g 4R), from Re and e = roughness/(4R)."""

from abc import abstractmethod
from typing import Literal

import numpy as np
from pydantic import Field

from swmmext.arrays import Array
from swmmext.declare import quantity
from swmmext.friction import papers
from swmmext.friction.base import Law, Limit
from swmmext.friction.registry import LAWS
from swmmext.friction.sections import Wetted
from swmmext.friction.water import LAMINAR_REYNOLDS, ROUGH_FLOW, TURBULENT, Viscous, darcy_slope, with_laminar


def relative_roughness(roughness: float, wetted: Wetted) -> Array:
    """e, held at 1 in a film of water: the logarithmic laws are singular soon after."""
    return np.minimum(roughness / (4 * wetted.radius), 1.0)


class Transitional(Viscous):
    """A law that depends on Re, and so passes to laminar flow."""

    @abstractmethod
    def turbulent_factor(self, wetted: Wetted, re: Array) -> Array:
        """The Darcy factor at Re of 2300 or more."""

    def friction_slope(self, wetted: Wetted, velocity: Array) -> Array:
        re = self.reynolds(wetted, velocity)
        turbulent = self.turbulent_factor(wetted, np.maximum(re, LAMINAR_REYNOLDS))
        return darcy_slope(with_laminar(turbulent, re), wetted, velocity)


class Rough(Viscous):
    """A law with an equivalent sand roughness."""

    roughness: float = quantity(0.001, unit="m", description="equivalent sand roughness", ge=0, le=0.3)

    def relative_roughness(self, wetted: Wetted) -> Array:
        return relative_roughness(self.roughness, wetted)

    def roughness_reynolds(self, wetted: Wetted, velocity: Array) -> Array:
        return self.reynolds(wetted, velocity) * self.relative_roughness(wetted)


# The edge of Moody's chart.
SHALLOW = Limit("roughness above 5% of 4R", lambda law, wetted, _: law.relative_roughness(wetted) > 0.05)


class FullyRough(Rough):
    """A law without Re. It uses the viscosity only to tell whether the flow is fully rough."""

    limits = (Limit("Re e below 500", lambda law, *flow: law.roughness_reynolds(*flow) < ROUGH_FLOW), SHALLOW)

    roughness: float = quantity(0.001, unit="m", description="equivalent sand roughness", ge=1e-7, le=0.3)


@LAWS.register
class Darcy(Law):
    """Darcy-Weisbach with a fixed factor."""

    name = "darcy"
    source = f"{papers.POWER_LAW}, (2)"
    formula = "λ = factor"

    factor: float = quantity(0.02, description="Darcy factor", ge=0.001, le=10)

    def friction_slope(self, wetted: Wetted, velocity: Array) -> Array:
        return darcy_slope(self.factor, wetted, velocity)


@LAWS.register
class Colebrook(Rough, Transitional):
    """Colebrook-White, for smooth, transitional and rough flow."""

    name = "colebrook"
    source = f"{papers.DRAINS}, (10)"
    formula = "1/√λ = -2 lg(e/3.7 + 2.51/(Re √λ))"
    limits = (TURBULENT, SHALLOW)

    def turbulent_factor(self, wetted: Wetted, re: Array) -> Array:
        # With y = ln(10)/(2 sqrt(lambda)) the law is y + ln(a + b y) = 0. One substitution and
        # two Newton steps leave under 1e-7 of lambda, from Re = 2300 to 1e9.
        half_ln10 = np.log(10) / 2
        a, b = self.relative_roughness(wetted) / 3.7, 2.51 / half_ln10 / re
        y = -np.log(a + 7 * b)
        for _ in range(2):
            inner = a + b * y
            y = y - (y + np.log(inner)) * inner / (inner + b)
        factor: Array = half_ln10**2 / (y * y)
        return factor


@LAWS.register
class Altshul(Rough, Transitional):
    """Altshul's explicit formula for smooth, transitional and rough flow."""

    name = "altshul"
    source = f"{papers.DRAINS}, (7)"
    formula = "λ = 0.11 (e + 68/Re)^0.25"
    limits = (TURBULENT, SHALLOW)

    def turbulent_factor(self, wetted: Wetted, re: Array) -> Array:
        return 0.11 * np.sqrt(np.sqrt(self.relative_roughness(wetted) + 68 / re))


@LAWS.register
class Blasius(Rough, Transitional):
    """Hydraulically smooth pipes."""

    name = "blasius"
    source = f"{papers.DRAINS}, (5)"
    formula = "λ = 0.3164/Re^0.25"
    limits = (
        TURBULENT,
        # The customary limit of this formula.
        Limit("Re above 100000", lambda law, *flow: law.reynolds(*flow) > 1e5),
        Limit("Re e above 10", lambda law, *flow: law.roughness_reynolds(*flow) > 10),
    )

    roughness: float = quantity(
        0.0, unit="m", description="sand roughness, used only to check that the flow is smooth", ge=0, le=0.3
    )

    def turbulent_factor(self, wetted: Wetted, re: Array) -> Array:
        return 0.3164 / np.sqrt(np.sqrt(re))


@LAWS.register
class Plastic(Transitional):
    """Smooth plastic pipes."""

    name = "plastic"
    source = f"{papers.DRAINS}, (11)"
    formula = "λ = 0.288/Re^0.226"
    limits = (TURBULENT,)

    def turbulent_factor(self, wetted: Wetted, re: Array) -> Array:
        return 0.288 / re**0.226


@LAWS.register
class Polyethylene(Transitional):
    """Polyethylene pipes."""

    name = "polyethylene"
    source = f"{papers.DRAINS}, (12)"
    formula = "λ = 0.318/((4R)^0.09 Re^0.25), R in m"
    limits = (TURBULENT,)

    def turbulent_factor(self, wetted: Wetted, re: Array) -> Array:
        return 0.318 / (4 * wetted.radius) ** 0.09 / np.sqrt(np.sqrt(re))


@LAWS.register
class Shifrinson(FullyRough):
    """Altshul's formula in the limit of fully rough flow."""

    name = "shifrinson"
    source = f"{papers.DRAINS}, (6)"
    formula = "λ = 0.11 e^0.25"

    def friction_slope(self, wetted: Wetted, velocity: Array) -> Array:
        return darcy_slope(0.11 * self.relative_roughness(wetted) ** 0.25, wetted, velocity)


ROUGH_PIPE = {"nikuradze": (3.7, 2.0), "altshul": (10.0, 1.8), "teplov": (8.24, 1.8), "fedorov": (3.42, 2.0)}


@LAWS.register
class RoughPipe(FullyRough):
    """The logarithmic law of fully rough flow, with four authors' constants."""

    name = "rough-pipe"
    source = f"{papers.DRAINS}, (8)"
    formula = "1/√λ = c lg(a/e); (a, c) = " + ", ".join(
        f"({a:g}, {c:g}) {variant}" for variant, (a, c) in ROUGH_PIPE.items()
    )

    variant: Literal["nikuradze", "altshul", "teplov", "fedorov"] = Field(
        default="nikuradze", description="author of the constants"
    )

    def friction_slope(self, wetted: Wetted, velocity: Array) -> Array:
        a, c = ROUGH_PIPE[self.variant]
        factor = (c * np.log10(a / self.relative_roughness(wetted))) ** -2.0
        return darcy_slope(factor, wetted, velocity)
