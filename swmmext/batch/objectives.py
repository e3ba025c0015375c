"""Scores of a fit, and the single number that a calibration minimises."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from swmmext.arrays import Array
from swmmext.batch.measurements.gauges import Gauge
from swmmext.errors import InputError
from swmmext.results import metrics

LossFunction = Callable[[Array, Array], float]

SCORES = ("nse", "kge", "rmse", "peak_error", "volume_error")
LABELS = {"nse": "NSE", "kge": "KGE", "rmse": "RMSE", "peak": "peak error", "volume": "volume error"}


def scores(simulated: Array, gauge: Gauge) -> dict[str, float]:
    """RMSE is in SI; the peak and volume errors are signed fractions."""
    return {
        "nse": metrics.nse(simulated, gauge.values),
        "kge": metrics.kge(simulated, gauge.values),
        "rmse": metrics.rmse(simulated, gauge.values),
        "peak_error": metrics.peak_error(simulated, gauge.values),
        "volume_error": metrics.volume_error(simulated, gauge.values, gauge.times),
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
        **{name: float(columns[name][np.argmax(np.abs(columns[name]))]) for name in SCORES[3:]},
    }


def split(series: Array, gauges: Sequence[Gauge]) -> list[Array]:
    """Each gauge's part of the simulated values of all."""
    return np.split(series, np.cumsum([len(gauge.times) for gauge in gauges])[:-1])


def _one_unit(gauges: Sequence[Gauge]) -> bool:
    return len({gauge.variable.replace("head", "depth") for gauge in gauges}) == 1


def _kge_terms(simulated: Array, gauge: Gauge) -> Array:
    observed = gauge.values
    correlation = np.corrcoef(simulated, observed)[0, 1] if np.ptp(simulated) else 0.0
    return np.array([correlation, simulated.std() / observed.std(), simulated.mean() / observed.mean()]) - 1


# For each objective, terms whose squares add up to one gauge's loss.
_TERMS: dict[str, Callable[[Array, Gauge], Array]] = {
    "nse": lambda simulated, gauge: (simulated - gauge.values) / (gauge.values.std() * len(simulated) ** 0.5),
    "kge": _kge_terms,
    "rmse": lambda simulated, gauge: (simulated - gauge.values) / len(simulated) ** 0.5,
    "peak": lambda simulated, gauge: np.array([metrics.peak_error(simulated, gauge.values)]),
    "volume": lambda simulated, gauge: np.array([metrics.volume_error(simulated, gauge.values, gauge.times)]),
}


@dataclass(frozen=True)
class Objective:
    """A weighted mean over gauges. Every built-in one is a sum of squares, for least-squares methods."""

    measure: str | LossFunction
    gauges: Sequence[Gauge]

    @property
    def name(self) -> str:
        return self.measure if isinstance(self.measure, str) else getattr(self.measure, "__name__", "loss")

    @property
    def label(self) -> str:
        return LABELS[self.measure] if isinstance(self.measure, str) else self.name

    def check(self) -> None:
        """Refuse measurements on which the objective has no value."""
        if self.measure == "rmse" and not _one_unit(self.gauges):
            cause = "RMSE cannot add up variables with different units"
            raise InputError(cause, "calibration.objective", "Use nse or kge, which have no unit.")
        for gauge in self.gauges if isinstance(self.measure, str) else ():
            score = self.name if self.name in SCORES else f"{self.name}_error"
            if math.isnan(scores(gauge.values, gauge)[score]):
                cause = f"{self.label} is not defined for readings that are constant or average zero"
                raise InputError(cause, gauge.label, "Check the file and the column, or use rmse.")

    def residuals(self, series: Array) -> Array:
        """Terms whose squares add up to the loss. For the user's own function: plain errors."""
        terms, total = _TERMS[self.measure if isinstance(self.measure, str) else "nse"], self._total_weight()
        return np.concatenate(
            [
                (terms if np.ptp(gauge.values) or isinstance(self.measure, str) else _TERMS["rmse"])(
                    part, gauge
                )
                * math.sqrt(gauge.weight / total)
                for part, gauge in zip(split(series, self.gauges), self.gauges, strict=True)
            ]
        )

    def loss(self, series: Array | None) -> float:
        """Lower is better. Infinite for a failed run, and where the user's function is not finite."""
        if series is None:
            return math.inf
        if isinstance(self.measure, str):
            loss = float(np.sum(self.residuals(series) ** 2))
        else:
            pairs = zip(split(series, self.gauges), self.gauges, strict=True)
            parts = [
                gauge.weight * float(self.measure(part.copy(), gauge.values.copy())) for part, gauge in pairs
            ]
            loss = sum(parts) / self._total_weight()
        return loss if math.isfinite(loss) else math.inf

    def score(self, loss: float) -> float:
        """The loss as people quote it: NSE, KGE, or the size of an error."""
        if not math.isfinite(loss):
            return math.nan
        if not isinstance(self.measure, str):
            return loss
        return {"nse": 1 - loss, "kge": 1 - math.sqrt(loss)}.get(self.measure, math.sqrt(loss))

    def _total_weight(self) -> float:
        return sum(gauge.weight for gauge in self.gauges)
