"""The one way for a warning or a notice to reach the user.

A warning says that a result exists but may be wrong. `warn` gives it to a script as a SwmmextWarning, which
the command line prints, and records it for the summary and the report of the running job. A notice says
what was done for the user. It is only recorded, and the command line prints it from the summary.
"""

import inspect
import traceback
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field

from swmmext.errors import SwmmextWarning


@dataclass
class Messages:
    """What has been said during one job: each text once, in order."""

    warnings: list[str] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)
    silent: bool = False  # the warnings are only recorded, for a caller that passes them on


_current: ContextVar[Messages | None] = ContextVar("messages", default=None)


@contextmanager
def collecting(messages: Messages | None = None) -> Iterator[Messages]:
    """Record the messages of a block or, as a decorator, of each call of a function."""
    messages = messages or Messages(silent=recorded().silent)
    token = _current.set(messages)
    try:
        yield messages
    finally:
        _current.reset(token)


def recorded() -> Messages:
    """The messages of the running job. Outside a job, nothing is recorded."""
    return _current.get() or Messages()


def warn(*texts: str) -> None:
    messages = recorded()
    for text in texts:
        if text not in messages.warnings:
            messages.warnings.append(text)
            if not messages.silent:
                warnings.warn(text, SwmmextWarning, stacklevel=_users_level())


def notify(*texts: str) -> None:
    notices = recorded().notices
    notices += [text for text in dict.fromkeys(texts) if text not in notices]


def _users_level() -> int:
    """The `stacklevel` of the user's own line."""
    frames = enumerate(traceback.walk_stack(inspect.currentframe()))
    modules = ((level, str(frame.f_globals.get("__name__"))) for level, (frame, _) in frames)
    return next((level for level, name in modules if not name.startswith(("swmmext.", "contextlib"))), 1)
