"""The one reader of time series: rain, inflows, sea levels and measurements."""

from swmmext.tables.timeseries.reader import read_series
from swmmext.tables.timeseries.readings import Readings
from swmmext.tables.timeseries.request import DateOrder, SeriesOptions, SeriesSource, Use, Window

__all__ = ["DateOrder", "Readings", "SeriesOptions", "SeriesSource", "Use", "Window", "read_series"]
