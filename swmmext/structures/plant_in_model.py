"""How the bypass plant enters a model: four tanks, joined by links with square-root ratings."""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, TypeVar

from swmmext.errors import InputError, suggest
from swmmext.inp.clock import routing_step
from swmmext.inp.document import fold
from swmmext.structures.base import Step
from swmmext.structures.live import Live
from swmmext.structures.pipes import pipe_flow, rising, root_rating, smallest_knee
from swmmext.structures.site import Site
from swmmext.structures.stages import outfall_stages

if TYPE_CHECKING:
    from swmmext.structures.plant import BypassPlant

Plant = TypeVar("Plant", bound="BypassPlant")

TANKS = ("at", "first-chamber", "second-chamber", "control-well")
LARGEST_KNEE = 0.008  # m: the step is capped so that no rating needs to be linear above this head
FREEBOARD = 1.0  # m of default wall above the highest tailwater


def drowning(plant: "BypassPlant", knee: float) -> Callable[[float, float], float]:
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


def build(plant: Plant, site: Site, *, native: bool) -> Plant:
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


def _fitting_height(plant: "BypassPlant", site: Site, tailwater: float) -> float:
    if site.node.kind != "outfall" and site.node.depth >= plant.bypass_top:
        return site.node.depth
    return max(plant.wall, site.node.crown, tailwater + FREEBOARD)


def _removals(plant: "BypassPlant", site: Site) -> dict[str, float]:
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


def _treated(plant: "BypassPlant") -> dict[str, float]:
    shares = plant.removal if isinstance(plant.removal, dict) else {}
    return {name: share for name, share in shares.items() if share > 0}


def _add_pipes(plant: "BypassPlant", site: Site, native: bool) -> None:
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


def control(plant: "BypassPlant", live: Live) -> Step:
    inlet_level, first_level, second_level, control_level = map(live.depth, TANKS)
    overflows = [live.overflow(tank) for tank in TANKS]
    fed, passed, bypassed, leaving = map(live.flow, ("feed", "passage", "bypass", "outflow"))
    gain, outside = live.net_inflow("at"), live.head("outlet")
    open_bypass, open_outlet = live.opening_setter("bypass"), live.opening_setter("outflow")
    floor, sill, bore, brim = live.invert("at"), plant.sill, plant.bypass.diameter, plant.wall - 1e-6
    inlet_area, first_area, second_area, control_area = plant.areas
    lent, inlet_overflow = _lent_flow(inlet_area), overflows[0]
    share = drowning(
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


def _pumped_passage(plant: "BypassPlant", live: Live, knee: float) -> Callable[[float], float] | None:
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


def _loads(plant: "BypassPlant", live: Live) -> Callable[[float, float, float], tuple[float, ...]] | None:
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
    """The part of a tank's net inflow that stays in the pipes which lend the tank their surface.

    Call the result at every step with the level, the net inflow, the overflow and the last step's length.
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
