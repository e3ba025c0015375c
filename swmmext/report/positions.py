"""Where to draw each node and link, whether or not the model has a map."""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np

from swmmext.arrays import Array
from swmmext.formatting import counted
from swmmext.inp.network import Network

Point = tuple[float, float]

MAX_VERTICES = 30_000
_SIZE = 1e7  # the map's longer side, so that positions can be short whole numbers
_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))


@dataclass(frozen=True)
class Positions:
    """The lists are in the network's order. `note` says so if positions are not the model's own."""

    nodes: Array  # [node, xy]
    links: list[list[Point]]
    note: str


def positions(network: Network) -> Positions:
    neighbours: dict[str, list[str]] = {node.name: [] for node in network.nodes}
    for link in network.links:
        neighbours[link.from_node.name].append(link.to_node.name)
        neighbours[link.to_node.name].append(link.from_node.name)
    places, vertices, note = dict(network.coordinates), network.vertices, ""
    if len(set(places.values())) < min(2, len(neighbours)):
        places, vertices = _schematic(network, neighbours), {}
        note = "The model has no coordinates, so the map is a schematic, with the outfalls on the right."
    elif missing := len(neighbours) - len(places):
        _place_the_rest(places, neighbours)
        note = f"Positions are estimated for {counted(missing, 'node')} without coordinates."

    points = np.array([places[node.name] for node in network.nodes], dtype=np.float64).reshape(-1, 2)
    x0, y0 = points.min(axis=0).tolist() if len(points) else (0.0, 0.0)
    scale = _SIZE / (float(np.ptp(points, axis=0).max()) if len(points) > 1 else 1.0)
    every = 1 + sum(map(len, vertices.values())) // MAX_VERTICES
    lines: list[list[Point]] = []
    for link in network.links:
        bends = vertices.get(link.name, [])[every - 1 :: every]
        line = (places[link.from_node.name], *bends, places[link.to_node.name])
        lines.append([(round((x - x0) * scale), round((y - y0) * scale)) for x, y in line])
    return Positions(np.rint((points - (x0, y0)) * scale), lines, note)


def along(line: list[Point], share: float) -> Point:
    """The point at a share of a line's length."""
    lengths = list(map(math.dist, line, line[1:]))
    rest = share * sum(lengths)
    for (x0, y0), (x1, y1), length in zip(line, line[1:], lengths, strict=False):
        if length and rest <= length:
            return round(x0 + (x1 - x0) * rest / length), round(y0 + (y1 - y0) * rest / length)
        rest -= length
    return line[-1]


def _schematic(network: Network, neighbours: dict[str, list[str]]) -> dict[str, Point]:
    """A tree for each outfall: a column for each step upstream, and a row for each branch."""
    level: dict[str, int] = {}
    above: dict[str, list[str]] = {name: [] for name in neighbours}
    roots: list[str] = []
    outfalls = [node.name for node in network.nodes if node.kind == "outfall"]
    lowest_first = sorted(network.nodes, key=lambda node: node.invert)
    for starts in (outfalls, *([node.name] for node in lowest_first)):
        queue = deque(name for name in starts if name not in level)
        roots.extend(queue)
        level.update(dict.fromkeys(queue, 0))
        while queue:
            name = queue.popleft()
            for other in neighbours[name]:
                if other not in level:
                    level[other] = level[name] + 1
                    above[name].append(other)
                    queue.append(other)

    height = dict.fromkeys(neighbours, 0)
    for name in reversed(level):
        height[name] = sum(height[other] for other in above[name]) or 1
    top: dict[str, int] = {}
    for parent, siblings in ((None, roots), *((name, above[name]) for name in level)):
        row = 0 if parent is None else top[parent]
        for name in siblings:
            top[name], row = row, row + height[name]
    columns, rows = max(level.values(), default=0) or 1, sum(height[name] for name in roots)
    row_height = min(1.0, 0.6 * columns / max(rows, 1))
    return {name: (-level[name], -(top[name] + height[name] / 2) * row_height) for name in neighbours}


def _place_the_rest(places: dict[str, Point], neighbours: dict[str, list[str]]) -> None:
    """Each node without coordinates goes beside a neighbour; a detached part goes below the map."""
    points = np.array(list(places.values()))
    left, bottom = points.min(axis=0).tolist()
    step = float(np.ptp(points, axis=0).max()) / max(15, 2 * math.sqrt(len(neighbours)))
    queue = deque(places)
    detached = 0
    for seed in (None, *neighbours):
        if seed is not None and seed not in places:
            places[seed] = (left + 2 * step * (detached % 8), bottom - 2 * step * (1 + detached // 8))
            detached += 1
            queue.append(seed)
        while queue:
            name = queue.popleft()
            x, y = places[name]
            unplaced = [other for other in dict.fromkeys(neighbours[name]) if other not in places]
            for turn, other in enumerate(unplaced):
                angle = turn * _GOLDEN_ANGLE / 2 - 0.7
                places[other] = (x + step * math.cos(angle), y + step * math.sin(angle))
                queue.append(other)
