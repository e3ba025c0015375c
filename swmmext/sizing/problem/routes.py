"""Which links are overflows, and which outfalls are not the main ones.

- An overflow is a weir at a node that has another way out, a divider's diverted link, or any link that
  starts 5 cm above its node's lowest way out and leads to another outfall. A pipe starts at its higher
  end, and a pump at its startup depth.
- A surface route is a street, or an open channel that starts 5 cm above its node's lowest way out or where
  a branch pipe rises to it.
- A side outfall takes less than another outfall that the same inflows can reach, or is reached only
  against the way that a link is drawn.
"""

from collections import Counter
from collections.abc import Iterable

from swmmext.inp.document import fold
from swmmext.inp.network import OPEN_SHAPES, Conduit, Link, Network
from swmmext.sizing.problem.ground import end_levels

HIGHER = 0.05  # m above a node's lowest way out, from which another is an overflow


class Routes:
    """The ways that water can take, by the links' upper and lower ends."""

    def __init__(self, network: Network) -> None:
        self._inp, drawn = network.inp, Counter(link.from_node.name for link in network.links)
        self._ends, self._exits, self._sills = {}, dict[str, list[Link]](), {}
        self._above_sewer = set[str]()  # nodes that a branch pipe rises to
        for link in network.links:
            gravity = isinstance(link, Conduit) and link.shape != "FORCE_MAIN"
            first, second = end_levels(link, network.inp)
            self._sills[link.index] = max(first, second) if gravity else first
            # A pipe that rises is drawn backwards, unless it is its node's only way out.
            rises = gravity and second > first and drawn[link.from_node.name] > 1
            backwards = link.from_node.kind == "outfall" or (rises and link.to_node.kind != "outfall")
            if rises and second >= first + HIGHER and not is_open(link):
                self._above_sewer.add(link.to_node.name)
            ends = link.from_node.name, link.to_node.name
            self._ends[link.index] = ends[::-1] if backwards else ends
            self._exits.setdefault(self._ends[link.index][0], []).append(link)
        self._lowest = {
            name: min(own, key=lambda link: (self._sills[link.index], _spills(link)))
            for name, own in self._exits.items()
        }
        self.overflows = [link for link in network.links if self._is_overflow(link)]
        spilling = {link.index for link in self.overflows}
        self._above, self._below = dict[str, set[str]](), dict[str, set[str]]()  # by no overflow
        for upper, lower in (ends for index, ends in self._ends.items() if index not in spilling):
            self._above.setdefault(lower, set()).add(upper)
            self._below.setdefault(upper, set()).add(lower)
        fed = {row.keyword(0) for row in network.inp.rows("DWF", "INFLOWS", "RDII")}
        fed |= {row.keyword(2) for row in network.inp.rows("SUBCATCHMENTS", "GROUNDWATER")}
        self._fed = {node.name for node in network.nodes if fold(node.name) in fed}
        self._wet = _reached(self._fed, self._below)

    def _is_overflow(self, link: Link) -> bool:
        """Whether it takes water off its node's usual way out, or is a street."""
        main = self._lowest[self._ends[link.index][0]]
        higher = self._sills[link.index] >= self._sills[main.index] + HIGHER
        if link.from_node.kind == "divider":
            return link.row.keyword(0) == link.from_node.row.keyword(2)
        if link.kind == "pump":
            return self._is_storm_pump(link)
        if _spills(link):
            street = isinstance(link, Conduit) and link.shape == "STREET"
            street |= is_open(link) and self._ends[link.index][0] in self._above_sewer
            return higher or street or (link.kind == "weir" and main.kind != "weir")
        return higher and self._outfall(link) != self._outfall(main)  # else it only relieves the lower pipe

    def _is_storm_pump(self, pump: Link) -> bool:
        """Whether water already leaves for another outfall when it starts."""
        start = self._start(pump)
        return start is not None and any(
            level + HIGHER <= start
            and self._outfall(other) != self._outfall(pump)
            and (other.kind == "pump" or not self._is_overflow(other))
            for other in self._exits[self._ends[pump.index][0]]
            if (level := self._start(other)) is not None
        )

    def _start(self, link: Link) -> float | None:
        """The level from which it runs. None for a pump that has no startup depth."""
        if link.kind != "pump":
            return self._sills[link.index]
        depth = link.row.number(5, 0.0) * self._inp.units.length
        return link.from_node.invert + depth if depth else None

    def _outfall(self, link: Link) -> str:
        seen = set()
        while (below := self._ends[link.index][1]) in self._lowest and link.index not in seen:
            seen.add(link.index)
            link = self._lowest[below]
        return below

    def overflows_to(self, outfall: str) -> list[Link]:
        """Those that spill to it, if it takes no other water."""
        behind = set() if outfall in self._wet else _reached([outfall], self._above)
        return [
            link
            for link in self.overflows
            if behind.intersection(ends := self._ends[link.index]) and self._wet.intersection(ends)
        ]

    def side_outfalls(self, by_volume: list[str]) -> set[str]:
        """Those that water can reach with no overflow, but that are nobody's main one.

        The main outfall of an inflow is the first that it can reach of these, which have falling volumes.
        """
        served, found, main = set[str](), set(), self._wet.intersection(by_volume)
        for outfall in by_volume:
            behind = _reached([outfall], self._above)
            sources = behind & self._fed
            # With no inflow of its own, it is fed by a link that is drawn away from it.
            if sources <= served and (sources or _reached(behind, self._below) & main):
                found.add(outfall)
            served |= sources
        return found


def _reached(starts: Iterable[str], ways: dict[str, set[str]]) -> set[str]:
    waiting = list(reached := set(starts))
    while waiting:
        waiting += (new := ways.get(waiting.pop(), set()) - reached)
        reached |= new
    return reached


def _spills(link: Link) -> bool:
    return link.kind == "weir" or is_open(link)


def is_open(link: Link) -> bool:
    return isinstance(link, Conduit) and link.shape in OPEN_SHAPES
