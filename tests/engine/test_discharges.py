"""Discharges against SWMM's own outfall summary, and spills against a series written at every step."""

import json
import random
from datetime import datetime

import numpy as np
import pytest
from support.batch import write_study
from support.cli import invoke
from support.crossed import catchment
from support.models import options, run_native, section, write
from support.runs import series
from swmm.toolkit import solver

import swmmext
from swmmext import InputError
from swmmext.engine.discharges import Piece, Spills

pytestmark = pytest.mark.filterwarnings("ignore::swmmext.SwmmextWarning")
HOUR, STEP = 3600, 60


def overflow(folder, seed=1, days=12, showers=25, report=STEP):
    """A throttled tank T whose weir W spills to the outfall RIVER in some showers, over a New Year."""
    rng, points = random.Random(seed), [("showers", 0, 0)]
    for start in sorted(rng.sample(range(1, 48 * days - 2), showers)):
        points += [
            ("showers", start / 2 + at, flow)
            for at, flow in ((0, 0), (0.2, rng.uniform(0.02, 0.3)), (0.45, 0))
        ]
    dates = {"START_DATE": "12/27/2023", "END_DATE": f"01/{days - 4:02}/2024"}
    return write(
        folder / "model.inp",
        options("LPS", hours=0, step=STEP, report=report, **dates)
        + section("STORAGE", [("T", 1, 3, 0, "FUNCTIONAL", 0, 0, 60)])
        + section("OUTFALLS", [("WORKS", 0, "FREE"), ("RIVER", 0, "FREE")])
        + section("ORIFICES", [("G", "T", "WORKS", "SIDE", 0, 0.6)])
        + section("WEIRS", [("W", "T", "RIVER", "TRANSVERSE", 0.8, 1.7)])
        + section("XSECTIONS", [("G", "CIRCULAR", 0.15, 0, 0, 0), ("W", "RECT_OPEN", 1, 0.5, 0, 0)])
        + section(
            "POLLUTANTS",
            [("TSS", "MG/L", 0, 0, 0, 0), ("ZN", "UG/L", 0, 0, 0, 0), ("COLI", "#/L", 0, 0, 0, 0)],
        )
        + section("INFLOWS", [("T", "FLOW", "showers", "FLOW", 1, 1000)])
        + section("DWF", [("T", "FLOW", 5), ("T", "TSS", 300), ("T", "ZN", 50), ("T", "COLI", 1e4)])
        + section("TIMESERIES", points),
    )


def by_12_24(wet):
    """From a flag for each step, block by block."""
    count, at = 0, 0
    while wet[at:].any():
        at += wet[at:].argmax() + 12 * HOUR // STEP
        count += 1
        while wet[at : at + 24 * HOUR // STEP].any():
            count, at = count + 1, at + 24 * HOUR // STEP
    return count


@pytest.mark.parametrize(("seed", "showers", "gap"), [(1, 25, 1), (2, 6, 30), (3, 570, 0), (4, 60, 6)])
def test_spills_are_those_of_a_series_at_every_step(tmp_path, seed, showers, gap):
    out, _ = run_native(overflow(tmp_path / "fine", seed, showers=showers))
    flow, solids = series(out, "link", "flow")[:, 1] / 1000, series(out, "link", "TSS")[:, 1]
    wet = flow > 0.002
    steps = np.flatnonzero(wet)
    starts = steps[np.diff(steps, prepend=-(10**9)) - 1 > gap * HOUR / STEP]

    overflow(tmp_path, seed, showers=showers, report=24 * HOUR)
    spills = {"at": ["W", "RIVER"], "threshold": "2 L/s", "gap": f"{gap}h"}
    run = swmmext.run(write_study(tmp_path, spills=spills))
    found = run.summary["spills"]["W"]
    assert (found["count"], found["count_12_24"]) == (len(starts), by_12_24(wet)) and len(starts) > 1
    assert run.summary["spills"]["RIVER"]["count"] == len(starts)
    assert (run.spills.loc["W", "start"] - datetime(2023, 12, 27)).dt.total_seconds().tolist() == [
        *starts * STEP
    ]
    old_year = np.arange(len(wet)) < 5 * 24 * HOUR // STEP
    for own, part in (
        (found, wet),
        (found["years"]["2023"], wet & old_year),
        (found["years"]["2024"], wet & ~old_year),
    ):
        expected = [
            part.sum() * STEP / HOUR,
            flow[part].sum() * STEP,
            (flow * solids)[part].sum() * STEP / 1000,
        ]
        assert [own["hours"], own["volume"], own["loads"]["TSS"]] == pytest.approx(expected, rel=1e-5)
        assert own["count"] == part[starts].sum()


@pytest.mark.parametrize(
    ("hours", "count"),
    [([(0, 12)], 1), ([(0, 12.1)], 2), ([(0, 1), (35, 35.5)], 2), ([(0, 1), (37, 50)], 3), ([(0, 61)], 4)],
)
def test_the_12_24_count_by_its_definition(hours, count):
    pieces = [Piece(start * HOUR, end * HOUR, 0, 0, 0, {}) for start, end in hours]
    assert len(Spills(pieces, HOUR, datetime(2024, 1, 1), 1e6, []).counted_blocks()) == count


def outfall_summary(model, outfall):
    solver.swmm_open(str(model), str(model.with_suffix(".rpt")), str(model.with_suffix(".out")))
    try:
        solver.swmm_start(False)
        while solver.swmm_step():
            pass
        found = solver.node_get_total_inflow(outfall), solver.node_get_stats(outfall).maxInflow
        solver.swmm_end()
    finally:
        solver.swmm_close()
    report = model.with_suffix(".rpt").read_text("utf-8").partition("Outfall Loading Summary")[2]
    return *found, [line.split() for line in report.splitlines()]


def test_volumes_and_loads_are_swmms_own(tmp_path):
    model = overflow(tmp_path)
    summary = swmmext.run(model).summary
    for index, name in ((1, "WORKS"), (2, "RIVER")):
        volume, peak, lines = outfall_summary(model, index)
        solids, zinc, coli = map(float, next(line for line in lines if line[:1] == [name])[-3:])
        own = summary["outfalls"][name]
        assert [own["volume"], own["peak_flow"]] == pytest.approx([volume, peak / 1000], rel=1e-3)
        assert own["loads"]["TSS"] == pytest.approx(solids, rel=1e-3)
        assert own["loads"]["ZN"] == pytest.approx(zinc, abs=6e-4)
        assert np.log10(own["loads"]["COLI"]) == pytest.approx(coli, abs=1e-3)
    assert summary["links"]["W"]["volume"] == pytest.approx(summary["outfalls"]["RIVER"]["volume"])


def test_us_units_and_a_tide(tmp_path):
    si, us = (
        swmmext.run(catchment(tmp_path / f"{units}.inp", units=units, tide=True)) for units in ("CMS", "GPM")
    )
    own = si.summary["outfalls"]["O"]
    assert own["backflow_volume"] > 10 and us.discharges.attrs["units"]["volume"] == "ft3"
    assert [*us.summary["outfalls"]["O"].values()][:3] == pytest.approx([*own.values()][:3], rel=0.005)
    assert si.links.loc["P3", ["forward_volume", "backflow_volume"]].tolist() == pytest.approx(
        [own["volume"], own["backflow_volume"]]
    )


def test_the_command_and_a_sweep_give_the_same(tmp_path):
    overflow(tmp_path)
    outputs = ["outfalls.river.loads.tss", "outfalls.*.volume", "links.W.loads.TSS", "spills.W.count"]
    parameters = {"crest": {"path": "weirs.W.height_crest", "range": [0.8, 1.6]}}
    study = write_study(
        tmp_path, spills={"at": "W"}, parameters=parameters, sweep={"points": 2, "outputs": outputs}
    )
    done = invoke("run", study, "-o", tmp_path / "out")
    summary = json.loads((tmp_path / "out" / "summary.json").read_text("utf-8"))
    assert "By 12/24" in done.stdout and {"discharges.csv", "spills.csv", "spills-by-year.csv"} < {
        *summary["files"]
    }
    low, high = swmmext.sweep(study, jobs=1, progress=False).table[outputs].to_numpy()
    loads = [summary[key][name]["loads"]["TSS"] for key, name in (("outfalls", "RIVER"), ("links", "W"))]
    assert low.tolist() == pytest.approx(
        [loads[0], summary["outflow_volume"]["extended"], loads[1], summary["spills"]["W"]["count"]]
    )
    assert high[3] < low[3]


def test_keep_limits_the_series_and_nothing_else(tmp_path):
    whole = swmmext.run(catchment(tmp_path / "model.inp", late=True, averages=True), "colebrook")
    kept = swmmext.run(write_study(tmp_path, keep={"nodes": ["c", "A"], "links": "*3"}), "colebrook")
    assert kept.nodes.equals(whole.nodes) and kept.links.equals(whole.links)
    assert kept.node_series().equals(whole.node_series()[["A", "C"]])
    assert kept.link_series().equals(whole.link_series()[["P3"]])


@pytest.mark.parametrize(
    ("sections", "said"),
    [
        ({"spills": {"at": "RIVR"}}, "line 3: no link or outfall matches 'RIVR'.*RIVER"),
        ({"spills": {"at": "T"}}, "Name the link that leaves it"),
        ({"spills": {"at": "W", "threshold": "1 m"}}, "threshold"),
        ({"keep": {"links": "X*"}}, "no link matches 'X"),
    ],
)
def test_a_wrong_place_is_refused(tmp_path, sections, said):
    overflow(tmp_path)
    with pytest.raises(InputError, match=said):
        swmmext.run(write_study(tmp_path, **sections))
