"""Times and dates, from a description to the forms that SWMM reads."""

from collections.abc import Sequence
from datetime import date, datetime, timedelta
from typing import Any

from swmmext.errors import InputError
from swmmext.tables.cells import Cell, to_cell
from swmmext.tables.times import Stamp, read_stamp

ISO_FIX = "Write dates like 2024-01-31 or 2024-01-31 14:30."


def clock(seconds: float) -> str:
    minutes, second = divmod(round(seconds), 60)
    return f"{minutes // 60:02}:{minutes % 60:02}:{second:02}"


def swmm_date(day: date) -> str:
    return f"{day.month:02}/{day.day:02}/{day.year:04}"


def clock_seconds(value: Any) -> float | None:
    """The seconds in a value such as 1:30, or None if it is not of that kind."""
    stamp = read_stamp(to_cell(value))
    return stamp.clock if stamp and stamp.day is None else None


def moment(value: Any) -> datetime:
    cell = to_cell(value)
    stamp = read_stamp(cell)
    if stamp is None or stamp.day is None:
        raise InputError(f"'{value}' is not a date", fix=ISO_FIX)
    return calendar_day(stamp, day_first([cell], [stamp])) + timedelta(seconds=round(stamp.clock or 0))


def day_first(cells: Sequence[Cell], stamps: Sequence[Stamp | None]) -> bool | None:
    """Whether dates like 01/02/2024 have the day first; None if nothing among them shows it."""
    shown = set()
    for cell, stamp in zip(cells, stamps, strict=True):
        if stamp and stamp.day and not stamp.day.certain:
            if stamp.day.day > 12:
                shown.add(False)
            elif stamp.day.month > 12 or "." in str(cell)[:3]:  # 01.02.2024 is day first everywhere
                shown.add(True)
    return shown.pop() if len(shown) == 1 else None


def calendar_day(stamp: Stamp, first: bool | None) -> datetime:
    assert stamp.day is not None
    year, month, day, certain = stamp.day
    if stamp.zone is not None:
        raise InputError("a model has no time zone", fix="Give the local time alone.")
    if not certain and first is None and day != month:
        raise InputError("the date can be read day first or month first", fix=ISO_FIX)
    try:
        if year < 1000:
            raise ValueError
        return datetime(year, day, month) if first and not certain else datetime(year, month, day)
    except ValueError:
        raise InputError("this is not a possible date with a four-digit year", fix=ISO_FIX) from None
