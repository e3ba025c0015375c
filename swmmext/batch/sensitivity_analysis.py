"""Sensitivity analysis: which parameters matter to which results. The methods are SALib's."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from swmmext.arrays import Array
from swmmext.batch.experiment import Experiment, overridden
from swmmext.batch.pages import main_outputs, sensitivity_page
from swmmext.batch.parameter_sets import ParameterSets, run_sets, write_table
from swmmext.errors import InputError, SimulationError, some
from swmmext.execution.progress import ProgressListener
from swmmext.execution.runner import Execution
from swmmext.jobs.job import Folder
from swmmext.messages import collecting, notify, recorded, warn
from swmmext.study.batch import SensitivitySettings
from swmmext.study.cases import one_case
from swmmext.study.reader import StudySource, load

_DEFAULT_SAMPLES = {"morris": 10, "sobol": 128}
_INDICES = {"morris": ("mu_star", "mu_star_conf", "mu", "sigma"), "sobol": ("ST", "ST_conf", "S1", "S1_conf")}
_WIDE_INTERVAL = 0.2  # of the variance
_NOISE = 1e-3  # of a result's size: SWMM's own steps and tolerances move it by about this much


@dataclass(frozen=True)
class SensitivityResult:
    """The result of `swmmext.sensitivity`.

    Attributes:
        indices: A row for each event, output and parameter. Morris's method gives `mu_star`, `mu` and
            `sigma`, and Sobol's gives `S1` and `ST`. A column that ends in `_conf` is half of a 95%
            interval.
        table: A row for each run, as in a sweep.
        summary: The content of summary.json.
        folder: The output folder, or None if there is none.
    """

    indices: pd.DataFrame = field(repr=False)
    table: pd.DataFrame = field(repr=False)
    summary: dict[str, Any] = field(repr=False)
    folder: Path | None


@collecting()
def sensitivity(
    source: StudySource,
    *,
    out: Folder = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    method: str | None = None,
    samples: int | None = None,
    seed: int | None = None,
    progress: ProgressListener = True,
    friction: Any = None,
    coupling: str | None = None,
    encoding: str | None = None,
    set: Mapping[str, Any] | None = None,
) -> SensitivityResult:
    """Rank a study's parameters by Morris's or Sobol's method.

    A failed run removes its whole group of P + 1 (Morris) or P + 2 (Sobol) runs, with a warning.

    Args:
        source: A study file (.yaml), or a study from `swmmext.study.load`.
        out: The output folder. A stopped job resumes from the runs stored there. Without it, nothing is
            kept.
        jobs: The number of worker processes, by default one for each core. On a cluster, the most runs at
            one time.
        scheduler: The address of a dask scheduler, to run on a cluster.
        method: "morris" or "sobol". It replaces the study's.
        samples: The number of Morris trajectories or Sobol base samples. It replaces the study's.
        seed: The seed of the random numbers. It replaces the study's.
        progress: Whether to show progress, or a function that gets a `swmmext.batch.Progress` after each
            run.
        friction: A law, its text, a function, a rule, or a list of these. It replaces the study's friction
            rules.
        coupling: "auto", "exact" or "portable". It replaces the study's.
        encoding: The encoding of files that are not UTF-8, such as "cp1251".
        set: Other values for the study or the model, by path.

    Returns:
        The indices, the table of runs and the summary.

    Raises:
        InputError: The study, a file or an argument is not valid.
        SimulationError: Too many runs failed to give any index.
    """
    study = load(source, friction, None, coupling, encoding, set)
    study = one_case(study, with_storm=not study.events)
    settings = overridden(study.sensitivity, {"method": method, "samples": samples, "seed": seed})
    if not study.parameters:
        raise InputError("there is nothing to vary", study.place(), "Add `parameters` to a study file.")
    experiment = Experiment(study, "sensitivity")
    parameters = experiment.variants[0].bounded_parameters()
    analysis = _Analysis(settings, [parameter.name for parameter in parameters])
    total = analysis.samples * analysis.block * len(experiment.events)
    experiment.check_size(total)
    shares = analysis.sample()
    values = np.column_stack(
        [[parameter.at(s) for s in column] for parameter, column in zip(parameters, shares.T, strict=True)]
    )
    design = ParameterSets(analysis.names, values, np.zeros(len(values), np.intp))
    job = experiment.job("sensitivity", out, ["indices.csv", "runs.csv"])
    with experiment.runner(
        Execution(job.folder, jobs, scheduler, progress),
        len(values) * experiment.simulations(),
        settings.outputs,
    ) as runner:
        table, outputs = run_sets(experiment, runner, design, settings.outputs)
        indices = _indices(experiment, analysis, shares, table, main_outputs(outputs, settings.outputs))
        own: dict[str, Any] = {
            "method": settings.method,
            "seed": settings.seed,
            "samples": analysis.samples,
            "runs": total,
        }
        own["parameters"] = {
            parameter.name: {"path": parameter.path, "unit": "factor" if parameter.scale else parameter.unit}
            | {"lower_bound": parameter.low, "upper_bound": parameter.high}
            for parameter in parameters
        }
        own["indices"] = indices.to_dict("records")
        summary = job.summary({"sensitivity": own} | runner.summary())
        if job.folder:
            with job.publishing(summary) as staged:
                write_table(staged / "indices.csv", indices)
                write_table(staged / "runs.csv", table)
                sensitivity_page(experiment, indices, table, summary).write(staged / "report.html")
    return SensitivityResult(indices, table, summary, job.folder)


class _Analysis:
    """SALib on the unit cube. Its samples come in blocks: a trajectory, or one of Saltelli's groups."""

    def __init__(self, settings: SensitivitySettings, names: list[str]) -> None:
        self.method, self.names, self._levels = settings.method, names, settings.levels
        self.samples = settings.samples or _DEFAULT_SAMPLES[self.method]
        self.block = len(names) + (1 if self.method == "morris" else 2)
        self._seed = settings.seed + 1  # SALib takes 0 for "no seed"

    def _problem(self) -> dict[str, Any]:
        return {"num_vars": len(self.names), "names": self.names, "bounds": [[0.0, 1.0]] * len(self.names)}

    def sample(self) -> Array:
        from SALib.sample import morris, sobol

        with warnings.catch_warnings(action="ignore", category=UserWarning):
            if self.method == "morris":
                return morris.sample(self._problem(), self.samples, self._levels, seed=self._seed)
            return sobol.sample(self._problem(), self.samples, calc_second_order=False, seed=self._seed)

    def analyse(self, shares: Array, results: Array) -> dict[str, Array]:
        from SALib.analyze import morris, sobol

        with warnings.catch_warnings(action="ignore"):
            if self.method == "morris":
                found = morris.analyze(
                    self._problem(), shares, results, num_levels=self._levels, seed=self._seed
                )
            else:
                found = sobol.analyze(self._problem(), results, calc_second_order=False, seed=self._seed)
        return {name: np.asarray(found[name], dtype=float) for name in _INDICES[self.method]}


def _indices(
    experiment: Experiment, analysis: _Analysis, shares: Array, table: pd.DataFrame, outputs: list[str]
) -> pd.DataFrame:
    rows, unchanged, faint = [], [], []
    for event in experiment.events:
        runs = table[table["event"] == event.name]
        for output in (name for name in outputs if name in runs and runs[name].notna().any()):
            results = runs[output].to_numpy(dtype=float)
            label = output if len(experiment.events) == 1 else f"{output} in {event.name}"
            whole = np.isfinite(results).reshape(-1, analysis.block).all(axis=1)
            if not whole.all():
                warn(
                    f"{label}: {np.count_nonzero(~whole)} of {len(whole)} groups of runs are left out, "
                    "since one of their runs has no result. The indices are not valid where runs fail."
                )
            kept = np.repeat(whole, analysis.block)
            if np.count_nonzero(whole) < 2:
                continue
            if not np.ptp(results[kept]):
                unchanged.append(label)
                continue
            if np.ptp(results[kept]) < _NOISE * np.abs(results[kept]).max():
                faint.append(label)
            found = analysis.analyse(shares[kept], results[kept])
            unit = table.attrs["units"].get(output, "") if analysis.method == "morris" else ""
            rows += [
                {"event": event.name, "output": output, "parameter": name}
                | {index: float(values[position]) for index, values in found.items()}
                | ({"unit": unit} if analysis.method == "morris" else {})
                for position, name in enumerate(analysis.names)
            ]
    if not rows and not unchanged and (table["status"] == "ok").all():
        fix = "Check that the model routes flow, or name other `outputs`."
        raise InputError("the model gives none of these results", experiment.study.place("sensitivity"), fix)
    if not rows and not unchanged:
        raise SimulationError(
            "no index can be given, because too many runs failed:\n" + "\n".join(recorded().warnings[-4:])
        )
    if unchanged:
        tell = notify if rows else warn
        tell(f"No parameter changes these results, so they have no indices: {some(unchanged, 10)}.")
    if faint:
        warn(
            "These results vary by less than 0.1%, so their indices may rank numerical noise: "
            f"{some(faint, 10)}."
        )
    columns = ["event", "output", "parameter", *_INDICES[analysis.method]]
    indices = pd.DataFrame(rows) if rows else pd.DataFrame(columns=columns)
    if "ST_conf" in indices and (indices["ST_conf"] > _WIDE_INTERVAL).any():
        warn(f"Some total indices are known only to within {indices['ST_conf'].max():.2f}. Raise `samples`.")
    return indices
