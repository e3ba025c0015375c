"""What stops each changed pipe from being one size smaller."""

from typing import NamedTuple

import numpy as np

from swmmext.formatting import counted
from swmmext.sizing.causes import Causes
from swmmext.sizing.problem.criteria import Failure
from swmmext.sizing.search.drainage import trace
from swmmext.sizing.search.joint import SearchResult
from swmmext.sizing.search.pipe_by_pipe import bed_slopes
from swmmext.sizing.search.trials import Trials
from swmmext.study.selection import SAME_SIZE

NOT_FOUND = "none found: a smaller size was not tried"
_AT_ONCE = 200  # designs, so that memory does not grow with the square of the pipes
_MOST_OTHERS = 4
_HOLDS_WATER = 0.9  # fill


class Reason(NamedTuple):
    text: str = ""
    basis: str = ""  # rule, simulated or estimated
    only_stores: bool = False


def reasons(trials: Trials, found: SearchResult, causes: Causes) -> list[Reason]:
    """For each pipe; empty for one that is unchanged."""
    options, best = trials.options, found.best
    assert best.design is not None
    sizes, changes = np.array(best.design.sizes), options.changes(best.design)
    rows = [row for row, pipe in enumerate(options.pipes) if pipe.name in changes]
    estimated = _estimated(trials, found, [row for row in rows if sizes[row]])
    slopes = bed_slopes(options, trace(trials.criteria.network, best.peaks))
    capacities, fills = options.capacities(slopes, 1.0), trials.criteria.fills(best.design, best.peaks)
    feeders: dict[int, list[int]] = {}
    for upper, lower in options.feeds:
        feeders.setdefault(lower, []).append(upper)
    shrunk = _simulated(trials, found)
    result = [Reason()] * len(sizes)
    for row in rows:
        pipe, smaller = options.pipes[row], max(sizes[row] - 1, 0)
        bores = {
            options.diameters[upper, sizes[upper]]: options.pipes[upper].name
            for upper in feeders.get(row, ())
        }
        bound = bores and max(bores) > options.diameters[row, smaller] + SAME_SIZE
        if bound or (bores and not sizes[row] and max(bores) >= options.diameters[row, 0] - SAME_SIZE):
            result[row] = Reason(f"it may not be smaller than {bores[max(bores)]} above it", "rule")
        elif not sizes[row]:
            result[row] = Reason("there is no smaller size", "rule")
        elif options.costs[row, smaller] >= options.costs[row, sizes[row]]:
            result[row] = Reason("the smaller size costs no less", "rule")
        else:
            ample = (
                capacities[row, smaller] >= best.peaks.flow[pipe.index] and fills[pipe.name] >= _HOLDS_WATER
            )
            stores = bool(ample and row not in estimated)
            failure, others = shrunk.get(row, (None, 0))
            if failure and (not others or row not in estimated):
                company = f"with {counted(others, 'other pipe')} smaller too, " if others else ""
                result[row] = Reason(f"{company}{failure.name} {causes.what(failure)}", "simulated", stores)
            else:
                result[row] = Reason(estimated.get(row, NOT_FOUND), "estimated" * (row in estimated), stores)
    return result


def _simulated(trials: Trials, found: SearchResult) -> dict[int, tuple[Failure, int]]:
    """By pipe: a new failure of the nearest trial in which it was smaller, and how many others were."""
    assert found.best.design is not None
    own, known = np.array(found.best.design.sizes), {each[:3] for each in found.best.failures}
    result: dict[int, tuple[Failure, int]] = {}
    for trial in trials.history:
        new = [each for each in trial.failures if each[:3] not in known]
        if trial.design and new and trial.design.volumes == found.best.design.volumes:
            steps = own - trial.design.sizes
            others = int((steps > 0).sum()) - 1
            # A pipe that was larger may be the cause, and among many smaller ones any may.
            for row in (
                np.flatnonzero(steps == 1).tolist() if steps.min() >= 0 and others < _MOST_OTHERS else ()
            ):
                if others < result.get(row, (None, _MOST_OTHERS))[1]:
                    result[row] = (
                        max(new, key=lambda each: (each.criterion == "flooding") * each.value),
                        others,
                    )
    return result


def _estimated(trials: Trials, found: SearchResult, rows: list[int]) -> dict[int, str]:
    assert found.best.design is not None
    network, links = trials.criteria.network, found.estimators[0].links
    own = np.zeros(len(network.links), dtype=np.int64)
    own[links] = found.best.design.sizes
    worst: dict[int, tuple[float, str]] = {}
    for estimator, group in zip(found.estimators, found.best.groups, strict=True):
        estimate = estimator.fit(found.best)
        for first in range(0, len(rows), _AT_ONCE):
            part = rows[first : first + _AT_ONCE]
            designs = np.tile(own, (len(part) + 1, 1))  # the last is the design itself
            designs[np.arange(len(part)), links[part]] -= 1
            for link, over, miss in estimate.excesses(designs):
                node, more = estimate.drainage.upper[link], over - max(over[-1], 0)
                spills = group.highest[node] <= estimate.top[link, own[link]]
                level = (
                    f"more would spill at {network.nodes[node].name}"
                    if spills
                    else f"the water would rise too high at {network.nodes[node].name}"
                )
                other = "it would be too full, or fail a velocity limit"
                for at in np.flatnonzero((more > 1e-6) | (miss > miss[-1])).tolist():
                    entry = (float(more[at]), level) if more[at] > 1e-6 else (0.0, other)
                    worst[part[at]] = max(entry, worst.get(part[at], entry))
    return {row: text for row, (_, text) in worst.items()}
