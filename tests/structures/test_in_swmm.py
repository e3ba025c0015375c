"""Structures stepped with SWMM, against the same structures solved alone."""

import random
import re

import numpy as np
import pytest
from support.models import options, run_native, section, write
from support.structures import ALL_UNITS, fed_outfall, manhole, run_attached, sampled

from swmmext.inp.document import InpFile
from swmmext.rain.plane import PAPER_STORM
from swmmext.results import Output
from swmmext.structures import BypassPlant, InfiltrationBasin, RadialDrain, SeaOutfall
from swmmext.structures.attachment import as_native
from swmmext.units import MODEL_UNITS

STORM = sampled(PAPER_STORM)
WAVE = ([0, 600, 1200, 1800], [0, 0.25, 0.25, 0])
FIRST_FLUSH = """
[POLLUTANTS]
TSS MG/L 0 0 0 0
Lead UG/L 0 0 0 0
[INFLOWS]
OUT TSS flush CONCEN
OUT Lead "" CONCEN 1 1 200
[TIMESERIES]
flush 0 400 0.6 50 9 50
"""


def assert_agrees(ran, alone, keys=None):
    """Every peak and volume within 1%, and SWMM's balance within 0.5%."""
    inside = ran.results["s"].summary
    keys = keys or [key for key in alone.summary if re.search("^peak_.*(level|flow)$|volume$|k_reg", key)]
    for key in keys:
        assert inside[key] == pytest.approx(alone.summary[key], rel=0.01, abs=1e-4), key
    assert abs(ran.flow_error) < 0.5


def around(seed):
    rng = random.Random(seed)
    settings = {
        "units": ALL_UNITS[seed % 6],
        "step": rng.choice([2, 10, 30]),
        "VARIABLE_STEP": rng.choice([0, 0.75]),
    }
    return (lambda usual: usual * rng.uniform(0.7, 1.4)), settings


@pytest.mark.parametrize(("bypass", "units"), [(0.15, "CMS"), (0.18, "CFS"), (0.21, "LPS"), (0.25, "GPM")])
def test_the_papers_plants(tmp_path, bypass, units):
    plant = BypassPlant(at="OUT", bypass={"diameter": bypass})
    ran = run_attached(fed_outfall(tmp_path / "m.inp", STORM, units=units, hours=1.5), s=plant)
    assert_agrees(ran, plant.solve(STORM, 5400))


@pytest.mark.parametrize("seed", range(6))
def test_plants_of_random_size(tmp_path, seed):
    near, settings = around(seed)
    pipes = {"feed": 0.15, "passage": 0.3, "return_pipe": 0.15, "bypass": 0.21, "outlet": 0.3}
    tanks = {"inlet_well": 2, "first_chamber": 10, "second_chamber": 10, "control_well": 2}
    plant = BypassPlant(
        at="OUT",
        **{name: {"diameter": near(usual)} for name, usual in pipes.items()},
        **{name: near(usual) for name, usual in tanks.items()},
    )
    storm = sampled(PAPER_STORM.model_copy(update={"qr": near(0.136), "tr": near(1200)}))
    assert_agrees(
        run_attached(fed_outfall(tmp_path / "m.inp", storm, **settings), s=plant), plant.solve(storm, 3600)
    )


def test_a_tide_drowns_the_plant_and_flows_back_unless_gated(tmp_path):
    tide = ([0, 900, 2700, 3600], [0.1, 1.2, 1.2, -0.2])
    series = section("TIMESERIES", [("tide", t / 3600, 10 + z) for t, z in zip(*tide, strict=True)])
    plant, model = BypassPlant(at="OUT"), tmp_path / "m.inp"
    ran = run_attached(fed_outfall(model, STORM, boundary="TIMESERIES tide", extra=series), s=plant)
    assert_agrees(ran, plant.solve(STORM, 3600, tailwater=tide))
    assert ran.results["s"].series["outflow"][1].min() < -0.01
    gated = run_attached(fed_outfall(model, STORM, boundary="TIMESERIES tide YES", extra=series), s=plant)
    assert gated.results["s"].series["outflow"][1].min() == 0


def test_a_plant_far_too_small_overflows_and_says_so(tmp_path):
    plant, flood = BypassPlant(at="OUT"), (WAVE[0], [0, 20, 20, 0])
    ran = run_attached(fed_outfall(tmp_path / "m.inp", flood), s=plant)
    assert_agrees(ran, plant.solve(flood, 3600), ["overflow_volume", "treated_volume", "peak_inlet_level"])
    assert "overflows its 5 m walls" in ran.results["s"].warnings[-1]


@pytest.mark.parametrize("units", ["LPS", "MGD"])
def test_removal_acts_on_the_treated_flow_alone(tmp_path, units):
    plant = BypassPlant(at="OUT", bypass={"diameter": 0.15}, removal={"tss": "80%"})
    ran = run_attached(
        fed_outfall(tmp_path / "m.inp", STORM, units=units, hours=2, extra=FIRST_FLUSH), s=plant
    )
    assert_agrees(ran, plant.solve(STORM, 7200))
    got = ran.results["s"].summary
    assert abs(ran.quality_error) < 1
    for path in ("treated", "bypassed"):
        assert got[f"{path}_load.Lead"] == pytest.approx(200e-6 * got[f"{path}_volume"], rel=0.01)
    times, flows = map(np.array, STORM)
    entered = np.trapezoid(flows * np.interp(times, [0, 2160], [0.4, 0.05]), times)
    assert got["discharged_load.TSS"] == pytest.approx(entered - 0.8 * got["treated_load.TSS"], rel=0.01)
    reacted = re.search(r"Mass Reacted \.+ +(\S+) +(\S+)", ran.out.with_suffix(".rpt").read_text("utf-8"))
    kilograms = 1 if units == "LPS" else 0.45359
    assert float(reacted[1]) * kilograms == pytest.approx(got["removed_load.TSS"], rel=0.01)
    assert float(reacted[2]) == got["removed_load.Lead"] == 0


@pytest.mark.parametrize("units", ["CMS", "CFS"])
@pytest.mark.parametrize("rate", [0.05, 0.1, 0.15])
def test_the_papers_collectors(tmp_path, rate, units):
    outfall = SeaOutfall(at="OUT")
    inflow = rate * outfall.feeder_bore
    assert_agrees(
        run_attached(fed_outfall(tmp_path / "m.inp", inflow, units=units), s=outfall), outfall.solve(inflow)
    )


@pytest.mark.parametrize("seed", [*range(6), 30, 34])
def test_collectors_of_random_size(tmp_path, seed):
    near, settings = around(seed)
    outfall = SeaOutfall(
        at="OUT",
        area=near(100),
        feeders={"count": round(near(15)), "diameter": near(0.6), "length": near(1000), "angle": near(50)},
        outfall={"diameter": near(1.2), "length": near(3000)},
    )
    inflow = near(0.45)
    model = fed_outfall(tmp_path / "m.inp", inflow, RULE_STEP="00:00:07", **settings)  # uneven steps
    assert_agrees(run_attached(model, s=outfall), outfall.solve(inflow))


def test_the_shaft_floods_over_its_wall(tmp_path):
    outfall = SeaOutfall(at="OUT", wall=3)
    ran = run_attached(fed_outfall(tmp_path / "m.inp", 2.0), s=outfall)
    assert_agrees(ran, outfall.solve(2.0))
    assert Output(ran.out).nodes("flooding")["s.shaft"].iloc[-1] == pytest.approx(
        2 - 0.57276 * 3**0.5, rel=0.02
    )


@pytest.mark.parametrize("gated", [False, True])
@pytest.mark.parametrize("source", ["sine", "curve", "series"])
def test_tides_from_any_source(tmp_path, source, gated):
    tidal = SeaOutfall(at="OUT", flap_gate=gated, sea={"amplitude": 0.8, "period": "2h"})
    points = [("sea", t / 3600, (9 + 0.8 * np.sin(t * np.pi / 3600)) / 0.3048) for t in range(0, 7201, 30)]
    gate = "YES" if gated else "NO"
    boundary, extra = {
        "sine": ("FREE", ""),
        "curve": (f"TIDAL sea {gate}", section("CURVES", [("sea", "TIDAL", *points[0][1:]), *points[1:]])),
        "series": (f"TIMESERIES sea {gate}", section("TIMESERIES", points)),
    }[source]
    model = fed_outfall(tmp_path / "m.inp", 0.02, units="CFS", boundary=boundary, extra=extra, hours=2)
    ran = run_attached(model, s=tidal if source == "sine" else SeaOutfall(at="OUT"))
    assert_agrees(ran, tidal.solve(0.02, 7200))
    assert (ran.results["s"].summary["backflow_volume"] > 20) != gated
    assert np.ptp(Output(ran.out).nodes("head")["s.outlet"]) == pytest.approx(1.6 / 0.3048, rel=0.01)


def test_a_shaft_that_swings_dry_says_so_and_keeps_the_balance(tmp_path):
    burst = ([0, 10, 300, 301], [0, 1.5, 1.5, 0])
    ran = run_attached(fed_outfall(tmp_path / "m.inp", burst), s=SeaOutfall(at="OUT", depth=0.2))
    assert "draw air" in ran.results["s"].warnings[-1] and abs(ran.flow_error) < 0.5


def test_pollutants_pass_the_collector_and_the_sea_brings_none(tmp_path):
    model = fed_outfall(tmp_path / "m.inp", STORM, hours=3, extra=FIRST_FLUSH)
    ran = run_attached(model, s=SeaOutfall(at="OUT", sea={"amplitude": 1, "period": "2h"}))
    assert ran.results["s"].summary["backflow_volume"] > 20
    assert abs(ran.quality_error) < 1 and abs(ran.flow_error) < 0.5


@pytest.mark.parametrize("seed", range(6))
def test_drains_follow_the_level_in_their_well(tmp_path, seed):
    near, settings = around(seed)
    drain = RadialDrain(
        at="WELL", count=seed + 1, length=near(50), diameter=near(0.1), groundwater=near(2), height=0.2
    )
    units = MODEL_UNITS[settings["units"]]
    # A well with no outlet fills at a rate that only the drains decide.
    well = section("STORAGE", [("WELL", 30, 5 / units.length, 0, "FUNCTIONAL", 0, 0, 200 / units.area)])
    ran = run_attached(
        write(tmp_path / "m.inp", options(**settings) + well + "[OUTFALLS]\nO 0 FREE\n"), s=drain
    )
    result = ran.results["s"]
    levels = np.linspace(0.2, result.summary["peak_well_level"], 9)
    flows = np.array([drain.solve(drain.groundwater - level).summary["inflow"] for level in levels])
    middles = np.linspace(levels[0], levels[-1], 400)
    filling = 200 * (0.2 / flows[0] + np.trapezoid(1 / np.interp(middles, levels, flows), middles))
    assert result.summary["peak_inflow"] == pytest.approx(flows[0], rel=0.01)
    assert result.summary["final_inflow"] == pytest.approx(flows[-1], rel=0.01)
    assert result.summary["inflow_volume"] == pytest.approx(200 * levels[-1], rel=0.01)
    assert filling == pytest.approx(3600, rel=0.01) and abs(ran.flow_error) < 0.5
    assert result.summary["non_uniformity"] == pytest.approx(drain.solve().summary["non_uniformity"])


def test_drains_into_a_surcharged_manhole_settle(tmp_path):
    drain = RadialDrain(at="J", count=6)
    ran = run_attached(manhole(tmp_path / "m.inp", 0), s=drain, t=drain)
    level = ran.results["s"].series["well_level"][1]
    assert level[-1] > 0.5 and np.ptp(level[-100:]) < 1e-4
    carried = Output(ran.out).links("flow")["C"].iloc[-1]
    assert carried == pytest.approx(2 * drain.solve(2 - level[-1]).summary["inflow"], rel=0.01)


@pytest.mark.parametrize("seed", range(6))
def test_basins_of_random_size(tmp_path, seed):
    near, settings = around(seed)
    basin = InfiltrationBasin(
        at="J",
        area=near(50),
        seepage=near(1e-4),
        inlet_diameter=near(0.3),
        drain_diameter=near(0.15),
        sill=near(0.1),
    )
    ran = run_attached(manhole(tmp_path / "m.inp", WAVE, hours=1.5, **settings), s=basin)
    result = ran.results["s"]
    alone = basin.solve(manhole=(result.time, result.series["manhole_level"][1]), duration=5400)
    assert_agrees(ran, alone, [key for key in alone.summary if key != "final_volume"])
    assert result.summary["time_to_empty"] > 600


def test_a_basin_saves_a_manhole_from_flooding(tmp_path):
    model = manhole(tmp_path / "m.inp", WAVE, depth=1.5, report=5)
    assert Output(run_native(model)[0]).nodes("flooding")["J"].max() > 0.03
    ran = run_attached(model, s=InfiltrationBasin(at="J", area=150))
    assert Output(ran.out).nodes("flooding").max().max() == 0
    assert "still holds" in ran.results["s"].warnings[0]


def exported(model, structure):
    inp, notices = as_native(InpFile.read(model), {"s": structure})
    plain = model.with_name("plain.inp")
    plain.write_bytes(inp.to_bytes())
    out, error = run_native(plain)
    return Output(out), error, notices


def test_the_exported_plant_runs_in_plain_swmm(tmp_path):
    model = fed_outfall(tmp_path / "m.inp", STORM, report=10, extra=FIRST_FLUSH)
    output, error, _ = exported(model, BypassPlant(at="OUT", removal=0.5))
    assert output.links("flow")["s.passage"].max() == pytest.approx(0.03096, rel=0.01) and abs(error) < 0.5


def test_the_exported_collector_keeps_the_steady_level(tmp_path):
    model = fed_outfall(tmp_path / "m.inp", 0.6362, units="CFS", hours=3)
    output, error, notices = exported(model, SeaOutfall(at="OUT"))
    assert output.nodes("head")["s.shaft"].iloc[-1] * 0.3048 == pytest.approx(1.2337, rel=0.01)
    assert abs(error) < 0.5 and any("miss the surge" in notice for notice in notices)


@pytest.mark.parametrize("structure", [InfiltrationBasin(at="J"), RadialDrain(at="J")], ids=lambda s: s.type)
def test_exported_basins_and_drains_run_as_they_do_here(tmp_path, structure):
    model = manhole(tmp_path / "m.inp", WAVE, step=1, SURCHARGE_METHOD="SLOT")
    here = Output(run_attached(model, s=structure).out).nodes("depth")
    there = exported(model, structure)[0].nodes("depth")[here.columns]
    assert there.to_numpy() == pytest.approx(here.to_numpy(), abs=1e-3)
