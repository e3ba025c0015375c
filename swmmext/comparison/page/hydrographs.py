"""Both runs' series, packed so that they fit inside the report.

They get the room that the rest of the page leaves. If they do not fit, series are first thinned, keeping
the highest and lowest value of each interval at its own time. Then only the 100 most affected nodes and
100 links keep their second hydrograph and finer detail. Below 40 points a series, the least affected
objects get no hydrograph.
"""

import base64
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from swmmext.formatting import counted, duration, typeset
from swmmext.report.clock import Clock
from swmmext.report.thinning import extremes, stretch_for
from swmmext.results.findings import Findings
from swmmext.results.pair import MAIN
from swmmext.results.table import Rows
from swmmext.results.variables import ObjectKind

# The series get what the rest of the page leaves of this size, within the next two limits.
TARGET_BYTES = 14_000_000
POINT_BUDGET = 1_200_000  # of all series together
_LEAST_BUDGET = 300_000
MAX_POINTS = 1500
_GOOD_POINTS = 300
_FEWEST_POINTS = 40
_FAVOURED = 100  # nodes, and as many links, that keep their detail in a large model
_RUNS = 2
_LEVELS = 65535
_BYTES_AN_OBJECT = 80  # its peaks and the range of each series

_TITLES = {"depth": "Depth", "flooding": "Flooding", "inflow": "Total inflow", "flow": "Flow"}


@dataclass(frozen=True)
class Allotment:
    """How the budget is shared. Of each kind, the first `detailed` objects get two variables,
    the next `brief` get one, and any others get none."""

    detailed: int
    detailed_points: int
    brief: int = 0
    brief_points: int = 0


def point_budget(page_bytes: int, objects: int, periods: int) -> int:
    """How many points fit beside a page of this size. Each is a level and an offset, in base 64."""
    point_bytes = (2 + _offset_bytes(stretch_for(periods, _FEWEST_POINTS))) * 4 / 3
    room = TARGET_BYTES - page_bytes - _BYTES_AN_OBJECT * objects
    return min(POINT_BUDGET, max(_LEAST_BUDGET, int(room / point_bytes)))


def _offset_bytes(stretch: int) -> int:
    """The size of a point's place within its stretch; 0 when every value is kept."""
    return 0 if stretch == 2 else np.min_scalar_type(stretch - 1).itemsize


def allot(nodes: int, links: int, periods: int, budget: int) -> Allotment:
    series = 2 * _RUNS * max(nodes + links, 1)
    if series * min(periods, _GOOD_POINTS) <= budget:
        return Allotment(max(nodes, links), min(MAX_POINTS, budget // series))
    favoured = min(nodes, _FAVOURED) + min(links, _FAVOURED)
    left = (budget - 2 * _RUNS * favoured * min(periods, _GOOD_POINTS)) // _RUNS
    points = left // (nodes + links - favoured)
    if points >= min(periods, _FEWEST_POINTS):
        return Allotment(_FAVOURED, _GOOD_POINTS, max(nodes, links), min(points, _GOOD_POINTS))
    return Allotment(_FAVOURED, _GOOD_POINTS, left // (2 * min(periods, _FEWEST_POINTS)), _FEWEST_POINTS)


def axis_title(variable: str, unit: str) -> str:
    title = _TITLES.get(variable, variable.replace("_", " ").capitalize())
    return f"{title} ({typeset(unit) or 'fraction'})"


class Hydrographs:
    """The data that assets/network.js draws from. Objects are numbered by `by_importance`."""

    def __init__(self, findings: Findings, clock: Clock, page_bytes: int) -> None:
        self.found, self.pair, self.clock = findings, findings.pair, clock
        self.periods = len(self.pair.times)
        self.counts = nodes, links = [int(self.pair.has_series(kind).sum()) for kind in MAIN]
        budget = point_budget(page_bytes, nodes + links, self.periods)
        self.allotment = allot(nodes, links, self.periods, budget)

    def data(self) -> dict[str, Any]:
        first = self.pair.base.output.time_of([self.pair.periods[self.pair.labels.base].start])
        return {
            "first": float(self.clock.elapsed(first)[0]),
            "step": self.pair.step / self.clock.seconds,
            "axis": self.clock.axis,
            "note": self._note(),
            "node": self._objects("node"),
            "link": self._objects("link"),
        }

    def _note(self) -> str:
        """What the reader must know about the detail of the series."""
        share, periods = self.allotment, self.periods
        if not periods:
            return "The runs have no report time in common, so there are no hydrographs."
        step = duration(self.pair.step)
        sentences = [
            f"Lines join the report times, {step} apart; dots are the peaks"
            + ("." if self.pair.at_report_times else " over every routing step.")
        ]
        kept = "keeping the highest and lowest value of each interval"
        if share.brief:
            sentences.append(
                f"To keep this file small, only the first {share.detailed} rows of the node and link tables "
                "have a second hydrograph."
            )
        if share.brief and periods > share.brief_points:
            sentences.append(f"The other rows' {periods} values are thinned to {share.brief_points}, {kept}.")
            if periods > share.detailed_points:
                sentences.append(f"The first rows have {share.detailed_points}.")
        elif periods > share.detailed_points:
            sentences.append(f"Series of {periods} values are thinned to {share.detailed_points}, {kept}.")
        if missing := sum(max(0, count - share.detailed - share.brief) for count in self.counts):
            sentences.append(f"The {counted(missing, 'object')} that changed least have no hydrograph.")
        if len(sentences) > 1:
            sentences.append("The .out files hold every value.")
        return " ".join(sentences)

    def _objects(self, kind: ObjectKind) -> dict[str, Any]:
        table, (peak, main) = self.pair.table(kind), MAIN[kind]
        ranked, share, labels = self.found.by_importance(kind), self.allotment, self.pair.labels
        ranks = np.flatnonzero(self.pair.has_series(kind)[ranked])
        detailed, brief = ranks[: share.detailed], ranks[share.detailed : share.detailed + share.brief]
        wanted = [(main, detailed, share.detailed_points), (main, brief, share.brief_points)]
        if kind == "node":
            floods = np.isin(ranked[detailed], np.concatenate(list(self.found.flooded.values())))
            second = {"flooding": detailed[floods], "inflow": detailed[~floods]}
        else:
            second = {"depth": detailed[table["type"][ranked[detailed]] != "pump"]}
        wanted += [(variable, chosen, share.detailed_points) for variable, chosen in second.items()]
        times = {run: self.clock.elapsed(table[f"peak_time_{run}"]) for run in labels}
        objects: dict[str, Any] = {
            "packs": [
                self._pack(kind, variable, ranked[chosen], points) | {"ranks": chosen.tolist()}
                for variable, chosen, points in wanted
                if len(chosen) and self.periods
            ],
            "peaks": {run: _encoded(table.shown(f"{peak}_{run}")[ranked], "<f4") for run in labels},
            "peakTimes": {run: _encoded(elapsed[ranked], "<f4") for run, elapsed in times.items()},
        }
        if kind == "node":
            rims = table.shown("rim") - table.shown("invert")
            if not self.pair.is_extension:  # one line cannot show a rim that was raised or lowered
                other_rims = self.pair.own_column(kind, "rim", labels.other)
                rims[abs(other_rims - table["rim"]) > 0.001] = np.nan
            objects["rims"] = _encoded(rims[ranked], "<f4")
        return objects

    def _pack(self, kind: ObjectKind, variable: str, rows: Rows, points: int) -> dict[str, Any]:
        stretch = stretch_for(self.periods, points)
        title = axis_title(variable, self.pair.unit(kind, variable))
        width = _offset_bytes(stretch)
        runs = {run: self._series(kind, variable, run, rows, stretch, width) for run in self.pair.labels}
        return {"title": title, "stretch": stretch, "offsetBytes": width, "runs": runs}

    def _series(
        self, kind: ObjectKind, variable: str, run: str, rows: Rows, stretch: int, width: int
    ) -> dict[str, str]:
        """Encode each series as 16-bit steps between its lowest and highest value, which stay exact."""
        blocks = self.pair.blocks(kind, variable, run, rows)
        if width:
            steps, values = extremes(blocks, self.periods, len(rows), stretch)
        else:
            values = np.concatenate(list(blocks))
        low, high = values.min(axis=0), values.max(axis=0)
        levels = np.nan_to_num((values - low) / np.where(high > low, high - low, 1.0))
        series = {
            "low": _encoded(low, "<f4"),
            "high": _encoded(high, "<f4"),
            "levels": _encoded(np.rint(levels.T * _LEVELS), "<u2"),
        }
        if width:
            series["offsets"] = _encoded((steps % stretch).T, f"<u{width}")
        return series


def _encoded(values: NDArray[Any], dtype: str) -> str:
    return base64.b64encode(values.astype(dtype).tobytes()).decode("ascii")
