"""What a design may send over overflows, along surface routes and through outfalls."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from swmmext.arrays import Array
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
        self._network, settings = network, study.sizing
        self._rows = {node.name: row for row, node in enumerate(network.nodes)}
        places = [
            Place("outfall", node.name, row) for row, node in enumerate(network.nodes) if network.outlets[row]
        ]
        places += [
            Place("link", link.name, link.index, True, no_harm=settings.no_harm)
            for link in overflows(network)
        ]
        found = {(place.kind, place.name): place for place in places}
        for number, limit in enumerate(settings.limits):
            for kind, name in find_places(limit.at, network, study.place("sizing", "limits", number)):
                link = network.link(name) if kind == "link" else None
                overflow = (kind, name) in found and found[kind, name].overflow
                index = link.index if link else self._rows[name]
                found[kind, name] = Place(kind, name, index, overflow, limit.peak, limit.volume)
        self.places = list(found.values())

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
                    narrow += [link.index] * bool(missed)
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


def overflows(network: Network) -> list[Link]:
    """The links that take water off a node's usual way out, and the streets."""
    exits: dict[str, list[Link]] = {}
    for link in network.links:
        start = link.to_node if link.from_node.kind == "outfall" else link.from_node  # if drawn backwards
        exits.setdefault(start.name, []).append(link)
    sills = {link.index: end_levels(link, network.inp)[0] for link in network.links}
    lowest = {
        name: min(own, key=lambda link: (sills[link.index], _spills(link))) for name, own in exits.items()
    }
    found = {link.index for link in network.conduits if link.shape == "STREET"}
    found |= {link.index for link in _side_exits(exits, sills, lowest)}
    return [network.links[index] for index in sorted(found)]


def _side_exits(
    exits: dict[str, list[Link]], sills: dict[int, float], lowest: dict[str, Link]
) -> Iterator[Link]:
    def outfall(link: Link) -> str:
        seen = set()
        while link.to_node.name in lowest and link.index not in seen:
            seen.add(link.index)
            link = lowest[link.to_node.name]
        return link.to_node.name

    for name, own in exits.items():
        main = lowest[name]
        for link in own if own[1:] else ():
            higher = sills[link.index] >= sills[main.index] + HIGHER
            if link.from_node.kind == "divider":
                spills = link.row.keyword(0) == link.from_node.row.keyword(2)
            elif _spills(link):
                spills = higher or not _spills(main)
            else:  # a second pipe that joins the same way again only relieves the first
                spills = higher and outfall(link) != outfall(main)
            if spills:
                yield link


def _spills(link: Link) -> bool:
    return link.kind == "weir" or (isinstance(link, Conduit) and link.shape in OPEN_SHAPES)
