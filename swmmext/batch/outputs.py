"""The numbers that a sweep keeps from each run."""

import fnmatch
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from swmmext.engine.outcome import Outcome
from swmmext.errors import InputError, suggest
from swmmext.inp.document import fold
from swmmext.inp.network import Network
from swmmext.units import ModelUnits

Outputs = dict[str, tuple[float | None, str]]  # name -> value in SI, unit

TOTALS = (
    "peak_outflow",
    "outflow_volume",
    "flooded_volume",
    "flooded_nodes",
    "surcharged_nodes",
    "continuity_error_pct",
)
STATISTICS = {
    "nodes": {
        "peak_depth": "m",
        "peak_depth_time": "s",
        "peak_inflow": "m3/s",
        "inflow_volume": "m3",
        "surcharged_seconds": "s",
        "flooded_seconds": "s",
        "flooded_volume": "m3",
        "peak_flooding": "m3/s",
    },
    "links": {
        "peak_flow": "m3/s",
        "peak_flow_time": "s",
        "peak_velocity": "m/s",
        "peak_depth": "m",
        "surcharged_seconds": "s",
    },
}


@dataclass(frozen=True)
class Statistic:
    """One statistic of some nodes or links: the sum of volumes, else the largest."""

    path: str
    kind: str
    column: str
    positions: tuple[int, ...]


def is_statistic(path: str) -> bool:
    return path.partition(".")[0].lower() in STATISTICS


def read_statistic(path: str, network: Network, place: str) -> Statistic:
    kind, _, rest = path.partition(".")
    objects, _, column = rest.rpartition(".")
    kind, column = kind.lower(), column.lower()
    if column not in STATISTICS[kind] or not objects:
        fix = suggest(column, STATISTICS[kind]) if objects else "Write it like links.L8.peak_flow."
        raise InputError(f"'{path}' is not a result", place, fix)
    names = [each.name for each in (network.nodes if kind == "nodes" else network.links)]
    pattern = fold(objects).replace("[", "[[]")
    positions = [i for i, name in enumerate(names) if fold(name) == fold(objects)] or [
        i for i, name in enumerate(names) if fnmatch.fnmatchcase(fold(name), pattern)
    ]
    if not positions:
        cause = f"none of the {kind} of {network.inp.path.name} is named '{objects}'"
        raise InputError(cause, place, suggest(objects, names))
    return Statistic(path, kind, column, tuple(positions))


def measure(outcome: Outcome, network: Network, statistics: Sequence[Statistic]) -> Outputs:
    nodes = outcome.nodes
    outfalls = [index for index, node in enumerate(network.nodes) if node.kind == "outfall"]
    outputs: Outputs = {
        "peak_outflow": (float(nodes["peak_inflow"][outfalls].max(initial=0)), "m3/s"),
        "outflow_volume": (float(nodes["inflow_volume"][outfalls].sum()), "m3"),
        "flooded_volume": (float(nodes["flooded_volume"].sum()), "m3"),
        "flooded_nodes": (float(np.count_nonzero(nodes["flooded_volume"] > 0)), ""),
        "surcharged_nodes": (float(np.count_nonzero(nodes["surcharged_seconds"] > 0)), ""),
        "continuity_error_pct": (float(outcome.continuity_error_pct), ""),
    }
    for each in statistics:
        values = (nodes if each.kind == "nodes" else outcome.links)[each.column][list(each.positions)]
        unit = STATISTICS[each.kind][each.column]
        outputs[each.path] = float(values.sum() if unit == "m3" else values.max()), unit
    for name, result in outcome.structures.items():
        for key, value in result.summary.items():
            if value is None or isinstance(value, int | float):
                known = None if value is None or not math.isfinite(value) else float(value)
                outputs[f"structures.{name}.{key}"] = known, result.units.get(key, "").strip("-")
    return outputs


def in_model_units(unit: str, units: ModelUnits) -> tuple[str, float]:
    """The unit in which a table shows an SI one, and its SI value."""
    return {
        "m": (units.length_label, units.length),
        "m3": (units.volume_label, units.volume),
        "m/s": (units.velocity_label, units.length),
        "m3/s": (units.flow_label, units.flow),
    }.get(unit, (unit, 1.0))
