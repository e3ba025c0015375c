"""A series as it was read, and the steps that every use of one shares."""

from dataclasses import dataclass, field, replace
from datetime import timedelta
from typing import Any, Self

import numpy as np

from swmmext.arrays import Array
from swmmext.errors import InputError, some
from swmmext.formatting import counted, duration
from swmmext.messages import notify, warn
from swmmext.tables.cells import Cells
from swmmext.tables.timeseries.request import Window
from swmmext.tables.timeseries.vocabulary import Service
from swmmext.units import dimension_of, factor

SAME_TIME = 1e-4  # seconds: SWMM's dates resolve no finer
_LONG_GAP = 3  # times the usual step


@dataclass
class Readings:
    """A table's rows, in its order. A value is NaN where there was no reading."""

    cells: Cells
    window: Window
    rows: Any  # their numbers in the file
    times: Array = field(default_factory=lambda: np.empty(0))  # seconds after the window's start
    values: Array = field(default_factory=lambda: np.empty(0))  # in `unit`, or SI if there is none
    lengths: Array | None = None  # seconds that each row covers, if the file gives their ends too
    unit: str | None = None
    dated: bool = False
    whole_days: bool = False  # dates with no time of day
    heading: str = ""
    time_heading: str = ""
    service: Service | None = None
    largest_bare: tuple[int, float] | None = None  # the row and value of the largest number with no unit
    unread_words: bool = False  # in the header, where no unit was found
    marks: dict[str, int] = field(default_factory=dict)  # what stood for no reading, and how often
    notices: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def place(self, index: int) -> str:
        return self.cells.place_of(int(self.rows[index]))

    def moment(self, seconds: float) -> str:
        return str(self.window.start + timedelta(seconds=round(float(seconds))))

    @property
    def size(self) -> float:
        return factor(self.unit, dimension_of(self.unit) or "") if self.unit else 1.0

    @property
    def si(self) -> Array:
        return self.values * self.size

    def take(self, index: Any) -> Self:
        """Some of the rows. They share their messages with the whole."""
        lengths = None if self.lengths is None else self.lengths[index]
        return replace(
            self, rows=self.rows[index], times=self.times[index], values=self.values[index], lengths=lengths
        )

    def gaps(self, treated: str) -> list[str]:
        """The sentence, if any, that counts the rows with no reading and says how they are `treated`."""
        if not (count := sum(self.marks.values())):
            return []
        kinds = some([f"{n} marked '{mark}'" if mark else f"{n} empty" for mark, n in self.marks.items()])
        absent = self.times[np.isnan(self.values)]
        inside = np.count_nonzero((absent >= 0) & (absent <= self.window.duration))
        return [
            f"there is no reading in {count} of its {len(self.times)} rows ({kinds}), "
            f"{inside} of them within the simulation; {treated}"
        ]

    def missing_rows(self, usual: float, longer: float, treated: str) -> list[str]:
        """The sentence, if any, that counts the steps in the window over `longer` times the `usual` one."""
        times = np.sort(self.times)
        steps = np.diff(times)
        long = (steps > longer * usual) & (times[:-1] < self.window.duration) & (times[1:] > 0)
        if not long.any():
            return []
        worst = int(np.where(long, steps, 0).argmax())
        return [
            (
                f"its rows are {duration(usual)} apart except for {counted(int(long.sum()), 'gap')}, "
                f"{treated}; the longest is {duration(steps[worst])} from {self.moment(times[worst])}"
            )
        ]

    def known(self) -> Self:
        if (absent := np.isnan(self.values)).all():
            raise InputError("every value is missing", self.cells.label, "Check the column and `missing`.")
        return self.take(~absent) if absent.any() else self

    def in_order(self) -> Self:
        """The readings by time, one for each. Two values for one time within the window are refused."""
        found = self.known()
        steps = np.diff(found.times)
        if (steps > SAME_TIME).all():
            return found
        if (steps < 0).any() and (steps > 0).any():
            back = int((steps < 0 if np.median(steps) >= 0 else steps > 0).argmax()) + 1
            self.notices.append(
                f"its rows are out of order from row {found.rows[back]}, and were sorted by time"
            )
        found = found.take(np.argsort(found.times, kind="stable"))
        repeated = np.r_[False, np.diff(found.times) <= SAME_TIME]
        inside = (found.times >= 0) & (found.times <= self.window.duration)
        if (conflict := repeated & inside & np.r_[False, np.diff(found.values) != 0]).any():
            index = int(conflict.argmax())
            cause = f"{self.moment(found.times[index])} appears twice, with different values"
            raise InputError(
                cause, found.place(index), "Keep one, or save the times with their seconds and zone."
            )
        if repeated.any():
            self.notices.append(
                f"left out {counted(int(repeated.sum()), 'row')} with the time of an earlier one"
            )
        return found.take(~repeated)

    def continuous(self) -> Self:
        """In order, for a use that draws straight lines between the readings. Gaps are warned of."""
        self.warnings += self.gaps("they are interpolated linearly")
        found = self.in_order()
        steps = np.diff(np.unique(self.times))
        usual = float(np.median(steps)) if len(steps) else 0.0
        if len(steps) >= 10 and np.mean(np.abs(steps - usual) <= 0.05 * usual) >= 0.8:
            self.warnings += self.missing_rows(usual, _LONG_GAP, "interpolated linearly")
        if self.unit is None and self.unread_words:
            self.warnings.append(
                f"no unit was found in '{self.heading}', so its values are taken as SI; add `unit:`"
            )
        elif self.unit is None:
            self.notices.append("it names no unit, so its values are taken as SI")
        return found

    def report(self, name: str) -> None:
        warn(*(f"{name}: {text}." for text in self.warnings))
        notify(*(f"{name}: {text}." for text in self.notices))
