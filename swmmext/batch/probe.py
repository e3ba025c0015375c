"""What a sweep, a sensitivity analysis or a calibration keeps of each run."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import cast

import numpy as np

from swmmext.arrays import Array
from swmmext.batch.measurements.gauges import Gauge, shown_unit
from swmmext.batch.objectives import combined_scores, scores
from swmmext.errors import InputError, SimulationError, suggest
from swmmext.execution.store import Outputs, StoredRun
from swmmext.inp.names import NameIndex
from swmmext.inp.network import Network
from swmmext.inp.working_copy import Reported
from swmmext.results import RunResult
from swmmext.results.discharges import discharge_outputs, is_discharge_path
from swmmext.results.output import Kind
from swmmext.results.series import SERIES
from swmmext.results.variables import Variable, variables


@dataclass(frozen=True)
class ObjectOutput:
    """One variable of some nodes or links, such as `links.L8.peak_flow`."""

    path: str
    variable: Variable
    unit: str
    positions: tuple[int, ...]


def object_output(path: str, network: Network, place: str) -> ObjectOutput | None:
    """None for a path that names no nodes or links."""
    section, _, rest = path.partition(".")
    if (section := section.lower()) not in ("nodes", "links") or is_discharge_path(path):
        return None
    pattern, _, name = rest.rpartition(".")
    known = variables(section.removesuffix("s"))
    in_seconds = {each.seconds_name: each for each in known.values() if each.seconds_name}
    variable = (known | in_seconds).get(name := name.lower())
    if variable is None or not pattern:
        fix = suggest(name, known) if pattern else "Write it like links.L8.peak_flow."
        raise InputError(f"'{path}' is not a result", place, fix)
    names = (each.name for each in getattr(network, section))
    index = NameIndex(variable.kind, names, place, partial(network.tag, variable.kind))
    if not (positions := index.matching(pattern)):
        cause = f"none of the {section} of {network.inp.path.name} is named '{pattern}'"
        raise InputError(cause, place, suggest(pattern, index.names))
    return ObjectOutput(path, variable, "s" if name in in_seconds else variable.unit, tuple(positions))


@dataclass(frozen=True)
class BatchProbe:
    events: tuple[tuple[Gauge, ...], ...]  # the gauges of each event of this model
    outputs: tuple[ObjectOutput, ...]
    totals: tuple[Variable, ...]
    keep_series: bool  # the simulated value at each reading, and in the gaps between them
    discharges: tuple[str, ...] = ()  # paths such as outfalls.O1.volume

    def reported(self) -> Reported:
        gauges = [gauge for own in self.events for gauge in own]
        return {
            kind: [*{each.name: None for each in gauges if each.kind == kind}]
            for kind in ("node", "link", "subcatchment")
        }

    def measure(self, run: RunResult) -> StoredRun:
        measured, outcome = run.measured, run.outcome
        found = {total.name: (total.measure(measured), total.unit) for total in self.totals}
        for each in self.outputs:
            values = each.variable.measure(measured)[list(each.positions)]
            found[each.path] = each.variable.combine(values), each.unit
        for name, result in outcome.structures.items():
            for key in result.summary:
                found[f"structures.{name}.{key}"] = result.figure(key), result.units.get(key, "").strip("-")
        found |= discharge_outputs(outcome.discharges, run.plan.network, self.discharges)
        places = {each.place: each for own in self.events for each in own}
        simulated = {place: _simulated(run, gauge) for place, gauge in places.items()}
        series, scored = [np.empty(0)], []
        for gauges in self.events:
            own = [simulated[each.place] for each in gauges]
            read = [_at(gauge.times, *each, gauge, run) for gauge, each in zip(gauges, own, strict=True)]
            series += read + [
                np.interp(gauge.gap_times, *each) for gauge, each in zip(gauges, own, strict=True)
            ]
            scored.append(_finite(_scores(read, gauges)))
        return StoredRun(
            outputs=_finite(found),
            series=np.concatenate(series) if self.keep_series else np.empty(0),
            details={"scores": scored},
            warnings=[
                f"The series of structure '{gauge.name}' are thinned in this long run, and are "
                "interpolated to the readings."
                for place, gauge in places.items()
                if gauge.kind == "structure"
                and np.diff(simulated[place][0]).max(initial=0) > 2 * run.output.report_step
            ],
        )


def event_part(run: StoredRun, events: Sequence[Sequence[Gauge]], position: int) -> StoredRun:
    """The run with one event's scores and its values at the readings. Those in the gaps are a detail."""
    if not run.ok:
        return run
    first = sum(len(gauge.times) + len(gauge.gap_times) for own in events[:position] for gauge in own)
    middle = first + sum(len(gauge.times) for gauge in events[position])
    last = middle + sum(len(gauge.gap_times) for gauge in events[position])
    scored = {name: (value, unit) for name, (value, unit) in run.details["scores"][position].items()}
    details = run.details | {"in_gaps": run.series[middle:last]}
    return replace(run, outputs=run.outputs | scored, series=run.series[first:middle], details=details)


def _finite(found: Mapping[str, tuple[float, str]]) -> Outputs:
    return {
        name: (float(value) if math.isfinite(value) else None, unit) for name, (value, unit) in found.items()
    }


def _simulated(run: RunResult, gauge: Gauge) -> tuple[Array, Array]:
    """The seconds after the start, and the values in SI."""
    if gauge.kind == "structure":
        result = run.outcome.structures[gauge.name]
        if gauge.series not in result.series:
            raise InputError(
                f"the result of '{gauge.name}' has no series '{gauge.series}'",
                gauge.label,
                suggest(gauge.series, result.series),
            )
        return result.time, result.series[gauge.series][1]
    output, kind = run.output, cast(Kind, gauge.kind)
    clashes = gauge.own_unit and gauge.series in SERIES[kind]  # a pollutant that is named like a variable
    values = output.array(kind, f"pollutant {gauge.series}" if clashes else gauge.series, gauge.name)[:, 0]
    values *= shown_unit(gauge, run.plan.network)[1]
    node = run.plan.network.node(gauge.name) if kind == "node" and gauge.is_level else None
    if node and gauge.variable == "head":  # the file's own heads are too coarse high above the sea
        values += node.invert
    elif node:
        values -= run.plan.attachment.lowered.get(gauge.name, 0.0)  # from the floor that the user gave it
    if not np.isfinite(values).all():
        raise SimulationError(f"SWMM gave values that are not numbers for {gauge.label}")
    return (output.times - np.datetime64(run.outcome.start)) / np.timedelta64(1, "s"), values


def _at(wanted: Array, times: Array, values: Array, gauge: Gauge, run: RunResult) -> Array:
    # SWMM sometimes leaves out the last period.
    if not len(times) or wanted[0] < times[0] - 1 or wanted[-1] > times[-1] + run.output.report_step:
        raise SimulationError(f"the results do not cover the readings of {gauge.label}")
    return np.interp(wanted, times, values)


def _scores(series: list[Array], gauges: tuple[Gauge, ...]) -> dict[str, tuple[float, str]]:
    each = [scores(simulated, gauge) for simulated, gauge in zip(series, gauges, strict=True)]
    named = [("", combined_scores(each, gauges), gauges[0])] if gauges else []
    if len(gauges) > 1:
        named += [(f"{gauge.label}.", own, gauge) for own, gauge in zip(each, gauges, strict=True)]
    return {
        prefix + name: (value, gauge.unit if name == "rmse" else "")
        for prefix, found, gauge in named
        for name, value in found.items()
        # Gauges have their own units, and so may events: one RMSE is kept only for a single gauge.
        if name != "rmse" or prefix or len(gauges) == 1
    }
