"""A table whose columns are known: text, numbers in SI, and a place for every cell."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import numpy as np

from swmmext.arrays import Array
from swmmext.tables.cells import Cell, Cells, quantity_in, text_of, to_cell
from swmmext.tables.headers import unit_factor
from swmmext.tables.problems import Problems
from swmmext.tables.source import Column

_DASHES = frozenset("-\u2013\u2014")
_SHEET_ERRORS = ("#N/A", "#REF!", "#VALUE!", "#DIV/0!", "#NAME?", "#NUM!", "#UNCALCULATED")
_DIAMETER_SIGN = re.compile(r"^(?:[ø⌀∅ф]|dn|d|ду|д)\s*=?\s*(?=[0-9])", re.IGNORECASE)
_factor = lru_cache(maxsize=256)(unit_factor)
WordFix = Callable[[str, list[str]], str | None]  # the advice for a column of numbers that holds these words


@dataclass
class Field:
    """One recognised column."""

    column: Column
    header: str
    cells: list[Cell]
    units: list[str | None]  # the header's unit, until a cell's own replaces it
    written: list[float] = field(default_factory=list)


class Table:
    """Rows under a header. A column that the file lacks reads as empty."""

    def __init__(
        self, cells: Cells, rows: Sequence[int], fields: dict[str, Field], unused: list[str]
    ) -> None:
        self.label = cells.label
        self.unused = unused
        self.crs = cells.crs
        self.geometry: list[Any] | None = cells.geometry and [cells.geometry[i] for i in rows]
        self.notation = cells.notation_of(
            cell for found in fields.values() if found.column.dimension for cell in found.cells
        )
        self.faulty: set[tuple[int, str]] = set()
        self._cells, self._rows, self._fields = cells, rows, fields

    def __len__(self) -> int:
        return len(self._rows)

    def has(self, column: str) -> bool:
        return column in self._fields

    def cells(self, column: str) -> list[Cell]:
        return self._fields[column].cells if self.has(column) else [None] * len(self)

    def text(self, column: str) -> list[str]:
        """Return a column as text.

        Args:
            column: The column's own name.

        Returns:
            One text for each row. It is empty for an empty cell.
        """
        return [text_of(cell) for cell in self.cells(column)]

    def numbers(self, column: str, per: float | None = 1.0) -> Array:
        """Return a column as numbers, by default in SI.

        Args:
            column: The column's own name.
            per: The SI value of the unit that you want, such as 0.001 for mm. None gives the numbers as
                they are written.

        Returns:
            One number for each row, with NaN for an empty cell.
        """
        if not self.has(column):
            return np.full(len(self), np.nan)
        found = self._fields[column]
        if per is None:
            return np.array(found.written, dtype=float)
        dimension = found.column.dimension or "number"
        pairs = zip(found.written, found.units, strict=True)
        return np.array([convert(value, unit, dimension, per) for value, unit in pairs], dtype=float)

    def written(self, row: int, column: str) -> float:
        """The cell's number as it stands, or NaN."""
        return self._fields[column].written[row]

    def header(self, column: str) -> str:
        return self._fields[column].header if self.has(column) else column

    def unit(self, row: int, column: str) -> str | None:
        """The unit that the cell or its header names."""
        return self._fields[column].units[row] if self.has(column) else None

    def place(self, row: int, column: str | None = None) -> str:
        """Describe the position of a row or a cell, for a message.

        Args:
            row: The row's position in the table, from 0.
            column: The column's own name.

        Returns:
            The file, the row's number in it, and the header if a column is given.
        """
        place = self._cells.place(self._rows[row])
        if column is None:
            return place
        return f"{place}, column {self.header(column)!r}"

    def set_unit(self, column: str, unit: str, everywhere: bool = False) -> Table:
        """Give the column's bare numbers a unit; or all of them, `everywhere`."""
        found = self._fields[column]
        found.units = [unit if everywhere else own or unit for own in found.units]
        return self

    def decode(self, column: str, meanings: Mapping[str, Cell]) -> None:
        """Replace codes by what they mean. Letter case is ignored, and 0 is also 0.00."""

        def key(cell: Cell) -> float | str:
            try:
                number, unit = quantity_in(cell, self.notation)
            except ValueError:
                unit = "text"
            return " ".join(text_of(cell).casefold().split()) if unit else number

        known = {key(to_cell(code)): meaning for code, meaning in meanings.items()}
        for code, meaning in known.items():
            if (
                isinstance(meaning, str)
                and self.notation.decimal == ","
                and self._fields[column].column.dimension
            ):
                known[code] = meaning.replace(".", ",")  # it is read like the file's own numbers
        cells = self._fields[column].cells
        cells[:] = [known.get(key(cell), cell) for cell in cells]

    def parse(self, problems: Problems, word_fix: WordFix | None = None) -> None:
        """Check every cell against its column, and read the numbers."""
        for name, found in self._fields.items():
            dimension = found.column.dimension
            faults = []
            for row, cell in enumerate(found.cells):
                value = np.nan
                try:
                    if dimension and cell in _DASHES:
                        cell = found.cells[row] = None
                    if cell is None:
                        if found.column.required:
                            raise ValueError(f"the {name} is missing")
                    elif isinstance(cell, str) and cell.startswith(_SHEET_ERRORS):
                        raise ValueError(
                            f"the cell has the spreadsheet error {cell}; correct it and save the file again"
                        )
                    elif dimension is None:
                        _check_text(cell)
                    elif dimension != "any":
                        value = self._number(found, row, dimension)
                except ValueError as error:
                    self.faulty.add((row, name))
                    faults.append((row, str(error)))
                found.written.append(value)
            words = {row: text_of(found.cells[row]) for row, _ in faults if _is_word(found.cells[row])}
            fix = word_fix(name, list(dict.fromkeys(words.values()))) if word_fix and words else None
            for row, cause in faults:
                problems.add(cause, self.place(row, name), fix if row in words else None)

    def _number(self, found: Field, row: int, dimension: str) -> float:
        cell = found.cells[row]
        if found.column.name == "diameter" and isinstance(cell, str):
            cell = _DIAMETER_SIGN.sub("", cell)
        value, unit = quantity_in(cell, self.notation)
        if unit:
            if not np.isfinite(value * _factor(unit, dimension)):
                raise ValueError(f"{found.cells[row]!r} is too large")
            found.units[row] = unit
        return value


def convert(value: float, unit: str | None, dimension: str, per: float = 1.0) -> float:
    """`value` in units of `per` SI units. Raises ValueError for a unit of another dimension.

    A value already in those units keeps every bit. Any other is rounded to 15 digits, so that
    350 mm is 0.35 and not 0.35000000000000003.
    """
    ratio = (_factor(unit, dimension) if unit else 1.0) / per
    return value if abs(ratio - 1) < 1e-14 else float(f"{value * ratio:.15g}")


def _is_word(cell: Cell) -> bool:
    """Such as UNK or <Null>, which may be a code, and is no mistyped number."""
    return isinstance(cell, str) and not cell.startswith(_SHEET_ERRORS) and not re.search(r"\d", cell)


def _check_text(cell: Cell) -> None:
    if not isinstance(cell, str | float):
        raise ValueError(
            f"the cell holds a date or time ({cell}); spreadsheets turn a name like 1-2 into "
            "a date unless the column is formatted as text"
        )
