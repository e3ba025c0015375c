"""Checks lengths against their lines or nodes, and areas against their polygons."""

import math
from collections import defaultdict

import numpy as np
from numpy.typing import NDArray

from swmmext.arrays import Array
from swmmext.formatting import counted
from swmmext.tables import Table
from swmmext.units import FOOT, factor

from ..description.columns import TABLES
from .draft import Draft, Item
from .geometry import Ruler, parse_crs
from .items import MEASURED, check_magnitude

_UNITS = {"length": ("m", "ft", "km", "cm", "mm", "in"), "area": ("m2", "ha", "ac", "ft2", "km2")}
_AGREE = 0.1  # a survey and a map differ by up to this share; the nearest two units, by far more
_FAR = 0.25
_SLACK = {"length": 3.0, "area": 100.0}  # SI: a manhole's width, or a strip along a border
_MOST = 0.6  # of a column's rows


def check_measures(draft: Draft, ruler: Ruler) -> None:
    # A model's own map is often a sketch, unless it has a CRS.
    compared = ruler.crs is not None or not draft.exported
    for name, column in MEASURED.items():
        spec = next(spec for spec in TABLES[name] if spec.name == column)
        given = [item for item in draft.items[name] if item.has_cell(column) and column in item]
        by_table = defaultdict(list)
        for item in given if compared else ():
            if item[column] and 0 < (drawn := _drawn(draft, item, column, ruler)) < math.inf:
                by_table[item.table].append((item, drawn))
        for pairs in by_table.values():
            items, sizes = zip(*pairs, strict=True)
            _compare(draft, list(items), np.array(sizes), column, draft.size(str(spec.kind)), ruler)
        for item in given:
            check_magnitude(draft, spec, item)
    _check_layers_in_feet(draft)


def _drawn(draft: Draft, item: Item, column: str, ruler: Ruler) -> float:
    if column == "area":
        return ruler.area(item["drawn"]) if item["drawn"] is not None and item["outline"] else 0
    start, end = (node and node["point"] for node in (draft.find("node", item[e]) for e in ("from", "to")))
    if not (item["line"] or (start and end)):
        return 0
    return ruler.length(item["line"] or [start, *(item["bends"] or ()), end])


def _near(ratios: Array) -> NDArray[np.bool_]:
    return np.abs(np.log(ratios)) < math.log(1 + _AGREE)


def _compare(draft: Draft, items: list[Item], drawn: Array, column: str, size: float, ruler: Ruler) -> None:
    table, entry = items[0].table, draft.entries[items[0].table]
    written = table.numbers(column, None)[[item.row for item in items]]
    given = np.array([item[column] for item in items]) * size
    what = "its polygon" if column == "area" else "its line" if items[0]["line"] else "the map"
    fits = {unit: _near(written * factor(unit, column) / drawn) for unit in _UNITS[column]}
    unit = max(fits, key=lambda unit: fits[unit].sum())
    si = _UNITS[column][0]
    if (
        ruler.crs is None
        and not ruler.stated
        and _near(given / drawn / factor(f"ft{si[1:]}", column)).mean() >= _MOST
    ):
        if column == "length" and any(pipe["length"] is None for pipe in draft.items["pipes"]):
            message = "the lengths show that the map is in feet, but the missing ones are measured in metres"
            draft.warn(
                "map unit",
                f"{table.label}: {message}. Write the headers as 'x, ft' and 'y, ft', or give `crs`.",
            )
        drawn = drawn * factor(f"ft{si[1:]}", column)
    elif _near(given / drawn).mean() < _MOST <= fits[unit].mean():
        first = int(fits[unit].argmax())
        open_rows = [
            i
            for i, item in enumerate(items)
            if column in entry.guessed_units or not table.unit(item.row, column)
        ]
        read = table.unit(items[first].row, column) or si
        cause = (
            f"{items[first].place(column)}: {fits[unit].sum()} of {len(items)} {column}s fit the map "
            f"in {unit}, not in {read} (a factor of {factor(read, column) / factor(unit, column):.4g})"
        )
        mend = entry.unit_line({column: unit})
        if ruler.crs is None or len(open_rows) < len(items):
            draft.warn(f"{column} unit", f"{cause}, but are read in {read}. If they are in {unit}, {mend}.")
            return
        draft.warn(f"{column} unit", f"{cause}, so they are read in {unit}. To confirm it, {mend}.")
        numbers = table.set_unit(column, unit, everywhere=column in entry.guessed_units).numbers(column, size)
        for item in draft.items["pipes" if column == "length" else "subcatchments"]:
            if item.table is table and item.has_cell(column) and column in item:
                item[column] = float(numbers[item.row])
        given = numbers[[item.row for item in items]] * size
    # Between two nodes, a pipe may bend where the map does not show it.
    longer = np.array([1 + _FAR if column == "area" or item["line"] else 2 for item in items])
    off = ((given > drawn * longer) | (given < drawn / (1 + _FAR))) & (np.abs(given - drawn) > _SLACK[column])
    if off.any():
        worst = int(np.where(off, np.abs(np.log(given / drawn)), 0).argmax())
        named = next((f", as if it were in {unit}" for unit, rows in fits.items() if rows[worst]), "")
        usual = float(np.median(drawn / given)) * factor(f"ft{si[1:]}", column)
        hint = ""
        if ruler.crs is None and off.mean() >= _MOST and abs(math.log(usual)) < math.log(1 + _FAR):
            hint = " Most differ by about the factor of feet to metres, so the map may be in feet."
        draft.warn(
            f"{column} differs",
            f"{items[worst].place(column)}: the {column} is {given[worst]:.6g} {si}, but {what} gives "
            f"{drawn[worst]:.6g} {si}{named}. It is far from the map in {counted(int(off.sum()), 'row')} of "
            f"{len(items)}; the table's numbers are used.{hint}",
        )


def _check_layers_in_feet(draft: Draft) -> None:
    """No geometry shows the unit of a level, but a layer that is drawn in feet rarely has them in metres."""
    tables: dict[Table, str] = {item.table: name for name in TABLES for item in draft.items[name]}
    for table, name in tables.items():
        if not table.crs or draft.entries[table].key == "defaults":
            continue
        axis = parse_crs(table.crs, table.label).axis_info[0]
        lengths = (spec.name for spec in TABLES[name] if spec.kind == "length" and table.has(spec.name))
        bare = [
            column
            for column in lengths
            if any(
                number and not table.unit(row, column)
                for row, number in enumerate(np.nan_to_num(table.numbers(column)))
            )
        ]
        if bare and math.isclose(axis.unit_conversion_factor, FOOT, rel_tol=1e-4):
            mend = draft.entries[table].unit_line(dict.fromkeys(bare, "ft"))
            draft.warn(
                "feet",
                f"{table.label}: the layer is drawn in feet, but no unit is given for "
                f"{', '.join(bare)}, so metres are assumed. If they are in feet, {mend}. Otherwise "
                "give the unit m.",
            )
