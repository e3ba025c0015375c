"""Opens the tables that a description names."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import PurePath
from typing import Any

from swmmext.declare import validated
from swmmext.errors import some, suggest
from swmmext.tables import Column, Source, Table, read_table
from swmmext.tables.cells import from_python
from swmmext.tables.layers import GIS_SUFFIXES, companions

from ..description.columns import RESULT_PREFIX
from .draft import Draft

_NOISE = frozenset({"fid", "objectid", "geometry", "shape_leng", "shape_length", "shape_area"})


def open_table(
    draft: Draft, value: Any, keys: tuple[Any, ...], columns: Sequence[Column], bare: Sequence[str] = ()
) -> Table:
    """The table at `keys` of the description. `bare` names the columns of a file with no header."""
    description = draft.description
    in_file = isinstance(value, str | PurePath | Source) or (isinstance(value, Mapping) and "file" in value)
    if in_file:
        source: Any = validated(Source, value, lambda *k: description.place(*keys, *k), description.folder)
        source = source.model_copy(update={"encoding": source.encoding or description.encoding})
        description.inputs += companions(source.file)
        drawn = source.file.suffix.lower() in GIS_SUFFIXES
    else:
        source = from_python(value, description.place(*keys))
        if isinstance(value, list):
            source.locate = lambda number: description.place(*keys, number - 1)
        drawn = source.geometry is not None
    if drawn:  # a line's ends can stand in for their names
        columns = [replace(c, required=False) if c.name in ("from", "to") else c for c in columns]
    table = read_table(source, columns, draft.problems, name=keys[0], bare=bare)
    unused = [title for title in table.unused if not _expected(title)]
    if unused and isinstance(value, list):
        for title in unused:
            row = next(index for index, record in enumerate(value) if title in map(str, record))
            fix = suggest(title, [column.name for column in columns])
            draft.problems.add(f"unknown or repeated key '{title}'", description.place(*keys, row), fix)
    elif unused:
        listed = some([repr(title) for title in unused], 12)
        draft.warn(table.label, f"{table.label}: these columns are not used: {listed}.")
    return table


def _expected(title: str) -> bool:
    return title.lower() in _NOISE or title.lower().startswith(RESULT_PREFIX)


