"""The settings of a description, and the [OPTIONS] that they become."""

import re
from collections.abc import Callable, Mapping
from datetime import datetime, timedelta
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, model_validator

from swmmext.declare import as_list, quantity
from swmmext.errors import InputError, suggest
from swmmext.inp.clock import seconds_at
from swmmext.inp.document import Row, section_name
from swmmext.inp.options import KEYWORDS, NUMBERS, SWITCHES, clock_text, swmm_date
from swmmext.tables.timed import Timed, moment
from swmmext.text import printable
from swmmext.units import DAY, HOUR, MODEL_UNITS, ModelUnits
from swmmext.yamlfile import as_written

from . import keywords as words
from .inp_text import SECTION_ORDER
from .keywords import Keywords

VERSION = 1
CheckName = Literal["implausible", "disconnected", "below-node", "layout"]

# Options that a description sets with a key of its own.
OPTION_KEYS = {
    "FLOW_UNITS": "flow_units",
    "FLOW_ROUTING": "routing",
    "START_DATE": "start",
    "START_TIME": "start",
    "END_DATE": "duration",
    "END_TIME": "duration",
    "ROUTING_STEP": "routing_step",
    "REPORT_STEP": "report_step",
}
_NUMBER = r"([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?"
_FORMS = {
    "a number": _NUMBER,
    "a time such as 0:05:00": rf"[0-9]+:[0-9]+(:[0-9.]+)?|{_NUMBER}",
    "a date such as 12/31/2024": r"\w+[/-][0-9]+[/-][0-9]+",
    "a day such as 12/31": r"\w+[/-][0-9]+",
    "a folder": r'[^;"\x00-\x1f]{0,250}',
}
_TIMES = "REPORT_START_TIME WET_STEP DRY_STEP RULE_STEP LENGTHENING_STEP"
_RANGES = {
    "VARIABLE_STEP": (0, 2),
    "MIN_SLOPE": (0, 99.99),
    "COMPATIBILITY": (3, 5),
    "WET_STEP": (1, 366 * DAY),
    "DRY_STEP": (1, 366 * DAY),
    "RULE_STEP": (0, 366 * DAY),
    "REPORT_START_TIME": (0, 366 * DAY),
}
OPTIONS: dict[str, Keywords | str] = {
    **dict.fromkeys(SWITCHES, words.YES_NO),
    **{name: "a number" for name in NUMBERS if name not in OPTION_KEYS},
    **dict.fromkeys(_TIMES.split(), "a time such as 0:05:00"),
    **dict.fromkeys(("SWEEP_START", "SWEEP_END"), "a day such as 12/31"),
    "REPORT_START_DATE": "a date such as 12/31/2024",
    "TEMPDIR": "a folder",
    **{name: Keywords({}, choices) for name, choices in KEYWORDS.items() if name not in OPTION_KEYS},
}


def keyword_of(choices: Keywords) -> Callable[[Any], str]:
    def convert(value: Any) -> str:
        keyword = choices.keyword(str(as_written(value)))
        if keyword is None:
            raise InputError(
                f"'{printable(str(value))}' is not known here", fix=suggest(value, choices.words.values())
            )
        return keyword

    return convert


def known_section(name: Any) -> str:
    section = section_name(str(name).strip("[] "))
    if section not in SECTION_ORDER:
        raise InputError(f"SWMM has no section [{name}]", fix=suggest(name, SECTION_ORDER))
    return section


_FlowUnits = Annotated[
    str, BeforeValidator(keyword_of(Keywords({"CMS": "CMS|m3/s", "LPS": "LPS|L/s"}, MODEL_UNITS)))
]


class ModelSettings(Timed):
    version: int = Field(default=VERSION, description="The version of the description format")
    title: str = Field(default="", description="The model's title")
    duration: float = quantity(
        unit="s",
        description="Length of the simulation, such as `2h`, `90 min` or `1:30`",
        gt=0,
        le=200 * 366 * DAY,
    )
    start: Annotated[datetime, BeforeValidator(moment)] = Field(
        default=datetime(2020, 1, 1), description="Date and time at which the simulation starts"
    )
    flow_units: _FlowUnits = Field(
        default="CMS",
        description="Flow units of the model that is written: `CMS`, `LPS`, `MLD`, `CFS`, `GPM` or `MGD`",
    )
    routing: Annotated[str, BeforeValidator(keyword_of(words.ROUTINGS))] = Field(
        default="DYNWAVE",
        description="The routing method: `dynamic` (SWMM's DYNWAVE), `kinematic`, `steady` or `none`",
    )
    routing_step: float | None = quantity(
        None,
        unit="s",
        description=(
            "The longest routing step. The default is 5 s, or the report step or the rain's interval if "
            "that is shorter"
        ),
        ge=0.001,
        le=DAY,
    )
    report_step: float = quantity(
        60.0, unit="s", description="Time between saved results", ge=1, le=366 * DAY
    )
    crs: str | None = Field(
        None,
        description=(
            "Coordinate reference system of the map, such as `EPSG:32636`. The default is that of the "
            "first GIS layer"
        ),
        max_length=20_000,
    )
    snap: float = quantity(
        0.5, unit="m", description="The largest distance between the end of a drawn line and its node", gt=0
    )
    allow: Annotated[tuple[CheckName, ...], BeforeValidator(as_list)] = Field(
        default=(), description="A list of checks that give a warning instead of an error"
    )
    verbatim_units: _FlowUnits | None = Field(
        default=None,
        description=(
            "Flow units of the numbers that are in SWMM's own units. If it is given, `flow_units` must "
            "equal it"
        ),
    )
    section_order: tuple[Annotated[str, BeforeValidator(known_section)], ...] = Field(
        default=(),
        description=(
            "Order of the sections in the file, which numbers the objects. The default is EPA SWMM's order"
        ),
    )

    @model_validator(mode="after")
    def _consistent(self) -> "ModelSettings":
        if self.duration < self.report_step and "report_step" not in self.model_fields_set:
            fix = (
                "A number with no unit is in seconds. Write it like 2h. For a run this short, set "
                "report_step."
            )
            raise InputError(f"the duration is only {self.duration:g} s", fix=fix)
        if (self.routing_step or 0) > min(self.report_step, self.duration):
            raise InputError("routing_step is longer than report_step or duration", fix="Shorten it.")
        if self.verbatim_units not in (None, self.flow_units):
            cause = (
                f"flow_units is {self.flow_units}, but the values that are in the model's units are "
                f"in {self.verbatim_units}"
            )
            raise InputError(
                cause,
                fix=(
                    "Convert the values under verbatim and options, and the geom and coefficient "
                    "columns. Then change verbatim_units."
                ),
            )
        if not 1 < self.start.year < 9000:
            raise InputError(f"the start year {self.start.year} is out of range", fix="Correct it.")
        return self

    @property
    def units(self) -> ModelUnits:
        return MODEL_UNITS[self.flow_units]


def checked_option(name: str, value: Any) -> tuple[str, str]:
    """A SWMM option and its value, as they are written to the model."""
    key, text = name.strip().upper(), str(as_written(value))
    if key in OPTION_KEYS:
        raise InputError(f"{key} is not set under options", fix=f"Use the key `{OPTION_KEYS[key]}`.")
    if key not in OPTIONS:
        raise InputError(f"SWMM has no option '{name}'", fix=suggest(key, OPTIONS))
    form = OPTIONS[key]
    if isinstance(form, Keywords):
        return key, keyword_of(form)(text)
    if not re.fullmatch(_FORMS[form], text):
        raise InputError(f"{key} is '{text[:40]}'", fix=f"Give {form}.")
    if key in _RANGES:
        least, most = _RANGES[key]
        if not least <= seconds_at(Row(Path(), 0, (key, text)), 1, HOUR if key in _TIMES else 1.0) <= most:
            raise InputError(f"{key} is {text}, out of SWMM's range", fix="See the SWMM manual.")
    return key, text


def model_options(
    settings: ModelSettings, given: Mapping[str, str], rain_step: float
) -> dict[str, str | float]:
    """Steps that were not given are chosen so that SWMM has none to shorten."""
    start, end = settings.start, settings.start + timedelta(seconds=round(settings.duration))
    routing_step = settings.routing_step or min(5, settings.report_step, settings.duration, rain_step)
    wet_step = min(max(60, routing_step), rain_step)
    return {
        "FLOW_UNITS": settings.flow_units,
        "FLOW_ROUTING": settings.routing,
        "INFILTRATION": "HORTON",
        "LINK_OFFSETS": "DEPTH",
        "START_DATE": swmm_date(start),
        "START_TIME": f"{start:%H:%M:%S}",
        "REPORT_START_DATE": swmm_date(start),
        "REPORT_START_TIME": f"{start:%H:%M:%S}",
        "END_DATE": swmm_date(end),
        "END_TIME": f"{end:%H:%M:%S}",
        "REPORT_STEP": clock_text(settings.report_step),
        "WET_STEP": clock_text(wet_step),
        "DRY_STEP": "01:00:00",
        "ROUTING_STEP": routing_step,
        "VARIABLE_STEP": 0.75,
        **given,
    }
