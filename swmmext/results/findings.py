"""What stands out in a comparison: new flooding and surcharge, the largest changes, the noise floor."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from swmmext.arrays import Array
from swmmext.files import jsonable
from swmmext.results.from_output import missing_volume
from swmmext.results.pair import CONTROL, MAIN, Pair
from swmmext.results.table import ResultTable, Rows
from swmmext.results.variables import ObjectKind
from swmmext.study.plan import NUDGE_PCT

LARGEST = 10
# Below these, a change is not called a rise or a fall, even when the noise is unknown.
LEVEL_RESOLUTION = 0.001  # in the model's unit of length
FLOW_RESOLUTION_PCT = 0.1


class Findings:
    """Rows of the comparison's tables, each list with the most important first."""

    def __init__(self, pair: Pair) -> None:
        self.pair, self.labels = pair, pair.labels
        self.nodes, self.links = pair.nodes, pair.links
        self.noise_known = pair.nudged is not None
        self.surcharge_known = not pair.at_report_times and all(
            run.plan.network.routing == "DYNWAVE" for run in pair.runs.values()
        )

        # A node that a partial .out file lacks may well flood in that run too.
        known = np.ones(len(self.nodes.names), bool)
        for label, run in pair.runs.items():
            if missing_volume(run, "flooding"):
                known &= pair.matching["node"].positions[label] >= 0
        floods = {run: volumes * known for run, volumes in self._by_run("flooded_volume").items()}
        self.flooded = {run: _ranked(volumes, volumes > 0) for run, volumes in floods.items()}
        self.flooded_volume = {run: float(volumes.sum()) for run, volumes in floods.items()}
        reference = np.nan_to_num(self.nodes[f"flooded_volume_{pair.reference}"]) * known
        self.flooded_in_reference = np.flatnonzero(reference > 0)
        self.reference_volume = float(reference.sum())
        self.flood_change = floods[self.labels.other] - reference
        self.newly_flooded, self.no_longer_flooded = _starts_and_stops(reference, floods[self.labels.other])

        counted = np.full(len(self.nodes.names), self.surcharge_known)
        if pair.is_extension:  # a node that a structure adds, or turns into a tank, is not comparable
            counted &= np.equal(*(pair.own_column("node", "type", run) for run in self.labels))
        hours = {run: np.where(counted, times, 0) for run, times in self._by_run("hours_surcharged").items()}
        self.surcharged = {run: _ranked(times, times > 0) for run, times in hours.items()}
        reference = np.where(counted, np.nan_to_num(self.nodes[f"hours_surcharged_{pair.reference}"]), 0)
        self.newly_surcharged, self.no_longer_surcharged = _starts_and_stops(
            reference, hours[self.labels.other]
        )

    def within_noise(self, kind: ObjectKind, key: str) -> NDArray[np.bool_]:
        """Mark the changes that may be only noise. None is marked if the noise was not measured."""
        table = self.pair.table(kind)
        return table[f"{key}_within_noise"] if self.noise_known else np.zeros(len(table.names), bool)

    def beyond_noise(self, rows: Rows, key: str) -> Rows:
        """Return those of these nodes whose change in `key` is not known to be noise."""
        return rows[~self.within_noise("node", key)[rows]]

    def moved(self, kind: ObjectKind) -> Rows:
        """Return the objects whose peak changes. Those beyond the noise come first, the largest first."""
        rows = self._resolved(kind, "change")
        return rows[np.argsort(self.within_noise(kind, MAIN[kind][0])[rows], kind="stable")]

    def changed(self, kind: ObjectKind) -> Rows:
        """Return the objects whose peak changes by more than the noise."""
        rows = self.moved(kind)
        return rows[~self.within_noise(kind, MAIN[kind][0])[rows]]

    def by_importance(self, kind: ObjectKind) -> Rows:
        """Return every object, in the order in which a reader should see them."""
        if kind == "link":
            lists = [self.moved("link"), _ranked(self.links[f"peak_flow_{self.labels.other}"])]
        else:
            floods = _ranked(np.abs(self.flood_change), self.flood_change != 0)
            lists = [
                self.beyond_noise(self.newly_flooded, "flooded_volume"),
                self.beyond_noise(floods, "flooded_volume")[:3],
                self.changed("node"),
                floods,
                self.flooded[self.labels.other],
                self.moved("node"),
                _ranked(-self.nodes[f"freeboard_{self.labels.other}"]),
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
        flows = self.links[f"peak_flow_{self.labels.base}"]
        bands = {
            "peak_depth": self.nodes["peak_depth_noise"],
            "peak_flow_pct": 100 * self.links["peak_flow_noise"][flows > 0] / flows[flows > 0],
        }
        floor: dict[str, Any] = {"nudge_pct": NUDGE_PCT, "flooded_volume": self.flooded_volume_noise}
        for key, band in bands.items():
            known = band[np.isfinite(band)] if np.isfinite(band).any() else np.zeros(1)
            floor[key] = {"median": float(np.median(known)), "largest": float(known.max())}
        return floor

    def numerical(self, kind: ObjectKind) -> Rows:
        """Return the objects whose peak differs between the control and the base run, the largest first."""
        if self.pair.control is None:
            return np.empty(0, np.intp)
        return self._resolved(kind, "numerical")

    def control(self) -> dict[str, Any] | None:
        """What the control run changed in the model, and what that alone did, in SI."""
        if (run := self.pair.control) is None:
            return None
        steps = [step for _, step in run.plan.attachment.step_limits]
        shorter = [f"the shorter routing steps, down to {min(steps):g} s"] if steps else []
        return {
            "changes": self.pair.other.plan.attachment.changes + shorter,
            "flooded_volume": self.reference_volume,
            "continuity_error_pct": run.outcome.continuity_error_pct,
            "largest_effects": {
                key: self._records(self.pair.table(kind), self.numerical(kind)[:LARGEST], key)
                for kind, (key, _) in MAIN.items()
            },
        }

    def as_dict(self) -> dict[str, Any]:
        """Return the findings for summary.json, in SI. What is absent or was not measured is null."""
        nodes, surcharge = self.nodes, "hours_surcharged"
        surcharged = {run: len(rows) for run, rows in self.surcharged.items()}
        found = {
            "flooded_nodes": {run: len(rows) for run, rows in self.flooded.items()},
            "flooded_volume": self.flooded_volume,
            "surcharged_nodes": surcharged if self.surcharge_known else dict.fromkeys(self.labels),
            "newly_flooded": self._records(nodes, self.newly_flooded, "flooded_volume"),
            "no_longer_flooded": self._records(nodes, self.no_longer_flooded, "flooded_volume"),
            "newly_surcharged": self._records(nodes, self.newly_surcharged, surcharge),
            "no_longer_surcharged": self._records(nodes, self.no_longer_surcharged, surcharge),
            "largest_changes": {
                key: self._records(self.pair.table(kind), self.moved(kind)[:LARGEST], key)
                for kind, (key, _) in MAIN.items()
            },
            "noise_floor": self.noise_floor(),
            CONTROL: self.control(),
        }
        return jsonable(found)

    def _resolved(self, kind: ObjectKind, difference: str) -> Rows:
        table, key = self.pair.table(kind), MAIN[kind][0]
        size, base = np.abs(table.shown(f"{key}_{difference}")), table.shown(f"{key}_{self.labels.base}")
        least = LEVEL_RESOLUTION if kind == "node" else FLOW_RESOLUTION_PCT / 100 * base
        return _ranked(size, (size > 0) & (size >= least))

    def _by_run(self, key: str) -> dict[str, Array]:
        """Return a node variable of each run, with 0 at the nodes that the run lacks."""
        return {run: np.nan_to_num(self.nodes[f"{key}_{run}"]) for run in self.labels}

    def _records(self, table: ResultTable, rows: Rows, key: str) -> list[dict[str, Any]]:
        parts = (*self.labels, *((CONTROL, "numerical") if self.pair.control else ()), "change")
        return [
            {table.kind: table.names[row]}
            | {part: table[f"{key}_{part}"][row] for part in parts}
            | {"within_noise": table[f"{key}_within_noise"][row] if self.noise_known else None}
            for row in rows.tolist()
        ]


def _ranked(sizes: Array, chosen: NDArray[np.bool_] | None = None) -> Rows:
    """The chosen rows, the largest first and NaN last."""
    order = np.argsort(-sizes, kind="stable")
    return order if chosen is None else order[chosen[order]]


def _starts_and_stops(base: Array, other: Array) -> tuple[Rows, Rows]:
    return _ranked(other, (other > 0) & (base <= 0)), _ranked(base, (base > 0) & (other <= 0))
