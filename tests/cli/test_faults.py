"""A crash, a full disk or Ctrl-C: a message, no stray process or folder, and earlier results intact."""

import signal

import pytest
from support.models import tree_network
from support.processes import (
    WINDOWS,
    alive,
    helpers,
    in_own_terminal,
    not_on_windows,
    press_ctrl_c,
    wait_until,
)
from support.runs import snapshot

from swmmext.output_folder import OutputFolder


@pytest.fixture
def out(tmp_path):
    with OutputFolder(tmp_path / "out", "compare").publishing() as staging:
        for name in ("native.out", "extended.out", "summary.json"):
            (staging / name).write_bytes(b"earlier")
    return tmp_path / "out"


def start(out, hours, program=("-m", "swmmext")):
    model = tree_network(out.parent / "m.inp", 100, hours=hours, step=1, report=600 if hours > 100 else 5)
    arguments = ["compare", model, "--friction", "power-law", "-o", out]
    with (out.parent / "log").open("wb") as log:  # Wine's console can hold a pipe open for ever
        return in_own_terminal(*program, *arguments, stderr=log)


def last_words(parent, out):
    parent.wait(120)
    return (out.parent / "log").read_text("utf-8", "replace")


@pytest.mark.parametrize(
    ("strike", "status", "said"),
    [
        (lambda parent, children: press_ctrl_c(parent), 130, "interrupted"),
        pytest.param(
            lambda parent, children: children[-1].send_signal(signal.SIGSEGV),
            1,
            "engine crashed",
            marks=not_on_windows("signal that crashes a process"),
        ),
        (lambda parent, children: children[0].kill(), 1, "engine crashed or was stopped"),
        (lambda parent, children: parent.kill(), 1 if WINDOWS else -signal.SIGKILL, ""),
    ],
    ids=["ctrl-c", "crash", "killed child", "killed parent"],
)
def test_a_run_that_is_struck(out, scratch, strike, status, said):
    before = snapshot(out)
    with start(out, hours=700) as parent:
        try:
            wait_until(lambda: len(list(scratch.glob("*/*.out"))) == 2)
            children = helpers(parent)
            workers = helpers(parent, ["import serve"])
            assert (len(workers), len(children)) == (2, 3)  # and their guardian
            strike(parent, workers)
            message = last_words(parent, out)
        finally:
            parent.kill()
    assert (parent.returncode, said in message, "Traceback" in message) == (status, True, False), message
    wait_until(lambda: not any(map(alive, children)))
    assert snapshot(scratch) == {}
    assert snapshot(out) == before


@not_on_windows("limit on the size of files")
def test_a_full_disk(out, scratch):
    limited = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (1 << 20, 1 << 20))"
    limited += "; from swmmext.__main__ import main; main()"
    before = snapshot(out)
    with start(out, hours=0.5, program=("-c", limited)) as parent:
        message = last_words(parent, out)
    assert (parent.returncode, "Free some" in message, "Traceback" in message) == (1, True, False), message
    assert snapshot(scratch) == {}
    assert snapshot(out) == before
