"""The step loop of an open project, and the volumes that it measures where SWMM's own totals mislead."""

import ctypes
import math
from contextlib import suppress
from datetime import datetime
from typing import Any

import numpy as np
from swmm.toolkit import solver

from swmmext.arrays import Array
from swmmext.engine import library, records, slots
from swmmext.engine.discharge_meters import DischargeMeters
from swmmext.engine.outcome import Columns
from swmmext.study.plan import Plan

_FUNCTIONS = {
    "step": "swmm_step",
    "get_value": "swmm_getValue",
    "get_node": "swmm_getNodeResult",
    "link_quality": "swmm_getLinkPollut",
    "node_quality": "swmm_getNodePollut",
    "free": "swmm_freeMemory",
}


class Loop:
    """Made after swmm_start. `events` are the periods in which SWMM routes, in seconds after the start."""

    def __init__(
        self, plan: Plan, start: datetime, duration: float, events: list[tuple[float, float]]
    ) -> None:
        network = plan.network
        units, count = network.inp.units, len(network.links)
        self._flow, self._volume = units.flow, units.volume
        self._scratch = (ctypes.c_double * 2)()
        loops = np.zeros(1, slots.LOOP)
        self._state: Any = loops[0]
        self._state["scratch"], self._state["duration"] = ctypes.addressof(self._scratch), duration
        for field, function in _FUNCTIONS.items():
            self._state[field] = library.address(function)
        routed = [] if network.routing == "NONE" else events or [(0.0, math.inf)]
        self._events = np.array([*routed, (math.inf, math.inf)])
        self._state["routed"] = self._events[0, 0] <= 0

        self._links = np.zeros(count, slots.LINK_METER)
        self._links["flow"] = [library.value(slots.LINK_FLOW, link) for link in range(count)]
        if network.conduits and plan.study.coupling != "portable":
            with suppress(records.Unreachable):  # the public API gives the same, more slowly
                self._links["flow_at"] = records.find_records(network).flows_at
                self._links["scale"] = [
                    units.per_cfs * solver.link_get_direction(link) for link in range(count)
                ]

        # SWMM's totals go on between events, and it keeps no peaks in a model without links.
        metered = np.flatnonzero(network.outlets | (bool(events) or not count))
        self._nodes = np.zeros(len(metered), slots.NODE_METER)
        self._nodes["node"], self._nodes["is_outlet"] = metered, network.outlets[metered]
        self._node_count = len(network.nodes)
        self._initial_volumes = self._total_inflows()

        self.discharges = DischargeMeters(plan, self._state, metered.tolist(), start, duration)
        self.arrays = (loops, self._links, self._nodes, self._events, *self.discharges.arrays)
        self._times = loops["elapsed"]

    @property
    def elapsed(self) -> float:
        return self._times.item()

    def idle_until(self) -> float:
        """SWMM routes nothing from now until this time, which is in the past during an event."""
        return float(self._events[self._next_event(), 0])

    @property
    def routes(self) -> bool:
        return self.idle_until() <= self.elapsed + 1e-3

    def routed_until(self) -> float:
        return float(self._events[self._next_event(), 1])

    def skip_to(self, elapsed: float) -> None:
        """Account for steps that the engine took before `idle_until`."""
        self._state["event"], self._state["routed"] = self._next_event(), False
        self._state["elapsed"] = elapsed

    def _next_event(self) -> int:
        event = int(self._state["event"])
        return event + int(self.elapsed + 1e-3 > self._events[event, 1])

    def link_columns(self) -> Columns:
        return {name: self._links[name] * self._flow for name in ("volume", "backflow_volume")}

    def node_columns(self, peak_inflow: Array) -> Columns:
        """Call before swmm_end, with SWMM's own peaks."""
        columns = {
            "peak_inflow": peak_inflow,
            "inflow_volume": self._total_inflows() - self._initial_volumes,  # SWMM counts those as inflow
            "backflow_volume": np.zeros(self._node_count),
        }
        for name, column in columns.items():
            column[self._nodes["node"]] = self._nodes[name] * self._flow
        return columns

    def _total_inflows(self) -> Array:
        return (
            np.array([solver.node_get_total_inflow(node) for node in range(self._node_count)]) * self._volume
        )
