"""Sweeps: the same study at many parameter values, and under several friction laws."""

import math
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from swmmext.arrays import Array
from swmmext.batch.experiment import Experiment, overridden
from swmmext.batch.pages import main_outputs, sweep_page
from swmmext.batch.parameter_sets import ParameterSets, run_sets, write_table
from swmmext.declare import as_list
from swmmext.errors import InputError, suggest
from swmmext.execution.progress import ProgressListener
from swmmext.execution.runner import Execution
from swmmext.jobs.job import Folder
from swmmext.messages import collecting, notify
from swmmext.study.batch import SweepSettings
from swmmext.study.cases import one_case
from swmmext.study.parameters import ParameterReader
from swmmext.study.reader import StudySource, load

_DEFAULT_SAMPLES = 64


@dataclass(frozen=True)
class SweepResult:
    """The result of `swmmext.sweep`.

    Attributes:
        table: A row for each run, in the model's units, which are in `table.attrs["units"]`. It has the
            parameters, the `status` and `cause` of a failure, the model's totals, `structures.NAME.KEY`,
            `spills.NAME.KEY` and the `outputs`. With measurements it has `nse`, `kge`, `rmse`,
            `peak_error` and `volume_error`. With several gauges these are also given for each, as in
            `P5.flow.nse`, and RMSE is given only for each.
        summary: The content of summary.json.
        folder: The output folder, or None if there is none.
    """

    table: pd.DataFrame = field(repr=False)
    summary: dict[str, Any] = field(repr=False)
    folder: Path | None


@collecting()
def sweep(
    source: StudySource,
    *,
    out: Folder = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    laws: Sequence[Any] | None = None,
    method: str | None = None,
    samples: int | None = None,
    seed: int | None = None,
    progress: ProgressListener = True,
    friction: Any = None,
    coupling: str | None = None,
    encoding: str | None = None,
    set: Mapping[str, Any] | None = None,
) -> SweepResult:
    """Run a study at each of its parameter sets.

    A run that fails raises no error: its row has the `status` and the `cause`.

    Args:
        source: A study file (.yaml), or a study from `swmmext.study.load`.
        out: The output folder. A stopped job resumes from the runs stored there. Without it, nothing is
            kept.
        jobs: The number of worker processes, by default one for each core. On a cluster, the most runs at
            one time.
        scheduler: The address of a dask scheduler, to run on a cluster.
        laws: Friction laws under which every set is run. They may be your own functions, and replace the
            study's.
        method: "grid", "list", "lhs" or "sobol". It replaces the study's.
        samples: The number of sets for "lhs" and "sobol". It replaces the study's.
        seed: The seed of the random numbers. It replaces the study's.
        progress: Whether to show progress, or a function that gets a `swmmext.batch.Progress` after each
            run.
        friction: A law, its text, a function, a rule, or a list of these. It replaces the study's friction
            rules.
        coupling: "auto", "exact" or "portable". It replaces the study's.
        encoding: The encoding of files that are not UTF-8, such as "cp1251".
        set: Other values for the study or the model, by path.

    Returns:
        The table of runs and the summary.

    Raises:
        InputError: The study, a file or an argument is not valid.
        SimulationError: Every run failed.
    """
    study = load(source, friction, None, coupling, encoding, set)
    study = one_case(study, with_storm=not study.events)
    settings = overridden(study.sweep, {"method": method, "samples": samples, "seed": seed})
    listed = settings.laws if laws is None else as_list(laws)
    if not study.parameters and not listed and len(study.events) < 2:
        raise InputError(
            "there is nothing to vary", study.place(), "Add `parameters`, or `laws` under `sweep`."
        )
    experiment = Experiment(study, "sweep", [(law, {}) for law in listed])
    design = _design(experiment, settings)
    job, total = experiment.job("sweep", out, ["sweep.csv"]), len(design.values) * len(experiment.events)
    with experiment.runner(
        Execution(job.folder, jobs, scheduler, progress),
        len(design.values) * experiment.simulations(),
        settings.outputs,
    ) as runner:
        table, outputs = run_sets(experiment, runner, design, settings.outputs)
        own: dict[str, Any] = {
            "method": settings.design,
            "seed": settings.seed,
            "sets": len(design.values),
            "runs": total,
        }
        own |= {"parameters": design.names, "outputs": main_outputs(outputs, settings.outputs)}
        summary = job.summary({"sweep": own | {"units": table.attrs["units"]}} | runner.summary())
        if job.folder:
            with job.publishing(summary) as staged:
                write_table(staged / "sweep.csv", table)
                sweep_page(experiment, table, outputs, settings, summary).write(staged / "report.html")
    return SweepResult(table, summary, job.folder)


def _design(experiment: Experiment, settings: SweepSettings) -> ParameterSets:
    readers = {name: reader for variant in experiment.variants for name, reader in variant.readers.items()}
    readers = {name: readers[name] for name in experiment.study.parameters}
    if settings.design == "list":
        values = _listed(experiment, readers, settings)
    elif settings.design == "grid":
        values = _grid(experiment, readers, settings)
    else:
        values = _sample(experiment, readers, settings)
    blocks = []
    for variant in experiment.variants:
        block = np.where([name in variant.readers for name in readers], values, np.nan)
        if len(variant.readers) < len(readers):  # sets that differ only in another law's parameters
            block = block[~pd.DataFrame(block).duplicated().to_numpy()]
        blocks.append(block)
    variants = np.repeat(np.arange(len(blocks)), [len(block) for block in blocks])
    return ParameterSets(list(readers), np.concatenate(blocks), variants)


def _check_size(experiment: Experiment, sets: int) -> None:
    experiment.check_size(sets * len(experiment.variants) * len(experiment.events))


def _reader(readers: Mapping[str, ParameterReader], name: str, place: str) -> ParameterReader:
    if name not in readers:
        fix = suggest(name, readers) or "Declare it under `parameters`."
        raise InputError(f"there is no parameter '{name}'", place, fix)
    return readers[name]


def _listed(experiment: Experiment, readers: Mapping[str, ParameterReader], settings: SweepSettings) -> Array:
    _check_size(experiment, len(settings.cases))
    values = np.full((len(settings.cases), len(readers)), np.nan)
    for row, case in enumerate(settings.cases):
        place = experiment.study.place("sweep", "cases", row)
        for name, given in case.items():
            amount = _reader(readers, name, place).amount(given, place)
            values[row, list(readers).index(name)] = amount
    for column, reader in enumerate(readers.values()):
        if reader.parameter.current is not None and len(experiment.variants) == 1:
            values[np.isnan(values[:, column]), column] = reader.parameter.current
    return values


def _grid(experiment: Experiment, readers: Mapping[str, ParameterReader], settings: SweepSettings) -> Array:
    _check_size(
        experiment, math.prod(len(settings.values.get(name, range(settings.points))) for name in readers)
    )
    levels: dict[str, list[float]] = {}
    for name, listed in settings.values.items():
        place = experiment.study.place("sweep", "values", name)
        levels[name] = [_reader(readers, name, place).amount(given, place) for given in listed]
    for name in (name for name in readers if name not in levels):
        levels[name] = [readers[name].bounded().at(share) for share in np.linspace(0, 1, settings.points)]
    if not readers:
        return np.empty((1, 0))
    axes = np.meshgrid(*(levels[name] for name in readers), indexing="ij")
    return np.column_stack([axis.ravel() for axis in axes])


def _sample(experiment: Experiment, readers: Mapping[str, ParameterReader], settings: SweepSettings) -> Array:
    from scipy.stats import qmc

    count = settings.samples or _DEFAULT_SAMPLES
    _check_size(experiment, count)
    parameters = [reader.bounded() for reader in readers.values()]
    if not parameters:
        raise InputError("there is nothing to sample", experiment.study.place("sweep"), "Add `parameters`.")
    if settings.design == "sobol" and count & (count - 1):
        notify(f"A Sobol sample is most even if `samples` is a power of two, and {count} is not.")
    sampler = qmc.Sobol if settings.design == "sobol" else qmc.LatinHypercube
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        shares = sampler(len(parameters), rng=settings.seed).random(count)
    return np.column_stack(
        [
            [parameter.at(share) for share in column]
            for parameter, column in zip(parameters, shares.T, strict=True)
        ]
    )
