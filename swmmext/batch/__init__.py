"""Many runs of one study: sweeps, sensitivity analysis and calibration."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from swmmext.batch.calibration import CalibrationResult, calibrate
    from swmmext.batch.indices import SensitivityResult, sensitivity
    from swmmext.batch.progress import Progress
    from swmmext.batch.sweeping import SweepResult, sweep

__all__ = [
    "CalibrationResult",
    "Progress",
    "SensitivityResult",
    "SweepResult",
    "calibrate",
    "sensitivity",
    "sweep",
]

# Imported on first use: every worker imports this package, and needs neither pandas nor scipy.
_HOMES = {
    "CalibrationResult": "calibration",
    "calibrate": "calibration",
    "Progress": "progress",
    "SensitivityResult": "indices",
    "sensitivity": "indices",
    "SweepResult": "sweeping",
    "sweep": "sweeping",
}


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
