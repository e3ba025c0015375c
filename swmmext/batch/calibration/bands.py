"""Prediction bands from real runs of sampled parameter sets, and how far they can be trusted.

A band is not trusted if it covers 10 points less than its level at any gauge, on the fitted or on the
other events; if the emulator or the sampler fails its check; or if sampled sets fail. Dry readings count
in the reported coverage, but not in that check.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr

from swmmext.arrays import Array
from swmmext.batch.calibration.fit import Fit
from swmmext.batch.calibration.posterior import GOOD_EMULATOR, SAMPLED_SETS, Posterior, sample_posterior
from swmmext.batch.events import ResolvedEvent
from swmmext.batch.experiment import Experiment
from swmmext.batch.measurements.gauges import Gauge, shown_unit
from swmmext.errors import some
from swmmext.execution.store import StoredRun
from swmmext.messages import notify, warn

_SHORTFALL = 0.1  # of coverage, beyond which a band is not to be trusted
_BLOCK = 4096  # times, so that memory does not grow with sets times readings


@dataclass(frozen=True)
class Bands:
    level: float
    table: pd.DataFrame  # in the model's units
    sets: list[dict[str, float]]
    posterior: Posterior
    warnings: list[str]  # why it cannot be trusted

    def coverage(self, *events: str, gauge: str | None = None, wet: bool = False) -> float:
        """The share of these events' readings that lie inside the band.

        `wet` leaves out the dry ones, which any band that is cut off at dry covers.
        """
        rows = self.table[self.table["event"].isin(events)].dropna(subset=["observed", "lower"])
        rows = rows if gauge is None else rows[rows["gauge"] == gauge]
        rows = rows[~np.isclose(rows["observed"], rows["lower"], rtol=1e-12, atol=0)] if wet else rows
        return float(rows["observed"].between(rows["lower"], rows["upper"]).mean())

    def of_role(self, experiment: Experiment, role: str) -> float:
        return self.coverage(*(event.name for event in experiment.events if event.role == role))

    def summary(self, experiment: Experiment) -> dict[str, Any]:
        errors = {
            label: {
                "size": np.median(sizes),
                "growth": np.median(growth),
                "correlation_time": -model.spacing / math.log(np.median(memory)),
            }
            for label, (model, sizes, growth, memory) in self.posterior.errors.items()
        }
        return {
            "level": self.level,
            "runs": self.posterior.runs,
            "sets": len(self.sets),
            "emulator_error": self.posterior.emulator_error,
            "coverage": {role: self.of_role(experiment, role) for role in ("calibration", "validation")},
            "trusted": not self.warnings,
            "errors": errors,
        }


def with_bands(experiment: Experiment, fit: Fit, level: float, seed: int) -> tuple[Fit, Bands]:
    """The fit gets the posterior's intervals and correlations."""
    trials = fit.trials
    best, low, high = (
        np.array([parameter.share(values[at]) for at, parameter in enumerate(trials.parameters)])
        for values in zip(*((each.value, *each.interval) for each in fit.estimates), strict=True)
    )
    gauges = [gauge for at in trials.events for gauge in experiment.events[at].gauges]
    posterior = sample_posterior(
        trials.series, gauges, np.clip(best, 0, 1), (high - low) / 4, trials.points, seed
    )
    sets, every_event = [trials.values(point) for point in posterior.points], range(len(experiment.events))
    trials.ensure(sets, every_event)
    frames = [
        frame
        for at, event in enumerate(experiment.events)
        for frame in _frames(event, [trials.runs(values, [at])[0] for values in sets], posterior, level)
    ]
    bands = Bands(level, pd.concat(frames, ignore_index=True), sets, posterior, [])
    bands.warnings.extend(_warnings(experiment, bands))
    if unfitted := sorted(set(bands.table["gauge"]) - set(posterior.errors)):
        warn(f"{some(unfitted)} is in no calibration event, so its errors are unknown: it has no total band.")
    ends = np.quantile(posterior.chain, [0.025, 0.975], axis=0).T
    estimates = [
        replace(each, interval=(each.parameter.at(first), each.parameter.at(last)))
        for each, (first, last) in zip(fit.estimates, ends, strict=True)
    ]
    if outside := [
        each.parameter.name
        for each in estimates
        if not (each.remark or each.interval[0] <= each.value <= each.interval[1])
    ]:
        notify(
            f"The fitted value lies outside the 95% interval for {some(outside)}. The search minimises the "
            "objective, but the intervals and the band weight each reading by its error."
        )
    return replace(fit, estimates=estimates, correlation=np.atleast_2d(np.corrcoef(posterior.chain.T))), bands


def _frames(
    event: ResolvedEvent, runs: list[StoredRun], posterior: Posterior, level: float
) -> Iterator[pd.DataFrame]:
    worked, read, unread = [at for at, run in enumerate(runs) if run.ok], 0, 0
    for gauge in event.gauges:
        times, (unit, size) = np.r_[gauge.times, gauge.gap_times], shown_unit(gauge, event.network)
        parts = (
            slice(read, read := read + len(gauge.times)),
            slice(unread, unread := unread + len(gauge.gap_times)),
        )
        simulated = np.array(
            [np.r_[runs[at].series[parts[0]], runs[at].details["in_gaps"][parts[1]]] for at in worked]
        )
        columns = {"observed": np.r_[gauge.values, gauge.gap_times * np.nan]}
        columns |= band(simulated, gauge, posterior, worked, level) if worked else {}
        frame = {"event": event.name, "gauge": gauge.label, "time": event.period.moments(times), "unit": unit}
        yield pd.DataFrame(frame | {name: values / size for name, values in columns.items()}).sort_values(
            "time"
        )


def band(
    simulated: Array, gauge: Gauge, posterior: Posterior, draws: list[int], level: float
) -> dict[str, Array]:
    """`simulated` is [draw, time]. The total band is that of a normal error around each draw."""
    shares = np.array([(1 - level) / 2, 0.5, (1 + level) / 2])
    own = np.quantile(simulated, shares, axis=0)
    total = own * [[np.nan], [1], [np.nan]]
    if gauge.label in posterior.errors:
        model, sizes, growth, _ = posterior.errors[gauge.label]
        for first in range(0, simulated.shape[1], _BLOCK):
            centres = simulated[:, first : first + _BLOCK]
            spreads = model.spread(centres, sizes[draws], growth[draws])
            total[:, first : first + _BLOCK] = [_quantile(centres, spreads, share) for share in shares]
        if min(model.lowest, simulated.min()) >= gauge.datum:  # it is never below dry
            total = np.maximum(total, gauge.datum)
    found = dict(zip(("lower", "median", "upper"), total, strict=True))
    return found | {"parameters_lower": own[0], "parameters_upper": own[2]}


def _quantile(centres: Array, spreads: Array, share: float) -> Array:
    """Of an even mixture of normal distributions, by bisection."""
    low, high = (centres - 3 * spreads).min(axis=0), (centres + 3 * spreads).max(axis=0)
    for _ in range(20):
        middle = (low + high) / 2
        below = ndtr((middle - centres) / spreads).mean(axis=0) < share
        low, high = np.where(below, middle, low), np.where(below, high, middle)
    return (low + high) / 2


def _warnings(experiment: Experiment, bands: Bands) -> Iterator[str]:
    posterior, opening = bands.posterior, f"The {bands.level:.0%} band cannot be trusted"
    for role, events in (("calibration", "fitted"), ("validation", "not fitted")):
        names = [event.name for event in experiment.events if event.role == role]
        shares = {label: bands.coverage(*names, gauge=label, wet=True) for label in posterior.errors}
        if short := [
            f"{share:.0%} at {label}" for label, share in shares.items() if share < bands.level - _SHORTFALL
        ]:
            yield (
                f"{opening}: of the wet readings that were {events}, it covers only {some(short)}. The "
                "errors differ from storm to storm by more than the band assumes. Fit more storms."
            )
    if posterior.emulator_error > GOOD_EMULATOR:
        yield (
            f"{opening}: the emulator differs from the real runs by {posterior.emulator_error:.0%} of the "
            "readings' error, so the sampled sets may be wrong. Use fewer parameters, or a shorter routing "
            "step."
        )
    if not posterior.converged:
        yield f"{opening}: the sampler did not converge. Remove the parameters that are not identifiable."
    if failed := SAMPLED_SETS - len(bands.sets):
        yield f"{opening}: {failed} of its {SAMPLED_SETS} sets failed, and are left out. Narrow the ranges."
