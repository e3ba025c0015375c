"""The `storms` of a study: each combination of their lists, and its rain."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from itertools import product
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator, ConfigDict, Field, model_validator

from swmmext.arrays import Array
from swmmext.declare import Declared, FilePath, kebab_case, quantity, snake_case, validated
from swmmext.errors import InputError, suggest
from swmmext.formatting import duration as duration_text
from swmmext.messages import notify, warn
from swmmext.rain import RainOptions, read_rain
from swmmext.rain.design import STORMS, Hyetograph, Idf, ReturnPeriod
from swmmext.rain.limits import impossible_burst
from swmmext.study.outputs import Patterns
from swmmext.study.values import given, paths_in
from swmmext.tables.timed import Timed, moment
from swmmext.tables.timeseries import SeriesSource, Window
from swmmext.units import DAY
from swmmext.yamlfile import as_written

MOST_STORMS = 10_000
_LISTS = ("gauges", "missing")  # whose own value is a list
_BRIEF = 300  # s: a bare number below this was probably meant as minutes or hours
_ANY_TIME = Window(datetime(1900, 1, 1), 300 * 365 * DAY)
Locate = Callable[..., str]


class StormSet(Declared):
    """A rain as in a description. A list under any key gives one storm for each combination."""

    model_config = ConfigDict(extra="allow")

    file: FilePath | tuple[FilePath, ...] | None = Field(
        None, description="The file of the IDF table, the pattern or the rain record"
    )
    pattern: FilePath | tuple[FilePath, ...] | None = Field(
        None, description="A file that gives the shape of an IDF storm"
    )

    @model_validator(mode="before")
    @classmethod
    def _as_plain_data(cls, data: Any) -> Any:
        if isinstance(data, str | Path):
            return {"file": data}
        return (
            {snake_case(key): _plain(value) for key, value in data.items()}
            if isinstance(data, Mapping)
            else data
        )


def _plain(value: Any) -> Any:
    """A number from YAML as an ordinary one, or as text if it is a name such as 007."""
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if not hasattr(value, "written"):
        return value
    return (
        as_written(value)
        if re.match(r"0\d", value.written)
        else int(value)
        if isinstance(value, int)
        else float(value)
    )


class _Use(Timed):
    """The keys that every type of storm has."""

    gauges: Patterns = Field(
        default=(),
        description="The gauges whose rain is replaced, by name, pattern or `tag:NAME`. By default, all "
        "gauges",
    )
    drain: float | None = quantity(
        None,
        unit="s",
        description="How long the simulation continues after the rain. By default as long as the rain, but "
        "from 3 to 24 h",
        ge=0,
        le=366 * DAY,
    )
    start: Annotated[datetime, BeforeValidator(moment)] | None = Field(
        default=None,
        description="The date and time at which the simulation starts. By default that of a dated record, or "
        "else the model's",
    )
    return_period: ReturnPeriod = Field(
        default=None, description="The return period in years, or an annual probability such as `1%`"
    )
    uplift: float = quantity(
        0.0, description="The share that is added to every intensity, such as `20%`", gt=-1, le=1
    )


class _Record(SeriesSource, RainOptions, Timed):
    duration: float | None = quantity(
        None,
        unit="s",
        description="With `start`, the length of the part of a record to use. By default, the whole record",
        gt=0,
    )


class _OwnSeries(Timed):
    form: Annotated[Literal["intensity", "volume", "cumulative"], BeforeValidator(kebab_case)] = Field(
        description="What the values are"
    )
    interval: float = quantity(unit="s", description="The time that each value covers", ge=1, le=366 * DAY)
    duration: float | None = quantity(
        None,
        unit="s",
        description="The length of the rain. It only sets the simulated period: later rain still falls. By "
        "default, the model's period is kept",
        gt=0,
    )
    series: str = Field(default="", description="The name of a time series of the model")


class _SwmmFile(_OwnSeries):
    file: FilePath
    station: str
    unit: Literal["mm", "in"]


_KINDS: dict[str, type[Declared]] = {**STORMS, "file": _Record, "series": _OwnSeries, "swmm-file": _SwmmFile}


@dataclass(frozen=True)
class Storm:
    """One storm, in SI. Its rain is in `depths`, in a `series` of the model, or in SWMM's own `file`."""

    name: str
    group: str  # storms of one group differ in duration or shape, and the worst of them counts
    use: _Use
    place: str
    duration: float | None  # of the rain; None keeps the model's own period
    interval: int = 0
    start: datetime | None = None  # of the simulation; None keeps the model's own
    starts: Array = field(default_factory=lambda: np.empty(0))  # of the wet intervals
    depths: Array = field(default_factory=lambda: np.empty(0))
    is_design: bool = False
    form: str = "intensity"
    series: str = ""
    file: Path | None = None
    file_words: tuple[str, ...] = ()  # its station and unit
    inputs: tuple[Path, ...] = ()

    @property
    def depth(self) -> float:
        return math.fsum(self.depths) if len(self.depths) else math.nan

    def key(self) -> object:
        """All that decides a run."""
        return replace(self, name="", group="", place="", inputs=())


@dataclass(frozen=True)
class DeclaredStorm:
    """One combination, checked but with no file read."""

    name: str
    group: str
    use: _Use
    rain: Any
    place: str

    def read(self) -> Storm:
        rain, use = self.rain, self.use
        storm = Storm(
            self.name, self.group, use, self.place, None, start=use.start, inputs=(*paths_in(rain),)
        )
        if isinstance(rain, _OwnSeries):
            storm = replace(storm, duration=rain.duration, interval=round(rain.interval), form=rain.form)
            if isinstance(rain, _SwmmFile):
                return replace(storm, file=rain.file, file_words=(rain.station, rain.unit.upper()))
            return replace(storm, series=rain.series)
        if isinstance(rain, Hyetograph):
            interval, intensities = rain.hyetograph()
            starts = round(rain.delay) + interval * np.arange(len(intensities), dtype=float)
            storm = replace(storm, duration=interval * len(starts), interval=interval, is_design=True)
            storm = replace(storm, starts=starts, depths=np.array(intensities) * interval)
        else:
            storm = _measured(storm, rain)
        if burst := impossible_burst(storm.starts, storm.depths, storm.interval):
            cause = (
                f"{1000 * burst[2]:.4g} mm in {duration_text(burst[1])} is more rain than was ever measured"
            )
            raise InputError(f"storm '{self.name}': {cause}", self.place, "Check its units.")
        return storm


def _measured(storm: Storm, record: _Record) -> Storm:
    """A dated record keeps its dates. `start` and `duration` choose a part of it."""
    start = storm.start
    window = Window(start, record.duration or _ANY_TIME.duration) if start else _ANY_TIME
    rain = read_rain(record, window, record, str(record.file))
    starts = rain.starts
    if rain.dated and not start:
        start = (window.start + timedelta(seconds=starts[0])).replace(minute=0, second=0)
        starts = starts - (start - window.start).total_seconds()
    used = (starts >= 0) & (starts < (record.duration or math.inf))
    if not rain.depths[used].any():
        raise InputError(
            f"storm '{storm.name}' has no rain", storm.place, "Check its `start` and `duration`."
        )
    duration = record.duration or float(starts[used][-1]) + rain.interval
    depths = rain.depths[used] * (1 + storm.use.uplift)
    return replace(
        storm, start=start, duration=duration, interval=rain.interval, starts=starts[used], depths=depths
    )


def declared_storms(sets: Mapping[str, StormSet], locate: Locate) -> list[DeclaredStorm]:
    found: dict[str, DeclaredStorm] = {}
    for name, entry in sets.items():
        values = given(entry)
        lists = {
            key: value
            for key, value in values.items()
            if isinstance(value, list | tuple) and key not in _LISTS
        }
        if not 0 < len(found) + math.prod(map(len, lists.values())) <= MOST_STORMS or not all(lists.values()):
            fix = f"Give each list at least one value, and at most {MOST_STORMS:,} storms in all."
            raise InputError(f"the lists of '{name}' give no storm, or too many", locate("storms", name), fix)
        for combination in product(*lists.values()):
            own = dict(zip(lists, combination, strict=True))
            varied = {key: value for key, value in own.items() if len(lists[key]) > 1}
            storm = _declared(
                name, values | own, varied, lambda *keys, name=name: locate("storms", name, *keys[:1])
            )
            if found.setdefault(storm.name.casefold(), storm) is not storm:
                raise InputError(f"the storm '{storm.name}' is given twice", storm.place, "Keep one.")
    return list(found.values())


def _declared(name: str, values: dict[str, Any], varied: dict[str, Any], place: Locate) -> DeclaredStorm:
    kind = kebab_case(
        str(values.pop("type", "series" if "series" in values else "file" if "file" in values else ""))
    )
    if kind not in _KINDS:
        raise InputError(
            f"storm '{name}': '{kind}' is not a type of rain", place("type"), suggest(kind, _KINDS)
        )
    use = validated(_Use, {key: values[key] for key in values if key in _Use.model_fields}, place)
    cls = _KINDS[kind]
    rain = validated(
        cls, {k: v for k, v in values.items() if k in cls.model_fields or k not in _Use.model_fields}, place
    )
    if isinstance(rain, _SwmmFile) and use.uplift:
        raise InputError(
            "a file that SWMM reads itself takes no uplift", place("uplift"), "Use `type: file`."
        )
    if isinstance(rain, Idf) and "return_period" in varied and not (rain.file or rain.m):
        fix = "Add `m`, the exponent of the return period, or give each return period a storm of its own."
        raise InputError(
            "this formula gives the same rain for every return period", place("return_period"), fix
        )
    for key in ("duration", "drain", "delay", "step"):
        if isinstance(value := values.get(key), int | float) and value:
            text = f"In the storm '{name}', a `{key}` with no unit is in seconds. Write it like 30 min."
            (warn if value < (60 if key == "step" else _BRIEF) else notify)(text)

    def word(key: str) -> str:
        value = getattr(use if key in _Use.model_fields else rain, key, kind)
        if key in ("return_period", "uplift"):
            return f"{value:g}y" if key == "return_period" else f"up{100 * value:g}"
        if key == "duration":
            return f"{value / 3600:g}h" if value % 3600 == 0 else f"{value / 60:g}min"
        if isinstance(value, Path) or key in ("shape", "type", "series", "station"):
            return value.stem if isinstance(value, Path) else value
        return key + re.sub(r"[^\w.]", "", str(varied[key]))

    group = "-".join([name, *(word(key) for key in varied if key not in ("duration", "relative_duration"))])
    if use.return_period:
        group = f"{use.return_period:g}-year" + (f" {100 * use.uplift:+g}%" if use.uplift else "")
    return DeclaredStorm("-".join([name, *map(word, varied)]), group, use, rain, place())
