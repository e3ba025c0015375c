"""Where each number stands on a line of a SWMM file, with its unit and its physical limits.

The names are swmm-api's, in lower case.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from swmmext.inp.document import InpFile, Row, Token
from swmmext.inp.options import CLOCK_STEPS

_LEAST = 1e-6  # the floor of a number that must stay above zero


@dataclass(frozen=True)
class NumberKind:
    """A unit, as (metric, US), and limits."""

    units: tuple[str, str] = ("", "")
    low: float = 0.0
    high: float = math.inf
    whole: bool = False

    def unit(self, inp: InpFile) -> str:
        return inp.units.flow_label if self.units == FLOW.units else self.units[0 if inp.units.metric else 1]


PLAIN, ANY, POSITIVE = NumberKind(), NumberKind(low=-math.inf), NumberKind(low=_LEAST)
FRACTION, PERCENT, COUNT = NumberKind(high=1), NumberKind(("%", "%"), high=100), NumberKind(low=1, whole=True)
FLOW, ANY_FLOW = NumberKind(("flow", "flow")), NumberKind(("flow", "flow"), low=-math.inf)
LENGTH, DEPTH, RATE = NumberKind(("m", "ft")), NumberKind(("mm", "in")), NumberKind(("mm/h", "in/h"))
SIZE, LEVEL = replace(LENGTH, low=_LEAST), replace(LENGTH, low=-math.inf)
AREA, LAND, SLOPE = NumberKind(("m2", "ft2")), NumberKind(("ha", "ac")), NumberKind(("%", "%"))
HOURS, DAYS = NumberKind(("h", "h")), NumberKind(("d", "d"))
# Coefficients, curves and series: the unit depends on the model, and no other can be converted to it.
OWN_UNIT = "model units"
OWN = NumberKind((OWN_UNIT, OWN_UNIT))
ANY_OWN = replace(OWN, low=-math.inf)


class Slot(NamedTuple):
    """The items of a line, from 0, that hold one attribute."""

    indices: Sequence[int]
    kind: NumberKind


Slots = dict[str, Slot]


def _from(start: int, **kinds: NumberKind) -> Slots:
    return {name: Slot((start + offset,), kind) for offset, (name, kind) in enumerate(kinds.items())}


def _starts(word: str, table: dict[str, Slots]) -> Slots:
    return next((slots for start, slots in table.items() if word.startswith(start)), {})


def _node_depths(start: int) -> Slots:
    return _from(start, depth_max=LENGTH, depth_init=LENGTH, depth_surcharge=LENGTH, area_ponded=AREA)


def _soil(start: int) -> Slots:
    return _from(start, suction_head=DEPTH, hydraulic_conductivity=RATE, moisture_deficit_init=FRACTION)


_INFILTRATION = {
    "HORTON": _from(1, rate_max=RATE, rate_min=RATE, decay=OWN, time_dry=DAYS, volume_max=DEPTH),
    "GREEN_AMPT": _soil(1),
    # SWMM itself holds the curve number to 10-99.
    "CURVE_NUMBER": _from(
        1,
        curve_no=NumberKind(low=10, high=99),
        hydraulic_conductivity=RATE,
        time_dry=replace(DAYS, low=_LEAST),
    ),
}
_LID_LAYERS = {
    "SURFACE": _from(2, storht=DEPTH, vegfrac=NumberKind(high=0.999), rough=PLAIN, slope=SLOPE, xslope=PLAIN),
    "SOIL": _from(
        2, thick=DEPTH, por=FRACTION, fc=FRACTION, wp=FRACTION, ksat=RATE, kcoeff=PLAIN, suct=DEPTH
    ),
    "PAVEMENT": _from(2, thick=DEPTH, vratio=PLAIN, fracimp=FRACTION, perm=RATE, vclog=PLAIN),
    "STORAGE": _from(2, height=DEPTH, vratio=PLAIN, seepage=RATE, vclog=PLAIN),
    "DRAINMAT": _from(2, thick=DEPTH, vratio=FRACTION, rough=PLAIN),
    "DRAIN": _from(2, coeff=OWN, expon=PLAIN, offset=DEPTH, delay=HOURS, open_level=DEPTH, close_level=DEPTH),
}


def _infiltration(row: Row, inp: InpFile) -> Slots:
    own = _starts(row.keyword(-1).removeprefix("MODIFIED_"), _INFILTRATION)
    if own:  # the method's name ends the line, so nothing can be added after it
        return {name: slot for name, slot in own.items() if slot.indices[0] < len(row.tokens) - 1}
    return _starts(inp.option("INFILTRATION", "HORTON").removeprefix("MODIFIED_"), _INFILTRATION)


def _storage(row: Row, _: InpFile) -> Slots:
    slots = _from(1, elevation=LEVEL, depth_max=LENGTH, depth_init=LENGTH)
    after = 6 if row.keyword(4).startswith("TABULAR") else 8
    if row.keyword(4).startswith("FUNCTIONAL"):
        slots |= _from(5, coefficient=OWN, exponent=ANY, constant=AREA)
    elif after == 8:
        slots |= _from(5, l=SIZE, w=SIZE, z=PLAIN)
    slots |= _from(after, depth_surcharge=LENGTH, frac_evaporation=FRACTION)
    if len(row.tokens) == after + 3:  # a lone seepage number is the conductivity
        return slots | _from(after + 2, hydraulic_conductivity=RATE)
    return slots | (_soil(after + 2) if len(row.tokens) > after + 4 else {})


def _divider(row: Row, _: InpFile) -> Slots:
    by_type = {
        "OVERFLOW": _node_depths(4),
        "CUTOFF": _from(4, data=FLOW) | _node_depths(5),
        "TABULAR": _node_depths(5),
        "WEIR": _node_depths(7),
    }
    return _from(1, elevation=LEVEL) | _starts(row.keyword(3), by_type)


def _cross_section(row: Row, _: InpFile) -> Slots:
    shape = row.keyword(1)
    if shape.startswith(("IRREGULAR", "STREET", "DUMMY")):
        return {}
    third = LENGTH if shape.startswith(("RECT_TRIANGULAR", "RECT_ROUND", "MODBASKETHANDLE")) else PLAIN
    slots = _from(2, height=SIZE) | _from(4, parameter_3=third, parameter_4=PLAIN, n_barrels=COUNT)
    if shape.startswith("CUSTOM"):
        return slots
    return slots | _from(3, parameter_2=replace(OWN, low=_LEAST) if shape.startswith("FORCE") else LENGTH)


def _offset(inp: InpFile) -> NumberKind:
    return LEVEL if inp.offsets_are_elevations else LENGTH


def _conduit(_: Row, inp: InpFile) -> Slots:
    ends = _from(5, offset_upstream=_offset(inp), offset_downstream=_offset(inp))
    return _from(3, length=SIZE, roughness=POSITIVE) | ends | _from(7, flow_initial=ANY_FLOW, flow_max=FLOW)


def _weir(_: Row, inp: InpFile) -> Slots:
    ends = _from(7, n_end_contractions=NumberKind(high=2, whole=True), discharge_coefficient_end=OWN)
    return _from(4, height_crest=_offset(inp), discharge_coefficient=OWN) | ends


def _outlet(row: Row, inp: InpFile) -> Slots:
    rating = _starts(row.keyword(4), {"FUNCTIONAL": _from(5, coefficient=OWN, exponent=PLAIN)})
    return _from(3, offset=_offset(inp)) | rating


def _first_number(row: Row) -> int:
    """Curves and patterns name their type on the first line only."""
    return 2 if row.text(1, "")[:1].isalpha() else 1


def _curve(row: Row, _: InpFile) -> Slots:
    first, end = _first_number(row), len(row.tokens)
    return {"x": Slot(range(first, end, 2), ANY_OWN), "y": Slot(range(first + 1, end, 2), ANY_OWN)}


def _series(row: Row, _: InpFile) -> Slots:
    if row.keyword(1, "") == "FILE":
        return {}
    # Entries are `[date] time value`, and only a date has a "/" or an inner "-".
    undated = [i for i, token in enumerate(row.tokens) if i and "/" not in token and token.count("-", 1) < 2]
    return {"values": Slot(undated[1::2], ANY_OWN)}


def _hydrograph(row: Row, _: InpFile) -> Slots:
    if row.keyword(2, "") not in ("SHORT", "MEDIUM", "LONG"):
        return {}
    shape = _from(3, response_ratio=FRACTION, time_to_peak=HOURS, recession_limb_ratio=PLAIN)
    return shape | _from(6, depth_max=DEPTH, depth_recovery=OWN, depth_init=DEPTH)


def _snow(row: Row, _: InpFile) -> Slots:
    if row.keyword(1) == "REMOVAL":
        shares = dict.fromkeys(("fout", "fimp", "fperv", "fimelt", "fsub"), FRACTION)
        return _from(2, dplow=DEPTH, **shares)
    last = {"snn0": FRACTION} if row.keyword(1) == "PLOWABLE" else {"sd100": DEPTH}
    return _from(2, cmin=OWN, cmax=OWN, tbase=ANY_OWN, fwf=FRACTION, sd0=DEPTH, fw0=DEPTH, **last)


def _carried(row: Row, flow: NumberKind) -> NumberKind:
    return flow if row.keyword(1) == "FLOW" else OWN


def _option(row: Row, _: InpFile) -> Slots:
    kinds = {"MIN_SURFAREA": AREA, "HEAD_TOLERANCE": LENGTH, "MIN_SLOPE": SLOPE, "DRY_DAYS": DAYS}
    kinds |= {"SYS_FLOW_TOL": PERCENT, "LAT_FLOW_TOL": PERCENT}
    kinds |= dict.fromkeys(("ROUTING_STEP", "LENGTHENING_STEP", "MINIMUM_STEP"), NumberKind(("s", "s")))
    kinds |= {name: NumberKind(("s", "s"), low=name != "RULE_STEP", whole=True) for name in CLOCK_STEPS}
    return _from(1, value=kinds.get(row.keyword(0), ANY))


LAYOUTS: dict[str, Slots | Callable[[Row, InpFile], Slots]] = {
    "OPTIONS": _option,
    "RAINGAGES": _from(3, scf=PLAIN),
    "SUBCATCHMENTS": _from(3, area=LAND, imperviousness=PERCENT, width=LENGTH, slope=SLOPE, curb_length=OWN),
    "SUBAREAS": _from(1, n_imperv=PLAIN, n_perv=PLAIN, storage_imperv=DEPTH, storage_perv=DEPTH)
    | _from(5, pct_zero=PERCENT)
    | _from(7, pct_routed=PERCENT),
    "INFILTRATION": _infiltration,
    "AQUIFERS": _from(
        1, por=FRACTION, wp=FRACTION, fc=FRACTION, ks=RATE, kslp=PLAIN, tslp=LENGTH, etu=FRACTION
    )
    | _from(8, ets=LENGTH, seep=RATE, ebot=LEVEL, egw=LEVEL, umc=FRACTION),
    "GROUNDWATER": _from(3, esurf=LEVEL, a1=ANY_OWN, b1=ANY, a2=ANY_OWN, b2=ANY, a3=ANY_OWN, dsw=LENGTH)
    | _from(10, egwt=LEVEL, ebot=LEVEL, egw=LEVEL, umc=FRACTION),
    "SNOWPACKS": _snow,
    "LID_CONTROLS": lambda row, _: _starts(row.keyword(1), _LID_LAYERS) if len(row.tokens) > 2 else {},
    "LID_USAGE": _from(
        2, n_replicate=NumberKind(whole=True), area=AREA, width=LENGTH, saturation_init=PERCENT
    )
    | _from(6, impervious_portion=PERCENT),
    "JUNCTIONS": _from(1, elevation=LEVEL) | _node_depths(2),
    "OUTFALLS": lambda row, _: (
        _from(1, elevation=LEVEL) | _starts(row.keyword(2), {"FIXED": _from(3, data=LEVEL)})
    ),
    "STORAGE": _storage,
    "DIVIDERS": _divider,
    "CONDUITS": _conduit,
    "PUMPS": _from(5, depth_on=LENGTH, depth_off=LENGTH),
    "ORIFICES": lambda _, inp: (
        _from(4, offset=_offset(inp), discharge_coefficient=PLAIN) | _from(7, hours_to_open=HOURS)
    ),
    "WEIRS": _weir,
    "OUTLETS": _outlet,
    "XSECTIONS": _cross_section,
    "TRANSECTS": lambda row, _: _starts(
        row.keyword(0), {"NC": _from(1, roughness_left=PLAIN, roughness_right=PLAIN, roughness_channel=PLAIN)}
    ),
    "STREETS": _from(1, width_crown=SIZE, height_curb=SIZE, slope=SLOPE, n_road=POSITIVE),
    "LOSSES": _from(1, entrance=PLAIN, exit=PLAIN, average=PLAIN) | _from(5, seepage_rate=RATE),
    "INFLOWS": lambda row, _: _from(5, scale_factor=ANY, base_value=_carried(row, ANY_FLOW)),
    "DWF": lambda row, _: _from(2, base_value=_carried(row, FLOW)),
    "RDII": _from(2, sewer_area=LAND),
    "HYDROGRAPHS": _hydrograph,
    "POLLUTANTS": _from(2, c_rain=OWN, c_gw=OWN, c_rdii=OWN, decay=ANY_OWN),
    "BUILDUP": _from(3, c1=OWN, c2=OWN, c3=OWN),
    "WASHOFF": _from(3, c1=OWN, c2=ANY, sweeping_removal=PERCENT, bmp_removal=PERCENT),
    "CURVES": _curve,
    "PATTERNS": lambda row, _: {"factors": Slot(range(_first_number(row), len(row.tokens)), PLAIN)},
    "TIMESERIES": _series,
}

# What SWMM assumes for an item that a line leaves out, where that is not 0.
OMITTED: dict[str, dict[int, Token]] = {
    "SUBAREAS": {6: "OUTLET", 7: 100},
    "GROUNDWATER": dict.fromkeys(range(10, 14), "*"),
    "PUMPS": {4: "ON"},
    "ORIFICES": {6: "NO"},
    "WEIRS": {6: "NO"},
    "XSECTIONS": {6: 1},
    "LOSSES": {4: "NO"},
    "INFLOWS": {3: "FLOW", 4: 1, 5: 1},
}

# Sections with several lines for one name: the item that tells them apart.
PART_AT = {
    **dict.fromkeys(("INFLOWS", "DWF", "LID_CONTROLS", "LID_USAGE", "SNOWPACKS", "BUILDUP", "WASHOFF"), 1),
    "HYDROGRAPHS": 2,
}

TAG_KINDS = {
    **dict.fromkeys(("SUBCATCHMENTS", "SUBAREAS", "INFILTRATION", "GROUNDWATER", "LID_USAGE"), "SUBC"),
    **dict.fromkeys(("JUNCTIONS", "OUTFALLS", "STORAGE", "DIVIDERS", "INFLOWS", "DWF", "RDII"), "NODE"),
    **dict.fromkeys(("CONDUITS", "PUMPS", "ORIFICES", "WEIRS", "OUTLETS", "XSECTIONS", "LOSSES"), "LINK"),
    "RAINGAGES": "GAGE",
}

# Sections whose numbers have no names here, and are reached by position.
_UNNAMED = ("EVAPORATION", "TEMPERATURE", "ADJUSTMENTS", "LANDUSES", "COVERAGES", "LOADINGS")
SECTIONS = (*LAYOUTS, *_UNNAMED, "INLETS", "INLET_USAGE")


def slots(section: str, row: Row, inp: InpFile) -> Slots:
    """The named numbers of one line."""
    layout = LAYOUTS.get(section, {})
    return layout(row, inp) if callable(layout) else layout
