"""The one reader of time series: rain, inflows, sea levels and measurements.

A file may have a title, comments, a header in several rows or none, and a footer.

Times may be a date and time in one column or two, a date beside an hour, columns of year, month and day
(also with no header, as in `STA01 2024 6 1 12 5 0.2`), 202406011205, Excel's day numbers or Unix times.
English month names, AM and PM are understood. A time column that Excel filled past midnight is read as
Excel shows it. The clock times of a measurement lie on the day that overlaps the simulation. Rows are
sorted by time.

The unit may be in the header, under it, beside each value, in a column, or in a line such as `Units,ft`. It
may be written like m3/hr, Ml/day, flowCFS, cmH2O, 0.1 mm or mm/10min. An unknown unit is refused.

A column about the readings, such as their quality, is never chosen. A single column of values with the
header of another variable, such as "Snow depth", gives a warning. A code such as 999.99 is a gap only if it
is far outside the other readings.
"""

from swmmext.tables.timeseries.reader import read_series
from swmmext.tables.timeseries.readings import Readings
from swmmext.tables.timeseries.request import DateOrder, SeriesOptions, SeriesSource, Use, Window

__all__ = ["DateOrder", "Readings", "SeriesOptions", "SeriesSource", "Use", "Window", "read_series"]
