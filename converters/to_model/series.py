"""The named time series: inflows, outfall levels and rain."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from swmmext.declare import validated
from swmmext.errors import InputError
from swmmext.inp.document import fold, format_token
from swmmext.tables import Cells, Column, Table
from swmmext.tables.cells import from_python, keyed
from swmmext.tables.table import convert
from swmmext.tables.timeseries import Readings, SeriesSource, Use, Window, read_series
from swmmext.tables.timeseries.readings import SAME_TIME
from swmmext.tables.timeseries.vocabulary import VARIABLES
from swmmext.units import dimension_of

from ..description.columns import KINDS
from .draft import Draft
from .named import as_rows, check_size, define, is_one_table, split_by_name
from .series_text import LONGEST_IN_MODEL, SeriesText
from .sources import names_a_file, open_table

_VALUE_HEADERS = tuple(word for words in VARIABLES.values() for word in words)
_COLUMNS = (
    Column("date", "any"),
    Column("time", "any"),
    Column("value", "any", _VALUE_HEADERS, required=True),
    Column("unit"),
)
_VARIABLES = {"flow": "flow", "length": "head", "rate": "rain", "rain": "rain"}
_UNUSED_KINDS = {"flow": "flow", "length": "length", "velocity": "rate"}


@dataclass(frozen=True)
class Series:
    """It is read once its use is known, which decides its column and its unit."""

    name: str
    source: SeriesSource | Cells
    typed: bool  # in the description or by `export`, so that every row is meant as it stands
    faulty: bool = False  # which has been reported

    @property
    def label(self) -> str:
        return str(self.source.file) if isinstance(self.source, SeriesSource) else self.source.label


def window_of(draft: Draft) -> Window:
    return Window(draft.settings.start, draft.settings.duration)


def open_series(draft: Draft, name: str, value: Any, keys: tuple[str, ...]) -> Series:
    description = draft.description
    if names_a_file(value):
        source = validated(SeriesSource, value, lambda *k: description.place(*keys, *k), description.folder)
        description.inputs.append(source.file)
        return Series(
            name, source.model_copy(update={"encoding": source.encoding or description.encoding}), False
        )
    if type(getattr(value, "index", None)).__name__ == "DatetimeIndex" and hasattr(value, "columns"):
        value = value.rename_axis(value.index.name or "time")
    rows = as_rows(value, "time", "value")
    if not isinstance(rows, list):
        return Series(name, from_python(rows, description.place(*keys)), False)
    table = open_table(draft, rows, keys, _COLUMNS)
    return Series(name, _cells_of(table, range(len(table))), True, bool(table.faulty))


def load_series(draft: Draft) -> dict[str, Series]:
    found = []
    if is_one_table(draft.description.data.get("series")):
        table, groups = split_by_name(draft, "series", "series", _COLUMNS)
        found = [
            Series(name, _cells_of(table, rows), True, bool(table.faulty)) for name, rows in groups.items()
        ]
    else:
        for name, value in draft.description.group("series").items():
            with draft.problems.collecting():
                define(draft, "series", name, draft.description.place("series", name))
                found.append(open_series(draft, name, value, ("series", name)))
    return {fold(series.name): series for series in found if not series.faulty}


def _cells_of(table: Table, rows: Sequence[int]) -> Cells:
    """One name's rows of the table of all series."""
    columns = {}
    for column in _COLUMNS:
        cells = table.cells(column.name) if table.has(column.name) else None
        if cells and any(cells[row] is not None for row in rows):
            own, units = [cells[row] for row in rows], [table.unit(row, column.name) for row in rows]
            if len(set(units)) > 1:  # rows that spell the key in different ways
                own = [
                    f"{c} {unit}" if unit and isinstance(c, float) else c
                    for c, unit in zip(own, units, strict=True)
                ]
            columns[f"{column.name} ({units[0]})" if {*units} == {units[0]} != {None} else column.name] = own
    grid = keyed(table.label, list(columns), zip(*columns.values(), strict=True))
    grid.locate, grid.notation = lambda number: table.place(rows[number - 1]), table.notation
    return grid


def read_points(draft: Draft, series: Series, kind: str | None) -> Readings:
    """The series in order, with values in the model's units; as written, if nothing tells their kind."""
    dimensions = (KINDS[kind][0],) if kind else tuple(_UNUSED_KINDS)
    use = Use(_VARIABLES.get(kind or "", "value"), dimensions, clocks="elapsed", verbatim=series.typed)
    readings = read_series(series.source, use, window_of(draft))
    if not series.typed:
        readings = readings.continuous()
    elif (back := np.diff(readings.times) <= SAME_TIME).any():
        cause = f"each time of '{series.name}' must be greater than the one before"
        raise InputError(cause, readings.place(int(back.argmax()) + 1), "Sort the rows and remove repeats.")
    kind = kind or _UNUSED_KINDS.get(dimension_of(readings.unit or "") or "", "number")
    largest = int(np.abs(readings.values).argmax())
    checked: list[tuple[int, float, str | None]] = [(readings.rows[largest], readings.values[largest], None)]
    checked += [(*readings.largest_bare, kind)] if readings.largest_bare else []
    for row, number, bare_kind in checked:
        try:
            check_size(draft, number, bare_kind)
        except ValueError as error:
            fix = None if series.typed else "Or add `unit:` to this series."
            raise InputError(str(error), readings.cells.place_of(int(row)), fix) from None
    distinct, which = np.unique(readings.values, return_inverse=True)
    size = draft.size(kind)
    values = [convert(value, readings.unit, KINDS[kind][0], size) for value in distinct.tolist()]
    return replace(readings, values=np.array(values)[which])


def write_series(draft: Draft, everything: Mapping[str, Series]) -> None:
    for key, series in everything.items():
        with draft.problems.collecting():
            kind = draft.series_kinds.get(key)
            write_points(draft, series, read_points(draft, series, kind))


def write_points(draft: Draft, series: Series, points: Readings) -> None:
    start, times = draft.settings.start, points.times
    if times[0] >= draft.settings.duration or times[-1] < 0:
        message = f"'{series.name}' lies outside the simulation, which starts at {start}."
        draft.warn("outside", f"{points.place(0)}: {message} Check `start` and `duration`.")
    elif points.dated and not series.typed and (times[0] > 0 or times[-1] < draft.settings.duration):
        points.notices.append(
            f"it goes from {points.moment(times[0])} to {points.moment(times[-1])}, which is only "
            "part of the simulation; outside that time, SWMM uses an inflow of zero, or a constant "
            "level"
        )
    points.report(f"{series.label}, series '{series.name}'" if series.typed else series.label)
    add_text(draft, SeriesText(series.name, times, points.values, start, points.dated), series.typed)


def add_text(draft: Draft, text: SeriesText, in_model: bool = False) -> None:
    if len(text.times) > LONGEST_IN_MODEL and not in_model:
        draft.long_series.append(
            replace(text, dated=True)
        )  # SWMM reads a file twice, and keeps the last date
    else:
        name = format_token(text.name)
        draft.text.sections["TIMESERIES"] += [f"{name} {line}" for block in text.lines() for line in block]
