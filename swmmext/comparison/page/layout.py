"""report.html for a comparison: the answer, then the map, the profile, the tables and the evidence."""

import os
import textwrap
from pathlib import Path
from typing import Any

from swmmext.comparison.answer import extension_name
from swmmext.comparison.page import evidence, object_tables
from swmmext.comparison.page.change_map import ChangeMap
from swmmext.comparison.page.hydrographs import Hydrographs
from swmmext.comparison.page.profile import Profile, profile_route
from swmmext.comparison.result import Comparison
from swmmext.files import check_not_inputs
from swmmext.formatting import fixed, listed, number, typeset
from swmmext.inp.network import Network
from swmmext.report.clock import Clock
from swmmext.report.page import Page
from swmmext.report.route import ProfileNodes
from swmmext.report.structures import add_structures
from swmmext.report.style import RUN_LINES, plain_data, plain_figure
from swmmext.results.findings import Findings
from swmmext.results.pair import RUNS

_NOISE_KEY = " ~ marks a change within the model's numerical noise."


def write_comparison(
    comparison: Comparison, path: str | os.PathLike[str], profile: ProfileNodes = None
) -> None:
    """Write the report. `profile` is a node, or several, for the longitudinal profile to follow."""
    runs = (comparison.native, comparison.extended)
    check_not_inputs(
        [Path(path)], [comparison.native.plan.network.inp.path, *(r.outcome.out_path for r in runs)]
    )
    comparison_page(comparison, profile).write(path)


def comparison_page(comparison: Comparison, profile: ProfileNodes = None) -> Page:
    findings = comparison._findings
    outcome, network = comparison.extended.outcome, comparison.native.plan.network
    extension = extension_name(outcome)
    page = Page(
        f"{network.inp.path.name}: the effect of {extension}" if extension else network.inp.path.name,
        f"{_model_title(network)}Two runs: “native” is EPA SWMM as it is, and “extended” is SWMM "
        f"{f'with {extension}' if extension else 'under swmmext'}.",
    )
    page.answer(*comparison.answer())
    page.warnings(comparison.summary.get("warnings", []))
    page.notices(comparison.summary.get("notices", []))
    page.key_figures(*_key_figures(comparison, findings))

    clock = Clock(outcome)
    data = _add_map(page, findings)
    if findings.nodes.names:
        _add_profile(page, findings, profile)
    data["tables"] = _add_flooding(page, findings)
    add_structures(page, comparison.extended)
    data["objects"] = _add_objects(page, findings, clock)
    data["tables"] |= {table: kind for kind, table in data["objects"].items()}
    evidence.add_laws(page, comparison)
    evidence.add_reliability(page, comparison, findings)
    evidence.add_run_facts(page, comparison)
    # The series come last, since they get the room that is left.
    page.script("network", data)
    hydrographs = Hydrographs(findings, clock, page_bytes=len(page.html().encode("utf-8", "replace")))
    page.script("network", data | hydrographs.data())
    return page


def _model_title(network: Network) -> str:
    lines = (" ".join(row.tokens) for row in network.inp.rows("TITLE"))
    title = textwrap.shorten(next(lines, ""), 120, placeholder="…").rstrip(" .,:-")
    return f"{title}. " if title else ""


def _key_figures(comparison: Comparison, findings: Findings) -> list[tuple[str, str, str]]:
    units = findings.differences.units

    def tile(label: str, native: object, extended: object) -> tuple[str, str, str]:
        return label, str(extended), f"native: {native}"

    volumes = (
        f"{number(findings.flooded_volume[run] / units.volume)} {typeset(units.volume_label)}" for run in RUNS
    )
    tiles = [
        tile("Flooded nodes", *(len(findings.flooded[run]) for run in RUNS)),
        tile("Flooded volume", *volumes),
    ]
    if findings.surcharge_known:
        tiles.append(tile("Surcharged nodes", *(len(findings.surcharged[run]) for run in RUNS)))
    if len(changed := findings.changed("node")):
        change = findings.nodes.shown("peak_depth_change")[changed[0]]
        amount = f"{fixed(change, 2 if abs(change) >= 0.1 else 3, signed=True)} {units.length_label}"
        tiles.append(
            (
                "Largest rise" if change > 0 else "Largest fall",
                amount,
                f"at node {findings.nodes.names[changed[0]]}",
            )
        )
    errors = (
        f"{fixed(run.outcome.continuity_error_pct, 2)}%" for run in (comparison.native, comparison.extended)
    )
    return [*tiles, tile("Continuity error", *errors)]


def _add_map(page: Page, findings: Findings) -> dict[str, Any]:
    maps = ChangeMap(findings)
    page.section("Map and hydrographs")
    caption = "Changes are extended minus native; a link shows the level change that both its ends share."
    page.block("network", maps.drawing.height, f"{caption} {maps.drawing.places.note}")
    figures = {by: plain_figure(maps.figure(by)) for by in ("level", "flow")}
    return {"maps": figures, "lines": RUN_LINES}


def _add_profile(page: Page, findings: Findings, nodes: ProfileNodes) -> None:
    route = profile_route(findings, nodes)
    if not route.links:
        page.section("Profile", f"No link joins {route.nodes[0].name} to another node, so it has no profile.")
        return
    profile = Profile(findings, route)
    frames = profile.frames()
    page.section("Profile")
    page.heading(f"From {route.nodes[0].name} to {route.nodes[-1].name}")
    caption = [
        "The hydraulic grade line is drawn straight between nodes, and the ground through their rims. "
        "The peak line joins each node's highest level, and those need not come at one time."
    ]
    others = [f"{link.kind} {link.name}" for link in route.links if link.kind != "conduit"]
    if others and profile.to_scale:
        caption.append(f"Drawn with no length: {listed(others)}.")
    if (findings.nodes["freeboard_extended"][profile.rows] < -0.001).any():
        caption.append("Where the line is above the ground, the node is sealed or water ponds on it.")
    periods = len(findings.differences.periods["native"])
    if len(frames["times"]) < periods:
        caption.append(
            f"The slider has {len(frames['times'])} of the {periods} report times, the highest among them."
        )
    page.block("profile", len(frames["times"]), " ".join(caption))
    page.script("profile", {"figure": plain_figure(profile.figure()), **plain_data(frames)})


def _add_flooding(page: Page, findings: Findings) -> dict[int, str]:
    """Returns the kind of object in each table, by the table's number."""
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
    """Returns the number of each kind's table."""
    key = _NOISE_KEY if findings.noise_known else ""
    page.section("Nodes and links")
    nodes = page.table(
        object_tables.node_columns(findings, clock),
        "Nodes, the most affected first. Peaks are taken over every routing step. NSE compares the two "
        f"depth series: 1 means that they are the same.{key}",
        shown=15,
    )
    links = page.table(
        object_tables.link_columns(findings, clock),
        "Links, the most affected first. Volume is net, from the report times. Full means at both ends. "
        f"NSE compares the two flow series.{key}",
        shown=15,
    )
    return {"node": nodes, "link": links}
