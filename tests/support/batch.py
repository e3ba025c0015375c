"""Small studies with known answers, for the tests of swmmext.batch."""

import sqlite3
from contextlib import closing

import numpy as np
import yaml

from support.models import long_pipe, run_native
from swmmext.results import Output

WAVE = "\n[INFLOWS]\nJ1 FLOW wave\n[TIMESERIES]\nwave FILE data/wave.dat\n"
ROUGHNESS = {"path": "conduits.*.roughness", "scale": [0.6, 2]}
INFLOW = {"path": "inflows.J1.scale_factor", "range": [0.2, 3]}


def stormy_pipe(folder, name="model.inp", peak=0.1, **settings):
    """A pipe with a base flow, and a storm that it reads from a side file."""
    data = folder / "data" / f"{name.removesuffix('.inp')}.dat"
    data.parent.mkdir(parents=True, exist_ok=True)
    data.write_text(f"0:00 0\n0:15 0\n0:25 {peak}\n0:50 0\n1:00 0\n", encoding="utf-8")
    settings = {"reaches": 4, "flow": 0.03, "diameter": 0.6, "step": 10} | settings
    return long_pipe(folder / name, extra=WAVE.replace("wave.dat", data.name), **settings)


def write_readings(path, times, values):
    rows = "".join(f"{time},{value:.6f}\n" for time, value in zip(times, values, strict=True))
    path.write_text("time,value\n" + rows, encoding="utf-8")
    return path.name


def measure(folder, name, out, noise=0.0, seed=1):
    """The depth at J2 and the flow in C2 of a finished run, as `observed` entries."""
    output, random, entries = Output(out), np.random.default_rng(seed), []
    for kind, where, variable in (("node", "J2", "depth"), ("link", "C2", "flow")):
        values = output.array(kind, variable, where)[:, 0]
        values *= 1 + noise * random.standard_normal(len(values))
        file = write_readings(folder / f"{name}-{variable}.csv", output.times, values)
        entries.append({kind: where, "variable": variable, "file": file})
    return entries


def write_study(folder, name="study.yaml", **sections):
    (folder / name).write_text(
        yaml.safe_dump({"model": "model.inp"} | sections, sort_keys=False), encoding="utf-8"
    )
    return folder / name


def known_study(folder, noise=0.01, **sections):
    """Measurements from native SWMM with 1.3 times the roughness and 1.5 times the storm."""
    stormy_pipe(folder)
    out, _ = run_native(stormy_pipe(folder, "truth.inp", peak=0.15, n=0.013 * 1.3))
    events = [{"observed": measure(folder, "storm", out, noise)}]
    usual = {"parameters": {"n": ROUGHNESS, "storm": INFLOW}, "events": events, "calibration": {"budget": 24}}
    return write_study(folder, **usual | sections)


def stored_runs(folder):
    """Each stored run's key and duration, which a repeat of the run would change."""
    if not (folder / "runs.sqlite").exists():
        return {}
    with closing(sqlite3.connect(folder / "runs.sqlite", timeout=30)) as store:
        if not store.execute("SELECT count(*) FROM sqlite_master").fetchone()[0]:
            return {}
        return dict(store.execute("SELECT key, seconds FROM runs"))
