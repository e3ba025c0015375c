"""Making a Study from a model, a study file, and what the caller overrides."""

import os
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from swmmext.declare import Where, snake_case, validated
from swmmext.errors import InputError, suggest
from swmmext.messages import warn
from swmmext.structures import STRUCTURES, Structure
from swmmext.study.rules import Rule, read_rule
from swmmext.study.schema import VERSION, Study
from swmmext.study.storms import declared_storms
from swmmext.text import MEGABYTE
from swmmext.yamlfile import read_yaml

MAX_BYTES = 4 * MEGABYTE
StudySource = str | os.PathLike[str] | Study


def load(
    source: StudySource,
    friction: Any = None,
    structures: Mapping[str, Any] | None = None,
    coupling: str | None = None,
    encoding: str | None = None,
    set: Mapping[str, Any] | None = None,
) -> Study:
    """Read and check a study. A model alone gives a study with the default settings.

    Args:
        source: A model (.inp), a study file (.yaml), or a study that is already loaded.
        friction: A law, its text, a function, a rule, or a list of these. It replaces the study's friction
            rules.
        structures: Structures to add to the study's, by name. Each is a `Structure`, or a mapping.
        coupling: "auto", "exact" or "portable". It replaces the study's.
        encoding: The encoding of files that are not UTF-8, such as "cp1251".
        set: Other values for the study or the model, by path.

    Returns:
        The study, which every function that takes a file accepts too.

    Raises:
        InputError: The file cannot be read, or an entry is not valid. The message gives its line.
    """
    if isinstance(source, Study):
        study = source
    elif not isinstance(source, str | os.PathLike):
        raise InputError(f"{source!r:.60} is not a file name", fix="Give a .inp or a .yaml file.")
    elif Path(source).suffix.lower() in (".yaml", ".yml"):
        file = read_yaml(Path(source), encoding, MAX_BYTES)
        if not isinstance(file.data, dict):
            fix = "It needs entries such as `model: town.inp`."
            raise InputError("this is not a study file", file.path, fix)
        study = read_study(file.data, file.place, file.path.parent)
        study._file = file.path.resolve()
        if file.notice:
            warn(file.notice)
        if not study.model.exists():
            raise InputError(
                f"the model {study.model} does not exist", study.place("model"), "Correct the path."
            )
    else:
        study = validated(Study, {"model": Path(source)}, Path(source))
    if friction is not None:
        study = study.with_friction(friction)
    if structures:
        added = _read_structures(structures, lambda *keys: ".".join(["structures", *keys[:1]]), Path())
        study = study.replaced("structures", study.structures | added, "structures")
    options = {"coupling": coupling and str(coupling).lower(), "encoding": encoding}
    return study.with_values({key: value for key, value in options.items() if value} | dict(set or {}))


def read_study(given: Mapping[str, Any], locate: Callable[..., str], folder: Path) -> Study:
    """Make a study from its entries, without opening its files. `locate` gives the place of a key."""
    spelt = {snake_case(key): key for key in given}
    if len(spelt) < len(given):
        raise InputError("a key is given twice, in different letter case", locate(), "Keep one.")
    data = {key: given[written] for key, written in spelt.items() if given[written] is not None}

    def place(*keys: Any) -> str:
        return locate(*(spelt.get(key, key) for key in keys[:1]), *keys[1:])

    _check_kind(data, place)
    data["friction"] = _read_rules(data.get("friction", []), partial(place, "friction"), folder)
    if isinstance(entries := data.get("alternatives"), Mapping):
        data["alternatives"] = {
            name: _read_alternative(entry, partial(place, "alternatives", name), folder)
            for name, entry in entries.items()
        }
    data["structures"] = _read_structures(data.get("structures", {}), partial(place, "structures"), folder)
    study = validated(Study, data, place, folder)
    study._places = {keys: place(*keys) for key in spelt for keys in _entries(given[spelt[key]], (key,))}
    declared_storms(study.storms, study.place)
    return study


def _read_rules(rules: Any, place: Callable[..., str], folder: Path) -> list[Rule]:
    if isinstance(rules, list):
        return [read_rule(rule, partial(place, index), folder) for index, rule in enumerate(rules)]
    return [read_rule(rules, place, folder)]


def _read_alternative(given: Any, place: Callable[..., str], folder: Path) -> Any:
    if not isinstance(given, Mapping):
        return {} if given is None else {"model": given} if isinstance(given, str) else given
    entry = {snake_case(key): value for key, value in given.items()}
    if "friction" in entry:
        native = entry["friction"] is None or str(entry["friction"]).lower() == "native"
        entry["friction"] = (
            [] if native else _read_rules(entry["friction"], partial(place, "friction"), folder)
        )
    if isinstance(structures := entry.get("structures"), Mapping):
        added = {name: each for name, each in structures.items() if each is not None}
        entry["structures"] = dict(structures) | _read_structures(added, partial(place, "structures"), folder)
    return entry


def _check_kind(data: dict[str, Any], place: Callable[..., str]) -> None:
    version = data.get("version", VERSION)
    if isinstance(version, int) and version > VERSION:
        cause = f"this file has format version {version}, and this swmmext reads up to {VERSION}"
        raise InputError(cause, place("version"), "Upgrade swmmext.")
    if "model" not in data and {"nodes", "pipes"} & set(data):
        fix = "Build a model from it first, with `swmmext build`."
        raise InputError("this is a description, not a study", place(), fix)


def _read_structures(given: Any, place: Callable[..., str], folder: Path) -> dict[str, Structure]:
    example = "Write it like `plant: {type: bypass-plant, at: OUT1}`."
    if not isinstance(given, Mapping):
        raise InputError("structures are listed by name", place(), example)
    structures = {}
    for name, entry in given.items():
        if not isinstance(entry, Structure):
            entries = dict(entry) if isinstance(entry, Mapping) else {}
            key = next((key for key in entries if str(key).lower() == "type"), None)
            if key is None:
                fix = f"{example} {suggest('', STRUCTURES.names())}"
                raise InputError(f"the structure '{name}' has no type", place(name), fix)
            kind = STRUCTURES.get(entries.pop(key), place(name, key))
            entry = validated(kind, entries, partial(place, name), folder)
        structures[name] = entry
    return structures


def _entries(node: Any, keys: Where) -> Iterator[Where]:
    yield keys
    inner = node.items() if isinstance(node, dict) else enumerate(node) if isinstance(node, list) else ()
    for key, child in inner:
        yield from _entries(child, (*keys, key))
