"""What the user says about a series, and what its caller wants from it."""

from dataclasses import dataclass
from datetime import datetime
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from swmmext.declare import Declared, as_list, kebab_case, quantity
from swmmext.errors import InputError, suggest
from swmmext.tables.source import Source
from swmmext.yamlfile import as_written

DateOrder = Annotated[Literal["day-first", "month-first", "year-first"] | None, BeforeValidator(kebab_case)]
_COLUMNS = ("time", "date", "value", "level", "unit")  # the value of a sea's file is called its level


class SeriesOptions(Declared):
    """Whatever a table of times and values does not say about itself."""

    column: int | str | None = Field(
        default=None,
        description=(
            "The column of values, by its header or its number from 1. The default is the column that is "
            "named after the variable or the place"
        ),
    )
    unit: str | None = Field(
        default=None,
        description=(
            "The unit of the values, such as `L/s`. It replaces a unit that was guessed from a word of "
            "the header, and must agree with one in brackets"
        ),
    )
    station: str | None = Field(
        default=None, description="The station to read. It is required if the file has several"
    )
    date_order: DateOrder = Field(
        default=None,
        description=(
            "The order of a date such as 03/04/24. By default the file's dates decide, or else the "
            "model's dates. Dates with dots are day first"
        ),
    )
    date: str | None = Field(
        default=None,
        description="The day of the first row, such as 2024-06-01, if the file has only clock times",
    )
    time_unit: str | None = Field(
        default=None, description="The unit of times that count from the model's start, such as `min` or `h`"
    )
    shift: float = quantity(
        0.0,
        unit="s",
        description="A time that is added to the file's times, such as `-1 h`",
        ge=-1e10,
        le=1e10,
    )
    missing: Annotated[tuple[str, ...], BeforeValidator(lambda value: as_written(as_list(value)))] = Field(
        default=(), description="Further values that mean no reading, such as `[0, dry]`"
    )


class SeriesSource(SeriesOptions, Source):
    """A time series in a file."""

    @model_validator(mode="before")
    @classmethod
    def _from_source(cls, value: Any) -> Any:
        return dict(value) if type(value) is Source else value

    @model_validator(mode="after")
    def _known_columns(self) -> Self:
        for key in (*self.columns, *self.units):
            if key not in _COLUMNS:
                raise InputError(f"a series has no column named {key!r}", fix=suggest(key, _COLUMNS))
        return self

    def __hash__(self) -> int:
        return Source.__hash__(self)

    def merged(self) -> Self:
        """With `columns` and `units` taken into the keys that say the same."""
        said = {
            "column": self.columns.get("value") or self.columns.get("level"),
            "unit": self.units.get("value") or self.units.get("level"),
            "time_unit": self.units.get("time"),
        }
        for key, value in said.items():
            if value and getattr(self, key) not in (None, value):
                cause = f"`{key}` says {getattr(self, key)}, but `columns` or `units` says {value}"
                raise InputError(cause, self.file, "Keep one.")
        return self.model_copy(update={key: value for key, value in said.items() if value})


@dataclass(frozen=True)
class Window:
    """The simulated time, which settles what a date or a clock leaves open."""

    start: datetime
    duration: float


@dataclass(frozen=True)
class Use:
    """What the series is read for."""

    variable: str  # a key of `vocabulary.VARIABLES`
    dimensions: tuple[str, ...]  # that its unit may have
    place: str = ""  # the node or link, which may head its column
    # What 1:30 means with no date: a time of day, or a time after the start. "either" refuses a doubt.
    clocks: Literal["of day", "elapsed", "either"] = "of day"
    counts: bool = False  # the values are numbers of tips; with no values, each row is one
    verbatim: bool = False  # typed or exported rows, none of which is a gap or a code
