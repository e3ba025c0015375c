"""A snow pack with no snow changes no runoff, whatever the engine's memory held before."""

import ctypes
import sys

import pytest
from support.models import options, write
from swmm.toolkit import solver

import swmmext

YARDS = "".join(
    f"[SUBCATCHMENTS]\nS{k} G OUT 1 60 100 1 0 PACK\n[SUBAREAS]\nS{k} 0.01 0.1 1 2 25 OUTLET\n"
    for k in range(20)
)
RAIN = "[RAINGAGES]\nG INTENSITY 0:30 1 TIMESERIES r\n[TIMESERIES]\nr 0:00 20\n[OUTFALLS]\nOUT 0 FREE\n"
SURFACES = "[SNOWPACKS]\nsnow IMPERVIOUS 0.01 0.01 0 0.1 0 0 0\nsnow PERVIOUS 0.01 0.01 0 0.1 0 0 0\n"


def leave_nan_in_freed_memory():
    c = ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None)
    c.malloc.restype, c.free.argtypes = ctypes.c_void_p, [ctypes.c_void_p]
    blocks = [ctypes.memset(c.malloc(224), 0xFF, 224) for _ in range(2000)]  # the size of a snow pack
    for block in blocks:
        c.free(block)


@pytest.mark.parametrize("share", [None, 0, 1])
def test_no_runoff_is_lost(tmp_path, monkeypatch, share):
    plain = write(tmp_path / "plain.inp", options() + RAIN + YARDS.replace("PACK", ""))
    plowable = "" if share is None else f"snow PLOWABLE 0.01 0.01 0 0.1 0 0 {share}\n"
    snowy = write(
        tmp_path / "snowy.inp", options() + RAIN + YARDS.replace("PACK", "snow") + SURFACES + plowable
    )
    expected, opened = swmmext.run(plain).summary["outflow_volume"]["extended"], solver.swmm_open
    monkeypatch.setattr(solver, "swmm_open", lambda *given: (leave_nan_in_freed_memory(), opened(*given))[1])
    assert expected > 1000
    assert swmmext.run(snowy).summary["outflow_volume"]["extended"] == pytest.approx(expected, rel=1e-9)
