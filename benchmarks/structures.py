"""What each built-in structure costs against the user's own run.

    python benchmarks/structures.py [FOLDER] [--repeats 3] [--no-month]

A ratio is the CPU time of `swmmext.run` with the structure, staging and summary included, over that of
plain SWMM on the user's file at its own routing step. It is measured for a month of mostly dry weather on
200 conduits, and for each dynamic-wave model in FOLDER, cut to 20,000 steps. "none" is `swmmext.run` alone.
In brackets is the number of routing steps over that of the user's run.
"""

import argparse
import math
import re
import statistics
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

sys.path.insert(0, str(Path(__file__).resolve().parent.parent / "tests"))

from support.idle import shortened_copy
from support.models import run_native, section, tree_network

import swmmext
from swmmext.inp.document import InpFile
from swmmext.inp.network import routing_method
from swmmext.structures import BypassPlant, InfiltrationBasin, RadialDrain, SeaOutfall, Structure
from swmmext.structures.attachment import attach

MODEL_LIMIT, MONTH_LIMIT, STEPS = 2.0, 1.3, 20_000
KINDS = ("none", "bypass-plant", "sea-outfall", "radial-drain", "infiltration-basin")
PIPES = ("feed", "passage", "return_pipe", "bypass", "outlet")
DAILY = [1 + 0.4 * math.sin(math.pi * (hour - 8) / 12) for hour in range(24)]


class Cost(NamedTuple):
    """Both over those of the user's own run."""

    time: float
    steps: float


def month(path: Path) -> Path:
    """A daily pattern of 0.1 m3/s, and three storms of three hours that surcharge the network."""
    storms = [("storm", 24 * day + t, q) for day in (4, 13, 22) for t, q in ((0, 0), (1, 1), (3, 0))]
    model = tree_network(path, 200, hours=720, load=1.3, step=20, report=900, VARIABLE_STEP=0.75)
    lines = [line for line in model.read_text("utf-8").splitlines() if not line.startswith("storm ")]
    dry = section("DWF", [(f"N{i}", "FLOW", 0.0005, "day") for i in range(1, 201)])
    extra = dry + section("PATTERNS", [("day", "HOURLY", *DAILY)]) + section("TIMESERIES", storms)
    model.write_text("\n".join(lines) + extra, "utf-8")
    return model


def fitted_structures(model: Path) -> dict[str, Structure]:
    """At the busiest outfall and the deepest junction. Sized for the flow, so as not to dam the network."""
    native = swmmext.run(model)
    nodes, listed = native.outcome.nodes, native.plan.network.nodes
    peak, outfall = max(
        (nodes["peak_inflow"][i], n.name) for i, n in enumerate(listed) if n.kind == "outfall"
    )
    size = max(peak / 0.136, 1.0)  # the paper's plant takes 0.136 m3/s
    plant = BypassPlant(at=outfall)
    pipes = {name: {"diameter": min(pipe.diameter * size**0.5, 20)} for name, pipe in plant if name in PIPES}
    wells = dict.fromkeys(("inlet_well", "control_well"), min(2 * size**0.5, 100))
    chambers = dict.fromkeys(("first_chamber", "second_chamber"), 10 * size)
    sea = SeaOutfall(at=outfall, sea={"amplitude": 0.5})
    found: dict[str, Structure] = {
        plant.type: plant.changed(rating=0.03 * size, **pipes | wells | chambers),
        sea.type: sea.changed(outfall={"diameter": min(1.2 * max(peak, 1.0) ** 0.4, 20)}),
    }
    for _, name in sorted(
        ((-nodes["peak_depth"][i], n.name) for i, n in enumerate(listed) if n.kind == "junction")
    ):
        beside = {
            structure.type: structure for structure in (RadialDrain(at=name), InfiltrationBasin(at=name))
        }
        try:
            attach(native.plan.inp, beside)
        except swmmext.InputError:
            continue
        return found | beside
    return found


def cpu_time(job: Callable[[], object]) -> float:
    start = time.process_time()
    job()
    return time.process_time() - start


def mean_step(report: Path) -> float:
    return float(re.findall(rb"Average Time Step +: +(\S+)", report.read_bytes())[0])


def cells(costs: dict[str, Cost]) -> str:
    return " | ".join(f"{costs[k].time:.2f} ({costs[k].steps:.1f})" if k in costs else "" for k in KINDS)


def ratios(name: str, model: Path, repeats: int) -> dict[str, Cost]:
    chosen = {"none": {}} | {kind: {"s": structure} for kind, structure in fitted_structures(model).items()}
    jobs = [partial(run_native, model)]
    jobs += [
        partial(swmmext.run, model, structures=each, out=model.parent / kind) for kind, each in chosen.items()
    ]
    # In turns, so that a busy moment hits all alike.
    own, *others = map(min, zip(*([*map(cpu_time, jobs)] for _ in range(repeats)), strict=True))
    steps = {kind: mean_step(model.parent / kind / "extended.rpt") for kind in chosen}
    found = {
        kind: Cost(seconds / own, steps["none"] / steps[kind])
        for kind, seconds in zip(chosen, others, strict=True)
    }
    print(f"| {name} | {own:.3f} | {cells(found)} |", flush=True)
    return found


def medians(rows: list[dict[str, Cost]]) -> dict[str, Cost]:
    costs = {kind: [row[kind] for row in rows if kind in row] for kind in KINDS}
    return {
        kind: Cost(*map(statistics.median, zip(*each, strict=True))) for kind, each in costs.items() if each
    }


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path, nargs="?")
    parser.add_argument("--repeats", type=int, default=3, help="of each model; the best time counts")
    parser.add_argument("--no-month", action="store_true")
    arguments, rows, month_costs = parser.parse_args(), [], {}
    warnings.simplefilter("ignore", swmmext.SwmmextWarning)
    with tempfile.TemporaryDirectory() as name:  # load the compiled code before any clock starts
        model = tree_network(Path(name) / "model.inp", 3, hours=0.1)
        swmmext.run(model, structures={"s": BypassPlant(at="N0")})
    print(f"| Model | Own run, s | {' | '.join(KINDS)} |\n|{'---|' * (2 + len(KINDS))}")
    for source in sorted(arguments.folder.rglob("*.inp")) if arguments.folder else ():
        if routing_method(InpFile.read(source)) == "DYNWAVE":
            with tempfile.TemporaryDirectory() as name:
                model = shortened_copy(source, Path(name), STEPS)
                rows.append(ratios(source.parent.name, model, arguments.repeats))
    if middle := medians(rows):
        print(f"| median | | {cells(middle)} |")
    if not arguments.no_month:
        with tempfile.TemporaryDirectory() as name:
            month_costs = ratios("a month", month(Path(name) / "model.inp"), 1)
    print(f"\nThe limits are {MODEL_LIMIT} for the median and {MONTH_LIMIT} for the month.")
    limits = ((middle, MODEL_LIMIT), (month_costs, MONTH_LIMIT))
    return int(any(cost.time > limit for costs, limit in limits for cost in costs.values()))


if __name__ == "__main__":
    sys.exit(main())
