"""A description as one workbook: a sheet of settings, a sheet for each table, and one of verbatim lines."""

import json
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from swmmext.errors import InputError
from swmmext.files import atomic_path, jsonable
from swmmext.tables import Source, read_cells
from swmmext.tables.cells import Cell, text_of
from swmmext.tables.source import MAX_FILE_BYTES
from swmmext.tables.workbook import MAX_ROWS, sheet_names
from swmmext.text import printable, read_bytes
from swmmext.yamlfile import parse_yaml

from .columns import TABLES

SETTINGS, VERBATIM = "description", "verbatim"
_TITLES = {SETTINGS: ("key", "entry", "value"), VERBATIM: ("section", "line")}
_TABLE_SHEETS = (*TABLES, "series", "curves")
_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_YAML_STARTS = ("{", "[", '"')
_LONGEST_CELL = 32_767


def write_workbook(
    path: Path,
    settings: Mapping[str, Any],
    grids: Mapping[str, Mapping[str, list[Any]]],
    verbatim: Mapping[str, list[str]],
) -> None:
    import openpyxl

    own = setting_tables(settings, verbatim)
    sheets = {SETTINGS: own[SETTINGS]}
    sheets |= {name: [list(grid), *zip(*grid.values(), strict=True)] for name, grid in grids.items()}
    sheets[VERBATIM] = own[VERBATIM]
    for name, rows in sheets.items():
        longest = max(len(value) for row in rows for value in row if isinstance(value, str))
        if len(rows) > MAX_ROWS or longest > _LONGEST_CELL:
            raise InputError(
                f"the sheet '{name}' is too large for a workbook", path, "Export to a folder of CSV files."
            )
    book = openpyxl.Workbook(write_only=True)
    with atomic_path(path) as partial, partial.open("wb") as stream:
        for name, rows in sheets.items():
            _fill(book.create_sheet(name), rows)
        book.save(stream)


def _fill(sheet: Any, rows: list[Any]) -> None:
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    def cell(value: Any) -> Any:
        if isinstance(value, float) and float(f"{value:.16g}") != value:
            exact = WriteOnlyCell(sheet, repr(value))  # openpyxl would write 16 digits of the 17
            exact.data_type = "n"
            return exact
        if not isinstance(value, str) or not value:
            return None if value == "" else value
        text = WriteOnlyCell(sheet, _NOT_IN_XML.sub(" ", printable(value)))
        text.data_type, text.number_format = (
            "s",
            "@",
        )  # so that neither =A1 nor 007 is taken for anything else
        return text

    sheet.freeze_panes = "B2"
    for index, column in enumerate(zip(*rows[:50], strict=True), 1):
        widest = max(len(str(value or "")) for value in column)
        sheet.column_dimensions[get_column_letter(index)].width = min(widest + 2, 60)
    header = [cell(title) for title in rows[0]]
    for title in header:
        title.font = Font(bold=True)
    sheet.append(header)
    for row in rows[1:]:
        sheet.append([cell(value) for value in row])


def setting_tables(settings: Mapping[str, Any], verbatim: Mapping[str, list[str]]) -> dict[str, list[Any]]:
    """The parts of a description that are no tables, as two that start with their titles."""
    lines = [(section, line) for section, text in verbatim.items() for line in text or [""]]
    return {SETTINGS: [_TITLES[SETTINGS], *_setting_rows(settings)], VERBATIM: [_TITLES[VERBATIM], *lines]}


def _setting_rows(settings: Mapping[str, Any]) -> Iterator[tuple[str, str | None, Any]]:
    for key, value in settings.items():
        entries: Iterable[tuple[Any, Any]] = value.items() if isinstance(value, Mapping) else [(None, value)]
        for entry, item in entries:
            nested = not isinstance(item, str | int | float) or (
                str(item).startswith(_YAML_STARTS) and key != "title"
            )
            yield key, entry, json.dumps(jsonable(item), ensure_ascii=False) if nested else item


def read_workbook(path: Path) -> tuple[dict[str, Any], Callable[..., str]]:
    """The description's data, and a function from keys to their place."""
    names = {
        name.strip().casefold(): name for name in sheet_names(read_bytes(path, MAX_FILE_BYTES), str(path))
    }
    if SETTINGS not in names:
        fix = (
            "Name the workbook's tables in a .yaml description, like `nodes: {file: NAME.xlsx, sheet: NAME}`."
        )
        raise InputError(f"the workbook has no sheet '{SETTINGS}'", path, fix)
    tables = {name: {"file": path.name, "sheet": names[name]} for name in _TABLE_SHEETS if name in names}
    return read_settings(path, VERBATIM in names, tables)


def read_settings(
    path: Path, has_verbatim: bool, tables: Mapping[str, Any] | None = None
) -> tuple[dict[str, Any], Callable[..., str]]:
    """What `setting_tables` left in a workbook or a GeoPackage, added to the keys of its `tables`."""
    data = dict(tables or {})
    places: dict[tuple[Any, ...], str] = {}
    for place, (key, entry, value) in _rows(path, SETTINGS):
        keys = (text_of(key).lower(), *([text_of(entry)] if entry is not None else []))
        group = data.setdefault(keys[0], {}) if entry is not None else data
        if not isinstance(group, dict) or keys[-1] in group:
            raise InputError(f"'{keys[-1]}' is given twice", place, "Keep one.")
        group[keys[-1]] = _setting(value, place, plain=keys[0] == "title")
        places[keys] = place
        places.setdefault(keys[:1], place)
    for place, (section, line) in _rows(path, VERBATIM) if has_verbatim else ():
        data.setdefault(VERBATIM, {}).setdefault(text_of(section), []).append(text_of(line))
        places.setdefault((VERBATIM, text_of(section)), place)
    return data, lambda *keys: places.get(keys[:2]) or places.get(keys[:1]) or str(path)


def _rows(path: Path, sheet: str) -> Iterator[tuple[str, list[Cell]]]:
    """Each row's place, and its cells in the order of the sheet's usual titles."""
    cells = read_cells(
        Source(file=path, layer=sheet) if path.suffix.lower() == ".gpkg" else Source(file=path, sheet=sheet)
    )
    for top, row in enumerate(cells.rows):
        titles = [text_of(cell).lower() for cell in row]
        if set(_TITLES[sheet]) <= set(titles):
            columns = [titles.index(title) for title in _TITLES[sheet]]
            for index, values in enumerate(cells.rows[top + 1 :], top + 1):
                yield cells.place(index), [values[i] if i < len(values) else None for i in columns]
            return
    raise InputError(
        f"the columns {', '.join(_TITLES[sheet])} are not all there", cells.label, "Restore them."
    )


def _setting(value: Cell, place: str, plain: bool) -> Any:
    if isinstance(value, str) and value.startswith(_YAML_STARTS) and not plain:
        try:
            return parse_yaml(value, Path()).data
        except InputError as error:
            raise InputError(error.cause, place, error.fix) from None
    return int(value) if isinstance(value, float) and value.is_integer() else value
