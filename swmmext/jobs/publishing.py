"""Where a job works, and how its results reach the output folder."""

import os
import shutil
import warnings
import weakref
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from swmmext.engine.outcome import Outcome
from swmmext.errors import InputError, SwmmextWarning
from swmmext.files import new_scratch_folder, output_folder, refuse_overwrite, remove_folder, scratch_folder
from swmmext.jobs.summary import files_read
from swmmext.study import Plan

Folder = str | os.PathLike[str] | None

# A job replaces all of these, so that a folder never mixes two jobs' results.
RESULT_FILES = (
    "extended.out",
    "extended.rpt",
    "native.out",
    "native.rpt",
    "nodes.csv",
    "links.csv",
    "report.html",
    "summary.json",
)


class Destination:
    """The output folder. With none given, a temporary one that lasts while a result refers to this."""

    def __init__(self, out: Folder, plan: Plan) -> None:
        self.folder = new_scratch_folder() if out is None else Path(out).absolute()
        self._inputs = [*files_read(plan), *plan.study.files()]
        self._remove = weakref.finalize(self, remove_folder, self.folder) if out is None else None

    @contextmanager
    def writing(self, names: tuple[str, ...]) -> Iterator[tuple[Path, Path]]:
        """A scratch folder, and a staging folder that is published when the block succeeds."""
        refuse_overwrite((self.folder / name for name in names), self._inputs)
        # A nodes.csv that no comparison wrote is the user's own table.
        ours = (self.folder / "native.out").exists()
        if not ours and "nodes.csv" in names:
            for path in (self.folder / "nodes.csv", self.folder / "links.csv"):
                if path.exists() and not (self.folder / "summary.json").exists():
                    cause = "this file is not an earlier result, and would be overwritten"
                    raise InputError(cause, path, "Choose another output folder with -o.")
        with ExitStack() as stack:
            if self._remove:
                stack.push(lambda failure, *_: failure and self._remove and self._remove())
            staging = stack.enter_context(
                output_folder(self.folder, self._inputs, RESULT_FILES if ours else ())
            )
            yield stack.enter_context(scratch_folder()), staging


def moved(outcome: Outcome, folder: Path) -> Outcome:
    """Move a run's files into `folder`."""
    after = located(outcome, folder)
    for source, target in zip(_files(outcome), _files(after), strict=True):
        target.parent.mkdir(exist_ok=True)
        shutil.move(source, target)
    return after


def located(outcome: Outcome, folder: Path) -> Outcome:
    """The outcome for when its files are in `folder`."""
    out, rpt, *saved = (folder / path.relative_to(outcome.out_path.parent) for path in _files(outcome))
    return replace(outcome, out_path=out, rpt_path=rpt, saved_files=saved)


def _files(outcome: Outcome) -> list[Path]:
    return [outcome.out_path, outcome.rpt_path, *outcome.saved_files]


def refuse_dry(plan: Plan, outcome: Outcome) -> None:
    """A run with no water would pass for one in which nothing floods."""
    if (
        outcome.nodes["peak_depth"].any()
        or outcome.nodes["peak_inflow"].any()
        or plan.network.routing == "NONE"
    ):
        return
    fix = "Check its inflows, its rain, and that their dates fall within the run."
    if not plan.inp.rows("SUBCATCHMENTS"):
        raise InputError("no water enters the model, so there is nothing to simulate", plan.inp.path, fix)
    outcome.warnings.append(f"No water reaches the network. {fix}")


def warn_of(summary: dict[str, Any]) -> None:
    for text in summary["warnings"]:
        warnings.warn(text, SwmmextWarning, stacklevel=3)
