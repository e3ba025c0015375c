"""A model's dates, times and time series, read the way SWMM reads them."""

import math
import re
from collections.abc import Iterable
from datetime import datetime, timedelta

from swmmext.errors import InputError
from swmmext.inp.document import InpFile, Row, fold
from swmmext.inp.network import routing_method
from swmmext.inp.sidefiles import side_files
from swmmext.text import MEGABYTE, decode, read_bytes
from swmmext.units import HOUR, MONTHS

_DATE = re.compile(r"([0-9]+|[A-Za-z]{3})[-/]([0-9]+)[-/]([0-9]+)")
_CLOCK = re.compile(r"([0-9]+):([0-9]+)(?::([0-9]+))?")
_DEFAULT_DATE = datetime(2004, 1, 1)


def start_time(inp: InpFile) -> datetime:
    return _moment(inp, "START")


def duration(inp: InpFile) -> float:
    """The length of the run in seconds."""
    return (_moment(inp, "END") - start_time(inp)).total_seconds()


def routing_step(inp: InpFile) -> float:
    """The routing step in seconds; under a variable step, the longest."""
    rows = inp.option_rows("ROUTING_STEP")
    return seconds_at(rows[-1], 1, 1.0) if rows else 20.0


def wet_step(inp: InpFile) -> float:
    rows = inp.option_rows("WET_STEP")
    return round(seconds_at(rows[-1], 1, HOUR)) if rows else 300.0


def rule_step(inp: InpFile) -> float:
    """Seconds between evaluations of the control rules; 0 when that is every routing step."""
    rows = inp.option_rows("RULE_STEP")
    return round(seconds_at(rows[-1], 1, HOUR)) if rows else 0.0


def report_start(inp: InpFile) -> datetime:
    """SWMM starts reporting late only when both the date and the time are given."""
    given = inp.option_rows("REPORT_START_DATE") and inp.option_rows("REPORT_START_TIME")
    return max(_moment(inp, "REPORT_START"), start_time(inp)) if given else start_time(inp)


def report_step(inp: InpFile) -> float:
    rows = inp.option_rows("REPORT_STEP")
    return max(round(seconds_at(rows[-1], 1, HOUR)), 1) if rows else 900.0


def events(inp: InpFile) -> list[tuple[float, float]]:
    """The [EVENTS] in order, as seconds from the start. SWMM cuts each off where the next begins."""

    def seconds(row: Row, index: int) -> float:
        return (date_at(row, index) - start_time(inp)).total_seconds() + seconds_at(row, index + 1, HOUR)

    spans = sorted((seconds(row, 0), seconds(row, 2)) for row in inp.rows("EVENTS"))
    following = [start for start, _ in spans[1:]] + [math.inf]
    return [(start, min(end, limit)) for (start, end), limit in zip(spans, following, strict=False)]


def has_variable_step(inp: InpFile) -> bool:
    rows = inp.option_rows("VARIABLE_STEP")
    return routing_method(inp) == "DYNWAVE" and (not rows or rows[-1].number(1) > 0)


def read_series(inp: InpFile, name: str) -> list[tuple[float, float]]:
    """The points of a time series: seconds from the start, and values in the model's units."""
    rows = [row for row in inp.rows("TIMESERIES") if row.keyword(0) == fold(name)]
    if rows and rows[0].keyword(1, "") == "FILE":
        path = next(file.path for file in side_files(inp) if file.row == rows[0] and file.path)
        lines = decode(read_bytes(path, 512 * MEGABYTE), path, None).text.splitlines()
        words = (line.partition(";")[0].split() for line in lines)
        rows = [Row(path, number, (name, *tokens)) for number, tokens in enumerate(words, 1)]
    return _points(rows, start_time(inp))


def _points(rows: Iterable[Row], start: datetime) -> list[tuple[float, float]]:
    points, last_date = [], 0.0
    for row in rows:
        index = 1
        while index < len(row.tokens):
            if _DATE.fullmatch(row.tokens[index]):
                last_date = (date_at(row, index) - start).total_seconds()
                index += 1
            points.append((last_date + seconds_at(row, index, HOUR), row.number(index + 1)))
            index += 2
    return points


def _moment(inp: InpFile, which: str) -> datetime:
    dates, times = inp.option_rows(f"{which}_DATE"), inp.option_rows(f"{which}_TIME")
    day = date_at(dates[-1], 1) if dates else _DEFAULT_DATE
    return day + timedelta(seconds=seconds_at(times[-1], 1, HOUR) if times else 0.0)


def date_at(row: Row, index: int) -> datetime:
    try:
        month, day, year = _DATE.findall(row.text(index))[0]
        return datetime(int(year), int(month) if month.isdigit() else MONTHS.index(fold(month)) + 1, int(day))
    except (IndexError, ValueError, OverflowError):
        raise InputError(f"'{row.text(index)}' is not a date", row.place, "Write month/day/year.") from None


def seconds_at(row: Row, index: int, bare_unit: float) -> float:
    """A time as H:MM or H:MM:SS, or a bare number of `bare_unit` seconds."""
    if clock := _CLOCK.match(row.text(index)):
        hours, minutes, seconds = (int(part) for part in clock.groups("0"))
        return hours * HOUR + minutes * 60 + seconds
    return row.number(index) * bare_unit
