"""A block treatment plant for storm water, with a bypass pipe and no flow regulator.

In a model it is four tanks, between which pumps impose the flows of `plant_flows`.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import Annotated, Any, ClassVar, Self, TypeVar

from pydantic import BeforeValidator, Field, model_validator

from swmmext.declare import quantity
from swmmext.errors import InputError, suggest
from swmmext.inp.clock import routing_step
from swmmext.inp.document import fold
from swmmext.rain.plane import PAPER_STORM, DesignStorm
from swmmext.structures.base import STRUCTURES, Step, Structure, peaks_and_volumes
from swmmext.structures.exchange import both_ways, lent_surface
from swmmext.structures.live import Live
from swmmext.structures.pace import MEMORY, Pace, missed_jump
from swmmext.structures.pipes import Pipe, pipe_flow, rising, root_rating, smallest_knee
from swmmext.structures.plant_flows import HELD, KNEE, implicit_step, outlet_flow
from swmmext.structures.record import Record, with_unit
from swmmext.structures.result import Datum, StructureResult
from swmmext.structures.site import Site
from swmmext.structures.stages import outfall_stages
from swmmext.structures.standalone import LIMIT_LAG, Signal, as_function, integrate, smallest_size
from swmmext.units import HOUR, parse_quantity

USUAL_HEIGHT = 5.0
TANKS = ("at", "first-chamber", "second-chamber", "control-well")
SHORTEST_STEP, SHORTEST_URGENT = 1.0, 0.05  # s
LARGEST_CHANGE = 0.01  # of the flows, in one step
LARGEST_RISE = 0.5  # m in the inlet well, from a jump of the inflow that lasts one step
LARGEST_KNEE = 0.008  # m: an exported step is capped so that no rating needs to be linear above this head
FREEBOARD = 1.0  # m of default wall above the highest tailwater

Plant = TypeVar("Plant", bound="BypassPlant")


def _share(value: Any) -> Any:
    share = parse_quantity(value, "ratio") if isinstance(value, str) else value
    if isinstance(share, int | float) and not 0 <= share <= 1:
        raise InputError(f"{value} is not a share from 0 to 1", fix="Write 80% or 0.8.")
    return share


def _shares(given: Any) -> Any:
    """Checked before the union, so that a fault is told once and not for each of its forms."""
    return (
        {name: _share(value) for name, value in given.items()} if isinstance(given, dict) else _share(given)
    )


Share = Annotated[float, Field(ge=0, le=1)]


@STRUCTURES.register
class BypassPlant(Structure):
    """An inlet well, two chambers and a control well in a row, and a bypass from well to well.

    Levels are from the common floor. Each pipe carries sign(dz) sqrt(|dz|/S), and the flow through
    the passage between the chambers is the treated flow. The defaults are the paper's 30 L/s plant.

    With a free end, the outlet's flow is linear in the control well's level z up to its crown, and that
    of a full pipe above. The paper stops there. Here a tailwater t above the middle m of the stream at
    the exit multiplies the flow by sqrt((z - t)/(z - m)), and a higher one reverses it unless the
    outfall has a flap gate.

    In a model it shortens the routing step at the start, and so that its flows change by at most 1% in a
    step. The shortest step is 1 s, or 0.05 s after a jump of inflow that would fill the inlet well at once.
    The reported inflow leaves out the water that stays in the incoming pipe. In an export, the pipes are
    linear below a head of at most 8 mm.
    """

    type = "bypass-plant"
    source = "Zhuk and Pavlyshyn"
    in_line = True
    series: ClassVar[dict[str, str]] = {
        **dict.fromkeys(("inlet_level", "first_chamber_level", "second_chamber_level", "control_level"), "m"),
        **dict.fromkeys(("inflow", "treated_flow", "bypassed_flow", "outflow", "overflow"), "m3/s"),
    }

    rating: float = quantity(
        0.03,
        unit="m3/s",
        gt=0,
        description="The rated flow of the treatment. A larger treated flow gives a warning",
    )
    inlet_well: float = quantity(2.0, unit="m", gt=0, le=100, description="Diameter of the inlet well")
    first_chamber: float = quantity(10.0, unit="m2", gt=0, description="Area of the first chamber")
    second_chamber: float = quantity(10.0, unit="m2", gt=0, description="Area of the second chamber")
    control_well: float = quantity(2.0, unit="m", gt=0, le=100, description="Diameter of the control well")
    height: float | None = quantity(
        None,
        unit="m",
        gt=0,
        le=100,
        description=(
            "Height of the walls. At a junction the default is its depth in SWMM, which reaches at least "
            "its highest link. Otherwise it is 5 m, raised above the incoming pipe and the tailwater"
        ),
    )
    feed: Pipe = Field(
        default=Pipe(diameter=0.15, length=2, loss=4),
        description="The pipe from the inlet well to the first chamber",
    )
    passage: Pipe = Field(
        default=Pipe(diameter=0.3, length=0, loss=5),
        description="The pipe between the chambers. It carries the treated flow",
    )
    return_pipe: Pipe = Field(
        default=Pipe(diameter=0.15, length=2, loss=3),
        description="The pipe from the second chamber to the control well",
    )
    bypass: Pipe = Field(
        default=Pipe(diameter=0.21, length=20, loss=1.5),
        description="The pipe from the inlet well to the control well",
    )
    outlet: Pipe = Field(
        default=Pipe(diameter=0.3, length=10, loss=1.5), description="The pipe that leaves the control well"
    )
    feed_height: float = quantity(
        0.1,
        unit="m",
        ge=0,
        description="Height of the feed's invert above the floor. The bypass starts at the feed's crown",
    )
    outlet_drop: float = quantity(0.2, unit="m", ge=0, le=100, description="Fall of the outlet pipe")
    removal: Annotated[Share | dict[str, Share], BeforeValidator(_shares)] = Field(
        default=0.0,
        description=(
            "The share of pollutants that is removed from the treated flow: `80%` for all, or by name as "
            "in `{TSS: 80%, Lead: 50%}`"
        ),
    )
    reference_volume: float | None = quantity(
        None,
        unit="m3",
        gt=0,
        description=(
            "The volume by which `k_reg` is divided. The default is the inflow's volume, or Qr tr when "
            "the plant is solved alone under a `DesignStorm`"
        ),
    )

    @model_validator(mode="after")
    def _bypass_is_inside(self) -> Self:
        if self.bypass_top > (self.height or math.inf):
            cause = f"the bypass reaches {self.bypass_top:g} m, above the walls of {self.height:g} m"
            raise InputError(cause, fix="Raise `height`, or lower `feed_height` or the pipes' diameters.")
        return self

    @property
    def sill(self) -> float:
        """The level above the floor at which the bypass starts to run, in m."""
        return self.feed_height + self.feed.diameter

    @property
    def bypass_top(self) -> float:
        """The height of the bypass's crown above the floor, in m."""
        return self.sill + self.bypass.diameter

    @property
    def wall(self) -> float:
        """The height of the walls, in m: `height`, or else its default outside a model."""
        return self.height or max(USUAL_HEIGHT, self.bypass_top)

    @property
    def areas(self) -> tuple[float, float, float, float]:
        """The areas of the inlet well, the two chambers and the control well, in m2."""
        inlet, control = (math.pi * well**2 / 4 for well in (self.inlet_well, self.control_well))
        return inlet, self.first_chamber, self.second_chamber, control

    @property
    def pipes(self) -> tuple[Pipe, Pipe, Pipe, Pipe, Pipe]:
        """The feed, the passage, the return pipe, the bypass and the outlet."""
        return self.feed, self.passage, self.return_pipe, self.bypass, self.outlet

    def free_outflow(self, level: float) -> float:
        """Calculate the outlet's flow with no tailwater.

        It is linear up to the crown, and that of a full pipe above.

        Args:
            level: The control well's level above the floor, in m.

        Returns:
            The flow, in m3/s.
        """
        return outlet_flow(self)(level, -math.inf)[0]

    def solve(
        self, inflow: Signal | None = None, duration: float | None = None, tailwater: Signal | None = None
    ) -> StructureResult:
        """Solve the plant alone, starting empty or at the tailwater's level.

        Args:
            inflow: The inflow in m3/s: a constant, a function of seconds, or `(times, flows)`. It may be a
                `DesignStorm`. The default is the paper's storm.
            duration: The time to solve, in seconds. It is at most 31 days. By default it ends an hour after
                the inflow's last point.
            tailwater: The level behind the outlet above the plant's floor, in m, in the same forms. By
                default the outlet is free.

        Returns:
            The figures and the time series.

        Raises:
            InputError: The inflow or the duration is not valid.
        """
        inflow = PAPER_STORM if inflow is None else inflow
        supply, kinks = as_function(inflow, "inflow")
        behind, tide_kinks = as_function(
            -self.outlet_drop if tailwater is None else tailwater, "tailwater", signed=True
        )
        areas, wall, sill, bore = self.areas, self.wall, self.sill, self.bypass.diameter
        feed, passage, back, bypass = (pipe.resistance for pipe in self.pipes[:4])
        outlet = outlet_flow(self)

        def balance(time: float, levels: Sequence[float]) -> tuple[list[float], tuple[float, ...]]:
            inlet, first, second, control = levels
            entering, outside = supply(time), behind(time)
            fed = pipe_flow(inlet - first, feed, KNEE)
            treated = pipe_flow(first - second, passage, KNEE)
            returned = pipe_flow(second - control, back, KNEE)
            fill = min(max((max(inlet, control) - sill) / bore, 0.0), 1.0)
            bypassed = fill * pipe_flow(inlet - control, bypass, KNEE)
            leaving = outlet(control, outside)[0]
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
        """Find the smallest bypass that keeps the treated flow within `rating` in several rains.

        Args:
            storm: The design storm. The default is the paper's.
            durations: The rains' durations, as multiples of the time of concentration.
            within: The smallest and the largest diameter to try, in m.

        Returns:
            The diameter, in m.

        Raises:
            InputError: No diameter in that range is enough, or there is no duration.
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
        return _build(self, site, native=False)

    def build_native(self, site: Site) -> None:
        _build(self, site, native=True)

    def control(self, live: Live) -> Step:
        return _control(self, live)

    def datums(self, live: Live) -> list[Datum]:
        levels = (f"peak_{name}" for name, unit in self.series.items() if unit == "m")
        return [Datum("the plant's floor", live.invert("at"), (*levels, "height", "feed_height"))]

    def summarize(self, record: Record) -> StructureResult:
        """Calculate the peaks, the net volumes, the loads and `k_reg`.

        `k_reg` is the area of both chambers, times the first chamber's peak level minus the second
        chamber's initial level, divided by `reference_volume`.

        Args:
            record: The values that the structure returned at every step.

        Returns:
            The result.
        """
        result = peaks_and_volumes(self.type, record, self.series, "_flow")
        held = record.peak("first_chamber_level") - record.first("second_chamber_level")
        reference = self.reference_volume or record.forward("inflow")
        result.add(
            "k_reg", (self.first_chamber + self.second_chamber) * held / reference if reference else None
        )
        for name, unit in record.units.items():
            if name not in self.series:
                result.add(name, record.total(name), unit.removesuffix("/s"))
        result.warnings += missed_jump(record, self.areas[0] * max(record.peak("inlet_level"), self.sill))
        if (treated := record.peak("treated_flow")) > 1.005 * self.rating:
            result.warnings.append(
                f"The treated flow reaches {record.shown(treated, 'm3/s')}, {treated / self.rating:.0%} of "
                "the plant's rating. A wider bypass lowers it."
            )
        if (spilt := record.total("overflow")) > 1e-3:
            result.warnings.append(
                f"The plant overflows its {record.shown(self.wall, 'm')} walls and loses "
                f"{record.shown(spilt, 'm3')}, under an inflow of up to "
                f"{record.shown(record.peak('inflow'), 'm3/s')}. Widen its bypass and outlet, or raise "
                "`height`."
            )
        return result


def _build(plant: Plant, site: Site, *, native: bool) -> Plant:
    tailwater, floor = outfall_stages(site), site.node.invert
    behind = tailwater.first - floor if tailwater else 0.0
    height = plant.height or _fitting_height(plant, site, tailwater.highest - floor if tailwater else 0.0)
    if behind >= height and not site.node.flap_gate:
        water, walls = (with_unit(each, "m", site.inp.units) for each in (behind, height))
        cause = f"the tailwater is {water} above its floor, over its walls of {walls}"
        raise InputError(cause, fix="Raise `height`, or give the outfall a flap gate.")
    initial = min(site.node.initial if tailwater is None or site.node.flap_gate else max(behind, 0.0), height)
    site.split(area=plant.areas[0], depth=height, initial=initial)
    outlet = site.nodes["outlet"]
    if outlet.kind == "outfall":
        outlet.invert -= plant.outlet_drop
        outlet.initial = max(tailwater.first - outlet.invert, 0.0) if tailwater else 0.0
    for name, area in zip(TANKS[1:], plant.areas[1:], strict=True):
        site.add_tank(name, floor=floor, depth=height, area=area, initial=initial)
    inlet, first, second, control = (site.nodes[name].area for name in TANKS)
    plant = plant.changed(
        height=height,
        removal=_removals(plant, site),
        inlet_well=math.sqrt(4 * inlet / math.pi),
        first_chamber=first,
        second_chamber=second,
        control_well=math.sqrt(4 * control / math.pi),
    )
    if native:
        _add_ratings(plant, site)
    else:
        _add_pumps(plant, site, tailwater is not None and not site.node.flap_gate)
    return plant


def _fitting_height(plant: BypassPlant, site: Site, tailwater: float) -> float:
    if site.node.kind != "outfall" and site.node.depth >= plant.bypass_top:
        return site.node.depth
    return max(plant.wall, site.node.crown, tailwater + FREEBOARD)


def _removals(plant: BypassPlant, site: Site) -> dict[str, float]:
    if not isinstance(plant.removal, dict):
        if site.pollutants and not plant.removal:
            site.notices.append("it removes no pollutant, because `removal` is 0.")
        elif plant.removal and not site.pollutants:
            site.notices.append("`removal` has no effect, because the model routes no pollutant.")
        return dict.fromkeys(site.pollutants, plant.removal)
    declared = {row.keyword(0): row.name for row in site.inp.rows("POLLUTANTS")}
    for name in plant.removal:
        if fold(name) not in declared:
            fix = suggest(name, declared.values()) or "Add it to [POLLUTANTS]."
            raise InputError(
                f"`removal` names the pollutant '{name}', which the model does not have", fix=fix
            )
    shares = {fold(name): share for name, share in plant.removal.items()}
    return {name: shares.get(fold(name), 0.0) for name in site.pollutants}


def _treated(plant: BypassPlant) -> dict[str, float]:
    shares = plant.removal if isinstance(plant.removal, dict) else {}
    return {name: share for name, share in shares.items() if share > 0}


def _add_pumps(plant: BypassPlant, site: Site, tide_enters: bool) -> None:
    # In the order of the flow, so that each pump can take what those before it have brought.
    site.add_flow("feed", "at", "first-chamber")
    site.add_flow("bypass", "at", "control-well")
    if _treated(plant):
        # In a tank SWMM would treat what is stored and what flows back too. A node that holds
        # nothing treats just what passes.
        site.add_junction("filter", invert=site.node.invert, depth=plant.wall)
        site.add_flow("passage", "first-chamber", "filter")
        site.add_link("PUMPS", "filtered", "filter", "second-chamber", ["*", "ON"])
        _add_removal(plant, site, "filter")
    else:
        site.add_flow("passage", "first-chamber", "second-chamber")
    site.add_flow("return", "second-chamber", "control-well")
    site.add_flow("outflow", "control-well", "outlet")
    if site.node.kind != "outfall" and not site.nodes["outlet"].pumped:
        site.add_flow("outflow-back", "outlet", "control-well")
    elif tide_enters:  # SWMM allows an outfall one link
        site.add_outfall("intake", invert=site.nodes["outlet"].invert)
        site.add_flow("outflow-back", "intake", "control-well")
    site.add_flow("return-back", "control-well", "second-chamber")
    site.add_flow("passage-back", "second-chamber", "first-chamber")
    site.add_flow("feed-back", "first-chamber", "at")
    site.add_flow("bypass-back", "control-well", "at")


def _add_removal(plant: BypassPlant, site: Site, node: str) -> None:
    for pollutant, share in _treated(plant).items():
        site.add_row("TREATMENT", [site.full_name(node), pollutant, "R", "=", f"{share:.9f}"])


def _add_ratings(plant: BypassPlant, site: Site) -> None:
    area = {name: node.area or math.inf for name, node in site.nodes.items()}
    pipes = {
        "feed": (plant.feed, "at", "first-chamber"),
        "passage": (plant.passage, "first-chamber", "second-chamber"),
        "return": (plant.return_pipe, "second-chamber", "control-well"),
        "bypass": (plant.bypass, "at", "control-well"),
    }
    knees = {
        name: smallest_knee(pipe.resistance, 1.0, area[start], area[end])
        for name, (pipe, start, end) in pipes.items()
    }
    steepest = max(*knees.values(), smallest_knee(plant.outlet.resistance, 1.0, area["control-well"]))
    site.limit_step(math.sqrt(LARGEST_KNEE / steepest))
    step = min(site.longest_step, routing_step(site.inp))
    for name, (pipe, start, end) in pipes.items():
        site.add_rating(name, start, end, root_rating(pipe.resistance, knees[name] * step**2, plant.wall))
    _add_removal(plant, site, "second-chamber")
    levels = [0.0, *rising(plant.outlet.diameter, plant.wall + 100.0)]
    outflows = [(level, plant.free_outflow(level)) for level in levels]
    site.add_rating("outflow", "control-well", "outlet", outflows)
    site.open_with_level("bypass", "at", plant.sill, plant.bypass_top)
    site.notices.append(
        "a control rule opens its bypass, a drowned outlet is approximate, and removal acts on the whole "
        "second chamber."
    )


def _control(plant: BypassPlant, live: Live) -> Step:
    inlet_level, first_level, second_level, control_level = map(live.depth, TANKS)
    overflows = [live.overflow(tank) for tank in TANKS]
    backflow, in_network = live.has("outflow-back"), live.area("outlet") < math.inf
    (read_fed, feed), (read_passed, pass_on), (read_returned, give_back), (read_bypassed, bypass) = (
        both_ways(live, pipe) for pipe in ("feed", "passage", "return", "bypass")
    )
    read_leaving, let_out = both_ways(live, "outflow", gated=not backflow)
    inlet_gain, outlet_gain, outside = live.net_inflow("at"), live.net_inflow("outlet"), live.head("outlet")
    inlet_overflow, outlet_overflow = overflows[0], live.overflow("outlet")
    floor, brim, outlet_floor = live.invert("at"), plant.wall - 1e-6, live.invert("outlet")
    inlet_area, first_area, second_area, control_area = plant.areas
    inlet_surface, outlet_surface = lent_surface(inlet_area), lent_surface(live.area("outlet"))
    solve, loads = implicit_step(plant, backflow, live), _loads(plant, live)
    pace = Pace(live, SHORTEST_STEP, LARGEST_CHANGE)
    # Changes of a trickle matter no more than those of the flow at which the bypass starts.
    notable = min(plant.rating, 2 * math.sqrt(plant.sill / sum(pipe.resistance for pipe in plant.pipes[:3])))
    before, jump = (0.0, 0.0, 0.0, 0.0), 0.0

    def step(time: float, length: float) -> tuple[float, ...]:
        nonlocal before, jump
        inlet, first, second, control = inlet_level(), first_level(), second_level(), control_level()
        fed, treated, returned = read_fed(), read_passed(), read_returned()
        around, out, gain, behind = read_bypassed(), read_leaving(), inlet_gain(), outside()
        spilt = sum(overflow() for overflow in overflows) if inlet > brim or control > brim else 0.0
        surface, lent = inlet_surface(inlet, gain, inlet_overflow() if spilt else 0.0, length)
        entering = gain + fed + around

        old_entering, old_treated, old_around, old_out = before
        before = (entering, treated, around, out)
        change = max(abs(entering - old_entering), abs(around - old_around), abs(out - old_out))
        size = max(abs(entering), abs(out), notable)
        if (own := abs(treated - old_treated) * size / max(treated, notable)) > change:
            change = own
        # The inflow is a step old. If it jumps, a small well must not fill before the plant can answer.
        jump = max(abs(entering - old_entering), jump * MEMORY / (MEMORY + length))
        urgent = max(LARGEST_RISE * inlet_area / jump, SHORTEST_URGENT) if jump else math.inf
        ahead = pace.next_step(change, size, length, urgent)

        half, behind_area, behind_gain = 0.5 * ahead, HELD, 0.0
        if in_network:
            behind_gain = outlet_gain()
            if overflow := outlet_overflow():
                behind_gain = 0.0
            else:
                behind_area, _ = outlet_surface(behind - outlet_floor, behind_gain, overflow, length)
        flows = solve(
            inlet + half * gain / surface,
            first + half * (fed - treated) / first_area,
            second + half * (treated - returned) / second_area,
            control + half * (returned + around - out) / control_area,
            behind - floor + half * behind_gain / behind_area,
            ahead,
            surface,
            entering,
            behind_area,
            behind_gain - out,
        )
        feed(flows[0])
        pass_on(flows[1])
        give_back(flows[2])
        bypass(flows[3])
        let_out(flows[4])
        values = (inlet, first, second, control, entering - lent, treated, around, out, spilt)
        return values + loads(treated, around, out) if loads else values

    return step


def _loads(plant: BypassPlant, live: Live) -> Callable[[float, float, float], tuple[float, ...]] | None:
    """Adds a series per pollutant and path, and gives their values for the three flows."""
    if not live.pollutants:
        return None
    for name, unit in live.pollutants.items():
        for path in ("treated", "removed", "bypassed", "discharged"):
            live.series[f"{path}_load.{name}"] = f"{unit}/s"
    shares = list(enumerate(_treated(plant).get(name, 0.0) for name in live.pollutants))
    in_passage, in_bypass, in_outlet = map(live.concentrations, ("passage", "bypass", "outflow"))
    in_bypass_back = live.concentrations("bypass-back")
    in_outlet_back = live.concentrations("outflow-back") if live.has("outflow-back") else in_outlet
    if live.treats("outlet"):
        in_outlet = live.node_concentrations("outlet")

    def loads(treated: float, bypassed: float, leaving: float) -> tuple[float, ...]:
        values: tuple[float, ...] = ()
        raw, treated = in_passage(), max(treated, 0.0)
        around = in_bypass_back() if bypassed < 0.0 else in_bypass()
        out = in_outlet_back() if leaving < 0.0 else in_outlet()
        for index, share in shares:
            load = treated * raw[index]
            values += (load, load * share, bypassed * around[index], leaving * out[index])
        return values

    return loads
