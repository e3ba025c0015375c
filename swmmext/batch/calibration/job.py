"""Calibration: the parameter values, and the friction law, that best meet the measurements."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from swmmext.arrays import Array
from swmmext.batch.calibration import tables as fit_tables
from swmmext.batch.calibration.acceptance import acceptance_table, unchecked_peaks
from swmmext.batch.calibration.bands import with_bands
from swmmext.batch.calibration.fit import Fit, fit, joined
from swmmext.batch.calibration.model_files import CalibratedFiles
from swmmext.batch.calibration.page import calibration_page
from swmmext.batch.calibration.posterior import SAMPLED_SETS, most_runs
from swmmext.batch.calibration.proposal import with_usual_parameters
from swmmext.batch.calibration.search import least_budget
from swmmext.batch.experiment import Experiment, overridden
from swmmext.batch.model_rain import ModelRain, model_rain
from swmmext.batch.objectives import LossFunction, Objective
from swmmext.batch.parameter_sets import write_table
from swmmext.declare import as_list, validated
from swmmext.errors import InputError, some
from swmmext.execution.progress import ProgressListener
from swmmext.execution.runner import Execution, Runner
from swmmext.formatting import counted
from swmmext.jobs.job import Folder
from swmmext.messages import collecting, notify, warn
from swmmext.study import Study
from swmmext.study.batch import CalibrationSettings, LawCandidate, Parameter, StormSearch
from swmmext.study.cases import one_case
from swmmext.study.reader import StudySource, load

_TABLES = ("parameters", "scores", "series", "history", "acceptance")
_CLOSE = 0.05  # of the loss: two laws this near each other cannot be ranked


@dataclass(frozen=True)
class CalibrationResult:
    """The best fit. With several laws, it is the fit of the best law. Tables are in the model's units.

    Attributes:
        values: The fitted value of each parameter.
        parameters: Each parameter with its bounds, its 95% interval and remarks.
        scores: The fit of each gauge in each event, before and after.
        series: The observed and simulated values.
        history: Every parameter set that was tried.
        ranking: The laws, best first.
        study: The calibrated study, if it was written to `folder`. Its factors are restated from the new
            values.
        summary: The content of summary.json, in SI. Under `calibration` it has `runs` (the number of
            sets), `parameters`, `uncertainty` and `events`. Each event has `nse_before`, `nse`, `accepted`
            and, with bands, `coverage`. `calibration.bands` has `coverage`, `emulator_error`, `trusted`
            and each gauge's `errors`.
        folder: The output folder, or None if there is none.
        acceptance: Each check of each gauge in each event.
        bands: The prediction bands, if they were asked for. The columns are `event`, `gauge`, `time`,
            `unit`, `observed`, `lower`, `median`, `upper`, `parameters_lower` and `parameters_upper`. In a
            gap of the readings, `observed` is empty.
        samples: The parameter sets from which the bands were made.
    """

    values: dict[str, float]
    parameters: pd.DataFrame = field(repr=False)
    scores: pd.DataFrame = field(repr=False)
    series: pd.DataFrame = field(repr=False)
    history: pd.DataFrame = field(repr=False)
    ranking: pd.DataFrame = field(repr=False)
    study: Study | None = field(repr=False)
    summary: dict[str, Any] = field(repr=False)
    folder: Path | None
    acceptance: pd.DataFrame = field(default_factory=pd.DataFrame, repr=False)
    bands: pd.DataFrame | None = field(default=None, repr=False)
    samples: pd.DataFrame | None = field(default=None, repr=False)


@collecting()
def calibrate(
    source: StudySource,
    *,
    out: Folder = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    objective: str | Mapping[str, float] | LossFunction | None = None,
    laws: Sequence[Any] | None = None,
    method: str | None = None,
    budget: int | None = None,
    seed: int | None = None,
    progress: ProgressListener = True,
    friction: Any = None,
    coupling: str | None = None,
    encoding: str | None = None,
    set: Mapping[str, Any] | None = None,
    bands: float | str | None = None,
) -> CalibrationResult:
    """Fit a study's parameters to the measurements of its events.

    Over several gauges and events, NSE and your own function are averaged by each gauge's `weight`. The
    other measures are weighted means of squares: of 1 - KGE, of RMSE, of the relative errors of peak and
    volume, of the peak depth's error in metres, and of the hours between the centres of the peaks. With
    weights for several measures, the loss is the weighted mean of those and of 1 - NSE.

    Args:
        source: A study file (.yaml), or a study from `swmmext.study.load`.
        out: The output folder. A stopped job resumes from the runs stored there. Without it, nothing is
            kept.
        jobs: The number of worker processes, by default one for each core. On a cluster, the most runs at
            one time.
        scheduler: The address of a dask scheduler, to run on a cluster.
        objective: A measure such as "nse", weights by measure, or your own `loss(simulated, observed)`.
            That function gets two arrays in SI for one gauge, and lower is better. It is minimised by
            scipy's COBYQA on one worker, and the intervals are then those of NSE.
        laws: Friction laws to calibrate and rank. They may be your own functions, and replace the study's.
        method: "local" or "global". It replaces the study's.
        budget: The most parameter sets for each law. It replaces the study's.
        seed: The seed of the random numbers. It replaces the study's.
        progress: Whether to show progress, or a function that gets a `swmmext.batch.Progress` after each
            run.
        friction: A law, its text, a function, a rule, or a list of these. It replaces the study's friction
            rules.
        coupling: "auto", "exact" or "portable". It replaces the study's.
        encoding: The encoding of files that are not UTF-8, such as "cp1251".
        set: Other values for the study or the model, by path.
        bands: The level of the prediction bands, such as 0.9 or "90%". It replaces the study's.

    Returns:
        The fitted values and their tables. A fit that fails its acceptance limits raises no error.

    Raises:
        InputError: The study, a file or an argument is not valid.
        SimulationError: No parameter set could be scored, or too many runs failed to give a band.
    """
    study = load(source, friction, None, coupling, encoding, set)
    study = one_case(study, with_storm=not study.events)
    if study.events and study.storms and not study.storm:
        notify(
            "The events run under their models' own rain. To use one of the study's storms instead, give "
            "--storm."
        )
    named = None if callable(objective) else objective
    settings = overridden(
        study.calibration,
        {"objective": named, "method": method, "budget": budget, "seed": seed, "bands": bands},
    )
    candidates = [_candidate(law) for law in (settings.laws if laws is None else as_list(laws))]
    _check_events(study)
    study = study if study.parameters or candidates else with_usual_parameters(study)
    if not (study.parameters or candidates):
        raise InputError("there is nothing to calibrate", study.place(), "Add `parameters`.")
    experiment = Experiment(study, "calibration", candidates)
    goals = _objectives(experiment, objective if callable(objective) else settings.objective)
    _check_budget(experiment, settings)
    _check_held_out(experiment)
    files = CalibratedFiles(experiment, settings)
    fitted, every = experiment.simulations("calibration"), experiment.simulations()
    shares = [
        settings.budget * fitted + 2 * (every - fitted) if variant.parameters else every
        for variant in experiment.variants
    ]
    names = [*_TABLES, *["ranking"] * bool(candidates), *(["bands", "samples"] if settings.bands else [])]
    job = experiment.job("calibrate", out, [*files.names, *(f"{name}.csv" for name in names)])
    with experiment.runner(Execution(job.folder, jobs, scheduler, progress), sum(shares)) as runner:
        goal = goals["calibration"]
        fits = _fit_all(experiment, runner, goal, settings, shares)
        tables, sampled = {"ranking": _rank(experiment, fits, goals)}, None
        if settings.bands and fits[0].estimates:
            runner.counter.total = runner.counter.done + fitted * most_runs(len(fits[0].estimates))
            runner.counter.total += (every - fitted) * SAMPLED_SETS
            fits[0], sampled = with_bands(experiment, fits[0], settings.bands, settings.seed)
            tables |= {"bands": sampled.table, "samples": pd.DataFrame(sampled.sets)}
            tables["samples"].attrs["units"] = {
                each.parameter.name: each.parameter.unit for each in fits[0].estimates
            }
        elif settings.bands:
            warn(f"{fits[0].variant.law} has no parameters to sample, so there are no bands.")
        runner.counter.finish()
        runner.warn_of_failures()
        best = fits[0]
        _warn_about_fit(experiment, best, goals, files)
        warn(*(sampled.warnings if sampled else ()))
        rains = _rains(experiment)
        tables |= fit_tables.tables(experiment, fits, goal)
        tables["acceptance"] = acceptance_table(experiment, best, settings.acceptance)
        own = fit_tables.summary(experiment, best, goal, settings, sampled)
        if candidates:
            own["laws"] = tables["ranking"].to_dict("records")
        summary, calibrated = job.summary({"calibration": own} | runner.summary()), None
        if job.folder:
            with job.publishing(summary) as staged:
                calibrated = files.write(fits, staged, job.folder)
                if sampled:
                    files.write_samples(best, sampled.sets, staged, job.folder)
                for name in (name for name in names if name in tables):
                    write_table(staged / f"{name}.csv", tables[name])
                calibration_page(experiment, best, goal, tables, summary, rains).write(staged / "report.html")
    return CalibrationResult(best.values, **tables, study=calibrated, summary=summary, folder=job.folder)


def _rains(experiment: Experiment) -> dict[Path, ModelRain | None]:
    rains = {model: model_rain(inp) for model, inp in {e.model: e.inp for e in experiment.events}.items()}
    search = StormSearch()
    for event in (event for event in experiment.events if not event.window):
        rain, (first, last) = rains[event.model], event.gauges[0].times[[0, -1]]
        storms = rain.storms(search.gap) if rain else []
        if (
            count := sum(first <= start < last and depth >= search.least_depth for start, _, depth in storms)
        ) > 1:
            notify(
                f"{event.name} holds {count} storms. To check each storm, and keep some for validation, add "
                f"`storms: {{}}` to the event."
            )
    return rains


def _candidate(given: Any) -> tuple[Any, Mapping[str, Parameter]]:
    if isinstance(given, LawCandidate):
        return given.law, given.parameters
    if isinstance(given, Mapping) and "parameters" in given:
        own = {
            name: validated(Parameter, each, f"laws, parameter {name}")
            for name, each in given["parameters"].items()
        }
        return {key: value for key, value in given.items() if key != "parameters"}, own
    return given, {}


def _check_events(study: Study) -> None:
    if not any(event.role == "calibration" for event in study.events):
        fix = "Add `events` with `observed` series to a study file, one of them with `role: calibration`."
        raise InputError("there is no event to calibrate on", study.place("events"), fix)
    for index, event in enumerate(study.events):
        if not event.observed:
            raise InputError(
                "this event has no measurements", study.place("events", index), "Add `observed`."
            )


def _check_held_out(experiment: Experiment) -> None:
    fitted: dict[object, list[Array]] = {}
    for event in (event for event in experiment.events if event.role == "calibration"):
        for gauge in event.gauges:
            fitted.setdefault((event.model, gauge.place), []).append(gauge.times)
    if (
        shared := [
            f"{gauge.label} in {event.name}"
            for event in experiment.events
            for gauge in event.gauges
            if event.role == "validation"
            # A window may share its first and last reading with its neighbours.
            and any(
                np.isin(gauge.times[1:-1], times).any()
                for times in fitted.get((event.model, gauge.place), ())
            )
        ]
    ):
        warn(
            f"The validation is not independent: the fit also uses the times of {some(shared)}. Separate "
            "the events with `start` and `end`."
        )


def _objectives(
    experiment: Experiment, measure: str | Mapping[str, float] | LossFunction
) -> dict[str, Objective]:
    """The objective over the events of each role."""
    goals = {}
    for role in ("calibration", "validation"):
        if gauges := [gauge for event in experiment.events if event.role == role for gauge in event.gauges]:
            goals[role] = Objective(measure, gauges)
            goals[role].check(role)
    return goals


def _check_budget(experiment: Experiment, settings: CalibrationSettings) -> None:
    most = max(len(variant.bounded_parameters()) for variant in experiment.variants)
    if most and settings.budget < least_budget(most):
        cause = f"a budget of {settings.budget} sets is too small for {counted(most, 'parameter')}"
        fix = f"Give at least {least_budget(most)}; about {10 * most + 10} is usual."
        raise InputError(cause, experiment.study.place("calibration", "budget"), fix)


def _fit_all(
    experiment: Experiment,
    runner: Runner,
    goal: Objective,
    settings: CalibrationSettings,
    shares: Sequence[int],
) -> list[Fit]:
    fits, lost = [], []
    for index, variant in enumerate(experiment.variants):
        runner.counter.objective = " of ".join(filter(None, [goal.label, variant.law]))
        runner.counter.best, runner.counter.total = math.nan, runner.counter.done + sum(shares[index:])
        if found := fit(experiment, runner, index, goal, settings):
            fits.append(found)
        else:
            lost.append(variant.law)
    if not fits and runner.counter.failed:
        raise runner.total_failure("no parameter set could be scored")
    if not fits:
        raise InputError(
            f"{goal.label} is not a finite number for any parameter set", "objective", "Correct it."
        )
    for law in lost:
        warn(f"No run with {law} could be scored, so it is not ranked.")
    return fits


def _loss(
    experiment: Experiment, found: Fit, goals: Mapping[str, Objective], role: str, before: bool = False
) -> float:
    runs = zip(experiment.events, found.before if before else found.after, strict=True)
    return goals[role].loss(joined([run for event, run in runs if event.role == role]))


def _rank(experiment: Experiment, fits: list[Fit], goals: Mapping[str, Objective]) -> pd.DataFrame:
    """Sorts `fits`, best first."""
    judge = "validation" if "validation" in goals else "calibration"
    fits.sort(key=lambda found: _loss(experiment, found, goals, judge))
    if len(fits) > 1:
        if judge == "calibration":
            warn(
                "There is no validation event, so the laws are ranked on the data that they were fitted to, "
                "which favours those with more parameters."
            )
        first, second = (_loss(experiment, found, goals, judge) for found in fits[:2])
        if not second - first > _CLOSE * abs(first):
            warn(
                f"{fits[0].variant.law} and {fits[1].variant.law} fit almost equally well, so their ranking "
                "is uncertain."
            )
    rows = [
        {"rank": rank, "law": found.variant.law or "as in the study"}
        | {role: goal.score(_loss(experiment, found, goals, role)) for role, goal in goals.items()}
        | {
            "sets": len(found.history),
            "parameters": fit_tables.described(found),
            "remarks": fit_tables.remarks(found),
        }
        for rank, found in enumerate(fits, 1)
    ]
    return pd.DataFrame(rows)


def _warn_about_fit(
    experiment: Experiment, best: Fit, goals: Mapping[str, Objective], files: CalibratedFiles
) -> None:
    for name in (each.parameter.name for each in best.estimates if each.is_undetermined):
        warn(f"The data do not determine {name}: its 95% interval is nearly its whole range.")
    warn(*best.warnings)
    for event, run in zip(experiment.events, best.after, strict=True):
        for text in run.warnings:
            warn(f"{event.name}, calibrated: {text}")
        if not run.ok:
            warn(f"The calibrated model fails on {event.name}: {run.cause}")
        elif (nse := run.outputs["nse"][0]) is not None and nse < 0:
            warn(f"On {event.name} the calibrated model is worse than the readings' mean (NSE {nse:.3g}).")
    warn(*unchecked_peaks(experiment, best))
    if "validation" in goals:
        before, after = (_loss(experiment, best, goals, "validation", when) for when in (True, False))
        if after > before + _CLOSE * abs(before):
            warn("Calibration made the validation events worse: the values may suit these storms only.")
    else:
        notify("No event has `role: validation`, so the fit was not checked on another storm.")
    notify(*files.notices(best))
