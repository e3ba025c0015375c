"""How high a link reaches at a node, as the engine resolves it when it opens a model."""

from functools import cached_property

from swmmext.inp.document import InpFile, Row, fold
from swmmext.inp.network import Conduit, Link, Node
from swmmext.units import INCH

CREST_AT = {"orifice": 4, "weir": 4, "outlet": 3}

# The heights of the standard sizes in inches, from size code 1 on, as the engine reports them.
_STANDARD_HEIGHTS = {
    "HORIZ_ELLIPSE": "14 19 22 24 27 29 32 34 38 43 48 53 58 63 68 72 77 82 87 92 97 106 116",
    "VERT_ELLIPSE": "23 30 34 38 42 45 49 53 60 68 76 83 91 98 106 113 121 128 136 143 151 166 180",
    "ARCH": "11 13.5 15.5 18 22.5 26.625 31.3125 36 40 45 54 62 72 77.5 87.125 96.875 106.5 13 15 18 20 24 "
    "29 33 38 43 47 52 57 31 36 41 46 51 55 59 63 67 71 75 79 83 87 91 55 57 59 61 63 65 67 69 71 73 75 77 "
    "79 81 83 85 87 89 91 93 95 97 100 101 103 105 107 109 111 113 115 118 119 121 112 114 116 118 120 122 "
    "124 126 128 130 132 134 136 138 140 142 144 146 148 150 152 154 156 158",
}


class LinkHeights:
    """Heights in metres above a node's invert. A faulty section counts as 0: the engine will name it."""

    def __init__(self, inp: InpFile) -> None:
        self._inp, self._metres = inp, inp.units.length

    def top(self, link: Link, node: Node) -> float:
        """The link's crown at one of its nodes. Above the highest crown, the node is surcharged."""
        if isinstance(link, Conduit):
            offset = link.from_offset if link.from_node is node else link.to_offset
            return offset + (link.height or self._unstated(link))
        if link.kind == "pump":
            return 0.0
        section = self._sections.get(fold(link.name)) if link.kind != "outlet" else None
        # At its far end the engine repeats the stated offset, whatever that node's invert.
        crest = self.crest(link) if link.from_node is node else self._stated_crest(link)
        return crest + (section.number(2) * self._metres if section else 0.0)

    def deepens(self, link: Link, node: Node) -> bool:
        """Whether the engine raises the node's depth to this link's top."""
        bottom = link.kind == "orifice" and link.row.keyword(3).startswith("BOTTOM")
        return link.kind == "conduit" or (link.from_node is node and not bottom)

    def crest(self, link: Link) -> float:
        """A regulator's crest above its first node. The engine raises it to the second node's invert."""
        return max(self._stated_crest(link), link.to_node.invert - link.from_node.invert)

    def _stated_crest(self, link: Link) -> float:
        index, elevations = CREST_AT[link.kind], self._inp.offsets_are_elevations
        if elevations and link.row.text(index).startswith("*"):
            return 0.0
        return max(link.row.number(index) * self._metres - (link.from_node.invert if elevations else 0), 0.0)

    @cached_property
    def _sections(self) -> dict[str, Row]:
        return {row.keyword(0): row for row in self._inp.rows("XSECTIONS")}

    def _unstated(self, conduit: Conduit) -> float:
        row = conduit.section_row
        if conduit.shape == "IRREGULAR":
            return self._transect(row.keyword(2)) * self._metres
        if conduit.shape == "STREET":
            streets = (street for street in self._inp.rows("STREETS") if street.keyword(0) == row.keyword(2))
            return max(map(_street, streets), default=0.0) * self._metres
        if conduit.shape not in _STANDARD_HEIGHTS:
            return 0.0
        sizes, code = _STANDARD_HEIGHTS[conduit.shape].split(), int(row.number(4 if row.number(3, 0) else 2))
        return float(sizes[code - 1]) * INCH if 1 <= code <= len(sizes) else 0.0

    def _transect(self, key: str) -> float:
        elevations, inside = list[float](), False
        for row in self._inp.rows("TRANSECTS"):
            if row.keyword(0) == "X1":
                inside = row.keyword(1) == key
            elif inside and row.keyword(0) == "GR":
                elevations += map(row.number, range(1, len(row.tokens), 2))
        return max(elevations) - min(elevations) if elevations else 0.0


def _street(row: Row) -> float:
    """The higher of the road's crown and the top of the backing, above the gutter."""
    backing = row.number(8, 0.0) and row.number(8) * row.number(9) / 100
    return row.number(5, 0.0) + max(row.number(1) * row.number(3) / 100, row.number(2) + backing)
