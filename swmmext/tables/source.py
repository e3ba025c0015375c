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
    """A column that the caller understands.

    `dimension` is None for text, "number" for a number without a unit, a dimension of
    `swmmext.units`, or "any" for cells that the caller interprets. A required column must
    exist and have no empty cell.
    """

    name: str
    dimension: str | None = None
    aliases: tuple[str, ...] = ()
    required: bool = False


class Source(Declared):
    """A table in a file, with whatever the file does not say about itself."""

    file: FilePath
    sheet: str | None = Field(default=None, description="sheet of a workbook")
    layer: str | None = Field(default=None, description="layer of a GIS file")
    encoding: str | None = Field(default=None, description="for example cp1251")
    separator: str | None = Field(default=None, min_length=1, max_length=1)
    decimal: Literal[".", ","] | None = None
    columns: dict[str, str] = Field(default={}, description="our column name -> the file's header")
    units: dict[str, str] = Field(default={}, description="our column name -> unit of its bare numbers")

    @model_validator(mode="before")
    @classmethod
    def _from_bare_path(cls, value: Any) -> Any:
        return {"file": value} if isinstance(value, str | PurePath) else value

    def __hash__(self) -> int:
        return hash((self.file, self.sheet, self.layer))
