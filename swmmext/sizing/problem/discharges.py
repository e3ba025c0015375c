"""What a design may send over overflows, along surface routes and through outfalls."""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from swmmext.arrays import Array
from swmmext.inp.document import fold
from swmmext.inp.network import OPEN_SHAPES, Conduit, Link, Network
from swmmext.sizing.problem.criteria import Failure
from swmmext.sizing.problem.ground import end_levels
from swmmext.sizing.problem.peaks import Peaks
from swmmext.study import Study
from swmmext.study.outputs import find_places

NOISE_SHARE, NOISE_VOLUME = 0.01, 0.1  # by which a volume may pass that of the model as it is; m3
HIGHER = 0.05  # m above a node's lowest way out, from which another is an overflow
_LEAST_DROP = 0.01  # m


@dataclass(frozen=True)
class Place:
    kind: str  # outfall or link
    name: str
    index: int
    overflow: bool = False
    peak: float | None = None
    volume: float | None = None
    no_harm: bool = False  # its volume is limited to that of the model as it is

    def figures(self, peaks: Peaks) -> dict[str, float]:
        """A link's are those of both directions, since an overflow may be drawn either way."""
        if self.kind == "outfall":
            return {"volume": float(peaks.received[self.index]), "peak_flow": float(peaks.inflow[self.index])}
        volume = float(peaks.forward[self.index] + peaks.backward[self.index])
        return {"volume": volume, "peak_flow": float(peaks.flow[self.index])}

    def limits(self, before: Peaks) -> dict[str, float | None]:
        own = self.figures(before)["volume"] * (1 + NOISE_SHARE) + NOISE_VOLUME
        return {"volume": own if self.no_harm else self.volume, "peak_flow": self.peak}


class Discharges:
    """`places` are every outfall, every overflow, and each link that the user has limited."""

    def __init__(self, study: Study, network: Network) -> None:
        self._network, self._routes, settings = network, Routes(network), study.sizing
        self._rows = {node.name: row for row, node in enumerate(network.nodes)}
        self._no_harm, self._limited = settings.no_harm, set[tuple[str, str]]()
        places = [
            Place("outfall", node.name, row) for row, node in enumerate(network.nodes) if network.outlets[row]
        ]
        places += [
            Place("link", link.name, link.index, True, no_harm=settings.no_harm)
            for link in self._routes.overflows
        ]
        found = {(place.kind, place.name): place for place in places}
        for number, limit in enumerate(settings.limits):
            for kind, name in find_places(limit.at, network, study.place("sizing", "limits", number)):
                link = network.link(name) if kind == "link" else None
                overflow = (kind, name) in found and found[kind, name].overflow
                index = link.index if link else self._rows[name]
                found[kind, name] = Place(kind, name, index, overflow, limit.peak, limit.volume)
                self._limited.add((kind, name))
        self.places = list(found.values())

    def guard_side_outfalls(self, before: Peaks) -> None:
        """Only the model as it is tells which outfalls are the main ones."""
        outfalls = sorted(
            (each for each in self.places if each.kind == "outfall"),
            key=lambda each: -before.received[each.index],
        )
        side = {("outfall", name) for name in self._routes.side_outfalls([each.name for each in outfalls])}
        self.places = [
            replace(each, no_harm=self._no_harm) if (each.kind, each.name) in side - self._limited else each
            for each in self.places
        ]

    def failures(self, storms: Mapping[int, Peaks], before: Mapping[int, Peaks]) -> list[Failure]:
        """Each limit that is passed, in the storm that passes it by most."""
        found = []
        for place in self.places:
            for key, criterion in (("volume", "discharge"), ("peak_flow", "peak_discharge")):
                pairs = (
                    (place.figures(peaks)[key], place.limits(before[at])[key]) for at, peaks in storms.items()
                )
                if over := [
                    (value - limit, value, limit)
                    for value, limit in pairs
                    if limit is not None and value > limit
                ]:
                    found.append(Failure(place.kind, place.name, criterion, *max(over)[1:]))
        return found

    def guidance(self, peaks: Peaks, before: Peaks, failures: list[Failure]) -> tuple[Array, list[int]]:
        """For the search: the highest level that suits each node's overflows, and the links to narrow."""
        highest, narrow = np.full(len(peaks.head), np.inf), list[int]()
        spilling = {place.index for place in self.places if place.overflow}
        for place in self.places:
            missed = [each for each in failures if each[:2] == (place.kind, place.name)]
            share = min((each.limit / each.value for each in missed), default=1.0)
            limited = place.no_harm or place.peak is not None or place.volume is not None
            for link in self._feeding(place) if limited else ():
                if link.index not in spilling:
                    narrow += [link.index] * bool(missed and not place.no_harm)
                    continue
                ends = (link.from_node, link.to_node)[:: -1 if peaks.passed[link.index] < 0 else 1]
                row, sill = self._rows[ends[0].name], end_levels(link, self._network.inp)[0]
                head = peaks.head[row]
                # The flow over a weir grows with the power 1.5 of the level above it.
                drop = max((head - sill) * (1 - share ** (2 / 3)), _LEAST_DROP)
                unused = before.head[row] if place.no_harm else -math.inf
                highest[row] = min(highest[row], head - drop if missed else max(head, sill, unused))
        return highest, narrow

    def _feeding(self, place: Place) -> list[Link]:
        links = self._network.links
        if place.kind == "link":
            return [links[place.index]]
        return [link for link in links if place.name in (link.from_node.name, link.to_node.name)]


class Routes:
    """The ways that water can take, by the links' upper and lower ends."""

    def __init__(self, network: Network) -> None:
        self._network, drawn = network, Counter(link.from_node.name for link in network.links)
        self._ends, self._exits = {}, dict[str, list[Link]]()
        for link in network.links:
            # A pipe that rises is drawn backwards, unless it is its node's only way out.
            rises = isinstance(link, Conduit) and link.slope < 0 and link.shape != "FORCE_MAIN"
            rises = rises and drawn[link.from_node.name] > 1 and link.to_node.kind != "outfall"
            ends = link.from_node.name, link.to_node.name
            self._ends[link.index] = ends[::-1] if rises or link.from_node.kind == "outfall" else ends
            self._exits.setdefault(self._ends[link.index][0], []).append(link)
        self._sills = {link.index: end_levels(link, network.inp)[0] for link in network.links}
        self._lowest = {
            name: min(own, key=lambda link: (self._sills[link.index], _spills(link)))
            for name, own in self._exits.items()
        }
        self.overflows = [link for link in network.links if self._is_overflow(link)]

    def _is_overflow(self, link: Link) -> bool:
        """Whether it takes water off its node's usual way out, or is a street."""
        main = self._lowest[self._ends[link.index][0]]
        higher = self._sills[link.index] >= self._sills[main.index] + HIGHER
        if link.from_node.kind == "divider":
            return link.row.keyword(0) == link.from_node.row.keyword(2)
        if _spills(link):
            street = isinstance(link, Conduit) and link.shape == "STREET"
            return higher or street or (link.kind == "weir" and main.kind != "weir")
        return higher and self._outfall(link) != self._outfall(main)  # else it only relieves the lower pipe

    def _outfall(self, link: Link) -> str:
        seen = set()
        while (below := self._ends[link.index][1]) in self._lowest and link.index not in seen:
            seen.add(link.index)
            link = self._lowest[below]
        return below

    def side_outfalls(self, by_volume: list[str]) -> set[str]:
        """Those that an inflow reaches with no overflow, as by a storm pump, but that are nobody's main one.

        The main outfall of an inflow is the first that it can reach of these, which have falling volumes.
        """
        inp, above, spilling = (
            self._network.inp,
            dict[str, list[str]](),
            {link.index for link in self.overflows},
        )
        for upper, lower in (ends for index, ends in self._ends.items() if index not in spilling):
            above.setdefault(lower, []).append(upper)
        fed = {row.keyword(0) for row in inp.rows("DWF", "INFLOWS", "RDII")}
        fed |= {row.keyword(2) for row in inp.rows("SUBCATCHMENTS", "GROUNDWATER")}
        served, found = set[str](), set()
        for outfall in by_volume:
            reached, waiting = {outfall}, [outfall]
            while waiting:
                waiting += (new := set(above.get(waiting.pop(), ())) - reached)
                reached |= new
            sources = {name for name in reached if fold(name) in fed}
            found |= {outfall} if sources and sources <= served else set()
            served |= sources
        return found


def _spills(link: Link) -> bool:
    return link.kind == "weir" or (isinstance(link, Conduit) and link.shape in OPEN_SHAPES)
