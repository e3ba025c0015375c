"""CSV, TSV and other separated text as cells."""

from __future__ import annotations

import csv
import io
import itertools
import re
from collections.abc import Iterator

from swmmext.errors import InputError
from swmmext.messages import warn
from swmmext.tables.cells import Cell, Cells, to_cell
from swmmext.tables.source import Source, check_size
from swmmext.text import Decoded, decode, printable

# In order of trust: commas also stand in numbers and in headers such as "Diameter, mm".
_SEPARATORS = "\t;|,"
_SAMPLE_LINES = 200
_SEPARATOR_LINE = re.compile(r'\A"?sep=(.)"?[ \t;,]*(?=\r|\n)', re.IGNORECASE)
_CODE_FENCE = re.compile(r"^```[a-z]*[ \t]*(?=\r?$)", re.MULTILINE)
_GUARDED = ("'=", "'+", "'-", "'@")  # how files.write_csv keeps text from running as a formula


def table_text(data: bytes, label: str, encoding: str | None) -> Decoded:
    """Decode a table's bytes, with a warning if the code page is a guess."""
    decoded = decode(data, label, encoding)
    if decoded.notice:
        fix = "If names look wrong, give the table as {file: ..., encoding: NAME}."
        warn(f"{label} is not UTF-8 and was read as {decoded.encoding}. {fix}")
    return decoded


def read_delimited(data: bytes, label: str, source: Source) -> Cells:
    return split_text(table_text(data, label, source.encoding).text, label, source)


def split_text(text: str, label: str, source: Source) -> Cells:
    text = printable(text).rstrip("\x1a")
    if text.startswith("```"):
        text = _CODE_FENCE.sub("", text)
    declared = _SEPARATOR_LINE.match(text)
    if declared:
        text = text[declared.end() :]
    separator = source.separator or (declared[1] if declared else _detect_separator(text))
    if separator in '"\r\n':
        raise InputError(f"{separator!r} cannot separate values", label, "Use ; or , or a tab.")
    check_size(text.count(separator) + max(text.count("\n"), text.count("\r")), 1, label)
    rows: list[list[Cell]] = []
    numbers: list[int] = []
    for number, values in _records(text, separator, label):
        check_size(1, len(values), label)
        row = [to_cell(value[1:] if value.startswith(_GUARDED) else value) for value in values]
        if row.count(None) < len(row):
            rows.append(row)
            numbers.append(number)
    return Cells(label, rows, numbers, separator)


def _records(text: str, separator: str, label: str) -> Iterator[tuple[int, list[str]]]:
    """Each record with the line that it starts on."""
    lines = io.StringIO(text, newline=None)
    if separator == " ":
        yield from enumerate((line.split() for line in lines), 1)
        return
    # The reader takes the end of the file for a closing quote; a last line of our own shows that it did.
    reader = csv.reader(itertools.chain(lines, ["\n", "\0"]), delimiter=separator, skipinitialspace=True)
    number = 1
    unclosed = "a quotation mark is opened and never closed"
    try:
        for values in reader:
            if values == ["\0"]:
                return
            if reader.line_num > number and _swallows_rows(values, separator):
                raise csv.Error
            yield number, values
            number = reader.line_num + 1
    except csv.Error:
        raise InputError(unclosed, f"{label}, row {number}", "Close it or remove it.") from None
    raise InputError(unclosed, label, "Close it or remove it.")


def _swallows_rows(values: list[str], separator: str) -> bool:
    """Whether a value that spans lines holds the end of the file, or what looks like whole rows."""
    width = max(len(values) - 1, 2)
    return any(
        value.endswith("\0") or any(line.count(separator) >= width for line in value.split("\n")[1:])
        for value in values
    )


def _detect_separator(text: str) -> str:
    filled = list(filter(str.strip, text[: 1 << 20].splitlines()))
    head = ([line for line in filled if not line.startswith("# ")] or filled)[:_SAMPLE_LINES]
    lines = [re.sub(r'"[^"]*"', "x", line).strip(" ") for line in head]
    counts = {separator: sum(separator in line for line in lines) for separator in _SEPARATORS}
    most = max(counts.values())
    spaced = sum(bool(re.search(r"[^\s,;|] +[-+]?[0-9][0-9.eE+-]*$", line[-80:])) for line in lines)
    if spaced > 2 * most and spaced * 2 >= len(lines):
        return " "
    return next((separator for separator, count in counts.items() if count and count >= 0.6 * most), ",")
