"""Finds a study's results, and adds their figures to the exported tables."""

import json
import re
from collections.abc import Iterable
from contextlib import suppress
from itertools import chain, count
from pathlib import Path
from typing import Any

from swmmext.errors import InputError, some
from swmmext.files import sha256
from swmmext.inp.document import fold
from swmmext.messages import notify
from swmmext.output_folder import is_as_written
from swmmext.study import Study
from swmmext.tables import Cell, Source, read_cells
from swmmext.tables.cells import text_of
from swmmext.text import MEGABYTE, read_bytes

from ..description.columns import LINK_TABLES, RESULT_PREFIX
from .tables import Described

_TABLES = (("levels.csv", "schedule.csv"), ("nodes.csv", "links.csv"))  # of a sizing, and of the others


def find_results(study: Study) -> Path | None:
    """Results of exactly these inputs, in one of the places where commands put them."""
    source = study.file or study.model
    folders = [
        source.parent,
        source.parent / "results",
        *(base / f"{source.stem}-results" for base in (Path(), source.parent)),
    ]
    for folder in filter(Path.is_dir, folders):
        with suppress(InputError):
            if _hashes(folder, study) == {sha256(path) for path in study.inputs([study.read_model()])}:
                return folder
    return None


def add_results(described: Described, study: Study, whole: Study, folder: Path) -> list[Path]:
    """`study` is one case of `whole`, or the same. Returns the files that were read."""
    of_scenarios = (folder / "scenarios.csv").is_file()
    if sha256(study.model) not in _hashes(folder, whole if of_scenarios else study):
        cause = (
            f"these results are not from {study.model.name} as it is now, "
            "with the same --set values, --storm and --alternative"
        )
        raise InputError(cause, folder, "Give the options of that run, or run the study again.")
    files = _tables_in(folder)
    for file, tables in zip(files, (("nodes",), tuple(LINK_TABLES)), strict=True):
        results = _by_object(read_cells(Source(file=file)).rows)
        for record in (record for table in tables for record in described.tables.get(table, ())):
            record |= results.pop(fold(record["name"]), {})
        if results:
            notify(
                f"The exported model does not have {some(list(results))}, whose results are only in "
                f"{file.name}."
            )
    return [*files, folder / "summary.json"]


def _by_object(rows: list[list[Cell]]) -> dict[str, dict[str, Any]]:
    """Each object's results by column. Scenarios give it several rows, which become several columns."""
    titles = [text_of(cell) for cell in rows[0]]
    keys = 3 if titles[1:3] == ["alternative", "storms"] else 1
    prefixes = _prefixes(tuple(row[1:keys]) for row in rows[1:])
    # A name that a spreadsheet would take for a formula was written with an apostrophe.
    names = [fold(re.sub(r"^'(?=[-+=@])", "", text_of(row[0]))) for row in rows[1:]]
    found: dict[str, dict[str, Any]] = {}
    for at in range(keys + (keys > 1), len(titles)):  # a group's name already tells its return period
        title = re.sub(r", (.+)", r" (\1)", titles[at])
        values = _typed([row[at] if at < len(row) else None for row in rows[1:]])
        for name, row, value in zip(names, rows[1:], values, strict=True):
            if value is not None:
                found.setdefault(name, {})[f"{prefixes[tuple(row[1:keys])]}_{title}"] = value
    return found


def _prefixes(cases: Iterable[tuple[Cell, ...]]) -> dict[tuple[Cell, ...], str]:
    """How the columns of each case start. No two are the same, even to a GIS that ignores letter case."""
    found, taken = {}, set()
    for case in dict.fromkeys(cases):
        texts = (re.sub(r"(?<!\w)-(?=\d)", "minus ", text_of(cell)) for cell in case)
        plain = "_".join([RESULT_PREFIX, *(re.sub(r"\W+", "_", text).strip("_") for text in texts)])
        choices = chain([plain], (f"{plain}_{number}" for number in count(2)))
        found[case] = next(name for name in choices if name.casefold() not in taken)
        taken.add(found[case].casefold())
    return found


def _tables_in(folder: Path) -> list[Path]:
    for names in _TABLES:
        if all((folder / name).is_file() for name in (*names, "summary.json")):
            return [folder / name for name in names]
    fix = "Give the output folder of `run`, `compare`, `size` or `scenarios`."
    raise InputError("this folder has no results of nodes and links", folder, fix)


def _typed(cells: list[Any]) -> list[Any]:
    try:
        return [cell and float(cell) for cell in cells]
    except ValueError:
        return cells


def _hashes(folder: Path, study: Study) -> set[str]:
    """Of the results' inputs; none, if they changed the model otherwise than the study does."""
    files = _tables_in(folder)
    try:
        summary = json.loads(read_bytes(folder / "summary.json", 256 * MEGABYTE))
        own, storm = summary.get("set", {}), study.rain.name if study.rain else None
        same = own == study.set and (not storm or summary.get("storm", storm) == storm)
        same = same and all(file.name in summary.get("files", [file.name]) for file in files)
        if "diameters" in summary and not study.set and is_as_written(study.model, folder, summary["model"]):
            return {sha256(path) for path in study.inputs([study.read_model()])}  # the resized model
        return set(summary["inputs"].values()) if same else set()
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        raise InputError("the summary is damaged", folder / "summary.json", "Run the study again.") from None
