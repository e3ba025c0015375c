"""How the sea outfall enters a model.

SWMM's conduits miss the surge, because a full pipe still lends surface area to its nodes. So the
water is kept in two tanks, the pipes' momentum is integrated here, and pumps impose their flows.
"""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, TypeVar

import numpy as np

from swmmext.errors import InputError
from swmmext.inp import clock
from swmmext.structures.base import Step
from swmmext.structures.live import Live, Reading, Setter
from swmmext.structures.pipes import root_rating, smallest_knee
from swmmext.structures.site import Site
from swmmext.structures.stages import Stages, outfall_stages

if TYPE_CHECKING:
    from swmmext.structures.outfall import SeaOutfall

Outfall = TypeVar("Outfall", bound="SeaOutfall")

STEPS_PER_SWING = 40
SEALED_RISE = 100.0  # m: the feeders are closed pipes, so the manholes upstream flood before they do
FREE_FALL = 10.0  # m from the last manhole down to the sea in the paper
NEARLY_DRY = 1.0  # m above the floor


def build(outfall: Outfall, site: Site, *, native: bool) -> Outfall:
    site.require("outfall", fix="Attach it to an outfall: it ends in the sea.")
    stages, datum, boundary = _sea(outfall, site, native)
    top, floor = datum + outfall.wall, min(stages.lowest - outfall.depth, site.node.invert)
    gated = site.node.flap_gate if outfall.flap_gate is None else outfall.flap_gate
    if stages.highest >= top:
        cause = f"the sea rises {stages.highest - datum:.3g} m above its mean, over the top of its wall"
        raise InputError(cause, fix="Raise `wall`, and check the sea levels and their unit.")
    initial, rim = stages.first - floor, max(top, site.node.invert + site.node.crown) + SEALED_RISE
    site.split(area=outfall.feeder_surface, depth=rim - floor, floor=floor, initial=initial)
    site.add_tank("shaft", floor=floor, depth=top - floor, area=outfall.area, initial=initial)
    sea = site.nodes["outlet"]
    sea.invert, sea.initial, sea.boundary, sea.final = floor, initial, boundary, True
    metres, label = site.inp.units.length, site.inp.units.length_label
    site.notices.append(
        f"mean sea level is {datum / metres:.6g} {label}, and the wall's top {top / metres:.6g} {label}. "
        f"Depths at '{site.node.name}' count from the feeders' foot, at {floor / metres:.6g} {label}."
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
    shaft_period = 2 * math.pi * math.sqrt(outfall.area / outfall.columns[1][0])
    site.limit_step(min(outfall.feeder_period, shaft_period) / STEPS_PER_SWING)
    if native:
        _add_ratings(outfall, site, rim - floor)
        return outfall
    site.add_flow("feeders", "at", "shaft")
    site.add_flow("feeders-back", "shaft", "at")
    site.add_flow("outfall", "shaft", "outlet")
    if not gated:
        site.add_outfall("intake", invert=floor)
        site.add_flow("outfall-back", "intake", "shaft")
    return outfall


def _sea(outfall: "SeaOutfall", site: Site, native: bool) -> tuple[Stages, float, tuple[str | float, ...]]:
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
            f"The outfall '{site.node.name}' is free and says nothing of the sea, which is put "
            f"{FREE_FALL:g} m below it, as in the paper. Set `sea.level`."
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


def _add_ratings(outfall: "SeaOutfall", site: Site, highest: float) -> None:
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


def control(outfall: "SeaOutfall", live: Live) -> Step:
    upper_head, shaft_head, sea_head = map(live.head, ("at", "shaft", "outlet"))
    upper_gain, upper_overflow, shaft_overflow = (
        live.net_inflow("at"),
        live.overflow("at"),
        live.overflow("shaft"),
    )
    gated, set_stage = bool(outfall.flap_gate), live.stage_setter("outlet")
    read_feeders, set_feeders = _both_ways(live, "feeders", gated=False)
    read_outfall, set_outfall = _both_ways(live, "outfall", gated)
    feeders, pipe = (_column(pull, loss) for pull, loss in outfall.columns)
    foresee = _step_forecast(live) if live.rule_step else None
    tide = outfall.sea.tide_function() if outfall.sea.amplitude else None
    datum, wall, surface, area = outfall.sea.level or 0.0, outfall.wall, outfall.feeder_surface, outfall.area
    brim, low, power = wall - 1e-6, live.invert("shaft") - datum + NEARLY_DRY, outfall.pumping_power(1.0, 1.0)
    # A step ago: the two flows and the heads on them, the step foreseen, and the feeders' level and gain.
    before, imposed = (0.0,) * 7, (read_feeders(), read_outfall())

    def step(time: float, length: float) -> tuple[float, ...]:
        nonlocal before, imposed
        old_fed, old_leaving, old_drop, old_lift, foreseen, old_upper, old_gain = before
        upper, level = upper_head() - datum, shaft_head() - datum
        sea = tide(time) if tide else sea_head() - datum
        # The pumps deliver what they were told to, unless a tank ran dry.
        fed, leaving = imposed if upper > low < level else (read_feeders(), read_outfall())
        gain, drop, lift = upper_gain(), upper - level, level - sea
        spilt = shaft_overflow() + upper_overflow() if level > brim or upper > brim else 0.0
        saved = power * leaving * lift if leaving > 0.0 and lift > 0.0 else 0.0
        values = (upper, level, sea, gain + fed, fed, leaving, spilt, saved)
        ahead = foresee(time, length) if foresee else length
        half_rise = 0.5 * ahead * (fed - leaving) / area
        if level + half_rise > wall:
            half_rise = wall - level
        # The user's pipe adds its own surface to the feeders', so see how fast they really rose.
        alone = 0.5 * length * (gain + old_gain) / surface
        share = (upper - old_upper) / alone if alone else 1.0
        share = 1.0 if share > 1.0 else share if share > 0.0 else 0.0
        if foreseen and not -1e-4 < length - foreseen < 1e-4:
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
        fed = feeders(fed, drop + 0.5 * ahead * share * gain / surface - half_rise, ahead)
        leaving = pipe(leaving, lift + half_rise, ahead)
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


def _both_ways(live: Live, link: str, gated: bool) -> tuple[Reading, Setter]:
    """Reads and sets a signed flow, which takes one pump for each direction."""
    forward, set_forward = live.flow(link), live.flow_setter(link)
    if gated:
        return forward, set_forward
    back, set_back = live.flow(f"{link}-back"), live.flow_setter(f"{link}-back")

    def set_flow(flow: float) -> None:
        set_forward(0.0 if flow < 0.0 else flow)
        set_back(-flow if flow < 0.0 else 0.0)

    return lambda: forward() - back(), set_flow


def _column(pull: float, loss: float) -> Callable[[float, float, float], float]:
    """One step of dQ/dt = pull (head - loss Q|Q|), with the friction implicit."""
    return lambda flow, head, step: (flow + step * pull * head) / (1.0 + step * pull * loss * abs(flow))
