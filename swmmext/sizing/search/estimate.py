"""A quick estimate of the peak levels under other sizes, fitted to one simulation.

Each link gives its upper node the level max(free, level below + loss): `free` when it discharges
freely, and a head loss when it is drowned. The estimate only proposes; simulations decide.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from swmmext.arrays import Array
from swmmext.sizing.problem.criteria import Criteria
from swmmext.sizing.problem.ground import end_levels
from swmmext.sizing.problem.options import LEAST_SLOPE, Ints
from swmmext.sizing.search.drainage import Drainage, trace
from swmmext.sizing.search.pipe_by_pipe import bed_slopes
from swmmext.sizing.search.trials import Trial
from swmmext.units import GRAVITY

DETACHED = -1e6  # the loss of a link that no backwater passes
FLOOD_STEP = 0.02  # m: a node that floods is at least this much too high
SPILL_FADES = 4.0  # the power of the diameter with which an unexplained rise falls in a larger pipe
LOSS_FACTORS = (0.5, 1.5)  # the limits of the fitted factor on a pipe's head loss
FILL_MISS = 0.01  # the miss of a size that is no larger than one that ran too full
MOST_LOAD = 1.08  # by Manning, a circle carries at most this times its full flow, at a fill of 0.94
# A fit of the critical depth in a circle, 1.01 (Q²/g)^0.25 / d^0.26. SWMM's first guess has d^0.25.
CRITICAL_FACTOR, CRITICAL_POWER = 1.01, 0.26

# Uniform flow in a circle by Manning, as shares of the full pipe's. It is the full flow at a fill of 0.82.
_FILLS = np.linspace(1e-3, 0.82, 200)
_ANGLES = 2 * np.arccos(1 - 2 * _FILLS)
_AREAS = (_ANGLES - np.sin(_ANGLES)) / (2 * np.pi)
_FLOWS = _AREAS * (1 - np.sin(_ANGLES) / _ANGLES) ** (2 / 3)


class SteadyFlow(NamedTuple):
    """The steady flow in each pipe at each size."""

    loss: Array  # of head, when the pipe is full
    outlet_depth: Array  # where it discharges freely
    normal_depth: Array
    velocity: Array
    load: Array  # the flow over the capacity of the full pipe


@dataclass(frozen=True)
class LevelEstimate:
    """Tables by link and size; a link that is not sized has only the first column."""

    drainage: Drainage
    heads: Array  # by node, as simulated
    free: Array
    loss: Array
    top: Array  # the highest level allowed at the upper end
    tail: Array  # and at the lower end
    miss: Array  # how far the size misses the criteria that levels do not decide

    def shortfalls(self, sizes: Ints) -> Array:
        """Return by how much each design misses the criteria. `sizes` is indexed [design, link].

        A design that meets them gets its smallest margin, as a negative number.
        """
        total, worst = np.zeros(len(sizes)), np.full(len(sizes), -np.inf)
        for _, over, miss in self.excesses(sizes):
            total += np.maximum(over, 0) + miss
            worst = np.maximum(worst, over)
        return np.where(total > 0, total, worst)

    def excesses(self, sizes: Ints) -> Iterator[tuple[int, Array, Array]]:
        """Each link with, for each design, how far a level is too high there, and its other misses."""
        way = self.drainage
        heads: list[Array | float] = self.heads.tolist()
        for link in way.order:
            size, upper, below = sizes[:, link], way.upper[link], heads[way.lower[link]]
            head = np.maximum(self.free[link, size], below + self.loss[link, size])
            if way.exit[upper] == link:
                heads[upper] = head
            yield (
                link,
                np.maximum(head - self.top[link, size], below - self.tail[link, size]),
                self.miss[link, size],
            )


class Estimator:
    def __init__(self, criteria: Criteria, group: int, design_flows: Array) -> None:
        """For one group of storms, which has these criteria."""
        self._criteria, self._options, self._network = criteria, criteria.options, criteria.network
        self._group, self._design_flows = group, design_flows
        self.links = np.array([pipe.index for pipe in self._options.pipes])  # of each pipe
        self._capacities: dict[bytes, Array] = {}
        inp, minor = self._network.inp, np.zeros(len(self._network.links))
        for row in inp.rows("LOSSES"):
            if link := self._network.link(row.name):
                minor[link.index] = sum(row.number(index, 0.0) for index in (1, 2, 3))
        self._minor = minor[self.links, None]
        self._inverts = np.array([end_levels(link, inp) for link in self._network.links])

    def fit(self, trial: Trial, relief: Array | float = 0.0) -> LevelEstimate:
        """The estimate that gives this trial's levels. `relief` is taken off each link's flow."""
        peaks, highest, narrow = trial.groups[self._group]
        way, criteria = trace(self._network, peaks), self._criteria
        limits = np.minimum(criteria.highest_levels(peaks), highest)
        limits = np.where(peaks.flooded > 0, np.minimum(limits, peaks.head - FLOOD_STEP), limits)
        for site in self._options.basins:
            if any(name.startswith(f"{site.name}.") for name in peaks.spilt):
                row = criteria.ground.rows[site.node.name]
                limits[row] = min(limits[row], peaks.head[row] - FLOOD_STEP)
        inverts = np.where(np.array(way.reverse)[:, None], self._inverts[:, ::-1], self._inverts)
        above, below = peaks.head[way.upper], peaks.head[way.lower]

        # Any other link keeps the head that it took. A pump keeps its level, whatever lies below.
        loss = above - np.maximum(below, inverts[:, 0])
        free = np.minimum(inverts[:, 0] + loss, above)
        detached = np.array([link.kind == "pump" for link in self._network.links]) | (above < inverts[:, 0])
        detached |= self._network.routing != "DYNWAVE"
        columns = [np.where(detached, above, free), np.where(detached, DETACHED, loss), limits[way.upper]]
        columns += [np.full(len(loss), np.inf), np.zeros(len(loss))]
        tables = [np.repeat(column[:, None], self._options.diameters.shape[1], axis=1) for column in columns]
        estimate = LevelEstimate(way, peaks.head, *tables)

        lost = way.accumulated(peaks.overflow)
        flows = np.minimum(peaks.flow + lost, np.maximum(1.05 * peaks.flow, self._design_flows))
        pipes = _PipeFit(estimate, criteria, replace(trial, peaks=peaks), self.links, inverts)
        slopes = bed_slopes(self._options, way)
        old = SteadyFlow(*(part[pipes.own] for part in self._steady_flow(peaks.flow, slopes)))
        new = self._steady_flow(np.maximum(flows - relief, 0.05 * flows), slopes)
        pipes.fit_levels(old, new)
        pipes.limit_velocities(old, new)
        pipes.move_rims()
        pipes.narrow(narrow)
        if criteria.fill:
            pipes.limit_fills(criteria.fill)
            self._limit_other_fills(estimate, inverts[:, 0])
        return estimate

    def _steady_flow(self, flows: Array, slopes: Array) -> SteadyFlow:
        options, flow = self._options, flows[self.links, None]
        if slopes.tobytes() not in self._capacities:
            self._capacities[slopes.tobytes()] = options.capacities(slopes, 1.0)
        diameters, load = options.diameters, flow / self._capacities[slopes.tobytes()]
        fall = np.maximum(slopes, LEAST_SLOPE) * [pipe.length for pipe in options.pipes]
        barrel = flow / np.array([[pipe.barrels] for pipe in options.pipes])
        full_speed = barrel / (np.pi * diameters**2 / 4)
        loss = fall[:, None] * load**2 + self._minor * full_speed**2 / (2 * GRAVITY)
        critical = CRITICAL_FACTOR * (barrel**2 / GRAVITY) ** 0.25 / diameters**CRITICAL_POWER
        depth = diameters * np.interp(load, [*_FLOWS, MOST_LOAD], [*_FILLS, 1.0])
        area = np.interp(load, [*_FLOWS, MOST_LOAD], [*_AREAS, 1.0])
        # As in culvert design, the head at a free outlet is midway between the critical depth and the crown.
        outlet_depth = np.minimum((np.minimum(critical, diameters) + diameters) / 2, depth)
        return SteadyFlow(loss, outlet_depth, depth, full_speed / area, load)

    def _limit_other_fills(self, estimate: LevelEstimate, inlets: Array) -> None:
        sized = set(self.links.tolist())
        for conduit in self._criteria.closed:
            if conduit.index not in sized:
                highest = inlets[conduit.index] + (self._criteria.fill or 1.0) * conduit.height
                estimate.top[conduit.index] = np.minimum(estimate.top[conduit.index], highest)


class _PipeFit:
    """The steps that fill in the pipes' rows of an estimate, from one simulation."""

    def __init__(
        self, estimate: LevelEstimate, criteria: Criteria, trial: Trial, links: Ints, inverts: Array
    ):
        assert trial.design is not None
        self.estimate, self.criteria, self.peaks, self.links = estimate, criteria, trial.peaks, links
        self.own = np.arange(len(links))[:, None], np.array(trial.design.sizes)[:, None]  # picks what was run
        self.diameters, self.upper = criteria.options.diameters, estimate.drainage.upper[links]
        self.inlet, self.outlet = inverts[links, :1], inverts[links, 1:]
        self.below = trial.peaks.head[estimate.drainage.lower[links], None]

    def fit_levels(self, old: SteadyFlow, new: SteadyFlow) -> None:
        """Correct the steady levels so that the simulated size gives the simulated level."""
        estimate, links, diameters, own = self.estimate, self.links, self.diameters, self.own
        inlet, outlet, above, below = self.inlet, self.outlet, self.peaks.head[self.upper, None], self.below
        # The peak flow and the peak level seldom coincide, which a factor on the loss takes up.
        ratio = (above - np.maximum(below, outlet + old.outlet_depth)) / np.maximum(old.loss, 1e-9)
        factor = np.where(above > inlet + diameters[own], np.clip(ratio, *LOSS_FACTORS), 1.0)
        old_free = np.maximum(inlet + old.normal_depth, outlet + old.outlet_depth + factor * old.loss)
        new_free = np.maximum(inlet + new.normal_depth, outlet + new.outlet_depth + factor * new.loss)
        residual = above - np.maximum(old_free, below + factor * old.loss)
        free_error = np.where(residual > 0, residual, np.minimum(above - old_free, 0))
        if self.criteria.network.routing == "DYNWAVE":
            loss_error = np.where(residual > 0, residual, np.minimum(above - below - factor * old.loss, 0))
            fading = np.where(residual > 0, np.minimum(diameters[own] / diameters, 1) ** SPILL_FADES, 1.0)
            estimate.free[links] = np.maximum(new_free + free_error * fading, inlet)
            estimate.loss[links] = factor * new.loss + loss_error * fading
        else:  # there is no pressure: what a pipe cannot carry floods
            floods, load = self.peaks.flooded[self.upper, None] > 0, new.load[own]
            estimate.free[links] = inlet + new.normal_depth + np.where(floods, 0, np.minimum(free_error, 0))
            estimate.loss[links] = DETACHED
            # A pipe that flooded must get a lower load than it had.
            allowed = np.where(floods, np.minimum(0.99 * load, MOST_LOAD), np.maximum(load, 1.0))
            estimate.miss[links] += np.maximum(new.load - allowed, 0)

    def limit_velocities(self, old: SteadyFlow, new: SteadyFlow) -> None:
        settings, sized = self.criteria.settings, ~self.criteria.options.kept[:, None]
        velocity = new.velocity * (self.peaks.velocity[self.links, None] / np.maximum(old.velocity, 1e-9))
        fast = np.maximum(velocity - (settings.max_velocity or np.inf), 0)
        slow = np.maximum((settings.min_velocity or 0) - velocity, 0)
        fast *= (new.load > 1) | (not settings.is_preset("max_velocity"))
        slow *= not settings.is_preset("min_velocity")
        self.estimate.miss[self.links] += sized * (fast + slow)

    def narrow(self, links: list[int]) -> None:
        """These pass too much water."""
        too_large = np.isin(self.links, links)[:, None] & (self.diameters >= self.diameters[self.own])
        self.estimate.miss[self.links] += np.where(too_large, FILL_MISS, 0.0)

    def move_rims(self) -> None:
        """With no ground given, SWMM floods a node at its highest crown, which moves with the size."""
        heights = self.criteria.options.heights
        no_ground, size = np.isinf(self.criteria.ground.depths[self.upper, None]), heights[self.own]
        at_crown = no_ground & (self.inlet + size >= self.peaks.rim[self.upper, None] - 1e-4)
        self.estimate.top[self.links] += np.where(at_crown, heights - size, 0.0)

    def limit_fills(self, fill: float) -> None:
        estimate, links, diameters, own = self.estimate, self.links, self.criteria.options.heights, self.own
        network = self.criteria.network
        manholes = np.array([[network.nodes[row].kind in ("junction", "divider")] for row in self.upper])
        highest = np.where(manholes, self.inlet + fill * diameters, np.inf)
        estimate.top[links] = np.minimum(estimate.top[links], highest)
        # SWMM's depth in a conduit is the mean of its ends, each cut off at the crown.
        spare = 2 * fill * diameters - np.minimum(estimate.free[links] - self.inlet, diameters)
        if network.routing == "DYNWAVE":
            estimate.tail[links] = np.where(spare < diameters, self.outlet + spare, np.inf)
        too_full = self.peaks.depth[links, None] + self.criteria.options.deposits[own] > fill * diameters[own]
        too_small = too_full & (diameters <= diameters[own]) & (self.below <= estimate.tail[links][own])
        estimate.miss[links] += np.where(too_small, FILL_MISS, 0.0)
