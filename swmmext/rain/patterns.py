"""A dimensionless storm pattern from the user's own table."""

import re
from itertools import product
from pathlib import Path

import numpy as np

from swmmext.arrays import Array
from swmmext.errors import InputError, suggest
from swmmext.tables import Cell, Cells, Source, read_cells
from swmmext.tables.cells import quantity_in, text_of
from swmmext.tables.timed import clock_seconds
from swmmext.units import dimension_of, factor

_ROUNDING = 0.011  # published shares add up to the whole within this
_TIME = re.compile(r"(?i)(percent of |% ?|cumulative )?(time|dur|hour|min|zeit|час|врем|(t|h|hr|step)\b)")
_NUMBER = re.compile(r"[-+]?[\d.,:]*\d(?:[eE][-+]?\d+)? ?(\D*)")


def read_pattern(path: Path, column: str | None = None) -> tuple[Array, Array]:
    """The shares of the duration and of the depth, both rising from 0 to 1.

    The table has the shares of the depth, cumulative or for each step, and before them perhaps the times.
    `column` is the title of the shares, in a table of several patterns.
    """
    table, places = _table(read_cells(Source(file=path)), column)
    if len(table) < 2:
        raise InputError("a pattern needs at least two rows of numbers", path, "Add them.")
    shares = table[:, -1]
    cumulative = _is_whole(shares[-1]) and (np.diff(shares) >= 0).all()
    if not (cumulative or _is_whole(shares.sum())):
        fix = (
            "Give shares that rise to 1 or 100, or shares of each step that add up to 1 or 100. "
            "In a single column, write decimals with a point."
        )
        raise InputError(f"the shares end at {shares[-1]:g}, and add up to {shares.sum():g}", path, fix)
    has_origin = cumulative and shares[0] == 0
    times = table[:, 0] if table.shape[1] == 2 else np.arange(len(shares)) + 1.0 - has_origin
    steps = np.diff(times)
    if (steps <= 0).any():
        fix = "Put the time in the first column, and keep one table in the file."
        raise InputError("the times must increase", places[int(np.argmax(steps <= 0)) + 1], fix)
    if len(steps) > 1 and times[0] > 2 * steps.max():
        raise InputError("the first time is far from 0", places[0], "Count times from the start of the rain.")
    fallen = shares if cumulative else np.cumsum(shares)
    if times[0] == 0 and shares[0] > 0:  # each time is the start of its step
        if shares[-1] == 0:  # as in a SWMM series, a zero closes the last step
            fallen = fallen[:-1]
        elif np.ptp(steps) > 0.1 * steps.max():
            fix = "Add a row with that time and a share of 0."
            raise InputError("the steps are uneven, so the end of the last is not known", places[-1], fix)
        times = np.r_[times[1:], times[-1] + steps[-1]][: len(fallen)]
    return np.r_[0, times[times > 0] / times[-1]], np.r_[0, fallen[times > 0] / fallen[-1]]


def _table(cells: Cells, column: str | None) -> tuple[Array, list[str]]:
    """The shares, perhaps with the times before them, and the place of each row."""
    numeric = [at for at, row in enumerate(cells.rows) if _is_number(next(c for c in row if c is not None))]
    if not numeric:
        return np.empty(0), []
    indices = range(numeric[0], numeric[-1] + 1)
    rows = [dict(enumerate(cells.rows[index])) for index in indices]
    header = dict(enumerate(cells.rows[indices[0] - 1])) if indices[0] else {}
    filled = sorted({at for row in rows for at, cell in row.items() if _is_number(cell)})
    across = len(rows) <= 2 < len(filled) and column is None
    used = filled if across else _columns({at: text_of(header.get(at)) for at in filled}, column, cells.label)
    table = np.empty((len(rows), len(used)))
    for (down, row), (along, at) in product(enumerate(rows), enumerate(used)):
        try:
            table[down, along] = _number(row.get(at), cells)
        except ValueError as error:
            fix = "Give each row its numbers, and keep one table in the file."
            raise InputError(str(error), cells.place(indices[down], at), fix) from None
    if across:
        return table.T, [cells.place(indices[0], at) for at in used]
    return table, [cells.place(index) for index in indices]


def _columns(titles: dict[int, str], column: str | None, place: str) -> list[int]:
    """That of the times, if there is one, and that of the shares."""
    times = [at for at, title in titles.items() if _TIME.match(title)][:1]
    if not times and len(titles) > 1 and (column is None or not titles[min(titles)]):
        times = [min(titles)]
    shares = [at for at in titles if at not in times]
    choices = suggest("", filter(None, (titles[at] for at in shares)))
    if column is not None:
        shares = [
            at for at in shares if titles[at].replace(" ", "").lower() == column.replace(" ", "").lower()
        ]
        if not times:
            raise InputError("no column has the title `time`", place, "Give that title to the times.")
    if len(shares) > 1:
        raise InputError(
            "the table has several columns of shares", place, f"Name one with `column`. {choices}"
        )
    if not shares:
        cause = "the table has times, and no shares" if column is None else f"there is no column '{column}'"
        raise InputError(cause, place, choices or "Add a column of shares, with a title.")
    return times + shares


def _is_number(cell: Cell) -> bool:
    if not isinstance(cell, str):
        return cell is not None
    match = _NUMBER.fullmatch(cell)
    return bool(match and (not match[1] or dimension_of(match[1])))


def _number(cell: Cell, cells: Cells) -> float:
    """A time is in seconds if it shows its unit."""
    if not isinstance(cell, float) and (seconds := clock_seconds(cell)) is not None:
        return seconds
    number, unit = quantity_in(cell, cells.notation)
    if number < 0:
        raise ValueError(f"{number:g} is negative")
    return number * (factor(unit, "time") if dimension_of(unit or "") == "time" and unit else 1)


def _is_whole(total: float) -> bool:
    return min(abs(total - 1), abs(total / 100 - 1)) <= _ROUNDING
