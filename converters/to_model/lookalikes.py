"""Headers that are not recognised, but look as if they hold a column that the model would miss."""

import re
from collections.abc import Iterable

from swmmext.tables import Table
from swmmext.tables.headers import header_key, split_header

from ..description.columns import RIVALS

_LEVEL, _GROUND = "(inv(ert)?|elev(ation)?|il)(el(ev)?|level|lvl)?", "(rim|cover|ground)(el(ev)?|level|lvl)?"
_UP, _DOWN = "(up(str(eam)?)?|us|from|in|start)", "(d(ow)?n(str(eam)?)?|dwn|ds|to|out|end)"
# Only columns that may be left out: without any other, the build stops and lists the unused headers.
_PATTERNS = {
    "shape": r"(pipe|main|section|xs|xsect|c)shape|shape(code|type)|xsect(ion)?|crosssect\w*",
    "roughness": r"rough\w*|mann\w*|nvalue",
    "barrels": r"(no|num|n)(of)?barrels?|barrelcount",
    "from_invert": f"{_UP}{_LEVEL}|{_LEVEL}{_UP}",
    "to_invert": f"{_DOWN}{_LEVEL}|{_LEVEL}{_DOWN}",
    "ground": f"{_GROUND}|rimelevati(on)?",
    "initial_depth": "initdepth",
    "surcharge_depth": "surdepth",
    "ponded_area": "aponded",
    "flap_gate": "gated|flap|tidegate",
}


def lookalikes(table: Table, columns: Iterable[str]) -> dict[str, str]:
    """For each of `columns` that the table lacks, the only unused header that looks like it."""
    keys = {title: header_key(split_header(title)[0]) for title in table.unused}
    found: dict[str, str] = {}
    for column in columns:
        if column in _PATTERNS and not (table.has(column) or table.has(RIVALS.get(column, column))):
            titles = [title for title, key in keys.items() if re.fullmatch(_PATTERNS[column], key)]
            found |= {column: titles[0]} if len(titles) == 1 else {}
    return found
