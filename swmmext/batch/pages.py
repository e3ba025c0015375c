"""The reports of a sweep and of a sensitivity analysis."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from swmmext.batch.experiment import Experiment
from swmmext.formatting import counted, listed, number, typeset
from swmmext.messages import recorded
from swmmext.report.page import Page
from swmmext.report.style import COLOURS, Figure
from swmmext.study.batch import SweepSettings

_MOST_ROWS = 2000
_MOST_PLOTS = 8
_PANELS_ACROSS = 3
_SYMBOLS = ("circle", "square-open", "diamond", "triangle-up-open", "x")  # equal results stay visible
_METHODS = {"grid": "a grid", "list": "a list", "lhs": "a Latin hypercube", "sobol": "a Sobol sample"}


def main_outputs(outputs: Sequence[str], wanted: Sequence[str]) -> list[str]:
    """The results to plot or analyse: those asked for; else the fit, structures' peaks, and the totals."""
    if wanted:
        return list(dict.fromkeys(wanted))
    peaks = [name for name in outputs if name.startswith("structures.") and ".peak_" in name]
    return [name for name in ("nse", *peaks, "peak_outflow", "flooded_volume") if name in outputs]


def new_page(kind: str, experiment: Experiment) -> Page:
    study = experiment.study
    page = Page(f"{kind} of {(study.file or study.model).name}")
    page.warnings(recorded().warnings)
    page.notices(recorded().notices)
    return page


def sweep_page(
    experiment: Experiment,
    table: pd.DataFrame,
    outputs: list[str],
    settings: SweepSettings,
    summary: Mapping[str, Any],
) -> Page:
    page = new_page("Sweep", experiment)
    done = table[table["status"] == "ok"]
    names = list(experiment.study.parameters)
    varied = names + (["the friction law"] if "law" in table else []) or ["the event"]
    wanted = [name for name in main_outputs(outputs, settings.outputs) if name in done]
    changing = [name for name in wanted if done[name].nunique() > 1][:_MOST_PLOTS]
    failed = f" {counted(len(table) - len(done), 'run')} failed." if len(done) < len(table) else ""
    how = f"{counted(len(table), 'run')} on {_METHODS[settings.design]}, varying {listed(varied)}."
    spans = [_span(done, name) for name in changing[:3]] or [f"No run changed {listed(wanted)}."]
    page.answer(spans[0], *([" ".join(spans[1:])] if spans[1:] else []), how + failed)
    plotted = done.iloc[:: len(done) // _MOST_ROWS + 1]
    part = f" Showing {len(plotted):,} of {len(done):,} runs." if len(plotted) < len(done) else ""
    if changing:
        spread = "Each point is a run; the spread at one value comes from the other parameters."
        page.section("Results", (spread if len(names) > 1 else "") + part)
    logarithmic = {
        parameter.name for variant in experiment.variants for parameter in variant.parameters if parameter.log
    }
    for name in changing:
        page.heading(output_label(name))
        page.figure(_panels(plotted, name, names, logarithmic) if names else _bars(plotted, name))
    first = [name for name in table if name not in (*outputs, "status", "cause")] + wanted
    _runs(page, table[first + [name for name in table if name not in first]], "sweep.csv")
    page.provenance(summary)
    return page


def _heading(table: pd.DataFrame, column: str) -> str:
    unit = table.attrs["units"].get(column)
    return f"{column} ({typeset(unit)})" if unit else column


def output_label(output: str) -> str:
    """
    >>> output_label("nse"), output_label("nodes.M4.peak_depth"), output_label("L8.flow.volume_error")
    ('NSE', 'Peak depth at M4', 'Volume error at L8.flow')
    >>> output_label("outfalls.O.loads.TSS")
    'Load of TSS at O'
    """
    if load := re.fullmatch(r"(?i)\w+\.(.+)\.loads\.(.+)", output):
        return f"Load of {load[2]} at {load[1]}"
    where, _, what = re.sub(r"(?i)^(nodes|links|outfalls|structures)\.", "", output).rpartition(".")
    words = what.upper() if what in ("nse", "kge", "rmse") else what.replace("_", " ").capitalize()
    return words + (f" at {where}" if where else "")


def _span(done: pd.DataFrame, name: str) -> str:
    unit = typeset(done.attrs["units"].get(name, ""))
    low, high = done.loc[done[name].idxmin()], done.loc[done[name].idxmax()]
    return (
        f"{output_label(name)} ranges from {number(low[name], 4)} (set {low['set']}) "
        f"to {f'{number(high[name], 4)} {unit}'.strip()} (set {high['set']})."
    )


def _groups(table: pd.DataFrame) -> list[tuple[str, pd.DataFrame]]:
    keys = [key for key in ("law", "event") if key in table and table[key].nunique() > 1]
    if not keys:
        return [("", table)]
    return [(", ".join(map(str, key)), rows) for key, rows in table.groupby(keys, sort=False)]


def _panels(table: pd.DataFrame, output: str, names: list[str], logarithmic: set[str]) -> Figure:
    """The output against each parameter, side by side."""
    across = 2 if len(names) == 4 else min(len(names), _PANELS_ACROSS)
    down = -(-len(names) // across)
    grid = {"rows": down, "columns": across, "pattern": "independent", "xgap": 0.2, "ygap": 0.3}
    layout: dict[str, Any] = {"grid": grid, "height": 90 + 250 * down}
    traces = []
    for panel, name in enumerate(names):
        axis = str(panel + 1) if panel else ""
        scale = {"type": "log", "dtick": "D2", "tickformat": "~g"} if name in logarithmic else {}
        layout[f"xaxis{axis}"] = {"title": {"text": _heading(table, name)}, **scale}
        title = "" if panel % across else _heading(table, output).rpartition(".")[2]
        layout[f"yaxis{axis}"] = {"title": {"text": title}, "matches": "y" if panel else None}
        for index, (label, rows) in enumerate(_groups(table)):
            rows, colour = rows.sort_values(name), COLOURS[index % len(COLOURS)]
            x, y = rows[name].to_numpy(), rows[output].to_numpy()
            look = {
                "mode": "lines+markers" if len(names) == 1 else "markers",
                "text": [f"set {n}" for n in rows["set"]],
            }
            if np.isnan(x).all() and len(y) == 1:  # this law has no such parameter: a level line
                x, y = np.array([table[name].min(), table[name].max()]), np.repeat(y, 2)
                look = {"mode": "lines"}
            style = {
                "marker": {"color": colour, "size": 7, "symbol": _SYMBOLS[index % len(_SYMBOLS)]},
                "line": {"color": colour},
            }
            legend = {"name": label, "legendgroup": label, "showlegend": bool(label) and not panel}
            traces.append({"x": x, "y": y, "xaxis": f"x{axis}", "yaxis": f"y{axis}"} | look | style | legend)
    return {"data": traces, "layout": layout}


def _bars(table: pd.DataFrame, output: str) -> Figure:
    key = "law" if "law" in table else "event"
    groups = table.groupby("event", sort=False) if key == "law" else [("", table)]
    traces = [
        {"type": "bar", "name": name, "x": list(rows[key]), "y": rows[output].to_numpy()}
        for name, rows in groups
    ]
    layout = {"xaxis": {"type": "category"}, "yaxis": {"title": {"text": _heading(table, output)}}}
    return {"data": traces, "layout": layout}


def _runs(page: Page, table: pd.DataFrame, file: str) -> None:
    cut = (
        f"These are the first {_MOST_ROWS:,} runs; {file} has all."
        if len(table) > _MOST_ROWS
        else f"This table is also in {file}."
    )
    page.section("Runs", cut)
    shown = table.head(_MOST_ROWS)
    if (table["status"] == "ok").all():
        shown = shown.drop(columns=["status", "cause"])
    page.table(shown.rename(columns={name: _heading(table, name) for name in shown}), shown=10)


def sensitivity_page(
    experiment: Experiment, indices: pd.DataFrame, table: pd.DataFrame, summary: Mapping[str, Any]
) -> Page:
    page = new_page("Sensitivity", experiment)
    morris = summary["sensitivity"]["method"] == "morris"
    main, second = ("mu_star", "sigma") if morris else ("ST", "S1")
    labels = ("Mean effect (mu*)", "Its spread (sigma)") if morris else ("In total (ST)", "Alone (S1)")
    page.section(
        "Indices",
        "mu* is the mean change of the result over a parameter's whole range. A sigma of the same size "
        "means that the effect is not linear, or depends on other parameters. Whiskers are 95% intervals."
        if morris
        else "Each index is a share of the result's variance: S1 from the parameter alone, ST with its "
        "interactions. Whiskers are 95% intervals.",
    )
    findings = []
    for (event, output), rows in indices.groupby(["event", "output"], sort=False):
        rows = rows.sort_values(main)
        where = f" ({event})" if len(experiment.events) > 1 else ""
        ranked = (list(rows[key])[::-1] for key in ("parameter", main, f"{main}_conf"))
        findings.append(finding(f"{output_label(str(output))}{where}", *ranked))
        traces = [
            {"type": "bar", "orientation": "h", "name": label, "y": list(rows["parameter"])}
            | {"x": rows[index].to_numpy(), "marker": {"color": colour}}
            | ({"error_x": {"array": rows[f"{index}_conf"].to_numpy()}} if f"{index}_conf" in rows else {})
            for index, label, colour in ((second, labels[1], COLOURS[5]), (main, labels[0], COLOURS[0]))
        ]
        unit = table.attrs["units"].get(output)
        change = f"Change of the result ({typeset(unit)})" if unit else "Change of the result"
        axis = change if morris else "Share of the variance"
        layout = {
            "xaxis": {"title": {"text": axis}},
            "yaxis": {"type": "category"},
            "legend": {"traceorder": "reversed"},
        }
        page.heading(f"{output_label(str(output))}{where}")
        page.figure({"data": traces, "layout": layout}, height=130 + 45 * len(rows))
    method = f"{'Morris' if morris else 'Sobol'}'s method, {counted(len(table), 'run')}."
    page.answer(*(findings[:4] or ["No parameter changes the results."]), method)
    page.table(indices, "This table is also in indices.csv.")
    page.section(
        "Parameters", "The indices are valid only for these ranges: a wider range gives a larger effect."
    )
    ranges = summary["sensitivity"]["parameters"]
    page.table(pd.DataFrame([{"parameter": name} | each for name, each in ranges.items()]))
    _runs(page, table, "runs.csv")
    page.provenance(summary)
    return page


def finding(output: str, names: list[str], sizes: list[float], margins: list[float]) -> str:
    """One sentence on indices in descending order. `margins` are halves of their 95% intervals."""
    slight = [name for name, size in zip(names, sizes, strict=True) if size < 0.05 * sizes[0]]
    rest = f"; it depends little on {listed(slight)}" if slight else ""
    tied = [
        name
        for name, size, margin in zip(names, sizes, margins, strict=True)
        if name not in slight and sizes[0] - size <= math.hypot(margins[0], margin)
    ]
    if len(tied) > 1:
        return f"{output} depends most on {listed(tied)} (more samples are needed to rank them){rest}."
    then = f", then on {names[1]}" if len(names) - len(slight) > 1 else ""
    return f"{output} depends most on {names[0]}{then}{rest}."
