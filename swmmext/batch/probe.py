"""What a sweep, a sensitivity analysis or a calibration keeps of each run."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from swmmext.arrays import Array
from swmmext.batch.measurements.gauges import Gauge
from swmmext.batch.objectives import combined_scores, scores
from swmmext.errors import InputError, SimulationError, suggest
from swmmext.execution.store import Outputs, StoredRun
from swmmext.inp.names import NameIndex
from swmmext.inp.network import Network
from swmmext.inp.working_copy import Reported
from swmmext.results import RunResult
from swmmext.results.discharges import discharge_outputs, is_discharge_path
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
    gauges: tuple[Gauge, ...]
    outputs: tuple[ObjectOutput, ...]
    totals: tuple[Variable, ...]
    keep_series: bool  # the simulated value at each reading
    discharges: tuple[str, ...] = ()  # paths such as outfalls.O1.volume

    def reported(self) -> Reported:
        return {kind: [each.name for each in self.gauges if each.kind == kind] for kind in ("node", "link")}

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
        series = _at_readings(run, self.gauges)
        found |= _scores(series, self.gauges)
        outputs: Outputs = {
            name: (float(value) if math.isfinite(value) else None, unit)
            for name, (value, unit) in found.items()
        }
        return StoredRun(outputs=outputs, series=np.concatenate(series) if self.keep_series else np.empty(0))


def _at_readings(run: RunResult, gauges: tuple[Gauge, ...]) -> list[Array]:
    """Each gauge's simulated values in SI, interpolated to the times of its readings."""
    if not gauges:
        return []
    outcome, plan, output = run.outcome, run.plan, run.output
    times = (output.times - np.datetime64(outcome.start)) / np.timedelta64(1, "s")
    series = []
    for gauge in gauges:
        # SWMM sometimes leaves out the last period.
        if (
            not len(times)
            or gauge.times[0] < times[0] - 1
            or gauge.times[-1] > times[-1] + output.report_step
        ):
            raise SimulationError(f"the results do not cover the readings of {gauge.label}")
        node = plan.network.node(gauge.name) if gauge.kind == "node" else None
        # The file holds heads in single precision, which is too coarse high above the sea.
        variable = gauge.variable if node is None else "inflow" if gauge.variable == "flow" else "depth"
        values = output.array(gauge.kind, variable, gauge.name)[:, 0] * plan.inp.units.shown(gauge.unit)[1]
        if node is not None and gauge.variable == "head":
            values += node.invert
        elif node is not None and variable == "depth":
            values -= plan.attachment.lowered.get(gauge.name, 0.0)  # from the floor that the user gave it
        if not np.isfinite(values).all():
            raise SimulationError(f"SWMM gave values that are not numbers for {gauge.label}")
        series.append(np.interp(gauge.times, times, values))
    return series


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
