"""Structures that do nothing, and what they change all the same. Used by tests and tools/check_idle.py."""

from datetime import timedelta

import numpy as np

from swmmext.engine.run import simulate
from swmmext.inp.clock import duration, routing_step, start_time
from swmmext.inp.document import InpFile
from swmmext.inp.sidefiles import relocate
from swmmext.results import RunResult
from swmmext.results.pair import Pair
from swmmext.structures import BypassPlant, InfiltrationBasin, RadialDrain, SeaOutfall
from swmmext.study import load, make_plan

WIDE = {"diameter": 6, "length": 0, "loss": 0.01}


def shortened_copy(model, folder, steps):
    """A copy of a public model that ends after at most so many routing steps, and runs on one thread."""
    inp = relocate(InpFile.read(model), folder)
    end = start_time(inp) + timedelta(seconds=round(min(steps * routing_step(inp), duration(inp))))
    edit = inp.edit()
    for option, value in (("END_DATE", f"{end:%m/%d/%Y}"), ("END_TIME", f"{end:%H:%M:%S}"), ("THREADS", 1)):
        edit.set_option(option, value)
    (folder / "model.inp").write_bytes(edit.apply().to_bytes())
    return folder / "model.inp"


def idle_basin(at, floor):
    """It stays dry under a level of `floor`. Above that, it takes a few drops."""
    return InfiltrationBasin(at=at, floor=floor, area=50, inlet_diameter=0.01, drain_diameter=0.01)


def idle_drain(at):
    return RadialDrain(at=at, conductivity=1e-30, friction=None, momentum=False)


def open_plant(at, **sizes):
    """Its pipes are too wide to hold anything back, and its tanks too small to store anything."""
    pipes = dict.fromkeys(("feed", "passage", "return_pipe", "outlet"), WIDE)
    tanks = {"inlet_well": 0.01, "control_well": 0.01, "first_chamber": 1e-4, "second_chamber": 1e-4}
    return BypassPlant(at=at, feed_height=0, **pipes | tanks | sizes)


def open_outfall(at, level):
    """Its pipes are too short and wide to lift the shaft much above the sea's `level`."""
    pipe = {"diameter": 0.6, "length": 5}
    return SeaOutfall(
        at=at, sea={"level": level}, area=1, depth=0.5, feeders=pipe | {"count": 1}, outfall=pipe
    )


def run(plan, folder, name):
    return RunResult(simulate(plan, folder, name, threads=1), plan, {}, folder)


def paired(model, structures, folder, native=None, noise=False):
    """What `swmmext.compare` runs, but in this process."""
    plan = make_plan(load(model, structures=structures))
    extended = run(plan, folder, "extended")
    control = plan.control(extended.outcome.step_limits)
    return Pair(
        native or run(plan.native(), folder, "native"),
        extended,
        run(plan.nudged(), folder, "nudged") if noise else None,
        control=control and run(control, folder, "control"),
        nudged_control=run(control.nudged(), folder, "nudged-control") if control and noise else None,
    )


def largest_change(pair, kind, key):
    return float(np.nanmax(np.abs(pair.table(kind)[f"{key}_change"]), initial=0.0))
