"""A crash, a full disk or Ctrl-C: a message, no stray process or folder, and earlier results intact."""

import os
import signal
import subprocess
import sys
import time

import psutil
import pytest
from support.models import tree_network
from support.runs import snapshot

from swmmext.output_folder import OutputFolder

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")


@pytest.fixture
def out(tmp_path):
    with OutputFolder(tmp_path / "out", "compare").publishing() as staging:
        for name in ("native.out", "extended.out", "summary.json"):
            (staging / name).write_bytes(b"earlier")
    return tmp_path / "out"


def start(out, hours, **more):
    model = tree_network(out.parent / "m.inp", 100, hours=hours, step=1, report=600 if hours > 100 else 5)
    command = [sys.executable, "-m", "swmmext", "compare", model, "--friction", "power-law", "-o", out]
    return subprocess.Popen(command, stderr=subprocess.PIPE, text=True, start_new_session=True, **more)


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.parametrize(
    ("strike", "status", "said"),
    [
        (lambda parent, children: os.killpg(parent.pid, signal.SIGINT), 130, "interrupted"),
        (lambda parent, children: children[-1].send_signal(signal.SIGSEGV), 1, "engine crashed"),
        (lambda parent, children: children[0].kill(), 1, "engine crashed or was stopped"),
        (lambda parent, children: parent.kill(), -signal.SIGKILL if hasattr(signal, "SIGKILL") else 0, ""),
    ],
    ids=["ctrl-c", "crash", "killed child", "killed parent"],
)
def test_a_run_that_is_struck(out, scratch, strike, status, said):
    before = snapshot(out)
    with start(out, hours=700) as parent:
        try:
            wait_for(lambda: len(list(scratch.glob("*/*.out"))) == 2)
            children = psutil.Process(parent.pid).children()
            workers = [child for child in children if "-c" in child.cmdline()]
            assert (len(workers), len(children)) == (2, 3)  # and their guardian
            strike(parent, workers)
            message = parent.communicate(timeout=60)[1]
        finally:
            parent.kill()
    assert (parent.returncode, said in message, "Traceback" in message) == (status, True, False), message
    wait_for(lambda: all(map(ended, children)))
    assert snapshot(scratch) == {}
    assert snapshot(out) == before


def test_a_full_disk(out, scratch):
    def limit_file_size():
        import resource

        resource.setrlimit(resource.RLIMIT_FSIZE, (1 << 20, 1 << 20))

    before = snapshot(out)
    with start(out, hours=0.5, preexec_fn=limit_file_size) as parent:
        message = parent.communicate(timeout=120)[1]
    assert (parent.returncode, "Free some" in message, "Traceback" in message) == (1, True, False), message
    assert snapshot(scratch) == {}
    assert snapshot(out) == before
