"""Checks of the network as a whole: what SWMM would refuse, and what it would silently alter.

Errors: no outfall, several links at one outfall, and disconnected nodes. Under kinematic or steady
routing, forks, loops and adverse slopes are errors too. Warnings: an adverse slope, a crown above the
ground, a junction that no link leaves, and an inflow with no unit that is over five times the capacity
of its circular pipes.
"""

import math
from collections import defaultdict
from graphlib import CycleError, TopologicalSorter

from swmmext.errors import some
from swmmext.inp.document import fold

from ..description.columns import LINK_TABLES
from .draft import Draft, Item
from .nodes import LEVEL_TOLERANCE

_OVERLOAD = 5  # times the full-pipe flow: more than surcharge explains
_LEAST_SLOPE = 0.002  # for that flow, since a flat pipe still carries water


class _Graph:
    def __init__(self, draft: Draft, verbatim_links: list[tuple[str, str]]) -> None:
        self.leaving: dict[str, list[tuple[str, Item]]] = defaultdict(list)  # with each link's table
        self.below: dict[str, list[str]] = defaultdict(list)
        self.above: dict[str, list[str]] = defaultdict(list)
        # A link with a misspelt end cuts the network, which is no second fault.
        self.whole = not draft.unreadable & {"node", "link"}
        pairs = [(fold(start), fold(end)) for start, end in verbatim_links]
        for table in LINK_TABLES:
            for link in draft.items[table]:
                start, end = fold(link["from"] or ""), fold(link["to"] or "")
                if start in draft.names["node"] and end in draft.names["node"]:
                    self.leaving[start].append((table, link))
                    pairs.append((start, end))
                else:
                    self.whole = False
        for start, end in pairs:
            self.below[start].append(end)
            self.above[end].append(start)

    def part_with(self, start: str, seen: set[str]) -> list[str]:
        part = [start]
        seen.add(start)
        for key in part:
            for other in (*self.below[key], *self.above[key]):
                if other not in seen:
                    seen.add(other)
                    part.append(other)
        return part


def check_network(draft: Draft, verbatim_links: list[tuple[str, str]], verbatim_outfalls: list[str]) -> None:
    graph = _Graph(draft, verbatim_links)
    nodes = {key: node for key, (_, node) in draft.names["node"].items() if node is not None}
    outfalls = {key for key, node in nodes.items() if node["type"] == "OUTFALLS"} | set(
        map(fold, verbatim_outfalls)
    )
    typed = "node" not in draft.unreadable and not any(node.faulty("type") for node in nodes.values())
    if typed and not outfalls and (nodes or not draft.problems.count):
        place = draft.description.place("nodes")
        draft.fail_check("layout", place, "there is no outfall", "Give the last node the type outfall.")
    elif typed and graph.whole:
        _check_connected(draft, graph, nodes, outfalls)
    routing = "NONE" if draft.option("IGNORE_ROUTING") == "YES" else draft.settings.routing
    for pipe in draft.items["pipes"]:
        _check_levels(draft, pipe, routing)
    for table in LINK_TABLES:
        for link in draft.items[table]:
            if link["from"] and fold(link["from"]) == fold(link["to"] or ""):
                draft.fail_check(
                    "layout", link.place("to"), f"'{link['name']}' starts and ends at the same node"
                )
    for key, node in nodes.items():
        _check_bare_inflow(draft, node, graph.leaving[key])
    if routing == "DYNWAVE":
        _check_for_dynamic_wave(draft, graph, nodes)
    elif routing != "NONE":
        _check_for_tree_routing(draft, graph, nodes)


def _check_connected(draft: Draft, graph: _Graph, nodes: dict[str, Item], outfalls: set[str]) -> None:
    seen: set[str] = set()
    drained = {key for outfall in outfalls if outfall not in seen for key in graph.part_with(outfall, seen)}
    for key, node in nodes.items():
        if key not in seen:
            names = [draft.names["node"].get(other, (other,))[0] for other in graph.part_with(key, seen)]
            cause = f"no link connects {some(names)} to an outfall"
            draft.fail_check(
                "disconnected", node.place("name"), cause, "Add the missing link, or remove the nodes."
            )
        elif key in drained and node["type"] == "JUNCTIONS" and not graph.below[key]:
            message = f"no link leaves '{node['name']}'; check the direction of its pipes."
            draft.warn("dead end", f"{node.place('name')}: {message}")


def _check_levels(draft: Draft, pipe: Item, routing: str) -> None:
    start, end, name = pipe["from_level"], pipe["to_level"], pipe["name"]
    if start is None or end is None:
        return
    if pipe["length"] and abs(start - end) >= pipe["length"]:
        change, length = draft.shown(abs(start - end)), draft.shown(pipe["length"])
        cause = f"'{name}' changes level by {change} in a length of {length}"
        around = (pipe, *(draft.find("node", pipe[end]) for end in ("from", "to")))
        fixes = (item["placeholder"] for item in around if item)
        fix = next(filter(None, fixes), "Check its length and levels.")
        draft.fail_check("implausible", pipe.place("length"), cause, fix)
    elif end > start + 1e-9:
        cause = f"'{name}' rises {draft.shown(end - start)} in the direction of flow (an adverse slope)"
        if routing in ("KINWAVE", "STEADY") and pipe["shape"] != "DUMMY":
            draft.fail_check("layout", pipe.place(), cause, "Correct the levels, or use `routing: dynamic`.")
        else:
            draft.warn("adverse", f"{pipe.place()}: {cause}.")
    for side in ("from", "to") if pipe["rise"] else ():
        node = draft.find("node", pipe[side])
        if node and node["type"] in ("JUNCTIONS", "DIVIDERS") and node["depth"]:
            excess = pipe[f"{side}_level"] + pipe["rise"] - node["invert"] - node["depth"]
            if excess * draft.units.length > LEVEL_TOLERANCE:
                where = f"{draft.shown(excess)} above the ground at '{node['name']}'"
                draft.warn(
                    "crown", f"{pipe.place()}: the top of '{name}' is {where}, so SWMM will raise the node."
                )


def _check_bare_inflow(draft: Draft, node: Item, leaving: list[tuple[str, Item]]) -> None:
    """A few L/s with no unit pass for a plausible number of m3/s, until they meet the pipe."""
    bare = [c for c in ("inflow", "baseline") if node[c] and not node.table.unit(node.row, c)]
    if not bare or node["type"] != "JUNCTIONS" or not leaving:
        return
    capacity = 0.0
    for table, pipe in leaving:
        needed = ("diameter", "length", "roughness", "from_level", "to_level")
        if table != "pipes" or any(pipe[key] is None for key in needed):
            return
        slope = max((pipe["from_level"] - pipe["to_level"]) / pipe["length"], _LEAST_SLOPE)
        diameter = pipe["diameter"] * draft.units.length
        area = (pipe["barrels"] or 1) * math.pi * diameter**2 / 4
        capacity += area * (diameter / 4) ** (2 / 3) * math.sqrt(slope) / pipe["roughness"]
    for column in bare:
        flow = node[column] * draft.size("flow")
        if flow > _OVERLOAD * capacity:
            draft.warn(
                "bare inflow",
                f"{node.place(column)}: {flow:g} has no unit, so it means {flow:g} m3/s, which is "
                f"{flow / capacity:.0f} times what '{leaving[0][1]['name']}' carries when full. If it "
                f"is in L/s, write the header as '{column}, L/s'.",
            )


def _check_for_dynamic_wave(draft: Draft, graph: _Graph, nodes: dict[str, Item]) -> None:
    for key, node in nodes.items():
        count = len(graph.below[key]) + len(graph.above[key])
        if node["type"] == "OUTFALLS" and count > 1:
            cause = f"{count} links meet at the outfall '{node['name']}', and SWMM allows one"
            draft.fail_check("layout", node.place("name"), cause, "Give each link its own outfall.")
        for table, link in graph.leaving[key]:
            passes_all = link["curve"] == "*" if table == "pumps" else link["shape"] == "DUMMY"
            if passes_all and (len(graph.below[key]) > 1 or (node["type"] == "STORAGE" and table == "pipes")):
                cause = (
                    f"'{link['name']}' passes on all its inflow, so it must be the only link that "
                    "leaves a junction"
                )
                draft.fail_check("layout", link.place("from"), cause)


def _check_for_tree_routing(draft: Draft, graph: _Graph, nodes: dict[str, Item]) -> None:
    fix = "Use `routing: dynamic`."
    for key, node in nodes.items():
        most = {"JUNCTIONS": 1, "DIVIDERS": 2, "OUTFALLS": 0}.get(node["type"])
        if most is not None and len(graph.below[key]) > most:
            cause = f"{len(graph.below[key])} links leave '{node['name']}', and this routing allows {most}"
            draft.fail_check("layout", node.place("name"), cause, fix)
        for table, link in graph.leaving[key]:
            if table not in ("pipes", "pumps") and node["type"] != "STORAGE":
                cause = f"under this routing, '{link['name']}' must start at a storage node"
                draft.fail_check("layout", link.place("from"), cause, fix)
    try:
        TopologicalSorter(graph.above).prepare()
    except CycleError as error:
        loop = some([draft.names["node"].get(key, (key,))[0] for key in error.args[1][1:]])
        draft.fail_check(
            "layout", draft.description.place("pipes"), f"the links form a loop through {loop}", fix
        )
