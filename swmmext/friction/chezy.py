"""Laws that give Chezy's C in V = C sqrt(R I), and Hazen-Williams."""

from abc import abstractmethod
from typing import ClassVar, Literal

import numpy as np
from pydantic import Field

from swmmext.arrays import Array
from swmmext.declare import quantity
from swmmext.friction import papers
from swmmext.friction.arrays import Mask
from swmmext.friction.base import Law, Limit
from swmmext.friction.registry import LAWS
from swmmext.friction.sections import Wetted
from swmmext.friction.water import ROUGH_FLOW, TURBULENT, darcy_slope, reynolds, with_laminar
from swmmext.units import GRAVITY

SEWER_N = 0.014


class WithN(Law):
    """A law whose roughness is Manning's n."""

    n: float | None = quantity(
        None,
        description="Manning's n; the default is the conduit's own, or 0.014 outside a model",
        ge=0.001,
        le=1,
    )

    def for_conduit(self, n: float) -> Law:
        return self.model_copy(update={"n": n}) if self.n is None else self

    @property
    def _n(self) -> float:
        return SEWER_N if self.n is None else self.n


def _not_rough(law: "Quadratic", wetted: Wetted, velocity: Array) -> object:
    # These laws have no roughness height: take the one that gives their C by Nikuradze's law.
    # The water is taken at 10 °C.
    relative_roughness = 3.7 * 10 ** (-law.coefficient(wetted) / np.sqrt(32 * GRAVITY))
    return reynolds(wetted, velocity) * relative_roughness < ROUGH_FLOW


ROUGH = Limit("flow not fully rough", _not_rough)


class Quadratic(Law):
    """A law of fully rough flow: C does not depend on the velocity."""

    limits: ClassVar[tuple[Limit, ...]] = (ROUGH,)

    @abstractmethod
    def coefficient(self, wetted: Wetted) -> Array:
        """Chezy's C."""

    def friction_slope(self, wetted: Wetted, velocity: Array) -> Array:
        return velocity**2 / (self.coefficient(wetted) ** 2 * wetted.radius)


@LAWS.register
class Manning(WithN, Quadratic):
    """SWMM's own law: the control experiment, and a way to try another n."""

    name = "manning"
    source = f"{papers.DRAINS}, (20)"
    formula = "C = R^(1/6)/n"

    @property
    def fixed_n(self) -> float | None:
        return self.n

    def coefficient(self, wetted: Wetted) -> Array:
        return wetted.radius ** (1 / 6) / self._n


@LAWS.register
class Forchheimer(WithN, Quadratic):
    """Manning's form with the exponent 1/5."""

    name = "forchheimer"
    source = f"{papers.DRAINS}, (20)"
    formula = "C = R^(1/5)/n"

    def coefficient(self, wetted: Wetted) -> Array:
        return wetted.radius**0.2 / self._n


def pavlovsky_coefficient(radius: Array, n: Array | float) -> Array:
    root = np.sqrt(n)
    exponent = 2.5 * root - 0.13 - 0.75 * np.sqrt(radius) * (root - 0.1)
    coefficient: Array = radius**exponent / n
    return coefficient


PAVLOVSKY_RADII = (
    Limit("R below 0.1 m", lambda _, wetted, __: wetted.radius < 0.1),
    Limit("R above 3 m", lambda _, wetted, __: wetted.radius > 3),
)
PAVLOVSKY_N = "n outside 0.011 to 0.04"


def outside_pavlovsky_n(n: Array | float) -> Mask:
    return np.less(n, 0.011) | np.greater(n, 0.04)


@LAWS.register
class Pavlovsky(WithN, Quadratic):
    """Manning's form with an exponent that depends on n and R."""

    name = "pavlovsky"
    source = f"{papers.DRAINS}, (20) to (23)"
    formula = (
        "C = R^y/n, y = 2.5 √n - 0.13 - 0.75 √R (√n - 0.1); short: y = 1.5 √n below R = 1 m, 1.3 √n above"
    )
    limits = (ROUGH, *PAVLOVSKY_RADII, Limit(PAVLOVSKY_N, lambda law, _, __: outside_pavlovsky_n(law._n)))

    variant: Literal["full", "short"] = Field(default="full", description="form of the exponent")

    def coefficient(self, wetted: Wetted) -> Array:
        radius = wetted.radius
        if self.variant == "full":
            return pavlovsky_coefficient(radius, self._n)
        short: Array = radius ** (np.where(radius < 1, 1.5, 1.3) * np.sqrt(self._n)) / self._n
        return short


@LAWS.register
class Agroskin(WithN, Quadratic):
    """A C that grows with the logarithm of R.

    It would reach zero in shallow flow, so it is held at a quarter of 1/n.
    """

    name = "agroskin"
    source = f"{papers.DRAINS}, (25)"
    formula = "C = 1/n + 17.72 lg R"
    limits = (
        ROUGH,
        Limit(
            "R so small that C is held at 0.25/n",
            lambda law, wetted, _: law.coefficient(wetted) <= law._least,
        ),
    )

    @property
    def _least(self) -> float:
        return 0.25 / self._n

    def coefficient(self, wetted: Wetted) -> Array:
        return np.maximum(1 / self._n + 17.72 * np.log10(wetted.radius), self._least)


@LAWS.register
class Bazin(Quadratic):
    """Bazin's formula for channels and drains."""

    name = "bazin"
    source = f"{papers.DRAINS}, (26)"
    formula = "C = 87/(1 + gamma/√R)"

    gamma: float = quantity(0.27, description="roughness coefficient, in √m", ge=0.01, le=5)

    def coefficient(self, wetted: Wetted) -> Array:
        return 87 / (1 + self.gamma / np.sqrt(wetted.radius))


@LAWS.register
class Kutter(Quadratic):
    """Kutter's short formula, for clay pipes."""

    name = "kutter"
    source = f"named by {papers.DRAINS}; the formula is from general knowledge"
    formula = "C = 100 √R/(m + √R)"

    m: float = quantity(0.27, description="roughness coefficient, in √m", ge=0.01, le=5)

    def coefficient(self, wetted: Wetted) -> Array:
        return 100 / (1 + self.m / np.sqrt(wetted.radius))


@LAWS.register
class AltshulChezy(WithN):
    """Altshul's C for smooth, transitional and rough flow of water at 10 °C."""

    name = "altshul-chezy"
    source = f"{papers.DRAINS}, (24)"
    formula = "C = 25 [R/((80 n)^6 + 0.025/√(R I))]^(1/6), R in mm"
    limits = (TURBULENT,)

    def friction_slope(self, wetted: Wetted, velocity: Array) -> Array:
        # With sqrt(R I) = V/C the law is C^6 (rough + smooth C) = size. That is convex, and the
        # start is at most 12% above the root, so five Newton steps reach machine precision.
        size = 25.0**6 * 1000 * wetted.radius
        rough, smooth = (80 * self._n) ** 6, 0.025 / (np.sqrt(1000) * velocity)
        c = np.minimum((size / rough) ** (1 / 6), size ** (1 / 7) / smooth ** (1 / 7))
        for _ in range(5):
            square = c * c
            fifth = square * square * c
            c = c - (c * (rough + smooth * c) - size / fifth) / (6 * rough + 7 * smooth * c)
        factor = with_laminar(8 * GRAVITY / c**2, reynolds(wetted, velocity))
        return darcy_slope(factor, wetted, velocity)


@LAWS.register
class HazenWilliams(Law):
    """The water-supply formula, which SWMM itself offers only for full force mains."""

    name = "hazen-williams"
    source = "general knowledge"
    formula = "V = 0.849 c R^0.63 I^0.54"
    limits = (
        TURBULENT,
        # The customary limits of this formula.
        Limit("4R below 0.05 m", lambda _, wetted, __: 4 * wetted.radius < 0.05),
        Limit("V above 3 m/s", lambda _, __, velocity: velocity > 3),
    )

    c: float = quantity(120.0, description="Hazen-Williams coefficient", ge=20, le=170)

    def friction_slope(self, wetted: Wetted, velocity: Array) -> Array:
        power = 1 / 0.54
        slope: Array = velocity**power / (0.849 * self.c * wetted.radius**0.63) ** power
        return slope
