"""What attaching does to the user's model, and what it refuses."""

import math
import pickle
from collections.abc import Callable
from typing import ClassVar

import numpy as np
import pytest
from support.idle import paired
from support.models import long_pipe, run_native, section, tree_network
from support.structures import fed_outfall, manhole, run_attached

from swmmext import InputError, SimulationError
from swmmext.inp.clock import duration, read_series, routing_step
from swmmext.inp.document import InpFile
from swmmext.inp.network import read_network
from swmmext.results import Output
from swmmext.structures import BypassPlant, InfiltrationBasin, RadialDrain, SeaOutfall, Structure
from swmmext.structures.additions import FREE_FALL
from swmmext.structures.attachment import as_native, attach

BIG_PLANT = {"bypass": {"diameter": 0.5}, "outlet": {"diameter": 0.6}, "inlet_well": 4, "control_well": 4}


def all_four():
    return {
        "plant": BypassPlant(at="N0", **BIG_PLANT),
        "collector": SeaOutfall(at="n0"),
        "drains": RadialDrain(at="N5"),
        "basin": InfiltrationBasin(at="N2"),
    }


def test_all_four_run_together_after_the_users_objects(tmp_path):
    model = tree_network(tmp_path / "m.inp", hours=2)
    before, ran = model.read_bytes(), run_attached(model, **all_four())
    native, extended = Output(run_native(model)[0]), Output(ran.out)
    assert list(extended.nodes("depth"))[:21] == list(native.nodes("depth"))
    assert list(extended.links("flow"))[:20] == list(native.links("flow"))
    assert model.read_bytes() == before and abs(ran.flow_error) < 0.5
    plant, collector = ran.results["plant"].summary, ran.results["collector"].summary
    assert collector["inflow_volume"] == pytest.approx(plant["outflow_volume"], rel=1e-3)
    assert plant["outflow_volume"] > 1000
    assert set(read_network(ran.attachment.inp).coordinates) >= set(extended.nodes("depth")) - {"N0"}
    assert pickle.loads(pickle.dumps(ran.attachment)).inp.text == ran.attachment.inp.text


def test_only_the_extended_run_and_its_control_get_other_options(tmp_path):
    model = long_pipe(
        tmp_path / "m.inp", step="0:00:30", SKIP_STEADY_STATE="YES", extra="[REPORT]\nCONTROLS YES\n"
    )
    ran = run_attached(model, s=Throttle(at="OUT", longest_step=4))
    attachment = ran.attachment
    assert attachment.baseline.to_bytes() == model.read_bytes()
    for inp in (attachment.inp, attachment.control.inp):
        assert (routing_step(inp), inp.option("SKIP_STEADY_STATE")) == (3, "NO")
    assert "capped at 3 s instead of 30 s" in attachment.notices[0] and len(attachment.notices) == 3
    assert "s.valve setting changed" not in ran.out.with_suffix(".rpt").read_text("utf-8")
    with pytest.raises(InputError, match=r"routing step of 0\.001 s"):
        attach(attachment.baseline, {"s": Throttle(at="OUT", longest_step=0.001)})


def test_the_users_inflows_runoff_and_rules_stay_with_the_node(tmp_path):
    extra = """
[DWF]
OUT FLOW 0.004
[RAINGAGES]
G INTENSITY 1:00 1 TIMESERIES rain
[TIMESERIES]
rain 0 36 1 36
[SUBCATCHMENTS]
S G OUT 0.1 100 100 5 0
[SUBAREAS]
S 0.01 0.1 0 0 100 OUTLET
[INFILTRATION]
S 1 1 1 1 0
[JUNCTIONS]
A 20 2
[OUTFALLS]
B 19 FREE
[PUMPS]
P A B * OFF
[CONTROLS]
RULE 1
IF NODE OUT DEPTH > 0.2
THEN PUMP P STATUS = ON
[DWF]
A FLOW 0.001
"""
    ran = run_attached(fed_outfall(tmp_path / "m.inp", 0.006, extra=extra), s=BypassPlant(at="OUT"))
    assert ran.results["s"].series["inflow"][1][-1] == pytest.approx(0.02, rel=2e-3)
    pumped = Output(ran.out).links("flow")["P"]
    assert pumped.iloc[0] == 0 and pumped.iloc[-1] > 0


@pytest.mark.parametrize(
    "structure", [BypassPlant(at="OUT"), SeaOutfall(at="OUT"), InfiltrationBasin(at="J")]
)
def test_elevation_offsets_give_the_same_run(tmp_path, structure):
    model = manhole(tmp_path / "m.inp", 0.14, hours=0.25)
    expected = run_attached(model, s=structure).results["s"].summary
    text = model.read_text("utf-8").replace("[OPTIONS]", "[OPTIONS]\nLINK_OFFSETS ELEVATION")
    for ends in ("10 9.7", "* *", "0 0"):
        model.write_text(text.replace("0.013 0 0", f"0.013 {ends}"), "utf-8")
        ran = run_attached(model, s=structure)
        for key, value in expected.items():
            assert ran.results["s"].summary[key] == (value and pytest.approx(value, rel=1e-4, abs=1e-9))
        # A pipe that falls into a tank is lifted by a thousandth of a millimetre.
        fall = 0.3 - FREE_FALL * isinstance(structure, BypassPlant)
        assert read_network(ran.attachment.inp).conduits[0].slope == pytest.approx(fall / 50)


@pytest.mark.parametrize("stage", [None, 4.0])
def test_a_plant_inside_the_network_passes_the_flow_on(tmp_path, stage):
    model = long_pipe(tmp_path / "m.inp", stage=stage, hours=3)
    ran = run_attached(model, s=BypassPlant(at="J5"), t=BypassPlant(at="J5"))
    for result in ran.results.values():
        assert result.series["outflow"][1][-20:] == pytest.approx(0.12, rel=0.01)
    assert Output(ran.out).links("flow")["C9"].iloc[-1] == pytest.approx(0.12, rel=0.01)
    assert read_network(ran.attachment.inp).link("C5").from_node.name == "t.outlet"


def test_min_surfarea_is_obeyed_and_reported(tmp_path):
    ran = run_attached(fed_outfall(tmp_path / "m.inp", 0.4, MIN_SURFAREA=2 * 4.24115), s=SeaOutfall(at="OUT"))
    result = ran.results["s"]
    assert "Set `sea.level`" in result.warnings[0] and "MIN_SURFAREA" in result.warnings[1]
    assert abs(ran.flow_error) < 0.05
    sloping = SeaOutfall(feeders={"angle": 30}).solve(0.4).summary
    assert result.summary["peak_feeder_level"] == pytest.approx(sloping["peak_feeder_level"], rel=0.005)


@pytest.mark.parametrize("saved_with_structures", [False, True])
def test_a_hot_start_file_fits_both_runs(tmp_path, saved_with_structures):
    quality = '[POLLUTANTS]\nTSS MG/L 0 0 0 0\n[INFLOWS]\nJ0 TSS "" CONCEN 1 1 80\n'
    both = {
        "p": BypassPlant(at="OUT", removal=0.5),
        "c": SeaOutfall(at="OUT"),
        "b": InfiltrationBasin(at="J3"),
    }
    warm = long_pipe(tmp_path / "warm.inp", extra=quality + "[FILES]\nSAVE HOTSTART state.hsf\n")
    _ = run_attached(warm, **both) if saved_with_structures else run_native(warm)
    state = (tmp_path / "state.hsf").read_bytes()
    model = long_pipe(tmp_path / "m.inp", hours=0.1, extra=quality + "[FILES]\nUSE HOTSTART state.hsf\n")
    ran = run_attached(model, **both)
    baseline = tmp_path / "baseline.inp"
    baseline.write_bytes(ran.attachment.native().stage(ran.attachment.baseline, tmp_path).to_bytes())
    for out in (ran.out, run_native(baseline)[0]):
        assert Output(out).links("flow")["C6"].iloc[0] == pytest.approx(0.12, rel=0.01)
        assert Output(out).nodes("TSS")["J6"].iloc[0] == pytest.approx(80, rel=0.01)
    first = ran.results["c"].series["outflow"][1][0], ran.results["c"].series["level"][1][0]
    assert first[0] > 0.05 if saved_with_structures else first == pytest.approx((0, 0), abs=1e-5)
    assert (tmp_path / "state.hsf").read_bytes() == state
    (tmp_path / "state.hsf").write_bytes(state[:60])
    with pytest.raises(InputError, match="not a hot-start file of this model"):
        run_attached(model, **both)


def test_names_in_a_code_page_and_windows_line_ends(tmp_path):
    model = manhole(tmp_path / "m.inp", 0.05, hours=0.25)
    expected = run_attached(model, s=BypassPlant(at="OUT")).results["s"].summary
    text = model.read_text("utf-8").replace("OUT ", "Випуск ").replace("\n", "\r\n")
    model.write_bytes(text.encode("cp1251"))
    ran = run_attached(model, encoding="cp1251", очисна=BypassPlant(at="Випуск"))
    assert ran.results["очисна"].summary == expected
    assert "\n" not in ran.attachment.inp.text.replace("\r\n", "")


@pytest.mark.parametrize(
    ("structures", "settings", "cause"),
    [
        ({"s": BypassPlant(at="OUTT")}, {}, "no node 'OUTT'. Did you mean 'OUT'"),
        ({"s": BypassPlant()}, {}, "attached to no node"),
        ({"s": SeaOutfall(at="J1")}, {}, "type junction.*outfall"),
        ({"s": RadialDrain(at="OUT")}, {}, "type outfall.*well"),
        ({"s": InfiltrationBasin(at="OUT")}, {}, "type outfall"),
        ({"s": BypassPlant(at="T")}, {"extra": "[STORAGE]\nT 0 1 0 FUNCTIONAL 0 0 5\n"}, "type storage"),
        ({"s": BypassPlant(at="END")}, {"extra": "[JUNCTIONS]\nEND 0 1\n"}, "no link leaves"),
        ({"s": BypassPlant(at="OUT")}, {"routing": "KINWAVE"}, "kinematic.*DYNWAVE"),
        ({"s": RadialDrain(at="J1")}, {"routing": "STEADY"}, "steady"),
        ({"s": BypassPlant(at="OUT")}, {"IGNORE_ROUTING": "YES"}, "no routing"),
        ({"s": BypassPlant(at="OUT")}, {"extra": "[EVENTS]\n01/01/2024 0:00 01/01/2024 0:10\n"}, "EVENTS"),
        ({"s": BypassPlant(at="OUT")}, {"extra": "[JUNCTIONS]\nS.OUTLET 0\n"}, "already has a node"),
        ({"s": BypassPlant(at="OUT")}, {"extra": "[PUMPS]\ns.feed J1 J2\n"}, "already has a link"),
        ({"s": BypassPlant(at="OUT")}, {"extra": "[CURVES]\ns.feed RATING 0 0\n"}, "already has a curve"),
        ({"s": BypassPlant(at="OUT"), "S": SeaOutfall(at="OUT")}, {}, "same name"),
        ({"a b;\n[X]": BypassPlant(at="OUT")}, {}, "name cannot be used"),
        ({"c": SeaOutfall(at="OUT"), "s": BypassPlant(at="OUT")}, {}, "order of the flow"),
        ({"s": BypassPlant(at="OUT", height=1)}, {"stage": 2}, "over its walls"),
        ({"s": BypassPlant(at="OUT", removal={"TSS": 0.5})}, {}, "pollutant 'TSS'"),
        ({"s": InfiltrationBasin(at="J1", floor=0.5)}, {"depth": 0}, "could not fill"),
        ({"s": BypassPlant}, {}, "not a structure"),
    ],
)
def test_refusals(tmp_path, structures, settings, cause):
    inp = InpFile.read(long_pipe(tmp_path / "m.inp", **settings))
    with pytest.raises(InputError, match=cause) as refusal:
        attach(inp, structures, dict.fromkeys(structures, "study.yaml, line 7"))
    assert "line" in refusal.value.place and refusal.value.fix


class Throttle(Structure):
    in_line = True
    series: ClassVar = {"level": "m", "flow": "m3/s"}
    fault: str = ""
    longest_step: float = math.inf

    def build(self, site):
        site.split(area=50, depth=4)
        site.add_flow("valve", "at", "outlet")
        site.limit_step(self.longest_step)
        if self.fault == "build":
            raise KeyError("oops")

    def control(self, live):
        level, flow = live.depth("at"), live.flow("valve")
        set_flow = live.flow_setter("valv" if self.fault == "name" else "valve")

        def step(time, length):
            fault = self.fault if time >= 100 else ""
            set_flow({"nan flow": math.nan, "negative": -1}.get(fault, 0.05 * level()))
            if fault == "raises":
                return 1 / 0
            return {"nan value": (math.nan, 0), "short": (1,), "text": ("a", 1)}.get(fault, (level(), flow()))

        return step


@pytest.mark.parametrize("units", ["LPS", "MGD"])
def test_a_users_structure_is_a_linear_reservoir(tmp_path, units):
    ran = run_attached(fed_outfall(tmp_path / "m.inp", 0.1, units=units, step=1), s=Throttle(at="OUT"))
    result = ran.results["s"]
    assert result.series["level"][1] == pytest.approx(2 * (1 - np.exp(-result.time / 1000)), abs=3e-3)
    assert result.summary["flow_volume"] == pytest.approx(360 - 100 * (1 - math.exp(-3.6)), rel=2e-3)


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ("raises", r"'s' stopped the run at 100 s: ZeroDivisionError.*test_attach.py, line \d+"),
        ("nan flow", "100 s.*flow of 'valve' was set to nan"),
        ("negative", "100 s.*flow of 'valve' was set to -1"),
        ("nan value", "100 s: its level is nan"),
        ("short", "1 values for 2 series"),
        ("text", "not a number"),
        ("name", "no link 'valv'. Did you mean 'valve'"),
    ],
)
def test_a_faulty_structure_stops_the_run(tmp_path, fault, message):
    with pytest.raises(SimulationError, match=message):
        run_attached(fed_outfall(tmp_path / "m.inp", 0.1), s=Throttle(at="OUT", fault=fault))


class SideTank(Structure):
    """As a user would have written it: a rating to a tank, with a vent and a cap on the step."""

    rule: Callable = math.sqrt

    def build(self, site):
        site.keep_free_surface()
        site.add_tank("tank", floor=site.node.invert + 2.9, depth=1, area=5)
        site.add_rating("inlet", "at", "tank", [(0, 0), (1, 0.1)], one_way=True)
        site.limit_step(2)

    def control(self, live):
        return lambda time, length: ()


def test_what_a_users_idle_structure_changes_is_all_numerical(tmp_path):
    model = manhole(tmp_path / "m.inp", ([0, 600, 1200, 1800], [0, 0.15, 0.15, 0]))
    pair = paired(model, {"s": SideTank(at="J")}, tmp_path)
    assert abs(pair.nodes["peak_depth_numerical"][0]) > 0.01
    assert pair.nodes["peak_depth_change"][0] == pytest.approx(0, abs=1e-6)
    assert pair.other.outcome.structures["s"].inputs()["parameters"] == {"at": "J", "rule": "sqrt"}


def test_a_users_structure_that_cannot_be_built_or_exported(tmp_path):
    inp = InpFile.read(fed_outfall(tmp_path / "m.inp", 0.1))
    with pytest.raises(InputError, match=r"could not be built: KeyError.*test_attach\.py"):
        attach(inp, {"s": Throttle(at="OUT", fault="build")})
    with pytest.raises(InputError, match="build_native"):
        as_native(inp, {"s": Throttle(at="OUT")})


def test_series_are_read_as_swmm_reads_them(tmp_path):
    rows = [
        ("a", "0:10", 1, 0.5, 2),
        ("A", "JAN-01-2024", "6:40:30", 3),
        ("a", "7:00", 1.5),
        ("b", "FILE", "b.dat"),
    ]
    (tmp_path / "b.dat").write_text("; level\n01/01/2024 06:10 1\n06:30 2\n6.675 3\n7:00 1.5\n", "ascii")
    for name in "ab":
        settings = {
            "START_TIME": "06:00",
            "END_TIME": "07:00",
            "invert": 0,
            "extra": section("TIMESERIES", rows),
        }
        model = fed_outfall(tmp_path / "m.inp", 0.01, boundary=f"TIMESERIES {name}", **settings)
        inp = InpFile.read(model)
        stages = Output(run_attached(model, s=BypassPlant(at="OUT")).out).nodes("head")["s.outlet"]
        expected = np.interp(np.arange(60, duration(inp) + 1, 60), *np.array(read_series(inp, name)).T)
        assert stages.to_numpy() == pytest.approx(expected, abs=1e-4)
