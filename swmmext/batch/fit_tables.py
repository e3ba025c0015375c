"""A calibration's results as tables, and as its part of summary.json."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from swmmext.batch.experiment import Experiment, Storm
from swmmext.batch.fitting import Array, Fit, joined
from swmmext.batch.objectives import SCORES, Objective, combined_scores, scores, split
from swmmext.batch.store import Run
from swmmext.files import jsonable
from swmmext.study.batch import CalibrationSettings


def described(fit: Fit) -> str:
    """The values in one line."""
    return ", ".join(
        f"{each.knob.name} {'×' if each.knob.scale else '='} {each.value:.4g} {each.knob.unit}".strip()
        for each in fit.estimates
    )


def remarks(fit: Fit) -> str:
    return "; ".join(f"{each.knob.name}: {each.remark}" for each in fit.estimates if each.remark)


def tables(experiment: Experiment, fits: Sequence[Fit], objective: Objective) -> dict[str, pd.DataFrame]:
    best = fits[0]
    events = list(zip(experiment.storms, best.before, best.after, strict=True))
    columns = [
        "parameter",
        "path",
        "value",
        "unit",
        "low_95",
        "high_95",
        "lower_bound",
        "upper_bound",
        "remark",
    ]
    return {
        "parameters": pd.DataFrame(_parameters(best), columns=columns),
        "scores": pd.DataFrame([row for event in events for row in _score_rows(*event)]),
        "series": pd.concat([frame for event in events for frame in _series(*event)], ignore_index=True),
        "history": pd.DataFrame(
            [
                ({"law": fit.variant.law} if fit.variant.law else {})
                | {"set": number, "score": objective.score(loss)}
                | {name: values.get(name, math.nan) for name in fit.values}
                for fit in fits
                for number, (values, loss) in enumerate(fit.history, 1)
            ]
        ),
    }


def summary(
    experiment: Experiment, fit: Fit, objective: Objective, settings: CalibrationSettings
) -> dict[str, Any]:
    def score(runs: Sequence[Run]) -> float:
        pairs = zip(experiment.storms, runs, strict=True)
        return objective.score(
            objective.loss(joined([run for storm, run in pairs if storm.role == "calibration"]))
        )

    events = []
    for storm, before, after in zip(experiment.storms, fit.before, fit.after, strict=True):
        old, new = _gauge_scores(storm, before), _gauge_scores(storm, after)
        gauges = [
            {gauge.kind: gauge.name, "variable": gauge.variable, "readings": len(gauge.times)}
            | _paired(*both)
            for gauge, *both in zip(storm.gauges, old, new, strict=True)
        ]
        whole = _paired(combined_scores(old, storm.gauges), combined_scores(new, storm.gauges))
        events.append({"name": storm.name, "role": storm.role} | whole | {"gauges": gauges})
    in_si = _in_si(fit)
    return jsonable(
        {
            "objective": objective.name,
            "method": settings.method,
            "seed": settings.seed,
            "budget": settings.budget,
            "runs": len(fit.history),
            "converged": fit.converged,
            "law": fit.variant.law,
            "score_before": score(fit.before),
            "score": score(fit.after),
            "parameters": {name: row["value"] for name, row in in_si.items()},
            "uncertainty": in_si,
            "correlation": fit.correlation,
            "events": events,
        }
    )


def _in_si(fit: Fit) -> dict[str, dict[str, Any]]:
    rows = {row.pop("parameter"): row for row in _parameters(fit)}
    for knob in (each.knob for each in fit.estimates):
        if knob.in_si:
            rows[knob.name]["unit"], size = knob.in_si
            for key in ("value", "low_95", "high_95", "lower_bound", "upper_bound"):
                rows[knob.name][key] *= size
    return rows


def _parameters(fit: Fit) -> list[dict[str, Any]]:
    return [
        {
            "parameter": each.knob.name,
            "path": each.knob.path,
            "value": each.value,
            "unit": "factor" if each.knob.scale else each.knob.unit,
            "low_95": each.interval[0],
            "high_95": each.interval[1],
            "lower_bound": each.knob.low,
            "upper_bound": each.knob.high,
            "remark": each.remark,
        }
        for each in fit.estimates
    ]


def _simulated(storm: Storm, run: Run) -> list[Array]:
    if run.ok:
        return split(run.series, storm.gauges)
    return [np.full(len(gauge.times), math.nan) for gauge in storm.gauges]


def _gauge_scores(storm: Storm, run: Run) -> list[dict[str, float]]:
    return [scores(*pair) for pair in zip(_simulated(storm, run), storm.gauges, strict=True)]


def _paired(before: dict[str, float], after: dict[str, float]) -> dict[str, float]:
    return {
        name + suffix: found[name] for name in SCORES for suffix, found in (("_before", before), ("", after))
    }


def _score_rows(storm: Storm, before: Run, after: Run) -> Iterator[dict[str, Any]]:
    for gauge, old, new in zip(
        storm.gauges, _gauge_scores(storm, before), _gauge_scores(storm, after), strict=True
    ):
        unit, size = gauge.unit(storm.inp.units)
        row = _paired(old | {"rmse": old["rmse"] / size}, new | {"rmse": new["rmse"] / size})
        where = {"event": storm.name, "role": storm.role, "gauge": gauge.label}
        yield where | {"unit": unit, "readings": len(gauge.times)} | row


def _series(storm: Storm, before: Run, after: Run) -> Iterator[pd.DataFrame]:
    for gauge, old, new in zip(
        storm.gauges, _simulated(storm, before), _simulated(storm, after), strict=True
    ):
        unit, size = gauge.unit(storm.inp.units)
        times = np.datetime64(storm.period.start) + np.round(gauge.times * 1000).astype("timedelta64[ms]")
        values = {"observed": gauge.values / size, "before": old / size, "calibrated": new / size}
        yield pd.DataFrame({"event": storm.name, "gauge": gauge.label, "time": times, "unit": unit} | values)
