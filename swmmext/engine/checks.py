"""Why a finished run may be wrong. Every command, and a script's Simulation, gets these warnings."""

from collections.abc import Iterator

import numpy as np

from swmmext.engine.outcome import Outcome
from swmmext.errors import some
from swmmext.formatting import duration
from swmmext.friction.user import FunctionLaw
from swmmext.inp.document import fold
from swmmext.inp.network import rerouted_outfalls, written_barrels
from swmmext.study.plan import Plan

POOR_CONTINUITY_PCT = 5.0
PLAUSIBLE_N = (0.005, 0.3)  # wider than any real lining, from glass to dense brush
DRY_FIX = "Check its inflows, its rain, and that their dates fall within the run."
_STEP_FIX = "Try a shorter routing step."
_EVENTS_FIX = "Check that the periods in [EVENTS] cover all the inflow, and try a shorter routing step."


def run_warnings(plan: Plan, outcome: Outcome) -> Iterator[str]:
    run = outcome.out_path.stem
    if abs(routing := outcome.continuity_error_pct) > POOR_CONTINUITY_PCT:
        yield (
            f"The routing continuity error of the {run} run is {routing:.1f}%, so its "
            f"volumes and peaks may be wrong. {_continuity_fix(plan, routing)}"
        )
    if abs(runoff := outcome.runoff_error_pct) > POOR_CONTINUITY_PCT:
        yield (
            f"The runoff continuity error of the {run} run is {runoff:.1f}%, so its runoff volumes may "
            "be wrong. Try a shorter WET_STEP."
        )
    if abs(quality := outcome.quality_error_pct) > POOR_CONTINUITY_PCT:
        yield (
            f"The pollutant continuity error of the {run} run is {quality:.1f}%, so its loads and "
            f"concentrations may be wrong. {_EVENTS_FIX if plan.inp.rows('EVENTS') else _STEP_FIX}"
        )
    if is_dry(plan, outcome):
        yield f"No water reaches the network. {DRY_FIX}"
    yield from _implausible_functions(plan, outcome)
    yield from _misread_barrels(plan)
    yield from _flooding_through_inlets(plan, outcome)
    for each in outcome.discharges:
        if each.spills and each.kind == "link" and each.backflow_volume > each.volume:
            yield (
                f"More water passes {each.name} backwards than forwards, and only a forward flow counts as a "
                "spill. If the link is drawn against its flow, swap its two nodes."
            )


def run_notices(plan: Plan) -> Iterator[str]:
    """What the figures of this model leave out."""
    inp, spills = plan.inp, plan.study.spills
    if plan.network.routing == "NONE":
        if plan.network.nodes:
            yield "The model routes no flow, so its nodes and links have no peaks or totals."
        return
    if inp.rows("EVENTS"):
        yield (
            "SWMM routes flow only within the model's [EVENTS]. Water that arrives between them is left out."
        )
    if rerouted := [row.name for row in rerouted_outfalls(inp)]:
        yield (
            f"The water of {some(rerouted)} runs on to a subcatchment, so it is not in the model's outflow."
        )
    if spills:
        threshold = f"{spills.threshold / inp.units.flow:.3g} {inp.units.flow_label}"
        yield f"A spill is a flow above {threshold}. It ends after a dry time of {duration(spills.gap)}."


def _misread_barrels(plan: Plan) -> Iterator[str]:
    if names := [c.name for c in plan.network.conduits if c.barrels != written_barrels(c.section_row)]:
        yield (
            f"SWMM gives {some(names)} another number of barrels than the file does, because a cross-section "
            "comes before its link. Move [XSECTIONS] below all the sections of links."
        )


def _flooding_through_inlets(plan: Plan, outcome: Outcome) -> Iterator[str]:
    receiving, volumes = (
        {row.keyword(2, "") for row in plan.inp.rows("INLET_USAGE")},
        outcome.nodes["flooded_volume"],
    )
    rows = [row for row in np.flatnonzero(volumes > 0) if fold(outcome.node_names[row]) in receiving]
    if rows:
        yield (
            f"The flooding at {some([outcome.node_names[row] for row in rows])} flows back into the "
            "street through "
            f"its inlets. It is {volumes[rows].sum() / volumes.sum():.0%} of the flooded volume, but "
            "it stays in "
            "the model and may flood again further down."
        )


def is_dry(plan: Plan, outcome: Outcome) -> bool:
    """A run with no water would pass for one in which nothing floods."""
    routes = plan.network.routing != "NONE" and bool(plan.network.links)
    return routes and not any(
        outcome.nodes[name].any() for name in ("peak_depth", "peak_inflow", "inflow_volume")
    )


def _continuity_fix(plan: Plan, error: float) -> str:
    seeping = [row.name for row in plan.inp.rows("LOSSES") if row.number(5, 0.0) > 0]
    if seeping and error < 0:
        return (
            f"SWMM can count more conduit seepage than there is water, and a shorter step makes that worse. "
            f"Check the seepage rate of {some(seeping)} in [LOSSES]."
        )
    if not plan.network.links:
        return "The model has no links, so water that reaches a junction or a tank goes no further."
    return _EVENTS_FIX if plan.inp.rows("EVENTS") else _STEP_FIX


def _implausible_functions(plan: Plan, outcome: Outcome) -> Iterator[str]:
    """A user's function has no valid range to catch swapped arguments or other units."""
    functions = [c for c in plan.network.conduits if isinstance(plan.laws.get(c.name), FunctionLaw)]
    low, high = PLAUSIBLE_N
    found = ((conduit.name, outcome.links["equivalent_n"][conduit.index]) for conduit in functions)
    odd = {name: n for name, n in found if n < low or n > high}
    if 2 * len(odd) > len(functions):
        median = sorted(odd.values())[len(odd) // 2]
        yield (
            f"Your function acts like a Manning n of {median:.2g} in {some([*odd])}. Check that it "
            "takes (diameter, depth, flow) in that order or by name, in SI, and returns a slope."
        )
