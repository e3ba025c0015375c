"""report.html for a comparison: the answer, then the map, the profile, the tables and the evidence."""

import textwrap
from collections.abc import Mapping
from typing import Any

from swmmext.comparison.answer import answer, capitalized, described_runs, extension_name
from swmmext.comparison.inputs import input_differences
from swmmext.comparison.page import evidence, object_tables
from swmmext.comparison.page.change_map import ChangeMap
from swmmext.comparison.page.hydrographs import Hydrographs
from swmmext.comparison.page.profile import Profile
from swmmext.formatting import fixed, listed, number, typeset
from swmmext.report.clock import Clock
from swmmext.report.page import Page
from swmmext.report.route import ProfileNodes
from swmmext.report.structures import add_structures
from swmmext.report.style import plain_data, plain_figure, run_lines
from swmmext.results.findings import Findings
from swmmext.results.pair import Pair

_MOST_INPUTS = 5000
_NOISE_KEY = " ~ marks a change within the model's numerical noise."


def comparison_page(findings: Findings, summary: Mapping[str, Any], profile: ProfileNodes = None) -> Page:
    """Build the report. `profile` is a node, or several, for the longitudinal profile to follow."""
    pair = findings.pair
    page = Page(*_titles(pair))
    page.answer(*answer(findings))
    page.warnings(summary.get("warnings", []))
    page.notices(summary.get("notices", []))
    page.key_figures(*_key_figures(findings))

    clock = Clock(pair.other.outcome)
    data = _add_map(page, findings)
    if pair.network and pair.network.nodes:
        _add_profile(page, findings, profile)
    _add_inputs(page, findings)
    data["tables"] = _add_flooding(page, findings)
    _add_discharges(page, findings)
    runs = described_runs(pair)
    for suffix, run in runs.items():
        add_structures(page, run, f"Structures{suffix}")
    data["objects"] = _add_objects(page, findings, clock)
    data["tables"] |= {table: kind for kind, table in data["objects"].items()}
    for suffix, run in runs.items():
        evidence.add_laws(page, run, f"Friction laws{suffix}")
    evidence.add_reliability(page, findings)
    for suffix, run in runs.items():
        # The size of an extension's model is given without its structures.
        network = (pair.base if pair.is_extension else run).plan.network
        evidence.add_run_facts(page, run, network, f"The model{suffix}")
    page.provenance(summary)
    # The series come last, since they get the room that is left.
    page.script("network", data)
    hydrographs = Hydrographs(findings, clock, page_bytes=len(page.html().encode("utf-8", "replace")))
    page.script("network", data | hydrographs.data())
    return page


def _titles(pair: Pair) -> tuple[str, str]:
    inp, (base, other) = pair.base.plan.inp, pair.labels
    lines = (" ".join(row.tokens) for row in inp.rows("TITLE"))
    title = textwrap.shorten(next(lines, ""), 120, placeholder="…").rstrip(" .,:-")
    opening = f"{title}. Two runs:" if title else "Two runs:"
    if not pair.is_extension:
        files = f"“{base}” is {inp.path.name}, and “{other}” is {pair.other.plan.inp.path.name}"
        return f"{inp.path.name}: “{other}” compared with “{base}”", f"{opening} {files}."
    subtitle = f"{opening} “{base}” is EPA SWMM as it is, and “{other}” is SWMM"
    if extension := extension_name(pair.other.outcome):
        return f"{inp.path.name}: the effect of {extension}", f"{subtitle} with {extension}."
    return inp.path.name, f"{subtitle} under swmmext."


def _key_figures(findings: Findings) -> list[tuple[str, str, str]]:
    units, volumes = findings.pair.units, findings.flooded_volume.values()

    def tile(heading: str, base: object, other: object) -> tuple[str, str, str]:
        return heading, str(other), f"{findings.labels.base}: {base}"

    tiles = [
        tile("Flooded nodes", *map(len, findings.flooded.values())),
        tile(
            "Flooded volume", *(f"{number(v / units.volume)} {typeset(units.volume_label)}" for v in volumes)
        ),
    ]
    if findings.surcharge_known:
        tiles.append(tile("Surcharged nodes", *map(len, findings.surcharged.values())))
    if len(changed := findings.changed("node")):
        change = findings.nodes.shown("peak_depth_change")[changed[0]]
        amount = f"{fixed(change, 2 if abs(change) >= 0.1 else 3, signed=True)} {units.length_label}"
        heading = "Largest rise" if change > 0 else "Largest fall"
        tiles.append((heading, amount, f"at node {findings.nodes.names[changed[0]]}"))
    errors = [fixed(run.outcome.continuity_error_pct, 2) for run in findings.pair.runs.values()]
    return [*tiles, tile("Continuity error", *(f"{error}%" for error in errors))] if all(errors) else tiles


def _add_map(page: Page, findings: Findings) -> dict[str, Any]:
    (base, other), start = findings.labels, findings.pair.reference
    if findings.pair.network is None:
        page.section(
            "Hydrographs", "A .out file has no map. Pick an object by its name, or in a table below."
        )
        page.block("network", 0, "")
        return {"maps": None, "lines": run_lines(base, other)}
    maps = ChangeMap(findings)
    page.section("Map and hydrographs")
    caption = f"Changes are {other} minus {start}; a link shows the level change that both its ends share."
    page.block("network", maps.drawing.height, f"{caption} {maps.drawing.places.note}")
    figures = {by: plain_figure(maps.figure(by)) for by in ("level", "flow")}
    return {"maps": figures, "lines": run_lines(base, other)}


def _add_profile(page: Page, findings: Findings, nodes: ProfileNodes) -> None:
    profile = Profile(findings, nodes)
    route = profile.route
    if not route.links:
        page.section("Profile", f"No link joins {route.nodes[0].name} to another node, so it has no profile.")
        return
    frames = profile.frames()
    page.section("Profile")
    page.heading(f"From {route.nodes[0].name} to {route.nodes[-1].name}")
    caption = [
        "The hydraulic grade line is drawn straight between nodes, and the ground through their rims. The "
        "peak line joins each node's highest level, and these may occur at different times."
    ]
    if not findings.pair.is_extension:
        caption.append(f"The pipes are those of “{profile.drawn}”. A line stops where its run lacks a node.")
    others = [f"{link.kind} {link.name}" for link in route.links if link.kind != "conduit"]
    if others and profile.drawing.to_scale:
        caption.append(f"These links are drawn with no length: {listed(others)}.")
    if (findings.nodes[f"freeboard_{profile.drawn}"][profile.rows] < -0.001).any():
        caption.append("Where the line is above the ground, the node is sealed or water ponds on it.")
    shown, periods = len(frames["times"]), len(findings.pair.times)
    if shown < periods:
        caption.append(
            f"The slider has {shown} of the {periods} report times, including that of the highest level."
        )
    page.block("profile", shown, " ".join(caption))
    page.script("profile", {"figure": plain_figure(profile.figure()), **plain_data(frames)})


def _add_inputs(page: Page, findings: Findings) -> None:
    if (found := input_differences(findings.pair)) is None:
        return
    page.section("What differs in the input", "" if found else "Nothing that affects a result.")
    headings = ("Section", "Object", "Attribute", *map(capitalized, findings.labels))
    part = (
        f" These are {_MOST_INPUTS:,} of {len(found):,}; inputs.csv has all."
        if len(found) > _MOST_INPUTS
        else ""
    )
    page.table(
        [dict(zip(headings, each, strict=True)) for each in found[:_MOST_INPUTS]],
        f"Each number is in its own model's unit. The map shows a subcatchment's change at its outlet.{part}",
        shown=15,
    )


def _add_discharges(page: Page, findings: Findings) -> None:
    table = findings.pair.discharges
    if not table.names:
        return
    figures = object_tables.discharge_figures(table, findings.labels)
    page.section("What leaves the system", "" if figures else "No water leaves in either run.")
    for caption, keys in figures.items():
        page.table(object_tables.discharge_columns(table, findings.labels, keys), caption, shown=10)


def _add_flooding(page: Page, findings: Findings) -> dict[int, str]:
    """Add the tables, and return the kind of object in each table, by the table's number."""
    flooding, surcharge = object_tables.flooding_columns(findings), object_tables.surcharge_columns(findings)
    if not (flooding["Node"] or surcharge["Node"]):
        return {}
    key = _NOISE_KEY if findings.noise_known else ""
    page.section("Flooding and surcharge")
    flooded = page.table(
        flooding,
        "Nodes that flood in either run. The volume is all that overflows, whether it is lost or ponds and "
        f"returns. Freeboard is from the peak level up to the rim.{key}",
        shown=15,
    )
    surcharged = page.table(
        surcharge,
        f"Nodes that surcharge in one run only: the water is above their highest conduit's crown.{key}",
        shown=10,
    )
    return {flooded: "node", surcharged: "node"}


def _add_objects(page: Page, findings: Findings, clock: Clock) -> dict[str, int]:
    """Add the tables, and return the number of each kind's table."""
    key = _NOISE_KEY if findings.noise_known else ""
    steps = "report time" if findings.pair.at_report_times else "routing step"
    page.section("Nodes and links")
    nodes = page.table(
        object_tables.node_columns(findings, clock),
        f"Nodes, the most affected first. Peaks are taken over every {steps}. NSE compares the two "
        f"depth series: 1 means that they are the same.{key}",
        shown=15,
    )
    links = page.table(
        object_tables.link_columns(findings, clock),
        "Links, the most affected first. Volume is net. Full means at both ends. "
        f"NSE compares the two flow series.{key}",
        shown=15,
    )
    return {"node": nodes, "link": links}
