"""A table of design rain by duration and return period, in any of its usual layouts."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from swmmext.arrays import Array
from swmmext.errors import InputError
from swmmext.formatting import duration as duration_text
from swmmext.rain.limits import greatest_depth
from swmmext.tables import Cell, Cells, Source, read_cells, split_header
from swmmext.tables.cells import quantity_in, text_of
from swmmext.tables.timed import clock_seconds
from swmmext.units import dimension_of, factor

_DURATION = re.compile(r"(?i)dur|dauer|duur|time|трив|продолж|длит|^[dt]$|^t(?=[ ,(_])")
_PERIOD = re.compile(
    r"(?i)return|recurr|period|freq|year|wiederkehr|jähr|повтор|пері?и?од|^(ari|rp|tr|tn|T|P)\b"
)
_YEARS = r"(?:-? ?(?:y|yrs?|years?|a|ans?|jahre?|jaar|р|років|роки|рік|лет|года?)\.?)?"
_ONE_PERIOD = re.compile(rf"(?i)[^\d]*?(?:1 in )?(\d+(?:[.,]\d+)?){_YEARS}(?:[ _].*)?")
_ROUNDING = 0.01  # a table of rounded intensities can give a longer rain this much less depth
# A return period, a duration, a value, their units, and the value's place.
_Entry = tuple[float, Cell, str | None, Cell, str | None, str]


@dataclass(frozen=True)
class IdfTable:
    label: str
    curves: dict[float, tuple[Array, Array]]  # by rising return period: durations in s, and depths in m

    def depth(self, return_period: float, seconds: float) -> float:
        """Straight on logarithmic axes between durations, and in the logarithm of the return period.

        Below the shortest duration, the intensity stays that of the shortest.
        """
        if seconds <= 0:
            return 0.0
        periods = self._around(return_period)
        depths = [
            min(seconds / times[0], 1) * np.exp(np.interp(np.log(seconds), np.log(times), np.log(fallen)))
            for times, fallen in map(self.curves.__getitem__, periods)
        ]
        return float(np.interp(np.log(return_period), np.log(periods), depths))

    def check(self, return_period: float, seconds: float) -> bool:
        """Refuse a storm outside the table. True if it lies between its entries."""
        periods = self._around(return_period)
        for times, _ in map(self.curves.__getitem__, periods):
            if not times[0] - 0.5 <= seconds <= times[-1] + 0.5:
                span = f"{duration_text(times[0])} to {duration_text(times[-1])}"
                cause = f"the table has durations from {span}, and none of {duration_text(seconds)}"
                raise InputError(cause, self.label, "Choose a duration within it.")
        return len(periods) > 1 or np.abs(self.curves[periods[0]][0] - seconds).min() > 0.5

    def _around(self, return_period: float) -> list[float]:
        periods = list(self.curves)
        if not periods[0] <= return_period <= periods[-1]:
            cause = f"the table has return periods from {periods[0]:g} to {periods[-1]:g} years"
            raise InputError(f"{cause}, and none of {return_period:g}", self.label, "Choose one within it.")
        above = int(np.searchsorted(periods, return_period))
        return periods[above - (periods[above] != return_period) : above + 1]


def read_idf(source: Source, unit: str | None, time_unit: str | None) -> IdfTable:
    """`unit` is that of the depths or intensities, and `time_unit` that of the durations."""
    cells = read_cells(source)
    found: dict[float, dict[float, tuple[float, str]]] = {}
    for period, time, own_time_unit, value, own_unit, place in _entries(cells):
        seconds = _seconds(cells, time, time_unit or own_time_unit, place)
        depth = _depth(cells, value, unit, own_unit, seconds, place)
        if found.setdefault(period, {}).setdefault(seconds, (depth, place))[1] != place:
            raise InputError("this duration and return period are given twice", place, "Keep one.")
    if not found or min(found) <= 0:
        fix = "Give a column of durations, and one for each return period, headed like `10 years`."
        raise InputError("found no rain by duration and return period", cells.label, fix)
    curves, below = {}, dict[float, tuple[float, str]]()
    for period, entries in sorted(found.items()):
        most, durations = 0.0, sorted(entries)
        for seconds in durations:
            depth, place = entries[seconds]
            said = f"the {period:g}-year depth of {duration_text(seconds)}, {1000 * depth:.4g} mm,"
            if depth < (1 - _ROUNDING) * most:
                fix = "A longer rain cannot have less depth. Check this value, and whether the unit is right."
                raise InputError(f"{said} falls with duration, from {1000 * most:.4g} mm", place, fix)
            if depth < (1 - _ROUNDING) * below.get(seconds, (0.0,))[0]:
                raise InputError(f"{said} is less than that of a shorter return period", place, "Correct it.")
            most = max(most, depth)
        curves[period] = np.array(durations), np.maximum.accumulate([entries[each][0] for each in durations])
        below = entries
    return IdfTable(cells.label, curves)


def _entries(cells: Cells) -> Iterator[_Entry]:
    head = next((index for index, row in enumerate(cells.rows[:50]) if _is_header(row)), None)
    if head is None:
        return
    titles = [text_of(cell) for cell in cells.rows[head]]
    above = " ".join(text_of(cell) for row in cells.rows[: head + 1] for cell in row)
    stated = {
        word
        for word in re.findall(r"(?<!\w)(?:mm|мм|inches|l/s/ha|\w+/\w+)(?![\w/])", above)
        if _is_rain(word)
    }
    general = stated.pop() if len(stated) == 1 else None
    units = [_unit_in(title) for title in titles]
    named = [index for index, title in enumerate(titles) if _is_named(title)]
    period_at = next((index for index in named if _PERIOD.search(titles[index])), None)
    time_at = next((index for index in named if index != period_at and _DURATION.search(titles[index])), None)
    # In a corner such as `Duration / return period`, the side with units of time decides.
    is_corner = period_at is not None and time_at is None and not any(map(_has_time_unit, titles[1:]))
    if is_corner and (
        _DURATION.search(titles[0]) or any(_has_time_unit(text_of(row[0])) for row in cells.rows[head:])
    ):
        period_at = None
    for index in range(head + 1, len(cells.rows)):
        row = dict(enumerate(cells.rows[index]))
        values = {at: cell for at, cell in row.items() if cell is not None and at < len(titles)}
        if len(values) < 2:
            continue  # a note below the table
        if period_at is None:
            time_at = time_at or 0
            columns = [
                (_period(titles[at], cells.place(head, at)), row.get(time_at), time_at, at)
                for at in values
                if at != time_at
            ]
        else:
            period = _period(text_of(row.get(period_at)), cells.place(index, period_at))
            others = [at for at in values if at not in (period_at, time_at)]
            if time_at is None:
                columns = [(period, cells.rows[head][at], period_at, at) for at in others]
            else:
                columns = [
                    (period, row.get(time_at), time_at, at)
                    for at in [at for at in others if _is_rain(units[at])][:1] or others
                ]
        for period, time, unit_at, at in columns:
            own_time = units[unit_at] if dimension_of(units[unit_at] or "") == "time" else None
            yield (
                period,
                time,
                own_time,
                row[at],
                units[at] if _is_rain(units[at]) else general,
                cells.place(index, at),
            )


def _is_header(row: list[Cell]) -> bool:
    texts = [text_of(cell) for cell in row]
    return (sum(map(bool, texts)) > 1 and any(_is_named(text) for text in texts[:2])) or (
        len(texts) > 2 and not texts[0]
    )


def _is_named(title: str) -> bool:
    return bool(_DURATION.search(title) or _PERIOD.search(title)) and not re.search(r"\d", title)


def _unit_in(title: str) -> str | None:
    last = re.split(r"[_ ]", title.replace("_per_", "/"))[-1]
    bracketed = re.findall(r"[(\[]([^)\]]+)", title)
    return next(
        (word for word in (*bracketed, split_header(title)[1], last) if dimension_of(word or "")), None
    )


def _is_rain(unit: str | None) -> bool:
    return dimension_of(unit or "") in ("length", "velocity")


def _has_time_unit(text: str) -> bool:
    return dimension_of(re.sub(r"^[\d.,]+[ -]*|:$", "", text)) == "time" and text[:1].isdigit()


def _period(text: str, place: str) -> float:
    if "%" in text or not (
        match := _ONE_PERIOD.fullmatch(split_header(text)[0] if "(" in text else text.replace(", ", " "))
    ):
        raise InputError(
            f"'{text}' is not a return period", place, "Write it in years, like 10 or `10 years`."
        )
    return float(match[1].replace(",", "."))


def _seconds(cells: Cells, cell: Cell, unit: str | None, place: str) -> float:
    if isinstance(cell, str):
        cell = re.sub(r"(?<=\d)-(?=[a-zA-Z])|:$", "", cell)  # as in `5-min:`
    seconds = None if isinstance(cell, float) else clock_seconds(cell)
    if seconds is None:
        try:
            number, own = quantity_in(cell, cells.notation)
            seconds = number * factor(own or unit or "s", "time")
        except ValueError:
            own = "not read"
        if not (own or unit):
            fix = "Head its column like `duration (min)`, or add `time_unit: min` to the storm."
            raise InputError(f"the duration {text_of(cell)} has no unit", place, fix)
    if not seconds or seconds < 0:
        raise InputError(f"'{text_of(cell)}' is not a duration", place, "Write it like 15 min or 2 h.")
    return seconds


def _depth(
    cells: Cells, cell: Cell, stated: str | None, unit: str | None, seconds: float, place: str
) -> float:
    try:
        number, own = quantity_in(cell, cells.notation)
    except ValueError as error:
        raise InputError(str(error), place, "Write a depth or an intensity.") from None
    if not _is_rain(unit := own or stated or unit):
        cause = f"'{unit}' is not a unit of rain" if unit else f"{number:g} has no unit"
        raise InputError(cause, place, "Add `unit: mm` (or in, mm/h, in/h, L/s/ha) to the storm.")
    dimension = dimension_of(unit or "") or ""
    depth = number * factor(unit or "", dimension) * (seconds if dimension == "velocity" else 1)
    if not 0 < depth <= greatest_depth(seconds):
        cause = f"{1000 * depth:.4g} mm in {duration_text(seconds)} is not a possible rain"
        raise InputError(cause, place, "Check the value and the units.")
    return depth
