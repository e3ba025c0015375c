"""What sizing keeps of one simulation of one design: its peaks."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from swmmext.arrays import Array
from swmmext.errors import some
from swmmext.execution.store import StoredRun
from swmmext.inp.names import NameIndex
from swmmext.inp.working_copy import Reported
from swmmext.results import RunResult
from swmmext.results.storm_checks import storm_warnings

LAST_PART = 0.1  # of a run
STILL_RISING = 0.02  # m over that part
# The fields of Peaks that are result variables.
_OF_NODES = {"head": "peak_head", "flooded": "flooded_volume", "overflow": "peak_flooding"}
_OF_NODES |= {"inflow": "peak_inflow", "received": "inflow_volume"}
_OF_LINKS = {"flow": "peak_flow", "velocity": "peak_velocity", "depth": "peak_depth", "passed": "volume"}
_OF_LINKS |= {"forward": "forward_volume", "backward": "backflow_volume"}


@dataclass(frozen=True)
class Peaks:
    """SI, in the order of the user's nodes and links. Levels are elevations."""

    head: Array
    rim: Array  # as SWMM has it for this design
    seal: Array  # the head that a sealed cover holds
    flooded: Array  # volume
    overflow: Array  # peak rate
    inflow: Array  # peak rate
    received: Array  # volume
    forward: Array  # volumes
    backward: Array
    flow: Array
    velocity: Array
    depth: Array
    passed: Array  # volume, negative when against the way that the link is drawn
    spilt: dict[str, float]  # volumes lost from the nodes that structures add
    hydrographs: list[tuple[float, Array]]  # for each storm: the step, and inflows [time, watched node]
    continuity_error_pct: float
    coupling: str
    laws: list[dict[str, Any]]
    warnings: list[str]
    notices: list[str]

    @property
    def flooded_volume(self) -> float:
        return float(self.flooded.sum()) + sum(self.spilt.values())


def envelope(storms: Sequence[Peaks]) -> Peaks:
    """The worst of several storms, object by object."""
    worst: dict[str, Any] = {}
    for field in fields(Peaks):
        values = [getattr(storm, field.name) for storm in storms]
        worst[field.name] = np.max(values, axis=0) if isinstance(values[0], np.ndarray) else values[0]
    spilling = dict.fromkeys(name for storm in storms for name in storm.spilt)
    worst |= {
        "passed": np.sum([storm.passed for storm in storms], axis=0),
        "spilt": {name: max(storm.spilt.get(name, 0.0) for storm in storms) for name in spilling},
        "hydrographs": [entry for storm in storms for entry in storm.hydrographs],
        "continuity_error_pct": max((storm.continuity_error_pct for storm in storms), key=abs),
        "warnings": list(dict.fromkeys(text for storm in storms for text in storm.warnings)),
        "notices": list(dict.fromkeys(text for storm in storms for text in storm.notices)),
    }
    return Peaks(**worst)


@dataclass(frozen=True)
class PeaksProbe:
    nodes: list[str]  # the user's own, in their order
    links: list[str]
    watched: list[str]  # the nodes whose hydrographs are wanted

    def reported(self) -> Reported:
        return {"node": ["ALL"], "link": ["ALL"]}

    def measure(self, run: RunResult) -> StoredRun:
        outcome, measured, at = run.outcome, run.measured, run.outcome.nodes
        nodes = NameIndex("node", outcome.node_names).positions(self.nodes)
        links = NameIndex("link", outcome.link_names).positions(self.links)
        arrays = [(at["invert"] + at["full_depth"])[nodes], at["surcharge_depth"][nodes]]
        arrays += [measured.of("node", name)[nodes] for name in _OF_NODES.values()]
        arrays += [np.nan_to_num(measured.of("link", name)[links]) for name in _OF_LINKS.values()]
        arrays.append(run.output.array("node", "inflow", self.watched).ravel() * run.plan.inp.units.flow)
        volumes, own = zip(outcome.node_names, at["flooded_volume"].tolist(), strict=True), {*self.nodes}
        details = {key: getattr(outcome, key) for key in ("continuity_error_pct", "coupling", "laws")}
        details["spilt"] = {name: volume for name, volume in volumes if volume > 0 and name not in own}
        details["periods"] = run.output.periods, run.output.report_step
        return StoredRun(
            series=np.concatenate(arrays), details=details, warnings=[*_unfinished(run), *storm_warnings(run)]
        )

    def peaks(self, run: StoredRun) -> Peaks:
        """What `measure` stored."""
        sizes = dict.fromkeys(["rim", "seal", *_OF_NODES], len(self.nodes))
        sizes |= dict.fromkeys(_OF_LINKS, len(self.links))
        *arrays, inflows = np.split(run.series, np.cumsum(list(sizes.values())))
        values: dict[str, Any] = run.details | dict(zip(sizes, arrays, strict=True))
        periods, step = values.pop("periods")
        hydrographs = [(float(step), inflows.reshape(periods, len(self.watched)))]
        return Peaks(**values, hydrographs=hydrographs, warnings=run.warnings)


def _unfinished(run: RunResult) -> list[str]:
    """Large pipes can store the water until the run ends, and so seem to cope with it."""
    outcome, output, inp = run.outcome, run.output, run.plan.inp
    late = np.flatnonzero(outcome.nodes["peak_depth_time"] >= (1 - LAST_PART / 10) * outcome.duration)
    names = [outcome.node_names[row] for row in late]
    depths = output.array("node", "depth", names) * inp.units.length
    if not depths.size:
        return []
    rises = depths[-1] - depths[int((1 - LAST_PART) * (len(depths) - 1))]
    rising = [name for name, rise in zip(names, rises, strict=True) if rise > STILL_RISING]
    text = (
        f"The water at {some(rising)} is still rising when {inp.path.name} ends, so its peak is not checked."
    )
    return [f"{text} Simulate for longer."] if rising else []
