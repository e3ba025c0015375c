"""The report of a sizing."""

from pathlib import Path

import numpy as np
import pandas as pd

from swmmext.formatting import counted, listed, number, typeset
from swmmext.report.network_map import plain_map
from swmmext.report.page import Page
from swmmext.report.profile import ProfileDrawing
from swmmext.report.route import Route
from swmmext.report.style import EXTENDED, GREEN, GREY, NATIVE, Figure
from swmmext.sizing.result import Sizing
from swmmext.sizing.search.drainage import trace
from swmmext.sizing.search.trials import Trial
from swmmext.sizing.tables import SizingTables

_FORMATS = {
    **dict.fromkeys(("peak level", "flood level", "floor level", "freeboard", "peak velocity"), ".2f"),
    **dict.fromkeys(("before", "after", "pipe by pipe"), "g"),
    **dict.fromkeys(("cost", "length"), ",.0f"),
    "peak fill": ".0%",
}


def write_report(account: SizingTables, result: Sizing, path: Path) -> None:
    summary, best, alone = result.summary, account.best, account.found.pipe_by_pipe
    before = account.found.before
    laws = ", ".join(dict.fromkeys(entry["law"] for entry in summary["laws"])) or "the model's own Manning n"
    page = Page(f"Sizing of {summary['model']}", f"Friction: {laws}")
    volume, label = account.units.volume, typeset(account.units.volume_label)
    page.answer(*(line.replace(f" {account.units.volume_label}", f" {label}") for line in summary["answer"]))
    page.warnings(summary["warnings"])
    page.notices(summary["notices"])
    page.key_figures(
        ("Cost", f"{best.cost:,.0f}", f"pipe by pipe: {alone.cost:,.0f}" if alone else ""),
        (
            "Flooding",
            f"{number(best.flooded_volume / volume)} {label}",
            f"existing model: {number(before.flooded_volume / volume)} {label}",
        ),
        ("Pipes resized", str(len(account.changes)), f"of {len(account.options.pipes)}"),
        ("Simulations", str(summary["runs"]), counted(len(account.storms), "storm")),
    )
    if not best.meets:
        page.section("What fails, and why")
        _table(page, result.failures.drop(columns="criterion"))
    page.section(
        "Comparison of the designs", "Each design was simulated as a whole network, under the same law."
    )
    _table(page, result.designs.assign(meets=np.where(result.designs["meets"], "yes", "no")))
    page.figure(
        _cost_and_flooding(account),
        "Cost against flooding, for the designs that were simulated in every storm.",
        height=300,
    )
    page.section("Discharges", "A link's volume and peak are those of both directions.")
    _table(page, result.discharges.dropna(axis=1, how="all"))
    page.section("Where the pipes change")
    page.figure(_map(account, result.schedule))
    page.section("Peak water levels")
    page.figure(*_profile(account))
    page.section("Schedule")
    afresh = account.settings.mode == "afresh"
    cost_note = "Every pipe that is not kept is priced as new." if afresh else "Only new pipes are priced."
    quiet = [name for name in result.schedule if name.startswith(("design flow", "from", "to", "pipe by"))]
    single = ["barrels"] if (result.schedule["barrels"] == 1).all() else []
    _table(page, result.schedule.drop(columns=quiet + single), cost_note)
    if len(result.basins):
        page.heading("Infiltration basins")
        _table(page, result.basins, "A volume of 0 means that no basin is built there.")
    page.section("Nodes", "The least freeboard comes first. Volumes are those of each node's worst storm.")
    _table(page, result.nodes.sort_values(result.nodes.columns[3], kind="stable"))
    page.section("Criteria and search")
    page.facts(_criteria(account))
    page.figure(_progress(result.history), "Every design that was simulated.", height=300)
    page.provenance(summary)
    page.write(path)


def _table(page: Page, table: pd.DataFrame, caption: str = "") -> None:
    headings = {name: _heading(name) for name in table.columns}
    formats = {headings[name]: _FORMATS[key] for name in headings if (key := name.split(",")[0]) in _FORMATS}
    page.table(table.rename(columns=headings), caption, formats=formats)


def _heading(column: str) -> str:
    name, _, unit = column.partition(", ")
    return name.capitalize() + (f" ({typeset(unit)})" if unit else "")


def _criteria(account: SizingTables) -> dict[str, str]:
    settings, units, sizes = account.settings, account.units, account.catalogue.diameters

    def length(metres: float | None, per: str = "") -> str:
        return "" if metres is None else f"{metres / units.length:.3g} {units.length_label}{per}"

    water = {}
    for criteria, members in account.trials.groups:
        names = (
            f" ({listed([account.storms[at].name for at in members])})" if account.trials.groups[1:] else ""
        )
        fill = criteria.settings.fill_limit
        pressure = "none" if fill == 1 else f"none, with a fill up to {fill or 0:.0%}"
        water[f"Flooding{names}"] = f"none, with a freeboard of {length(criteria.settings.freeboard)}"
        water[f"Pressure flow{names}"] = pressure if fill else "allowed"
    afresh = settings.mode == "afresh"
    span = f"{sizes[0] / account.size_unit:g} to {sizes[-1] / account.size_unit:g} {account.size_label}"
    unless = ", unless they have their own limits" if settings.limits else ""
    guard = f"no more than in the existing model{unless}"
    facts = water | {
        "Overflows and surface routes": guard if settings.no_harm else "may take more",
        "Least peak velocity": length(settings.min_velocity, "/s"),
        "Greatest velocity": length(settings.max_velocity, "/s"),
        "Least cover": length(settings.cover),
        "A smaller pipe downstream": "not allowed" if settings.no_smaller_downstream else "allowed",
        "Existing pipes": "all sized as new" if afresh else "only enlarged; unchanged ones cost nothing",
        "Kept as they are": counted(kept, "pipe") if (kept := int(account.options.kept.sum())) else "",
        "Catalogue": f"{counted(len(sizes), 'size')}, {span}",
        "Storms": ", ".join(storm.name for storm in account.storms),
        "Continuity error": f"{account.best.peaks.continuity_error_pct:.2f}%",
    }
    return {name: text for name, text in facts.items() if text}


def _map(account: SizingTables, schedule: pd.DataFrame) -> Figure:
    links = {
        kind.title(): list(schedule["conduit"][schedule["change"] == kind])
        for kind in ("enlarged", "reduced")
    }
    flooded = (each.name for each in account.found.before.failures if each.criterion == "flooding")
    sites = zip(account.options.basins, account.design.volumes, strict=True)
    nodes = {
        "Fails the criteria": [failure.name for failure in account.best.failures if failure.kind == "node"],
        "Floods in the existing model": list(flooded),
        "Basin": [site.node.name for site, index in sites if index],
    }
    return plain_map(account.network, nodes, links)


def _profile(account: SizingTables) -> tuple[Figure, str]:
    """Draw the profile through the worst node, from the top of its main branch to the outfall."""
    network, best, before = account.network, account.best, account.found.before
    way, tops = trace(network, best.peaks), account.criteria.flood_levels(best.peaks)
    shown = before if best.meets and not before.meets else best
    start = int(np.lexsort((shown.peaks.head - tops, shown.peaks.flooded, way.exit >= 0))[-1])
    while feeding := [
        link for link in np.flatnonzero(way.lower == start) if way.exit[way.upper[link]] == link
    ]:
        start = int(way.upper[max(feeding, key=lambda link: best.peaks.flow[link])])
    route = way.route(start)
    rows = [start, *way.lower[route].tolist()]
    nodes, metres = [network.nodes[row] for row in rows], account.units.length
    drawing = ProfileDrawing(Route(nodes, [network.links[index] for index in route]), account.units)
    heights = {
        pipe.name: own.height for pipe, own in zip(account.options.pipes, account.sections, strict=True)
    }
    old = {k: drawing.inverts[k] + link.height / metres for k, link in drawing.conduits.items()}
    crowns = {
        k: drawing.inverts[k] + heights.get(link.name, link.height) / metres
        for k, link in drawing.conduits.items()
    }
    heads, floods = before.peaks.head[rows] / metres, before.peaks.flooded[rows] > 0
    marker = {"symbol": "triangle-up", "size": 11, "color": EXTENDED}
    outline = {"fill": "none", "mode": "lines", "line": {"color": GREY, "width": 1, "dash": "dot"}}
    layers = [
        drawing.pipes(crowns),
        drawing.band(old, "existing conduit", GREY, 1) | outline,
        drawing.ground((tops - best.peaks.seal)[rows] / metres),
        drawing.line(
            list(account.compared())[-1], best.peaks.head[rows] / metres, line={"color": NATIVE, "width": 2.5}
        ),
        drawing.line("Existing model", heads, line={"color": EXTENDED, "width": 2, "dash": "dash"}),
        drawing.line("Floods in the existing model", heads[floods], floods, mode="markers", marker=marker),
    ]
    caption = "Each node's highest level in any storm, and the pipes as resized."
    return drawing.figure(layers), f"From {nodes[0].name} to {nodes[-1].name}. {caption}"


def _cost_and_flooding(account: SizingTables) -> Figure:
    def points(trials: list[Trial]) -> Figure:
        volumes = [trial.flooded_volume / account.units.volume for trial in trials]
        return {
            "x": [trial.cost for trial in trials],
            "y": volumes,
            "text": [trial.stage for trial in trials],
        }

    front = {
        "name": "The least flooding for its cost",
        "mode": "lines+markers",
        "line": {"color": GREY, "shape": "hv"},
    }
    own = {"name": "This design", "mode": "markers", "marker": {"color": GREEN, "size": 12}}
    titles = {"xaxis": "Cost", "yaxis": f"Flooded volume ({typeset(account.units.volume_label)})"}
    return {
        "data": [points(account.front()) | front, points([account.best]) | own],
        "layout": {axis: {"title": {"text": text}} for axis, text in titles.items()},
    }


def _progress(history: pd.DataFrame) -> Figure:
    data = []
    for name, meets, marker in (
        ("Fails", False, {"color": GREY, "symbol": "x", "size": 7}),
        ("Meets the criteria", True, {"color": GREEN, "size": 9}),
    ):
        rows = history[history["meets"] == meets]
        points = {"x": rows.index.to_numpy() + 1, "y": rows["cost"].to_numpy(), "text": list(rows["stage"])}
        data.append({"type": "scatter", "mode": "markers", "name": name, "marker": marker} | points)
    return {
        "data": data,
        "layout": {"xaxis": {"title": {"text": "Design"}}, "yaxis": {"title": {"text": "Cost"}}},
    }
