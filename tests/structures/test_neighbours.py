"""The user's own links and control rules at a structure's node."""

import math

import pytest
from support.models import long_pipe, run_native
from support.structures import manhole, run_attached

from swmmext import InputError
from swmmext.inp.document import InpFile
from swmmext.results import Output
from swmmext.structures import BypassPlant, InfiltrationBasin, SeaOutfall
from swmmext.structures.attachment import as_native, attach

SHUT = "THEN CONDUIT C STATUS = CLOSED\nELSE CONDUIT C STATUS = OPEN\n"
PUMPED = "[PUMPS]\nP J OUT {} ON\n[CURVES]\nLift PUMP3 0 0.1 5 0\n"


def sea_outfall(level):
    return SeaOutfall(at="OUT", sea={"level": level})


@pytest.mark.parametrize(("sea", "flows"), [(5.0, True), (11.5, False)])
def test_a_rule_on_the_depth_at_a_lowered_node_keeps_its_level(tmp_path, sea, flows):
    rule = f"[CONTROLS]\nRULE R\nIF node Out depth > 3\n{SHUT}"  # 3 ft above 9.7 m
    ran = run_attached(
        manhole(tmp_path / "m.inp", 0.03, units="CFS", hours=0.3, extra=rule), s=sea_outfall(sea)
    )
    last = Output(ran.out).array("link", "flow", ["C"])[-1, 0] * 0.3048**3
    assert last == pytest.approx(0.03 if flows else 0, abs=1e-3)
    assert any("same water level" in notice for notice in ran.attachment.notices)
    exported = as_native(InpFile.read(tmp_path / "m.inp"), {"s": sea_outfall(sea)})[0]
    assert exported.rows("CONTROLS")[1].number(5) == pytest.approx(3 + (9.7 - (sea - 8)) / 0.3048)


@pytest.mark.parametrize(
    "rule",
    [
        f"RULE R\nIF NODE J DEPTH > NODE OUT DEPTH\n{SHUT}",
        f"RULE R\nIF NODE OUT DEPTH = 0\n{SHUT}",
        f"VARIABLE D = NODE OUT DEPTH\nRULE R\nIF D > 1\n{SHUT}",
        "RULE R\nIF NODE OUT DEPTH > 1\nTHEN PUMP P SETTING = PID 1 0 0\n",
    ],
)
def test_other_controls_on_that_depth_are_refused(tmp_path, rule):
    inp = InpFile.read(manhole(tmp_path / "m.inp", 0.03, extra=f"[CONTROLS]\n{rule}"))
    with pytest.raises(InputError, match=r"line \d+: .*lowers the floor of 'OUT'.*HEAD"):
        attach(inp, {"s": sea_outfall(5)})
    assert attach(inp, {"p": BypassPlant(at="OUT")}).inp.rows("CONTROLS")


def test_a_plants_inflow_leaves_out_what_stays_in_the_pipe(tmp_path):
    model = long_pipe(
        tmp_path / "m.inp", reaches=1, length=500, slope=0.0002, diameter=2, flow=0.2, hours=0.5
    )
    result = run_attached(model, p=BypassPlant(at="OUT")).results["p"]
    summary, stored = result.summary, math.pi * result.series["inlet_level"][1][-1]
    passed_on = summary["treated_volume"] + summary["bypassed_volume"]
    in_chamber = 10 * result.series["first_chamber_level"][1][-1]
    assert summary["inflow_volume"] == pytest.approx(passed_on + stored + in_chamber, rel=0.01)


def test_a_pipe_drawn_backwards_is_warned_of(tmp_path):
    model = long_pipe(tmp_path / "m.inp", reaches=2)
    inp, plant = InpFile.read(model), {"p": BypassPlant(at="J1")}
    assert attach(inp, plant).structures["p"].warnings == []
    edit, row = inp.edit(), inp.rows("CONDUITS")[0]
    edit.set_token(row, 1, "J1")
    edit.set_token(row, 2, "J0")
    assert "C0 would then flow uphill" in attach(edit.apply(), plant).structures["p"].warnings[0]


def test_a_pump_that_loses_its_free_discharge_is_warned_of(tmp_path):
    inp = InpFile.read(manhole(tmp_path / "m.inp", 0.03, extra=PUMPED.format("Lift")))
    assert "P now pumps against" in attach(inp, {"s": sea_outfall(5)}).structures["s"].warnings[0]


@pytest.mark.parametrize("structure", [BypassPlant(at="J0"), InfiltrationBasin(at="J0", floor=1)])
def test_a_dummy_conduit_from_the_node_is_refused(tmp_path, structure):
    inp = InpFile.read(long_pipe(tmp_path / "m.inp", reaches=1, shape=("DUMMY", 0, 0, 0, 0)))
    with pytest.raises(InputError, match="dummy conduit 'C0' leaves 'J0'"):
        attach(inp, {"s": structure})


def test_an_ideal_pump_from_a_basins_node_is_refused(tmp_path):
    inp = InpFile.read(manhole(tmp_path / "m.inp", 0.03, extra=PUMPED.format("*")))
    with pytest.raises(InputError, match="ideal pump 'P' leaves 'J'"):
        attach(inp, {"s": InfiltrationBasin(at="J")})


def test_monthly_adjustments_of_a_basins_seepage_are_noted(tmp_path):
    model = manhole(tmp_path / "m.inp", 0.03, extra="[ADJUSTMENTS]\nCONDUCTIVITY" + " 2" * 12 + "\n")
    notices = attach(InpFile.read(model), {"s": InfiltrationBasin(at="J")}).notices
    assert any("CONDUCTIVITY" in notice for notice in notices)


@pytest.mark.parametrize("surface_water", ["0 0 0 0", "0.01 1 0 0.5"])
def test_groundwater_at_a_lowered_node_flows_as_before(tmp_path, surface_water):
    catchment = f"""[RAINGAGES]\nG INTENSITY 1 1 TIMESERIES R\n[TIMESERIES]\nR 0 0
[SUBCATCHMENTS]\nS G OUT 1 0 100 1 0\n[SUBAREAS]\nS 0.01 0.1 1 2 25 OUTLET\n[INFILTRATION]\nS 50 5 4 7 0
[AQUIFERS]\nA 0.5 0.15 0.3 5 10 15 0.35 14 0 -10 11 0.3\n[GROUNDWATER]\nS A OUT 15 0.02 1 {surface_water} *
"""
    model = manhole(tmp_path / "m.inp", 0, hours=0.3, step=1, extra=catchment)
    native, extended = (
        Output(out).array("node", "lateral_inflow", ["OUT"])[-1, 0]
        for out in (run_native(model)[0], run_attached(model, s=sea_outfall(5)).out)
    )
    assert native > 0.01 and extended == pytest.approx(native, rel=1e-3)


def test_a_renamed_outfall_in_a_saved_interface_file_is_warned_of(tmp_path):
    inp = InpFile.read(manhole(tmp_path / "m.inp", 0.03, extra="[FILES]\nSAVE OUTFLOWS o.txt\n"))
    warnings = attach(inp, {"p": BypassPlant(at="OUT")}).structures["p"].warnings
    assert "lists p.outlet and no longer 'OUT'" in warnings[0]
