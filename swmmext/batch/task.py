"""One run, as a worker does it."""

import warnings
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np

from swmmext import engine
from swmmext.arrays import Array
from swmmext.batch.measurements.gauges import Gauge
from swmmext.batch.objectives import combined_scores, scores
from swmmext.batch.outputs import Outputs, Statistic, measure
from swmmext.engine.outcome import Outcome
from swmmext.errors import SimulationError, SwmmextError
from swmmext.execution.snapshot import Snapshot
from swmmext.execution.store import StoredRun
from swmmext.results.output import Output
from swmmext.study import Plan, Rule, Study, make_plan
from swmmext.study.parameters import ResolvedParameter, TunableModel, changed_study

_SI_UNITS = {"flow": "m3/s", "depth": "m", "head": "m", "velocity": "m/s"}


class Request(NamedTuple):
    variant: int
    event: int
    values: dict[str, float]


@dataclass(frozen=True)
class Setup:
    """What one law and one event add to the shipped study."""

    friction: tuple[Rule, ...] | None  # None keeps the study's own
    parameters: tuple[ResolvedParameter, ...]
    gauges: tuple[Gauge, ...]
    statistics: tuple[Statistic, ...]


@dataclass
class WorkerState:
    """Everything that a worker keeps between runs."""

    snapshot: Snapshot
    setups: dict[tuple[int, int], Setup]
    keep_series: bool
    _ready: dict[tuple[int, int], tuple[Study, TunableModel]] = field(default_factory=dict)

    def plan(self, request: Request, folder: Path) -> Plan:
        key = request.variant, request.event
        setup = self.setups[key]
        if key not in self._ready:
            study = self.snapshot.open(folder)
            if setup.friction is not None:
                study = study.with_friction(setup.friction)
            with warnings.catch_warnings(action="ignore"):  # the parent has given these
                inp = study.read_model(study.events[request.event].model if study.events else None)
            self._ready[key] = study, TunableModel(inp, setup.parameters)
        study, model = self._ready[key]
        return make_plan(
            changed_study(study, setup.parameters, request.values), model.changed(request.values)
        )


def simulate(state: WorkerState, request: Request, folder: Path) -> StoredRun:
    setup, own_names = state.setups[request.variant, request.event], state.snapshot.naming_originals
    reported = {
        kind: [gauge.name for gauge in setup.gauges if gauge.kind == kind] for kind in ("node", "link")
    }
    try:
        plan = state.plan(request, folder)
        outcome = engine.simulate(plan, folder, threads=1, report=reported)
        series = _at_readings(outcome, plan, setup, reported)
    except SwmmextError as error:
        raise type(error)(own_names(str(error))) from error
    outputs = measure(outcome, plan.network, setup.statistics) | _fit(series, setup.gauges)
    run = StoredRun(outputs=outputs, warnings=[own_names(text) for text in outcome.warnings])
    if state.keep_series:
        run.series = np.concatenate(series)
    return run


def _at_readings(outcome: Outcome, plan: Plan, setup: Setup, reported: dict[str, list[str]]) -> list[Array]:
    """Each gauge's simulated values in SI, interpolated to the times of its readings."""
    if not setup.gauges:
        return []
    output = _named_output(outcome, reported)
    times = (output.times - np.datetime64(outcome.start)) / np.timedelta64(1, "s")
    series = []
    for gauge in setup.gauges:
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


def _named_output(outcome: Outcome, reported: dict[str, list[str]]) -> Output:
    """The file holds the gauged objects, or all of a kind when one's name starts like ALL or NONE."""
    unnamed = Output(outcome.out_path)

    def held(kind: Literal["node", "link"], names: list[str]) -> list[str]:
        whole = len(unnamed.geometry(kind)["full_depth"]) == len(names)
        return [name for name in names if whole or name in reported[kind]]

    return Output(outcome.out_path, held("node", outcome.node_names), held("link", outcome.link_names))


def _fit(series: list[Array], gauges: tuple[Gauge, ...]) -> Outputs:
    each = [scores(simulated, gauge) for simulated, gauge in zip(series, gauges, strict=True)]
    named = [("", combined_scores(each, gauges), gauges[0])] if gauges else []
    if len(gauges) > 1:
        named += [(f"{gauge.label}.", own, gauge) for own, gauge in zip(each, gauges, strict=True)]
    return {
        prefix + name: (
            value if np.isfinite(value) else None,
            _SI_UNITS[gauge.variable] if name == "rmse" else "",
        )
        for prefix, found, gauge in named
        for name, value in found.items()
        # Gauges have their own units, and so may events: one RMSE is kept only for a single gauge.
        if name != "rmse" or prefix or len(gauges) == 1
    }
