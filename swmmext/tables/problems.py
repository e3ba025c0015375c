"""Collects faults in the input so that one run reports all of them, and a wrong column once."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from swmmext.errors import InputError, some

MAX_LISTED = 100
_FEW = 3  # faults of one kind that are listed one by one, if each has its own fix
_MOST_ROWS = 8
_CELL = re.compile(r"(.*\D)(\d+)(\]?, column .*)", re.DOTALL)
_PARTICULARS = re.compile(r"'[^']*'|\"[^\"]*\"|[-+]?\d[\d.,]*(?:e[-+]?\d+)?")


@dataclass
class _Kind:
    """The faults of one kind in one column."""

    first: list[InputError] = field(default_factory=list)
    rows: list[str] = field(default_factory=list)
    count: int = 0

    def errors(self) -> list[InputError]:
        first = self.first[0]
        same_fix = first.fix and all(error.fix == first.fix for error in self.first)
        if self.count == 1 or (self.count <= _FEW and not same_fix):
            return self.first
        rows = some(self.rows, _MOST_ROWS) + (", ..." if self.count > len(self.rows) else "")
        cause = f"{first.cause.rstrip('.')}. {self.count} rows of this column have this fault ({rows})"
        return [InputError(cause, first.place, first.fix)]


class Problems:
    """Faults found so far. Past MAX_LISTED kinds they are only counted."""

    def __init__(self) -> None:
        self._kinds: dict[object, _Kind] = {}
        self.count = 0

    @property
    def listed(self) -> list[InputError]:
        return [error for kind in self._kinds.values() for error in kind.errors()]

    def add(self, cause: str, place: str | None = None, fix: str | None = None) -> None:
        self._keep(InputError(cause, place=place, fix=fix))

    @contextmanager
    def collecting(self) -> Iterator[None]:
        """Keep an InputError raised in the block, and carry on after the block."""
        try:
            yield
        except InputError as error:
            self._keep(error)

    def raise_any(self) -> None:
        listed = self.listed
        more = self.count - sum(kind.count for kind in self._kinds.values())
        if len(listed) == 1:
            raise listed[0]
        if listed:
            lines = ["- " + str(error).replace("\n", "\n  ") for error in listed]
            lines += [f"- and {more} more"] if more else []
            raise InputError(f"{len(listed) + more} problems:\n" + "\n".join(lines))

    def _keep(self, error: InputError) -> None:
        self.count += 1
        cell = _CELL.fullmatch(error.place or "")
        # A cause may start with the name of its row.
        words = cell and _PARTICULARS.sub("", re.sub(r"^.*? has no ", "", error.cause))
        key = (cell[1], cell[3], words) if cell else self.count
        if key in self._kinds or len(self._kinds) < MAX_LISTED:
            kind = self._kinds.setdefault(key, _Kind())
            kind.count += 1
            kind.first += [error] if kind.count <= _FEW else []
            kind.rows += [cell[2]] if cell and kind.count <= _MOST_ROWS else []
