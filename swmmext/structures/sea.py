"""The level of the sea: fixed, tidal or measured."""

import math
from datetime import datetime
from typing import Self

from pydantic import Field, model_validator

from swmmext.declare import Declared, quantity
from swmmext.errors import InputError
from swmmext.structures.stages import Stages
from swmmext.tables import Source

__all__ = ["Sea"]


class Sea(Declared):
    """What is left out is taken from the model's outfall."""

    level: float | None = quantity(None, unit="m", description="Elevation of the mean sea level")
    amplitude: float = quantity(0.0, unit="m", ge=0, le=20, description="Half the range of a sine tide")
    period: float = quantity(44712.0, unit="s", ge=60, description="Period of the tide")
    high_water: float | None = quantity(None, unit="s", description="Time of a high water from the start")
    file: Source | None = Field(None, description="Measured elevations: columns time and level")

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if self.file and self.amplitude:
            raise InputError(
                "the sea has both a tide and a measured level", fix="Remove `amplitude` or `file`."
            )
        return self

    def tide(self, time: float) -> float:
        """The height above the mean level. By default it starts at the mean, rising."""
        high_water = self.period / 4 if self.high_water is None else self.high_water
        return self.amplitude * math.cos(2 * math.pi * (time - high_water) / self.period)

    def measured(self, start: datetime | None, duration: float) -> Stages | None:
        """The file's levels, which must cover the run. Without a `start`, the run starts with them."""
        if self.file is None:
            return None
        raise NotImplementedError
