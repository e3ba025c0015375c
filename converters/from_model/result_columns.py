"""Finds a study's results, and adds their figures to the exported tables."""

import json
import re
from contextlib import suppress
from pathlib import Path
from typing import Any

from swmmext.errors import InputError
from swmmext.files import sha256
from swmmext.inp.document import fold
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


def add_results(described: Described, study: Study, folder: Path) -> list[Path]:
    """Returns the files that were read."""
    if sha256(study.model) not in _hashes(folder, study):
        cause = f"these results are not from {study.model.name} as it is now, with the same --set values"
        raise InputError(cause, folder, "Make them again.")
    files = _tables_in(folder)
    for file, tables in zip(files, (("nodes",), tuple(LINK_TABLES)), strict=True):
        results = _by_object(read_cells(Source(file=file)).rows)
        for record in (record for table in tables for record in described.tables.get(table, ())):
            record |= results.get(fold(record["name"]), {})
    return [*files, folder / "summary.json"]


def _by_object(rows: list[list[Cell]]) -> dict[str, dict[str, Any]]:
    """Each object's results by column. Scenarios give it several rows, which become several columns."""
    titles = [text_of(cell) for cell in rows[0]]
    keys = 3 if titles[1:3] == ["alternative", "storms"] else 1
    found: dict[str, dict[str, Any]] = {}
    for at in range(keys, len(titles)):
        title = re.sub(r", (.+)", r" (\1)", titles[at])
        for row, value in zip(
            rows[1:], _typed([row[at] if at < len(row) else None for row in rows[1:]]), strict=True
        ):
            if value is not None:
                case = (re.sub(r"\W+", "_", text_of(cell)).strip("_") for cell in row[1:keys])
                found.setdefault(fold(text_of(row[0])), {})["_".join([RESULT_PREFIX, *case, title])] = value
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
    _tables_in(folder)
    try:
        summary = json.loads(read_bytes(folder / "summary.json", 256 * MEGABYTE))
        return set(summary["inputs"].values()) if summary.get("set", {}) == study.set else set()
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        raise InputError(
            "the summary is damaged", folder / "summary.json", "Make the results again."
        ) from None
