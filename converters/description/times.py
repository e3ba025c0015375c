"""Times and dates, from a description to the forms that SWMM reads."""

from datetime import date, datetime, timedelta
from typing import Any

from swmmext.errors import InputError
from swmmext.tables.cells import to_cell
from swmmext.tables.times import read_stamp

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
    stamp = read_stamp(to_cell(value))
    if stamp is None or stamp.day is None:
        raise InputError(f"'{value}' is not a date", fix=ISO_FIX)
    year, month, day, certain, dotted = stamp.day
    if stamp.zone is not None:
        raise InputError("a model has no time zone", fix="Give the local time alone.")
    if not certain and day <= 12:
        if month <= 12 and month != day and not dotted:
            raise InputError("the date can be read day first or month first", fix=ISO_FIX)
        month, day = day, month
    try:
        if year < 1000:
            raise ValueError
        return datetime(year, month, day) + timedelta(seconds=round(stamp.clock or 0))
    except ValueError:
        raise InputError("this is not a possible date with a four-digit year", fix=ISO_FIX) from None
