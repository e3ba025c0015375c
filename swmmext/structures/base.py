"""What a structure declares, and the three things it does: build, control and summarize."""

from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, ClassVar, Self

from pydantic import BaseModel, Field, model_validator

from swmmext.declare import Declared, Registry, snake_case, validated
from swmmext.errors import InputError
from swmmext.structures.live import Live
from swmmext.structures.record import Record
from swmmext.structures.result import Datum, StructureResult
from swmmext.structures.site import Site

Step = Callable[[float, float], Sequence[float]]
"""Called before every routing step with the time and the last step's length, both in seconds."""


class Structure(Declared):
    """Something that SWMM cannot describe, attached to the node `at`. Everything is SI."""

    type: ClassVar[str] = "custom"
    source: ClassVar[str] = ""
    series: ClassVar[Mapping[str, str]] = {}  # name and unit of each value that a step returns
    in_line: ClassVar[bool] = False  # whether all the node's flow passes through it

    at: str = Field(default="", description="The model's node. Not needed to solve the structure alone.")

    @model_validator(mode="before")
    @classmethod
    def _complete_parts(cls, data: Any) -> Any:
        """A part that is given in part, such as a pipe by its diameter, keeps its other defaults."""
        if not isinstance(data, Mapping):
            return data
        completed = dict(data)
        for key, given in data.items():
            field = cls.model_fields.get(snake_case(key))
            if field and isinstance(field.default, BaseModel) and isinstance(given, Mapping):
                named = set(map(snake_case, given))
                usual = {name: value for name, value in field.default if name not in named}
                completed[key] = {**usual, **given}
        return completed

    @abstractmethod
    def build(self, site: Site) -> Self | None:
        """Add the structure's nodes and links to the model.

        It may return a copy of itself with what the site decided filled in; the run then uses that.
        """

    @abstractmethod
    def control(self, live: Live) -> Step:
        """The function that, before each step, sets the flows and returns the values of `series`."""

    def summarize(self, record: Record) -> StructureResult:
        """The figures to report. By default: each series' peak, and each flow's net volume."""
        return peaks_and_volumes(self.type, record, record.units)

    def datums(self, live: Live) -> list[Datum]:
        """What its levels count from, for the report. By default it states the floor of "at" alone."""
        return [Datum(f"the floor of '{self.at}'", live.invert("at"), ())]

    def build_native(self, site: Site) -> None:
        """Add the nearest objects that plain SWMM runs by itself, for export."""
        raise InputError(
            "it has no form that plain SWMM can run",
            fix="Give its class a `build_native` method, or export the model without it.",
        )

    def input_files(self) -> list[Path]:
        """The files that it reads."""
        return []

    def changed(self, **values: Any) -> Self:
        """A checked copy with other values: `changed(area=50, bypass={"diameter": 0.18})`."""
        data = dict(self)
        for key, value in values.items():
            part = data.get(key)
            data[key] = (
                {**dict(part), **value}
                if isinstance(part, BaseModel) and isinstance(value, Mapping)
                else value
            )
        return validated(type(self), data, self.type)


def peaks_and_volumes(
    type: str, record: Record, series: Mapping[str, str], drop: str = ""
) -> StructureResult:
    """Each series' peak, and each flow's net volume under its name without the ending `drop`."""
    result = record.result(type)
    for name, unit in series.items():
        result.add(f"peak_{name}", record.peak(name), unit)
        if unit == "m3/s":
            result.add(f"{name.removesuffix(drop)}_volume", record.total(name), "m3")
    return result


STRUCTURES: Registry[Structure] = Registry("structure", "swmmext.structures", "type")


def structure(type: str, **parameters: Any) -> Structure:
    """A structure by its registered type: `structure("bypass-plant", bypass={"diameter": 0.18})`."""
    return validated(STRUCTURES.get(type), parameters, type)
