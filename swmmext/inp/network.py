"""The nodes and links of a model, in SI and in the engine's order."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from swmmext.errors import InputError
from swmmext.inp.document import InpFile, Row, fold

NODE_SECTIONS = {"JUNCTIONS": "junction", "OUTFALLS": "outfall", "STORAGE": "storage", "DIVIDERS": "divider"}
LINK_SECTIONS = {
    "CONDUITS": "conduit",
    "PUMPS": "pump",
    "ORIFICES": "orifice",
    "WEIRS": "weir",
    "OUTLETS": "outlet",
}
SHAPES = (  # noqa: SIM905
    "DUMMY CIRCULAR FILLED_CIRCULAR RECT_CLOSED RECT_OPEN TRAPEZOIDAL TRIANGULAR PARABOLIC POWER "
    "RECT_TRIANGULAR RECT_ROUND MODBASKETHANDLE HORIZ_ELLIPSE VERT_ELLIPSE ARCH EGG HORSESHOE GOTHIC "
    "CATENARY SEMIELLIPTICAL BASKETHANDLE SEMICIRCULAR IRREGULAR CUSTOM FORCE_MAIN STREET"
).split()
OPEN_SHAPES = ("RECT_OPEN", "TRAPEZOIDAL", "TRIANGULAR", "PARABOLIC", "POWER", "IRREGULAR", "STREET")
CIRCLES = ("CIRCULAR", "FILLED_CIRCULAR")
_DIVIDER_DEPTH_AT = {"OVERFLOW": 4, "CUTOFF": 5, "TABULAR": 5, "WEIR": 7}


@dataclass(frozen=True, slots=True)
class Node:
    name: str
    kind: str  # junction, outfall, storage or divider
    invert: float
    max_depth: float  # as in the file, where 0 means "up to the highest crown"
    row: Row


@dataclass(frozen=True, slots=True)
class Link:
    name: str
    kind: str  # conduit, pump, orifice, weir or outlet
    index: int  # among all links
    from_node: Node
    to_node: Node
    row: Row


@dataclass(frozen=True, slots=True)
class Conduit(Link):
    length: float
    n: float  # the one that the engine uses: a transect or street brings its own
    from_offset: float  # above the node's invert, whichever way the file states it
    to_offset: float
    shape: str
    height: float  # the diameter of a circle; 0 when only the engine knows it (transects, size codes)
    deposit: float
    barrels: int
    section_row: Row

    @property
    def slope(self) -> float:
        """Fall per length; negative when adverse."""
        fall = self.from_node.invert + self.from_offset - self.to_node.invert - self.to_offset
        return fall / self.length


@dataclass(frozen=True)
class Network:
    inp: InpFile
    nodes: list[Node]
    links: list[Link]
    conduits: list[Conduit]
    routing: str  # DYNWAVE, KINWAVE, STEADY or NONE
    connected: bool = True  # False when the ends of the links are not known

    def node(self, name: str) -> Node | None:
        return self._nodes.get(fold(name))

    def link(self, name: str) -> Link | None:
        return self._links.get(fold(name))

    def tag(self, kind: str, name: str) -> str:
        """The tag of a "node", "link" or "subcatch"; empty when it has none."""
        return self._tags.get((fold(kind)[:4], fold(name)), "")

    @cached_property
    def pollutants(self) -> dict[str, tuple[str, float]]:
        """By name: the unit of amount, and the amount per m3 at a concentration of 1."""
        amounts = {"M": ("kg", 1e-3), "U": ("kg", 1e-6)}
        rows = () if self.inp.is_on("IGNORE_QUALITY") else self.inp.rows("POLLUTANTS")
        return {row.name: amounts.get(row.keyword(1)[:1], ("count", 1e3)) for row in rows}

    @cached_property
    def outlets(self) -> NDArray[np.bool_]:
        """For each node, whether water leaves the model there.

        That is an outfall or, under kinematic wave and steady flow, a junction with no link out.
        """
        starts = {link.from_node.name for link in self.links}
        ends = ("junction", "divider") if self.routing in ("KINWAVE", "STEADY") else ()
        found = [
            node.kind == "outfall" or (node.kind in ends and node.name not in starts) for node in self.nodes
        ]
        return np.array(found, dtype=bool)

    @cached_property
    def exits(self) -> NDArray[np.bool_]:
        """The outlets whose water does not run on to a subcatchment, and so come back into the model."""
        rerouted = {row.name for row in rerouted_outfalls(self.inp)}
        return self.outlets & np.array([node.name not in rerouted for node in self.nodes], dtype=bool)

    @cached_property
    def coordinates(self) -> dict[str, tuple[float, float]]:
        """Map positions by node name, in the map's own units."""
        return {name: points[-1] for name, points in self._points("COORDINATES").items()}

    @cached_property
    def vertices(self) -> dict[str, list[tuple[float, float]]]:
        return self._points("VERTICES")

    def _points(self, section: str) -> dict[str, list[tuple[float, float]]]:
        points: dict[str, list[tuple[float, float]]] = {}
        for row in self.inp.rows(section):
            owner = self.node(row.name) if section == "COORDINATES" else self.link(row.name)
            try:
                point = (row.number(1), row.number(2))
            except InputError:  # SWMM does not read the map, so a fault there must not stop a run
                continue
            if owner is not None:
                points.setdefault(owner.name, []).append(point)
        return points

    @cached_property
    def _nodes(self) -> dict[str, Node]:
        return {fold(node.name): node for node in self.nodes}

    @cached_property
    def _links(self) -> dict[str, Link]:
        return {fold(link.name): link for link in self.links}

    @cached_property
    def _tags(self) -> dict[tuple[str, str], str]:
        rows = self.inp.rows("TAGS")
        return {(row.keyword(0)[:4], row.keyword(1)): row.tokens[2] for row in rows if len(row.tokens) > 2}


def read_network(inp: InpFile) -> Network:
    metres = inp.units.length
    nodes = {
        key: Node(row.name, kind, row.number(1) * metres, _max_depth(row, kind) * metres, row)
        for key, (row, kind) in _named_rows(inp, NODE_SECTIONS).items()
    }
    reader = _ConduitReader(inp)
    links: list[Link] = []
    for index, (row, kind) in enumerate(_named_rows(inp, LINK_SECTIONS).values()):
        link = Link(row.name, kind, index, _end(row, 1, nodes), _end(row, 2, nodes), row)
        links.append(reader.conduit(link) if kind == "conduit" else link)
    conduits = [link for link in links if isinstance(link, Conduit)]
    return Network(inp, list(nodes.values()), links, conduits, routing_method(inp))


def routing_method(inp: InpFile) -> str:
    word = inp.option("FLOW_ROUTING", "DYNWAVE")
    if word.startswith("NONE") or inp.is_on("IGNORE_ROUTING"):
        return "NONE"
    if word.startswith(("STEADY", "NF")):
        return "STEADY"
    return "KINWAVE" if word.startswith(("KINWAVE", "XKINWAVE", "KW", "EKW")) else "DYNWAVE"


def rerouted_outfalls(inp: InpFile) -> list[Row]:
    """Those that name a subcatchment after their flap gate."""
    rows = inp.rows("OUTFALLS")
    return [row for row in rows if len(row.tokens) == (5 if row.keyword(2, "")[:2] in ("FR", "NO") else 6)]


def written_barrels(section: Row) -> int:
    return 1 if shape_of(section) in ("IRREGULAR", "STREET") else int(section.number(6, 1))


def _barrels(inp: InpFile) -> dict[str, int]:
    """As in link.c, where a cross-section above its link's line sets the barrels of the first conduit."""
    links = {row.keyword(0): row for row in inp.rows(*LINK_SECTIONS)}
    conduits = dict.fromkeys((row.keyword(0) for row in inp.rows("CONDUITS")), 1)
    first = next(iter(conduits), "")
    for row in inp.rows("XSECTIONS"):
        link = links.get(name := row.keyword(0))
        if (target := first if link and link.line > row.line else name) in conduits:
            conduits[target] = written_barrels(row)
    return conduits


def shape_of(section: Row) -> str:
    word = section.keyword(1)
    return word if word in SHAPES else next((name for name in SHAPES if word.startswith(name)), word)


def has_size_code(section: Row) -> bool:
    """Whether a cross-section is a standard size: by its third number or, with no width, by its first."""
    standard = shape_of(section) in ("HORIZ_ELLIPSE", "VERT_ELLIPSE", "ARCH")
    return standard and (section.number(3, 0) == 0 or section.number(4, 0) > 0)


def _named_rows(inp: InpFile, sections: dict[str, str]) -> dict[str, tuple[Row, str]]:
    rows = [(row, kind) for section, kind in sections.items() for row in inp.rows(section)]
    named: dict[str, tuple[Row, str]] = {}
    for row, kind in sorted(rows, key=lambda pair: pair[0].line):
        first = named.setdefault(fold(row.name), (row, kind))[0]
        if first is not row:
            cause = f"the name '{row.name}' is already used on line {first.line}"
            raise InputError(cause, row.place, "Rename one of them; SWMM ignores letter case.")
    return named


def _max_depth(row: Row, kind: str) -> float:
    if kind == "outfall":
        return 0.0
    return row.number(_DIVIDER_DEPTH_AT.get(row.keyword(3), 4) if kind == "divider" else 2, 0.0)


def _end(row: Row, index: int, nodes: dict[str, Node]) -> Node:
    node = nodes.get(row.keyword(index))
    if node is None:
        cause = f"link '{row.name}' ends at the undefined node '{row.tokens[index]}'"
        raise InputError(cause, row.place, "Correct the name or add the node.")
    return node


def _channel_n(inp: InpFile) -> dict[str, float]:
    """Each transect's n, as in transect.c.

    A 0 keeps the last n, which SWMM has by then multiplied by the root of that transect's meander factor.
    """
    found: dict[str, float] = {}
    name, n, meander = "", 0.0, 1.0
    for row in inp.rows("TRANSECTS"):
        if row.keyword(0) == "X1":
            name, meander = row.keyword(1), row.number(7, 1.0) or 1.0
        elif row.keyword(0) == "NC":
            found[name] = n
            n = row.number(3) or n * abs(meander) ** 0.5
    return found | {name: n}


class _ConduitReader:
    def __init__(self, inp: InpFile) -> None:
        self.metres = inp.units.length
        self.by_elevation = inp.offsets_are_elevations
        self.sections = {row.keyword(0): row for row in inp.rows("XSECTIONS")}
        self.barrels = _barrels(inp)
        self.own_n = {("STREET", row.keyword(0)): row.number(4) for row in inp.rows("STREETS")}
        self.own_n |= {("IRREGULAR", name): n for name, n in _channel_n(inp).items()}

    def conduit(self, link: Link) -> Conduit:
        row, section = link.row, self.sections.get(fold(link.name))
        if section is None:
            fix = "Add it to [XSECTIONS], and check that the file is not cut off."
            raise InputError(f"conduit '{link.name}' has no cross-section", row.place, fix)
        shape = shape_of(section)
        named = shape in ("IRREGULAR", "STREET")
        sized = not (named or has_size_code(section) or shape == "DUMMY")
        n = self.own_n.get((shape, section.keyword(2))) if named else None
        return Conduit(
            link.name,
            link.kind,
            link.index,
            link.from_node,
            link.to_node,
            row,
            length=_positive(row, 3, "length") * self.metres,
            n=n or _positive(row, 4, "roughness"),
            from_offset=self.offset(row, 5, link.from_node),
            to_offset=self.offset(row, 6, link.to_node),
            shape=shape,
            height=_positive(section, 2, "height or diameter") * self.metres if sized else 0.0,
            deposit=section.number(3) * self.metres if shape == "FILLED_CIRCULAR" else 0.0,
            barrels=self.barrels[fold(link.name)],
            section_row=section,
        )

    def offset(self, row: Row, index: int, node: Node) -> float:
        if self.by_elevation and row.text(index).startswith("*"):
            return 0.0
        # SWMM warns about an end below its node, and lifts it.
        return max(row.number(index) * self.metres - (node.invert if self.by_elevation else 0.0), 0.0)


def _positive(row: Row, index: int, what: str) -> float:
    value = row.number(index)
    if value <= 0:
        cause = f"the {what} of conduit '{row.name}' is {row.tokens[index]}"
        raise InputError(cause, row.place, "It must be above zero.")
    return value


NewSize = float | tuple[str, float, float]  # a diameter, or a shape with its height and width


def resized(inp: InpFile, diameters: Mapping[str, NewSize]) -> InpFile:
    """The model with these sizes, and every other byte as it was."""
    by_key, edit = {fold(name): diameter for name, diameter in diameters.items()}, inp.edit()
    for row in inp.rows("XSECTIONS"):
        if isinstance(size := by_key.get(row.keyword(0)), tuple):
            edit.set_token(row, 1, size[0])
            for item, metres in enumerate((*size[1:], 0, 0), 2):
                edit.set_token(row, item, round(metres / inp.units.length, 6))
        elif size is not None:
            edit.set_token(row, 2, round(size / inp.units.length, 6))
    return edit.apply()


def overlay(top: Network, under: Network) -> Network:
    """Return `top` followed by the objects that only `under` has. The result is only fit for drawing."""
    nodes = top.nodes + [node for node in under.nodes if not top.node(node.name)]
    links = list(top.links)
    for link in under.links:
        if not top.link(link.name):
            start, end = (top.node(node.name) or node for node in (link.from_node, link.to_node))
            links.append(replace(link, from_node=start, to_node=end))
    merged, old_map = (replace(network, nodes=nodes, links=links) for network in (top, under))
    if top.inp.units.metric != under.inp.units.metric:  # its map may be in another unit too
        return merged
    for name, point in old_map.coordinates.items():
        merged.coordinates.setdefault(name, point)
    merged.vertices.update({name: bends for name, bends in under.vertices.items() if not top.link(name)})
    return merged
