"""Other friction laws, new structures, calibration and sizing for EPA SWMM."""

import importlib
from pathlib import Path
from typing import TYPE_CHECKING, Any

from swmmext.errors import InputError, SimulationError, SwmmextError, SwmmextWarning

if TYPE_CHECKING:
    from swmmext import friction, structures
    from swmmext.batch import calibrate, sensitivity, sweep
    from swmmext.engine.simulation import Simulation
    from swmmext.jobs import compare, run
    from swmmext.sizing import size

__version__ = "0.1.0"
__all__ = [
    "InputError",
    "Simulation",
    "SimulationError",
    "SwmmextError",
    "SwmmextWarning",
    "calibrate",
    "compare",
    "friction",
    "run",
    "sensitivity",
    "size",
    "structures",
    "sweep",
]

# In a checkout, converters/ and models/ lie beside this folder; an installation has them inside it.
_checkout = Path(__file__).resolve().parent.parent
if (_checkout / "pyproject.toml").is_file() and (_checkout / "converters").is_dir():
    __path__.append(str(_checkout))

# Imported on first use, so that `swmmext --help` loads neither numpy nor the engine.
_HOMES = {
    "Simulation": "engine.simulation",
    "run": "jobs",
    "compare": "jobs",
    "sweep": "batch",
    "sensitivity": "batch",
    "calibrate": "batch",
    "size": "sizing",
}
_SUBPACKAGES = ("friction", "structures", "converters", "results", "study")


def __getattr__(name: str) -> Any:
    if name in _SUBPACKAGES:
        return importlib.import_module(f"{__name__}.{name}")
    if name in _HOMES:
        return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*__all__, "__version__"})
