import re
from pathlib import Path

import pytest
from support.descriptions import built, lines
from swmmext.converters.description.columns import TABLES
from swmmext.converters.description.reader import OWN_KEYS

from swmmext.inp.clock import read_series
from swmmext.study import load

TESTS = Path(__file__).parents[1]


@pytest.mark.parametrize("name", ["description.yaml", "workbook.xlsx"])
def test_version_1_still_builds(tmp_path, name):
    inp, doubts = built(TESTS / "formats" / "description-1" / name, tmp_path)
    assert doubts == []
    assert lines(inp, "CONDUITS") == ["P1 007 Out 100 0.013 0 0 0"]
    assert lines(inp, "SUBCATCHMENTS") == ["S r 007 0.1 50 31.623 0.5 0"]
    assert lines(inp, "DWF") + lines(inp, "EVAPORATION") == ["007 FLOW 20", "CONSTANT 2"]
    assert read_series(inp, "r") == [(0, 36), (600, 0)]
    assert load(tmp_path / "study.yaml").friction[0].law.roughness == 0.0015


def test_the_manual_names_every_key_and_column():
    page = (TESTS.parent / "docs" / "reference" / "descriptions.md").read_text(encoding="utf-8")
    named = set(re.findall(r"`(\w+)`", page))
    assert {*OWN_KEYS, *(spec.name for specs in TABLES.values() for spec in specs)} - named == set()
