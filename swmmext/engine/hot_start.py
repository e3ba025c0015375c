"""Mending the engine's copy of a hot-start file: SWMM's own fault in it, and levels from other deposits.

After a header, the file has 8-byte numbers for each subcatchment, and then 4-byte ones, in feet, for the
nodes and the links.
"""

import struct
from itertools import accumulate
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from swmmext.errors import some
from swmmext.inp.network import Network, read_network
from swmmext.study.plan import Plan
from swmmext.units import FOOT

_HEADER = struct.Struct("<15s6i")  # a stamp; subcatchments, land uses, nodes, links, pollutants; flow units
_VERSIONS = {b"SWMM5-HOTSTART3": 3, b"SWMM5-HOTSTART4": 4}  # older ones hold no runoff
_OTHER_DEPOSIT = 0.3  # of the deposit: a larger difference is not a backwater curve's


def repair(path: Path, network: Network) -> bool:
    """With P pollutants SWMM writes each buildup P times, and then reads it once. Keep the first.

    False if the file has neither layout, so that SWMM would read other numbers than were meant.
    """
    data, inp = path.read_bytes(), network.inp
    if (counts := _counts(data, network)) is None:
        return True  # SWMM itself refuses a file with other counts
    version, land_uses, pollutants = counts
    groundwater = {row.keyword(0) for row in inp.rows("GROUNDWATER")}
    own = [
        10 + 4 * (row.keyword(0) in groundwater) + 15 * (len(row.tokens) > 8) + 2 * pollutants
        for row in inp.rows("SUBCATCHMENTS")
    ]
    routing = 4 * _record_starts(network, version, pollutants)[-1]
    land_uses *= pollutants > 0

    def size(per_land_use: int) -> int:
        return _HEADER.size + 8 * (sum(own) + len(own) * land_uses * per_land_use) + routing

    written = pollutants**2 + 1  # the date of the last sweeping follows the buildups
    if len(data) == size(pollutants + 1) or len(data) != size(written):
        return len(data) == size(pollutants + 1)
    firsts = np.tile(np.arange(written) % pollutants == 0, land_uses)
    keep = np.concatenate([part for count in own for part in (np.ones(count, bool), firsts)])
    runoff = np.frombuffer(data, "<u8", len(keep), _HEADER.size)[keep]
    path.write_bytes(data[: _HEADER.size] + runoff.tobytes() + data[len(data) - routing :])
    return True


def prepare(path: Path, name: str, plan: Plan) -> list[str]:
    """Mend the copy of a file that is to be used. Returns warnings, which call it `name`."""
    if not repair(path, plan.network):
        return [
            f"The hot-start file '{name}' does not have the length that this model needs, so the run starts "
            "from wrong values. It is cut off, or comes from a model with other tanks, groundwater or snow. "
            "Save it again from this model."
        ]
    if silted := _raise_levels(path, plan):
        return [
            f"The hot-start file '{name}' was saved without the deposit that {some(silted)} now have. Their "
            "levels start at normal depth instead, so the first minutes are approximate. For an exact start, "
            "save the file under the same friction law."
        ]
    return []


def _counts(data: bytes, network: Network) -> tuple[int, int, int] | None:
    """The version, and the counts of land uses and pollutants, if the file has the model's objects."""
    if len(data) < _HEADER.size:
        return None
    stamp, subcatchments, land_uses, nodes, links, pollutants, _ = _HEADER.unpack_from(data)
    inp = network.inp
    own = [len(inp.rows(section)) for section in ("SUBCATCHMENTS", "LANDUSES", "POLLUTANTS")]
    fits = [subcatchments, land_uses, pollutants, nodes, links] == [
        *own,
        len(network.nodes),
        len(network.links),
    ]
    return (_VERSIONS[stamp], land_uses, pollutants) if fits and stamp in _VERSIONS else None


def _record_starts(network: Network, version: int, pollutants: int) -> list[int]:
    """Where each node's and then each link's record begins among the 4-byte numbers, and where they end."""
    sizes = [2 + (node.kind == "storage" and version >= 4) + pollutants for node in network.nodes]
    return list(accumulate(sizes + [3 + pollutants] * len(network.links), initial=0))


def _raise_levels(path: Path, plan: Plan) -> list[str]:
    """A node's depth counts from the invert, and a conduit's from its deposit: their difference shows it."""
    network, data = plan.network, bytearray(path.read_bytes())
    silted = [conduit for conduit in network.conduits if conduit.deposit and conduit.name in plan.laws]
    if not silted or network.routing != "DYNWAVE" or (counts := _counts(bytes(data), network)) is None:
        return []
    own = {conduit.name: conduit.deposit for conduit in read_network(plan.attachment.baseline).conduits}
    starts = _record_starts(network, counts[0], counts[2])
    state: NDArray[np.float32] = np.frombuffer(data, "<f4", starts[-1], len(data) - 4 * starts[-1])
    node_at = {node.name: start for node, start in zip(network.nodes, starts, strict=False)}
    flowing, shares = [], []
    for conduit in (each for each in silted if each.deposit != own[each.name]):
        at = starts[len(network.nodes) + conduit.index]
        flow, depth = float(state[at]) * FOOT**3 / conduit.barrels, float(state[at + 1]) * FOOT
        ends = (conduit.from_node, conduit.from_offset), (conduit.to_node, conduit.to_offset)
        depths = [float(state[node_at[node.name]]) * FOOT - offset for node, offset in ends]
        if abs(flow) > 1e-6 and max(depths) < conduit.height:
            flowing.append((conduit, at, flow))
            # Above a drop or an outfall, only the upper end tells.
            wet = depths if min(depths) > 0 and conduit.to_node.kind != "outfall" else [max(depths)]
            shares.append((np.mean(wet) - depth) / conduit.deposit)
    if not shares or np.median(shares) > 1 - _OTHER_DEPOSIT:
        return []
    for conduit, at, flow in flowing:
        law, slope = plan.laws[conduit.name], max(abs(conduit.slope), 1e-5)
        level = np.fmin(law.normal_depth(flow=flow, slope=slope, diameter=conduit.height), conduit.height)
        node, offset = (
            (conduit.from_node, conduit.from_offset) if flow > 0 else (conduit.to_node, conduit.to_offset)
        )
        state[node_at[node.name]] = max(state[node_at[node.name]], (offset + level) / FOOT)
        state[at + 1] = (level - conduit.deposit) / FOOT
    path.write_bytes(data)
    return [conduit.name for conduit, _, _ in flowing]
