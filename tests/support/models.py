"""Small generated models. Arguments are SI, whatever the model's units."""

import math
import random
from pathlib import Path

from swmm.toolkit import solver

from swmmext.units import MODEL_UNITS


def options(units="CMS", routing="DYNWAVE", hours=1.0, step=5, report=60, **more):
    days, seconds = divmod(round(hours * 3600), 86400)
    values = {
        "FLOW_UNITS": units,
        "FLOW_ROUTING": routing,
        "START_DATE": "01/01/2024",
        "START_TIME": "00:00:00",
        "END_DATE": f"01/{1 + days:02}/2024",
        "END_TIME": clock(seconds),
        "REPORT_STEP": clock(report),
        "ROUTING_STEP": step,
        "VARIABLE_STEP": 0,
        "THREADS": 1,
    } | more
    return "[OPTIONS]\n" + "".join(f"{key} {value}\n" for key, value in values.items())


def clock(seconds):
    return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"


def section(name, rows):
    return f"\n[{name}]\n" + "".join(" ".join(map(str, row)) + "\n" for row in rows)


def long_pipe(path, *, units="CMS", diameter=0.5, slope=0.004, flow=0.12, reaches=10, length=100.0, n=0.013,
              shape=None, barrels=1, stage=None, depth=20.0, extra="", **settings):  # fmt: skip
    """Junctions J0.., conduits C0.. and the outfall OUT, with a constant inflow at J0.

    `shape` is a cross-section's name and four numbers, in the model's units. `stage` fixes the outfall.
    """
    unit = MODEL_UNITS[units]
    m = unit.length
    nodes = [f"J{i}" for i in range(reaches)] + ["OUT"]
    shape = shape or ("CIRCULAR", diameter / m, 0, 0, 0)
    boundary = ["NORMAL"] if stage is None else ["FIXED", stage / m]
    text = (
        options(units, **settings)
        + section(
            "JUNCTIONS", [(nodes[i], (reaches - i) * length * slope / m, depth / m) for i in range(reaches)]
        )
        + section("OUTFALLS", [("OUT", 0, *boundary)])
        + section(
            "CONDUITS", [(f"C{i}", nodes[i], nodes[i + 1], length / m, n, 0, 0) for i in range(reaches)]
        )
        + section("XSECTIONS", [(f"C{i}", *shape, barrels) for i in range(reaches)])
        + section("INFLOWS", [("J0", "FLOW", '""', "FLOW", 1, 1, flow / unit.flow)])
    )
    return write(path, text + extra)


def tree_network(path, conduits=20, *, units="CMS", seed=1, load=0.9, extra="", **settings):
    """A seeded branching sewer under a storm that loads it to about `load`. N0 is the outfall."""
    unit, rng = MODEL_UNITS[units], random.Random(seed)
    m, inflow = unit.length, 0.02
    below = {i: rng.randrange(max(1, i // 2), i) if i > 1 else 0 for i in range(1, conduits + 1)}
    served = dict.fromkeys(range(conduits + 1), 1)
    for i in sorted(below, reverse=True):
        served[below[i]] += served[i]
    invert, place, pipes, shapes = {0: 10.0}, {0: (0.0, 0.0)}, [], []
    for i, j in below.items():
        length, slope, angle = rng.uniform(60, 120), rng.uniform(0.002, 0.008), rng.uniform(-1.3, 1.3)
        invert[i] = invert[j] + length * slope
        place[i] = (place[j][0] + length * math.cos(angle), place[j][1] + length * math.sin(angle))
        needed = (served[i] * inflow * 0.013 / (0.3117 * math.sqrt(slope) * load)) ** 0.375
        pipes.append((f"P{i}", f"N{i}", f"N{j}", round(length / m, 3), 0.013, 0, 0))
        shapes.append((f"P{i}", "CIRCULAR", round(math.ceil(needed * 10) / 10 / m, 4), 0, 0, 0, 1))
    hours = settings.get("hours", 1.0)
    storm = [
        ("storm", hours * time, value)
        for time, value in [(0, 0), (0.25, 1), (0.4, 1), (0.7, 0.05), (1, 0.05)]
    ]
    text = (
        options(units, **settings)
        + section(
            "JUNCTIONS", [(f"N{i}", round(invert[i] / m, 4), (2 + served[i] ** 0.2) / m) for i in below]
        )
        + section("OUTFALLS", [("N0", invert[0] / m, "FREE")])
        + section("CONDUITS", pipes)
        + section("XSECTIONS", shapes)
        + section("INFLOWS", [(f"N{i}", "FLOW", "storm", "FLOW", 1, inflow / unit.flow) for i in below])
        + section("TIMESERIES", storm)
        + section("COORDINATES", [(f"N{i}", round(x, 2), round(y, 2)) for i, (x, y) in place.items()])
    )
    return write(path, text + extra)


def write(path, text):
    path = Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes((text + "\n[REPORT]\nNODES ALL\nLINKS ALL\n").encode("utf-8"))
    return path


def run_native(model, out=None):
    """Run SWMM with no part of swmmext. Returns the .out path and the routing continuity error, %."""
    out = Path(out or Path(model).with_suffix(".out"))
    try:
        solver.swmm_open(str(model), str(out.with_suffix(".rpt")), str(out))
        solver.swmm_start(True)
        while solver.swmm_step() > 0:
            pass
        solver.swmm_end()
        return out, solver.swmm_get_mass_balance()[1]
    finally:
        solver.swmm_close()
