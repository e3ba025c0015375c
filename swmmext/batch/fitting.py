"""Calibrates one variant of a study, and says what is doubtful about the result."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from swmmext.batch.experiment import Variant
from swmmext.batch.knobs import Knob
from swmmext.batch.objectives import Objective, split
from swmmext.batch.runner import Runner
from swmmext.batch.search import Found, Search
from swmmext.batch.store import Run
from swmmext.batch.task import Request
from swmmext.batch.uncertainty import spread
from swmmext.results.formatting import listed
from swmmext.study.batch import CalibrationSettings

Array = NDArray[np.float64]

_ON_BOUND = 0.005  # of the range
_Z95 = 1.96
_UNIT_SLIP = 10.0  # a ratio of means this large is seldom the model's fault


@dataclass(frozen=True)
class Estimate:
    knob: Knob
    value: float
    interval: tuple[float, float]  # 95%, within the bounds; NaN when unknown
    remark: str


@dataclass(frozen=True)
class Fit:
    variant: Variant
    estimates: list[Estimate]
    correlation: Array
    before: list[Run]  # for each event
    after: list[Run]
    history: list[tuple[dict[str, float], float]]  # each set's values and loss
    converged: bool
    doubts: list[str]

    @property
    def values(self) -> dict[str, float]:
        return {estimate.knob.name: estimate.value for estimate in self.estimates}


def joined(runs: Sequence[Run]) -> Array | None:
    """The simulated values of several events, or None if one failed."""
    return np.concatenate([run.series for run in runs]) if all(run.ok for run in runs) else None


class _Trials:
    """The model as the search sees it: points of the unit cube, run on the calibration events."""

    def __init__(self, runner: Runner, variant: int, objective: Objective) -> None:
        self.runner, self._variant, self._objective = runner, variant, objective
        # Halving and doubling are changes of one size, so factors are searched in their logarithm.
        self.knobs = [
            replace(knob, log=knob.log or (knob.scale and knob.low > 0))
            for knob in runner.experiment.variants[variant].knobs
        ]
        self.storms = [i for i, storm in enumerate(runner.experiment.storms) if storm.role == "calibration"]
        self.losses: dict[tuple[tuple[str, float], ...], float] = {}
        self._least = math.inf

    @property
    def spent(self) -> int:
        return len(self.losses)

    def values(self, point: Array) -> dict[str, float]:
        return {knob.name: knob.at(float(share)) for knob, share in zip(self.knobs, point, strict=True)}

    def is_new(self, point: Array) -> bool:
        return tuple(self.values(point).items()) not in self.losses

    def run(self, points: Sequence[Array]) -> Iterator[tuple[Array | None, float]]:
        return self.run_sets([self.values(point) for point in points])

    def run_sets(self, sets: Sequence[dict[str, float]]) -> Iterator[tuple[Array | None, float]]:
        self.ensure(sets, self.storms)
        for values in sets:  # read back one at a time, so that memory does not grow with a population
            series, key = joined(self.runs(values, self.storms)), tuple(values.items())
            if key not in self.losses:
                self.losses[key] = self._objective.loss(series)
                self._least = min(self._least, self.losses[key])
                self.runner.meter.best = self._objective.score(self._least)
            yield series, self.losses[key]

    def ensure(self, sets: Sequence[dict[str, float]], storms: Sequence[int]) -> None:
        requests = (Request(self._variant, storm, values) for values in sets for storm in storms)
        self.runner.run(requests, lambda *_: None)

    def runs(self, values: dict[str, float], storms: Sequence[int]) -> list[Run]:
        return [self.runner.stored(Request(self._variant, storm, values)) for storm in storms]


def fit(runner: Runner, index: int, objective: Objective, settings: CalibrationSettings) -> Fit | None:
    """None if no parameter set could be scored."""
    variant, trials = runner.experiment.variants[index], _Trials(runner, index, objective)
    every_storm = range(len(runner.experiment.storms))
    start = np.array([knob.share(knob.start) for knob in trials.knobs])
    first = trials.values(start)
    as_it_is = first if all(first[knob.name] == knob.current for knob in trials.knobs) else {}
    trials.ensure([as_it_is], every_storm)
    ((_, loss_before),) = trials.run_sets([as_it_is])
    before = trials.runs(as_it_is, every_storm)
    _check_magnitudes(runner, before)
    found = Found(start, loss_before, None, erratic=False, converged=True)
    if trials.knobs:
        found = Search(trials, objective, start, settings.budget, settings.step, settings.seed).run(
            settings.method
        )
    if math.isinf(found.loss):
        return None
    best = trials.values(found.point)
    trials.ensure([best], every_storm)
    after = trials.runs(best, every_storm)
    series = joined([after[storm] for storm in trials.storms])
    assert series is not None
    estimates, correlation, doubts = _estimates(trials.knobs, found, objective, series, settings.seed)
    if not found.converged:
        doubts.append(
            "The budget ran out before the search came to rest. A larger one may fit better; "
            "in the same folder, finished runs are reused."
        )
    if found.loss > loss_before:
        doubts.append("The model fitted better as it was. Its own values lie outside the ranges, or differ.")
    history = [(dict(values), loss) for values, loss in trials.losses.items()]
    return Fit(variant, estimates, correlation, before, after, history, found.converged, doubts)


def _check_magnitudes(runner: Runner, runs: Sequence[Run]) -> None:
    for storm, run in zip(runner.experiment.storms, runs, strict=True):
        for gauge, simulated in (
            zip(storm.gauges, split(run.series, storm.gauges), strict=True) if run.ok else ()
        ):
            low, high = sorted((np.abs(simulated).mean(), np.abs(gauge.values).mean()))
            if high > _UNIT_SLIP * low:
                runner.experiment.warn(
                    f"{gauge.label} in {storm.name}: the readings and the model differ in size by more than "
                    f"{_UNIT_SLIP:g} times. Check the unit, the datum and the place."
                )


def _estimates(
    knobs: Sequence[Knob], found: Found, objective: Objective, series: Array, seed: int
) -> tuple[list[Estimate], Array, list[str]]:
    doubts: list[str] = []
    errors, correlation = np.full(len(knobs), math.nan), np.full((len(knobs), len(knobs)), math.nan)
    remarks: list[list[str]] = [[] for _ in knobs]
    if found.erratic:
        doubts.append(
            "Near the result, the fit jumps when the parameters hardly change, so the search may have "
            "stopped short and no uncertainty can be given. Try a `warmup`, or a shorter routing step."
        )
    elif found.slopes is not None:
        acting = found.slopes.above_noise
        result = spread(objective, series, found.slopes.residuals * acting, seed)
        errors, correlation = result.errors, result.correlation
        for index in np.flatnonzero(~acting).tolist():
            remarks[index].append("no effect")
            doubts.append(
                f"{knobs[index].name} changes the fit by no more than the model's numerical noise, "
                "so its value means nothing."
            )
        for group in result.tangled:
            for index in group:
                remarks[index].append("not told apart")
            doubts.append(
                f"The data cannot tell {listed([knobs[i].name for i in group], 20)} apart: a change in "
                "one is made up for by the rest. Fix one of them, or add a gauge or a different storm."
            )
    elif knobs:
        doubts.append("The budget left no runs for the parameters' uncertainty.")
    estimates = []
    for knob, share, error, remark in zip(knobs, found.point, errors, remarks, strict=True):
        value = knob.at(float(share))
        low, high = np.clip([share - _Z95 * error, share + _Z95 * error], 0, 1)
        if not remark and high - low > 0.9:
            remark.append("not determined")
            doubts.append(
                f"The data hardly narrow down {knob.name}: its 95% interval is nearly its whole range."
            )
        if min(share, 1 - share) < _ON_BOUND and "no effect" not in remark:
            side, bound = ("lower", knob.low) if share < 0.5 else ("upper", knob.high)
            remark.append(f"on its {side} bound")
            doubts.append(
                f"{knob.name} ended on its {side} bound, {bound:g}. Either the range is too narrow, "
                "or it is making up for another error of the model."
            )
        estimates.append(
            Estimate(knob, value, (knob.at(float(low)), knob.at(float(high))), ", ".join(remark))
        )
    return estimates, correlation, doubts
