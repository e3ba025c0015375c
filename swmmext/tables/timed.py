"""Durations and dates in a description or a study, as people write them."""

from collections.abc import Mapping
from datetime import datetime, timedelta
from typing import Any

from pydantic import model_validator

from swmmext.declare import Declared
from swmmext.errors import InputError
from swmmext.tables.cells import to_cell
from swmmext.tables.times import read_stamp

ISO_FIX = "Write dates like 2024-01-31 or 2024-01-31 14:30."


class Timed(Declared):
    """Accepts 1:30 and a timedelta wherever a field is in seconds."""

    @model_validator(mode="before")
    @classmethod
    def _read_clocks(cls, data: Any) -> Any:
        def in_seconds(key: str) -> bool:
            return key in cls.model_fields and cls.model_fields[key].json_schema_extra == {"unit": "s"}

        if not isinstance(data, Mapping):
            return data
        clocks = {key: clock_seconds(value) for key, value in data.items() if in_seconds(key)}
        return {**data, **{key: seconds for key, seconds in clocks.items() if seconds is not None}}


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
        raise InputError("a model has no time zone", fix="Give the local time without a zone.")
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
