"""The only code that touches the SWMM solver."""

from typing import TYPE_CHECKING

from swmmext.lazy import lazy_names

if TYPE_CHECKING:
    from swmmext.engine.native import run_native
    from swmmext.engine.run import simulate

__all__ = ["run_native", "simulate"]
__getattr__ = lazy_names(__name__, {"engine.native": "run_native", "engine.run": "simulate"})
