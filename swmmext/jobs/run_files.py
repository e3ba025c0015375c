"""The files and the summary of a job that keeps whole runs, as `run` and `compare` do."""

import shutil
import weakref
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from swmmext.engine.checks import DRY_FIX, is_dry
from swmmext.engine.outcome import Outcome
from swmmext.errors import InputError
from swmmext.files import new_scratch_folder, remove_folder, write_json
from swmmext.jobs.job import Folder, Job
from swmmext.messages import notify, warn
from swmmext.results import RunResult
from swmmext.results.discharges import discharge_summary, side_by_side
from swmmext.results.storm_checks import storm_warnings
from swmmext.study import Plan


class RunFiles:
    """With no output folder, the files go to a temporary one that lasts while a result refers to this."""

    def __init__(
        self,
        command: str,
        plan: Plan,
        out: Folder,
        runs: Iterable[str],
        *others: str,
        also: Plan | None = None,
    ) -> None:
        """`also` is a second plan, whose inputs are recorded and guarded too."""
        inputs = also.study.inputs([also.attachment.baseline]) if also else []
        names = [*(f"{run}.{suffix}" for run in runs for suffix in ("out", "rpt")), *others]
        self._plan, self._job = plan, Job(command, plan.study, [plan.attachment.baseline], out, names, inputs)
        self.folder = self._job.folder or Path()

    def summary(self, runs: Mapping[str, RunResult]) -> dict[str, Any]:
        """The summary of the runs, by name, the last being `plan`'s. Gives their warnings and notices."""
        plan, last = self._plan, list(runs)[-1]
        extended = runs[last].outcome
        if not extended.at_report_times and is_dry(plan, extended) and not plan.inp.rows("SUBCATCHMENTS"):
            cause = "no water enters the model, so there is nothing to simulate"
            raise InputError(cause, plan.inp.path, DRY_FIX)
        warn(*(text for run in reversed(list(runs.values())) for text in run.outcome.warnings))
        warn(*(text for run in runs.values() for text in storm_warnings(run)))
        notify(*(text for run in reversed(list(runs.values())) for text in run.outcome.notices))
        if extended.saved_files:
            names = ", ".join(path.name for path in extended.saved_files)
            notify(f"The files that the model saves ({names}) are in the output folder, under {last}-files.")
        totals = {name: run.measured.totals() for name, run in runs.items()}
        discharged = {name: discharge_summary(run.outcome) for name, run in runs.items()}
        model = {"model": plan.inp.path.name, "flow_units": plan.inp.units.name}
        return self._job.summary(
            model
            | {"routing": plan.network.routing, "coupling": extended.coupling}
            | {key: {name: own[key] for name, own in totals.items()} for key in totals[last]}
            | (side_by_side(discharged) if len(runs) > 1 else discharged[last])
            | {key: getattr(extended, key) for key in ("laws", "left_native", "validity", "self_cleansing")}
            | {"structures": {name: {"type": r.type} | r.summary for name, r in extended.structures.items()}}
            | {"structure_inputs": {name: r.inputs() for name, r in extended.structures.items()}}
        )

    @contextmanager
    def publishing(self, summary: dict[str, Any], runs: Iterable[RunResult]) -> Iterator[Path]:
        """A staging folder that holds the runs' files."""
        with self._job.publishing(summary) if self._job.folder else self._temporary(summary) as staging:
            for run in runs:
                for source in _files(run.outcome):
                    target = staging / source.relative_to(run.folder)
                    target.parent.mkdir(exist_ok=True)
                    shutil.move(source, target)
            yield staging

    def moved(self, run: RunResult, summary: dict[str, Any], folder: Path) -> RunResult:
        """The result for when its files are in `folder`."""
        out, rpt, *saved = (folder / path.relative_to(run.folder) for path in _files(run.outcome))
        outcome = replace(run.outcome, out_path=out, rpt_path=rpt, saved_files=saved)
        return RunResult(outcome, run.plan, summary, folder, self)

    @contextmanager
    def _temporary(self, summary: dict[str, Any]) -> Iterator[Path]:
        self.folder = new_scratch_folder()
        weakref.finalize(self, remove_folder, self.folder)
        yield self.folder
        write_json(self.folder / "summary.json", summary)


def _files(outcome: Outcome) -> list[Path]:
    return [outcome.out_path, outcome.rpt_path, *outcome.saved_files]
