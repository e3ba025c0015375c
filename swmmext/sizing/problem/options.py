"""The designs to choose among: the sizes that each pipe may have, and the volumes of each basin."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from swmmext.arrays import Array
from swmmext.errors import InputError
from swmmext.friction import Circle, Law, law
from swmmext.inp.network import CIRCLES, Conduit, Network, NewSize
from swmmext.sizing.problem.basins import BasinSite
from swmmext.sizing.problem.catalogue import SWMM_SHAPES, Catalogue, Section
from swmmext.sizing.problem.ground import Ground
from swmmext.study import Study
from swmmext.study.selection import SAME_SIZE
from swmmext.study.sizing import SizingSettings

Ints = NDArray[np.int64]
Offer = dict[Section, float]  # the cost of the whole conduit, in rising order of size

LEAST_SLOPE = 0.0005  # the gradient given to a flat or adverse pipe, which has no uniform flow of its own
MOST_SILTED = 0.5  # of the diameter


class Design(NamedTuple):
    """For each pipe the number of its size, and for each basin the number of its volume."""

    sizes: tuple[int, ...]
    volumes: tuple[int, ...] = ()


@dataclass(frozen=True)
class Options:
    """Each conduit that can be sized is a row; a kept one has one size. Short rows repeat their last size."""

    pipes: list[Conduit]
    kept: NDArray[np.bool_]
    counts: Ints
    sections: list[list[Section]]
    diameters: Array  # each section's bore
    heights: Array
    costs: Array  # of the whole conduit
    laws: list[list[Law]]
    deposits: Array
    feeds: list[tuple[int, int]]  # pairs of pipes of which the second may not be the smaller
    basins: list[BasinSite]

    @property
    def combinations(self) -> int:
        return math.prod(self.counts.tolist()) * math.prod(len(basin.volumes) for basin in self.basins)

    def design(self, sizes: Ints, volumes: Sequence[int] | None = None) -> Design:
        """The design with these sizes, enlarged where a pipe would be smaller than one that feeds it."""
        sizes, growing = sizes.copy(), bool(self.feeds)
        while growing:
            growing = False
            for upper, lower in self.feeds:
                least = self.diameters[upper, sizes[upper]] - SAME_SIZE
                while self.diameters[lower, sizes[lower]] < least and sizes[lower] + 1 < self.counts[lower]:
                    sizes[lower] += 1
                    growing = True
        return Design(tuple(sizes.tolist()), tuple(volumes or [0] * len(self.basins)))

    def chosen(self, table: Array, design: Design) -> Array:
        """Each pipe's entry of a table by pipe and size."""
        return table[np.arange(len(self.pipes)), np.array(design.sizes)]

    def cost(self, design: Design) -> float:
        basins = sum(basin.costs[index] for basin, index in zip(self.basins, design.volumes, strict=True))
        return float(self.chosen(self.costs, design).sum() + basins)

    def changes(self, design: Design) -> dict[str, NewSize]:
        """The new sections, by name."""
        found: dict[str, NewSize] = {}
        for pipe, sections, size in zip(self.pipes, self.sections, design.sizes, strict=True):
            if (new := sections[size]) != (old := section_of(pipe)):
                plain = new.shape == old.shape == "circular"
                found[pipe.name] = new.height if plain else (SWMM_SHAPES[new.shape], new.height, new.width)
        return found

    def capacities(self, slopes: Array, fill: float) -> Array:
        """The uniform flow in all barrels, by pipe and size, under each one's own law."""
        cells: dict[int, list[tuple[int, int]]] = {}
        for row, laws in enumerate(self.laws):
            for column, own in enumerate(laws):
                cells.setdefault(id(own), []).append((row, column))
        deposits = np.array([pipe.deposit for pipe in self.pipes])
        flows = np.empty_like(self.diameters)
        for group in cells.values():
            rows, columns = np.array(group).T
            section = Circle(self.diameters[rows, columns], deposits[rows])
            own = self.laws[rows[0]][columns[0]]
            flows[rows, columns] = own.capacity(
                section=section, slope=np.maximum(slopes[rows], LEAST_SLOPE), fill=fill
            )
        return flows * np.array([[pipe.barrels] for pipe in self.pipes])


def section_of(pipe: Conduit) -> Section:
    shape = next((word for word, name in SWMM_SHAPES.items() if name == pipe.shape), "circular")
    return Section.of(
        shape, pipe.height, pipe.height * pipe.section_row.number(3, 0) / pipe.section_row.number(2)
    )


def make_options(
    study: Study, network: Network, catalogue: Catalogue, ground: Ground, basins: list[BasinSite]
) -> Options:
    settings, shapes = study.sizing, {*CIRCLES, *(SWMM_SHAPES[each.shape] for each in catalogue.offers)}
    pipes = [conduit for conduit in network.conduits if conduit.shape in shapes]
    staying = _kept_names(study, network)
    kept = np.array([pipe.name in staying for pipe in pipes], dtype=bool)
    if kept.all():
        cause = "every circular conduit is under `keep`" if pipes else "the model has no circular conduit"
        if not (basins and pipes):
            raise InputError(f"there is nothing to size: {cause}", study.place("sizing", "keep"))
    laws = _Laws(study, network)
    offers = [
        {section_of(pipe): 0.0} if stays else _offer(pipe, settings, catalogue, ground, laws)
        for pipe, stays in zip(pipes, kept, strict=True)
    ]
    feeds = _feeds(network, pipes, staying, basins) if settings.no_smaller_downstream else []
    _narrow_by_order(offers, feeds)
    width = max(map(len, offers))
    sections = [[*offer, *[max(offer)] * (width - len(offer))] for offer in offers]
    rows = list(zip(pipes, offers, sections, strict=True))
    table = np.array(
        [[(*each[:2], offer[each], laws.deposit(pipe, each)) for each in own] for pipe, offer, own in rows]
    )
    bores, heights, costs, deposits = table.transpose(2, 0, 1)
    by_size = [[laws.of(pipe, each) for each in own] for pipe, _, own in rows]
    counts = np.array([len(offer) for offer in offers])
    return Options(pipes, kept, counts, sections, bores, heights, costs, by_size, deposits, feeds, basins)


def _offer(
    pipe: Conduit, settings: SizingSettings, catalogue: Catalogue, ground: Ground, laws: "_Laws"
) -> Offer:
    own, trench = section_of(pipe), float(np.nan_to_num(ground.trench(pipe)))
    offer = {own: 0.0} if settings.mode == "enlarge" else {}
    offer |= {
        own if each.is_like(own) else each: catalogue.price(each, trench) * pipe.length * pipe.barrels
        for each in catalogue.offers
        if (not offer or each.bore > own.bore + SAME_SIZE)
        and (each.shape == "circular" or not pipe.deposit)
        and (laws.deposit(pipe, each) <= MOST_SILTED * each.height or each.is_like(own))
    }
    if not offer:
        cause = f"the deposit in '{pipe.name}' would fill half of every size in the catalogue"
        raise InputError(cause, pipe.section_row.place, "Add larger sizes, or keep this conduit.")
    room = ground.room(pipe, settings.cover) + 1e-6
    fitting = {each: cost for each, cost in sorted(offer.items()) if each.height <= room or not cost}
    return fitting or {min(offer): offer[min(offer)]}  # which then fails the criteria


def _kept_names(study: Study, network: Network) -> set[str]:
    try:
        return {conduit.name for conduit in study.sizing.keep.select(network)} if study.sizing.keep else set()
    except InputError as error:
        raise InputError(error.cause, study.place("sizing", "keep"), error.fix) from None


def _within(offer: Offer, low: float, high: float) -> Offer:
    """The sizes from `low` to `high`; the nearest one if there is none, which then fails the criteria."""
    inside = {size: cost for size, cost in offer.items() if low - SAME_SIZE <= size.bore <= high + 1e-6}
    nearest = min(offer) if min(offer).bore > high else max(offer)
    return inside or {nearest: offer[nearest]}


def _feeds(
    network: Network, pipes: list[Conduit], kept: set[str], basins: list[BasinSite]
) -> list[tuple[int, int]]:
    """The order holds through plain manholes: not where the flow divides, or may be held back."""
    exits: dict[str, list[str]] = {}
    for link in network.links:
        exits.setdefault(link.from_node.name, []).append(link.name)
    rows, holding = {pipe.name: row for row, pipe in enumerate(pipes)}, {basin.node.name for basin in basins}
    pairs = []
    for row, pipe in enumerate(pipes):
        node, below = pipe.to_node, exits.get(pipe.to_node.name, [])
        plain = node.kind == "junction" and node.name not in holding and len(below) == 1
        if plain and below[0] in rows and not {pipe.name, below[0]} <= kept:
            pairs.append((row, rows[below[0]]))
    return sorted(pairs, key=lambda pair: -pipes[pair[0]].to_node.invert)


def _narrow_by_order(offers: list[Offer], feeds: list[tuple[int, int]]) -> None:
    count = math.inf
    while sum(map(len, offers)) < count:
        count = sum(map(len, offers))
        for upper, lower in reversed(feeds):
            offers[upper] = _within(offers[upper], 0.0, max(offers[lower]).bore + SAME_SIZE)
        for upper, lower in feeds:
            offers[lower] = _within(offers[lower], min(offers[upper]).bore, math.inf)


class _Laws:
    """The law of a pipe at each size: a rule that selects by diameter follows the new one."""

    def __init__(self, study: Study, network: Network) -> None:
        self._rules = []
        for rule in study.friction:
            any_size = rule.model_copy(
                update={"conduits": rule.conduits.model_copy(update={"diameter": None})}
            )
            given = {conduit.name: own for conduit, own in any_size.laws(network, study.encoding, [])}
            self._rules.append((rule.conduits.diameter, given))
        self._filled: dict[tuple[int, float], Law] = {}
        self._deposits: dict[tuple[int, float, float], float] = {}
        self._native = law("manning")

    def of(self, pipe: Conduit, section: Section) -> Law:
        found = self._native
        for sizes, given in self._rules:
            selected = sizes is None or sizes.min - SAME_SIZE <= section.height <= sizes.max + SAME_SIZE
            if selected and pipe.name in given and not given[pipe.name].refuses(SWMM_SHAPES[section.shape]):
                found = given[pipe.name]
        if (id(found), pipe.n) not in self._filled:
            self._filled[id(found), pipe.n] = found.for_conduit(pipe.n)
        return self._filled[id(found), pipe.n]

    def deposit(self, pipe: Conduit, section: Section) -> float:
        if section.shape != "circular":
            return 0.0
        own, diameter = self.of(pipe, section), section.height
        key = (id(own), diameter, pipe.deposit)
        if key not in self._deposits:
            try:
                self._deposits[key] = float(own.deposit_depth(diameter, pipe.deposit))
            except InputError:  # deeper than the pipe
                self._deposits[key] = diameter
        return self._deposits[key]
