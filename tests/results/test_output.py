import os
import shutil
import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
from support.models import long_pipe, run_native, tree_network
from swmm_api import SwmmOutput

from swmmext import InputError
from swmmext.results import Output
from swmmext.results import output as output_module

CATCHMENT = """
[RAINGAGES]
G INTENSITY 0:10 1 TIMESERIES rain
[SUBCATCHMENTS]
S1 G N3 2 60 100 1 0
S2 G N4 1 30 80 1 0
[SUBAREAS]
S1 0.012 0.1 1 3 25 OUTLET
S2 0.012 0.1 1 3 25 OUTLET
[INFILTRATION]
S1 30 5 4 7 0
S2 30 5 4 7 0
[POLLUTANTS]
Lead UG/L 12 0 0 0
[TIMESERIES]
rain 0:00 20
rain 0:10 50
rain 0:20 0
[REPORT]
SUBCATCHMENTS ALL
"""


@pytest.fixture(scope="module")
def out_path(tmp_path_factory):
    model = tree_network(tmp_path_factory.mktemp("out") / "m.inp", 8, units="LPS", extra=CATCHMENT)
    return run_native(model)[0]


@pytest.mark.parametrize("kind", ["node", "link", "subcatchment", "system"])
@pytest.mark.parametrize("seek_bytes", [0, 1 << 30])
def test_every_series_equals_swmm_api(out_path, kind, seek_bytes, monkeypatch):
    monkeypatch.setattr(output_module, "BLOCK_BYTES", 5000)
    monkeypatch.setattr(output_module, "_SEEK_BYTES", seek_bytes)
    out = Output(out_path)
    with SwmmOutput(str(out_path)) as theirs:
        table, variables = theirs.to_frame(), theirs.variables[kind]
    assert (out.times == table.index.to_numpy()).all()
    for mine, other in zip(out.variables(kind), variables, strict=True):
        expected = table[kind].xs(other, axis=1, level=1)
        np.testing.assert_array_equal(out.array(kind, mine), expected.to_numpy())
        assert kind == "system" or out.names(kind) == list(expected.columns)


def test_variables_mean_what_they_are_called(out_path):
    out = Output(out_path)
    inverts = out.geometry("node")["invert"]
    np.testing.assert_allclose(out.nodes("head") - out.nodes("depth"), [inverts] * out.periods, atol=1e-4)
    np.testing.assert_allclose(out.nodes("inflow")["N0"], out.links("flow")["P1"], rtol=1e-5)
    np.testing.assert_allclose(out.system("runoff"), out.subcatchments("runoff").sum(axis=1), rtol=1e-5)
    assert out.system("rainfall").max() == pytest.approx(50)
    assert out.system("direct_inflow").max() == pytest.approx(8 * 20)
    assert out.subcatchments("lead").max().max() == pytest.approx(12, rel=0.01)
    assert out.subcatchments("lead").attrs["unit"] == "ug/L"


@pytest.mark.parametrize(("units", "label", "flow"), [("CFS", "ft3/s", 4.2378), ("MLD", "ML/d", 10.368)])
def test_values_are_in_the_models_units(tmp_path, units, label, flow):
    flows = Output(run_native(long_pipe(tmp_path / "m.inp", units=units, reaches=2))[0]).links("flow", "c1")
    assert (list(flows.columns), flows.attrs["unit"]) == (["C1"], label)
    assert flows.iloc[-1, 0] == pytest.approx(flow, rel=1e-3)


def test_times_when_reporting_starts_late(tmp_path):
    late = {"REPORT_START_DATE": "01/01/2024", "REPORT_START_TIME": "00:25:00"}
    out = Output(run_native(long_pipe(tmp_path / "m.inp", reaches=2, report=600, **late))[0])
    assert [str(time)[11:] for time in out.times] == ["00:30:00", "00:40:00", "00:50:00", "01:00:00"]


def test_names_that_are_not_utf8(tmp_path):
    model = long_pipe(tmp_path / "m.inp", reaches=2)
    model.write_bytes(model.read_bytes().replace(b"J1", "Колодец".encode("cp1251")))
    path = run_native(model)[0]
    assert Output(path).names("node") == ["J0", "Колодец", "OUT"]
    renamed = Output(path, node_names=["a", "b", "c"])
    np.testing.assert_array_equal(renamed.array("node", "depth", "b"), Output(path).nodes("depth", "колодец"))
    with pytest.raises(InputError, match="holds 3 nodes, but 1 names"):
        Output(path, node_names=["a"])


def test_unknown_names_get_a_suggestion(out_path):
    with pytest.raises(InputError, match="Did you mean 'depth'"):
        Output(out_path).nodes("dept")
    with pytest.raises(InputError, match=r"no link 'P11'.*'P1'"):
        Output(out_path).links("flow", ["P2", "P11"])


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda data: b"", "does not begin as one"),
        (lambda data: b"[TITLE]\n" * 50, "does not begin as one"),
        (lambda data: data[:30], "cut short"),
        (lambda data: data[: len(data) // 2], "cut short"),
        (lambda data: data[:2000] + data[2400:], "size does not match"),
        (lambda data: data[:16] + b"\xff\xff\xff\x7f" + data[20:], "header is damaged"),
        (lambda data: data[:-8] + b"\x6b\0\0\0" + data[-4:], "SWMM error 107"),
    ],
)
def test_a_damaged_file_is_refused(out_path, tmp_path, damage, cause):
    (tmp_path / "bad.out").write_bytes(damage(out_path.read_bytes()))
    with pytest.raises(InputError, match=cause):
        Output(tmp_path / "bad.out")


def test_any_damaged_header_byte_is_read_or_refused(out_path, tmp_path):
    data, rng, refused = out_path.read_bytes(), np.random.default_rng(1), 0
    for position in rng.integers(-24, 900, 300):
        damaged = bytearray(data)
        damaged[position] = rng.integers(256)
        (tmp_path / "bad.out").write_bytes(damaged)
        try:
            assert Output(tmp_path / "bad.out").nodes("depth").shape == (60, 9)
        except InputError:
            refused += 1
    assert refused > 20


def test_a_replaced_or_missing_file_is_refused(out_path, tmp_path):
    path = shutil.copy(out_path, tmp_path / "run.out")
    out = Output(path)
    os.utime(path, ns=(1, 1))
    with pytest.raises(InputError, match="replaced"):
        out.nodes("depth")
    path.unlink()
    with pytest.raises(InputError, match="cannot read"):
        out.nodes("depth")


def test_no_file_stays_open(out_path):
    psutil = pytest.importorskip("psutil")
    out = Output(out_path)
    unfinished = out.blocks("node", "depth", [0, 1], rows=2)
    assert next(unfinished).shape == (2, 2)
    assert str(out_path) not in [file.path for file in psutil.Process().open_files()]


def test_memory_does_not_grow_with_the_run(tmp_path, monkeypatch):
    monkeypatch.setattr(output_module, "BLOCK_BYTES", 50_000)
    peaks = []
    for hours in (1, 10):
        path = run_native(long_pipe(tmp_path / f"{hours}.inp", hours=hours, report=5))[0]
        tracemalloc.start()
        assert sum(len(block) for block in Output(path).blocks("link", "flow", range(10))) == hours * 720
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.2 * peaks[0] < path.stat().st_size / 10


def test_arrays_need_no_pandas(out_path):
    script = (
        "import sys; from swmmext.results import Output; Output(sys.argv[1]).array('node', 'depth');"
        "print(*{'pandas', 'scipy', 'plotly', 'jinja2'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script, out_path], text=True).strip() == ""
