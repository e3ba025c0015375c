"""How far a study has come."""

import math
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass

from swmmext.formatting import duration

_LOG_SECONDS = 30.0
_SCREEN_SECONDS = 0.2


@dataclass(frozen=True)
class Progress:
    """What a `progress` function gets after each run. Printing it gives one line of text.

    Attributes:
        done: The number of finished runs.
        total: The number of planned runs. A calibration may end earlier.
        failed: How many of the finished runs failed.
        reused: How many of the finished runs came from the run store.
        objective: The name of a calibration's measure of fit.
        best: Its best value so far, or NaN.
        seconds_left: The estimated time to the end, or NaN.
    """

    done: int
    total: int
    failed: int
    reused: int
    objective: str
    best: float
    seconds_left: float

    def __str__(self) -> str:
        parts = [f"{self.done:,} of {self.total:,} runs"]
        parts += [f"{self.reused:,} from the store"] if self.reused else []
        parts += [f"{self.failed:,} failed"] if self.failed else []
        parts += [f"best {self.objective} {self.best:.4g}"] if math.isfinite(self.best) else []
        parts += [f"about {duration(math.ceil(self.seconds_left))} left"] if self.seconds_left > 0 else []
        return ", ".join(parts)


ProgressListener = bool | Callable[[Progress], object]


class ProgressCounter:
    """Counts runs, and tells a function or standard error."""

    def __init__(self, listener: ProgressListener, total: int) -> None:
        self.total, self.done, self.failed, self.reused = total, 0, 0, 0
        self.objective, self.best = "", math.nan
        self._listener = listener
        self._first_result: float | None = None
        self._shown = time.monotonic()
        self._redraws = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
        self._width = 0

    def count(self, failed: bool, reused: bool) -> None:
        self.done, self.failed, self.reused = self.done + 1, self.failed + failed, self.reused + reused
        if not reused and self._first_result is None:
            self._first_result = time.monotonic()  # so that starting the workers is not in the estimate
        self._tell(time.monotonic() - self._shown > (_SCREEN_SECONDS if self._redraws else _LOG_SECONDS))

    def finish(self) -> None:
        self.total = self.done
        self._tell(True)

    def end_line(self) -> None:
        if self._width:
            print(file=sys.stderr)
            self._width = 0

    def _tell(self, due: bool) -> None:
        timed = self.done - self.reused - 1
        pace = (time.monotonic() - self._first_result) / timed if self._first_result and timed else math.nan
        left = pace * max(self.total - self.done, 0)
        progress = Progress(self.done, self.total, self.failed, self.reused, self.objective, self.best, left)
        if callable(self._listener):
            self._listener(progress)
        elif self._listener and due:
            self._shown, line = time.monotonic(), str(progress)
            if self._redraws:
                self._width = max(self._width, len(line))
                print("\r" + line.ljust(self._width), end="", file=sys.stderr, flush=True)
            else:
                print(line, file=sys.stderr, flush=True)
