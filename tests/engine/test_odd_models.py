"""Valid models, and ways of calling, that the engine makes hard."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import psutil
import pyswmm
import pytest
from support.crossed import catchment
from support.models import long_pipe, options, run_native, section, write

import swmmext
from swmmext import InputError, SimulationError, SwmmextWarning
from swmmext.engine import swmm_errors
from swmmext.inp.document import InpFile

RDII = "[HYDROGRAPHS]\nU G\nU ALL SHORT 0.05 0.2 2 0 0 0\n[RDII]\nA U 5\n"


def test_a_quoted_temporary_folder(tmp_path):
    model = long_pipe(tmp_path / "m.inp", TEMPDIR='"C:\\My Files\\tmp"')
    assert swmmext.run(model).link_series()["C9"].iloc[-1] == pytest.approx(0.12, rel=1e-3)


@pytest.mark.parametrize("second", ["0 0 0", "0 0 0.04"])
def test_a_transect_that_keeps_the_last_n_has_the_exact_coupling(tmp_path, second):
    ground = "GR 2 0 0 1 0 3 2 4"
    transects = (
        f"NC 0.05 0.05 0.03\nX1 a 4 0 4 0 0 1.3 0 0\n{ground}\nNC {second}\nX1 b 4 0 4 0 0 0 0 0\n{ground}\n"
    )
    model = write(
        tmp_path / "m.inp",
        options(hours=0.5)
        + section("JUNCTIONS", [("A", 2, 3), ("B", 1, 3)])
        + section("OUTFALLS", [("O", 0, "NORMAL")])
        + section("CONDUITS", [("C1", "A", "B", 100, 0.01, 0, 0), ("C2", "B", "O", 100, 0.01, 0, 0)])
        + section("XSECTIONS", [("C1", "IRREGULAR", "a"), ("C2", "IRREGULAR", "b")])
        + section("DWF", [("A", "FLOW", 1)])
        + f"[TRANSECTS]\n{transects}",
    )
    run = swmmext.run(model, "manning", coupling="exact")
    assert run.links["equivalent_n"]["C2"] == pytest.approx(0.03 * 1.3**0.5 if second == "0 0 0" else 0.04)
    assert run.node_series().equals(swmmext.run(model).node_series())


@pytest.mark.filterwarnings("ignore::swmmext.SwmmextWarning")
def test_rain_files_and_rdii_leave_no_file_open(tmp_path):
    model = catchment(tmp_path / "m.inp", files=True)
    model.write_text(model.read_text("utf-8") + RDII, "utf-8")
    process = psutil.Process()
    count = getattr(process, "num_fds", None) or process.num_handles
    assert swmmext.run(model).outcome.out_path.read_bytes() == run_native(model)[0].read_bytes()
    before = count()
    for _ in range(4):
        assert [path.name for path in swmmext.run(model).outcome.saved_files] == ["m.outflows"]
        swmmext.Simulation(model).execute()
    assert count() < before + 4


def test_a_file_that_the_engine_cannot_open_is_not_blamed_on_the_model(tmp_path):
    inp = InpFile.read(long_pipe(tmp_path / "m.inp"))
    said = "ERROR 341: cannot open scratch RDII interface file."
    error = swmm_errors.explain(said, inp, inp, inp.path, tmp_path / "none.rpt", "utf-8")
    assert isinstance(error, SimulationError) and "Too many files" in str(error)


def test_threads_take_turns_and_an_open_script_names_the_cure(tmp_path):
    models = [long_pipe(tmp_path / f"{k}.inp", flow=0.02 * k, reaches=2) for k in range(1, 5)]
    with ThreadPoolExecutor(4) as pool:
        flows = list(
            pool.map(lambda model: swmmext.run(model, "manning").link_series()["C1"].iloc[-1], models)
        )
    assert flows == pytest.approx([0.02, 0.04, 0.06, 0.08], rel=1e-3)
    with swmmext.Simulation(models[0]), pytest.raises(SimulationError, match="isolate=True"):
        swmmext.run(models[1])


def test_a_result_that_outlives_its_temporary_files_names_the_cure(tmp_path):
    copy = pickle.loads(pickle.dumps(swmmext.run(long_pipe(tmp_path / "m.inp", reaches=2))))
    assert copy.links["volume"]["C0"] == pytest.approx(0.12 * 3600, rel=0.03)
    with pytest.raises(InputError, match="pass out="):
        copy.link_series()


def test_a_script_is_warned_of_seepage_as_a_command_is(tmp_path):
    losses = section("LOSSES", [(f"C{k}", 0, 0, 0, "NO", 9000) for k in range(3)])
    model = long_pipe(tmp_path / "m.inp", flow=0.002, reaches=3, extra=losses)
    expected = "continuity error.*conduit seepage.*C0, C1"
    with pytest.warns(SwmmextWarning, match=expected), swmmext.Simulation(model) as simulation:
        list(simulation)
    with pytest.warns(SwmmextWarning, match=expected):
        swmmext.run(model)


@pytest.mark.parametrize("friction", [None, "colebrook"])
def test_the_models_own_deposit_above_a_normal_outfall_is_warned_of(tmp_path, friction):
    model = long_pipe(tmp_path / "m.inp", reaches=2, shape=("FILLED_CIRCULAR", 0.6, 0.1, 0, 0))
    with pytest.warns(SwmmextWarning, match="NORMAL outfall a free fall"):
        assert swmmext.run(model, friction).nodes["peak_depth"]["OUT"] == 0


@pytest.mark.filterwarnings("ignore::swmmext.SwmmextWarning")
@pytest.mark.parametrize("stride", [30, 90, 601])
@pytest.mark.parametrize(
    "settings",
    [{}, {"IGNORE_ROUTING": "YES"}, {"ROUTING_STEP": 0.7}, {"ROUTING_STEP": 7, "RULE_STEP": "0:01:40"}],
    ids=str,
)
@pytest.mark.parametrize("events", [False, True])
def test_strides_land_where_pyswmms_do(tmp_path, events, settings, stride):
    model = catchment(tmp_path / "m.inp", events=events)
    model.write_text(model.read_text("utf-8") + section("OPTIONS", settings.items()), "utf-8")

    def times(package, **more):
        with package.Simulation(str(model), **more) as simulation:
            simulation.step_advance(stride)
            return [simulation.current_time for _ in simulation]

    law = {} if "IGNORE_ROUTING" in settings else {"friction": "manning"}
    assert times(swmmext, **law) == times(pyswmm)
