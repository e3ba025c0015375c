"""Design storms and measured rain, as depths in equal intervals, which a SWMM gauge needs."""

from swmmext.rain.limits import greatest_depth
from swmmext.rain.records import Rain, RainOptions, read_rain

__all__ = ["Rain", "RainOptions", "greatest_depth", "read_rain"]
