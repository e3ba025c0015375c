"""What stands out in a comparison: new flooding and surcharge, the largest changes, the noise floor."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from swmmext.arrays import Array
from swmmext.files import jsonable
from swmmext.results.noise import NUDGE_PCT
from swmmext.results.pair import MAIN, RUNS, Pair
from swmmext.results.run import variable_table
from swmmext.results.table import ResultTable
from swmmext.results.variables import ObjectKind

Rows = NDArray[np.intp]

LARGEST = 10
# Below these, a change is not called a rise or a fall, even when the noise is unknown.
LEVEL_RESOLUTION = 0.001  # in the model's unit of length
FLOW_RESOLUTION_PCT = 0.1


class Findings:
    """Rows of the comparison's tables, each list with the most important first."""

    def __init__(self, differences: Pair) -> None:
        self.differences = differences
        self.nodes, self.links = differences.nodes, differences.links
        self.noise_known = differences.nudged is not None
        self.surcharge_known = differences.network.routing == "DYNWAVE"

        floods = {run: np.nan_to_num(self.nodes[f"flooded_volume_{run}"]) for run in RUNS}
        self.flooded = {run: _ranked(floods[run], floods[run] > 0) for run in RUNS}
        self.flooded_volume = {run: float(floods[run].sum()) for run in RUNS}
        self.flood_change = floods["extended"] - floods["native"]
        self.newly_flooded, self.no_longer_flooded = _starts_and_stops(floods["native"], floods["extended"])

        hours = {run: self.nodes[f"hours_surcharged_{run}"] for run in RUNS}
        self.surcharged = {run: _ranked(hours[run], (hours[run] > 0) & self._same_kind()) for run in RUNS}
        self.newly_surcharged, self.no_longer_surcharged = _starts_and_stops(
            *(np.where(self._same_kind(), hours[run], np.nan) for run in RUNS)
        )

    def within_noise(self, kind: ObjectKind, key: str) -> NDArray[np.bool_]:
        """False throughout when the noise was not measured."""
        table = self.differences.table(kind)
        return table[f"{key}_within_noise"] if self.noise_known else np.zeros(len(table.names), bool)

    def beyond_noise(self, rows: Rows, key: str) -> Rows:
        """Those of these nodes whose change in `key` is not known to be noise."""
        return rows[~self.within_noise("node", key)[rows]]

    def moved(self, kind: ObjectKind) -> Rows:
        """Objects whose peak changes visibly: those beyond the noise first, then by size."""
        table, key = self.differences.table(kind), MAIN[kind][0]
        size = np.abs(table.shown(f"{key}_change"))
        if kind == "node":
            rows = _ranked(size, size >= LEVEL_RESOLUTION)
        else:
            rows = _ranked(
                size, (size > 0) & (100 * size >= FLOW_RESOLUTION_PCT * table.shown(f"{key}_native"))
            )
        return rows[np.argsort(self.within_noise(kind, key)[rows], kind="stable")]

    def changed(self, kind: ObjectKind) -> Rows:
        """`moved`, less what is within the noise."""
        rows = self.moved(kind)
        return rows[~self.within_noise(kind, MAIN[kind][0])[rows]]

    def by_importance(self, kind: ObjectKind) -> Rows:
        """Every object, the one that a reader should see first at the front."""
        if kind == "link":
            lists = [self.moved("link"), _ranked(self.links["peak_flow_extended"])]
        else:
            floods = _ranked(np.abs(self.flood_change), self.flood_change != 0)
            lists = [
                self.beyond_noise(self.newly_flooded, "flooded_volume"),
                self.beyond_noise(floods, "flooded_volume")[:3],
                self.changed("node"),
                floods,
                self.flooded["extended"],
                self.moved("node"),
                _ranked(-self.nodes["freeboard_extended"]),
            ]
        return np.array(list(dict.fromkeys(np.concatenate(lists).tolist())), dtype=np.intp)

    @property
    def flooded_volume_noise(self) -> float:
        """The change in the total flooded volume that may be only noise."""
        return float(np.nansum(self.nodes["flooded_volume_noise"])) if self.noise_known else 0.0

    def noise_floor(self) -> dict[str, Any] | None:
        """The typical and the largest noise band, in SI."""
        if not self.noise_known:
            return None
        flows = self.links["peak_flow_native"]
        bands = {
            "peak_depth": self.nodes["peak_depth_noise"],
            "peak_flow_pct": 100 * self.links["peak_flow_noise"][flows > 0] / flows[flows > 0],
        }
        floor: dict[str, Any] = {"nudge_pct": NUDGE_PCT, "flooded_volume": self.flooded_volume_noise}
        for key, band in bands.items():
            known = band[np.isfinite(band)] if np.isfinite(band).any() else np.zeros(1)
            floor[key] = {"median": float(np.median(known)), "largest": float(known.max())}
        return floor

    def as_dict(self) -> dict[str, Any]:
        """For summary.json: SI, with null for what does not exist or was not measured."""
        nodes, surcharge = self.nodes, "hours_surcharged"
        return jsonable(
            {
                "flooded_nodes": {run: len(self.flooded[run]) for run in RUNS},
                "flooded_volume": self.flooded_volume,
                "surcharged_nodes": {
                    run: len(self.surcharged[run]) if self.surcharge_known else None for run in RUNS
                },
                "newly_flooded": self._records(nodes, self.newly_flooded, "flooded_volume"),
                "no_longer_flooded": self._records(nodes, self.no_longer_flooded, "flooded_volume"),
                "newly_surcharged": self._records(nodes, self.newly_surcharged, surcharge),
                "no_longer_surcharged": self._records(nodes, self.no_longer_surcharged, surcharge),
                "largest_changes": {
                    key: self._records(self.differences.table(kind), self.moved(kind)[:LARGEST], key)
                    for kind, (key, _) in MAIN.items()
                },
                "noise_floor": self.noise_floor(),
            }
        )

    def _records(self, table: ResultTable, rows: Rows, key: str) -> list[dict[str, Any]]:
        return [
            {table.kind: table.names[row]}
            | {part: table[f"{key}_{part}"][row] for part in (*RUNS, "change")}
            | {"within_noise": table[f"{key}_within_noise"][row] if self.noise_known else None}
            for row in rows.tolist()
        ]

    def _same_kind(self) -> NDArray[np.bool_]:
        """Nodes that a structure neither added nor made a tank, for which surcharge means one thing."""
        matching, runs = self.differences.matching["node"], self.differences.runs
        kinds = [variable_table(runs[run], "node")["type"][matching.positions[run]] for run in RUNS]
        return matching.in_both & (kinds[0] == kinds[1])


def _ranked(sizes: Array, chosen: NDArray[np.bool_] | None = None) -> Rows:
    """The chosen rows, the largest first and NaN last."""
    order = np.argsort(-sizes, kind="stable")
    return order if chosen is None else order[chosen[order]]


def _starts_and_stops(native: Array, extended: Array) -> tuple[Rows, Rows]:
    return _ranked(extended, (extended > 0) & (native <= 0)), _ranked(native, (native > 0) & (extended <= 0))
