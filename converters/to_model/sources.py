"""Opens the tables that a description names.

Under `junctions`, `outfalls`, `storage` and `dividers`, a column `type` may hold SWMM's subtype, such as
FREE.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import PurePath
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, model_validator

from swmmext.declare import validated
from swmmext.errors import InputError, some, suggest
from swmmext.messages import notify
from swmmext.tables import Column, Source, Table
from swmmext.tables.cells import from_python, text_of, to_cell
from swmmext.tables.layers import GIS_SUFFIXES, companions
from swmmext.tables.reader import grids_of, table_in

from ..description.columns import NODE_KEYS, RESULT_PREFIX, SOURCE_KEYS
from ..description.keywords import NODE_TYPES
from ..description.network import key_for
from ..description.settings import keyword_of
from .draft import Draft
from .entry import Entry
from .lookalikes import lookalikes
from .qgis_layers import layer_of, with_known_fields

_NOISE = frozenset({"fid", "objectid", "geometry", "shape_leng", "shape_length", "shape_area"})


def _as_texts(codes: Any) -> Any:
    if not isinstance(codes, Mapping):
        return codes
    return {text_of(to_cell(code)): to_cell(meaning) for code, meaning in codes.items()}


class TableSource(Source):
    type: Annotated[str, BeforeValidator(keyword_of(NODE_TYPES))] | None = Field(
        default=None, description="The type of the nodes in this file, such as `outfall`"
    )
    values: dict[str, Annotated[dict[str, Any], BeforeValidator(_as_texts)]] = Field(
        default={},
        description=(
            "The meaning of each code in a column, as in `{shape: {CIR: circular}}`. Letter case is "
            "ignored, and `null` empties the cell"
        ),
    )

    @model_validator(mode="before")
    @classmethod
    def _from_source(cls, value: Any) -> Any:
        if isinstance(value, Mapping) and isinstance(headers := value.get("columns"), Mapping):
            return {
                **value,
                "columns": {key: "" if header is None else header for key, header in headers.items()},
            }
        return dict(value) if type(value) is Source else value


def names_a_file(value: Any) -> bool:
    return isinstance(value, str | PurePath | Source) or (isinstance(value, Mapping) and "file" in value)


def sources_of(draft: Draft, table: str) -> Iterator[tuple[Any, tuple[Any, ...]]]:
    """Each source of a table's rows, with its keys in the description."""
    for key in (key for key, target in SOURCE_KEYS.items() if target == table):
        value: Any = draft.description.data.get(key)
        several = isinstance(value, list | tuple) and any(
            names_a_file(v) or hasattr(v, "itertuples") for v in value
        )
        if several:
            for index, part in enumerate(value):
                is_row = isinstance(part, Mapping) and not names_a_file(part)
                yield [part] if is_row else part, (key, index)
        elif value is not None:
            yield value, (key,)


def open_table(
    draft: Draft, value: Any, keys: tuple[Any, ...], columns: Sequence[Column], bare: Sequence[str] = ()
) -> Table:
    """The table at `keys` of the description. `bare` names the columns of a file with no header."""
    description, name = draft.description, SOURCE_KEYS.get(keys[0], keys[0])
    entry = Entry(keys[-1] if isinstance(keys[-1], str) else keys[0], listed=isinstance(keys[-1], int))
    entry.node_type, entry.typed = NODE_KEYS.get(keys[0]), isinstance(value, list)

    def row_place(row: int) -> str:
        return description.place(*keys, *([] if entry.listed else [row]))

    source: Source | None = None
    codes: dict[str, Any] = {}
    if names_a_file(value):
        named = validated(TableSource, value, lambda *k: description.place(*keys, *k), description.folder)
        # A column that is mapped to nothing is not looked for.
        unwanted = {key for key, header in named.columns.items() if not header} & {
            c.name for c in columns if not c.required
        }
        columns = [column for column in columns if column.name not in unwanted]
        headers, units, codes = (
            {key: said for key, said in given.items() if key not in unwanted}
            for given in (named.columns, named.units, named.values)
        )
        encoding = named.encoding or description.encoding
        source = named.model_copy(update={"columns": headers, "units": units, "encoding": encoding})
        description.inputs += companions(named.file)
        written = value.model_dump(exclude_defaults=True) if isinstance(value, Source) else value
        entry.written = written if isinstance(written, Mapping) else {"file": written}
        grids = grids_of(source, keys[0])
        if named.type and name != "nodes":
            fix = "Name each kind of link under its own key, such as `pumps` or `weirs`."
            raise InputError("`type` applies only to nodes", description.place(*keys, "type"), fix)
        entry.node_type = named.type or entry.node_type or _type_by_name(entry, named)
        known = [g for g in grids if (layer := layer_of(name, g)) and entry.node_type in (None, layer[1])]
        grids = known if len(known) == 1 else grids
        if len(grids) == 1:
            source = with_known_fields(draft, name, grids[0], source, entry)
        drawn = named.file.suffix.lower() in GIS_SUFFIXES
    else:
        grids = [from_python(value, description.place(*keys))]
        if entry.typed:
            grids[0].locate = lambda number: row_place(number - 1)
        drawn = grids[0].geometry is not None
    if drawn:  # a line's ends can stand in for their names
        columns = [replace(c, required=False) if c.name in ("from", "to") else c for c in columns]
    table = table_in(grids, columns, draft.problems, source, bare, codes, entry.word_fix)
    draft.entries[table] = entry
    unused = [title for title in table.unused if not _expected(title)]
    if unused and entry.typed:
        for title in unused:
            row = next((index for index, record in enumerate(value) if title in map(str, record)), 0)
            fix = suggest(title, [column.name for column in columns])
            draft.problems.add(f"unknown or repeated key '{title}'", row_place(row), fix)
    elif unused:
        listed = some([repr(title) for title in unused], 40)
        message = f"{table.label}: these columns are not used: {listed}."
        if entry.written and (likely := lookalikes(table, (column.name for column in columns))):
            message += f" Some look like columns of the model. To use them, {entry.line('columns', likely)}."
        draft.warn(table.label, message)
    return table


def _type_by_name(entry: Entry, source: Source) -> str | None:
    """Among several layers of nodes, one that is called `outfalls` holds outfalls."""
    name = source.layer or source.sheet or source.file.stem
    found = NODE_KEYS.get(key_for(name) or "") if entry.listed and entry.key == "nodes" else None
    if found and found != "JUNCTIONS":
        notify(f"The nodes of '{name}' that have no type get the type {NODE_TYPES.words[found]}.")
    return found


def _expected(title: str) -> bool:
    return title.lower() in _NOISE or title.lower().startswith(RESULT_PREFIX)
