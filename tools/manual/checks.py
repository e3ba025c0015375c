"""The results of `swmmext validate`, which this runs."""

from collections.abc import Iterable

from swmmext.validation.check import HEADER, Check
from swmmext.validation.suite import by_group, run_part

from .markdown import table


def check_tables(checks: Iterable[Check]) -> str:
    return "\n".join(
        f"### {group}\n\n{table(HEADER, [check.cells() for check in members])}"
        for group, members in by_group(checks).items()
    )


def checks(part: str) -> str:
    done, fault = run_part(part)
    if fault:
        raise fault
    return check_tables(done)


BLOCKS = {"checks": checks}
