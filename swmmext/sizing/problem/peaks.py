"""One simulation of one design, in a worker, reduced to the peaks that sizing needs."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from swmmext.arrays import Array
from swmmext.engine.outcome import Outcome
from swmmext.errors import SwmmextError, some
from swmmext.execution.snapshot import Snapshot
from swmmext.inp.document import InpFile, fold
from swmmext.inp.network import read_network
from swmmext.results import Output
from swmmext.sizing.problem.options import resized
from swmmext.structures import Structure
from swmmext.study import Study, make_plan

LAST_PART = 0.1  # of a run
STILL_RISING = 0.02  # m over that part


class Shared(NamedTuple):
    study: Snapshot  # its events are the storms
    nodes: list[str]
    links: list[str]
    watched: list[str]  # the nodes whose hydrographs are wanted


class Task(NamedTuple):
    storm: int
    diameters: dict[str, float]
    basins: dict[str, Structure]


@dataclass(frozen=True)
class Peaks:
    """SI, in the order of the user's nodes and links. Levels are elevations."""

    head: Array
    rim: Array  # as SWMM has it for this design
    seal: Array  # the head that a sealed cover holds
    flooded: Array  # volume
    overflow: Array  # peak rate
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


def designed(study: Study, inp: InpFile, basins: dict[str, Structure]) -> Study:
    """The study for a resized model: with its basins, and without rules for sizes that it no longer has."""
    if any(rule.conduits.diameter for rule in study.friction):
        network = read_network(inp)
        rules = [rule for rule in study.friction if rule.laws(network, study.encoding, [])]
        study = study.model_copy(update={"friction": tuple(rules)})
    return study.model_copy(update={"structures": study.structures | basins})


def simulate_design(shared: Shared, task: Task, folder: Path) -> Peaks:
    try:
        return _simulate(shared, task, folder)
    except SwmmextError as error:
        own = shared.study.naming_originals
        raise type(error)(own(error.cause), error.place and own(error.place), error.fix) from None


def _simulate(shared: Shared, task: Task, folder: Path) -> Peaks:
    from swmmext.engine import simulate

    study = shared.study.open(folder)
    inp = resized(study.read_model(study.events[task.storm].model), task.diameters)
    outcome = simulate(make_plan(designed(study, inp, task.basins), inp), folder, threads=1)
    nodes, links = _positions(outcome.node_names, shared.nodes), _positions(outcome.link_names, shared.links)
    output, units = Output(outcome.out_path, outcome.node_names, outcome.link_names), inp.units
    passed = np.zeros(len(links))
    for block in output.blocks("link", "flow", links):
        passed += block.sum(axis=0, dtype=np.float64) * units.flow * output.report_step
    inflows = [(float(output.report_step), output.array("node", "inflow", shared.watched) * units.flow)]
    at, own, warnings = outcome.nodes, set(nodes), outcome.warnings + _unfinished(outcome, output, inp)
    volumes = enumerate(at["flooded_volume"].tolist())
    return Peaks(
        head=(at["invert"] + at["peak_depth"])[nodes],
        rim=(at["invert"] + at["full_depth"])[nodes],
        seal=at["surcharge_depth"][nodes],
        flooded=at["flooded_volume"][nodes],
        overflow=at["peak_flooding"][nodes],
        flow=outcome.links["peak_flow"][links],
        velocity=outcome.links["peak_velocity"][links],
        depth=outcome.links["peak_depth"][links],
        passed=passed,
        spilt={outcome.node_names[row]: volume for row, volume in volumes if volume > 0 and row not in own},
        hydrographs=inflows,
        continuity_error_pct=outcome.continuity_error_pct,
        coupling=outcome.coupling,
        laws=outcome.laws,
        warnings=[shared.study.naming_originals(text) for text in warnings],
        notices=[shared.study.naming_originals(text) for text in outcome.notices],
    )


def _unfinished(outcome: Outcome, output: Output, inp: InpFile) -> list[str]:
    """Large pipes can store the water until the run ends, and so seem to cope with it."""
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


def _positions(names: list[str], wanted: list[str]) -> list[int]:
    position = {fold(name): index for index, name in enumerate(names)}
    return [position[fold(name)] for name in wanted]
