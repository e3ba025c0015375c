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
    """One limit of a law's valid range.

    Attributes:
        label: What is true outside the range, such as "Re below 4000".
        passed: A function of `(law, wetted, velocity)` that is true outside the range.
    """

    label: str
    passed: Callable[[Any, Wetted, Array], Any]


def _spelt(value: object) -> str:
    return "null" if value is None else str(value).lower() if isinstance(value, bool) else str(value)


class Law(Declared):
    """A friction law. A subclass declares its parameters and implements `friction_slope`.

    The methods take SI numbers or arrays. A depth above the crown means a full pipe. For the coefficients,
    still water counts as 1e-6 m/s.

    Attributes:
        name: The name in `--friction` and in study files.
        source: The publication that gives the law.
        formula: The formula, as `swmmext laws` shows it.
        limits: The limits of its valid range.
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
        """Calculate the head loss per unit length in a wet section. Each law implements this.

        Args:
            wetted: The cross-section of the flow.
            velocity: The mean velocity in m/s, which is above zero.

        Returns:
            The friction slope, which must be positive and finite.
        """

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
        """Say why the law does not apply to a shape.

        Args:
            shape: SWMM's name of the shape, such as `CIRCULAR`.

        Returns:
            The reason, or None if the law applies.
        """
        return None

    def for_conduit(self, n: float) -> "Law":
        """Adapt the law to one conduit.

        Args:
            n: The conduit's own Manning's n.

        Returns:
            The law with this n, if it has an n that was not given. Otherwise the same law.
        """
        return self

    @property
    def fixed_n(self) -> float | None:
        """The n for which the law is exactly Manning's, if there is one."""
        return None

    def deposit_depth(self, diameter: ArrayLike, existing: ArrayLike = 0.0) -> Numbers:
        """Find the deposit that the law puts in a circular pipe.

        Args:
            diameter: The diameter, in m.
            existing: The depth of a deposit that the pipe already has, in m.

        Returns:
            The depth of the deposit, in m.
        """
        return unwrap(existing)

    def outside(self, wetted: Wetted, velocity: Array) -> dict[str, Mask]:
        """Find where the flow is outside the law's valid range.

        Args:
            wetted: The cross-section of the flow.
            velocity: The mean velocity in m/s, which is above zero.

        Returns:
            For each limit's label, an array that is true outside that limit.
        """
        with np.errstate(all="ignore"):
            passed = {limit.label: limit.passed(self, wetted, velocity) for limit in self.limits}
        shape = np.broadcast_shapes(*map(np.shape, (wetted.radius, velocity, *passed.values())))
        return {label: np.broadcast_to(mask, shape) for label, mask in passed.items()}

    def section(self, diameter: ArrayLike | None = None, section: Section | None = None) -> Section:
        """Make the cross-section that the law uses.

        Args:
            diameter: The diameter of a circular pipe, in m. Give this or `section`.
            section: A `Circle` or a `Tabulated` cross-section, instead of `diameter`.

        Returns:
            The section, with the law's deposit.

        Raises:
            InputError: Both arguments or neither are given, or the law does not apply to the shape.
        """
        if section is None and diameter is not None:
            section = Circle(diameter)
        elif diameter is not None or not isinstance(section, Section):
            raise InputError("give either a diameter, or a section (a Circle or a Tabulated)")
        if isinstance(section, Circle):
            section = Circle(section.height, self.deposit_depth(section.height, section.deposit))
        elif section.shape in (CIRCULAR, FILLED_CIRCULAR) and np.any(
            self.deposit_depth(section.height, section.deposit) != section.deposit
        ):
            raise InputError("a deposit cannot be added to a tabulated section", fix="Give the diameter.")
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
        """Calculate the friction slope.

        Args:
            flow: The flow, in m3/s.
            diameter: The diameter of a circular pipe, in m. Give this or `section`.
            depth: The water depth above the pipe's invert, in m. By default the pipe is full.
            section: A `Circle` or a `Tabulated` cross-section, instead of `diameter`.

        Returns:
            The slope in m/m. It has the sign of the flow, and is zero without flow.

        Raises:
            InputError: A value is impossible, or the law does not apply to the section.
        """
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
        """Calculate Chezy's C = V/sqrt(R I).

        Args:
            flow: The flow, in m3/s.
            diameter: The diameter of a circular pipe, in m. Give this or `section`.
            depth: The water depth above the pipe's invert, in m. By default the pipe is full.
            section: A `Circle` or a `Tabulated` cross-section, instead of `diameter`.

        Returns:
            C in m^0.5/s, or NaN in a dry pipe.

        Raises:
            InputError: A value is impossible, or the law does not apply to the section.
        """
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
        """Calculate the Darcy friction factor, 8 g R I/V^2.

        Args:
            flow: The flow, in m3/s.
            diameter: The diameter of a circular pipe, in m. Give this or `section`.
            depth: The water depth above the pipe's invert, in m. By default the pipe is full.
            section: A `Circle` or a `Tabulated` cross-section, instead of `diameter`.

        Returns:
            The factor, or NaN in a dry pipe.

        Raises:
            InputError: A value is impossible, or the law does not apply to the section.
        """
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
        """Calculate the Manning's n that gives the same slope at this depth and flow.

        Args:
            flow: The flow, in m3/s.
            diameter: The diameter of a circular pipe, in m. Give this or `section`.
            depth: The water depth above the pipe's invert, in m. By default the pipe is full.
            section: A `Circle` or a `Tabulated` cross-section, instead of `diameter`.

        Returns:
            Manning's n, or NaN in a dry pipe.

        Raises:
            InputError: A value is impossible, or the law does not apply to the section.
        """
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
        """Calculate I/Q^2, which is 8 lambda/(g pi^2 d^5) in a full pipe.

        Args:
            flow: The flow, in m3/s.
            diameter: The diameter of a circular pipe, in m. Give this or `section`.
            depth: The water depth above the pipe's invert, in m. By default the pipe is full.
            section: A `Circle` or a `Tabulated` cross-section, instead of `diameter`.

        Returns:
            The specific resistance in s2/m6, or NaN in a dry pipe.

        Raises:
            InputError: A value is impossible, or the law does not apply to the section.
        """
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
        """Calculate the uniform flow at a given fill.

        Args:
            slope: The bed slope, in m/m.
            diameter: The diameter of a circular pipe, in m. Give this or `section`.
            fill: The water depth divided by the section's height.
            section: A `Circle` or a `Tabulated` cross-section, instead of `diameter`.

        Returns:
            The flow in m3/s. It has the sign of the slope.

        Raises:
            InputError: A value is impossible, or the law does not apply to the section.
        """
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
        """Calculate the depth of uniform flow.

        A closed conduit carries most just below its crown, so some flows have two such depths. This is the
        lower one.

        Args:
            flow: The flow, in m3/s.
            slope: The bed slope, in m/m.
            diameter: The diameter of a circular pipe, in m. Give this or `section`.
            section: A `Circle` or a `Tabulated` cross-section, instead of `diameter`.

        Returns:
            The depth above the invert in m, or NaN if the pipe surcharges.

        Raises:
            InputError: A value is impossible, or the law does not apply to the section.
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
        """Calculate the diameter that carries a uniform flow at a given fill.

        Args:
            flow: The flow, in m3/s.
            slope: The bed slope, in m/m.
            fill: The water depth divided by the section's height.

        Returns:
            The diameter in m, or NaN if it is not between 0.1 mm and 100 m.

        Raises:
            InputError: A value is impossible, or the law does not apply to the section.
        """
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
