"""The nodes and links that structures add to a model, in SI, and how they are written into it."""

from collections import defaultdict
from dataclasses import dataclass, field
from functools import cached_property

from swmmext.inp.document import Edit, InpFile, Row, Token, fold
from swmmext.inp.network import Conduit, Link, Node, read_network
from swmmext.structures.heights import CREST_AT, LinkHeights
from swmmext.units import FOOT, HOUR, INCH

DEFAULT_SURFACE = 12.566 * FOOT**2  # SWMM's smallest node area when the model names none
FREE_FALL = 1e-6  # m: SWMM lets a pipe fall freely into a node only if its end has some offset
SECTIONS = {"junction": "JUNCTIONS", "outfall": "OUTFALLS", "storage": "STORAGE"}


@dataclass
class SiteNode:
    """A node as structures see it: the user's own, or one that a structure added."""

    name: str
    kind: str  # junction, outfall, storage or divider
    invert: float
    depth: float = 0.0  # at which it floods
    crown: float = 0.0  # of its highest conduit, above the invert
    top: float = 0.0  # of its highest link of any kind: above this it is surcharged
    initial: float = 0.0
    area: float = 0.0  # of a tank's floor; 0 when unknown
    seepage: float = 0.0
    boundary: tuple[Token, ...] = ()  # an outfall's line from its type on, in the model's units
    original: Node | None = None
    anchor: Node | None = None  # the user's node that it is drawn beside
    passes_on: str | None = None  # where the flow comes out again, once a structure sits here
    final: bool = False  # no further structure can follow it
    opens_at: float | None = None  # its invert while the engine checks the model, if that is another
    follows: "SiteNode | None" = None  # the sea from which its level counts in a hot start
    vented: bool = False  # a dry link keeps it from surcharging
    pumped: bool = False  # only pumps leave it, so nothing can flow back
    treats: bool = False  # the user's treatment has moved here

    @property
    def flap_gate(self) -> bool:
        free = fold(str(self.boundary[0])).startswith(("FREE", "NORMAL")) if self.boundary else True
        gate = self.boundary[1:2] if free else self.boundary[2:3]
        return any(fold(str(word)).startswith("YES") for word in gate)


@dataclass(frozen=True)
class Height:
    """A link's end or crest. It becomes an offset once every node's floor is settled."""

    node: SiteNode
    elevation: float


@dataclass
class NewLink:
    name: str
    section: str
    start: SiteNode
    end: SiteNode
    tokens: list[Token | Height]
    backwards: bool = False  # it is drawn against the flow that it stands for


@dataclass
class Additions:
    """A model and the changes that its structures have asked for so far."""

    inp: InpFile
    places: dict[str, SiteNode] = field(default_factory=dict)
    new_links: dict[str, NewLink] = field(default_factory=dict)
    rows: list[tuple[str, list[Token]]] = field(default_factory=list)
    moved: dict[int, tuple[Link, SiteNode]] = field(default_factory=dict)  # links that start elsewhere now

    def __post_init__(self) -> None:
        self.network = read_network(self.inp)
        self.units = self.inp.units
        self.heights = LinkHeights(self.inp)

    @cached_property
    def smallest_area(self) -> float:
        """SWMM moves every node's level as if it had at least this area."""
        rows = self.inp.option_rows("MIN_SURFAREA")
        return (rows[-1].number(1) * self.units.area if rows else 0.0) or DEFAULT_SURFACE

    @cached_property
    def pollutants(self) -> dict[str, tuple[str, float]]:
        """By name: the unit of amount, and the amount per m3 at a concentration of 1."""
        if self.inp.option("IGNORE_QUALITY").startswith("YES"):
            return {}
        amounts = {"M": ("kg", 1e-3), "U": ("kg", 1e-6)}
        return {
            row.name: amounts.get(row.keyword(1)[:1], ("count", 1e3)) for row in self.inp.rows("POLLUTANTS")
        }

    @cached_property
    def curve_names(self) -> set[str]:
        return {row.keyword(0) for row in self.inp.rows("CURVES")}

    @cached_property
    def links_at(self) -> dict[str, list[Link]]:
        links = defaultdict(list)
        for link in self.network.links:
            for name in {link.from_node.name, link.to_node.name}:
                links[name].append(link)
        return links

    @property
    def new_places(self) -> list[SiteNode]:
        """In the engine's order, which follows the sections that `write` appends."""
        return [p for kind in SECTIONS for p in self.places.values() if p.original is None and p.kind == kind]

    @property
    def ordered_links(self) -> list[NewLink]:
        sections = dict.fromkeys(link.section for link in self.new_links.values())
        return [link for section in sections for link in self.new_links.values() if link.section == section]

    @property
    def late_pumps(self) -> list[str]:
        """The user's pumps that now draw from a structure.

        SWMM lets a pump take only what its tank holds and what the links before it have brought. So these
        are listed after the structures' links, or they would lose their capacity.
        """
        return [link.name for _, (link, _) in sorted(self.moved.items()) if link.kind == "pump"]

    @property
    def link_names(self) -> list[str]:
        """Those of the user and of the structures, in the engine's order."""
        late = self.late_pumps
        own = [link.name for link in self.network.links if link.name not in late]
        return own + [link.name for link in self.ordered_links] + late

    def place(self, name: str) -> SiteNode | None:
        node = self.network.node(name)
        if node is not None and fold(name) not in self.places:
            self.places[fold(name)] = self._describe(node)
        return self.places.get(fold(name))

    def end_of_line(self, place: SiteNode) -> SiteNode:
        """Where a node's flow comes out of the structures that sit there."""
        while place.passes_on:
            place = self.places[fold(place.passes_on)]
        return place

    def write(self, edit: Edit) -> InpFile:
        """Add everything to `edit`, and return the model that it then makes."""
        for link, start in self.moved.values():
            edit.set_token(link.row, 1, start.name)
        for place in self.places.values():
            if place.original is not None and place.kind != place.original.kind:
                edit.move(place.original.row, SECTIONS[place.kind], self._node_tokens(place))
                self._keep_link_ends(edit, place.original, place.original.invert - place.invert)
                if place.original.kind == "outfall" and place.invert == place.original.invert:
                    self.let_fall(edit, place.original)
        for place in self.new_places:
            edit.append(SECTIONS[place.kind], self._node_tokens(place))
        for new in self.ordered_links:
            tokens = [self._offset(token) if isinstance(token, Height) else token for token in new.tokens]
            edit.append(new.section, [new.name, new.start.name, new.end.name, *tokens])
        for section, row in self.rows:
            edit.append(section, row)
        self._draw(edit)
        inp, late = edit.apply(), self.late_pumps
        edit = inp.edit()
        for pump in (pump for pump in inp.rows("PUMPS") if pump.name in late):
            edit.remove(pump)
            edit.append("PUMPS", pump.tokens)
        return edit.apply()

    def let_fall(self, edit: Edit, node: Node) -> bool:
        """Keep critical depth at the end of an outfall's pipe once a tank takes its place. True if needed."""
        metres, lifted = self.units.length, False
        for link in self.links_at[node.name]:
            starts = link.from_node is node
            if isinstance(link, Conduit) and (link.from_offset if starts else link.to_offset) < FREE_FALL:
                end = FREE_FALL + (node.invert if self.inp.offsets_are_elevations else 0.0)
                edit.set_token(link.row, 5 if starts else 6, end / metres)
                lifted = True
        return lifted

    def _describe(self, node: Node) -> SiteNode:
        metres, row = self.units.length, node.row
        tops = [(link, self.heights.top(link, node)) for link in self.links_at[node.name]]
        place = SiteNode(node.name, node.kind, node.invert, node.max_depth, original=node, anchor=node)
        place.crown = max((top for link, top in tops if link.kind == "conduit"), default=0.0)
        place.top = max((top for _, top in tops), default=0.0)
        if node.kind == "outfall":
            place.boundary = row.tokens[2:]
        elif node.kind == "junction":
            place.depth = self.full_depth(node) + row.number(4, 0.0) * metres
            place.initial = row.number(3, 0.0) * metres
        elif node.kind == "storage" and row.keyword(4, "") == "FUNCTIONAL":
            place.area = (row.number(7) + (row.number(5) if row.number(6) == 0 else 0)) * self.units.area
        return place

    def full_depth(self, node: Node) -> float:
        """A junction's depth once the engine has raised it to its links."""
        links = (link for link in self.links_at[node.name] if self.heights.deepens(link, node))
        return max([node.max_depth, *(self.heights.top(link, node) for link in links)])

    def _node_tokens(self, place: SiteNode) -> list[Token]:
        metres = self.units.length
        start: list[Token] = [place.name, place.invert / metres]
        if place.kind == "outfall":
            return [*start, *place.boundary]
        start += [place.depth / metres, place.initial / metres]
        if place.kind == "junction":
            return start
        seepage = place.seepage * HOUR / (0.001 if self.units.metric else INCH)
        return [*start, "FUNCTIONAL", 0, 0, place.area / self.units.area, 0, 0, 0, seepage, 0]

    def _offset(self, height: Height) -> float:
        elevation = max(height.elevation, height.node.invert)
        return (
            elevation - (0.0 if self.inp.offsets_are_elevations else height.node.invert)
        ) / self.units.length

    def _keep_link_ends(self, edit: Edit, node: Node, lowered: float) -> None:
        """Leave the user's links where they were when the floor of their node goes down."""
        for link in self.links_at[node.name] if lowered else ():
            if link.kind == "conduit":
                self._lift(edit, link.row, 5 if link.from_node is node else 6, node, lowered)
            elif link.kind in CREST_AT:
                start = link.from_node.invert
                if not self.inp.offsets_are_elevations:
                    start = lowered if link.from_node is node else 0.0
                crest = start + self.heights.crest(link)
                edit.set_token(link.row, CREST_AT[link.kind], crest / self.units.length)

    def _lift(self, edit: Edit, row: Row, index: int, node: Node, lowered: float) -> None:
        metres = self.units.length
        if not self.inp.offsets_are_elevations:
            edit.set_token(row, index, max(row.number(index), 0.0) + lowered / metres)
        elif row.text(index).startswith("*") or row.number(index) * metres < node.invert:
            edit.set_token(row, index, node.invert / metres)

    def _draw(self, edit: Edit) -> None:
        """Put new nodes on the map, in a short row that starts at the user's node."""
        positions = self.network.coordinates
        if not positions:
            return
        extent = max(max(axis) - min(axis) for axis in zip(*positions.values(), strict=True))
        gap, drawn = 0.02 * extent or 1.0, defaultdict[str, int](int)
        for place in self.places.values():
            if place.original is None and place.anchor is not None and place.anchor.name in positions:
                drawn[place.anchor.name] += 1
                (x, y), shift = positions[place.anchor.name], gap * drawn[place.anchor.name]
                edit.append("COORDINATES", [place.name, x + shift, y - shift / 2])
