"""What a friction law declares, and everything that follows from its one formula."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike
from pydantic import field_validator

from swmmext.arrays import Array
from swmmext.declare import Declared, kebab_case
from swmmext.errors import InputError
from swmmext.friction import arrays
from swmmext.friction.arrays import Mask, Numbers, unwrap
from swmmext.friction.roots import first_reaching, log_root
from swmmext.friction.sections import CIRCULAR, FILLED_CIRCULAR, Circle, Section, Wetted
from swmmext.inp.network import OPEN_SHAPES
from swmmext.units import GRAVITY

STILL = 1e-6  # m/s: coefficients of still water are taken here, since some have no limit at zero
SPEEDS = (1e-30, 1e3)  # m/s: where `capacity` looks
DIAMETERS = (1e-4, 1e2)  # m: where `diameter_for` looks


@dataclass(frozen=True)
class Limit:
    """One edge of a law's valid range: `passed(law, wetted, velocity)` is true beyond it."""

    label: str
    passed: Callable[[Any, Wetted, Array], Any]


def _spelt(value: object) -> str:
    return "null" if value is None else str(value).lower() if isinstance(value, bool) else str(value)


class Law(Declared):
    """A friction law. A subclass declares its parameters and implements `friction_slope`.

    The calculating methods take SI keywords, as scalars or arrays. The conduit is a `diameter`
    or a `section`. `depth` is from the pipe's invert; left out, or above the crown, it is full.
    """

    name: ClassVar[str] = "custom"
    source: ClassVar[str] = ""
    formula: ClassVar[str] = ""
    limits: ClassVar[tuple[Limit, ...]] = ()

    _any_spelling = field_validator("material", "fill", "variant", mode="before", check_fields=False)(
        kebab_case
    )

    @abstractmethod
    def friction_slope(self, wetted: Wetted, velocity: Array) -> Array:
        """Head lost per unit length at a mean velocity above zero, in a section that is wet."""

    @property
    def label(self) -> str:
        """The law's name and the parameters that are not its defaults, as `parse` reads them."""
        changed = [
            f"{key}={value:.12g}" if isinstance(value, float) else f"{key}={_spelt(value)}"
            for key, field in type(self).model_fields.items()
            if not np.array_equal(value := getattr(self, key), field.default)
        ]
        return f"{self.name}:{','.join(changed)}" if changed else self.name

    def refuses(self, shape: str) -> str | None:
        """Why the law does not apply to the SWMM shape of this name; None if it does."""
        return None

    def for_conduit(self, n: float) -> "Law":
        """The law for a conduit whose own Manning n is `n`."""
        return self

    @property
    def fixed_n(self) -> float | None:
        """The n for which the law is exactly Manning's, if there is one."""
        return None

    def deposit_depth(self, diameter: ArrayLike, existing: ArrayLike = 0.0) -> Numbers:
        """The deposit that the law gives a circular pipe which already has `existing`."""
        return unwrap(existing)

    def outside(self, wetted: Wetted, velocity: Array) -> dict[str, Mask]:
        """For each limit of the valid range, where the flow is beyond it."""
        with np.errstate(all="ignore"):
            passed = {limit.label: limit.passed(self, wetted, velocity) for limit in self.limits}
        shape = np.broadcast_shapes(*map(np.shape, (wetted.radius, velocity, *passed.values())))
        return {label: np.broadcast_to(mask, shape) for label, mask in passed.items()}

    def section(self, diameter: ArrayLike | None = None, section: Section | None = None) -> Section:
        """The conduit as the law sees it: with the law's deposit, and of a shape it applies to."""
        if section is None and diameter is not None:
            section = Circle(diameter)
        elif diameter is not None or not isinstance(section, Section):
            raise InputError("give either a diameter, or a section (a Circle or a Tabulated)")
        if isinstance(section, Circle):
            section = Circle(section.height, self.deposit_depth(section.height, section.deposit))
        elif section.shape in (CIRCULAR, FILLED_CIRCULAR) and np.any(
            self.deposit_depth(section.height, section.deposit) != section.deposit
        ):
            raise InputError("a deposit cannot be added to a table", fix="Give the diameter.")
        if reason := self.refuses(section.shape):
            raise InputError(f"{self.label} does not apply to a {section.shape} section: {reason}")
        return section

    def slope(
        self,
        *,
        flow: ArrayLike,
        diameter: ArrayLike | None = None,
        depth: ArrayLike | None = None,
        section: Section | None = None,
    ) -> Numbers:
        """The friction slope. It has the sign of the flow, and is zero without flow."""
        wetted, velocity, speed = self._state(flow, diameter, depth, section)
        speed = np.where(velocity == 0, 1.0, speed)
        slope = self._wet_slope(wetted, speed) * velocity / speed
        return unwrap(np.where(velocity == 0, 0.0, slope))

    def chezy(
        self,
        *,
        flow: ArrayLike,
        diameter: ArrayLike | None = None,
        depth: ArrayLike | None = None,
        section: Section | None = None,
    ) -> Numbers:
        """Chezy's C = V/sqrt(R I), in m^0.5/s. Like the other coefficients, NaN when dry."""
        wetted, _, speed = self._state(flow, diameter, depth, section)
        return unwrap(speed / np.sqrt(wetted.radius * self._wet_slope(wetted, speed)))

    def darcy_factor(
        self,
        *,
        flow: ArrayLike,
        diameter: ArrayLike | None = None,
        depth: ArrayLike | None = None,
        section: Section | None = None,
    ) -> Numbers:
        """Darcy's lambda = 8 g R I/V^2."""
        chezy = self.chezy(flow=flow, diameter=diameter, depth=depth, section=section)
        return 8 * GRAVITY / chezy**2

    def equivalent_n(
        self,
        *,
        flow: ArrayLike,
        diameter: ArrayLike | None = None,
        depth: ArrayLike | None = None,
        section: Section | None = None,
    ) -> Numbers:
        """The Manning n that gives the same slope at this depth and flow."""
        wetted, _, speed = self._state(flow, diameter, depth, section)
        return unwrap(wetted.radius ** (2 / 3) * np.sqrt(self._wet_slope(wetted, speed)) / speed)

    def specific_resistance(
        self,
        *,
        flow: ArrayLike,
        diameter: ArrayLike | None = None,
        depth: ArrayLike | None = None,
        section: Section | None = None,
    ) -> Numbers:
        """I/Q^2 in s2/m6, which is 8 lambda/(g pi^2 d^5) in a full pipe."""
        wetted, _, speed = self._state(flow, diameter, depth, section)
        return unwrap(self._wet_slope(wetted, speed) / (speed * wetted.area) ** 2)

    def capacity(
        self,
        *,
        slope: ArrayLike,
        diameter: ArrayLike | None = None,
        fill: ArrayLike = 1.0,
        section: Section | None = None,
    ) -> Numbers:
        """The uniform flow at `fill` = depth/height. It has the sign of the slope."""
        section = self.section(diameter, section)
        slope, fill = arrays.finite("slope", slope), arrays.fraction("fill", fill)
        arrays.common_shape(diameter=section.height, slope=slope, fill=fill)
        wetted = section.wetted(fill * section.height)
        target = np.where(slope == 0, 1e-3, np.abs(slope))  # any will do: the sign below is zero
        speed = log_root(lambda v: np.log(self._wet_slope(wetted, v) / target), *SPEEDS)
        return unwrap(np.where(wetted.area > 0, wetted.area * speed, 0.0) * np.sign(slope))

    def normal_depth(
        self,
        *,
        flow: ArrayLike,
        slope: ArrayLike,
        diameter: ArrayLike | None = None,
        section: Section | None = None,
    ) -> Numbers:
        """The depth of uniform flow, from the invert; NaN where gravity cannot carry the flow.

        A closed conduit carries most just below its crown, so some flows have two such depths.
        This is the lower, which the water meets first.
        """
        conduit = self.section(diameter, section)
        flow, slope = np.abs(arrays.finite("flow", flow)), arrays.positive("slope", slope)
        arrays.common_shape(diameter=conduit.height, flow=flow, slope=slope)

        def spare_slope(depth: Array) -> Array:
            wetted = conduit.wetted(depth)
            return slope - self._wet_slope(wetted, np.where(flow > 0, flow / wetted.area, 1.0))

        depth = first_reaching(spare_slope, conduit.deposit, conduit.height)
        return unwrap(np.where(flow > 0, depth, conduit.deposit))

    def diameter_for(self, flow: ArrayLike, slope: ArrayLike, fill: ArrayLike = 1.0) -> Numbers:
        """The diameter whose capacity at `fill` is `flow`; NaN if none from 0.1 mm to 100 m is."""
        flow, slope = arrays.positive("flow", flow), arrays.positive("slope", slope)
        fill = arrays.fraction("fill", fill)
        arrays.common_shape(flow=flow, slope=slope, fill=fill)

        def spare_slope(diameter: Array) -> Array:
            wetted = self.section(diameter).wetted(fill * diameter)
            needed = self._wet_slope(wetted, flow / wetted.area)
            return np.where(wetted.area > 0, np.log(slope / needed), -np.inf)

        smallest, largest = DIAMETERS
        # A deposit of fixed depth leaves no opening in a pipe that is no wider than it is deep.
        deposit = self.deposit_depth(largest)
        fixed = np.where(deposit == self.deposit_depth(largest / 2), deposit, 0.0)
        return unwrap(log_root(spare_slope, smallest + fixed, largest))

    def _state(
        self, flow: ArrayLike, diameter: ArrayLike | None, depth: ArrayLike | None, section: Section | None
    ) -> tuple[Wetted, Array, Array]:
        """The wetted section, the signed velocity, and the speed at which to ask the law."""
        section = self.section(diameter, section)
        flow = arrays.finite("flow", flow)
        depth = section.height if depth is None else arrays.not_negative("depth", depth)
        arrays.common_shape(diameter=section.height, depth=depth, flow=flow)
        if section.shape in OPEN_SHAPES:
            arrays.demand(depth <= section.height, "depth", depth, "be within an open section's banks")
        wetted = section.wetted(depth)
        wet = wetted.area > 0
        bed = "the deposit's surface" if section.deposit.any() else "zero"
        arrays.demand(wet | (flow == 0), "depth", depth, f"be above {bed} where there is flow")
        velocity = flow / np.where(wet, wetted.area, 1.0)
        return wetted, velocity, np.maximum(np.abs(velocity), STILL)

    def _wet_slope(self, wetted: Wetted, speed: Array) -> Array:
        """`friction_slope`, checked, with NaN for the dry sections."""
        with np.errstate(all="ignore"):
            slope = self.friction_slope(wetted, speed)
        dry = wetted.area == 0
        usable = dry | (np.isfinite(slope) & (slope > 0))
        if not usable.all():
            arrays.demand(usable, f"the slope from {self.label}", slope, "be positive and finite")
        return np.where(dry, np.nan, slope)
