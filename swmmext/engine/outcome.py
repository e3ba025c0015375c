"""What one simulation returns."""

from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

from swmmext.arrays import Array
from swmmext.engine.discharges import Discharge

if TYPE_CHECKING:
    from swmmext.structures.result import StructureResult

Columns = dict[str, Array]


@dataclass(frozen=True)
class Outcome:
    """SI throughout; times are seconds after `start`. Statistics cover every routing step of the run.

    `nodes`: invert, full_depth, surcharge_depth (extra head of a sealed cover), peak_depth, peak_depth_time,
    peak_inflow, inflow_volume, backflow_volume, surcharged_seconds, flooded_seconds, flooded_volume,
    peak_flooding.

    `links`: full_depth, peak_flow (absolute), peak_flow_time, peak_velocity, peak_depth, volume (net),
    backflow_volume, surcharged_seconds (both ends full); and, NaN where no law ran, equivalent_n (weighted by
    flow) and outside_share (of the volume that passed outside the law's valid range).
    """

    out_path: Path
    rpt_path: Path
    start: datetime
    duration: float
    coupling: str  # "exact" or "portable"
    continuity_error_pct: float
    runoff_error_pct: float
    quality_error_pct: float
    node_names: list[str]  # every node, in the engine's order
    link_names: list[str]
    nodes: Columns
    links: Columns
    reported: dict[str, list[str]]  # the nodes and the links of the .out file
    discharges: list[Discharge]
    rain_depth: float  # the mean over the subcatchments; NaN without any
    # The next four are JSON-ready and go into summary.json under the same names.
    laws: list[dict[str, Any]] = field(default_factory=list)  # law, parameters, source, conduits (a count)
    left_native: list[dict[str, Any]] = field(default_factory=list)  # reason, conduits (names)
    # law, limit, flow_share_pct (of all the volume under that law), conduits (name -> % of its own volume)
    validity: list[dict[str, Any]] = field(default_factory=list)
    # velocity, shear (the thresholds), checked (a count),
    # failing: [{conduit, peak_velocity, peak_shear, peak_flow, required_flow (None when no flow would do)}]
    self_cleansing: dict[str, Any] | None = None
    structures: dict[str, "StructureResult"] = field(default_factory=dict)
    step_limits: list[tuple[float, float]] = field(default_factory=list)  # (time, longest step) of structures
    warnings: list[str] = field(default_factory=list)  # reasons to doubt the result
    notices: list[str] = field(default_factory=list)  # things that were done for the user
    saved_files: list[Path] = field(default_factory=list)  # hot starts and the like that the model wrote
    seconds: float = 0.0  # wall time
    at_report_times: bool = False  # the columns are worked out from the .out file
