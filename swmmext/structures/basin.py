"""A basin beside a manhole that takes its surcharge, lets it seep away, and returns the rest."""

import math
from collections.abc import Callable, Sequence
from typing import ClassVar, Self

from pydantic import model_validator

from swmmext.arrays import Array
from swmmext.declare import quantity
from swmmext.errors import InputError
from swmmext.structures.base import STRUCTURES, Step, Structure, peaks_and_volumes
from swmmext.structures.live import Live, Reading
from swmmext.structures.pipes import pipe_flow, rising, root_rating
from swmmext.structures.record import EMPTY_SHARE, Record, with_unit
from swmmext.structures.result import Datum, StructureResult
from swmmext.structures.site import Site
from swmmext.structures.standalone import LIMIT_LAG, Signal, as_function, integrate
from swmmext.units import GRAVITY, HOUR

DISCHARGE_COEFFICIENT = 0.6
INLET_KNEE = 0.02  # m of head below which the flow is linear
DRAIN_KNEE = 0.002
LEAST_HEADROOM = 0.05  # m
BASIN_STEPS = 8  # in the time in which the basin's level answers the manhole's, unless it hardly moves
# SWMM gives a rating half of its new flow in each trial. Told the whole slope, it would stop short.
TOLD_SLOPE = 0.65
LARGEST_CHANGE, SHORTEST_STEP = 0.03, 2.0  # of the flows in one step, unless that is this short, s
STEADY_RISE = 5  # steps in a row
EMPTY = 1e-6  # m
LEAST_LEVEL = 1e-4  # m: no more than this is left in a basin that counts as empty
NO_RIM = 1000.0  # m


def _resistance(diameter: float) -> float:
    opening = DISCHARGE_COEFFICIENT * math.pi * diameter**2 / 4
    return 1 / (2 * GRAVITY * opening**2) if opening else math.inf


def _conductance(head: float, resistance: float, knee: float) -> float:
    """`pipe_flow` over its head."""
    return 1 / math.sqrt(resistance * (head if head > knee else knee))


def _pump_flow(bore: float, wetted: float) -> float:
    """The inlet's free fall up to its crown, and the tangent to that above."""
    if wetted > bore:
        return _pump_flow(bore, bore) * (1 + (1.5 if bore > INLET_KNEE else 2) * (wetted / bore - 1))
    return wetted / bore * pipe_flow(wetted, _resistance(bore), INLET_KNEE)


@STRUCTURES.register
class InfiltrationBasin(Structure):
    """A tank with a seeping floor, filled through a wide opening and emptied through a narrow one.

    Both are one-way orifices, Q = 0.6 A sqrt(2 g head), and the inlet passes that in proportion to
    how far it is under water. Levels are from the basin's floor.

    The inlet's flow is linear below a head of 20 mm, and the drain's below 2 mm. In a model the basin
    shortens the routing step, to at least 0.01 s, while it fills or empties and while its level is near
    the manhole's. While it carries nothing, the results are those of the native run.
    """

    type = "infiltration-basin"
    source = "Yaruta, Shevchuk and Tkachuk"
    series: ClassVar[dict[str, str]] = {
        **dict.fromkeys(("manhole_level", "level"), "m"),
        **dict.fromkeys(("inflow", "returned_flow", "seepage", "overflow"), "m3/s"),
    }

    area: float = quantity(100.0, unit="m2", gt=0, description="Area of the floor")
    seepage: float = quantity(
        1e-5, unit="m/s", ge=0, le=0.01, description="Rate of seepage through the floor, such as `36 mm/h`"
    )
    floor: float | None = quantity(
        None,
        unit="m",
        ge=0,
        description=(
            "Height of the floor above the node's invert. The default is the crown of the highest pipe. "
            "If the manhole is no deeper than its pipes, it is half of the depth, with a note"
        ),
    )
    depth: float | None = quantity(
        None,
        unit="m",
        gt=0,
        le=NO_RIM,
        description=(
            "Depth at which the basin overflows. By default it reaches the level at which the node floods"
        ),
    )
    sill: float = quantity(0.0, unit="m", ge=0, description="Height of the inlet's invert above the floor")
    inlet_diameter: float = quantity(
        0.3, unit="m", ge=0.01, le=5, description="Diameter of the opening from the manhole"
    )
    drain_diameter: float = quantity(
        0.05,
        unit="m",
        ge=0,
        le=2,
        description="Diameter of the orifice back to the manhole. With 0, no water returns",
    )

    @model_validator(mode="after")
    def _can_fill(self) -> Self:
        if self.sill >= (self.depth or math.inf):
            cause = f"the sill at {self.sill:g} m is not below the basin's depth of {self.depth:g} m"
            raise InputError(cause, fix="Lower `sill`: it is measured from the basin's floor.")
        return self

    def time_to_empty(self, level: float) -> float | None:
        """Calculate the time until 1% of the water is left, while the manhole's level is low.

        Args:
            level: The level above the floor at the start, in m.

        Returns:
            The time in seconds, or None if the basin never empties.
        """
        sink, root = self.seepage, 1 / (self.area * math.sqrt(_resistance(self.drain_diameter)))
        if not root:
            return level * (1 - EMPTY_SHARE) / sink if sink else None
        high, low = math.sqrt(level), math.sqrt(level * EMPTY_SHARE)
        slowing = sink / root * math.log((sink + root * high) / (sink + root * low)) if sink else 0.0
        return 2 / root * (high - low - slowing)

    def solve(
        self, inflow: Signal = 0.0, duration: float | None = None, manhole: Signal = -1.0
    ) -> StructureResult:
        """Solve the basin alone, starting empty.

        Args:
            inflow: The inflow in m3/s: a constant, a function of seconds, or `(times, flows)`.
            duration: The time to solve, in seconds. It is at most 31 days. By default it ends six hours
                after the last time in a table.
            manhole: The manhole's level above the basin's floor, in m, in the same forms.

        Returns:
            The figures and the time series.

        Raises:
            InputError: The inflow, the level or the duration is not valid.
        """
        supply, kinks = as_function(inflow, "inflow")
        outside, more_kinks = as_function(manhole, "manhole level", signed=True)
        area, top = self.area, self.depth or NO_RIM
        inlet, drain = _resistance(self.inlet_diameter), _resistance(self.drain_diameter)

        def balance(time: float, state: Sequence[float]) -> tuple[Sequence[float], Sequence[float]]:
            level, beside = max(state[0], 0.0), outside(time)
            head = max(beside - max(level, self.sill), 0.0)
            entering = supply(time) + self._fill(beside) * pipe_flow(head, inlet, INLET_KNEE)
            returned = pipe_flow(max(level - max(beside, 0.0), 0.0), drain, DRAIN_KNEE)
            seeping = area * min(self.seepage, level / LIMIT_LAG)
            gain = entering - returned - seeping
            kept = min(gain, area * (top - level) / LIMIT_LAG)
            return [kept / area], (beside, level, entering, returned, seeping, gain - kept)

        kinks += more_kinks
        duration = max(kinks, default=0.0) + 6 * HOUR if duration is None else duration
        return self.summarize(integrate(balance, [0.0], duration=duration, kinks=kinks, series=self.series))

    def build(self, site: Site) -> Self:
        basin, highest = self._add_tank(site)
        units, shut, bore = site.inp.units, (basin.floor or 0.0) + self.sill, self.inlet_diameter
        # At a surcharged node SWMM uses Newton's method, which jumps to and fro across a square root. So
        # no curve here bends downwards: they are straight, and each step's settings put them on the law.
        heads = sorted({0.0, *(head for head in rising(bore / 300, bore) if head < bore), bore, highest})
        falling = [(-1.0, 0.0), *((shut + head, _pump_flow(bore, head)) for head in heads)]
        points = [(depth / units.length, flow / units.flow) for depth, flow in falling]
        site.add_link("PUMPS", "inlet", "at", "basin", [site.add_curve("inlet", "PUMP4", points), "OFF"])
        site.add_slope("slope", "at", "basin")
        inlet = _conductance(0.0, _resistance(bore), INLET_KNEE)
        site.add_exchange("inlet-drowned", "basin", [(0, 0), (highest, highest * inlet)])
        if self.drain_diameter:
            resistance, floor = _resistance(self.drain_diameter), basin.floor or 0.0
            free = [(floor + level, flow) for level, flow in root_rating(resistance, DRAIN_KNEE, highest)]
            site.add_exchange("drain", "basin", [(-1.0, 0.0), *free], from_tank=True, by_depth=True)
            drowned = [(0, 0), (highest, highest * _conductance(0.0, resistance, DRAIN_KNEE))]
            site.add_exchange("drain-drowned", "basin", drowned, from_tank=True)
        return basin

    def build_native(self, site: Site) -> None:
        basin, highest = self._add_tank(site)
        shut, inlet = (basin.floor or 0.0) + self.sill, _resistance(self.inlet_diameter)
        site.keep_free_surface()
        rating = root_rating(inlet, INLET_KNEE, highest)
        site.add_rating("inlet", "at", "basin", rating, crest=site.node.invert + shut, one_way=True)
        site.open_with_level("inlet", "at", shut, shut + self.inlet_diameter)
        if self.drain_diameter:
            rating = root_rating(_resistance(self.drain_diameter), DRAIN_KNEE, highest)
            site.add_rating("drain", "basin", "at", rating, one_way=True)
        # One step's flow must not swing the two levels past each other.
        steepest = min(inlet * INLET_KNEE, _resistance(self.drain_diameter) * DRAIN_KNEE) ** -0.5
        site.limit_step(2 / (steepest * (1 / max(site.node.area, site.smallest_area) + 1 / basin.area)))

    def _add_tank(self, site: Site) -> tuple[Self, float]:
        """The basin as it is built, and a head that its openings never reach."""
        site.require("junction", "storage")
        node = site.node
        floor = node.crown if self.floor is None else self.floor
        if self.floor is None and node.depth - floor - self.sill < LEAST_HEADROOM:
            floor, units = max(node.depth - self.sill, 0.0) / 2, site.inp.units
            site.notices.append(
                f"'{node.name}' leaves no room above its pipes, so the basin's floor is put "
                f"{floor / units.length:.3g} {units.length_label} above its invert. The basin then fills "
                "before the pipes are full. To choose another height, set `floor`."
            )
        if node.depth - floor - self.sill < LEAST_HEADROOM:
            sill, rim = (with_unit(each, "m", site.inp.units) for each in (floor + self.sill, node.depth))
            raise InputError(
                f"its sill would be {sill} above the invert of '{node.name}', "
                f"which floods at {rim}, so it could not fill",
                fix="Lower `floor` or `sill`, or give the manhole its real depth.",
            )
        depth = self.depth or node.depth - floor
        site.add_tank("basin", floor=node.invert + floor, depth=depth, area=self.area, seepage=self.seepage)
        built = self.changed(floor=floor, depth=depth, area=site.nodes["basin"].area)
        return built, max(depth, node.depth) + 10

    def control(self, live: Live) -> Step:
        return _control(self, live)

    def datums(self, live: Live) -> list[Datum]:
        own = ("peak_manhole_level", "peak_level", "depth", "sill")
        return [
            Datum("the basin's floor", live.invert("basin"), own),
            Datum(f"the invert of '{self.at}'", live.invert("at"), ("floor",)),
        ]

    def _fill(self, manhole: float) -> float:
        return min(max((manhole - self.sill) / self.inlet_diameter, 0.0), 1.0)

    def summarize(self, record: Record) -> StructureResult:
        result = peaks_and_volumes(self.type, record, self.series, "_flow")
        left, emptied = record.last("level"), record.time_to_fall("level")
        result.add("peak_volume", self.area * record.peak("level"), "m3")
        result.add("final_volume", self.area * left, "m3")
        result.add("time_to_empty", emptied, "s")
        if emptied is None and left > LEAST_LEVEL:
            rest = self.time_to_empty(left)
            outlook = "It cannot empty." if rest is None else f"It needs at least {rest / HOUR:.2g} h more."
            held = record.shown(self.area * left, "m3")
            result.warnings.append(f"The basin still holds {held} at the end. {outlook}")
        if (spilt := record.total("overflow")) > 1e-3:
            result.warnings.append(
                f"The basin overflows and loses {record.shown(spilt, 'm3')}. Enlarge `area` or `depth`."
            )
        if _is_spike(result.time, result.series["inflow"][1]) and record.peak("inflow") > 1e-3:
            result.warnings.append(
                f"`peak_inflow` lasts for one routing step, at {record.peak_time('inflow'):g} s. It comes "
                "from a jump in the manhole's level, so do not design for it. Try SURCHARGE_METHOD SLOT."
            )
        return result


def _is_spike(times: Array, flows: Array) -> bool:
    """Whether the peak is over twice the flow just before and after it. Thinned samples lie far apart."""
    at = int(flows.argmax())
    return (
        0 < at < len(flows) - 1
        and times[at + 1] - times[at] <= SHORTEST_STEP
        and flows[at] > 2 * max(flows[at - 1], flows[at + 1])
    )


def _inlet_split(bore: float) -> Callable[[float, float], tuple[float, float, float]]:
    """Share the inlet's flow between its pump, which follows the manhole's level, and its rating.

    From the manhole's and the basin's level above the sill, the function gives the pump's setting, the
    rating's flow per metre of head, and dQ/dH of the two together.
    """
    resistance = _resistance(bore)

    def split(wetted: float, level: float) -> tuple[float, float, float]:
        if wetted <= 0.0 and level <= 0.0:
            return 1.0, 0.0, 0.0
        if wetted <= level:  # ready for the manhole to rise as far above the basin as it now lies below
            ready = min(level / bore, 1.0) * _conductance(level - wetted, resistance, INLET_KNEE)
            return 0.0, ready, ready if level - wetted < INLET_KNEE else 0.0
        head = wetted - level if level > 0.0 else wetted
        flow = min(wetted / bore, 1.0) * pipe_flow(head, resistance, INLET_KNEE)
        if wetted >= bore:
            return 0.0, flow / (wetted - level), flow / head
        rated = level / wetted if level > 0.0 else 0.0
        falling = (1 - rated) * flow / _pump_flow(bore, wetted)
        return falling, rated * flow / head, flow / head + flow / wetted

    return split


def _drain(
    basin: InfiltrationBasin, live: Live
) -> tuple[Reading, Callable[[float, float], tuple[float, float]]]:
    """Reads the drain's flow, and sets it for the manhole's and the basin's level above the floor.

    The setter gives the flow per metre of head: as the basin feels it, and as the manhole does.
    """
    if not basin.drain_diameter:
        return lambda: 0.0, lambda beside, level: (0.0, 0.0)
    falling, drowned = live.flow("drain"), live.flow("drain-drowned")
    open_falling, open_drowned = live.opening_setter("drain"), live.opening_setter("drain-drowned")
    resistance = _resistance(basin.drain_diameter)
    widest = _conductance(0.0, resistance, DRAIN_KNEE)

    def set_drain(beside: float, level: float) -> tuple[float, float]:
        head = level - beside if beside > 0.0 else level
        own = _conductance(head, resistance, DRAIN_KNEE) if head > EMPTY else 0.0
        felt = own if beside > 0.0 else 0.0
        open_falling(1.0 if own and not felt else 0.0)
        open_drowned(felt / widest)
        return own, felt

    return lambda: falling() + drowned(), set_drain


def _control(basin: InfiltrationBasin, live: Live) -> Step:
    manhole, depth, floor = live.head("at"), live.depth("basin"), live.invert("basin")
    falling, drowned = live.flow("inlet"), live.flow("inlet-drowned")
    open_falling, open_drowned = live.opening_setter("inlet"), live.opening_setter("inlet-drowned")
    seepage, overflow = live.seepage("basin"), live.overflow("basin")
    set_slope, limit_step = live.slope_setter("slope"), live.step_limiter()
    split, (returned, set_drain) = _inlet_split(basin.inlet_diameter), _drain(basin, live)
    widest = _conductance(0.0, _resistance(basin.inlet_diameter), INLET_KNEE)
    sill, area, node_area = basin.sill, basin.area, live.area("at")
    surcharged = live.surcharge_level("at") - floor
    resting, old_beside, old_level, rise = False, manhole() - floor, depth(), 0.0
    old_gain, largest, climbed = 0.0, 0.0, 0

    def step(time: float, length: float) -> tuple[float, ...]:
        nonlocal resting, old_beside, old_level, rise, old_gain, largest, climbed
        beside, level = manhole() - floor, depth()
        idle = beside <= sill and level <= EMPTY
        if idle and resting:
            # SWMM's trial levels overshoot, so a dry inlet is shut until a steady rise is about to reach it.
            climbed = climbed + 1 if beside > old_beside else 0
            open_falling(1.0 if climbed >= STEADY_RISE and 3 * beside - 2 * old_beside > sill else 0.0)
            old_beside = beside
            return beside, level, 0.0, 0.0, 0.0, 0.0
        entering, leaving = falling() + drowned(), returned()
        values = (beside, level, entering, leaving, seepage(), overflow())
        change, old_gain, largest = (
            abs(entering - leaving - old_gain),
            entering - leaving,
            max(largest, entering),
        )
        # The openings are set for the end of the step. A surcharged level jumps, so its rise is smoothed.
        rise = 0.0 if resting or idle else rise + 0.25 * ((beside - old_beside) / length - rise)
        resting, old_beside, growth, old_level = idle, beside, level - old_level, level
        beside, level = beside + rise * length, 0.0 if idle else max(level + growth, 0.5 * level)

        share, filling, inlet_slope = split(beside - sill, level - sill)
        emptying, felt = set_drain(beside, level)
        open_falling(0.0 if idle else share)
        open_drowned(min(filling / widest, 1.0))
        set_slope(TOLD_SLOPE * (filling + felt))
        # One step's flow must not swing the two levels past each other.
        pace = (inlet_slope + emptying) / area
        pace = min(max(pace, 2 * abs(growth) / (length * DRAIN_KNEE)), BASIN_STEPS * pace)
        if old_beside <= surcharged:
            pace += 0.5 * (inlet_slope + felt) / node_area
        elif beside < level:  # the slope of an inlet that is only ready must not act as a large surface
            pace = max(pace, 0.5 * filling / node_area)
        # Nor may it change much what the openings were set for, or skip the start and end of the seepage.
        pace = max(pace, abs(growth) / (length * max(0.2 * level, DRAIN_KNEE)))
        if largest:
            pace = max(pace, min(change / (length * LARGEST_CHANGE * largest), 1 / SHORTEST_STEP))
        limit_step(1 / pace if pace and not idle else math.inf)
        return values

    return step
