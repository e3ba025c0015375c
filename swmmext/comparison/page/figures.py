"""A comparison's figures as plotly objects, and its display in a notebook."""

import html

import numpy as np
import plotly.graph_objects as go

from swmmext.comparison.page.change_map import ChangeMap
from swmmext.comparison.page.hydrographs import axis_title
from swmmext.comparison.page.layout import comparison_page, write_comparison
from swmmext.comparison.page.profile import Profile, profile_route
from swmmext.comparison.result import Comparison
from swmmext.report.clock import Clock
from swmmext.report.route import ProfileNodes
from swmmext.report.structures import structure_plots
from swmmext.report.style import RUN_LINES, TEMPLATE, Figure, plain_figure
from swmmext.report.thinning import thin
from swmmext.results import RunResult
from swmmext.results.variables import ObjectKind
from swmmext.text import printable

__all__ = [
    "hydrograph_figure",
    "map_figure",
    "notebook_html",
    "profile_figure",
    "structure_figures",
    "write_comparison",
]

_MAX_POINTS = 20_000


def map_figure(comparison: Comparison, by: str) -> go.Figure:
    return _plotly(ChangeMap(comparison._findings).figure(by))


def profile_figure(comparison: Comparison, nodes: ProfileNodes) -> go.Figure:
    findings = comparison._findings
    return _plotly(Profile(findings, profile_route(findings, nodes)).figure())


def hydrograph_figure(comparison: Comparison, kind: ObjectKind, name: str, variable: str) -> go.Figure:
    differences, clock = comparison._differences, Clock(comparison.extended.outcome)
    index = differences.matching[kind].index
    rows = index.positions(name)
    lines = []
    for run in RUN_LINES:
        values = differences.series(kind, variable, run, rows)[:, 0]
        if not np.isnan(values).all():
            x, y = thin(clock.elapsed(differences.times), values, _MAX_POINTS)
            mode = "lines" if len(x) > 1 else "markers"
            lines.append(
                {"type": "scatter", "mode": mode, "x": x, "y": y, "name": run, "line": RUN_LINES[run]}
            )
    layout = {
        "title": {"text": f"{kind.capitalize()} {index.names[rows[0]]}"},
        "xaxis": clock.axis,
        "yaxis": {"title": {"text": axis_title(variable, comparison.extended.output.unit(kind, variable))}},
        "legend": {"x": 1, "xanchor": "right"},
        "showlegend": True,
    }
    return _plotly({"data": lines, "layout": layout})


def structure_figures(result: RunResult, name: str) -> list[go.Figure]:
    return [_plotly(figure) for figure in structure_plots(result, name)]


def notebook_html(comparison: Comparison) -> str:
    """The report in a frame of its own. The headline stays outside for viewers that drop frames."""
    page = html.escape(comparison_page(comparison).html())
    return printable(
        f"<p>{html.escape(comparison.answer()[0])}</p>"
        f'<iframe sandbox="allow-scripts allow-downloads" srcdoc="{page}" title="Comparison report" '
        'style="width: 100%; height: 820px; border: 1px solid #d8dee4"></iframe>'
    )


def _plotly(figure: Figure) -> go.Figure:
    plain = plain_figure(figure)
    return go.Figure(plain["data"], plain["layout"] | {"template": TEMPLATE})
