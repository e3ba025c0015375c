"""Places a file's dates and clock times on the model's clock."""

from collections.abc import Callable
from datetime import date, datetime, time
from typing import Any

import numpy as np

from swmmext.arrays import Array
from swmmext.errors import InputError
from swmmext.tables.timeseries.stamps import DOTTED, NO_DAY, UNCERTAIN
from swmmext.units import DAY

Seconds = Array
PlaceOfRow = Callable[[int], str]
_ORDER_FIX = "Add `date_order: day-first` or `date_order: month-first` to this series."


def dated_times(
    days: Any, clocks: Seconds, start: datetime, duration: float, order: str | None, place: PlaceOfRow
) -> tuple[Seconds, Seconds, str | None]:
    """Each row's midnight and its time, in seconds after the start, and the order if the model chose it.

    The file, else the model's dates, say whether the day is first. A row with no date takes the one above.
    """
    changes = np.flatnonzero(np.r_[True, (days[1:] != days[:-1]) & (days[1:] != NO_DAY)])
    codes, lengths = days[changes].tolist(), np.diff(np.r_[changes, len(days)])
    orders = [order] if order else ["day-first", "month-first"][: 1 + (max(codes) >= UNCERTAIN)]
    if not order and min(codes) >= UNCERTAIN and max(code % UNCERTAIN for code in codes) < 100 * 10_000:
        orders.append("year-first")  # 24-06-01
    midnights: dict[str, Seconds] = {}
    faults = []
    for candidate in orders:
        known = {code: _midnight(code, start, candidate) for code in set(codes)}
        found = np.array([known[code] for code in codes])
        if np.isnan(found).any():
            faults.append(int(changes[np.isnan(found).argmax()]))
        else:
            midnights[candidate] = found
    guessed = False
    if not order and (by_year := midnights.pop("year-first", None)) is not None:
        guessed = _fits_only(by_year, list(midnights.values()), duration)
        if guessed or (clocks.any() and _only_consecutive(by_year, list(midnights.values()), duration)):
            midnights = {"year-first": by_year}
    if not midnights:
        cause = f"this is not a date when read {order}" if order else "this is not a possible date"
        fix = "Correct it or `date_order`." if order else "Write every date in the same order."
        raise InputError(cause, place(max(faults[:2])), fix)
    chosen = next(iter(midnights))
    if len(midnights) == 2 and (differ := midnights["day-first"] != midnights["month-first"]).any():
        times = {name: np.repeat(found, lengths) + clocks for name, found in midnights.items()}
        where = place(int(changes[differ.argmax()]))
        chosen, guessed = _choose(times, duration, max(codes) >= DOTTED, where)
    each = np.repeat(midnights[chosen], lengths)
    return each, each + clocks, chosen if guessed else None


def _meets(days: Seconds, duration: float) -> bool:
    return bool(((days > -DAY) & (days <= duration)).any())


def _only_consecutive(midnights: Seconds, rivals: list[Seconds], duration: float) -> bool:
    """Whether these are days in a row, which each rival scatters over years that miss the simulation."""
    steps = np.diff(np.unique(midnights))
    if len(steps) < 2 or np.median(steps) > DAY:
        return False
    return all(not _meets(days, duration) and np.ptp(days) > 10 * np.ptp(midnights) for days in rivals)


def _fits_only(midnights: Seconds, rivals: list[Seconds], duration: float) -> bool:
    """Whether these days meet the simulation, and each rival misses it or turns days into years."""
    return _meets(midnights, duration) and all(
        not _meets(days, duration) or np.ptp(days) > 100 * np.ptp(midnights) for days in rivals
    )


def _choose(times: dict[str, Seconds], duration: float, dotted: bool, place: str) -> tuple[str, bool]:
    """The order of day and month, and whether only the model's dates tell it."""
    inside = {name: (each >= 0) & (each <= duration) for name, each in times.items()}
    overlapping = [name for name, mask in inside.items() if mask.any()]
    overlapping = overlapping or [name for name, each in times.items() if each.min() <= 0 <= each.max() + DAY]
    rising = [name for name, each in times.items() if len(set(np.sign(np.diff(each // DAY))) - {0}) < 2]
    if dotted and overlapping != ["month-first"]:
        return "day-first", False
    if len(rising) == 1:
        return rising[0], False
    if len(overlapping) == 1:
        return overlapping[0], True
    either = inside["day-first"] | inside["month-first"]
    if either.any() and (times["day-first"] == times["month-first"])[either].all():
        return min(times, key=lambda name: np.ptp(times[name])), False
    which = "both overlap" if overlapping else "in neither order do they overlap"
    raise InputError(
        f"the dates can be read day first or month first, and {which} the simulation", place, _ORDER_FIX
    )


def _midnight(code: int, start: datetime, order: str) -> float:
    if code == NO_DAY:
        return 0.0
    year, month, day = code % UNCERTAIN // 10_000, code // 100 % 100, code % 100
    if code >= UNCERTAIN and order == "day-first":
        month, day = day, month
    elif code >= UNCERTAIN and order == "year-first":
        year, month, day = month, day, year
    if year < 100:
        year += round((start.year - year) / 100) * 100
    try:
        return (datetime(year, month, day) - start).total_seconds()
    except ValueError:
        return np.nan


def hidden_days(midnights: Seconds, clocks: Seconds) -> Seconds:
    """Whole days in a column of times that its dates count too, as when Excel fills it past midnight."""
    rows = np.arange(len(clocks))
    began = np.maximum.accumulate(np.where(np.r_[True, np.diff(clocks) <= 0], rows, 0))
    held = (clocks + 0.5) // DAY * DAY
    before = np.where(clocks[began] > DAY, held[began], 0)  # the column was filled from an earlier day
    return np.clip(midnights - midnights[began] + before, 0, np.maximum(held, 0))


def passed_midnights(days: Any, clocks: Seconds) -> Seconds:
    """The days that have passed since the last written date, as the clock shows by starting again."""
    carried = days == NO_DAY
    passed = np.cumsum(np.r_[False, np.diff(clocks) < -DAY / 2] & carried)
    return DAY * (passed - np.maximum.accumulate(np.where(carried, 0, passed)))


def clock_times(
    clocks: Seconds, start: datetime, duration: float, first_day: date | None, shift: float, place: PlaceOfRow
) -> Seconds:
    """Seconds after the model's start, for times of day that may pass midnight."""
    steps = np.diff(clocks)
    direction = -1 if np.count_nonzero(steps < 0) > np.count_nonzero(steps > 0) else 1  # newest first
    steps *= direction
    if (astray := (steps < 0) & (steps >= -DAY / 2)).any():
        raise InputError(
            "the time goes back here, but not far enough to mean a new day",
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
