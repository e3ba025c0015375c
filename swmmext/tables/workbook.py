"""Sheets of an .xlsx workbook as cells, read as the user sees them."""

from __future__ import annotations

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import Any

from swmmext.errors import InputError, suggest
from swmmext.tables.cells import Cell, Cells, to_cell
from swmmext.tables.source import MAX_CELLS, MAX_EXPANDED_BYTES

UNCALCULATED = "#UNCALCULATED FORMULA"
MAX_ROWS = 1_048_576
_FORMULA = re.compile(rb"<(?:\w+:)?f[ >]")
_MERGED_DOWN = re.compile(rb'mergeCell ref="([A-Z]{1,3})([0-9]{1,7}):\1([0-9]{1,7})"')


def sheet_names(data: bytes, label: str) -> list[str]:
    with _opened(data, label) as book:
        return [sheet.title for sheet in book.worksheets]


def sheets(data: bytes, label: str, wanted: str | None, likely: str | None = None) -> Iterator[Cells]:
    """The sheet named `wanted`, or else the `likely` one, or else every visible sheet."""
    with _opened(data, label) as book:
        wanted = wanted or (likely if likely in [name.casefold() for name in book.sheetnames] else None)
        chosen = [
            sheet
            for sheet in book.worksheets
            if (
                sheet.sheet_state == "visible"
                if wanted is None
                else sheet.title.strip().casefold() == wanted.strip().casefold()
            )
        ]
        if not chosen:
            raise InputError(
                f"there is no sheet {wanted!r}" if wanted else "the workbook has no visible sheet",
                place=label,
                fix=suggest(wanted or "", book.sheetnames),
            )
        for sheet in chosen:
            yield _read_sheet(sheet, data, f"{label}, sheet {sheet.title!r}")


@contextmanager
def _opened(data: bytes, label: str, values: bool = True) -> Iterator[Any]:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            # zipfile stops at each member's declared size, so the sum cannot be understated.
            expanded = sum(member.file_size for member in archive.infolist())
        if expanded > MAX_EXPANDED_BYTES:
            raise InputError(
                f"the workbook expands to {expanded >> 20} MB, "
                f"over the limit of {MAX_EXPANDED_BYTES >> 20} MB",
                place=label,
                fix="Save the table alone, as CSV.",
            )
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            book = openpyxl.load_workbook(
                io.BytesIO(data), read_only=True, data_only=values, keep_links=False
            )
        with closing(book):
            yield book
    except InputError:
        raise
    except Exception as error:  # a damaged workbook fails anywhere in zip, zlib, XML or openpyxl
        raise InputError(
            f"this is not a readable .xlsx workbook ({error})",
            place=label,
            fix="Save it again as .xlsx or CSV.",
        ) from error


def _read_sheet(sheet: Any, data: bytes, label: str) -> Cells:
    with sheet._get_source() as stream:
        xml = stream.read()
    has_formulas, merges = bool(_FORMULA.search(xml)), _MERGED_DOWN.findall(xml)
    del xml
    rows: dict[int, list[Cell]] = {}
    blank_numbers: set[tuple[int, int]] = set()
    for number, row in _rows(sheet, label):
        values = [_shown(cell) for cell in row]
        if values.count(None) < len(values):
            rows[number] = values
            if has_formulas:
                blank_numbers.update(
                    (number, column)
                    for column, cell in enumerate(row)
                    if cell.value is None and cell.data_type == "n" and hasattr(cell, "row")
                )
    if blank_numbers:
        # A formula that no spreadsheet has calculated must not pass for an empty cell.
        with _opened(data, label, values=False) as book:
            for number, row in _rows(book[sheet.title], label):
                for column, cell in enumerate(row):
                    if cell.data_type == "f" and (number, column) in blank_numbers:
                        rows[number][column] = UNCALCULATED
    _fill_merged(rows, merges)
    return Cells(label, list(rows.values()), list(rows))


def _rows(sheet: Any, label: str) -> Iterator[tuple[int, tuple[Any, ...]]]:
    sheet.reset_dimensions()  # some programs declare a wrong extent
    count = 0
    for number, row in enumerate(sheet.iter_rows(), 1):
        count += len(row)
        if count > MAX_CELLS or number > MAX_ROWS:
            raise InputError(
                f"the sheet is over the limit of {MAX_CELLS:,} cells or {MAX_ROWS:,} rows",
                place=label,
                fix="Save the table alone, as CSV.",
            )
        yield number, row


def _shown(cell: Any) -> Cell:
    value = to_cell(cell.value)
    if isinstance(value, float):
        style = cell.number_format or ""
        if "%" in style and "%" in re.sub(r'"[^"]*"|\\.', "", style):
            return f"{value * 100:.15g}e0 %"  # so that a header's % is not applied a second time
        if style.startswith("00") and not style.strip("0") and value.is_integer():
            return f"{int(value):0{len(style)}d}"
    return value


def _fill_merged(rows: dict[int, list[Cell]], merges: list[tuple[bytes, bytes, bytes]]) -> None:
    """A value in cells merged down a column belongs to each of their rows."""
    from openpyxl.utils import column_index_from_string

    budget = MAX_CELLS  # real merges do not overlap, so they cannot cover more
    for letters, first, last in merges:
        column = column_index_from_string(letters.decode()) - 1
        top = rows.get(int(first), [])
        if column >= len(top):
            continue
        for number in range(int(first) + 1, int(last) + 1):
            if row := rows.get(number):
                budget -= max(0, column + 1 - len(row))
                row.extend([None] * (column + 1 - len(row)))
                row[column] = top[column]
            budget -= 1
            if budget < 0:
                raise ValueError("too many merged cells")
