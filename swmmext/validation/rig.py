"""A long straight conduit with a steady inflow, run in the engine."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from swmmext.arrays import Array
from swmmext.files import scratch_folder
from swmmext.inp.network import read_network
from swmmext.results import Output
from swmmext.units import MODEL_UNITS

REACHES, LENGTH = 12, 100.0
UPPER, MIDDLE, LOWER = 3, 5, 7  # manholes far from both ends


@dataclass(frozen=True)
class Settled:
    """Depths and heads of every manhole in metres, as [period, manhole]."""

    depths: Array
    heads: Array

    @property
    def depth(self) -> float:
        return float(self.depths[-1, MIDDLE])

    @property
    def gradient(self) -> float:
        return float(self.heads[-1, UPPER] - self.heads[-1, LOWER]) / ((LOWER - UPPER) * LENGTH)


@dataclass(frozen=True)
class Rig:
    """In SI, whatever the `units` of the model that it writes."""

    units: str = "CMS"
    shape: str = "CIRCULAR"
    sizes: tuple[float, ...] = (0.5,)  # the shape's leading geometry values, which are lengths
    plain: tuple[float, ...] = ()  # those after them, written as they are
    slope: float = 0.004
    flow: float = 0.1
    n: float = 0.013
    stage: float | None = None  # of the outfall; None is a free fall
    options: str = ""

    def text(self) -> str:
        units = MODEL_UNITS[self.units]
        m = units.length
        nodes = [f"J{i}" for i in range(REACHES)] + ["OUT"]
        inverts = [(REACHES - i) * LENGTH * self.slope for i in range(REACHES)]
        start = [0.0 if self.stage is None else self.stage - invert for invert in inverts]
        geometry = [*(size / m for size in self.sizes), *self.plain, 0, 0, 0][:4]
        lines = [
            f"[OPTIONS]\nFLOW_UNITS {self.units}\nFLOW_ROUTING DYNWAVE\nTHREADS 1\n{self.options}",
            "START_DATE 01/01/2024\nEND_DATE 01/01/2024\nEND_TIME 02:00:00",
            "REPORT_STEP 00:05:00\nROUTING_STEP 5\nVARIABLE_STEP 0",
            "[JUNCTIONS]",
            *(f"{nodes[i]} {inverts[i] / m} {100 / m} {start[i] / m}" for i in range(REACHES)),
            "[OUTFALLS]\nOUT 0 " + ("FREE" if self.stage is None else f"FIXED {self.stage / m}"),
            "[CONDUITS]",
            *(f"C{i} {nodes[i]} {nodes[i + 1]} {LENGTH / m} {self.n} 0 0" for i in range(REACHES)),
            "[XSECTIONS]",
            *(f"C{i} {self.shape} {' '.join(map(str, geometry))} 1" for i in range(REACHES)),
            f'[INFLOWS]\nJ0 FLOW "" FLOW 1 1 {self.flow / units.flow}',
            "[REPORT]\nNODES ALL\nLINKS ALL\n",
        ]
        return "\n".join(lines)

    def run(self, friction: object = None, coupling: str = "exact") -> Settled:
        """Under swmmext, in this process."""
        from swmmext.engine import simulate
        from swmmext.study import load, make_plan

        with scratch_folder() as folder:
            study = load(self._write(folder), friction=friction, coupling=coupling)
            plan, inp = make_plan(study), study.read_model()
            if any(law.fixed_n for law in plan.laws.values()):
                # The plan writes a constant n into the file. Undo that, so that only the coupling can set it.
                plan = replace(plan, inp=inp, network=read_network(inp))
            (folder / "run").mkdir()
            return self._read(simulate(plan, folder / "run").out_path)

    def run_native(self) -> Settled:
        """In SWMM alone, on the file as it is written."""
        from swmmext.engine import run_native

        with scratch_folder() as folder:
            run_native(self._write(folder), folder / "native.rpt", folder / "native.out")
            return self._read(folder / "native.out")

    def _write(self, folder: Path) -> Path:
        model = folder / "rig.inp"
        model.write_text(self.text(), encoding="ascii")
        return model

    def _read(self, path: Path) -> Settled:
        out, metres = Output(path), MODEL_UNITS[self.units].length
        depths, heads = (np.asarray(out.array("node", name)) * metres for name in ("depth", "head"))
        return Settled(depths, heads)
