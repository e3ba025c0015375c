"""Descriptions and tables to a SWMM model, and back out."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .building import Built, build
    from .exporting import Exported, export

__all__ = ["Built", "Exported", "build", "export"]

_HOMES = {"Built": "building", "build": "building", "Exported": "exporting", "export": "exporting"}


def __getattr__(name: str) -> Any:
    # The command line imports this package for every command, so the heavy modules wait.
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f".{_HOMES[name]}", __name__), name)
