"""The generated tables of the manual are current. `python tools/update_tables.py` rewrites them."""

import runpy
from pathlib import Path
from types import SimpleNamespace

import pytest
from support.laws import checks_of, failures

from swmmext.validation.suite import PARTS, by_group

TOOL = SimpleNamespace(**runpy.run_path(str(Path(__file__).parents[2] / "tools" / "update_tables.py")))


def blocks_of(page):
    return dict(TOOL.BLOCK.findall((TOOL.DOCS / page).read_text(encoding="utf-8")))


def test_the_tables_of_laws_and_variables():
    assert blocks_of("laws.md") == TOOL.law_blocks()
    assert blocks_of("results.md") == TOOL.variable_blocks()


@pytest.mark.parametrize("part", PARTS)
def test_the_tables_of_checks(part):
    checks = checks_of(part)
    assert checks and failures(checks) == []
    in_order = (check for members in by_group(checks).values() for check in members)
    pages = (blocks_of("validation.md")[part], TOOL.check_tables(checks))
    for written, fresh in zip(*(page.splitlines() for page in pages), strict=True):
        if not fresh.endswith("| ok |"):
            assert written == fresh
            continue
        check, old, new = next(in_order), written.rsplit("|", 5), fresh.rsplit("|", 5)
        assert [old[0], *old[3:]] == [new[0], *new[3:]]
        # Machines differ in the last digits, which must not make the page stale.
        for shown, value in zip(old[1:3], (check.expected, check.obtained), strict=True):
            assert float(shown) == pytest.approx(value, rel=2e-5, abs=check.allowed / 10), written
