"""Units. Everything inside swmmext is SI; these convert where a file or the engine is touched."""

import math
import re
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache

from swmmext.errors import InputError, suggest

GRAVITY = 9.81
FOOT = 0.3048
INCH = 0.0254
GALLON = 231 * INCH**3
ACRE = 43560 * FOOT**2
POUND = 0.45359237
HOUR = 3600.0
DAY = 86400.0
MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
IN_HOURS, IN_MINUTES = "s as h", "s as min"  # durations in seconds, which tables show in a longer unit

IN_RAIN_DEPTH = "m as rain"  # a depth in metres, which tables show in mm or inches

# Per dimension: spellings, separated by "|", and the SI value of one such unit.
_SPELLINGS: dict[str, dict[str, float]] = {
    "length": {
        "m|meter|meters|metre|metres|м": 1.0,
        "cm|centimeter|centimeters|centimetre|centimetres|см": 0.01,
        "mm|millimeter|millimeters|millimetre|millimetres|l/m2|kg/m2|мм": 0.001,
        "km|км": 1000.0,
        "ft|feet|foot|'": FOOT,
        'in|inch|inches|"': INCH,
    },
    "area": {"m2|м2|sqm": 1.0, "ha|га": 1e4, "km2|км2": 1e6, "ft2|sqft": FOOT**2, "ac|acre|acres": ACRE},
    "volume": {
        "m3|cubicmeters|cubicmetres|м3": 1.0,
        "l|liter|liters|litre|litres|ltr|dm3|л": 0.001,
        "ft3|cf|cuft|cubicfeet": FOOT**3,
        "gal|gallons|usgal": GALLON,
    },
    "flow": {
        "m3/s|cms|cumec|cumecs|m3s|м3/с": 1.0,
        "l/s|lps|ls|л/с": 0.001,
        "l/min|lpm|л/мин|л/хв": 0.001 / 60,
        "m3/h|m3h|m3hr|cmh|м3/ч|м3/год": 1 / HOUR,
        "m3/d|m3d|m3/day|м3/сут|м3/добу": 1 / DAY,
        "mld|ml/d|ml/day": 1000 / DAY,
        "cfs|ft3/s|cusec|cusecs": FOOT**3,
        "gpm|gal/min": GALLON / 60,
        "mgd|mgal/d|mgal/day": 1e6 * GALLON / DAY,
        "gpd": GALLON / DAY,
    },
    "velocity": {
        "m/s|м/с": 1.0,
        "cm/s|см/с": 0.01,
        "mm/s|мм/с": 0.001,
        "ft/s|fps": FOOT,
        "m/h|м/ч|м/год": 1 / HOUR,
        "m/d|m/day|м/сут|м/добу": 1 / DAY,
        "mm/h|mm/hr|mmh|mmhr|mmph|мм/ч|мм/год": 0.001 / HOUR,
        "mm/min|мм/мин|мм/хв": 0.001 / 60,
        "mm/d|mm/day": 0.001 / DAY,
        "in/h|in/hr|iph": INCH / HOUR,
        "l/s/ha|л/с/га": 1e-7,
    },
    "time": {
        "s|sec|secs|second|seconds|с|сек": 1.0,
        "min|mins|minute|minutes|мин|хв": 60.0,
        "h|hr|hrs|hour|hours|std|uur|ч|год": HOUR,
        "d|day|days|сут|доба|діб": DAY,
    },
    "concentration": {
        "kg/m3|g/l|г/л": 1.0,
        "mg/l|g/m3|ppm|мг/л|мг/дм3": 1e-3,
        "ug/l|µg/l|μg/l|ppb|мкг/л": 1e-6,
    },
    "count per volume": {
        "count/m3": 1.0,
        "count/l|#/l|cfu/l": 1e3,
        "count/100ml|#/100ml|cfu/100ml|mpn/100ml": 1e4,
    },
    "viscosity": {"m2/s|м2/с": 1.0, "mm2/s|cst": 1e-6, "ft2/s": FOOT**2},
    "pressure": {"pa|n/m2|па": 1.0, "kpa": 1000.0, "psf|lb/ft2": 47.880259},
    "power": {"w": 1.0, "kw": 1000.0},
    "ratio": {"-|m/m|ft/ft": 1.0, "%": 0.01, "‰": 0.001},
}
_FACTORS = {
    dimension: {name: factor for names, factor in table.items() for name in names.split("|")}
    for dimension, table in _SPELLINGS.items()
}
_QUANTITY = re.compile(r"([-+]?(?:[0-9]+(?:[.,][0-9]*)?|[.,][0-9]+)(?:[eE][-+]?[0-9]+)?)\s*(.*)", re.DOTALL)
_PLAIN = str.maketrans("²³¹⁻\u2212,", "231--.", "^ \xa0·*")
_SCALED = re.compile(r"(0\.0*1|1/10+|1000(?=.+/))([^\d].*)")  # 0.1 mm, 1/100 in, 1000 m3/d
_FRACTION = re.compile(r"(tenths?|hundredths?|tiende|zehntel)(?:ofan?|of)?(.+)")
_WATER_LEVEL = re.compile(r"(.+?)\+?(?:h2o|w[csk]|a?od|nap|a?m?sl|ahd|nh?n|navd(?:88)?)")
_RATE = re.compile(r"(.+?)(?:/|per)(\d{0,3})(\D+)|(.+?)\.?()(s|min|h|hr|d|day)-1")
_SI_IN_TEXT = re.compile(
    r"(?<![\w.])((?:{0} to )?{0}) (m|m2?/s|°C)(?![\w/])".format(r"-?\d+\.?\d*(?:e[-+]\d+)?")
)
# Units that a metric model shows as they are in SI.
_US_ONLY = {
    "kg": ("lb", POUND),
    "kg/s": ("lb/s", POUND),
    "m2/s": ("ft2/s", FOOT**2),
    "Pa": ("lb/ft2", _FACTORS["pressure"]["psf"]),
}


@dataclass(frozen=True)
class ModelUnits:
    """A model's units: the SI value of one unit of each kind, and its label."""

    name: str
    flow: float
    flow_label: str
    per_cfs: float  # the engine's own rounded factor from its internal ft3/s
    metric: bool

    @property
    def length(self) -> float:
        return 1.0 if self.metric else FOOT

    @property
    def area(self) -> float:
        return self.length**2

    @property
    def volume(self) -> float:
        return self.length**3

    @property
    def length_label(self) -> str:
        return "m" if self.metric else "ft"

    @property
    def volume_label(self) -> str:
        return f"{self.length_label}3"

    @property
    def velocity_label(self) -> str:
        return f"{self.length_label}/s"

    def shown(self, unit: str) -> tuple[str, float]:
        """The unit in which tables show values that are in the SI `unit`, and the SI value of one such."""
        return {
            "m": (self.length_label, self.length),
            "m2": (f"{self.length_label}2", self.area),
            "m3": (self.volume_label, self.volume),
            "m/s": (self.velocity_label, self.length),
            "m3/s": (self.flow_label, self.flow),
            IN_RAIN_DEPTH: ("mm", 0.001) if self.metric else ("in", INCH),
            IN_HOURS: ("h", HOUR),
            IN_MINUTES: ("min", 60.0),
            **({} if self.metric else _US_ONLY),
        }.get(unit, (unit, 1.0))

    def reworded(self, text: str) -> str:
        """A law's limit or parameter, which is worded in SI, in these units.

        >>> MODEL_UNITS["CFS"].reworded("R from 0.1 to 3 m, at 10 °C")
        'R from 0.3281 to 9.843 ft, at 50 °F'
        """

        def converted(match: re.Match[str]) -> str:
            label, size, zero = ("°F", 5 / 9, 32) if match[2] == "°C" else (*self.shown(match[2]), 0)
            values = (f"{zero + float(value) / size:.4g}" for value in match[1].split(" to "))
            return f"{' to '.join(values)} {label}"

        return text if self.metric else _SI_IN_TEXT.sub(converted, text)


MODEL_UNITS = {
    units.name: units
    for units in (
        ModelUnits("CFS", FOOT**3, "ft3/s", 1.0, False),
        ModelUnits("GPM", GALLON / 60, "gal/min", 448.831, False),
        ModelUnits("MGD", 1e6 * GALLON / DAY, "Mgal/d", 0.64632, False),
        ModelUnits("CMS", 1.0, "m3/s", 0.02832, True),
        ModelUnits("LPS", 0.001, "L/s", 28.317, True),
        ModelUnits("MLD", 1000 / DAY, "ML/d", 2.4466, True),
    )
}


def _key(unit: str) -> str:
    return unit.lower().translate(_PLAIN).rstrip(".")


@lru_cache(maxsize=1024)
def _measure(key: str) -> tuple[str, float] | None:
    """The dimension and the SI value of a listed unit, or of one made from them, such as mm/10min."""
    for dimension, table in _FACTORS.items():
        if key in table:
            return dimension, table[key]
    if len(key) > 40:
        return None
    if (match := _SCALED.fullmatch(key)) and (rest := _measure(match[2])):
        return rest[0], rest[1] * float(Fraction(match[1]))
    if (match := _FRACTION.fullmatch(key)) and (rest := _measure(match[2])):
        return rest[0], rest[1] / (100 if match[1].startswith("h") else 10)
    if (match := _WATER_LEVEL.fullmatch(key)) and match[1] in _FACTORS["length"]:
        return "length", _FACTORS["length"][match[1]]
    if match := _RATE.fullmatch(key):
        amount, count, time = (part for part in match.groups() if part is not None)
        seconds = int(count or 1) * _FACTORS["time"].get(time, 0)
        for dimension, rate in (("volume", "flow"), ("length", "velocity")):
            if seconds and amount in _FACTORS[dimension]:
                return rate, _FACTORS[dimension][amount] / seconds
    return None


def dimension_of(unit: str) -> str | None:
    """The dimension that a unit measures, or None when the unit is unknown."""
    found = _measure(_key(unit))
    return found[0] if found else None


def factor(unit: str, dimension: str) -> float:
    """The SI value of one `unit`."""
    found = _measure(_key(unit))
    if found and found[0] == dimension:
        return found[1]
    usual = [names.split("|")[0] for names in _SPELLINGS[dimension]]
    fix = f"Use one of: {', '.join(usual)}." if found else suggest(unit, usual)
    raise InputError(f"'{unit}' is not a unit of {dimension}", fix=fix)


def to_si(value: float, unit: str, dimension: str) -> float:
    scale = factor(unit, dimension)
    # Dividing by a whole number keeps 210 mm equal to 0.21 m to the last bit.
    return value / round(1 / scale) if scale in (0.01, 0.001) else value * scale


def parse_quantity(text: str | float, dimension: str | None) -> float:
    """The SI value of a number with an optional unit, such as "600 mm" or "0,6"."""
    if isinstance(text, str):
        match = _QUANTITY.fullmatch(text.strip().replace("\N{MINUS SIGN}", "-"))
        if match is None or (match[2] and (dimension is None or match[2][0] in "0123456789.,:")):
            raise InputError(f"'{text[:40]}' is not a number", fix="Write it like 0.6 or 1.5e-3.")
        digits, unit = match.groups()
        if re.fullmatch(r"[-+]?[1-9][0-9]{0,2},[0-9]{3}", digits):
            both = f"{digits.replace(',', '.')} or {digits.replace(',', '')}"
            raise InputError(f"the comma in '{digits}' can be read in two ways", fix=f"Write {both}.")
        value = float(digits.replace(",", "."))
        if unit and dimension:
            value = to_si(value, unit, dimension)
    else:
        value = float(text)
    if not math.isfinite(value):
        raise InputError(f"'{text}' is not a finite number", fix="Give an ordinary number.")
    return value
