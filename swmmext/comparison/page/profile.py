"""The longitudinal profile of a comparison: the hydraulic grade line of both runs."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from swmmext.arrays import Array
from swmmext.errors import InputError
from swmmext.formatting import listed
from swmmext.inp.document import fold
from swmmext.inp.network import Conduit, Link
from swmmext.report.clock import time_labels
from swmmext.report.profile import Layer, ProfileDrawing
from swmmext.report.route import ProfileNodes, find_route, profile_names
from swmmext.report.style import GREY, INK, Figure, run_lines
from swmmext.report.thinning import extremes, stretch_for
from swmmext.results.findings import Findings

MAX_FRAMES = 720
MAX_FRAME_VALUES = 40_000
_NO_HOVER = {"hovertemplate": "", "hoverinfo": "skip"}


class Profile:
    """The profile along the nodes that the user named, or else from the worst node to its outfall."""

    def __init__(self, findings: Findings, nodes: ProfileNodes) -> None:
        self.found, self.pair = findings, findings.pair
        pair, labels = self.pair, self.pair.labels
        if pair.network is None:
            raise InputError(
                "a .out file has no profile", fix="Give a model in place of one of the two files."
            )
        names = profile_names(pair.network, nodes)
        if not names:
            ranked = findings.by_importance("node")
            ranked = ranked[[bool(pair.network.node(name)) for name in findings.nodes.names_of(ranked)]]
            inland = ranked[findings.nodes["type"][ranked] != "outfall"]
            names = findings.nodes.names_of((inland if len(inland) else ranked)[:1])
        # Both runs of an extension have levels along the user's own network, so that one is preferred.
        first, second = labels if pair.is_extension else labels[::-1]
        own = pair.runs[first].plan.network
        fits = own.connected and (all(map(own.node, names)) or not pair.runs[second].plan.network.connected)
        run = first if fits else second
        network = pair.runs[run].plan.network
        if not all(map(network.node, names)):
            raise InputError(f"neither run has all of {listed(names)}", fix="Name nodes of one run.")
        # The run whose pipes are drawn, and whose flows choose the way where the network divides.
        self.drawn = labels.other if pair.is_extension else run
        link_names = [link.name for link in network.links]
        volumes = findings.links[f"volume_{self.drawn}"][pair.matching["link"].index.positions(link_names)]
        by_name = dict(zip(link_names, np.nan_to_num(volumes).tolist(), strict=True))
        self.route = find_route(network, names, by_name)
        self.drawing = ProfileDrawing(self.route, pair.units)
        self.rows = pair.matching["node"].index.positions(self.drawing.names.tolist())

        # The grade line passes each node, and each conduit's two ends, where it cannot lie below the bed.
        points = [(0, -1)]  # a node, and the step of the conduit that ends there (-1 at the node itself)
        for k in range(len(self.route.links)):
            points += [(k, k), (k + 1, k), (k + 1, -1)] if k in self.drawing.conduits else [(k + 1, -1)]
        self.point_nodes = np.array([node for node, _ in points])
        self.floors = {}
        for label in labels:
            beds = {
                (k, fold(node.name)): round(level, 4)
                for k, (link, bed, _) in self._conduits(label).items()
                for node, level in zip((link.from_node, link.to_node), bed.tolist(), strict=True)
            }
            self.floors[label] = [beds.get((k, fold(self.drawing.names[at])), -np.inf) for at, k in points]

    def figure(self) -> Figure:
        """Draw the peak levels."""
        drawing, layers = self.drawing, self._fixed_layers()
        for run, look in run_lines(*self.pair.labels).items():
            levels = np.maximum(self._column(f"peak_head_{run}")[self.point_nodes], self.floors[run])
            layers.append(drawing.line(f"{run}, peak", levels, self.point_nodes, meta=run, line=look))
            layers[-1]["hovertemplate"] += "<extra>%{meta}</extra>"
            if np.isnan(levels).any():  # a level between two gaps would not be seen on a line
                layers[-1]["mode"] = "lines+markers"
        flooded = np.isin(self.rows, self.found.flooded[self.pair.labels.other])
        new = np.isin(self.rows, self.found.newly_flooded)
        groups = [(flooded & ~new, "floods in both", "circle"), (new, "newly floods", "diamond")]
        for chosen, label, symbol in groups:
            marker = {"symbol": f"{symbol}-open", "size": 12, "color": INK, "line": {"width": 1.5}}
            marks = drawing.line(label, self._level("rim")[chosen], chosen, mode="markers", marker=marker)
            layers.append(marks | _NO_HOVER)
        return drawing.figure(layers)

    def frames(self) -> dict[str, Any]:
        """Return both runs' levels at the report times. A long run keeps its highest and lowest lines."""
        pair = self.pair
        count = len(pair.times) if pair.has_series("node")[self.rows].all() else 0
        wanted = min(MAX_FRAMES, max(20, MAX_FRAME_VALUES // len(self.rows)))
        steps = np.arange(count) if count <= wanted else self._extreme_steps(count, wanted)
        heads = {
            run: [next(pair.blocks("node", "head", run, self.rows, own[k:][:1]))[0].round(3) for k in steps]
            for run, own in pair.periods.items()
        }
        times = time_labels(pair.times[steps])
        return {"heads": heads, "times": times, "nodes": self.point_nodes, "floors": self.floors}

    def _extreme_steps(self, count: int, wanted: int) -> NDArray[np.int64]:
        blocks = self.pair.blocks("node", "depth", self.drawn, self.rows)
        # Column 0 is the whole line; column 1 is its first node, whose own peak must be among the frames.
        both = (np.column_stack([np.nansum(block, axis=1), block[:, 0]]) for block in blocks)
        steps, values = extremes(both, count, 2, stretch_for(count, wanted - 1))
        return np.unique([*steps[:, 0], steps[values[:, 1].argmax(), 1]])

    def _column(self, key: str) -> Array:
        return self.found.nodes.shown(key)[self.rows]

    def _level(self, key: str) -> Array:
        """Return the rim or the invert of each node, as it is drawn."""
        if self.pair.is_extension:
            return self._column(key)
        return self.pair.own_column("node", key, self.drawn)[self.rows] / self.pair.units.length

    def _conduits(self, run: str) -> dict[int, tuple[Link, Array, Array]]:
        """Return one run's conduits on the route, each with its bed and its crown at the inlet and outlet."""
        result = self.pair.runs[run]
        found: dict[int, tuple[Link, Array, Array]] = {}
        heights, metres = result.outcome.links["full_depth"], self.pair.units.length
        for k, conduit in self.drawing.conduits.items():
            if isinstance(link := result.plan.network.link(conduit.name), Conduit):
                ends = [link.from_node.invert + link.from_offset, link.to_node.invert + link.to_offset]
                # The engine's full depth leaves the deposit out.
                bed = (np.array(ends) + link.deposit) / metres
                found[k] = link, bed, bed + heights[link.index] / metres
        return found

    def _fixed_layers(self) -> list[Layer]:
        drawing, links = self.drawing, self.route.links
        conduits = self._conduits(self.pair.labels.base) | self._conduits(self.drawn)
        crowns = {k: drawing.oriented(k, crown) for k, (_, _, crown) in conduits.items()}
        beds = {k: drawing.oriented(k, bed) for k, (_, bed, _) in conduits.items()}
        deposits = {k: bed for k, bed in beds.items() if (bed - drawing.inverts[k]).min() > 0.002}
        rim, invert = self._level("rim"), self._level("invert")
        water = np.fmax(self._column(f"peak_head_{self.pair.labels.base}"), invert)
        tops = np.where(np.isnan(rim), water, rim)  # an outfall has no rim
        gaps = np.full(len(rim), np.nan)
        shafts = {
            "x": np.column_stack([drawing.distance, drawing.distance, gaps]).ravel(),
            "y": np.column_stack([invert, tops, gaps]).ravel().round(4),
            "line": {"color": GREY, "width": 3 if len(rim) < 60 else 1},
            "hoverinfo": "skip",
            "showlegend": False,
        }
        others = [k for k in range(len(links)) if k not in conduits]
        symbols = {
            "x": [drawing.distance[k : k + 2].mean() for k in others],
            "y": [invert[k : k + 2].min() for k in others],
            "mode": "markers",
            "marker": {"symbol": "triangle-up", "size": 11, "color": INK},
            "name": ", ".join(dict.fromkeys(links[k].kind for k in others)),
            "hovertext": [f"{links[k].kind} {links[k].name}" for k in others],
            "hoverinfo": "text",
        }
        deposit = drawing.band(deposits, "deposit", "#c9ad7f", 0)
        return [drawing.pipes(crowns), deposit, shafts, drawing.ground(rim) | _NO_HOVER, symbols]
