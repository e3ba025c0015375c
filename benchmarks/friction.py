"""Time of a warm `swmmext.run` over that of native SWMM writing the same output; memory; start-up.

    python benchmarks/friction.py [MODEL.inp ...] [--repeats N]

With no model it takes user3 and user4 from a `shared` folder beside the checkout, if there is one.
It always adds two generated networks of 2,000 conduits. The last lines give both headline ratios.
"""

import argparse
import math
import multiprocessing
import os
import random
import re
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import pyswmm

import swmmext

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT / "tests"))
from support.models import run_native, tree_network  # noqa: E402

PEAK_MEMORY = """
import sys, psutil, swmmext
process, seen = psutil.Process(), []
swmmext.run(sys.argv[1], "power-law", progress=lambda _: seen.append(process.memory_info().rss))
print(max(seen + [process.memory_info().rss]))
"""
PYSWMM_SCRIPT = """
import sys, pyswmm
with pyswmm.Simulation(sys.argv[1]) as simulation:
    for _ in simulation:
        pass
"""


def pyswmm_loop(model):
    """What a script does without swmmext: set a loss coefficient on each conduit before each step."""
    with pyswmm.Simulation(str(model)) as simulation:
        conduits = [link for link in pyswmm.Links(simulation) if link.is_conduit()]
        for _ in simulation:
            for conduit in conduits:
                conduit.average_head_loss = 0.1 * conduit.depth


def on_one_core():
    warnings.simplefilter("ignore", swmmext.SwmmextWarning)
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})


def cpu_seconds(job):
    began = time.process_time()
    job()
    return time.process_time() - began


def time_model(pool, name, model, folder, repeats, more=None):
    """Prints every ratio, and returns that of the exact coupling.

    Each job runs at the same time as a native run and on the same core, so a slow spell falls on both.
    """
    copy = Path(shutil.copytree(model.parent, folder / name, copy_function=shutil.copyfile))
    copy.chmod(0o755)
    everything, twin, out = copy / "everything.inp", copy / "twin.inp", folder / "results"
    for path in (everything, twin):
        path.write_bytes(model.read_bytes() + b"\n[REPORT]\nNODES ALL\nLINKS ALL\n")
    run = partial(swmmext.run, model, out=out)
    jobs = {
        "native again": partial(run_native, twin),
        "pyswmm loop": partial(pyswmm_loop, twin),
        "portable": partial(run, "power-law", coupling="portable"),
        **{label: partial(run, rule) for label, rule in (more or {}).items()},
        "exact": partial(run, "power-law", coupling="exact"),
    }
    print(name)
    for label, job in jobs.items():
        turns = []
        for _ in range(repeats if label == "exact" else 1):
            both = (
                pool[0].submit(cpu_seconds, job),
                pool[1].submit(cpu_seconds, partial(run_native, everything)),
            )
            turns.append([each.result() for each in both])
        ratio = statistics.median(ours / native for ours, native in turns)
        print(f"    {label}: {ratio:.3f} times {turns[-1][1]:.1f} s", flush=True)
    # A law changes the flow, and with it the engine's own work.
    more_work = iterations(out / "extended.rpt") / iterations(everything.with_suffix(".rpt"))
    print(f"    SWMM's own iterations under the power law: {more_work:.2f} times native", flush=True)
    return ratio


def best_times(jobs, repeats):
    """The jobs take turns, so that a slow spell of the machine falls on all of them."""
    best = dict.fromkeys(jobs, math.inf)
    for _ in range(repeats):
        for name, job in jobs.items():
            began = time.perf_counter()
            job()
            best[name] = min(best[name], time.perf_counter() - began)
    return best


def iterations(report):
    """For each simulated second."""
    text = report.read_bytes()
    each, step = (
        re.search(rb"%b *: *(\S+)" % key, text) for key in (b"Iterations per Step", b"Average Time Step")
    )
    return float(each[1]) / float(step[1])


def python(*arguments):
    return subprocess.run([sys.executable, *map(str, arguments)], check=True, capture_output=True).stdout


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("models", nargs="*", type=Path)
    parser.add_argument("--repeats", type=int, default=5)
    arguments = parser.parse_args()
    public = [ROOT.parent / "shared" / "models" / name / "model.inp" for name in ("user3", "user4")]
    os.environ["OMP_THREAD_LIMIT"] = "1"
    worker = partial(ProcessPoolExecutor, 1, multiprocessing.get_context("spawn"), on_one_core)
    with tempfile.TemporaryDirectory() as scratch, worker() as ours, worker() as native:
        folder = Path(scratch)
        small = tree_network(folder / "small" / "model.inp")
        pool = ours, native
        ours.submit(cpu_seconds, partial(swmmext.run, small, "power-law")).result()
        warm = [
            time_model(pool, model.parent.name, model, folder, arguments.repeats)
            for model in arguments.models or filter(Path.exists, public)
        ]

        large, table = (
            tree_network(folder / "tree" / "model.inp", 2000, hours=6, load=0.6),
            folder / "roughness.csv",
        )
        rng = random.Random(1)
        rows = [f"P{i},{0.1 * 50 ** rng.random():.6f}\n" for i in range(1, 2001)]
        table.write_text('name,"roughness, mm"\n' + "".join(rows), encoding="utf-8")
        colebrook = {"colebrook with 2,000 roughnesses": {"law": "colebrook", "table": table}}
        time_model(pool, "2,000 conduits", large, folder, arguments.repeats, colebrook)
        # Sized to the limit under Manning, this one surcharges under the law, and SWMM iterates more.
        tight = tree_network(folder / "tight" / "model.inp", 2000, hours=6, load=0.9)
        time_model(pool, "2,000 conduits, overloaded", tight, folder, arguments.repeats, colebrook)

        short, long = (tree_network(folder / f"{hours}.inp", 200, hours=hours) for hours in (12, 240))
        low, high = (int(python("-c", PEAK_MEMORY, model)) for model in (short, long))
        print(f"peak memory, 240 h over 12 h of 200 conduits: {high / low:.3f} ({low / 2**20:.0f} MB)")
        jobs = {
            "swmmext --help": lambda: python("-m", "swmmext", "--help"),
            "a pyswmm script": lambda: python("-c", PYSWMM_SCRIPT, small),
            "swmmext run": lambda: python("-m", "swmmext", "run", small, "-o", folder / "run"),
            "with a law": lambda: python(
                "-m", "swmmext", "run", small, "-o", folder / "run", "--friction", "power-law"
            ),
        }
        times = best_times(jobs, 4 * arguments.repeats)
    print("Whole processes on 20 conduits:", ", ".join(f"{name} {s:.2f} s" for name, s in times.items()))
    plain, law = (times[name] / times["a pyswmm script"] for name in ("swmmext run", "with a law"))
    print(f"\nStart-up: {plain:.1f} times a pyswmm script, and {law:.1f} times with a law")
    if warm:
        print(
            f"Warm run under a law: median {statistics.median(warm):.2f}, worst {max(warm):.2f} times native"
        )


if __name__ == "__main__":
    main()
