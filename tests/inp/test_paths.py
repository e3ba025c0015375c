import warnings
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.models import options, run_native

from swmmext.errors import InputError, SwmmextWarning
from swmmext.inp import attributes
from swmmext.inp.document import InpFile
from swmmext.inp.paths import Change, apply_changes, bare_units, is_model_path, select, set_values

OBJECTS = """
[RAINGAGES]
G INTENSITY 0:05 1.0 TIMESERIES rain
[SUBCATCHMENTS]
S1   G J.1 2.0 80 100 0.5 0 ; keep 80
S2   G J2  3.0 40 120 0.6 0
T[1] G J2  1.0 0  130 0.7 0
[SUBAREAS]
S1 0.012 0.1 1.5 5 25 OUTLET
S2 0.013 0.2 1.6 6 26 PERVIOUS 50
T[1] 0.013 0.2 1.6 6 26 OUTLET
[INFILTRATION]
S1 75 5 4 7 0
S2 70 6 3 6
T[1] 80 10 0.3 GREEN_AMPT
[JUNCTIONS]
J.1 10 3
J2 9 3 0 0 0
[OUTFALLS]
O 7 FIXED 7.1
O2 7 FREE
O3 7 FREE
[STORAGE]
TANK 8 4 0 FUNCTIONAL 10 0 50
[CONDUITS]
C1 J.1 J2 100 0.013 0 0
C2 J2 TANK 100 0.015 0 0
[ORIFICES]
R TANK O SIDE 0 0.65
[WEIRS]
W TANK O2 TRANSVERSE 2 1.8
[PUMPS]
P TANK O3 lift
[XSECTIONS]
C1 CIRCULAR 0.6 0 0 0
C2 RECT_OPEN 1 0.8 0 0 1
R CIRCULAR 0.2 0 0 0
W RECT_OPEN 1 2 0 0
[LOSSES]
C1 0.5 0.2 0
[POLLUTANTS]
TSS MG/L 0 0 0 0
[INFLOWS]
J2 FLOW wave
[DWF]
J.1 FLOW 4
J.1 TSS 200
[CURVES]
lift PUMP2 1 5
lift 2 8 3 9
[TIMESERIES]
rain 01/01/2024 0:00 10 0:05 20
wave 0 1 0.5 3
[TAGS]
Link C2 Old
Subcatch S2 roofs
"""


def model(units="LPS"):
    return InpFile.from_bytes(
        (options(units, hours=0.1, ALLOW_PONDING="YES") + OBJECTS).encode(), Path("m.inp")
    )


def changed_lines(before, after):
    return [line for line in after.lines if line not in before.lines]


def scaled(inp, path, by, tags=()):
    return apply_changes(inp, [Change(select(inp, path, tags), by, scale=True)])


@pytest.mark.parametrize(
    ("path", "value", "lines"),
    [
        ("subcatchments.s1.imperviousness", "55%", ["S1   G J.1 2.0 55 100 0.5 0 ; keep 80"]),
        ("SUBCATCHMENTS.T[1].Area", "5000 m2", ["T[1] G J2  0.5 0  130 0.7 0"]),
        ("subcatchments.T[*.width", 9, ["T[1] G J2  1.0 0  9 0.7 0"]),
        ("junctions.J.1.area_ponded", 20, ["J.1 10 3 0 0 20"]),
        ("conduits.tag:old.roughness", "0,02", ["C2 J2 TANK 100 0.02 0 0"]),
        ("xsections.C1.height", "450 mm", ["C1 CIRCULAR 0.45 0 0 0"]),
        ("xsections.C1.n_barrels", 2.2, ["C1 CIRCULAR 0.6 0 0 0 2"]),
        ("infiltration.*.suction_head", "9 cm", ["T[1] 90 10 0.3 GREEN_AMPT"]),
        ("inflows.J2.base_value", "0.002 m3/s", ["J2 FLOW wave FLOW 1 1 2"]),
        ("dwf.*.base_value", "6 L/s", ["J.1 FLOW 6"]),
        ("dwf.J.1/tss.base_value", 150, ["J.1 TSS 150"]),
        ("losses.*.exit", 1, ["C1 0.5 1 0", "C2 0 1 0"]),
        ("losses.C1.seepage_rate", "2 mm/h", ["C1 0.5 0.2 0 NO 2"]),
        ("pumps.P.depth_on", 1, ["P TANK O3 lift ON 1"]),
        ("storage.TANK.constant", 70, ["TANK 8 4 0 FUNCTIONAL 10 0 70"]),
        ("weirs.W.6", 1.7, ["W TANK O2 TRANSVERSE 2 1.7"]),
        ("options.routing_step", 2, ["ROUTING_STEP 2"]),
    ],
)
def test_only_the_named_numbers_change_and_swmm_runs_the_result(tmp_path, path, value, lines):
    before = model()
    after = set_values(before, {path: value})
    assert changed_lines(before, after) == lines
    (tmp_path / "m.inp").write_bytes(after.to_bytes())
    assert run_native(tmp_path / "m.inp")[0].stat().st_size > 0


def test_attributes_are_where_swmm_api_reads_them(tmp_path):
    from swmm_api import SwmmInput

    inp = model()
    checked = 0
    for section in (
        "SUBCATCHMENTS",
        "SUBAREAS",
        "JUNCTIONS",
        "CONDUITS",
        "ORIFICES",
        "WEIRS",
        "PUMPS",
        "LOSSES",
    ):
        row = inp.rows(section)[0]
        names = attributes.slots(section, row, inp)
        values = {name: 2 if name == "n_end_contractions" else 11 + i for i, name in enumerate(names)}
        with warnings.catch_warnings(action="ignore"):
            paths = {f"{section}.{row.name}.{name}": v for name, v in values.items()}
            edited = set_values(
                inp,
                {
                    path: f"{v} {select(inp, path).unit}" if select(inp, path).si_factor != 1 else v
                    for path, v in paths.items()
                },
            )
        (tmp_path / "m.inp").write_bytes(edited.to_bytes().replace(b"; keep 80", b"").replace(b"T[1]", b"T"))
        theirs = SwmmInput(str(tmp_path / "m.inp"))[section][row.name]
        assert {name: getattr(theirs, name) for name in values} == values
        checked += len(values)
    assert checked == 35


def test_scaling_stops_at_the_physical_limit():
    inp = scaled(model(), "subcatchments.*.imperviousness", 1.5)
    assert [row.number(4) for row in inp.rows("SUBCATCHMENTS")] == [100, 60, 0]


def test_scaling_series_curves_and_omitted_items():
    inp = model()
    assert changed_lines(inp, scaled(inp, "timeseries.*.values", 2)) == [
        "rain 01/01/2024 0:00 20 0:05 40",
        "wave 0 2 0.5 6",
    ]
    assert changed_lines(inp, scaled(inp, "curves.lift.y", 2)) == ["lift PUMP2 1 10", "lift 2 16 3 18"]
    assert changed_lines(inp, scaled(inp, "inflows.*.scale_factor", 2)) == ["J2 FLOW wave FLOW 1 2"]
    assert changed_lines(inp, scaled(inp, "subareas.*.n_perv", 2, ["ROOFS"])) == [
        "S2 0.013 0.4 1.6 6 26 PERVIOUS 50"
    ]


def test_two_factors_on_one_number_multiply():
    inp = model()
    both = [Change(select(inp, f"conduits.{names}.roughness"), 2, True) for names in ("*", "C2")]
    assert [row.number(4) for row in apply_changes(inp, both).rows("CONDUITS")] == [0.026, 0.06]


@given(st.floats(0, 1e3), st.sampled_from(["imperviousness", "width", "area"]))
def test_any_factor_keeps_the_limits_and_every_other_token(by, attribute):
    before = model()
    selection = select(before, f"subcatchments.*.{attribute}")
    after = apply_changes(before, [Change(selection, by, True)])
    assert all(0 <= row.number(4) <= 100 for row in after.rows("SUBCATCHMENTS"))
    allowed = {(target.row.line, target.item) for target in selection.targets}
    for number, (old, new) in enumerate(zip(before.lines, after.lines, strict=True), 1):
        pairs = enumerate(zip(old.split(" "), new.split(" "), strict=True))
        assert sum(a != b for _, (a, b) in pairs) <= sum(line == number for line, _ in allowed)


@pytest.mark.parametrize(
    ("path", "unit"),
    [
        ("subcatchments.*.imperviousness", "%"),
        ("subcatchments.*.slope", "%"),
        ("timeseries.rain.values", "model units"),
    ],
)
def test_a_bare_number_that_is_not_si_is_never_silent(path, unit):
    with pytest.warns(SwmmextWarning, match="is taken in") as caught:
        inp = set_values(model(), {path: 0.6})
    assert {target.value for target in select(inp, path).targets} == {0.6}
    assert bare_units(inp, [path]) == {path: unit} and len(caught) == 1


@pytest.mark.parametrize("step", [90, "0:01:30", "1.5 min"])
def test_a_routing_step_is_seconds_however_it_is_written(step):
    assert set_values(model(), {"options.routing_step": step}).option("ROUTING_STEP") == "90"


def test_a_share_with_its_sign_and_a_number_in_si_pass_quietly():
    values = {
        "subcatchments.*.imperviousness": "60%",
        "conduits.*.roughness": 0.02,
        "options.routing_step": 2,
    }
    with warnings.catch_warnings(action="error"):
        inp = set_values(model(), values)
    assert inp.rows("SUBCATCHMENTS")[0].number(4) == 60


@pytest.mark.parametrize(
    ("path", "value", "hint"),
    [
        ("subareas.*.storage_imperv", 2, "2 mm"),
        ("subcatchments.*.area", 0.6, "0.6 ha"),
        ("xsections.C1.height", 600, "600 mm"),
    ],
)
def test_a_bare_number_that_is_absurd_in_si_is_refused(path, value, hint):
    with pytest.raises(InputError, match=f"no unit is SI.*'{hint}'"):
        set_values(model(), {path: value})


def test_a_bare_number_is_si_whatever_the_models_units():
    values = {"xsections.C1.height": 0.6096, "subareas.*.storage_imperv": 0.00254}
    with pytest.warns(SwmmextWarning, match="taken in m, not in the model's (ft|in)"):
        inp = set_values(model("CFS"), values)
    assert (inp.rows("XSECTIONS")[0].number(2), inp.rows("SUBAREAS")[0].number(3)) == (2, 0.1)
    assert set(bare_units(inp, values).values()) == {"m"}
    with warnings.catch_warnings(action="error"):
        inp = set_values(model("MGD"), {"xsections.C1.height": "0.9144 m", "dwf.*.base_value": "2 mgd"})
    assert (inp.rows("XSECTIONS")[0].number(2), inp.rows("DWF")[0].number(2)) == (3, 2)


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        ("conduits.C1.diameter", "600 mm", "write xsections.C1.height"),
        ("xsections.C1.diameter", 600, "Write its unit, as in '600 mm'"),
        ("subcatchments.*.imperviousness", 120, "at most 100 %"),
        ("conduits.*.roughness", 0, "at least"),
        ("conduits.*.roughness", "nan", "not a number"),
        ("conduits.*.roughness", float("inf"), "not a finite"),
        ("conduits.*.length", "3 L/s", "not a unit of length"),
        ("conduits.*.roughnes", 1, "Did you mean 'roughness'"),
        ("conduit.*.roughness", 1, "Did you mean 'conduits'"),
        ("conduits.X*.roughness", 1, "is named 'X"),
        ("conduits.tag:new.roughness", 1, "has the tag 'new'"),
        ("conduits.roughness", 1, "not complete"),
        ("conduits.C1.2", 1, "not a number"),
        ("aquifers.*.por", 0.3, "has no .AQUIFERS"),
    ],
)
def test_bad_paths_and_values_are_explained(path, value, message):
    with pytest.raises(InputError, match=message):
        set_values(model(), {path: value})


@pytest.mark.parametrize(
    ("objects", "alias", "name"),
    [
        ("xsections.*", "diameter", "height"),
        ("xsections.C2", "barrels", "n_barrels"),
        ("outfalls.*", "invert", "elevation"),
        ("storage.*", "depth", "depth_max"),
        ("junctions.*", "initial_depth", "depth_init"),
        ("junctions.*", "surcharge_depth", "depth_surcharge"),
        ("junctions.*", "ponded_area", "area_ponded"),
        ("conduits.*", "initial_flow", "flow_initial"),
        ("conduits.*", "max_flow", "flow_max"),
    ],
)
def test_a_descriptions_name_selects_the_same_numbers(objects, alias, name):
    assert select(model(), f"{objects}.{alias}").targets == select(model(), f"{objects}.{name}").targets


def test_is_model_path():
    assert is_model_path("Conduits.*.roughness")
    assert not any(map(is_model_path, ["friction.0.k", "structures.plant.area", "conduits"]))
