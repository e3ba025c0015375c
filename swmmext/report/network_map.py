"""A network in plan."""

from collections.abc import Iterable, Mapping
from itertools import cycle
from typing import Any

from swmmext.inp.network import Network
from swmmext.report.positions import along, positions
from swmmext.report.style import BLUE, GREEN, GREY, INK, ORANGE, SLATE, VERMILLION, Figure

_MAX_LABELS = 20


class MapDrawing:
    """Layers of nodes and links, which are given by their positions in the network."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self.places = positions(network)
        width, height = self.places.nodes.max(axis=0, initial=1.0).tolist()
        self.height = round(min(max(100 + 700 * height / width, 260), 560))
        self.node_size = 10 if len(network.nodes) <= 80 else 7 if len(network.nodes) <= 600 else 4

    def lines(self, links: Iterable[int], colour: str, weight: float = 1.0, **more: Any) -> dict[str, Any]:
        points = [point for link in links for point in (*self.places.links[link], (None, None))]
        return _layer("lines", points, line={"color": colour, "width": weight * self.node_size / 4}, **more)

    def markers(self, nodes: Iterable[int], marker: dict[str, Any], **more: Any) -> dict[str, Any]:
        points = self.places.nodes[list(nodes)].astype(int).tolist()
        return _layer("markers", points, marker={"size": self.node_size, **marker}, **more)

    def rings(self, nodes: list[int], name: str, symbol: str, colour: str, **more: Any) -> dict[str, Any]:
        """Marks that go around nodes, and differ by shape as well as by colour."""
        line = {"width": 2 if self.node_size > 4 else 1.2}
        marker = {"symbol": f"{symbol}-open", "color": colour, "size": 1.7 * self.node_size, "line": line}
        return self.markers(nodes, marker, name=name, **more)

    def labels(self, nodes: list[int]) -> dict[str, Any]:
        """The names of the first few nodes, leaving out those that would overprint another."""
        points = self.places.nodes
        width, height = points.max(axis=0, initial=0).tolist()
        pixel = max(width / 600, height / (self.height - 70))
        kept: list[int] = []
        for node in nodes[: 10 * _MAX_LABELS]:
            reach = (8 * len(self.network.nodes[node].name) * pixel + 12 * pixel, 22 * pixel)
            if len(kept) < _MAX_LABELS and not (abs(points[kept] - points[node]) < reach).all(axis=1).any():
                kept.append(node)
        return self.markers(
            kept,
            {"size": 2 * self.node_size, "opacity": 0},
            mode="markers+text",
            text=[self.network.nodes[node].name for node in kept],
            textposition="top center",
            textfont={"size": 11, "shadow": "auto"},
            cliponaxis=False,
        )

    def outfalls(self) -> dict[str, Any]:
        nodes = [k for k, node in enumerate(self.network.nodes) if node.kind == "outfall"]
        marker = {"symbol": "triangle-down", "color": INK, "size": self.node_size + 6}
        return self.markers(nodes, marker, name="outfall")

    def link_handles(self, texts: list[str], ids: list[int] | None = None) -> dict[str, Any]:
        """Put invisible points along the links, since plotly finds the pointer near points, not lines."""
        shares = (0.3, 0.5, 0.7) if len(texts) <= 500 else (0.5,)
        points = [along(line, share) for share in shares for line in self.places.links]
        marker = {"size": self.node_size, "opacity": 0, "color": INK}
        labels = {"hovertext": texts * len(shares), "customdata": (ids or []) * len(shares)}
        return _layer("markers", points, marker=marker, meta="link", **labels)

    def figure(self, layers: list[dict[str, Any]], legend_title: str = "") -> Figure:
        layout = {
            "xaxis": {"visible": False},
            "yaxis": {"visible": False, "scaleanchor": "x"},
            "margin": {"l": 16, "r": 16, "t": 24, "b": 16},
            "legend": {
                "orientation": "v",
                "x": 1.01,
                "y": 0.97,
                "yanchor": "top",
                "title": {"text": legend_title},
                "tracegroupgap": 0,
                "itemsizing": "constant",
            },
            "showlegend": True,
            "hovermode": "closest",
            "hoverdistance": 30,
            "height": self.height,
        }
        return {"data": [layer for layer in layers if len(layer["x"])], "layout": layout}


def _layer(mode: str, points: list[Any], /, **more: Any) -> dict[str, Any]:
    places = {"x": [x for x, _ in points], "y": [y for _, y in points]}
    shown = {"hoverinfo": "text" if "hovertext" in more else "skip", "showlegend": "name" in more}
    return {"type": "scatter", "mode": mode} | places | shown | more


def plain_map(
    network: Network,
    node_groups: Mapping[str, Iterable[str]] | None = None,
    link_groups: Mapping[str, Iterable[str]] | None = None,
) -> Figure:
    """The network with some named groups of nodes and links picked out, for `Page.figure`."""
    drawing = MapDrawing(network)
    node_rows = {node.name: row for row, node in enumerate(network.nodes)}
    layers = [drawing.lines(range(len(network.links)), GREY, 0.7)]
    for (label, names), colour in zip((link_groups or {}).items(), cycle((VERMILLION, BLUE, GREEN, ORANGE))):
        links = [link.index for name in names if (link := network.link(name))]
        layers.append(drawing.lines(links, colour, 1.6, name=label))
    layers.append(drawing.link_handles([link.name for link in network.links]))
    dots = {"color": SLATE, "size": 0.6 * drawing.node_size}
    layers += [drawing.markers(node_rows.values(), dots, hovertext=list(node_rows)), drawing.outfalls()]
    marked: list[int] = []
    symbols = cycle(("diamond", "circle", "square"))
    for (label, names), symbol in zip((node_groups or {}).items(), symbols, strict=False):
        nodes = [node_rows[node.name] for name in names if (node := network.node(name))]
        layers.append(drawing.rings(nodes, label, symbol, INK))
        marked += nodes
    return drawing.figure([*layers, drawing.labels(marked)]) | {"caption": drawing.places.note}
