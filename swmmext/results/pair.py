"""Two runs side by side: objects matched by name, series by time."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from swmmext.arrays import Array
from swmmext.errors import InputError
from swmmext.inp.clock import routing_step
from swmmext.inp.document import fold
from swmmext.inp.names import NameIndex
from swmmext.results.noise import noise_band
from swmmext.results.output import Output
from swmmext.results.run import RunResult, variable_table
from swmmext.results.table import ResultTable, gather
from swmmext.results.variables import ObjectKind
from swmmext.units import IN_MINUTES

RUNS = ("native", "extended")
# The statistic that says most about an object, and the series that it is the peak of.
MAIN: dict[ObjectKind, tuple[str, str]] = {"node": ("peak_depth", "depth"), "link": ("peak_flow", "flow")}


@dataclass(frozen=True)
class Matching:
    """The objects of either run, and each one's position in both runs (-1 where it is absent)."""

    index: NameIndex
    positions: dict[str, NDArray[np.intp]]

    @classmethod
    def of(cls, kind: str, native: list[str], extended: list[str]) -> Matching:
        names = list({fold(name): name for name in (*native, *extended)}.values())
        positions = {}
        for run, own in zip(RUNS, (native, extended), strict=True):
            found = {fold(name): position for position, name in enumerate(own)}
            positions[run] = np.array([found.get(fold(name), -1) for name in names], dtype=np.intp)
        return cls(NameIndex(kind, names), positions)

    @property
    def in_both(self) -> NDArray[np.bool_]:
        return (self.positions["native"] >= 0) & (self.positions["extended"] >= 0)


class Pair:
    """The tables of a comparison, in SI."""

    def __init__(self, native: RunResult, extended: RunResult, nudged: RunResult | None) -> None:
        self.runs = {"native": native, "extended": extended}
        self.nudged = nudged
        self.network = extended.plan.network
        self.units = self.network.inp.units
        self.matching: dict[ObjectKind, Matching] = {
            "node": Matching.of("node", native.outcome.node_names, extended.outcome.node_names),
            "link": Matching.of("link", native.outcome.link_names, extended.outcome.link_names),
        }

    def table(self, kind: ObjectKind) -> ResultTable:
        return self.nodes if kind == "node" else self.links

    @cached_property
    def periods(self) -> dict[str, range]:
        """Each run's report periods at the times that both runs reported."""
        native, extended = (self.runs[run].output for run in RUNS)
        seconds = int((extended.time_of([0]) - native.time_of([0]))[0] / np.timedelta64(1, "s"))
        late, remainder = divmod(seconds, native.report_step)
        if native.report_step != extended.report_step or remainder:
            raise InputError("the two runs report at different times", fix="Give them the same REPORT_STEP.")
        starts = max(late, 0), max(-late, 0)
        count = max(0, min(native.periods - starts[0], extended.periods - starts[1]))
        return {run: range(start, start + count) for run, start in zip(RUNS, starts, strict=True)}

    @property
    def times(self) -> NDArray[np.datetime64]:
        periods = self.periods["native"]
        return self.runs["native"].output.time_of(np.arange(periods.start, periods.stop))

    def shift(self, kind: ObjectKind, variable: str, run: str) -> Array:
        """What to add to a run's series, in the model's units, to compare it with the other's.

        A structure may lower a node's floor, so every depth is measured from the native invert.
        """
        if (kind, variable.casefold(), run) != ("node", "depth", "extended"):
            return np.zeros(len(self.matching[kind].index.names))
        inverts = [
            gather(self.runs[name].outcome.nodes["invert"], self.matching["node"].positions[name])
            for name in RUNS
        ]
        return np.nan_to_num(inverts[1] - inverts[0]) / self.units.length

    def series(self, kind: ObjectKind, variable: str, run: str, rows: NDArray[np.intp]) -> Array:
        """[time, object] at the shared times, in the model's units; NaN where the run lacks an object."""
        positions = self.matching[kind].positions[run][rows]
        present = positions >= 0
        values = np.full((len(self.periods[run]), len(rows)), np.nan)
        start = 0
        for block in self.runs[run].output.blocks(kind, variable, positions[present], self.periods[run]):
            values[start : start + len(block), present] = block
            start += len(block)
        values += self.shift(kind, variable, run)[rows]
        return values

    @cached_property
    def nodes(self) -> ResultTable:
        sides = _Sides(self, "node")
        sides.describe("type", "invert", "rim")
        shift = self.shift("node", "depth", "extended") * self.units.length
        sides.compare("peak_depth", shift)
        sides.compare_times()
        sides.pair("peak_head")
        sides.pair("freeboard")
        for key in ("inflow_volume", "hours_surcharged", "flooded_volume"):
            sides.compare(key)
        sides.pair("hours_flooded")
        efficiency, highest = self._series_statistics("node")
        for run in RUNS:
            sides.table.add(f"reported_peak_depth_{run}", highest[run] * self.units.length, "m")
        sides.table.add("depth_nse", efficiency)
        sides.add_noise("peak_depth", relative=False)
        sides.add_noise("hours_surcharged", relative=True, least=routing_step(self.network.inp))
        sides.add_noise("flooded_volume", relative=True)
        return sides.table

    @cached_property
    def links(self) -> ResultTable:
        sides = _Sides(self, "link")
        sides.describe("type", "from_node", "to_node")
        table = sides.table
        sides.compare("peak_flow")
        native = np.where(table["peak_flow_native"] > 0, table["peak_flow_native"], np.nan)
        table.add("peak_flow_change_pct", 100 * table["peak_flow_change"] / native, "%")
        sides.compare_times()
        sides.pair("peak_velocity")
        sides.pair("peak_fill")
        sides.compare("volume")
        sides.compare("hours_surcharged")
        table.add("flow_nse", self._series_statistics("link")[0])
        table.add("equivalent_n", sides.column("equivalent_n", "extended"))
        table.add("outside_range", sides.column("outside_range", "extended"), "%")
        sides.add_noise("peak_flow", relative=True)
        return table

    def _series_statistics(self, kind: ObjectKind) -> tuple[Array, dict[str, Array]]:
        """In one pass: each object's NSE against native, and each run's highest reported value."""
        matching, variable = self.matching[kind], MAIN[kind][1]
        both, count = matching.in_both, len(self.periods["native"])
        outputs: list[Output] = [self.runs[run].output for run in RUNS]
        rows = min(output.block_rows for output in outputs)
        streams = [
            output.blocks(kind, variable, matching.positions[run][both], self.periods[run], rows)
            for run, output in zip(RUNS, outputs, strict=True)
        ]
        shift = self.shift(kind, variable, "extended")[both]
        error, total, squares = np.zeros((3, both.sum()))
        highest = np.full((len(RUNS), len(both)), np.nan)
        origin = None
        for native, extended in zip(*streams, strict=True):
            # Sums are taken from the first value, so that a steady series has exactly no variance.
            origin = native[0].astype(np.float64) if origin is None else origin
            moved = native - origin
            total += moved.sum(axis=0)
            squares += (moved**2).sum(axis=0)
            error += ((extended + shift - native) ** 2).sum(axis=0)
            highest[:, both] = np.fmax(highest[:, both], [native.max(axis=0), extended.max(axis=0) + shift])
        variation = squares - total**2 / max(count, 1)
        scores = np.full(len(both), np.nan)
        scores[both] = 1 - error / np.where(variation > 0, variation, np.nan)
        return scores, dict(zip(RUNS, highest, strict=True))


class _Sides:
    """Fills a comparison's table from the tables of its runs."""

    def __init__(self, differences: Pair, kind: ObjectKind) -> None:
        runs = differences.runs
        self._tables = {name: variable_table(run, kind) for name, run in runs.items()}
        matching = differences.matching[kind]
        self._positions = matching.positions
        # Only the nudged run's statistics are used, so its files need not be kept.
        self._nudged = differences.nudged and getattr(differences.nudged.outcome, f"{kind}s")
        self._in_both = matching.in_both
        self.table = ResultTable(kind, matching.index.names, differences.units)

    def column(self, key: str, run: str) -> Array:
        return gather(self._tables[run][key], self._positions[run])

    def describe(self, *keys: str) -> None:
        """Fixed facts, as the user's own model has them."""
        native = self._positions["native"] >= 0
        for key in keys:
            values = np.where(native, self.column(key, "native"), self.column(key, "extended"))
            self.table.add(key, values, self._tables["native"].si_units[key])
        self.table.add("runs", np.where(self._in_both, "both", np.where(native, *RUNS)))

    def pair(self, key: str) -> None:
        for run in RUNS:
            self.table.add(f"{key}_{run}", self.column(key, run), self._tables[run].si_units[key])

    def compare(self, key: str, shift: Array | float = 0.0) -> None:
        quantity = self._tables["native"].si_units[key]
        native, extended = self.column(key, "native"), self.column(key, "extended") + shift
        for suffix, values in (("native", native), ("extended", extended), ("change", extended - native)):
            self.table.add(f"{key}_{suffix}", values, quantity)

    def compare_times(self) -> None:
        self.pair("peak_time")
        delay = self.table["peak_time_extended"] - self.table["peak_time_native"]
        self.table.add("peak_time_change", delay / np.timedelta64(1, "s"), IN_MINUTES)

    def add_noise(self, key: str, *, relative: bool, least: float = 0.0) -> None:
        if self._nudged:
            statistic = self._nudged["surcharged_seconds" if key == "hours_surcharged" else key]
            native, nudged = self.column(key, "native"), gather(statistic, self._positions["native"])
            band = noise_band(native, nudged, relative=relative, least=least)
            self.table.add(f"{key}_noise", band, self._tables["native"].si_units[key])
            self.table.add(f"{key}_within_noise", np.abs(self.table[f"{key}_change"]) <= band)
