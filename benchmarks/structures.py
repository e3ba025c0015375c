"""What each built-in structure costs on a network of 200 conduits: python benchmarks/structures.py

The ratio is the CPU time of `swmmext.run` with the structure, staging and summary included, over
that of a bare loop of `swmm_step` on the model without it, at the same routing step.
"""

import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parent.parent / "tests"))

from support.models import run_native, tree_network

import swmmext
from swmmext.inp.document import InpFile
from swmmext.structures import BypassPlant, InfiltrationBasin, RadialDrain, SeaOutfall
from swmmext.structures.attachment import attach

LIMIT, REPEATS, HOURS = 1.25, 5, 4
POLLUTANT = '[POLLUTANTS]\nTSS MG/L 0 0 0 0\n[INFLOWS]\nN7 TSS "" CONCEN 1 1 200\n'

# Sized for the network's 4 m3/s: one that dams it up would measure SWMM's extra iterations instead.
PLANT = BypassPlant(at="N0").changed(
    inlet_well=12,
    control_well=12,
    first_chamber=200,
    second_chamber=200,
    feed={"diameter": 0.6},
    passage={"diameter": 1.2},
    return_pipe={"diameter": 0.6},
    bypass={"diameter": 1.6},
    outlet={"diameter": 1.6},
    rating=1,
)
CASES = {
    "bypass-plant": (PLANT, ""),
    "bypass-plant, removing a pollutant": (PLANT.changed(removal=0.8), POLLUTANT),
    "sea-outfall": (SeaOutfall(at="N0").changed(outfall={"diameter": 1.8}, sea={"amplitude": 0.5}), ""),
    "radial-drain": (RadialDrain(at="N3"), ""),
    "infiltration-basin": (InfiltrationBasin(at="N3").changed(floor=0.5), ""),
}


def cpu_time(job: Callable[[], object]) -> float:
    start = time.process_time()
    job()
    return time.process_time() - start


def main() -> int:
    warnings.simplefilter("ignore", swmmext.SwmmextWarning)
    print("| Structure | Step, s | Native, s | With it, s | Ratio |\n|---|---|---|---|---|")
    worst = 0.0
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for label, (structure, extra) in CASES.items():
            model = tree_network(folder / "model.inp", 200, hours=HOURS, step=2, report=300, extra=extra)
            attachment = attach(InpFile.read(model), {"s": structure})
            (folder / "native.inp").write_bytes(attachment.baseline.to_bytes())
            jobs = (
                partial(run_native, folder / "native.inp"),
                partial(swmmext.run, model, structures={"s": structure}, out=folder / "results"),
            )
            # In turns, so that a busy moment hits both alike.
            native, extended = map(min, zip(*([*map(cpu_time, jobs)] for _ in range(REPEATS)), strict=True))
            worst = max(worst, extended / native)
            figures = f"{attachment.routing_step:g} | {native:.2f} | {extended:.2f} | {extended / native:.2f}"
            print(f"| {label} | {figures} |", flush=True)
    print(f"\nThe worst ratio is {worst:.2f}; the limit is {LIMIT}.")
    return int(worst > LIMIT)


if __name__ == "__main__":
    sys.exit(main())
