"""Measured series, placed on a model's clock and in SI."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from swmmext.arrays import Array
from swmmext.batch.measurements.loggers import read_logger
from swmmext.declare import validated
from swmmext.errors import InputError, suggest
from swmmext.inp.network import Network
from swmmext.inp.period import Period
from swmmext.messages import notify, warn
from swmmext.results.series import SERIES
from swmmext.study.batch import Observed
from swmmext.tables import Source, read_cells

_FEWEST = 3
_SPIKE = 50  # times any other value


@dataclass(frozen=True)
class Gauge:
    """The readings that are scored: those within the reported period and after the warm-up."""

    kind: Literal["node", "link"]
    name: str
    variable: str
    times: Array  # seconds after the model's start, ascending
    values: Array
    weight: float
    label: str

    @property
    def unit(self) -> str:
        """The SI unit of its values."""
        return SERIES[self.kind][self.variable if self.variable in SERIES[self.kind] else "inflow"]


def read_gauge(series: Observed, network: Network, period: Period, warmup: float, place: str) -> Gauge:
    """`place` is the series' line in the study file."""
    kind, name = _located(series, network, place)
    settings = series.model_dump(include={"file", "sheet", "encoding", "separator", "decimal"})
    cells = read_cells(validated(Source, settings, place))
    readings = read_logger(cells, series, period)
    known = np.isfinite(readings.values)
    if not known.any():
        raise InputError("every value is missing", cells.label, "Check the column and `missing`.")
    first = max(period.first_report, warmup)
    kept = np.flatnonzero(known & (readings.times >= first) & (readings.times <= period.last_report))
    kept = kept[np.argsort(readings.times[kept], kind="stable")]
    repeated = np.flatnonzero(np.diff(readings.times[kept]) == 0) + 1
    for index in repeated:
        if readings.values[kept[index]] != readings.values[kept[index - 1]]:
            cause = f"{period.moment(readings.times[kept[index]])} appears twice, with different values"
            fix = "Keep one, or save the times with their seconds."
            raise InputError(cause, cells.place(readings.rows[kept[index]]), fix)
    kept = np.delete(kept, repeated)
    if len(kept) < _FEWEST:
        span = [period.moment(np.clip(end(readings.times[known]), -1e10, 1e10)) for end in (np.min, np.max)]
        raise InputError(
            f"the readings, from {span[0]} to {span[1]}, "
            f"{'barely' if len(kept) else 'do not'} overlap the part of the simulation that is scored, "
            f"from {period.moment(min(first, 1e10))} to {period.moment(period.last_report)}",
            cells.label,
            "Check that the file belongs to this event, and its dates, `shift` and the `warmup`.",
        )
    times, values = readings.times[kept], readings.values[kept]
    gauge = Gauge(kind, name, series.variable, times, values, series.weight, f"{name}.{series.variable}")
    texts = readings.warnings + _odd_values(gauge, network, period)
    label, size = network.inp.units.shown(gauge.unit)
    if readings.unit is None and size != 1:
        texts.append(f"no unit is given, so its values are taken as SI, not as {label}; add `unit:`")
    if period.report_step > 2 * np.median(np.diff(gauge.times)):
        texts.append(
            f"the model reports only every {period.report_step:g} s, so it is interpolated to these "
            "readings and its peaks are cut; shorten REPORT_STEP"
        )
    recorded = np.ptp(readings.times[known])
    if np.ptp(gauge.times) < min(recorded, period.last_report - first) / 2:
        texts.append("less than half of it overlaps the simulation; check its dates and time zone")
    warn(*(f"{series.file.name}: {text}." for text in texts))
    notify(*(f"{series.file.name}: {text}." for text in readings.notices))
    return gauge


def _odd_values(gauge: Gauge, network: Network, period: Period) -> list[str]:
    texts = []
    sizes = np.unique(np.abs(gauge.values))
    if len(sizes) > _FEWEST and sizes[-1] > _SPIKE * sizes[-2]:
        moment = period.moment(gauge.times[np.argmax(np.abs(gauge.values))])
        texts.append(
            f"the reading at {moment} is {sizes[-1] / sizes[-2]:.0f} times any other value; "
            "if it is a logger's code, list it under `missing:`"
        )
    node = network.node(gauge.name) if gauge.variable == "head" else None
    if node is not None and gauge.values.max() < node.invert:
        texts.append(
            f"every head is below the invert of {node.name}; check the datum, or use `variable: depth`"
        )
    return texts


def _located(series: Observed, network: Network, place: str) -> tuple[Literal["node", "link"], str]:
    kind: Literal["node", "link"] = "node" if series.link is None else "link"
    name = series.link or series.node or ""
    found = network.node(name) if kind == "node" else network.link(name)
    if found is None:
        names = [each.name for each in (network.nodes if kind == "node" else network.links)]
        raise InputError(f"{network.inp.path.name} has no {kind} '{name}'", place, suggest(name, names))
    if series.variable == "velocity" and found.kind != "conduit":
        raise InputError(f"SWMM has no velocity for the {found.kind} '{name}'", place, "Use its flow.")
    return kind, found.name
