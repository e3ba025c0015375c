"""The parts of a study file that describe many runs: parameters, events, and how to explore them."""

from collections.abc import Mapping
from datetime import datetime
from functools import partial
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from swmmext.declare import Declared, FilePath, as_list, kebab_case, quantity, snake_case
from swmmext.errors import InputError
from swmmext.tables.timed import Timed, moment
from swmmext.tables.timeseries.request import SeriesSource
from swmmext.units import HOUR, parse_quantity
from swmmext.yamlfile import as_written

MOST_RUNS = 1_000_000


def _amount(value: Any) -> Any:
    if isinstance(value, bool) or (not isinstance(value, str) and not hasattr(value, "__float__")):
        raise InputError(f"{str(value)[:40]} is not a number", fix="Write it like 0.6 or '600 mm'.")
    return value if isinstance(value, str) else float(value)


# A number, or text such as "600 mm": only the parameter's path says which unit it must be in.
Amount = Annotated[float | str, BeforeValidator(_amount)]
Names = Annotated[tuple[str, ...], BeforeValidator(lambda value: as_written(as_list(value)))]
Keyword = BeforeValidator(kebab_case)
Moment = Annotated[datetime, BeforeValidator(moment)]
PLACE_KINDS = ("link", "node", "subcatchment", "structure")
MEASURES = ("nse", "kge", "rmse", "peak", "volume", "peak_time", "peak_depth")


class Parameter(Declared):
    """One or many numbers of the model, a friction rule or a structure, changed together."""

    path: str | Annotated[tuple[str, ...], Field(min_length=1)] = Field(
        description="One path, or a list of paths, such as `subcatchments.*.width`. With `range`, they must "
        "all have the same unit"
    )
    tags: Names = Field(default=(), description="Select only the objects that have one of these tags")
    scale: tuple[Amount, Amount] | None = Field(
        default=None,
        description="The lowest and the highest factor on each selected number. A result beyond a physical "
        "limit, such as 100% impervious, is held at that limit",
    )
    range: tuple[Amount, Amount] | None = Field(
        default=None,
        description="The lowest and the highest value that replaces the selected numbers. A bound beyond a "
        "physical limit is refused",
    )
    log: bool = Field(
        default=False,
        description="Spread the values evenly in their logarithm. A calibration always does this for a "
        "factor above zero",
    )
    start: Amount | None = Field(
        default=None,
        description="The value at which a calibration starts. By default the model's own value, or else the "
        "middle of the range",
    )

    @field_validator("path", mode="before")
    @classmethod
    def _text(cls, given: Any) -> Any:
        if not (paths := as_list(given)) or not all(isinstance(each, str) for each in paths):
            raise InputError("give a path, or a list of paths", fix="Write it like subcatchments.*.width.")
        return given

    @property
    def paths(self) -> tuple[str, ...]:
        return tuple(as_list(self.path))

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if self.scale is not None and self.range is not None:
            raise InputError("both `scale` and `range` are given", fix="Keep one.")
        return self


class Observed(SeriesSource):
    """One measured series."""

    link: str | None = Field(
        default=None, description="The link of the gauge. It has `flow`, `depth`, `velocity` and `volume`"
    )
    node: str | None = Field(
        default=None,
        description="The node of the gauge. It has `depth`, `head`, `flow` (its total inflow) and `volume`",
    )
    subcatchment: str | None = Field(
        default=None, description="The subcatchment of the gauge. It has `runoff`"
    )
    structure: str | None = Field(
        default=None,
        description="The structure of the gauge. It has its own series, such as `inflow`. Its levels are "
        "measured from the datums that the report of `swmmext run` lists",
    )
    variable: str = Field(
        description="What was measured: a variable of the place, or the name of a pollutant"
    )
    weight: float = quantity(1.0, gt=0, description="The weight of this gauge in the objective")

    @model_validator(mode="after")
    def _one_place(self) -> Self:
        if sum(getattr(self, kind) is not None for kind in PLACE_KINDS) != 1:
            fix = "Give one of `link`, `node`, `subcatchment` and `structure`."
            raise InputError("the readings need exactly one place", fix=fix)
        if self.link is not None and self.variable.lower() == "head":
            raise InputError("a link has no head", fix="Give the `node` at its end, or use depth.")
        if self.node is not None and self.variable.lower() == "velocity":
            raise InputError("a node has no velocity", fix="Give the `link`.")
        return self


class StormSearch(Timed):
    """How to find the storms in a record."""

    gap: float = quantity(
        6 * HOUR,
        unit="s",
        ge=60,
        description="A dry time of this length ends a storm. A storm is scored from its first rain until "
        "`gap` after its last",
    )
    least_depth: float = quantity(
        0.002,
        unit="m",
        ge=0,
        le=0.5,
        description="Storms with less rain are left out. The depth is the mean of the gauges that the model "
        "uses",
    )
    held_out: float = quantity(
        0.3,
        ge=0,
        lt=1,
        description="The share of the storms that is kept for validation. They are spread evenly from the "
        "small storms to the large",
    )


class Event(Declared):
    """A storm: a model to run, and what was measured meanwhile."""

    name: str | None = Field(
        default=None,
        description="The name in the results. By default the event's start, or the name of its model file",
    )
    model: FilePath | None = Field(
        default=None,
        description="The model to run. By default, the study's. Events of one model share one simulation",
    )
    role: Annotated[Literal["calibration", "validation"], Keyword] = Field(
        default="calibration",
        description="A `calibration` event is fitted. A `validation` event only checks the fit",
    )
    warmup: float = quantity(
        0.0, unit="s", ge=0, description="A time from the start of the simulation that is not scored"
    )
    observed: Annotated[tuple[Observed, ...], BeforeValidator(as_list)] = Field(
        default=(), description="The measured series"
    )
    start: Moment | None = Field(
        default=None,
        description="The start of the time that is scored. By default, the start of the reported time",
    )
    end: Moment | None = Field(
        default=None,
        description="The end of the time that is scored. By default, the end of the run. A date alone means "
        "00:00",
    )
    storms: StormSearch | None = Field(
        default=None,
        description="Make one event of each storm in the model's rain, between `start` and `end`. `{}` takes "
        "the defaults",
    )

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.start and self.end and self.end <= self.start:
            raise InputError("the event ends before it starts", fix="Correct `start` or `end`.")
        return self


class BatchSettings(Declared):
    seed: int = Field(default=1, ge=0, lt=2**32, description="The seed of the random numbers")
    timeout: float = quantity(
        3600.0, unit="s", gt=0, description="A run that takes longer is stopped, and counts as failed"
    )


class SweepSettings(BatchSettings):
    """Which parameter sets `sweep` runs."""

    method: Annotated[Literal["grid", "list", "lhs", "sobol"] | None, Keyword] = Field(
        default=None,
        description="`grid` runs every combination of levels, and `list` runs the `cases`. `lhs` (Latin "
        "hypercube) and `sobol` draw samples. By default `list` with `cases`, `lhs` with "
        "`samples`, or else `grid`",
    )
    points: int = Field(
        default=5,
        ge=2,
        le=MOST_RUNS,
        description="For `grid`: the number of levels across each parameter's bounds",
    )
    values: dict[str, Annotated[tuple[Amount, ...], BeforeValidator(as_list), Field(min_length=1)]] = Field(
        default_factory=dict, description="For `grid`: a parameter's own levels, in place of `points`"
    )
    cases: tuple[dict[str, Amount], ...] = Field(
        default=(),
        description="For `list`: the values of each set, such as `[{width: 2, pipe: 0.5}]`. A parameter that "
        "is left out stays as it is",
    )
    samples: int | None = Field(
        default=None,
        ge=1,
        le=MOST_RUNS,
        description="For `lhs` and `sobol`: the number of sets. By default 64",
    )
    laws: Names = Field(
        default=(),
        description="Friction laws under which every set is run. Each replaces the study's rules, and "
        "`native` means no law. A friction parameter applies to the laws that have it",
    )
    outputs: Names = Field(
        default=(), description="Further result columns, such as `links.L8.peak_flow`. The report plots them"
    )

    @property
    def design(self) -> str:
        """The method, given or implied."""
        return self.method or ("list" if self.cases else "lhs" if self.samples else "grid")

    @model_validator(mode="after")
    def _fits_the_method(self) -> Self:
        users = {"values": ("grid",), "cases": ("list",), "samples": ("lhs", "sobol")}
        for key, methods in users.items():
            if getattr(self, key) and self.design not in methods:
                fix = f"Remove it, or use `method: {methods[0]}`."
                raise InputError(f"the method {self.design} does not use `{key}`", fix=fix)
        if self.design == "list" and not self.cases:
            raise InputError("the method list needs `cases`", fix="Add `cases: [{NAME: VALUE}, ...]`.")
        return self


class SensitivitySettings(BatchSettings):
    """How `sensitivity` samples."""

    method: Annotated[Literal["morris", "sobol"], Keyword] = Field(
        default="morris",
        description="`morris` screens the parameters with few runs. `sobol` divides the variance among them. "
        "Both are from SALib",
    )
    samples: int | None = Field(
        default=None,
        ge=2,
        le=MOST_RUNS,
        description="The number of Morris trajectories (by default 10), or of Sobol base samples (128)",
    )
    levels: int = Field(
        default=4,
        ge=2,
        le=100,
        multiple_of=2,
        description="For `morris`: the number of levels of the grid. It must be even",
    )
    outputs: Names = Field(
        default=(),
        description="The results to analyse, named as in a sweep. By default the fit to the measurements, or "
        "else the totals",
    )


class LawCandidate(Declared):
    """A friction law to calibrate and rank, with parameters that only it has."""

    law: str = Field(description="A law as for `--friction`, or `native`")
    parameters: dict[str, Parameter] = Field(
        default_factory=dict, description="Parameters that are fitted only under this law"
    )

    @model_validator(mode="before")
    @classmethod
    def _from_text(cls, data: Any) -> Any:
        return {"law": data} if isinstance(data, str) else data


def _limits(dimension: str, given: Any) -> tuple[float, float]:
    values = [parse_quantity(_amount(each), dimension) for each in as_list(given)]
    values = [-values[0], *values] if len(values) == 1 else values
    if len(values) != 2 or not values[0] <= 0 <= values[1] or (dimension == "ratio" and values[0] < -1):
        fix = "Give one limit for both sides, or the lower and the upper, as in [-15%, 25%]."
        raise InputError("these are not valid limits of an error", fix=fix)
    return values[0], values[1]


ShareLimits = Annotated[
    tuple[float, float], BeforeValidator(partial(_limits, "ratio"), Amount | list[Amount])
]
DepthLimits = Annotated[
    tuple[float, float], BeforeValidator(partial(_limits, "length"), Amount | list[Amount])
]
TimeLimits = Annotated[tuple[float, float], BeforeValidator(partial(_limits, "time"), Amount | list[Amount])]


class Acceptance(Declared):
    """The limits of simulated minus measured. Each is `[lower, upper]`, or one limit for both sides."""

    peak: ShareLimits = Field(
        default=(-0.15, 0.25),
        description="The relative error of the peak, such as `[-15%, 25%]`. It is not checked for levels",
    )
    volume: ShareLimits = Field(
        default=(-0.1, 0.2), description="The relative error of the volume. It is checked only for flows"
    )
    peak_time: TimeLimits = Field(
        default=(-1800.0, 1800.0),
        description="The error of the time of peak, in seconds or with a unit, such as `30 min`",
    )
    peak_depth: DepthLimits = Field(
        default=(-0.1, 0.1), description="The error of a peak level, in metres or with a unit"
    )
    surcharged_depth: DepthLimits = Field(
        default=(-0.1, 0.5),
        description="The limits that replace `peak_depth` at a node whose readings rise above its highest "
        "crown",
    )
    nse: float = quantity(0.5, le=1, description="The lowest Nash-Sutcliffe efficiency (NSE) that passes")


def _objective(given: Any) -> str | dict[str, float]:
    weights = given if isinstance(given, Mapping) else {given: 1} if isinstance(given, str) else {}
    found = {snake_case(str(name)): parse_quantity(_amount(each), "ratio") for name, each in weights.items()}
    if min(found.values(), default=1) <= 0:
        raise InputError("each weight should be above 0", fix="Leave out a measure that should not count.")
    if not found or not set(found) <= set(MEASURES):
        fix = "To weigh several, write it like {nse: 1, peak: 2}."
        raise InputError(f"it should be {' or '.join(map(repr, MEASURES))}", fix=fix)
    return next(iter(found)) if len(found) == 1 else found


class CalibrationSettings(BatchSettings):
    """What `calibrate` minimises, and how."""

    objective: Annotated[str | dict[str, float], BeforeValidator(_objective)] = Field(
        default="nse",
        description="The measure of the fit: `nse`, `kge`, `rmse`, `peak`, `volume`, `peak_time` or "
        "`peak_depth`. To combine several, give weights, such as `{nse: 1, peak: 2}`. `rmse` "
        "needs gauges of one unit",
    )
    method: Annotated[Literal["local", "global"], Keyword] = Field(
        default="local",
        description="`local` is a bounded Levenberg-Marquardt search. `global` first spends three quarters "
        "of the budget on differential evolution, and needs a budget of hundreds",
    )
    budget: int = Field(
        default=60,
        ge=2,
        le=MOST_RUNS,
        description="The most parameter sets that the search runs, for each law. P parameters need at least "
        "2 P + 5",
    )
    step: float = quantity(
        0.02,
        gt=0,
        le=0.25,
        description="The finite-difference step, as a share of the range. The search lengthens a step whose "
        "effect is under five times the model's numerical noise",
    )
    laws: tuple[LawCandidate, ...] = Field(
        default=(), description="Friction laws to calibrate one by one, and to rank"
    )
    acceptance: Acceptance = Field(
        default=Acceptance(), description="The limits that each gauge must meet in each event"
    )
    bands: float | None = quantity(
        None,
        ge=0.5,
        le=0.99,
        description="The level of the prediction bands, such as `90%`. By default there are no bands",
    )
