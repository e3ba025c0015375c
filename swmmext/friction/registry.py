"""Laws by name, and the text that names one with its parameters."""

import inspect
import re
from collections.abc import Mapping
from typing import Any

from swmmext.declare import Registry, snake_case, validated
from swmmext.errors import InputError
from swmmext.friction.base import Law
from swmmext.text import printable


class LawRegistry(Registry[Law]):
    def register(self, cls: Any) -> Any:
        """Class decorator. Refuses a class that could not be named or made."""
        if not (isinstance(cls, type) and issubclass(cls, Law)) or inspect.isabstract(cls):
            fix = "Subclass swmmext.friction.Law and implement friction_slope."
            raise InputError(f"{cls!r} cannot be registered as a law", fix=fix)
        if cls.name == Law.name or not re.fullmatch("[a-z0-9-]+", cls.name):
            fix = "Set `name` to lower-case words joined by hyphens."
            raise InputError(f"the law {cls.__name__} has no usable name", fix=fix)
        return super().register(cls)


LAWS = LawRegistry("friction law", "swmmext.laws")
LONGEST_SPEC = 2000
_EXAMPLE = "Write it like colebrook:roughness=1mm,temperature=10."


def law(name: str, /, **parameters: Any) -> Law:
    """Create a friction law by its name.

    Args:
        name: A name that `swmmext laws` lists.
        **parameters: The law's parameters, as SI numbers or as text with a unit.

    Returns:
        The law.

    Raises:
        InputError: The name or a parameter is unknown, a value is out of range, or a value is given
            together with the material or temperature that sets it.

    Examples:
        >>> law("colebrook", roughness="1.5 mm").roughness
        0.0015
    """
    return _create(name, parameters)


def parse(spec: str) -> Law:
    """Create a friction law from the text that `--friction` takes.

    Args:
        spec: A text such as `colebrook:roughness=1mm,temperature=10`.

    Returns:
        The law.

    Raises:
        InputError: The text has another form, or its law or a parameter is not valid.
    """
    if len(spec) > LONGEST_SPEC:
        raise InputError(f"a friction law's text may have at most {LONGEST_SPEC} characters", fix=_EXAMPLE)
    name, _, listed = printable(spec).partition(":")
    if not name.strip() or "=" in name:
        raise InputError(f"'{spec[:60]}' does not start with a law's name and a colon", fix=_EXAMPLE)
    parameters: dict[str, str | None] = {}
    # A comma before a digit is a decimal comma: no parameter's name starts with one.
    for pair in filter(str.strip, re.split(r",(?![0-9])|;", listed)):
        key, _, value = (part.strip() for part in pair.partition("="))
        key = snake_case(key)
        if not key or not value:
            raise InputError(f"'{pair.strip()[:60]}' is not of the form key=value", fix=_EXAMPLE)
        if key in parameters:
            raise InputError(f"'{key}' is given twice", fix="Keep one.")
        parameters[key] = None if value.lower() == "null" else value
    return _create(name, parameters)


def _create(name: str, parameters: Mapping[str, Any]) -> Law:
    cls = LAWS.get(name)
    return validated(cls, parameters, cls.name)
