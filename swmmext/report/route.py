"""The way through the network that a longitudinal profile follows."""

import heapq
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

from swmmext.errors import InputError, suggest
from swmmext.inp.network import Conduit, Link, Network, Node

ProfileNodes = str | Sequence[str] | None

# Going against the flow costs this many times a link's length, so it is done only when needed.
_UPSTREAM_COST = 1000.0


@dataclass(frozen=True)
class Route:
    """`links[k]` joins `nodes[k]` and `nodes[k + 1]`, in either direction."""

    nodes: list[Node]
    links: list[Link]


def check_profile(network: Network, profile: ProfileNodes) -> None:
    """Raise InputError if the profile names an unknown node, or nodes that are not connected."""
    if names := profile_names(network, profile):
        find_route(network, names)


def profile_names(network: Network, profile: ProfileNodes) -> list[str]:
    """The model's spelling of the nodes in "A", "A,B,C" or a list."""
    if isinstance(profile, str):
        profile = [profile] if network.node(profile) else [p.strip() for p in profile.split(",") if p.strip()]
    names = []
    for name in profile or ():
        node = network.node(str(name))
        if node is None:
            fix = suggest(name, [node.name for node in network.nodes])
            raise InputError(f"the profile names '{name}', which is not a node", network.inp.path, fix)
        names.append(node.name)
    return names


def find_route(network: Network, names: list[str], volumes: Mapping[str, float] | None = None) -> Route:
    """From one node to its outfall, or through several nodes in turn.

    `volumes` are the links' net volumes. Where the flow divides, the route follows the larger share.
    An outfall alone gets the main stream that reaches it.
    """
    graph = _FlowGraph(network, volumes or {})
    nodes = [node for name in names if (node := network.node(name))]
    if len(nodes) == 1:
        return graph.down_to(nodes[0]) if nodes[0].kind == "outfall" else graph.to_outfall(nodes[0])
    route = Route(nodes[:1], [])
    for start, end in pairwise(nodes):
        leg = graph.shortest(start, {end.name})
        if leg is None:
            cause = f"no links lead from '{start.name}' to '{end.name}', so there is no profile between them"
            raise InputError(cause, network.inp.path, "Name nodes of one connected network.")
        route.nodes.extend(leg.nodes[1:])
        route.links.extend(leg.links)
    return route


class _FlowGraph:
    def __init__(self, network: Network, volumes: Mapping[str, float]) -> None:
        self._outfalls = {node.name for node in network.nodes if node.kind == "outfall"}
        self._down: dict[str, list[tuple[Link, Node]]] = {node.name: [] for node in network.nodes}
        self._up: dict[str, list[tuple[Link, Node]]] = {node.name: [] for node in network.nodes}
        for link in sorted(network.links, key=lambda link: -abs(volumes.get(link.name, 0.0))):
            source, target = link.from_node, link.to_node
            if volumes.get(link.name, 0.0) < 0 and target.kind != "outfall":
                source, target = target, source
            self._down[source.name].append((link, target))
            self._up[target.name].append((link, source))

    def to_outfall(self, start: Node) -> Route:
        route = _follow(start, self._down, self._outfalls)
        if route.nodes[-1].name in self._outfalls:
            return route
        return self.shortest(start, self._outfalls) or (route if route.links else self.down_to(start))

    def down_to(self, end: Node) -> Route:
        route = _follow(end, self._up, {name for name, steps in self._up.items() if not steps})
        return Route(route.nodes[::-1], route.links[::-1])

    def shortest(self, start: Node, ends: set[str]) -> Route | None:
        costs = {start.name: 0.0}
        came_by: dict[str, tuple[Link, Node]] = {}
        queue = [(0.0, start.name, start)]
        while queue:
            cost, name, node = heapq.heappop(queue)
            if name in ends:
                return _traced(node, came_by)
            if cost > costs[name]:
                continue
            for steps, factor in ((self._down[name], 1.0), (self._up[name], _UPSTREAM_COST)):
                for link, other in steps:
                    total = cost + factor * (link.length if isinstance(link, Conduit) else 1.0)
                    if total < costs.get(other.name, math.inf):
                        costs[other.name], came_by[other.name] = total, (link, node)
                        heapq.heappush(queue, (total, other.name, other))
        return None


def _follow(start: Node, steps: dict[str, list[tuple[Link, Node]]], ends: set[str]) -> Route:
    """Search depth first for an end. If there is none, return the route to the farthest node."""
    came_by: dict[str, tuple[Link, Node]] = {}
    seen = {start.name}
    trail = [(start, iter(steps[start.name]))]
    farthest, reach = start, 1
    while trail and trail[-1][0].name not in ends:
        node, choices = trail[-1]
        step = next((step for step in choices if step[1].name not in seen), None)
        if step is None:
            trail.pop()
            continue
        link, other = step
        seen.add(other.name)
        came_by[other.name] = (link, node)
        trail.append((other, iter(steps[other.name])))
        if len(trail) > reach:
            farthest, reach = other, len(trail)
    return _traced(trail[-1][0] if trail else farthest, came_by)


def _traced(end: Node, came_by: dict[str, tuple[Link, Node]]) -> Route:
    nodes, links = [end], []
    while nodes[-1].name in came_by:
        link, previous = came_by[nodes[-1].name]
        links.append(link)
        nodes.append(previous)
    return Route(nodes[::-1], links[::-1])
