"""Every column of a description's tables: its kind, its default and its plausible range."""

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
    """Defaults and ranges are SI."""

    name: str
    kind: str | Keywords = "text"  # or "name", which SWMM must be able to hold, or a key of KINDS
    default: float | str | None = None
    plausible: tuple[float, float] = (0.0, math.inf)
    sign: str = ">= 0"  # or "> 0" or "any": what SWMM needs
    max_without_unit: float = math.inf  # above this, a number must name its unit
    only: tuple[str, ...] = ()  # the node types that it applies to
    also: tuple[str, ...] = ()
    required: bool = False

    @property
    def numeric(self) -> bool:
        return self.kind in KINDS

    @property
    def column(self) -> Column:
        dimension = KINDS[str(self.kind)][0] if self.numeric else None
        return Column(self.name, dimension, self.also, self.required)


def _level(name: str, only: tuple[str, ...] = ()) -> Spec:
    return Spec(name, "length", plausible=(-1000, 9000), sign="any", only=only)


def _offset(name: str) -> Spec:
    return Spec(name, "length", plausible=(-math.inf, 200), sign="any", max_without_unit=30)


def _flow(name: str, only: tuple[str, ...] = (), also: tuple[str, ...] = ()) -> Spec:
    return Spec(name, "flow", plausible=(-1e4, 1e4), sign="any", max_without_unit=10, only=only, also=also)


_ANYWHERE = (-math.inf, math.inf)
_MANHOLES = ("JUNCTIONS", "DIVIDERS")
_CHAMBERS = (*_MANHOLES, "STORAGE")
_OUTFALL, _STORAGE, _DIVIDER = ("OUTFALLS",), ("STORAGE",), ("DIVIDERS",)
_POINT = (Spec("x", "map", None, _ANYWHERE, "any"), Spec("y", "map", None, _ANYWHERE, "any"))
_LABELS = (Spec("tag"), Spec("note", also=("comment", "description", "примітка", "примечание")))
_FLAP = Spec("flap_gate", words.YES_NO, "NO")
_DIAMETER = Spec("diameter", "length", plausible=(0.01, 20), sign="> 0", max_without_unit=5)
_HEIGHT = Spec("height", "length", plausible=(0.01, 100), sign="> 0", max_without_unit=10)
_WIDTH = Spec("width", "length", plausible=(0, 2000), max_without_unit=100)
_SLOPES = tuple(Spec(f"{side}_slope", "number", plausible=(0, 1000)) for side in ("side", "left", "right"))


def _name_headers(english: str, slavic: str, genitive: str) -> tuple[str, ...]:
    """A thing's own words, and the likes of "Pipe ID" and "Номер колодца"."""
    after = [f"{noun} {word}" for noun in english.split() for word in ("id", "name", "no", "number", "ref")]
    before = [f"{word} {noun}" for noun in genitive.split() for word in ("№", "номер", "назва", "название")]
    return (*english.split(), *slavic.split(), *after, *before)


_NODE_HEADERS = _name_headers("node manhole mh", "вузол колодязь узел колодец", "вузла колодязя узла колодца")
_PIPE_HEADERS = _name_headers("pipe link conduit", "труба ділянка участок", "труби ділянки трубы участка")


def _link(*headers: str) -> tuple[Spec, ...]:
    return (
        Spec("name", "name", also=headers),
        Spec("from", "name", required=True),
        Spec("to", "name", required=True),
    )


TABLES: dict[str, tuple[Spec, ...]] = {
    "nodes": (
        Spec("name", "name", also=_NODE_HEADERS, required=True),
        Spec("type", words.NODE_TYPES, "JUNCTIONS"),
        _level("invert"),
        _level("ground"),
        Spec("depth", "length", plausible=(0, 500), max_without_unit=100),
        Spec("initial_depth", "length", 0, (0, 500), only=_CHAMBERS),
        Spec("surcharge_depth", "length", 0, only=_CHAMBERS),
        Spec("ponded_area", "area", 0, only=_MANHOLES),
        _flow("inflow", also=aliases("flow")),
        Spec("pattern"),
        Spec("inflow_series", "name"),
        Spec("inflow_scale", "number", 1, _ANYWHERE, "any"),
        _flow("baseline"),
        Spec("baseline_pattern", "name"),
        Spec("boundary", words.BOUNDARIES, only=_OUTFALL),
        _level("stage", _OUTFALL),
        Spec("tide", "name", only=_OUTFALL),
        Spec("stage_series", "name", only=_OUTFALL),
        Spec("flap_gate", words.YES_NO, "NO", only=_OUTFALL),
        Spec("route_to", "name", only=_OUTFALL),
        Spec("area", "area", only=_STORAGE),
        Spec("curve", "name", only=_STORAGE + _DIVIDER),
        Spec("storage_shape", words.STORAGE_SHAPES, only=_STORAGE),
        *(Spec(f"geom{i}", "number", None, _ANYWHERE, "any", only=_STORAGE + _DIVIDER) for i in (1, 2, 3)),
        Spec("evaporation", "number", 0, (0, 1), only=_STORAGE),
        Spec("suction", "rain", plausible=(0, 2), only=_STORAGE),
        Spec("conductivity", "rate", plausible=(0, 0.01), only=_STORAGE),
        Spec("deficit", "number", plausible=(0, 1), only=_STORAGE),
        Spec("divider", words.DIVIDERS, "OVERFLOW", only=_DIVIDER),
        Spec("diverted_link", "name", only=_DIVIDER),
        _flow("cutoff", _DIVIDER),
        *_POINT,
        Spec("longitude", "number", plausible=(-180, 180), sign="any"),
        Spec("latitude", "number", plausible=(-90, 90), sign="any"),
        *_LABELS,
    ),
    "pipes": (
        *_link(*_PIPE_HEADERS),
        Spec("length", "length", plausible=(0.1, 50_000), sign="> 0", max_without_unit=10_000),
        Spec("shape", words.SECTION_SHAPES, "CIRCULAR"),
        _DIAMETER,
        _HEIGHT,
        _WIDTH,
        *_SLOPES,
        Spec("deposit", "length", plausible=(0, 20)),
        Spec("profile", "name"),
        *(Spec(f"geom{i}", "number", None, _ANYWHERE, "any") for i in (1, 2, 3, 4)),
        Spec("barrels", "number", 1, (1, 127), "> 0"),
        Spec("culvert", "number", plausible=(0, 57)),
        Spec("roughness", "number", 0.013, (0.005, 0.2), "> 0"),
        _level("from_invert"),
        _level("to_invert"),
        _level("from_ground"),
        _level("to_ground"),
        _offset("from_offset"),
        _offset("to_offset"),
        _flow("initial_flow"),
        Spec("max_flow", "flow"),
        *(Spec(f"{where}_loss", "number", 0, (0, 1000)) for where in ("entry", "exit", "average")),
        _FLAP,
        Spec("seepage", "rate", 0, (0, 0.01)),
        *_LABELS,
    ),
    "pumps": (
        *_link("pump", "насос"),
        Spec("flow", "flow", plausible=(0, 1000), sign="> 0", max_without_unit=10),
        Spec("curve", "name"),
        Spec("status", words.PUMP_STATES, "ON"),
        Spec("on_depth", "length", 0, (0, 500), max_without_unit=100),
        Spec("off_depth", "length", 0, (0, 500), max_without_unit=100),
        *_LABELS,
    ),
    "orifices": (
        *_link("orifice", "отвір", "отверстие"),
        Spec("type", words.ORIFICE_TYPES, "SIDE"),
        Spec("shape", words.ORIFICE_SHAPES),
        _DIAMETER,
        _HEIGHT,
        _WIDTH,
        _level("crest"),
        _offset("offset"),
        Spec("coefficient", "number", 0.65, (0.05, 1.5)),
        _FLAP,
        Spec("opening_time", "hours", 0),
        *_LABELS,
    ),
    "weirs": (
        *_link("weir", "водозлив", "водослив"),
        Spec("type", words.WEIR_TYPES, "TRANSVERSE"),
        _HEIGHT,
        _WIDTH,
        *_SLOPES,
        _level("crest"),
        _offset("offset"),
        Spec("coefficient", "number", plausible=(0.8, 5)),
        Spec("end_coefficient", "number", plausible=(0, 5)),
        Spec("contractions", "number", 0, (0, 2)),
        _FLAP,
        Spec("can_surcharge", words.YES_NO, "YES"),
        Spec("road_width", "length"),
        Spec("road_surface", words.ROAD_SURFACES),
        Spec("curve", "name"),
        *_LABELS,
    ),
    "outlets": (
        *_link(),
        _level("crest"),
        _offset("offset"),
        Spec("basis", words.OUTLET_BASES, "DEPTH"),
        Spec("curve", "name"),
        Spec("coefficient", "number"),
        Spec("exponent", "number", 0.5, _ANYWHERE, "any"),
        _FLAP,
        *_LABELS,
    ),
    "subcatchments": (
        Spec("name", "name", also=("subcatchment", "catchment", "водозбір", "водосбор"), required=True),
        Spec("outlet", "name", also=_NODE_HEADERS, required=True),
        Spec("rain", "name", also=("gauge", "rain gauge", "rain gage", "дощ", "дождь")),
        Spec("area", "land", plausible=(20, 1e9)),
        Spec("imperviousness", "percent", plausible=(0, 1)),
        Spec("width", "length", plausible=(0.1, 1e5)),
        Spec("slope", "percent", 0.005, (0, 2), max_without_unit=0.3),
        Spec("n_imperv", "number", 0.013, (0, 1)),
        Spec("n_perv", "number", 0.15, (0, 1)),
        Spec("storage_imperv", "rain", 0.0015, (0, 0.5), max_without_unit=0.04),
        Spec("storage_perv", "rain", 0.005, (0, 0.5), max_without_unit=0.04),
        Spec("zero_storage", "percent", 0.25, (0, 1)),
        Spec("route_to", words.RUNOFF_ROUTES, "OUTLET"),
        Spec("routed", "percent", 1, (0, 1)),
        Spec("infiltration", words.INFILTRATION),
        Spec("max_rate", "rate", 75 * MM_PER_HOUR, (0, 0.01)),
        Spec("min_rate", "rate", 10 * MM_PER_HOUR, (0, 0.01)),
        Spec("decay_per_hour", "number", 4),
        Spec("drying_time", "days", 7 * DAY, (HOUR, 1000 * DAY)),
        Spec("max_volume", "rain", 0, (0, 5)),
        Spec("suction", "rain", plausible=(0, 2)),
        Spec("conductivity", "rate", plausible=(0, 0.01)),
        Spec("deficit", "number", plausible=(0, 1)),
        Spec("curve_number", "number", plausible=(10, 100), also=("cn",)),
        Spec("curb_length", "number", 0),
        Spec("snow_pack", "name"),
        *_LABELS,
    ),
    "vertices": (Spec("link", "name", also=_PIPE_HEADERS, required=True), *_POINT),
    "outlines": (Spec("subcatchment", "name", required=True), *_POINT),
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
