"""Putting a study's results in their folder, all at once."""

import json
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from swmmext.batch.experiment import Experiment
from swmmext.errors import InputError
from swmmext.files import output_folder, write_json


@contextmanager
def publish(folder: Path | None, experiment: Experiment, summary: dict[str, Any]) -> Iterator[Path | None]:
    """A staging folder, if there is anywhere to write. `summary` is written last, and lists the files."""
    if folder is None:
        yield None
        return
    with output_folder(folder, experiment.inputs, _earlier_files(folder)) as staged:
        yield staged
        written = (path.relative_to(staged).as_posix() for path in staged.rglob("*") if path.is_file())
        summary["files"] = sorted(written)
        write_json(staged / "summary.json", summary)


def check_no_foreign_files(folder: Path, names: Iterable[str]) -> None:
    """Names such as series.csv or parameters.csv may well be the user's own files."""
    replaceable = {"summary.json", "report.html", *_earlier_files(folder)}
    for name in names:
        if name not in replaceable and (folder / name).is_file():
            cause = "this file is not from the last study here, and would be overwritten"
            raise InputError(cause, folder / name, "Move it, or choose another output folder with -o.")


def _earlier_files(folder: Path) -> list[str]:
    """What the last study here wrote: left beside new results, it would pass for part of them."""
    with suppress(OSError, ValueError):
        earlier = json.loads((folder / "summary.json").read_text(encoding="utf-8"))
        names = earlier.get("files") if isinstance(earlier, Mapping) and "execution" in earlier else None
        if isinstance(names, list):
            inside = folder.resolve()
            return [n for n in names if isinstance(n, str) and (folder / n).resolve().is_relative_to(inside)]
    return []
