"""The errors and the warning that users see."""

import difflib
import importlib
from collections.abc import Iterable, Sequence
from types import ModuleType


class SwmmextError(Exception):
    """The base class of swmmext's errors. Its message gives the place, the cause and the fix.

    The three arguments are also attributes.

    Args:
        cause: What is wrong.
        place: Where it is wrong, such as a file and a line. None if there is no such place.
        fix: What the user can do about it, or None.
    """

    exit_status = 1

    def __init__(self, cause: str, place: object = None, fix: str | None = None) -> None:
        self.cause = cause
        self.place = str(place) if place else None
        self.fix = fix or None
        # All three go to the base class so that the error survives pickling between processes.
        super().__init__(self.cause, self.place, self.fix)

    def __str__(self) -> str:
        text = f"{self.place}: {self.cause}" if self.place else self.cause
        if not self.fix:
            return text
        if "\n" in text:
            return f"{text}\n{self.fix}"
        return f"{text} {self.fix}" if text.endswith((".", "?")) else f"{text}. {self.fix}"


class InputError(SwmmextError, ValueError):
    """A file, an option or an argument cannot be used. It is also a `ValueError`.

    It has the `cause`, `place` and `fix` of a `SwmmextError`.
    """

    exit_status = 2


class SimulationError(SwmmextError, RuntimeError):
    """The input was accepted, but the simulation failed. It is also a `RuntimeError`.

    It has the `cause`, `place` and `fix` of a `SwmmextError`.
    """


class SwmmextWarning(UserWarning):
    """A warning that a result may be wrong."""


def suggest(word: object, choices: Iterable[str]) -> str:
    """A fix for a misspelt name: the nearest choice, or else the choices."""
    by_lower = {choice.lower(): choice for choice in choices}
    close = difflib.get_close_matches(str(word).lower(), by_lower, n=1, cutoff=0.6)
    if close:
        return f"Did you mean '{by_lower[close[0]]}'?"
    return f"Choose from: {some(list(by_lower.values()), 30)}." if by_lower else ""


def some(names: Sequence[str], most: int = 5) -> str:
    """The first few names, and how many more there are."""
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def require(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise InputError(
            f"this needs the '{extra}' extra, and {module} is not installed",
            fix=f"Install swmmext again with [{extra}] after the name of its wheel file or source folder, "
            f'such as: pip install ".[{extra}]"',
        ) from error
