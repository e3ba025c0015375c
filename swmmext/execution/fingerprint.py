"""A hash of what decides a run's result, the user's own code included.

A pickle will not do: it names an importable function without its code, and it differs from one
session to the next for a class defined in a notebook.
"""

import hashlib
import json
import pickle
import sys
import sysconfig
import types
import uuid
from collections.abc import Iterator, Mapping
from dataclasses import is_dataclass
from functools import cache, partial
from pathlib import Path, PurePath
from typing import Any

import numpy as np
from pydantic import BaseModel

from swmmext.files import sha256

_KEPT_SPECIALS = ("__call__", "__init__")


def fingerprint(*things: object) -> str:
    return hashlib.sha256(json.dumps(_describe(things, ())).encode()).hexdigest()


def _describe(thing: Any, above: tuple[int, ...]) -> Any:
    if isinstance(thing, float):
        return float(thing).hex()
    if thing is None or isinstance(thing, str | int):
        return thing
    if isinstance(thing, PurePath):
        return thing.as_posix()
    if isinstance(thing, np.ndarray) and thing.dtype != object:
        return [str(thing.dtype), thing.shape, hashlib.sha256(thing.tobytes()).hexdigest()]
    if id(thing) in above:
        return "itself"
    described = [_describe(part, (*above, id(thing))) for part in _parts(thing)]
    return sorted(described, key=json.dumps) if isinstance(thing, set | frozenset) else described


def _parts(thing: Any) -> Any:
    if isinstance(thing, list | tuple | set | frozenset):
        return thing
    if isinstance(thing, Mapping):
        return list(thing.items())
    if isinstance(thing, BaseModel):
        return type(thing), dict(thing), thing.__pydantic_private__
    if isinstance(thing, types.ModuleType):
        return thing.__name__, _file_hash(thing.__name__)
    if isinstance(thing, types.FunctionType | type) and _is_library(thing.__module__):
        return thing.__module__, thing.__qualname__, _file_hash(thing.__module__)
    if isinstance(thing, types.FunctionType):
        used = {name: thing.__globals__[name] for name in _names(thing.__code__) if name in thing.__globals__}
        closure = [cell.cell_contents for cell in thing.__closure__ or ()]
        return thing.__code__, thing.__defaults__, thing.__kwdefaults__, closure, used
    if isinstance(thing, type):
        return thing.__qualname__, thing.__bases__, {k: v for k, v in vars(thing).items() if _is_own(k)}
    if isinstance(thing, types.CodeType):
        return thing.co_code.hex(), thing.co_consts, thing.co_names
    if isinstance(thing, types.MethodType):
        return thing.__func__, thing.__self__
    if isinstance(thing, partial):
        return thing.func, thing.args, thing.keywords
    if isinstance(thing, property):
        return (thing.fget,)
    if inner := getattr(thing, "__wrapped__", None):  # static methods, caches, numba functions
        return (inner,)
    if hasattr(thing, "__dict__") and (is_dataclass(thing) or not _is_library(type(thing).__module__)):
        return type(thing), vars(thing)
    try:
        return (hashlib.sha256(pickle.dumps(thing)).hexdigest(),)
    except Exception:  # nothing says that it is unchanged, so no old run may answer for it
        return (uuid.uuid4().hex,)


def _names(code: types.CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _names(constant)


def _is_own(attribute: str) -> bool:
    """False for what Python and pydantic add to a class."""
    return attribute in _KEPT_SPECIALS or not attribute.startswith(("__", "_abc_", "model_"))


def _file_of(module: str | None) -> Path | None:
    file = getattr(sys.modules.get(module or ""), "__file__", None)
    return Path(file) if file else None


@cache
def _is_library(module: str | None) -> bool:
    if (module or "").partition(".")[0] in ("swmmext", *sys.stdlib_module_names):
        return True
    file = _file_of(module)
    installed = (sysconfig.get_path(name) for name in ("purelib", "platlib"))
    return module != "__main__" and file is not None and any(map(file.is_relative_to, installed))


def _file_hash(module: str | None) -> str | None:
    """Of a plug-in's or the user's module. swmmext itself is known by its version."""
    file = _file_of(module)
    if file is None or not file.is_file() or (module or "").partition(".")[0] == "swmmext":
        return None
    return sha256(file)
