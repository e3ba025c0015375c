"""Reads the times and the values of a logger's file."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date, time

import numpy as np

from swmmext.arrays import Array
from swmmext.batch.measurements.logger_layout import NUMERAL, LoggerLayout, are_days
from swmmext.errors import InputError, some, suggest
from swmmext.inp.period import Period
from swmmext.study.batch import Observed
from swmmext.tables import Cells, aliases, split_header
from swmmext.tables.times import Stamp, clock_times, dated_times, excel_stamp, read_stamp
from swmmext.units import HOUR, dimension_of, factor

DIMENSIONS = {"flow": "flow", "depth": "length", "head": "length", "velocity": "velocity"}
_NO_READING = re.compile(
    r"|[-\u2013\u2014.?*]+|#?n\.?/?[ad]\.?|-?nan|null|none|missing|#(value!|div/0!|num!|ref!)|#н/д|н/д"
)
_CODE = re.compile(r"-99+(\.9+)?|999+(\.9+)?|-?(6999|7999|32767|32768)|65535")
_VARIABLES = {
    "flow": ("flow", *aliases("flow")),
    "depth": ("depth", *aliases("depth"), "level", "stage", *aliases("level")),
    "head": ("head", "level", "stage", *aliases("level")),
    "velocity": ("velocity", *aliases("velocity")),
}
# Words of a column that is about the readings, and holds none.
_BESIDE = ("quality", "flag", "status", "qc", "code", "total", "cumulative", "якість", "качество", "статус")


@dataclass
class Readings:
    """A file's rows, in its order. A value is NaN where there was no reading."""

    times: Array  # seconds after the model's start
    values: Array  # SI, unless `unit` is None
    unit: str | None
    rows: list[int]
    notices: list[str]
    warnings: list[str]


def read_logger(cells: Cells, series: Observed, period: Period) -> Readings:
    return _Logger(cells, series).read(period)


class _Logger(LoggerLayout):
    def __init__(self, cells: Cells, series: Observed) -> None:
        super().__init__(cells)
        self.series = series
        self.notices: list[str] = []
        self.warnings: list[str] = []

    def read(self, period: Period) -> Readings:
        column = self.find_value_column()
        # A row with neither a time nor a value says nothing.
        self.rows = [
            row
            for row in self.rows
            if any(self.cell(row, c) is not None for c in (column, self.time_columns[0]))
        ]
        unit = self.find_unit(column)
        values, unit = self.values(column, unit)
        self.check_heading(column)
        times = self.times(period) + self.series.shift
        return Readings(times, values, unit, self.rows, self.notices, self.warnings)

    def times(self, period: Period) -> Array:
        def place(index: int) -> str:
            return self.cells.place(self.rows[index])

        if self.counted and (seconds := self.time_unit()):
            return np.array([self.count(row) for row in self.rows]) * seconds
        stamps: list[Stamp] = []
        day = None
        for row in self.rows:
            stamp = self.stamp(row, self.time_columns[0])
            if len(self.time_columns) == 2:
                if day is None or self.cell(row, self.time_columns[1]) is not None:
                    day = self.stamp(row, self.time_columns[1]).day
                stamp = stamp._replace(day=day)
            if stamps and (stamp.day is None) != (stamps[0].day is None):
                raise InputError("only some rows have a date", self.cells.place(row), "Date every row.")
            stamps.append(stamp)
        if stamps[0].zone is not None and not self.series.shift:
            self.notices.append(
                "its times name a time zone, which is taken to be the model's; else give `shift`"
            )
        if stamps[0].day:
            return dated_times(
                stamps, period.start, period.last_report, self.series.date_order, place, self.notices
            )
        clocks = np.array([stamp.clock for stamp in stamps], dtype=float)
        if self.are_elapsed(clocks, period):
            return clocks
        return clock_times(
            clocks, period.start, period.last_report, self.first_day(), self.series.shift, place
        )

    def are_elapsed(self, clocks: Array, period: Period) -> bool:
        """Whether times like 1:30 count from the model's start, and are not the time of day."""
        if self.series.time_unit:
            if self.factor(self.series.time_unit, "time") != HOUR:
                fix = "Write `time_unit: h` if they count from the model's start; else leave it out."
                raise InputError("its times are hours and minutes", self.cells.label, fix)
            return True
        if _named({0: self.headings(self.time_columns[0])}, ["elapsed"]):
            return True
        from_zero = (
            len(clocks) > 1 and clocks[0] <= clocks[1] - clocks[0] and clocks.max() <= period.last_report
        )
        if from_zero and period.start.time() != time() and not (self.series.date or self.series.shift):
            self.warnings.append(
                f"its times are taken as the time of day, and the model starts at {period.start:%H:%M}; "
                "add `time_unit: h` if they count from that start, or else a `date:`"
            )
        return False

    def first_day(self) -> date | None:
        try:
            return date.fromisoformat(self.series.date) if self.series.date else None
        except ValueError:
            cause = f"its `date`, '{self.series.date}', is not a date"
            raise InputError(cause, self.cells.label, "Write it like 2024-06-01.") from None

    def stamp(self, row: int, column: int) -> Stamp:
        cell = self.cell(row, column)
        stamp = read_stamp(cell)
        if stamp is None and (number := self.number(cell)) is not None:
            stamp = excel_stamp(number)
        if stamp is None:
            cause = "the time is missing" if cell is None else f"'{str(cell)[:40]}' is not a date or a time"
            raise InputError(cause, self.cells.place(row, column), "Write it like 2024-06-01 12:05.")
        return stamp

    def count(self, row: int) -> float:
        try:
            return self.cells.number(self.cell(row, self.time_columns[0]))
        except ValueError as error:
            raise InputError(str(error), self.cells.place(row, self.time_columns[0]), "Correct it.") from None

    def time_unit(self) -> float | None:
        """Seconds in one unit of a column of plain numbers; None for a spreadsheet's dates."""
        column = self.time_columns[0]
        if unit := self.series.time_unit or _unit_in(self.headings(column), "time"):
            return self.factor(unit, "time")
        if are_days([self.count(self.rows[0]), self.count(self.rows[-1])]):
            return None
        fix = "If they count from the model's start, add `time_unit: min` (or s, h, d) to this series."
        raise InputError("the times are plain numbers", self.cells.place(self.rows[0], column), fix)

    def find_value_column(self) -> int:
        others = [column for column in self.columns if column not in self.time_columns]
        names = {column: self.headings(column) for column in others}
        wanted = self.series.column
        if isinstance(wanted, int) and not any(str(wanted) in found for found in names.values()):
            if wanted - 1 not in others:
                cause = f"column {wanted} holds the times, or does not exist"
                raise InputError(cause, self.cells.label, "Columns count from 1.")
            return wanted - 1
        if wanted is not None:
            chosen = _named(names, [str(wanted)])
            if len(chosen) != 1:
                fix = suggest(wanted, [name for found in names.values() for name in found])
                cause = f"{'several columns are' if chosen else 'no column is'} headed '{wanted}'"
                raise InputError(cause, self.cells.label, fix or "Give the column's number.")
            return chosen[0]
        filled = [column for column in others if self.holds_values(column)]
        beside = {c for word in _BESIDE for c in _named(names, [word])}
        usable = {c: texts for c, texts in names.items() if c not in beside}
        by_variable = _named(usable, _VARIABLES[self.series.variable])
        by_place = _named(usable, [self.series.link or self.series.node or ""])
        by_place = [c for c in by_place if not self.other_variable(c)]
        both = [c for c in by_variable if c in by_place]
        rivals = len(by_variable) == len(by_place) == 1 and not both and by_place[0] in filled
        for chosen in (both, by_variable, by_place, filled) if not rivals else ():
            if len(chosen) == 1:  # even if it is empty: a dead sensor is not to be replaced by its neighbour
                return chosen[0]
        if not filled:
            raise InputError("found no values beside the times", self.cells.label, "Check its separator.")
        listed = some([f"{c + 1} ({names[c][0]})" if names[c] else str(c + 1) for c in filled])
        fix = "Add `column:` with its header or number to this series."
        raise InputError(
            f"the {self.series.variable} could be in any of the columns {listed}", self.cells.label, fix
        )

    def other_variable(self, column: int) -> str | None:
        """What the column's header calls it, if that is not the variable of this series."""
        names = {column: self.headings(column)}
        # A single letter says too little: V may be volts.
        named = [v for v, words in _VARIABLES.items() if _named(names, [w for w in words if len(w) > 1])]
        return None if self.series.variable in named else next(iter(named), None)

    def check_heading(self, column: int) -> None:
        if self.series.column is None and (other := self.other_variable(column)):
            self.warnings.append(
                f"its values are headed as {other}, but are compared with the {self.series.variable}; "
                "correct `variable`, or confirm them with `column:`"
            )

    def holds_values(self, column: int) -> bool:
        """False for a column of flags, or one that numbers the rows."""
        cells = (self.cell(row, column) for row in self.rows)
        if not any(NUMERAL.match(str(cell)) and not read_stamp(cell) for cell in cells):
            return False
        start = [self.number(self.cell(row, column)) for row in self.rows[:20]]
        counts = len(start) > 2 and start == [(start[0] or 0) + index for index in range(len(start))]
        return not (counts and column < min(self.time_columns))

    def factor(self, unit: str, dimension: str) -> float:
        try:
            return factor(unit, dimension)
        except InputError as error:
            raise InputError(error.cause, self.cells.label, error.fix) from None

    def find_unit(self, column: int) -> str | None:
        dimension, headings = DIMENSIONS[self.series.variable], self.headings(column)
        stated, written = self.series.unit, _unit_in(headings, dimension) or _unit_in(headings[-1:], None)
        if written and stated and self.factor(written, dimension) != self.factor(stated, dimension):
            cause = f"the header says {written}, but the study says {stated}"
            raise InputError(cause, self.cells.place(self.first - 1, column), "Correct one of them.")
        if not (stated or written) and headings and (unknown := split_header(headings[-1])[1]):
            fix = "Add `unit:` to this series."
            raise InputError(
                f"'{unknown}' is not a known unit", self.cells.place(self.first - 1, column), fix
            )
        return stated or written

    def values(self, column: int, unit: str | None) -> tuple[Array, str | None]:
        dimension = DIMENSIONS[self.series.variable]
        listed = {code.casefold() for code in self.series.missing}
        numbers, units = np.full(len(self.rows), np.nan), {}
        for index, row in enumerate(self.rows):
            cell = self.cell(row, column)
            text = "" if cell is None else str(cell).casefold()
            if text in listed or _NO_READING.fullmatch(text):
                continue
            try:
                numbers[index], own = (
                    self.cells.notation.quantity(cell)
                    if isinstance(cell, str)
                    else (self.cells.number(cell), None)
                )
                if own:
                    units[index], unit = factor(own, dimension), unit or own
            except ValueError as error:
                fix = "Correct it; or, if it means no reading, list it under `missing:`."
                raise InputError(
                    getattr(error, "cause", str(error)), self.cells.place(row, column), fix
                ) from None
        numbers[np.isin(numbers, [float(c) for c in listed if re.fullmatch(r"-?\d+(\.\d*)?", c)])] = np.nan
        for code in _missing_codes(numbers):
            self.notices.append(
                f"{np.count_nonzero(numbers == code)} values of {code:g} were taken as missing"
            )
            numbers[numbers == code] = np.nan
        factors = np.full(len(numbers), self.factor(unit, dimension) if unit else 1.0)
        factors[list(units)] = list(units.values())
        return numbers * factors, unit


def _named(headings: dict[int, list[str]], words: Sequence[str]) -> list[int]:
    """The columns whose header is one of the words, or else has one among its own."""
    wanted = {word.casefold() for word in words}

    def having(spellings: Callable[[str], Sequence[str]]) -> list[int]:
        return [
            c for c, texts in headings.items() if any(wanted & set(spellings(t.casefold())) for t in texts)
        ]

    return having(lambda text: (text, split_header(text)[0])) or having(
        lambda text: re.split(r"[\s_,]+", text)
    )


def _unit_in(headings: Sequence[str], dimension: str | None) -> str | None:
    """The unit of this dimension (None: of any) in `Flow, L/s`, `flow_l_s` or a row of units."""
    for row, heading in reversed(list(enumerate(headings))):
        words = re.split(r"[\s_]+", heading)
        spellings = [split_header(heading)[1], *("/".join(words[-n:]) for n in (2, 1) if len(words) > n)]
        # A lone "h" or "d" names a column; under another heading it is a unit.
        if row or len(heading) > 2:
            spellings.append(heading.strip("()[]"))
        for unit in filter(None, spellings):
            if dimension_of(unit) not in (None, "ratio") and dimension in (None, dimension_of(unit)):
                return unit
    return None


def _missing_codes(numbers: Array) -> list[float]:
    """Values such as -9999 that lie well outside the other readings."""
    distinct = np.unique(numbers[np.isfinite(numbers)])
    coded = np.array([bool(_CODE.fullmatch(f"{value:.10g}")) for value in distinct], dtype=bool)
    low, high = distinct[~coded].min(initial=0), distinct[~coded].max(initial=0)
    return [float(code) for code in distinct[coded] if code < 1.5 * low or code > 1.5 * high]
