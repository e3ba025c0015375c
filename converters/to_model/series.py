"""Time series, curves and patterns."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from itertools import pairwise
from typing import Annotated, Any

from pydantic import BeforeValidator

from swmmext.declare import Declared, validated
from swmmext.errors import InputError, suggest
from swmmext.inp.document import fold
from swmmext.tables import Column, Table, aliases
from swmmext.tables.cells import quantity_in
from swmmext.tables.table import convert
from swmmext.tables.times import EXCEL_DAYS, read_stamp
from swmmext.units import HOUR, dimension_of

from ..description.columns import KINDS, unit_label
from ..description.inp_text import name_fault
from ..description.keywords import CURVE_AXES, CURVE_TYPES, PATTERN_TYPES
from ..description.settings import keyword_of
from ..description.times import calendar_day, clock, clock_seconds, day_first, swmm_date
from .draft import Draft
from .items import open_table

_RAIN_HEADERS = ("rain", "rainfall", "intensity", "precipitation", "дощ", "опади", "дождь", "осадки")
_INTENSITIES = ("i", "rain intensity", "rainfall intensity", "інтенсивність", "интенсивность")
_QUANTITIES = ("flow", "inflow", "level", "depth")
_VALUE_HEADERS = (
    *_RAIN_HEADERS,
    *_INTENSITIES,
    "stage",
    *_QUANTITIES,
    *(a for name in _QUANTITIES for a in aliases(name)),
)
_SERIES = (
    Column("date", "any"),
    Column("time", "any"),
    Column("value", "any", _VALUE_HEADERS, required=True),
    Column("unit"),
)
_CURVE = (
    Column("x", "any", required=True),
    Column("y", "any", required=True),
    Column("x_unit"),
    Column("y_unit"),
)
_NAME = Column("name", required=True)
PATTERN_LENGTHS = {"MONTHLY": 12, "DAILY": 7, "HOURLY": 24, "WEEKEND": 24}
# In SI. Above these, a number with no unit is more likely to be in some other unit.
_BARE_MOST = {"flow": 10.0, "rate": 1e-4, "rain": 0.009}
_UNUSED_KINDS = {"flow": "flow", "length": "length", "velocity": "rate"}


@dataclass
class Points:
    """The rows of a table that make one series or curve."""

    name: str
    table: Table
    rows: Sequence[int]
    type: str = ""

    def unit(self, row: int, column: str, units: Sequence[str]) -> str | None:
        try:
            own = quantity_in(self.table.cells(column)[row], self.table.notation)[1]
        except ValueError:
            own = None
        return own or units[row] or self.table.unit(row, column)


def define(draft: Draft, kind: str, name: str, place: str) -> None:
    if fault := name_fault(name):
        raise InputError(fault, place, "Rename it.")
    draft.define(kind, name, place)


def read_series(draft: Draft, name: str, value: Any, keys: tuple[str, ...]) -> Points:
    table = open_table(draft, _as_rows(value, "time", "value"), keys, _SERIES, bare=("date", "time", "value"))
    if not len(table) or not (table.has("time") or table.has("date")):
        raise InputError("a series needs rows with a time and a value", draft.description.place(*keys))
    return Points(name, table, range(len(table)))


def load_series(draft: Draft) -> list[Points]:
    if _is_table(draft.description.data.get("series")):
        return _split(draft, "series", "series", (_NAME, *_SERIES))
    found = []
    for name, value in draft.description.group("series").items():
        with draft.problems.collecting():
            define(draft, "series", name, draft.description.place("series", name))
            found.append(read_series(draft, name, value, ("series", name)))
    return found


def load_curves(draft: Draft) -> list[Points]:
    found = []
    if _is_table(draft.description.data.get("curves")):
        found = _split(draft, "curves", "curve", (_NAME, Column("type"), *_CURVE))
        types = found[0].table.text("type") if found else []
        for curve in found:
            curve.type = _curve_type(types[curve.rows[0]], curve.table.place(curve.rows[0], "type"))
    else:
        for name, value in draft.description.group("curves").items():
            with draft.problems.collecting():
                place = draft.description.place("curves", name)
                define(draft, "curve", name, place)
                if not isinstance(value, Mapping) or set(value) != {"type", "points"} or not value["points"]:
                    raise InputError(
                        "this is not a curve", place, "Write {type: ..., points: [[x, y], ...]}."
                    )
                rows = _as_rows(value["points"], "x", "y")
                table = open_table(draft, rows, ("curves", name, "points"), _CURVE, bare=("x", "y"))
                found.append(Points(name, table, range(len(table)), _curve_type(value["type"], place)))
    draft.curve_types.update({fold(curve.name): curve.type for curve in found})
    return found


def _curve_type(word: Any, place: str) -> str:
    if keyword := CURVE_TYPES.keyword(str(word)):
        return keyword
    raise InputError(f"'{word}' is not a type of curve", place, suggest(word, CURVE_TYPES.words.values()))


def _is_table(value: Any) -> bool:
    """Whether this is one table with a column of names, not a table for each name."""
    if not isinstance(value, Mapping):
        return value is not None
    names = value.get("name")
    return "file" in value or (isinstance(names, list) and all(isinstance(name, str) for name in names))


def _as_rows(value: Any, first: str, second: str) -> Any:
    if isinstance(value, list | tuple) and all(isinstance(p, list | tuple) and len(p) == 2 for p in value):
        return [{first: point[0], second: point[1]} for point in value]
    if hasattr(value, "to_frame"):  # a pandas Series
        return {first: list(value.index), str(value.name or second): list(value)}
    return value


def _split(draft: Draft, key: str, kind: str, columns: Sequence[Column]) -> list[Points]:
    table = open_table(draft, draft.description.data[key], (key,), columns)
    names, rows = table.text("name"), defaultdict(list)
    for row, name in enumerate(names):
        if name:
            rows[fold(name)].append(row)
    for own in rows.values():
        with draft.problems.collecting():
            define(draft, kind, names[own[0]], table.place(own[0], "name"))
    return [Points(names[own[0]], table, own) for own in rows.values()]


def _values(draft: Draft, points: Points, column: str, units: Sequence[str], kind: str | None) -> list[float]:
    """A column in the model's units; as written, if nothing says what kind of quantity it is."""
    table, values = points.table, []
    cells = table.cells(column)
    sizes = {name: draft.size(name) for name in KINDS}
    for row in points.rows:
        try:
            seconds = clock_seconds(cells[row]) if kind == "hours" else None
            number, own = quantity_in(cells[row], table.notation) if seconds is None else (seconds, "s")
            unit = own or units[row] or table.unit(row, column) or ("h" if kind == "hours" else None)
            known = kind or _UNUSED_KINDS.get(dimension_of(unit or "") or "", "number")
            if unit is None and abs(number) > _BARE_MOST.get(known, abs(number)):
                label = {"flow": "L/s"}.get(known) or unit_label(known, draft.units)
                raise ValueError(
                    f"{number:g} has no unit, so it is in SI units, and that is not plausible. "
                    f"Name its unit in the header or beside it, as in '{number:g} {label}'."
                )
            values.append(convert(number, unit, KINDS[known][0], sizes[known]))
            if abs(values[-1]) > 1e30:
                raise ValueError(f"{number:g} is too large")
        except ValueError as error:
            if (row, column) in table.faulty:
                return []
            raise InputError(str(error), table.place(row, column)) from None
    return values


@dataclass
class Timeline:
    seconds: list[float]  # after the simulation's start
    tokens: list[tuple[Any, ...]]  # the date, if any, and the time, as SWMM reads them


def read_timeline(draft: Draft, points: Points, quiet: bool = False) -> Timeline:
    """Times count from the last date above them, or else from the simulation's start."""
    table, rows, timeline = points.table, points.rows, Timeline([], [])
    dates, times = ([table.cells(column)[row] for row in rows] for column in ("date", "time"))
    stamps = [read_stamp(cell) for cell in (*dates, *times)]
    first = day_first([*dates, *times], stamps)
    day: datetime | None = None
    unitless = False
    for row, date, time, dated, timed in zip(rows, dates, times, stamps, stamps[len(rows) :], strict=False):
        try:
            stamp = timed if timed and timed.day else dated
            if date is not None and not (dated and dated.day):
                raise ValueError(f"'{date}' is not a date; write it like 2024-01-31")
            day = calendar_day(stamp, first) if stamp else day
            if timed or (time is None and dated):
                seconds, hours = (timed or dated).clock or 0.0, None  # type: ignore[union-attr]
            else:
                number, unit = quantity_in(time, table.notation)
                unit = unit or table.unit(row, "time")
                if unit is None and row == rows[0] and EXCEL_DAYS[0] < number < EXCEL_DAYS[1]:
                    raise ValueError(
                        f"{number:g} may be seconds or a spreadsheet's day number; "
                        "format it as a date, or name its unit"
                    )
                unitless |= unit is None and number != 0
                seconds = convert(number, unit, "time")
                hours = number if unit and convert(1, unit, "time") == HOUR else None
            if not 0 <= seconds < 1e10:
                raise ValueError("the time is negative or too large")
        except ValueError as error:
            raise InputError(str(error), table.place(row, "time" if time is not None else "date")) from None
        token = (
            hours if hours is not None else clock(seconds) if seconds == round(seconds) else seconds / HOUR
        )
        timeline.tokens.append((swmm_date(day), token) if stamp and day else (token,))
        timeline.seconds.append(seconds + ((day - draft.settings.start).total_seconds() if day else 0))
    _require_rising(points, "time", timeline.seconds, by=1e-4)  # SWMM's dates resolve no finer
    if not quiet:
        _warn_of_times(draft, points, timeline, unitless)
    return timeline


def _warn_of_times(draft: Draft, points: Points, timeline: Timeline, unitless: bool) -> None:
    place = points.table.place(points.rows[0])
    if unitless:
        message = (
            f"the times of '{points.name}' have no unit and were read as seconds. Name it, as in '30 min'."
        )
        draft.warn("seconds", f"{place}: {message}")
    if timeline.seconds[0] >= draft.settings.duration or timeline.seconds[-1] < 0:
        message = f"'{points.name}' lies outside the simulation, which starts at {draft.settings.start}."
        draft.warn("outside", f"{place}: {message} Check `start` and `duration`.")


def _require_rising(points: Points, column: str, values: Sequence[float], by: float = 0.0) -> None:
    for row, (before, value) in zip(points.rows[1:], pairwise(values), strict=False):
        if value <= before + by:
            cause = f"each {column} of '{points.name}' must be greater than the one before"
            raise InputError(cause, points.table.place(row, column), "Sort the rows and remove repeats.")


def write_series(draft: Draft, everything: Sequence[Points]) -> None:
    units: dict[int, list[str]] = {}
    for points in everything:
        with draft.problems.collecting():
            if id(points.table) not in units:
                units[id(points.table)] = points.table.text("unit")
            kind = draft.series_kinds.get(fold(points.name))
            values = _values(draft, points, "value", units[id(points.table)], kind)
            timeline = read_timeline(draft, points)
            if kind in ("rate", "rain") and min(values, default=0) < 0:
                place = points.table.place(points.rows[values.index(min(values))], "value")
                raise InputError("rain cannot be negative", place, "Remove the rows that mark missing data.")
            for when, value in zip(timeline.tokens, values, strict=False):
                draft.text.row("TIMESERIES", (points.name, *when, value))


def write_curves(draft: Draft, curves: Sequence[Points]) -> None:
    units: dict[int, list[list[str]]] = {}
    for curve in curves:
        with draft.problems.collecting():
            if id(curve.table) not in units:
                units[id(curve.table)] = [curve.table.text(f"{axis}_unit") for axis in "xy"]
            axes = zip("xy", units[id(curve.table)], CURVE_AXES[curve.type], strict=True)
            xs, ys = (_values(draft, curve, *axis) for axis in axes)
            _require_rising(curve, "x", xs)
            place = curve.table.place(curve.rows[0]) if curve.rows else None
            if curve.type == "TIDAL" and max(xs, default=0) > 25:
                draft.fail_check("implausible", str(place), "a tidal curve covers one day, in hours")
            if curve.type in ("STORAGE", "SHAPE") and min([*xs, *ys], default=0) < 0:
                raise InputError(f"a {curve.type.lower()} curve cannot have negative numbers", place)
            for index, point in enumerate(zip(xs, ys, strict=False)):
                draft.text.row("CURVES", (curve.name, None if index else curve.type, *point))


class Pattern(Declared):
    type: Annotated[str, BeforeValidator(keyword_of(PATTERN_TYPES))] = "HOURLY"
    factors: tuple[float, ...]


def write_patterns(draft: Draft) -> None:
    description = draft.description
    for name, value in description.group("patterns").items():
        with draft.problems.collecting():
            place = description.place("patterns", name)
            define(draft, "pattern", name, place)
            pattern = validated(Pattern, {"factors": value} if isinstance(value, list) else value, place)
            count = PATTERN_LENGTHS[pattern.type]
            if len(pattern.factors) != count:
                cause = f"a {pattern.type.lower()} pattern has {count} factors, not {len(pattern.factors)}"
                raise InputError(cause, place)
            for start in range(0, count, 12):
                draft.text.row(
                    "PATTERNS", (name, None if start else pattern.type, *pattern.factors[start:][:12])
                )
