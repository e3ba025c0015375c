"""Turns columns of dates and times into arrays, reading each distinct date and clock once."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, Literal, NamedTuple

import numpy as np

from swmmext.arrays import Array
from swmmext.tables.cells import quantity_in, text_of, to_cell
from swmmext.tables.numerals import Notation
from swmmext.tables.table import convert
from swmmext.tables.times import Day, read_stamp
from swmmext.tables.timeseries.blocks import column_of
from swmmext.units import DAY

Count = Literal["compact", "unix", "unix ms", "excel", "hhmm"]

# A day is the number YYYYMMDD, plus a flag if its month and day may be the other way round.
NO_DAY, NOT_A_TIME, UNCERTAIN, DOTTED = 0, -1, 10**8, 2 * 10**8
EXCEL_DAYS = (10_000, 80_000)  # 1927 to 2119
_COMPACT = re.compile(r"(1[89]|20)\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])(([01]\d|2[0-4])([0-5]\d){0,2})?")
_NOT_PLAIN = re.compile(r"[^-0-9. ]")
_NAN = float("nan")


class TimePart(NamedTuple):
    columns: tuple[int, ...]
    joiner: str
    count_as: Count | float | None = None  # what a plain number is: a kind of date, or so many seconds


class Cache(dict[Any, Any]):
    def __init__(self, read: Callable[[Any], Any]) -> None:
        self._read = read

    def __missing__(self, key: Any) -> Any:
        value = self[key] = self._read(key)
        return value

    def array(self, keys: Sequence[Any], kind: type) -> Any:
        return np.fromiter(map(self.__getitem__, keys), kind, len(keys))


def dated_count(numbers: Sequence[float]) -> Count | None:
    """The kind of date that these plain numbers are, if any."""
    if not numbers:
        return None

    def mostly(test: Callable[[float], object]) -> bool:
        return sum(bool(test(number)) for number in numbers) > 0.8 * len(numbers)

    if mostly(lambda number: _COMPACT.fullmatch(text_of(number))):
        return "compact"
    if mostly(lambda number: 3e8 < number < 4.2e9):
        return "unix"
    if mostly(lambda number: 3e11 < number < 4.2e12):
        return "unix ms"
    return "excel" if EXCEL_DAYS[0] < min(numbers) <= max(numbers) < EXCEL_DAYS[1] else None


def plain_numbers(cells: Sequence[Any], notation: Notation) -> Array | None:
    """The cells as numbers, if all are text as simple as -12.5. This is the fast way for long records."""
    with suppress(TypeError, ValueError):
        if notation.decimals == {","}:
            if "." in (joined := ";".join(cells)) or joined.count(";") >= len(cells):
                return None
            cells = joined.replace(",", ".").split(";")
        if len(notation.decimals) == 1 and not _NOT_PLAIN.search("".join(cells)):
            numbers = np.fromiter(map(float, cells), float, len(cells))
            return numbers if np.isfinite(numbers).all() else None
    return None


def _day_code(day: Day | None) -> int:
    if day is None:
        return NO_DAY
    if day.month > 99 or day.day > 99:
        return NOT_A_TIME
    flag = 0 if day.certain else DOTTED if day.dotted else UNCERTAIN
    return flag + day.year * 10_000 + day.month * 100 + day.day


def _date_before_clock(text: str) -> int:
    text = text.strip().rstrip("T,_ ")
    stamp = read_stamp(text + " 0:00")
    return _day_code(stamp.day) if stamp else NOT_A_TIME


def _clock_and_zone(text: str) -> complex:
    stamp = read_stamp(text)
    if stamp is None or stamp.day or stamp.clock is None or stamp.clock > DAY:
        return complex(_NAN, _NAN)
    return complex(stamp.clock, _NAN if stamp.zone is None else stamp.zone)


class PartReader:
    """Reads one part of the times as days, seconds after their midnights, and zones. NaN is absent."""

    def __init__(self, part: TimePart, notation: Notation) -> None:
        self.part, self._notation = part, notation
        self.elapsed = False  # some cell was a length of time, such as 20 min or 600
        self.unitless = False  # and some such cell had no unit
        self._days, self._clocks = Cache(_date_before_clock), Cache(_clock_and_zone)

    def read(self, rows: Sequence[Sequence[Any]]) -> tuple[Any, Array, Array]:
        first, *others = (column_of(rows, column) for column in self.part.columns)
        cells = list(zip(first, *others, strict=True)) if others else first
        if not others and len(set(cells[:200])) > 100:
            return self._read(cells)
        # Dates repeat from row to row.
        distinct = {cell: index for index, cell in enumerate(dict.fromkeys(cells))}
        which = np.fromiter(map(distinct.__getitem__, cells), int, len(cells))
        text = Cache(lambda cell: text_of(to_cell(cell))).__getitem__
        texts = ([*map(text, parts)] for parts in distinct)  # used only if there are several columns
        own = (
            [self.part.joiner.join(parts) if any(parts) else None for parts in texts]
            if others
            else [*distinct]
        )
        days, seconds, zones = self._read(own)
        return days[which], seconds[which], zones[which]

    def _read(self, cells: list[Any]) -> tuple[Any, Array, Array]:
        if (numbers := plain_numbers(cells, self._notation)) is not None:
            return self._counted(numbers)
        try:
            cuts = [text.find(":") - 2 for text in cells]
        except AttributeError:
            days, clocks = np.full(len(cells), NOT_A_TIME), np.full(len(cells), complex(_NAN, _NAN))
        else:
            days = self._days.array([text[:cut] for text, cut in zip(cells, cuts, strict=True)], np.int64)
            clocks = self._clocks.array([text[cut:] for text, cut in zip(cells, cuts, strict=True)], complex)
        seconds, zones = clocks.real.copy(), clocks.imag.copy()
        if len(rest := np.flatnonzero((days == NOT_A_TIME) | np.isnan(seconds))):
            read = Cache(self._cell)
            found = np.array([read[cells[row]] for row in rest.tolist()])
            days[rest], seconds[rest], zones[rest], numbers = found.T
            if len(bare := rest[~np.isnan(numbers)]):
                days[bare], seconds[bare], zones[bare] = self._counted(numbers[~np.isnan(numbers)])
        return days, seconds, zones

    def _cell(self, raw: Any) -> tuple[float, float, float, float]:
        """The day, the clock, the zone, and a plain number whose meaning the column gives."""
        cell = to_cell(raw)
        if cell is None:
            return NO_DAY, _NAN, _NAN, _NAN
        if stamp := read_stamp(cell):
            clock, zone = (_NAN if each is None else each for each in stamp[1:])
            return _day_code(stamp.day), clock, zone, _NAN
        try:
            number, unit = quantity_in(cell, self._notation)
            if unit is None:
                return NO_DAY, _NAN, _NAN, number
            seconds, self.elapsed = convert(number, unit, "time"), True
        except ValueError:
            return NOT_A_TIME, _NAN, _NAN, _NAN
        return NO_DAY, seconds, _NAN, _NAN

    def _counted(self, numbers: Array) -> tuple[Any, Array, Array]:
        kind, count = self.part.count_as, len(numbers)
        days, zones = np.full(count, NO_DAY), np.full(count, _NAN)
        sound = np.abs(numbers) < 1e15
        numbers = np.where(sound, numbers, 0)
        if kind == "compact":
            digits = np.searchsorted(10.0 ** np.arange(16), numbers, side="right")
            days, clock = np.divmod((numbers * 10.0 ** (14 - digits)).astype(np.int64), 10**6)
            hours, minutes, seconds = clock // 10_000, clock // 100 % 100, clock % 100
            sound &= np.isin(digits, (8, 10, 12, 14)) & (hours <= 24) & (minutes < 60) & (seconds < 60)
            numbers = 3600.0 * hours + 60 * minutes + seconds
        elif kind == "excel":
            sound &= (numbers > EXCEL_DAYS[0]) & (numbers < EXCEL_DAYS[1])
            days[:], numbers = 1899_12_30, np.round(numbers * DAY)
        elif kind in ("unix", "unix ms"):
            days[:], zones[:], numbers = 1970_01_01, 0, numbers / (1000 if kind == "unix ms" else 1)
            sound &= (numbers > 0) & (numbers < 1e10)
        elif kind == "hhmm":
            sound &= numbers % 100 < 60
            numbers = numbers // 100 * 3600 + numbers % 100 * 60
        else:
            assert not isinstance(kind, str)
            self.elapsed, self.unitless = True, self.unitless or (kind is None and bool(numbers.any()))
            # Days are saved with few decimals, so their seconds are not exact.
            numbers = np.round(numbers * (kind or 1), 0 if kind == DAY else 9)
        return np.where(sound, days, NOT_A_TIME), numbers, zones
