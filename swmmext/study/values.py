"""Reading, changing and writing out the values of a study by dotted path."""

from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from swmmext.declare import snake_case, validated
from swmmext.errors import InputError, suggest
from swmmext.friction import as_law
from swmmext.structures import STRUCTURES, Structure
from swmmext.study.rules import RULE_KEYS, Rule, is_registered, with_parameters

Changes = dict[tuple[str, ...], Any]


def children(node: Any) -> dict[str, Any]:
    """What a path can name one level down. A rule shows its law's parameters as its own."""
    if isinstance(node, Rule):
        return dict(node.law) | dict(node)
    if isinstance(node, BaseModel | Mapping):
        return dict(node)
    if isinstance(node, list | tuple):
        return {str(index): item for index, item in enumerate(node)}
    return {}


def expand(node: Any, keys: tuple[str, ...]) -> list[tuple[str, ...]]:
    """The paths that `keys` stands for: `*` is every entry that has the rest, and case is ignored."""
    if not keys or node is None:  # a section that is absent is checked when it is made
        return [keys]
    known, key = children(node), keys[0]
    if isinstance(node, tuple) and not key.isdigit() and key != "*":
        key, keys = "*", ("*", *keys)
    if key == "*":
        found, fault = [], InputError("there is nothing here to change")
        for name, child in known.items():
            try:
                found += [(name, *rest) for rest in expand(child, keys[1:])]
            except InputError as error:
                fault = error
        if not found:
            raise fault
        return found
    alike = (name for name in known if name.lower() == snake_case(key))
    meant = key if key in known else next(alike, None)
    if meant is None:
        raise InputError(f"there is no '{key}'", fix=suggest(key, known))
    return [(meant, *rest) for rest in expand(known[meant], keys[1:])]


def value_at(node: Any, keys: tuple[str, ...]) -> Any:
    for key in keys:
        node = children(node).get(key)
    return node


def changed(node: Any, changes: Changes) -> Any:
    """A checked copy. Changes to one component are made together, since they may depend on each other."""
    if () in changes:
        return None if isinstance(changes[()], str) and changes[()].lower() == "null" else changes[()]
    grouped: dict[str, Changes] = {}
    for keys, value in changes.items():
        grouped.setdefault(keys[0], {})[keys[1:]] = value
    known = children(node)
    new = {key: changed(known.get(key), inner) for key, inner in grouped.items()}
    if isinstance(node, Rule):
        own = {key: new.pop(key) for key in RULE_KEYS if key in new}
        law = with_parameters(as_law(own.get("law", node.law)), new)
        return validated(Rule, given(node) | own | {"law": law})
    if isinstance(node, BaseModel):
        return validated(type(node), given(node) | new)
    return tuple((known | new).values()) if isinstance(node, list | tuple) else known | new


def given(model: BaseModel) -> dict[str, Any]:
    """The fields that were set, in their declared order."""
    return {name: value for name, value in model if name in model.model_fields_set}


def paths_in(node: Any) -> Iterator[Path]:
    if isinstance(node, Path):
        yield node
    for child in children(node).values():
        yield from paths_in(child)


def with_paths(node: Any, move: Callable[[Path], Path]) -> Any:
    """A copy in which every path has been passed through `move`."""
    if isinstance(node, Path):
        return move(node)
    if next(paths_in(node), None) is None:
        return node
    if isinstance(node, BaseModel):
        return node.model_copy(update={name: with_paths(value, move) for name, value in given(node).items()})
    if isinstance(node, Mapping):
        return {key: with_paths(value, move) for key, value in node.items()}
    return type(node)(with_paths(item, move) for item in node)


def as_data(node: Any) -> Any:
    """`node` as a study file spells it."""
    if isinstance(node, Rule):
        if not is_registered(node.law):
            raise _unwritable(f"the law {node.law.label}")
        rest = {key: as_data(value) for key, value in given(node).items() if key != "law"}
        return {"law": node.law.name} | as_data(node.law) | rest
    if isinstance(node, BaseModel):
        fields = type(node).model_fields
        data = {
            getattr(fields.get(name), "alias", None) or name: as_data(value)
            for name, value in given(node).items()
        }
        if not isinstance(node, Structure):
            return data
        if (node.type, type(node)) not in STRUCTURES.items():
            raise _unwritable(f"the structure {type(node).__name__}")
        return {"type": node.type} | data
    if isinstance(node, Mapping):
        return {key: as_data(value) for key, value in node.items()}
    if isinstance(node, list | tuple):
        return [as_data(item) for item in node]
    return node if node is None or isinstance(node, str | int | float | Path) else str(node)


def _unwritable(what: str) -> InputError:
    return InputError(f"{what} is Python code, which a study file cannot hold", fix="Register it by name.")
