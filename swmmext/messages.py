"""The one way for a warning or a notice to reach the user.

A warning says that a result exists but may be wrong. `warn` gives it to a script as a SwmmextWarning, which
the command line prints, and records it for the summary and the report of the running job. A notice says
what was done for the user. It is only recorded, and the command line prints it from the summary.
"""

import inspect
import re
import traceback
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field

from swmmext.errors import SwmmextWarning

_MOST_KINDS = 20


@dataclass
class Messages:
    """What has been said during one job: each text once, in order."""

    warnings: list[str] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)
    silent: bool = False  # the warnings are only recorded, for a caller that passes them on


@dataclass
class MessageCounts:
    """Messages of many runs. Those that differ only in numbers count as one, in any order of arrival."""

    kinds: dict[str, tuple[int, str, int]] = field(default_factory=dict)  # first run, its text, count

    def add(self, index: int, messages: Iterable[str]) -> None:
        for kind, text in {re.sub(r"-?\d[\d.,]*", "#", text)[:60]: text for text in messages}.items():
            first, example, count = self.kinds.get(kind, (index, text, 0))
            self.kinds[kind] = *min((first, example), (index, text)), count + 1

    def lines(self) -> list[tuple[int, str]]:
        """How many runs, and the first one's words."""
        return [(count, text) for _, text, count in sorted(self.kinds.values())[:_MOST_KINDS]]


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
    return next(
        (level for level, name in modules if not name.startswith(("swmmext.", "pyswmm.", "contextlib"))), 1
    )
