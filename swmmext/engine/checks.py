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
            "volumes and peaks are in doubt. Try a shorter routing step."
        )
    if abs(quality := outcome.quality_error_pct) > POOR_CONTINUITY_PCT:
        yield (
            f"The pollutant continuity error of the {run} run is {quality:.1f}%, so its loads and "
            "concentrations are in doubt. Try a shorter routing step."
        )
    if is_dry(plan, outcome):
        yield f"No water reaches the network. {DRY_FIX}"
    if plan.inp.rows("EVENTS"):
        yield (
            "Between [EVENTS] SWMM routes nothing and repeats the last flows, so the volumes through nodes "
            "and links count water that never flowed. Peaks are not affected."
        )
    yield from _implausible_functions(plan, outcome)


def is_dry(plan: Plan, outcome: Outcome) -> bool:
    """A run with no water would pass for one in which nothing floods."""
    routes = plan.network.routing != "NONE" and bool(plan.network.links)
    return routes and not (outcome.nodes["peak_depth"].any() or outcome.nodes["peak_inflow"].any())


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
