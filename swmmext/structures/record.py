"""A structure's series in bounded memory, with peaks and integrals exact to the step."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from swmmext.arrays import Array
from swmmext.structures.result import StructureResult
from swmmext.units import ModelUnits

MOST_POINTS = 4000
EMPTY_SHARE = 0.01
SHORT_STEP = 2.0  # s: a structure follows whatever happens in such a step


def with_unit(value: float, unit: str, units: ModelUnits | None) -> str:
    """An SI value as the model's tables show it, such as "12.5 ft3"."""
    label, factor = units.shown(unit) if units else (unit, 1.0)
    return f"{float(f'{value / factor:.4g}'):.12g} {label}"


class Jump(NamedTuple):
    """By how much a series changed in one routing step, that step's length, and the time."""

    change: float
    length: float
    time: float


class Record:
    """The values of a structure's series. Its peaks and integrals use every sample.

    Args:
        units: The name and the SI unit of each series.
        model_units: The units for warnings. The default is SI.
        stepped: Whether each sample is one routing step, and not a point of an exact solution.
    """

    def __init__(
        self, units: Mapping[str, str], model_units: ModelUnits | None = None, stepped: bool = True
    ) -> None:
        self.units, self._model_units, self._stepped = dict(units), model_units, stepped
        width = len(self.units)
        self._column = {name: column for column, name in enumerate(self.units)}
        self._rows = np.empty((0, width + 1))
        self._slot = 0.0
        self._peak = np.full(width, -np.inf)
        self._peak_time = np.zeros(width)
        self._lowest = np.full(width, np.inf)
        self._fall_time = np.full(width, np.nan)
        self._above = np.zeros(width)
        self._below = np.zeros(width)
        self._jumps, self._last_step = np.zeros((len(Jump._fields), width)), 0.0

    def extend(self, block: Array) -> None:
        """Add samples that follow the earlier ones.

        Args:
            block: Rows of a time and one value for each series.
        """
        if not len(block):
            return
        joined = np.concatenate([self._rows[-1:], block])
        steps = np.diff(joined[:, 0])[:, None]
        volumes = steps * 0.5 * (joined[1:, 1:] + joined[:-1, 1:])
        self._above += np.maximum(volumes, 0.0).sum(axis=0)
        self._below -= np.minimum(volumes, 0.0).sum(axis=0)
        if self._stepped and len(steps):
            self._follow_jumps(joined, steps[:, 0])
        self._follow_extremes(block[:, 0], block[:, 1:])
        self._rows = np.concatenate([self._rows, block])
        if len(self._rows) > 4 * MOST_POINTS:  # thinning costs less in bulk
            self._thin()

    def peak(self, name: str) -> float:
        """Return the largest value of a series.

        Args:
            name: The name of the series.

        Returns:
            The value, in SI.
        """
        return float(self._peak[self._column[name]])

    def peak_time(self, name: str) -> float:
        """Return the time at which a series first reached its peak.

        Args:
            name: The name of the series.

        Returns:
            Seconds from the start.
        """
        return float(self._peak_time[self._column[name]])

    def lowest(self, name: str) -> float:
        """Return the smallest value of a series.

        Args:
            name: The name of the series.

        Returns:
            The value, in SI.
        """
        return float(self._lowest[self._column[name]])

    def first(self, name: str) -> float:
        """Return the value of a series at the start.

        Args:
            name: The name of the series.

        Returns:
            The value, in SI.
        """
        return float(self._rows[0, self._column[name] + 1])

    def last(self, name: str) -> float:
        """Return the value of a series at the end.

        Args:
            name: The name of the series.

        Returns:
            The value, in SI.
        """
        return float(self._rows[-1, self._column[name] + 1])

    def total(self, name: str) -> float:
        """Integrate a series over time.

        Args:
            name: The name of the series.

        Returns:
            The integral. For a flow, it is the net volume.
        """
        return self.forward(name) - self.backward(name)

    def forward(self, name: str) -> float:
        """Integrate the positive part of a series.

        Args:
            name: The name of the series.

        Returns:
            The integral. For a flow, it is the forward volume.
        """
        return float(self._above[self._column[name]])

    def backward(self, name: str) -> float:
        """Integrate the negative part of a series.

        Args:
            name: The name of the series.

        Returns:
            The integral, as a positive number.
        """
        return float(self._below[self._column[name]])

    def time_to_fall(self, name: str) -> float | None:
        """Return the time from the peak until 1% of it is left.

        Args:
            name: The name of the series.

        Returns:
            Seconds, or None if the run ends first.
        """
        fallen = self._fall_time[self._column[name]]
        return None if np.isnan(fallen) else float(fallen) - self.peak_time(name)

    def largest_jump(self, name: str) -> Jump:
        """Find the change in one long routing step that has the largest product of change and step.

        Args:
            name: The name of the series.

        Returns:
            The `change`, the step's `length` and the `time`.
        """
        return Jump(*self._jumps[:, self._column[name]].tolist())

    def shown(self, value: float, unit: str) -> str:
        """Format a value for a warning.

        Args:
            value: The value, in SI.
            unit: Its SI unit.

        Returns:
            The value with its unit, in the model's units.
        """
        return with_unit(value, unit, self._model_units)

    def result(self, structure_type: str) -> StructureResult:
        """Start a result to which the structure adds its figures.

        Args:
            structure_type: The structure's type.

        Returns:
            A result with the series and no figures.
        """
        if len(self._rows) > MOST_POINTS:
            self._thin()
        series = {
            name: (unit, self._rows[:, self._column[name] + 1].copy()) for name, unit in self.units.items()
        }
        return StructureResult(structure_type, time=self._rows[:, 0].copy(), series=series)

    def _follow_jumps(self, rows: Array, steps: Array) -> None:
        # SWMM reads a node's own inflow at the start of a step, so that change shows one step late.
        lengths = np.maximum(steps, np.r_[self._last_step, steps[:-1]])
        lengths[lengths <= SHORT_STEP + 1e-3] = 0.0
        changes, self._last_step = np.abs(np.diff(rows[:, 1:], axis=0)), float(steps[-1])
        at = (changes * lengths[:, None]).argmax(axis=0)
        found = np.array([changes[at, np.arange(len(at))], lengths[at], rows[at + 1, 0]])
        larger = found[0] * found[1] > self._jumps[0] * self._jumps[1]
        self._jumps[:, larger] = found[:, larger]

    def _follow_extremes(self, time: Array, values: Array) -> None:
        self._lowest = np.minimum(self._lowest, values.min(axis=0))
        peaks = values.max(axis=0)
        higher = peaks > self._peak
        self._peak[higher] = peaks[higher]
        self._peak_time[higher] = time[values.argmax(axis=0)][higher]
        self._fall_time[higher] = np.nan
        fallen = (values <= EMPTY_SHARE * self._peak) & (time[:, None] >= self._peak_time)
        first_seen = np.isnan(self._fall_time) & fallen.any(axis=0)
        self._fall_time[first_seen] = time[fallen.argmax(axis=0)][first_seen]

    def _thin(self) -> None:
        """Keep, of equal slots of time, the rows that hold each series' highest and lowest value.

        Slots only ever double, so that old and new samples end up equally dense.
        """
        rows = self._rows
        time = rows[:, 0] - rows[0, 0]
        self._slot = self._slot or float(time[-1]) / MOST_POINTS or 1.0
        while True:
            slots = (time // self._slot).astype(np.intp)
            opens = np.diff(slots, prepend=-1) > 0
            starts, slot_of = np.flatnonzero(opens), np.cumsum(opens) - 1
            order = np.arange(len(rows))[:, None]
            keep = np.zeros(len(rows), dtype=bool)
            keep[[0, -1]] = True
            for extreme in (np.maximum, np.minimum):
                reached = rows[:, 1:] == extreme.reduceat(rows[:, 1:], starts)[slot_of]
                keep[np.minimum.reduceat(np.where(reached, order, len(rows)), starts)] = True
            rows, time = rows[keep], time[keep]
            if len(rows) <= MOST_POINTS or len(starts) == 1:
                break
            self._slot *= 2.0
        self._rows = rows
