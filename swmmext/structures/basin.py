"""A basin beside a manhole that takes its surcharge, lets it seep away, and returns the rest."""

import math
from collections.abc import Sequence
from typing import ClassVar, Self

from pydantic import model_validator

from swmmext.declare import quantity
from swmmext.errors import InputError
from swmmext.structures.alone import LIMIT_LAG, Signal, as_function, integrate
from swmmext.structures.base import STRUCTURES, Step, Structure
from swmmext.structures.live import Live
from swmmext.structures.pipes import pipe_flow, root_rating
from swmmext.structures.record import EMPTY_SHARE, Record
from swmmext.structures.result import StructureResult
from swmmext.structures.site import Site
from swmmext.units import GRAVITY, HOUR

__all__ = ["InfiltrationBasin"]

WEIR_COEFFICIENT = 1.84  # m^0.5/s, sharp-crested
DRAIN_COEFFICIENT = 0.6
KNEE = 0.002  # m of head below which the drain's flow is linear
LEAST_OPENING = 0.05  # m
NO_RIM = 1000.0  # m


@STRUCTURES.register
class InfiltrationBasin(Structure):
    """A tank with vertical walls and a seeping floor, filled over a weir and emptied through an orifice.

    Both openings are one-way. Levels are from the basin's floor.
    """

    type = "infiltration-basin"
    source = "Yaruta, Shevchuk and Tkachuk"
    series: ClassVar[dict[str, str]] = {
        **dict.fromkeys(("manhole_level", "level"), "m"),
        **dict.fromkeys(("inflow", "returned_flow", "seepage", "overflow"), "m3/s"),
    }

    area: float = quantity(100.0, unit="m2", gt=0, description="Area of the floor")
    seepage: float = quantity(1e-5, unit="m/s", ge=0, le=0.01, description="Rate of seepage through it")
    floor: float | None = quantity(None, unit="m", ge=0, description="Floor above the manhole's invert")
    depth: float | None = quantity(None, unit="m", gt=0, le=NO_RIM, description="Depth at which it overflows")
    sill: float = quantity(0.0, unit="m", ge=0, description="The weir's crest above the floor")
    weir_width: float = quantity(0.5, unit="m", gt=0, le=100, description="Width of the inlet")
    weir_opening: float = quantity(0.3, unit="m", ge=LEAST_OPENING, le=10, description="Height of the inlet")
    drain_diameter: float = quantity(0.05, unit="m", ge=0, le=2, description="Orifice back to the manhole")

    @model_validator(mode="after")
    def _can_fill(self) -> Self:
        if self.sill >= (self.depth or math.inf):
            cause = f"the sill at {self.sill:g} m is not below the basin's depth of {self.depth:g} m"
            raise InputError(cause, fix="Lower `sill`: it is measured from the basin's floor.")
        return self

    @property
    def drain_resistance(self) -> float:
        opening = DRAIN_COEFFICIENT * math.pi * self.drain_diameter**2 / 4
        return 1 / (2 * GRAVITY * opening**2) if opening else math.inf

    def weir_flow(self, manhole: float, level: float) -> float:
        """A weir, drowned by Villemonte's formula, that becomes an orifice above its opening, as in SWMM."""
        head, behind, opening = manhole - self.sill, max(level - self.sill, 0.0), self.weir_opening
        if head <= behind:
            return 0.0
        free = WEIR_COEFFICIENT * self.weir_width * min(head, opening) ** 1.5
        if head < opening:
            # Linear over the last thousandth, where the formula's slope is infinite.
            clear = 1 - (behind / head) ** 1.5
            return free * clear * max(clear, 1e-3) ** (0.385 - 1)
        return free * pipe_flow(head - max(behind, opening / 2), opening / 2, 1e-6)

    def time_to_empty(self, level: float) -> float | None:
        """Seconds from `level` until 1% of it is left, with the manhole low; None if it never empties."""
        sink, root = self.seepage, 1 / (self.area * math.sqrt(self.drain_resistance))
        if not root:
            return level * (1 - EMPTY_SHARE) / sink if sink else None
        high, low = math.sqrt(level), math.sqrt(level * EMPTY_SHARE)
        slowing = sink / root * math.log((sink + root * high) / (sink + root * low)) if sink else 0.0
        return 2 / root * (high - low - slowing)

    def solve(
        self, inflow: Signal = 0.0, duration: float | None = None, manhole: Signal = -1.0
    ) -> StructureResult:
        """The basin alone, starting empty: fed by `inflow`, by the `manhole`'s level above its floor, or both.

        By default it runs until six hours after the last time in a table.
        """
        supply, kinks = as_function(inflow, "inflow")
        outside, more_kinks = as_function(manhole, "manhole level", signed=True)
        area, top, resistance = self.area, self.depth or NO_RIM, self.drain_resistance

        def balance(time: float, state: Sequence[float]) -> tuple[Sequence[float], Sequence[float]]:
            level, beside = max(state[0], 0.0), outside(time)
            entering = supply(time) + self.weir_flow(beside, level)
            returned = pipe_flow(max(level - max(beside, 0.0), 0.0), resistance, KNEE)
            seeping = area * min(self.seepage, level / LIMIT_LAG)
            gain = entering - returned - seeping
            kept = min(gain, area * (top - level) / LIMIT_LAG)
            return [kept / area], (beside, level, entering, returned, seeping, gain - kept)

        kinks += more_kinks
        duration = max(kinks, default=0.0) + 6 * HOUR if duration is None else duration
        return self.summarize(integrate(balance, [0.0], duration=duration, kinks=kinks, series=self.series))

    def build(self, site: Site) -> Self:
        site.require("junction", "storage")
        node = site.node
        floor = node.crown if self.floor is None else self.floor
        headroom = node.rim - floor - self.sill
        if headroom < LEAST_OPENING:
            raise InputError(
                f"its sill would be {floor + self.sill:.3g} m above the invert of '{node.name}', "
                f"whose rim is at {node.rim:.3g} m, so it could not fill",
                fix="Lower `floor` or `sill`, or give the manhole its real depth.",
            )
        basin = self.changed(
            floor=floor, depth=self.depth or node.depth - floor, weir_opening=min(self.weir_opening, headroom)
        )
        bottom, depth = node.invert + floor, basin.depth or NO_RIM
        site.add_tank("basin", floor=bottom, depth=depth, area=self.area, seepage=self.seepage)
        site.add_weir(
            "inlet",
            "at",
            "basin",
            crest=bottom + self.sill,
            width=self.weir_width,
            opening=basin.weir_opening,
            coefficient=WEIR_COEFFICIENT,
        )
        if self.drain_diameter:
            site.add_rating(
                "drain", "basin", "at", root_rating(self.drain_resistance, KNEE, depth), one_way=True
            )
        # One step's flow must not carry the manhole's level past the weir's crest.
        steepness = 1.5 * WEIR_COEFFICIENT * self.weir_width * math.sqrt(basin.weir_opening)
        site.limit_step(2 * min(max(node.area, site.smallest_area), site.nodes["basin"].area) / steepness)
        return basin.changed(area=site.nodes["basin"].area)

    def build_native(self, site: Site) -> None:
        self.build(site)

    def control(self, live: Live) -> Step:
        manhole, depth, floor = live.head("at"), live.depth("basin"), live.invert("basin")
        inflow, seepage, overflow = live.flow("inlet"), live.seepage("basin"), live.overflow("basin")
        returned = live.flow("drain") if self.drain_diameter else float
        return lambda time, length: (manhole() - floor, depth(), inflow(), returned(), seepage(), overflow())

    def summarize(self, record: Record) -> StructureResult:
        result = record.result(self.type)
        for name, unit in self.series.items():
            result.add(f"peak_{name}", record.peak(name), unit)
            if unit == "m3/s":
                result.add(f"{name.removesuffix('_flow')}_volume", record.total(name), "m3")
        left, emptied = record.last("level"), record.time_to_fall("level")
        result.add("peak_volume", self.area * record.peak("level"), "m3")
        result.add("final_volume", self.area * left, "m3")
        result.add("time_to_empty", emptied, "s")
        if emptied is None:
            rest = self.time_to_empty(left)
            outlook = (
                "It has no way to empty." if rest is None else f"It needs at least {rest / HOUR:.2g} h more."
            )
            result.warnings.append(f"The basin still holds {self.area * left:.4g} m3 at the end. {outlook}")
        if (spilt := record.total("overflow")) > 1e-3:
            result.warnings.append(
                f"The basin overflows and loses {spilt:.4g} m3. Enlarge `area` or `depth`."
            )
        return result
