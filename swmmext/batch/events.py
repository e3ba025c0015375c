"""A study's events, each with its model, its window and the readings within that."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cache
from pathlib import Path

import numpy as np

from swmmext.batch.measurements.gauges import FEWEST_READINGS, Gauge, read_gauge
from swmmext.batch.model_rain import model_rain
from swmmext.errors import InputError, some
from swmmext.formatting import counted
from swmmext.inp.document import InpFile
from swmmext.inp.network import Network, read_network
from swmmext.inp.period import Period, read_period
from swmmext.messages import notify
from swmmext.study import Study
from swmmext.study.batch import Event, StormSearch
from swmmext.units import IN_RAIN_DEPTH

_GAP_POINTS = 200  # across a window with hardly any readings
_Labels = dict[str, list[tuple[str, int]]]  # the gauges of one name: the kind of place, and the count there


@dataclass(frozen=True)
class ResolvedEvent:
    name: str
    role: str
    model: Path
    network: Network
    period: Period
    gauges: tuple[Gauge, ...]
    window: tuple[float, float] | None = None  # seconds after the model's start

    @property
    def inp(self) -> InpFile:
        return self.network.inp


def read_events(study: Study) -> list[ResolvedEvent]:
    networks = cache(lambda model: read_network(study.read_model(model)))
    labels: _Labels = {}
    events = [
        each
        for index, event in enumerate(study.events or (Event(),))
        for each in _resolved(study, event, index, networks, labels)
    ]
    names = [event.name.casefold() for event in events]
    return [
        replace(event, name=f"{event.name}-{index}") if names.count(event.name.casefold()) > 1 else event
        for index, event in enumerate(events, 1)
    ]


def _resolved(
    study: Study, event: Event, index: int, networks: Callable[[Path], Network], labels: _Labels
) -> list[ResolvedEvent]:
    model, place = event.model or study.model, study.place("events", index)
    network, gauges = networks(model), list[Gauge]()
    period = read_period(network.inp)
    for number, series in enumerate(event.observed):
        series = series.model_copy(update={"encoding": series.encoding or study.encoding})
        own = study.place("events", index, "observed", number)
        gauge = read_gauge(series, network, period, event.warmup, own, study.structures)
        gauges.append(_labelled(gauge, gauges, labels))
    name = event.name or (_dated(event.start) if event.start else model.stem)
    whole = ResolvedEvent(name, event.role, model, network, period, tuple(gauges))
    if not (event.start or event.end or event.storms):
        return [replace(whole, gauges=tuple(_with_gaps(g, period, g.times[0], g.times[-1]) for g in gauges))]
    first = max(
        period.first_report, event.warmup, (event.start - period.start).total_seconds() if event.start else 0
    )
    last = min(period.last_report, (event.end - period.start).total_seconds() if event.end else np.inf)
    if last <= first:
        span = f"{period.moment(period.first_report)} to {period.moment(period.last_report)}"
        fix = "Check `start`, `end` and `warmup`."
        raise InputError(f"the window lies outside the model's reported time, {span}", place, fix)
    if event.storms:
        return _found_storms(whole, event.name, event.storms, (first, last), place)
    cut = _in_window(whole, first, last)
    if lacking := {gauge.label for gauge in gauges} - {gauge.label for gauge in cut.gauges}:
        cause = (
            f"{some(sorted(lacking))} has fewer than {FEWEST_READINGS} readings from {period.moment(first)} "
            f"to {period.moment(last)}"
        )
        raise InputError(cause, place, "Check `start` and `end`, or leave this gauge out of the event.")
    return [cut]


def _labelled(gauge: Gauge, earlier: list[Gauge], labels: _Labels) -> Gauge:
    """One label in all events, though a node and a link may share a name, and a place have two gauges."""
    twins = sum(other.place == gauge.place for other in earlier)
    known = labels.setdefault(gauge.label, [])
    if (key := (gauge.kind, twins)) not in known:
        known.append(key)
    return replace(gauge, label=f"{gauge.label}#{rank + 1}") if (rank := known.index(key)) else gauge


def _dated(moment: datetime) -> str:
    return f"{moment:%Y-%m-%d %H:%M}"


def _in_window(event: ResolvedEvent, first: float, last: float) -> ResolvedEvent:
    cut = (gauge.within(first, last) for gauge in event.gauges)
    kept = (_with_gaps(each, event.period, first, last) for each in cut if len(each.times) >= FEWEST_READINGS)
    return replace(event, gauges=tuple(kept), window=(first, last))


def _with_gaps(gauge: Gauge, period: Period, first: float, last: float) -> Gauge:
    step = max(period.report_step, min(float(np.median(np.diff(gauge.times))), (last - first) / _GAP_POINTS))
    grid = step * np.arange(np.ceil(first / step), last // step + 1)
    before, after = (np.searchsorted(gauge.times, grid + side * 0.75 * step) for side in (-1, 1))
    return replace(gauge, gap_times=grid[before == after])


def _found_storms(
    record: ResolvedEvent, prefix: str | None, search: StormSearch, span: tuple[float, float], place: str
) -> list[ResolvedEvent]:
    if (rain := model_rain(record.inp)) is None:
        fix = "Check that it runs and uses a rain gauge, or give each storm's `start` and `end`."
        raise InputError(f"found no rain in {record.model.name}", place, fix)
    storms = [each for each in rain.storms(search.gap) if each[2] >= search.least_depth]
    storms = [each for each in storms if each[1] > span[0] and each[0] < span[1]]
    events, depths, left_out, partial = [], [], [], []
    for start, end, depth in storms:
        name = " ".join(filter(None, [prefix, _dated(record.period.moment(start))]))
        event = _in_window(record, max(start, span[0]), min(end + search.gap, span[1]))
        gauges = tuple(gauge for gauge in event.gauges if np.ptp(gauge.values))
        labels = {gauge.label for gauge in gauges}
        left_out += [f"{gauge.label} in {name}" for gauge in record.gauges if gauge.label not in labels]
        if gauges or not record.gauges:
            events.append(replace(event, name=name, gauges=gauges))
            depths.append(depth)
            partial += [name] * int(start < span[0] - record.period.report_step or end > span[1])
    if not events:
        unit, size = record.inp.units.shown(IN_RAIN_DEPTH)
        cause = f"found no storm of at least {search.least_depth / size:.3g} {unit} with readings"
        raise InputError(cause, place, "Lower `least_depth`, and check the dates of the readings.")
    for index in _held_out(depths, search.held_out):
        events[index] = replace(events[index], role="validation")
    held = sum(event.role == "validation" for event in events)
    notify(f"Found {counted(len(events), 'storm')} in {record.model.name}, with {held} for validation.")
    if partial:
        notify(f"Part of the rain of these storms is outside the scored time: {some(partial)}.")
    if left_out:
        notify(
            "These storms are not scored, since their readings are too few or never change: "
            f"{some(left_out)}."
        )
    return events


def _held_out(depths: list[float], share: float) -> Iterator[int]:
    """Spread evenly over the storms' depths, so that both roles have small and large ones."""
    count = min(max(round(share * len(depths)), share > 0), len(depths) - 1)
    by_depth = np.argsort(depths, kind="stable")
    return (int(by_depth[int((rank + 1) * len(depths) / (count + 1))]) for rank in range(count))
