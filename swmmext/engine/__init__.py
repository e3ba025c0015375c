"""The only code that touches the SWMM solver."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from swmmext.engine.running import simulate
    from swmmext.engine.untouched import run_untouched

__all__ = ["run_untouched", "simulate"]
_HOMES = {"run_untouched": "untouched", "simulate": "running"}


def __getattr__(name: str) -> Any:
    # On first use, so that reading an Outcome does not load the solver.
    if name in _HOMES:
        return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
