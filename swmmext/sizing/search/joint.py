"""From the pipe-by-pipe design to the cheapest joint one that the budget finds.

1. An undersized network floods and hides its flows, so the design flows are measured in a network with 50%
spare capacity.
2. Each pipe gets the smallest size that carries its flow at its own slope. The flows are scaled up until
that design passes. The result never costs more than this design.
3. A steady estimate of the peak levels is fitted to the last simulation, and dynamic programming finds the
cheapest sizes that it allows. That design is simulated, and enlarged where it fails.
4. Pipes with room to spare are made smaller, many in one simulation. This is also done before step 3.
5. The rest of the budget goes to cheaper designs nearby, the most promising first.

A design is first simulated in the storms that have been critical so far. It is simulated in all the others
before it can become the best.
"""

from dataclasses import dataclass

import numpy as np

from swmmext.arrays import Array
from swmmext.errors import InputError
from swmmext.sizing.problem.basins import shaved_peak
from swmmext.sizing.problem.options import Design, Ints, section_of
from swmmext.sizing.search.cheapest import cheapest
from swmmext.sizing.search.drainage import trace
from swmmext.sizing.search.estimate import Estimator, LevelEstimate
from swmmext.sizing.search.neighbours import MOST_LISTED, Neighbours
from swmmext.sizing.search.pipe_by_pipe import PipeByPipe
from swmmext.sizing.search.trials import Trial, Trials
from swmmext.sizing.search.trimming import trim

REACH = 2  # sizes up or down in one step; further down only while the estimate proves right
MOST_REPAIRS = 5
FAR_OFF = 1.5
MOST_BASIN_STARTS = 3
AT_ONCE = 2  # neighbours; fixed, so that the result is the same for any number of workers
AHEAD = 64  # further ones, for any spare workers
TRIM_SHARE = 8  # one in this many designs is kept for trimming
LEAST_MARGIN = 0.01  # m


@dataclass(frozen=True)
class SearchResult:
    before: Trial
    best: Trial
    pipe_by_pipe: Trial | None  # None when its simulation failed
    scaled: tuple[float, Trial] | None
    design_flows: Array  # by link
    exhausted: bool  # every other design that could be better was simulated
    estimators: list[Estimator]


def search(trials: Trials) -> SearchResult | None:
    """None when no design could be simulated."""
    before = trials.as_it_is()
    if not before.peaks.flow.any():
        fix = "Check its inflows, its rain, and that their dates fall within the run."
        raise InputError(
            "no water flows in the model, so there is nothing to size for",
            trials.criteria.network.inp.path,
            fix,
        )
    options = trials.options
    unchanged = options.design(np.zeros_like(options.counts))
    if not options.changes(unchanged):
        trials.one(unchanged, "as it is")
    usual = PipeByPipe(trials, trials.criteria.network, before)
    alone = trials.one(usual.design(), "pipe by pipe")
    scaled = usual.scaled_until_met(trials.left // 3)
    if before.meets:  # then the sizes that it has may well beat those of the closed form
        heights = np.array([[section_of(pipe).bore] for pipe in options.pipes])
        rounded_up = np.minimum((options.diameters < heights).sum(axis=1), options.counts - 1)
        trials.one(options.design(rounded_up), "as it is, in catalogue sizes")
    if trials.best is None:
        return None
    if options.combinations > MOST_LISTED and trials.best.stage in ("pipe by pipe, scaled", "design flows"):
        trim(trials, trials.left - trials.left // 4)  # most of its pipes are far too large
    joint = _JointSearch(trials, usual)
    # One stubborn node can drive the scaled design to absurd sizes, from which the way down is long.
    near = trials.best.meets and not (alone and trials.best.cost > FAR_OFF * alone.cost)
    joint.improve(trials.best if near else alone or trials.best)
    exhausted = joint.try_neighbours()
    return SearchResult(before, trials.best, alone, scaled, usual.flows, exhausted, joint.estimators)


class _JointSearch:
    def __init__(self, trials: Trials, usual: PipeByPipe) -> None:
        self.trials, self.usual, self.options = trials, usual, trials.options
        self.estimators = [
            Estimator(own, at, usual.by_group[at]) for at, (own, _) in enumerate(trials.groups)
        ]
        self.links = self.estimators[0].links
        # By group and link: how far below its limit a level is aimed, learnt from the estimate's misses.
        self.margins = np.zeros((len(trials.groups), len(trials.criteria.network.links)))

    @property
    def best(self) -> Trial:
        assert self.trials.best is not None
        return self.trials.best

    def improve(self, start: Trial) -> None:
        small = self.options.combinations <= MOST_LISTED
        starts = self._basin_starts()
        share = self.trials.left // (len(starts) + 2) if starts else self.trials.left
        if not (small or starts):
            share -= self.trials.left // TRIM_SHARE
        if self.best is not start and not start.meets:
            share = min(share, 2 * self.trials.left // 3)  # it may lead to no solution
        self._descend(start, self.trials.left - share, 1 if small or starts or not start.meets else 4)
        for design in starts:
            if trial := self.trials.one(design, "with basins"):
                self.margins[:] = 0
                self._descend(trial, self.trials.left - share, 1)
        if small:
            self._descend(self.best, 0, 1)
            return
        self._descend(
            self.best,
            self.trials.budget // len(self.trials.storms) // TRIM_SHARE,
            4,
        )
        trim(self.trials, 0)

    def try_neighbours(self) -> bool:
        """Spend what is left of the budget. True if no design that could be better remains."""
        around, neighbours = None, None
        while True:
            if neighbours is None or around is not self.best:
                around, neighbours = self.best, Neighbours(self.trials, self.estimators, self.best)
            if around.meets and not around.cost:
                return True
            designs = neighbours.promising(AT_ONCE + AHEAD)
            if not designs or not self.trials.left:
                return not designs and neighbours.complete and not self.trials.faults
            self.trials.several(designs[:AT_ONCE], "neighbour", designs[AT_ONCE:])

    def _descend(self, base: Trial, reserve: int, patience: int) -> None:
        """Re-design the whole network, enlarge where that fails, and go on from whatever is better."""
        idle, reach = 0, REACH
        while idle <= patience and self.trials.left > reserve:
            mend_first = self.best.meets and not base.meets
            trial = self._step(base, 0, "repair") if mend_first else self._step(base, reach, "joint")
            improved = False
            reach = 2 * reach if trial and trial.meets and reach < 64 else REACH
            for _ in range(MOST_REPAIRS):
                if trial is None:
                    break
                if trial.rank < base.rank:
                    base, improved = trial, True
                hopeless = base.meets and trial.cost >= base.cost
                if trial.meets or hopeless or self.trials.left <= reserve:
                    break
                trial = self._step(trial, 0, "repair")
            if trial and trial.rank < base.rank:
                base, improved = trial, True
            idle = 0 if improved else idle + 1

    def _step(self, base: Trial, down: int, stage: str) -> Trial | None:
        assert base.design is not None
        each = [
            self._propose(estimator.fit(base), margins, base.design, down)
            for estimator, margins in zip(self.estimators, self.margins, strict=True)
        ]
        design = self.options.design(np.max(each, axis=0), base.design.volumes)
        if design == base.design:
            return None
        trial = self.trials.one(design, stage)
        if trial is not None:
            self._learn(trial)
        return trial

    def _propose(self, estimate: LevelEstimate, margins: Array, design: Design, down: int) -> Ints:
        sizes, room = np.array(design.sizes), self._room(estimate, design)
        # A margin guards against a change: a level that has passed as it is needs none.
        margins = np.where(room >= 0, np.minimum(margins, room), margins)
        low, high = np.maximum(sizes - down, 0), np.minimum(sizes + REACH, self.options.counts - 1)
        return cheapest(estimate, self.options, low, high, estimate.top - margins[:, None])

    def _learn(self, trial: Trial) -> None:
        """Aim lower where a level came out too high."""
        assert trial.design is not None
        over = -np.array([self._room(estimator.fit(trial), trial.design) for estimator in self.estimators])
        self.margins = np.where(over > 0, 1.5 * self.margins + over / 2 + LEAST_MARGIN, self.margins)

    def _room(self, estimate: LevelEstimate, design: Design) -> Array:
        """By link: from the simulated level up to the highest allowed."""
        own = np.zeros(len(estimate.top), dtype=np.int64)
        own[self.links] = design.sizes
        return estimate.top[np.arange(len(own)), own] - estimate.heads[estimate.drainage.upper]

    def _basin_starts(self) -> list[Design]:
        """The most promising volumes, if each basin cut the top off the hydrograph at its node."""
        probe, options = self.usual.probe, self.options
        if not options.basins or probe.design is None:
            return []
        criteria = self.trials.criteria
        way, known = (
            trace(criteria.network, probe.peaks),
            dict[tuple[int, ...], tuple[float, float, Design]](),
        )

        def judged(volumes: tuple[int, ...]) -> tuple[float, float, Design]:
            if volumes not in known:
                relief = np.zeros(self.margins.shape[1])
                for column, (site, index) in enumerate(zip(options.basins, volumes, strict=True)):
                    storms = [(flows[:, column], step) for step, flows in probe.peaks.hydrographs]
                    left = max(shaved_peak(*storm, site.usable * site.volumes[index]) for storm in storms)
                    cut = max(flows.max(initial=0) for flows, _ in storms) - left
                    relief[way.route(criteria.ground.rows[site.node.name])] += cut
                estimate = self.estimators[-1].fit(probe, relief)
                sizes = cheapest(estimate, options, 0 * options.counts, options.counts - 1, estimate.top)
                design, by_link = options.design(sizes, volumes), np.zeros((1, len(relief)), dtype=np.int64)
                by_link[0, self.links] = design.sizes
                miss = round(max(float(estimate.shortfalls(by_link)[0]), 0.0), 2)
                known[volumes] = miss, options.cost(design), design
            return known[volumes]

        volumes = (0,) * len(options.basins)
        for column, site in 2 * list(enumerate(options.basins)):
            steps = np.unique(np.linspace(0, len(site.volumes) - 1, 11).round().astype(int)).tolist()
            volumes = min(((*volumes[:column], step, *volumes[column + 1 :]) for step in steps), key=judged)
        ranked = [design for *_, design in sorted(known.values()) if any(design.volumes)]
        return ranked[:MOST_BASIN_STARTS]
