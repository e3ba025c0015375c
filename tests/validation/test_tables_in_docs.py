"""The generated tables of the checks are current. `python tools/update_docs.py` writes them again."""

import pytest
from manual import BLOCK, DOCS
from manual.checks import check_table
from support.laws import checks_of, failures

from swmmext.validation.suite import PARTS


@pytest.mark.parametrize("part", PARTS)
def test_the_tables_of_checks(part):
    checks = checks_of(part)
    assert checks and failures(checks) == []
    blocks = {
        words.strip(): body for _, words, body in BLOCK.findall((DOCS / "validation.md").read_text("utf-8"))
    }
    written, fresh = (
        [line.strip("| ").split(" | ") for line in text.strip().splitlines()]
        for text in (blocks[part], check_table(checks))
    )
    assert written[0] == fresh[0]
    for old, new in zip(written[2:], fresh[2:], strict=True):
        assert old[:2] == new[:2]
        # Machines differ in the last digits, which must not make the page stale.
        assert percent(old[2]) == pytest.approx(percent(new[2]), rel=0.1, abs=0.02), old


def percent(cell):
    return float(cell.removesuffix("%"))
