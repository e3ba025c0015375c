"""Objects' names: decoded for people, and found as SWMM finds them."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from swmmext.errors import InputError, suggest
from swmmext.text import decode


class NameIndex:
    """The positions of one kind of object, by name. As in SWMM, letter case is ignored."""

    def __init__(self, kind: str, names: Sequence[str], place: str | None = None) -> None:
        self.kind, self.names, self._place = kind, list(names), place
        self._exact = {name: position for position, name in enumerate(names)}
        self._folded = {name.casefold(): position for position, name in enumerate(names)}

    def position(self, name: str) -> int:
        """Where an object is, or an InputError that suggests a name."""
        # SWMM folds only ASCII letters, so two objects may differ by the case of another.
        position = self._exact.get(name, self._folded.get(name.casefold()))
        if position is None:
            raise InputError(
                f"there is no {self.kind} {name!r}", place=self._place, fix=suggest(name, self.names)
            )
        return position

    def positions(self, names: str | Sequence[str] | None) -> NDArray[np.intp]:
        """Where one, several or (for None) all objects are."""
        if names is None:
            return np.arange(len(self.names))
        wanted = [names] if isinstance(names, str | int) else names
        return np.array([self.position(str(name)) for name in wanted], dtype=np.intp)


def decode_names(names: Sequence[bytes], place: str) -> list[str]:
    """An output file's names as text. They are decoded together, for a better guess."""
    if not names:
        return []
    return decode(b"\n".join(names), place).text.split("\n")
