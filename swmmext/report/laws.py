"""Friction laws side by side in one pipe: the tables that `swmmext laws` prints, and its page."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from swmmext.formatting import number
from swmmext.friction import Law
from swmmext.friction.side_by_side import TABLE_FILLS, Rating, SamplePipe, UniformFlow

OUTSIDE_MARK = "*"
OUTSIDE_NOTE = f"{OUTSIDE_MARK} outside the law's valid range"
MOST_COLUMN_PAIRS = 4
DASHES = ("solid", "dash", "dot", "dashdot")


def state_table(states: Sequence[UniformFlow]) -> list[dict[str, Any]]:
    return [
        {
            "Law": state.law,
            "Slope": state.slope,
            "Flow, L/s": 1000 * state.flow,
            "Depth, m": state.depth,
            "V, m/s": state.velocity,
            "Darcy": state.darcy_factor,
            "Chezy C": state.chezy,
            "n": state.equivalent_n,
            "I/Q2, s2/m6": state.specific_resistance,
            "Outside its range": "; ".join(state.remarks),
        }
        for state in states
    ]


def capacity_table(ratings: Sequence[Rating]) -> tuple[list[str], list[list[str]]]:
    """A row for each fill, as in design tables; for many laws, a row of flows for each law."""

    def flows(rating: Rating) -> list[str]:
        marks = [OUTSIDE_MARK if beyond else " " for beyond in rating.outside]
        return [number(1000 * flow, 4) + mark for flow, mark in zip(rating.flow, marks, strict=True)]

    fills = [f"{fill:.2f}" for fill in TABLE_FILLS]
    if len(ratings) > MOST_COLUMN_PAIRS:
        return ["Flow, L/s, at h/d", *fills], [[rating.law, *flows(rating)] for rating in ratings]
    header, columns = ["h/d"], [fills]
    for rating in ratings:
        header += [f"{rating.law}: Q, L/s", "V, m/s"]
        columns += [flows(rating), [f"{velocity:.2f}" for velocity in rating.velocity]]
    return header, [list(row) for row in zip(*columns, strict=True)]


def write_laws_page(pipe: SamplePipe, laws: Sequence[Law], path: Path) -> None:
    from swmmext.report.page import Page

    states = [pipe.uniform_flow(law) for law in laws]
    page = Page("Friction laws side by side", subtitle=f"A circular pipe: {pipe}")
    page.answer(_spread(pipe, states))
    page.section("Uniform flow")
    page.table(state_table(states))
    if pipe.slope is not None:
        _add_capacity(page, pipe, laws)
    page.section("Head loss in the full pipe")
    velocity = np.linspace(0, 3, 61)
    curves = []
    for law in laws:
        flow = velocity * law.section(pipe.diameter).wetted(pipe.diameter).area
        curves.append((law.label, 1000 * flow, law.slope(diameter=pipe.diameter, flow=flow)))
    page.figure(_lines(curves, "Flow, L/s", "Friction slope"), "Up to 3 m/s.", height=520)
    page.write(path)


def _add_capacity(page: Any, pipe: SamplePipe, laws: Sequence[Law]) -> None:
    page.section("Capacity by fill", "Click a law in a legend to hide it; double-click to see it alone.")
    fine = pipe.ratings(laws, np.linspace(0.02, 1, 99))
    flows = [(rating.law, 1000 * rating.flow, rating.fills) for rating in fine]
    page.figure(_lines(flows, "Flow, L/s", "Fill h/d"), "Uniform flow.", height=520)
    roughness = [(rating.law, rating.equivalent_n, rating.fills) for rating in fine]
    caption = "The Manning n that gives the same flow. Native SWMM would be a vertical line."
    page.figure(_lines(roughness, "Equivalent n", "Fill h/d"), caption, height=520)
    rows = [
        {"Law": rating.law, "h/d": fill, "Flow, L/s": 1000 * flow, "V, m/s": velocity, "In range": not beyond}
        for rating in pipe.ratings(laws)
        for fill, flow, velocity, beyond in zip(
            rating.fills, rating.flow, rating.velocity, rating.outside, strict=True
        )
    ]
    page.table(rows, formats={"h/d": ".2f"}, shown=2 * len(TABLE_FILLS))


def _spread(pipe: SamplePipe, states: Sequence[UniformFlow]) -> str:
    """Say how much the computed slope, flow or depth differs between the laws."""
    if pipe.slope is None:
        what, unit, values = "The friction slope", "", [state.slope for state in states]
    elif pipe.flow is None:
        what, unit, values = "The pipe's flow", " L/s", [1000 * state.flow for state in states]
    else:
        what, unit, values = "The normal depth", " m", [state.depth for state in states]
    names = [f"{state.law} (outside its range)" if state.remarks else state.law for state in states]
    found = sorted((v, name) for v, name in zip(values, names, strict=True) if not np.isnan(v))
    if not found:
        return "The pipe surcharges under every law shown."
    ends = [f"{number(value)}{unit} under {law}" for value, law in dict.fromkeys((found[0], found[-1]))]
    surcharged = len(states) - len(found)
    others = f" The pipe surcharges under {surcharged} of the laws." if surcharged else ""
    return f"{what} {'ranges from' if len(ends) > 1 else 'is'} {' to '.join(ends)}.{others}"


def _lines(curves: Sequence[tuple[str, Any, Any]], x: str, y: str) -> dict[str, Any]:
    from swmmext.report.style import COLOURS

    def line(index: int) -> dict[str, str]:
        turn, colour = divmod(index, len(COLOURS))
        return {"color": COLOURS[colour], "dash": DASHES[turn % len(DASHES)]}

    return {
        "data": [
            {"type": "scatter", "mode": "lines", "name": name, "x": xs, "y": ys, "line": line(index)}
            for index, (name, xs, ys) in enumerate(curves)
        ],
        "layout": {
            "xaxis": {"title": {"text": x}},
            "yaxis": {"title": {"text": y}},
            "showlegend": True,
            "legend": {"orientation": "v", "x": 1.02, "y": 1, "yanchor": "top"},
        },
    }
