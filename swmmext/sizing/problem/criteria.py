"""Whether a simulated design meets the criteria."""

from typing import NamedTuple

import numpy as np

from swmmext.arrays import Array
from swmmext.inp.network import OPEN_SHAPES, Network
from swmmext.sizing.problem.ground import Ground, ends
from swmmext.sizing.problem.options import Design, Options
from swmmext.sizing.problem.peaks import Peaks
from swmmext.study.selection import SAME_SIZE
from swmmext.study.sizing import SizingSettings

FULL = 0.9999  # SWMM cuts a conduit's depth off at its height, so a surcharged one shows a fill of 1
ROUNDING = 1e-6  # m
NOT_GRAVITY = (*OPEN_SHAPES, "FORCE_MAIN", "DUMMY")


class Failure(NamedTuple):
    """One criterion that one object misses. Numbers are SI."""

    kind: str  # node or conduit; for a discharge, link or outfall
    name: str
    # flooding, freeboard, surcharge, fill, min_velocity, max_velocity, cover, narrowing, or (peak_)discharge
    criterion: str
    value: float
    limit: float


class Criteria:
    def __init__(self, settings: SizingSettings, network: Network, ground: Ground, options: Options) -> None:
        self.settings, self.network, self.ground, self.options = settings, network, ground, options
        self.fill = settings.fill_limit and min(settings.fill_limit, FULL)
        self.closed = [c for c in network.conduits if c.height and c.shape not in NOT_GRAVITY]
        self.inverts = np.array([node.invert for node in network.nodes])
        self.outfalls = np.array([node.kind == "outfall" for node in network.nodes])

    def flood_levels(self, peaks: Peaks) -> Array:
        """Where water leaves each node: at the ground, or above it under a sealed cover."""
        levels = np.minimum(peaks.rim, self.inverts + self.ground.depths)
        # An open channel whose height only the engine knows has banks, not a crown.
        for conduit in self.network.conduits:
            if not conduit.height:
                rows = [self.ground.rows[node.name] for node, _ in ends(conduit)]
                levels[rows] = peaks.rim[rows]
        return np.where(self.outfalls, np.inf, levels + peaks.seal)

    def highest_levels(self, peaks: Peaks) -> Array:
        """The highest water level allowed. Where the ground is unknown, no freeboard can be measured."""
        freeboard = np.where(np.isfinite(self.ground.depths), self.settings.freeboard, 0.0)
        return np.maximum(self.flood_levels(peaks) - freeboard, self.inverts)

    def fills(self, design: Design | None, peaks: Peaks) -> dict[str, float]:
        """Depth over height of each closed gravity conduit: the greater of SWMM's mean and the inlet's.

        The mean alone would pass a pipe that is under pressure at its inlet and falls freely at its end.
        """
        options, sizes = self.options, {}
        if design:
            chosen = options.chosen(options.heights, design), options.chosen(options.deposits, design)
            sizes = {pipe.name: (size, silt) for pipe, size, silt in zip(options.pipes, *chosen, strict=True)}
        fills = {}
        for conduit in self.closed:
            height, deposit = sizes.get(conduit.name, (conduit.height, conduit.deposit))
            depth = peaks.depth[conduit.index] + deposit  # SWMM measures from the deposit's surface
            start, end = ends(conduit)
            node, offset = end if peaks.passed[conduit.index] < 0 else start
            if node.kind in ("junction", "divider") and self.network.routing == "DYNWAVE":
                depth = max(depth, peaks.head[self.ground.rows[node.name]] - node.invert - offset)
            fills[conduit.name] = float(depth / height)
        return fills

    def of_water(self, design: Design | None, peaks: Peaks) -> list[Failure]:
        """`design` is None for the model as it is."""
        found = self._at_nodes(peaks)
        if self.fill:
            name, limit = "surcharge" if self.fill == FULL else "fill", self.settings.fill_limit or 1.0
            fills = self.fills(design, peaks).items()
            found += [Failure("conduit", pipe, name, fill, limit) for pipe, fill in fills if fill > self.fill]
        return found

    def of_pipes(self, design: Design | None, peaks: Peaks) -> tuple[list[Failure], list[Failure]]:
        """The failures of velocity and layout, and those that `good_practice` only warns of."""
        found = self._of_velocity(peaks) + (self._of_layout(design) if design else [])
        fills = self.fills(design, peaks) if self.settings.is_preset("max_velocity") else {}

        def binds(failure: Failure) -> bool:
            # Pipes are as small as the levels allow, and only in a full one does a larger size slow the flow.
            full = failure.criterion == "max_velocity" and fills.get(failure.name, 0) > FULL
            return full or not self.settings.is_preset(failure.criterion)

        return [each for each in found if binds(each)], [each for each in found if not binds(each)]

    def _at_nodes(self, peaks: Peaks) -> list[Failure]:
        tops, found = self.flood_levels(peaks), []
        for row in np.flatnonzero((peaks.flooded > 0) | (peaks.head > self.highest_levels(peaks) + ROUNDING)):
            name = self.network.nodes[row].name
            if peaks.flooded[row] > 0:
                found.append(Failure("node", name, "flooding", float(peaks.flooded[row]), 0.0))
            else:
                left = float(tops[row] - peaks.head[row])
                found.append(Failure("node", name, "freeboard", left, self.settings.freeboard))
        return found + [
            Failure("node", name, "flooding", volume, 0.0) for name, volume in peaks.spilt.items()
        ]

    def _of_velocity(self, peaks: Peaks) -> list[Failure]:
        least, most, found = self.settings.min_velocity, self.settings.max_velocity, []
        for pipe, kept in zip(self.options.pipes, self.options.kept, strict=True):
            velocity = float(peaks.velocity[pipe.index])
            if least and velocity < least and not kept:
                found.append(Failure("conduit", pipe.name, "min_velocity", velocity, least))
            if most and velocity > most and not kept:
                found.append(Failure("conduit", pipe.name, "max_velocity", velocity, most))
        return found

    def _of_layout(self, design: Design) -> list[Failure]:
        options, least, found = self.options, self.settings.cover, []
        diameters = options.chosen(options.diameters, design).tolist()
        heights, costs = (options.chosen(table, design) for table in (options.heights, options.costs))
        for pipe, height, cost in zip(options.pipes, heights.tolist(), costs, strict=True):
            cover = self.ground.room(pipe, 0.0) - height
            if cost and cover < least - ROUNDING:  # a pipe that is not laid anew keeps what cover it has
                found.append(Failure("conduit", pipe.name, "cover", cover, least))
        for upper, lower in options.feeds:
            if diameters[lower] < diameters[upper] - SAME_SIZE:
                name = options.pipes[lower].name
                found.append(Failure("conduit", name, "narrowing", diameters[lower], diameters[upper]))
        return found
