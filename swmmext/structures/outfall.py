"""Feeders under a bay, a collector shaft, and one long outfall pipe to the sea."""

import math
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, ClassVar, Self

from pydantic import Field, model_validator

from swmmext.declare import quantity
from swmmext.errors import InputError
from swmmext.structures import outfall_in_model
from swmmext.structures.alone import LIMIT_LAG, Signal, as_function, integrate, smallest_size
from swmmext.structures.base import STRUCTURES, Step, Structure
from swmmext.structures.live import Live
from swmmext.structures.pipes import Pipe
from swmmext.structures.record import Record
from swmmext.structures.result import StructureResult
from swmmext.structures.sea import Sea
from swmmext.structures.site import Site
from swmmext.units import GRAVITY, HOUR

__all__ = ["Feeders", "SeaOutfall"]

WATER_WEIGHT = 1000 * GRAVITY  # N/m3
OUT_OF_REACH = 1e4  # m: a wall that nothing overtops


class Feeders(Pipe):
    """Equal pipes side by side."""

    count: int = quantity(15, ge=1, le=1000, description="Number of feeders")
    angle: float = quantity(
        90.0, unit="degrees", ge=0.01, le=90, description="Their slope at the water surface"
    )


@STRUCTURES.register
class SeaOutfall(Structure):
    """Full pipes whose water has inertia, so that the shaft surges above its steady level.

    With z and h the levels in the feeders and the shaft, and s the sea's, each pipe follows
    L/(g A) dQ/dt = difference of levels - S Q|Q|. Levels are reported from the mean sea level.
    The defaults are the paper's design for Gelendzhik Bay.
    """

    type = "sea-outfall"
    source = "Bunyakin"
    in_line = True
    series: ClassVar[dict[str, str]] = {
        **dict.fromkeys(("feeder_level", "level", "sea_level"), "m"),
        **dict.fromkeys(("inflow", "feeder_flow", "outflow", "flooding"), "m3/s"),
        "power_saved": "W",
    }

    area: float = quantity(100.0, unit="m2", gt=0, description="Water surface in the shaft")
    wall: float = quantity(10.0, unit="m", gt=0, le=OUT_OF_REACH, description="Its top, above mean sea level")
    depth: float = quantity(
        8.0, unit="m", gt=0, le=100, description="The pipes' mouths, below the lowest sea"
    )
    feeders: Feeders = Feeders(diameter=0.6, length=1000, friction_factor=0.03, loss=1)
    outfall: Pipe = Pipe(diameter=1.2, length=3000, friction_factor=0.03, loss=1.5)
    sea: Sea = Sea()
    flap_gate: bool | None = Field(
        default=None, description="Stops backflow. By default, as at the model's outfall"
    )
    pump_efficiency: float = quantity(0.25, gt=0, le=1, description="Of the pumps that it makes needless")

    @model_validator(mode="after")
    def _is_buildable(self) -> Self:
        if min(self.feeders.length, self.outfall.length) < 1:
            raise InputError(
                "the feeders and the outfall must be at least 1 m long", fix="Give their lengths."
            )
        if self.sea.amplitude >= self.wall:
            cause = f"a tide of {self.sea.amplitude:g} m covers the wall of {self.wall:g} m"
            raise InputError(cause, fix="Raise `wall`: it is measured from the mean sea level.")
        return self

    @property
    def feeder_bore(self) -> float:
        return self.feeders.count * self.feeders.bore

    @property
    def feeder_surface(self) -> float:
        return self.feeder_bore / math.sin(math.radians(self.feeders.angle))

    @property
    def columns(self) -> tuple[tuple[float, float], tuple[float, float]]:
        """(g A/L, S) of all feeders together, and of the outfall."""
        feeders, outfall = self.feeders, self.outfall
        return (
            (GRAVITY * self.feeder_bore / feeders.length, feeders.resistance / feeders.count**2),
            (GRAVITY * outfall.bore / outfall.length, outfall.resistance),
        )

    @property
    def feeder_period(self) -> float:
        """The period at which water swings between the feeders and the shaft, s."""
        return 2 * math.pi / math.sqrt(self.columns[0][0] * (1 / self.feeder_surface + 1 / self.area))

    def steady_level(self, flow: float) -> float:
        """The shaft's level above the sea under a steady flow."""
        return self.outfall.resistance * flow * abs(flow)

    def pumping_power(self, flow: float, head: float) -> float:
        """What pumps would draw to drive `flow` against `head`, W."""
        return WATER_WEIGHT * flow * head / self.pump_efficiency

    def solve(self, inflow: Signal | None = None, duration: float | None = None) -> StructureResult:
        """The system alone, starting at rest. By default for an hour, with the feeders filling at 0.1 m/s."""
        supply, kinks = as_function(0.1 * self.feeder_bore if inflow is None else inflow, "inflow")
        duration = max(kinks, default=0.0) + HOUR if duration is None else duration
        sea_level = self._sea_alone(duration)
        (feeder_pull, feeder_loss), (outfall_pull, outfall_loss) = self.columns
        surface, area, wall, gated = self.feeder_surface, self.area, self.wall, self.flap_gate

        def balance(time: float, state: Sequence[float]) -> tuple[Sequence[float], Sequence[float]]:
            upper, level, fed, leaving = state
            entering, sea = supply(time), sea_level(time)
            speeding = outfall_pull * (level - sea - outfall_loss * leaving * abs(leaving))
            if gated:
                speeding = max(speeding, -leaving / LIMIT_LAG)
            kept = min(fed - leaving, area * (wall - level) / LIMIT_LAG)
            feeding = feeder_pull * (upper - level - feeder_loss * fed * abs(fed))
            power = self.pumping_power(max(leaving, 0.0), max(level - sea, 0.0))
            rates = ((entering - fed) / surface, kept / area, feeding, speeding)
            shown = wall if level > wall - 1e-5 else level  # so that the peak is when the wall is reached
            return rates, (upper, shown, sea, entering, fed, leaving, fed - leaving - kept, power)

        start = [min(sea_level(0.0), wall)] * 2 + [0.0, 0.0]
        record = integrate(balance, start, duration=duration, kinks=kinks, series=self.series)
        return self.summarize(record)

    def wall_for(self, inflow: Signal, duration: float | None = None, freeboard: float = 0.0) -> float:
        """The wall, above mean sea level, that the surge of this inflow does not overtop."""
        return self._peak_level(inflow, duration) + freeboard

    def area_for(
        self,
        inflow: Signal,
        level: float | None = None,
        duration: float | None = None,
        within: tuple[float, float] = (1.0, 5000.0),
    ) -> float:
        """The smallest shaft that keeps the peak at or below `level`, by default the wall's top."""
        return self._size(lambda area: {"area": area}, "shaft area", inflow, level, duration, within)

    def diameter_for(
        self,
        inflow: Signal,
        level: float | None = None,
        duration: float | None = None,
        within: tuple[float, float] = (0.1, 6.0),
    ) -> float:
        """The smallest outfall pipe that keeps the peak at or below `level`, by default the wall's top."""
        return self._size(lambda d: {"outfall": {"diameter": d}}, "diameter", inflow, level, duration, within)

    def _size(
        self,
        change: Callable[[float], dict[str, Any]],
        name: str,
        inflow: Signal,
        level: float | None,
        duration: float | None,
        within: tuple[float, float],
    ) -> float:
        limit = self.wall if level is None else level

        def peak(size: float) -> float:
            return self.changed(**change(size))._peak_level(inflow, duration)

        return smallest_size(peak, limit, within, name=name, goal=f"a level of at most {limit:g} m")

    def _peak_level(self, inflow: Signal, duration: float | None) -> float:
        result = self.changed(wall=OUT_OF_REACH).solve(inflow, duration)
        if duration is not None or not isinstance(inflow, int | float):
            return result.figure("peak_level")
        # An endless inflow meets the highest sea at its steady level, however long the shaft takes to fill.
        sea = max(self.sea.amplitude, result.figure("peak_sea_level"))
        return max(result.figure("peak_level"), sea + self.steady_level(inflow))

    def _sea_alone(self, duration: float) -> Callable[[float], float]:
        measured = self.sea.measured(None, duration)
        if measured is None:
            return self.sea.tide_function()
        datum = measured.mean if self.sea.level is None else self.sea.level
        return lambda time: measured(time) - datum

    def input_files(self) -> list[Path]:
        return [self.sea.file.file] if self.sea.file else []

    def build(self, site: Site) -> Self:
        return outfall_in_model.build(self, site, native=False)

    def build_native(self, site: Site) -> None:
        outfall_in_model.build(self, site, native=True)

    def control(self, live: Live) -> Step:
        return outfall_in_model.control(self, live)

    def summarize(self, record: Record) -> StructureResult:
        result = record.result(self.type)
        for name, unit in self.series.items():
            result.add(f"peak_{name}", record.peak(name), unit)
        result.add("peak_level_time", record.peak_time("level"), "s")
        result.add("lowest_level", record.lowest("level"), "m")
        result.add("inflow_volume", record.total("inflow"), "m3")
        result.add("outflow_volume", record.forward("outflow"), "m3")
        result.add("backflow_volume", record.backward("outflow"), "m3")
        result.add("flooding_volume", record.total("flooding"), "m3")
        result.add("energy_saved", record.total("power_saved"), "J")
        if (spilt := record.total("flooding")) > 1e-3:
            result.warnings.append(
                f"The shaft overtops its {self.wall:g} m wall and spills {spilt:.4g} m3, under an inflow of "
                f"up to {record.peak('inflow'):.3g} m3/s. Enlarge the outfall or the shaft, or raise `wall`."
            )
        if (
            min(record.lowest("level"), record.lowest("feeder_level"))
            < record.lowest("sea_level") - self.depth + 0.01
        ):
            result.warnings.append(
                f"The water swings down to the pipes' mouths, {self.depth:g} m below the sea. They would "
                "draw air, which the equations do not cover. Increase `depth` or `area`."
            )
        if (made := self._water_made(record)) > 0.01 * record.forward("inflow") + 1.0:
            result.warnings.append(
                f"{made:.4g} m3 more leaves than came in. SWMM loses track of a pipe's water when the "
                "feeders swing across its invert. Move `sea.level` off it, or shorten the routing step."
            )
        return result

    def _water_made(self, record: Record) -> float:
        upper, level = (record.last(name) - record.first(name) for name in ("feeder_level", "level"))
        if upper < -0.5:  # the user's pipe may have emptied too
            return 0.0
        stored = self.feeder_surface * upper + self.area * level
        return record.total("outflow") + record.total("flooding") + stored - record.total("inflow")
