"""Several laws in one circular pipe."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from swmmext.arrays import Array
from swmmext.errors import InputError
from swmmext.friction import arrays
from swmmext.friction.base import Law

TABLE_FILLS = np.array([0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 1.0])


@dataclass(frozen=True)
class UniformFlow:
    """Uniform flow under one law, in SI. What does not exist, such as a normal depth, is NaN."""

    law: str
    slope: float
    flow: float
    depth: float
    velocity: float = math.nan
    darcy_factor: float = math.nan
    chezy: float = math.nan
    equivalent_n: float = math.nan
    specific_resistance: float = math.nan
    remarks: tuple[str, ...] = ()


@dataclass(frozen=True)
class Rating:
    """One law's uniform flow at several fills, and whether each is outside the law's valid range."""

    law: str
    fills: Array
    flow: Array
    velocity: Array
    equivalent_n: Array
    outside: arrays.Mask


@dataclass(frozen=True)
class SamplePipe:
    """A pipe and two of its slope, flow and depth. With only one of the first two, it is full."""

    diameter: float
    slope: float | None = None
    flow: float | None = None
    depth: float | None = None

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if value is not None:
                arrays.positive(name, value)
        if self.slope is None and self.flow is None:
            raise InputError("a pipe needs a slope or a flow", fix="Give one of them, or both.")
        if None not in (self.slope, self.flow, self.depth):
            raise InputError("any two of slope, flow and depth determine the third", fix="Leave one out.")
        # Each of these is far more often a number in other units than a real pipe.
        for name, most in (("diameter", 20), ("depth", self.diameter), ("slope", 1)):
            if (getattr(self, name) or 0) > most:
                cause = f"the {name} must be at most {most:g}, but is {getattr(self, name):g}"
                raise InputError(
                    cause, fix="A number with no unit is SI. Write another unit as in 500mm or 0.4%."
                )

    def __str__(self) -> str:
        given = {
            "diameter {:g} m": self.diameter,
            "slope {:g}": self.slope,
            "flow {:g} m3/s": self.flow,
            "depth {:g} m": self.depth,
        }
        return ", ".join(text.format(value) for text, value in given.items() if value is not None)

    def uniform_flow(self, law: Law) -> UniformFlow:
        """The missing one of slope, flow and depth under `law`, and the coefficients there."""
        section = law.section(self.diameter)
        slope, flow, depth = self.slope, self.flow, self.depth or self.diameter
        if slope is None:
            assert flow is not None
            slope = law.slope(section=section, depth=depth, flow=flow)
        elif flow is None:
            flow = law.capacity(section=section, slope=slope, fill=depth / self.diameter)
        else:
            depth = law.normal_depth(section=section, slope=slope, flow=flow)
        if math.isnan(depth) or flow == 0:
            remark = "under the deposit" if flow == 0 else "surcharges"
            return UniformFlow(law.label, slope, flow, depth, remarks=(remark,))
        wetted = section.wetted(depth)
        velocity = flow / wetted.area
        methods = (law.darcy_factor, law.chezy, law.equivalent_n, law.specific_resistance)
        factor, chezy, n, resistance = (method(section=section, depth=depth, flow=flow) for method in methods)
        passed = tuple(limit for limit, beyond in law.outside(wetted, velocity).items() if beyond)
        return UniformFlow(
            law.label, slope, flow, depth, float(velocity), factor, chezy, n, resistance, passed
        )

    def ratings(self, laws: Sequence[Law], fills: Array = TABLE_FILLS) -> list[Rating]:
        """Each law's capacity by fill; none when the pipe has no slope."""
        return [] if self.slope is None else [self._rating(law, self.slope, fills) for law in laws]

    def _rating(self, law: Law, slope: float, fills: Array) -> Rating:
        section = law.section(self.diameter)
        wetted = section.wetted(fills * self.diameter)
        flow = law.capacity(section=section, slope=slope, fill=fills)
        velocity = flow / np.where(flow > 0, wetted.area, 1)
        n = law.equivalent_n(section=section, depth=wetted.depth, flow=flow)
        outside = np.zeros(fills.shape, dtype=bool)
        for beyond in law.outside(wetted, velocity).values():
            outside |= beyond & (flow > 0)
        return Rating(law.label, fills, flow, velocity, n, outside)
