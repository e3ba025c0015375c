"""What differs between the inputs of two runs: their models, friction laws and structures.

The title, tags and map are not compared. Time series and curves are compared as they are written, whatever
the units.
"""

from collections.abc import Iterator

from swmmext.inp.differences import Difference, differences
from swmmext.inp.document import fold
from swmmext.results import RunResult
from swmmext.results.pair import Pair


def input_differences(pair: Pair) -> list[Difference] | None:
    """None if they are not known, or if the second run is the first with its extension."""
    before, after = pair.base, pair.other
    if pair.is_extension or not (before.plan.network.connected and after.plan.network.connected):
        return None
    models = differences(before.plan.attachment.baseline, after.plan.attachment.baseline)
    return [*models, *_of_laws(before, after), *_of_structures(before, after)]


def _of_laws(before: RunResult, after: RunResult) -> Iterator[Difference]:
    old, new = ({fold(name): law.label for name, law in run.plan.laws.items()} for run in (before, after))
    for conduit in after.plan.network.conduits:
        labels = [own.get(fold(conduit.name), "native") for own in (old, new)]
        if labels[0] != labels[1] and before.plan.network.link(conduit.name):
            yield Difference("friction", conduit.name, "law", *labels)


def _of_structures(before: RunResult, after: RunResult) -> Iterator[Difference]:
    old, new = before.outcome.structures, after.outcome.structures
    for name in dict.fromkeys([*new, *old]):
        kinds = [own[name].type if name in own else "none" for own in (old, new)]
        if kinds[0] != kinds[1]:
            yield Difference("structures", name, "", *kinds)
            continue
        for key in dict.fromkeys([*new[name].parameters, *old[name].parameters]):
            given = (own[name].parameters.get(key, ("", "none")) for own in (old, new))
            texts = [
                f"{value:.6g} {unit}".rstrip() if isinstance(value, float) else str(value)
                for unit, value in given
            ]
            if texts[0] != texts[1]:
                yield Difference("structures", name, key, *texts)
