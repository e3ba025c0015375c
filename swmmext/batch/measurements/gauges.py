"""Measured series, placed on a model's clock and in SI."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from swmmext.arrays import Array
from swmmext.errors import InputError, suggest
from swmmext.inp.document import fold
from swmmext.inp.network import Network
from swmmext.inp.period import Period
from swmmext.results.series import SERIES
from swmmext.structures import Structure
from swmmext.study.batch import PLACE_KINDS, Observed
from swmmext.tables.timeseries import Use, Window, read_series
from swmmext.units import dimension_of

# By kind of place: what can be measured there, and its name in SWMM's output file.
_VARIABLES = {
    "node": {"flow": "inflow", "depth": "depth", "head": "depth", "volume": "volume"},
    "link": {"flow": "flow", "depth": "depth", "velocity": "velocity", "volume": "volume"},
    "subcatchment": {"runoff": "runoff", "flow": "runoff"},
}
FEWEST_READINGS = 3
_SPIKE = 50  # times any other value
_GAP, _NEIGHBOURS = 5, 3  # times the usual step; steps to each side that say what is usual there


@dataclass(frozen=True)
class Gauge:
    """The readings that are scored: those within the reported period and after the warm-up."""

    kind: str  # node, link, subcatchment or structure
    name: str
    variable: str
    times: Array  # seconds after the model's start, ascending
    values: Array
    weight: float
    label: str
    own_unit: str | None = None  # of a pollutant, or of a structure's series
    datum: float = 0.0  # the value when dry: the invert, for a head
    gap_times: Array = field(default_factory=lambda: np.empty(0))  # with no reading, but to be drawn

    @property
    def place(self) -> tuple[str, str, str]:
        return self.kind, self.name, self.variable

    @property
    def series(self) -> str:
        """Its name in the output file or in the structure's result."""
        return self.variable if self.own_unit is not None else _VARIABLES[self.kind][self.variable]

    @property
    def unit(self) -> str:
        """The SI unit of its values."""
        return SERIES[self.kind][self.series] if self.own_unit is None else self.own_unit

    @property
    def is_flow(self) -> bool:
        return self.unit == "m3/s"

    @property
    def is_level(self) -> bool:
        return self.unit == "m"

    def volume(self, flows: Array) -> Array:
        """By the trapezoidal rule along the last axis, without the gaps in the readings."""
        steps = np.diff(self.times)
        long = np.flatnonzero(steps > _GAP * np.median(steps))
        # Some loggers read less often in dry weather, and that is no gap.
        around = sliding_window_view(np.pad(steps, _NEIGHBOURS, "reflect"), 2 * _NEIGHBOURS + 1)[long]
        steps[long[steps[long] > _GAP * np.median(around, axis=1)]] = 0
        return (flows[..., 1:] + flows[..., :-1]) @ steps / 2

    def within(self, start: float, end: float) -> "Gauge":
        inside = (self.times >= start) & (self.times <= end)
        return replace(self, times=self.times[inside], values=self.values[inside])


def shown_unit(gauge: Gauge, network: Network) -> tuple[str, float]:
    """The unit in which the model gives a gauge's values, and the SI value of one such."""
    if gauge.kind != "structure" and gauge.own_unit:
        amount = network.pollutants[gauge.variable][1]
        return {1e-3: "mg/L", 1e-6: "ug/L"}.get(amount, "count/L"), amount
    return network.inp.units.shown(gauge.unit)


def read_gauge(
    series: Observed,
    network: Network,
    period: Period,
    warmup: float,
    place: str,
    structures: Mapping[str, Structure] | None = None,
) -> Gauge:
    """`place` is the series' line in the study file."""
    gauge = _located(series, network, structures or {}, place)
    if warmup >= period.last_report:
        cause = f"the warm-up lasts until after the last report time, {period.moment(period.last_report)}"
        raise InputError(cause, place, "Shorten `warmup`.")
    variable = "flow" if gauge.is_flow else gauge.variable
    use = Use(variable, (dimension_of(gauge.unit) or "ratio",), gauge.name)
    if gauge.own_unit is not None and not gauge.is_flow:  # such a column is headed by what it measures
        use = replace(use, place=variable)
    readings = read_series(series, use, Window(period.start, period.last_report))
    known = readings.known()
    first = max(period.first_report, warmup)
    inside = (known.times >= first) & (known.times <= period.last_report)
    kept = known.take(inside).in_order() if inside.any() else known.take(inside)
    if len(kept.times) < FEWEST_READINGS:
        raise InputError(
            f"the readings, from {known.moment(known.times.min())} to {known.moment(known.times.max())}, "
            f"{'barely' if inside.any() else 'do not'} overlap the part of the simulation that is scored, "
            f"from {period.moment(first)} to {period.moment(period.last_report)}",
            series.file,
            "Check that the file belongs to this event, and its dates, `shift` and the `warmup`.",
        )
    gauge = replace(gauge, times=kept.times, values=kept.si)
    readings.notices += readings.gaps("they are left out")
    if not inside.all():
        readings.notices.append(
            f"left out {np.count_nonzero(~inside)} of its {len(inside)} readings, which are outside the "
            f"scored time, from {period.moment(first)} to {period.moment(period.last_report)}"
        )
    texts = readings.warnings
    texts += _odd_values(gauge, network, period)
    label, size = shown_unit(gauge, network)
    if readings.unit is None and label.strip("-"):
        instead = f", not as {label}" if size != 1 else f" ({gauge.unit})"
        said = texts if size != 1 or readings.unread_words else readings.notices
        said.append(f"no unit was found, so its values are taken as SI{instead}; add `unit:`")
    if period.report_step > 2 * np.median(np.diff(gauge.times)):
        texts.append(
            f"the model reports only every {period.report_step:g} s, so it is interpolated to these "
            "readings and may miss peaks; shorten REPORT_STEP"
        )
    if np.ptp(gauge.times) < min(np.ptp(known.times), period.last_report - first) / 2:
        texts.append("less than half of it overlaps the simulation; check its dates and time zone")
    readings.report(series.file.name)
    return gauge


def _odd_values(gauge: Gauge, network: Network, period: Period) -> list[str]:
    texts = []
    sizes = np.unique(np.abs(gauge.values))
    if len(sizes) > FEWEST_READINGS and sizes[-1] > _SPIKE * sizes[-2]:
        moment = period.moment(gauge.times[np.argmax(np.abs(gauge.values))])
        texts.append(
            f"the reading at {moment} is {sizes[-1] / sizes[-2]:.0f} times any other value; if it is a "
            "logger's error code, list it under `missing:`"
        )
    node = network.node(gauge.name) if (gauge.kind, gauge.variable) == ("node", "head") else None
    if node is not None and gauge.values.max() < node.invert:
        texts.append(
            f"every head is below the invert of {node.name}; check the datum, or use `variable: depth`"
        )
    return texts


def _located(series: Observed, network: Network, structures: Mapping[str, Structure], place: str) -> Gauge:
    """The gauge, as yet with no readings."""

    def known(given: str, names: Iterable[str], cause: str) -> str:
        if (found := next((name for name in names if fold(name) == fold(given)), None)) is None:
            raise InputError(f"{cause} '{given}'", place, suggest(given, names))
        return found

    kind = next(kind for kind in PLACE_KINDS if getattr(series, kind) is not None)
    objects: Any = (
        network.inp.rows("SUBCATCHMENTS") if kind == "subcatchment" else getattr(network, f"{kind}s", ())
    )
    names = [*structures] if kind == "structure" else [each.name for each in objects]
    owner = "the study" if kind == "structure" else network.inp.path.name
    name = known(getattr(series, kind), names, f"{owner} has no {kind}")
    units: dict[str, str | None] = {
        pollutant: f"{unit}/m3" for pollutant, (unit, _) in network.pollutants.items()
    }
    units = dict(structures[name].series) if kind == "structure" else units | dict.fromkeys(_VARIABLES[kind])
    variable = known(series.variable, units, f"the {kind} '{name}' has no variable")
    link, node = network.link(name), network.node(name)
    if (kind, variable) == ("link", "velocity") and link and link.kind != "conduit":
        raise InputError(f"SWMM has no velocity for the {link.kind} '{name}'", place, "Use its flow.")
    datum = node.invert if node and (kind, variable) == ("node", "head") else 0.0
    none = np.empty(0)
    return Gauge(
        kind, name, variable, none, none, series.weight, f"{name}.{variable}", units[variable], datum
    )
