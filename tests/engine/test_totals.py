"""Peaks and totals under the options that make SWMM's own statistics mean something else."""

import numpy as np
import pytest
from support.crossed import catchment
from support.models import long_pipe, options, run_native, section, write
from support.properties import plain_swmm
from support.runs import edited, series

import swmmext

pytestmark = pytest.mark.filterwarnings("ignore::swmmext.SwmmextWarning")
LAWS = pytest.mark.parametrize("friction", [None, "manning"])


def totals(model, friction=None, **more):
    return swmmext.run(model, friction, **more).measured.totals()


@pytest.mark.parametrize("coupling", ["exact", "portable"])
@pytest.mark.parametrize("reverse", [False, True], ids=["drawn seawards", "drawn landwards"])
def test_a_tide_that_fills_and_empties_a_tank(tmp_path, coupling, reverse):
    ends = ("O", "T") if reverse else ("T", "O")
    model = write(
        tmp_path / "m.inp",
        options(hours=12, step=2, report=3600)
        + section("STORAGE", [("T", 0.01, 5, 0.99, "FUNCTIONAL", 0, 0, 1000)])
        + section("OUTFALLS", [("O", 0, "TIMESERIES", "sea")])
        + section("CONDUITS", [("C", *ends, 20, 0.013, 0, 0)])
        + section("XSECTIONS", [("C", "CIRCULAR", 0.3, 0, 0, 0)])
        + section(
            "TIMESERIES", [("sea", 0, 1), ("sea", 3, 3), ("sea", 5, 3), ("sea", 9, 1.5), ("sea", 12, 1.5)]
        ),
    )
    run = swmmext.run(model, "colebrook", coupling=coupling)
    found = run.measured.totals()
    assert found["backflow_volume"] - found["outflow_volume"] == pytest.approx(500, rel=0.01)
    assert run.links["volume"]["C"] == pytest.approx(500 if reverse else -500, rel=0.01)
    assert [found["backflow_volume"], found["outflow_volume"]] == pytest.approx([2000, 1500], rel=0.02)
    assert run.nodes["inflow_volume"]["T"] == pytest.approx(
        2000, rel=0.02
    )  # not the 990 m3 that it began with
    assert found["peak_outflow"] < 0.9 * run.links["peak_flow"]["C"]  # the flood tide is the faster


@LAWS
def test_only_events_are_counted(tmp_path, friction):
    events = "[EVENTS]\n01/01/2024 00:40 01/01/2024 00:50\n01/01/2024 00:00 01/01/2024 00:20\n"
    run = swmmext.run(long_pipe(tmp_path / "m.inp", reaches=2, length=10, step=1, extra=events), friction)
    volumes = [
        run.nodes["inflow_volume"]["J0"],
        run.links["volume"]["C1"],
        run.summary["outflow_volume"]["extended"],
    ]
    assert volumes == pytest.approx([0.12 * 1800] * 3, rel=0.015)


def test_a_late_report_hides_no_flooding_and_leaves_swmms_own_files(tmp_path):
    late = catchment(tmp_path / "late.inp", late=True, files=True)
    out, balance, _ = plain_swmm(late)
    run = swmmext.run(late)
    assert run.summary["flooded_volume"]["extended"] == pytest.approx(balance.flooding, rel=0.002)
    assert balance.flooding > 100 and run.outcome.out_path.read_bytes() == out
    assert run.outcome.saved_files[0].read_bytes() == late.with_suffix(".outflows").read_bytes()


@pytest.mark.parametrize("time", ["00:00:30", "00:01:00", "00:07:00", "00:07:01", "00:59:30"])
def test_the_output_file_is_swmms_own_wherever_the_report_starts(tmp_path, time):
    model = long_pipe(tmp_path / "m.inp", reaches=2, REPORT_START_DATE="01/01/2024", REPORT_START_TIME=time)
    assert swmmext.run(model).outcome.out_path.read_bytes() == run_native(model)[0].read_bytes()


def test_a_model_without_links_has_its_peak(tmp_path):
    model = catchment(tmp_path / "m.inp", no_links=True)
    peak = series(run_native(model)[0], "node", "total_inflow").max()
    assert totals(model)["peak_outflow"] == pytest.approx(peak, rel=0.02) and peak > 0.4


def test_a_dead_end_of_kinematic_wave_is_an_outlet(tmp_path):
    model = long_pipe(tmp_path / "m.inp", routing="KINWAVE", reaches=2)
    model.write_text(model.read_text("utf-8").replace("[OUTFALLS]\nOUT 0 NORMAL", "OUT 0 2"), "utf-8")
    assert totals(model)["outflow_volume"] == pytest.approx(plain_swmm(model)[1].outflow, rel=1e-3)
    assert totals(model)["peak_outflow"] == pytest.approx(0.12, rel=0.05)


def test_a_model_that_routes_nothing_has_no_figures(tmp_path):
    run = swmmext.run(catchment(tmp_path / "m.inp"), set={"options.IGNORE_ROUTING": True})
    assert run.summary["flooded_volume"] == run.summary["peak_outflow"] == {"extended": None}
    assert run.nodes["peak_depth"].isna().all() and "routes no flow" in str(run.summary["notices"])


def test_averages_do_not_depend_on_the_run_before(tmp_path):
    model = long_pipe(tmp_path / "m.inp", hours=0.16, report=300, extra="[REPORT]\nAVERAGES YES\n")
    for _ in range(2):
        assert swmmext.run(model).node_series("lateral_inflow")["J0"].iloc[0] == pytest.approx(0.12)


@pytest.mark.parametrize("how", ["law", "callback"])
def test_steady_skipping_does_not_freeze_the_friction(tmp_path, how):
    model = long_pipe(tmp_path / "m.inp", reaches=3, hours=2, SKIP_STEADY_STATE="YES")
    model.write_text(model.read_text("utf-8").replace(" 0.013 0 0", " 0.013 0 0 0.12"), "utf-8")
    given = {"friction": "pavlovsky:n=0.02"} if how == "law" else {"roughness": lambda state: 0.02}
    skipping, routing = (
        swmmext.run(model, set={"options.SKIP_STEADY_STATE": on}, **given) for on in ("YES", "NO")
    )
    assert skipping.link_series().equals(routing.link_series())
    assert "SKIP_STEADY_STATE is turned off" in str(skipping.summary["notices"])
    assert skipping.node_series()["J1"].iloc[-1] > 1.2 * swmmext.run(model).node_series()["J1"].iloc[-1]


def test_the_native_run_of_a_comparison_still_skips(tmp_path):
    model = catchment(tmp_path / "m.inp", skip=True)
    comparison = swmmext.compare(model, "manning", noise=False)
    assert comparison.native.outcome.out_path.read_bytes() == run_native(model)[0].read_bytes()
    assert np.abs(comparison.nodes["peak_depth_change"]).max() < 1e-9  # the option is not credited to the law


def test_water_that_an_outfall_sends_to_a_subcatchment_leaves_only_once(tmp_path):
    own = catchment(tmp_path / "m.inp", no_links=True)
    routed = edited(own, "r.inp", ("S0 G O ", "S0 G X "), ("[DWF]", "[OUTFALLS]\nX 12 FREE NO S1\n[DWF]"))
    run = swmmext.run(routed)
    assert run.nodes["inflow_volume"]["X"] > 200 and "X runs on" in str(run.summary["notices"])
    assert run.measured.totals()["outflow_volume"] == run.nodes["inflow_volume"]["O"]


def test_barrels_that_swmm_drops_are_warned_of_and_keep_the_exact_coupling(tmp_path):
    weir = "P1 CIRCULAR 0.45 0 0 0 2\nW RECT_OPEN 1 1 0 0\n[WEIRS]\nW A C TRANSVERSE 1.4 1.8"
    model = edited(catchment(tmp_path / "m.inp"), "w.inp", ("P1 CIRCULAR 0.45 0 0 0 1", weir))
    run = swmmext.run(model, "manning", coupling="exact")
    assert "P1 another number of barrels" in str(run.summary["warnings"])
    single = edited(model, "one.inp", ("0.45 0 0 0 2", "0.45 0 0 0 1"))
    assert (
        series(run_native(model)[0], "link", "flow") == series(run_native(single)[0], "link", "flow")
    ).all()


def test_a_sewer_that_overflows_into_its_street(tmp_path):
    street = (
        section("JUNCTIONS", [("U", 13, 0.3)])
        + section("OUTFALLS", [("D", 12.5, "FREE")])
        + section("CONDUITS", [("R", "U", "D", 50, 0.016, 0, 0)])
        + "[STREETS]\ns 5 0.2 3 0.016\n[XSECTIONS]\nR STREET s\n"
        + "[INLETS]\ng GRATE 0.6 0.6 P_BAR-50\n[INLET_USAGE]\nR g B\n[DWF]"
    )
    run = swmmext.run(edited(catchment(tmp_path / "m.inp"), "s.inp", ("[DWF]", street)))
    assert "flooding at B flows back" in str(run.summary["warnings"])
    assert run.nodes["inflow_volume"]["D"] == pytest.approx(run.nodes["flooded_volume"]["B"], rel=0.03)
