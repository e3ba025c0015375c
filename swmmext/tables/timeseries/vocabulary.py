"""The words in the headers of time series, and what national services and loggers mean by theirs."""

import re
from dataclasses import dataclass

from swmmext.tables.headers import aliases
from swmmext.units import HOUR


def _words(text: str, *columns: str) -> tuple[str, ...]:
    return (*text.split("|"), *(word for column in columns for word in (column, *aliases(column))))


_LEVELS = _words("stage|gage height|lvl|wasserstand|füllstand|waterstand|pegel|niveau", "level")
VARIABLES = {
    "rain": _words(
        "rain|rainfall|precipitation|precip|prcp|ppt|intensity|i|tips|event|events|niederschlag|regen"
        "|niederschlagshöhe|niederschlagshoehe|neerslag|pluie|lluvia|opad|дощ|опади|дождь|осадки|інтенсивність|интенсивность"
    ),
    "flow": _words("abfluss|durchfluss|debiet|débit|caudal", "flow", "inflow"),
    "depth": (*_words("water depth", "depth"), *_LEVELS),
    "head": ("head", "sea level", "tide", *_LEVELS),
    "velocity": _words("vel", "velocity"),
}
# By variable: other things that loggers record in the same unit.
_NOT_LEVELS = re.compile(r"\b(snow|(depth|distance) to|dtw|freeboard|ullage|baro|barometric)\b")
LOOKALIKES = {
    "rain": re.compile(r"^(?!.*(rain|precip|niederschlag)).*\b(snow|schnee|sneeuw|evapo)\w*"),
    "depth": _NOT_LEVELS,
    "head": _NOT_LEVELS,
    "velocity": re.compile(r"\b(wind|sound)\b"),
}
VALUE = _words("waarde|wert|numeriekewaarde", "value")
# Words of a column that is about the readings, and holds none.
BESIDE = _words("quality|flag|status|qc|code|cd|attributes|duration|якість|качество|статус")
RUNNING_TOTAL = re.compile(r"cumul|\bcum\b|\bacc(um|\b)|running|kumul|summenlinie|накоп|нарост|нараст|сумарн")
INTERVAL_END = re.compile(r"\b(end|ende|ending|until|bis|кінець|конец)\b|^(to|till)\b")
TIME = _words("elapsed|elapsed time|zeit|uhrzeit|tijd|heure|mess_datum|unix|epoch|unix time", "time")
DATE = _words("datum|yyyymmdd|fecha", "date")
CALENDAR = (
    _words("year|yyyy|yr|jahr|рік|год"),
    _words("month|mo|monat|місяць|месяц"),
    _words("day|dd|tag|день"),
)
CLOCK = {
    HOUR: _words("hour|hh|hr|hhmm|hrmn|uur|stunde|година"),
    60.0: _words("minute|min|mi|mn|хвилина|минута"),
    1.0: _words("second|sec|ss"),
}
STATION = _words(
    "station|stn|stations_id|station_id|site_no|site_id|site|monitoring_location_id"
    "|station name|station number|station no|station code|site name|site code|gauge id|gauge name|gage id"
)
UNIT = _words("unit|units|unit_of_measure|einheit|eenheid|eenheid_code|unité|одиниця|единица")
LABELS = (*UNIT, "label", "isco quantity", "site name", "parameter")  # first cells of a header's rows


@dataclass(frozen=True)
class Service:
    """A column whose meaning its publisher fixes. Headers are patterns, in lower case.

    All of these stamp rain with the end of its interval.
    """

    name: str
    beside: str  # a header that tells the publisher
    header: str
    variable: str = "rain"
    unit: str | None = None
    interval: int = 0  # seconds that a value covers
    events: bool = False  # it may count tips from the start, among rows of other sensors
    day_offset: float | None = None  # for dates with no clock: the start of a day's interval
    codes: tuple[float, ...] = ()
    trace: float | None = None  # the value for less rain than the gauge resolves


_NOAA_CODES = (99.99, 999.99, 99999, 2539.75, 25399.75)
SERVICES = (
    Service("DWD", "mess_datum", "rs_01", unit="mm", interval=60),
    Service("DWD", "mess_datum.*", "rs_0[15]", unit="mm"),
    Service("DWD", "mess_datum.*", "rws_10", unit="mm", interval=600),
    Service("DWD", "mess_datum.*", "r1", unit="mm", interval=3600),
    Service("DWD", "mess_datum.*", "rsk?", unit="mm", day_offset=5 * HOUR + 50 * 60),
    Service("DWD", "mess_datum", "niederschlagshoehe", unit="mm", day_offset=5 * HOUR + 50 * 60),
    Service("KNMI", "yyyymmdd", "rh", unit="0.1 mm", day_offset=0, trace=-1),
    Service("KNMI", "yyyymmdd", "rd", unit="0.1 mm", day_offset=-16 * HOUR),
    # NOAA's files are in inches or in millimetres, as they were ordered, and do not say which.
    Service("NOAA", "station", "hpcp", interval=3600, codes=_NOAA_CODES),
    Service("NOAA", "station", "qpcp|qgag", interval=900, codes=_NOAA_CODES),
    Service("USGS", "agency_cd", r"\w+_00045(_\d+)?", unit="in", day_offset=0),
    Service("USGS", "agency_cd", r"\w+_00060(_\d+)?", "flow", "cfs"),
    Service("USGS", "agency_cd", r"\w+_(00065|63160|62620)(_\d+)?", "head", "ft"),
    Service("USGS", "agency_cd", r"\w+_00065(_\d+)?", "depth", "ft"),
    Service("USGS", "agency_cd", r"\w+_(00055|72255)(_\d+)?", "velocity", "ft/s"),
    Service("Campbell", "record", r"\w*(rain|precip)\w*_tot"),
    Service("HOBO", "#", r"(rain|event|precip).*", events=True),
)
# What loggers and services write where they have no reading.
NO_READING = re.compile(
    r"|[-\u2013\u2014.?*]+|#?n\.?/?[ad]\.?|-?nan|null|none|missing|no data|#(value!|div/0!|num!|ref!)"
    r"|#н/д|н/д|#-1|m|\\n|ice|eqp|ssn|bkw|dis|mnt|rat|fld"
)
CODE = re.compile(r"-99+(\.9+)?|999+(\.9+)?|-?(6999|7999|32767|32768)|65535")
