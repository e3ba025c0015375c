"""When a model reports."""

from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np
from numpy.typing import NDArray

from swmmext.arrays import Array
from swmmext.inp import clock
from swmmext.inp.document import InpFile


@dataclass(frozen=True)
class Period:
    """Times are seconds after `start`."""

    start: datetime
    first_report: float
    last_report: float
    report_step: float

    def moment(self, seconds: float) -> datetime:
        return self.start + timedelta(seconds=round(float(seconds)))

    def moments(self, seconds: Array) -> NDArray[np.datetime64]:
        return np.datetime64(self.start) + np.round(seconds * 1000).astype("timedelta64[ms]")


def read_period(inp: InpFile) -> Period:
    start, step = clock.start_time(inp), clock.report_step(inp)
    # SWMM counts report times from the start, and skips those before the report starts.
    first = max(-(-(clock.report_start(inp) - start).total_seconds() // step), 1) * step
    return Period(start, first, clock.duration(inp) // step * step, step)
