"""Time of a warm `swmmext.run` over that of native SWMM writing the same output; memory; start-up.

    python benchmarks/friction.py [MODEL.inp ...] [--repeats N]

With no model it takes user3 and user4 from a `shared` folder beside the checkout, if there is one.
It always adds two generated networks of 2,000 conduits. The last lines give both headline ratios.
"""

import argparse
import random
import re
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
import warnings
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


def timed(jobs, repeats):
    """The jobs take turns, so that a slow spell of the machine falls on all of them."""
    times = {name: [] for name in jobs}
    for turn in range(repeats):
        for name, job in jobs.items():
            if turn == 0 or name not in ("portable", "pyswmm loop"):
                began = time.perf_counter()
                job()
                times[name].append(time.perf_counter() - began)
    return times


def time_model(name, model, folder, repeats, more=None):
    """Prints every ratio, and returns that of the exact coupling."""
    copy = Path(shutil.copytree(model.parent, folder / name, copy_function=shutil.copyfile))
    copy.chmod(0o755)
    everything = copy / "everything.inp"
    everything.write_bytes(model.read_bytes() + b"\n[REPORT]\nNODES ALL\nLINKS ALL\n")
    out = folder / "results"
    jobs = {
        "native": lambda: run_native(everything),
        "exact": lambda: swmmext.run(model, "power-law", out=out, coupling="exact"),
        "portable": lambda: swmmext.run(model, "power-law", out=out, coupling="portable"),
        **{
            label: lambda rule=rule: swmmext.run(model, rule, out=out) for label, rule in (more or {}).items()
        },
        "pyswmm loop": lambda: pyswmm_loop(everything),
    }
    times = timed(jobs, repeats)
    native = times.pop("native")
    print(f"{name}: native {min(native):.2f} to {max(native):.2f} s")
    ratios = {
        label: statistics.median(ours / theirs for ours, theirs in zip(seconds, native, strict=False))
        for label, seconds in times.items()
    }
    for label, seconds in times.items():
        print(
            f"    {label}: {ratios[label]:.2f} median of turns, {min(seconds) / min(native):.2f} best over best"
        )
    # A law changes the flow, and with it the engine's own work.
    jobs["exact"]()
    more_work = iterations(out / "extended.rpt") / iterations(everything.with_suffix(".rpt"))
    print(f"    SWMM's own iterations under the power law: {more_work:.2f} times native", flush=True)
    return ratios["exact"]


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
    parser.add_argument("--repeats", type=int, default=7)
    arguments = parser.parse_args()
    public = [ROOT.parent / "shared" / "models" / name / "model.inp" for name in ("user3", "user4")]
    warnings.simplefilter("ignore", swmmext.SwmmextWarning)
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        small = tree_network(folder / "small" / "model.inp")
        swmmext.run(small, "power-law")
        warm = [
            time_model(model.parent.name, model, folder, arguments.repeats)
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
        time_model("2,000 conduits", large, folder, arguments.repeats, colebrook)
        # Sized to the limit under Manning, this one surcharges under the law, and SWMM iterates more.
        tight = tree_network(folder / "tight" / "model.inp", 2000, hours=6, load=0.9)
        time_model("2,000 conduits, overloaded", tight, folder, arguments.repeats, colebrook)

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
        times = {name: min(seconds) for name, seconds in timed(jobs, 3 * arguments.repeats).items()}
    print("Whole processes on 20 conduits:", ", ".join(f"{name} {s:.2f} s" for name, s in times.items()))
    plain, law = (times[name] / times["a pyswmm script"] for name in ("swmmext run", "with a law"))
    print(f"\nStart-up: {plain:.1f} times a pyswmm script, and {law:.1f} times with a law")
    if warm:
        print(
            f"Warm run under a law: median {statistics.median(warm):.2f}, worst {max(warm):.2f} times native"
        )


if __name__ == "__main__":
    main()
