"""Rain that a gauge records as a running total."""

import numpy as np

from swmmext.arrays import Array
from swmmext.formatting import counted
from swmmext.tables.timeseries import Readings

_NOISE = 0.1  # a smaller fall, as a share of the total, is a weighing gauge's noise and not a reset
_DROPOUT = 0.005  # m: a total above this does not come back within one step of a reset


def hardly_falls(values: Array) -> bool:
    """Whether these rise as a running total does, which falls only when it is reset."""
    steps = np.diff(values)
    rises, falls = int((steps > 0).sum()), int((steps < 0).sum())
    return rises >= max(2, 9 * falls)


def increments(readings: Readings, totals: Array) -> Array:
    """What each total adds to the one before. The first is returned whole."""
    before, after = np.r_[0, totals[:-1]], np.r_[totals[1:], 0]
    low = totals < (1 - _NOISE) * before
    dropout = low & (before > _DROPOUT) & (after >= before) & (after <= (1 + _NOISE) * before)
    totals, reset = np.where(dropout, before, totals), low & ~dropout
    # Carried on over each reset, the highest total so far is the rain so far.
    carried = totals + np.cumsum(np.where(reset, before, 0))
    added = np.round(np.diff(np.maximum.accumulate(carried), prepend=0), 12)
    noise = (totals < before) & ~reset
    sudden = reset & (added > added[1:][~reset[1:]].max(initial=0))
    for rows, said, text in (
        (dropout, readings.warnings, "drops and returns at once {}; those readings are left out"),
        (noise, readings.warnings, "falls a little {}; it counts again once it passes its highest value"),
        (reset & ~sudden, readings.notices, "starts again from zero {}"),
        (sudden, readings.warnings, "falls {}, and the new total is counted as rain; check those rows"),
    ):
        if rows.any():
            where = f"{counted(int(rows.sum()), 'time')}, first in row {readings.rows[rows.argmax()]}"
            said.append(f"its running total {text.format(where)}")
    return np.asarray(added)
