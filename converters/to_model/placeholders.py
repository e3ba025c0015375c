"""Finds levels and positions that stand for "not surveyed", such as 0 or -999."""

import math
from collections import defaultdict

from swmmext.formatting import counted
from swmmext.inp.document import fold

from ..description.columns import LINK_TABLES
from .draft import Draft, Item

CODES = (0, -1, -9, -99, -999, -9999, -99999, 99, 999, 9999, 99999)
_LEVELS = {
    "nodes": ("invert", "ground", "stage"),
    "pipes": ("from_invert", "to_invert", "from_ground", "to_ground"),
    **dict.fromkeys(("orifices", "weirs", "outlets"), ("crest",)),
}
_FAR_FROM_ZERO, _FAR = 4.0, 25.0  # m from every level around it: more than a manhole or a pipe explains
_FAR_ON_MAP = 1000  # times the extent of the other nodes


def find_placeholders(draft: Draft) -> None:
    """Warn once for each column. The numbers are kept, since a real level can be 0."""
    if draft.exported:
        return
    real: dict[str, list[float]] = defaultdict(list)  # by node: its levels, and those of its links
    suspects = []
    for name, columns in _LEVELS.items():
        for item in draft.items[name]:
            nodes = [fold(item[key] or "") for key in (("name",) if name == "nodes" else ("from", "to"))]
            for column in (column for column in columns if column in item and item.has_cell(column)):
                number = item.table.written(item.row, column)
                if number in CODES and not draft.entries[item.table].typed:
                    suspects.append((item, column, number, nodes))
                else:
                    for node in nodes:
                        real[node].append(item[column])
    if suspects:
        _report_levels(draft, suspects, real)
    _report_origin(draft)


def _report_levels(
    draft: Draft, suspects: list[tuple[Item, str, float, list[str]]], real: dict[str, list[float]]
) -> None:
    beside = defaultdict(list)
    for link in (link for name in LINK_TABLES for link in draft.items[name]):
        start, end = fold(link["from"] or ""), fold(link["to"] or "")
        beside[start].append(end)
        beside[end].append(start)
    found = defaultdict(list)
    for item, column, number, nodes in suspects:
        around = [level for node in nodes for level in real[node]]
        around = around or [level for node in nodes for other in beside[node] for level in real[other]]
        apart = min((abs(level - item[column]) for level in around), default=0) * draft.units.length
        # A ground level below the pipes needs no distance to be wrong.
        buried = "ground" in column and around and item[column] < min(around)
        if apart > (_FAR if number else _FAR_FROM_ZERO) or buried:
            found[item.table, column, number].append((item, apart))
    for (table, column, number), rows in found.items():
        fix = draft.entries[table].placeholder_fix(column, number)
        for item, _ in rows:
            item["placeholder"] = fix
        cause = f"the {column} is {number:g} in {counted(len(rows), 'row')}"
        cause += f", {rows[0][1]:.3g} m from the levels around it"
        draft.warn(
            f"placeholder {column}", f"{rows[0][0].place(column)}: {cause}, and is used as it is. {fix}"
        )


def _report_origin(draft: Draft) -> None:
    placed = [node for node in draft.items["nodes"] if node["point"]]
    origin = [node for node in placed if not any(node["point"])]
    others = [node["point"] for node in placed if any(node["point"])]
    if origin and len(others) > 1:
        extent = max(math.dist(others[0], point) for point in others)
        if math.hypot(*others[0]) > _FAR_ON_MAP * extent > 0:
            cause = f"the position is 0, 0 in {counted(len(origin), 'row')}, far from the other nodes"
            draft.warn("origin", f"{origin[0].place()}: {cause}. Empty those cells if it is not known.")
