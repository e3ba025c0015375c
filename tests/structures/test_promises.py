"""Native is the user's own run, a structure gets credit only for what it does, and the step comes back."""

import json
import math

import numpy as np
import pytest
from support.idle import open_plant, paired, run
from support.models import long_pipe, options, run_native, section, write
from support.structures import fed_outfall, inflow_rows, manhole, run_attached

import swmmext
from swmmext.engine import records
from swmmext.inp.document import InpFile
from swmmext.results import Output
from swmmext.results.findings import Findings
from swmmext.structures import BypassPlant, InfiltrationBasin, SeaOutfall
from swmmext.structures.attachment import attach
from swmmext.structures.record import Record
from swmmext.study import load, make_plan

pytestmark = pytest.mark.filterwarnings("ignore::swmmext.SwmmextWarning")

PULSE = ([0, 480, 3000, 3300], [0, 0.13, 0.13, 0])


def throttled(path, inflow=PULSE, depth=5, hours=1.25, **settings):
    """A wide pipe from A to J, and a narrow one from there, which 0.13 m3/s surcharges."""
    return write(
        path,
        options(hours=hours, **{"step": 1} | settings)
        + section("JUNCTIONS", [("A", 1.6, 9), ("J", 0.8, depth)])
        + "[OUTFALLS]\nOUT 0 FREE\n[CONDUITS]\nIN A J 90 0.013 0 0\nC J OUT 80 0.013 0 0\n"
        + "[XSECTIONS]\nIN CIRCULAR 0.45 0 0 0\nC CIRCULAR 0.25 0 0 0\n"
        + inflow_rows("A", inflow, "CMS"),
    )


def of(table, name, column):
    return table[column][table.names.index(name)]


def test_a_basin_that_takes_no_water_moves_no_level(tmp_path):
    model = throttled(tmp_path / "m.inp", depth=12)
    pair = paired(model, {"b": InfiltrationBasin(at="J", floor=11)}, tmp_path)
    assert pair.other.outcome.structures["b"].summary["inflow_volume"] == 0 and pair.control is None
    assert of(pair.nodes, "J", "peak_depth_native") > 3
    assert [of(pair.nodes, name, "peak_depth_change") for name in "AJ"] == [0, 0]


def test_a_basins_manhole_is_surcharged_while_it_stands_above_its_pipes(tmp_path):
    pair = paired(
        throttled(tmp_path / "m.inp"), {"b": InfiltrationBasin(at="J", area=4, seepage=0)}, tmp_path
    )
    above = 60 * (pair.other.output.array("node", "depth", ["J"]) > 0.45).sum()
    assert above > 2500 and of(pair.nodes, "J", "hours_surcharged_extended") == pytest.approx(above, abs=90)
    assert not len(Findings(pair).no_longer_surcharged)


@pytest.mark.parametrize(("area", "bore", "step"), [(4, 0.3, 1), (2, 0.6, 10), (20, 0.3, 5), (100, 0.6, 20)])
def test_a_basin_follows_a_surcharged_manhole_without_jumps(tmp_path, area, bore, step):
    inflow = ([0, 480, 1500, 1510, 1800, 1810, 3600], [0, 0.13, 0.13, 0.09, 0.09, 0.13, 0.13])
    basin = InfiltrationBasin(at="J", area=area, seepage=0, inlet_diameter=bore)
    model = throttled(tmp_path / "m.inp", inflow, step=step, hours=1)
    ran = run_attached(model, b=basin)
    got = ran.results["b"].summary
    # The narrow pipe passes the whole inflow under this head, by Manning's formula.
    steady = 80 * (0.13 * 0.013 / (math.pi / 64 * 0.0625 ** (2 / 3))) ** 2 + 0.25 - 0.8 - 0.45
    assert got["peak_inflow"] < 0.13 and got["peak_manhole_level"] < steady + 0.05
    assert got["peak_level"] == pytest.approx(got["peak_manhole_level"], abs=0.02)
    assert abs(ran.flow_error) < abs(run_native(model)[1]) + 1


@pytest.mark.parametrize(("flows", "warned"), [([0, 0.1, 1, 0.1, 0], True), ([0, 0.8, 1, 0.8, 0], False)])
def test_a_peak_inflow_of_one_step_is_warned_of(flows, warned):
    record, samples = Record(InfiltrationBasin.series), np.zeros((5, 7))
    samples[:, 0], samples[:, 3] = range(5), flows
    record.extend(samples)
    assert ("lasts for one routing step" in str(InfiltrationBasin().summarize(record).warnings)) == warned


@pytest.mark.parametrize(
    ("curve", "capacity"), [("PUMP1 6 0.004 12 0.015 20 0.05", 0.05), ("PUMP2 0.05 0 1 0.4", 0.4), ("", 0.4)]
)
def test_a_pump_behind_a_plant_keeps_its_capacity(tmp_path, curve, capacity):
    flow = 0.6 * capacity
    model = write(
        tmp_path / "m.inp",
        options(hours=2, step=20)
        + f"[JUNCTIONS]\nJ 0 3\n[OUTFALLS]\nOUT 5 FREE\n[PUMPS]\nP J OUT {'c' if curve else '*'} ON\n"
        + (f"[CURVES]\nc {curve}\n" if curve else "")
        + inflow_rows("J", ([0, 600, 7200], [0, flow, flow]), "CMS"),
    )
    plant = BypassPlant(at="J", bypass={"diameter": 0.7}, outlet={"diameter": 0.8})
    extended = run(make_plan(load(model, structures={"p": plant})), tmp_path, "extended")
    assert not extended.outcome.nodes["flooded_volume"].any()
    assert extended.output.array("link", "flow", ["P"]).max() == pytest.approx(
        capacity if curve else flow, rel=0.01
    )
    # The type 1 pump reaches its last stage at 12 of 20 m3, which is 0.6 of the junction's depth.
    depths = extended.output.array("node", "depth", ["p.outlet"])[-30:]
    assert depths.mean() == pytest.approx(1.8 if "PUMP1" in curve else 0, abs=0.25 if "PUMP1" in curve else 1)


@pytest.mark.parametrize(("bore", "loss", "step"), [(6, 0.01, 10), (2.6, 0.06, 30), (2, 0.06, 2)])
def test_a_wide_level_outlet_lifts_no_water(tmp_path, bore, loss, step):
    inflow = ([0, 600, 1800], [0.01, 0.1, 0.1])
    model = manhole(tmp_path / "m.inp", inflow, step=step, hours=0.5, depth=8)
    plant = open_plant("J", outlet_drop=0, outlet={"diameter": bore, "length": 0, "loss": loss})
    ran = run_attached(model, p=plant)
    heads = Output(ran.out).nodes("head")
    assert (heads["p.outlet"] - heads["p.control-well"]).max() < 0.002
    assert heads["J"].iloc[-1] == pytest.approx(
        Output(run_native(model)[0]).nodes("head")["J"].iloc[-1], abs=0.01
    )
    assert ran.results["p"].summary["peak_outflow"] == pytest.approx(0.1, rel=0.02)


def test_a_gate_that_opens_at_once_does_not_flood_an_open_plant(tmp_path):
    gate = "[ORIFICES]\nG T OUT SIDE 0 0.6\n[XSECTIONS]\nG RECT_CLOSED 1 4 0 0\n[CONTROLS]\nRULE R\n"
    gate += "IF SIMULATION TIME > 0.01\nTHEN ORIFICE G SETTING = 1\nELSE ORIFICE G SETTING = 0\n"
    pond = "[STORAGE]\nT 10 5 3 FUNCTIONAL 0 0 50000\n"
    model = fed_outfall(tmp_path / "m.inp", 0, hours=0.05, step=1, report=10, extra=pond + gate)
    expected = Output(run_native(model)[0]).links("flow")["G"]
    ran = run_attached(model, p=open_plant("OUT"))
    assert expected.max() > 15
    assert Output(ran.out).links("flow")["G"].to_numpy() == pytest.approx(expected.to_numpy(), rel=0.01)


def test_a_hot_start_finds_a_pump_that_is_listed_later(tmp_path):
    def model(name, files):
        pumps = "[PUMPS]\nP J OUT2 c OFF\nQ W OUT3 c ON\n[CURVES]\nc PUMP2 9 0.01\n"
        nodes = "[STORAGE]\nW 0 5 4 FUNCTIONAL 0 0 50\n[OUTFALLS]\nOUT2 12 FREE\nOUT3 12 FREE\n"
        return manhole(
            tmp_path / name, 0.03, hours=0.2, extra=f"{nodes}{pumps}[FILES]\n{files} HOTSTART s.hsf\n"
        )

    run_native(model("warm.inp", "SAVE"))
    flows = Output(run_attached(model("m.inp", "USE"), p=BypassPlant(at="J")).out).links("flow")
    assert flows["P"].max() == 0 and flows["Q"].min() == pytest.approx(0.01)


REGULATORS = {
    "weir": "[WEIRS]\nL J K SIDEFLOW 1.2 1.7\n[XSECTIONS]\nL RECT_OPEN 0.4 1.5 0 0\n",
    "crest below the next node": "[ORIFICES]\nL J HIGH SIDE 0 0.6\n[XSECTIONS]\nL CIRCULAR 0.4 0 0 0\n",
    "bottom orifice": "[ORIFICES]\nL J K BOTTOM 0.9 0.6\n[XSECTIONS]\nL CIRCULAR 0.4 0 0 0\n",
    "outlet": "[OUTLETS]\nL J K 0.9 FUNCTIONAL/DEPTH 1 0.5\n",
    "size code": "[CONDUITS]\nL J K 50 0.013 0.2 0\n[XSECTIONS]\nL HORIZ_ELLIPSE 9 0 0 0\n",
    "transect": "[CONDUITS]\nL J K 50 0.013 0 0\n[XSECTIONS]\nL IRREGULAR t\n"
    "[TRANSECTS]\nNC 0.03 0.03 0.03\nX1 t 3 0 0 0 0 0 0 0\nGR 7.3 0 6 1 7 2\n",
}


@pytest.mark.parametrize("link", REGULATORS)
def test_a_plants_walls_are_as_high_as_the_engine_makes_the_junction(tmp_path, link):
    extra = "[OUTFALLS]\nK 9 FREE\nHIGH 11 FREE\n" + REGULATORS[link]
    model = manhole(tmp_path / "m.inp", 0.02, depth=0, diameter=0.5, hours=0.1, extra=extra)
    depth = Output(run_native(model)[0]).geometry("node")["full_depth"][0]
    plant = attach(InpFile.read(model), {"p": BypassPlant(at="J")}).structures["p"].structure
    assert plant.height == pytest.approx(depth, abs=1e-4)


def test_a_plant_before_a_weir_does_not_flood(tmp_path):
    extra = "[OUTFALLS]\nK 9 FREE\n" + REGULATORS["weir"]
    model = manhole(tmp_path / "m.inp", 0.026, depth=0, diameter=0.08, hours=1.5, extra=extra)
    ran = run_attached(model, p=BypassPlant(at="J"))
    flows = Output(ran.out).links("flow").iloc[-1]
    assert ran.results["p"].summary["overflow_volume"] == 0
    assert flows["L"] > 0.015 and flows["L"] + flows["C"] == pytest.approx(0.026, rel=0.01)


@pytest.mark.parametrize("at", ["OUT", "J"])
@pytest.mark.parametrize("formula", ["C = 0.4*TSS", "R = 0.6", "C = 32"])
def test_the_users_treatment_acts_once(tmp_path, at, formula):
    quality = '[POLLUTANTS]\nTSS MG/L 0 0 0 0\n[INFLOWS]\nJ TSS "" CONCEN 1 1 80\n'
    quality += f"[TREATMENT]\n{at} TSS {formula}\n"
    model = manhole(tmp_path / "m.inp", ([0, 300, 2400, 2700], [0, 0.02, 0.02, 0]), hours=2, extra=quality)
    got = run_attached(model, p=BypassPlant(at=at)).results["p"].summary
    assert got["discharged_load.TSS"] == pytest.approx(0.032 * got["outflow_volume"], rel=0.01)
    assert got["outflow_volume"] == pytest.approx(48, rel=0.02)


def test_a_hot_started_sea_outfall_goes_on_where_it_stopped(tmp_path):
    def levels(name, start, end, files=""):
        tide = "[TIMESERIES]\nsea 01/01/2024 0:00 8.6 1:30 8.6 3:00 6.4\n"
        model = fed_outfall(
            tmp_path / name,
            0.2,
            boundary="TIMESERIES sea",
            extra=tide + files,
            START_TIME=start,
            END_TIME=end,
        )
        return Output(run_attached(model, s=SeaOutfall(at="OUT")).out).nodes("head")["s.shaft"]

    levels("warm.inp", "0:00", "1:00", "[FILES]\nSAVE HOTSTART s.hsf\n")
    continued = levels("m.inp", "1:00", "3:00", "[FILES]\nUSE HOTSTART s.hsf\n")
    unbroken = levels("whole.inp", "0:00", "3:00")
    assert continued.to_numpy() == pytest.approx(unbroken[continued.index].to_numpy(), abs=0.005)


def test_a_script_can_start_a_structure_from_a_plain_hot_start(tmp_path):
    saved = str(tmp_path / "s.hsf")
    run_native(long_pipe(tmp_path / "warm.inp", extra="[FILES]\nSAVE HOTSTART s.hsf\n"))
    model = long_pipe(tmp_path / "m.inp", hours=0.1)
    with swmmext.Simulation(model, structures={"b": InfiltrationBasin(at="J3")}) as simulation:
        simulation.use_hotstart(saved)
        next(simulation)
        assert simulation._model.getLinkResult("C8", 0) == pytest.approx(0.12, rel=0.01)


@pytest.fixture(scope="module")
def compared(tmp_path_factory):
    folder = tmp_path_factory.mktemp("compared")
    quality = '[POLLUTANTS]\nTSS MG/L 0 0 0 0\n[INFLOWS]\nA TSS "" CONCEN 1 1 100\n'
    model = throttled(folder / "m.inp", step=20, SKIP_STEADY_STATE="YES")
    model.write_bytes(model.read_bytes() + quality.encode())
    structures = {"p": BypassPlant(at="OUT", removal=0.5), "b": InfiltrationBasin(at="J")}
    return model, swmmext.compare(model, structures=structures, out=folder / "out")


def test_native_is_plain_swmm_on_the_users_file(compared):
    model, comparison = compared
    plain = Output(run_native(model)[0])
    for kind, variable in (("node", "depth"), ("node", "TSS"), ("link", "flow")):
        assert np.array_equal(comparison.native.output.array(kind, variable), plain.array(kind, variable))


def test_what_the_shorter_step_does_is_shown_apart(compared):
    _, comparison = compared
    nodes, control = comparison.nodes, comparison.summary["control"]
    assert "SKIP_STEADY_STATE off" in control["changes"] and "shorter routing steps" in control["changes"][-1]
    assert comparison.control.outcome.step_limits == comparison.extended.outcome.step_limits
    row = nodes.loc["J"]
    assert abs(row["peak_depth_numerical"]) > 0.05
    assert row["peak_depth_change"] == pytest.approx(row["peak_depth_extended"] - row["peak_depth_control"])
    assert row["peak_depth_numerical"] == pytest.approx(row["peak_depth_control"] - row["peak_depth_native"])
    # SWMM gives the control's outfall no depth, which is no effect on the water.
    assert nodes.loc["OUT", "peak_depth_control"] == nodes.loc["OUT", "peak_depth_native"] > 0.1
    assert any("This effect is numerical" in paragraph for paragraph in comparison.answer())


def test_the_answer_opens_with_the_plant_and_every_input_is_stated(compared):
    _, comparison = compared
    plant = comparison.summary["structures"]["p"]
    opening = comparison.answer()[0]
    assert opening.startswith(f"The plant 'p' treats {plant['treated_volume']:.3g} m³")
    assert (
        f"bypasses {plant['bypassed_volume']:.3g} m³, and removes {plant['removed_load.TSS']:.3g} kg"
        in opening
    )
    inputs = json.loads((comparison.folder / "summary.json").read_text("utf-8"))["structure_inputs"]
    assert set(inputs["b"]["parameters"]) == set(InfiltrationBasin.model_fields)
    assert inputs["p"]["parameters"]["height"] == 5 and inputs["p"]["parameters"]["bypass.loss"] == 1.5
    assert (inputs["b"]["parameters"]["floor"], inputs["b"]["parameters"]["depth"]) == pytest.approx(
        (0.45, 4.55)
    )
    assert inputs["b"]["datums"][0]["elevation"] == pytest.approx(1.25)
    for name, figures in comparison.extended.outcome.structures.items():
        levels = {key for key, unit in figures.units.items() if unit == "m"}
        assert levels <= {key for datum in inputs[name]["datums"] for key in datum["of"]}
    page = (comparison.folder / "report.html").read_text("utf-8")
    assert "at elevation 1.25 m" in page and "bypass.loss" in page


@pytest.mark.parametrize("variable", [0, 0.75])
@pytest.mark.parametrize(
    "structure",
    [BypassPlant(at="OUT"), SeaOutfall(at="OUT"), InfiltrationBasin(at="J")],
    ids=lambda s: s.type,
)
def test_the_model_gets_its_step_back_after_a_storm(tmp_path, structure, variable):
    storm = ([0, 14400, 15000, 16200, 86400], [0.01, 0.01, 0.13, 0.01, 0.01])
    model = manhole(tmp_path / "m.inp", storm, hours=24, step=15, report=900, VARIABLE_STEP=variable)
    limits = run(
        make_plan(load(model, structures={"s": structure})), tmp_path, "extended"
    ).outcome.step_limits
    times, steps = np.array(limits).T
    assert steps[(times > 14400) & (times < 16200)].min() <= 2 and steps[-1] == 15
    assert np.diff(times)[steps[:-1] < 15].sum() < 0.2 * 86400


def test_an_unknown_engine_gets_its_step_through_the_public_call(tmp_path, monkeypatch):
    def unreachable():
        raise records.Unreachable("unknown")

    model, plant = fed_outfall(tmp_path / "m.inp", PULSE, step=30, hours=3), BypassPlant(at="OUT")
    expected = run_attached(model, p=plant).results["p"]
    monkeypatch.setattr(records, "pointer_addresses", unreachable)
    got = run_attached(model, p=plant).results["p"]
    assert got.summary == pytest.approx(expected.summary) and np.diff(got.time)[-2] == pytest.approx(30)


def test_a_basin_on_a_manhole_no_deeper_than_its_pipe_gets_a_floor(tmp_path):
    ran = run_attached(manhole(tmp_path / "m.inp", 0.07, depth=0), b=InfiltrationBasin(at="J"))
    assert "floor is put 0.15 m above its invert" in ran.attachment.notices[0]
    assert (
        ran.results["b"].parameters["floor"] == ("m", 0.15) and ran.results["b"].summary["inflow_volume"] > 5
    )


def test_a_rule_on_the_volume_of_a_node_that_became_a_tank_is_warned_of(tmp_path):
    rule = "[CONTROLS]\nRULE R\nIF NODE J VOLUME > 1\nTHEN CONDUIT C STATUS = CLOSED\n"
    inp = InpFile.read(manhole(tmp_path / "m.inp", 0.02, extra=rule))
    assert "reads the volume at 'J'" in attach(inp, {"p": open_plant("J")}).structures["p"].warnings[-1]


def test_a_swing_too_fast_for_the_step_is_noted_and_can_be_followed(tmp_path):
    outfall = SeaOutfall(at="OUT", feeders={"length": 30})
    notices = attach(InpFile.read(fed_outfall(tmp_path / "m.inp", 0.4)), {"s": outfall}).notices
    assert "set ROUTING_STEP to 0.24 s" in notices[-1]
    ran = run_attached(fed_outfall(tmp_path / "m.inp", 0.4, step=0.24, hours=0.1), s=outfall)
    assert len(ran.attachment.notices) == len(notices) - 1
    alone = outfall.solve(0.4, 360).summary["peak_feeder_flow"]
    assert ran.results["s"].summary["peak_feeder_flow"] == pytest.approx(alone, rel=0.01)


@pytest.mark.parametrize("structure", [BypassPlant(at="OUT"), SeaOutfall(at="OUT")], ids=lambda s: s.type)
def test_a_jump_within_a_long_step_is_warned_of_and_can_be_followed(tmp_path, structure):
    pulse = ([0, 1510, 1570, 1670, 1730, 2400], [0, 0, 0.12, 0.12, 0, 0])
    alone = structure.solve(pulse, 2400)
    coarse, fine = (
        run_attached(fed_outfall(tmp_path / "m.inp", pulse, step=step, hours=2 / 3), s=structure).results["s"]
        for step in (60, 2)
    )
    assert "within one routing step of 60 s" in str(coarse.warnings)
    assert "set ROUTING_STEP to 2 s" in str(coarse.warnings)
    assert "routing step" not in str(fine.warnings + alone.warnings)
    for key in (key for key in alone.summary if key.startswith("peak") and key.endswith("flow")):
        assert fine.summary[key] == pytest.approx(alone.summary[key], rel=0.01), key


def test_inputs_are_stated_without_the_noise_of_feet(tmp_path):
    model = manhole(tmp_path / "m.inp", 0.01, units="CFS", hours=0.01)
    inputs = run_attached(model, p=BypassPlant(at="J")).results["p"].inputs()
    assert (inputs["parameters"]["height"], inputs["datums"][0]["elevation"]) == (3, 10)


@pytest.mark.parametrize("removal", [80, "120%", {"TSS": 80}, -0.1])
def test_a_removal_out_of_range_is_told_once(removal):
    with pytest.raises(swmmext.InputError, match="is not a share from 0 to 1") as error:
        BypassPlant().changed(removal=removal)
    assert "\n" not in str(error.value)
