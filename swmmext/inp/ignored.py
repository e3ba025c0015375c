"""Numbers of a model that SWMM does not use, and what acts in their place."""

from collections.abc import Iterator
from typing import NamedTuple

from swmmext.inp import attributes, clock
from swmmext.inp.document import InpFile, Row, fold
from swmmext.inp.network import (
    LINK_SECTIONS,
    NODE_SECTIONS,
    has_size_code,
    rerouted_outfalls,
    routing_method,
    shape_of,
)
from swmmext.inp.sidefiles import interface_rows

_QUALITY = ("BUILDUP", "WASHOFF", "LOADINGS", "COVERAGES", "LANDUSES")
_RDII, _GROUNDWATER = ("RDII", "HYDROGRAPHS"), ("AQUIFERS", "GROUNDWATER")
_RUNOFF = ("SUBCATCHMENTS", "SUBAREAS", "INFILTRATION", "SNOWPACKS", "LID_CONTROLS", "LID_USAGE")
_BY_SWITCH = {
    "IGNORE_RAINFALL": ("RAINGAGES", *_RDII),
    "IGNORE_RDII": _RDII,
    "IGNORE_SNOWMELT": ("SNOWPACKS",),
    "IGNORE_GROUNDWATER": _GROUNDWATER,
    "IGNORE_QUALITY": ("POLLUTANTS", *_QUALITY),
}
_BY_FILE = {"RUNOFF": (*_RUNOFF, *_GROUNDWATER, *_QUALITY), "RDII": _RDII}
_ROUTED = (*NODE_SECTIONS, *LINK_SECTIONS, "XSECTIONS", "TRANSECTS", "STREETS", "LOSSES", "INFLOWS", "DWF")
_DYNAMIC_OPTIONS = ("VARIABLE_STEP", "MINIMUM_STEP", "LENGTHENING_STEP", "MIN_SURFAREA", "HEAD_TOLERANCE")
# How many of a cross-section's four numbers each shape uses. The others use the height alone.
_SIZES_USED = {
    **dict.fromkeys(("FORCE_MAIN", "FILLED_CIRCULAR", "RECT_CLOSED", "TRIANGULAR", "PARABOLIC", "CUSTOM"), 2),
    **dict.fromkeys(("RECT_OPEN", "RECT_TRIANGULAR", "RECT_ROUND", "MODBASKETHANDLE", "POWER"), 3),
    **dict.fromkeys(("HORIZ_ELLIPSE", "VERT_ELLIPSE", "ARCH"), 3),
    "TRAPEZOIDAL": 4,
}
_DYNAMIC_FIX = "Set options.FLOW_ROUTING to DYNWAVE."
NO_FRICTION = "a dummy conduit has no friction"


class Reason(NamedTuple):
    cause: str
    fix: str  # NAME stands for the object


class IgnoredNumbers:
    def __init__(self, inp: InpFile) -> None:
        self._inp, self._routing = inp, routing_method(inp)
        self._sections = {row.keyword(0): row for row in inp.rows("XSECTIONS")}
        self._conduits = {row.keyword(0) for row in inp.rows("CONDUITS")}

    def why(self, section: str, row: Row, item: int) -> Reason | None:
        """Why SWMM ignores this item of a line, counted from 0."""
        slots = attributes.slots(section, row, self._inp).items()
        name = next((name for name, slot in slots if item in slot.indices), "")
        return next(self._of_section(section, name), None) or next(
            self._of_number(section, row, name, item), None
        )

    def _of_section(self, section: str, name: str) -> Iterator[Reason]:
        inp = self._inp
        for switch, sections in _BY_SWITCH.items():
            if section in sections and inp.is_on(switch):
                yield Reason(f"the model has {switch} YES", f"Set options.{switch} to NO.")
        if section in _RUNOFF[:3] and inp.is_on("IGNORE_RAINFALL") and not self._wet_without_rain():
            yield Reason("the model has IGNORE_RAINFALL YES", "Set options.IGNORE_RAINFALL to NO.")
        for kind, sections in _BY_FILE.items():
            # The file's groundwater flow is still multiplied by the area.
            acts = (section, name) == ("SUBCATCHMENTS", "area") and inp.rows("GROUNDWATER")
            if section in sections and not acts and interface_rows(inp, "USE", kind):
                yield Reason(
                    f"the model reads these results from a file (USE {kind})",
                    "Remove that line from [FILES].",
                )
        if section in _ROUTED and self._routing == "NONE":
            yield Reason(
                "the model routes no flow", "Set options.IGNORE_ROUTING to NO, and choose a FLOW_ROUTING."
            )

    def _wet_without_rain(self) -> bool:
        return bool(self._inp.rows("GROUNDWATER", "SNOWPACKS", "LID_USAGE") or rerouted_outfalls(self._inp))

    def _of_number(self, section: str, row: Row, name: str, item: int) -> Iterator[Reason]:
        inp, dynamic = self._inp, self._routing == "DYNWAVE"
        initial = name in ("depth_init", "flow_initial") and section in _ROUTED
        if (initial or (section, item) == ("POLLUTANTS", 10)) and interface_rows(inp, "USE", "HOTSTART"):
            yield Reason("the hot-start file gives the initial state", "Remove USE HOTSTART from [FILES].")
        if section in ("INFLOWS", "DWF") and row.keyword(1) != "FLOW" and inp.is_on("IGNORE_QUALITY"):
            yield Reason("the model has IGNORE_QUALITY YES", "Set options.IGNORE_QUALITY to NO.")
        if (section, row.keyword(0)) == ("OPTIONS", "ROUTING_STEP") and (
            clock.seconds_at(row, 1, 1) > clock.wet_step(inp)
        ):
            yield Reason("it is limited to the shorter WET_STEP", "Increase options.WET_STEP too.")
        if name == "area_ponded" and not inp.is_on("ALLOW_PONDING"):
            yield Reason("the model does not allow ponding", "Set options.ALLOW_PONDING to YES.")
        if not dynamic and section == "LOSSES" and item <= 3:
            yield Reason("only dynamic wave routing has local losses", _DYNAMIC_FIX)
        if not dynamic and section == "OPTIONS" and row.keyword(0) in (*_DYNAMIC_OPTIONS, "MAX_TRIALS"):
            yield Reason("only dynamic wave routing uses it", _DYNAMIC_FIX)
        if section == "INFILTRATION" and "curve_no" in attributes.slots(section, row, inp) and item == 2:
            yield Reason("the curve number method has no conductivity", "Change infiltration.NAME.curve_no.")
        if (section, name) == ("CONDUITS", "roughness") and fold(row.name) in self._sections:
            yield from self._of_roughness(self._sections[fold(row.name)])
        if section == "XSECTIONS":
            yield from self._of_size(row, item)

    def _of_roughness(self, section: Row) -> Iterator[Reason]:
        shape = shape_of(section)
        if shape == "IRREGULAR":
            fix = (
                "Change transects.NC.roughness_channel, and roughness_left and roughness_right for the banks."
            )
            yield Reason("a transect has its own n", fix)
        elif shape == "STREET":
            yield Reason("a street has its own n", f"Change streets.{section.text(2)}.n_road.")
        elif shape == "FORCE_MAIN" and self._routing == "DYNWAVE":
            yield Reason("a force main has its own roughness", "Change xsections.NAME.parameter_2.")
        elif shape == "DUMMY":
            yield Reason(NO_FRICTION, "Give it a cross-section.")

    def _of_size(self, row: Row, item: int) -> Iterator[Reason]:
        shape = shape_of(row)
        if has_size_code(row) and item in (2, 3, *([4] if row.number(3, 0) == 0 else [])):
            fix = (
                "Set xsections.NAME.height and xsections.NAME.parameter_2 (the width) together, with "
                "xsections.NAME.parameter_3 = 0. For a standard size, put its code in parameter_3 instead."
            )
            yield Reason("its size code decides the height and the width", fix)
        elif 2 + _SIZES_USED.get(shape, 1) <= item <= 5:
            yield Reason(f"the shape {shape} does not use this number", "Change xsections.NAME.height.")
        elif item == 4 and shape == "RECT_OPEN" and row.keyword(0) not in self._conduits:
            yield Reason(
                "only a conduit has side walls to leave out", "Change weirs.NAME.n_end_contractions."
            )
        elif item == 6 and row.keyword(0) not in self._conduits:
            yield Reason("only a conduit has barrels", "Change its size, or add another link.")
        elif shape == "FORCE_MAIN" and item == 3 and self._routing != "DYNWAVE":
            yield Reason("only dynamic wave routing has force mains", "Change conduits.NAME.roughness.")
