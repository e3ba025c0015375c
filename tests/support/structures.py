"""Models that feed a structure a known inflow, and a plain loop that runs them."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
from swmm.toolkit import solver

from support.models import options, section, write
from swmmext.engine.structures import StructureRunner
from swmmext.inp.clock import duration
from swmmext.inp.document import InpFile
from swmmext.inp.sidefiles import relocate
from swmmext.structures.attachment import attach
from swmmext.units import MODEL_UNITS

ALL_UNITS = list(MODEL_UNITS)


def sampled(storm, points=200):
    times = np.unique(np.r_[np.linspace(0, storm.kinks[-1], points), storm.kinks].round(3))
    return times.tolist(), [storm(time) for time in times]


def inflow_rows(node, inflow, units):
    """`inflow` is a constant or (times, flows), in SI."""
    unit = MODEL_UNITS[units].flow
    if np.isscalar(inflow):
        return section("INFLOWS", [(node, "FLOW", '""', "FLOW", 1, 1, inflow / unit)])
    points = [(f"in-{node}", time / 3600, flow / unit) for time, flow in zip(*inflow, strict=True)]
    return section("INFLOWS", [(node, "FLOW", f"in-{node}")]) + section("TIMESERIES", points)


def fed_outfall(path, inflow, *, units="CMS", invert=10.0, boundary="FREE", extra="", **settings):
    """The outfall OUT with `inflow` straight into it, so that no pipe changes the hydrograph."""
    outfalls = section("OUTFALLS", [("OUT", invert / MODEL_UNITS[units].length, boundary)])
    return write(path, options(units, **settings) + outfalls + inflow_rows("OUT", inflow, units) + extra)


def manhole(path, inflow, *, units="CMS", diameter=0.3, depth=3.0, extra="", **settings):
    """The junction J, at 10 m, drained by 50 m of pipe C to the outfall OUT."""
    m = MODEL_UNITS[units].length
    return write(
        path,
        options(units, **settings)
        + section("JUNCTIONS", [("J", 10 / m, depth / m)])
        + section("OUTFALLS", [("OUT", 9.7 / m, "FREE")])
        + section("CONDUITS", [("C", "J", "OUT", 50 / m, 0.013, 0, 0)])
        + section("XSECTIONS", [("C", "CIRCULAR", diameter / m, 0, 0, 0)])
        + inflow_rows("J", inflow, units)
        + extra,
    )


class Ran(NamedTuple):
    results: dict
    flow_error: float
    quality_error: float
    attachment: object
    out: Path


def run_attached(model, folder=None, encoding=None, **structures):
    """Step SWMM with the structures and nothing else of swmmext's engine."""
    attachment = attach(InpFile.read(model, encoding), structures)
    folder = Path(folder or Path(model).parent)
    staged = folder / "attached.inp"
    staged.write_bytes(relocate(attachment.stage(attachment.inp, folder), folder).engine_bytes())
    runner, out = StructureRunner(attachment), folder / "attached.out"
    try:
        solver.swmm_open(str(staged), str(out.with_suffix(".rpt")), str(out))
        runner.opened()
        solver.swmm_start(True)
        try:
            runner.start()
            runner.before_step(0.0)
            while days := solver.swmm_step():
                runner.before_step(days * 86400)
            results = runner.finish(duration(attachment.inp))
        finally:
            solver.swmm_end()
        _, flow_error, quality_error = solver.swmm_get_mass_balance()
        solver.swmm_report()
    finally:
        solver.swmm_close()
    return Ran(results, flow_error, quality_error, attachment, out)
