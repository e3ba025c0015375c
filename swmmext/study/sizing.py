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
        unit="m",
        ge=0.02,
        le=LARGEST_DIAMETER,
        description="The inside diameter, or the height of a box or an egg. It may be written `height`",
    )
    shape: Annotated[Literal["circular", "box", "egg"], BeforeValidator(shape_named)] = Field(
        default="circular",
        description="The shape: `circular`, `box` or `egg`. The model's own boxes and eggs are sized only if "
        "the catalogue has that shape",
    )
    width: float | None = quantity(
        None, unit="m", ge=0.02, le=LARGEST_DIAMETER, description="The inside width of a box"
    )
    depth: float | None = quantity(
        None,
        unit="m",
        gt=0,
        le=100,
        description="The deepest trench for which this cost holds. List a size once for each depth. A trench "
        "is measured from the ground to the invert, as the mean of the pipe's two ends. One that "
        "is deeper than the list gets the deepest price, with a warning",
    )
    cost: float | None = quantity(
        None,
        gt=0,
        description="The cost of one metre of one barrel, laid. By default, the nominal price 100 + 600 "
        "d^1.5, with d in metres",
    )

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

    at: Patterns = Field(
        description="Links or outfalls, by name, pattern or `tag:NAME`. At an outfall that takes only "
        "spills, the entry also replaces the rule of no harm at the overflows that spill there",
        min_length=1,
    )
    peak: float | None = quantity(
        None,
        unit="m3/s",
        ge=0,
        description="The greatest flow in any storm. In a link, both directions count",
    )
    volume: float | None = quantity(
        None,
        unit="m3",
        ge=0,
        description="The greatest volume in any storm. In a link, both directions count",
    )


class BasinChoice(Declared):
    """A node where an infiltration basin may be built, if that is cheaper than larger pipes."""

    at: str = Field(description="The manhole where the basin may be built")
    max_volume: float = quantity(
        500.0, unit="m3", gt=0, le=1e7, description="The largest volume that there is room for"
    )
    steps: int = Field(
        10,
        ge=1,
        le=MOST_SIZES,
        description="The number of volumes to choose from, in equal steps up to `max_volume`. Building no "
        "basin is always a choice",
    )
    cost: float = quantity(
        100.0, gt=0, description="The cost of one cubic metre, in the catalogue's currency"
    )
    fixed_cost: float = quantity(0.0, ge=0, description="The cost of building a basin of any size")
    basin: dict[str, float | str] = Field(
        {},
        description="Other parameters of the infiltration basin, such as `seepage`. By default its floor is "
        "halfway up the manhole, and its top is at the ground",
    )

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
        None,
        description="`flooding` allows pressure flow, `surcharge` forbids it, and `fill` limits the depth. "
        "All three forbid flooding. By default `fill` if `max_fill` is given, or else `flooding`",
    )
    freeboard: float = quantity(
        0.1,
        unit="m",
        ge=0,
        le=10,
        description="The least distance from the peak level up to the ground. A sealed manhole may fill to "
        "its surcharge depth, less the freeboard",
    )
    max_fill: float | None = quantity(
        None,
        ge=0.1,
        le=1,
        description="The greatest depth over height, by default 0.8. The depth is SWMM's mean depth or that "
        "at the inlet manhole, whichever is greater. It is checked in every closed gravity "
        "conduit whose height is in the file, sized or not",
    )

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

    min_velocity: float | None = quantity(
        None,
        unit="m/s",
        gt=0,
        le=10,
        description="Each sized pipe must reach this velocity in at least one storm",
    )
    max_velocity: float | None = quantity(
        None, unit="m/s", gt=0, le=50, description="No sized pipe may exceed this velocity in any storm"
    )
    cover: float = quantity(
        0.0,
        unit="m",
        ge=0,
        le=20,
        description="The least depth of ground above a new pipe's inside crown, at both its manholes",
    )
    no_smaller_downstream: bool = Field(
        False,
        description="No pipe may be smaller than one that feeds it. This holds at junctions with one "
        "outgoing link, as drawn, and no basin",
    )
    mode: Annotated[Literal["afresh", "enlarge"], Keyword] = Field(
        "afresh",
        description="`afresh` sizes and prices every pipe. With `enlarge`, a pipe stays at no cost, or is "
        "replaced by a larger one at its full price",
    )
    keep: Selector | None = Field(
        None,
        description="Conduits that must stay as they are: names and patterns, or a selection as in a "
        "friction rule",
    )
    catalogue: Source | None = Field(
        None,
        description="A table of up to 200 sizes and their costs. The built-in catalogue has 26 sizes: 150 to "
        "4000 mm, or 6 to 144 in for a model in US units",
    )
    sizes: Annotated[tuple[PipeSize, ...], BeforeValidator(as_list)] = Field(
        (),
        max_length=MOST_SIZES,
        description="A catalogue that is written in the study, such as `[300 mm, 400 mm]` or `[{diameter: "
        "300 mm, cost: 210}]`",
    )
    storms: Annotated[tuple[FilePath, ...], BeforeValidator(as_list)] = Field(
        (),
        description="Further .inp files with the same network and other rain or inflows. By default, the "
        "models of `events`",
    )
    basins: Annotated[tuple[BasinChoice, ...], BeforeValidator(as_list)] = Field(
        default=(), description="Nodes where an infiltration basin may be built"
    )
    budget: int | None = Field(
        None, ge=4, le=1_000_000, description="The most simulations to run. By default, 60 for each storm"
    )
    timeout: float = quantity(
        3600.0,
        unit="s",
        gt=0,
        description="A simulation that takes longer is stopped, and its design is not used",
    )
    good_practice: bool = Field(
        False,
        description="Use the usual defaults for `no_smaller_downstream`, `cover`, `min_velocity` and "
        "`max_velocity`",
    )
    no_harm: bool = Field(
        True,
        description="No overflow, surface route or side outfall may take a greater volume than in the "
        "existing model. The margin for numerical noise is 1% plus 0.1 m3",
    )
    limits: Annotated[tuple[DischargeLimit, ...], BeforeValidator(as_list)] = Field(
        default=(),
        description="Limits on discharges. An entry replaces the rule of no harm at its places, and an entry "
        "with no figure removes the rule there. If two entries name one place, the later one "
        "replaces the figures that it gives",
    )
    return_periods: Annotated[dict[float, WaterCriteria], BeforeValidator(_by_years)] = Field(
        default_factory=dict,
        description="For the storms up to each return period, their own `criterion`, `max_fill` or "
        "`freeboard`. Other storms use the main settings",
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
