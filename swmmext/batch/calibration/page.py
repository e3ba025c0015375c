"""The report of a calibration."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from swmmext.batch.calibration.fit import Fit
from swmmext.batch.calibration.tables import described
from swmmext.batch.experiment import Experiment
from swmmext.batch.objectives import Objective
from swmmext.batch.pages import new_page
from swmmext.formatting import counted, fixed, number, typeset
from swmmext.report.page import Page
from swmmext.report.style import EXTENDED, GREY, INK, NATIVE, Figure
from swmmext.report.thinning import thin

_MOST_PLOTS = 40
_SEARCH_POINTS = 3000


def calibration_page(
    experiment: Experiment,
    fit: Fit,
    objective: Objective,
    tables: Mapping[str, pd.DataFrame],
    summary: Mapping[str, Any],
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
            "Friction laws", "Each was calibrated on the same events. The rest of this page is the first's."
        )
        names = {role: f"{objective.label}, {role}" for role in ("calibration", "validation")}
        ranking = tables["ranking"].rename(columns=lambda name: names.get(name, name.capitalize()))
        page.table(ranking, formats=dict.fromkeys(names.values(), ".4g"))
    if fit.estimates:
        _parameters(page, fit, tables["parameters"])
    _scores(page, tables["scores"])
    page.section("Measured and simulated")
    for (event, gauge), rows in list(tables["series"].groupby(["event", "gauge"], sort=False))[:_MOST_PLOTS]:
        role = next(each.role for each in experiment.events if each.name == event)
        page.heading(f"{gauge} in {event} ({role})")
        page.figure(_hydrograph(rows, str(gauge).rpartition(".")[2].partition("#")[0]))
    if len(tables["scores"]) > _MOST_PLOTS:
        page.text(f"These are the first {_MOST_PLOTS}; series.csv has all.")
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
    return lines


def _score(value: float | None) -> str:
    if value is None:
        return "no score"
    return fixed(value, 3) if 0.01 <= abs(value) < 100 else number(value)


def _parameters(page: Page, fit: Fit, table: pd.DataFrame) -> None:
    page.section(
        "Parameters",
        "The intervals are linear estimates that allow for persistent errors. They take the model and the "
        "rain as right, so the true uncertainty is larger.",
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
        caption = "Correlation of the estimates. Near 1 or -1, one parameter can stand in for the other."
        page.figure(
            {"data": [heat | {"showscale": False}], "layout": layout}, caption, height=70 + 36 * len(names)
        )


def _scores(page: Page, scores: pd.DataFrame) -> None:
    page.section("Scores", "Each cell is before → after. NSE and KGE are 1 for a perfect fit.")

    def change(name: str, form: str) -> list[str]:
        pairs = zip(scores[f"{name}_before"], scores[name], strict=True)
        return [
            " → ".join("none" if np.isnan(value) else format(value, form) for value in pair) for pair in pairs
        ]

    rmse = [
        f"{text} {typeset(unit)}" for text, unit in zip(change("rmse", ".4g"), scores["unit"], strict=True)
    ]
    columns = {name.capitalize(): list(scores[name]) for name in ("event", "role", "gauge", "readings")}
    columns |= {"NSE": change("nse", ".3f"), "KGE": change("kge", ".3f"), "RMSE": rmse}
    page.table(
        columns | {"Peak error": change("peak_error", "+.1%"), "Volume error": change("volume_error", "+.1%")}
    )


def _hydrograph(rows: pd.DataFrame, variable: str) -> Figure:
    looks = {
        "observed": {
            "name": "Measured",
            "mode": "markers",
            "marker": {"color": INK, "size": 4, "opacity": 0.55},
        },
        "before": {"name": "Before", "mode": "lines", "line": {"color": NATIVE, "width": 1.5, "dash": "dot"}},
        "calibrated": {"name": "Calibrated", "mode": "lines", "line": {"color": EXTENDED, "width": 2}},
    }
    traces = []
    for column, look in looks.items():
        x, y = thin(rows["time"].to_numpy(), rows[column].to_numpy(), 2000)
        if column != "observed":  # known only at the readings, so draw no line across a gap
            steps = np.diff(x)
            gaps = np.flatnonzero(steps > 10 * np.median(steps)) + 1
            x, y = np.insert(x, gaps, x[gaps]), np.insert(y, gaps, np.nan)
        traces.append({"x": x, "y": y} | look)
    return {
        "data": traces,
        "layout": {
            "yaxis": {"title": {"text": f"{variable.capitalize()} ({typeset(rows['unit'].iloc[0])})"}}
        },
    }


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
