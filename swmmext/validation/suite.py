"""The parts of the cross-validation, and running them."""

import importlib
import warnings
from collections.abc import Iterable

from swmmext.errors import SwmmextError, SwmmextWarning
from swmmext.validation.check import Check

PARTS = ("papers", "closed-forms", "native", "structures")


def run_part(part: str) -> tuple[list[Check], SwmmextError | None]:
    """The part's checks, and the error that cut them short, if one did."""
    module = importlib.import_module(f"swmmext.validation.{part.replace('-', '_')}")
    checks = []
    with warnings.catch_warnings():
        # The cases ask for the portable coupling on purpose; each would repeat its warning.
        warnings.simplefilter("ignore", SwmmextWarning)
        try:
            for check in module.checks():
                checks.append(check)
        except SwmmextError as error:
            return checks, error
    return checks, None


def by_group(checks: Iterable[Check]) -> dict[str, list[Check]]:
    groups: dict[str, list[Check]] = {}
    for check in checks:
        groups.setdefault(check.group, []).append(check)
    return groups
