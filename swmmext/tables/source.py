"""What a caller asks for (columns) and what a user points at (a source)."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import PurePath
from typing import Any, Literal

from pydantic import Field, model_validator

from swmmext.declare import Declared, FilePath
from swmmext.errors import InputError

MAX_FILE_BYTES = 100 * 2**20
MAX_EXPANDED_BYTES = 400 * 2**20
MAX_CELLS = 20_000_000
MAX_COLUMNS = 16_384


def check_size(rows: int, columns: int, place: str) -> None:
    if columns > MAX_COLUMNS or rows * columns > MAX_CELLS:
        cause = f"the table is over the limit of {MAX_CELLS:,} cells or {MAX_COLUMNS:,} columns"
        raise InputError(cause, place, "Check that it is the right table, or split it.")


@dataclass(frozen=True)
class Column:
    """A column that `read_table` looks for.

    Attributes:
        name: The column's own name. Its usual headers are recognised too.
        dimension: None for text, `number` for a number without a unit, a dimension such as `length` or
            `flow`, or `any` for cells that the caller interprets.
        aliases: Further headers that mean this column.
        required: Whether the column must exist and have no empty cell.
    """

    name: str
    dimension: str | None = None
    aliases: tuple[str, ...] = ()
    required: bool = False


class Source(Declared):
    """A table in a file, with whatever the file does not say about itself."""

    file: FilePath = Field(description="The file. Its path is relative to the file that names it")
    sheet: str | None = Field(
        default=None,
        description=(
            "The sheet of a workbook. The default is the sheet with the table's name, or else the only "
            "sheet with its columns"
        ),
    )
    layer: str | None = Field(
        default=None, description="The layer of a GIS file. The default is chosen like a sheet"
    )
    encoding: str | None = Field(
        default=None,
        description=(
            "The text encoding, such as `cp1251`. Without it, UTF-8 and UTF-16 are recognised, and "
            "otherwise cp1251 or cp1252 is guessed"
        ),
    )
    separator: str | None = Field(
        default=None,
        min_length=1,
        max_length=1,
        description="The character between values. By default it is found from the content",
    )
    decimal: Literal[".", ","] | None = Field(
        default=None, description="The decimal mark. By default it is found from the table's numbers"
    )
    columns: dict[str, str] = Field(
        default={}, description="The file's header for each column, as in `{diameter: Size}`"
    )
    units: dict[str, str] = Field(
        default={}, description="The unit of a column's numbers that have none, as in `{diameter: mm}`"
    )

    @model_validator(mode="before")
    @classmethod
    def _from_bare_path(cls, value: Any) -> Any:
        return {"file": value} if isinstance(value, str | PurePath) else value

    def __hash__(self) -> int:
        return hash((self.file, self.sheet, self.layer))
