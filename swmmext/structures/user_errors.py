"""Telling a user what went wrong inside a structure of their own."""

import traceback
from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent.parent


def describe(error: Exception) -> str:
    """The error, and the last line outside swmmext that it passed through."""
    frames = traceback.extract_tb(error.__traceback__)
    own = [
        f for f in frames if not Path(f.filename).is_relative_to(_PACKAGE) and "contextlib" not in f.filename
    ]
    where = f" ({Path(own[-1].filename).name}, line {own[-1].lineno})" if own else ""
    return f"{type(error).__name__}: {error}{where}"
