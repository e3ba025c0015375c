"""Why a finished run may be wrong. Every command, and a script's Simulation, gets these warnings."""

from collections.abc import Iterator

from swmmext.engine.outcome import Outcome
from swmmext.errors import some
from swmmext.friction.user import FunctionLaw
from swmmext.study.plan import Plan

POOR_CONTINUITY_PCT = 5.0
PLAUSIBLE_N = (0.005, 0.3)  # wider than any real lining, from glass to dense brush
DRY_FIX = "Check its inflows, its rain, and that their dates fall within the run."


def run_warnings(plan: Plan, outcome: Outcome) -> Iterator[str]:
    run = outcome.out_path.stem
    if abs(routing := outcome.continuity_error_pct) > POOR_CONTINUITY_PCT:
        yield (
            f"The routing continuity error of the {run} run is {routing:.1f}%, so its "
            f"volumes and peaks are in doubt. {_continuity_fix(plan, routing)}"
        )
    if abs(runoff := outcome.runoff_error_pct) > POOR_CONTINUITY_PCT:
        yield (
            f"The runoff continuity error of the {run} run is {runoff:.1f}%, so its runoff volumes are in "
            "doubt. Try a shorter WET_STEP."
        )
    if abs(quality := outcome.quality_error_pct) > POOR_CONTINUITY_PCT:
        yield (
            f"The pollutant continuity error of the {run} run is {quality:.1f}%, so its loads and "
            "concentrations are in doubt. Try a shorter routing step."
        )
    if is_dry(plan, outcome):
        yield f"No water reaches the network. {DRY_FIX}"
    yield from _implausible_functions(plan, outcome)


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
    return "Try a shorter routing step."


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
