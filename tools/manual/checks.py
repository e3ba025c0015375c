"""One row for each group of the checks of `swmmext validate`, which this runs."""

from collections.abc import Iterable

from swmmext.validation.check import Check
from swmmext.validation.suite import by_group, run_part

from .markdown import table

HEADER = ("Group", "Checks passed", "Largest difference")


def check_table(checks: Iterable[Check]) -> str:
    return table(HEADER, [_row(group, members) for group, members in by_group(checks).items()])


def _row(group: str, members: list[Check]) -> tuple[str, str, str]:
    """A check that expects zero has no relative difference, so it is only counted."""
    relative = max(abs(check.obtained / check.expected - 1) for check in members if check.expected)
    passed = f"{sum(check.passed for check in members)} of {len(members)}"
    return group, passed, f"{relative:.3%}"


def checks(part: str) -> str:
    done, fault = run_part(part)
    if fault:
        raise fault
    return check_table(done)


BLOCKS = {"checks": checks}
