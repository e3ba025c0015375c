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
    """The base class of structures.

    A subclass declares its parameters and implements `build` and `control`.

    Everything is SI, whatever the model's units are.

    Attributes:
        type: The structure's type in study files.
        source: The publication that describes it.
        series: The name and the unit of each value that a step returns.
        in_line: Whether all the node's flow passes through it.
    """

    type: ClassVar[str] = "custom"
    source: ClassVar[str] = ""
    series: ClassVar[Mapping[str, str]] = {}
    in_line: ClassVar[bool] = False

    at: str = Field(
        default="",
        description=(
            "The node of the model to which it is attached. It is not needed to solve the structure alone"
        ),
    )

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

        Args:
            site: The place in the model, with the methods that add objects.

        Returns:
            None, or a copy of the structure with the values that depend on the site. The run then uses that
            copy.

        Raises:
            InputError: The structure does not fit its node.
        """

    @abstractmethod
    def control(self, live: Live) -> Step:
        """Make the function that runs before every routing step.

        Args:
            live: Access to the running model.

        Returns:
            A function of the time and the last step's length, both in seconds. It sets the flows, and
            returns the values of `series`.
        """

    def summarize(self, record: Record) -> StructureResult:
        """Calculate the figures to report.

        Args:
            record: The values that the structure returned at every step.

        Returns:
            The result. By default it has the peak of each series and the net volume of each flow.
        """
        return peaks_and_volumes(self.type, record, record.units)

    def datums(self, live: Live) -> list[Datum]:
        """Tell the report from where the structure's levels are measured.

        Args:
            live: Access to the running model.

        Returns:
            The datums. By default there is one, the floor of the node `at`.
        """
        return [Datum(f"the floor of '{self.at}'", live.invert("at"), ())]

    def build_native(self, site: Site) -> None:
        """Add the nearest objects that plain SWMM can run, for `export`.

        Args:
            site: The place in the model, with the methods that add objects.

        Raises:
            InputError: The class does not implement this.
        """
        raise InputError(
            "it cannot be written for plain SWMM",
            fix="Give its class a `build_native` method, or export the model without it.",
        )

    def input_files(self) -> list[Path]:
        """List the files that the structure reads.

        Returns:
            Their paths.
        """
        return []

    def changed(self, **values: Any) -> Self:
        """Make a copy with other parameters.

        Args:
            **values: The parameters to change. A group may be given in part, as in `bypass={"diameter":
                0.18}`.

        Returns:
            The new structure.

        Raises:
            InputError: A parameter is unknown or out of range.
        """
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
    """Create a structure by its type.

    Args:
        type: A registered type, such as `bypass-plant`.
        **parameters: Its parameters, as SI numbers or as text with a unit.

    Returns:
        The structure.

    Raises:
        InputError: The type or a parameter is unknown, or a value is out of range.
    """
    return validated(STRUCTURES.get(type), parameters, type)
