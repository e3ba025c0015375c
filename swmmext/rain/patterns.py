"""A dimensionless storm pattern from the user's own table."""

from pathlib import Path

import numpy as np

from swmmext.arrays import Array
from swmmext.errors import InputError
from swmmext.tables import Source, read_cells
from swmmext.tables.cells import quantity_in

_ROUNDING = 0.011  # published shares add up to the whole within this


def read_pattern(path: Path) -> tuple[Array, Array]:
    """The shares of the duration and of the depth, both rising from 0 to 1.

    The table has the shares of the depth, cumulative or for each step, and before them perhaps the times.
    """
    cells, rows = read_cells(Source(file=path)), []
    for index in range(cells.first_data_row(), len(cells.rows)):
        try:
            rows.append(
                [quantity_in(cell, cells.notation)[0] for cell in cells.rows[index] if cell is not None]
            )
        except ValueError as error:
            raise InputError(str(error), cells.place(index), "Write plain numbers.") from None
        if len(rows[-1]) != len(rows[0]) or len(rows[0]) > 2 or min(rows[-1]) < 0:
            fix = (
                "Give each row a time and a share of the depth, or the share alone. Neither can be negative."
            )
            raise InputError("this is not a row of a pattern", cells.place(index), fix)
    if len(rows) < 2:
        raise InputError("a pattern needs at least two rows of numbers", path, "Add them.")
    table = np.array(rows)
    shares = table[:, -1]
    cumulative = _is_whole(shares[-1]) and (np.diff(shares) >= 0).all()
    if not (cumulative or _is_whole(shares.sum())):
        fix = "Give shares that rise to 1 or 100, or shares of each step that add up to 1 or 100."
        raise InputError(f"the shares end at {shares[-1]:g}, and add up to {shares.sum():g}", path, fix)
    has_origin = cumulative and shares[0] == 0
    times = table[:, 0] if table.shape[1] == 2 else np.arange(len(shares)) + 1.0 - has_origin
    if (np.diff(times) <= 0).any():
        row = cells.first_data_row() + int(np.argmax(np.diff(times) <= 0)) + 1
        raise InputError("the times must rise", cells.place(row), "Put the time in the first column.")
    if times[0] == 0 and shares[0] > 0:  # each time is the start of its step
        times = np.r_[times[1:], 2 * times[-1] - times[-2]]
    fallen = shares if cumulative else np.cumsum(shares)
    return np.r_[0, times[times > 0] / times[-1]], np.r_[0, fallen[times > 0] / fallen[-1]]


def _is_whole(total: float) -> bool:
    return min(abs(total - 1), abs(total / 100 - 1)) <= _ROUNDING
