"""The level of the sea: fixed, tidal or measured."""

import math
from collections.abc import Callable
from datetime import datetime
from typing import Self

import numpy as np
from pydantic import Field, model_validator

from swmmext.declare import Declared, quantity
from swmmext.errors import InputError
from swmmext.structures.stages import Stages
from swmmext.tables.timeseries import DateOrder, SeriesSource, Use, Window, read_series
from swmmext.units import HOUR

WIDEST_SWING = 25.0  # m from the median: beyond it a reading is a logger's code, or in other units


class Sea(Declared):
    """What is left out is taken from the model's outfall."""

    level: float | None = quantity(
        None,
        unit="m",
        description=(
            "Elevation of the mean sea level. With a curve, a series or a file, it only replaces their "
            "mean as the datum"
        ),
    )
    amplitude: float = quantity(
        0.0, unit="m", ge=0, le=20, description="Half the range of a sine tide around `level`"
    )
    period: float = quantity(44712.0, unit="s", ge=60, description="Period of the tide")
    high_water: float | None = quantity(
        None,
        unit="s",
        description=(
            "Time from the start to a high water. By default the tide starts at the mean level, rising"
        ),
    )
    file: SeriesSource | None = Field(
        default=None,
        description=(
            "A time series of measured elevations, with the columns `time` and `level`. It must cover "
            "the whole run. It takes the keys of a series, as in `{file: gauge.csv, unit: cm}`"
        ),
    )
    date_order: DateOrder = Field(default=None, description="The order of the file's dates")

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if self.file and self.amplitude:
            raise InputError(
                "the sea has both a tide and a measured level", fix="Remove `amplitude` or `file`."
            )
        return self

    def tide_function(self) -> Callable[[float], float]:
        """The height above the mean level, by seconds. By default it starts at the mean, rising."""
        high_water = self.period / 4 if self.high_water is None else self.high_water
        amplitude, pace, cos = self.amplitude, 2 * math.pi / self.period, math.cos
        return lambda seconds: amplitude * cos(pace * (seconds - high_water))

    def measured(self, start: datetime | None, duration: float) -> Stages | None:
        """The file's levels, which must cover the run. Without a `start`, the run starts with them."""
        if self.file is None:
            return None
        # With no start, any date will do, as long as every record falls into the span.
        window = Window(start, duration) if start else Window(datetime(1980, 1, 1), math.inf)
        source = self.file.model_copy(update={"date_order": self.file.date_order or self.date_order})
        readings = read_series(source, Use("head", ("length",), clocks="either"), window).continuous()
        times, levels = readings.times, readings.si
        if len(times) < 2:
            raise InputError(
                "it has fewer than two sea levels", source.file, "Give the columns time and level."
            )
        if (wild := np.abs(levels - np.median(levels)) > WIDEST_SWING).any():
            row = int(wild.argmax())
            cause = f"a sea level of {levels[row]:g} m is far from the others"
            raise InputError(cause, readings.place(row), "List it under `missing:`, or give the `unit:`.")
        times = times - (times[0] if start is None else 0.0)
        if times[0] > 0 or times[-1] < duration:
            raise InputError(
                f"its levels go from {times[0] / HOUR:.6g} h to {times[-1] / HOUR:.6g} h after the start, "
                f"and the run lasts {duration / HOUR:.6g} h",
                source.file,
                "Give levels for the whole run. Plain times are seconds, unless the header is like "
                "'time, h'.",
            )
        readings.report(str(source.file))
        return Stages(times, levels, duration)
