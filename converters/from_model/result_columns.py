"""Finds a study's comparison, and adds its figures to the exported tables."""

import json
from contextlib import suppress
from pathlib import Path
from typing import Any

from swmmext.errors import InputError
from swmmext.files import sha256
from swmmext.inp.document import fold
from swmmext.study import Study
from swmmext.tables import Source, read_cells
from swmmext.tables.cells import text_of
from swmmext.text import MEGABYTE, read_bytes

from ..description.columns import LINK_TABLES, RESULT_PREFIX
from .tables import Described

_FILES = {"nodes.csv": ("nodes",), "links.csv": tuple(LINK_TABLES)}


def find_results(study: Study) -> Path | None:
    """A comparison of exactly these inputs, in one of the places where commands put one."""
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
        raise InputError(cause, folder, "Run `swmmext compare` again.")
    for file, tables in _FILES.items():
        cells = read_cells(Source(file=folder / file))
        titles = [f"{RESULT_PREFIX}_{text_of(cell)}" for cell in cells.rows[0][1:]]
        rows = {fold(text_of(row[0])): row[1:] for row in cells.rows[1:]}
        columns = [
            _typed([row[i] if i < len(row) else None for row in rows.values()]) for i in range(len(titles))
        ]
        position = {name: index for index, name in enumerate(rows)}
        for record in (record for table in tables for record in described.tables.get(table, ())):
            if (index := position.get(fold(record["name"]))) is not None:
                pairs = zip(titles, columns, strict=True)
                record |= {title: column[index] for title, column in pairs if column[index] is not None}
    return [folder / name for name in (*_FILES, "summary.json")]


def _typed(cells: list[Any]) -> list[Any]:
    try:
        return [cell and float(cell) for cell in cells]
    except ValueError:
        return cells


def _hashes(folder: Path, study: Study) -> set[str]:
    """Of the comparison's inputs; none, if it changed the model otherwise than the study does."""
    if not all((folder / name).is_file() for name in (*_FILES, "summary.json")):
        raise InputError("this is not the folder of a comparison", folder, "Make one with `swmmext compare`.")
    try:
        summary = json.loads(read_bytes(folder / "summary.json", 256 * MEGABYTE))
        return set(summary["inputs"].values()) if summary.get("set", {}) == study.set else set()
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        raise InputError(
            "the summary is damaged", folder / "summary.json", "Run `swmmext compare` again."
        ) from None
