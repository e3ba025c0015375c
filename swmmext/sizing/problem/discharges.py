"""What a design may send over overflows, along surface routes and through outfalls."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from swmmext.arrays import Array
from swmmext.inp.network import Link, Network
from swmmext.sizing.problem.criteria import Failure
from swmmext.sizing.problem.ground import end_levels
from swmmext.sizing.problem.peaks import Peaks
from swmmext.sizing.problem.routes import Routes
from swmmext.study import Study
from swmmext.study.outputs import find_places

NOISE_SHARE, NOISE_VOLUME = 0.01, 0.1  # by which a volume may pass that of the model as it is; m3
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
                place = found.get((kind, name)) or Place(kind, name, link.index if link else self._rows[name])
                figures = limit.model_dump(include={"peak", "volume"})
                given = {key: value for key, value in figures.items() if value is not None}
                found[kind, name] = replace(place, no_harm=False, **(given or figures))
                self._limited.add((kind, name))
                for overflow in () if link else self._routes.overflows_to(name):
                    found["link", overflow.name] = replace(found["link", overflow.name], no_harm=False)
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
                if link.index not in spilling or link.kind == "pump":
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
