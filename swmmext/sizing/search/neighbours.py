"""Designs near the best one that would beat it, in the order in which they are worth simulating."""

import itertools
import math

import numpy as np

from swmmext.sizing.problem.options import Design, Ints, Options
from swmmext.sizing.search.estimate import Estimator
from swmmext.sizing.search.trials import Trial, Trials
from swmmext.study.selection import SAME_SIZE

MOST_LISTED = 200_000  # designs
MOST_CELLS = 2_000_000  # designs times links
MOST_REFERENCES = 100
DOUBT = 0.1  # m


class Neighbours:
    """Each is judged by the estimate fitted to the nearest design that was simulated."""

    def __init__(self, trials: Trials, estimators: list[Estimator], best: Trial) -> None:
        assert best.design is not None
        self._trials, self._estimators, self._options = trials, estimators, trials.options
        options, links = self._options, len(trials.criteria.network.links)
        points, self.complete = _near(options, best.design, min(MOST_LISTED, MOST_CELLS // links))
        pipes = len(options.pipes)
        diameters = options.diameters[np.arange(pipes), points[:, :pipes]]
        costs = options.costs[np.arange(pipes), points[:, :pipes]].sum(axis=1)
        for column, site in enumerate(options.basins, pipes):
            costs += np.array(site.costs)[points[:, column]]
        wanted = costs < best.cost * (1 - 1e-12) if best.meets else np.ones(len(points), dtype=bool)
        for upper, lower in options.feeds:
            wanted &= diameters[:, lower] >= diameters[:, upper] - SAME_SIZE
        self._points, self._costs = points[wanted], costs[wanted]
        self._sizes = np.zeros((len(self._points), links), dtype=np.int64)
        self._sizes[:, estimators[0].links] = self._points[:, :pipes]
        self._distance = np.full(len(self._points), np.inf)
        self._shortfall = np.zeros(len(self._points))
        # Where not all can be tried, a pipe that has failed when smaller waits for the others' turn.
        self._centre, self._doubt = np.array(best.design.sizes), np.zeros(len(self._points))
        self._to_beat = best.badness
        self._seen = max(len(trials.history) - MOST_REFERENCES, 0)
        self._learn(best)

    def promising(self, count: int) -> list[Design]:
        """The next ones to simulate: the cheapest that seem to pass, then those that miss by least."""
        for trial in self._trials.history[self._seen :]:
            self._learn(trial)
        self._seen, pipes = len(self._trials.history), len(self._options.pipes)
        ranked = (
            self._points[row].tolist()
            for row in np.lexsort((self._costs, (self._shortfall + self._doubt).clip(0)))
        )
        designs = (Design(tuple(point[:pipes]), tuple(point[pipes:])) for point in ranked)
        return list(
            itertools.islice((design for design in designs if design not in self._trials.tried), count)
        )

    def _learn(self, trial: Trial) -> None:
        if trial.design is None:
            return
        steps = np.abs(self._points - [*trial.design.sizes, *trial.design.volumes])
        # The estimate knows nothing of a basin's volume, so a trial with the same one is much nearer.
        pipes = len(self._options.pipes)
        distance = steps[:, :pipes].sum(axis=1) + 3 * steps[:, pipes:].sum(axis=1) + 0.5 * (not trial.meets)
        reduced = np.flatnonzero(trial.design.sizes < self._centre)
        if not self.complete and len(reduced) == 1 and trial.badness > self._to_beat:
            self._doubt += DOUBT * (self._points[:, reduced[0]] < self._centre[reduced[0]])
        if (nearer := distance < self._distance).any():
            self._distance[nearer] = distance[nearer]
            each = [estimator.fit(trial).shortfalls(self._sizes[nearer]) for estimator in self._estimators]
            self._shortfall[nearer] = np.max(each, axis=0)


def _near(options: Options, design: Design, most: int) -> tuple[Ints, bool]:
    """Rows of sizes and volumes, and whether they are all that there are."""
    centre = np.array([*design.sizes, *design.volumes])
    counts = np.array([*options.counts, *(len(site.volumes) for site in options.basins)])
    free = np.flatnonzero(counts > 1)
    for reach in (counts.max(), 3, 2, 1):
        low, high = np.maximum(centre - reach, 0), np.minimum(centre + reach + 1, counts)
        if (total := math.prod((high - low).tolist())) <= most:
            points = np.tile(low, (total, 1))
            if len(free):
                points[:, free] += np.indices((high - low)[free]).reshape(len(free), -1).T
            return points, reach == counts.max()
    # Too many pipes for that: one a size smaller, alone or with another a size larger.
    smaller = [column for column in free if centre[column] > 0]
    larger = [column for column in free if centre[column] + 1 < counts[column]]
    moves = itertools.chain(
        ((down, None) for down in smaller),
        ((None, up) for up in larger),
        ((down, up) for down in smaller for up in larger if up != down),
    )
    listed = list(itertools.islice(moves, most))
    points = np.tile(centre, (len(listed), 1))
    for point, (down, up) in zip(points, listed, strict=True):
        if down is not None:
            point[down] -= 1
        if up is not None:
            point[up] += 1
    return points, False
