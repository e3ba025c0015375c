"""The part of a study file that says what a design must meet, and what it may be built from."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, PrivateAttr, model_validator

from swmmext.declare import Declared, FilePath, as_list, kebab_case, quantity, validated
from swmmext.errors import InputError
from swmmext.rain.idf import years_in
from swmmext.structures.basin import InfiltrationBasin
from swmmext.study.batch import Keyword
from swmmext.study.outputs import Patterns
from swmmext.study.selection import Selector
from swmmext.tables.source import Source

LARGEST_DIAMETER = 20.0  # m
MOST_SIZES = 200


GOOD_PRACTICE = {"no_smaller_downstream": True, "cover": 0.9, "min_velocity": 0.6, "max_velocity": 5.0}
_SHAPE_WORDS = {
    "circle": "circular",
    "round": "circular",
    "rect-closed": "box",
    "rectangular": "box",
    "ovoid": "egg",
    "egg-shaped": "egg",
    "rectangle": "box",
    "box-culvert": "box",
}


def shape_named(word: Any) -> Any:
    return _SHAPE_WORDS.get(kebab_case(word), kebab_case(word)) if isinstance(word, str) else word


class PipeSize(Declared):
    """One line of a catalogue."""

    diameter: float = quantity(
        unit="m", ge=0.02, le=LARGEST_DIAMETER, description="Inside diameter or height"
    )
    shape: Annotated[Literal["circular", "box", "egg"], BeforeValidator(shape_named)] = "circular"
    width: float | None = quantity(None, unit="m", ge=0.02, le=LARGEST_DIAMETER, description="Of a box")
    depth: float | None = quantity(
        None, unit="m", gt=0, le=100, description="The deepest trench for this cost"
    )
    cost: float | None = quantity(None, gt=0, description="Of one metre, laid; default: a nominal price")

    @model_validator(mode="before")
    @classmethod
    def _from_diameter(cls, value: Any) -> Any:
        if isinstance(value, Mapping) and "diameter" not in value:
            return {"diameter" if key == "height" else key: each for key, each in value.items()}
        return {"diameter": value} if isinstance(value, str | int | float) else value

    @model_validator(mode="after")
    def _has_its_width(self) -> Self:
        own = self.diameter * (2 / 3 if self.shape == "egg" else 1)
        if self.shape == "box" and self.width is None:
            raise InputError("a box needs a width", fix="Correct `shape` or `width`.")
        if self.shape != "box" and abs((self.width or own) / own - 1) > 0.02:
            cause = f"this {self.shape} section is {own:.3g} m wide, not {self.width:g} m"
            raise InputError(cause, fix="Correct `shape` or `width`: only a box has a width of its own.")
        return self


class DischargeLimit(Declared):
    """What may pass a link or leave through an outfall in any one storm. It replaces the rule of no harm."""

    at: Patterns = Field(description="Links or outfalls, by name, pattern or tag:NAME", min_length=1)
    peak: float | None = quantity(None, unit="m3/s", ge=0, description="The greatest flow")
    volume: float | None = quantity(None, unit="m3", ge=0, description="The greatest volume")


class BasinChoice(Declared):
    """A node where an infiltration basin may be built, if that is cheaper than larger pipes."""

    at: str = Field(description="The manhole")
    max_volume: float = quantity(
        500.0, unit="m3", gt=0, le=1e7, description="The largest that there is room for"
    )
    steps: int = Field(10, ge=1, le=MOST_SIZES, description="Equal steps of volume up to the largest")
    cost: float = quantity(100.0, gt=0, description="Of one cubic metre")
    fixed_cost: float = quantity(0.0, ge=0, description="Of building a basin of any size")
    basin: dict[str, float | str] = Field({}, description="Its other parameters: seepage, floor, depth ...")

    @model_validator(mode="before")
    @classmethod
    def _from_node(cls, value: Any) -> Any:
        return {"at": value} if isinstance(value, str | int) else value

    @model_validator(mode="after")
    def _is_a_basin(self) -> Self:
        if {"area", "at"} & {key.lower() for key in self.basin}:
            raise InputError("`basin` cannot hold `area` or `at`", fix="Sizing chooses the area: remove it.")
        self.structure()
        return self

    def structure(self) -> InfiltrationBasin:
        """The basin, before its area is chosen."""
        return validated(InfiltrationBasin, {**self.basin, "at": self.at})


class WaterCriteria(Declared):
    """How high the water may rise."""

    criterion: Annotated[Literal["flooding", "surcharge", "fill"] | None, Keyword] = Field(
        None, description="What must not happen. Default: fill when `max_fill` is given, else flooding"
    )
    freeboard: float = quantity(
        0.1, unit="m", ge=0, le=10, description="Least distance from the water up to the ground"
    )
    max_fill: float | None = quantity(None, ge=0.1, le=1, description="Largest depth/diameter (default 0.8)")

    @property
    def fill_limit(self) -> float | None:
        """The largest depth/diameter allowed; None when pipes may run under pressure."""
        if self.criterion == "surcharge":
            return 1.0
        return self.max_fill or (0.8 if self.criterion == "fill" else None)

    @model_validator(mode="after")
    def _one_criterion(self) -> Self:
        if self.max_fill is not None and self.criterion not in (None, "fill"):
            cause = f"the criterion {self.criterion} does not use `max_fill`"
            raise InputError(cause, fix="Remove it, or use the criterion fill.")
        return self


def _by_years(given: Any) -> Any:
    if not isinstance(given, Mapping):
        return given
    return {
        years_in(str(key)) or key: {"criterion": own} if isinstance(own, str) else own
        for key, own in given.items()
    }


class SizingSettings(WaterCriteria):
    """What `size` must meet, and what it may change."""

    min_velocity: float | None = quantity(None, unit="m/s", gt=0, le=10, description="Reached in some storm")
    max_velocity: float | None = quantity(None, unit="m/s", gt=0, le=50, description="Passed in no storm")
    cover: float = quantity(
        0.0, unit="m", ge=0, le=20, description="Least ground above a pipe's inside crown"
    )
    no_smaller_downstream: bool = Field(False, description="No pipe is smaller than one that feeds it")
    mode: Annotated[Literal["afresh", "enlarge"], Keyword] = Field(
        "afresh", description="Choose every size anew, or keep each pipe unless a larger one is needed"
    )
    keep: Selector | None = Field(None, description="Conduits that must stay as they are")
    catalogue: Source | None = Field(None, description="A table with the columns diameter and cost")
    sizes: Annotated[tuple[PipeSize, ...], BeforeValidator(as_list)] = Field(
        (), max_length=MOST_SIZES, description="A catalogue written here"
    )
    storms: Annotated[tuple[FilePath, ...], BeforeValidator(as_list)] = Field(
        (), description="Further models of the same network. Default: those of `events`"
    )
    basins: Annotated[tuple[BasinChoice, ...], BeforeValidator(as_list)] = ()
    budget: int | None = Field(None, ge=4, le=1_000_000, description="Most simulations; default 60 a storm")
    timeout: float = quantity(3600.0, unit="s", gt=0, description="A run that takes longer is stopped")
    good_practice: bool = Field(
        False, description="Usual defaults for the order of sizes, cover and velocities"
    )
    no_harm: bool = Field(
        True, description="No overflow or surface route takes more than in the model as it is"
    )
    limits: Annotated[tuple[DischargeLimit, ...], BeforeValidator(as_list)] = ()
    return_periods: Annotated[dict[float, WaterCriteria], BeforeValidator(_by_years)] = Field(
        default_factory=dict, description="The criteria for the storms up to each return period"
    )

    _preset: frozenset[str] = PrivateAttr(frozenset())

    def with_preset(self) -> Self:
        """With the values of `good_practice` for the keys that are not given."""
        keys = GOOD_PRACTICE.keys() - self.model_fields_set if self.good_practice else set()
        filled = self.model_copy(update={key: GOOD_PRACTICE[key] for key in keys})
        filled._preset = frozenset(keys)
        return filled

    def is_preset(self, key: str) -> bool:
        """Such a limit gives way, with a warning, where no size can meet it."""
        return key in self._preset

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.min_velocity and self.max_velocity and self.min_velocity >= self.max_velocity:
            raise InputError("`min_velocity` is not below `max_velocity`", fix="Correct one of them.")
        if self.catalogue is not None and self.sizes:
            raise InputError("both `catalogue` and `sizes` are given", fix="Keep one.")
        return self
