"""Where a job works, and how its results reach the output folder."""

import os
import shutil
import warnings
import weakref
from contextlib import AbstractContextManager
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

from swmmext.engine.outcome import Outcome
from swmmext.errors import InputError, SwmmextWarning
from swmmext.files import check_not_inputs, new_scratch_folder, output_folder, remove_folder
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
    """The output folder. With none given, a temporary one that lasts while a result refers to this.

    It is checked at once, so that a long run does not end at a folder that cannot take `names`.
    """

    def __init__(self, out: Folder, plan: Plan, names: tuple[str, ...]) -> None:
        self._out = None if out is None else Path(out).absolute()
        self._inputs = [*files_read(plan), *plan.study.files()]
        self._outdated: tuple[str, ...] = ()
        if self._out is None:
            return
        check_not_inputs((self._out / name for name in names), self._inputs)
        if (self._out / "native.out").exists():
            self._outdated = RESULT_FILES
        else:
            for name in sorted({"nodes.csv", "links.csv"} & set(names)):
                if (self._out / name).exists():
                    cause = "this file is not an earlier result, and would be overwritten"
                    raise InputError(cause, self._out / name, "Choose another output folder with -o.")
        with output_folder(self._out):
            pass

    @cached_property
    def folder(self) -> Path:
        if self._out is not None:
            return self._out
        folder = new_scratch_folder()
        weakref.finalize(self, remove_folder, folder)
        return folder

    def publishing(self) -> AbstractContextManager[Path]:
        """A staging folder, whose files become the results when the block succeeds."""
        return output_folder(self.folder, self._inputs, self._outdated)


def move(outcome: Outcome, folder: Path) -> None:
    """Move a run's files into `folder`."""
    for source, target in zip(_files(outcome), _files(located(outcome, folder)), strict=True):
        target.parent.mkdir(exist_ok=True)
        shutil.move(source, target)


def located(outcome: Outcome, folder: Path) -> Outcome:
    """The outcome for when its files are in `folder`."""
    out, rpt, *saved = (folder / path.relative_to(outcome.out_path.parent) for path in _files(outcome))
    return replace(outcome, out_path=out, rpt_path=rpt, saved_files=saved)


def _files(outcome: Outcome) -> list[Path]:
    return [outcome.out_path, outcome.rpt_path, *outcome.saved_files]


def check_has_flow(plan: Plan, outcome: Outcome) -> None:
    """A run with no water would pass for one in which nothing floods."""
    if (
        outcome.nodes["peak_depth"].any()
        or outcome.nodes["peak_inflow"].any()
        or plan.network.routing == "NONE"
    ):
        return
    if not plan.network.links:  # runoff alone
        return
    fix = "Check its inflows, its rain, and that their dates fall within the run."
    if not plan.inp.rows("SUBCATCHMENTS"):
        raise InputError("no water enters the model, so there is nothing to simulate", plan.inp.path, fix)
    outcome.warnings.append(f"No water reaches the network. {fix}")


def warn_of(summary: dict[str, Any]) -> None:
    for text in summary["warnings"]:
        warnings.warn(text, SwmmextWarning, stacklevel=3)
