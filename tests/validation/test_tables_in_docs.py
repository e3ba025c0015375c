"""The generated tables of the checks are current. `python tools/update_docs.py` writes them again."""

import pytest
from manual import BLOCK, DOCS
from manual.checks import check_tables
from support.laws import checks_of, failures

from swmmext.validation.suite import PARTS, by_group


@pytest.mark.parametrize("part", PARTS)
def test_the_tables_of_checks(part):
    checks = checks_of(part)
    assert checks and failures(checks) == []
    in_order = (check for members in by_group(checks).values() for check in members)
    blocks = {
        words.strip(): body for _, words, body in BLOCK.findall((DOCS / "validation.md").read_text("utf-8"))
    }
    pages = (blocks[part].strip(), check_tables(checks))
    for written, fresh in zip(*(page.splitlines() for page in pages), strict=True):
        if not fresh.endswith("| ok |"):
            assert written == fresh
            continue
        check, old, new = next(in_order), written.rsplit("|", 5), fresh.rsplit("|", 5)
        assert [old[0], *old[3:]] == [new[0], *new[3:]]
        # Machines differ in the last digits, which must not make the page stale.
        for shown, value in zip(old[1:3], (check.expected, check.obtained), strict=True):
            assert float(shown) == pytest.approx(value, rel=2e-5, abs=check.allowed / 10), written
