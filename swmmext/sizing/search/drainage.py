"""Which way each node drained in a simulation, as a forest that hangs from the outfalls."""

import heapq
import math
from dataclasses import dataclass

import numpy as np

from swmmext.arrays import Array
from swmmext.inp.network import Network
from swmmext.sizing.problem.options import Ints
from swmmext.sizing.problem.peaks import Peaks

AGAINST_THE_FLOW = 1e3


@dataclass(frozen=True)
class Drainage:
    """In a loop, or towards several outfalls, a node's main exit is the way that most of its water took."""

    upper: Ints  # by link: the node that it drains
    lower: Ints
    reverse: list[bool]  # by link: it drains its second node
    exit: Ints  # by node: its main exit, or -1
    order: list[int]  # the links, each after the main exit of its lower node

    def accumulated(self, at_nodes: Array) -> Array:
        """By link: the sum of a quantity over the nodes that it is the way out for."""
        totals, carried = at_nodes.copy(), np.zeros(len(self.order))
        for link in reversed(self.order):
            if self.exit[self.upper[link]] == link:
                carried[link] = totals[self.upper[link]]
                totals[self.lower[link]] += carried[link]
        return carried

    def route(self, node: int) -> list[int]:
        """The links from a node to its outfall."""
        links = []
        while (link := int(self.exit[node])) >= 0:
            links.append(link)
            node = self.lower[link]
        return links


def trace(network: Network, peaks: Peaks) -> Drainage:
    rows = {node.name: row for row, node in enumerate(network.nodes)}
    drawn = np.array([(rows[link.from_node.name], rows[link.to_node.name]) for link in network.links])
    upper, lower = np.where(peaks.passed[:, None] < 0, drawn[:, ::-1], drawn).T.copy()
    volume = np.abs(peaks.passed) + 1e-9
    effort = 1e-3 - np.log(volume / np.bincount(upper, volume, len(rows))[upper])
    ways: list[list[tuple[float, int, int]]] = [[] for _ in rows]
    for link in range(len(drawn)):
        ways[lower[link]].append((effort[link], upper[link], link))
        ways[upper[link]].append((AGAINST_THE_FLOW, lower[link], link))
    # Nodes that reach no outfall drain to the lowest among them.
    queue = [
        (0.0 if node.kind == "outfall" else math.inf, node.invert, row, -1)
        for row, node in enumerate(network.nodes)
    ]
    heapq.heapify(queue)
    exits, order = np.full(len(rows), -2), []
    while queue:
        spent, _, row, link = heapq.heappop(queue)
        if exits[row] != -2:
            continue
        exits[row] = link
        if link >= 0:
            order.append(link)
            if upper[link] != row:
                upper[link], lower[link] = lower[link], upper[link]
        for more, other, way in ways[row]:
            if network.nodes[other].kind != "outfall":
                heapq.heappush(queue, ((0.0 if math.isinf(spent) else spent) + more, 0.0, other, way))
    order += sorted(set(range(len(drawn))) - set(order))
    return Drainage(upper, lower, (upper != drawn[:, 0]).tolist(), exits, order)
