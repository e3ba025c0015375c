"""Faults in a model that SWMM would accept, or would report in words that mislead."""

import re

from swmmext.errors import InputError
from swmmext.inp.document import InpFile, fold
from swmmext.inp.network import LINK_SECTIONS, NODE_SECTIONS

_NOT_FINITE = re.compile(r"[-+]?(?:NAN(?:\(.*\))?|INF|INFINITY|1\.#\w+|[0-9.]+E\+?[3-9][0-9]{2,})")
_SUSPECT = re.compile(r"nan|inf(?:inity)?\b|1\.#|e\+?[3-9][0-9][0-9]")
_FREE_TEXT = {"TITLE", "TAGS", "LABELS", "PROFILES", "MAP", "BACKDROP", "FILES", "TREATMENT", "GWF"}
_DRAWING = {"COORDINATES", "VERTICES", "POLYGONS", "SYMBOLS"}
_OTHER_NAMED = ("SUBCATCHMENTS", "RAINGAGES", "CURVES", "PATTERNS", "POLLUTANTS", "LANDUSES", "TIMESERIES")
_MORE_NAMED = ("AQUIFERS", "SNOWPACKS", "HYDROGRAPHS", "LID_CONTROLS", "STREETS", "INLETS")


def check_model(inp: InpFile) -> None:
    if not any(inp.rows(section) for section in (*LINK_SECTIONS, "SUBCATCHMENTS")):
        fix = "Check that it is the right file, and that it is not cut off."
        raise InputError(
            "the model has no links and no subcatchments, so there is nothing to simulate", inp.path, fix
        )
    for row in inp.rows(*NODE_SECTIONS, *LINK_SECTIONS, "SUBCATCHMENTS"):
        if " " in row.name or "\t" in row.name:
            cause = f"SWMM does not accept the name '{row.name}', even in quotes"
            raise InputError(cause, row.place, "Replace its spaces, for example with _.")
    _refuse_non_finite(inp)


def _refuse_non_finite(inp: InpFile) -> None:
    """SWMM reads `nan` and `inf` as numbers. They can be names too: INF is a usual one for an influent."""
    names: set[str] | None = None
    for section, spans in inp.sections.items():
        if section in _FREE_TEXT or section in _DRAWING:
            continue
        for span in spans:
            if not _SUSPECT.search("\n".join(inp.lines[span.start - 1 : span.stop - 1]).lower()):
                continue
            for row in map(inp.row, span):
                for token in filter(_NOT_FINITE.fullmatch, map(fold, row.tokens[1:])):
                    names = _names(inp) if names is None else names
                    if token not in names:
                        cause = f"'{token.lower()}' in [{section}] is not a finite number"
                        raise InputError(cause, row.place, "Put an ordinary number there.")


def _names(inp: InpFile) -> set[str]:
    named = inp.rows(*NODE_SECTIONS, *LINK_SECTIONS, *_OTHER_NAMED, *_MORE_NAMED)
    second = [row for row in inp.rows("CONTROLS", "TRANSECTS") if row.keyword(0) in ("RULE", "X1")]
    return {row.keyword(0) for row in named} | {row.keyword(1, "") for row in second}
