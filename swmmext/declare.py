"""Declaring a component's parameters once: validation, the CLI, the schema, docs and calibration follow."""

import importlib.metadata
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Generic, TypeVar, get_args

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    ValidationInfo,
    model_validator,
)
from pydantic.fields import FieldInfo
from pydantic_core import ErrorDetails

from swmmext.errors import InputError, suggest
from swmmext.messages import warn
from swmmext.text import printable
from swmmext.units import dimension_of, factor, parse_quantity
from swmmext.yamlfile import as_written

Where = tuple[str | int, ...]
InputPlace = str | Path | Callable[..., str | None] | None
Model = TypeVar("Model", bound=BaseModel)
Entry = TypeVar("Entry")


class Declared(BaseModel):
    """Base of laws, structures and study sections: frozen, finite, and strict about unknown keys."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _read_as_typed(cls, data: Any) -> Any:
        """Convert "600 mm" to SI, and keep a name such as 007 as it was written."""
        if not isinstance(data, Mapping):
            return data
        values = {}
        for written, value in data.items():
            key = next((name for name in (written, snake_case(written)) if name in cls.model_fields), written)
            if key in values:
                raise _FieldError(key, InputError("this is given twice", fix="Keep one."))
            try:
                values[key] = _typed(cls.model_fields[key], value) if key in cls.model_fields else value
            except InputError as error:
                raise _FieldError(key, error) from None
        return values


class _FieldError(ValueError):
    def __init__(self, key: str, error: InputError) -> None:
        super().__init__(printable(f"{key}: {error}"))
        self.key, self.error = key, error


def snake_case(key: object) -> str:
    """Return a key as fields are spelt: `Max-Fill` becomes `max_fill`."""
    return str(key).strip().lower().replace("-", "_")


def kebab_case(choice: Any) -> Any:
    """Return a text as choices are spelt: `Power_law` becomes `power-law`. Other values stay."""
    return "-".join(choice.lower().replace("_", " ").split()) if isinstance(choice, str) else choice


def as_list(value: Any) -> Any:
    """Put a single value into a list. A collection of values, or None, stays as it is."""
    return [value] if isinstance(value, str | int | float | Path | Mapping | BaseModel) else value


def _typed(field: FieldInfo, value: Any) -> Any:
    unit = _unit(field)
    if unit is not None and isinstance(value, bool):
        raise InputError(f"{value} is not a number", fix="Give a number.")
    if unit is not None and isinstance(value, str):
        dimension = dimension_of(unit)
        if dimension and factor(unit, dimension) != 1:
            dimension = None
        try:
            return parse_quantity(value, dimension)
        except InputError:
            if _leaves(field.annotation) <= {float, int}:
                raise
    return as_written(value) if _leaves(field.annotation) == {str} else value


def _leaves(annotation: Any) -> set[Any]:
    """The plain types inside an annotation such as `tuple[str, ...] | None`."""
    parts = [part for part in get_args(annotation) if part not in (type(None), Ellipsis)]
    return set().union(*map(_leaves, parts)) if parts else {annotation}


def _unit(field: FieldInfo) -> str | None:
    extra = field.json_schema_extra
    return str(extra["unit"]) if isinstance(extra, dict) and "unit" in extra else None


def quantity(default: Any = ..., *, unit: str = "-", description: str, **bounds: Any) -> Any:
    """Declare a numeric parameter of a friction law or a structure.

    Users may give the value in another unit, such as "600 mm". It is converted to `unit`.

    Args:
        default: The default value. Without one, the parameter is required.
        unit: The SI unit, such as "m", or "-" for a number with no dimension.
        description: What the parameter means. It is shown in the help and in reports.
        **bounds: The allowed range, as pydantic's `gt`, `ge`, `lt` and `le`.

    Returns:
        A pydantic field, to assign to an annotated attribute of the class.
    """
    return Field(default, description=description, json_schema_extra={"unit": unit}, **bounds)


def _beside_source(path: Path, info: ValidationInfo) -> Path:
    return (Path((info.context or {}).get("folder", ".")) / path.expanduser()).resolve()


def _any_separator(value: Any) -> Any:
    return value.replace("\\", "/") if isinstance(value, str) else value


# A path relative to the file that names it.
FilePath = Annotated[Path, BeforeValidator(_any_separator), AfterValidator(_beside_source)]


@dataclass(frozen=True)
class ParameterInfo:
    name: str  # dotted for a nested parameter
    default: Any  # None when there is none
    required: bool
    unit: str | None  # None when it is not a number
    low: float | None
    high: float | None
    description: str
    choices: tuple[str, ...]


def parameters(cls: type[BaseModel]) -> list[ParameterInfo]:
    """What a component declares, with nested components flattened."""
    return list(_parameters(cls, "", None))


def _parameters(cls: type[BaseModel], prefix: str, defaults: Any) -> Iterator[ParameterInfo]:
    for name, field in cls.model_fields.items():
        own = None if field.is_required() else field.get_default(call_default_factory=True)
        default = getattr(defaults, name, own)
        nested = _model_in(field.annotation)
        if nested is not None:
            yield from _parameters(nested, f"{prefix}{name}.", default)
            continue
        bounds = {k: getattr(m, k) for m in field.metadata for k in ("gt", "ge", "lt", "le") if hasattr(m, k)}
        yield ParameterInfo(
            name=prefix + name,
            default=default,
            required=field.is_required() and default is None,
            unit=_unit(field),
            low=bounds.get("gt", bounds.get("ge")),
            high=bounds.get("lt", bounds.get("le")),
            description=field.description or "",
            choices=tuple(sorted(leaf for leaf in _leaves(field.annotation) if isinstance(leaf, str))),
        )


def _model_in(annotation: Any) -> type[BaseModel] | None:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_model_in, get_args(annotation))), None)


def validated(cls: type[Model], data: Any, place: InputPlace = None, folder: Path | None = None) -> Model:
    """`data` as a `cls`, or an InputError that lists every fault.

    `place` is a text, or a function from keys to a text, such as `YamlFile.place`.
    Paths are relative to `folder`.
    """
    try:
        return cls.model_validate(data, context={"folder": folder or Path()})
    except ValidationError as error:
        faults = [_explain(cls, details, place) for details in error.errors()[:20]]
    if len(faults) == 1:
        raise faults[0]
    raise InputError("\n".join(dict.fromkeys(map(str, faults))))


def _explain(cls: type[BaseModel], details: ErrorDetails, place: InputPlace) -> InputError:
    where: Where = tuple(key for key in details["loc"] if "[" not in str(key))  # drop union branch labels
    inner = details.get("ctx", {}).get("error")
    if isinstance(inner, _FieldError):
        where, inner = (*where, inner.key), inner.error
    at = place(*where) if callable(place) else place
    path, given = ".".join(map(str, where)), details["input"]
    fix: str | None = None
    if isinstance(inner, InputError):
        cause, fix, at = inner.cause, inner.fix, inner.place or at
    elif details["type"] == "extra_forbidden":
        known = [field.alias or name for name, field in _class_at(cls, where[:-1]).model_fields.items()]
        return InputError(f"unknown key '{path}'", at, suggest(where[-1], known) or "Remove it.")
    elif details["type"] == "missing":
        return InputError(f"'{path}' is missing", at, "Add it.")
    elif inner is not None:
        cause = str(inner)
    else:
        shown = type(given).__name__ if isinstance(given, Mapping | list) else repr(given)[:60]
        said = re.sub(r"\d+\.\d{9,}", lambda bound: f"{float(bound[0]):.3g}", details["msg"])
        cause = f"{said.replace('Input should', 'should', 1)}, not {shown}"
        if details["type"] in ("model_type", "dict_type"):
            cause = f"should be a group of `key: value` entries, not {shown}"
        elif details["type"] == "too_short" and not given:
            cause = "should not be empty"
        elif details["type"].startswith("less_than"):
            fix = _unit_hint(cls, where)
    return InputError(f"{path}: {cause}" if path else cause, at, fix)


def _unit_hint(cls: type[BaseModel], where: Where) -> str | None:
    """For a number that is too large, the usual cause."""
    field = _class_at(cls, where[:-1]).model_fields.get(str(where[-1])) if where else None
    if field is None or (unit := _unit(field)) == "m":
        return "A number with no unit is SI. For another unit, write it like '600 mm'."
    if unit == "m/s" and any(getattr(bound, "le", 1) < 0.1 for bound in field.metadata):  # rain or seepage
        return "A number with no unit is in m/s. For another unit, write it like '36 mm/h' or '1.5 in/h'."
    return None if unit in (None, "", "-") else f"A number with no unit is in {unit}."


def _class_at(cls: type[BaseModel], where: Where) -> type[BaseModel]:
    for key in where:
        if isinstance(key, str) and key in cls.model_fields:
            cls = _model_in(cls.model_fields[key].annotation) or cls
    return cls


class Registry(Generic[Entry]):
    """A registry of classes by name: the built-in ones, and those that plug-ins offer as entry points.

    `names()` lists them, `get(name)` returns one, and the class decorator `register` adds your own.
    """

    def __init__(self, kind: str, group: str, attribute: str = "name") -> None:
        self.kind, self.group, self.attribute = kind, group, attribute
        self._classes: dict[str, type[Entry]] = {}
        self._searched = False

    def register(self, cls: Any) -> Any:
        """Class decorator. Refuses a name that is taken."""
        name = getattr(cls, self.attribute)
        if self._classes.setdefault(name, cls) is not cls:
            raise InputError(f"a {self.kind} named '{name}' is already registered", fix="Use another name.")
        return cls

    def get(self, name: object, place: object = None) -> type[Entry]:
        key = kebab_case(str(name))
        if key not in self._classes and key not in self.names():
            raise InputError(f"unknown {self.kind} '{name}'", place, suggest(key, self.names()))
        return self._classes[key]

    def names(self) -> list[str]:
        if not self._searched:
            self._searched = True
            for entry in importlib.metadata.entry_points(group=self.group):
                try:
                    self.register(entry.load())
                except Exception as error:  # one broken plug-in must not take the others down
                    message = f"The {self.kind} plug-in '{entry.name}' could not be loaded: {error}"
                    warn(message)
        return list(self._classes)

    def items(self) -> list[tuple[str, type[Entry]]]:
        return [(name, self._classes[name]) for name in self.names()]
