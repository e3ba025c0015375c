"""Makes the nodes of a network that has only its links.

A node has the name in `from` or `to`, or else N1, N2 and so on. Its ground is a `from_ground` or
`to_ground`. A node that no link leaves becomes one free outfall for each link that arrives.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from itertools import count
from typing import Any

import numpy as np

from swmmext.errors import some
from swmmext.formatting import counted
from swmmext.inp.document import fold
from swmmext.messages import notify

from .draft import Draft, Item

_ENDS = {"from": 0, "to": -1}


def make_nodes(draft: Draft, links: list[Item], in_space: Callable[[Sequence[Any]], Any]) -> list[Item]:
    """The nodes that the links' ends lack. Ends with no name are joined if they lie within `snap`."""
    given = draft.items["nodes"]
    taken = {fold(node["name"] or "") for node in given}
    meeting: dict[str, list[tuple[Item, str]]] = defaultdict(list)
    for link in links:
        for end in (end for end in _ENDS if link[end] and fold(link[end]) not in taken):
            meeting[fold(link[end])].append((link, end))
    made = {key: _node(*ends[0]) for key, ends in meeting.items()}
    _place_named(made, meeting, {fold(node["name"] or ""): node for node in given} | made)
    names = (name for name in map("N{}".format, count(1)) if name not in taken and name not in meeting)
    placed = [node["point"] for node in (*given, *made.values()) if node["point"]]
    for ends in _loose_ends(links, placed, in_space, draft.settings.snap):
        name = next(names)
        for link, end in ends:
            link[end] = name
        made[name], meeting[name] = _node(*ends[0]), ends
        made[name]["point"] = ends[0][0]["line"][_ENDS[ends[0][1]]]
    nodes = list(made.values())
    if nodes and not any(node["type"] == "OUTFALLS" for node in given):
        nodes += _make_outfalls(draft, made, meeting, taken)
    if nodes:
        notify(f"Made {counted(len(nodes), 'node')} from the ends of the links.")
    return nodes


def _node(link: Item, end: str) -> Item:
    node = Item(link.table, link.row)
    node.update(name=link[end], made=True)
    return node


def _place_named(
    made: dict[str, Item], meeting: dict[str, list[tuple[Item, str]]], nodes: dict[str, Item]
) -> None:
    """A line may be drawn against its flow, so a node lies at the end that its other lines share."""
    for key, node in sorted(made.items(), key=lambda item: len(meeting[item[0]]) == 1):
        if not (drawn := [(link, end) for link, end in meeting[key] if link["line"]]):
            continue
        link, end = drawn[0]
        tips = [link["line"][_ENDS[end]], link["line"][-1 - _ENDS[end]]]
        other = nodes.get(fold(link["to" if end == "from" else "from"] or ""))
        if len(drawn) > 1:
            lines = [link["line"] for link, _ in drawn[1:]]
            apart = [
                sum(min(math.dist(tip, line[0]), math.dist(tip, line[-1])) for line in lines) for tip in tips
            ]
        else:
            apart = [-math.dist(tip, other["point"]) if other and other["point"] else 0 for tip in tips]
        node["point"] = tips[apart.index(min(apart))]


def _loose_ends(
    links: list[Item], placed: list[Any], in_space: Callable[[Sequence[Any]], Any], snap: float
) -> Iterator[list[tuple[Item, str]]]:
    """The unnamed ends that are near no node, in groups that lie together."""
    loose = [(link, end) for link in links for end in _ENDS if link["line"] and not link[end]]
    if not loose:
        return
    from scipy.spatial import KDTree

    tips = in_space([link["line"][_ENDS[end]] for link, end in loose])
    free = KDTree(in_space(placed)).query(tips)[0] > snap if placed else [True] * len(loose)
    tree = KDTree(tips)
    far_tips = in_space([link["line"][-1 - _ENDS[end]] for link, end in loose])
    spans = np.linalg.norm(tips - far_tips, axis=1)
    for index, tip in enumerate(tips):
        if free[index]:
            # A line that is shorter than `snap` keeps its two ends apart.
            reach = min(snap, spans[tree.query_ball_point(tip, snap)].min() / 2)
            group = [other for other in sorted(tree.query_ball_point(tip, reach)) if free[other]]
            for other in group:
                free[other] = False
            yield [loose[other] for other in group]


def _make_outfalls(
    draft: Draft, made: dict[str, Item], meeting: dict[str, list[tuple[Item, str]]], taken: set[str]
) -> list[Item]:
    """Each node that no link leaves becomes an outfall. Returns extra ones: SWMM allows each one link."""
    last = [key for key, ends in meeting.items() if all(end == "to" for _, end in ends)]
    extra = []
    for key in last:
        made[key]["type"] = "OUTFALLS"
        names = (f"{made[key]['name']}-{number}" for number in count(2))
        for link, end in meeting[key][1:]:
            link[end] = next(name for name in names if fold(name) not in taken and fold(name) not in made)
            extra.append(_node(link, end))
            extra[-1].update(type="OUTFALLS", point=made[key]["point"])
    listed = some([f"{made[key]['name']} ({made[key].place()})" for key in last])
    if len(last) > 1 or extra:
        own = ", one for each link that arrives" if extra else ""
        draft.warn(
            "outfalls",
            f"No link leaves {counted(len(last), 'node')}, so they became free outfalls{own}: {listed}. "
            "Check for a gap or a reversed line there, or name the real ones under `outfalls`.",
        )
    elif last:
        notify(f"No link leaves {listed}, so it is a free outfall.")
    return extra
