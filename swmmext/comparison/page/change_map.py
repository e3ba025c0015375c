"""The network, coloured by what changes between the two runs."""

import math
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from swmmext.arrays import Array
from swmmext.comparison.inputs import input_differences
from swmmext.errors import InputError
from swmmext.formatting import fixed
from swmmext.inp.document import fold
from swmmext.inp.network import LINK_SECTIONS, NODE_SECTIONS
from swmmext.report.network_map import MapDrawing
from swmmext.report.style import GREEN, GREY, INK, SLATE, Figure
from swmmext.results.findings import Findings
from swmmext.results.pair import MAIN
from swmmext.results.table import Rows
from swmmext.results.variables import ObjectKind

_ADDED, _REMOVED = -4, -5
_INPUT = "#ffe28a"
# Brewer's red-blue scale, which colour-blind readers can tell apart, by class: +3 is the largest rise.
_COLOURS = {
    3: "#a50f26",
    2: "#e0654a",
    1: "#f6b994",
    0: "#c5cbd1",
    -1: "#a3cde6",
    -2: "#4a97c9",
    -3: "#134b87",
    _ADDED: GREEN,
    _REMOVED: "#8856a7",
}


class ChangeMap:
    """The two maps of a comparison. An object's `customdata` is its rank in `by_importance`."""

    def __init__(self, findings: Findings) -> None:
        self.found, self.pair = findings, findings.pair
        network = self.pair.other.plan.network if self.pair.is_extension else self.pair.network
        if network is None:
            raise InputError("a .out file has no map", fix="Give a model in place of one of the two files.")
        self.drawing = MapDrawing(network)
        # For each object on the map, its row in the comparison's table.
        self.rows: dict[ObjectKind, Rows] = {
            kind: matching.index.positions([each.name for each in getattr(network, f"{kind}s")])
            for kind, matching in self.pair.matching.items()
        }
        self.ranks = {kind: findings.by_importance(kind).argsort()[rows] for kind, rows in self.rows.items()}

    def figure(self, by: str) -> Figure:
        if by not in ("level", "flow"):
            raise InputError(f"a map cannot be coloured by '{by}'", fix="Use level or flow.")
        drawing = self.drawing
        kind: ObjectKind = "node" if by == "level" else "link"
        unit = self.pair.units.length_label if by == "level" else "%"
        change = self._change(kind)
        breaks = _breaks(change, least=0.1 if by == "level" else 2.0)
        node_classes = _classes(change, breaks) if by == "level" else np.zeros(len(self.rows["node"]), int)
        link_classes = _classes(self._shared_by_ends(change) if by == "level" else change, breaks)
        for label, level in zip(self.pair.labels, (_REMOVED, _ADDED), strict=True):
            node_classes[self.found.nodes["runs"][self.rows["node"]] == label] = level
            link_classes[self.found.links["runs"][self.rows["link"]] == label] = level

        lines, dots = [], []
        node_texts = np.array(self._hover_texts("node", by == "level"), dtype=object)
        for level in sorted(_COLOURS, key=abs):  # the largest changes are drawn on top
            links, nodes = np.flatnonzero(link_classes == level), np.flatnonzero(node_classes == level)
            weight = 1 if level in (_ADDED, _REMOVED) else 1 + 0.2 * abs(level)
            line = drawing.lines(links.tolist(), _COLOURS[level], weight)
            if level == _REMOVED:  # a pipe that replaces it shows through the gaps
                line["line"]["dash"] = "dot"
            dot = drawing.markers(
                nodes,
                {"color": _COLOURS[level], "line": {"color": SLATE, "width": 0.5}}
                if by == "level"
                else {"color": SLATE, "size": 0.5 * drawing.node_size},
                hovertext=node_texts[nodes],
                customdata=self.ranks["node"][nodes],
                meta="node",
            )
            coloured = [dot, line] if by == "level" and len(nodes) else [line]
            for layer in coloured:
                layer |= {"legendgroup": str(level), "legendrank": 10 - level}
            coloured[0] |= {"name": self._class_label(level, breaks, unit), "showlegend": True}
            lines.append(line)
            dots.append(dot)
        handles = drawing.link_handles(self._hover_texts("link", by == "flow"), self.ranks["link"].tolist())
        layers = [
            *self._input_marks(),
            *lines,
            handles,
            *dots,
            *self._flood_marks(),
            drawing.outfalls(),
            self._labels(),
        ]
        return drawing.figure(layers, "Peak water level" if by == "level" else "Peak flow")

    def _change(self, kind: ObjectKind) -> Array:
        """The change that is coloured: 0 within the noise, and for an object in one run only."""
        values = self._values(kind)
        if kind == "link":  # a flow where there was none is a rise of no finite percentage
            values = np.where(self.found.links[f"peak_flow_{self.pair.labels.base}"] == 0, np.inf, values)
        change = np.zeros(len(values))
        changed = self.found.changed(kind)
        change[changed] = values[changed]
        return change[self.rows[kind]]

    def _values(self, kind: ObjectKind) -> Array:
        key = "peak_depth_change" if kind == "node" else "peak_flow_change_pct"
        return self.pair.table(kind).shown(key)

    def _shared_by_ends(self, change: Array) -> Array:
        """Give each link the smaller change of its two nodes, or 0 if one rises and the other falls."""
        network = self.drawing.network
        at = dict(zip((node.name for node in network.nodes), change.tolist(), strict=True))
        ends = ((at[link.from_node.name], at[link.to_node.name]) for link in network.links)
        return np.array([min(a, b, key=abs) if a * b > 0 else 0.0 for a, b in ends])

    def _hover_texts(self, kind: ObjectKind, with_change: bool) -> list[str]:
        names = self.pair.table(kind).names_of(self.rows[kind])
        if not with_change:
            return names
        decimals, unit = (3, f" {self.pair.units.length_label}") if kind == "node" else (1, "%")
        values = self._values(kind)[self.rows[kind]].tolist()
        noise = self.found.within_noise(kind, MAIN[kind][0])[self.rows[kind]].tolist()
        for k, value in enumerate(values):
            if not math.isnan(value):
                mark = " (noise)" if noise[k] and value else ""
                names[k] += f": {fixed(value, decimals, signed=True)}{unit}{mark}"
        return names

    def _class_label(self, level: int, breaks: tuple[float, float], unit: str) -> str:
        if level in (_ADDED, _REMOVED):
            run = self.pair.labels.other if level == _ADDED else self.pair.labels.base
            return "part of a structure" if self.pair.is_extension else f"only in “{run}”"
        if level == 0:
            return "no change beyond noise" if self.found.noise_known else "no change"
        low, high = breaks
        size = {1: f"up to {low:g}", 2: f"{low:g} to {high:g}", 3: f"over {high:g}"}[abs(level)]
        return f"{'rises' if level > 0 else 'falls'} {size}{unit if unit == '%' else ' ' + unit}"

    def _drawn(self, rows: Rows) -> list[int]:
        """Return the positions on the map of those of these nodes that it shows."""
        positions = {row: position for position, row in enumerate(self.rows["node"].tolist())}
        return [positions[row] for row in rows.tolist() if row in positions]

    @cached_property
    def _changed_inputs(self) -> set[tuple[str, str]]:
        """Each node and link whose input differs. A subcatchment stands at its outlet."""
        network, found = self.drawing.network, set()
        outlets = {row.keyword(0): row.keyword(2) for row in network.inp.rows("SUBCATCHMENTS")}
        for each in input_differences(self.pair) or ():
            name = fold(
                each.name if each.kind != "node" or network.node(each.name) else each.name.rpartition("/")[0]
            )
            if each.kind == "subcatchment":
                found.add(("node", outlets.get(name, "")))
            elif each.attribute or fold(each.section) not in (*NODE_SECTIONS, *LINK_SECTIONS):
                found.add((each.kind, name))
        return found

    def _input_marks(self) -> list[dict[str, Any]]:
        network, changed = self.drawing.network, self._changed_inputs
        links = [at for at, link in enumerate(network.links) if ("link", fold(link.name)) in changed]
        nodes = [at for at, node in enumerate(network.nodes) if ("node", fold(node.name)) in changed]
        legend = {"legendgroup": "input", "legendrank": 1}
        marks = [
            self.drawing.lines(links, _INPUT, 4, **legend),
            self.drawing.markers(nodes, {"color": _INPUT, "size": 2.2 * self.drawing.node_size}, **legend),
        ]
        marks[not links] |= {"name": "its input differs", "showlegend": True}
        return marks

    def _flood_marks(self) -> list[dict[str, Any]]:
        found = self.found
        new = found.beyond_noise(found.newly_flooded, "flooded_volume")
        before, after = found.flooded.values()
        groups = (
            (after[np.isin(after, before)], "floods in both runs", "circle", SLATE),
            (found.no_longer_flooded, "no longer floods", "square", GREEN),
            (np.setdiff1d(found.newly_flooded, new), "newly floods, within noise", "diamond", GREY),
            (new, "newly floods", "diamond", INK),
        )
        return [
            self.drawing.rings(self._drawn(rows), *look, legendrank=100 - k)
            for k, (rows, *look) in enumerate(groups)
        ]

    def _labels(self) -> dict[str, Any]:
        count = len(self.found.nodes.names)
        wanted = count if count <= 20 else max(5, len(self.found.newly_flooded))
        return self.drawing.labels(self._drawn(self.found.by_importance("node")[:wanted]))


def _breaks(change: Array, least: float) -> tuple[float, float]:
    """Two round limits between small, middling and large changes. No change under `least` is large."""
    sizes = np.abs(change[np.isfinite(change) & (change != 0)])
    large = max(least, 0.8 * float(np.percentile(sizes, 90)) if len(sizes) else 0.0)
    power = 10.0 ** math.floor(math.log10(large))
    low, high = (1, 5) if large >= 5 * power else (0.5, 2) if large >= 2 * power else (0.2, 1)
    return low * power, high * power


def _classes(change: Array, breaks: tuple[float, float]) -> NDArray[np.int64]:
    return (np.sign(change) * (1 + np.searchsorted(breaks, np.abs(change)))).astype(np.int64)
