"""`swmmext validate`: the cross-validation, on this machine."""

from enum import StrEnum
from typing import Annotated

import typer

from swmmext.cli.console import print_table, say
from swmmext.errors import SimulationError, some


class Part(StrEnum):
    papers = "papers"
    closed_forms = "closed-forms"
    native = "native"
    structures = "structures"


def register(app: typer.Typer) -> None:
    app.command("validate")(validate)


def validate(
    only: Annotated[
        list[Part] | None,
        typer.Option(case_sensitive=False, help="Run only this part of the checks. Can be repeated."),
    ] = None,
) -> None:
    """Check that this installation gives the right numbers.

    It is compared with published results, analytical solutions and native SWMM.
    """
    from swmmext.validation.check import HEADER
    from swmmext.validation.suite import by_group, run_part

    checks, stopped = [], []
    for part in dict.fromkeys(only or Part):
        found, fault = run_part(part.value)
        for group, members in by_group(found).items():
            print_table(HEADER, [check.cells() for check in members], group, left=2)
            say()
        checks += found
        stopped += [f"the part '{part.value}' stopped: {fault}"] if fault else []
    failed = [f"{check.name} ({check.group})" for check in checks if not check.passed]
    say(f"{len(checks) - len(failed)} of {len(checks)} checks passed.", "bold")
    if failed or stopped:
        causes = [f"{len(failed)} failed: {some(failed)}", *stopped] if failed else stopped
        fix = "Do not rely on this installation. Install it again. If checks still fail, report this output."
        raise SimulationError("\n".join(causes), fix=fix)
