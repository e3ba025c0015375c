"""The [OPTIONS] of a model: which there are, and changing those that are not numbers."""

import re
from collections.abc import Mapping
from datetime import date

from swmmext.errors import InputError, suggest
from swmmext.inp.document import InpFile, fold
from swmmext.messages import warn
from swmmext.units import MODEL_UNITS

SWITCHES = (  # noqa: SIM905
    "ALLOW_PONDING SLOPE_WEIGHTING SKIP_STEADY_STATE IGNORE_RAINFALL IGNORE_SNOWMELT IGNORE_GROUNDWATER "
    "IGNORE_ROUTING IGNORE_QUALITY IGNORE_RDII"
).split()
KEYWORDS = {
    "FLOW_UNITS": tuple(MODEL_UNITS),
    "FLOW_ROUTING": ("DYNWAVE", "KINWAVE", "STEADY", "NONE"),
    "INFILTRATION": ("HORTON", "MODIFIED_HORTON", "GREEN_AMPT", "MODIFIED_GREEN_AMPT", "CURVE_NUMBER"),
    "LINK_OFFSETS": ("DEPTH", "ELEVATION"),
    "INERTIAL_DAMPING": ("NONE", "PARTIAL", "FULL"),
    "NORMAL_FLOW_LIMITED": ("SLOPE", "FROUDE", "BOTH", "NONE"),
    "FORCE_MAIN_EQUATION": ("H-W", "D-W"),
    "SURCHARGE_METHOD": ("EXTRAN", "SLOT"),
}
# Each number with SWMM's default. Where that is 0, SWMM may choose a value of its own.
NUMBERS = {"ROUTING_STEP": "20", "MINIMUM_STEP": "0.5", "VARIABLE_STEP": "0.75", "THREADS": "1"}
NUMBERS |= {"SYS_FLOW_TOL": "5", "LAT_FLOW_TOL": "5", "COMPATIBILITY": "4"}
NUMBERS |= dict.fromkeys(("LENGTHENING_STEP", "DRY_DAYS", "MIN_SURFAREA", "MIN_SLOPE"), "0")
NUMBERS |= dict.fromkeys(("MAX_TRIALS", "HEAD_TOLERANCE"), "0")
# SWMM reads a bare number in these as hours, so they are written as H:MM:SS.
CLOCK_STEPS = {"REPORT_STEP": "0:15:00", "WET_STEP": "0:05:00", "DRY_STEP": "1:00:00", "RULE_STEP": "0:00:00"}
_DATES = ("START_DATE", "END_DATE", "REPORT_START_DATE")
_TIMES = ("START_TIME", "END_TIME", "REPORT_START_TIME")
_DAYS = ("SWEEP_START", "SWEEP_END")
TEXTS = (*SWITCHES, *KEYWORDS, *_DATES, *_TIMES, *_DAYS)

_YES_NO = dict.fromkeys(("YES", "TRUE", "ON", "1"), "YES") | dict.fromkeys(("NO", "FALSE", "OFF", "0"), "NO")
_CHANGE_MEANING = {"FLOW_UNITS": "CFS", "LINK_OFFSETS": "DEPTH", "INFILTRATION": "HORTON"}
CLOCK = re.compile(r"\d{1,4}:[0-5]\d(:[0-5]\d(\.\d{1,9})?)?")


def text_option(path: str) -> str | None:
    """The option that a path such as `options.END_TIME` names, if it is a date, a time or a keyword."""
    section, _, name = fold(path.strip()).partition(".")
    name = name.removesuffix(".VALUE")
    return name if section == "OPTIONS" and name in TEXTS else None


def set_text_options(inp: InpFile, values: Mapping[str, float | str]) -> InpFile:
    """The file with these dates, times and keywords, by path."""
    edit, given = inp.edit(), {}
    for path, value in values.items():
        name, text = (
            text_option(path) or "",
            f"{value:g}" if isinstance(value, int | float) else value.strip(),
        )
        given[name] = token = _token(name, text, path)
        if name in _CHANGE_MEANING and not inp.option(name, _CHANGE_MEANING[name]).startswith(token[:4]):
            warn(f"{path}: the model's numbers are not converted. SWMM now reads the same ones as {token}.")
    if given.keys() & {_DATES[2], _TIMES[2]}:  # SWMM ignores the one without the other
        date_of_start = given.get("START_DATE") or inp.option("START_DATE", "01/01/2004")
        for name, default in ((_DATES[2], date_of_start), (_TIMES[2], "00:00:00")):
            given.setdefault(name, inp.option(name, default))
    for name, token in given.items():
        edit.set_option(name, token)
    return edit.apply()


def clock_text(seconds: float) -> str:
    minutes, second = divmod(round(seconds), 60)
    return f"{minutes // 60:02}:{minutes % 60:02}:{second:02}"


def swmm_date(day: date) -> str:
    return f"{day.month:02}/{day.day:02}/{day.year:04}"


def _token(name: str, text: str, path: str) -> str:
    if name in _DATES:
        return _date(text, path)
    if name in _TIMES:
        if not CLOCK.fullmatch(text):
            raise InputError(f"'{text}' is not a time of day", path, "Write it like 14:30 or 14:30:00.")
        return text
    if name in _DAYS:
        return _date(f"{text}/1947", path).removesuffix("/1947")  # SWMM's own year for them
    choices = _YES_NO if name in SWITCHES else {word: word for word in KEYWORDS[name]}
    if fold(text) not in choices:
        raise InputError(
            f"'{text}' is not a value of {name}", path, suggest(text, dict.fromkeys(choices.values()))
        )
    return choices[fold(text)]


def _date(text: str, path: str) -> str:
    """From 2024-01-31, from 31.01.2024, or from SWMM's own 01/31/2024."""
    forms = (r"(?P<y>\d{4})-(?P<m>\d\d?)-(?P<d>\d\d?)", r"(?P<d>\d\d?)\.(?P<m>\d\d?)\.(?P<y>\d{4})")
    found = (re.fullmatch(form, text) for form in (*forms, r"(?P<m>\d\d?)/(?P<d>\d\d?)/(?P<y>\d{4})"))
    try:
        parts = next(filter(None, found))
        day = date(int(parts["y"]), int(parts["m"]), int(parts["d"]))
    except (StopIteration, ValueError):
        fix = "Write it like 12/31." if text.endswith("/1947") else "Write it like 2024-01-31."
        raise InputError(f"'{text.removesuffix('/1947')}' is not a date", path, fix) from None
    if "/" in text and day.month != day.day <= 12 and day.year != 1947:
        warn(f"{path}: {text} is read month first, as in SWMM. To be sure, write it as {day.isoformat()}.")
    return swmm_date(day)
