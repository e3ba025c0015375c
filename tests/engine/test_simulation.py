"""swmmext.Simulation in place of pyswmm.Simulation."""

import numpy as np
import pyswmm
import pytest
from pyswmm import Links, Nodes
from support.models import long_pipe, run_native, tree_network
from support.runs import depth_error_pct, edited, series, snapshot

import swmmext
from swmmext import InputError, SimulationError, SwmmextWarning


@pytest.fixture
def model(tmp_path):
    return tree_network(tmp_path / "project" / "m.inp", 10)


def script(simulation_class, model, stride, **more):
    """A pyswmm user's script, with a record of all that it sees."""
    seen = []
    with simulation_class(str(model), **more) as sim:
        node, link = Nodes(sim)["N3"], Links(sim)["P1"]
        for hook in (
            "before_start",
            "after_start",
            "before_step",
            "after_step",
            "before_end",
            "after_end",
            "after_close",
        ):
            getattr(sim, f"add_{hook}")(lambda hook=hook: seen.append(hook))
        if stride:
            sim.step_advance(stride)
        for _ in sim:
            node.generated_inflow(0.05 * sim.percent_complete)
            seen.append((sim.current_time, node.depth, link.flow))
    return seen


@pytest.mark.parametrize("stride", [None, 300, 12, 3])
def test_with_no_law_a_script_sees_just_what_it_saw_under_pyswmm(model, stride):
    before = snapshot(model.parent)
    ours = script(swmmext.Simulation, model, stride)
    assert snapshot(model.parent) == before
    assert ours == script(pyswmm.Simulation, model, stride)


@pytest.mark.parametrize("variable", [0, 0.75])
@pytest.mark.parametrize("how", ["steps", "strides", "execute"])
def test_the_law_acts_at_every_routing_step_however_the_script_steps(tmp_path, how, variable):
    model, times = tree_network(tmp_path / "m.inp", 10, step=20, VARIABLE_STEP=variable), []
    with swmmext.Simulation(model, tmp_path / "a.rpt", tmp_path / "a.out", friction="power-law") as sim:
        assert isinstance(sim, pyswmm.Simulation)
        sim.add_before_step(lambda: times.append((sim.current_time - sim.start_time).total_seconds()))
        if how == "strides":
            sim.step_advance(600)
        sim.execute() if how == "execute" else list(sim)
    expected = swmmext.run(model, "power-law")
    assert (tmp_path / "a.out").read_bytes() == expected.outcome.out_path.read_bytes()
    assert "Flow Routing Continuity" in (tmp_path / "a.rpt").read_text(encoding="utf-8")
    if how == "strides":
        assert np.all(
            (np.array(times) - np.arange(6) * 600 >= 0) & (np.array(times) - np.arange(6) * 600 <= 20)
        )


@pytest.mark.filterwarnings("ignore::swmmext.SwmmextWarning")
@pytest.mark.parametrize("coupling", ["exact", "portable"])
@pytest.mark.parametrize("friction", [None, "power-law"])
def test_one_conduits_n_can_change_in_mid_run(tmp_path, coupling, friction):
    losses = []
    with swmmext.Simulation(
        long_pipe(tmp_path / "m.inp", stage=6, hours=4), friction=friction, coupling=coupling
    ) as sim:
        above, below = Nodes(sim)["J4"], Nodes(sim)["J5"]
        sim.step_advance(3600)
        for n, _ in zip([0.02, None, None], sim, strict=False):
            losses.append(above.head - below.head)
            sim.set_roughness("c4", n)
    assert losses[1] == pytest.approx(100 * (0.02 * 0.12 / (np.pi / 16)) ** 2 / 0.125 ** (4 / 3), rel=0.005)
    assert losses[2] == pytest.approx(losses[0], rel=0.005)
    assert losses[0] < 0.6 * losses[1]


def test_a_bad_n_is_refused(model):
    with swmmext.Simulation(model, coupling="portable") as sim:
        for name, n, said in [
            ("P11x", 0.02, "Did you mean"),
            ("P1", np.nan, "above zero"),
            ("P1", 0.01, "only add"),
        ]:
            with pytest.raises(InputError, match=said):
                sim.set_roughness(name, n)


@pytest.mark.parametrize("routing", ["DYNWAVE", "KINWAVE"])
def test_a_callback_sets_n_by_time_and_state(tmp_path, routing):
    model, states = long_pipe(tmp_path / "m.inp", hours=2, routing=routing), []

    def biofilm(state):
        states.append(state)
        return state.n * (1.25 if state.elapsed >= 3600 else 1)

    depths = series(
        swmmext.run(model, roughness=biofilm, out=tmp_path / "o").outcome.out_path, "link", "depth"
    )
    clean, grown = (run_native(path)[0] for path in (model, edited(model, "n.inp", (" 0.013 ", " 0.01625 "))))
    assert depths[58] == pytest.approx(series(clean, "link", "depth")[58], rel=1e-6)
    assert depths[-1] == pytest.approx(series(grown, "link", "depth")[-1], rel=1e-3)
    assert len(states) == 1440
    last = states[-1]
    assert last.velocity[5] == pytest.approx(last.radius[5] ** (2 / 3) * 0.004**0.5 / 0.01625, rel=0.005)


@pytest.mark.parametrize(
    ("law", "said"),
    [
        (lambda d, h, q: np.where(d > 0.55, np.nan, q**2), "conduit C3: .*slope nan"),
        (lambda d, h, q: np.where(d > 0.55, -q, q**2), "conduit C3: .*slope -"),
        (lambda d, h, q: q**2 / (1 if d < 0.55 else 0), "conduit C3: .*ZeroDivisionError"),
    ],
)
def test_a_failing_law_stops_the_run_and_names_the_conduit(tmp_path, law, said):
    model = edited(long_pipe(tmp_path / "m.inp"), "w.inp", ("C3 CIRCULAR 0.5", "C3 CIRCULAR 0.6"))
    with pytest.raises(SimulationError, match=said):
        swmmext.run(model, law, out=tmp_path / "o")
    assert not (tmp_path / "o").exists()


@pytest.mark.parametrize(
    ("callback", "said"),
    [
        (
            lambda s: np.where((np.arange(10) == 2) & (s.elapsed > 60), np.nan, s.n),
            "conduit P3: .*nan at 65 s",
        ),
        (lambda s: -s.n, "conduit P1: .*-0.013"),
        (lambda s: s.n[:3], "an n for each"),
        (lambda s: s.missing, "AttributeError"),
    ],
)
def test_a_failing_callback_stops_the_run_and_frees_the_engine(model, callback, said):
    with pytest.raises(SimulationError, match=said):
        swmmext.run(model, roughness=callback)
    assert swmmext.run(model).outcome.links["peak_flow"].min() > 0


def test_a_script_that_fails_keeps_the_earlier_output(model, tmp_path):
    (tmp_path / "a.out").write_bytes(b"earlier")
    with pytest.raises(ZeroDivisionError), swmmext.Simulation(model, outputfile=tmp_path / "a.out") as sim:
        next(sim)
        raise ZeroDivisionError
    assert (tmp_path / "a.out").read_bytes() == b"earlier"


def test_a_stale_output_beside_the_model_is_warned_of(model):
    run_native(model)
    with pytest.warns(SwmmextWarning, match="will not be updated"):
        swmmext.Simulation(model).close()


def test_other_dates_than_a_structure_was_built_for_are_warned_of(model):
    collector = {"type": "sea-outfall", "at": "N0", "sea": {"level": 5}}
    with (
        pytest.warns(SwmmextWarning) as caught,
        swmmext.Simulation(model, structures={"c": collector}) as sim,
    ):
        sim.start_time = sim.start_time.replace(minute=30)
        next(sim)
    assert any("changed the simulated period" in str(each.message) for each in caught)


def test_one_simulation_at_a_time(model):
    with pyswmm.Simulation(str(model)) as theirs:
        with pytest.raises(SimulationError, match="already open"):
            swmmext.run(model, "power-law")
        assert len(list(theirs)) == 719


def test_a_preconfiguration_changes_only_the_copy(model):
    changes = pyswmm.SimulationPreConfig()
    for index in range(1, 11):
        changes.add_update_by_token("CONDUITS", f"p{index}", 4, 0.02)
    before = snapshot(model.parent)
    sim = swmmext.Simulation(model, sim_preconfig=changes)
    sim.execute()
    assert snapshot(model.parent) == before
    assert depth_error_pct(sim.out_path, run_native(edited(model, "n.inp", (" 0.013 ", " 0.02 ")))[0]) == 0


def test_names_in_a_legacy_encoding_can_be_looked_up(model):
    model.write_bytes(model.read_text(encoding="utf-8").replace("N3 ", "Колодец ").encode("cp1251"))
    with swmmext.Simulation(model, friction="power-law", encoding="cp1251") as sim:
        assert max(Nodes(sim)["Колодец"].depth for _ in sim) > 0.1


@pytest.mark.parametrize("stride", [None, 300])
def test_the_law_acts_when_a_script_steps_the_inner_model(tmp_path, stride):
    model = long_pipe(tmp_path / "m.inp", hours=2)
    with swmmext.Simulation(model, friction="power-law") as sim:
        sim.start()
        times = [*iter(lambda: sim._model.swmm_stride(stride) if stride else sim._model.swmm_step(), 0.0)]
        depth = Links(sim)["C4"].depth
    expected = swmmext.friction.law("power-law").normal_depth(diameter=0.5, slope=0.004, flow=0.12)
    assert depth == pytest.approx(expected, rel=0.005)
    assert times == sorted(times) and times[-1] * 24 == pytest.approx(2, abs=0.1)


def test_stepping_through_the_toolkit_is_warned_of(model):
    from swmm.toolkit import solver

    with pytest.warns(SwmmextWarning, match="through swmm.toolkit"):  # noqa: SIM117
        with swmmext.Simulation(model, friction="power-law") as sim:
            sim.start()
            solver.swmm_stride(60)


def test_a_script_is_told_that_its_outfall_has_moved(model):
    with pytest.warns(SwmmextWarning, match="'N0' is a tank .* use 'p.outlet'"):
        sim = swmmext.Simulation(model, structures={"p": {"type": "bypass-plant", "at": "N0"}})
    with sim:
        assert Nodes(sim)["p.outlet"].is_outfall() and not Nodes(sim)["N0"].is_outfall()
