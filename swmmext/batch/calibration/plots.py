"""The plots of a calibration's report: each storm, and measured against simulated peaks and volumes."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from swmmext.batch.calibration.fit import Fit, simulated_values
from swmmext.batch.events import ResolvedEvent
from swmmext.batch.experiment import Experiment
from swmmext.batch.measurements.gauges import Gauge, shown_unit
from swmmext.batch.model_rain import ModelRain
from swmmext.formatting import typeset
from swmmext.report.page import Page
from swmmext.report.style import EXTENDED, GREY, INK, NATIVE, Figure
from swmmext.report.thinning import thin
from swmmext.units import HOUR, IN_RAIN_DEPTH

_MOST_PLOTS, _POINTS = 40, 1500
_LINES = {
    "observed": {"name": "Measured", "mode": "markers", "marker": {"color": INK, "size": 4, "opacity": 0.55}},
    "before": {"name": "Before", "mode": "lines", "line": {"color": NATIVE, "width": 1.5, "dash": "dot"}},
    "calibrated": {"name": "Calibrated", "mode": "lines", "line": {"color": EXTENDED, "width": 2}},
}
_BANDS = {"": ("Total band", 0.15), "parameters_": ("From the parameters", 0.35)}
_ROLES = {"calibration": (EXTENDED, "circle"), "validation": (NATIVE, "diamond-open")}


def add_storm_panels(
    page: Page,
    experiment: Experiment,
    tables: Mapping[str, pd.DataFrame],
    rains: Mapping[Path, ModelRain | None],
) -> None:
    page.section("Storm by storm")
    series, bands = (
        dict(iter(tables[name].groupby(["event", "gauge"]))) if name in tables else {}
        for name in ("series", "bands")
    )
    panels = [(event, gauge) for event in experiment.events for gauge in event.gauges]
    for event, gauge in panels[:_MOST_PLOTS]:
        if gauge is event.gauges[0]:
            page.heading(f"{event.name} ({event.role})")
        key = event.name, gauge.label
        traces = (_band(bands[key]) if key in bands else []) + _lines(series[key])
        title = f"{gauge.label} ({typeset(shown_unit(gauge, event.network)[0])})"
        layout: dict[str, Any] = {"yaxis": {"title": {"text": title}}, "legend": {"traceorder": "reversed"}}
        if rain := rains[event.model]:
            traces.append(_rain(rain, event, gauge))
            unit = event.inp.units.shown(IN_RAIN_DEPTH)[0]
            layout["yaxis"]["domain"] = [0, 0.74]
            layout["yaxis2"] = {
                "domain": [0.79, 1],
                "autorange": "reversed",
                "rangemode": "tozero",
                "title": {"text": f"Rain ({unit}/h)"},
                "nticks": 3,
            }
        page.figure({"data": traces, "layout": layout}, height=400 if rain else 330)
    if len(panels) > _MOST_PLOTS:
        page.text(f"These are the first {_MOST_PLOTS}; series.csv has all.")


def _lines(rows: pd.DataFrame) -> list[Figure]:
    traces = []
    for column, look in _LINES.items():
        x, y = thin(rows["time"].to_numpy(), rows[column].to_numpy(), _POINTS)
        if column != "observed":  # known only at the readings, so draw no line across a gap
            steps = np.diff(x)
            gaps = np.flatnonzero(steps > 10 * np.median(steps)) + 1
            x, y = np.insert(x, gaps, x[gaps]), np.insert(y, gaps, np.nan)
        traces.append({"x": x, "y": y} | look)
    return traces


def _band(rows: pd.DataFrame) -> list[Figure]:
    traces = []
    for prefix, (name, opacity) in _BANDS.items():
        if rows[prefix + "upper"].isna().all():
            continue
        upper, lower = (
            thin(rows["time"].to_numpy(), rows[prefix + edge].to_numpy(), _POINTS)
            for edge in ("upper", "lower")
        )
        x, y = (np.r_[there, back[::-1]] for there, back in zip(upper, lower, strict=True))
        look = {
            "mode": "none",
            "fill": "toself",
            "fillcolor": EXTENDED,
            "opacity": opacity,
            "hoverinfo": "skip",
        }
        traces.append({"x": x, "y": y, "name": name} | look)
    return traces


def _rain(rain: ModelRain, event: ResolvedEvent, gauge: Gauge) -> Figure:
    first, last = event.window or (gauge.times[0], gauge.times[-1])
    steps = np.arange(int(first // rain.step), min(int(last // rain.step) + 1, len(rain.depths)))
    rates = rain.depths[steps] / rain.step * HOUR / event.inp.units.shown(IN_RAIN_DEPTH)[1]
    x, y = thin(event.period.moments(steps.astype(float) * rain.step), rates, _POINTS)
    look = {"mode": "lines", "line": {"color": GREY, "width": 1, "shape": "hv"}, "fill": "tozeroy"}
    return {"x": x, "y": y, "name": "Rain", "yaxis": "y2", "showlegend": False} | look


def add_peaks_and_volumes(page: Page, experiment: Experiment, fit: Fit) -> None:
    points: dict[str, list[tuple[str, str, float, float]]] = {}  # by plot: role, place, measured, simulated
    for event, run in zip(experiment.events, fit.after, strict=True):
        for gauge, simulated in zip(event.gauges, simulated_values(event, run), strict=True):
            (unit, size), both, units = (
                shown_unit(gauge, event.network),
                np.array([gauge.values, simulated]),
                event.inp.units,
            )
            what = "flow" if gauge.is_flow else "depth" if gauge.is_level else gauge.variable
            found = {f"Peak {what} ({typeset(unit)})": (both.max(axis=1) - gauge.datum) / size}
            if gauge.is_flow:
                found[f"Volume ({typeset(units.volume_label)})"] = gauge.volume(both) / units.volume
            for title, (measured, modelled) in found.items():
                points.setdefault(title, []).append(
                    (event.role, f"{gauge.label} in {event.name}", measured, modelled)
                )
    page.section(
        "Peaks and volumes",
        "Each point is one gauge in one storm. On the line, the model equals the readings.",
    )
    across, layout, traces = min(len(points), 3), dict[str, Any](), list[Figure]()
    for panel, (title, own) in enumerate(points.items(), 1):
        suffix = str(panel) if panel > 1 else ""
        axes, ends = (
            {"xaxis": f"x{suffix}", "yaxis": f"y{suffix}"},
            [0, 1.05 * np.nanmax([each[2:] for each in own])],
        )
        layout[f"xaxis{suffix}"] = {"title": {"text": f"{title}, measured"}}
        layout[f"yaxis{suffix}"] = {"title": {"text": "Simulated"}}
        traces.append(
            {"x": ends, "y": ends, "mode": "lines", "line": {"color": GREY, "width": 1}, "showlegend": False}
            | axes
        )
        for role, (colour, symbol) in _ROLES.items():
            if chosen := [each[1:] for each in own if each[0] == role]:
                texts, x, y = map(list, zip(*chosen, strict=True))
                look = {"mode": "markers", "marker": {"color": colour, "symbol": symbol, "size": 9}}
                traces.append(
                    {
                        "x": x,
                        "y": y,
                        "text": texts,
                        "name": role,
                        "legendgroup": role,
                        "showlegend": panel == 1,
                    }
                    | look
                    | axes
                )
    down = -(-len(points) // across)
    layout["grid"] = {"rows": down, "columns": across, "pattern": "independent", "xgap": 0.25, "ygap": 0.3}
    page.figure({"data": traces, "layout": layout | {"hovermode": "closest"}}, height=90 + 260 * down)
