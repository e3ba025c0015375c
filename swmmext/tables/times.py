"""Dates and times as loggers and spreadsheets write them."""

import re
from datetime import datetime, time, timedelta
from functools import lru_cache
from typing import NamedTuple

from swmmext.tables.cells import Cell
from swmmext.units import MONTHS

# Hours ahead of UTC. Only the difference between two rows of one file is ever used.
ZONES = {"Z": 0, "UTC": 0, "GMT": 0, "BST": 1, "CET": 1, "MEZ": 1, "CEST": 2, "MESZ": 2, "EET": 2, "EEST": 3}
ZONES |= {"AST": -4, "ADT": -3, "EST": -5, "EDT": -4, "CST": -6, "CDT": -5, "MST": -7, "MDT": -6}
ZONES |= {"PST": -8, "PDT": -7, "AKST": -9, "AKDT": -8, "HST": -10, "AEST": 10, "AEDT": 11}

_ZONE = rf"\s*({'|'.join(ZONES)}|(?:UTC|GMT)?[-+]\d\d?(?::?\d\d)?)?$"
_CLOCK = re.compile(
    r"(?:^|(?<=[\sT,_])|(?<=^\d{8}))(\d{1,4}):(\d\d)(?::(\d\d(?:[.,]\d+)?))?\s*(?:([AP])\.?\s?M\.?)?" + _ZONE,
    re.ASCII,
)
# After a date, a clock needs no colon: 20240601T1205, 1.6.2024 12.05, 2024-06-01 12.
_BARE_CLOCK = re.compile(
    r"(?<=\d[ T_])(\d\d?)(?:[.H]?(\d\d)(?:\.?(\d\d))?)?\s*(?:([AP])M)?" + _ZONE, re.ASCII
)
_COMPACT_DAY = re.compile(r"(1[89]\d\d|20\d\d)(0[1-9]|1[0-2])([0-3]\d)", re.ASCII)
_NUMERIC_DAY = re.compile(r"(\d{1,4})([-/.]) ?(\d\d?)\2 ?(\d{1,4})\.?", re.ASCII)
_NAMED_DAY = re.compile(
    r"(?:[A-Z]+,? )??"  # a weekday
    r"(?:(\d{1,4})(?:ST|ND|RD|TH)?[-/. ]*([A-Z]{3,9})|([A-Z]{3,9})[-/. ]+(\d\d?)(?:ST|ND|RD|TH)?)"
    r"[-/., ]+(\d{1,4})",
    re.ASCII,
)


class Day(NamedTuple):
    """A date as written. Unless it is `certain`, month and day may be the other way round."""

    year: int
    month: int
    day: int
    certain: bool = True
    dotted: bool = False  # as in 01.02.2024, which nearly everyone means day first


class Stamp(NamedTuple):
    day: Day | None
    clock: float | None  # seconds after midnight
    zone: float | None = None  # seconds ahead of UTC


def read_stamp(cell: Cell) -> Stamp | None:
    """The date and the time of day in a cell, or None if it holds neither."""
    if isinstance(cell, datetime) and cell.year == 1900:  # how a workbook holds 24:00 and later
        epoch = datetime(1899, 12, 31 if cell.month < 3 else 30)  # Excel counts a 29 February 1900
        return Stamp(None, (cell.replace(tzinfo=None) - epoch).total_seconds())
    if isinstance(cell, datetime):
        offset = cell.utcoffset()
        zone = None if offset is None else offset.total_seconds()
        return Stamp(Day(cell.year, cell.month, cell.day), _after_midnight(cell.time()), zone)
    if isinstance(cell, time):
        return Stamp(None, _after_midnight(cell))
    if isinstance(cell, timedelta):
        return Stamp(None, cell.total_seconds())
    if not isinstance(cell, str) or len(cell) > 60:
        return None
    text = " ".join(cell.upper().split())
    if ":" not in text and not text.isdigit() and (day := _read_day(text)):
        return Stamp(day, None)
    if not (match := _CLOCK.search(text) or _BARE_CLOCK.search(text)):
        return None
    before = text[: match.start()].rstrip("T,_ ")
    day = _read_day(before) if before else None
    hours, minutes, seconds = int(match[1]), int(match[2] or 0), float((match[3] or "0").replace(",", "."))
    if (before and (not day or hours > 24)) or minutes > 59 or seconds > 60 or (match[4] and hours > 12):
        return None
    if match[4]:
        hours = hours % 12 + 12 * (match[4] == "P")
    return Stamp(day, 3600 * hours + 60 * minutes + seconds, _zone(match[5]))


def _after_midnight(clock: time) -> float:
    return 3600 * clock.hour + 60 * clock.minute + clock.second + round(clock.microsecond / 1e6, 2)


def _zone(text: str | None) -> float | None:
    if text is None:
        return None
    if match := re.search(r"([-+])(\d\d?):?(\d\d)?$", text):
        return float(f"{match[1]}1") * (3600 * int(match[2]) + 60 * int(match[3] or 0))
    return 3600.0 * ZONES[text]


@lru_cache(maxsize=4096)
def _read_day(text: str) -> Day | None:
    if match := _NUMERIC_DAY.fullmatch(text):
        first, second, third = int(match[1]), int(match[3]), int(match[4])
        if len(match[1]) == 4:
            return Day(first, second, third)
        return Day(third, first, second, certain=False, dotted=match[2] == ".")
    if match := _COMPACT_DAY.fullmatch(text):
        return Day(int(match[1]), int(match[2]), int(match[3]))
    if (match := _NAMED_DAY.fullmatch(text)) and (name := (match[2] or match[3])[:3]) in MONTHS:
        day, year = int(match[1] or match[4]), int(match[5])
        return Day(
            *((day, MONTHS.index(name) + 1, year) if day > 31 else (year, MONTHS.index(name) + 1, day))
        )
    return None
