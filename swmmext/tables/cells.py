"""A table as a grid of cells, before any column is understood."""

from __future__ import annotations

import math
import numbers
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from functools import cached_property
from typing import Any

from swmmext.errors import InputError
from swmmext.tables.numerals import Notation
from swmmext.tables.source import check_size

Cell = str | float | datetime | time | timedelta | None

_INVISIBLE = " \t\r\n\u00a0\u2007\u2009\u202f\u3000\u200b\u200e\u200f\ufeff"


class _Spelled(float):
    """A number from YAML, which may be a name such as 007."""

    written: str


@dataclass
class Cells:
    """The rows of a table that are not empty, and where each came from.

    Attributes:
        rows: The cells of each row.
    """

    label: str
    rows: list[list[Cell]]
    row_numbers: Sequence[int]
    separator: str | None = None
    stated_decimal: str | None = None
    keyed: bool = False  # rows[0] holds field names or keys, so there is no header to look for
    row_word: str = "row"
    locate: Callable[[int], str] | None = None  # the place of a row number, for inline rows
    geometry: list[Any] | None = None  # a shapely geometry or None for each of `rows`
    crs: str | None = None

    def place(self, row: int, column: int | None = None) -> str:
        return self.place_of(self.row_numbers[row], column)

    def place_of(self, number: int, column: int | None = None) -> str:
        """The place of a row, by its number in the file."""
        place = self.locate(number) if self.locate else f"{self.label}, {self.row_word} {number}"
        return place if column is None else f"{place}, column {column + 1}"

    def notation_of(self, cells: Iterable[Cell]) -> Notation:
        if self.stated_decimal:
            return Notation.stated(self.stated_decimal)
        # Excel separates with semicolons exactly where the decimal mark is a comma.
        return Notation.shown_by(cells, usual="," if self.separator == ";" else ".")

    @cached_property
    def notation(self) -> Notation:
        return self.notation_of(cell for row in self.rows for cell in row)

    def number(self, cell: Cell) -> float:
        """The cell as a number without a unit. Raises ValueError with the cause."""
        value, unit = quantity_in(cell, self.notation)
        if unit:
            raise ValueError(f"{cell!r} is not a number")
        return value

    def first_data_row(self) -> int:
        """The index of the first row with a number in it, or len(rows)."""
        for index, row in enumerate(self.rows):
            if any(map(_is_numeric, row)):
                return index
        return len(self.rows)


def quantity_in(cell: Cell, notation: Notation) -> tuple[float, str | None]:
    """A cell's number and the unit written beside it. Raises ValueError with the cause."""
    if isinstance(cell, str):
        return notation.quantity(cell)
    if isinstance(cell, float):
        if not math.isfinite(cell):
            raise ValueError(f"{cell} is not a finite number")
        return cell, None
    if cell is None:
        raise ValueError("the cell is empty")
    raise ValueError(f"the cell holds a date or time ({cell}), not a number")


def text_of(cell: Cell) -> str:
    if isinstance(cell, _Spelled):
        return cell.written
    if isinstance(cell, float) and cell.is_integer() and abs(cell) < 1e16:
        return str(int(cell))
    return "" if cell is None else str(cell)


def to_cell(value: Any) -> Cell:
    """Any value from a file or from Python as a cell."""
    if isinstance(value, str):
        return value.strip(_INVISIBLE) or None
    if value is None or type(value).__name__ in ("NAType", "NaTType"):
        return None
    if hasattr(value, "written"):
        spelled = _Spelled(value)
        spelled.written = value.written
        return spelled
    if type(value).__name__ in ("bool", "bool_"):
        return "yes" if value else "no"
    if isinstance(value, numbers.Integral) and abs(int(value)) > 2**53:
        return str(value)  # a long identifier would lose digits as a float
    if isinstance(value, numbers.Real | Decimal):
        return None if math.isnan(value) else float(value)
    if isinstance(value, datetime | time | timedelta):
        return value
    if isinstance(value, date):
        return datetime.combine(value, time())
    if isinstance(value, list | tuple):
        return " ".join(text_of(to_cell(item)) for item in value) or None
    return str(value)


def from_python(data: Any, label: str) -> Cells:
    """Cells from a DataFrame, a list of mappings or a mapping of lists."""
    if hasattr(data, "itertuples"):
        return _from_frame(data, label)
    if isinstance(data, Mapping):
        columns = list(data.values())
        if any(isinstance(column, str) or not hasattr(column, "__len__") for column in columns) or (
            len({len(column) for column in columns}) > 1
        ):
            raise InputError(
                "this is not a table",
                place=label,
                fix="Give a list of rows, columns of equal length, or {file: NAME}.",
            )
        return keyed(label, list(data), zip(*columns, strict=True))
    if not isinstance(data, list | tuple) or not all(isinstance(row, Mapping) for row in data):
        raise InputError("this is not a table", place=label, fix="Write each row as {column: value, ...}.")
    keys = list(dict.fromkeys(key for row in data for key in row))
    check_size(len(data), len(keys), label)
    return keyed(label, keys, ([row.get(key) for key in keys] for row in data))


def keyed(
    label: str, keys: Sequence[Any], records: Iterable[Iterable[Any]], geometry: Sequence[Any] | None = None
) -> Cells:
    rows: list[list[Cell]] = [[str(key) for key in keys]]
    row_numbers = [0]
    for number, record in enumerate(records, 1):
        row = [to_cell(value) for value in record]
        if row.count(None) < len(row) or (geometry is not None and geometry[number - 1] is not None):
            rows.append(row)
            row_numbers.append(number)
    cells = Cells(label, rows, row_numbers, keyed=True)
    if geometry is not None:
        cells.geometry = [None, *(geometry[number - 1] for number in row_numbers[1:])]
    return cells


def _from_frame(frame: Any, label: str) -> Cells:
    if frame.index.name is not None and frame.index.name not in frame.columns:
        frame = frame.reset_index()
    geometry = crs = None
    if shapes := getattr(frame, "active_geometry_name", None):
        geometry, crs = list(frame[shapes]), frame.crs
        frame = frame.drop(columns=shapes)
    # float32 widens 0.3 to 0.30000001192...; its own text is the number that was typed.
    narrow = {name: str for name, kind in frame.dtypes.items() if kind == "float32"}
    frame = frame.astype(narrow).astype(dict.fromkeys(narrow, float))
    records = (record[1:] for record in frame.itertuples(name=None))
    cells = keyed(label, list(frame.columns), records, geometry)
    cells.crs = crs.to_string() if crs is not None else None
    return cells


def _is_numeric(cell: Cell) -> bool:
    for mark in ".,":
        try:
            return quantity_in(cell, Notation.stated(mark))[1] is None
        except ValueError:
            continue
    return False
