"""Collects faults in the input so that one run reports all of them."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from swmmext.errors import InputError

MAX_LISTED = 100


class Problems:
    """Faults found so far. Past MAX_LISTED they are only counted."""

    def __init__(self) -> None:
        self.listed: list[InputError] = []
        self.count = 0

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
        if self.count == 1:
            raise self.listed[0]
        if self.count:
            lines = ["- " + str(error).replace("\n", "\n  ") for error in self.listed]
            if self.count > len(lines):
                lines.append(f"- and {self.count - len(lines)} more")
            raise InputError(f"{self.count} problems:\n" + "\n".join(lines))

    def _keep(self, error: InputError) -> None:
        self.count += 1
        if len(self.listed) < MAX_LISTED:
            self.listed.append(error)
