"""The worst that each node and link meets in a group of storms, and in which storm."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from swmmext.arrays import Array
from swmmext.execution.store import StoredRun
from swmmext.inp.network import Network
from swmmext.results.table import Rows
from swmmext.results.variables import ObjectKind
from swmmext.scenarios.probe import kept_columns
from swmmext.study.storms import Storm

OWN_RAIN = "as in the model"
# A storm is clearly worse than another beyond these.
LEVEL_MARGIN = 0.01  # m
VOLUME_MARGIN = 0.01


@dataclass(frozen=True)
class Scenario:
    alternative: str
    storm: Storm | None
    network: Network  # with the alternative's structures
    run: StoredRun

    @property
    def storm_name(self) -> str:
        return self.storm.name if self.storm else OWN_RAIN

    @property
    def group(self) -> str:
        return self.storm.group if self.storm else OWN_RAIN

    @property
    def duration(self) -> float:
        return (self.storm and self.storm.duration) or np.nan

    @property
    def return_period(self) -> float:
        return (self.storm and self.storm.use.return_period) or np.nan

    @property
    def rain_depth(self) -> float:
        known = self.storm.depth if self.storm else np.nan
        return known if known == known else _number(self.run.details.get("rain_depth"))

    def output(self, name: str) -> float:
        return _number(self.run.outputs.get(name, (None,))[0])


def _number(value: float | None) -> float:
    return np.nan if value is None else value


class Envelope:
    """One alternative in one group of storms. If a run failed, the worst is not known, and all is NaN."""

    def __init__(self, scenarios: list[Scenario]) -> None:
        self.scenarios, first = scenarios, scenarios[0]
        self.alternative, self.group, self.network = first.alternative, first.group, first.network
        self.return_period, self.uplift = first.return_period, first.storm.use.uplift if first.storm else 0.0
        self.complete = all(each.run.ok for each in scenarios)
        self._columns = [kept_columns(each.run, self.network) for each in scenarios] if self.complete else []

    def names(self, kind: ObjectKind) -> list[str]:
        return [each.name for each in (self.network.nodes if kind == "node" else self.network.links)]

    def by_storm(self, kind: ObjectKind, key: str) -> Array:
        if not self.complete:
            return np.full((len(self.scenarios), len(self.names(kind))), np.nan)
        return np.array([columns[kind][key] for columns in self._columns])

    def worst(self, kind: ObjectKind, key: str) -> Array:
        values = self.by_storm(kind, key)
        return values.min(axis=0) if key == "freeboard" else values.max(axis=0)

    def total(self, name: str) -> float:
        """The greatest value of one of the model's totals."""
        return float(np.max([each.output(name) for each in self.scenarios]))

    @cached_property
    def floods(self) -> dict[str, float]:
        volumes = zip(self.names("node"), self.worst("node", "flooded_volume").tolist(), strict=True)
        return {name: volume for name, volume in volumes if volume > 0}

    def critical(self, kind: ObjectKind) -> Rows:
        """For each object, the position of its worst storm. A flooding node's level is the same in many."""
        if kind == "link":
            return self.by_storm("link", "peak_flow").argmax(axis=0)
        volumes = self.by_storm("node", "flooded_volume")
        return np.where(
            volumes.any(axis=0), volumes.argmax(axis=0), self.by_storm("node", "peak_head").argmax(axis=0)
        )

    @property
    def worst_scenario(self) -> Scenario:
        return max(
            self.scenarios, key=lambda each: (each.output("flooded_volume"), each.output("peak_outflow"))
        )

    def at_the_edge(self) -> dict[str, list[str]]:
        """By "shortest" and "longest": the nodes for which that duration is clearly the worst."""
        durations = np.array([each.duration for each in self.scenarios])
        if not self.complete or not np.ptp(durations) > 0:
            return {}
        levels, volumes = (self.by_storm("node", key) for key in ("peak_head", "flooded_volume"))
        found = {}
        for edge, duration in (("shortest", durations.min()), ("longest", durations.max())):
            own = durations == duration
            higher = levels[own].max(axis=0) > levels[~own].max(axis=0) + LEVEL_MARGIN
            more = volumes[own].max(axis=0) > (1 + VOLUME_MARGIN) * volumes[~own].max(axis=0)
            rows = np.flatnonzero(np.where(volumes.any(axis=0), more, higher) & ~self.network.outlets)
            order = np.lexsort((self.worst("node", "freeboard")[rows], -volumes.max(axis=0)[rows]))
            found[edge] = [self.network.nodes[row].name for row in rows[order]]
        return found


def first_floods(envelopes: list[Envelope], of: Envelope) -> dict[str, float]:
    """By node: the smallest return period that floods it, in the alternative and at the uplift of `of`."""
    found: dict[str, float] = {}
    alike = [each for each in envelopes if (each.alternative, each.uplift) == (of.alternative, of.uplift)]
    for envelope in sorted(
        (each for each in alike if each.return_period > 0), key=lambda each: each.return_period
    ):
        if not envelope.complete:
            break
        found = dict.fromkeys(envelope.floods, envelope.return_period) | found
    return found if of.return_period > 0 else {}
