"""Mending the engine's copy of a hot-start file: SWMM's own faults in it, and levels from other deposits.

After a header, the file has 8-byte numbers for each subcatchment, and then 4-byte ones, in feet, for the
nodes and the links.
"""

import struct
from itertools import accumulate
from pathlib import Path

import numpy as np
from swmm.toolkit import solver
from swmm.toolkit.shared_enum import NodeProperty, NodeResult

from swmmext.errors import some
from swmmext.inp.network import CIRCLES, Conduit, Network
from swmmext.study.plan import Plan
from swmmext.units import FOOT

_HEADER = struct.Struct("<15s6i")  # a stamp; subcatchments, land uses, nodes, links, pollutants; flow units
_VERSIONS = {b"SWMM5-HOTSTART3": 3, b"SWMM5-HOTSTART4": 4}  # older ones hold no runoff
# Larger differences than these are not those of a backwater curve.
_LESS_DEPOSIT = 0.3  # of the deposit
_MORE_DEPOSIT = 0.05  # of the diameter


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


def ponded_depths(network: Network) -> dict[str, float]:
    """Kinematic wave and steady flow hold ponded water as a volume, which the file lacks.

    They do turn a depth above the rim back into one. Call this before swmm_end, for `mend_saved`.
    """
    if network.routing not in ("KINWAVE", "STEADY") or not network.inp.is_on("ALLOW_PONDING"):
        return {}
    wet_wells = {link.from_node.name for link in network.links if link.kind == "pump"}
    depths = {}
    for index, node in enumerate(network.nodes):
        area = solver.node_get_parameter(index, NodeProperty.POND_AREA)
        volume = solver.node_get_result(index, NodeResult.VOLUME)
        if area > 0 and volume > 0 and node.kind != "storage" and node.name not in wet_wells:
            rim = solver.node_get_parameter(index, NodeProperty.FULL_DEPTH)
            depths[node.name] = (rim + volume / area) * network.inp.units.length
    return depths


def mend_saved(path: Path, network: Network, ponded: dict[str, float]) -> None:
    repair(path, network)
    if ponded and (counts := _counts(data := bytearray(path.read_bytes()), network)):
        state = _State(data, network, counts[0], counts[2])
        for node, depth in ponded.items():
            state.raise_to(node, depth)
        path.write_bytes(data)


def prepare(path: Path, name: str, plan: Plan) -> list[str]:
    """Mend the copy of a file that is to be used. Returns warnings, which call it `name`."""
    if not repair(path, plan.network):
        return [
            f"The hot-start file '{name}' does not have the length that this model needs, so the run starts "
            "from wrong values. It is incomplete, or comes from a model with other tanks, groundwater or "
            "snow. Save it again from this model."
        ]
    return _fit_deposits(path, name, plan)


def _counts(data: bytes | bytearray, network: Network) -> tuple[int, int, int] | None:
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


class _State:
    """The depths and flows of a file's bytes, in SI."""

    def __init__(self, data: bytearray, network: Network, version: int, pollutants: int) -> None:
        starts = _record_starts(network, version, pollutants)
        self._values = np.frombuffer(data, "<f4", starts[-1], len(data) - 4 * starts[-1])
        self._node_at = {node.name: start for node, start in zip(network.nodes, starts, strict=False)}
        self._link_at = starts[len(network.nodes) :]

    def flow(self, conduit: Conduit) -> float:
        return float(self._values[self._link_at[conduit.index]]) * FOOT**3 / conduit.barrels

    def deposit(self, conduit: Conduit) -> float:
        """The one that the file was saved with, or NaN.

        A node's depth counts from the invert and a conduit's from its deposit, so their difference shows it.
        """
        ends = (conduit.from_node, conduit.from_offset), (conduit.to_node, conduit.to_offset)
        depths = [float(self._values[self._node_at[node.name]]) * FOOT - offset for node, offset in ends]
        if abs(self.flow(conduit)) < 1e-6 or max(depths) >= conduit.height:
            return np.nan
        # Above a drop or an outfall, only the upper end tells.
        level = np.mean(depths) if _has_two_ends(conduit) and min(depths) > 0 else max(depths)
        return float(level) - float(self._values[self._link_at[conduit.index] + 1]) * FOOT

    def raise_to(self, node: str, depth: float) -> None:
        self._values[self._node_at[node]] = max(self._values[self._node_at[node]], depth / FOOT)

    def fill(self, conduit: Conduit, level: float) -> None:
        """Give the conduit this depth above its invert, and its upstream node at least that."""
        forwards = self.flow(conduit) > 0
        node, offset = (
            (conduit.from_node, conduit.from_offset) if forwards else (conduit.to_node, conduit.to_offset)
        )
        self.raise_to(node.name, offset + level)
        self._values[self._link_at[conduit.index] + 1] = (level - conduit.deposit) / FOOT


def _has_two_ends(conduit: Conduit) -> bool:
    outfall = "outfall" in (conduit.from_node.kind, conduit.to_node.kind)
    return not (outfall or conduit.from_offset or conduit.to_offset)


def _fit_deposits(path: Path, name: str, plan: Plan) -> list[str]:
    network, data = plan.network, bytearray(path.read_bytes())
    if network.routing != "DYNWAVE" or (counts := _counts(data, network)) is None:
        return []
    state = _State(data, network, counts[0], counts[2])
    saved = {conduit: state.deposit(conduit) for conduit in network.conduits if conduit.shape in CIRCLES}
    wet = {conduit: deposit for conduit, deposit in saved.items() if not np.isnan(deposit)}
    silted = [conduit for conduit in wet if conduit.deposit and conduit.name in plan.laws]
    if silted and np.median([wet[conduit] / conduit.deposit for conduit in silted]) < 1 - _LESS_DEPOSIT:
        for conduit in silted:
            slope, law = max(abs(conduit.slope), 1e-5), plan.laws[conduit.name]
            level = law.normal_depth(flow=state.flow(conduit), slope=slope, diameter=conduit.height)
            state.fill(conduit, max(float(np.fmin(level, conduit.height)), conduit.deposit))
        path.write_bytes(data)
        return [
            f"The hot-start file '{name}' was saved without the deposit in "
            f"{some([each.name for each in silted])}. Their levels start at normal depth instead, so the "
            "first minutes are approximate. For an exact start, save the file under the same friction law."
        ]
    # Water may fall into a tank, which would look like a deposit.
    plain = [each for each in wet if _has_two_ends(each) and each.to_node.kind != "storage"]
    deeper = [each.name for each in plain if wet[each] - each.deposit > _MORE_DEPOSIT * each.height]
    if 2 * len(deeper) > len(plain):
        return [
            f"The hot-start file '{name}' was saved with a deeper deposit in {some(deeper)}, so a run "
            "without that deposit starts with levels that are too high, and with a surge."
        ]
    return []
