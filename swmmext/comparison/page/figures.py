"""A comparison's figures as plotly objects, and its display in a notebook."""

import html
from collections.abc import Mapping
from typing import Any

import numpy as np
import plotly.graph_objects as go

from swmmext.comparison.answer import answer
from swmmext.comparison.page.change_map import ChangeMap
from swmmext.comparison.page.hydrographs import axis_title
from swmmext.comparison.page.layout import comparison_page
from swmmext.comparison.page.profile import Profile
from swmmext.report.clock import Clock
from swmmext.report.route import ProfileNodes
from swmmext.report.structures import structure_plots
from swmmext.report.style import TEMPLATE, Figure, plain_figure, run_lines
from swmmext.report.thinning import thin
from swmmext.results import RunResult
from swmmext.results.findings import Findings
from swmmext.results.pair import Pair
from swmmext.results.variables import ObjectKind
from swmmext.text import printable

_MAX_POINTS = 20_000


def map_figure(findings: Findings, by: str) -> go.Figure:
    return _plotly(ChangeMap(findings).figure(by))


def profile_figure(findings: Findings, nodes: ProfileNodes) -> go.Figure:
    return _plotly(Profile(findings, nodes).figure())


def structure_figures(result: RunResult, name: str) -> list[go.Figure]:
    return [_plotly(figure) for figure in structure_plots(result, name)]


def hydrograph_figure(pair: Pair, kind: ObjectKind, name: str, variable: str) -> go.Figure:
    clock = Clock(pair.other.outcome)
    index = pair.matching[kind].index
    rows = index.positions(name)
    lines = []
    for run, look in run_lines(*pair.labels).items():
        values = pair.series(kind, variable, run, rows)[:, 0]
        if not np.isnan(values).all():
            x, y = thin(clock.elapsed(pair.times), values, _MAX_POINTS)
            mode = "lines" if len(x) > 1 else "markers"
            lines.append({"type": "scatter", "mode": mode, "x": x, "y": y, "name": run, "line": look})
    layout = {
        "title": {"text": f"{kind.capitalize()} {index.names[rows[0]]}"},
        "xaxis": clock.axis,
        "yaxis": {"title": {"text": axis_title(variable, pair.other.output.unit(kind, variable))}},
        "legend": {"x": 1, "xanchor": "right"},
        "showlegend": True,
    }
    return _plotly({"data": lines, "layout": layout})


def notebook_html(findings: Findings, summary: Mapping[str, Any]) -> str:
    """The report in a frame of its own. The headline stays outside for viewers that drop frames."""
    page = html.escape(comparison_page(findings, summary).html())
    return printable(
        f"<p>{html.escape(answer(findings)[0])}</p>"
        f'<iframe sandbox="allow-scripts allow-downloads" srcdoc="{page}" title="Comparison report" '
        'style="width: 100%; height: 820px; border: 1px solid #d8dee4"></iframe>'
    )


def _plotly(figure: Figure) -> go.Figure:
    plain = plain_figure(figure)
    return go.Figure(plain["data"], plain["layout"] | {"template": TEMPLATE})
