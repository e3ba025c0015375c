"""A study's parameters, checked against its models, and applied to them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from swmmext.declare import parameters as declared_parameters
from swmmext.errors import InputError
from swmmext.inp.document import InpFile
from swmmext.inp.paths import Change, Selection, apply_changes, check_acts, select
from swmmext.study import Rule, Study
from swmmext.study.batch import Parameter
from swmmext.units import dimension_of, factor, parse_quantity

Values = Mapping[str, float]
_STUDY_SECTIONS = ("friction", "structures")


@dataclass(frozen=True)
class _StudyNumber:
    """One number of a law or a structure."""

    path: str
    value: float | None
    unit: str
    low: float
    high: float
    whole: bool

    def after(self, value: float, scale: bool, now: float | None) -> float:
        if scale:  # just inside the limits, since some exclude their own value
            lowest, highest = math.nextafter(self.low, math.inf), math.nextafter(self.high, -math.inf)
            value = now if value == 1 and now else min(max(value * (now or 0), lowest), highest)
        return round(value) if self.whole else value


@dataclass(frozen=True)
class ResolvedParameter:
    """A parameter with plain numbers: factors, or values in `unit`."""

    name: str
    path: str  # all of them, for people to read
    tags: tuple[str, ...]
    scale: bool
    log: bool
    unit: str = ""
    in_si: tuple[str, float] | None = None  # for a path into the model: as `Selection.bare`
    current: float | None = None  # the value that changes nothing, if there is one
    low: float = math.nan
    high: float = math.nan
    start: float = math.nan
    fields: tuple[_StudyNumber, ...] = ()  # of its paths into the study
    model_paths: tuple[str, ...] = ()
    ceiling: float = math.inf  # the factor that takes the last of its numbers to a physical limit

    @property
    def label(self) -> str:
        return f"{self.name} ({'factor' if self.scale else self.unit})".removesuffix(" ()")

    @property
    def has_range(self) -> bool:
        return self.low < self.high

    @property
    def meaning(self) -> tuple[object, ...]:
        """What a value of it does to a run."""
        return self.path, self.tags, self.scale

    def acting(self) -> "ResolvedParameter":
        """Without the factors that change nothing more. A search would find no slope among them."""
        if not (self.scale and self.low < self.ceiling < self.high):
            return self
        return replace(self, high=self.ceiling, start=min(self.start, self.ceiling))

    def at(self, share: float) -> float:
        """The value `share` of the way from `low` to `high`."""
        if self.log:
            return float(f"{self.low * (self.high / self.low) ** share:.10g}")
        return float(f"{self.low + (self.high - self.low) * share:.10g}")

    def share(self, value: float) -> float:
        if self.log:
            return math.log(value / self.low) / math.log(self.high / self.low)
        return (value - self.low) / (self.high - self.low)


class ParameterReader:
    """Reads one parameter, and further values for it."""

    def __init__(
        self, name: str, given: Parameter, study: Study, models: Sequence[InpFile], place: str
    ) -> None:
        self._study, self._place = study, place
        self._selections: list[Selection] = []  # one for each path into the model
        scale = given.scale is not None
        self.parameter = ResolvedParameter(name, ", ".join(given.paths), given.tags, scale, given.log)
        try:
            self.parameter = self._found(given.paths, models)
            if self.parameter.scale:
                self.parameter = replace(self.parameter, unit="", in_si=None, current=1.0)
            if bounds := given.scale or given.range:
                self.parameter = self._bounded(self._amount(bounds[0]), self._amount(bounds[1]), given.start)
        except InputError as error:
            raise self._placed(error, place) from None

    def bounded(self) -> ResolvedParameter:
        """The parameter, for a method that needs its range."""
        if not self.parameter.has_range:
            raise InputError(
                f"parameter '{self.parameter.name}' has no bounds", self._place, "Add `scale` or `range`."
            )
        return self.parameter

    def amount(self, given: float | str, place: str) -> float:
        """A listed value, checked."""
        try:
            return self._amount(given)
        except InputError as error:
            raise self._placed(error, place) from None

    def _placed(self, error: InputError, place: str) -> InputError:
        return InputError(f"parameter '{self.parameter.name}': {error.cause}", place, error.fix)

    def _found(self, paths: Sequence[str], models: Sequence[InpFile]) -> ResolvedParameter:
        own, tags = [path for path in paths if _is_study_path(path)], self.parameter.tags
        if own and tags:
            raise InputError("`tags` select objects of the model only", fix="Select in the friction rule.")
        expanded = dict.fromkeys(each for path in own for each in self._study.paths(path))
        fields = tuple(_field(self._study, path) for path in expanded)
        found = {path: [select(inp, path, tags) for inp in models] for path in paths if path not in own}
        selections = [selection for each in found.values() for selection in each]
        units = {selection.unit for selection in selections} | {field.unit for field in fields}
        if not self.parameter.scale and (len(units) > 1 or (fields and selections)):
            cause = "its numbers are in different units, or both in the model and in the study"
            raise InputError(cause, fix="Use `scale`.")
        for each in found.values():
            check_acts(list(zip(models, each, strict=True)))
        self._selections = [each[0] for each in found.values()]
        values = {target.value for selection in selections for target in selection.targets}
        self._check_scalable(values := values | {field.value for field in fields})
        numbers = [(target.value, target.kind.high) for each in selections for target in each.targets]
        numbers += [(field.value, field.high) for field in fields]
        return replace(
            self.parameter,
            ceiling=max(
                (high / now if now > 0 else math.inf for now, high in numbers if now), default=math.inf
            ),
            unit=min(units),
            in_si=selections[0].bare if selections else None,
            current=values.pop() if len(values) == 1 else None,
            fields=fields,
            model_paths=tuple(found),
        )

    def _check_scalable(self, values: set[float | None]) -> None:
        if self.parameter.scale and not any(values):
            raise InputError("it is zero or not set, so scaling changes nothing", fix="Use `range`.")

    def _amount(self, given: float | str) -> float:
        if self.parameter.scale:
            if (value := parse_quantity(given, "ratio")) < 0:
                raise InputError(f"the factor {given} is negative", fix="Use `range` to change a sign.")
            return value
        if self._selections:
            return min(selection.amount(given) for selection in self._selections)  # each checks its limits
        dimension = dimension_of(self.parameter.unit or "-")
        value = parse_quantity(
            given, dimension if dimension and factor(self.parameter.unit or "-", dimension) == 1 else None
        )
        changed_study(self._study, [self.parameter], {self.parameter.name: value})
        return value

    def _bounded(self, low: float, high: float, start: float | str | None) -> ResolvedParameter:
        if not low < high:
            raise InputError(f"its range, {low:g} to {high:g}, is empty", fix="Give the lower bound first.")
        if self.parameter.log and low <= 0:
            raise InputError("a logarithmic range must lie above zero", fix="Raise it, or remove `log`.")
        parameter = replace(self.parameter, low=low, high=high)
        first = parameter.current if start is None else self._amount(start)
        slack = 1e-9 * abs(first or 0)  # a fitted value is written with ten digits, also on a bound
        if first is not None and low - slack <= first <= high + slack:
            return replace(parameter, start=min(max(first, low), high))
        if start is not None:
            raise InputError(f"its start, {start}, is outside its range", fix="Correct `start` or the range.")
        return replace(parameter, start=parameter.at(0.5))


def _is_study_path(path: str) -> bool:
    return path.partition(".")[0].lower() in _STUDY_SECTIONS


def _field(study: Study, path: str) -> _StudyNumber:
    above, _, name = path.rpartition(".")
    owner: Any = study.value(above) if above else None
    owner = owner.law if isinstance(owner, Rule) else owner
    declared = declared_parameters(type(owner)) if hasattr(type(owner), "model_fields") else []
    info = next((each for each in declared if each.name == name), None)
    value = study.value(path)
    if info is None or isinstance(value, bool) or not (info.unit or isinstance(value, int | float)):
        raise InputError(f"{path} is not a number", fix="Name a number of a law or a structure.")
    low, high = -math.inf if info.low is None else info.low, math.inf if info.high is None else info.high
    whole = type(owner).model_fields[name].annotation in (int, int | None)
    number = value if isinstance(value, int | float) else None
    return _StudyNumber(path, number, (info.unit or "").strip("-"), low, high, whole)


def changed_study(study: Study, parameters: Sequence[ResolvedParameter], values: Values) -> Study:
    """The study with the values of its laws' and structures' parameters."""
    new: dict[str, float] = {}
    for parameter in parameters:
        for field in parameter.fields if parameter.name in values else ():
            new[field.path] = field.after(
                values[parameter.name], parameter.scale, new.get(field.path, field.value)
            )
    return study.with_values(new)


class TunableModel:
    """A model in which the parameters' numbers have been found once."""

    def __init__(self, inp: InpFile, parameters: Sequence[ResolvedParameter]) -> None:
        self._inp = inp
        self._selected = [(each, _selected(inp, each)) for each in parameters if each.model_paths]

    def held(self, values: Values) -> dict[str, int]:
        """For each factor: how many numbers it would take past a physical limit."""
        return {
            parameter.name: sum(
                not target.kind.low <= target.value * values[parameter.name] <= target.kind.high
                for selection in selections
                for target in selection.targets
                if target.value
            )
            for parameter, selections in self._selected
            if parameter.scale
        }

    def changed(self, values: Values) -> InpFile:
        changes = [
            Change(selection, values[parameter.name], parameter.scale)
            for parameter, selections in self._selected
            if parameter.name in values
            for selection in selections
        ]
        return apply_changes(self._inp, changes)


def _selected(inp: InpFile, parameter: ResolvedParameter) -> list[Selection]:
    """A number that several of its paths name is changed once."""
    selections: list[Selection] = []
    for path in parameter.model_paths:
        taken = {target[:2] for selection in selections for target in selection.targets}
        found = select(inp, path, parameter.tags)
        selections.append(replace(found, targets=tuple(t for t in found.targets if t[:2] not in taken)))
    return selections
