"""The report of a set of scenarios: each alternative against the baseline."""

from collections.abc import Mapping
from itertools import cycle
from typing import Any

import numpy as np

from swmmext.formatting import counted, duration, listed, number, typeset
from swmmext.inp.document import fold
from swmmext.inp.network import overlay
from swmmext.report.cells import decimals_column, digits_column
from swmmext.report.network_map import plain_map
from swmmext.report.page import Page
from swmmext.report.style import COLOURS, Figure
from swmmext.results.table import ResultTable
from swmmext.scenarios.envelope import LEVEL_MARGIN, OWN_RAIN, Envelope, first_floods
from swmmext.study import Study
from swmmext.units import DAY, HOUR, ModelUnits

_MOST_MAPS, _MOST_PLOTS, _MOST_ROWS, _MOST_SENTENCES = 8, 16, 2000, 6
_MOST_STRUCTURE_FIGURES = 8
_DASHES = ("5px,4px", "solid", "solid", "solid", "dot", "dashdot", "longdash")
_TOTALS = {
    "flooded_volume": "Flooded volume",
    "peak_outflow": "Peak outflow",
    "outflow_volume": "Outflow",
}


def _by_group(envelopes: list[Envelope]) -> list[list[Envelope]]:
    """The alternatives of each group, with the baseline first. The group that is worst for it comes first."""
    groups: dict[str, list[Envelope]] = {}
    for each in envelopes:
        groups.setdefault(each.group, []).append(each)

    def severity(group: list[Envelope]) -> list[float]:
        floods = [-np.nan_to_num(each.total("flooded_volume")) for each in group]
        return [floods[0], min(floods), -np.nan_to_num(group[0].total("peak_outflow"))]

    return sorted(groups.values(), key=severity)


def _under(envelope: Envelope) -> str:
    if envelope.group == OWN_RAIN:
        return "the model's own rain"
    storms = "storms" if len(envelope.scenarios) > 1 else "storm"
    return (
        f"the {envelope.group} {storms}" if envelope.return_period > 0 else f"the {storms} '{envelope.group}'"
    )


def answer(envelopes: list[Envelope], units: ModelUnits) -> list[str]:
    """The result in plain words, headline first."""

    def amount(envelope: Envelope, name: str, unit: str) -> str:
        label, size = units.shown(unit)
        return f"{number(envelope.total(name) / size)} {typeset(label)}"

    def flooding(envelope: Envelope) -> str:
        if not envelope.complete:
            return "has no result, since a run failed"
        if not envelope.floods:
            return f"does not flood, with a peak outflow of {amount(envelope, 'peak_outflow', 'm3/s')}"
        volume = amount(envelope, "flooded_volume", "m3")
        return f"floods {counted(len(envelope.floods), 'node')}, with up to {volume}"

    groups = _by_group(envelopes)
    baseline, *others = groups[0]
    paragraphs = [f"Under {_under(baseline)}, '{baseline.alternative}' {flooding(baseline)}."]
    for each in others[:_MOST_SENTENCES]:
        new = _newly_flooded(baseline, each)
        paragraphs.append(
            f"'{each.alternative}' {flooding(each)}." + (f" Newly flooded: {listed(new)}." if new else "")
        )
    if len(others) > _MOST_SENTENCES:
        paragraphs.append(f"The tables have {counted(len(others) - _MOST_SENTENCES, 'more alternative')}.")
    told = {(each.alternative, fold(name)) for each in others for name in _newly_flooded(baseline, each)}
    more = []
    for base, *own in groups[1:]:
        for each in own:
            if new := [n for n in _newly_flooded(base, each) if (each.alternative, fold(n)) not in told]:
                told |= {(each.alternative, fold(name)) for name in new}
                more.append(f"Under {_under(each)}, '{each.alternative}' newly floods {listed(new)}.")
    paragraphs += more[:_MOST_SENTENCES]
    firsts = [(each.alternative, first_floods(envelopes, each)) for each in groups[0]]
    if len(groups) > 1 and (
        known := [f"{min(first.values()):g} years in '{name}'" for name, first in firsts if first]
    ):
        alike = len({each.uplift for each in envelopes}) == 1
        uplift = "" if alike else f" at an uplift of {100 * baseline.uplift:g}%"
        paragraphs.append(
            f"The smallest return period that floods{uplift} is {listed(known, _MOST_SENTENCES)}."
        )
    return paragraphs


def _newly_flooded(baseline: Envelope, other: Envelope) -> list[str]:
    before = set(map(fold, baseline.floods))
    return [name for name in other.floods if fold(name) not in before] if baseline.complete else []


def scenario_page(
    study: Study, envelopes: list[Envelope], runs: ResultTable, summary: Mapping[str, Any]
) -> Page:
    groups, units = _by_group(envelopes), runs.units
    names = [each.alternative for each in groups[0]]
    counts = f"{counted(len(names), 'alternative')} under {counted(len(runs.names) // len(names), 'storm')}"
    page = Page(
        f"Scenarios of {(study.file or study.model).name}", f"{counts}. The baseline is “{names[0]}”."
    )
    page.answer(*summary["answer"])
    page.warnings(summary["warnings"])
    page.notices(summary["notices"])
    page.section("Alternatives")
    _add_alternatives(page, groups, runs)
    page.section("Maps")
    for other in groups[0][1:][:_MOST_MAPS] or groups[0]:
        _add_map(page, groups[0][0], other, units)
    page.section("Hydrographs", "Each plot shows the storm of its group that is the worst for the baseline.")
    figures = [figure for group in groups for figure in _hydrographs(group, units)]
    for figure in figures[:_MOST_PLOTS]:
        page.figure(figure, height=300)
    page.section("Nodes")
    _add_nodes(page, envelopes, groups, units)
    page.section("Every run")
    keys = ("return_period", "duration", "rain_depth", *_TOTALS, "flooded_nodes", "continuity_error_pct")
    columns: dict[str, Any] = {"Alternative": runs.names, "Storm": runs["storm"]}
    columns |= {
        _heading(key, runs.unit(key)): runs.shown(key) for key in keys if np.isfinite(runs[key]).any()
    }
    page.table(
        {heading: values[:_MOST_ROWS] for heading, values in columns.items()},
        "scenarios.csv has every figure.",
        shown=15,
    )
    page.provenance(summary)
    return page


def _heading(key: str, unit: str) -> str:
    words = _TOTALS.get(key) or key.replace("_pct", " (%)").replace("_", " ").capitalize()
    return f"{words} ({typeset(unit)})" if unit else words


def _add_alternatives(page: Page, groups: list[list[Envelope]], runs: ResultTable) -> None:
    rows = [(group[0], each) for group in groups for each in group]

    def greatest(key: str, of: int = 1) -> Any:
        return np.array([row[of].total(key) for row in rows]) / runs.units.shown(runs.si_units[key])[1]

    names = {
        "Storms": [each.group for _, each in rows],
        "Alternative": [each.alternative for _, each in rows],
    }
    columns: dict[str, Any] = names | {
        "Flooded nodes": [len(each.floods) if each.complete else None for _, each in rows]
    }
    for key in _TOTALS:
        columns[_heading(key, runs.unit(key))] = digits_column(greatest(key))
        if len(groups[0]) > 1 and key != "outflow_volume":
            change = np.where([each is base for base, each in rows], np.nan, greatest(key) - greatest(key, 0))
            columns[f"Change in {_heading(key, runs.unit(key)).lower().replace('l/', 'L/')}"] = digits_column(
                change, signed=True
            )
    page.table(
        columns, "Each figure is the greatest among the storms of its group. Changes are from the baseline."
    )
    spills = [
        key for key in runs.si_units if key.startswith("spills.") and key.endswith((".count", ".volume"))
    ]
    structures = [
        key for key in runs.si_units if key.startswith("structures.") and ("flow" in key or "volume" in key)
    ]
    for title, keys in (("Spills", spills), ("Structures", structures)):
        if keys := [key for key in keys if np.nan_to_num(greatest(key)).any()][:_MOST_STRUCTURE_FIGURES]:
            page.heading(title)
            headings = (
                f"{key.split('.')[1]}: {_heading(key.split('.', 2)[2], runs.unit(key))}" for key in keys
            )
            page.table(names | {heading: greatest(key) for heading, key in zip(headings, keys, strict=True)})


def _levels(envelope: Envelope) -> dict[str, float]:
    return dict(
        zip(map(fold, envelope.names("node")), envelope.worst("node", "peak_head").tolist(), strict=True)
    )


def _add_map(page: Page, baseline: Envelope, other: Envelope, units: ModelUnits) -> None:
    if other is baseline:
        page.figure(
            plain_map(baseline.network, {"floods": baseline.floods}), f"Flooding under {_under(baseline)}."
        )
        return
    network, before, after = overlay(other.network, baseline.network), _levels(baseline), _levels(other)
    change = {name: level - before.get(name, np.nan) for name, level in after.items()}
    ends = {
        link.name: [change.get(fold(node.name), np.nan) for node in (link.from_node, link.to_node)]
        for link in network.links
    }
    means = {name: np.nanmean(own) for name, own in ends.items() if not np.isnan(own).all()}
    links = {
        "level rises": [name for name, mean in means.items() if mean > LEVEL_MARGIN],
        "level falls": [name for name, mean in means.items() if mean < -LEVEL_MARGIN],
        "added": [link.name for link in other.network.links if not baseline.network.link(link.name)],
        "removed": [link.name for link in baseline.network.links if not other.network.link(link.name)],
    }
    old, new = set(map(fold, baseline.floods)), set(map(fold, other.floods))
    nodes = {"newly floods": new - old, "floods in both": new & old, "no longer floods": old - new}
    page.heading(f"“{other.alternative}” against “{baseline.alternative}”")
    if not (baseline.complete and other.complete):
        page.text("A run failed, so there is no map.")
        return
    margin = f"{number(LEVEL_MARGIN / units.length, 1)} {units.length_label}"
    caption = f"The worst of {_under(other)}. Coloured links have a change in peak level of over {margin}."
    page.figure(plain_map(network, {label: sorted(names) for label, names in nodes.items()}, links), caption)


def _hydrographs(group: list[Envelope], units: ModelUnits) -> list[Figure]:
    at = [each.storm_name for each in group[0].scenarios].index(group[0].worst_scenario.storm_name)
    scenarios = [each.scenarios[at] for each in group]
    series = [each.run.details.get("hydrographs", {}) for each in scenarios]
    figures = []
    for title in dict.fromkeys(title for own in series for title in own):
        own = [each[title] for each in series if title in each]
        if not any(any(values) for _, values, _ in own):
            continue
        end, (label, size) = max(times[-1] for times, _, _ in own), units.shown(own[0][2])
        clock, seconds = ("min", 60) if end <= 3 * HOUR else ("h", HOUR) if end <= 5 * DAY else ("days", DAY)
        lines = [
            {
                "type": "scatter",
                "mode": "lines",
                "name": each.alternative,
                "line": {"color": colour, "dash": dash},
            }
            | {"x": np.array(found[title][0]) / seconds, "y": np.array(found[title][1], dtype=float) / size}
            for each, found, colour, dash in zip(scenarios, series, cycle(COLOURS), cycle(_DASHES))
            if title in found
        ]
        layout = {
            "title": {"text": f"{title}: {scenarios[0].storm_name}"},
            "xaxis": {"title": {"text": f"Time from the start ({clock})"}},
            "yaxis": {
                "title": {"text": f"{title.partition(' at ')[0]} ({typeset(label)})"},
                "rangemode": "tozero",
            },
            "legend": {"orientation": "v", "x": 1.01, "y": 1, "yanchor": "top", "traceorder": "reversed"},
            "showlegend": True,
        }
        figures.append({"data": lines[::-1], "layout": layout})  # the baseline's dashes lie on top
    return figures


def _add_nodes(
    page: Page, envelopes: list[Envelope], groups: list[list[Envelope]], units: ModelUnits
) -> None:
    rows = []
    for group in groups:
        before = _levels(group[0])
        for each in (each for each in group if each.complete):
            first, critical = first_floods(envelopes, each), each.critical("node")
            figures = (
                each.worst("node", key).tolist() for key in ("flooded_volume", "freeboard", "peak_head")
            )
            for name, at, volume, freeboard, level in zip(
                each.names("node"), critical, *figures, strict=True
            ):
                if freeboard == freeboard:  # an outfall has none
                    change = np.nan if each is group[0] else level - before.get(fold(name), np.nan)
                    lasting = each.scenarios[at].duration
                    rows.append(
                        (
                            volume,
                            freeboard,
                            level,
                            change,
                            name,
                            each.alternative,
                            each.group,
                            lasting,
                            first.get(name),
                        )
                    )
    if not rows:
        return
    rows.sort(key=lambda row: (-row[0], row[1]))
    volumes, freeboards, levels, changes, names, alternatives, storms, durations, firsts = zip(
        *rows[:_MOST_ROWS], strict=True
    )
    columns: dict[str, Any] = {"Node": names, "Alternative": alternatives, "Storms": storms}
    for heading, values in (("Peak level", levels), ("Change", changes), ("Freeboard", freeboards)):
        if not np.isnan(values).all():
            shown = np.array(values) / units.length
            columns[f"{heading} ({units.length_label})"] = decimals_column(
                shown, 2, signed=heading == "Change"
            )
    columns[f"Flooded ({typeset(units.volume_label)})"] = digits_column(np.array(volumes) / units.volume)
    if not np.isnan(durations).all():
        columns["Critical duration"] = [duration(each) if each == each else "" for each in durations]
    if any(firsts):
        columns["Floods from (years)"] = firsts
    part = (
        f" These are {_MOST_ROWS:,} of {len(rows):,} rows; nodes.csv has all."
        if len(rows) > _MOST_ROWS
        else ""
    )
    page.table(
        columns,
        "Each row is the worst of a group of storms. The most flooded nodes come first. Changes are from "
        f"the baseline.{part}",
        shown=20,
    )
