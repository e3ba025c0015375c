"""The kernel is compiled once. Later processes run it without numba, and never run a damaged file."""

import subprocess
import sys

import numpy as np
import pytest
from support.models import tree_network

import swmmext
from swmmext.engine import machine_code


def corners():
    x, keep = np.arange(9.0), np.zeros(9, np.bool_)
    curves, slopes = np.abs(x - 3)[:, None], np.array([np.inf])
    machine_code.bound("choose_knots", x, curves, 0 * curves + 1e-9, keep, -slopes, slopes)(64, 0.0)
    return np.flatnonzero(keep).tolist()


@pytest.fixture
def anew(monkeypatch):
    """Each call loads as a new process does."""
    monkeypatch.setattr(machine_code, "_function", machine_code._function.__wrapped__)


def test_a_later_process_needs_no_numba(tmp_path):
    dynamic, kinematic = (tree_network(tmp_path / f"{r}.inp", 3, routing=r) for r in ("DYNWAVE", "KINWAVE"))
    swmmext.run(dynamic)
    swmmext.run(dynamic, "power-law")
    code = (
        "import sys, swmmext; swmmext.run(sys.argv[1]); swmmext.run(sys.argv[1], 'colebrook:roughness=1mm');"
        "print(*sys.modules)"
    )
    done = subprocess.run([sys.executable, "-c", code, kinematic], capture_output=True, text=True, check=True)
    assert "llvmlite" in done.stdout.split()
    assert not {"numba", "scipy", "pandas", "jinja2", "plotly"} & set(done.stdout.split())


def test_a_damaged_file_is_compiled_again(tmp_path, monkeypatch, anew):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    assert corners() == [0, 3, 8]
    (stored,) = tmp_path.glob("swmmext/*")
    whole = stored.read_bytes()
    stored.write_bytes(whole[:-100])
    assert corners() == [0, 3, 8]
    assert len(stored.read_bytes()) > len(whole) - 100


def test_the_next_folder_takes_the_code_when_one_cannot(tmp_path, monkeypatch, anew):
    (tmp_path / "file").touch()
    monkeypatch.setattr(machine_code, "cache_folders", lambda: [tmp_path / "file" / "x", tmp_path / "second"])
    assert corners() == [0, 3, 8]
    assert len(list(tmp_path.glob("second/*"))) == 1


def test_numba_runs_the_code_where_it_cannot_run_alone(tmp_path, monkeypatch, anew):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(machine_code, "_C_LIBRARY", ("no_such_function",))
    assert corners() == [0, 3, 8]
    assert not list(tmp_path.iterdir())


def test_an_array_with_gaps_is_refused():
    with pytest.raises(ValueError, match="contiguous"):
        machine_code.bound("choose_knots", np.arange(9.0)[::2])
