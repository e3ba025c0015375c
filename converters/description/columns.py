"""Every column of a description's tables: its meaning, its kind, its default and its plausible range."""

import math
from dataclasses import dataclass

from swmmext.tables import Column, aliases
from swmmext.units import DAY, HOUR, ModelUnits, factor

from . import keywords as words
from .keywords import Keywords

MM_PER_HOUR = 0.001 / HOUR
RESULT_PREFIX = "result"

# A kind of number: its dimension, and SWMM's unit for it in a metric and in a US model.
KINDS = {
    "length": ("length", "m", "ft"),
    "area": ("area", "m2", "ft2"),
    "volume": ("volume", "m3", "ft3"),
    "land": ("area", "ha", "ac"),
    "flow": ("flow", "", ""),
    "rain": ("length", "mm", "in"),
    "rate": ("velocity", "mm/h", "in/h"),
    "percent": ("ratio", "%", "%"),
    "hours": ("time", "h", "h"),
    "days": ("time", "d", "d"),
    "map": ("length", "m", "ft"),  # never converted
    "number": ("number", "", ""),
}
_FLOW_LABELS = {"CMS": "m3/s", "LPS": "L/s"}


def unit_label(kind: str, units: ModelUnits) -> str:
    if kind == "flow":
        return _FLOW_LABELS.get(units.name, units.name.lower())
    return KINDS[kind][1 if units.metric else 2]


def unit_size(kind: str, units: ModelUnits) -> float:
    """The SI value of the model's unit for this kind of number."""
    return 1.0 if kind == "number" else factor(unit_label(kind, units), KINDS[kind][0])


@dataclass(frozen=True)
class Spec:
    """One column of a table. Its default and its ranges are SI."""

    name: str
    kind: str | Keywords = "text"  # or "name", which SWMM must be able to hold, or a key of KINDS
    default: float | str | None = None
    plausible: tuple[float, float] = (0.0, math.inf)
    sign: str = ">= 0"  # or "> 0" or "any": what SWMM needs
    max_without_unit: float = math.inf  # above this, a number must name its unit
    only: tuple[str, ...] = ()  # the node types that it applies to
    also: tuple[str, ...] = ()
    required: bool = False
    meaning: str = ""  # for the manual; † marks a number in the model's own units

    @property
    def numeric(self) -> bool:
        return self.kind in KINDS

    @property
    def column(self) -> Column:
        dimension = KINDS[str(self.kind)][0] if self.numeric else None
        return Column(self.name, dimension, self.also, self.required)


def _level(name: str, only: tuple[str, ...] = (), *, meaning: str) -> Spec:
    return Spec(name, "length", plausible=(-1000, 9000), sign="any", only=only, meaning=meaning)


def _offset(name: str, *, meaning: str) -> Spec:
    return Spec(name, "length", plausible=(-math.inf, 200), sign="any", max_without_unit=30, meaning=meaning)


def _flow(name: str, only: tuple[str, ...] = (), also: tuple[str, ...] = (), *, meaning: str) -> Spec:
    return Spec(
        name,
        "flow",
        plausible=(-1e4, 1e4),
        sign="any",
        max_without_unit=10,
        only=only,
        also=also,
        meaning=meaning,
    )


_ANYWHERE = (-math.inf, math.inf)
_MANHOLES = ("JUNCTIONS", "DIVIDERS")
_CHAMBERS = (*_MANHOLES, "STORAGE")
_OUTFALL, _STORAGE, _DIVIDER = ("OUTFALLS",), ("STORAGE",), ("DIVIDERS",)
_POINT = (
    Spec("x", "map", None, _ANYWHERE, "any", meaning="Easting. It is written to the model as it is."),
    Spec("y", "map", None, _ANYWHERE, "any", meaning="Northing. It is written to the model as it is."),
)
_LABELS = (
    Spec("tag", meaning="SWMM's tag, by which a study can select objects."),
    Spec(
        "note",
        also=("comment", "description", "примітка", "примечание"),
        meaning="A comment, which is written above the object.",
    ),
)
_FLAP = Spec("flap_gate", words.YES_NO, "NO", meaning="Whether a flap gate stops backflow.")
_DIAMETER = Spec(
    "diameter", "length", plausible=(0.01, 20), sign="> 0", max_without_unit=5, meaning="Inner diameter."
)
_HEIGHT = Spec(
    "height",
    "length",
    plausible=(0.01, 100),
    sign="> 0",
    max_without_unit=10,
    meaning="Full height of the opening.",
)
_WIDTH = Spec(
    "width",
    "length",
    plausible=(0, 2000),
    max_without_unit=100,
    meaning=(
        "Width of the opening. For a trapezoid it is the bottom width, and for a triangle the top width."
    ),
)
_SLOPES = tuple(
    Spec(f"{side}_slope", "number", plausible=(0, 1000), meaning=f"Slope of {which}, as run over rise.")
    for side, which in (("side", "both sides"), ("left", "the left side"), ("right", "the right side"))
)
_NODE_GEOMS = (
    "† The coefficient in `area` + `geom1` depth^`geom2`, the first size of a `storage_shape`, "
    "or the height of a weir divider.",
    "† The exponent in that formula, the second size of a `storage_shape`, or the coefficient of "
    "a weir divider.",
    "† The third size of a `storage_shape`.",
)


def _name_headers(english: str, slavic: str, genitive: str) -> tuple[str, ...]:
    """A thing's own words, and the likes of "Pipe ID" and "Номер колодца"."""
    after = [f"{noun} {word}" for noun in english.split() for word in ("id", "name", "no", "number", "ref")]
    before = [f"{word} {noun}" for noun in genitive.split() for word in ("№", "номер", "назва", "название")]
    return (*english.split(), *slavic.split(), *after, *before)


_NODE_HEADERS = _name_headers("node manhole mh", "вузол колодязь узел колодец", "вузла колодязя узла колодца")
_PIPE_HEADERS = _name_headers("pipe link conduit", "труба ділянка участок", "труби ділянки трубы участка")


def _link(*headers: str) -> tuple[Spec, ...]:
    return (
        Spec("name", "name", also=headers, meaning="The link's name. The default is `FROM-TO`."),
        Spec("from", "name", required=True, meaning="The upstream node."),
        Spec("to", "name", required=True, meaning="The downstream node."),
    )


TABLES: dict[str, tuple[Spec, ...]] = {
    "nodes": (
        Spec("name", "name", also=_NODE_HEADERS, required=True, meaning="The node's name."),
        Spec("type", words.NODE_TYPES, "JUNCTIONS", meaning="The type of node."),
        _level(
            "invert",
            meaning=(
                "Elevation of the bottom. The default is `ground` minus `depth`, or else the lowest "
                "invert of its pipes."
            ),
        ),
        _level(
            "ground",
            meaning=(
                "Elevation of the ground. Storage needs this or `depth`. Without them, a junction "
                "reaches the highest pipe crown."
            ),
        ),
        Spec(
            "depth",
            "length",
            plausible=(0, 500),
            max_without_unit=100,
            meaning="Depth from the ground to the invert, instead of `ground`.",
        ),
        Spec("initial_depth", "length", 0, (0, 500), only=_CHAMBERS, meaning="Water depth at the start."),
        Spec(
            "surcharge_depth",
            "length",
            0,
            only=_CHAMBERS,
            meaning="Pressure head above the ground at which the node floods.",
        ),
        Spec("ponded_area", "area", 0, only=_MANHOLES, meaning="Area on which flood water ponds."),
        _flow("inflow", also=aliases("flow"), meaning="A constant dry-weather inflow."),
        Spec("pattern", meaning="Up to four patterns that multiply `inflow`, separated by spaces."),
        Spec("inflow_series", "name", meaning="A series of inflows."),
        Spec("inflow_scale", "number", 1, _ANYWHERE, "any", meaning="A factor on `inflow_series`."),
        _flow("baseline", meaning="A constant inflow that SWMM counts as external, not as dry-weather flow."),
        Spec("baseline_pattern", "name", meaning="A pattern that multiplies `baseline`."),
        Spec(
            "boundary",
            words.BOUNDARIES,
            only=_OUTFALL,
            meaning=(
                "The boundary condition. By default it follows from `stage`, `tide` or `stage_series`, "
                "or else it is free."
            ),
        ),
        _level("stage", _OUTFALL, meaning="A fixed water level."),
        Spec("tide", "name", only=_OUTFALL, meaning="A tidal curve."),
        Spec("stage_series", "name", only=_OUTFALL, meaning="A series of water levels."),
        Spec("flap_gate", words.YES_NO, "NO", only=_OUTFALL, meaning="Whether a flap gate stops backflow."),
        Spec("route_to", "name", only=_OUTFALL, meaning="The subcatchment that receives the outflow."),
        Spec(
            "area",
            "area",
            only=_STORAGE,
            meaning="Surface area. Storage needs this, a `curve` or a `storage_shape`.",
        ),
        Spec(
            "curve",
            "name",
            only=_STORAGE + _DIVIDER,
            meaning="A storage curve, or the diversion curve of a tabular divider.",
        ),
        Spec(
            "storage_shape",
            words.STORAGE_SHAPES,
            only=_STORAGE,
            meaning="The shape. The four solids take their sizes from `geom1` to `geom3`.",
        ),
        *(
            Spec(f"geom{i}", "number", None, _ANYWHERE, "any", only=_STORAGE + _DIVIDER, meaning=meaning)
            for i, meaning in enumerate(_NODE_GEOMS, 1)
        ),
        Spec(
            "evaporation",
            "number",
            0,
            (0, 1),
            only=_STORAGE,
            meaning="The share of the potential evaporation that takes place.",
        ),
        Spec(
            "suction",
            "rain",
            plausible=(0, 2),
            only=_STORAGE,
            meaning="Green-Ampt suction head, for seepage.",
        ),
        Spec(
            "conductivity",
            "rate",
            plausible=(0, 0.01),
            only=_STORAGE,
            meaning="Saturated hydraulic conductivity, for seepage.",
        ),
        Spec(
            "deficit",
            "number",
            plausible=(0, 1),
            only=_STORAGE,
            meaning="Initial moisture deficit, for seepage.",
        ),
        Spec(
            "divider",
            words.DIVIDERS,
            "OVERFLOW",
            only=_DIVIDER,
            meaning="The type of divider. If it is empty, the columns that are filled decide.",
        ),
        Spec("diverted_link", "name", only=_DIVIDER, meaning="The link that takes the diverted flow."),
        _flow("cutoff", _DIVIDER, meaning="The flow at which the diversion starts."),
        *_POINT,
        Spec(
            "longitude", "number", plausible=(-180, 180), sign="any", meaning="Degrees east, instead of `x`."
        ),
        Spec("latitude", "number", plausible=(-90, 90), sign="any", meaning="Degrees north, instead of `y`."),
        *_LABELS,
    ),
    "pipes": (
        *_link(*_PIPE_HEADERS),
        Spec(
            "length",
            "length",
            plausible=(0.1, 50_000),
            sign="> 0",
            max_without_unit=10_000,
            meaning="Length. The default is the length in plan, from the coordinates.",
        ),
        Spec("shape", words.SECTION_SHAPES, "CIRCULAR", meaning="The cross-section."),
        _DIAMETER,
        _HEIGHT,
        _WIDTH,
        *_SLOPES,
        Spec(
            "deposit",
            "length",
            plausible=(0, 20),
            meaning="Depth of sediment in a circular pipe, which then becomes FILLED_CIRCULAR.",
        ),
        Spec(
            "profile",
            "name",
            meaning=(
                "The verbatim transect of an irregular shape, the verbatim street of a street, or the "
                "shape curve of a custom shape."
            ),
        ),
        *(
            Spec(f"geom{i}", "number", None, _ANYWHERE, "any", meaning=f"† SWMM's Geom{i} of the shape.")
            for i in (1, 2, 3, 4)
        ),
        Spec("barrels", "number", 1, (1, 127), "> 0", meaning="Number of equal pipes side by side."),
        Spec("culvert", "number", plausible=(0, 57), meaning="SWMM's culvert inlet code."),
        Spec("roughness", "number", 0.013, (0.005, 0.2), "> 0", meaning="Manning's n."),
        _level("from_invert", meaning="Elevation of the upstream invert. The default is the node's invert."),
        _level("to_invert", meaning="Elevation of the downstream invert. The default is the node's invert."),
        _level("from_ground", meaning="Ground level of the upstream node, if that node has none."),
        _level("to_ground", meaning="Ground level of the downstream node, if that node has none."),
        _offset("from_offset", meaning="Height above the upstream node's invert, instead of `from_invert`."),
        _offset("to_offset", meaning="Height above the downstream node's invert, instead of `to_invert`."),
        _flow("initial_flow", meaning="Flow at the start. The default is 0."),
        Spec("max_flow", "flow", meaning="The largest flow that is allowed. By default there is no limit."),
        *(
            Spec(f"{where}_loss", "number", 0, (0, 1000), meaning=f"The {where} loss coefficient.")
            for where in ("entry", "exit", "average")
        ),
        _FLAP,
        Spec("seepage", "rate", 0, (0, 0.01), meaning="Rate of seepage into the ground."),
        *_LABELS,
    ),
    "pumps": (
        *_link("pump", "насос"),
        Spec(
            "flow",
            "flow",
            plausible=(0, 1000),
            sign="> 0",
            max_without_unit=10,
            meaning="A constant flow. A pump needs this or a `curve`.",
        ),
        Spec("curve", "name", meaning="A pump curve. `'*'` is an ideal pump, which pumps all its inflow."),
        Spec("status", words.PUMP_STATES, "ON", meaning="The state at the start."),
        Spec(
            "on_depth",
            "length",
            0,
            (0, 500),
            max_without_unit=100,
            meaning="Depth at the upstream node at which the pump starts.",
        ),
        Spec(
            "off_depth",
            "length",
            0,
            (0, 500),
            max_without_unit=100,
            meaning="Depth at the upstream node at which the pump stops.",
        ),
        *_LABELS,
    ),
    "orifices": (
        *_link("orifice", "отвір", "отверстие"),
        Spec("type", words.ORIFICE_TYPES, "SIDE", meaning="The position of the opening."),
        Spec(
            "shape",
            words.ORIFICE_SHAPES,
            meaning="The shape. The default is rectangular if there is a `width`, or else circular.",
        ),
        _DIAMETER,
        _HEIGHT,
        _WIDTH,
        _level("crest", meaning="Elevation of the crest, or of the bottom of the opening."),
        _offset(
            "offset",
            meaning=(
                "Height of the crest above the upstream node's invert, instead of `crest`. The default is 0."
            ),
        ),
        Spec("coefficient", "number", 0.65, (0.05, 1.5), meaning="Discharge coefficient."),
        _FLAP,
        Spec("opening_time", "hours", 0, meaning="Time that it takes to open or close."),
        *_LABELS,
    ),
    "weirs": (
        *_link("weir", "водозлив", "водослив"),
        Spec("type", words.WEIR_TYPES, "TRANSVERSE", meaning="The type of weir."),
        _HEIGHT,
        _WIDTH,
        *_SLOPES,
        _level("crest", meaning="Elevation of the crest, or of the bottom of the opening."),
        _offset(
            "offset",
            meaning=(
                "Height of the crest above the upstream node's invert, instead of `crest`. The default is 0."
            ),
        ),
        Spec(
            "coefficient",
            "number",
            plausible=(0.8, 5),
            meaning=(
                "† Discharge coefficient. The default is 1.84, or 1.38 for a V-notch (3.33 and 2.5 in "
                "US units)."
            ),
        ),
        Spec(
            "end_coefficient",
            "number",
            plausible=(0, 5),
            meaning=(
                "† Discharge coefficient of the ends of a trapezoidal weir. The default is that of a V-notch."
            ),
        ),
        Spec("contractions", "number", 0, (0, 2), meaning="Number of end contractions."),
        _FLAP,
        Spec("can_surcharge", words.YES_NO, "YES", meaning="Whether the opening can run under pressure."),
        Spec("road_width", "length", meaning="Width of the road of a roadway weir."),
        Spec("road_surface", words.ROAD_SURFACES, meaning="Surface of that road."),
        Spec("curve", "name", meaning="A weir curve, which gives the coefficient by head."),
        *_LABELS,
    ),
    "outlets": (
        *_link(),
        _level("crest", meaning="Elevation of the crest, or of the bottom of the opening."),
        _offset(
            "offset",
            meaning=(
                "Height of the crest above the upstream node's invert, instead of `crest`. The default is 0."
            ),
        ),
        Spec("basis", words.OUTLET_BASES, "DEPTH", meaning="What the flow depends on."),
        Spec("curve", "name", meaning="A rating curve. An outlet needs this or a `coefficient`."),
        Spec("coefficient", "number", meaning="† C in Q = C h^n."),
        Spec("exponent", "number", 0.5, _ANYWHERE, "any", meaning="The exponent n in Q = C h^n."),
        _FLAP,
        *_LABELS,
    ),
    "subcatchments": (
        Spec(
            "name",
            "name",
            also=("subcatchment", "catchment", "водозбір", "водосбор"),
            required=True,
            meaning="The subcatchment's name.",
        ),
        Spec(
            "outlet",
            "name",
            also=_NODE_HEADERS,
            required=True,
            meaning="The node or subcatchment that receives the runoff.",
        ),
        Spec(
            "rain",
            "name",
            also=("gauge", "rain gauge", "rain gage", "дощ", "дождь"),
            meaning="An entry of `rain`. It may be empty if there is only one.",
        ),
        Spec("area", "land", plausible=(20, 1e9), meaning="Area. The default is the area of its polygon."),
        Spec(
            "imperviousness",
            "percent",
            plausible=(0, 1),
            meaning="The impervious share of the area. It is required.",
        ),
        Spec(
            "width",
            "length",
            plausible=(0.1, 1e5),
            meaning="Width of the overland flow. The default is the square root of the area.",
        ),
        Spec("slope", "percent", 0.005, (0, 2), max_without_unit=0.3, meaning="Slope of the surface."),
        Spec("n_imperv", "number", 0.013, (0, 1), meaning="Manning's n of the impervious area."),
        Spec("n_perv", "number", 0.15, (0, 1), meaning="Manning's n of the pervious area."),
        Spec(
            "storage_imperv",
            "rain",
            0.0015,
            (0, 0.5),
            max_without_unit=0.04,
            meaning="Depression storage of the impervious area.",
        ),
        Spec(
            "storage_perv",
            "rain",
            0.005,
            (0, 0.5),
            max_without_unit=0.04,
            meaning="Depression storage of the pervious area.",
        ),
        Spec(
            "zero_storage",
            "percent",
            0.25,
            (0, 1),
            meaning="The share of the impervious area that has no depression storage.",
        ),
        Spec(
            "route_to",
            words.RUNOFF_ROUTES,
            "OUTLET",
            meaning="Where the runoff goes inside the subcatchment.",
        ),
        Spec("routed", "percent", 1, (0, 1), meaning="The share of the runoff that follows `route_to`."),
        Spec(
            "infiltration",
            words.INFILTRATION,
            meaning="The method. The default is the one whose columns are filled, or else Horton's.",
        ),
        Spec(
            "max_rate", "rate", 75 * MM_PER_HOUR, (0, 0.01), meaning="Horton: the initial infiltration rate."
        ),
        Spec("min_rate", "rate", 10 * MM_PER_HOUR, (0, 0.01), meaning="Horton: the final infiltration rate."),
        Spec("decay_per_hour", "number", 4, meaning="Horton: the decay constant, in 1/h."),
        Spec(
            "drying_time",
            "days",
            7 * DAY,
            (HOUR, 1000 * DAY),
            meaning="Horton and curve number: the time that saturated soil takes to dry.",
        ),
        Spec(
            "max_volume",
            "rain",
            0,
            (0, 5),
            meaning="Horton: the largest depth that can infiltrate. 0 means no limit.",
        ),
        Spec("suction", "rain", plausible=(0, 2), meaning="Green-Ampt, required: the suction head."),
        Spec(
            "conductivity",
            "rate",
            plausible=(0, 0.01),
            meaning="Green-Ampt, required: the saturated hydraulic conductivity.",
        ),
        Spec(
            "deficit",
            "number",
            plausible=(0, 1),
            meaning="Green-Ampt, required: the initial moisture deficit.",
        ),
        Spec(
            "curve_number",
            "number",
            plausible=(10, 100),
            also=("cn",),
            meaning="The SCS curve number, which that method requires.",
        ),
        Spec("curb_length", "number", 0, meaning="† Length of the curbs, for pollutant build-up."),
        Spec("snow_pack", "name", meaning="A snow pack that `verbatim` defines."),
        *_LABELS,
    ),
    "vertices": (
        Spec("link", "name", also=_PIPE_HEADERS, required=True, meaning="The link that bends at this point."),
        *_POINT,
    ),
    "outlines": (
        Spec("subcatchment", "name", required=True, meaning="The subcatchment whose outline has this point."),
        *_POINT,
    ),
}
LINK_TABLES = {name: name.upper() for name in ("pipes", "pumps", "orifices", "weirs", "outlets")}
LINK_TABLES["pipes"] = "CONDUITS"
# Keys of a description whose nodes are all of one type, and the table that each key adds rows to.
NODE_KEYS = {name: name.upper() for name in ("junctions", "outfalls", "storage", "dividers")}
SOURCE_KEYS = {name: name for name in TABLES} | dict.fromkeys(NODE_KEYS, "nodes") | {"conduits": "pipes"}

# Two ways to say one thing: a default for either yields to a cell for the other.
RIVALS = {
    one: other
    for pair in (
        ("ground", "depth"),
        ("diameter", "height"),
        ("from_invert", "from_offset"),
        ("to_invert", "to_offset"),
        ("crest", "offset"),
        ("area", "curve"),
    )
    for one, other in (pair, pair[::-1])
}
