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
        description="One or several, such as subcatchments.*.width, friction.0.k or structures.plant.area"
    )
    tags: Names = Field(default=(), description="Only the objects with one of these tags")
    scale: tuple[Amount, Amount] | None = Field(default=None, description="Lowest and highest factor")
    range: tuple[Amount, Amount] | None = Field(default=None, description="Lowest and highest value")
    log: bool = Field(default=False, description="Spread values evenly in their logarithm")
    start: Amount | None = Field(
        default=None, description="Where a calibration starts; default: as it is now"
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

    link: str | None = None
    node: str | None = None
    subcatchment: str | None = None
    structure: str | None = None
    variable: str = Field(
        description="flow, depth, head, velocity, volume, runoff, a pollutant, or a series of the structure"
    )
    weight: float = quantity(1.0, gt=0, description="Its share of the objective")

    @model_validator(mode="after")
    def _one_place(self) -> Self:
        if sum(getattr(self, kind) is not None for kind in PLACE_KINDS) != 1:
            fix = "Give one of `link`, `node`, `subcatchment` and `structure`."
            raise InputError("say where it was measured", fix=fix)
        if self.link is not None and self.variable.lower() == "head":
            raise InputError("a link has no head", fix="Give the `node` at its end, or use depth.")
        if self.node is not None and self.variable.lower() == "velocity":
            raise InputError("a node has no velocity", fix="Give the `link`.")
        return self


class StormSearch(Timed):
    """How to find the storms in a record."""

    gap: float = quantity(6 * HOUR, unit="s", ge=60, description="A dry time this long ends a storm")
    least_depth: float = quantity(0.002, unit="m", ge=0, le=0.5, description="Smaller storms are left out")
    held_out: float = quantity(0.3, ge=0, lt=1, description="The share of the storms that is for validation")


class Event(Declared):
    """A storm: a model to run, and what was measured meanwhile."""

    name: str | None = Field(default=None, description="Default: its start, or the name of its model's file")
    model: FilePath | None = Field(default=None, description="Default: the study's model")
    role: Annotated[Literal["calibration", "validation"], Keyword] = "calibration"
    warmup: float = quantity(0.0, unit="s", ge=0, description="Not scored, from the start of the simulation")
    observed: Annotated[tuple[Observed, ...], BeforeValidator(as_list)] = ()
    start: Moment | None = Field(default=None, description="Of the window that is scored")
    end: Moment | None = None
    storms: StormSearch | None = Field(default=None, description="Makes an event of each storm in the rain")

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.start and self.end and self.end <= self.start:
            raise InputError("the event ends before it starts", fix="Correct `start` or `end`.")
        return self


class BatchSettings(Declared):
    seed: int = Field(default=1, ge=0, lt=2**32)
    timeout: float = quantity(3600.0, unit="s", gt=0, description="A run that takes longer is stopped")


class SweepSettings(BatchSettings):
    """Which parameter sets `sweep` runs."""

    method: Annotated[Literal["grid", "list", "lhs", "sobol"] | None, Keyword] = Field(
        default=None, description="Default: list with `cases`, lhs with `samples`, else grid"
    )
    points: int = Field(default=5, ge=2, le=MOST_RUNS, description="Grid: levels of each parameter")
    values: dict[str, Annotated[tuple[Amount, ...], BeforeValidator(as_list), Field(min_length=1)]] = Field(
        default_factory=dict, description="Grid: a parameter's own levels"
    )
    cases: tuple[dict[str, Amount], ...] = Field(default=(), description="List: the values of each set")
    samples: int | None = Field(
        default=None, ge=1, le=MOST_RUNS, description="lhs and sobol: sets (default 64)"
    )
    laws: Names = Field(default=(), description="Friction laws as a further axis; `native` is none")
    outputs: Names = Field(default=(), description="Further columns, such as links.L8.peak_flow")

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

    method: Annotated[Literal["morris", "sobol"], Keyword] = "morris"
    samples: int | None = Field(
        default=None,
        ge=2,
        le=MOST_RUNS,
        description="Morris trajectories (default 10) or Sobol base samples (128)",
    )
    levels: int = Field(default=4, ge=2, le=100, multiple_of=2, description="Morris: levels of the grid")
    outputs: Names = Field(default=(), description="What to analyse; default: the fit, or else the totals")


class LawCandidate(Declared):
    """A friction law to calibrate and rank, with parameters that only it has."""

    law: str = Field(description="As for --friction, or `native`")
    parameters: dict[str, Parameter] = Field(default_factory=dict)

    @model_validator(mode="before")
    @classmethod
    def _from_text(cls, data: Any) -> Any:
        return {"law": data} if isinstance(data, str) else data


def _limits(dimension: str, given: Any) -> tuple[float, float]:
    values = [parse_quantity(_amount(each), dimension) for each in as_list(given)]
    values = [-values[0], *values] if len(values) == 1 else values
    if len(values) != 2 or not values[0] <= 0 <= values[1] or (dimension == "ratio" and values[0] < -1):
        fix = "Give one limit for both sides, or the lower and the upper, as in [-15%, 25%]."
        raise InputError("these are not the limits of an error", fix=fix)
    return values[0], values[1]


ShareLimits = Annotated[
    tuple[float, float], BeforeValidator(partial(_limits, "ratio"), Amount | list[Amount])
]
DepthLimits = Annotated[
    tuple[float, float], BeforeValidator(partial(_limits, "length"), Amount | list[Amount])
]
TimeLimits = Annotated[tuple[float, float], BeforeValidator(partial(_limits, "time"), Amount | list[Amount])]


class Acceptance(Declared):
    """The limits of simulated minus observed."""

    peak: ShareLimits = (-0.15, 0.25)
    volume: ShareLimits = (-0.1, 0.2)
    peak_time: TimeLimits = (-1800.0, 1800.0)
    peak_depth: DepthLimits = (-0.1, 0.1)
    surcharged_depth: DepthLimits = (-0.1, 0.5)
    nse: float = quantity(0.5, le=1, description="The least NSE")


def _objective(given: Any) -> str | dict[str, float]:
    weights = given if isinstance(given, Mapping) else {given: 1} if isinstance(given, str) else {}
    found = {snake_case(str(name)): parse_quantity(_amount(each), "ratio") for name, each in weights.items()}
    if min(found.values(), default=1) <= 0:
        raise InputError("each weight should be above 0", fix="Leave out a measure that is not to count.")
    if not found or not set(found) <= set(MEASURES):
        fix = "To weigh several, write it like {nse: 1, peak: 2}."
        raise InputError(f"it should be {' or '.join(map(repr, MEASURES))}", fix=fix)
    return next(iter(found)) if len(found) == 1 else found


class CalibrationSettings(BatchSettings):
    """What `calibrate` minimises, and how."""

    objective: Annotated[str | dict[str, float], BeforeValidator(_objective)] = Field(
        default="nse", description=f"One of {', '.join(MEASURES)}, or a weight for several"
    )
    method: Annotated[Literal["local", "global"], Keyword] = "local"
    budget: int = Field(default=60, ge=2, le=MOST_RUNS, description="Parameter sets, for each law")
    step: float = quantity(0.02, gt=0, le=0.25, description="Finite-difference step, as a share of the range")
    laws: tuple[LawCandidate, ...] = ()
    acceptance: Acceptance = Acceptance()
    bands: float | None = quantity(
        None, ge=0.5, le=0.99, description="The level of the prediction bands: 90%"
    )
