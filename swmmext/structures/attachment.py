"""Putting structures into a copy of a model."""

import copy
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path

from swmmext.errors import InputError, SwmmextError, suggest
from swmmext.inp.clock import routing_step
from swmmext.inp.document import Edit, InpFile, fold
from swmmext.structures import hotstart, neighbours
from swmmext.structures.additions import Additions, SiteNode
from swmmext.structures.base import Structure
from swmmext.structures.site import Site
from swmmext.structures.user_errors import describe

StepLimits = list[tuple[float, float]]  # from each time on, the longest routing step; seconds
ROUND_STEPS = (60, 30, 20, 15, 10, 5, 3, 2, 1.5, 1, 0.75, 0.5, 0.3, 0.2, 0.1, 0.05, 0.02, 0.01)
_METHODS = {"KINWAVE": "kinematic wave routing", "STEADY": "steady flow routing", "NONE": "no routing"}


@dataclass(frozen=True)
class Attached:
    """One structure in a model, with the engine's index of each of its nodes and links."""

    structure: Structure
    nodes: dict[str, int]
    links: dict[str, int]
    warnings: list[str]
    places: dict[str, SiteNode]
    backwards: frozenset[str]  # the links that are drawn against their flow


@dataclass(frozen=True)
class Attachment:
    """A model with its structures. `baseline` is the user's own.

    `control` is the user's model with what the structures change in the way that SWMM solves it, and with no
    structure. `changes` says what that is. A control takes the `step_limits` of the run with the structures.
    """

    inp: InpFile
    baseline: InpFile
    notices: list[str] = field(default_factory=list)
    structures: dict[str, Attached] = field(default_factory=dict)
    lowered: dict[str, float] = field(default_factory=dict)  # the user's nodes whose floor went down, m
    pollutants: dict[str, tuple[str, float]] = field(default_factory=dict)
    routing_step: float = 0.0
    layouts: hotstart.HotStartLayouts | None = None
    control: "Attachment | None" = None
    changes: list[str] = field(default_factory=list)
    step_limits: StepLimits = field(default_factory=list)
    diluted: dict[int, float] = field(default_factory=dict)  # by node: its links now, over those before
    dry_outfalls: list[int] = field(
        default_factory=list
    )  # in a control: SWMM gives them no depth of their own

    def native(self) -> "Attachment":
        """For the user's own model. It can read a hot start saved with the structures."""
        layouts = self.layouts and replace(self.layouts, wanted=self.layouts.plain)
        return Attachment(self.baseline, self.baseline, layouts=layouts)

    @property
    def raised(self) -> dict[int, SiteNode]:
        """The tanks that are written with another invert, and get their own once the engine is open."""
        places = ((a.nodes[short], p) for a in self.structures.values() for short, p in a.places.items())
        return {index: place for index, place in places if place.opens_at is not None}

    def stage(self, inp: InpFile, folder: Path) -> InpFile:
        """`inp` as the engine is to open it, reading a hot-start file in `folder` that fits it."""
        edit, inverts = inp.edit(), {place.name: place.opens_at or 0.0 for place in self.raised.values()}
        for row in inp.rows("STORAGE") if inverts else ():
            if row.name in inverts:
                # A hair lower, so that rounding cannot put it above the crest.
                edit.set_token(row, 1, inverts[row.name] / inp.units.length - 1e-6)
        return inp if self.layouts is None else hotstart.refit(edit.apply(), self.layouts, folder)

    def hot_start(self, path: Path, folder: Path) -> Path:
        """A hot-start file that a script names, or a copy in `folder` that fits the model."""
        if self.layouts is None:
            return path
        return hotstart.fitted(path, len(self.inp.rows("POLLUTANTS")), self.layouts, folder)


def attach(
    inp: InpFile, structures: Mapping[str, Structure], places: Mapping[str, str] | None = None
) -> Attachment:
    """The model with the structures' objects after the user's. `places` says where each was declared."""
    if not structures:
        return Attachment(inp, inp)
    draft = Additions(inp)
    sites, built = {}, {}
    for name, site in _sites(draft, structures, places or {}):
        with _with_structure_name(name, places or {}):
            built[name] = structures[name].build(site) or structures[name]
            neighbours.check(draft, site)
        sites[name] = site
    plain, edit = inp.edit(), inp.edit()
    step, notices, changes = _settle_options(inp, sites, plain, edit)
    if any(
        row.keyword(0).startswith("CONTROL") and row.keyword(1, "") == "YES" for row in inp.rows("REPORT")
    ):
        edit.append("REPORT", ["CONTROLS", "NO"])
        notices.append("The extended .rpt lists no control actions: structures act at every step.")
    notices += neighbours.adapt(draft, edit)
    attached_inp = draft.write(edit)
    bare = _without_structures(draft, plain, changes)
    nodes = [node.name for node in draft.network.nodes] + [place.name for place in draft.new_places]
    node_index, link_index = (
        {name: i for i, name in enumerate(names)} for names in (nodes, draft.link_names)
    )
    attached = {
        name: Attached(
            built[name],
            {short: node_index[place.name] for short, place in site.nodes.items()},
            {short: link_index[link.name] for short, link in site.links.items()},
            site.warnings,
            site.nodes,
            frozenset(short for short, link in site.links.items() if link.backwards),
        )
        for name, site in sites.items()
    }
    lowered = {
        place.name: place.original.invert - place.invert
        for place in draft.places.values()
        if place.original is not None and place.invert != place.original.invert
    }
    own, extended, controlled = hotstart.layouts(draft, bare)
    layouts = hotstart.HotStartLayouts(own, extended, extended)
    solved = plain.apply()
    control = Attachment(
        solved,
        solved,
        routing_step=step,
        layouts=replace(layouts, wanted=controlled),
        dry_outfalls=[
            node_index[p.name] for p in bare.places.values() if p.original and p.original.kind == "outfall"
        ],
    )
    diluted = {node_index[name]: ratio for name, ratio in _diluted(draft).items()}
    return Attachment(
        attached_inp,
        inp,
        notices,
        attached,
        lowered,
        draft.pollutants,
        step,
        layouts,
        control,
        changes,
        [],
        diluted,
    )


def _without_structures(draft: Additions, edit: Edit, changes: list[str]) -> Additions:
    """Write into `edit` what the structures do to the user's nodes, and say it in `changes`."""
    bare = copy.copy(draft)
    bare.places, bare.new_links, bare.rows, bare.moved = {}, {}, [], {}
    for number, place in enumerate(draft.places.values()):
        if (node := place.original) is None or (same := bare.place(node.name)) is None:
            continue
        if node.kind == "junction" and place.kind == "storage":
            same.kind, same.area = "storage", draft.smallest_area
            same.depth = same.depth or place.depth
            changes.append(f"the junction '{node.name}' as a tank of the smallest area")
        elif place.vented:
            Site(bare, f"control{number}", same).keep_free_surface()
            changes.append(f"no surcharge algorithm at '{node.name}'")
        elif place.kind != node.kind == "outfall" and node.row.keyword(2) in ("FREE", "NORMAL"):
            # SWMM iterates a pipe into an outfall more often than one into a tank, and spikes depend on that.
            site = Site(bare, f"control{number}", same)
            site.split(area=draft.smallest_area, depth=place.depth)
            site.add_link("PUMPS", "pump", "at", "outlet", ["*", "ON"])
            changes.append(f"the outfall '{node.name}' as a tank that stays empty")
        elif place.kind != node.kind == "outfall" and bare.let_fall(edit, node):
            changes.append(f"the pipe's end at '{node.name}' solved as a free fall")
    neighbours.adapt(bare, edit)
    bare.write(edit)
    return bare


def _diluted(draft: Additions) -> dict[str, float]:
    """SWMM starts a junction at the mean depth of its links, and would count the structures' dry ones."""
    ratios = {}
    for place in draft.places.values() if not hotstart.used_rows(draft.inp) else ():
        own = draft.links_at[place.name] if place.original and place.kind == "junction" else []
        if not place.initial and any(link.kind == "conduit" and link.row.number(7, 0.0) for link in own):
            added = sum(link.start is place or link.end is place for link in draft.new_links.values())
            ratios[place.name] = 1 + added / len(own)
    return ratios


def as_native(inp: InpFile, structures: Mapping[str, Structure]) -> tuple[InpFile, list[str]]:
    """The model with the nearest plain SWMM objects for its structures, and what differs from a run."""
    if not structures:
        return inp, []
    draft, edit, sites = Additions(inp), inp.edit(), {}
    for name, site in _sites(draft, structures, {}):
        with _with_structure_name(name, {}):
            structures[name].build_native(site)
            neighbours.check(draft, site)
        sites[name] = site
    _, notices, _ = _settle_options(inp, sites, edit)
    notices += [f"Structure '{name}': {text}" for name, site in sites.items() for text in site.warnings]
    for row in hotstart.used_rows(inp):
        edit.remove(row)
        notices.append(f"The hot-start file '{row.tokens[2]}' is left out: it does not fit the added nodes.")
    notices += neighbours.adapt(draft, edit)
    return draft.write(edit), notices


def _sites(
    draft: Additions, structures: Mapping[str, Structure], places: Mapping[str, str]
) -> Iterator[tuple[str, Site]]:
    """Each structure's site, made only when those before it are built."""
    seen: dict[str, str] = {}
    for name, structure in structures.items():
        with _with_structure_name(name, places):
            if not isinstance(structure, Structure):
                raise InputError("this is not a structure", fix="Give an instance of a Structure subclass.")
            if not re.fullmatch(r"\w[\w-]{0,39}", name):
                raise InputError("its name cannot be used", fix="Use up to 40 letters, digits, - and _.")
            if seen.setdefault(fold(name), name) != name:
                raise InputError(f"'{seen[fold(name)]}' has the same name", fix="SWMM ignores letter case.")
            _check_routing(draft)
            node = _find(draft, structure.at)
            last = _end_of_line(draft, node) if structure.in_line else node
            site = Site(draft, name, last)
            if last is not node:
                site.notices.append(f"it follows the structure already at '{node.name}', at '{last.name}'.")
        yield name, site


@contextmanager
def _with_structure_name(name: str, places: Mapping[str, str]) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(
            f"structure '{name}': {error.cause}", error.place or places.get(name), error.fix
        ) from None
    except SwmmextError:
        raise
    except Exception as error:
        raise InputError(
            f"structure '{name}' could not be built: {describe(error)}", places.get(name)
        ) from error


def _check_routing(draft: Additions) -> None:
    if draft.network.routing != "DYNWAVE":
        raise InputError(
            f"it needs the network's water levels, and the model uses {_METHODS[draft.network.routing]}",
            fix=f"In {draft.inp.path.name}, set FLOW_ROUTING to DYNWAVE, without IGNORE_ROUTING.",
        )
    if events := draft.inp.rows("EVENTS"):
        cause = "it must be routed at every step, and [EVENTS] stops the routing between events"
        raise InputError(cause, events[0].place, "Remove that section.")


def _find(draft: Additions, name: str) -> SiteNode:
    if not name:
        raise InputError("it is attached to no node", fix="Name one with `at`.")
    place = draft.place(name)
    if place is None:
        known = [node.name for node in draft.network.nodes] + [new.name for new in draft.new_places]
        raise InputError(f"the model has no node '{name}'", fix=suggest(name, known))
    return place


def _end_of_line(draft: Additions, node: SiteNode) -> SiteNode:
    node = draft.end_of_line(node)
    if node.final:
        raise InputError(f"nothing can follow '{node.name}'", fix="List structures in the order of the flow.")
    return node


def _settle_options(
    inp: InpFile, sites: Mapping[str, Site], *edits: Edit
) -> tuple[float, list[str], list[str]]:
    """The routing step, the notices, and the changed options in words."""
    changes = []
    notices = [f"Structure '{name}': {text}" for name, site in sites.items() for text in site.notices]
    strictest, step = min(sites, key=lambda name: sites[name].longest_step), routing_step(inp)
    options: dict[str, str | float] = {}
    if sites[strictest].longest_step < step:
        own, step = step, next(s for s in ROUND_STEPS if s <= sites[strictest].longest_step)
        options["ROUTING_STEP"] = step
        notices.append(f"The routing step is capped at {step:g} s instead of {own:g} s for '{strictest}'.")
        changes.append(f"a routing step of {step:g} s")
    if inp.option("SKIP_STEADY_STATE").startswith("YES"):
        options["SKIP_STEADY_STATE"] = "NO"
        notices.append("SKIP_STEADY_STATE is turned off: it would stop a structure that is still filling.")
        changes.append("SKIP_STEADY_STATE off")
    for edit in edits:
        for option, value in options.items():
            edit.set_option(option, value)
    return step, notices, changes
