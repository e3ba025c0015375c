"""Bad input ends with status 2, its place and cause, and nothing left behind."""

import subprocess
import sys

import pytest
from support.cli import invoke
from support.models import long_pipe
from support.runs import snapshot

RAIN = '[RAINGAGES]\nG INTENSITY 0:10 1 FILE "rain.dat" S1 MM\n[SUBCATCHMENTS]\nS G J0 2 80 100 1 0\n[REPORT]'
CHANGES = {
    "parser": ("J1 0.8 20.0", "J1 0.8 20.0 x", "SWMM error 211"),
    "unknown section": ("[INFLOWS]", "[INFLUX]", "SWMM error 205"),
    "nan": ("J1 0.8 20.0", "J1 0.8 20.0 NaN", "not a finite number"),
    "overflow": ("FLOW 1 1 0.12", "FLOW 1 1 1e999", "not a finite number"),
    "decimal comma": ("C1 CIRCULAR 0.5", "C1 CIRCULAR 0,5", "decimal point"),
    "negative size": ("C1 CIRCULAR 0.5", "C1 CIRCULAR -0.5", "above zero"),
    "negative length": ("J1 J2 100.0", "J1 J2 -100", "above zero"),
    "impossible shape": ("C1 CIRCULAR 0.5 0", "C1 RECT_CLOSED 0.5 0", "SWMM error 211"),
    "deposit above the crown": ("C1 CIRCULAR 0.5 0", "C1 FILLED_CIRCULAR 0.5 0.6", "SWMM error 211"),
    "undefined node": ("C1 J1 J2", "C1 J1 J9", "undefined node 'J9'"),
    "twice": ("J1 0.8", "j0 0.8", "already used"),
    "space in a name": ("J1 0.8", '"J 1" 0.8', "even in quotes"),
    "validation": ("J1 0.8 20.0", "J1 0.8 20.0 30", "SWMM error 138"),
    "units": ("FLOW_UNITS CMS", "FLOW_UNITS M3S", "unknown flow units"),
}


@pytest.fixture
def model(tmp_path):
    return long_pipe(tmp_path / "m.inp", reaches=3, hours=0.1)


@pytest.fixture
def refused(tmp_path, scratch):
    def check(*arguments):
        before = snapshot(tmp_path)
        done = invoke(*arguments, "-o", tmp_path / "out")
        assert done.status == 2, done
        assert "Traceback" not in done.stderr
        assert snapshot(tmp_path) == before
        assert snapshot(scratch) == {}
        return done.stderr

    return check


@pytest.mark.parametrize(("old", "new", "cause"), CHANGES.values(), ids=CHANGES)
def test_a_fault_in_the_model_is_told_with_its_line(model, refused, old, new, cause):
    text = "\ufeff[TITLE]\r\n;; сеть\r\n" + model.read_text(encoding="utf-8")
    line = text[: text.index(old)].count("\n") + 1
    model.write_bytes(text.replace(old, new).encode("utf-8"))
    message = refused("run", model, "--friction", "colebrook")
    assert f"m.inp, line {line}:" in message
    assert cause in message


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (None, "no such file"),
        (b"", "empty"),
        (b"PK\x03\x04\0\0\xff\xfe\x01\x02" * 9, "binary"),
        (b"name,invert\nJ1,5\n", "not a SWMM input file"),
        (b"[OPTIONS]\nFLOW_UNITS CMS\nEND_TIME 1:00\n", "nothing to simulate"),
    ],
)
def test_wrong_kinds_of_file(tmp_path, refused, content, cause):
    if content is not None:
        (tmp_path / "x.inp").write_bytes(content)
    assert cause in refused("compare", tmp_path / "x.inp")


@pytest.mark.parametrize(
    ("cut", "cause"), [("C2 J2 OUT 1", "cut off"), ("[XSECTIONS]", "cut off"), ("[INFLOWS]", "no water")]
)
def test_a_truncated_file(model, refused, cut, cause):
    text = model.read_text(encoding="utf-8")
    model.write_text(text[: text.index(cut) + len(cut)], encoding="utf-8")
    assert cause in refused("compare", model, "--friction", "power-law")


def test_a_rain_file_that_is_missing_or_unreadable(model, refused):
    model.write_text(model.read_text(encoding="utf-8").replace("[REPORT]", RAIN), encoding="utf-8")
    line = model.read_text(encoding="utf-8").splitlines().index("[RAINGAGES]") + 2
    assert f"line {line}: the rain file 'rain.dat' was not found" in refused("compare", model)
    model.with_name("rain.dat").write_bytes(b"this is no rain\n")
    message = refused("compare", model)
    assert f"line {line}" in message
    assert "rain.dat" in message
    assert "side-" not in message


@pytest.mark.parametrize(
    ("option", "value", "cause"),
    [
        ("--friction", "powerlow", "Did you mean 'power-law'"),
        ("--friction", "manning:m=1", "unknown key 'm'"),
        ("--friction", "manning:n=-1", "greater than"),
        ("--set", "nonsense", "PATH=VALUE"),
        ("--encoding", "klingon", "unknown encoding"),
        ("--profile", "J99", "J99"),
    ],
)
def test_wrong_options(model, refused, option, value, cause):
    assert cause in refused("compare", model, option, value)


CAPPED = """
import resource, sys
resource.setrlimit(resource.RLIMIT_DATA, (400 << 20, 400 << 20))
resource.setrlimit(resource.RLIMIT_CPU, (15, 15))
from swmmext.cli.app import run_command
print([run_command(["run", name]) for name in sys.argv[1:]])
"""


@pytest.mark.skipif(sys.platform != "linux", reason="caps resources as Linux does")
def test_input_past_a_limit_is_refused_under_a_cap_on_memory_and_time(tmp_path):
    for name in ("huge.inp", "huge.yaml"):
        with (tmp_path / name).open("wb") as stream:
            stream.truncate(5 << 30)
    (tmp_path / "deep.yaml").write_bytes(b"model: " + b"[" * 3_000_000)
    aliases = "a0: &a0 [x]\n" + "".join(f"a{i + 1}: &a{i + 1} [{f'*a{i},' * 10}]\n" for i in range(30))
    (tmp_path / "aliases.yaml").write_bytes(aliases.encode())
    names = sorted(path.name for path in tmp_path.iterdir())
    done = subprocess.run(
        [sys.executable, "-c", CAPPED, *names], cwd=tmp_path, capture_output=True, text=True, check=True
    )
    assert done.stdout.strip() == "[2, 2, 2, 2]"
    assert done.stderr.count("the limit of") == 4
