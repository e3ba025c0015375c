"""Writes the model's map, and draws a schematic one when no node has a position."""

from collections import defaultdict

from swmmext.inp.document import fold
from swmmext.units import FOOT

from ..description.columns import LINK_TABLES
from ..description.inp_text import SCHEMATIC_MARK
from .draft import Draft, Item
from .geometry import Point, Ruler

_SPACING = 100.0


def write_map(draft: Draft, ruler: Ruler) -> None:
    text, nodes = draft.text, draft.items["nodes"]
    links = [link for name in LINK_TABLES for link in draft.items[name]]
    drawn = any(node["point"] for node in nodes) or "COORDINATES" in draft.description.verbatim
    if not drawn:
        _draw_schematic(draft, nodes, links)
        text.sections["COORDINATES"].append(SCHEMATIC_MARK)
    elif ruler.crs is not None:
        text.set_crs(ruler.crs.to_string())
    everything: list[Point] = []
    for section, items, key in (
        ("COORDINATES", nodes, "point"),
        ("VERTICES", links, "bends"),
        ("POLYGONS", draft.items["subcatchments"], "outline"),
    ):
        for item in (item for item in items if item[key]):
            for point in [item[key]] if key == "point" else item[key]:
                text.row(section, (item["name"], *point))
                everything.append(point)
    if everything and "MAP" not in draft.description.verbatim:
        xs, ys = zip(*everything, strict=True)
        margin = 0.05 * max(max(xs) - min(xs), max(ys) - min(ys)) or 1.0
        text.row(
            "MAP", ("DIMENSIONS", min(xs) - margin, min(ys) - margin, max(xs) + margin, max(ys) + margin)
        )
        unit = {1.0: "Meters", FOOT: "Feet"}.get(round(ruler.metres, 4), "None")
        text.row("MAP", ("UNITS", "None" if not drawn else "Degrees" if ruler.degrees else unit))


def _draw_schematic(draft: Draft, nodes: list[Item], links: list[Item]) -> None:
    """A tree that grows leftwards from each outfall, with a new line for each branch."""
    neighbours = defaultdict(list)
    for link in links:
        start, end = fold(link["from"]), fold(link["to"])
        neighbours[end].append(start)
        neighbours[start].append(end)
    positions: dict[str, Point] = {}
    line = 0
    for root in sorted(nodes, key=lambda node: node["type"] != "OUTFALLS"):
        stack = [(fold(root["name"]), 0)]
        claimed = {stack[0][0]}
        while stack and stack[0][0] not in positions:
            key, level = stack.pop()
            positions[key] = (-level * _SPACING, -line * _SPACING)
            branches = [other for other in dict.fromkeys(neighbours[key]) if other not in claimed]
            claimed.update(branches)
            stack += [(other, level + 1) for other in reversed(branches)]
            line += not branches
    for node in nodes:
        node["point"] = positions[fold(node["name"])]
    for index, catchment in enumerate(draft.items["subcatchments"]):
        x, y = positions.get(fold(catchment["outlet"]), (index * _SPACING, _SPACING))
        corners = ((-40, 20), (0, 20), (0, 60), (-40, 60))
        catchment.setdefault("outline", [(x + dx, y + dy) for dx, dy in corners])
