"""One seed, one result: however many workers, wherever they are, and whatever is killed."""

import json
import subprocess
import sys
import time
from contextlib import ExitStack

import pandas as pd
import pytest
from support.batch import ROUGHNESS, known_study, stored_runs, stormy_pipe, write_study
from support.processes import STOPS, WINDOWS, alive, helpers, in_own_terminal, not_on_windows, wait_until

import swmmext
from swmmext.errors import InputError

pytestmark = pytest.mark.filterwarnings("ignore::swmmext.SwmmextWarning")

needs_dask = pytest.mark.skipif(
    WINDOWS and sys.version_info < (3, 13) and len({time.time() for _ in range(1000)}) > 50,
    reason="dask waits for the coarse clock of Windows, and Wine's is fine",
)


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    return known_study(
        tmp_path_factory.mktemp("study"), calibration={"method": "global", "budget": 50, "seed": 7}
    )


@pytest.fixture(scope="module")
def reference(study):
    return swmmext.calibrate(study, jobs=1, progress=False)


def assert_same(result, reference):
    assert result.summary["calibration"] == reference.summary["calibration"]
    assert result.summary["warnings"] == reference.summary["warnings"]
    pd.testing.assert_frame_equal(result.history, reference.history, check_exact=True)


def test_two_workers(study, reference):
    assert_same(swmmext.calibrate(study, jobs=2, progress=False), reference)
    assert reference.values == pytest.approx({"n": 1.3, "storm": 1.5}, rel=0.01)


PAUSING = """
import pathlib, sys, time
import swmmext

def pause(progress):
    if progress.done == 17:
        pathlib.Path(sys.argv[2], "paused").touch()
        time.sleep(120)

swmmext.calibrate(sys.argv[1], out=sys.argv[2], jobs=2, progress=pause)
"""


@STOPS
def test_a_stopped_study_resumes_without_losing_or_repeating_a_run(study, reference, tmp_path, scratch, stop):
    out = tmp_path / "out"
    with in_own_terminal("-c", PAUSING, study, out, stderr=subprocess.DEVNULL) as first:
        try:
            wait_until((out / "paused").exists)
            children = helpers(first)
            stop(first)
            first.wait(60)
        finally:
            first.kill()
    wait_until(lambda: not any(map(alive, children)) and not list(scratch.iterdir()))
    kept = stored_runs(out)
    assert len(kept) == 17 and not (out / "summary.json").exists()
    resumed = swmmext.calibrate(study, out=out, jobs=1, progress=False)
    assert_same(resumed, reference)
    assert resumed.summary["execution"]["from_store"] == 17
    assert kept.items() < stored_runs(out).items()


@needs_dask
def test_dask_with_a_worker_killed_midway(study, reference, tmp_path, scratch):
    pytest.importorskip("distributed")
    with ExitStack() as stack:

        def start(role, folder, *arguments):
            folder.mkdir()
            command = [sys.executable, "-m", f"distributed.cli.dask_{role}", *arguments]
            command += ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
            log = stack.enter_context((folder / "log").open("wb"))
            process = stack.enter_context(subprocess.Popen(command, cwd=folder, stdout=log, stderr=log))
            stack.callback(process.kill)
            return process

        card = tmp_path / "scheduler.json"
        start("scheduler", tmp_path / "scheduler", "--port", "0", "--scheduler-file", card)
        wait_until(lambda: card.exists() and card.read_text("utf-8").rstrip().endswith("}"))
        address = json.loads(card.read_text("utf-8"))["address"]
        options = ["--no-nanny", "--nthreads", "1", "--local-directory", "."]
        workers = [start("worker", tmp_path / name, address, *options) for name in ("one", "two")]
        wait_until(
            lambda: all(
                "Registered to" in (tmp_path / name / "log").read_text("utf-8") for name in ("one", "two")
            )
        )
        orphans, hidden = [], study.parent.with_name("hidden")

        def interfere(progress):
            if progress.done == 1:  # from now on, only what was shipped can reach a worker
                study.parent.rename(hidden)
                stack.callback(hidden.rename, study.parent)
            if progress.done == 15:
                orphans.extend(helpers(workers[0]))
                workers[0].kill()

        result = swmmext.calibrate(study, scheduler=address, progress=interfere)
        assert orphans, "the killed worker had done no run"
        assert_same(result, reference)
        wait_until(lambda: not any(map(alive, orphans)) and not helpers(workers[1]))
        wait_until(lambda: not list(scratch.glob("swmmext*")))


@needs_dask
def test_an_address_that_is_none_is_explained(study):
    pytest.importorskip("distributed")
    with pytest.raises(InputError, match="no dask scheduler answers"):
        swmmext.calibrate(study, scheduler="nonsense://127.0.0.1", progress=False)


SCRIPT = """
import ctypes, json, sys, time
import numpy as np
import swmmext

print("started")

def own(radius, velocity, n):
    return (n * velocity) ** 2 / radius ** (4 / 3)

def crashing(radius, velocity):
    ctypes.string_at(0)

def worst(simulated, observed):
    return np.abs(simulated - observed).max() / observed.max()

study = swmmext.study.load(sys.argv[1], friction=own)
result = swmmext.calibrate(study, objective=worst, budget=40, jobs=1, out="out")
table = swmmext.sweep("one.yaml", laws=[crashing, "native"], jobs=1).table
objective = result.summary["calibration"]["objective"]
print(json.dumps([result.values, objective, list(table.status), table.cause[0]]))
"""


def test_a_script_without_a_main_guard_and_with_its_own_law_and_objective(tmp_path):
    study = known_study(tmp_path, noise=0)
    write_study(tmp_path, "one.yaml")
    (tmp_path / "script.py").write_text(SCRIPT, encoding="utf-8")
    ended = subprocess.run([sys.executable, "script.py", study], cwd=tmp_path, capture_output=True, text=True)
    assert ended.returncode == 0, ended.stderr
    started, printed = ended.stdout.splitlines()
    values, objective, status, cause = json.loads(printed)
    assert (started, objective) == ("started", "worst")
    assert values == pytest.approx({"n": 1.3, "storm": 1.5}, rel=0.02)
    assert status[0] != "ok" == status[1] and ("crashed" in cause or "access violation" in cause)
    assert (
        "calibrated.yaml was not written" in ended.stderr and (tmp_path / "out" / "calibrated.inp").exists()
    )


@not_on_windows("limit on the size of files")
def test_a_disk_that_fills_stops_the_study_and_spoils_no_stored_run(tmp_path, scratch):
    stormy_pipe(tmp_path, hours=24, report=10)  # its .out file is the only one over the limit
    study = write_study(tmp_path, parameters={"n": ROUGHNESS})
    limited = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000))"
    limited += "; from swmmext.cli.app import main; main()"
    command = [sys.executable, "-c", limited, "sweep", study, "-o", tmp_path / "out", "--jobs", "1"]
    ended = subprocess.run(command, capture_output=True, text=True)
    assert ended.returncode == 1 and "is full" in ended.stderr and "Traceback" not in ended.stderr
    assert not stored_runs(tmp_path / "out") and not list(scratch.iterdir())


def test_a_run_that_hangs_is_stopped_and_tried_again_at_the_next_start(tmp_path):
    stormy_pipe(tmp_path, hours=24, report=3600, step=60)
    sweep = {"values": {"step": [0.001, 30]}, "timeout": "2 s"}
    study = write_study(tmp_path, parameters={"step": {"path": "options.routing_step"}}, sweep=sweep)
    table = swmmext.sweep(study, out=tmp_path / "out", jobs=2, progress=False).table
    assert list(table["status"]) == ["timeout", "ok"] and "raise `timeout`" in table["cause"][0]
    study.write_text(study.read_text("utf-8").replace("2 s", "0.1 s"), encoding="utf-8")
    again = swmmext.sweep(study, out=tmp_path / "out", jobs=2, progress=False)
    assert again.summary["execution"]["from_store"] == 1 and "0.1 s" in again.table["cause"][0]
