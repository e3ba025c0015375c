"""What series and curves share: each is a named list of points, alone or in one table with the others."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

from swmmext.errors import InputError
from swmmext.inp.document import fold
from swmmext.rain.records import MOST_WITHOUT_UNIT
from swmmext.tables import Column, Table

from ..description.columns import unit_label
from ..description.inp_text import name_fault
from .draft import Draft
from .sources import open_table

# In SI. Above these, a number with no unit is more likely to be in some other unit.
_BARE_MOST = {"flow": 10.0, "rate": MOST_WITHOUT_UNIT["intensity"], "rain": MOST_WITHOUT_UNIT["volume"]}


def define(draft: Draft, kind: str, name: str, place: str) -> None:
    if fault := name_fault(name):
        raise InputError(fault, place, "Rename it.")
    draft.define(kind, name, place)


def is_one_table(value: Any) -> bool:
    """Whether this is one table with a column of names, not a table for each name."""
    if not isinstance(value, Mapping):
        return value is not None
    names = value.get("name")
    return "file" in value or (isinstance(names, list) and all(isinstance(name, str) for name in names))


def as_rows(value: Any, first: str, second: str) -> Any:
    if isinstance(value, list | tuple) and all(isinstance(p, list | tuple) and len(p) == 2 for p in value):
        return [{first: point[0], second: point[1]} for point in value]
    if hasattr(value, "to_frame"):  # a pandas Series
        return {first: list(value.index), str(value.name or second): list(value)}
    return value


def split_by_name(
    draft: Draft, key: str, kind: str, columns: Sequence[Column]
) -> tuple[Table, dict[str, list[int]]]:
    """The one table under `key`, and the rows of each name in it."""
    table = open_table(draft, draft.description.data[key], (key,), (Column("name", required=True), *columns))
    names, rows = table.text("name"), defaultdict(list)
    for row, name in enumerate(names):
        if name:
            rows[fold(name)].append(row)
    for own in rows.values():
        with draft.problems.collecting():
            define(draft, kind, names[own[0]], table.place(own[0], "name"))
    return table, {names[own[0]]: own for own in rows.values()}


def check_size(draft: Draft, number: float, bare_kind: str | None) -> None:
    """Raises ValueError. `bare_kind` is the kind of a number that has no unit."""
    if bare_kind in _BARE_MOST and abs(number) > _BARE_MOST[bare_kind]:
        label = "L/s" if bare_kind == "flow" else unit_label(bare_kind, draft.units)
        raise ValueError(
            f"{number:g} has no unit, so it is in SI units, and that is not plausible. "
            f"Name its unit in the header or beside it, as in '{number:g} {label}'."
        )
    if abs(number) > 1e25:
        raise ValueError(f"{number:g} is too large")
