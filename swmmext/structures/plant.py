"""A block treatment plant for storm water, with a bypass pipe and no flow regulator.

In a model it is four tanks, joined by links with square-root ratings.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import Annotated, Any, ClassVar, Self, TypeVar

from pydantic import BeforeValidator, Field, model_validator

from swmmext.declare import quantity
from swmmext.errors import InputError, suggest
from swmmext.inp.clock import routing_step
from swmmext.inp.document import fold
from swmmext.structures.base import STRUCTURES, Step, Structure, peaks_and_volumes
from swmmext.structures.live import Live
from swmmext.structures.pipes import Pipe, pipe_flow, rising, root_rating, smallest_knee
from swmmext.structures.record import Record
from swmmext.structures.result import StructureResult
from swmmext.structures.site import Site
from swmmext.structures.stages import outfall_stages
from swmmext.structures.standalone import LIMIT_LAG, Signal, as_function, integrate, smallest_size
from swmmext.structures.storm import PAPER_STORM, DesignStorm
from swmmext.units import HOUR, parse_quantity

USUAL_HEIGHT = 5.0
KNEE = 1e-6  # m of head below which a pipe's flow is linear when the plant is solved alone
TANKS = ("at", "first-chamber", "second-chamber", "control-well")
LARGEST_KNEE = 0.008  # m: the step is capped so that no rating needs to be linear above this head
FREEBOARD = 1.0  # m of default wall above the highest tailwater

Plant = TypeVar("Plant", bound="BypassPlant")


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
        drowning = _drowning(self, KNEE)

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
        return _build(self, site, native=False)

    def build_native(self, site: Site) -> None:
        _build(self, site, native=True)

    def control(self, live: Live) -> Step:
        return _control(self, live)

    def summarize(self, record: Record) -> StructureResult:
        result = peaks_and_volumes(self.type, record, self.series, "_flow")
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


def _drowning(plant: BypassPlant, knee: float) -> Callable[[float, float], float]:
    """The share of its free flow that the outlet passes, given the levels at its two ends.

    The lower level counts once it is above the middle of the stream at the exit. A full pipe then
    carries sqrt(difference of levels / S), and the flow passes smoothly through zero.
    """
    drop, diameter, sqrt = plant.outlet_drop, plant.outlet.diameter, math.sqrt

    def share(inside: float, outside: float) -> float:
        high, low = (inside, outside) if inside > outside else (outside, inside)
        middle = 0.5 * (high if high < diameter else diameter) - drop
        if low <= middle or high <= 0.0:
            return 1.0
        head, free_head = high - low, high - middle
        least = knee if knee < free_head else free_head
        return head / sqrt(free_head * (head if head > least else least))

    return share


def _build(plant: Plant, site: Site, *, native: bool) -> Plant:
    tailwater, floor = outfall_stages(site), site.node.invert
    behind = tailwater.first - floor if tailwater else 0.0
    height = plant.height or _fitting_height(plant, site, tailwater.highest - floor if tailwater else 0.0)
    if behind >= height and not site.node.flap_gate:
        cause = f"the water outside stands {behind:.3g} m above its floor, over its walls of {height:g} m"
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
    _add_pipes(plant, site, native)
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
            raise InputError(f"`removal` names the pollutant '{name}', which the model lacks", fix=fix)
    shares = {fold(name): share for name, share in plant.removal.items()}
    return {name: shares.get(fold(name), 0.0) for name in site.pollutants}


def _treated(plant: BypassPlant) -> dict[str, float]:
    shares = plant.removal if isinstance(plant.removal, dict) else {}
    return {name: share for name, share in shares.items() if share > 0}


def _add_pipes(plant: BypassPlant, site: Site, native: bool) -> None:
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
        if name == "passage" and _treated(plant) and not native:
            # In a tank SWMM would treat what is stored and what flows back too. A node that holds
            # nothing treats just what passes, and can only be passed by pumps.
            site.add_junction("filter", invert=site.node.invert, depth=plant.wall)
            site.add_flow("passage", start, "filter")
            site.add_link("PUMPS", "filtered", "filter", end, ["*", "ON"])
            site.add_flow("passage-back", end, start)
        else:
            site.add_rating(name, start, end, root_rating(pipe.resistance, knees[name] * step**2, plant.wall))
    for pollutant, share in _treated(plant).items():
        node = site.full_name("second-chamber" if native else "filter")
        site.add_row("TREATMENT", [node, pollutant, "R", "=", f"{share:.9f}"])
    levels = [0.0, *rising(plant.outlet.diameter, plant.wall + 100.0)]
    outflows = [(level, plant.free_outflow(level)) for level in levels]
    site.add_rating("outflow", "control-well", "outlet", outflows, by_depth=not native)
    if native:
        site.open_with_level("bypass", "at", plant.sill, plant.bypass_top)
        site.notices.append(
            "a control rule opens its bypass, a drowned outlet is approximate, and removal acts on the whole "
            "second chamber."
        )


def _control(plant: BypassPlant, live: Live) -> Step:
    inlet_level, first_level, second_level, control_level = map(live.depth, TANKS)
    overflows = [live.overflow(tank) for tank in TANKS]
    fed, passed, bypassed, leaving = map(live.flow, ("feed", "passage", "bypass", "outflow"))
    gain, outside = live.net_inflow("at"), live.head("outlet")
    open_bypass, open_outlet = live.opening_setter("bypass"), live.opening_setter("outflow")
    floor, sill, bore, brim = live.invert("at"), plant.sill, plant.bypass.diameter, plant.wall - 1e-6
    inlet_area, first_area, second_area, control_area = plant.areas
    lent, inlet_overflow = _lent_flow(inlet_area), overflows[0]
    share = _drowning(
        plant, smallest_knee(plant.outlet.resistance, live.routing_step, control_area, control_area)
    )
    drive = _pumped_passage(
        plant, live, smallest_knee(plant.passage.resistance, live.routing_step, first_area, second_area)
    )
    loads = _loads(plant, live)

    def step(time: float, length: float) -> tuple[float, ...]:
        inlet, first, second, control = inlet_level(), first_level(), second_level(), control_level()
        highest = inlet if inlet > control else control
        fill = (highest - sill) / bore
        open_bypass(0.0 if fill < 0.0 else fill if fill < 1.0 else 1.0)
        passing = share(control, outside() - floor)
        open_outlet(passing if passing < 1.0 else 1.0)
        forward, around, out = passed(), bypassed(), leaving()
        treated = forward - drive(first - second) if drive else forward
        spilt = sum(overflow() for overflow in overflows) if highest > brim else 0.0
        net = gain()
        inflow = net + fed() + around - lent(inlet, net, inlet_overflow() if spilt else 0.0, length)
        values = (inlet, first, second, control, inflow, treated, around, out, spilt)
        return values + loads(forward, around, out) if loads else values

    return step


def _pumped_passage(plant: BypassPlant, live: Live, knee: float) -> Callable[[float], float] | None:
    """Sets the passage's pumps for a head, and returns the flow that last went backwards."""
    if not _treated(plant):
        return None
    set_forward, set_back = live.flow_setter("passage"), live.flow_setter("passage-back")
    back, resistance = live.flow("passage-back"), plant.passage.resistance
    flow = -back()

    def drive(head: float) -> float:
        nonlocal flow
        was_back, flow = (back() if flow < 0.0 else 0.0), pipe_flow(head, resistance, knee)
        set_forward(flow if flow > 0.0 else 0.0)
        set_back(0.0 if flow > 0.0 else -flow)
        return was_back

    return drive


def _loads(plant: BypassPlant, live: Live) -> Callable[[float, float, float], tuple[float, ...]] | None:
    """Adds a series per pollutant and path, and gives their values for the three flows."""
    if not live.pollutants:
        return None
    for name, unit in live.pollutants.items():
        for path in ("treated", "removed", "bypassed", "discharged"):
            live.series[f"{path}_load.{name}"] = f"{unit}/s"
    shares = list(enumerate(_treated(plant).get(name, 0.0) for name in live.pollutants))
    in_passage, in_bypass, in_outlet = map(live.concentrations, ("passage", "bypass", "outflow"))

    def loads(treated: float, bypassed: float, leaving: float) -> tuple[float, ...]:
        values: tuple[float, ...] = ()
        raw, around, out = in_passage(), in_bypass(), in_outlet()
        for index, share in shares:
            load = treated * raw[index]
            values += (load, load * share, bypassed * around[index], leaving * out[index])
        return values

    return loads


def _lent_flow(area: float) -> Callable[[float, float, float, float], float]:
    """Make a function that gives the part of a tank's net inflow that is stored in its pipes.

    SWMM adds part of each pipe's water surface to the node's, so not all of the inflow stays in the tank.
    Call the function at each step with the level, the net inflow, the overflow and the last step's length.
    """
    old_level: float | None = None
    old_gain = 0.0

    def lent(level: float, gain: float, overflow: float, length: float) -> float:
        nonlocal old_level, old_gain
        flow = gain  # until the level has moved, nothing tells the two apart
        if old_level is not None:
            flow = 0.5 * (gain + old_gain) - overflow - area * (level - old_level) / length
        old_level, old_gain = level, gain
        return flow

    return lent
