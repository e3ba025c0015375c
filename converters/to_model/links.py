"""Pipes, pumps, orifices, weirs and outlets."""

import math

from swmm_api.input_file import sections as swmm

from ..description.keywords import SECTION_SHAPES, SHAPE_COLUMNS, SIZE_CODED, WEIR_SHAPES
from .draft import Draft, Item
from .geometry import Ruler
from .nodes import LEVEL_TOLERANCE, height_above

_SIZES = ("diameter", "height", "width", "deposit", "side_slope", "left_slope", "right_slope")
_PROFILE_KINDS = {"IRREGULAR": "transect", "STREET": "street"}
_POSITIVE = (1e-9, math.inf)
_GEOM_RANGES: dict[str, dict[str, tuple[float, float]]] = {
    "FORCE_MAIN": {"geom2": _POSITIVE},
    "POWER": {"geom3": _POSITIVE},
    "RECT_TRIANGULAR": {"geom3": _POSITIVE},
    "RECT_OPEN": {"geom3": (0, 2)},
}
# Discharge coefficients of sharp-crested weirs, in metric and in US units.
_STRAIGHT_WEIR, _NOTCH = (1.84, 3.33), (1.38, 2.5)
_SHORTEST = 0.1  # m


def write_pipe(draft: Draft, pipe: Item, ruler: Ruler) -> None:
    offsets = [_offset(draft, pipe, end, f"{end}_invert", f"{end}_offset") for end in ("from", "to")]
    _write_section(draft, pipe, pipe["shape"])
    if pipe["length"] is None and not _derive_length(draft, pipe, ruler):
        return
    flows = (pipe["initial_flow"] or 0, pipe["max_flow"] or 0)
    conduit = swmm.Conduit(*_ends(pipe), pipe["length"], pipe["roughness"], *offsets, *flows)
    _add(draft, "CONDUITS", pipe, conduit)
    losses = [pipe[f"{where}_loss"] for where in ("entry", "exit", "average")]
    if any(losses) or pipe["seepage"] or pipe["flap_gate"] == "YES":
        _add(draft, "LOSSES", pipe, swmm.Loss(pipe["name"], *losses, pipe["flap_gate"], pipe["seepage"]))


def write_pump(draft: Draft, pump: Item, _: Ruler) -> None:
    curve = draft.curve(pump, "curve", "PUMP") if pump["curve"] != "*" else "*"
    if pump["curve"]:
        draft.refuse(pump, ["flow"], "a pump with a curve")
    elif draft.need(pump, "flow", why="Give a flow or a curve.") and not draft.problems.count:
        curve = draft.fresh_name("curve", f"{pump['name']}-flow")
        draft.text.row("CURVES", (curve, "PUMP2", 0, pump["flow"]))
    if 0 < pump["on_depth"] <= pump["off_depth"]:
        draft.fault(pump, "on_depth", "the pump's on_depth is not above its off_depth", "Raise on_depth.")
    _add(
        draft,
        "PUMPS",
        pump,
        swmm.Pump(*_ends(pump), curve, pump["status"], pump["on_depth"], pump["off_depth"]),
    )


def write_orifice(draft: Draft, orifice: Item, _: Ruler) -> None:
    offset = _offset(draft, orifice, "from", "crest", "offset")
    _write_section(draft, orifice, orifice["shape"] or ("RECT_CLOSED" if orifice["width"] else "CIRCULAR"))
    values = (orifice["type"], offset, orifice["coefficient"], orifice["flap_gate"], orifice["opening_time"])
    _add(draft, "ORIFICES", orifice, swmm.Orifice(*_ends(orifice), *values))


def write_weir(draft: Draft, weir: Item, _: Ruler) -> None:
    kind, system = weir["type"], not draft.units.metric
    offset = _offset(draft, weir, "from", "crest", "offset")
    _write_section(draft, weir, WEIR_SHAPES.get(kind, "RECT_OPEN"))
    weir.setdefault("coefficient", (_NOTCH if kind == "V-NOTCH" else _STRAIGHT_WEIR)[system])
    weir.setdefault("end_coefficient", _NOTCH[system] if kind == "TRAPEZOIDAL" else 0)
    written = swmm.Weir(
        *_ends(weir),
        kind,
        offset,
        weir["coefficient"],
        has_flap_gate=weir["flap_gate"],
        discharge_coefficient_end=weir["end_coefficient"],
        can_surcharge=weir["can_surcharge"],
    )
    # Set afterwards: the constructor rounds the first and cannot mark the others as skipped.
    written.n_end_contractions = weir["contractions"]
    if weir["road_width"] or weir["road_surface"] or weir["curve"]:
        written.road_width, written.road_surface = weir["road_width"] or 0, weir["road_surface"] or "*"
        written.coefficient_curve = draft.curve(weir, "curve", "WEIR")
    _add(draft, "WEIRS", weir, written)


def write_outlet(draft: Draft, outlet: Item, _: Ruler) -> None:
    offset = _offset(draft, outlet, "from", "crest", "offset")
    if outlet["curve"]:
        draft.refuse(outlet, ["coefficient"], "an outlet with a curve")
        draft.ignore(outlet, ["exponent"], "the outlet has a curve")
        form, rating = "TABULAR", [draft.curve(outlet, "curve", "RATING")]
    else:
        draft.need(outlet, "coefficient", why="Give a coefficient or a curve.")
        form, rating = "FUNCTIONAL", [outlet["coefficient"], outlet["exponent"]]
    kind = f"{form}/{outlet['basis']}"
    written = swmm.Outlet(
        *_ends(outlet), offset, kind, curve_description=rating, has_flap_gate=outlet["flap_gate"]
    )
    _add(draft, "OUTLETS", outlet, written)


WRITERS = {
    "pipes": write_pipe,
    "pumps": write_pump,
    "orifices": write_orifice,
    "weirs": write_weir,
    "outlets": write_outlet,
}


def _ends(link: Item) -> tuple[str, str, str]:
    return link["name"], link["from"], link["to"]


def _add(draft: Draft, section: str, link: Item, written: object) -> None:
    if not draft.problems.count:  # after a fault, a name may be one that cannot be written
        draft.text.add(section, written, None if section in ("XSECTIONS", "LOSSES") else link["note"])


def _offset(draft: Draft, link: Item, end: str, level: str, height: str) -> float | str:
    """The token for one end's height. Leaves the end's elevation in `link[end + "_level"]`."""
    node = draft.find("node", link[end])
    base = node["invert"] if node else None
    if base is None:
        if link[level] is not None and node is None and draft.knows("node", link[end] or ""):
            draft.fault(
                link, level, f"the level of the verbatim node '{link[end]}' is not known", f"Give {height}."
            )
        return link[height] or 0
    given = level if link[level] is not None else height
    offset = height_above(draft, link, level, height, base) if given == level else link[height] or 0
    if offset * draft.units.length < -LEVEL_TOLERANCE:
        cause = f"'{link['name']}' lies {draft.shown(-offset)} below the invert of '{link[end]}'"
        draft.fail_check(
            "below-node", link.place(given), cause, link["placeholder"] or "Lower the node or raise the link."
        )
    elif given == level:
        offset = max(offset, 0.0)
    link[f"{end}_level"] = base + max(offset, 0.0)
    if not draft.option("LINK_OFFSETS").startswith("ELEV"):
        return offset
    return link[level] if given == level else round(base + offset, 9) if offset else "*"


def _derive_length(draft: Draft, pipe: Item, ruler: Ruler) -> bool:
    ends = [draft.find("node", pipe[end]) for end in ("from", "to")]
    if pipe.faulty("length", "from", "to", "") or not all(
        draft.knows("node", pipe[e] or "") for e in ("from", "to")
    ):
        return False
    start, end = (node and node["point"] for node in ends)
    if not (pipe["line"] or (start and end)):
        if not any(node and node.faulty("x", "y", "") for node in ends):
            draft.need(pipe, "length", why="Give it, or x and y for both of its nodes.")
        return False
    metres = ruler.length(pipe["line"] or [start, *(pipe["bends"] or ()), end])
    if not _SHORTEST <= metres <= 50_000:
        cause = f"the coordinates make '{pipe['name']}' {metres:.3g} m long"
        other = ", or correct its line" if ruler.crs else "; if x and y are degrees, add `crs: EPSG:4326`"
        draft.fault(pipe, "length", cause, f"Give its length{other}.")
        return False
    pipe["length"] = round(metres / draft.units.length, 3)
    return True


def _write_section(draft: Draft, link: Item, shape: str) -> None:
    if link.faulty("shape", "type", *_SIZES):
        return
    columns = SHAPE_COLUMNS[shape]
    if "diameter" in columns and link["diameter"] in (None, link["height"]) and link["height"]:
        link["diameter"] = link.pop("height")
    if "diameter" in columns and link["width"] == link["diameter"]:
        link.pop("width", None)
    if shape == "CIRCULAR" and link["deposit"]:
        shape, columns = "FILLED_CIRCULAR", SHAPE_COLUMNS["FILLED_CIRCULAR"]
    if link["side_slope"] is not None and shape == "TRAPEZOIDAL":
        if "left_slope" in link and "right_slope" in link:
            draft.ignore(link, ["side_slope"], "left_slope and right_slope are")
        slope = link.pop("side_slope")
        link.setdefault("left_slope", slope)
        link.setdefault("right_slope", slope)
    elif link["side_slope"] and link["height"] and shape == "TRIANGULAR" and link["width"] is None:
        link["width"] = round(2 * link.pop("side_slope") * link["height"], 9)
    word = SECTION_SHAPES.words[shape]
    coded = shape in SIZE_CODED and (link["geom1"] or link["geom3"])  # one of SWMM's standard sizes
    draft.refuse(link, [column for column in _SIZES if column not in columns], f"the shape {word}")
    draft.refuse(link, [] if coded else [f"geom{i + 1}" for i in range(len(columns))], f"the shape {word}")
    needed = [] if coded else list(columns)
    needed += [column for column, (least, _) in _GEOM_RANGES.get(shape, {}).items() if least]
    needed += ["profile"] if shape in (*_PROFILE_KINDS, "CUSTOM") else []
    if not draft.need(link, *needed, why=f"The shape {word} needs it."):
        return
    named = (*columns, "", "", "", "")[:4]
    sizes = [link[column] or link[f"geom{i}"] or 0 for i, column in enumerate(named, 1)]
    _check_sizes(draft, link, shape, sizes, bool(coded))
    if shape in _PROFILE_KINDS:
        draft.ignore(link, ["geom1"], "the profile gives the size")
        sizes[0] = draft.resolve(link, "profile", _PROFILE_KINDS[shape])
    elif shape == "CUSTOM":
        draft.ignore(link, ["geom2"], "the profile gives the width")
        sizes[1] = draft.curve(link, "profile", "SHAPE")
    else:
        draft.refuse(link, ["profile"], f"the shape {word}")
    link["rise"] = None if coded or not columns else sizes[0]
    culvert = link["culvert"] or math.nan
    _add(
        draft,
        "XSECTIONS",
        link,
        swmm.CrossSection(link["name"], shape, *sizes, link["barrels"] or 1, culvert),
    )


def _check_sizes(draft: Draft, link: Item, shape: str, sizes: list[float], coded: bool) -> None:
    if shape == "FILLED_CIRCULAR" and sizes[1] >= sizes[0]:
        draft.fault(link, "deposit", "the deposit fills the pipe", "Make it less than the diameter.")
    wide = any(sizes[1:]) if shape == "TRAPEZOIDAL" else sizes[1] > 0
    if "width" in SHAPE_COLUMNS[shape] and not (wide or coded):
        draft.fault(link, "width", "the width is 0", "It must be above zero.")
    codes = {"geom3" if link["geom3"] else "geom1": (1, SIZE_CODED[shape])} if coded else {}
    for column, (least, most) in (codes | _GEOM_RANGES.get(shape, {})).items():
        if not least <= (link[column] or 0) <= most:
            draft.fault(
                link, column, f"{column} is out of SWMM's range for this shape", "See the SWMM manual."
            )
    for column in ("barrels", "culvert"):
        if link[column] and not float(link[column]).is_integer():
            draft.fault(link, column, f"{column} is {link[column]:g}", "Give a whole number.")
