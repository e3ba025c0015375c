"""The longitudinal profile: ground, pipes and the hydraulic grade line of both runs."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from swmmext.arrays import Array
from swmmext.inp.network import Conduit
from swmmext.report.clock import time_labels
from swmmext.report.route import ProfileNodes, Route, find_route, profile_names
from swmmext.report.style import GREY, INK, RUN_LINES, SLATE, Figure
from swmmext.report.thinning import extremes, stretch_for
from swmmext.results.findings import Findings
from swmmext.results.pair import RUNS

MAX_FRAMES = 720
MAX_FRAME_VALUES = 40_000
_MAX_NAMES = 36

# Levels at a conduit's two ends: "invert", "crown", and by run the bed (the top of any deposit).
_Pipe = dict[str, Array]


def profile_route(findings: Findings, profile: ProfileNodes) -> Route:
    """The route that the user named, or else the one from the worst node to its outfall."""
    differences = findings.differences
    names = profile_names(differences.network, profile)
    if not names:
        ranked = findings.by_importance("node")
        inland = ranked[findings.nodes["type"][ranked] != "outfall"]
        names = findings.nodes.names_of((inland if len(inland) else ranked)[:1])
    # Both runs have levels along the user's own network, so it is preferred.
    own = differences.runs["native"].plan.network
    network = own if all(map(own.node, names)) else differences.network
    volumes = np.nan_to_num(findings.links["volume_extended"]).tolist()
    return find_route(network, names, dict(zip(findings.links.names, volumes, strict=True)))


class Profile:
    """A route's shapes and water levels, in the model's unit of length."""

    def __init__(self, findings: Findings, route: Route) -> None:
        self.found, self.route = findings, route
        self.differences = findings.differences
        self.metres = self.differences.units.length
        self.rows = self.differences.matching["node"].index.positions([node.name for node in route.nodes])
        lengths = [link.length / self.metres if isinstance(link, Conduit) else 0.0 for link in route.links]
        self.to_scale = any(lengths)
        self.distance = np.cumsum([0.0, *(lengths if self.to_scale else [1.0] * len(lengths))]).round(3)
        self.pipes = self._pipe_ends()

        # The grade line passes each node, and each pipe's two ends, where it cannot lie below the bed.
        points: list[tuple[int, _Pipe | None, int]] = [(0, None, 0)]
        for k in range(len(route.links)):
            points += [(k, self.pipes[k], 0), (k + 1, self.pipes[k], 1)] if k in self.pipes else []
            points.append((k + 1, None, 0))
        self.point_nodes = np.array([node for node, _, _ in points])
        self.point_floors = {
            run: np.array([pipe[run][end] if pipe else -np.inf for _, pipe, end in points]) for run in RUNS
        }

    def figure(self) -> Figure:
        """The peak envelope."""
        unit = self.differences.units.length_label
        names = np.array([node.name for node in self.route.nodes], dtype=object)
        layers = self._fixed_layers()
        for run in RUN_LINES:
            levels = np.maximum(self._column(f"peak_head_{run}")[self.point_nodes], self.point_floors[run])
            layers.append(
                {
                    "x": self.distance[self.point_nodes],
                    "y": levels.round(4),
                    "mode": "lines" if self.route.links else "markers",
                    "name": f"{run}, peak",
                    "meta": run,
                    "line": RUN_LINES[run],
                    "text": names[self.point_nodes],
                    "hovertemplate": f"%{{text}}: %{{y:.3f}} {unit}<extra>{run}</extra>",
                }
            )
        flooded = self.found.nodes["flooded_volume_extended"][self.rows] > 0
        new = np.isin(self.rows, self.found.newly_flooded)
        for chosen, label, symbol in (
            (flooded & ~new, "floods in both", "circle"),
            (new, "newly floods", "diamond"),
        ):
            marker = {"symbol": f"{symbol}-open", "size": 12, "color": INK, "line": {"width": 1.5}}
            spots = {"x": self.distance[chosen], "y": self._column("rim")[chosen].round(4)}
            layers.append(spots | {"mode": "markers", "name": label, "marker": marker, "hoverinfo": "skip"})
        # Plotly draws an axis only if a trace uses it.
        layers.append({"x": [0], "y": [None], "xaxis": "x2", "showlegend": False})
        return {
            "data": [{"type": "scatter"} | layer for layer in layers if len(layer["x"])],
            "layout": self._layout(),
        }

    def frames(self) -> dict[str, Any]:
        """Both runs' levels at the report times; in a long run, when the line is highest and lowest."""
        differences = self.differences
        count = len(differences.periods["native"])
        wanted = min(MAX_FRAMES, max(20, MAX_FRAME_VALUES // len(self.rows)))
        steps = np.arange(count) if count <= wanted else self._telling_steps(count, wanted)
        frames: dict[str, Any] = {}
        for run in RUNS:
            positions = differences.matching["node"].positions[run][self.rows]
            present, output = positions >= 0, differences.runs[run].output
            periods = steps + differences.periods[run].start
            heads = np.full((len(steps), len(positions)), np.nan)
            for row, period in enumerate(periods.tolist()):
                heads[row, present] = next(
                    output.blocks("node", "head", positions[present], range(period, period + 1))
                )[0]
            frames[run] = heads.round(3)
        times = differences.runs["native"].output.time_of(steps + differences.periods["native"].start)
        return frames | {
            "times": time_labels(times),
            "nodes": self.point_nodes,
            "floors": self.point_floors,
        }

    def _telling_steps(self, count: int, wanted: int) -> NDArray[np.int64]:
        positions = self.differences.matching["node"].positions["extended"][self.rows]
        output, periods = self.differences.runs["extended"].output, self.differences.periods["extended"]
        blocks = output.blocks("node", "depth", positions[positions >= 0], periods)
        # Column 0 is the whole line; column 1 is its first node, whose own peak must be among the frames.
        both = (np.column_stack([block.sum(axis=1), block[:, 0]]) for block in blocks)
        steps, values = extremes(both, count, 2, stretch_for(count, wanted - 1))
        return np.unique([*steps[:, 0], steps[values[:, 1].argmax(), 1]])

    def _column(self, key: str) -> Array:
        return self.found.nodes.shown(key)[self.rows]

    def _pipe_ends(self) -> dict[int, _Pipe]:
        """The conduits, by their step of the route."""
        runs = self.differences.runs
        sizes = {run: result.output.geometry("link") for run, result in runs.items()}
        pipes = {}
        for k, link in enumerate(self.route.links):
            if not isinstance(link, Conduit):
                continue
            invert = [link.from_node.invert + link.from_offset, link.to_node.invert + link.to_offset]
            ends = dict.fromkeys(("invert", "crown", *RUNS), np.array(invert) / self.metres)
            for run in RUNS:
                if own := runs[run].plan.network.link(link.name):
                    # The engine's offsets include any deposit, and its full depth leaves that out.
                    size = {key: values[own.index] for key, values in sizes[run].items()}
                    floors = np.array([own.from_node.invert, own.to_node.invert]) / self.metres
                    ends[run] = floors + np.array([size["inlet_offset"], size["outlet_offset"]])
                    ends["crown"] = ends[run] + size["full_depth"]
            order = 1 if link.from_node.name == self.route.nodes[k].name else -1
            pipes[k] = {part: levels[::order].round(4) for part, levels in ends.items()}
        return pipes

    def _band(self, lower: str, upper: str, least: float = -1.0) -> dict[str, Any]:
        """A polygon for each conduit, between two of its levels."""
        x: list[float | None] = []
        y: list[float | None] = []
        for k, pipe in self.pipes.items():
            if (pipe[upper] - pipe[lower]).min() > least:
                start, end = self.distance[k : k + 2].tolist()
                x += [start, end, end, start, start, None]
                y += [*pipe[lower].tolist(), *pipe[upper][::-1].tolist(), float(pipe[lower][0]), None]
        return {"x": x, "y": y, "mode": "lines", "fill": "toself", "hoverinfo": "skip"}

    def _fixed_layers(self) -> list[dict[str, Any]]:
        rim, invert = self._column("rim"), self._column("invert")
        tops = np.fmax(
            rim, np.fmax(self._column("peak_head_native"), invert), where=np.isnan(rim), out=rim.copy()
        )
        gaps = np.full(len(rim), np.nan)
        shafts = {
            "x": np.column_stack([self.distance, self.distance, gaps]).ravel(),
            "y": np.column_stack([invert, tops, gaps]).ravel().round(4),
        }
        plain = {"mode": "lines", "hoverinfo": "skip"}
        others = [k for k in range(len(self.route.links)) if k not in self.pipes]
        return [
            self._band("invert", "crown")
            | {"name": "conduit", "fillcolor": "#e6eaee", "line": {"color": SLATE, "width": 1}},
            self._band("invert", "extended", 0.002)
            | {"name": "deposit", "fillcolor": "#c9ad7f", "line": {"width": 0}},
            shafts
            | plain
            | {"line": {"color": GREY, "width": 3 if len(rim) < 60 else 1}, "showlegend": False},
            {"x": self.distance, "y": rim.round(4), "name": "ground", "line": {"color": INK, "width": 1.2}}
            | plain,
            {
                "x": [self.distance[k : k + 2].mean() for k in others],
                "y": [invert[k : k + 2].min() for k in others],
                "mode": "markers",
                "marker": {"symbol": "triangle-up", "size": 11, "color": INK},
                "name": ", ".join(dict.fromkeys(self.route.links[k].kind for k in others)),
                "hovertext": [f"{self.route.links[k].kind} {self.route.links[k].name}" for k in others],
                "hoverinfo": "text",
            },
        ]

    def _layout(self) -> dict[str, Any]:
        unit, total = self.differences.units.length_label, float(self.distance[-1]) or 1.0
        named = [0]
        for k in range(1, len(self.distance)):
            last = k == len(self.distance) - 1
            room = min(
                self.distance[k] - self.distance[named[-1]], np.inf if last else total - self.distance[k]
            )
            if room >= total / _MAX_NAMES:
                named.append(k)
        along = (
            f"Distance from {self.route.nodes[0].name} ({unit})"
            if self.to_scale
            else "Links passed (not to scale)"
        )
        return {
            "xaxis": {"title": {"text": along}, "range": [-0.02 * total, 1.02 * total], "showgrid": False},
            "xaxis2": {
                "overlaying": "x",
                "matches": "x",
                "side": "top",
                "tickvals": self.distance[named],
                "ticktext": [self.route.nodes[k].name for k in named],
                "tickfont": {"size": 10},
                "ticklabeloverflow": "allow",
                "showgrid": False,
            },
            "yaxis": {"title": {"text": f"Elevation ({unit})"}},
            "legend": {"y": 0, "yref": "container", "yanchor": "bottom"},
            "margin": {"r": 40},
            "hovermode": "closest",
            "height": 440,
        }
