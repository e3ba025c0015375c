"""Many runs of one study: sweeps, sensitivity analysis and calibration."""

from typing import TYPE_CHECKING

from swmmext.lazy import lazy_names

if TYPE_CHECKING:
    from swmmext.batch.calibration.job import CalibrationResult, calibrate
    from swmmext.batch.sensitivity_analysis import SensitivityResult, sensitivity
    from swmmext.batch.sweeps import SweepResult, sweep
    from swmmext.execution.progress import Progress

__all__ = [
    "CalibrationResult",
    "Progress",
    "SensitivityResult",
    "SweepResult",
    "calibrate",
    "sensitivity",
    "sweep",
]

__getattr__ = lazy_names(
    __name__,
    {
        "batch.calibration.job": "CalibrationResult calibrate",
        "batch.sensitivity_analysis": "SensitivityResult sensitivity",
        "batch.sweeps": "SweepResult sweep",
        "execution.progress": "Progress",
    },
)
