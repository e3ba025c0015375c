"""Design storms, as intensities in m/s over equal intervals."""

from itertools import pairwise
from typing import Self

from pydantic import model_validator

from swmmext.declare import quantity
from swmmext.structures.storm import DesignStorm
from swmmext.units import DAY

from ..description.columns import MM_PER_HOUR
from ..description.settings import Timed

_HEAVIEST = 3000 * MM_PER_HOUR  # above any rain on record
_Q20_SECONDS = 1200
_MOST_INTERVALS = 100_000


class Hyetograph(Timed):
    delay: float = quantity(0.0, unit="s", description="from the simulation's start", ge=0, le=366 * DAY)

    def hyetograph(self) -> tuple[int, list[float]]:
        """The interval in seconds, and the mean intensity in each."""
        raise NotImplementedError


class Block(Hyetograph):
    duration: float = quantity(unit="s", description="of the rain", ge=60, le=366 * DAY)
    intensity: float | None = quantity(None, unit="m/s", description="of the rain", gt=0, le=_HEAVIEST)
    depth: float | None = quantity(None, unit="m", description="of all the rain", gt=0, le=0.9)

    @model_validator(mode="after")
    def _one_measure(self) -> Self:
        if (self.intensity is None) == (self.depth is None):
            raise ValueError("give either an intensity or a depth")
        return self

    def hyetograph(self) -> tuple[int, list[float]]:
        seconds = round(self.duration)
        return seconds, [self.intensity or (self.depth or 0) / seconds]


class Q20(Hyetograph):
    """A block of intensity q20 (1200 s / duration)^n.

    With no duration, the rain lasts for the concentration time of a plane, by equation 18 of
    Zhuk and Pavlyshyn, times `relative_duration`.
    """

    q20: float = quantity(unit="m/s", description="intensity of the 20-minute rain", gt=0, le=_HEAVIEST)
    n: float = quantity(description="exponent of intensity against duration", gt=0, lt=1)
    duration: float | None = quantity(None, unit="s", description="of the rain", ge=60, le=366 * DAY)
    length: float | None = quantity(None, unit="m", description="of the plane, along the flow", ge=1, le=1e5)
    slope: float = quantity(0.01, description="of the plane", ge=1e-5, le=0.5)
    roughness: float = quantity(0.013, description="Manning n of the plane", ge=0.005, le=1)
    runoff: float = quantity(0.95, description="runoff coefficient", ge=0.01, le=1)
    relative_duration: float = quantity(1.0, description="duration / concentration time", ge=1, le=100)

    @model_validator(mode="after")
    def _one_duration(self) -> Self:
        plane = self.model_fields_set & {"length", "slope", "roughness", "runoff", "relative_duration"}
        if plane if self.duration else self.length is None:
            raise ValueError("give either a duration, or the length (and slope ...) of the catchment")
        return self

    def hyetograph(self) -> tuple[int, list[float]]:
        seconds = self.duration
        if seconds is None:
            plane = {name: getattr(self, name) for name in ("q20", "n", "slope", "roughness", "runoff")}
            square = DesignStorm(**plane, area=(self.length or 0) ** 2, elongation=1.0)
            seconds = square.concentration_time * self.relative_duration
        whole = max(round(seconds), 1)
        return whole, [self.q20 * (_Q20_SECONDS / whole) ** self.n]


class Chicago(Hyetograph):
    """Every window around the peak holds the depth that the curve i = a / (t + b)^c gives for its length."""

    duration: float = quantity(unit="s", description="of the rain", ge=120, le=31 * DAY)
    a: float | None = quantity(None, description="for i in mm/h and t in minutes", gt=0, le=1e6)
    b: float = quantity(0.0, description="minutes", ge=0, le=1e4)
    c: float | None = quantity(None, description="exponent", gt=0, le=2)
    q20: float | None = quantity(None, unit="m/s", description="instead of a, b, c", gt=0, le=_HEAVIEST)
    n: float | None = quantity(None, description="the exponent that goes with q20", gt=0, lt=1)
    peak: float = quantity(0.4, description="share of the duration before the peak", gt=0, lt=1)
    step: float | None = quantity(None, unit="s", description="of the hyetograph", ge=1)

    @model_validator(mode="after")
    def _one_curve(self) -> Self:
        given = self.model_fields_set & {"a", "b", "c", "q20", "n"}
        if (given - {"b"} != {"a", "c"} and given != {"q20", "n"}) or not (
            (self.a and self.c) or (self.q20 and self.n)
        ):
            raise ValueError("give a, b and c, or else q20 and n")
        if self.c and (1 - self.c) * self.duration / 60 + self.b < 0:
            raise ValueError("with these b and c, a longer rain would have less depth; check them")
        if round(self.duration) % self.interval or self.duration / self.interval > _MOST_INTERVALS:
            raise ValueError(f"the duration must be a whole number of steps, at most {_MOST_INTERVALS:,}")
        return self

    @property
    def interval(self) -> int:
        usual = next(step for step in (300, 60, 1) if round(self.duration) % step == 0)
        return round(self.step or usual)

    def depth(self, seconds: float) -> float:
        """The depth of the design rain of this duration, m."""
        if seconds <= 0:
            return 0.0
        if self.q20 and self.n:
            return self.q20 * (_Q20_SECONDS / seconds) ** self.n * seconds
        return (self.a or 0) / (seconds / 60 + self.b) ** (self.c or 0) * MM_PER_HOUR * seconds

    def hyetograph(self) -> tuple[int, list[float]]:
        duration, step, before, after = round(self.duration), self.interval, self.peak, 1 - self.peak
        from_peak = [time - before * duration for time in range(0, duration + 1, step)]
        fallen = [after * self.depth(t / after) - before * self.depth(-t / before) for t in from_peak]
        return step, [(later - earlier) / step for earlier, later in pairwise(fallen)]


STORMS: dict[str, type[Hyetograph]] = {"block": Block, "chicago": Chicago, "q20": Q20}
