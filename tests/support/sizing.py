"""Small collectors to size, and a judge of designs that uses SWMM alone."""

import itertools
import random
import tempfile
from pathlib import Path

from swmm.toolkit import solver

from support.models import options, section, write
from swmmext.execution.workers.worker import TaskResult
from swmmext.inp.document import InpFile
from swmmext.units import MODEL_UNITS


def collector(
    path, seed=1, *, pipes=5, units="CMS", diameters=None, rain=1.0, stage=None, extra="", **settings
):
    """A seeded collector J0.. with pipes C0.. and the outfall OUT. Every third seed has a branch."""
    unit, rng = MODEL_UNITS[units], random.Random(seed)
    m, names = unit.length, [f"J{i}" for i in range(pipes)] + ["OUT"]
    below = [2 if i == 0 and seed % 3 == 0 else i + 1 for i in range(pipes)]
    lengths = [rng.randint(60, 160) for _ in range(pipes)]
    inverts = [10.0] * (pipes + 1)
    for i in reversed(range(pipes)):
        inverts[i] = round(inverts[below[i]] + lengths[i] * rng.uniform(0.001, 0.007), 2)
    depths = [round(rng.uniform(1.2, 2.6), 2) for _ in range(pipes)]
    inflows = [round(rng.uniform(0.04, 0.12), 3) * rain for _ in range(pipes)]
    stage = stage if stage is not None else 10.5 if seed % 2 == 0 else None
    shape = [(0, 0), (0.1, 1), (0.2, 1), (0.35, 0.05)]
    text = (
        options(units, **{"hours": 0.4, "step": 5, "report": 60} | settings)
        + section("JUNCTIONS", [(names[i], inverts[i] / m, depths[i] / m, 0, 0, 0) for i in range(pipes)])
        + section("OUTFALLS", [("OUT", 10 / m, *(["FIXED", stage / m, "YES"] if stage else ["FREE"]))])
        + section(
            "CONDUITS",
            [(f"C{i}", names[i], names[below[i]], lengths[i] / m, 0.013, 0, 0) for i in range(pipes)],
        )
        + section(
            "XSECTIONS",
            [(f"C{i}", "CIRCULAR", d / m, 0, 0, 0, 1) for i, d in enumerate(diameters or [0.2] * pipes)],
        )
        + section(
            "INFLOWS", [(names[i], "FLOW", "storm", "FLOW", 1, inflows[i] / unit.flow) for i in range(pipes)]
        )
        + section("TIMESERIES", [("storm", *point) for point in shape])
    )
    write(path, text + extra)
    return Path(path), lengths, depths


def native_peaks(model):
    """By name, in the model's units: the nodes' and the links' statistics from a plain SWMM run."""
    model = Path(model)
    try:
        solver.swmm_open(str(model), str(model.with_suffix(".rpt")), str(model.with_suffix(".out")))
        solver.swmm_start(False)
        while solver.swmm_step() > 0:
            pass
        found = [
            {solver.project_get_id(kind, i): read(i) for i in range(solver.project_get_count(kind))}
            for kind, read in ((2, solver.node_get_stats), (3, solver.link_get_stats))
        ]
        solver.swmm_end()
        return found
    finally:
        solver.swmm_close()


def flooded(model):
    return sum(node.volFlooded for node in native_peaks(model)[0].values())


def cheapest_of_all(folder, seed, prices, freeboard, ordered=False, **settings):
    """The least cost among every combination of the sizes in `prices`, tried in the order of cost."""
    _, lengths, depths = collector(folder / "all.inp", seed, **settings)
    pairs = [(0, 2 if seed % 3 == 0 else 1), (1, 2), (2, 3), (3, 4)]

    def cost(sizes):
        return sum(prices[size] * length for size, length in zip(sizes, lengths, strict=True))

    for sizes in sorted(itertools.product(prices, repeat=5), key=cost):
        if ordered and any(sizes[upper] > sizes[lower] for upper, lower in pairs):
            continue
        nodes, _ = native_peaks(collector(folder / "all.inp", seed, diameters=sizes, **settings)[0])
        if all(nodes[f"J{i}"].maxDepth <= depth - freeboard for i, depth in enumerate(depths)):
            return cost(sizes)
    return None


class InProcess:
    """Stands in for the executor, to save starting a worker for a model that runs in milliseconds."""

    def __init__(self, *_):
        self._home = tempfile.TemporaryDirectory()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._home.cleanup()

    def workers(self):
        return 1

    def as_completed(self, function, tasks, shared):
        for index, task in enumerate(tasks):
            with tempfile.TemporaryDirectory(dir=self._home.name) as folder:
                yield TaskResult(function(shared, task, Path(folder)), index=index)


def change(model, section, name, index, value):
    """Set one token of a model in place."""
    inp = InpFile.read(model)
    edit = inp.edit()
    edit.set_token(next(row for row in inp.rows(section) if row.name == name), index, value)
    model.write_bytes(edit.apply().to_bytes())


PRICES = {0.3: 200, 0.4: 250, 0.5: 310, 0.6: 380, 0.8: 530}


def catalogue(prices=PRICES):
    return [{"diameter": diameter, "cost": cost} for diameter, cost in prices.items()]
