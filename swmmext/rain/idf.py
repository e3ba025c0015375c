"""A table of design rain by duration and return period, in any of its usual layouts."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from swmmext.arrays import Array
from swmmext.errors import InputError
from swmmext.formatting import duration as duration_text
from swmmext.messages import notify, warn
from swmmext.rain.limits import greatest_depth
from swmmext.tables import Cell, Cells, Source, read_cells, split_header
from swmmext.tables.cells import quantity_in, text_of
from swmmext.tables.timed import clock_seconds
from swmmext.units import dimension_of, factor

_DURATION = re.compile(r"(?i)dur|dauer|duur|трив|продолж|длит")
_TIME = re.compile(rf"{_DURATION.pattern}|time|^[dt](?![^ ,(_])")
_PERIOD = re.compile(
    r"(?i)return|recurr|period|freq|year|wiederkehr|jähr|повтор|пері?и?од|probab|\b(ari|aep)\b|^(rp|tr|tn|T|P)\b"
)
_PROBABILITY = re.compile(r"(?i)probab|\baep\b")
_YEARS = re.compile(r"(?i)[- _]?(y|yrs?|years?|a|ans?|anni|años|jahre?|jaar|р|років|роки|рік|лет|года?)\b")
_ONE_PERIOD = re.compile(r"(\D*?)(?:1 ?(?:in|/|:) ?)?(\d+(?:[.,]\d+)?|[.,]\d+)(\D*)")
_BRACKETS = re.compile(r"[(\[]([^)\]]+)")
_SYMBOLS = {"hn": "mm", "rn": "L/s/ha"}  # of German tables
_ROUNDING = 0.01  # a table of rounded intensities can give a longer rain this much less depth
_MOST_TITLE_ROWS = 50


class _Entry(NamedTuple):
    years: float
    time: Cell
    time_unit: str | None
    value: Cell
    unit: str | None
    place: str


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
    for entry in _entries(cells):
        seconds = _seconds(cells, entry.time, _agreed(time_unit, entry.time_unit, entry.place), entry.place)
        depth = _depth(cells, entry.value, _agreed(unit, entry.unit, entry.place), seconds, entry.place)
        first = found.setdefault(entry.years, {}).setdefault(seconds, (depth, entry.place))[0]
        if not math.isclose(first, depth, rel_tol=2 * _ROUNDING):  # a depth may stand beside its intensity
            raise InputError("this duration and return period are given twice", entry.place, "Keep one.")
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
        if most / durations[-1] > (1 + _ROUNDING) * entries[durations[0]][0] / durations[0]:
            fix = "Check the unit: these may be depths, and not intensities."
            raise InputError(f"the {period:g}-year intensity rises with duration", place, fix)
        curves[period] = np.array(durations), np.maximum.accumulate([entries[each][0] for each in durations])
        below = entries
    return IdfTable(cells.label, curves)


def years_in(text: str, title: str = "") -> float | None:
    """A return period as it is written, perhaps under a title that says what a bare number means.

    >>> [years_in(text) for text in ("10 years", "HN_010A", "1 in 10", "10%", "n=0.1", "6 months", "4EY")]
    [10.0, 10.0, 10.0, 10.0, 10.0, 0.5, 0.25]
    """
    if not (match := _ONE_PERIOD.fullmatch(text)) or _is_duration(text):
        return None
    number, before, after = float(match[2].replace(",", ".")), match[1].strip(), match[3]
    if not number or _YEARS.match(after) or match.end(1) < match.start(2):
        return number
    if re.match(r"(?i)\W*(mon|mo\b|mois)", after) or re.search(r"(?i)month|monat", title):
        return number / 12
    if re.match(r" ?EY", after) or re.fullmatch(r"n ?=", before):  # so many times a year
        return 1 / number
    if "%" in text + title:
        return 100 / number
    if _PROBABILITY.search(before + " " + title):
        return 1 / number if number < 1 else None
    return None if after[:1].isalpha() else number


def _entries(cells: Cells) -> Iterator[_Entry]:
    texts = [[text_of(cell) for cell in row] for row in cells.rows]
    head = next((index for index, row in enumerate(texts[:_MOST_TITLE_ROWS]) if _is_header(row)), None)
    if head is None:
        return
    titles = texts[head]
    start = next((at for at in range(head + 1, len(texts)) if sum(map(_has_digit, texts[at])) > 1), head + 1)
    # Rows between the header and the numbers hold units.
    below = [
        " ".join(row[at] for row in texts[head + 1 : start] if at < len(row)) for at in range(len(titles))
    ]
    units = [_unit_in(title) or _unit_in(more) for title, more in zip(titles, below, strict=True)]
    words = _units_in(" ".join(text for row in texts[:start] for text in row))
    period_at, time_at, values = _columns(cells, titles, [row[0] for row in texts[start:]], below)
    key = (time_at if period_at is None else period_at) or 0
    times = [word for word in words if dimension_of(word) == "time"]
    time_unit = _only(
        [unit for unit in units[time_at or 0 :][:1] if dimension_of(unit or "") == "time"] or times
    )
    general = _only([word for word in words if _is_rain(word)])
    labels = [titles[at] for at in values] if period_at is None else [titles[key]]
    if any("%" in label or _PROBABILITY.search(label + titles[key]) for label in labels):
        notify(
            f"In {cells.label}, a return period is 1 / AEP, so 10% is 10 years. Columns in EY are not used."
        )
        values = [at for at in values if "EY" not in titles[at]]
    for index in _body(cells, texts, head, start, [at for at in (period_at, time_at) if at is not None]):
        row = dict(enumerate(cells.rows[index]))
        for at in (at for at in values if text_of(row.get(at)).strip("-\N{EN DASH}\N{EM DASH}")):
            label, place = (head, at) if period_at is None else (index, period_at), cells.place(index, at)
            text = text_of(dict(enumerate(cells.rows[label[0]])).get(label[1]))
            if (years := years_in(text, titles[key])) is None:
                fix = "Write it like `10 years` or 10%."
                raise InputError(f"'{text}' is not a return period", cells.place(*label), fix)
            time = cells.rows[head][at] if time_at is None else row.get(time_at)
            yield _Entry(
                years, time, time_unit, row[at], units[at] if _is_rain(units[at]) else general, place
            )


def _columns(
    cells: Cells, titles: list[str], firsts: list[str], below: list[str]
) -> tuple[int | None, int | None, list[int]]:
    """The columns of the return periods, the durations and the values. None: they are in the header."""
    named = [at for at, title in enumerate(titles) if not _has_digit(title)]
    values = [at for at in range(1, len(titles)) if at not in named]
    period_at = next((at for at in named if _PERIOD.search(titles[at]) and not _is_time(titles[at])), None)
    time_at = next((at for at in named if at != period_at and _TIME.search(titles[at])), None)
    if period_at is not None and time_at is not None and len(values) < 2:  # a list
        others = [at for at, title in enumerate(titles) if title and at not in (period_at, time_at)]
        return period_at, time_at, [at for at in others if _is_rain(_unit_in(titles[at]))][:1] or others
    values += [at for at in named if at and not titles[at] and not below[at]]  # numbers here are refused
    labels, corner = [titles[at] for at in values], titles[0]
    if any(map(_is_duration, labels)):
        turned = True
    elif any(map(_is_duration, firsts)) or any(map(_YEARS.search, filter(_has_digit, labels))):
        turned = False
    elif (duration := _DURATION.search(corner)) and (period := _PERIOD.search(corner)):
        turned = period.start() < duration.start()
        if "for ari" not in corner.lower():
            rows = "return periods" if turned else "durations"
            warn(f"The rows of {cells.label} were read as {rows}. Write durations like 15 min.")
    else:
        turned = period_at == 0
    return (period_at or 0, None, values) if turned else (None, time_at or 0, values)


def _body(cells: Cells, texts: list[list[str]], head: int, start: int, keys: list[int]) -> Iterator[int]:
    """The rows of numbers of the first table. Others may follow, such as confidence limits."""
    seen, headed = set(), False
    for index, row in enumerate(texts[start:], start):
        key = tuple(row[at] for at in keys if at < len(row))
        if _is_header(row) and not any(map(_has_digit, key)):
            headed = True
            if list(filter(None, row)) == list(filter(None, texts[head])):  # as on a second page
                continue
        elif sum(map(bool, row)) < 2 or not (any(map(_has_digit, key)) or sum(map(_has_digit, row)) > 1):
            continue  # a note
        if headed and (key in seen or not any(map(_has_digit, key))):
            notify(
                f"Only the first table of {cells.label} is used, down to row {cells.row_numbers[index] - 1}."
            )
            return
        if any(map(_has_digit, row[len(texts[head]) :])):
            fix = "Give each column a title, and put numbers with a decimal comma in quotes."
            raise InputError("this row is longer than the header", cells.place(index), fix)
        seen.add(key)
        yield index


def _is_header(row: list[str]) -> bool:
    named = [text for text in row if not _has_digit(text)]
    times, periods = ({text for text in named if each.search(text)} for each in (_TIME, _PERIOD))
    labels = [text for text in row[1:] if _has_digit(text)]
    if times and periods and len(times | periods) > 1 and sum(map(bool, row)) > 2:
        return True
    if not labels or not all(_is_duration(text) or years_in(text) for text in labels[:2]):
        return False
    return bool((times | periods) & set(row[:2])) or (not row[0] and len(labels) > 1)


def _has_digit(text: str) -> bool:
    """Outside a unit in brackets, such as (L/m2)."""
    return bool(re.search(r"\d", _BRACKETS.sub(lambda each: "" if dimension_of(each[1]) else each[0], text)))


def _units_in(text: str) -> list[str]:
    """The units that a text names. Short ones such as `in` and `h` count only in brackets."""
    text = re.sub(r"(?i)\bl ?/ ?\(?s\W{0,3}ha\)?", "L/s/ha", re.sub(r"(?i)[ _]per[ _]", "/", text))
    words = re.findall(r"(?<![\w/])(?:[мm]{2}|(?:inch|millimet)\w+|\w+/[\w/]+)(?![\w/])", text)
    return [word for word in (*_BRACKETS.findall(text), *words) if dimension_of(word)]


def _unit_in(title: str) -> str | None:
    last = re.split(r"[_ ]", title.replace("_per_", "/"))[-1]
    symbol = _SYMBOLS.get(re.split(r"[_ ]", title)[0].lower())
    found = (*_units_in(title), split_header(title)[1], last, symbol)
    return next((word for word in found if dimension_of(word or "")), None)


def _measure(unit: str) -> tuple[str | None, float]:
    dimension = dimension_of(unit)
    return dimension, factor(unit, dimension) if dimension else math.nan


def _only(units: list[str | None] | list[str]) -> str | None:
    return units[0] if len({_measure(unit or "") for unit in units}) == 1 else None


def _agreed(stated: str | None, own: str | None, place: str) -> str | None:
    if stated and own and dimension_of(stated) and not _only([stated, own]):
        raise InputError(
            f"the table says '{own}', and the storm says '{stated}'", place, "Correct one of them."
        )
    return stated or own


def _is_rain(unit: str | None) -> bool:
    return dimension_of(unit or "") in ("length", "velocity")


def _is_time(title: str) -> bool:
    return dimension_of(_unit_in(title) or "") == "time" and not _DURATION.search(title)


def _plain_duration(text: str) -> str:
    """`5-min:`, `10m` and `15 min (mm)` as a number and a unit."""
    text = re.sub(r"(?<=\d)[-_](?=[^\W\d])|:$| ?[(\[].*", "", text)
    return re.sub(r"(?<=\d) ?m$", " min", text)


def _is_duration(text: str) -> bool:
    match = re.fullmatch(r"[\d.,]+ ?(\D+)", _plain_duration(text))
    return bool(match and dimension_of(match[1]) == "time")


def _seconds(cells: Cells, cell: Cell, unit: str | None, place: str) -> float:
    cell = _plain_duration(cell) if isinstance(cell, str) else cell
    seconds = None if isinstance(cell, float) else clock_seconds(cell)
    if seconds is None:
        try:
            number, own = quantity_in(cell, cells.notation)
            seconds = number * factor(own or unit or "s", "time")
        except ValueError as error:
            raise InputError(str(error), place, "Write a duration like 15 min or 2 h.") from None
        if not (own or unit):
            fix = "Write its header like `duration (min)`, or add `time_unit: min` to the storm."
            raise InputError(f"the duration {text_of(cell)} has no unit", place, fix)
    if seconds <= 0:
        raise InputError(f"'{text_of(cell)}' is not a duration", place, "Write it like 15 min or 2 h.")
    return seconds


def _depth(cells: Cells, cell: Cell, unit: str | None, seconds: float, place: str) -> float:
    try:
        number, own = quantity_in(cell, cells.notation)
    except ValueError as error:
        raise InputError(str(error), place, "Write a depth or an intensity.") from None
    if not _is_rain(unit := own or unit):
        cause = f"'{unit}' is not a unit of rain" if unit else f"{number:g} has no unit"
        raise InputError(cause, place, "Add `unit: mm` (or in, mm/h, in/h, L/s/ha) to the storm.")
    dimension, size = _measure(unit or "")
    depth = number * size * (seconds if dimension == "velocity" else 1)
    if not 0 < depth <= greatest_depth(seconds):
        cause = f"{1000 * depth:.4g} mm in {duration_text(seconds)} is not a possible rain"
        raise InputError(cause, place, "Check the value and the units.")
    return depth
