"""The look of every figure: its colours and fonts. Text from users is never read as markup."""

import html
import math
from collections.abc import Mapping
from datetime import date
from typing import Any

import numpy as np

Figure = dict[str, Any]
"""A plotly figure as plain data: {"data": [trace, ...], "layout": {...}}."""

# Okabe and Ito's palette, which stays distinct under the common kinds of colour blindness.
BLUE, VERMILLION, GREEN, ORANGE = "#0072b2", "#d55e00", "#009e73", "#e69f00"
COLOURS = (BLUE, VERMILLION, GREEN, ORANGE, "#cc79a7", "#56b4e9", "#000000")
NATIVE, EXTENDED = BLUE, VERMILLION
INK, SLATE, GREY = "#1c2630", "#56626e", "#9aa5b0"

_AXIS = {
    "gridcolor": "#e8ecf0",
    "linecolor": GREY,
    "tickcolor": GREY,
    "zeroline": False,
    "showline": True,
    "ticks": "outside",
    "automargin": True,
    # Plotly's default writes 0.00002 as "20µ", which reads as a unit.
    "exponentformat": "power",
    "minexponent": 5,
    "title": {"standoff": 8},
}
TEMPLATE: dict[str, Any] = {
    "layout": {
        "font": {
            "family": '"Segoe UI", "Helvetica Neue", Arial, "Liberation Sans", sans-serif',
            "size": 12,
            "color": INK,
        },
        "colorway": list(COLOURS),
        "colorscale": {"sequential": "Cividis"},
        "paper_bgcolor": "#ffffff",
        "plot_bgcolor": "#ffffff",
        "margin": {"l": 60, "r": 20, "t": 40, "b": 45},
        "title": {"x": 0, "font": {"size": 14}},
        "legend": {"orientation": "h", "x": 0, "y": 1.02, "yanchor": "bottom"},
        "hoverlabel": {"namelength": -1},
        "xaxis": _AXIS,
        "yaxis": _AXIS,
    }
}
CONFIG = {
    "displaylogo": False,
    # Newer plotly.js offers to upload a chart; a client's network stays in the file.
    "showSendToCloud": False,
    "modeBarButtonsToRemove": ["select2d", "lasso2d", "autoScale2d"],
}


def run_lines(base: str, other: str) -> dict[str, dict[str, Any]]:
    """Return the line of each run by its label, in the order of drawing."""
    # The dashes show both runs where they agree, and in a black and white print.
    return {
        other: {"color": EXTENDED, "width": 2.2},
        base: {"color": NATIVE, "width": 1.8, "dash": "5px,4px"},
    }


def plain_figure(figure: Any) -> Figure:
    """A plotly figure, or its dict, as JSON data in which every label is literal text.

    Plotly reads tags and links in labels, so they are escaped; a newline breaks the line.
    Only `hovertemplate` and `texttemplate` keep their markup: put no user's text in those.
    """
    source = figure if isinstance(figure, Mapping) else figure.to_dict()
    layout = {key: value for key, value in source.get("layout", {}).items() if key != "template"}
    return {"data": plain_data(source["data"]), "layout": plain_data(layout)}


def plain_data(value: Any) -> Any:
    """Any part of a figure in JSON's own types, with its text escaped for plotly."""
    if isinstance(value, str):
        return html.escape(value, quote=False).replace("\n", "<br>")
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    if value is None or isinstance(value, int):
        return value
    if isinstance(value, Mapping):
        return {
            key: item if key in ("hovertemplate", "texttemplate") else plain_data(item)
            for key, item in value.items()
        }
    if isinstance(value, date):
        return value.isoformat()
    if hasattr(value, "__array__"):
        return _plain_array(np.asarray(value))
    return [plain_data(item) for item in value]


def _plain_array(array: Any) -> Any:
    if array.dtype.kind == "M":
        return np.datetime_as_string(array, "s").tolist()
    if array.dtype.kind == "f":
        return np.where(np.isfinite(array), array.astype(object), np.array(None)).tolist()
    return array.tolist() if array.dtype.kind in "iub" else plain_data(array.tolist())
