"""A quick estimate of the peak levels under other sizes, fitted to one simulation.

Each link gives its upper node the level max(free, level below + loss): `free` when it discharges
freely, and a head loss when it is drowned. The estimate only proposes; simulations decide.
"""

from dataclasses import dataclass

import numpy as np

from swmmext.arrays import Array
from swmmext.inp.network import Conduit, Link
from swmmext.sizing.problem.criteria import Criteria
from swmmext.sizing.problem.ground import ends
from swmmext.sizing.problem.options import LEAST_SLOPE, Ints
from swmmext.sizing.search.drainage import Drainage, trace
from swmmext.sizing.search.pipe_by_pipe import bed_slopes
from swmmext.sizing.search.trials import Trial
from swmmext.units import GRAVITY

DETACHED = -1e6  # the loss of a link that no backwater passes
FLOOD_STEP = 0.02  # m: a node that floods is at least this much too high
SPILL_FADES = 4.0  # the power of the diameter with which an unexplained rise falls in a larger pipe

# Uniform flow in a circle by Manning, as shares of the full pipe's.
_FILLS = np.linspace(1e-3, 0.82, 200)
_ANGLES = 2 * np.arccos(1 - 2 * _FILLS)
_AREAS = (_ANGLES - np.sin(_ANGLES)) / (2 * np.pi)
_FLOWS = _AREAS * (1 - np.sin(_ANGLES) / _ANGLES) ** (2 / 3)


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
        """For designs as [design, link]: the sum of their misses, or less the least margin if none."""
        way = self.drainage
        heads: list[Array | float] = self.heads.tolist()
        total, worst = np.zeros(len(sizes)), np.full(len(sizes), -np.inf)
        for link in way.order:
            size, upper, below = sizes[:, link], way.upper[link], heads[way.lower[link]]
            head = np.maximum(self.free[link, size], below + self.loss[link, size])
            if way.exit[upper] == link:
                heads[upper] = head
            over = np.maximum(head - self.top[link, size], below - self.tail[link, size])
            total += np.maximum(over, 0) + self.miss[link, size]
            worst = np.maximum(worst, over)
        return np.where(total > 0, total, worst)


class Estimator:
    def __init__(self, criteria: Criteria, design_flows: Array) -> None:
        self._criteria, self._options, self._network = criteria, criteria.options, criteria.network
        self._design_flows = design_flows
        self.links = np.array([pipe.index for pipe in self._options.pipes])  # of each pipe
        self._capacities: dict[bytes, Array] = {}
        inp, minor = self._network.inp, np.zeros(len(self._network.links))
        for row in inp.rows("LOSSES"):
            if link := self._network.link(row.name):
                minor[link.index] = sum(row.number(index, 0.0) for index in (1, 2, 3))
        self._minor = minor[self.links, None]
        self._inverts = np.array([self._end_levels(link) for link in self._network.links])

    def fit(self, trial: Trial, relief: Array | float = 0.0) -> LevelEstimate:
        """The estimate that gives this trial's levels. `relief` is taken off each link's flow."""
        assert trial.design is not None
        peaks, way, criteria = trial.peaks, trace(self._network, trial.peaks), self._criteria
        limits = criteria.highest_levels(peaks)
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
        self._fit_pipes(estimate, trial, inverts[self.links], np.maximum(flows - relief, 0.05 * flows))
        if criteria.fill:
            self._limit_other_fills(estimate, inverts[:, 0])
        return estimate

    def _fit_pipes(self, estimate: LevelEstimate, trial: Trial, inverts: Array, wanted: Array) -> None:
        assert trial.design is not None
        options, links, way, peaks = self._options, self.links, estimate.drainage, trial.peaks
        own = np.arange(len(links))[:, None], np.array(trial.design.sizes)[:, None]
        diameters, inlet, outlet = options.diameters, inverts[:, :1], inverts[:, 1:]
        above, below = peaks.head[way.upper[links], None], peaks.head[way.lower[links], None]
        slopes = bed_slopes(options, way)

        friction, brink, depth, speed, _ = (part[own] for part in self._carry(peaks.flow, slopes))
        seen = above - np.maximum(below, outlet + brink)
        pressed = above > inlet + diameters[own]
        # The peak flow and the peak level seldom coincide, which a factor on the loss takes up.
        factor = np.where(pressed, np.clip(seen / np.maximum(friction, 1e-9), 0.5, 1.5), 1.0)
        free = np.maximum(inlet + depth, outlet + brink + factor * friction)
        rest = above - np.maximum(free, below + factor * friction)
        free_rest = np.where(rest > 0, rest, np.minimum(above - free, 0))
        loss_rest = np.where(rest > 0, rest, np.minimum(above - below - factor * friction, 0))
        fading = np.where(rest > 0, np.minimum(diameters[own] / diameters, 1) ** SPILL_FADES, 1.0)

        friction, brink, depth, velocity, load = self._carry(wanted, slopes)
        free = np.maximum(inlet + depth, outlet + brink + factor * friction)
        estimate.free[links] = np.maximum(free + free_rest * fading, inlet)
        estimate.loss[links] = factor * friction + loss_rest * fading
        if self._network.routing != "DYNWAVE":  # no pressure: what a pipe cannot carry floods
            floods = (peaks.flooded > 0)[way.upper[links], None]
            estimate.free[links] = inlet + depth + np.where(floods, 0, np.minimum(free_rest, 0))
            estimate.loss[links] = DETACHED
            carried = np.where(floods, np.minimum(0.99 * load[own], 1.08), np.maximum(load[own], 1.0))
            estimate.miss[links] += np.maximum(load - carried, 0)

        settings, ratio = self._criteria.settings, peaks.velocity[links, None] / np.maximum(speed, 1e-9)
        sized = ~options.kept[:, None]
        estimate.miss[links] += sized * np.maximum(velocity * ratio - (settings.max_velocity or np.inf), 0)
        estimate.miss[links] += sized * np.maximum((settings.min_velocity or 0) - velocity * ratio, 0)

        # With no ground given, SWMM floods a node at its highest crown, which moves with the size.
        upper = way.upper[links]
        at_crown = np.isinf(self._criteria.ground.depths[upper, None]) & (
            inlet + diameters[own] >= peaks.rim[upper, None] - 1e-4
        )
        estimate.top[links] += np.where(at_crown, diameters - diameters[own], 0.0)
        if fill := self._criteria.fill:
            manholes = np.array([[self._network.nodes[row].kind in ("junction", "divider")] for row in upper])
            highest = np.where(manholes, inlet + fill * diameters, np.inf)
            estimate.top[links] = np.minimum(estimate.top[links], highest)
            # SWMM's depth in a conduit is the mean of its ends, each cut off at the crown.
            inside = np.minimum(estimate.free[links] - inlet, diameters)
            spare = 2 * fill * diameters - inside
            if self._network.routing == "DYNWAVE":
                estimate.tail[links] = np.where(spare < diameters, outlet + spare, np.inf)
            mean = peaks.depth[links, None] + options.deposits[own]
            no_larger = (mean > fill * diameters[own]) & (diameters <= diameters[own])
            estimate.miss[links] += np.where(no_larger & (below <= estimate.tail[links][own]), 0.01, 0.0)

    def _carry(self, flows: Array, slopes: Array) -> tuple[Array, Array, Array, Array, Array]:
        """By pipe and size: the loss when full, the depth at a free end, normal depth, velocity and load."""
        options, flow = self._options, flows[self.links, None]
        if slopes.tobytes() not in self._capacities:
            self._capacities[slopes.tobytes()] = options.capacities(slopes, 1.0)
        diameters, load = options.diameters, flow / self._capacities[slopes.tobytes()]
        fall = np.maximum(slopes, LEAST_SLOPE) * [pipe.length for pipe in options.pipes]
        barrel = flow / np.array([[pipe.barrels] for pipe in options.pipes])
        full_speed = barrel / (np.pi * diameters**2 / 4)
        friction = fall[:, None] * load**2 + self._minor * full_speed**2 / (2 * GRAVITY)
        critical = np.minimum(1.01 * (barrel**2 / GRAVITY) ** 0.25 / diameters**0.26, diameters)
        depth = diameters * np.interp(load, [*_FLOWS, 1.08], [*_FILLS, 1.0])
        area = np.interp(load, [*_FLOWS, 1.08], [*_AREAS, 1.0])
        return friction, np.minimum((critical + diameters) / 2, depth), depth, full_speed / area, load

    def _limit_other_fills(self, estimate: LevelEstimate, inlets: Array) -> None:
        for conduit in self._criteria.closed:
            if conduit.shape not in ("CIRCULAR", "FILLED_CIRCULAR"):
                highest = inlets[conduit.index] + (self._criteria.fill or 1.0) * conduit.height
                estimate.top[conduit.index] = np.minimum(estimate.top[conduit.index], highest)

    def _end_levels(self, link: Link) -> tuple[float, float]:
        """The inverts of a conduit's ends, or a regulator's crest twice."""
        if isinstance(link, Conduit):
            first, second = (node.invert + offset for node, offset in ends(link))
            return first, second
        inp, crest, index = self._network.inp, link.from_node.invert, 3 if link.kind == "outlet" else 4
        if link.kind != "pump" and not link.row.text(index).startswith("*"):
            height = link.row.number(index) * inp.units.length
            crest = height if inp.offsets_are_elevations else crest + height
        return crest, crest
