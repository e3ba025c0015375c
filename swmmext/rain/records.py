"""Reads a rain record of tips, depths, intensities or running totals.

Rows that overlap give a warning, and so do gaps in a file that also lists dry rows. A running total that
falls by under 10% is taken for noise, with a warning. Rain above `limits.greatest_depth` is refused, but
a single such value that is over a day outside the simulation is only left out, with a warning.

SWMM looks one second ahead for rain, so it loses some at intervals such as 1 s and 61 s. These become whole
minutes.
"""

import math
import re
import statistics
from dataclasses import dataclass
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator, Field

from swmmext.arrays import Array
from swmmext.declare import Declared, kebab_case, quantity
from swmmext.errors import InputError
from swmmext.formatting import counted, duration
from swmmext.rain import totals
from swmmext.rain.intervals import MINUTE, Spacing, summed
from swmmext.rain.limits import greatest_depth, impossible_burst
from swmmext.tables import Cells
from swmmext.tables.timeseries import Readings, SeriesSource, Use, Window, read_series
from swmmext.tables.timeseries.vocabulary import INTERVAL_END, RUNNING_TOTAL
from swmmext.units import DAY, dimension_of, factor

Form = Literal["intensity", "volume", "cumulative"]
# In SI. Above these, a number with no unit is more likely to be in some other unit.
MOST_WITHOUT_UNIT = {"intensity": 1e-4, "volume": 0.009, "cumulative": 0.009}
_PERIOD = re.compile(r"(?:/|per)\s*(\d+)\s*(\D+)")  # of mm/10min
_FEWEST_RISING, _SURELY_RISING = 5, 20  # rows before values look like a running total, and surely are one


class RainOptions(Declared):
    """What a rain record does not say about itself."""

    form: Annotated[Form | None, BeforeValidator(kebab_case)] = Field(
        default=None,
        description=(
            "What the values are. The default is `intensity` for a unit such as mm/h, and `volume` (a "
            "depth in each row) for one such as mm. It is `cumulative` under a header such as "
            "'Cumulative rain', and for a count of tips or a 'total' that almost never falls"
        ),
    )
    interval: float | None = quantity(
        None,
        unit="s",
        description=(
            "The rain gauge's interval. The default is the record's own step, or a minute for tips. "
            "Closer rows are summed. If the rows are further apart, each value lasts this long and the "
            "rest is dry"
        ),
        ge=1,
        le=366 * DAY,
    )
    stamp: Annotated[Literal["start", "end"] | None, BeforeValidator(kebab_case)] = Field(
        default=None,
        description=(
            "Whether a time is the `start` or the `end` of its interval. The default is `start`. It is "
            "`end` for the known publishers, under a header such as 'End time' or 'To', and for a "
            "running total that is known by its header"
        ),
    )
    tip: float | None = quantity(
        None,
        unit="m",
        description=(
            "The depth of one tip of the bucket. The values are then numbers of tips. If there are no "
            "values, each row is one tip"
        ),
        gt=0,
        le=0.009,
    )


@dataclass(frozen=True)
class Rain:
    """Depths in metres, each for `interval` seconds from its start. Any other time is dry."""

    starts: Array  # seconds after the window's start
    depths: Array
    interval: int
    form: Form  # of the record
    dated: bool

    def depth_within(self, duration: float) -> float:
        inside = np.minimum(self.starts + self.interval, duration) - np.maximum(self.starts, 0)
        return float(np.sum(self.depths * np.maximum(inside, 0)) / self.interval)


def read_rain(source: SeriesSource | Cells, window: Window, options: RainOptions, name: str) -> Rain:
    """The rain in a table. Warnings and notices about it start with `name`."""
    dimensions = ("length", "velocity")
    use = Use("rain", dimensions, clocks="elapsed", counts=options.tip is not None)
    readings = read_series(source, use, window)
    rain = _Record(readings, options).rain()
    readings.report(name)
    return rain


def _mm(metres: float) -> str:
    return f"{round(1000 * float(metres), 3):.7g} mm"


class _Record:
    def __init__(self, readings: Readings, options: RainOptions) -> None:
        self.options, self.service, self.window = options, readings.service, readings.window
        self.warnings, self.notices, self.label = readings.warnings, readings.notices, readings.cells.label
        readings.times = np.round(readings.times)  # SWMM's rain has no finer clock
        if readings.times[0] > readings.times[-1]:
            readings = readings.take(slice(None, None, -1))
        self.all = readings
        self.size = options.tip or readings.size
        self.period = self._period()
        self.form = self._form()
        self.ends = self._stamps_end()
        # Each row has its own start and end.
        self.bounded = readings.lengths is not None and not self.ends and self.form != "cumulative"

    def rain(self) -> Rain:
        read = self.all
        if self.service and self.service.events:  # its rows of temperatures have no rain cell
            read = self.all = read.known()
            read.marks = {mark: count for mark, count in read.marks.items() if mark}
        totalled = self.form == "cumulative"
        self.warnings += read.gaps("the next total includes their rain" if totalled else "they count as dry")
        times = np.sort(read.times)
        spacing = Spacing.of(times)
        rows = self._possible(read.known(), read.known().values < 0, "rain cannot be negative")
        rows = self._in_order(rows, spacing)
        amounts = self._increments(rows) if totalled else rows.values * self.size
        self.tips = self.form != "intensity" and _are_tips(amounts)
        if self.bounded and rows.lengths is not None:
            begins, ends = rows.times[amounts > 0], (rows.times + rows.lengths)[amounts > 0]
            length = float(rows.lengths.max())
            self._check_joins()
            common = int(np.gcd.reduce(rows.lengths.astype(np.int64), initial=spacing.common))
            interval = self._interval(max(common, min(MINUTE, round(rows.lengths.min()))))
        else:
            length, interval = self._lengths(spacing, rows)
            begins, ends = self._spans(rows.times, times, amounts > 0, length)
        rows, amounts = rows.take(amounts > 0), amounts[amounts > 0]
        depths = amounts * (ends - begins) if self.form == "intensity" else amounts
        heavy = depths > greatest_depth(np.where(ends > begins, ends - begins, MINUTE))
        if heavy.any():
            row = int((heavy & self._inside(rows.times)).argmax())
            fallen = f"{_mm(depths[row])} in {duration(ends[row] - begins[row] or MINUTE)}"
            self._possible(rows, heavy, f"{fallen} is more rain than has ever been measured")
            begins, ends, depths = begins[~heavy], ends[~heavy], depths[~heavy]
        starts, depths = self._intervals(begins, ends, depths, interval)
        if starts[0] % math.gcd(interval, MINUTE) == 1:  # SWMM would see it a second early
            starts = starts - 1
        rain = Rain(starts, depths, interval, self.form, read.dated)
        if burst := impossible_burst(rain.starts, rain.depths, interval):
            cause = f"{_mm(burst[2])} in {duration(burst[1])} from {read.moment(burst[0])}"
            fix = "Check its unit; if the values are a running total, add `form: cumulative`."
            raise InputError(f"{cause} is more rain than has ever been measured", self.label, fix)
        self._describe(rain, length)
        return rain

    def _period(self) -> int:
        """The time that a value covers, where its unit or its publisher says so."""
        if (match := _PERIOD.search(self.all.unit or "")) and dimension_of(match[2]) == "time":
            return round(int(match[1]) * factor(match[2], "time"))
        if self.service and self.service.day_offset is not None and self.all.whole_days:
            return round(DAY)
        return self.service.interval if self.service else 0

    def _form(self) -> Form:
        read, form = self.all, self.options.form
        dimension = "length" if self.options.tip else dimension_of(read.unit or "")
        if self.options.tip and len(parts := np.flatnonzero(read.values % 1 > 0)):
            cause = f"{read.values[parts[0]]:g} is not a number of tips"
            raise InputError(cause, read.place(int(parts[0])), "Remove `tip` if the values are depths.")
        if dimension == "velocity" and form == "volume" and self.period:  # mm/10min is both
            form = None
        if form and dimension and (form == "intensity") != (dimension == "velocity"):
            cause = (
                f"'{read.unit or 'tip'}' is not a unit of {'velocity' if form == 'intensity' else 'length'}"
            )
            raise InputError(cause, self.label, f"Correct the unit, or remove `form: {form}`.")
        if form is None and dimension == "length":
            form = "cumulative" if self._is_running_total() else "volume"
        form = form or "intensity"
        if read.largest_bare:
            index, number = read.largest_bare
            if abs(number) > MOST_WITHOUT_UNIT[form]:
                raise InputError(
                    f"{number:g} has no unit, so it is in SI units, and that is not plausible",
                    read.cells.place_of(index),
                    "Add `unit: mm` (or in, mm/h, in/h) to this rain; for a count of tips, `tip: 0.2 mm`.",
                )
            unit = "m/s" if form == "intensity" else "m"
            self.warnings.append(f"its values have no unit and are read in {unit}; add `unit:`")
        return form

    def _is_running_total(self) -> bool:
        heading, values = self.all.heading.casefold().replace("_", " "), self.all.known().values
        if RUNNING_TOTAL.search(heading):
            return True
        if not totals.hardly_falls(values):
            return False
        counter = self.options.tip or (self.service and self.service.events) or "total" in heading
        sure = len(values) >= _SURELY_RISING or _are_tips(np.diff(values))
        if (counter and not sure) or (not counter and len(values) >= _FEWEST_RISING):
            self.warnings.append(
                "its values almost never decrease, and are read as "
                f"{'a running total' if counter else 'depths'}; add `form: cumulative` for a running "
                "total, or `form: volume` for a depth in each row"
            )
        return bool(counter)

    def _stamps_end(self) -> bool:
        if self.options.stamp:
            return self.options.stamp == "end"
        if self.service:
            return self.service.day_offset is None or not self.all.whole_days
        if INTERVAL_END.search(self.all.time_heading.casefold().replace("_", " ")):
            return True
        # A stated `form: cumulative` is SWMM's, whose totals include the interval that they start.
        return self.form == "cumulative" and self.options.form is None

    def _inside(self, times: Array) -> Any:
        reach = max(self.period, DAY)  # a value may cover that long before or after its time
        return (times >= -reach) & (times <= self.window.duration + reach)

    def _possible(self, rows: Readings, bad: Any, cause: str) -> Readings:
        """The rows without the `bad` ones, which are refused if they are near the simulated time."""
        if (near := bad & self._inside(rows.times)).any():
            row, count = int(near.argmax()), int(bad.sum())
            listed = f"`missing: [{rows.values[row]:.10g}]`"
            fix = f"Check its unit and `form`; if it means no reading, add {listed}."
            raise InputError(cause + (f" ({count} such rows)" if count > 1 else ""), rows.place(row), fix)
        if not bad.any():
            return rows
        self.warnings.append(
            f"left out {counted(int(bad.sum()), 'impossible value')} outside the simulation, "
            f"the first in row {rows.rows[bad.argmax()]}"
        )
        return rows.take(~bad).known()

    def _in_order(self, rows: Readings, spacing: Spacing) -> Readings:
        if self.form == "intensity":
            return rows.in_order()
        if (np.diff(rows.times) > 0).all():
            return rows
        behind = rows.times < np.maximum.accumulate(rows.times)
        order = np.argsort(rows.times, kind="stable")
        rows = rows.take(order)
        if behind.any():
            self.notices.append("its rows are out of order, and were sorted by time")
        repeated = np.r_[False, np.diff(rows.times) == 0]
        if self.form == "cumulative" or not repeated.any():
            return rows
        # A second download starts further back and repeats whole rows. Two tips stand side by side.
        copies = repeated & np.r_[False, (np.diff(rows.values) == 0) & (np.abs(np.diff(order)) > 1)]
        if (behind[order] & copies).any() and (copies.sum() > repeated.sum() / 2):
            rows, wet = _without_copies(rows, order), rows.values[copies].any()
            said = self.warnings if wet else self.notices
            said.append(f"left out {counted(len(order) - len(rows.times), 'row')} that repeat earlier rows")
            repeated = np.r_[False, np.diff(rows.times) == 0]
        if count := np.count_nonzero(repeated & (rows.values > 0)):
            logged = spacing.usual and (rows.values == 0).any()  # a regular log should not repeat a time
            said = self.warnings if logged else self.notices
            said.append(
                f"added the rain of {counted(int(count), 'row')} to that of another with the same time"
            )
        return rows

    def _increments(self, rows: Readings) -> Array:
        added = totals.increments(rows, rows.values * self.size)
        first, others = added[0], added[1:][added[1:] > 0]
        if self.ends and first:
            if _are_tips(added) and len(others) and np.isclose(first, others.min()):
                return added  # the first tip
            added[0] = 0
            self.warnings.append(
                f"its first total, {_mm(first)}, is taken to have fallen before the record and is left out; "
                "`stamp: start` would count it"
            )
        elif len(others) and first > others.max():
            self.warnings.append(
                f"its first total, {_mm(first)}, counts as rain; add `stamp: end` if it fell earlier"
            )
        return added

    def _lengths(self, spacing: Spacing, rows: Readings) -> tuple[float, int]:
        """The longest time that a value covers, 0 for a tip, and the gauge's interval."""
        asked = round(self.options.interval or 0)
        rates, on_minutes = self.form == "intensity", spacing.common >= MINUTE
        length: float
        if self.period and not 0 < spacing.usual < self.period:
            length = self.period
        elif self.form == "cumulative" and self.ends:
            length = 0 if self.tips and not spacing.usual else np.inf
        elif asked and asked <= (spacing.closest or asked):
            length = asked
            if rates and asked < spacing.usual and len(rows.times) > 2:
                self.warnings.append(
                    f"its rows are {duration(spacing.usual)} apart, but each intensity lasts only the "
                    f"`interval` of {duration(asked)}, with no rain after it"
                )
        elif not spacing.closest:
            raise InputError(
                "a single time does not show how long the rain lasts", self.label, "Add `interval:`."
            )
        elif spacing.usual:
            length = spacing.usual
        else:
            if rates:
                length = asked or (spacing.closest if spacing.closest >= MINUTE else np.inf)
            elif self.tips or spacing.closest < MINUTE:
                length = spacing.common if on_minutes else 0
            else:
                length = spacing.closest
            if not (asked or self.tips):
                lasts = "until the next"
                if length < np.inf:
                    lasts = f"{duration(length or MINUTE)}, with no rain in the gaps"
                self.warnings.append(
                    f"its times are uneven, so each value was taken to last {lasts}. "
                    "Give `interval` to confirm it"
                )
        if length == spacing.usual or (length == self.period and (rows.values == 0).any()):
            self.warnings += (
                self.all.missing_rows(length, 1.5, "taken as dry") if length and not asked else []
            )
        if on_minutes and spacing.closest < 0.9 * length:  # a logger that writes more often while it rains
            own = spacing.common
        elif length in (0, np.inf):
            own = spacing.usual or (spacing.common if on_minutes and length else MINUTE)
        else:
            own = round(length)
        return length, self._interval(own)

    def _check_joins(self) -> None:
        """Warn where a row does not start at the end of the one before."""
        rows = self.all.take(np.unique(self.all.times, return_index=True)[1])
        assert rows.lengths is not None
        ends = (rows.times + rows.lengths)[:-1]
        inside = (ends < self.window.duration) & (rows.times[1:] > 0)
        logs_dry = (rows.values == 0).any()  # else a gap is only a dry time
        for odd, text in (
            ((ends < rows.times[1:]) & logs_dry, "leave a gap, which is taken as dry,"),
            (ends > rows.times[1:], "overlap, and their rain is added,"),
        ):
            if (odd := odd & inside).any():
                where = f"{counted(int(odd.sum()), 'time')}, first after row {rows.rows[odd.argmax()]}"
                self.warnings.append(f"its intervals {text} {where}")

    def _interval(self, own: int) -> int:
        """The gauge's interval, which is the record's `own` unless the user asks for another."""
        asked = round(self.options.interval or 0)
        interval = asked or own
        # SWMM looks a second ahead for rain, so no runoff step may end a second before an interval does.
        if interval == 1 or (interval > MINUTE and math.gcd(interval, MINUTE) == 1):
            minutes = max(round(interval / MINUTE), 1)
            said = self.warnings if asked else self.notices
            said.append(f"SWMM loses rain at an interval of {interval} s, so it is summed over {minutes} min")
            interval = minutes * MINUTE
        return interval

    def _spans(self, times: Array, every: Array, wet: Any, length: float) -> tuple[Array, Array]:
        """When the rain of each wet row begins and ends. `every` has the times with no reading too."""
        own = times[wet]
        if not length:
            own = own - 0.5 * (self.options.stamp == "end")  # into the interval that ends there
            return own, own
        every = times if self.form == "cumulative" else every
        if self.ends:
            before = np.searchsorted(every, own) - 1
            room = np.where(before >= 0, own - every[before], np.inf)
        else:
            after = np.searchsorted(every, own, side="right")
            room = np.where(after < len(every), every[after % len(every)] - own, np.inf)
        covered = np.minimum(room, length)
        if length == np.inf:  # at the record's edge, a value lasts as long as the others do
            covered[np.isinf(covered)] = max(np.median(np.diff(every)), 1) if len(every) > 1 else MINUTE
        if self.service and self.all.whole_days and not self.options.stamp:
            own = own + (self.service.day_offset or 0)
        return (own - covered, own) if self.ends else (own, own + covered)

    def _intervals(self, begins: Array, ends: Array, depths: Array, interval: int) -> tuple[Array, Array]:
        if not len(depths):
            return self.all.times[:1], np.zeros(1)
        steps, whole = np.diff(begins), bool((ends - begins == interval).all())
        if whole and (steps >= interval).all() and not (steps % np.gcd(interval, MINUTE)).any():
            return begins, depths
        start = self.window.start
        midnight = -(3600 * start.hour + 60 * start.minute + start.second) if self.all.dated else 0
        spread = ends > begins
        lags = (
            begins[spread][:1000] - midnight
        ) % interval  # keep the record's own intervals, if it has such
        fitting = spread.any() and np.median(ends - begins) >= interval
        try:
            lag = statistics.mode(lags.tolist()) if fitting else 0
            return summed(begins, ends, depths, interval, midnight + lag)
        except InputError as error:
            raise InputError(error.cause, self.label, error.fix) from None

    def _describe(self, rain: Rain, length: float) -> None:
        total, inside = float(rain.depths.sum()), rain.depth_within(self.window.duration)
        kind = {"intensity": "intensities", "volume": "depths", "cumulative": "a running total"}[self.form]
        stamp, other = ("end", "start") if self.ends else ("start", "end")
        times = f"each time is the {stamp} of its interval"
        if self.bounded:
            times = "each row lasts from its start to its end"
        elif not length:
            times = "each time is that of a tip"
        elif self.service and not self.options.stamp:
            if not self.ends:
                days, clock = divmod(round(self.service.day_offset or 0), round(DAY))
                times = f"each date's rain starts at {clock // 3600:02}:{clock // 60 % 60:02}"
                times += " of the day before" if days else ""
            times += f", as {self.service.name} gives it"
        elif not self.options.stamp:
            times += f" (else add `stamp: {other}`)"
        part = f"{_mm(inside)} of it" if _mm(inside) != _mm(total) else "all"
        self.notices.append(
            f"read {_mm(total)} of rain as {kind}, {part} within the simulation, "
            f"in intervals of {duration(rain.interval)}; {times}"
        )
        first, last = self.all.times.min(), self.all.times.max()
        if total and not inside:
            self.warnings.append(
                f"its rain lies outside the simulation, which starts at {self.window.start}; the record goes "
                f"from {self.all.moment(first)} to {self.all.moment(last)}. Check `start` and `duration`"
            )
        elif first >= 0 and (early := total - rain.depth_within(np.inf)) > 1e-9:
            self.warnings.append(
                f"{_mm(early)} of it fell before the simulation, since its first time ends an interval; "
                "choose an earlier `start` to include it"
            )


def _are_tips(depths: Array) -> bool:
    """Whether most depths are the same smallest one, as a bucket's are."""
    wet = depths[depths > 0]
    return len(wet) > 1 and bool(np.mean(wet < 1.001 * wet.min()) >= 0.6)


def _without_copies(rows: Readings, order: Any) -> Readings:
    """For each time, only the rows of the first stretch of the file that has it, if the others equal them."""
    fresh = np.r_[True, np.diff(rows.times) > 0]
    stretch = np.cumsum(fresh | np.r_[True, np.diff(order) != 1])
    first = np.maximum.accumulate(np.where(fresh, np.arange(len(order)), 0))
    return rows.take((stretch == stretch[first]) | (rows.values != rows.values[first]))
