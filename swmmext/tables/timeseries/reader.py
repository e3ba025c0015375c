"""Reads a table as a time series, block by block."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import chain
from typing import Any

import numpy as np

from swmmext.arrays import Array
from swmmext.errors import InputError, some, suggest
from swmmext.formatting import counted
from swmmext.tables.cells import Cells, text_of, to_cell
from swmmext.tables.layout import TOTALS
from swmmext.tables.timeseries.blocks import Block, column_of, open_blocks, widest
from swmmext.tables.timeseries.columns import ValueColumn
from swmmext.tables.timeseries.layout import LOOKS_TIMED, NUMERAL, Layout
from swmmext.tables.timeseries.readings import Readings
from swmmext.tables.timeseries.request import SeriesOptions, SeriesSource, Use, Window
from swmmext.tables.timeseries.stamps import NOT_A_TIME, Cache
from swmmext.tables.timeseries.times import TimeReader
from swmmext.tables.timeseries.values import ValueReader

_SUMMARIES = (*TOTALS, "min", "minimum", "max", "maximum", "mean", "average", "avg", "count")


def read_series(
    source: SeriesSource | Cells, use: Use, window: Window, options: SeriesOptions | None = None
) -> Readings:
    """The times and values of a file, or of cells with their `options`."""
    rest: Iterator[Block] = iter(())
    mapping: dict[str, str] = {}
    if isinstance(source, Cells):
        cells, options = source, options or SeriesOptions()
    else:
        (cells, rest), options, mapping = open_blocks(source), source.merged(), source.columns
    if len(cells.rows) <= cells.keyed:
        raise InputError("a series needs rows with a time and a value", cells.label, "Add them.")
    layout = Layout(cells, mapping, use.counts)
    column = ValueColumn(layout, options, use, mapping.get("unit"))
    times = TimeReader(layout, layout.parts, options, use, window)
    values, rows = ValueReader(column), _Rows(column)
    has_ends = use.variable == "rain" and not column.service
    until = TimeReader(layout, [layout.until], options, use, window) if has_ends and layout.until else None
    parts, ends = [], []
    for numbers, block in chain([(cells.row_numbers[layout.first :], cells.rows[layout.first :])], rest):
        days, clocks, zones = times.read(block)
        kept = rows.readings_among(block, numbers, days != NOT_A_TIME)
        own = np.asarray(numbers, dtype=np.int32)[kept]
        block = block if kept.all() else [block[row] for row in np.flatnonzero(kept).tolist()]
        read = values.read(block, lambda row, index, own=own: cells.place_of(int(own[row]), index))  # type: ignore[misc]
        parts.append([own, days[kept].astype(np.int32), clocks[kept], zones[kept].astype(np.float32), *read])
        ends += [until.read(block)] if until else []
    # One column at a time, so that the blocks and the whole are not both held.
    own, days, clocks, zones, written, units = (
        np.concatenate([part.pop(0) for part in parts]) for _ in range(6)
    )
    found = Readings(cells, window, own, heading=" ".join(column.headings), service=column.service)
    found.warnings, found.notices, found.unread_words = (
        column.warnings,
        column.notices,
        column.has_unread_words(),
    )
    found.time_heading = " ".join(times.headings)
    rows.finish(found)
    times.place(days, clocks, zones, found)
    values.finish(written, units, found)
    if until:
        found.lengths = _lengths(until, [np.concatenate(part) for part in zip(*ends, strict=True)], found)
    return found


def _lengths(until: TimeReader, stamps: list[Any], found: Readings) -> Array | None:
    """How long each row lasts, by its column of ends. None if that adds nothing, or cannot be used."""
    days, clocks, zones = stamps
    ends = Readings(found.cells, found.window, found.rows)
    with suppress(InputError):
        if (days > 0).all():
            until.place(days, clocks, zones, ends)
    lengths = np.round(ends.times - found.times) if len(ends.times) else np.array([-1])
    if (lengths < 0).any():
        found.warnings.append(
            f"its column '{until.headings[0]}' is not used, since it does not end every row"
        )
        return None
    # Some files end an interval with its last second or minute: 10:00 to 10:04, then 10:05.
    pauses = np.abs(np.diff(found.times)) - (
        lengths[:-1] if found.times[0] < found.times[-1] else lengths[1:]
    )
    if len(pauses) and (short := round(float(np.median(pauses)))) in (1, 60) and pauses.min() >= short:
        lengths += short
    return lengths if lengths.all() else None


class _Rows:
    """Tells readings from comments, repeated headers, footers and the rows of other stations."""

    def __init__(self, column: ValueColumn) -> None:
        self.column, self.layout, self.cells = column, column.layout, column.layout.cells
        self._heads = {tuple(filter(None, map(text_of, row))) for row in self.layout.above}
        self._width = max(map(len, self.layout.header), default=0)
        self._footer: InputError | None = None  # a row with no time, which is a fault if readings follow it
        self._untimed = 0  # such rows with a value
        self._stations: dict[str, None] = {}
        self._others = 0

    def readings_among(self, rows: Sequence[Sequence[Any]], numbers: Sequence[int], timed: Any) -> Any:
        last = len(timed) - int(timed[::-1].argmax()) if timed.any() else 0
        if last and self._footer:
            raise self._footer
        for index in np.flatnonzero(~timed).tolist():
            fault = self._fault([text_of(to_cell(cell)) for cell in rows[index]], numbers[index])
            if fault and index < last:
                raise fault
            self._footer = self._footer or fault
        if self.cells.separator == "," and self._width > 1 and widest(rows) > self._width:
            self._refuse_long_rows(rows, numbers, timed)
        if self.column.station is None:
            return timed
        names = Cache(lambda cell: text_of(to_cell(cell)))
        stations = [*map(names.__getitem__, column_of(rows, self.column.station))]
        self._stations |= dict.fromkeys(
            name for name, kept in zip(stations, timed.tolist(), strict=True) if kept and name
        )
        if (wanted := self.column.options.station) is None:
            return timed
        own = np.array([name.lstrip("0") == wanted.lstrip("0") for name in stations], dtype=bool)
        self._others += int((timed & ~own).sum())
        return timed & own

    def _fault(self, texts: list[str], number: int) -> InputError | None:
        """What is wrong with a row that has no time, if it should have one."""

        def at(column: int | None) -> str:
            return texts[column] if column is not None and column < len(texts) else ""

        times = [at(column) for column in self.layout.time_columns]
        if not (any(times) or at(self.column.index)):
            return None
        if not self.cells.keyed and (texts[0].startswith("#") or tuple(filter(None, texts)) in self._heads):
            return None
        cause = (
            f"'{' '.join(times)[:40].strip()}' is not a date or a time"
            if any(times)
            else "the time is missing"
        )
        place = self.cells.place_of(number, self.layout.time_columns[0])
        fault = InputError(cause, place, "Write it like 2024-06-01 12:05.")
        if self.cells.keyed or any(map(LOOKS_TIMED.match, times)):
            raise fault
        is_summary = any(text.casefold().rstrip(":") in _SUMMARIES for text in texts)
        self._untimed += bool(NUMERAL.match(at(self.column.index))) and not is_summary
        return fault

    def _refuse_long_rows(self, rows: Sequence[Sequence[Any]], numbers: Sequence[int], timed: Any) -> None:
        """An unquoted decimal comma shifts every later value of its row into the wrong column."""
        if self.column.service or not self.column.headings:
            return
        for index in np.flatnonzero(timed).tolist():
            row = rows[index]
            if (
                len(row) > self._width
                and any(text_of(to_cell(cell))[:1].isdigit() for cell in row[(self.column.index or 0) + 1 :])
                and to_cell(row[-1]) is not None
            ):
                raise InputError(
                    f"the row has {len(row)} values, but the header has {self._width} columns",
                    self.cells.place_of(numbers[index]),
                    "Quote values that contain ',', or save with another separator.",
                )

    def finish(self, found: Readings) -> None:
        wanted, stations, label = self.column.options.station, list(self._stations), self.cells.label
        if wanted is None and len(stations) > 1:
            cause = f"the file has the readings of several stations: {some(stations)}"
            raise InputError(cause, label, f"Add `station: {stations[0]}`, or another, to this series.")
        if wanted is not None and not (stations and len(found.rows)):
            fix = suggest(wanted, stations) or "It has no column of stations; remove `station`."
            raise InputError(f"the file has no station '{wanted}'", label, fix)
        if self._footer and len(found.rows) < 2:
            raise self._footer
        if not len(found.rows):
            raise InputError("found no times in the file", label, "Write them like 2024-06-01 12:05.")
        if self._others:
            found.notices.append(f"left out {counted(self._others, 'row')} of other stations")
        if self._untimed:
            found.warnings.append(
                f"left out {counted(self._untimed, 'row')} at its end with a value and no time"
            )
