"""Where the ground is. SWMM raises a manhole to its highest crown, so a large pipe could hide a flood."""

import math

import numpy as np

from swmmext.inp.network import Conduit, Network, Node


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

    def room(self, pipe: Conduit, cover: float) -> float:
        """The largest diameter that leaves `cover` at both ends."""
        return min(self.depth(node) - offset for node, offset in ends(pipe)) - cover


def ends(conduit: Conduit) -> tuple[tuple[Node, float], tuple[Node, float]]:
    """Each end's node, and its height above that node's invert."""
    return (conduit.from_node, conduit.from_offset), (conduit.to_node, conduit.to_offset)
