"""A run of which only the .out file is known. Its figures are those of the report times."""

from dataclasses import replace
from pathlib import Path
from typing import Literal

import numpy as np

from swmmext.arrays import Array
from swmmext.engine.outcome import Columns, Outcome
from swmmext.errors import InputError
from swmmext.inp.document import InpFile, Row
from swmmext.inp.network import Link, Network, Node
from swmmext.messages import warn
from swmmext.results.output import Output
from swmmext.results.run import RunResult
from swmmext.results.variables import ObjectKind
from swmmext.structures.attachment import Attachment
from swmmext.study import Plan, Study
from swmmext.units import MODEL_UNITS

_BACKFLOW = 0.01  # of the outfalls' volume
_HELD = 0.95  # the nodes of a whole file have at least this share of the system's volume


def read_run(path: Path) -> RunResult:
    output = Output(path)
    if not (output.names("node") or output.names("link")) or not output.periods:
        fix = "Put NODES ALL and LINKS ALL under [REPORT] in its model, and run that again."
        raise InputError("this file holds no series of any node or link", path, fix)
    inp = InpFile.from_bytes(f"[OPTIONS]\nFLOW_UNITS {output.flow_units}\n".encode(), path)
    sizes, row = output.geometry("node"), Row(path, 0, ())
    inverts, depths = ((sizes[key] * inp.units.length).tolist() for key in ("invert", "full_depth"))
    nodes = [
        Node(*node, row)
        for node in zip(output.names("node"), output.types("node"), inverts, depths, strict=True)
    ]
    unknown = Node("", "", 0.0, 0.0, row)
    named = zip(output.names("link"), output.types("link"), strict=True)
    links = [Link(name, kind, index, unknown, unknown, row) for index, (name, kind) in enumerate(named)]
    plan = Plan(
        Study.model_construct(model=path),
        inp,
        Network(inp, nodes, links, [], "", False),
        Attachment(inp, inp),
    )
    start = (output.time_of([0])[0] - np.timedelta64(output.report_step, "s")).item()
    names = {"node": output.names("node"), "link": output.names("link")}
    outcome = Outcome(
        path, path, start, output.periods * output.report_step, "", np.nan, np.nan, np.nan,
        names["node"], names["link"], {}, {}, names, [], np.nan,
    )  # fmt: skip
    return at_report_times(RunResult(outcome, plan, {}, path.parent))


def _system_volume(run: RunResult, variable: str) -> float:
    output = run.output
    return float(output.array("system", variable).sum()) * output.report_step * run.plan.inp.units.flow


def missing_volume(run: RunResult, variable: Literal["flooding", "outflow"]) -> float:
    """The part of the system's flooding or outflow that is at nodes which a bare .out file leaves out."""
    if run.plan.network.connected:
        return 0.0
    output, flooding = run.output, variable == "flooding"
    rows = np.flatnonzero(run.plan.network.outlets | flooding)
    whole = _system_volume(run, variable)
    own = float(run.outcome.nodes["flooded_volume" if flooding else "inflow_volume"][rows].sum())
    if not own < _HELD * whole:
        return 0.0
    if own:
        # With AVERAGES YES the nodes' series are means, so they lag behind the system's.
        blocks = output.blocks("node", "flooding" if flooding else "inflow", rows)
        held, system = (
            np.concatenate([each.sum(axis=1) for each in blocks]),
            output.array("system", variable)[:, 0],
        )
        if (_HELD * held > system).any() and not system[held == 0].any():
            return 0.0
    return whole - own


def at_report_times(run: RunResult) -> RunResult:
    """The run with the figures that its .out file alone gives. The file must hold every object."""
    output, series = run.output, _Series(run)
    metres, sizes = series.units.length, output.geometry("node")
    nodes: Columns = {key: sizes[key] * metres for key in ("invert", "full_depth")}
    nodes["peak_depth"], nodes["peak_depth_time"], *_ = series.of("node", "depth", metres)
    nodes["peak_inflow"], _, nodes["inflow_volume"], *_ = series.of("node", "inflow")
    nodes["peak_flooding"], _, nodes["flooded_volume"], _, nodes["flooded_seconds"] = series.of(
        "node", "flooding"
    )
    links: Columns = {"full_depth": output.geometry("link")["full_depth"] * metres}
    links["peak_flow"], links["peak_flow_time"], links["volume"], links["backflow_volume"], _ = series.of(
        "link", "flow"
    )
    links |= {f"peak_{name}": series.of("link", name, metres)[0] for name in ("velocity", "depth")}
    nodes |= dict.fromkeys(
        ("surcharge_depth", "surcharged_seconds", "backflow_volume"), nodes["invert"] * np.nan
    )
    links |= dict.fromkeys(("surcharged_seconds", "equivalent_n", "outside_share"), links["volume"] * np.nan)
    outlets = run.plan.network.outlets
    outflow = _system_volume(run, "outflow")
    if nodes["inflow_volume"][outlets].sum() > (1 + _BACKFLOW) * outflow:
        warn(
            f"The outfalls of {run.plan.inp.path.name} show more than its outflow: either water comes in "
            "there, which a .out file records as outflow, or the series are averages. The outfalls' "
            "volumes and peaks are left empty: see those of their links."
        )
        nodes["inflow_volume"][outlets] = nodes["peak_inflow"][outlets] = np.nan
    outcome = replace(run.outcome, nodes=nodes, links=links, discharges=[], at_report_times=True)
    return RunResult(outcome, run.plan, run.summary, run.folder)


class _Series:
    def __init__(self, run: RunResult) -> None:
        self.output, self.units = run.output, MODEL_UNITS[run.output.flow_units]
        self.seconds = (self.output.times - np.datetime64(run.outcome.start)) / np.timedelta64(1, "s")

    def of(self, kind: ObjectKind, variable: str, scale: float | None = None) -> tuple[Array, ...]:
        """By object: the unsigned peak, its time, the integral, its negative part, and the wet time."""
        count, first, step = len(self.output.names(kind)), 0, self.output.report_step
        peaks, times, totals, negative, wet = np.zeros((5, count))
        for block in self.output.blocks(kind, variable, range(count)):
            values = block.astype(float) * (scale or self.units.flow)
            highest = np.abs(values).max(axis=0)
            times = np.where(highest > peaks, self.seconds[first + np.abs(values).argmax(axis=0)], times)
            peaks, first = np.maximum(peaks, highest), first + len(block)
            totals += values.sum(axis=0) * step
            negative -= np.minimum(values, 0).sum(axis=0) * step
            wet += (values > 0).sum(axis=0) * step
        return peaks, times, totals, negative, wet
