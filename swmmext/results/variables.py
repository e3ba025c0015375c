"""Every figure that a run reports: its name, its unit, its definition, and how it is measured.

A variable that is listed here is a column of the node and link tables of `run` and `compare`, and an
output of sweeps and sensitivity analyses. The manual's table of variables is made from this list.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from swmmext.arrays import Array
from swmmext.engine.outcome import Outcome
from swmmext.inp.network import Network
from swmmext.units import IN_HOURS

ObjectKind = Literal["node", "link"]


class Measurements:
    """The variables of one run, in SI."""

    def __init__(self, outcome: Outcome, network: Network) -> None:
        self.outcome, self.network = outcome, network
        self.nodes, self.links = outcome.nodes, outcome.links
        self.outfalls = np.array([node.kind == "outfall" for node in network.nodes], dtype=bool)
        self.conduits = np.array([link.kind == "conduit" for link in network.links], dtype=bool)

    @property
    def rim(self) -> Array:
        return np.where(self.outfalls, np.nan, self.nodes["invert"] + self.nodes["full_depth"])

    def of(self, kind: str, name: str) -> Any:
        """A variable's value for each node or link, or for the whole model. NaN where there is none."""
        return variables(kind)[name].measure(self)

    def totals(self) -> dict[str, Any]:
        return {name: variable.measure(self) for name, variable in variables("model").items()}


@dataclass(frozen=True)
class Variable:
    kind: Literal["node", "link", "model"]
    name: str
    unit: str  # SI
    definition: str
    measure: Callable[[Measurements], Any]
    is_time: bool = False  # seconds after the start, which a table shows as a date and a time
    of_law: bool = False  # it describes a friction law, so a native run has none
    seconds_name: str = ""  # another name for it as an output, under which it is given in seconds

    def combine(self, values: Array) -> float:
        """One figure for several objects: the sum of volumes, the least freeboard, or else the largest."""
        known = values[~np.isnan(values)]
        worst = np.min if self.name == "freeboard" else np.max
        return float(known.sum() if self.unit == "m3" else worst(known)) if len(known) else np.nan


def variables(kind: str) -> dict[str, Variable]:
    return {variable.name: variable for variable in VARIABLES if variable.kind == kind}


def _peak_head(run: Measurements) -> Array:
    return run.nodes["invert"] + run.nodes["peak_depth"]


def _node_surcharge(run: Measurements) -> Array:
    # SWMM looks for surcharged nodes only under dynamic wave; its 0 elsewhere is no finding.
    return np.where(run.network.routing == "DYNWAVE", run.nodes["surcharged_seconds"], np.nan)


def _count_above_zero(values: Array) -> float:
    return np.nan if np.isnan(values).any() else int((values > 0).sum())


def _peak_fill(run: Measurements) -> Array:
    height = np.where(run.conduits & (run.links["full_depth"] > 1e-4), run.links["full_depth"], np.nan)
    return np.minimum(100 * run.links["peak_depth"] / height, 100)


def _recorded(
    kind: ObjectKind, name: str, unit: str, definition: str, column: str = "", **more: Any
) -> Variable:
    """A variable that is one of the engine's own columns, by default the one of the same name."""
    return Variable(
        kind, name, unit, definition, lambda run: getattr(run, f"{kind}s")[column or name], **more
    )


def _of_conduits(column: str) -> Callable[[Measurements], Array]:
    return lambda run: np.where(run.conduits, run.links[column], np.nan)


def _peak_time(kind: ObjectKind, peak: str) -> Variable:
    def measure(run: Measurements) -> Array:
        columns = getattr(run, f"{kind}s")
        return np.where(columns[peak] > 0, columns[f"{peak}_time"], np.nan)

    definition = f"When `{peak}` was reached."
    return Variable(kind, "peak_time", "s", definition, measure, is_time=True, seconds_name=f"{peak}_time")


# fmt: off
VARIABLES = [
    _recorded("node", "peak_depth", "m", "The greatest depth of water."),
    Variable("node", "peak_head", "m", "The highest water level, as an elevation.", _peak_head),
    _peak_time("node", "peak_depth"),
    Variable("node", "freeboard", "m", "From the peak level up to the rim. Negative if sealed or ponded.",
             lambda run: run.rim - _peak_head(run)),
    _recorded("node", "peak_inflow", "m3/s", "The greatest total inflow. At an outfall, the peak discharge."),
    _recorded("node", "inflow_volume", "m3", "All the water that entered. At an outfall, the discharge."),
    Variable("node", "hours_surcharged", IN_HOURS, "Time above the highest crown. Dynamic wave only.",
             _node_surcharge, seconds_name="surcharged_seconds"),
    _recorded("node", "hours_flooded", IN_HOURS, "Time for which it flooded.",
              "flooded_seconds", seconds_name="flooded_seconds"),
    _recorded("node", "flooded_volume", "m3", "All the water that overflowed, whether lost or ponded."),
    _recorded("node", "peak_flooding", "m3/s", "The greatest rate of overflow."),
    Variable("node", "backflow_volume", "m3", "The water that came into the network through an outfall.",
             lambda run: np.where(run.outfalls, run.nodes["backflow_volume"], np.nan)),

    _recorded("link", "peak_flow", "m3/s", "The greatest flow, in either direction."),
    _peak_time("link", "peak_flow"),
    Variable("link", "peak_velocity", "m/s", "The greatest velocity in a conduit, in either direction.",
             _of_conduits("peak_velocity")),
    Variable("link", "peak_fill", "%", "A conduit's peak depth over its height.", _peak_fill),
    _recorded("link", "volume", "m3", "The volume that passed forwards, less that which passed backwards."),
    # For a pump, the engine books its running time in this column.
    Variable("link", "hours_surcharged", IN_HOURS, "Time for which a conduit was full at both ends.",
             _of_conduits("surcharged_seconds"), seconds_name="surcharged_seconds"),
    _recorded("link", "equivalent_n", "", "The friction law as a Manning n, weighted by flow.", of_law=True),
    Variable("link", "outside_range", "%", "The share of the volume that passed outside the law's range.",
             lambda run: 100 * run.links["outside_share"], of_law=True),
    _recorded("link", "peak_depth", "m", "The greatest depth, in the middle of the link."),
    Variable("link", "forward_volume", "m3", "The volume that passed forwards.",
             lambda run: run.links["volume"] + run.links["backflow_volume"]),
    _recorded("link", "backflow_volume", "m3", "The volume that passed backwards."),

    Variable("model", "peak_outflow", "m3/s", "The greatest peak discharge of any outfall.",
             lambda run: run.nodes["peak_inflow"][run.network.exits].max(initial=0)),
    Variable("model", "outflow_volume", "m3", "The volume that left through all outfalls.",
             lambda run: run.nodes["inflow_volume"][run.network.exits].sum()),
    Variable("model", "flooded_volume", "m3", "The flooded volume of all nodes.",
             lambda run: run.nodes["flooded_volume"].sum()),
    Variable("model", "flooded_nodes", "", "How many nodes have a flooded volume above 0.",
             lambda run: _count_above_zero(run.nodes["flooded_volume"])),
    Variable("model", "surcharged_nodes", "", "How many nodes surcharge. Dynamic wave only.",
             lambda run: _count_above_zero(_node_surcharge(run))),
    Variable("model", "continuity_error_pct", "", "SWMM's continuity error of the flow routing.",
             lambda run: run.outcome.continuity_error_pct),
    Variable("model", "runoff_error_pct", "", "SWMM's continuity error of the runoff.",
             lambda run: run.outcome.runoff_error_pct),
    Variable("model", "quality_error_pct", "", "SWMM's largest continuity error of any pollutant.",
             lambda run: run.outcome.quality_error_pct),
    Variable("model", "backflow_volume", "m3", "The volume that came in through all outfalls.",
             lambda run: run.nodes["backflow_volume"].sum()),
]
# fmt: on
