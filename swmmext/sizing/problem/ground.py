"""Where the ground is. SWMM raises a manhole to its highest crown, so a large pipe could hide a flood."""

import math

import numpy as np

from swmmext.inp.document import InpFile
from swmmext.inp.network import Conduit, Link, Network, Node


class Ground:
    """The height of the ground above each node's invert, fixed before any pipe is resized.

    It is infinite where the model gives none: at outfalls, and at nodes whose depth is 0.
    """

    def __init__(self, network: Network) -> None:
        self.rows = {node.name: row for row, node in enumerate(network.nodes)}
        self.depths = np.array([node.max_depth or math.inf for node in network.nodes])
        for conduit in network.conduits:
            for node, offset in ends(conduit):
                row = self.rows[node.name]
                self.depths[row] = max(self.depths[row], offset + conduit.height)

    def depth(self, node: Node) -> float:
        return float(self.depths[self.rows[node.name]])

    def trench(self, pipe: Conduit) -> float:
        """The mean depth of its invert, at the ends where the ground is known. NaN if there is none."""
        depths = [depth for node, offset in ends(pipe) if (depth := self.depth(node) - offset) < math.inf]
        return sum(depths) / len(depths) if depths else math.nan

    def room(self, pipe: Conduit, cover: float) -> float:
        """The largest diameter that leaves `cover` at both ends."""
        return min(self.depth(node) - offset for node, offset in ends(pipe)) - cover


def ends(conduit: Conduit) -> tuple[tuple[Node, float], tuple[Node, float]]:
    """Each end's node, and its height above that node's invert."""
    return (conduit.from_node, conduit.from_offset), (conduit.to_node, conduit.to_offset)


def end_levels(link: Link, inp: InpFile) -> tuple[float, float]:
    """The inverts of a conduit's ends, or a regulator's crest twice."""
    if isinstance(link, Conduit):
        first, second = (node.invert + offset for node, offset in ends(link))
        return first, second
    crest, index = link.from_node.invert, 3 if link.kind == "outlet" else 4
    if link.kind != "pump" and not link.row.text(index).startswith("*"):
        height = link.row.number(index) * inp.units.length
        crest = height if inp.offsets_are_elevations else crest + height
    return crest, crest
