"""Scores of a fit, and the single number that a calibration minimises."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from swmmext.arrays import Array
from swmmext.batch.measurements.gauges import Gauge
from swmmext.errors import InputError
from swmmext.results import metrics
from swmmext.units import HOUR

LossFunction = Callable[[Array, Array], float]

SCORES = ("nse", "kge", "rmse", "peak_error", "volume_error")
LABELS = {"nse": "NSE", "kge": "KGE", "rmse": "RMSE", "peak": "peak error", "volume": "volume error"}
LABELS |= {"peak_time": "error of the time of peak", "peak_depth": "error of the peak depth"}
_PEAK_SHARPNESS = 8


def scores(simulated: Array, gauge: Gauge) -> dict[str, float]:
    """RMSE is in SI; the peak and volume errors are signed fractions. Only a flow has a volume."""
    return {
        "nse": metrics.nse(simulated, gauge.values),
        "kge": metrics.kge(simulated, gauge.values),
        "rmse": metrics.rmse(simulated, gauge.values),
        "peak_error": _peak_error(simulated, gauge),
        "volume_error": _volume_error(simulated, gauge) if gauge.is_flow else math.nan,
    }


def combined_scores(each: Sequence[dict[str, float]], gauges: Sequence[Gauge]) -> dict[str, float]:
    """The scores of several gauges as one: as for the objective, but the worst peak and volume error."""
    weights = [gauge.weight for gauge in gauges]
    columns = {name: np.array([one[name] for one in each]) for name in SCORES}

    def root_mean_square(values: Array) -> float:
        return math.sqrt(np.average(values**2, weights=weights))

    return {
        "nse": float(np.average(columns["nse"], weights=weights)),
        "kge": 1 - root_mean_square(1 - columns["kge"]),
        "rmse": root_mean_square(columns["rmse"]) if _one_unit(gauges) else math.nan,
        **{
            name: float(columns[name][np.argmax(np.nan_to_num(np.abs(columns[name]), nan=-1))])
            for name in SCORES[3:]
        },
    }


def split(series: NDArray[Any], gauges: Sequence[Gauge]) -> list[NDArray[Any]]:
    """Each gauge's part of the simulated values of all."""
    return np.split(series, np.cumsum([len(gauge.times) for gauge in gauges])[:-1])


def _one_unit(gauges: Sequence[Gauge]) -> bool:
    return len({gauge.unit for gauge in gauges}) == 1


def _peak_error(simulated: Array, gauge: Gauge) -> float:
    return metrics.peak_error(simulated - gauge.datum, gauge.values - gauge.datum)


def _volume_error(simulated: Array, gauge: Gauge) -> float:
    volumes = gauge.volume(np.array([simulated, gauge.values]))
    return metrics.volume_error(volumes[:1], volumes[1:])


def _peak_lag(simulated: Array, gauge: Gauge) -> Array:
    """In hours, between the centres of the two peaks. The highest reading's time would move in jumps."""
    heights = ((each - each.min()) / (np.ptp(each) or 1) + 1e-6 for each in (simulated, gauge.values))
    return -np.diff([np.average(gauge.times, weights=each**_PEAK_SHARPNESS) for each in heights]) / HOUR


def _applies(measure: str, gauge: Gauge) -> bool:
    return {"volume": gauge.is_flow, "peak_depth": gauge.is_level}.get(measure, True)


def _kge_terms(simulated: Array, gauge: Gauge) -> Array:
    observed = gauge.values
    correlation = np.corrcoef(simulated, observed)[0, 1] if np.ptp(simulated) else 0.0
    return np.array([correlation, simulated.std() / observed.std(), simulated.mean() / observed.mean()]) - 1


# For each objective, terms whose squares add up to one gauge's loss.
_TERMS: dict[str, Callable[[Array, Gauge], Array]] = {
    "nse": lambda simulated, gauge: (simulated - gauge.values) / (gauge.values.std() * len(simulated) ** 0.5),
    "kge": _kge_terms,
    "rmse": lambda simulated, gauge: (simulated - gauge.values) / len(simulated) ** 0.5,
    "peak": lambda simulated, gauge: np.array([_peak_error(simulated, gauge)]),
    "volume": lambda simulated, gauge: np.array([_volume_error(simulated, gauge)]),
    "peak_time": _peak_lag,
    "peak_depth": lambda simulated, gauge: np.array([simulated.max() - gauge.values.max()]),
}


@dataclass(frozen=True)
class Objective:
    """A weighted mean over gauges and measures. Each built-in one is a sum of squares, for least squares."""

    measure: str | Mapping[str, float] | LossFunction
    gauges: Sequence[Gauge]

    @property
    def name(self) -> str:
        if callable(self.measure):
            return getattr(self.measure, "__name__", "loss")
        return " + ".join(self._weights)

    @property
    def label(self) -> str:
        return (
            LABELS[self.measure]
            if isinstance(self.measure, str)
            else f"loss ({self.name})"
            if not callable(self.measure)
            else self.name
        )

    @property
    def _weights(self) -> Mapping[str, float]:
        if callable(self.measure):
            return {"nse": 1}
        return {self.measure: 1} if isinstance(self.measure, str) else self.measure

    def check(self, role: str = "calibration") -> None:
        """Refuse measurements on which the objective has no value. A validation needs only one measure."""
        usable = any(_applies(measure, gauge) for measure in self._weights for gauge in self.gauges)
        for measure in () if callable(self.measure) else self._weights:
            if measure == "rmse" and not _one_unit(self.gauges):
                cause = "RMSE cannot combine variables with different units"
                raise InputError(cause, "calibration.objective", "Use nse or kge, which have no unit.")
            gauges = [gauge for gauge in self.gauges if _applies(measure, gauge)]
            if not gauges and (role == "calibration" or not usable):
                cause = f"none of the gauges for {role} has a {measure.replace('_', ' ')}"
                raise InputError(
                    cause, "calibration.objective", "A volume needs flows, and a peak depth needs levels."
                )
            for gauge in gauges:
                with np.errstate(all="ignore"):
                    defined = np.isfinite(_TERMS[measure](gauge.values, gauge)).all()
                if not defined or (measure in ("nse", "kge") and not np.ptp(gauge.values)):
                    cause = f"{LABELS[measure]} is not defined for readings that are constant or average zero"
                    raise InputError(cause, gauge.label, "Check the file and the column, or use rmse.")

    def residuals(self, series: Array) -> Array:
        """Terms whose squares add up to the loss. For the user's own function: plain errors."""
        terms, pairs = [], list(zip(split(series, self.gauges), self.gauges, strict=True))
        for measure, weight in self._weights.items():
            own = [(part, gauge) for part, gauge in pairs if _applies(measure, gauge)]
            total = sum(gauge.weight for _, gauge in own) * sum(self._weights.values())
            for part, gauge in own:
                constant = callable(self.measure) and not np.ptp(gauge.values)
                terms.append(
                    _TERMS["rmse" if constant else measure](part, gauge)
                    * math.sqrt(weight * gauge.weight / total)
                )
        return np.concatenate(terms)

    def loss(self, series: Array | None) -> float:
        """Lower is better. Infinite for a failed run, and where the user's function is not finite."""
        if series is None:
            return math.inf
        if not callable(self.measure):
            loss = float(np.sum(self.residuals(series) ** 2))
        else:
            pairs = zip(split(series, self.gauges), self.gauges, strict=True)
            parts = [
                gauge.weight * float(self.measure(part.copy(), gauge.values.copy())) for part, gauge in pairs
            ]
            loss = sum(parts) / sum(gauge.weight for gauge in self.gauges)
        return loss if math.isfinite(loss) else math.inf

    def score(self, loss: float) -> float:
        """The loss as people quote it: NSE, KGE, or the size of an error."""
        if not math.isfinite(loss):
            return math.nan
        if not isinstance(self.measure, str):
            return loss
        return {"nse": 1 - loss, "kge": 1 - math.sqrt(loss)}.get(self.measure, math.sqrt(loss))
