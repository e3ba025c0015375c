"""The times of a table's rows, in seconds after the model's start."""

from collections.abc import Sequence
from datetime import date, time
from typing import Any

import numpy as np

from swmmext.arrays import Array
from swmmext.errors import InputError
from swmmext.tables.timeseries import calendar
from swmmext.tables.timeseries.header_units import unit_in
from swmmext.tables.timeseries.layout import Layout
from swmmext.tables.timeseries.readings import Readings
from swmmext.tables.timeseries.request import SeriesOptions, Use, Window
from swmmext.tables.timeseries.stamps import NO_DAY, NOT_A_TIME, PartReader, TimePart
from swmmext.units import DAY, HOUR, factor

_LATEST = 1e10  # seconds: three centuries


class TimeReader:
    def __init__(
        self, layout: Layout, parts: Sequence[TimePart], options: SeriesOptions, use: Use, window: Window
    ) -> None:
        self.options, self.use, self.window, self.label = options, use, window, layout.cells.label
        self.keyed = layout.cells.keyed
        main, *others = parts
        self.headings = layout.headings(main.columns[0])
        unit = options.time_unit or unit_in(self.headings, ("time",))[0]
        try:
            self.seconds = factor(unit, "time") if unit else None
        except InputError as error:
            raise InputError(error.cause, self.label, error.fix) from None
        is_date = main.count_as in ("unix", "unix ms") or (
            main.count_as == "compact" and not options.time_unit
        )
        is_date |= main.count_as == "excel" and self.seconds == DAY and not options.time_unit
        if self.seconds and not is_date and (options.time_unit or main.count_as != "hhmm"):
            main = main._replace(count_as=self.seconds)
        self.parts = [PartReader(part, layout.notation) for part in (main, *others)]

    def read(self, rows: Sequence[Sequence[Any]]) -> tuple[Any, Array, Array]:
        """Days, clocks and zones. The day of a row with no readable time is NOT_A_TIME."""
        days, clocks, zones = self.parts[0].read(rows)
        if len(self.parts) > 1:
            for part in self.parts[1:-1]:
                bad, more, _ = part.read(rows)
                days, clocks = np.where(bad == NO_DAY, days, NOT_A_TIME), clocks + more
            dates, own, _ = self.parts[-1].read(rows)
            if self.parts[-1].part.count_as == "excel":  # whole days since its epoch
                dates, own = _as_dates(dates, own), np.full(len(own), np.nan)
            dates[(dates == NO_DAY) & ~np.isnan(own)] = NOT_A_TIME
            days, clocks = np.where(days == NO_DAY, dates, days), np.where(np.isnan(clocks), own, clocks)
        days[(days == NO_DAY) & np.isnan(clocks)] = NOT_A_TIME
        clocks = np.nan_to_num(clocks)
        return days, clocks, zones

    def place(self, days: Any, clocks: Array, zones: Array, found: Readings) -> None:
        """Set the times of `found`."""
        found.dated, found.whole_days = bool(days.any()), bool(days.any() and not (clocks % DAY).any())
        if self.parts[0].unitless:
            if self.use.clocks == "of day" or (found.dated and not self.keyed):
                fix = (
                    "If they count from the model's start, add `time_unit: min` (or s, h, d) to this series."
                )
                if found.dated:
                    fix = "If they count from the date beside them, add `time_unit: h` (or s, min)."
                raise InputError("the times are plain numbers", found.place(0), fix)
            found.warnings.append(
                "its times have no unit and were read as seconds. Name it, as in 'time, min'"
            )
        if found.whole_days and self.use.variable != "rain" and not (self.keyed or self.options.shift):
            found.notices.append(
                "its dates have no times, so each value is placed at 00:00; for daily means add `shift: 12 h`"
            )
        times = self._dated(days, clocks, zones, found) if found.dated else self._undated(clocks, found)
        found.times = times + self.options.shift
        wild = (np.abs(found.times) > _LATEST) | (not found.dated and self.use.verbatim and found.times < 0)
        if wild.any():
            raise InputError(
                "the time is negative or too large", found.place(int(wild.argmax())), "Correct it."
            )

    def _dated(self, days: Any, clocks: Array, zones: Array, found: Readings) -> Array:
        start, duration, shift = self.window.start, self.window.duration, self.options.shift
        if days[0] == NO_DAY and self.use.clocks != "elapsed":
            raise InputError("only some rows have a date", found.place(0), "Give every row a date.")
        ahead: Any = 0.0
        if (zoned := ~np.isnan(zones)).any():
            # A model's clock never jumps, so keep to the first row's zone when summer time starts.
            first = float(zones[zoned.argmax()])
            ahead = np.nan_to_num(zones - first)
            if not shift:
                zone = f"UTC{first / HOUR:+g}".removesuffix("+0")
                found.notices.append(
                    f"its time zone, {zone}, is taken to be the model's; if it is not, give `shift`"
                )
        if not days.all():
            clocks = clocks + calendar.passed_midnights(days, clocks)
        midnights, times, order = calendar.dated_times(
            days, clocks + (shift - ahead), start, duration, self.options.date_order, found.place
        )
        if order:
            said = found.notices if self.use.clocks == "of day" else found.warnings
            said.append(f"its dates were read {order}, since only then do they overlap the simulation")
        if len(self.parts) > 1 and not self.use.verbatim and clocks.max() > DAY - 1 and np.ptp(midnights):
            times -= calendar.hidden_days(midnights, clocks)
        numbered = len(self.parts) == 1 and self.parts[0].part.count_as == "excel"
        doubted = numbered and self.use.clocks != "of day"
        if doubted and not ((times >= -DAY) & (times <= duration + DAY)).any():
            cause = f"{clocks[0] / DAY:g} may be seconds or a spreadsheet's day number"
            raise InputError(cause, found.place(0), "Format it as a date, or name its unit.")
        return times - shift

    def _undated(self, clocks: Array, found: Readings) -> Array:
        options, start, duration = self.options, self.window.start, self.window.duration
        if self.parts[0].elapsed or self.use.verbatim:
            return clocks
        if options.time_unit:
            if self.seconds != HOUR:
                fix = "Write `time_unit: h` if they count from the model's start. Otherwise leave it out."
                raise InputError("its times are hours and minutes", self.label, fix)
            return clocks
        if any("elapsed" in heading.casefold() for heading in self.headings):
            return clocks
        steps = np.diff(clocks)
        restarts = bool(
            (steps < -DAY / 2).any() if (steps > 0).sum() >= (steps < 0).sum() else (steps > DAY / 2).any()
        )
        after_midnight = start.hour * HOUR + start.minute * 60 + start.second
        fix = "add `time_unit: h` if they count from that start, or else a `date:`"
        if self.use.clocks != "of day" and not (options.date or restarts):
            if after_midnight and self.use.clocks == "either":
                cause = f"its times may count from midnight, or from the run's start at {start:%H:%M}"
                raise InputError(cause, self.label, f"{fix[0].upper()}{fix[1:]}.")
            if after_midnight and clocks.min() > 0 and clocks.max() > after_midnight:
                found.warnings.append(f"its times are counted from the model's start at {start:%H:%M}; {fix}")
            return clocks
        from_zero = len(clocks) > 1 and clocks[0] <= steps[0] and clocks.max() <= duration
        if from_zero and start.time() != time() and not (options.date or options.shift):
            found.warnings.append(
                f"its times are taken as the time of day, and the model starts at {start:%H:%M}; {fix}"
            )
        found.dated = True
        return calendar.clock_times(clocks, start, duration, self._first_day(), options.shift, found.place)

    def _first_day(self) -> date | None:
        try:
            return date.fromisoformat(self.options.date) if self.options.date else None
        except ValueError:
            cause = f"its `date`, '{self.options.date}', is not a date"
            raise InputError(cause, self.label, "Write it like 2024-06-01.") from None


def _as_dates(days: Any, seconds: Array) -> Any:
    """A spreadsheet's day numbers as YYYYMMDD."""
    numbered = days == 1899_12_30
    dates = np.datetime64("1899-12-30") + (seconds[numbered] // DAY).astype("timedelta64[D]")
    months = dates.astype("datetime64[M]")
    count = months.astype(int)
    days[numbered] = (1970 + count // 12) * 10_000 + (count % 12 + 1) * 100 + (dates - months).astype(int) + 1
    return days
