"""Any two runs side by side. Objects are matched by name, and series by time."""

import math
import re
from collections.abc import Iterator
from functools import cached_property, reduce
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from swmmext.arrays import Array
from swmmext.errors import InputError
from swmmext.inp.clock import routing_step
from swmmext.inp.document import fold
from swmmext.inp.names import NameIndex
from swmmext.inp.network import Network, overlay
from swmmext.results.discharges import paired_table
from swmmext.results.noise import noise_band
from swmmext.results.run import RunResult, variable_table
from swmmext.results.table import ResultTable, Rows, gather
from swmmext.results.variables import ObjectKind, variables
from swmmext.units import IN_MINUTES, dimension_of, factor


class Labels(NamedTuple):
    base: str
    other: str


DEFAULT_LABELS = Labels("native", "extended")
CONTROL = "control"
# These words already have a meaning in the places where a label goes.
_RESERVED = ("both", "change", "change_pct", "noise", "within_noise", CONTROL, "numerical", "node", "link")
# The variable that says most about an object, and the series that it is the peak of.
MAIN: dict[ObjectKind, tuple[str, str]] = {"node": ("peak_depth", "depth"), "link": ("peak_flow", "flow")}
_OF_THE_LEVEL = ("peak_depth", "peak_head", "peak_time", "freeboard")
_WITH_NOISE = {"node": ("peak_depth", "hours_surcharged", "flooded_volume"), "link": ("peak_flow",)}


class Matching:
    """The objects of either run, and the position of each one in both runs (-1 where it is absent)."""

    def __init__(self, kind: str, names: dict[str, list[str]]) -> None:
        merged = {fold(name): name for own in names.values() for name in own}
        self.index = NameIndex(kind, list(merged.values()))
        self.positions: dict[str, Rows] = {}
        for run, own in names.items():
            found = {fold(name): position for position, name in enumerate(own)}
            self.positions[run] = np.array([found.get(key, -1) for key in merged], dtype=np.intp)
        self.in_both = np.minimum(*self.positions.values()) >= 0


class Pair:
    """The differences between two runs. A change is `other` minus `base`, and tables are in SI.

    Their units and report steps may differ: `units` are the second run's.

    `nudged` is the base run with slightly more friction, which shows the numerical noise. The `labels`
    name the runs in columns, keys and text. The default ones also mean that `other` is the same model
    as `base` with laws and structures added (`is_extension`).

    `control` is the base model, solved as the structures needed it but without them. With one, a change is
    `other` minus `control`, and `control` minus `base` is shown apart as numerical. The control may be
    noisier than the base, which `nudged_control` shows.
    """

    def __init__(
        self,
        base: RunResult,
        other: RunResult,
        nudged: RunResult | None = None,
        labels: tuple[str, str] = DEFAULT_LABELS,
        control: RunResult | None = None,
        nudged_control: RunResult | None = None,
    ) -> None:
        if len(set(labels) - set(_RESERVED)) != 2 or not all(re.fullmatch(r"[\w .+-]+", s) for s in labels):
            fix = f"Use two different names of letters, digits and _ . + -, and not: {', '.join(_RESERVED)}."
            raise InputError(f"two runs cannot have the labels {labels}", fix=fix)
        self.units = other.plan.inp.units
        self.base, self.other, self.nudged = base, other, nudged
        self.labels, self.control, self.nudged_control = Labels(*labels), control, nudged_control
        #: The suffix of the columns from which changes count.
        self.reference = CONTROL if control else self.labels.base
        self._control_tables: dict[ObjectKind, ResultTable] = {}
        self._file_positions: dict[tuple[str, int], Rows] = {}
        self.is_extension = self.labels == DEFAULT_LABELS
        self.runs = dict(zip(labels, (base, other), strict=True))
        self.matching: dict[ObjectKind, Matching] = {
            kind: Matching(
                kind, {label: getattr(run.outcome, f"{kind}_names") for label, run in self.runs.items()}
            )
            for kind in MAIN
        }

    @cached_property
    def nodes(self) -> ResultTable:
        return self._table("node")

    @cached_property
    def links(self) -> ResultTable:
        return self._table("link")

    @cached_property
    def discharges(self) -> ResultTable:
        return paired_table(
            {label: (run.outcome, run.plan.network) for label, run in self.runs.items()}, self.units
        )

    @property
    def at_report_times(self) -> bool:
        """Whether the figures come from .out files alone."""
        return self.base.outcome.at_report_times or self.other.outcome.at_report_times

    @cached_property
    def network(self) -> Network | None:
        """The objects of both runs whose connections are known, for drawing. A .out file has none."""
        drawn = [run.plan.network for run in (self.other, self.base) if run.plan.network.connected]
        return reduce(overlay, drawn) if drawn else None

    def table(self, kind: ObjectKind) -> ResultTable:
        return self.nodes if kind == "node" else self.links

    def shared(self, kind: ObjectKind, key: str) -> tuple[list[str], Array, Array]:
        """Return the objects that both runs have, and one variable of theirs in each run."""
        matching = self.matching[kind]
        rows = np.flatnonzero(matching.in_both)
        base, other = (
            run.measured.of(kind, key)[matching.positions[label][rows]] for label, run in self.runs.items()
        )
        return [matching.index.names[row] for row in rows], base, other

    def own_column(self, kind: ObjectKind, key: str, run: str) -> NDArray[Any]:
        """Return a column of one run's own table, with a row for each object of either run."""
        return gather(self._own_tables[kind][run][key], self.matching[kind].positions[run])

    @cached_property
    def periods(self) -> dict[str, range]:
        """Each run's report periods at the times that both runs reported, which are `step` apart."""
        shared = np.intersect1d(self.base.output.times, self.other.output.times, True, return_indices=True)[
            1:
        ]
        return {
            label: range(own[0], own[-1] + 1, self.step // run.output.report_step) if len(own) else range(0)
            for (label, run), own in zip(self.runs.items(), shared, strict=True)
        }

    @property
    def step(self) -> int:
        return math.lcm(self.base.output.report_step, self.other.output.report_step)

    @cached_property
    def times(self) -> NDArray[np.datetime64]:
        return self.base.output.time_of(np.array(self.periods[self.labels.base]))

    def unit(self, kind: ObjectKind, variable: str) -> str:
        """The unit of both runs' series."""
        return self.other.output.unit(kind, variable)

    def _in_file(self, kind: ObjectKind, run: RunResult) -> Rows:
        """For each object of either run, its position in a run's .out file, or -1."""
        if (key := (kind, id(run))) not in self._file_positions:
            held = {fold(name): position for position, name in enumerate(run.outcome.reported[kind])}
            names = self.matching[kind].index.names
            self._file_positions[key] = np.array([held.get(fold(name), -1) for name in names], dtype=np.intp)
        return self._file_positions[key]

    def has_series(self, kind: ObjectKind) -> NDArray[np.bool_]:
        """Mark the objects whose series one of the runs holds."""
        return np.maximum(*(self._in_file(kind, run) for run in self.runs.values())) >= 0

    def shift(self, kind: ObjectKind, variable: str, run: str) -> Array:
        """Return what to add to a run's series, in the model's units, to compare it with the other's.

        A node's floor may have been lowered, so every depth is measured from the base run's invert.
        """
        if (kind, variable.casefold(), run) != ("node", "depth", self.labels.other):
            return np.zeros(len(self.matching[kind].index.names))
        base, other = (
            gather(result.outcome.nodes["invert"], self.matching["node"].positions[label])
            for label, result in self.runs.items()
        )
        return np.nan_to_num(other - base) / self.units.length

    def blocks(
        self, kind: ObjectKind, variable: str, run: str, rows: Rows, periods: range | None = None
    ) -> Iterator[Array]:
        """Yield `series` in consecutive pieces, which cover the same times in both runs."""
        shift, periods = (
            self.shift(kind, variable, run)[rows],
            self.periods[run] if periods is None else periods,
        )
        return (block + shift for block in self._blocks(kind, variable, self.runs[run], rows, periods))

    def _blocks(
        self, kind: ObjectKind, variable: str, run: RunResult, rows: Rows, periods: range
    ) -> Iterator[Array]:
        positions, own, wanted = (
            self._in_file(kind, run)[rows],
            run.output.unit(kind, variable),
            self.unit(kind, variable),
        )
        present, dimension = positions >= 0, dimension_of(own) or ""
        scale = 1.0 if own == wanted else factor(own, dimension) / factor(wanted, dimension)
        size = min(self.base.output.block_rows, self.other.output.block_rows)
        for block in run.output.blocks(kind, variable, positions[present], periods, size):
            values = np.full((len(block), len(rows)), np.nan)
            values[:, present] = block
            yield values * scale

    def series(self, kind: ObjectKind, variable: str, run: str, rows: Rows) -> Array:
        """Return [shared time, object] in the model's units, with NaN where the run lacks an object."""
        values = np.empty((len(self.times), len(rows)))
        start = 0
        for block in self.blocks(kind, variable, run, rows):
            values[start : start + len(block)] = block
            start += len(block)
        return values

    @cached_property
    def _own_tables(self) -> dict[ObjectKind, dict[str, ResultTable]]:
        return {kind: {label: variable_table(run, kind) for label, run in self.runs.items()} for kind in MAIN}

    def _table(self, kind: ObjectKind) -> ResultTable:
        matching, labels, listed = self.matching[kind], self.labels, variables(kind)
        table = ResultTable(kind, matching.index.names, self.units)
        in_base = matching.positions[labels.base] >= 0
        for key, unit in self._own_tables[kind][labels.base].si_units.items():
            if key not in listed:  # a fact of the model, such as the type or the invert
                base, other = (self.own_column(kind, key, run) for run in labels)
                table.add(key, np.where(in_base, base, other), unit)
        table.add("runs", np.where(matching.in_both, "both", np.where(in_base, *labels)))

        for key, variable in listed.items():
            base, other = (self.own_column(kind, key, run) for run in labels)
            if variable.of_law:
                table.add(key, other, variable.unit)
                continue
            if (kind, key) == ("node", "peak_depth"):
                other = other + self.shift(kind, "depth", labels.other) * self.units.length
            for run, values in zip(labels, (base, other), strict=True):
                table.add(f"{key}_{run}", values, "" if variable.is_time else variable.unit)
            differences = {"change": other - base}
            if self.control:
                control = self._control_column(kind, key, self.control)
                table.add(f"{key}_{CONTROL}", control, "" if variable.is_time else variable.unit)
                base, differences = control, {"numerical": control - base, "change": other - control}
            for name, values in differences.items():
                if variable.is_time:
                    table.add(f"{key}_{name}", values / np.timedelta64(1, "s"), IN_MINUTES)
                else:
                    table.add(f"{key}_{name}", values, variable.unit)
            if key == "peak_flow":
                table.add(f"{key}_change_pct", 100 * (other - base) / np.where(base > 0, base, np.nan), "%")
        self._add_series_statistics(table, kind)
        if self.nudged:
            self._add_noise(table, kind, self.nudged)
        return table

    def _control_column(self, kind: ObjectKind, key: str, control: RunResult) -> NDArray[Any]:
        if kind not in self._control_tables:
            self._control_tables[kind] = variable_table(control, kind)
        # The user's objects come first in a control, in their own order.
        column = gather(self._control_tables[kind][key], self.matching[kind].positions[self.labels.base])
        if kind == "node" and key in _OF_THE_LEVEL:
            column[self._dry_outfalls] = self.own_column(kind, key, self.labels.base)[self._dry_outfalls]
        return column

    @cached_property
    def _dry_outfalls(self) -> NDArray[np.bool_]:
        """A control's pipe falls freely into these outfalls, so their own level is that of the base run."""
        indices = self.control.plan.attachment.dry_outfalls if self.control else []
        return np.isin(self.matching["node"].positions[self.labels.base], indices)

    def _add_series_statistics(self, table: ResultTable, kind: ObjectKind) -> None:
        """Add each object's NSE against the base run, and each node's highest reported depths."""
        variable, rows = MAIN[kind][1], np.arange(len(table.names))
        error, total, squares = np.zeros((3, len(rows)))
        highest = np.full((2, len(rows)), np.nan)
        origin = None
        for base, other in zip(*(self.blocks(kind, variable, run, rows) for run in self.labels), strict=True):
            # Sums are taken from the first value, so that a steady series has exactly no variance.
            origin = base[0] if origin is None else origin
            moved = base - origin
            total += moved.sum(axis=0)
            squares += (moved**2).sum(axis=0)
            error += ((other - base) ** 2).sum(axis=0)
            highest = np.fmax(highest, [base.max(axis=0), other.max(axis=0)])
        if kind == "node":
            highest[:, ~self.matching[kind].in_both] = np.nan
            for run, depths in zip(self.labels, highest, strict=True):
                table.add(f"reported_peak_depth_{run}", depths * self.units.length, "m")
            if self.control:
                both = self.matching[kind].in_both & ~self._dry_outfalls
                own = self._blocks(kind, variable, self.control, rows[both], self.periods[self.labels.base])
                highest[0, both] = reduce(np.fmax, (block.max(axis=0) for block in own), np.nan)
                table.add(f"reported_peak_depth_{CONTROL}", highest[0] * self.units.length, "m")
        variation = squares - total**2 / max(len(self.times), 1)
        table.add(f"{variable}_nse", 1 - error / np.where(variation > 0, variation, np.nan))

    def _add_noise(self, table: ResultTable, kind: ObjectKind, nudged: RunResult) -> None:
        step = max(routing_step(run.plan.inp) for run in self.runs.values())
        for key in _WITH_NOISE[kind]:
            rows, least = self.matching[kind].positions[self.labels.base], step * (key == "hours_surcharged")
            band = np.zeros(len(rows))
            for label, run in ((self.labels.base, nudged), (CONTROL, self.nudged_control)):
                if run:
                    own, again = table[f"{key}_{label}"], gather(run.measured.of(kind, key), rows)
                    if label == CONTROL and kind == "node" and key in _OF_THE_LEVEL:
                        again = np.where(self._dry_outfalls, own, again)
                    band = np.maximum(band, noise_band(own, again, relative=key != "peak_depth", least=least))
            table.add(f"{key}_noise", band, variables(kind)[key].unit)
            table.add(f"{key}_within_noise", np.abs(table[f"{key}_change"]) <= band)
