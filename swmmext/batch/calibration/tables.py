"""A calibration's results as tables, and as its part of summary.json."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import pandas as pd

from swmmext.batch.calibration.acceptance import checks
from swmmext.batch.calibration.bands import Bands
from swmmext.batch.calibration.fit import Fit, joined, simulated_values
from swmmext.batch.events import ResolvedEvent
from swmmext.batch.experiment import Experiment
from swmmext.batch.measurements.gauges import shown_unit
from swmmext.batch.objectives import SCORES, Objective, combined_scores, scores
from swmmext.execution.store import StoredRun
from swmmext.files import jsonable
from swmmext.study.batch import CalibrationSettings


def described(fit: Fit) -> str:
    """The values in one line."""
    pairs = ((each.parameter, each.value) for each in fit.estimates)
    return ", ".join(f"{p.name} {'×' if p.scale else '='} {value:.4g} {p.unit}".strip() for p, value in pairs)


def remarks(fit: Fit) -> str:
    return "; ".join(f"{each.parameter.name}: {each.remark}" for each in fit.estimates if each.remark)


def tables(experiment: Experiment, fits: Sequence[Fit], objective: Objective) -> dict[str, pd.DataFrame]:
    best = fits[0]
    triples = list(zip(experiment.events, best.before, best.after, strict=True))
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
        "scores": pd.DataFrame([row for triple in triples for row in _score_rows(*triple)]),
        "series": pd.concat([frame for triple in triples for frame in _series(*triple)], ignore_index=True),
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
    experiment: Experiment, fit: Fit, objective: Objective, settings: CalibrationSettings, bands: Bands | None
) -> dict[str, Any]:
    def score(runs: Sequence[StoredRun]) -> float:
        pairs = zip(experiment.events, runs, strict=True)
        return objective.score(
            objective.loss(joined([run for event, run in pairs if event.role == "calibration"]))
        )

    events = []
    for event, before, after in zip(experiment.events, fit.before, fit.after, strict=True):
        old, new = _gauge_scores(event, before), _gauge_scores(event, after)
        gauges: list[dict[str, Any]] = [
            {gauge.kind: gauge.name, "variable": gauge.variable, "readings": len(gauge.times)}
            | _paired(*both)
            | {"acceptance": checks(event, gauge, simulated, settings.acceptance)}
            | ({"coverage": bands.coverage(event.name, gauge=gauge.label)} if bands else {})
            for gauge, simulated, *both in zip(
                event.gauges, simulated_values(event, after), old, new, strict=True
            )
        ]
        whole: dict[str, Any] = _paired(
            combined_scores(old, event.gauges), combined_scores(new, event.gauges)
        )
        whole["accepted"] = all(each["passed"] for gauge in gauges for each in gauge["acceptance"].values())
        whole |= {"coverage": bands.coverage(event.name)} if bands else {}
        for key, seconds in zip(("start", "end"), event.window or (), strict=False):
            whole[key] = event.period.moment(seconds).isoformat()
        events.append({"name": event.name, "role": event.role} | whole | {"gauges": gauges})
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
        | ({"bands": bands.summary(experiment)} if bands else {})
    )


def _in_si(fit: Fit) -> dict[str, dict[str, Any]]:
    rows = {row.pop("parameter"): row for row in _parameters(fit)}
    for parameter in (each.parameter for each in fit.estimates):
        if parameter.in_si:
            rows[parameter.name]["unit"], size = parameter.in_si
            for key in ("value", "low_95", "high_95", "lower_bound", "upper_bound"):
                rows[parameter.name][key] *= size
    return rows


def _parameters(fit: Fit) -> list[dict[str, Any]]:
    return [
        {
            "parameter": each.parameter.name,
            "path": each.parameter.path,
            "value": each.value,
            "unit": "factor" if each.parameter.scale else each.parameter.unit,
            "low_95": each.interval[0],
            "high_95": each.interval[1],
            "lower_bound": each.parameter.low,
            "upper_bound": each.parameter.high,
            "remark": each.remark,
        }
        for each in fit.estimates
    ]


def _gauge_scores(event: ResolvedEvent, run: StoredRun) -> list[dict[str, float]]:
    return [scores(*pair) for pair in zip(simulated_values(event, run), event.gauges, strict=True)]


def _paired(before: dict[str, float], after: dict[str, float]) -> dict[str, float]:
    return {
        name + suffix: found[name] for name in SCORES for suffix, found in (("_before", before), ("", after))
    }


def _score_rows(event: ResolvedEvent, before: StoredRun, after: StoredRun) -> Iterator[dict[str, Any]]:
    for gauge, old, new in zip(
        event.gauges, _gauge_scores(event, before), _gauge_scores(event, after), strict=True
    ):
        unit, size = shown_unit(gauge, event.network)
        row = _paired(old | {"rmse": old["rmse"] / size}, new | {"rmse": new["rmse"] / size})
        where = {"event": event.name, "role": event.role, "gauge": gauge.label}
        yield where | {"unit": unit, "readings": len(gauge.times)} | row


def _series(event: ResolvedEvent, before: StoredRun, after: StoredRun) -> Iterator[pd.DataFrame]:
    for gauge, old, new in zip(
        event.gauges, simulated_values(event, before), simulated_values(event, after), strict=True
    ):
        unit, size = shown_unit(gauge, event.network)
        times = event.period.moments(gauge.times)
        values = {"observed": gauge.values / size, "before": old / size, "calibrated": new / size}
        yield pd.DataFrame({"event": event.name, "gauge": gauge.label, "time": times, "unit": unit} | values)
