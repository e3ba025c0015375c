import shutil
import sqlite3
from contextlib import closing
from pathlib import Path
from typing import ClassVar

import numpy as np
import pytest
from support.batch import ROUGHNESS, known_study, stored_runs
from support.cli import invoke

import swmmext
from swmmext.batch.experiment import Experiment
from swmmext.errors import InputError, SimulationError
from swmmext.execution.case import Case
from swmmext.execution.fingerprint import fingerprint
from swmmext.execution.runner import Execution
from swmmext.execution.store import StoredRun, open_store
from swmmext.friction import as_law
from swmmext.structures import Structure
from swmmext.study import load

FIXTURE = Path(__file__).parent.parent / "formats" / "runs-v1.sqlite"


def key(study, **changes):
    experiment = Experiment(load(study, **changes), "sweep")
    with experiment.runner(Execution(None, 1, None, False), 1) as runner:
        return runner.key(Case((0, 0), {"n": 1.0}))


def edit(path, old, new):
    text = path.read_text("utf-8")
    assert old in text
    path.write_text(text.replace(old, new, 1), encoding="utf-8")


@pytest.mark.filterwarnings("ignore::swmmext.SwmmextWarning")
def test_every_input_that_matters_changes_the_key_and_a_move_does_not(tmp_path):
    folder = tmp_path / "here"
    study = known_study(folder, friction=[{"law": "manning", "table": "n.csv"}])
    (folder / "n.csv").write_text("name,n\nC1,0.02\n", encoding="utf-8")
    keys = [key(study)]
    assert key(shutil.copytree(folder, tmp_path / "there") / "study.yaml") == keys[0]
    edit(study, "budget: 24", "budget: 99")
    assert key(study) == keys[0]
    for file, old, new in [
        ("model.inp", "0.013", "0.014"),
        ("data/model.dat", "0.1", "0.2"),
        ("storm-flow.csv", ":30:00,0.", ":30:00,1."),
        ("n.csv", "0.02", "0.03"),
        ("study.yaml", "conduits.*", "conduits.C1"),
        ("study.yaml", "node: J2", "node: J1"),
        ("study.yaml", "- observed:", "- warmup: 600\n  observed:"),
    ]:
        edit(folder / file, old, new)
        keys.append(key(study))
    keys += [
        key(study, friction="power-law"),
        key(study, coupling="portable"),
        key(study, set={"conduits.C0.length": 9}),
    ]
    assert len(set(keys)) == len(keys)


def test_a_changed_side_file_is_run_again(tmp_path):
    study = known_study(tmp_path, parameters={"n": ROUGHNESS}, sweep={"cases": [{"n": 1}]})
    first = swmmext.sweep(study, out=tmp_path / "out", progress=False)
    edit(tmp_path / "data" / "model.dat", "0.1", "0.2")
    second = swmmext.sweep(study, out=tmp_path / "out", progress=False)
    assert second.table["peak_outflow"][0] > 1.5 * first.table["peak_outflow"][0]
    assert len(stored_runs(tmp_path / "out")) == 2


USER_CODE = """
import numpy as np
from swmmext.friction import Law
C = 50.0
def helper(radius): return C * np.sqrt(radius)
def function(radius, velocity, power=2): return (velocity / helper(radius)) ** power
class Callable:
    def __init__(self): self.share = np.array([1.0])
    def __call__(self, radius, velocity): return self.share * function(radius, velocity)
class Own(Law):
    name = "own"
    def friction_slope(self, wetted, velocity): return Callable()(wetted.radius, velocity)
"""


@pytest.mark.parametrize("name", ["function", "Callable", "Own"])
def test_a_users_code_is_known_by_what_it_does_in_any_session(name):
    def known(code, cell):
        namespace = {"__name__": "__main__"}
        exec(compile(code, cell, "exec"), namespace)
        return fingerprint(as_law(namespace[name]))

    first = known(USER_CODE, "cell 1")
    assert known("\n# a comment" + USER_CODE, "cell 7") == first
    for old, new in (("50.0", "51.0"), ("np.sqrt", "np.cbrt"), ("power=2", "power=1.9"), ("C *", "C /")):
        assert known(USER_CODE.replace(old, new), "cell 1") != first


def test_a_second_study_in_a_busy_folder_is_refused_and_harms_nothing(tmp_path):
    with open_store(tmp_path / "out") as store:
        ended = invoke("calibrate", known_study(tmp_path), "-o", tmp_path / "out")
        store.put("a", "storm", None, {}, StoredRun())
    assert ended.status == 2 and "another study" in ended.stderr
    with open_store(tmp_path / "out") as store:
        assert store.get("a").ok


def test_the_first_format_still_opens(tmp_path):
    shutil.copy(FIXTURE, tmp_path / "runs.sqlite")
    with open_store(tmp_path) as store:
        good, bad = store.get("good"), store.get("bad")
    assert good.outputs == {"peak_outflow": (0.25, "m3/s"), "nse": (None, "")}
    assert good.series.tolist() == [0.5, 1.5] and good.warnings == ["a doubt"]
    assert (bad.status, bad.cause, bad.settled) == ("timeout", "too slow", False)


@pytest.mark.parametrize(
    ("statement", "message"),
    [
        ("PRAGMA user_version = 3", "Upgrade swmmext"),
        ("PRAGMA application_id = 7", "not a swmmext"),
        (None, "damaged"),
    ],
)
def test_other_files_are_refused_and_left_alone(tmp_path, statement, message):
    path = Path(shutil.copy(FIXTURE, tmp_path / "runs.sqlite"))
    if statement:
        with closing(sqlite3.connect(path)) as connection:
            connection.execute(statement)
    else:
        path.write_bytes(b"not a database" * 100)
    content = path.read_bytes()
    with pytest.raises(InputError, match=message), open_store(tmp_path):
        pass
    assert path.read_bytes() == content


def test_a_full_disk_keeps_the_finished_runs(tmp_path):
    with open_store(tmp_path) as store:
        store.put("first", "storm", None, {}, StoredRun())
        store._connection.execute("PRAGMA max_page_count = 5")
        with pytest.raises(SimulationError, match="Free some disk space"):
            store.put("second", "storm", None, {}, StoredRun(series=np.zeros(10_000)))
    assert list(stored_runs(tmp_path)) == ["first"]


def test_a_file_that_only_a_structure_names_is_shipped_hashed_and_guarded(tmp_path, monkeypatch):
    class Gauged(Structure):
        series: ClassVar = {"level": "m"}

        def build(self, site):
            pass

        def control(self, live):
            level = float(self.input_files()[0].read_text("utf-8"))
            return lambda *_: [level]

        def input_files(self):
            return [Path("sweep.csv")]

    monkeypatch.chdir(tmp_path)
    file = known_study(tmp_path, parameters={"n": ROUGHNESS}, sweep={"cases": [{"n": 1}]})
    study = load(file, structures={"s": Gauged(at="J1")})
    for level in (1.5, 2.5):
        Path("sweep.csv").write_text(str(level), "utf-8")
        assert swmmext.sweep(study, out="out", progress=False).table["structures.s.peak_level"][0] == level
    with pytest.raises(InputError, match="would overwrite an input"):
        swmmext.sweep(study, out=".")


def test_runs_of_another_release_stay_in_the_store_and_are_not_reused(tmp_path, monkeypatch):
    study = known_study(tmp_path, parameters={"n": ROUGHNESS}, sweep={"cases": [{"n": 1}]})
    with monkeypatch.context() as patch:
        patch.setattr("swmmext.execution.runner.__version__", "0.1.0")
        swmmext.sweep(study, out=tmp_path / "out", progress=False)
    assert swmmext.sweep(study, out=tmp_path / "out", progress=False).summary["execution"]["from_store"] == 0
    assert len(stored_runs(tmp_path / "out")) == 2
