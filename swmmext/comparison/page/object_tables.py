"""The report's tables of nodes and links."""

from collections.abc import Sequence
from itertools import product
from typing import Any

import numpy as np

from swmmext.formatting import typeset
from swmmext.report.cells import Formatted, decimals_column, digits_column
from swmmext.report.clock import Clock
from swmmext.results.findings import Findings
from swmmext.results.table import ResultTable, Rows
from swmmext.results.variables import ObjectKind


class _Columns:
    """Chosen rows of one of the comparison's tables, as columns of text under their headings."""

    def __init__(self, findings: Findings, kind: ObjectKind, rows: Rows) -> None:
        self.table, self.rows, self.labels = findings.pair.table(kind), rows, findings.labels
        self.columns: dict[str, Any] = {kind.capitalize(): self.table.names_of(rows)}

    def add(self, heading: str, key: str, decimals: int | None = None, **style: Any) -> None:
        values, unit = self.table.shown(key)[self.rows], typeset(self.table.unit(key))
        column = (
            digits_column(values, **style) if decimals is None else decimals_column(values, decimals, **style)
        )
        self.columns[f"{heading} ({unit})" if unit else heading] = column

    def change(self, heading: str, key: str, decimals: int | None = None, suffix: str = "change") -> None:
        noise = (
            self.table[f"{key}_within_noise"][self.rows] if f"{key}_noise" in self.table.si_units else None
        )
        self.add(heading, f"{key}_{suffix}", decimals, signed=True, noise=noise)

    def both(self, heading: str, key: str, decimals: int | None = None) -> None:
        for run in self.labels:
            self.add(f"{heading}, {run}", f"{key}_{run}", decimals)

    def numerical(self, key: str, decimals: int | None = None) -> None:
        if f"{key}_numerical" in self.table.si_units:
            self.add("Numerical", f"{key}_numerical", decimals, signed=True)

    def peak_times(self, clock: Clock) -> None:
        for run in self.labels:
            elapsed = clock.elapsed(self.table[f"peak_time_{run}"][self.rows])
            self.columns[f"Peak at, {run} ({clock.unit})"] = decimals_column(
                elapsed, 1 if clock.unit == "min" else 2
            )

    def efficiency(self, key: str) -> None:
        scores = self.table[key][self.rows]
        texts = decimals_column(scores, 3)
        for row in np.flatnonzero(scores <= -10).tolist():
            texts[row] = f"{scores[row]:.2g}"
        self.columns["NSE"] = Formatted(texts)


def node_columns(findings: Findings, clock: Clock) -> dict[str, Any]:
    shown = _Columns(findings, "node", findings.by_importance("node"))
    shown.both("Peak depth", "peak_depth", 3)
    shown.numerical("peak_depth", 3)
    shown.change("Change", "peak_depth", 3)
    shown.peak_times(clock)
    shown.add(f"Freeboard, {findings.labels.other}", f"freeboard_{findings.labels.other}", 2)
    if any(map(len, findings.surcharged.values())):
        shown.both("Surcharged", "hours_surcharged", 2)
    if any(map(len, findings.flooded.values())):
        shown.both("Flooded", "flooded_volume")
    shown.efficiency("depth_nse")
    return shown.columns


def link_columns(findings: Findings, clock: Clock) -> dict[str, Any]:
    shown = _Columns(findings, "link", findings.by_importance("link"))
    shown.both("Peak flow", "peak_flow")
    shown.numerical("peak_flow")
    shown.change("Change", "peak_flow", 1, "change_pct")
    shown.peak_times(clock)
    shown.both("Volume", "volume")
    if any((findings.links[f"hours_surcharged_{run}"] > 0).any() for run in findings.labels):
        shown.both("Full", "hours_surcharged", 2)
    if np.isfinite(findings.links["equivalent_n"]).any():
        shown.add("Equivalent n", "equivalent_n", 4)
    shown.efficiency("flow_nse")
    return shown.columns


def flooding_columns(findings: Findings) -> dict[str, Any]:
    """Every node that floods in either run."""
    ranked = findings.by_importance("node")
    rows = ranked[np.isin(ranked, np.concatenate(list(findings.flooded.values())))]
    shown = _Columns(findings, "node", rows)
    shown.columns["Floods"] = _when(rows, findings.newly_flooded, findings.no_longer_flooded)
    shown.both("Volume", "flooded_volume")
    shown.numerical("flooded_volume")
    shown.change("Change", "flooded_volume")
    shown.both("Duration", "hours_flooded")
    shown.add(f"Freeboard, {findings.labels.base}", f"freeboard_{findings.labels.base}", 2)
    return shown.columns


def surcharge_columns(findings: Findings) -> dict[str, Any]:
    """The nodes that surcharge in one run only."""
    rows = np.concatenate([findings.newly_surcharged, findings.no_longer_surcharged])
    shown = _Columns(findings, "node", rows)
    shown.columns["Surcharges"] = _when(rows, findings.newly_surcharged, findings.no_longer_surcharged)
    shown.change("Change in duration", "hours_surcharged")
    shown.change("Change in peak level", "peak_depth", 3)
    shown.both("Freeboard", "freeboard", 2)
    return shown.columns


def _when(rows: Rows, started: Rows, stopped: Rows) -> list[str]:
    choices = [np.isin(rows, started), np.isin(rows, stopped)]
    return np.select(choices, ["newly", "no longer"], "in both runs").tolist()


def discharge_figures(table: ResultTable, labels: Sequence[str]) -> dict[str, dict[str, str]]:
    """By the caption of each table: the headings of its figures that are not all zero, by their keys."""
    keys = [key.removesuffix("_change") for key in table.si_units if key.endswith("_change")]
    keys = [key for key in keys if any(np.nan_to_num(table[f"{key}_{run}"]).any() for run in labels)]
    groups = {
        "Outfalls and weirs. Volume and peak are of what goes out or forwards.": {
            "volume": "Volume",
            "backflow_volume": "Back",
            "peak_flow": "Peak",
        },
        "The loads that this volume carries.": {
            key: key.removeprefix("loads.") for key in keys if key.startswith("loads.")
        },
        "Spills, counted at every routing step.": {
            "spills.count": "Spills",
            "spills.count_12_24": "By 12/24",
            "spills.hours": "Time",
            "spills.volume": "Volume",
        },
    }
    shown = {caption: {key: own[key] for key in own if key in keys} for caption, own in groups.items()}
    return {caption: own for caption, own in shown.items() if own}


def discharge_columns(table: ResultTable, labels: Sequence[str], headings: dict[str, str]) -> dict[str, Any]:
    first = np.fmax(*(table[f"{next(iter(headings))}_{run}"] for run in labels))
    rows = np.array([row for row in np.argsort(-first, kind="stable") if first[row] >= 0], dtype=np.intp)
    columns: dict[str, Any] = {"Place": table.names_of(rows), "Type": table["type"][rows]}
    for (key, heading), run in product(headings.items(), labels):
        values, unit = table.shown(f"{key}_{run}")[rows], typeset(table.unit(f"{key}_{run}"))
        column = decimals_column(values, 0) if "count" in key.partition("loads")[0] else digits_column(values)
        columns[f"{heading}, {run} ({unit})" if unit else f"{heading}, {run}"] = column
    return columns
