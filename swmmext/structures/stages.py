"""The water level at a model's outfall."""

import numpy as np

from swmmext.arrays import Array
from swmmext.errors import InputError
from swmmext.inp.clock import duration, read_series
from swmmext.inp.document import InpFile, Row
from swmmext.structures.site import Site
from swmmext.units import HOUR


class Stages:
    """Elevations of a water surface over time, in metres and seconds from the start.

    `mean` is that of the whole record. The rest is cut to a run that lasts `until`, if that is given.
    """

    def __init__(self, times: Array, levels: Array, until: float | None = None) -> None:
        span = times[-1] - times[0]
        self.mean = float(np.trapezoid(levels, times) / span if span > 0 else levels[0])
        if until is not None and span > 0:
            cut = np.r_[0.0, times[(times > 0) & (times < until)], until]
            times, levels = cut, np.asarray(np.interp(cut, times, levels))
        self.times, self.levels = times, levels
        self.first, self.lowest, self.highest = self(0.0), float(levels.min()), float(levels.max())

    def __call__(self, time: float) -> float:
        return float(np.interp(time, self.times, self.levels))


def outfall_stages(site: Site) -> Stages | None:
    """What the model says of the water outside the site's outfall; None for a free or normal one."""
    node, inp = site.node, site.inp
    if node.kind != "outfall" or node.anchor is None:
        return None
    row = Row(inp.path, node.anchor.row.line, (node.name, "0", *map(str, node.boundary)))
    kind = row.keyword(2)
    if kind.startswith("FIXED"):
        points = [(0.0, row.number(3))]
    elif kind.startswith("TIDAL"):
        points = _tide_curve(inp, row.keyword(3))
    elif kind.startswith("TIMESERIES"):
        points = read_series(inp, row.text(3))
    else:
        return None
    if not points:
        raise InputError(
            f"the outfall's '{row.text(3)}' is not defined", row.place, "Add it, or correct the name."
        )
    times, levels = np.array(points).T
    return Stages(times, levels * inp.units.length, duration(inp))


def _tide_curve(inp: InpFile, key: str) -> list[tuple[float, float]]:
    points = []
    for row in inp.rows("CURVES"):
        if row.keyword(0) == key:
            first = 2 if row.keyword(1).startswith("TIDAL") else 1
            points += [(row.number(i), row.number(i + 1)) for i in range(first, len(row.tokens), 2)]
    # SWMM starts the curve with the run, whatever the time of day.
    return [((hour - points[0][0]) * HOUR, level) for hour, level in points]
