"""The level of the sea: fixed, tidal or measured."""

import math
from collections.abc import Callable
from datetime import datetime, time, timedelta
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from swmmext.arrays import Array
from swmmext.declare import Declared, quantity
from swmmext.errors import InputError
from swmmext.messages import warn
from swmmext.structures.stages import Stages
from swmmext.tables import Column, Source, Table, read_table
from swmmext.tables.times import EXCEL_DAYS, EXCEL_EPOCH, Stamp, dated_times, read_stamp
from swmmext.units import DAY, HOUR

WIDEST_SWING = 25.0  # m from the median: beyond it a reading is a logger's code, or in other units
_LEVEL = Column("level", "length", ("sea level", "stage", "tide", "value"))


class Sea(Declared):
    """What is left out is taken from the model's outfall."""

    level: float | None = quantity(None, unit="m", description="Elevation of the mean sea level")
    amplitude: float = quantity(0.0, unit="m", ge=0, le=20, description="Half the range of a sine tide")
    period: float = quantity(44712.0, unit="s", ge=60, description="Period of the tide")
    high_water: float | None = quantity(None, unit="s", description="Time of a high water from the start")
    file: Source | None = Field(default=None, description="Measured elevations: columns time and level")
    date_order: Literal["day-first", "month-first"] | None = Field(default=None, description="Of its dates")

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if self.file and self.amplitude:
            raise InputError(
                "the sea has both a tide and a measured level", fix="Remove `amplitude` or `file`."
            )
        return self

    def tide_function(self) -> Callable[[float], float]:
        """The height above the mean level, by seconds. By default it starts at the mean, rising."""
        high_water = self.period / 4 if self.high_water is None else self.high_water
        amplitude, pace, cos = self.amplitude, 2 * math.pi / self.period, math.cos
        return lambda seconds: amplitude * cos(pace * (seconds - high_water))

    def measured(self, start: datetime | None, duration: float) -> Stages | None:
        """The file's levels, which must cover the run. Without a `start`, the run starts with them."""
        if self.file is None:
            return None
        columns = [Column("time", "any", required=True), Column("date", "any", ("дата",)), _LEVEL]
        table, notices = read_table(self.file, columns), list[str]()
        levels = table.numbers("level")
        rows = np.flatnonzero(~np.isnan(levels))
        if len(rows) < 2:
            raise InputError(
                "it has fewer than two sea levels", table.label, "Give the columns time and level."
            )
        if (wild := np.abs(levels - np.nanmedian(levels)) > WIDEST_SWING).any():
            row = int(wild.argmax())
            cause = f"a sea level of {levels[row]:g} m is far from the others"
            raise InputError(
                cause, table.place(row, "level"), "Empty the cell, or name the unit in the header."
            )
        if len(rows) < len(levels):
            notices.append(f"{len(levels) - len(rows)} empty levels are bridged by straight lines")
        times = self._times(table, start, duration, notices)
        rows = rows[::-1] if times[0] > times[-1] else rows
        if (back := np.diff(times[rows]) <= 0).any():
            place = table.place(int(rows[back.argmax() + 1]), "time")
            raise InputError("this time is repeated or out of order", place, "Sort the rows by time.")
        times = times[rows] - (times[rows[0]] if start is None else 0.0)
        if times[0] > 0 or times[-1] < duration:
            raise InputError(
                f"its levels go from {times[0] / HOUR:.6g} h to {times[-1] / HOUR:.6g} h after the start, "
                f"and the run lasts {duration / HOUR:.6g} h",
                table.label,
                "Give levels for the whole run. Plain times are seconds, unless headed like 'time, h'.",
            )
        for notice in notices:
            warn(f"{table.label}: {notice}.")
        return Stages(times, levels[rows], duration)

    def _times(self, table: Table, start: datetime | None, duration: float, notices: list[str]) -> Array:
        cells = table.cells("time")
        if read_stamp(cells[0]) is None:
            plain = read_table(self.file, [Column("time", "time", required=True), _LEVEL])
            numbers = plain.numbers("time")
            if plain.unit(0, "time") or not EXCEL_DAYS[0] < numbers.min() <= numbers.max() < EXCEL_DAYS[1]:
                return numbers
            cells = [EXCEL_EPOCH + timedelta(seconds=round(days * DAY)) for days in numbers.tolist()]
        stamps: list[Stamp] = []
        for row, (cell, date) in enumerate(zip(cells, table.cells("date"), strict=True)):
            stamp = read_stamp(cell)
            if stamp and not stamp.day and (beside := read_stamp(date)):
                stamp = stamp._replace(day=beside.day)
            if stamp is None or (stamps and (stamp.day is None) != (stamps[0].day is None)):
                cause = f"'{str(cell)[:40]}' is not a time like those above it"
                raise InputError(cause, table.place(row, "time"), "Write every row like 2024-06-01 12:05.")
            stamps.append(stamp)
        if not stamps[0].day:
            if start is not None and start.time() != time():
                cause = f"its times may count from midnight, or from the run's start at {start:%H:%M}"
                raise InputError(cause, table.label, "Add dates, or give plain numbers under 'time, h'.")
            return np.array([stamp.clock for stamp in stamps], dtype=float)
        if start is None:  # any date will do, as long as every record falls into the span
            start, duration = datetime(1980, 1, 1), math.inf
        elif stamps[0].zone is not None:
            notices.append("the time zone of its first row is taken to be the model's")
        return dated_times(stamps, start, duration, self.date_order, table.place, notices)
