"""Junctions, outfalls, dividers and storage, and the inflows at them."""

import math

from swmm_api.input_file import sections as swmm

from swmmext.inp.document import fold
from swmmext.messages import notify

from ..description.keywords import DIVIDER_COLUMNS, STORAGE_COLUMNS
from .draft import Draft, Item

LEVEL_TOLERANCE = 0.0005  # m: levels are surveyed to the millimetre
_AGREEMENT = 0.011  # m: between a level and a height that were each rounded to the centimetre
_BOUNDARY_COLUMNS = {"FIXED": "stage", "TIDAL": "tide", "TIMESERIES": "stage_series"}


def derive_levels(draft: Draft) -> None:
    """Complete each node's invert and depth from whichever levels are given."""
    lowest: dict[str, float] = {}
    for pipe in draft.items["pipes"]:
        for end in ("from", "to"):
            if pipe[f"{end}_ground"] is not None and (node := draft.find("node", pipe[end])):
                _take_ground(draft, node, pipe, f"{end}_ground")
            if pipe[end] and (level := pipe[f"{end}_invert"]) is not None:
                lowest[fold(pipe[end])] = min(level, lowest.get(fold(pipe[end]), math.inf))
    for node in draft.items["nodes"]:
        if (
            node["type"] == "OUTFALLS"
            and (node["invert"] is not None or None in (node["ground"], node["depth"]))
            and (node.has_cell("ground") or (node.has_cell("depth") and node["depth"]))
        ):
            notify("SWMM's outfalls have no ground level or depth, so those cells are not used.")
        if node["invert"] is None and not node.faulty("invert", "ground", "depth"):
            if node["ground"] is not None and node["depth"] is not None:
                node["invert"] = round(node["ground"] - node["depth"], 9)
            else:
                node["invert"] = lowest.get(fold(node["name"] or ""))
            why = "Give it, or ground and depth, or the inverts of its pipes."
            draft.need(
                node, "invert", why="Give its pipes a from_invert and a to_invert." if node["made"] else why
            )
        if node["invert"] is not None and node["ground"] is not None:
            depth = height_above(draft, node, "ground", "depth", node["invert"])
            if depth < 0 or (depth == 0 and node["type"] != "OUTFALLS"):
                levels = (
                    f"{draft.shown(node['ground'])}, is not above the invert, {draft.shown(node['invert'])}"
                )
                fix = node["placeholder"] or "Check whether the two are swapped."
                draft.fault(node, "ground", f"the ground, {levels}", fix)
            else:
                node["depth"] = depth
                if depth * draft.units.length > 100:
                    cause = f"the ground is {draft.shown(depth)} above the invert"
                    draft.fail_check(
                        "implausible",
                        node.place("ground"),
                        cause,
                        node["placeholder"] or "Check both levels.",
                    )


def _take_ground(draft: Draft, node: Item, pipe: Item, column: str) -> None:
    if node["ground"] is None and not node.has_cell("depth"):
        node.pop("depth", None)  # a default
        node["ground"] = pipe[column]
        node.setdefault("placeholder", pipe["placeholder"])
    elif node["ground"] is None or abs(node["ground"] - pipe[column]) * draft.units.length > _AGREEMENT:
        draft.ignore(pipe, [column], "its node has another ground level")


def height_above(draft: Draft, item: Item, level: str, height: str, base: float) -> float:
    """The height of an item's `level` over `base`, which must agree with its `height` if it has one."""
    found: float = round(item[level] - base, 9)
    if item[height] is not None and abs(found - item[height]) * draft.units.length > _AGREEMENT:
        cause = f"{height} is {draft.shown(item[height])}, but {level} makes it {draft.shown(found)}"
        draft.fault(item, height, cause, "Correct one, or leave one empty.")
    return found


def write_node(draft: Draft, node: Item) -> None:
    kind = node["type"]
    if node["invert"] is None or node.faulty("name", "type"):
        return
    if (
        kind != "OUTFALLS"
        and node["depth"]
        and node["initial_depth"] > node["depth"] + node["surcharge_depth"]
    ):
        draft.fail_check(
            "layout", node.place("initial_depth"), "the initial depth is above the top of the node"
        )
    writer = {"JUNCTIONS": _junction, "OUTFALLS": _outfall, "DIVIDERS": _divider, "STORAGE": _storage}[kind]
    if (written := writer(draft, node)) is not None and not draft.problems.count:
        draft.text.add(kind, written, node["note"])
    _write_inflows(draft, node)


def _chamber(node: Item) -> dict[str, float]:
    return {
        "depth_max": node["depth"] or 0,
        "depth_init": node["initial_depth"],
        "depth_surcharge": node["surcharge_depth"],
    }


def _junction(draft: Draft, node: Item) -> object:
    return swmm.Junction(node["name"], node["invert"], **_chamber(node), area_ponded=node["ponded_area"])


def _outfall(draft: Draft, node: Item) -> object:
    given = [kind for kind, column in _BOUNDARY_COLUMNS.items() if node[column] is not None]
    boundary = node["boundary"] or (given[0] if given else "FREE")
    column = _BOUNDARY_COLUMNS.get(boundary)
    draft.refuse(node, set(_BOUNDARY_COLUMNS.values()) - {column}, f"a {boundary.lower()} boundary")
    if column and not draft.need(node, column):
        return None
    series = draft.resolve(node, "stage_series", "series")
    draft.use_series(series, "length", node.place("stage_series"))
    data = node["stage"] if boundary == "FIXED" else series or draft.curve(node, "tide", "TIDAL")
    route_to = draft.resolve(node, "route_to", "subcatchment")
    return swmm.Outfall(
        node["name"], node["invert"], boundary, data=data, has_flap_gate=node["flap_gate"], route_to=route_to
    )


def _divider(draft: Draft, node: Item) -> object:
    implied = (
        "TABULAR" if node["curve"] else "WEIR" if node["geom1"] else "CUTOFF" if node["cutoff"] else None
    )
    kind = node.get("divider") or implied or node["divider"]
    needed = DIVIDER_COLUMNS[kind]
    foreign = [column for column in ("cutoff", "curve", "geom1", "geom2", "geom3") if column not in needed]
    draft.ignore(node, foreign, f"the divider is of the type {kind.lower()}")
    if not draft.need(node, "diverted_link", *needed):
        return None
    data = [
        draft.curve(node, "curve", "DIVERSION") if column == "curve" else node[column] for column in needed
    ]
    link = draft.resolve(node, "diverted_link", "link")
    diverted = draft.find("link", link)
    if diverted is not None and node["name"] not in (diverted["from"], diverted["to"]):
        draft.fault(node, "diverted_link", f"'{link}' does not start at '{node['name']}'")
    if kind == "WEIR" and min(node["geom1"], node["geom2"]) <= 0:
        draft.fault(node, "geom1", "the weir's height and coefficient must be above zero")
    return swmm.Divider(
        node["name"], node["invert"], link, kind, data=data, **_chamber(node), area_ponded=node["ponded_area"]
    )


def _storage(draft: Draft, node: Item) -> object:
    shape = node["storage_shape"] or ("TABULAR" if node["curve"] else "FUNCTIONAL")
    columns = STORAGE_COLUMNS[shape]
    foreign = [column for column in ("area", "curve", "geom1", "geom2", "geom3") if column not in columns]
    draft.refuse(node, foreign, f"{shape.lower()} storage")
    needed = columns[:2] if shape != "FUNCTIONAL" else () if node["geom1"] else ("area",)
    if node.faulty("ground") or not draft.need(node, "depth", *needed):
        return None
    data = [draft.curve(node, c, "STORAGE") if c == "curve" else node[c] or 0 for c in columns]
    if shape != "TABULAR" and not all(node[column] > 0 for column in needed):
        draft.fail_check("implausible", node.place(needed[0]), "the storage has no area")
    seepage = [node[column] for column in ("suction", "conductivity", "deficit")]
    suction, conductivity, deficit = [value or 0 for value in seepage] if any(seepage) else [math.nan] * 3
    return swmm.Storage(
        node["name"],
        node["invert"],
        kind=shape,
        data=data,
        **_chamber(node),
        frac_evaporation=node["evaporation"],
        suction_head=suction,
        hydraulic_conductivity=conductivity,
        moisture_deficit_init=deficit,
    )


def _write_inflows(draft: Draft, node: Item) -> None:
    patterns = (node["pattern"] or "").split()
    if len(patterns) > 4:
        draft.fault(node, "pattern", "SWMM takes at most four patterns", "Keep one of each type.")
    elif node["inflow"] is not None or (
        patterns and draft.need(node, "inflow", why="A pattern needs a flow to multiply.")
    ):
        for name in (name for name in patterns if not draft.knows("pattern", name)):
            draft.unknown("pattern", name, node.place("pattern"))
        if not draft.problems.count:
            draft.text.add("DWF", swmm.DryWeatherFlow(node["name"], "FLOW", node["inflow"], *patterns))
    if node["baseline_pattern"]:
        draft.need(node, "baseline", why="A pattern needs a flow to multiply.")
    if not node["inflow_series"] and node["inflow_scale"] != 1:
        draft.ignore(node, ["inflow_scale"], "it multiplies only an inflow_series")
    if node["inflow_series"] or node["baseline"] is not None:
        series = draft.resolve(node, "inflow_series", "series")
        draft.use_series(series, "flow", node.place("inflow_series"))
        inflow = swmm.Inflow(
            node["name"],
            time_series=series,
            scale_factor=node["inflow_scale"],
            base_value=node["baseline"] or 0,
            pattern=draft.resolve(node, "baseline_pattern", "pattern"),
        )
        if not draft.problems.count:
            draft.text.add("INFLOWS", inflow)
