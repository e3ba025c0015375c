"""A longitudinal profile: pipes, ground and water levels along a route."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from swmmext.arrays import Array
from swmmext.inp.network import Conduit
from swmmext.report.route import Route
from swmmext.report.style import INK, SLATE, Figure
from swmmext.units import ModelUnits

Layer = dict[str, Any]
# The levels at the two ends of each conduit, in the route's direction, by the conduit's step of the route.
EndLevels = Mapping[int, Array]

_MAX_NAMES = 36


class ProfileDrawing:
    """The layers of a profile. All levels are in the model's unit of length."""

    def __init__(self, route: Route, units: ModelUnits) -> None:
        self.route, self.units = route, units
        self.names = np.array([node.name for node in route.nodes], dtype=object)
        self.conduits = {k: link for k, link in enumerate(route.links) if isinstance(link, Conduit)}
        self.to_scale = bool(self.conduits)
        lengths = np.zeros(len(route.links)) if self.to_scale else np.ones(len(route.links))
        self.inverts = {}
        for k, link in self.conduits.items():
            lengths[k] = link.length / units.length
            ends = [link.from_node.invert + link.from_offset, link.to_node.invert + link.to_offset]
            self.inverts[k] = self.oriented(k, np.array(ends) / units.length)
        self.distance = np.cumsum([0.0, *lengths]).round(3)

    def oriented(self, step: int, ends: Array) -> Array:
        """Put the levels at a link's inlet and outlet in the route's direction."""
        return (ends if self.route.links[step].from_node.name == self.names[step] else ends[::-1]).round(4)

    def band(self, tops: EndLevels, name: str, colour: str, outline: float) -> Layer:
        """Fill each of these conduits from its invert up to `tops`."""
        x: list[float | None] = []
        y: list[float | None] = []
        for k, top in tops.items():
            start, end = self.distance[k : k + 2].tolist()
            x += [start, end, end, start, start, None]
            y += [*self.inverts[k].tolist(), *top[::-1].tolist(), float(self.inverts[k][0]), None]
        look = {"fill": "toself", "fillcolor": colour, "line": {"color": SLATE, "width": outline}}
        return {"x": x, "y": y, "name": name, "hoverinfo": "skip"} | look

    def pipes(self, crowns: EndLevels) -> Layer:
        return self.band(crowns, "conduit", "#e6eaee", 1)

    def line(self, name: str, levels: Array, at: Any = slice(None), **more: Any) -> Layer:
        """Join the levels of the nodes. `at` gives each level's node, if there is not one for each."""
        hover = {"text": self.names[at], "hovertemplate": f"%{{text}}: %{{y:.3f}} {self.units.length_label}"}
        return {"x": self.distance[at], "y": levels.round(4), "name": name} | hover | more

    def ground(self, levels: Array) -> Layer:
        return self.line("ground", levels, line={"color": INK, "width": 1.2})

    def figure(self, layers: list[Layer]) -> Figure:
        unit, total = self.units.length_label, float(self.distance[-1]) or 1.0
        # A node is named if it is clear of the name before it, and of the last node's name.
        named, gap = [0], total / _MAX_NAMES
        for k, distance in enumerate(self.distance[1:], start=1):
            if distance - self.distance[named[-1]] >= gap and (
                total - distance >= gap or k == len(self.route.links)
            ):
                named.append(k)
        along = f"Distance from {self.names[0]} ({unit})" if self.to_scale else "Links passed (not to scale)"
        layout = {
            "xaxis": {"title": {"text": along}, "range": [-0.02 * total, 1.02 * total], "showgrid": False},
            "xaxis2": {
                "overlaying": "x",
                "matches": "x",
                "side": "top",
                "tickvals": self.distance[named],
                "ticktext": self.names[named],
                "tickfont": {"size": 10},
                "autotickangles": [0, -90],
                "ticklabeloverflow": "allow",
                "showgrid": False,
            },
            "yaxis": {"title": {"text": f"Elevation ({unit})"}},
            "legend": {"y": 0, "yref": "container", "yanchor": "bottom"},
            "margin": {"r": 40},
            "hovermode": "closest",
            "height": 440,
        }
        # Plotly draws an axis only if a trace uses it.
        layers = [*layers, {"x": [0], "y": [None], "xaxis": "x2", "showlegend": False}]
        mode = "lines" if self.route.links else "markers"
        data = [{"type": "scatter", "mode": mode} | layer for layer in layers if len(layer["x"])]
        return {"data": data, "layout": layout}
