"""Infiltration basins that sizing may build, and how much of a peak each can take."""

import math
from dataclasses import dataclass

import numpy as np

from swmmext.arrays import Array
from swmmext.errors import InputError, suggest
from swmmext.inp.network import Network, Node
from swmmext.sizing.problem.ground import Ground
from swmmext.structures.attachment import attach
from swmmext.structures.basin import InfiltrationBasin
from swmmext.study import Study


@dataclass(frozen=True)
class BasinSite:
    name: str  # of the structure
    node: Node
    basin: InfiltrationBasin  # with its floor and depth, and any area
    volumes: tuple[float, ...]  # the first is 0: no basin
    costs: tuple[float, ...]
    usable: float  # the share of its depth that is below the highest level allowed in the manhole

    def built(self, index: int) -> InfiltrationBasin:
        assert self.basin.depth is not None
        return self.basin.changed(area=self.volumes[index] / self.basin.depth)


def basin_sites(study: Study, network: Network, ground: Ground) -> list[BasinSite]:
    sites: list[BasinSite] = []
    taken = {name.lower() for name in study.structures}
    names = (name for number in range(1, 10**6) if (name := f"basin{number}") not in taken)
    for index, choice in enumerate(study.sizing.basins):
        place, node = study.place("sizing", "basins", index), network.node(choice.at)
        if node is None:
            fix = suggest(choice.at, (known.name for known in network.nodes))
            raise InputError(f"the model has no node '{choice.at}' for a basin", place, fix)
        if any(site.node is node for site in sites):
            raise InputError(f"'{node.name}' is named for two basins", place, "Keep one.")
        if math.isinf(top := ground.depth(node)):
            fix = "Name a manhole, and give it its depth."
            raise InputError(f"the model gives no ground level at '{node.name}' for a basin", place, fix)
        # A basin's floor is by default the highest crown, which would move with the design.
        basin = choice.structure()
        floor = top / 2 if basin.floor is None else basin.floor
        depth = basin.depth or max(top - floor, 0.01)
        volumes = tuple(choice.max_volume * step / choice.steps for step in range(choice.steps + 1))
        costs = tuple(volume and choice.fixed_cost + choice.cost * volume for volume in volumes)
        usable = float(np.clip((top - study.sizing.freeboard - floor) / depth, 0, 1))
        site = BasinSite(next(names), node, basin.changed(floor=floor, depth=depth), volumes, costs, usable)
        attach(network.inp, {site.name: site.built(-1)}, {site.name: place})  # refuses what cannot be built
        sites.append(site)
    return sites


def shaved_peak(flows: Array, step: float, volume: float) -> float:
    """The flow above which a hydrograph holds just `volume`."""
    falling = np.append(np.sort(flows)[::-1], 0.0)
    above = (np.cumsum(falling) - falling * np.arange(1, len(falling) + 1)) * step
    return float(np.interp(volume, above, falling))
