"""Finding objects by name, pattern or tag. Rules, paths, outputs and results all use this."""

import fnmatch
from collections.abc import Callable, Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from swmmext.declare import as_list
from swmmext.errors import InputError, suggest
from swmmext.inp.document import fold


class NameIndex:
    """The positions of one kind of object. Letter case is ignored, in any alphabet."""

    def __init__(
        self,
        kind: str,
        names: Iterable[str],
        place: str | None = None,
        tag: Callable[[str], str] | None = None,
    ) -> None:
        """`tag` gives an object's tag from its name."""
        self.kind, self.names, self._place, self._tag = kind, list(names), place, tag
        self._by_key: dict[str, list[int]] = {}
        for position, name in enumerate(self.names):
            self._by_key.setdefault(name.casefold(), []).append(position)

    def named(self, name: str) -> list[int]:
        """SWMM tells apart non-Latin names that differ in case alone, so the one as written comes alone."""
        alike = self._by_key.get(name.casefold(), [])
        return [position for position in alike if fold(self.names[position]) == fold(name)] or alike

    def matching(self, pattern: str) -> list[int]:
        """The object with this name or, if there is none, those that match it with * and ?, or `tag:NAME`."""
        pattern = pattern.strip()
        if self._tag and pattern.lower().startswith("tag:") and not self.named(pattern):
            return self.tagged([pattern[4:]])
        glob = pattern.casefold().replace("[", "[[]")
        return self.named(pattern) or sorted(
            position
            for key, own in self._by_key.items()
            if fnmatch.fnmatchcase(key, glob)
            for position in own
        )

    def tagged(self, patterns: Iterable[str]) -> list[int]:
        """The objects with one of these tags. One that matches nothing is a typo."""
        tags = [self._tag(name) if self._tag else "" for name in self.names]
        index = NameIndex("tag", {tag.casefold() for tag in tags if tag})
        wanted: set[str] = set()
        for pattern in patterns:
            if not (found := index.matching(pattern)):
                fix = suggest(pattern, filter(None, tags)) or "Tag them in [TAGS], or select by name."
                raise InputError(f"no {self.kind} has the tag '{pattern}'", self._place, fix)
            wanted.update(index.names[position] for position in found)
        return [position for position, tag in enumerate(tags) if tag.casefold() in wanted]

    def position(self, name: str) -> int:
        """Where an object is, or an InputError that suggests a name."""
        if not (found := self.named(name)):
            raise InputError(f"there is no {self.kind} {name!r}", self._place, suggest(name, self.names))
        return found[0]

    def positions(self, names: str | Sequence[str] | None) -> NDArray[np.intp]:
        """Where one, several or (for None) all objects are."""
        if names is None:
            return np.arange(len(self.names))
        return np.array([self.position(str(name)) for name in as_list(names)], dtype=np.intp)
