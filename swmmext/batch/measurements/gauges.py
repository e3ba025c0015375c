"""Measured series, placed on a model's clock and in SI."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from swmmext.arrays import Array
from swmmext.errors import InputError, suggest
from swmmext.inp.network import Network
from swmmext.inp.period import Period
from swmmext.results.series import SERIES
from swmmext.study.batch import Observed
from swmmext.tables.timeseries import Use, Window, read_series

_DIMENSIONS = {"flow": "flow", "depth": "length", "head": "length", "velocity": "velocity"}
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
    use = Use(series.variable, (_DIMENSIONS[series.variable],), series.link or series.node or "")
    readings = read_series(series, use, Window(period.start, period.last_report))
    known = readings.known()
    first = max(period.first_report, warmup)
    inside = (known.times >= first) & (known.times <= period.last_report)
    kept = known.take(inside).in_order() if inside.any() else known.take(inside)
    if len(kept.times) < _FEWEST:
        raise InputError(
            f"the readings, from {known.moment(known.times.min())} to {known.moment(known.times.max())}, "
            f"{'barely' if inside.any() else 'do not'} overlap the part of the simulation that is scored, "
            f"from {period.moment(min(first, 1e10))} to {period.moment(period.last_report)}",
            series.file,
            "Check that the file belongs to this event, and its dates, `shift` and the `warmup`.",
        )
    gauge = Gauge(
        kind, name, series.variable, kept.times, kept.si, series.weight, f"{name}.{series.variable}"
    )
    readings.notices += readings.gaps("they are left out")
    if not inside.all():
        readings.notices.append(
            f"left out {np.count_nonzero(~inside)} of its {len(inside)} readings, which are outside the "
            f"scored time, from {period.moment(first)} to {period.moment(period.last_report)}"
        )
    texts = readings.warnings
    texts += _odd_values(gauge, network, period)
    label, size = network.inp.units.shown(gauge.unit)
    if readings.unit is None:
        instead = f", not as {label}" if size != 1 else f" ({gauge.unit})"
        said = texts if size != 1 or readings.unread_words else readings.notices
        said.append(f"no unit was found, so its values are taken as SI{instead}; add `unit:`")
    if period.report_step > 2 * np.median(np.diff(gauge.times)):
        texts.append(
            f"the model reports only every {period.report_step:g} s, so it is interpolated to these "
            "readings and its peaks are cut; shorten REPORT_STEP"
        )
    if np.ptp(gauge.times) < min(np.ptp(known.times), period.last_report - first) / 2:
        texts.append("less than half of it overlaps the simulation; check its dates and time zone")
    readings.report(series.file.name)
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
