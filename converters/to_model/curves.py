"""Curves and patterns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Annotated, Any

from pydantic import BeforeValidator

from swmmext.declare import Declared, validated
from swmmext.errors import InputError, suggest
from swmmext.inp.document import fold
from swmmext.tables import Column, Table
from swmmext.tables.cells import quantity_in
from swmmext.tables.table import convert
from swmmext.tables.timed import clock_seconds

from ..description.columns import KINDS
from ..description.keywords import CURVE_AXES, CURVE_TYPES, PATTERN_TYPES
from ..description.settings import keyword_of
from .draft import Draft
from .named import as_rows, check_size, define, is_one_table, split_by_name
from .sources import open_table

_CURVE = (
    Column("x", "any", required=True),
    Column("y", "any", required=True),
    Column("x_unit"),
    Column("y_unit"),
)
PATTERN_LENGTHS = {"MONTHLY": 12, "DAILY": 7, "HOURLY": 24, "WEEKEND": 24}


@dataclass
class Curve:
    name: str
    table: Table
    rows: Sequence[int]
    type: str


def load_curves(draft: Draft) -> list[Curve]:
    found = []
    if is_one_table(draft.description.data.get("curves")):
        table, groups = split_by_name(draft, "curves", "curve", (Column("type"), *_CURVE))
        types = table.text("type")
        for name, own in groups.items():
            found.append(Curve(name, table, own, _curve_type(types[own[0]], table.place(own[0], "type"))))
    else:
        for name, value in draft.description.group("curves").items():
            with draft.problems.collecting():
                place = draft.description.place("curves", name)
                define(draft, "curve", name, place)
                if not isinstance(value, Mapping) or set(value) != {"type", "points"} or not value["points"]:
                    raise InputError(
                        "this is not a curve", place, "Write {type: ..., points: [[x, y], ...]}."
                    )
                rows = as_rows(value["points"], "x", "y")
                table = open_table(draft, rows, ("curves", name, "points"), _CURVE, bare=("x", "y"))
                found.append(Curve(name, table, range(len(table)), _curve_type(value["type"], place)))
    draft.curve_types.update({fold(curve.name): curve.type for curve in found})
    return found


def _curve_type(word: Any, place: str) -> str:
    if keyword := CURVE_TYPES.keyword(str(word)):
        return keyword
    raise InputError(f"'{word}' is not a type of curve", place, suggest(word, CURVE_TYPES.words.values()))


def _values(draft: Draft, curve: Curve, column: str, units: Sequence[str], kind: str) -> list[float]:
    """A column in the model's units."""
    table, values = curve.table, []
    cells, size = table.cells(column), draft.size(kind)
    for row in curve.rows:
        try:
            seconds = clock_seconds(cells[row]) if kind == "hours" else None
            number, own = quantity_in(cells[row], table.notation) if seconds is None else (seconds, "s")
            unit = own or units[row] or table.unit(row, column) or ("h" if kind == "hours" else None)
            values.append(convert(number, unit, KINDS[kind][0], size))
            check_size(draft, number, kind if unit is None else None)
        except ValueError as error:
            if (row, column) in table.faulty:
                return []
            raise InputError(str(error), table.place(row, column)) from None
    return values


def write_curves(draft: Draft, curves: Sequence[Curve]) -> None:
    units: dict[int, list[list[str]]] = {}
    for curve in curves:
        with draft.problems.collecting():
            if id(curve.table) not in units:
                units[id(curve.table)] = [curve.table.text(f"{axis}_unit") for axis in "xy"]
            axes = zip("xy", units[id(curve.table)], CURVE_AXES[curve.type], strict=True)
            xs, ys = (_values(draft, curve, *axis) for axis in axes)
            for row, (before, x) in zip(curve.rows[1:], pairwise(xs), strict=False):
                if x <= before:
                    cause = f"each x of '{curve.name}' must be greater than the one before"
                    raise InputError(cause, curve.table.place(row, "x"), "Sort the rows and remove repeats.")
            place = curve.table.place(curve.rows[0]) if curve.rows else None
            if curve.type == "TIDAL" and max(xs, default=0) > 25:
                draft.fail_check("implausible", str(place), "a tidal curve covers one day, in hours")
            if curve.type in ("STORAGE", "SHAPE") and min([*xs, *ys], default=0) < 0:
                raise InputError(f"a {curve.type.lower()} curve cannot have negative numbers", place)
            for index, point in enumerate(zip(xs, ys, strict=False)):
                draft.text.row("CURVES", (curve.name, None if index else curve.type, *point))


class Pattern(Declared):
    type: Annotated[str, BeforeValidator(keyword_of(PATTERN_TYPES))] = "HOURLY"
    factors: tuple[float, ...]


def write_patterns(draft: Draft) -> None:
    description = draft.description
    for name, value in description.group("patterns").items():
        with draft.problems.collecting():
            place = description.place("patterns", name)
            define(draft, "pattern", name, place)
            pattern = validated(Pattern, {"factors": value} if isinstance(value, list) else value, place)
            count = PATTERN_LENGTHS[pattern.type]
            if len(pattern.factors) != count:
                cause = f"a {pattern.type.lower()} pattern has {count} factors, not {len(pattern.factors)}"
                raise InputError(cause, place)
            for start in range(0, count, 12):
                draft.text.row(
                    "PATTERNS", (name, None if start else pattern.type, *pattern.factors[start:][:12])
                )
