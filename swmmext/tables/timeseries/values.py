"""Turns a column of readings into an array, with NaN where there is none."""

from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from swmmext.arrays import Array
from swmmext.errors import InputError
from swmmext.formatting import counted
from swmmext.tables.cells import quantity_in, text_of, to_cell
from swmmext.tables.timeseries.blocks import column_of
from swmmext.tables.timeseries.columns import ValueColumn
from swmmext.tables.timeseries.readings import Readings
from swmmext.tables.timeseries.stamps import Cache, plain_numbers
from swmmext.tables.timeseries.vocabulary import CODE, NO_READING
from swmmext.units import dimension_of, factor

_UNREADABLE, _TRACE = -1, -2
_FEWEST_BESIDE_999 = 5  # among fewer values, 999 may be the peak of a drawn hydrograph


class ValueReader:
    def __init__(self, column: ValueColumn) -> None:
        self.column, self._notation = column, column.layout.notation
        self._listed = {code.casefold() for code in column.options.missing}
        self._units: list[str | None] = [None]  # those written beside a value
        self._marks: Counter[str] = Counter()  # the texts that stood for no reading
        self._traces = 0

    def read(self, rows: Sequence[Sequence[Any]], place: Callable[[int, int], str]) -> tuple[Array, Any]:
        """The numbers as written, and for each the index of its own unit."""
        index = self.column.index
        if index is None:
            return np.ones(len(rows)), np.zeros(len(rows), np.int8)
        cells = column_of(rows, index)
        numbers, units = plain_numbers(cells, self._notation), np.zeros(len(cells), np.int8)
        if numbers is None:
            found = Cache(self._cell).array(cells, complex)
            numbers, units = found.real.copy(), found.imag.astype(np.int8)
            if len(bad := np.flatnonzero(units == _UNREADABLE)):
                raise self._unreadable(cells[bad[0]], place(int(bad[0]), index))
            self._traces += int(np.count_nonzero(units == _TRACE))
            units[units == _TRACE] = 0
            gaps = Counter(cells[row] for row in np.flatnonzero(np.isnan(numbers)).tolist())
            for cell, count in gaps.items():
                self._marks[text_of(to_cell(cell))] += count
        if self.column.units is not None:
            names = column_of(rows, self.column.units)
            beside = Cache(lambda cell: self._index(text_of(to_cell(cell)))).array(names, np.int8)
            units = np.where((units > 0) | np.isnan(numbers), units, beside)
            if len(bad := np.flatnonzero(units == _UNREADABLE)):
                self.column.check(text_of(to_cell(names[bad[0]])), place(int(bad[0]), self.column.units))
        return numbers, units

    def _index(self, unit: str | None) -> int:
        if not unit:
            return 0
        if dimension_of(unit) not in self.column.use.dimensions or len(self._units) > 100:
            return _UNREADABLE
        if unit not in self._units:
            self._units.append(unit)
        return self._units.index(unit)

    def _cell(self, raw: Any) -> complex:
        cell, use = to_cell(raw), self.column.use
        text = text_of(cell).casefold()
        if use.variable == "rain" and text in ("t", "trace"):
            return complex(0, _TRACE)
        if not use.verbatim and (text in self._listed or NO_READING.fullmatch(text)):
            return complex(np.nan, 0)
        try:
            number, unit = quantity_in(cell, self._notation)
        except ValueError:
            return complex(np.nan, _UNREADABLE)
        return complex(number, self._index(unit))

    def _unreadable(self, cell: Any, place: str) -> InputError:
        try:
            self.column.check(quantity_in(to_cell(cell), self._notation)[1] or "", place)
            cause = "the column has too many different units"
        except ValueError as error:
            cause = getattr(error, "cause", str(error))
        fix = "Correct it. If it means no reading, list it under `missing:`."
        return InputError(cause, place, "Correct it." if self.column.use.verbatim else fix)

    def finish(self, numbers: Array, units: Any, found: Readings) -> None:
        """Set the values of `found`, all in one unit."""
        column, service = self.column, self.column.service
        if service and service.trace is not None:
            self._traces += int(np.count_nonzero(numbers == service.trace))
            numbers[numbers == service.trace] = 0
        if self._traces:
            found.notices.append(f"a trace of rain, in {counted(self._traces, 'row')}, counts as none")
        codes = [*_codes_among(numbers), *(service.codes if service else ())]
        if column.use.verbatim:
            found.warnings += [f"{code:g} is used as a value, but may mean no reading" for code in codes]
            codes = []
        for text in self._listed:
            with suppress(ValueError):
                codes.append(self._notation.quantity(text)[0])
        for code in dict.fromkeys(codes):
            if count := np.count_nonzero(coded := numbers == code):
                self._marks[f"{code:.10g}"] += int(count)
                numbers[coded] = np.nan
        found.marks = dict(self._marks)
        found.values, found.unit = numbers, column.unit or next(iter(self._units[1:]), None)
        if column.unit is None and not column.use.counts:
            bare = np.where(units == 0, np.abs(np.nan_to_num(numbers)), 0)
            if bare.any() and (found.unit is None or column.use.clocks != "of day"):
                found.largest_bare = int(found.rows[bare.argmax()]), float(numbers[bare.argmax()])
        if found.unit and len(self._units) > 1:
            dimension = dimension_of(found.unit) or ""
            size = factor(found.unit, dimension)
            for index in np.unique(units).tolist():
                own = self._units[index]
                if own and dimension_of(own) != dimension:
                    row = int((units == index).argmax())
                    raise InputError(
                        f"'{own}' is not a unit of {dimension}", found.place(row), "Use one kind of unit."
                    )
                # A description's bare number is SI. In a logger's file it is like its neighbours.
                scale = factor(own, dimension) if own else 1.0 if found.largest_bare else size
                numbers[units == index] *= scale / size


def _codes_among(numbers: Array) -> list[float]:
    """Values such as -9999 that lie well outside the other readings."""
    distinct = np.unique(numbers[np.isfinite(numbers)])
    ends = {*distinct[:8].tolist(), *distinct[-8:].tolist()}
    codes = [value for value in sorted(ends) if CODE.fullmatch(f"{value:.10g}")]
    others = distinct[~np.isin(distinct, codes)]
    low, high = others.min(initial=0), others.max(initial=0)
    if len(others) < _FEWEST_BESIDE_999:
        codes = [code for code in codes if code != 999]
    return [code for code in codes if code < 1.5 * low or code > (5 if code == 999 else 1.5) * high]
