"""The text of a new .inp file."""

import math
import re
import textwrap
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from swmmext.inp.document import InpFile, format_token
from swmmext.text import printable

# The order in which EPA SWMM saves sections. Objects are numbered in the order of theirs.
SECTION_ORDER = """
    TITLE OPTIONS FILES EVAPORATION TEMPERATURE ADJUSTMENTS EVENTS RAINGAGES SUBCATCHMENTS SUBAREAS
    INFILTRATION LID_CONTROLS LID_USAGE AQUIFERS GROUNDWATER GWF SNOWPACKS JUNCTIONS OUTFALLS DIVIDERS STORAGE
    CONDUITS PUMPS ORIFICES WEIRS OUTLETS XSECTIONS TRANSECTS STREETS INLETS INLET_USAGE LOSSES CONTROLS
    POLLUTANTS LANDUSES COVERAGES LOADINGS BUILDUP WASHOFF TREATMENT INFLOWS DWF HYDROGRAPHS RDII CURVES
    TIMESERIES PATTERNS REPORT TAGS MAP COORDINATES VERTICES POLYGONS SYMBOLS LABELS BACKDROP PROFILES
    """.split()  # noqa: SIM905
MAX_NAME_BYTES = 200  # several names share a line, and SWMM reads 1023 bytes of it
CRS_MARK = ";; CRS: "
SCHEMATIC_MARK = ";; A schematic map: these are not real positions."

_WRAP = 240  # characters, of up to four bytes each
_CONTROL = re.compile(r"[\x00-\x1f\x7f]")
_UNHOLDABLE = re.compile(r'[\s;"\x00-\x1f\x7f]|^\[|^\*$')


def name_fault(name: str) -> str | None:
    """Why SWMM cannot hold this name."""
    if found := _UNHOLDABLE.search(name):
        what = "a space" if found[0].isspace() else repr(found[0])
        return f"SWMM does not accept the name {name[:60]!r}, because of {what}"
    if not name or len(printable(name).encode()) > MAX_NAME_BYTES:
        return f"a name must have 1 to {MAX_NAME_BYTES} bytes"
    return None


def crs_of(inp: InpFile) -> str | None:
    """The CRS that `ModelText.set_crs` left in a model; SWMM's format has no place for one."""
    lines = (inp.lines[number - 1] for span in inp.sections.get("COORDINATES", ()) for number in span)
    return "".join(line.rstrip("\r")[len(CRS_MARK) :] for line in lines if line.startswith(CRS_MARK)) or None


class ModelText:
    def __init__(self) -> None:
        self.sections: dict[str, list[str]] = defaultdict(list)

    def add(self, section: str, swmm_object: Any, note: str | None = None) -> None:
        """Write a swmm-api object. Its own writer keeps 7 digits, too few for a survey."""
        self.sections[section] += [f";{line}" for line in _wrapped(note)] if note else []
        self.row(section, swmm_object.values)

    def row(self, section: str, values: Iterable[Any]) -> None:
        self.sections[section].append(" ".join(_tokens(values)))

    def set_title(self, title: str) -> None:
        # A line that starts with a bracket would open a section.
        lines = _wrapped(title)
        self.sections["TITLE"] = [f"Title: {line}" if line.lstrip('"')[:1] == "[" else line for line in lines]

    def set_crs(self, crs: str) -> None:
        crs = _CONTROL.sub(" ", crs)
        self.sections["COORDINATES"][:0] = [CRS_MARK + crs[i : i + _WRAP] for i in range(0, len(crs), _WRAP)]

    def render(self, order: Sequence[str] = ()) -> str:
        """The sections named in `order` swap places among themselves to stand in that order."""
        chosen = iter(dict.fromkeys(order))
        names = [next(chosen) if name in order else name for name in SECTION_ORDER]
        filled = [name for name in names if self.sections.get(name)]
        return "\n".join(f"[{name}]\n" + "\n".join(self.sections[name]) + "\n" for name in filled)


def _wrapped(text: str) -> list[str]:
    lines = (_CONTROL.sub(" ", line).strip() for line in text.splitlines())
    return [part for line in lines for part in textwrap.wrap(line, _WRAP)]


def _tokens(values: Iterable[Any]) -> Iterator[str]:
    for value in values:
        if isinstance(value, float):
            if not math.isnan(value):
                yield format_token(value)
        elif isinstance(value, list | tuple):
            yield from _tokens(value)
        elif isinstance(value, bool):
            yield "YES" if value else "NO"
        elif value == '""':
            yield value
        elif value is not None:
            yield format_token(value)
