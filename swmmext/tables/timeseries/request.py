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

    column: int | str | None = Field(default=None, description="Header or number (from 1) of the values")
    unit: str | None = Field(default=None, description="Needed unless the file names it")
    station: str | None = Field(default=None, description="The one to read, if the file has several")
    date_order: DateOrder = None
    date: str | None = Field(default=None, description="The first row's day, as 2024-06-01, for clock times")
    time_unit: str | None = Field(default=None, description="For times counted from the model's start")
    shift: float = quantity(0.0, unit="s", description="Added to the file's times", ge=-1e10, le=1e10)
    missing: Annotated[tuple[str, ...], BeforeValidator(lambda value: as_written(as_list(value)))] = Field(
        default=(), description="Further values that mean no reading"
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
