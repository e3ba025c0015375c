"""Dates and times as loggers and spreadsheets write them."""

import re
from collections.abc import Callable, Sequence
from datetime import date, datetime, time, timedelta
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from swmmext.arrays import Array
from swmmext.errors import InputError
from swmmext.tables.cells import Cell
from swmmext.units import DAY, MONTHS

Seconds = Array
PlaceOfRow = Callable[[int], str]

EXCEL_EPOCH = datetime(1899, 12, 30)
EXCEL_DAYS = (10_000, 80_000)  # 1927 to 2119

_CLOCK = re.compile(
    r"(?:^|(?<=[\sT,_]))(\d{1,4}):(\d\d)(?::(\d\d(?:[.,]\d+)?))?\s*(?:([AP])\.?\s?M\.?)?"
    r"\s*(Z|UTC|GMT|(?:UTC|GMT)?[-+]\d\d?(?::?\d\d)?)?$",
    re.ASCII,
)
_NUMERIC_DAY = re.compile(r"(\d{1,4})([-/.]) ?(\d\d?)\2 ?(\d{1,4})\.?", re.ASCII)
_NAMED_DAY = re.compile(
    r"(?:[A-Z]+,? )??"  # a weekday
    r"(?:(\d{1,4})(?:ST|ND|RD|TH)?[-/. ]*([A-Z]{3,9})|([A-Z]{3,9})[-/. ]+(\d\d?)(?:ST|ND|RD|TH)?)"
    r"[-/., ]+(\d{1,4})",
    re.ASCII,
)


class Day(NamedTuple):
    """A date as written. Unless it is `certain`, month and day may be the other way round."""

    year: int
    month: int
    day: int
    certain: bool = True


class Stamp(NamedTuple):
    day: Day | None
    clock: float | None  # seconds after midnight
    zone: float | None = None  # seconds ahead of UTC


def read_stamp(cell: Cell) -> Stamp | None:
    """The date and the time of day in a cell, or None if it holds neither."""
    if isinstance(cell, datetime) and cell.year == 1900:  # how a workbook holds 24:00 and later
        return Stamp(None, (cell - datetime(1899, 12, 31)).total_seconds())
    if isinstance(cell, datetime):
        return Stamp(Day(cell.year, cell.month, cell.day), _after_midnight(cell.time()))
    if isinstance(cell, time):
        return Stamp(None, _after_midnight(cell))
    if isinstance(cell, timedelta):
        return Stamp(None, cell.total_seconds())
    if not isinstance(cell, str) or len(cell) > 60:
        return None
    text = " ".join(cell.upper().split())
    if not (match := _CLOCK.search(text)):
        day = _read_day(text)
        return day and Stamp(day, None)
    before = text[: match.start()].rstrip("T,_ ")
    day = _read_day(before) if before else None
    hours, minutes, seconds = int(match[1]), int(match[2]), float((match[3] or "0").replace(",", "."))
    if (before and (not day or hours > 24)) or minutes > 59 or seconds > 60 or (match[4] and hours > 12):
        return None
    if match[4]:
        hours = hours % 12 + 12 * (match[4] == "P")
    return Stamp(day, 3600 * hours + 60 * minutes + seconds, _zone(match[5]))


def excel_stamp(days: float) -> Stamp | None:
    """A spreadsheet's day number, or its fraction of a day."""
    if 0 <= days <= 1:
        return Stamp(None, round(days * DAY))
    if EXCEL_DAYS[0] < days < EXCEL_DAYS[1]:
        return read_stamp(EXCEL_EPOCH + timedelta(seconds=round(days * DAY)))
    return None


def _after_midnight(clock: time) -> float:
    return 3600 * clock.hour + 60 * clock.minute + clock.second + round(clock.microsecond / 1e6, 2)


def _zone(text: str | None) -> float | None:
    if text is None:
        return None
    match = re.search(r"([-+])(\d\d?):?(\d\d)?$", text)
    return float(f"{match[1]}1") * (3600 * int(match[2]) + 60 * int(match[3] or 0)) if match else 0.0


@lru_cache(maxsize=4096)
def _read_day(text: str) -> Day | None:
    if match := _NUMERIC_DAY.fullmatch(text):
        first, second, third = int(match[1]), int(match[3]), int(match[4])
        return Day(first, second, third) if len(match[1]) == 4 else Day(third, first, second, certain=False)
    if (match := _NAMED_DAY.fullmatch(text)) and (name := (match[2] or match[3])[:3]) in MONTHS:
        day, year = int(match[1] or match[4]), int(match[5])
        return Day(
            *((day, MONTHS.index(name) + 1, year) if day > 31 else (year, MONTHS.index(name) + 1, day))
        )
    return None


def dated_times(
    stamps: Sequence[Stamp],
    start: datetime,
    duration: float,
    order: str | None,
    place: PlaceOfRow,
    notices: list[str],
) -> Seconds:
    """Seconds after the model's start. The file, else the model's dates, say whether the day is first."""
    readings: dict[str, Seconds] = {}
    faults: list[tuple[int, InputError]] = []
    for candidate in [order] if order else ["day-first", "month-first"]:
        times, fault = _in_order(stamps, start, candidate)
        if fault is None:
            readings[candidate] = times
        else:
            cause = f"this is not a date when read {candidate}" if order else "this is not a possible date"
            fix = "Correct it or `date_order`." if order else "Write every date in the same order."
            faults.append((fault, InputError(cause, place(fault), fix)))
    if not readings:
        raise max(faults, key=lambda fault: fault[0])[1]
    if len(readings) == 1:
        return next(iter(readings.values()))
    inside = {name: (times >= 0) & (times <= duration) for name, times in readings.items()}
    overlapping = [name for name, mask in inside.items() if mask.any()]
    differ = readings["day-first"] != readings["month-first"]
    if not (differ & (inside["day-first"] | inside["month-first"])).any():
        return readings["day-first"]
    if len(overlapping) == 2:
        raise InputError(
            "the dates can be read day first or month first, and both overlap the simulation",
            place(int(np.argmax(differ))),
            "Add `date_order: day-first` or `date_order: month-first` to this series.",
        )
    notices.append(f"its dates were read {overlapping[0]}, since only then do they overlap the simulation")
    return readings[overlapping[0]]


def _in_order(stamps: Sequence[Stamp], start: datetime, order: str) -> tuple[Seconds, int | None]:
    """The times, or else the index of the first date that is impossible in this order."""
    midnights: dict[Day, float] = {}
    times = np.empty(len(stamps))
    for index, (written, clock, zone) in enumerate(stamps):
        assert written is not None
        if written not in midnights:
            year, month, day, certain = written
            if year < 100:
                year += round((start.year - year) / 100) * 100
            if order == "day-first" and not certain:
                month, day = day, month
            try:
                midnights[written] = (datetime(year, month, day) - start).total_seconds()
            except ValueError:
                return times, index
        # A model's clock never jumps, so keep to the first row's zone when summer time starts.
        times[index] = midnights[written] + (clock or 0) - ((zone or 0) - (stamps[0].zone or 0))
    return times, None


def clock_times(
    clocks: Seconds, start: datetime, duration: float, first_day: date | None, shift: float, place: PlaceOfRow
) -> Seconds:
    """Seconds after the model's start, for times of day that may pass midnight."""
    steps = np.diff(clocks)
    direction = -1 if np.count_nonzero(steps < 0) > np.count_nonzero(steps > 0) else 1  # newest first
    steps *= direction
    if (astray := (steps < 0) & (steps >= -DAY / 2)).any():
        raise InputError(
            "the clock goes back here, by too little to have passed midnight",
            place(int(np.argmax(astray)) + 1),
            "Put the rows in order, use a 24-hour clock, or add a column of dates.",
        )
    times = clocks + direction * DAY * np.concatenate([[0], np.cumsum(steps < 0)])
    midnight = datetime.combine(first_day or start.date(), time())
    times += (midnight - start).total_seconds()
    if first_day is not None:
        return times
    times -= (times.min() + shift) // DAY * DAY
    if times.min() + shift == 0:  # it starts when the model does
        return times
    days = np.arange(-1, duration // DAY + 1) * DAY
    overlap = np.minimum(times.max() + shift + days, duration) - np.maximum(times.min() + shift + days, 0)
    if np.count_nonzero(overlap > max(overlap.max() / 2, 0)) > 1:
        raise InputError(
            "the file has no dates, and its times fit the simulation on more than one day",
            place(0),
            f"Add the first row's day to this series, as in `date: {start:%Y-%m-%d}`.",
        )
    return times + days[np.argmax(overlap)]
