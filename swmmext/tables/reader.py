"""Opens a source of any kind, and picks the sheet or layer that holds the table."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from pathlib import PurePath
from typing import Any

from swmmext.declare import validated
from swmmext.errors import InputError, suggest
from swmmext.tables.cells import Cell, Cells, from_python
from swmmext.tables.delimited import read_delimited
from swmmext.tables.headers import HeaderMatcher
from swmmext.tables.layers import GIS_SUFFIXES, layers
from swmmext.tables.layout import Header, build_table, find_header
from swmmext.tables.problems import Problems
from swmmext.tables.source import MAX_FILE_BYTES, Column, Source
from swmmext.tables.table import Table, WordFix
from swmmext.tables.workbook import sheets
from swmmext.text import read_bytes

ZIP = b"PK\x03\x04"
OLD_EXCEL = b"\xd0\xcf\x11\xe0"


def read_table(
    source: Any,
    columns: Sequence[Column],
    problems: Problems | None = None,
    *,
    name: str | None = None,
    bare: Sequence[str] = (),
) -> Table:
    """Read the given columns of a table.

    The separator may be a comma, a semicolon, a tab, a bar or spaces, and a `sep=` line is understood. Up
    to 49 rows may stand above the header. Empty rows are skipped. A row of column numbers and a last row of
    totals are left out, with a warning.

    Numbers may be written as 1234.5, 1234,5, 1 234,5, 1.234,5, 1,234.5 or 1.2e3, and diameters as Ø300 or
    DN300. A dash is an empty cell. Units may be written as `Diameter, mm`, `Diameter (mm)`, `Diameter
    [mm]`, `diameter_mm` or `slope_pct`. A workbook is read as it is shown: saved results of formulas,
    percent cells, 7 shown as 007, and cells merged down a column.

    Args:
        source: A path, a mapping with `file` and its keys, a DataFrame or GeoDataFrame, a list of rows, or
            a mapping of columns.
        columns: The columns to read.
        problems: If it is given, errors in cells are added to it, and those cells are read as empty.
        name: The sheet or layer to read if the source names none.
        bare: The columns of a file with no header. A file with fewer columns has the last of these.

    Returns:
        The table.

    Raises:
        InputError: The file cannot be read or is too large, a required column is missing, two headers fit
            one column equally well, or cells have errors. These are listed together.
    """
    source = _as_source(source)
    found = Problems() if problems is None else problems
    table = table_in(
        grids_of(source, name), columns, found, source if isinstance(source, Source) else None, bare
    )
    if problems is None:
        found.raise_any()
    return table


def table_in(
    grids: Sequence[Cells],
    columns: Sequence[Column],
    problems: Problems,
    source: Source | None,
    bare: Sequence[str] = (),
    codes: Mapping[str, Mapping[str, Cell]] | None = None,
    word_fix: WordFix | None = None,
) -> Table:
    """The table in one of the `grids` of a source. `codes` says, by column, what a cell's text stands for."""
    mapping, units = (source.columns, source.units) if source else ({}, {})
    names = [column.name for column in columns]
    for key in (*mapping, *units, *(codes or ())):
        if key not in names:
            raise InputError(
                f"this table has no column named {key!r}", source and source.file, suggest(key, names)
            )
    matcher = HeaderMatcher(columns, mapping, cut=bool(source and source.file.suffix.lower() == ".shp"))
    header = _best([find_header(cells, matcher) for cells in grids], columns)
    if not header.matches and _lacks_header(header.cells, bare):
        cells = header.cells
        cells.rows.insert(0, list(bare[-len(cells.rows[0]) :]))
        cells.row_numbers = [0, *cells.row_numbers]
        header = find_header(cells, matcher)
    table = build_table(header, columns, mapping, units, problems)
    for name, meanings in (codes or {}).items():
        if not table.has(name):
            fix = f"Say which it is, as in `columns: {{{name}: HEADER}}`."
            raise InputError(f"`values` names the column {name!r}, which was not found", table.label, fix)
        table.decode(name, meanings)
    table.parse(problems, word_fix)
    return table


def read_cells(source: Any) -> Cells:
    """Read the rows of a table as they are, such as those of a file with no header.

    Args:
        source: A path, a mapping with `file` and its keys, a DataFrame or GeoDataFrame, a list of rows, or
            a mapping of columns.

    Returns:
        The cells. In a workbook with several sheets, they are those of the sheet that has numbers.

    Raises:
        InputError: The file cannot be read, or several sheets have numbers.
    """
    grids = grids_of(_as_source(source))
    numeric = [cells for cells in grids if cells.first_data_row() < len(cells.rows)]
    if len(numeric) > 1:
        raise _several(numeric)
    return (numeric or grids)[0]


def _lacks_header(cells: Cells, bare: Sequence[str]) -> bool:
    return not cells.keyed and cells.first_data_row() == 0 and 2 <= len(cells.rows[0]) <= len(bare)


def _as_source(source: Any) -> Any:
    if isinstance(source, str | PurePath) or (isinstance(source, Mapping) and "file" in source):
        return validated(Source, source)
    return source


def grids_of(source: Any, name: str | None = None) -> list[Cells]:
    """The sheet or layer that the source names, or else the one called `name`, or else all."""
    if not isinstance(source, Source):
        return [source if isinstance(source, Cells) else from_python(source, "table")]
    grids = [cells for cells in _file_grids(source, name) if cells.rows]
    if not grids:
        raise InputError("the table is empty", source.file, "Check that it is the right file.")
    for cells in grids:
        cells.stated_decimal = source.decimal
    return grids


def _file_grids(source: Source, name: str | None) -> Iterator[Cells]:
    label = str(source.file)
    data = read_bytes(source.file, MAX_FILE_BYTES)
    if source.file.suffix.lower() in GIS_SUFFIXES:
        yield from layers(data, label, source, name)
    elif data.startswith(ZIP):
        yield from sheets(data, label, source.sheet, name)
    elif data.startswith(OLD_EXCEL):
        cause = "this is an old .xls workbook, or one with a password"
        raise InputError(cause, label, "Save it as .xlsx without a password, or as CSV.")
    elif source.sheet or source.layer:
        raise InputError("this is a text file, with no sheets or layers", label, "Remove that setting.")
    else:
        yield read_delimited(data, label, source)


def _best(headers: list[Header], columns: Sequence[Column]) -> Header:
    """The only sheet or layer with the required columns; if none has them, the nearest."""
    required = {column.name for column in columns if column.required}
    complete = [header for header in headers if required <= header.names and len(header.names) > 1]
    if len(complete) > 1:
        raise _several([header.cells for header in complete])
    return max(complete or headers, key=lambda header: len(header.names))


def _several(grids: list[Cells]) -> InputError:
    places = "; ".join(cells.label for cells in grids[:5])
    return InputError(
        f"the table could be in any of: {places}",
        fix="Choose one with {file: ..., sheet: NAME} or {file: ..., layer: NAME}.",
    )
