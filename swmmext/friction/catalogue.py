"""What the laws declare, as text: for `swmmext laws` and for the manual."""

import inspect

from swmmext.declare import ParameterInfo, parameters
from swmmext.friction.base import Law

PARAMETER_HEADER = ("Parameter", "Default", "Unit", "Allowed", "Meaning")


def purpose(cls: type[Law]) -> str:
    """The first paragraph of the law's own docstring."""
    return inspect.cleandoc(cls.__doc__ or "").partition("\n\n")[0].replace("\n", " ")


def parameter_rows(cls: type[Law]) -> list[tuple[str, ...]]:
    """One row under `PARAMETER_HEADER` for each parameter."""
    return [(p.name, _default(p), p.unit or "", _allowed(p), p.description) for p in parameters(cls)]


def parameter_list(cls: type[Law]) -> str:
    """The parameters in one line, with their defaults."""
    return ", ".join(p.name if p.default is None else f"{p.name}={_default(p)}" for p in parameters(cls))


def limit_list(cls: type[Law]) -> str:
    return "; ".join(limit.label for limit in cls.limits) or "none"


def _default(parameter: ParameterInfo) -> str:
    if parameter.default is None:
        return "required" if parameter.required else "unset"
    return (
        f"{parameter.default:g}" if isinstance(parameter.default, float) else str(parameter.default).lower()
    )


def _allowed(parameter: ParameterInfo) -> str:
    if isinstance(parameter.default, bool):
        return "true, false"
    low, high = parameter.low, parameter.high
    if low is not None and high is not None:
        return f"{low:g} to {high:g}"
    if low is not None:
        return f"from {low:g}"
    return ", ".join(parameter.choices) if high is None else f"up to {high:g}"
