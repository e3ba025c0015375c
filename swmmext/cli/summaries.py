"""The short summary of a run or a comparison that the terminal shows."""

from __future__ import annotations

import textwrap
from typing import TYPE_CHECKING

from swmmext.cli.console import console, print_table, say
from swmmext.errors import some
from swmmext.formatting import NOISE_MARK, counted, fixed, number

if TYPE_CHECKING:
    from swmmext.comparison.result import Comparison
    from swmmext.results import RunResult
    from swmmext.results.findings import Findings
    from swmmext.results.table import ResultTable, Rows

_ROWS = 5
_DISCHARGE_COLUMNS = {
    "Discharges": {"volume": "Volume", "backflow_volume": "Back", "peak_flow": "Peak"},
    "Spills": {
        "spills.count": "Count",
        "spills.count_12_24": "By 12/24",
        "spills.hours": "Time",
        "spills.volume": "Volume",
    },
}


def print_run(result: RunResult) -> None:
    """Print the continuity error, the flooding, the structures and the laws."""
    from swmmext.comparison.answer import plant_answers

    outcome, units = result.outcome, result.plan.network.inp.units
    volumes = outcome.nodes["flooded_volume"] / units.volume
    flooded = sorted((volumes > 0).nonzero()[0], key=lambda row: -volumes[row])
    for sentence in plant_answers(result):
        say(_wrapped(sentence), "bold")
    say(f"Continuity error: {fixed(outcome.continuity_error_pct, 2)}%")
    if result.plan.network.routing == "DYNWAVE":
        say(f"Surcharged nodes: {(outcome.nodes['surcharged_seconds'] > 0).sum()} of {len(volumes)}")
    total = f"{number(volumes.sum())} {units.volume_label} at {counted(len(flooded), 'node')}"
    if result.plan.network.routing != "NONE":
        say(f"Flooding: {total if flooded else 'none'}")
    hours = outcome.nodes["flooded_seconds"] / 3600
    _table(
        _first("Flooded nodes", len(flooded)),
        ["Node", f"Volume ({units.volume_label})", "Hours"],
        [[outcome.node_names[row], number(volumes[row]), fixed(hours[row], 2)] for row in flooded[:_ROWS]],
    )
    _print_discharges(result)
    _print_extension(result)


def _print_discharges(result: RunResult) -> None:
    from swmmext.results.discharges import discharge_table

    table = discharge_table(result.outcome, result.plan.network)
    for title, columns in _DISCHARGE_COLUMNS.items():
        if set(columns) <= set(table.si_units):
            volumes = table[next(key for key in columns if key.endswith("volume"))]
            rows = [row for row in (-volumes).argsort(kind="stable") if volumes[row] >= 0]
            header = [f"{label} ({table.unit(key)})".removesuffix(" ()") for key, label in columns.items()]
            cells = [
                [table.names[row], *(_figure(table, key, row) for key in columns)] for row in rows[:_ROWS]
            ]
            _table(_first(title, len(rows)), ["Place", *header], cells)


def _figure(table: ResultTable, key: str, row: int) -> str:
    return f"{table[key][row]:,.0f}" if "count" in key else number(table.shown(key)[row])


def print_comparison(comparison: Comparison) -> None:
    """Print the headline, both runs' totals, new flooding, the largest changes and the laws."""
    from swmmext.comparison.answer import (
        capitalized,
        control_note,
        described_runs,
        period_notes,
        unmatched_notes,
    )
    from swmmext.comparison.result import findings_of

    findings, paragraphs = findings_of(comparison), comparison.answer()
    base, other = map(capitalized, findings.labels)
    say(_wrapped(paragraphs[0]), "bold")
    for sentence in unmatched_notes(findings.pair) + control_note(findings) + period_notes(findings.pair):
        say(_wrapped(sentence))
    _table("", ["", base, other], _totals(findings))
    tables = [
        ("Nodes that newly flood", findings.nodes, findings.newly_flooded, "flooded_volume"),
        ("Largest changes in peak depth", findings.nodes, findings.moved("node"), "peak_depth"),
        ("Largest changes in peak flow", findings.links, findings.moved("link"), "peak_flow"),
    ]
    marked, runs = (
        False,
        tuple(dict.fromkeys((findings.labels.base, findings.pair.reference, findings.labels.other))),
    )
    for title, table, rows, key in tables:
        cells = _changes(table, rows[:_ROWS], key, runs)
        marked |= any(row[-1].startswith(NOISE_MARK) for row in cells)
        header = [
            table.kind.capitalize(),
            f"{base} ({table.unit(f'{key}_change')})",
            *map(capitalized, runs[1:]),
            "Change",
        ]
        _table(_first(title, len(rows)), header, cells)
    say()
    if marked:
        say(f"{NOISE_MARK} marks a change within the model's numerical noise.")
    if any(len(rows) for _, _, rows, _ in tables):
        say(_wrapped(paragraphs[-1]))
    for suffix, run in described_runs(findings.pair).items():
        _print_extension(run, suffix)


def _totals(findings: Findings) -> list[list[str]]:
    units, runs = findings.pair.units, findings.pair.runs.values()
    volumes = (number(volume / units.volume) for volume in findings.flooded_volume.values())
    rows = [
        ["Continuity error (%)", *(fixed(run.outcome.continuity_error_pct, 2) for run in runs)],
        ["Flooded nodes", *(str(len(nodes)) for nodes in findings.flooded.values())],
        [f"Flooded volume ({units.volume_label})", *volumes],
    ]
    if findings.surcharge_known:
        rows.append(["Surcharged nodes", *(str(len(nodes)) for nodes in findings.surcharged.values())])
    return rows


def _changes(table: ResultTable, rows: Rows, key: str, labels: tuple[str, ...]) -> list[list[str]]:
    def text(part: str, row: int) -> str:
        value, signed = table.shown(f"{key}_{part}")[row], part == "change"
        return fixed(value, 3, signed=signed) if key == "peak_depth" else number(value, signed=signed)

    def mark(row: int) -> str:
        flags = f"{key}_within_noise"
        return f"{NOISE_MARK} " if flags in table.si_units and table[flags][row] else ""

    return [
        [table.names[row], *(text(run, row) for run in labels), mark(row) + text("change", row)]
        for row in rows.tolist()
    ]


def _print_extension(result: RunResult, suffix: str = "") -> None:
    from swmmext.report.structures import datum_notes

    outcome, units = result.outcome, result.plan.network.inp.units
    conduits: dict[str, int] = {}
    for law in outcome.laws:
        conduits[law["law"]] = conduits.get(law["law"], 0) + law["conduits"]
    if conduits:
        laws = ", ".join(f"{name} in {counted(count, 'conduit')}" for name, count in conduits.items())
        say(f"Friction{suffix}: {laws} ({outcome.coupling} coupling).")
    for group in outcome.left_native:
        names = group["conduits"]
        say(
            _wrapped(
                f"Left native{suffix}: {counted(len(names), 'conduit')} ({some(names, 3)}): {group['reason']}"
            )
        )
    if check := outcome.self_cleansing:
        names = [row["conduit"] for row in check["failing"]]
        which = f" ({some(names, 3)})" if names else ""
        say(f"Not self-cleansing{suffix}: {len(names)} of {counted(check['checked'], 'conduit')}{which}.")
    for name, structure in outcome.structures.items():
        rows = []
        for key, value in structure.summary.items():
            label, factor = units.shown(structure.units.get(key, ""))
            rows.append(
                [f"{key} ({label})" if label else key, "none" if value is None else number(value / factor, 4)]
            )
        _table("", [f"{name} ({structure.type}){suffix}", "Value"], rows)
        for sentence in datum_notes(structure, units):
            say(_wrapped(sentence))


def _first(title: str, count: int) -> str:
    return title if count <= _ROWS else f"{title} ({_ROWS} of {count})"


def _table(title: str, header: list[str], rows: list[list[str]]) -> None:
    if rows:
        say()
        print_table(header, rows, title)


def _wrapped(text: str) -> str:
    return textwrap.fill(text, console().width, break_on_hyphens=False)
