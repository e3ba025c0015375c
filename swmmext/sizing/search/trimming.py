"""Makes needlessly large pipes smaller, many in one simulation."""

import math

import numpy as np

from swmmext.sizing.problem.options import Ints
from swmmext.sizing.search.drainage import trace
from swmmext.sizing.search.pipe_by_pipe import bed_slopes
from swmmext.sizing.search.trials import Trial, Trials

MOST_LOAD = 0.9  # of a trimmed pipe's capacity


def trim(trials: Trials, reserve: int) -> None:
    """Until no pipe is left that has room to spare, or only `reserve` designs of the budget are."""
    options, held = trials.options, set[int]()
    while (best := trials.best) and best.design and trials.left > reserve:
        sizes, wanted = np.array(best.design.sizes), _ample_sizes(trials, best)
        saved = options.chosen(options.costs, best.design) - options.costs[np.arange(len(sizes)), wanted]
        rows = [
            row for row in np.argsort(-saved, kind="stable").tolist() if saved[row] > 0 and row not in held
        ]
        if not rows:
            return
        while rows and trials.best is best and trials.left > reserve:
            design = options.design(
                np.where(np.isin(np.arange(len(sizes)), rows), wanted, sizes), best.design.volumes
            )
            trial = trials.one(design, "trimmed")
            if trials.best is best:
                blamed = _blamed(trials, trial, rows) if trial else []
                held.update(blamed if len(blamed) < len(rows) else [])
                held.update(rows if len(rows) == 1 or (trial and trial.badness <= best.badness) else [])
                kept = [row for row in rows if row not in held]
                rows = kept if len(kept) < len(rows) else rows[: len(rows) // 2]


def _ample_sizes(trials: Trials, trial: Trial) -> Ints:
    """The smallest that would carry each pipe's flow, and stay above the water that stood in it."""
    assert trial.design is not None
    options, sizes = trials.options, np.array(trial.design.sizes)
    links, ample = [pipe.index for pipe in options.pipes], np.ones(options.costs.shape, dtype=bool)
    heights = options.chosen(options.heights, trial.design)
    for (criteria, _), (peaks, *_) in zip(trials.groups, trial.groups, strict=True):
        fills, limit = criteria.fills(trial.design, peaks), criteria.settings.fill_limit or 1.0
        capacities = options.capacities(bed_slopes(options, trace(criteria.network, peaks)), limit)
        depths = heights * [fills[pipe.name] for pipe in options.pipes]
        ample &= (peaks.flow[links, None] <= MOST_LOAD * capacities) & (
            depths[:, None] <= limit * options.heights
        )
    return np.minimum(np.where(ample.any(axis=1), ample.argmax(axis=1), sizes), sizes)


def _blamed(trials: Trials, trial: Trial, rows: list[int]) -> list[int]:
    """For each failure, the first of these pipes on the way down from it."""
    network, way = trials.criteria.network, trace(trials.criteria.network, trial.peaks)
    by_link, found = {trials.options.pipes[row].index: row for row in rows}, []
    known = {each[:3]: each.value for each in trials.best.failures} if trials.best else {}
    for failure in trial.failures:
        if abs(failure.value - known.get(failure[:3], math.inf)) <= 0.05 * failure.value:
            continue
        link = network.link(failure.name) if failure.kind in ("conduit", "link") else None
        node = way.upper[link.index] if link else trials.criteria.ground.rows.get(failure.name)
        route = [*([link.index] if link else []), *(way.route(node) if node is not None else [])]
        found += [by_link[index] for index in route if index in by_link][:1]
    return list(dict.fromkeys(found))
