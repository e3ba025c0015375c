"""Calibrates one variant of a study, and warns of what is uncertain in the result."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from swmmext.arrays import Array
from swmmext.batch.calibration.search import Optimiser, Optimum
from swmmext.batch.calibration.uncertainty import estimate_uncertainty
from swmmext.batch.events import ResolvedEvent
from swmmext.batch.experiment import Experiment, Variant
from swmmext.batch.objectives import Objective, split
from swmmext.execution.case import Case
from swmmext.execution.runner import Runner
from swmmext.execution.store import StoredRun
from swmmext.formatting import listed
from swmmext.messages import warn
from swmmext.study.batch import CalibrationSettings
from swmmext.study.parameters import ResolvedParameter

_ON_BOUND, _WHOLE_RANGE = 0.005, 0.9  # of the range
_Z95 = 1.96
_UNIT_SLIP = 10.0  # a ratio of means this large is seldom the model's fault


@dataclass(frozen=True)
class ParameterEstimate:
    parameter: ResolvedParameter
    value: float
    interval: tuple[float, float]  # 95%, within the bounds; NaN when unknown
    doubt: str  # "no effect", "not identifiable" or empty
    bound: str  # on which it ended, if any

    @property
    def is_undetermined(self) -> bool:
        low, high = map(self.parameter.share, self.interval)
        return not self.doubt and high - low > _WHOLE_RANGE

    @property
    def remark(self) -> str:
        return ", ".join(filter(None, ["not determined" if self.is_undetermined else self.doubt, self.bound]))


@dataclass(frozen=True)
class Fit:
    variant: Variant
    estimates: list[ParameterEstimate]
    correlation: Array
    before: list[StoredRun]  # for each event
    after: list[StoredRun]
    history: list[tuple[dict[str, float], float]]  # each set's values and loss
    converged: bool
    warnings: list[str]
    trials: "Evaluations"

    @property
    def values(self) -> dict[str, float]:
        return {estimate.parameter.name: estimate.value for estimate in self.estimates}


def joined(runs: Sequence[StoredRun]) -> Array | None:
    """The simulated values of several events, or None if one failed."""
    return np.concatenate([run.series for run in runs]) if all(run.ok for run in runs) else None


def simulated_values(event: ResolvedEvent, run: StoredRun) -> list[Array]:
    """For each gauge; NaN if the run failed."""
    if run.ok:
        return split(run.series, event.gauges)
    return [np.full(len(gauge.times), math.nan) for gauge in event.gauges]


class Evaluations:
    """The model as the search sees it: points of the unit cube, run on the calibration events."""

    def __init__(self, experiment: Experiment, runner: Runner, variant: int, objective: Objective) -> None:
        self.experiment, self.runner, self._variant, self._objective = experiment, runner, variant, objective
        # Halving and doubling are changes of one size, so factors are searched in their logarithm.
        self.parameters = [
            replace(parameter.acting(), log=parameter.log or (parameter.scale and parameter.low > 0))
            for parameter in experiment.variants[variant].parameters
        ]
        self.events = [i for i, event in enumerate(experiment.events) if event.role == "calibration"]
        self.losses: dict[tuple[tuple[str, float], ...], float] = {}
        self.points: list[Array] = []  # that were asked for
        self._least, self._likely = math.inf, list[Array]()

    @property
    def spent(self) -> int:
        return len(self.losses)

    def values(self, point: Array) -> dict[str, float]:
        return {
            parameter.name: parameter.at(float(share))
            for parameter, share in zip(self.parameters, point, strict=True)
        }

    def is_new(self, point: Array) -> bool:
        return tuple(self.values(point).items()) not in self.losses

    def expect(self, points: Sequence[Array]) -> None:
        self._likely = list(points)

    def run(self, points: Sequence[Array]) -> Iterator[tuple[Array | None, float]]:
        self.points += filter(self.is_new, points)
        return self.run_sets([self.values(point) for point in points])

    def series(self, points: Sequence[Array]) -> Iterator[Array | None]:
        """As `run`, but no part of the search."""
        self.ensure(sets := [self.values(point) for point in points], self.events)
        return (joined(self.runs(values, self.events)) for values in sets)

    def run_sets(self, sets: Sequence[dict[str, float]]) -> Iterator[tuple[Array | None, float]]:
        self.ensure(sets, self.events)
        for values in sets:  # read back one at a time, so that memory does not grow with a population
            series, key = joined(self.runs(values, self.events)), tuple(values.items())
            if key not in self.losses:
                self.losses[key] = self._objective.loss(series)
                self._least = min(self._least, self.losses[key])
                self.runner.counter.best = self._objective.score(self._least)
            yield series, self.losses[key]

    def ensure(self, sets: Sequence[dict[str, float]], events: Sequence[int]) -> None:
        likely = (
            Case((self._variant, at), self.values(point)) for point in self._likely for at in self.events
        )
        self.runner.run(
            (Case((self._variant, at), values) for values in sets for at in events), likely=likely
        )

    def runs(self, values: dict[str, float], events: Sequence[int]) -> list[StoredRun]:
        return [
            self.experiment.own_part(self.runner.stored(Case((self._variant, event), values)), event)
            for event in events
        ]


def fit(
    experiment: Experiment, runner: Runner, index: int, objective: Objective, settings: CalibrationSettings
) -> Fit | None:
    """None if no parameter set could be scored."""
    variant, trials = experiment.variants[index], Evaluations(experiment, runner, index, objective)
    every_event = range(len(experiment.events))
    start = np.array([parameter.share(parameter.start) for parameter in trials.parameters])
    first = trials.values(start)
    as_it_is = (
        first if all(first[parameter.name] == parameter.current for parameter in trials.parameters) else {}
    )
    optimiser = Optimiser(trials, objective, start, settings.budget, settings.step, settings.seed)
    trials.expect(optimiser.opening() if trials.parameters and settings.method == "local" else [])
    trials.ensure([as_it_is], every_event)
    ((_, loss_before),) = trials.run_sets([as_it_is])
    before = trials.runs(as_it_is, every_event)
    _check_magnitudes(experiment, before)
    found = Optimum(start, loss_before, None, erratic=False, converged=True)
    if trials.parameters:
        found = optimiser.run(settings.method)
    trials.expect([])
    if math.isinf(found.loss):
        return None
    best = trials.values(found.point)
    trials.ensure([best], every_event)
    after = trials.runs(best, every_event)
    series = joined([after[event] for event in trials.events])
    assert series is not None
    estimates, correlation, warnings = _estimates(trials.parameters, found, objective, series, settings.seed)
    if not found.converged:
        warnings.append(
            "The calibration did not converge within its budget. A larger budget may give a better fit. "
            "Use the same output folder to reuse the finished runs."
        )
    if found.loss > loss_before:
        warnings.append(
            "The model fitted better before the calibration. Its own values may lie outside the ranges, or "
            "differ between the objects of one parameter. Check each `range` and `start`."
        )
    history = [(dict(values), loss) for values, loss in trials.losses.items()]
    return Fit(variant, estimates, correlation, before, after, history, found.converged, warnings, trials)


def _check_magnitudes(experiment: Experiment, runs: Sequence[StoredRun]) -> None:
    for event, run in zip(experiment.events, runs, strict=True):
        for gauge, simulated in (
            zip(event.gauges, split(run.series, event.gauges), strict=True) if run.ok else ()
        ):
            low, high = sorted((np.abs(simulated).mean(), np.abs(gauge.values).mean()))
            if high > _UNIT_SLIP * low:
                warn(
                    f"{gauge.label} in {event.name}: the readings and the model differ in size by more than "
                    f"{_UNIT_SLIP:g} times. Check the unit, the datum and the place."
                )


def _estimates(
    parameters: Sequence[ResolvedParameter], found: Optimum, objective: Objective, series: Array, seed: int
) -> tuple[list[ParameterEstimate], Array, list[str]]:
    warnings: list[str] = []
    errors, correlation = (
        np.full(len(parameters), math.nan),
        np.full((len(parameters), len(parameters)), math.nan),
    )
    remarks: list[list[str]] = [[] for _ in parameters]
    if found.erratic:
        warnings.append(
            "Near the result, very small changes of the parameters make the fit jump. The search may have "
            "stopped too early, and no uncertainty can be given. Try a `warmup`, or a shorter routing step."
        )
    elif found.slopes is not None:
        acting = found.slopes.above_noise
        result = estimate_uncertainty(objective, series, found.slopes.residuals * acting, seed)
        errors, correlation = result.errors, result.correlation
        for index in np.flatnonzero(~acting).tolist():
            remarks[index].append("no effect")
            idle = parameters[index]
            result_of_it = (
                "it keeps its start value."
                if found.point[index] == idle.share(idle.start)
                else "its fitted value has no meaning. The calibrated model contains that value, and may be "
                "wrong in other storms. Remove it from `parameters`, and calibrate again."
            )
            warnings.append(
                f"{idle.name} changes the fit by no more than the model's numerical noise, so {result_of_it}"
            )
        for group in result.collinear_groups:
            for index in group:
                remarks[index].append("not identifiable")
            warnings.append(
                f"The parameters {listed([parameters[i].name for i in group], 20)} are not identifiable: "
                "the others can compensate for a change in one. Remove one of them, or add a gauge or a "
                "different storm."
            )
    elif parameters:
        warnings.append(
            "The budget left no runs for the parameters' uncertainty. Raise `budget` to get intervals."
        )
    estimates = []
    for parameter, share, error, remark in zip(parameters, found.point, errors, remarks, strict=True):
        value = parameter.at(float(share))
        low, high = np.clip([share - _Z95 * error, share + _Z95 * error], 0, 1)
        where = ""
        if min(share, 1 - share) < _ON_BOUND and "no effect" not in remark:
            side, bound = ("lower", parameter.low) if share < 0.5 else ("upper", parameter.high)
            where = f"on its {side} bound"
            amount = f"{bound:g} {parameter.unit}".strip()
            warnings.append(
                f"{parameter.name} ended on its {side} bound, {amount}. Either the range is too narrow, or "
                "the parameter compensates for another error of the model."
            )
        estimates.append(
            ParameterEstimate(
                parameter,
                value,
                (parameter.at(float(low)), parameter.at(float(high))),
                ", ".join(remark),
                where,
            )
        )
    return estimates, correlation, warnings
