"""Choosing conduits by name, pattern, tag, shape and diameter."""

import fnmatch
import re
from collections.abc import Iterable
from typing import Any

from pydantic import Field, field_validator, model_validator

from swmmext.declare import Declared, quantity
from swmmext.errors import InputError, suggest
from swmmext.inp.network import SHAPES, Conduit, Network

SAME_SIZE = 0.001  # m: a diameter stored in feet is rounded
_EVERYDAY_SHAPES = {"CIRCLE": "CIRCULAR", "BOX": "RECT_CLOSED", "TRAPEZOID": "TRAPEZOIDAL"}


class SizeRange(Declared):
    min: float = quantity(0.0, unit="m", description="smallest diameter or height, included", ge=0, le=30)
    max: float = quantity(30.0, unit="m", description="largest diameter or height, included", gt=0, le=30)

    @model_validator(mode="before")
    @classmethod
    def _from_numbers(cls, value: Any) -> Any:
        if isinstance(value, str | int | float):
            value = [value, value]
        if isinstance(value, list | tuple) and len(value) == 2:
            return {"min": value[0], "max": value[1]}
        return value


class Selector(Declared):
    """A conduit is selected when it meets every key that is given, and any one entry of that key."""

    names: tuple[str, ...] | None = Field(None, description="names, or patterns with * and ?")
    tags: tuple[str, ...] | None = Field(None, description="tags, or patterns with * and ?")
    shapes: tuple[str, ...] | None = Field(None, description="SWMM's shape names, such as CIRCULAR or EGG")
    diameter: SizeRange | None = Field(None, description="one size, [min, max], or {min, max}")

    @model_validator(mode="before")
    @classmethod
    def _from_names(cls, value: Any) -> Any:
        return {"names": value} if isinstance(value, str | int | list | tuple) else value

    @field_validator("names", "tags", "shapes", mode="before")
    @classmethod
    def _one_or_many(cls, value: Any) -> Any:
        return [value] if isinstance(value, str) else value

    @field_validator("shapes")
    @classmethod
    def _known_shapes(cls, shapes: tuple[str, ...] | None) -> tuple[str, ...] | None:
        if shapes is None:
            return None
        names = [re.sub("[- ]", "_", shape.strip().upper()) for shape in shapes]
        names = [_EVERYDAY_SHAPES.get(name, name) for name in names]
        for shape, name in zip(shapes, names, strict=True):
            if name not in SHAPES:
                raise InputError(f"unknown shape '{shape}'", fix=suggest(name, SHAPES))
        return tuple(names)

    def select(self, network: Network) -> list[Conduit]:
        """The selected conduits. A name or tag that matches nothing is a typo, and so an error."""
        chosen = network.conduits
        if self.names is not None:
            names = _matching(self.names, (conduit.name for conduit in network.conduits), "name")
            chosen = [conduit for conduit in chosen if conduit.name in names]
        if self.tags is not None:
            tag = {conduit.name: network.tag("link", conduit.name) for conduit in network.conduits}
            tags = _matching(self.tags, filter(None, tag.values()), "tag")
            chosen = [conduit for conduit in chosen if tag[conduit.name] in tags]
        if self.shapes is not None:
            chosen = [conduit for conduit in chosen if conduit.shape in self.shapes]
        if self.diameter is not None:
            low, high = self.diameter.min - SAME_SIZE, self.diameter.max + SAME_SIZE
            chosen = [conduit for conduit in chosen if conduit.height and low <= conduit.height <= high]
        return chosen


def _matching(patterns: Iterable[str], texts: Iterable[str], what: str) -> set[str]:
    by_key: dict[str, set[str]] = {}
    for text in texts:
        by_key.setdefault(text.casefold(), set()).add(text)
    found: set[str] = set()
    for pattern in patterns:
        key = pattern.strip().casefold()
        if key in by_key:
            # SWMM tells apart non-Latin names that differ in case alone.
            found |= {pattern} & by_key[key] if what == "name" and pattern in by_key[key] else by_key[key]
            continue
        keys = fnmatch.filter(by_key, key.replace("[", "[[]"))
        if not keys:
            fix = suggest(pattern, map(min, by_key.values())) or f"The model's conduits have no {what}s."
            raise InputError(f"no conduit has the {what} '{pattern}'", fix=fix)
        found.update(*(by_key[key] for key in keys))
    return found
