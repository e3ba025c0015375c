"""From a description to the text of a model, with every fault found on the way."""

from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain, count
from pathlib import Path

from swmm_api.input_file import sections as swmm

from swmmext.errors import InputError, suggest
from swmmext.inp import clock
from swmmext.inp.document import InpFile, fold
from swmmext.inp.network import LINK_SECTIONS, NODE_SECTIONS
from swmmext.text import Decoded

from ..description.columns import LINK_TABLES, TABLES
from ..description.reader import Description
from ..description.settings import model_options
from . import catchments, curves, geometry, links, nodes, series
from .checks import check_network
from .draft import Draft, Item
from .items import apply_defaults, fill_defaults, load_items
from .map import write_map
from .measures import check_measures
from .placeholders import find_placeholders
from .rain import write_rain

_KIND_IN_TABLE = {"nodes": "node", "subcatchments": "subcatchment"} | dict.fromkeys(LINK_TABLES, "link")
_KIND_IN_SECTION = {
    **dict.fromkeys(NODE_SECTIONS, "node"),
    **dict.fromkeys(LINK_SECTIONS, "link"),
    "SUBCATCHMENTS": "subcatchment",
    "RAINGAGES": "rain",
    "TIMESERIES": "series",
    "CURVES": "curve",
    "PATTERNS": "pattern",
    "STREETS": "street",
    "SNOWPACKS": "snow pack",
}
_TAGGED = {"node": "Node", "link": "Link", "subcatchment": "Subcatch"}
_REPORT_ALL = ["SUBCATCHMENTS ALL", "NODES ALL", "LINKS ALL"]


def compile_description(description: Description) -> Draft:
    """The model's text is in `draft.text`, and is complete only if `draft.problems` has none."""
    draft = Draft(description)
    verbatim = _define_verbatim(draft)
    _load_tables(draft)
    ruler = geometry.Ruler(None)
    with _reading(draft, "link"):
        ruler = geometry.locate(draft)
    if made := [node for node in draft.items["nodes"] if node["made"]]:
        with draft.problems.collecting():
            apply_defaults(draft, "nodes", made)
        fill_defaults(draft, "nodes", made)
    _define_objects(draft)
    check_measures(draft, ruler)
    find_placeholders(draft)
    all_series, all_curves, rain_step = {}, [], 60.0
    with _reading(draft, "series"):
        all_series = series.load_series(draft)
    with _reading(draft, "curve"):
        all_curves = curves.load_curves(draft)
    with _reading(draft, "pattern"):
        curves.write_patterns(draft)
    with _reading(draft, "rain"):
        rain_step = write_rain(draft, all_series)
    _write_objects(draft, ruler)
    series.write_series(draft, all_series)
    curves.write_curves(draft, all_curves)
    verbatim_links = [(row.text(1, ""), row.text(2, "")) for row in verbatim.rows(*LINK_SECTIONS)]
    check_network(draft, verbatim_links, [row.name for row in verbatim.rows("OUTFALLS")])
    if not draft.problems.count:
        write_map(draft, ruler)
        _write_rest(draft, rain_step)
    return draft


@contextmanager
def _reading(draft: Draft, kind: str) -> Iterator[None]:
    """When a table cannot be read, each mention of a name from it is not one more fault."""
    with draft.problems.collecting():
        try:
            yield
        except InputError:
            draft.unreadable.add(kind)
            raise


def _define_verbatim(draft: Draft) -> InpFile:
    sections = draft.description.verbatim
    text = "".join(f"[{name}]\n" + "\n".join(lines) + "\n" for name, lines in sections.items())
    verbatim = InpFile(Path("verbatim"), Decoded(text, "utf-8"))
    for section, kind in _KIND_IN_SECTION.items():
        for row in verbatim.rows(section):
            draft.names[kind].setdefault(fold(row.name), (row.name, None))
    draft.verbatim_series = set(draft.names["series"])
    for row in verbatim.rows("TRANSECTS"):
        if row.keyword(0) == "X1":
            draft.names["transect"][row.keyword(1, "")] = (row.text(1, ""), None)
    return verbatim


def _load_tables(draft: Draft) -> None:
    description = draft.description
    for name in description.group("defaults"):
        if name not in TABLES:
            draft.problems.add(
                f"there is no table '{name}'", description.place("defaults", name), suggest(name, TABLES)
            )
    for name in TABLES:
        with _reading(draft, _KIND_IN_TABLE.get(name, name)):
            draft.items[name] = load_items(draft, name)
    for catchment in draft.items["subcatchments"]:
        catchments.choose_infiltration(draft, catchment)
    for name in TABLES:
        fill_defaults(draft, name, draft.items[name])
    acting = any(draft.items[name] for name in (*LINK_TABLES, "subcatchments"))
    if not (acting or draft.unreadable or draft.names["link"] or "structures" in description.data):
        cause = "there are no pipes and no subcatchments, so there is nothing to simulate"
        draft.problems.add(cause, description.place("pipes"), "Add them.")


def _define_objects(draft: Draft) -> None:
    for table, kind in _KIND_IN_TABLE.items():
        for item in draft.items[table]:
            if kind == "link":
                unsnapped = item["line"] and "node" in draft.unreadable
                if "link" not in draft.unreadable and not (item.faulty("") or unsnapped):
                    undrawn = item.table.geometry and not item["line"]
                    draft.need(item, "from", "to", why="Its feature has no valid line." if undrawn else "")
                for end in ("from", "to"):
                    item[end] = draft.resolve(item, end, "node") or item[end]
                if item["from"] and item["to"] and "name" not in item:
                    _name_link(draft, item)
            if item["name"]:
                draft.define(kind, item["name"], item)
    geometry.trace(draft)


def _name_link(draft: Draft, link: Item) -> None:
    """FROM-TO, with a number if a link of that name is there already."""
    stem = f"{link['from']}-{link['to']}"
    names = chain([stem], (f"{stem}-{number}" for number in count(2)))
    link["name"] = next(name for name in names if not draft.knows("link", name))
    if link["name"] != stem:
        draft.warn(
            "parallel",
            f"{link.place()}: there is already a link '{stem}', so this one is '{link['name']}'. "
            "Both carry flow; remove one if it was entered twice.",
        )


def _write_objects(draft: Draft, ruler: geometry.Ruler) -> None:
    nodes.derive_levels(draft)
    for node in draft.items["nodes"]:
        nodes.write_node(draft, node)
    for table, write in links.WRITERS.items():
        for link in draft.items[table]:
            write(draft, link, ruler)
    for catchment in draft.items["subcatchments"]:
        catchments.write_catchment(draft, catchment)


def _write_rest(draft: Draft, rain_step: float) -> None:
    description, text = draft.description, draft.text
    text.set_title(draft.settings.title)
    for option in model_options(draft.settings, description.options, rain_step).items():
        text.row("OPTIONS", option)
    _check_report_start(draft)
    for table, kind in _KIND_IN_TABLE.items():
        for item in draft.items[table]:
            if item["tag"]:
                text.add("TAGS", swmm.Tag(_TAGGED[kind], item["name"], item["tag"]))
    for section, lines in ({"REPORT": _REPORT_ALL} | description.verbatim).items():
        text.sections[section] += lines


def _check_report_start(draft: Draft) -> None:
    options = InpFile(Path(), Decoded("\n".join(["[OPTIONS]", *draft.text.sections["OPTIONS"]]), "utf-8"))
    place = draft.description.place("options", "REPORT_START_DATE")
    try:
        wait = (clock.report_start(options) - draft.settings.start).total_seconds()
    except InputError as error:
        draft.problems.add(error.cause, place, error.fix)
        return
    if wait >= draft.settings.duration:
        draft.problems.add("the report starts after the simulation ends", place, "Correct or remove it.")
