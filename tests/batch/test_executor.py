import ctypes
import errno
import os
import signal
import subprocess
import sys
import threading
import time
import warnings

import psutil
import pytest
from support.processes import STOPS, alive, helpers, in_own_terminal, not_on_windows, wait_until

from swmmext.errors import InputError, SimulationError, SwmmextWarning
from swmmext.execution.workers.executor import Executor


def in_order(pool, *arguments):
    return sorted(pool.as_completed(*arguments), key=lambda done: done.index)


def misbehaving():
    """Defined inside a function, so that it travels by value, like one from a notebook."""

    def task(shared, what, folder):
        if what == "crash":
            ctypes.string_at(0)
        if what == "hang":
            time.sleep(60)
        if what == "raise":
            raise ValueError("no good")
        if what == "input":
            raise InputError("too wide")
        if what == "exit":
            sys.exit(3)
        if what == "unsendable":
            return threading.Lock()
        if what == "full":
            raise OSError(errno.ENOSPC, "No space left on device")
        if what == "killed once" and not shared.exists():
            shared.touch()
            os.kill(os.getpid(), signal.SIGTERM)
        print("noise on standard output")
        warnings.warn(f"about {what}", SwmmextWarning, stacklevel=1)
        found = list(folder.iterdir())
        (folder / "left behind").touch()
        return what, os.getpid(), found, os.environ["OMP_NUM_THREADS"]

    return task


def test_each_fault_fails_only_its_own_task(scratch):
    tasks = ["a", "crash", "b", "hang", "raise", "input", "exit", "unsendable", "c"]
    with Executor(jobs=2, timeout=2) as pool:
        ended = dict(zip(tasks, in_order(pool, misbehaving(), tasks, None), strict=True))
    assert [ended[name].value[0] for name in "abc"] == ["a", "b", "c"]
    assert ended["a"].warnings == ["about a"]
    assert ended["hang"].failure == "timeout" and "2 s" in ended["hang"].cause
    assert ended["crash"].failure == "crash"
    assert (ended["raise"].failure, ended["raise"].cause) == ("error", "ValueError: no good")
    assert ended["input"].failure == "input" and "too wide" in ended["input"].cause
    assert ended["exit"].cause == "SystemExit: 3"
    assert "cannot be sent back" in ended["unsendable"].cause
    assert not list(scratch.iterdir())


def test_workers_stay_warm_with_one_thread_and_an_empty_folder():
    task = misbehaving()
    with Executor(jobs=1) as pool:
        values = [done.value for _ in range(2) for done in in_order(pool, task, "abc", None)]
    (pid,) = {value[1] for value in values}
    assert all(value[2:] == ([], "1") for value in values)
    assert not psutil.pid_exists(pid)


def test_a_worker_is_replaced_before_its_leaks_add_up():
    with Executor(jobs=1) as pool:
        pids = [done.value for done in in_order(pool, lambda *_: os.getpid(), range(1001), None)]
    assert len(set(pids[:1000])) == 1 and pids[1000] != pids[0]


@not_on_windows("signal that tells a kill from a crash")
def test_a_worker_killed_while_busy_or_idle_costs_no_task(tmp_path):
    task, mark = misbehaving(), tmp_path / "mark"
    with Executor(jobs=1) as pool:
        (first,) = in_order(pool, task, ["killed once"], mark)
        assert first.ok and mark.exists()
        os.kill(first.value[1], signal.SIGKILL)
        assert in_order(pool, task, ["a"], mark)[0].ok


def test_a_full_disk_stops_the_study(scratch):
    with pytest.raises(SimulationError, match="is full"), Executor(jobs=1) as pool:
        in_order(pool, misbehaving(), ["a", "full", "hang"], None)
    assert not list(scratch.iterdir())


def test_what_cannot_travel_is_refused():
    with pytest.raises(InputError, match="cannot be sent"), Executor(jobs=1) as pool:
        in_order(pool, misbehaving(), ["a"], threading.Lock())
    with pytest.raises(InputError, match="0 workers"):
        Executor(jobs=0)


STUCK_SCRIPT = """
import pathlib, re, sys
from swmmext.execution.workers.executor import Executor

def stuck(marks, task, folder):
    (marks / task).touch()
    re.match("(a+)+$", "a" * 80 + "b")  # holds the interpreter, as a hung engine does

with Executor(jobs=2) as pool:
    list(pool.as_completed(stuck, ["one", "two"], pathlib.Path(sys.argv[1])))
"""


@STOPS
def test_nothing_outlives_a_script_without_a_main_guard(tmp_path, scratch, stop):
    script = tmp_path / "script.py"
    script.write_text(STUCK_SCRIPT, encoding="utf-8")
    with in_own_terminal(script, tmp_path, stderr=subprocess.DEVNULL) as parent:
        try:
            wait_until(lambda: (tmp_path / "one").exists() and (tmp_path / "two").exists())
            children = helpers(parent)
            stop(parent)
            parent.wait(30)
        finally:
            parent.kill()
    assert len(children) == 3  # two workers and their guardian
    wait_until(lambda: not list(scratch.iterdir()) and not any(map(alive, children)))
