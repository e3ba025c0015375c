"""SWMM alone, with no staging and no law: the yardstick of the validation."""

from pathlib import Path

import pyswmm


def run_native(inp: Path, rpt: Path, out: Path) -> None:
    with pyswmm.Simulation(str(inp), str(rpt), str(out)) as simulation:
        for _ in simulation:
            pass
