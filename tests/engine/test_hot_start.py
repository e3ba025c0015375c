import numpy as np
import pytest
from support.crossed import catchment, pollutants
from support.models import long_pipe, run_native
from support.runs import edited

import swmmext
from swmmext import SwmmextWarning
from swmmext.structures import BypassPlant

SAVE, USE = "[FILES]\nSAVE HOTSTART state.hsf\n", "[FILES]\nUSE HOTSTART state.hsf\n"
SNOW_AND_GROUNDWATER = """
[SNOWPACKS]
pack PERVIOUS 0.01 0.01 0 0.1 0 0 0
[AQUIFERS]
sand 0.5 0.15 0.3 5 10 15 0.35 14 0.002 0 5 0.3
[GROUNDWATER]
S0 sand A 13 0.001 1 0 0 0 0 *
"""


def keep_state(run, folder):
    (folder / "state.hsf").write_bytes(run.outcome.saved_files[0].read_bytes())


def said(run):
    return " ".join(run.summary["warnings"])


@pytest.mark.filterwarnings("ignore::swmmext.SwmmextWarning")
@pytest.mark.parametrize("count", [1, 2, 3])
@pytest.mark.parametrize("saver", ["SWMM", "run", "script"])
def test_a_restart_with_pollutants_goes_on_as_the_whole_run(tmp_path, count, saver):
    model = catchment(tmp_path / "m.inp")
    text = model.read_text("utf-8").replace("1 0\n\n[SUBAREAS]", "1 0 pack\n\n[SUBAREAS]")
    model.write_text(text + SNOW_AND_GROUNDWATER + pollutants([*"XYZ"[:count]], ["S0", "S1"]), "utf-8")
    first = edited(model, "first.inp", ("END_TIME 02:00:00", "END_TIME 00:24:00"), ("[DWF]", f"{SAVE}[DWF]"))
    second = edited(
        model, "second.inp", ("START_TIME 00:00:00", "START_TIME 00:24:00"), ("[DWF]", f"{USE}[DWF]")
    )
    if saver == "SWMM":
        run_native(first)
    elif saver == "run":
        keep_state(swmmext.run(first), tmp_path)
    else:
        with swmmext.Simulation(first) as simulation:
            list(simulation)
            simulation.save_hotstart(str(tmp_path / "state.hsf"))
    saved = (tmp_path / "state.hsf").read_bytes()
    whole = swmmext.run(model).output
    restart = swmmext.run(second).output if saver == "SWMM" else swmmext.results.Output(run_native(second)[0])
    for variable in ("flow", "XYZ"[count - 1]):
        found, expected = restart.links(variable, "P3"), whole.links(variable, "P3").iloc[12:]
        assert np.abs(found - expected).max().item() < 0.02 * expected.max().item()
    with swmmext.Simulation(edited(second, "script.inp", (USE, ""))) as simulation:
        simulation.use_hotstart(str(tmp_path / "state.hsf"))
        simulation.execute()
    assert swmmext.results.Output(simulation.out_path).links("flow").equals(restart.links("flow"))
    with_plant = swmmext.run(second, structures={"plant": BypassPlant(at="O")})
    assert with_plant.link_series()["P1"].iloc[0] == pytest.approx(
        whole.links("flow")["P1"].iloc[12], rel=0.02
    )
    assert (tmp_path / "state.hsf").read_bytes() == saved


@pytest.fixture
def steady(tmp_path):
    """Makes a model that starts from its own steady state under a law."""

    def make(friction=None):
        model = long_pipe(tmp_path / "m.inp", flow=0.06, reaches=5, stage=0.3, extra=SAVE)
        keep_state(swmmext.run(model, friction), tmp_path)
        return edited(model, "hot.inp", (SAVE, USE))

    return make


@pytest.mark.filterwarnings("ignore:.*valid range")
def test_a_clean_pipes_file_is_raised_above_a_deposit(steady):
    with pytest.warns(SwmmextWarning, match="'state.hsf' was saved without the deposit"):
        run = swmmext.run(steady(), "silted:deposit_ratio=0.25")
    assert run.link_series()[["C0", "C1", "C2"]].to_numpy() == pytest.approx(0.06, rel=0.02)


@pytest.mark.filterwarnings("ignore:.*valid range")
def test_a_silted_pipes_file_serves_its_own_law_only(steady):
    model = steady("silted:deposit_ratio=0.25")
    assert "hot-start" not in said(swmmext.run(model, "silted:deposit_ratio=0.25"))
    with pytest.warns(SwmmextWarning, match="saved with a deeper deposit"):
        swmmext.run(model)


def test_a_file_that_is_cut_off_is_named(steady, tmp_path):
    model = steady()
    assert said(swmmext.run(model)) == ""
    (tmp_path / "state.hsf").write_bytes((tmp_path / "state.hsf").read_bytes()[:-12])
    with pytest.warns(SwmmextWarning, match="'state.hsf' does not have the length"):
        swmmext.run(model)


def test_a_model_that_uses_and_saves_one_file_is_told_that_it_does_not_advance(steady, tmp_path):
    model = edited(steady(), "chain.inp", (USE, USE + SAVE))
    before = (tmp_path / "state.hsf").read_bytes()
    with pytest.warns(SwmmextWarning) as warned, swmmext.Simulation(model) as simulation:
        list(simulation)
    texts = " ".join(str(each.message) for each in warned)
    assert "the next run starts from the same state" in texts and "They are temporary" in texts
    assert {each.filename for each in warned} == {__file__} and (
        tmp_path / "state.hsf"
    ).read_bytes() == before
