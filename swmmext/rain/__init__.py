"""Measured rain: from a user's file to depths in equal intervals, as a SWMM gauge needs them."""

from swmmext.rain.limits import greatest_depth
from swmmext.rain.records import Rain, RainOptions, read_rain

__all__ = ["Rain", "RainOptions", "greatest_depth", "read_rain"]
