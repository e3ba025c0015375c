"""A block treatment plant for storm water, with a bypass pipe and no flow regulator."""

import math
from collections.abc import Iterable, Sequence
from typing import Annotated, Any, ClassVar, Self

from pydantic import BeforeValidator, Field, model_validator

from swmmext.declare import quantity
from swmmext.errors import InputError
from swmmext.structures import plant_in_model
from swmmext.structures.alone import LIMIT_LAG, Signal, as_function, integrate, smallest_size
from swmmext.structures.base import STRUCTURES, Step, Structure
from swmmext.structures.live import Live
from swmmext.structures.pipes import Pipe, pipe_flow
from swmmext.structures.record import Record
from swmmext.structures.result import StructureResult
from swmmext.structures.site import Site
from swmmext.structures.storm import PAPER_STORM, DesignStorm
from swmmext.units import HOUR, parse_quantity

__all__ = ["BypassPlant"]

USUAL_HEIGHT = 5.0
KNEE = 1e-6  # m of head below which a pipe's flow is linear when the plant is solved alone


def _share(value: Any) -> Any:
    return parse_quantity(value, "ratio") if isinstance(value, str) else value


Share = Annotated[float, BeforeValidator(_share), Field(ge=0, le=1)]


@STRUCTURES.register
class BypassPlant(Structure):
    """An inlet well, two chambers and a control well in a row, and a bypass from well to well.

    Levels are from the common floor. Each pipe carries sign(dz) sqrt(|dz|/S), and the flow through
    the passage between the chambers is the treated flow. The defaults are the paper's 30 L/s plant.
    """

    type = "bypass-plant"
    source = "Zhuk and Pavlyshyn"
    in_line = True
    series: ClassVar[dict[str, str]] = {
        **dict.fromkeys(("inlet_level", "first_chamber_level", "second_chamber_level", "control_level"), "m"),
        **dict.fromkeys(("inflow", "treated_flow", "bypassed_flow", "outflow", "overflow"), "m3/s"),
    }

    rating: float = quantity(0.03, unit="m3/s", gt=0, description="The flow that it is made to treat")
    inlet_well: float = quantity(2.0, unit="m", gt=0, le=100, description="Diameter of the inlet well")
    first_chamber: float = quantity(10.0, unit="m2", gt=0, description="Area of the first chamber")
    second_chamber: float = quantity(10.0, unit="m2", gt=0, description="Area of the second chamber")
    control_well: float = quantity(2.0, unit="m", gt=0, le=100, description="Diameter of the control well")
    height: float | None = quantity(None, unit="m", gt=0, le=100, description="Height of the walls")
    feed: Pipe = Pipe(diameter=0.15, length=2, loss=4)
    passage: Pipe = Pipe(diameter=0.3, length=0, loss=5)
    return_pipe: Pipe = Pipe(diameter=0.15, length=2, loss=3)
    bypass: Pipe = Pipe(diameter=0.21, length=20, loss=1.5)
    outlet: Pipe = Pipe(diameter=0.3, length=10, loss=1.5)
    feed_height: float = quantity(
        0.1, unit="m", ge=0, description="Feed's invert; the bypass is on its crown"
    )
    outlet_drop: float = quantity(0.2, unit="m", ge=0, le=100, description="Fall of the outlet pipe")
    removal: Share | dict[str, Share] = Field(
        default=0.0, description="Share removed: of all pollutants, or by name"
    )
    reference_volume: float | None = quantity(None, unit="m3", gt=0, description="Qr tr, the base of K_reg")

    @model_validator(mode="after")
    def _bypass_is_inside(self) -> Self:
        if self.bypass_top > (self.height or math.inf):
            cause = f"the bypass reaches {self.bypass_top:g} m, above the walls of {self.height:g} m"
            raise InputError(cause, fix="Raise `height`, or lower `feed_height` or the pipes' diameters.")
        return self

    @property
    def sill(self) -> float:
        """The level at which the bypass starts to run."""
        return self.feed_height + self.feed.diameter

    @property
    def bypass_top(self) -> float:
        return self.sill + self.bypass.diameter

    @property
    def wall(self) -> float:
        return self.height or max(USUAL_HEIGHT, self.bypass_top)

    @property
    def areas(self) -> tuple[float, float, float, float]:
        inlet, control = (math.pi * well**2 / 4 for well in (self.inlet_well, self.control_well))
        return inlet, self.first_chamber, self.second_chamber, control

    def free_outflow(self, level: float) -> float:
        """The outlet's flow with nothing behind it: linear up to its crown, then as a full pipe."""
        diameter = self.outlet.diameter
        head = max(level, diameter) + self.outlet_drop - diameter / 2
        return min(level / diameter, 1.0) * math.sqrt(head / self.outlet.resistance)

    def solve(
        self, inflow: Signal | None = None, duration: float | None = None, tailwater: Signal | None = None
    ) -> StructureResult:
        """The plant alone, starting empty. By default under the paper's storm, until an hour after it.

        `tailwater` is the level behind the outlet, from the plant's floor; the plant starts at it.
        """
        inflow = PAPER_STORM if inflow is None else inflow
        supply, kinks = as_function(inflow, "inflow")
        behind, tide_kinks = as_function(
            -self.outlet_drop if tailwater is None else tailwater, "tailwater", signed=True
        )
        areas, wall, sill, bore = self.areas, self.wall, self.sill, self.bypass.diameter
        feed, passage, back, bypass = (
            pipe.resistance for pipe in (self.feed, self.passage, self.return_pipe, self.bypass)
        )
        drowning = plant_in_model.drowning(self, KNEE)

        def balance(time: float, levels: Sequence[float]) -> tuple[list[float], tuple[float, ...]]:
            inlet, first, second, control = levels
            entering, outside = supply(time), behind(time)
            fed = pipe_flow(inlet - first, feed, KNEE)
            treated = pipe_flow(first - second, passage, KNEE)
            returned = pipe_flow(second - control, back, KNEE)
            fill = min(max((max(inlet, control) - sill) / bore, 0.0), 1.0)
            bypassed = fill * pipe_flow(inlet - control, bypass, KNEE)
            leaving = self.free_outflow(max(control, outside, 0.0)) * drowning(control, outside)
            leaving = math.copysign(leaving, control - outside)
            gains = (
                entering - fed - bypassed,
                fed - treated,
                treated - returned,
                returned + bypassed - leaving,
            )
            kept = [min(q, a * (wall - z) / LIMIT_LAG) for q, a, z in zip(gains, areas, levels, strict=True)]
            spilt = sum(gain - held for gain, held in zip(gains, kept, strict=True))
            rises = [held / area for held, area in zip(kept, areas, strict=True)]
            return rises, (*levels, entering, treated, bypassed, leaving, spilt)

        start = [min(max(behind(0.0), 0.0), wall)] * 4
        duration = max(kinks, default=0.0) + HOUR if duration is None else duration
        record = integrate(balance, start, duration=duration, kinks=kinks + tide_kinks, series=self.series)
        if isinstance(inflow, DesignStorm) and self.reference_volume is None:
            return self.changed(reference_volume=inflow.peak_flow * inflow.concentration_time).summarize(
                record
            )
        return self.summarize(record)

    def bypass_for_rating(
        self,
        storm: DesignStorm | None = None,
        durations: Iterable[float] = (1.0, 1.25, 1.5, 2.0),
        within: tuple[float, float] = (0.05, 1.0),
    ) -> float:
        """The smallest bypass diameter that holds the treated flow to `rating` in every one of the rains.

        `durations` are multiples of the storm's concentration time.
        """
        storms = [(storm or PAPER_STORM).lasting(duration) for duration in durations]
        if not storms:
            raise InputError(
                "there is no rain duration to design for", fix="Give one or more, such as [1, 2]."
            )
        needed, largest = within[0], min(within[1], (self.height or math.inf) - self.sill - 1e-9)
        for rain in storms:

            def peak(diameter: float, rain: DesignStorm = rain) -> float:
                result = self.changed(bypass={"diameter": diameter}).solve(rain, rain.kinks[-1])
                # Water over the walls would hold the flow down too, but that is no design.
                return result.figure("peak_treated_flow") + result.figure("peak_overflow")

            if peak(needed) > self.rating:
                goal = f"a treated flow of at most {self.rating:g} m3/s"
                needed = smallest_size(
                    peak, self.rating, (needed, largest), name="bypass diameter", goal=goal
                )
        return needed

    def build(self, site: Site) -> Self:
        return plant_in_model.build(self, site, native=False)

    def build_native(self, site: Site) -> None:
        plant_in_model.build(self, site, native=True)

    def control(self, live: Live) -> Step:
        return plant_in_model.control(self, live)

    def summarize(self, record: Record) -> StructureResult:
        result = record.result(self.type)
        for name, unit in self.series.items():
            result.add(f"peak_{name}", record.peak(name), unit)
            if unit == "m3/s":
                result.add(f"{name.removesuffix('_flow')}_volume", record.total(name), "m3")
        held = record.peak("first_chamber_level") - record.first("second_chamber_level")
        reference = self.reference_volume or record.forward("inflow")
        result.add(
            "k_reg", (self.first_chamber + self.second_chamber) * held / reference if reference else None
        )
        for name, unit in record.units.items():
            if name not in self.series:
                result.add(name, record.total(name), unit.removesuffix("/s"))
        if (treated := record.peak("treated_flow")) > 1.005 * self.rating:
            result.warnings.append(
                f"The treated flow reaches {treated:.3g} m3/s, {treated / self.rating:.0%} of the plant's "
                "rating. A wider bypass lowers it."
            )
        if (spilt := record.total("overflow")) > 1e-3:
            result.warnings.append(
                f"The plant overflows its {self.wall:.3g} m walls and loses {spilt:.4g} m3, under an inflow "
                f"of up to {record.peak('inflow'):.3g} m3/s. Widen its bypass and outlet, or raise `height`."
            )
        return result
