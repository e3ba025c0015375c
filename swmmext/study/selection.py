"""Choosing conduits by name, pattern, tag, shape and diameter."""

import re
from functools import partial
from typing import Any

from pydantic import Field, field_validator, model_validator

from swmmext.declare import Declared, as_list, quantity
from swmmext.errors import InputError, suggest
from swmmext.inp.names import NameIndex
from swmmext.inp.network import SHAPES, Conduit, Network

SAME_SIZE = 0.001  # m: a diameter stored in feet is rounded
_EVERYDAY_SHAPES = {"CIRCLE": "CIRCULAR", "BOX": "RECT_CLOSED", "TRAPEZOID": "TRAPEZOIDAL"}


class SizeRange(Declared):
    min: float = quantity(
        0.0, unit="m", description="The smallest diameter or height that is selected", ge=0, le=30
    )
    max: float = quantity(
        30.0, unit="m", description="The largest diameter or height that is selected", gt=0, le=30
    )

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

    names: tuple[str, ...] | None = Field(
        None, description="Names, or patterns with `*` and `?`, in any letter case. `tag:NAME` works too"
    )
    tags: tuple[str, ...] | None = Field(None, description="Tags, or patterns with `*` and `?`")
    shapes: tuple[str, ...] | None = Field(
        None, description="SWMM's shape names, such as `CIRCULAR`, `EGG` or `RECT_CLOSED`"
    )
    diameter: SizeRange | None = Field(
        None,
        description="One size, `[min, max]` or `{min: , max: }`, matched to within 1 mm. For other shapes it "
        "is the full height. Transects, streets and sections with a size code have no diameter",
    )

    @model_validator(mode="before")
    @classmethod
    def _from_names(cls, value: Any) -> Any:
        return {"names": value} if isinstance(value, str | int | list | tuple) else value

    _one_or_many = field_validator("names", "tags", "shapes", mode="before")(as_list)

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
        index = NameIndex("conduit", (each.name for each in chosen), tag=partial(network.tag, "link"))
        if self.names is not None:
            rows = set[int]()
            for pattern in self.names:
                if not (found := index.matching(pattern)):
                    fix = suggest(pattern, index.names) or "The model has no conduits."
                    raise InputError(f"no conduit has the name '{pattern}'", fix=fix)
                rows.update(found)
            chosen = [chosen[row] for row in sorted(rows)]
        if self.tags is not None:
            names = {index.names[position] for position in index.tagged(self.tags)}
            chosen = [conduit for conduit in chosen if conduit.name in names]
        if self.shapes is not None:
            chosen = [conduit for conduit in chosen if conduit.shape in self.shapes]
        if self.diameter is not None:
            low, high = self.diameter.min - SAME_SIZE, self.diameter.max + SAME_SIZE
            chosen = [conduit for conduit in chosen if conduit.height and low <= conduit.height <= high]
        return chosen
