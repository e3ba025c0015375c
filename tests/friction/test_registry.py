"""Naming a law, and laws from other packages."""

import contextlib
import subprocess
import sys

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from swmmext import InputError
from swmmext.friction import LAWS, Law, law, parse


@pytest.mark.parametrize(
    "spec",
    [
        "colebrook:roughness=1.5mm,temperature=10",
        " Colebrook : Roughness = 1.5 mm , temperature=10 ,",
        "colebrook:roughness=1,5mm,temperature=10 °C",
        "colebrook:temperature=10;roughness=1.5e-3",
    ],
)
def test_spellings_of_one_law(spec):
    assert parse(spec) == law("colebrook", roughness=0.0015, temperature=10)


def test_a_material_in_any_case():
    assert parse("Shevelev:material=New_Steel") == law("shevelev", material="new steel")
    assert law("shevelev", material="new steel").material == "new-steel"


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("", "law's name"),
        ("roughness=1mm", "law's name"),
        ("colebrok", "Did you mean 'colebrook'"),
        ("colebrook:roughnes=1mm", "Did you mean 'roughness'"),
        ("colebrook:1mm", "key=value"),
        ("colebrook:roughness=", "key=value"),
        ("colebrook:roughness=1mm,roughness=2mm", "twice"),
        ("colebrook:roughness=1.5", "no unit is SI"),
        ("colebrook:roughness=1 L/s", "not a unit of length"),
        ("colebrook:roughness=nan", "not a number"),
        ("colebrook:roughness=\udc80", "not a number"),
        ("colebrook:temperature=50F", "not a number"),
        ("colebrook:roughness=-1mm", "greater than"),
        ("colebrook:viscosity=1e-6,temperature=20", "only one"),
        ("fedorov:material=ceramic,roughness=2mm", "either the material or"),
        ("fedorov:material=ceramic,a2=80", "either the material or"),
        ("shevelev:material=steel", "new-steel"),
        ("rough-pipe:roughness=0", "greater than"),
        ("silted:deposit=0.1,deposit_ratio=0.1", "only one"),
        ("silted:shortcut=true,n_deposit=0.03", "shortcut fixes n"),
        ("power-law:beta=2.4,m=4", "above 2 beta"),
        ("manning:" + "n" * 3000, "2000 characters"),
    ],
)
def test_a_bad_spec_says_why(spec, message):
    with pytest.raises(InputError, match=message):
        parse(spec)


PIECES = [*":,=;. -e019", "mm", "%", "null", "n", "roughness", "material", "fill", "1e999", "name", "\0"]


@given(st.sampled_from(LAWS.names()), st.lists(st.sampled_from(PIECES) | st.text(max_size=2), max_size=8))
@example("manning", ["name", "=", "1"])
def test_any_text_gives_a_law_or_an_input_error(name, pieces):
    with contextlib.suppress(InputError):
        assert isinstance(parse(f"{name}:{''.join(pieces)}"), Law)


class Unnamed(Law):
    def friction_slope(self, wetted, velocity):
        return velocity


class Shouting(Unnamed):
    name = "My_Law"


class Twin(Unnamed):
    name = "manning"


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        (len, "Subclass"),
        (Law, "Subclass"),
        (Unnamed, "usable name"),
        (Shouting, "usable name"),
        (Twin, "already"),
    ],
)
def test_what_cannot_be_registered(entry, message):
    with pytest.raises(InputError, match=message):
        LAWS.register(entry)


PLUG_IN = '''
from swmmext.friction import Law, quantity

class Strickler(Law):
    """Manning's law with k = 1/n."""
    name = "strickler"
    k: float = quantity(80.0, description="Strickler's coefficient", ge=10, le=150)

    def friction_slope(self, wetted, velocity):
        return (velocity / self.k) ** 2 / wetted.radius ** (4 / 3)
'''


def test_another_package_registers_a_law_by_entry_point(tmp_path):
    (tmp_path / "more_laws.py").write_text(PLUG_IN, encoding="utf-8")
    record = tmp_path / "more_laws-1.dist-info"
    record.mkdir()
    (record / "METADATA").write_text("Metadata-Version: 2.1\nName: more-laws\nVersion: 1\n", encoding="utf-8")
    entries = "[swmmext.laws]\nstrickler = more_laws:Strickler\nbroken = more_laws:Missing\n"
    (record / "entry_points.txt").write_text(entries, encoding="utf-8")
    command = [
        sys.executable,
        "-m",
        "swmmext",
        "laws",
        "strickler:k=50",
        "--diameter",
        "1",
        "--slope",
        "0.01",
    ]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, encoding="utf-8", errors="replace")
    assert done.returncode == 0, done.stderr
    assert "strickler:k=50" in done.stdout and "0.02000" in done.stdout
    assert "'broken' could not be loaded" in done.stderr
