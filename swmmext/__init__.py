"""Other friction laws, new structures, calibration and sizing for EPA SWMM."""

import sys
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from typing import TYPE_CHECKING

from swmmext.errors import InputError, SimulationError, SwmmextError, SwmmextWarning
from swmmext.lazy import lazy_names
from swmmext.version import __version__ as __version__

if TYPE_CHECKING:
    from swmmext import friction, structures
    from swmmext.batch import calibrate, sensitivity, sweep
    from swmmext.comparison.job import compare
    from swmmext.engine.simulation import Simulation
    from swmmext.jobs.single_run import run
    from swmmext.scenarios.job import run_scenarios
    from swmmext.sizing import size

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
    "run_scenarios",
    "sensitivity",
    "size",
    "structures",
    "sweep",
]

_CHECKOUT = Path(__file__).resolve().parent.parent


class _CheckoutFinder:
    """In a checkout, converters/ and models/ lie beside this folder; an installation has them inside it."""

    @staticmethod
    def find_spec(name: str, *_: object) -> ModuleSpec | None:
        beside = name in ("swmmext.converters", "swmmext.models")
        return PathFinder.find_spec(name, [str(_CHECKOUT)]) if beside else None


if (_CHECKOUT / "pyproject.toml").is_file() and (_CHECKOUT / "converters").is_dir():
    sys.meta_path.insert(0, _CheckoutFinder)

__getattr__ = lazy_names(
    __name__,
    {name: name for name in ("friction", "structures", "converters", "results", "study")}
    | {"engine.simulation": "Simulation", "jobs.single_run": "run", "comparison.job": "compare"}
    | {"batch": "batch sweep sensitivity calibrate", "sizing": "size", "scenarios.job": "run_scenarios"},
)


def __dir__() -> list[str]:
    return sorted({*__all__, "__version__"})
