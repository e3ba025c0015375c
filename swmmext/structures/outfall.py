"""Feeders under a bay, a collector shaft, and one long outfall pipe to the sea.

SWMM's conduits miss the surge, because a full pipe still lends surface area to its nodes. So the
water is kept in two tanks, the pipes' momentum is integrated here, and pumps impose their flows.
"""

import math
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, ClassVar, Self, TypeVar

import numpy as np
from pydantic import Field, model_validator

from swmmext.declare import quantity
from swmmext.errors import InputError
from swmmext.inp import clock
from swmmext.structures.base import STRUCTURES, Step, Structure
from swmmext.structures.exchange import both_ways
from swmmext.structures.live import Live
from swmmext.structures.pace import Pace, missed_jump
from swmmext.structures.pipes import Pipe, root_rating, smallest_knee
from swmmext.structures.record import Record, with_unit
from swmmext.structures.result import Datum, StructureResult
from swmmext.structures.sea import Sea
from swmmext.structures.site import Site
from swmmext.structures.stages import Stages, outfall_stages
from swmmext.structures.standalone import LIMIT_LAG, Signal, as_function, integrate, smallest_size
from swmmext.units import GRAVITY, HOUR

WATER_WEIGHT = 1000 * GRAVITY  # N/m3
OUT_OF_REACH = 1e4  # m: a wall that nothing overtops
STEPS_PER_SWING = 40
SHORTEST_STEP = 0.5  # s: far below this, SWMM's surcharged manholes start to chatter
LARGEST_CHANGE = 0.002  # of the flows, in a step that is longer than that
NOTABLE_HEAD = 0.1  # m in the shaft: changes of a smaller flow matter no more than those of this one
SEALED_RISE = 100.0  # m: the feeders are closed pipes, so the manholes upstream flood before they do
FREE_FALL = 10.0  # m from the last manhole down to the sea in the paper
NEARLY_DRY = 1.0  # m above the floor

Outfall = TypeVar("Outfall", bound="SeaOutfall")


class Feeders(Pipe):
    """Equal pipes side by side."""

    count: int = quantity(15, ge=1, le=1000, description="Number of feeders")
    angle: float = quantity(
        90.0, unit="degrees", ge=0.01, le=90, description="Slope of the feeders at the water surface"
    )


@STRUCTURES.register
class SeaOutfall(Structure):
    """Full pipes whose water has inertia, so that the shaft surges above its steady level.

    With z and h the levels in the feeders and the shaft, and s the sea's, each pipe follows
    L/(g A) dQ/dt = difference of levels - S Q|Q|. Levels are reported from the mean sea level.
    The defaults are the paper's design for Gelendzhik Bay.

    In a model it shortens the routing step at the start, and so that its flows change by at most 0.2% in
    a step. The shortest step is a 40th of the period of its surge, or 0.5 s if that is longer.
    """

    type = "sea-outfall"
    source = "Bunyakin"
    in_line = True
    series: ClassVar[dict[str, str]] = {
        **dict.fromkeys(("feeder_level", "level", "sea_level"), "m"),
        **dict.fromkeys(("inflow", "feeder_flow", "outflow", "flooding"), "m3/s"),
        "power_saved": "W",
    }

    area: float = quantity(100.0, unit="m2", gt=0, description="Area of the water surface in the shaft")
    wall: float = quantity(
        10.0,
        unit="m",
        gt=0,
        le=OUT_OF_REACH,
        description="Height of the shaft's top above the mean sea level",
    )
    depth: float = quantity(
        8.0,
        unit="m",
        gt=0,
        le=100,
        description="Depth of the floor and the pipes' mouths below the lowest sea level",
    )
    feeders: Feeders = Field(
        default=Feeders(diameter=0.6, length=1000, friction_factor=0.03, loss=1),
        description="The equal pipes that carry the flow to the shaft",
    )
    outfall: Pipe = Field(
        default=Pipe(diameter=1.2, length=3000, friction_factor=0.03, loss=1.5),
        description="The pipe from the shaft to the sea",
    )
    sea: Sea = Field(
        default=Sea(),
        description=(
            "The sea level. The default is the outfall's fixed stage, tidal curve or time series. At a "
            "free outfall it is 10 m below the invert, with a warning"
        ),
    )
    flap_gate: bool | None = Field(
        default=None,
        description="Whether a flap gate stops backflow. The default is that of the model's outfall",
    )
    pump_efficiency: float = quantity(
        0.25, gt=0, le=1, description="Efficiency of the pumps that the outfall replaces"
    )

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
        """The cross-section of all feeders together, in m2."""
        return self.feeders.count * self.feeders.bore

    @property
    def feeder_surface(self) -> float:
        """The area of the water surface in all feeders together, in m2."""
        return self.feeder_bore / math.sin(math.radians(self.feeders.angle))

    @property
    def columns(self) -> tuple[tuple[float, float], tuple[float, float]]:
        """The pair (g A/L, S) of all feeders together, and that of the outfall pipe."""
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
        """Calculate the shaft's level under a steady flow.

        Args:
            flow: The flow, in m3/s.

        Returns:
            The level above the sea, in m.
        """
        return self.outfall.resistance * flow * abs(flow)

    def pumping_power(self, flow: float, head: float) -> float:
        """Calculate the power that pumps of `pump_efficiency` would need.

        Args:
            flow: The flow, in m3/s.
            head: The head, in m.

        Returns:
            The power, in W.
        """
        return WATER_WEIGHT * flow * head / self.pump_efficiency

    def solve(self, inflow: Signal | None = None, duration: float | None = None) -> StructureResult:
        """Solve the outfall alone, starting at rest.

        Args:
            inflow: The inflow in m3/s: a constant, a function of seconds, or `(times, flows)`. By default
                the feeders fill at 0.1 m/s.
            duration: The time to solve, in seconds. It is at most 31 days. By default it ends an hour after
                the inflow's last point.

        Returns:
            The figures and the time series.

        Raises:
            InputError: The inflow or the duration is not valid.
        """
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
        """Find the wall that the surge of an inflow does not overtop.

        Args:
            inflow: The inflow in m3/s: a constant, a function of seconds, or `(times, flows)`.
            duration: The time to solve, in seconds. It is at most 31 days. By default it ends an hour after
                the inflow's last point. A constant inflow then counts as endless, so its steady level at
                high water is covered too.
            freeboard: The height to add above the peak level, in m.

        Returns:
            Its height above the mean sea level, in m.

        Raises:
            InputError: The inflow or the duration is not valid.
        """
        return self._peak_level(inflow, duration) + freeboard

    def area_for(
        self,
        inflow: Signal,
        level: float | None = None,
        duration: float | None = None,
        within: tuple[float, float] = (1.0, 5000.0),
    ) -> float:
        """Find the smallest shaft that keeps the peak at or below a level.

        Args:
            inflow: The inflow in m3/s: a constant, a function of seconds, or `(times, flows)`.
            level: The highest level allowed above the mean sea level, in m. The default is `wall`.
            duration: The time to solve, in seconds. It is at most 31 days. By default it ends an hour after
                the inflow's last point. A constant inflow then counts as endless, so its steady level at
                high water is covered too.
            within: The smallest and the largest area to try, in m2.

        Returns:
            The area, in m2.

        Raises:
            InputError: No area in that range is enough.
        """
        return self._size(lambda area: {"area": area}, "shaft area", inflow, level, duration, within)

    def diameter_for(
        self,
        inflow: Signal,
        level: float | None = None,
        duration: float | None = None,
        within: tuple[float, float] = (0.1, 6.0),
    ) -> float:
        """Find the smallest outfall pipe that keeps the peak at or below a level.

        Args:
            inflow: The inflow in m3/s: a constant, a function of seconds, or `(times, flows)`.
            level: The highest level allowed above the mean sea level, in m. The default is `wall`.
            duration: The time to solve, in seconds. It is at most 31 days. By default it ends an hour after
                the inflow's last point. A constant inflow then counts as endless, so its steady level at
                high water is covered too.
            within: The smallest and the largest diameter to try, in m.

        Returns:
            The diameter, in m.

        Raises:
            InputError: No diameter in that range is enough.
        """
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
        return _build(self, site, native=False)

    def build_native(self, site: Site) -> None:
        _build(self, site, native=True)

    def control(self, live: Live) -> Step:
        return _control(self, live)

    def datums(self, live: Live) -> list[Datum]:
        levels = ("peak_level", "lowest_level", "peak_feeder_level", "peak_sea_level", "wall")
        return [
            Datum("the mean sea level", self.sea.level or 0.0, levels),
            Datum("the feeders' foot", live.invert("at"), (f"depths at '{self.at}'",)),
        ]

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
        swung = record.peak("feeder_flow") * self.feeder_period / (2 * math.pi)
        result.warnings += missed_jump(record, swung)
        if (spilt := record.total("flooding")) > 1e-3:
            result.warnings.append(
                f"The shaft overtops its {record.shown(self.wall, 'm')} wall and spills "
                f"{record.shown(spilt, 'm3')}, under an inflow of up to "
                f"{record.shown(record.peak('inflow'), 'm3/s')}. Enlarge the outfall or the shaft, or raise "
                "`wall`."
            )
        if (
            min(record.lowest("level"), record.lowest("feeder_level"))
            < record.lowest("sea_level") - self.depth + 0.01
        ):
            result.warnings.append(
                f"The water falls to the pipes' mouths, {record.shown(self.depth, 'm')} below the "
                "sea. They would draw air, which the equations do not cover. Increase `depth` or "
                "`area`."
            )
        if (made := self._water_made(record)) > 0.01 * record.forward("inflow") + 1.0:
            result.warnings.append(
                f"{record.shown(made, 'm3')} more water leaves than came in. SWMM's mass balance "
                "fails when the level in the feeders oscillates around the invert of the incoming "
                "pipe. Move `sea.level` away from that invert, or shorten the routing step."
            )
        return result

    def _water_made(self, record: Record) -> float:
        upper, level = (record.last(name) - record.first(name) for name in ("feeder_level", "level"))
        if max(upper, level) < -0.5:  # more than a swing: the user's pipe may have emptied too
            return 0.0
        stored = self.feeder_surface * upper + self.area * level
        return record.total("outflow") + record.total("flooding") + stored - record.total("inflow")


def _build(outfall: Outfall, site: Site, *, native: bool) -> Outfall:
    site.require("outfall", fix="Attach it to an outfall: it ends in the sea.")
    stages, datum, boundary = _sea(outfall, site, native)
    top, floor = datum + outfall.wall, min(stages.lowest - outfall.depth, site.node.invert)
    gated = site.node.flap_gate if outfall.flap_gate is None else outfall.flap_gate
    if stages.highest >= top:
        rise = with_unit(stages.highest - datum, "m", site.inp.units)
        cause = f"the sea rises {rise} above its mean, over the top of its wall"
        raise InputError(cause, fix="Raise `wall`, and check the sea levels and their unit.")
    initial, rim = stages.first - floor, max(top, site.node.invert + site.node.crown) + SEALED_RISE
    site.split(area=outfall.feeder_surface, depth=rim - floor, floor=floor, initial=initial)
    site.add_tank("shaft", floor=floor, depth=top - floor, area=outfall.area, initial=initial)
    sea = site.nodes["outlet"]
    sea.invert, sea.initial, sea.boundary, sea.final = floor, initial, boundary, True
    metres, label = site.inp.units.length, site.inp.units.length_label
    site.notices.append(
        f"mean sea level is {datum / metres:.6g} {label}, and the wall's top {top / metres:.6g} "
        f"{label}. Depths at '{site.node.name}' are measured from the feeders' foot, at "
        f"{floor / metres:.6g} {label}."
    )
    angle = math.degrees(math.asin(min(outfall.feeder_bore / site.nodes["at"].area, 1.0)))
    outfall = outfall.model_copy(
        update={
            "area": site.nodes["shaft"].area,
            "feeders": outfall.feeders.model_copy(update={"angle": angle}),
            "sea": outfall.sea.model_copy(update={"level": datum}),
            "flap_gate": gated,
        }
    )
    site.nodes["at"].follows = site.nodes["shaft"].follows = sea.follows = sea
    if native:
        site.limit_step(_swing_step(outfall))
        _add_ratings(outfall, site, rim - floor)
        return outfall
    if (needed := _swing_step(outfall)) < min(SHORTEST_STEP, clock.routing_step(site.inp)):
        site.notices.append(
            f"its water oscillates with a period of {STEPS_PER_SWING * needed:.2g} s, and the surge "
            "after a sudden change of inflow is smoothed. To resolve it, set ROUTING_STEP to "
            f"{0.9 * needed:.2g} s."
        )
    site.add_flow("feeders", "at", "shaft")
    site.add_flow("feeders-back", "shaft", "at")
    site.add_flow("outfall", "shaft", "outlet")
    if not gated:
        site.add_outfall("intake", invert=floor)
        site.add_flow("outfall-back", "intake", "shaft")
    return outfall


def _swing_step(outfall: SeaOutfall) -> float:
    """The step that follows the swing of the feeders and of the shaft."""
    shaft_period = 2 * math.pi * math.sqrt(outfall.area / outfall.columns[1][0])
    return min(outfall.feeder_period, shaft_period) / STEPS_PER_SWING


def _sea(outfall: SeaOutfall, site: Site, native: bool) -> tuple[Stages, float, tuple[str | float, ...]]:
    """The sea's levels, its mean level, and the boundary of the outfall that stands for it."""
    sea, metres, duration = outfall.sea, site.inp.units.length, clock.duration(site.inp)
    own = outfall_stages(site)
    stages = sea.measured(clock.start_time(site.inp), duration)
    if stages is None and own is not None and len(own.times) > 1 and not sea.amplitude:
        # The outfall's own tide goes on. Its gate is dropped, since `flap_gate` decides.
        return (
            own,
            own.mean if sea.level is None else sea.level,
            (*site.node.boundary[:2], "NO", *_route(site)),
        )
    if sea.level is not None:
        datum = sea.level
    elif known := stages or own:
        datum = known.mean
    else:
        datum = site.node.invert - FREE_FALL
        site.warnings.append(
            f"The outfall '{site.node.name}' is free and gives no sea level, so the sea is put "
            f"{with_unit(FREE_FALL, 'm', site.inp.units)} below it, as in the paper. Set `sea.level`."
        )
    if stages is None:
        span = duration if native else min(duration, sea.period)
        times = np.linspace(0.0, span, 2 + int(200 * span / sea.period) if sea.amplitude else 1)
        stages = Stages(times, datum + np.array([*map(sea.tide_function(), times)]))
    if sea.file is None and not (native and sea.amplitude):
        return stages, datum, ("FIXED", stages.first / metres, "NO", *_route(site))
    points = zip(stages.times.tolist(), (stages.levels / metres).tolist(), strict=True)
    return stages, datum, ("TIMESERIES", site.add_series("sea", points), "NO", *_route(site))


def _route(site: Site) -> tuple[str | float, ...]:
    """The subcatchment, if any, that the outfall discharges onto."""
    free = str(site.node.boundary[0]).upper().startswith(("FREE", "NORMAL"))
    return site.node.boundary[2 if free else 3 :][:1]


def _add_ratings(outfall: SeaOutfall, site: Site, highest: float) -> None:
    """The pipes without their inertia. As conduits they would lend the tanks surface that is not there."""
    step = min(site.longest_step, clock.routing_step(site.inp))
    (_, feeder_loss), (_, outfall_loss) = outfall.columns
    # SWMM's iterations keep a plain rating stable at twice the step that its knee is made for.
    knee = smallest_knee(feeder_loss, step / 2, outfall.feeder_surface, outfall.area)
    site.add_rating("feeders", "at", "shaft", root_rating(feeder_loss, knee, highest))
    rating = root_rating(outfall_loss, smallest_knee(outfall_loss, step, outfall.area), highest)
    site.add_rating("outfall", "shaft", "outlet", rating, one_way=bool(outfall.flap_gate))
    site.notices.append(
        "its pipes have no inertia, so they keep the shaft's steady level but miss the surge."
    )


def _control(outfall: SeaOutfall, live: Live) -> Step:
    upper_head, shaft_head, sea_head = map(live.head, ("at", "shaft", "outlet"))
    upper_gain, upper_overflow, shaft_overflow = (
        live.net_inflow("at"),
        live.overflow("at"),
        live.overflow("shaft"),
    )
    gated, set_stage = bool(outfall.flap_gate), live.stage_setter("outlet")
    read_feeders, set_feeders = both_ways(live, "feeders")
    read_outfall, set_outfall = both_ways(live, "outfall", gated)
    feeders, pipe = (_column(pull, loss) for pull, loss in outfall.columns)
    foresee = _step_forecast(live) if live.rule_step else None
    tide = outfall.sea.tide_function() if outfall.sea.amplitude else None
    datum, wall, surface, area = outfall.sea.level or 0.0, outfall.wall, outfall.feeder_surface, outfall.area
    brim, low, power = wall - 1e-6, live.invert("shaft") - datum + NEARLY_DRY, outfall.pumping_power(1.0, 1.0)
    swing_step, calm = _swing_step(outfall), _calm_step(outfall)
    pace = Pace(live, max(swing_step, SHORTEST_STEP), LARGEST_CHANGE)
    notable = math.sqrt(NOTABLE_HEAD / outfall.outfall.resistance)
    # A step ago: the two flows and the heads on them, the step foreseen, and the feeders' level and gain.
    before, imposed = (0.0,) * 7, (read_feeders(), read_outfall())
    old_limit = 0.0

    def step(time: float, length: float) -> tuple[float, ...]:
        nonlocal before, imposed, old_limit
        old_fed, old_leaving, old_drop, old_lift, foreseen, old_upper, old_gain = before
        upper, level = upper_head() - datum, shaft_head() - datum
        sea = tide(time) if tide else sea_head() - datum
        # The pumps deliver what they were told to, unless a tank ran dry.
        fed, leaving = imposed if upper > low < level else (read_feeders(), read_outfall())
        gain, drop, lift = upper_gain(), upper - level, level - sea
        spilt = shaft_overflow() + upper_overflow() if level > brim or upper > brim else 0.0
        saved = power * leaving * lift if leaving > 0.0 and lift > 0.0 else 0.0
        values = (upper, level, sea, gain + fed, fed, leaving, spilt, saved)
        change = max(abs(gain + fed - old_gain - old_fed), abs(fed - old_fed), abs(leaving - old_leaving))
        limit = pace.next_step(change, max(abs(fed), abs(leaving), notable), length)
        ahead = foresee(time, length) if foresee else length
        if ahead > limit or limit > old_limit > length - 1e-4 > old_limit - 2e-4:  # the limit has moved it
            ahead = limit
        old_limit = limit
        half_rise = 0.5 * ahead * (fed - leaving) / area
        if level + half_rise > wall:
            half_rise = wall - level
        # The user's pipe adds its own surface to the feeders', so see how fast they really rose.
        alone = 0.5 * length * (gain + old_gain) / surface
        share = (upper - old_upper) / alone if alone else 1.0
        share = 1.0 if share > 1.0 else share if share > 0.0 else 0.0
        if 0.0 < foreseen <= swing_step >= length and not -1e-4 < length - foreseen < 1e-4:
            # SWMM chose another step than was foreseen: redo the momentum over the real one.
            fed = feeders(old_fed, 0.5 * (old_drop + drop), length)
            leaving = pipe(old_leaving, 0.5 * (old_lift + lift), length)
            if gated and leaving < 0.0:
                leaving = 0.0
        before = (fed, leaving, drop, lift, ahead, upper, gain)
        if tide:
            coming = tide(time + ahead)
            set_stage(datum + coming)
            lift -= 0.5 * (coming - sea)
        # The heads are those half a step ahead; with today's, the feeders' swing would grow.
        drop, lift = drop + 0.5 * ahead * share * gain / surface - half_rise, lift + half_rise
        if ahead > swing_step:
            fed, leaving = calm(fed, leaving, drop, lift, gain + fed, ahead, level + half_rise >= wall)
        else:
            fed, leaving = feeders(fed, drop, ahead), pipe(leaving, lift, ahead)
        if gated and leaving < 0.0:
            leaving = 0.0
        imposed = (fed, leaving)
        set_feeders(fed)
        set_outfall(leaving)
        return values

    return step


def _step_forecast(live: Live) -> Callable[[float, float], float]:
    """The coming step, from the time and the last step, in a model whose RULE_STEP cuts steps short."""
    interval, usual = live.rule_step, live.routing_step

    def foresee(time: float, length: float) -> float:
        nonlocal usual
        since = (time + 5e-4) % interval - 5e-4  # SWMM's clock runs in milliseconds
        if since > 5e-4:
            usual = length
        return min(usual, interval - since)

    return foresee


def _calm_step(
    outfall: SeaOutfall,
) -> Callable[[float, float, float, float, float, float, bool], tuple[float, float]]:
    """Both flows after a step that is too long to follow a swing. Implicit heads keep it stable."""
    (feeder_pull, feeder_loss), (outfall_pull, outfall_loss) = outfall.columns
    surface, area, gated = outfall.feeder_surface, outfall.area, outfall.flap_gate

    def step(
        fed: float, leaving: float, drop: float, lift: float, inflow: float, ahead: float, spilling: bool
    ) -> tuple[float, float]:
        # How far one m3/s moves each level. Over the whole step, this would damp the shaft's slow swing.
        upper, shaft = ahead / surface, 0.0 if spilling else 0.25 * ahead / area
        first, second = 1 / (ahead * feeder_pull), 1 / (ahead * outfall_pull)
        feeding, a = first * fed + drop + upper * inflow, first + feeder_loss * abs(fed) + upper + shaft
        driving, b = second * leaving + lift, second + outfall_loss * abs(leaving) + shaft
        leaving = (a * driving + shaft * feeding) / (a * b - shaft * shaft)
        if gated and leaving < 0.0:
            leaving = 0.0
        return (feeding + shaft * leaving) / a, leaving

    return step


def _column(pull: float, loss: float) -> Callable[[float, float, float], float]:
    """One step of dQ/dt = pull (head - loss Q|Q|), with the friction implicit."""
    return lambda flow, head, step: (flow + step * pull * head) / (1.0 + step * pull * loss * abs(flow))
