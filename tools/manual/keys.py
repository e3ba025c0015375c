"""The keys of a section of a study or a description, from the class that declares them."""

import pkgutil
from typing import Any

from pydantic import BaseModel

from swmmext.declare import ParameterInfo, parameters
from swmmext.formatting import duration

from .markdown import sentence, table


def keys(path: str, *leave_out: str) -> str:
    """`path` is a class, such as swmmext.study.Study. `leave_out` has keys, and classes with shared keys.

    A key that holds a group has one row, unless the block says `+KEY`: then each key of the group has one.
    """
    cls: type[BaseModel] = pkgutil.resolve_name(path)
    shared = [key for word in leave_out if "." in word for key in pkgutil.resolve_name(word).model_fields]
    declared = parameters(cls)
    rows = []
    for name, field in cls.model_fields.items():
        if name in (*leave_out, *shared):
            continue
        if not field.description:
            raise ValueError(f"{path}.{name} has no description")
        if plain := [each for each in declared if each.name == name]:
            rows.append(_row(plain[0], field.alias or name))
        else:
            rows.append((f"`{name}`", sentence(field.description), "required" if field.is_required() else ""))
        if f"+{name}" in leave_out:
            rows += [_row(each, each.name) for each in declared if each.name.startswith(f"{name}.")]
    return table(("Key", "Meaning", "Default"), rows)


def _row(key: ParameterInfo, name: str) -> tuple[str, str, str]:
    meaning = sentence(key.description)
    if any(f"`{choice}`" not in meaning for choice in key.choices):
        meaning += f" One of {', '.join(f'`{choice}`' for choice in key.choices)}."
    unit = "" if key.unit in (None, "", "-") else f" ({key.unit})"
    return f"`{name}`{unit}", meaning, "required" if key.required else _value(key.default, key.unit)


def _value(value: Any, unit: str | None) -> str:
    if isinstance(value, bool):
        return f"`{str(value).lower()}`"
    if isinstance(value, int | float):
        return duration(value) if unit == "s" and value else f"{value:,g}"
    if isinstance(value, tuple) and value:
        return " and ".join(_value(each, unit) for each in value)
    return f"`{value}`" if value else ""


BLOCKS = {"keys": keys}
