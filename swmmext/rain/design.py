"""Design storms, as intensities in m/s over equal intervals."""

import math
from functools import partial
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from swmmext.declare import FilePath, kebab_case, quantity
from swmmext.messages import notify
from swmmext.rain.idf import read_idf, years_in
from swmmext.rain.patterns import read_pattern
from swmmext.rain.plane import DesignStorm
from swmmext.rain.shapes import SHAPES, DepthCurve, chicago
from swmmext.tables import Source
from swmmext.tables.timed import Timed
from swmmext.units import DAY, HOUR

MM_PER_HOUR = 0.001 / HOUR
_HEAVIEST = 3000 * MM_PER_HOUR  # above any rain on record
_Q20_SECONDS = 1200
_MOST_INTERVALS = 100_000
_PATTERN_STEPS = (3600, 1800, 900, 600, 360, 300, 180, 120, 60, 30, 20, 15, 12, 10, 6, 5, 4, 3, 2)
_SHAPE_WORDS = {"alternating-blocks": "alternating-block", "alternating": "alternating-block"}
_SHAPE_WORDS |= dict.fromkeys(("euler", "euler2", "euler-ii", "euler-type-2", "euler-type-ii"), "euler-2")


def _in_years(value: Any) -> Any:
    """Not in EY, which a table of probabilities counts in another way."""
    known = isinstance(value, str) and value[:1].isdigit() and "EY" not in value
    return (known and years_in(value)) or value


ReturnPeriod = Annotated[Annotated[float, Field(gt=0, le=1e5)] | None, BeforeValidator(_in_years)]
_Column = Annotated[
    str | None,
    Field(description="The title of the pattern, if the table has several"),
    BeforeValidator(lambda title: None if title is None else str(title)),
]


class Hyetograph(Timed):
    delay: float = quantity(
        0.0,
        unit="s",
        description="Time from the start of the simulation to the start of the rain",
        ge=0,
        le=366 * DAY,
    )
    uplift: float = quantity(
        0.0, description="A share that is added to every intensity, such as `20%`", gt=-1, le=1
    )

    def hyetograph(self) -> tuple[int, list[float]]:
        """The interval in seconds, and the mean intensity in each."""
        interval, intensities = self._plain()
        return interval, [intensity * (1 + self.uplift) for intensity in intensities]

    def _plain(self) -> tuple[int, list[float]]:
        raise NotImplementedError


class Block(Hyetograph):
    duration: float = quantity(unit="s", description="Duration of the rain", ge=60, le=366 * DAY)
    intensity: float | None = quantity(
        None,
        unit="m/s",
        description="Intensity of the rain, such as `36 mm/h`. Give this or `depth`",
        gt=0,
        le=_HEAVIEST,
    )
    depth: float | None = quantity(None, unit="m", description="Total depth of the rain", gt=0, le=0.9)

    @model_validator(mode="after")
    def _one_measure(self) -> Self:
        if (self.intensity is None) == (self.depth is None):
            raise ValueError("give either an intensity or a depth")
        return self

    def _plain(self) -> tuple[int, list[float]]:
        seconds = round(self.duration)
        return seconds, [self.intensity or (self.depth or 0) / seconds]


class Q20(Hyetograph):
    """A block of intensity q20 (1200 s / duration)^n.

    With no duration, the rain lasts for the concentration time of a plane, by equation 18 of
    Zhuk and Pavlyshyn, times `relative_duration`.
    """

    q20: float = quantity(
        unit="m/s", description="Intensity of the 20-minute rain, such as `100 L/s/ha`", gt=0, le=_HEAVIEST
    )
    n: float = quantity(description="The exponent in i = q20 (20 min / duration)^n", gt=0, lt=1)
    duration: float | None = quantity(
        None, unit="s", description="Duration of the rain. Give this or `length`", ge=60, le=366 * DAY
    )
    length: float | None = quantity(
        None,
        unit="m",
        description=(
            "Length of a plane catchment along the flow. The rain then lasts for its time of "
            "concentration, by equation 18 of Zhuk and Pavlyshyn"
        ),
        ge=1,
        le=1e5,
    )
    slope: float = quantity(0.01, description="Slope of the plane", ge=1e-5, le=0.5)
    roughness: float = quantity(0.013, description="Manning's n of the plane", ge=0.005, le=1)
    runoff: float = quantity(0.95, description="Runoff coefficient of the plane", ge=0.01, le=1)
    relative_duration: float = quantity(
        1.0, description="Duration of the rain divided by the time of concentration", ge=1, le=100
    )

    @model_validator(mode="after")
    def _one_duration(self) -> Self:
        plane = self.model_fields_set & {"length", "slope", "roughness", "runoff", "relative_duration"}
        if plane if self.duration else self.length is None:
            raise ValueError("give either a duration, or the length (and slope ...) of the catchment")
        return self

    def _plain(self) -> tuple[int, list[float]]:
        seconds = self.duration
        if seconds is None:
            plane = {name: getattr(self, name) for name in ("q20", "n", "slope", "roughness", "runoff")}
            square = DesignStorm(**plane, area=(self.length or 0) ** 2, elongation=1.0)
            seconds = square.concentration_time * self.relative_duration
        whole = max(round(seconds), 1)
        return whole, [self.q20 * (_Q20_SECONDS / whole) ** self.n]


class _Stepped(Hyetograph):
    duration: float = quantity(unit="s", description="Duration of the rain", ge=60, le=31 * DAY)
    step: float | None = quantity(
        None,
        unit="s",
        description=(
            "The interval of the hyetograph. The default is 5 min, or less if that does not divide "
            "the duration. With a pattern file, the default follows its rows"
        ),
        ge=1,
    )

    @model_validator(mode="after")
    def _whole_steps(self) -> Self:
        if round(self.duration) % self.interval or self.duration / self.interval > _MOST_INTERVALS:
            raise ValueError(f"the duration must be a whole number of steps, at most {_MOST_INTERVALS:,}")
        return self

    @property
    def interval(self) -> int:
        usual = next(step for step in (300, 60, 1) if round(self.duration) % step == 0)
        return round(self.step or usual)

    def _patterned(self, path: Path, column: str | None, depth: float) -> tuple[int, list[float]]:
        times, fallen = read_pattern(path, column)
        seconds = times * round(self.duration)
        # Unless a step is given, one that follows the pattern's own rows.
        fitting = (step for step in _PATTERN_STEPS if round(self.duration) % step == 0)
        fine = next(
            (step for step in fitting if np.allclose((seconds / step).round() * step, seconds, atol=0.5)), 0
        )
        step = self.interval if self.step else fine or math.gcd(self.interval, 60)
        totals = np.interp(np.arange(0, round(self.duration) + 1, step), seconds, fallen)
        return step, (depth * np.diff(totals) / step).tolist()


class Pattern(_Stepped):
    """A depth, spread over the duration as in the user's own table."""

    file: FilePath = Field(description="A table of shares of the depth")
    column: _Column = None
    depth: float = quantity(unit="m", description="Total depth of the rain", gt=0, le=0.9)

    def _plain(self) -> tuple[int, list[float]]:
        return self._patterned(self.file, self.column, self.depth)


class _Curve(_Stepped):
    """The curve i = a / (t + b)^c, or i = q20 (20 min / t)^n."""

    a: float | None = quantity(
        None, description="The coefficient in i = a / (t + b)^c, for i in mm/h and t in minutes", gt=0, le=1e6
    )
    b: float = quantity(0.0, description="The time b in that formula, in minutes", ge=0, le=1e4)
    c: float | None = quantity(None, description="The exponent c in that formula", gt=0, le=2)
    q20: float | None = quantity(
        None,
        unit="m/s",
        description="Intensity of the 20-minute rain in i = q20 (20 min / t)^n, instead of `a`, `b` and `c`",
        gt=0,
        le=_HEAVIEST,
    )
    n: float | None = quantity(None, description="The exponent that goes with `q20`", gt=0, lt=1)

    def _check_curve(self) -> None:
        given = self.model_fields_set & {"a", "b", "c", "q20", "n"}
        if (given - {"b"} != {"a", "c"} and given != {"q20", "n"}) or not (
            (self.a and self.c) or (self.q20 and self.n)
        ):
            raise ValueError("give a, b and c, or else q20 and n")
        if self.c and (1 - self.c) * self.duration / 60 + self.b < 0:
            raise ValueError("with these b and c, a longer rain would have less depth; check them")

    def depth(self, seconds: float) -> float:
        """The depth of the design rain of this duration, m."""
        if seconds <= 0:
            return 0.0
        if self.q20 and self.n:
            return self.q20 * (_Q20_SECONDS / seconds) ** self.n * seconds
        return (self.a or 0) / (seconds / 60 + self.b) ** (self.c or 0) * MM_PER_HOUR * seconds


class Chicago(_Curve):
    """Every window around the peak holds the depth that the curve gives for its length."""

    duration: float = quantity(unit="s", description="Duration of the rain", ge=120, le=31 * DAY)
    peak: float = quantity(0.4, description="The share of the duration before the peak", gt=0, lt=1)

    @model_validator(mode="after")
    def _one_curve(self) -> Self:
        self._check_curve()
        return self

    def _plain(self) -> tuple[int, list[float]]:
        step = self.interval
        return step, (chicago(self.depth, round(self.duration), step, self.peak) / step).tolist()


def _shape(word: Any) -> Any:
    return _SHAPE_WORDS.get(kebab_case(word), kebab_case(word)) if isinstance(word, str) else word


class Idf(_Curve):
    """The depth of a return period and a duration, from a table or from the curve times T^m, in a shape."""

    return_period: ReturnPeriod = Field(
        default=None,
        description="The return period in years, or an annual exceedance probability such as `1%`",
    )
    file: FilePath | None = Field(
        None,
        description="A table of depths or intensities by duration and return period, instead of a formula",
    )
    sheet: str | None = Field(default=None, description="The sheet, if the file is a workbook")
    unit: str | None = Field(
        None, description="The unit of the table's values, if the table does not name it"
    )
    time_unit: str | None = Field(
        None, description="The unit of the table's durations, if the table does not name it"
    )
    m: float | None = quantity(
        None,
        description="The formula's intensity is multiplied by T^m, where T is the return period in years",
        ge=0,
        le=1,
    )
    shape: Annotated[Literal["block", "chicago", "alternating-block", "euler-2"], BeforeValidator(_shape)] = (
        Field(default="block", description="The shape of the hyetograph")
    )
    pattern: FilePath | None = Field(None, description="A table of shares of the depth, instead of `shape`")
    column: _Column = None
    peak: float | None = quantity(
        None,
        description=(
            "The share of the duration before the peak. The default is 0.4 for `chicago`, 0.5 for "
            "`alternating-block` and 0.3 for `euler-2`"
        ),
        gt=0,
        lt=1,
    )

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if self.file is None:
            self._check_curve()
        elif self.model_fields_set & {"a", "b", "c", "q20", "n", "m"}:
            raise ValueError("give either a file or a formula")
        if (self.file or self.m) and self.return_period is None:
            raise ValueError("give a return_period, in years")
        if self.pattern and "shape" in self.model_fields_set:
            raise ValueError("give either a shape or a pattern")
        if self.column and not self.pattern:
            raise ValueError("`column` chooses among the columns of a `pattern`, and there is none")
        return self

    def _plain(self) -> tuple[int, list[float]]:
        seconds, years, step = round(self.duration), self.return_period or 1.0, self.interval
        curve: DepthCurve = lambda time: self.depth(time) * years ** (self.m or 0)  # noqa: E731
        if self.file:
            table = read_idf(Source(file=self.file, sheet=self.sheet), self.unit, self.time_unit)
            if table.check(years, seconds):
                notify(f"Some depths are interpolated between the entries of {self.file.name}.")
            curve = partial(table.depth, years)
        if self.pattern:
            return self._patterned(self.pattern, self.column, curve(seconds))
        if self.shape == "block":
            return seconds, [curve(seconds) / seconds]
        spread, usual_peak = SHAPES[self.shape]
        return step, (spread(curve, seconds, step, self.peak or usual_peak) / step).tolist()


STORMS: dict[str, type[Hyetograph]] = {
    "block": Block,
    "chicago": Chicago,
    "q20": Q20,
    "idf": Idf,
    "pattern": Pattern,
}
