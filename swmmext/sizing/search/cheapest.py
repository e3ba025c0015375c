"""The cheapest sizes that an estimate allows, by dynamic programming from the top of the network down."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from swmmext.arrays import Array
from swmmext.sizing.problem.options import Ints, Options
from swmmext.sizing.search.estimate import LevelEstimate
from swmmext.study.selection import SAME_SIZE

MOST_STEPS = 200  # of a curve
BEYOND_REACH = 0.02  # m allowed above the lowest level that any sizes give, where that is too high
ROUNDING = 1e-7  # m


class Curve(NamedTuple):
    """The least cost of all that lies upstream, against the level at a node: a rising staircase."""

    levels: Array  # each cost holds up to its level; the last level is infinite
    costs: Array

    def at(self, levels: Array) -> Array:
        return self.costs[np.searchsorted(self.levels, levels - ROUNDING)]


_NOTHING = Curve(np.array([np.inf]), np.zeros(1))


def _staircase(levels: Array, costs: Array) -> Curve:
    """The points that no other beats in both level and cost."""
    order = np.lexsort((costs, -levels))
    levels, costs = levels[order], costs[order]
    better = np.r_[True, costs[1:] < np.minimum.accumulate(costs)[:-1]]
    levels, costs = levels[better][::-1], costs[better][::-1]
    if len(levels) > MOST_STEPS:  # dropping a step can only overstate a cost
        bands = np.floor((levels[:-1] - levels[0]) / (levels[-2] - levels[0]) * (MOST_STEPS - 2))
        last = np.r_[bands[1:] != bands[:-1], True, True]
        levels, costs = levels[last], costs[last]
    return Curve(levels, costs)


def _total(curves: list[Curve]) -> Curve:
    if len(curves) < 2:
        return curves[0] if curves else _NOTHING
    levels = np.unique(np.concatenate([curve.levels for curve in curves]))
    return _staircase(levels, np.sum([curve.at(levels) for curve in curves], axis=0))


def cheapest(estimate: LevelEstimate, options: Options, low: Ints, high: Ints, top: Array) -> Ints:
    """Each pipe's size, from `low` to `high`, keeping levels under `top` (by link and size) if it can."""
    return _Programme(estimate, options, low, high, top).solve()


class _Programme:
    def __init__(self, estimate: LevelEstimate, options: Options, low: Ints, high: Ints, top: Array) -> None:
        self.estimate, self.options, self.way = estimate, options, estimate.drainage
        self.pipe = {pipe.index: row for row, pipe in enumerate(options.pipes)}
        self.sizes = [np.zeros(1, dtype=np.int64)] * len(self.way.order)
        for link, row in self.pipe.items():
            self.sizes[link] = np.arange(low[row], high[row] + 1)
        self.penalty = 10 * float(options.costs.max(axis=1).sum()) + 1  # dearer than any design
        self.costs = 100 * self.penalty * estimate.miss
        self.costs[list(self.pipe)] += options.costs
        self.top, self.tail = top.copy(), estimate.tail.copy()
        self.arriving: dict[int, list[int]] = defaultdict(list)
        for link in self.way.order:
            self.arriving[self.way.lower[link]].append(link)
        self.ordered = {(options.pipes[a].index, options.pipes[b].index) for a, b in options.feeds}
        self.through: dict[tuple[int, int], Curve] = {}  # by link and size, at its lower node

    def solve(self) -> Ints:
        self._allow_the_unavoidable()
        for link in reversed(self.way.order):
            self._pass_through(link)
        estimate, way, heads = self.estimate, self.way, self.estimate.heads.copy()
        chosen = np.zeros(len(way.order), dtype=np.int64)
        for link in way.order:
            below, onward = heads[way.lower[link], None], int(way.exit[way.lower[link]])
            sizes = self._no_larger(link, onward, chosen[onward])
            chosen[link] = size = min(sizes, key=lambda size: self.through[link, size].at(below)[0])
            if way.exit[way.upper[link]] == link:
                heads[way.upper[link]] = max(estimate.free[link, size], below[0] + estimate.loss[link, size])
        return chosen[list(self.pipe)]

    def _allow_the_unavoidable(self) -> None:
        """A node that no sizes can cure must not stop the rest from being designed."""
        estimate, way, lowest = self.estimate, self.way, self.estimate.heads.copy()
        for link in way.order:
            sizes, below = self.sizes[link], lowest[way.lower[link]]
            sizes = sizes[estimate.miss[link, sizes] <= estimate.miss[link, sizes].min()]
            heads = np.maximum(estimate.free[link, sizes], below + estimate.loss[link, sizes])
            if (over := np.min(below - self.tail[link, sizes])) > 0:
                self.tail[link] += over + BEYOND_REACH
            if (over := np.min(heads - self.top[link, sizes])) > ROUNDING:
                self.top[link] += over + BEYOND_REACH
            if way.exit[way.upper[link]] == link:
                lowest[way.upper[link]] = heads.min()

    def _no_larger(self, link: int, onward: int, size: int) -> list[int]:
        """The sizes of `link` that may lead into `onward` of this size."""
        sizes = self.sizes[link]
        if (link, onward) in self.ordered:
            diameters = self.options.diameters
            fitting = diameters[self.pipe[link], sizes] <= diameters[self.pipe[onward], size] + SAME_SIZE
            sizes = sizes[fitting] if fitting.any() else sizes[:1]
        return list(sizes.tolist())

    def _pass_through(self, link: int) -> None:
        estimate, upper = self.estimate, self.way.upper[link]
        feeders = self.arriving[upper] if self.way.exit[upper] == link else []
        known: dict[tuple[tuple[int, ...], ...], Curve] = {}
        for size in self.sizes[link].tolist():
            allowed = tuple(tuple(self._no_larger(feeder, link, size)) for feeder in feeders)
            if allowed not in known:
                known[allowed] = _total([self._best_of(*pair) for pair in zip(feeders, allowed, strict=True)])
            levels = np.minimum(known[allowed].levels, self.top[link, size])
            costs = known[allowed].costs + self.costs[link, size]
            reached = levels >= estimate.free[link, size] - ROUNDING
            below = np.minimum(levels[reached] - estimate.loss[link, size], self.tail[link, size])
            self.through[link, size] = _staircase(
                np.append(below, np.inf), np.append(costs[reached], costs[-1] + self.penalty)
            )

    def _best_of(self, link: int, sizes: tuple[int, ...]) -> Curve:
        curves = [self.through[link, size] for size in sizes]
        return _staircase(*(np.concatenate(part) for part in zip(*curves, strict=True)))
