"""Rows, columns or a DataFrame as the text of a table's cells."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

import numpy as np

from swmmext.formatting import NOISE_MARK, fixed, number


class Formatted(list[str]):
    """A column of numbers that are already text. It is aligned and sorted as numbers."""


@dataclass(frozen=True)
class TableText:
    """One table, ready to show."""

    headings: list[str]
    numeric: list[bool]
    rows: list[tuple[str, ...]]
    shown: int


def table_cells(data: Any, formats: Mapping[str, str], shown: int) -> TableText:
    """`data` is a list of dicts, a dict of columns, or a DataFrame (with its index, if named)."""
    columns = _columns(data)
    texts = [_column_text(values, formats.get(name)) for name, values in columns.items()]
    rows = list(zip(*texts, strict=True))
    return TableText(
        headings=list(columns),
        numeric=[isinstance(text, Formatted) for text in texts],
        rows=rows,
        shown=len(rows) if len(rows) <= shown + 5 else shown,
    )


def cell_text(value: Any) -> str:
    """One value of any kind as text."""
    if _is_missing(value):
        return ""
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, Real) and not isinstance(value, Integral):
        text = number(float(value), 4)
        return text.rstrip("0").rstrip(".") if "." in text and "e" not in text else text
    if isinstance(value, Mapping):
        return ", ".join(f"{key}: {cell_text(item)}" for key, item in value.items())
    if isinstance(value, list | tuple):
        return ", ".join(map(cell_text, value))
    return str(value)


def decimals_column(values: Any, decimals: int, *, signed: bool = False, noise: Any = None) -> Formatted:
    """Numbers to a fixed number of decimals, marked where `noise` is true."""
    return _marked([fixed(v, decimals, signed=signed) for v in np.asarray(values).tolist()], noise)


def digits_column(values: Any, *, signed: bool = False, noise: Any = None) -> Formatted:
    """Numbers to three significant figures, marked where `noise` is true."""
    return _marked([number(v, signed=signed) for v in np.asarray(values).tolist()], noise)


def _marked(texts: list[str], noise: Any) -> Formatted:
    if noise is not None:
        for row in np.flatnonzero(noise).tolist():
            if texts[row].strip("0."):
                texts[row] = f"{NOISE_MARK} {texts[row]}"
    return Formatted(texts)


def _columns(data: Any) -> dict[str, Sequence[Any]]:
    if hasattr(data, "reset_index"):
        frame = data.reset_index() if any(data.index.names) else data
        return {str(name): column.tolist() for name, column in frame.items()}
    if isinstance(data, Mapping):
        return {str(name): values for name, values in data.items()}
    rows = list(data)
    names = dict.fromkeys(name for row in rows for name in row)
    return {str(name): [row.get(name) for row in rows] for name in names}


def _column_text(values: Sequence[Any], spec: str | None) -> list[str]:
    if isinstance(values, Formatted):
        return values
    known = [value for value in values if not _is_missing(value)]
    if not known or not all(isinstance(v, Real) and not isinstance(v, bool) for v in known):
        return [value if type(value) is str else cell_text(value) for value in values]
    spec = _common_decimals(known) if spec is None else spec
    return Formatted(
        "" if _is_missing(value) else format(value, spec) if spec else cell_text(value) for value in values
    )


def _common_decimals(values: list[Any]) -> str:
    """One format that lines a column up, or "" when its values are too far apart for that."""
    texts = [cell_text(value) for value in values]
    sizes = [abs(value) for value in values if value]
    if not sizes or not max(sizes) / min(sizes) <= 1000 or any("e" in text for text in texts):
        return ""
    needed = max(len(text.partition(".")[2]) for text in texts)
    enough = max(len(number(min(sizes), 3).partition(".")[2]), len(number(max(sizes), 4).partition(".")[2]))
    return f".{min(needed, enough)}f"


def _is_missing(value: Any) -> bool:
    if isinstance(value, float | np.floating):
        return math.isnan(value)
    return value is None or type(value).__name__ in ("NAType", "NaTType")
