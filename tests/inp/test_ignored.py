"""Each refusal is checked against plain SWMM: the number changes nothing, and the advised one does."""

import pytest
from support.crossed import catchment
from support.models import run_native
from support.runs import edited, series

from swmmext import InputError, SwmmextWarning
from swmmext.inp.document import InpFile
from swmmext.inp.paths import Change, apply_changes, select, set_values

pytestmark = pytest.mark.filterwarnings("ignore:.*unit")
P1 = "P1 CIRCULAR 0.45 0 0 0 1"
TRANSECT = "P1 IRREGULAR t\n[TRANSECTS]\nNC 0.03 0.03 0.03\nX1 t 4 0 4 0 0 0 0 0\nGR 1 0 0 1 0 3 1 4"
STREET = "P1 STREET s\n[STREETS]\ns 5 0.2 3 0.016"
BY_SIZE = {"xsections.P1.height": 0.3, "xsections.P1.parameter_2": 0.5, "xsections.P1.parameter_3": 0}
DYNAMIC = {"options.FLOW_ROUTING": "DYNWAVE"}
KINEMATIC = f"{P1}\n[OPTIONS]\nFLOW_ROUTING KINWAVE"
CASES = [
    (TRANSECT, "conduits.P1.roughness", 0.2, {"transects.NC.roughness_channel": 0.2}),
    (STREET, "conduits.P1.roughness", 0.2, {"streets.s.n_road": 0.2}),
    ("P1 FORCE_MAIN 0.3 120 0 0 1", "conduits.P1.roughness", 0.2, {"xsections.P1.parameter_2": 60}),
    ("P1 ARCH 1 1 1 0 1", "xsections.P1.height", 0.3, BY_SIZE),
    ("P1 HORIZ_ELLIPSE 2 0 0 0 1", "xsections.P1.parameter_3", 5, BY_SIZE),
    (P1, "xsections.P1.parameter_2", 0.3, {"xsections.P1.height": 0.3}),
    (P1, "junctions.*.ponded_area", 5, {"options.ALLOW_PONDING": "YES"}),
    (KINEMATIC, "losses.P1.exit", 5, DYNAMIC),
    (f"{P1}\n[OPTIONS]\nIGNORE_RAINFALL YES", "subcatchments.*.width", 5, {"options.IGNORE_RAINFALL": "NO"}),
    (
        f"{P1}\n[WEIRS]\nW A C TRANSVERSE 0 1.8\n[XSECTIONS]\nW RECT_OPEN 1 1 0 0",
        "xsections.W.parameter_3",
        2,
        {"weirs.W.n_end_contractions": 2},
    ),
    (f"{P1}\n[FILES]\nUSE RUNOFF saved.dat", "subcatchments.*.width", 5, {}),
    (f"{P1}\n[FILES]\nUSE HOTSTART saved.dat", "junctions.A.initial_depth", 1, {}),
]


def flows(inp):
    path = inp.path.with_name("changed.inp")
    path.write_bytes(inp.to_bytes())
    return series(run_native(path)[0], "link", "flow")


@pytest.mark.parametrize(
    ("text", "path", "value", "instead"), CASES, ids=[f"{c[1]} {c[0][-16:]}" for c in CASES]
)
def test_a_number_that_swmm_ignores_is_refused(tmp_path, text, path, value, instead):
    plain = catchment(tmp_path / "m.inp")
    if "USE " in text:
        run_native(edited(plain, "save.inp", (P1, text.replace("USE ", "SAVE "))))
    inp = InpFile.read(edited(plain, "own.inp", (P1, text)))
    before = flows(inp)
    assert (flows(apply_changes(inp, [Change(select(inp, path), value)])) == before).all()
    with pytest.raises(InputError, match="SWMM ignores this number") as refusal:
        set_values(inp, {path: value})
    assert all(advised in refusal.value.fix for advised in instead)
    assert not instead or (flows(set_values(inp, instead)) != before).any()


def test_a_path_that_acts_in_part_is_a_warning_and_one_change_can_enable_another(tmp_path):
    inp = InpFile.read(edited(catchment(tmp_path / "m.inp"), "own.inp", (P1, TRANSECT)))
    with pytest.warns(SwmmextWarning, match="ignores this number in P1: a transect"):
        assert (flows(set_values(inp, {"conduits.*.roughness": 0.02})) != flows(inp)).any()
    assert set_values(inp, {"junctions.*.ponded_area": 5, "options.ALLOW_PONDING": "YES"}).is_on(
        "ALLOW_PONDING"
    )


def test_transects_by_name_and_objects_that_a_path_leaves_out(tmp_path):
    more = "\nNC 0.02 0.02 0.02\nX1 u 2 0 0 0 0 0 0 0\nGR 1 0 0 1\nNC 0 0 0\nX1 v 2 0 0 0 0 0 0 0\nGR 1 0 0 1"
    inp = InpFile.read(edited(catchment(tmp_path / "m.inp"), "own.inp", (P1, TRANSECT + more)))
    changed = set_values(inp, {"transects.T.roughness_channel": 0.05})
    assert [row.number(3) for row in changed.rows("TRANSECTS") if row.name == "NC"] == [0.05, 0.02, 0]
    with pytest.raises(InputError, match="share their roughness with v"):
        set_values(inp, {"transects.u.roughness_channel": 0.05})
    with pytest.warns(SwmmextWarning, match="leaves out P1.*transect"):
        set_values(inp, {"xsections.*.height": 0.5})
    with pytest.raises(InputError, match="its own section"):
        set_values(inp, {"xsections.P1.height": 0.5})
    with pytest.warns(SwmmextWarning, match="rounded to 2"):
        set_values(inp, {"xsections.P2.barrels": 1.5})
    with pytest.warns(SwmmextWarning, match="limited to the shorter WET_STEP"):
        set_values(inp, {"options.ROUTING_STEP": 90})
