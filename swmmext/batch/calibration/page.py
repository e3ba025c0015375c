"""The report of a calibration."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from swmmext.batch.calibration.fit import Fit
from swmmext.batch.calibration.plots import add_peaks_and_volumes, add_storm_panels
from swmmext.batch.calibration.tables import described
from swmmext.batch.experiment import Experiment
from swmmext.batch.model_rain import ModelRain
from swmmext.batch.objectives import Objective
from swmmext.batch.pages import new_page
from swmmext.formatting import counted, fixed, listed, number, typeset
from swmmext.report.page import Page
from swmmext.report.style import EXTENDED, GREY, Figure

_MEASURES = {
    "nse": ("NSE", ".2f"),
    "peak": ("Peak", "+z.1f"),
    "volume": ("Volume", "+z.1f"),
    "peak_depth": ("Peak depth", "+z.2f"),
    "surcharged_depth": ("Surcharged depth", "+z.2f"),
    "peak_time": ("Time of peak", "+z.0f"),
}
_SEARCH_POINTS = 3000


def calibration_page(
    experiment: Experiment,
    fit: Fit,
    objective: Objective,
    tables: Mapping[str, pd.DataFrame],
    summary: Mapping[str, Any],
    rains: Mapping[Path, ModelRain | None],
) -> Page:
    page, own = new_page("Calibration", experiment), summary["calibration"]
    page.answer(*_headline(own, objective.label), *([f"Values: {described(fit)}."] if fit.estimates else []))
    page.key_figures(
        *(
            (
                f"NSE, {event['name']} ({event['role']})",
                _score(event["nse"]),
                f"before: {_score(event['nse_before'])}",
            )
            for event in own["events"][:4]
        ),
        ("Parameter sets", f"{own['runs']:,}", f"of a budget of {own['budget']:,}"),
    )
    if "laws" in own:
        page.section(
            "Friction laws",
            "Each law was calibrated on the same events. The rest of this page shows the first law.",
        )
        names = {role: f"{objective.label}, {role}" for role in ("calibration", "validation")}
        ranking = tables["ranking"].rename(columns=lambda name: names.get(name, name.capitalize()))
        page.table(ranking, formats=dict.fromkeys(names.values(), ".4g"))
    if fit.estimates:
        _parameters(page, fit, tables["parameters"], "bands" in own)
    _acceptance(page, tables["acceptance"])
    _scores(page, tables["scores"], own)
    add_peaks_and_volumes(page, experiment, fit)
    add_storm_panels(page, experiment, tables, rains)
    if fit.estimates:
        page.section(
            "The search", f"Method: {own['method']}. Seed: {own['seed']}. history.csv lists every set."
        )
        page.figure(_search(fit, objective), height=300)
    page.provenance(summary)
    return page


def _headline(own: Mapping[str, Any], label: str) -> list[str]:
    """The result in a sentence or two, from the `calibration` of a summary."""
    law = f" with {own['law']}" if own["law"] else ""
    sets = counted(own["runs"], "parameter set")
    change = f"from {_score(own['score_before'])} to {_score(own['score'])}"
    lines = [f"{label[:1].upper()}{label[1:]} went {change}{law}, in {sets}."]
    if len(own.get("laws", ())) > 1:
        lines.insert(0, f"Of {len(own['laws'])} friction laws, {own['law']} fits best.")
    checked = [event for event in own["events"] if event["role"] == "validation"]
    changes = [
        f"from {_score(event['nse_before'])} to {_score(event['nse'])} on {event['name']}"
        for event in checked
    ]
    if changes:
        lines.append(f"On the events that were not fitted, NSE went {', '.join(changes[:5])}.")
    return lines + verdicts(own)


def verdicts(own: Mapping[str, Any]) -> list[str]:
    """On the acceptance limits and on the band."""
    failed = [event["name"] for event in own["events"] if not event["accepted"]]
    count = f"{len(own['events']) - len(failed)} of {counted(len(own['events']), 'event')}"
    lines = [
        f"The acceptance limits are met in {count}"
        + (f". They are not met in {listed(failed)}." if failed else ".")
    ]
    if bands := own.get("bands"):
        shares = zip(bands["coverage"].values(), ("fitted", "not fitted"), strict=True)
        covered = " and ".join(
            f"{share:.0%} of those {which}" for share, which in shares if share is not None
        )
        lines.append(f"Of the readings, the {bands['level']:.0%} band covers {covered}.")
        lines[-1] += "" if bands["trusted"] else " It cannot be trusted: see the warnings."
    return lines


def _acceptance(page: Page, table: pd.DataFrame) -> None:
    page.section("Acceptance", "Errors are simulated minus measured, at the times of the readings.")
    rows: dict[tuple[str, str], dict[str, str]] = {}
    limits: dict[str, str] = {}
    for each in table.itertuples():
        name, form = _MEASURES[each.measure]
        heading = f"{name} ({each.unit})" if each.unit else name
        row = rows.setdefault(
            (each.event, each.gauge),
            {"Event": each.event, "Role": each.role, "Gauge": each.gauge, "Result": "passed"},
        )
        row[heading] = ("none" if np.isnan(each.error) else format(each.error, form)) + (
            "" if each.passed else " ✗"
        )
        row["Result"] = row["Result"] if each.passed else "failed"
        limits[heading] = f"{heading} {each.lower:.3g} to {each.upper:.3g}"
    columns = {
        key: [row.get(key, "") for row in rows.values()]
        for key in ("Event", "Role", "Gauge", *limits, "Result")
    }
    page.table(columns, f"✗ marks an error outside its limits, which are: {'; '.join(limits.values())}.")


def _score(value: float | None) -> str:
    if value is None:
        return "no score"
    return fixed(value, 3) if 0.01 <= abs(value) < 100 else number(value)


def _parameters(page: Page, fit: Fit, table: pd.DataFrame, sampled: bool) -> None:
    page.section(
        "Parameters",
        f"The intervals are {'those of the posterior, and' if sampled else 'linear estimates that'} allow "
        "for persistent errors. They assume that the model and the rain are correct, so the true "
        "uncertainty is larger.",
    )

    def span(low: str, high: str) -> list[str]:
        pairs = zip(table[low], table[high], strict=True)
        return ["unknown" if np.isnan(a) else f"{a:.4g} to {b:.4g}" for a, b in pairs]

    columns = {
        "Parameter": table["parameter"],
        "Path": table["path"],
        "Value": table["value"],
        "Unit": table["unit"],
    }
    columns |= {"95% interval": span("low_95", "high_95"), "Bounds": span("lower_bound", "upper_bound")}
    page.table(pd.DataFrame(columns | {"Remark": table["remark"]}), formats={"Value": ".4g"})
    if len(table) > 1 and not np.isnan(fit.correlation).all():
        names = list(table["parameter"])
        heat = {"type": "heatmap", "x": names, "y": names, "z": fit.correlation, "zmin": -1, "zmax": 1}
        heat |= {"colorscale": [[0, "#56b4e9"], [0.5, "#f7f7f7"], [1, "#e69f00"]], "texttemplate": "%{z:.2f}"}
        layout: Figure = {
            "xaxis": {"type": "category"},
            "yaxis": {"type": "category", "autorange": "reversed"},
        }
        layout["margin"] = {"t": 10}
        caption = "Correlation of the estimates. Near 1 or -1, one parameter can compensate for the other."
        page.figure(
            {"data": [heat | {"showscale": False}], "layout": layout}, caption, height=70 + 36 * len(names)
        )


def _scores(page: Page, scores: pd.DataFrame, own: Mapping[str, Any]) -> None:
    page.section("Scores", "Each cell is before → after. NSE and KGE are 1 for a perfect fit.")

    def change(name: str, form: str) -> list[str]:
        pairs = zip(scores[f"{name}_before"], scores[name], strict=True)
        return [
            ""
            if np.isnan(pair).all()
            else " → ".join("none" if np.isnan(value) else format(value, form) for value in pair)
            for pair in pairs
        ]

    rmse = [
        f"{text} {typeset(unit)}" for text, unit in zip(change("rmse", ".4g"), scores["unit"], strict=True)
    ]
    columns = {name.capitalize(): list(scores[name]) for name in ("event", "role", "gauge", "readings")}
    columns |= {"NSE": change("nse", ".3f"), "KGE": change("kge", ".3f"), "RMSE": rmse}
    columns |= {"Peak error": change("peak_error", "+z.1%"), "Volume error": change("volume_error", "+z.1%")}
    if "bands" in own:
        shares = (gauge["coverage"] for event in own["events"] for gauge in event["gauges"])
        columns["In the band"] = ["" if share is None else f"{share:.0%}" for share in shares]
    page.table(columns)


def _search(fit: Fit, objective: Objective) -> Figure:
    losses = np.array([loss for _, loss in fit.history])
    kept = np.unique(np.linspace(0, len(losses) - 1, _SEARCH_POINTS).astype(int))
    each, best = (
        np.array([objective.score(loss) for loss in row[kept]])
        for row in (losses, np.minimum.accumulate(losses))
    )
    traces = [
        {"x": kept + 1, "y": each, "name": "Each set", "mode": "markers", "marker": {"color": GREY}},
        {
            "x": kept + 1,
            "y": best,
            "name": "Best so far",
            "mode": "lines",
            "line": {"color": EXTENDED, "shape": "hv"},
        },
    ]
    layout = {"xaxis": {"title": {"text": "Parameter set"}}, "yaxis": {"title": {"text": objective.label}}}
    return {"data": traces, "layout": layout}
