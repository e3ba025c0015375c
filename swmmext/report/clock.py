"""A figure's time axis shows the time since the start, in a unit that suits the run's length."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from swmmext.arrays import Array
from swmmext.engine.outcome import Outcome
from swmmext.units import DAY, HOUR


class Clock:
    def __init__(self, outcome: Outcome) -> None:
        self.start = outcome.start
        self.unit, self.seconds = "days", DAY
        if outcome.duration <= 5 * DAY:
            self.unit, self.seconds = ("min", 60.0) if outcome.duration <= 3 * HOUR else ("h", HOUR)

    @property
    def axis(self) -> dict[str, Any]:
        return {"title": {"text": f"Time ({self.unit} after {self.start:%Y-%m-%d %H:%M})"}}

    def elapsed(self, times: NDArray[np.datetime64]) -> Array:
        return (times - np.datetime64(self.start, "s")) / np.timedelta64(1, "s") / self.seconds


def time_labels(times: NDArray[np.datetime64]) -> list[str]:
    """Dates and times, with seconds only if one of them has any."""
    whole_minutes = (times == times.astype("datetime64[m]")).all()
    texts = np.datetime_as_string(times, "m") if whole_minutes else np.datetime_as_string(times, "s")
    return [text.replace("T", " ") for text in texts.tolist()]
