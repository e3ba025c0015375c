"""The rain that a model's gauges give, whatever their source, and the storms in it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from swmmext.arrays import Array
from swmmext.engine.native import run_native
from swmmext.files import scratch_folder
from swmmext.inp import clock
from swmmext.inp.document import InpFile, Row
from swmmext.inp.options import clock_text
from swmmext.inp.sidefiles import interface_rows
from swmmext.inp.working_copy import stage
from swmmext.results import Output
from swmmext.units import HOUR, IN_RAIN_DEPTH

_MOST_STEPS = 1_000_000
_OPTIONS = ("FLOW_UNITS", "START_DATE", "START_TIME", "END_DATE", "END_TIME")


@dataclass(frozen=True)
class ModelRain:
    """The mean of the gauges that are used, in equal steps from the model's start."""

    step: float
    depths: Array

    def storms(self, gap: float) -> list[tuple[float, float, float]]:
        """The start, end and depth of each rain that dry times of `gap` set apart."""
        wet = np.flatnonzero(self.depths > 0)
        groups = np.split(wet, np.flatnonzero((np.diff(wet) - 1) * self.step >= gap) + 1) if len(wet) else []
        return [(own[0] * self.step, (own[-1] + 1) * self.step, self.depths[own].sum()) for own in groups]


def _common_step(inp: InpFile, gauges: Sequence[Row]) -> int:
    """In seconds. Each interval of each gauge must be whole steps, or the depths would not add up."""
    intervals = [round(clock.seconds_at(row, 2, HOUR)) for row in gauges]
    start = clock.start_time(inp)
    step = math.gcd(*intervals, (start - start.replace(hour=0, minute=0, second=0)).seconds)
    # SWMM reports nothing at its start, so the first interval needs a report time within it.
    return max(step if step < min(intervals) else step // 2 if step % 2 == 0 else 1, 1)


def model_rain(inp: InpFile) -> ModelRain | None:
    """SWMM reads its own formats best, so it runs the gauges alone. None if there are none, or that fails."""
    used = {row.keyword(1, "") for row in inp.rows("SUBCATCHMENTS", "HYDROGRAPHS")}
    gauges = [row for row in inp.rows("RAINGAGES") if row.keyword(0) in used]
    if not gauges or inp.is_on("IGNORE_RAINFALL"):
        return None
    series = {row.keyword(5, "") for row in gauges}
    sections = {
        "OPTIONS": [row for name in _OPTIONS for row in inp.option_rows(name)],
        "FILES": interface_rows(inp, "USE", "RAINFALL"),
        "RAINGAGES": gauges,
        "TIMESERIES": [row for row in inp.rows("TIMESERIES") if row.keyword(0) in series],
    }
    lines = ([f"[{name}]", *(inp.lines[row.line - 1] for row in rows)] for name, rows in sections.items())
    bare = InpFile.from_bytes(
        "\n".join(line for own in lines for line in own).encode("utf-8", "replace"), inp.path
    )
    step = max(_common_step(inp, gauges), clock.duration(inp) // _MOST_STEPS)
    edit = bare.edit()
    for option in ("REPORT_STEP", "WET_STEP"):
        edit.set_option(option, clock_text(step))
    edit.set_option("ROUTING_STEP", 1)
    edit.set_option("IGNORE_ROUTING", "YES")
    edit.append("OUTFALLS", ["out", 0, "FREE"])
    for index, row in enumerate(gauges):
        edit.append("SUBCATCHMENTS", [f"s{index}", row.name, "out", 1, 100, 100, 1, 0])
    with scratch_folder() as folder:
        try:
            run_native(stage(edit.apply(), folder, 1, {}).path, folder / "rain.rpt", folder / "rain.out")
            rates = Output(folder / "rain.out").array("system", "rainfall")[:, 0]
        except Exception:  # the toolkit raises plain ones; the model's own run will explain them
            return None
    return ModelRain(step, np.r_[rates[:1], rates[:-1]] * step / HOUR * inp.units.shown(IN_RAIN_DEPTH)[1])
