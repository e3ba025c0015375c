"""A table's rows in blocks, so that a long record is never held as cells."""

import csv
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from swmmext.errors import InputError
from swmmext.tables.cells import Cells
from swmmext.tables.delimited import split_text, table_text
from swmmext.tables.layers import GIS_SUFFIXES
from swmmext.tables.reader import OLD_EXCEL, ZIP, read_cells
from swmmext.tables.source import Source

MAX_BYTES = 2**30
MAX_ROWS = 20_000_000
BLOCK = 1 << 18  # characters

Block = tuple[Sequence[int], Sequence[Sequence[Any]]]  # row numbers, and rows of cells or of raw text


def open_blocks(source: Source) -> tuple[Cells, Iterator[Block]]:
    """The top of the table, which shows its layout, and the rows after that."""
    path, label = source.file, str(source.file)
    try:
        start = b""
        if path.is_file() and path.stat().st_size > 2 * BLOCK and not (source.sheet or source.layer):
            with path.open("rb") as stream:
                start = stream.read(BLOCK)
        if not start or start.startswith((ZIP, OLD_EXCEL)) or path.suffix.lower() in GIS_SUFFIXES:
            return read_cells(source), iter(())
        _check_length(path)
    except OSError as error:
        fix = "Close it in other programs and check its permissions."
        raise InputError(f"cannot read the file ({error.strerror})", path, fix) from None
    if b"\0" not in start:  # do not end within a character of UTF-8
        start = start[: max(start.rfind(b"\n"), start.rfind(b"\r")) + 1] or start
    texts = _texts(path, table_text(start, label, source.encoding).encoding)
    top = next(texts).removeprefix("\ufeff")
    cells = split_text(top, label, source)
    cells.stated_decimal = source.decimal
    if not cells.rows:
        raise InputError("the table is empty", path, "Check that it is the right file.")
    return cells, _blocks(texts, cells, top.count("\n") + 1)


def _check_length(path: Path) -> None:
    fits, feeds, returns = path.stat().st_size <= MAX_BYTES, 0, 0
    if fits and path.stat().st_size > MAX_ROWS:
        with path.open("rb") as stream:
            while data := stream.read(1 << 22):
                feeds, returns = feeds + data.count(b"\n"), returns + (0 if feeds else data.count(b"\r"))
    if not fits or (feeds or returns) > MAX_ROWS:
        cause = f"the file is over the limit of {MAX_BYTES >> 20} MB or {MAX_ROWS:,} rows"
        raise InputError(cause, path, "Check that it is the right file, or split it.")


def _texts(path: Path, encoding: str) -> Iterator[str]:
    with path.open(encoding=encoding, errors="replace") as stream:
        while text := stream.read(BLOCK) + stream.readline(BLOCK):
            if not text.endswith("\n") and stream.read(1):
                raise InputError(
                    "a line is far too long for a table", path, "Check that it is the right file."
                )
            yield text


def _blocks(texts: Iterator[str], top: Cells, number: int) -> Iterator[Block]:
    separator = top.separator or ","
    for text in texts:
        text = _unquoted(text.rstrip("\x1a").removesuffix("\n"), separator)
        if separator != " " and '"' not in text and (even := EvenRows.of(text, separator)):
            yield range(number, number := number + len(even)), even
            continue
        lines = text.split("\n")
        if separator == " ":
            rows = [line.split() for line in lines]
        elif '"' not in text:
            rows = [line.split(separator) for line in lines]
        else:
            try:
                rows = list(csv.reader([*lines, ""], delimiter=separator, skipinitialspace=True))[:-1]
            except csv.Error:
                rows = []
            if len(rows) != len(lines):
                row = number + next((i for i, line in enumerate(lines) if line.count('"') % 2), 0)
                cause = "a quotation mark is not closed on its line"
                raise InputError(cause, f"{top.label}, row {row}", "Close it or remove it.")
        yield range(number, number + len(lines)), rows
        number += len(lines)


def _unquoted(text: str, separator: str) -> str:
    """Without its quotation marks, if they protect nothing."""
    parts = text.split('"')
    inside = "".join(parts[1::2])
    return text if len(parts) % 2 == 0 or separator in inside or "\n" in inside else "".join(parts)


class EvenRows(Sequence[Any]):
    """Rows of one width in a single list. A list for each row would take most of a long record's time."""

    def __init__(self, cells: list[str], width: int) -> None:
        self.cells, self.width = cells, width  # a line break follows each row

    @classmethod
    def of(cls, text: str, separator: str) -> "EvenRows | None":
        cells = (text + "\n").replace("\n", f"{separator}\n{separator}").split(separator)[:-1]
        width, count = cells.index("\n"), text.count("\n") + 1
        even = len(cells) == count * (width + 1) and cells[width :: width + 1].count("\n") == count
        return cls(cells, width) if even else None

    def __len__(self) -> int:
        return len(self.cells) // (self.width + 1)

    def __getitem__(self, row: Any) -> Any:
        start = range(0, len(self.cells), self.width + 1)[row]
        return self.cells[start : start + self.width]


def widest(rows: Sequence[Sequence[Any]]) -> int:
    return rows.width if isinstance(rows, EvenRows) else max(map(len, rows), default=0)


def column_of(rows: Sequence[Sequence[Any]], column: int) -> list[Any]:
    if isinstance(rows, EvenRows):
        return rows.cells[column :: rows.width + 1] if column < rows.width else [None] * len(rows)
    try:
        return [row[column] for row in rows]
    except IndexError:
        return [row[column] if column < len(row) else None for row in rows]
