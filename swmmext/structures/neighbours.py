"""What a structure does to the user's own links and control rules at its node."""

import re
from collections.abc import Iterator

from swmmext.errors import InputError, some
from swmmext.inp.document import Edit, Row, fold
from swmmext.inp.network import Conduit, Link, Node
from swmmext.structures.additions import Additions, SiteNode
from swmmext.structures.site import Site

_CONDITIONS = ("IF", "AND", "OR")


def check(draft: Additions, site: Site) -> None:
    """Call once the structure is built: refuses what SWMM would, and warns of what it would not."""
    at = site.nodes["at"]
    outfalls = [place.name for place in site.nodes.values() if place.kind == "outfall" and not place.original]
    if outfalls and any(
        [*map(fold, row.tokens[:2])] == ["SAVE", "OUTFLOWS"] for row in draft.inp.rows("FILES")
    ):
        site.warnings.append(
            f"The saved outflows file lists {some(outfalls)}"
            + (f" and no longer '{at.name}'" if at.kind != site.node.kind == "outfall" else "")
            + ". A model that reads it skips the nodes that it does not have."
        )
    if (node := at.original) is None:
        return
    links, split = draft.links_at[node.name], at.passes_on is not None
    # SWMM counts a link from an outfall as one that leaves its other node.
    ends = (link.end if link.start.kind == "outfall" else link.start for link in site.links.values())
    tapped = not split and any(end is at for end in ends)
    for link in (link for link in links if link.from_node is node):
        if (split or tapped) and isinstance(link, Conduit) and link.shape == "DUMMY":
            cause = (
                f"the dummy conduit '{link.name}' leaves '{node.name}', and SWMM allows no other link "
                "to leave that node"
            )
            raise InputError(cause, link.row.place, "Give it a real cross-section, or choose another node.")
        if tapped and link.kind == "pump" and link.row.text(3, "*") == "*":
            cause = (
                f"the ideal pump '{link.name}' leaves '{node.name}', and SWMM allows no other link to "
                "leave that node"
            )
            raise InputError(cause, link.row.place, "Give it a curve, or choose another node.")
    if split and node.kind == "junction" and (uphill := [link.name for link in links if _uphill(link)]):
        site.warnings.append(
            f"Links that start at '{node.name}' are taken as its outlets and the others as its inlets, but "
            f"{some(uphill)} would then flow uphill. Swap the two nodes of a conduit that is drawn backwards."
        )
    if at.kind != node.kind and (lines := _lines_reading(draft, node, "VOLUME")):
        site.warnings.append(
            f"A control rule reads the volume at '{node.name}' (line {some(lines)}), which is now that of "
            "the structure's first tank. Base the rule on the node's DEPTH or HEAD."
        )
    if at.invert < node.invert and (pumps := _lifting_to(draft, node)):
        site.warnings.append(
            f"{some(pumps)} now pumps against the level in the structure, even when that is below the old "
            f"invert of '{node.name}'. For a free discharge, put a junction and a conduit after the pump."
        )


def _reads(words: list[str], node: str, attribute: str) -> bool:
    return any(words[i : i + 3] == ["NODE", node, attribute] for i in range(len(words)))


def _lines_reading(draft: Additions, node: Node, attribute: str) -> list[str]:
    rows = draft.inp.rows("CONTROLS")
    return [str(row.line) for row in rows if _reads([*map(fold, row.tokens)], fold(node.name), attribute)]


def _uphill(link: Link) -> bool:
    return isinstance(link, Conduit) and link.slope < 0 and link.from_node.invert < link.to_node.invert


def _lifting_to(draft: Additions, node: Node) -> list[str]:
    by_head = {row.keyword(0) for row in draft.inp.rows("CURVES") if row.keyword(1, "") in ("PUMP3", "PUMP5")}
    pumps = (link for link in draft.links_at[node.name] if link.kind == "pump" and link.to_node is node)
    return [pump.name for pump in pumps if pump.row.keyword(3, "*") in by_head]


def adapt(draft: Additions, edit: Edit) -> list[str]:
    """Keep the meaning of the user's pumps, treatment, rules and groundwater at the nodes that changed."""
    notices = _keep_levels(draft, edit)
    for place in draft.places.values():
        if place.original is not None and place.kind != place.original.kind:
            _keep_wet_well(draft, edit, place.original, draft.end_of_line(place))
            notices += _keep_treatment(draft, edit, place, draft.end_of_line(place))
    return notices


def _keep_wet_well(draft: Additions, edit: Edit, node: Node, tank: SiteNode) -> None:
    """A type 1 pump runs by volume. SWMM gives a junction the curves' largest volume when it is full."""
    curves: dict[str, list[Row]] = {}
    for row in draft.inp.rows("CURVES"):
        curves.setdefault(row.keyword(0), []).append(row)
    pumps = []
    for link in draft.links_at[node.name]:
        rows = curves.get(link.row.keyword(3, "*"), []) if link.kind == "pump" else []
        if link.from_node is node and rows and rows[0].keyword(1, "") == "PUMP1":
            numbers = [row.number(i) for row in rows for i in range(1 + (row is rows[0]), len(row.tokens))]
            pumps.append((link, numbers[::2], numbers[1::2]))
    largest = max((volume for _, volumes, _ in pumps for volume in volumes), default=0.0)
    if node.kind != "junction" or largest <= 0:
        return
    scale = tank.area * draft.full_depth(node) / draft.units.volume / largest
    for link, volumes, flows in pumps if scale else ():
        name = f"{link.name}.wet-well"
        edit.set_token(link.row, 3, name)
        for index, (volume, flow) in enumerate(zip(volumes, flows, strict=False)):
            edit.append("CURVES", [name, *([] if index else ["PUMP1"]), volume * scale, flow])


def _keep_treatment(draft: Additions, edit: Edit, place: SiteNode, end: SiteNode) -> list[str]:
    """A tank would treat all its water again at every step. Treat once what passes on, as the node did."""
    rows = [row for row in draft.inp.rows("TREATMENT") if row.keyword(0) == fold(place.name)]
    notices = []
    for row in rows:
        kind, _, formula = " ".join(row.tokens[2:]).partition("=")
        if end.kind == "storage":
            formula = re.sub(r"(?i)\b(HRT|AREA)\b", "0", formula)  # as at a junction
            if fold(kind).startswith("C"):  # a removal acts on the inflow alone
                kind, formula = "R", f"1-({formula.strip()})/{row.text(1)}"
        if end.kind == "outfall" and re.search(r"(?i)\bDEPTH\b", formula):
            cause = f"this treatment reads the depth at '{place.name}', where a structure now takes the flow"
            raise InputError(cause, row.place, "Base it on FLOW, or move it to the node upstream.")
        edit.remove(row)
        edit.append("TREATMENT", [end.name, row.text(1), kind.strip(), "=", *formula.split()])
        end.treats = True
    if rows and draft.pollutants:
        notices.append(
            f"The model's treatment at '{place.name}' acts downstream of the structure, at '{end.name}'."
        )
    return notices


def _keep_levels(draft: Additions, edit: Edit) -> list[str]:
    """Keep the control rules and groundwater at a node whose floor went down at their old water levels."""
    notices = []
    for place in draft.places.values():
        if place.original is None or place.invert >= place.original.invert:
            continue
        lowered, lines = (place.original.invert - place.invert) / draft.units.length, []
        for row, simple in _depth_clauses(draft.inp.rows("CONTROLS"), fold(place.name)):
            if not simple:
                cause = f"a structure lowers the floor of '{place.name}', which changes the depth read here"
                raise InputError(cause, row.place, "Base this control on the node's HEAD instead.")
            edit.set_token(row, 5, row.number(5) + lowered)
            lines.append(str(row.line))
        for row in draft.inp.rows("GROUNDWATER"):
            if row.keyword(2, "") == fold(place.name) and len(row.tokens) > 10:
                if row.number(9) > 0:  # a fixed depth of surface water
                    edit.set_token(row, 9, row.number(9) + lowered)
                if row.text(10).startswith("*"):  # the threshold, by default the node's invert
                    edit.set_token(row, 10, place.original.invert / draft.units.length)
        if lines:
            notices.append(
                f"Control rules on the depth at '{place.name}' (line {some(lines)}) are moved with its "
                "floor, so that they switch at the same water level."
            )
    return notices


def _depth_clauses(rows: list[Row], node: str) -> Iterator[tuple[Row, bool]]:
    """Each line that reads the node's depth, and whether adding to its threshold keeps its meaning."""
    rules: list[list[tuple[Row, list[str]]]] = [[]]
    for row in rows:
        if row.keyword(0) == "RULE":
            rules.append([])
        rules[-1].append((row, [*map(fold, row.tokens)]))
    for rule in rules:
        modulated = any(word in ("CURVE", "PID") for _, words in rule for word in words[5:6])
        for row, words in rule:
            if _reads(words, node, "DEPTH"):
                simple = len(words) == 6 and words[0] in _CONDITIONS and words[1] == "NODE" and not modulated
                # The old depth stopped at 0, so a test that 0 passes with equality has no such level.
                yield row, simple and _has_level(row)


def _has_level(row: Row) -> bool:
    try:
        threshold = row.number(5)
    except InputError:  # a named variable
        return False
    return threshold > 0 or (threshold == 0 and row.tokens[4] in (">", "<="))
