"""Two ways to get an n into the engine, behind one interface."""

from typing import Protocol

import numpy as np
from swmm.toolkit import solver
from swmm.toolkit.shared_enum import LinkProperty

from swmmext.arrays import Array
from swmmext.engine import records, slots
from swmmext.engine.friction import FrictionArrays, end_node
from swmmext.engine.friction_table import fills, normal_flow, rating
from swmmext.inp.document import InpFile, fold
from swmmext.inp.network import Conduit

APPROXIMATE = (
    "The portable coupling ran ({why}), so this result is approximate: its depths can be wrong by several "
    "percent, and in some models by much more. {more}{fix}"
)
INSTALL_FIX = (
    "For the exact coupling, install swmm-toolkit 0.17.0 on 64-bit Linux, macOS or Windows, and leave "
    "--coupling at auto."
)
MISMATCH_FIX = "For the exact coupling, swmmext must read the model as SWMM does. Please report this case."
_ONE_N = "Under kinematic wave and steady flow it can only fix each n at its full-pipe value. "


class Coupling(Protocol):
    name: str

    def refuses(self, conduit: Conduit) -> str | None:
        """Why a law cannot act on this conduit."""

    def prepare(self, inp: InpFile, friction: FrictionArrays) -> InpFile:
        """The model for the engine to open."""

    def connect(self, friction: FrictionArrays) -> None:
        """Point the loop at the open project. Raises `records.Unreachable`, having written nothing."""

    def start(self, friction: FrictionArrays) -> None:
        """Take what a script may have changed since the project was opened."""

    def least_n(self, friction: FrictionArrays) -> Array | None:
        """The least n that each conduit can be given during the run; None when n cannot change."""


class Exact:
    """Rescales the numbers that the engine derived from each conduit's n."""

    name = "exact"

    def refuses(self, conduit: Conduit) -> str | None:
        return None

    def prepare(self, inp: InpFile, friction: FrictionArrays) -> InpFile:
        return inp

    def connect(self, friction: FrictionArrays) -> None:
        found = records.find_records(friction.network)
        order = {conduit.index: position for position, conduit in enumerate(friction.network.conduits)}
        rows = [order[conduit.index] for conduit in friction.conduits]
        targets = np.zeros(len(rows), slots.TARGET)
        for field in records.WRITTEN:
            targets[field] = found.values[field][rows]
        for field, addresses in found.addresses.items():
            targets[f"{field}_at"] = addresses[rows]
        root_slopes = friction.root_slopes()
        for group in friction.groups:
            _, n = normal_flow(group, np.ones(1), root_slopes[group.members])
            friction.slots["full_n"][group.members] = n[:, 0]
        if friction.network.routing != "DYNWAVE":
            self._rate(friction, root_slopes)
        friction.targets = targets

    def _rate(self, friction: FrictionArrays, root_slopes: Array) -> None:
        friction.ratings = ratings = np.zeros(len(friction.slots), slots.RATING)
        for group in friction.groups:
            flows, n = rating(group, root_slopes[group.members])
            first, last = friction.add_knots(flows, n)
            ratings["first"][group.members] = ratings["at"][group.members] = first
            ratings["last"][group.members] = last
            # The first water must not meet the n of a trickle, which would overstate its depth.
            ratings["dry_n"][group.members] = n.min(axis=1)

    def start(self, friction: FrictionArrays) -> None:
        pass

    def least_n(self, friction: FrictionArrays) -> Array | None:
        return np.zeros(len(friction.slots))


class Portable:
    """Gives the file a low n, and adds the rest of the friction as a loss coefficient. Public API only."""

    name = "portable"

    def __init__(self, why: str, fix: str, routing: str) -> None:
        self.dynamic = routing == "DYNWAVE"
        self.warning = APPROXIMATE.format(why=why, more="" if self.dynamic else _ONE_N, fix=fix)
        self._seeded: list[int] = []

    def refuses(self, conduit: Conduit) -> str | None:
        if conduit.shape in ("IRREGULAR", "STREET"):
            return "the portable coupling cannot lower the n of a transect or a street"
        return None

    def prepare(self, inp: InpFile, friction: FrictionArrays) -> InpFile:
        root_slopes = np.sqrt([max(abs(conduit.slope), 1e-5) for conduit in friction.conduits])
        base = friction.slots["file_n"]
        for group in friction.groups:
            _, n = normal_flow(group, fills(24), root_slopes[group.members])
            full = group.n(
                group.wetted(np.array(group.height)), np.geomspace(0.2, 6, 6), group.values[:, None]
            )
            base[group.members] = np.minimum(n.min(axis=1), full.min(axis=1)) if self.dynamic else n[:, -1]
        edit, losses = inp.edit(), {row.keyword(0): row for row in inp.rows("LOSSES")}
        for conduit, n in zip(friction.conduits, base, strict=True):
            edit.set_token(conduit.row, 4, n)
            row = losses.get(fold(conduit.name))
            # The engine never again looks at the losses of a conduit that begins with none.
            if row is None:
                edit.append("LOSSES", [conduit.name, 0, 0, 1e-9])
            elif row.number(3) == 0:
                edit.set_token(row, 3, 1e-9)
            else:
                continue
            self._seeded.append(conduit.index)
        return edit.apply()

    def connect(self, friction: FrictionArrays) -> None:
        for link in self._seeded:
            solver.link_set_parameter(link, LinkProperty.AVERAGE_LOSS, 0.0)
        if not self.dynamic:
            friction.slots["fixed_n"] = friction.slots["file_n"]

    def start(self, friction: FrictionArrays) -> None:
        if not self.dynamic:
            return
        inp, nodes = friction.network.inp, friction.network.nodes
        criterion = inp.option("NORMAL_FLOW_LIMITED", "BOTH")
        friction.losses = np.zeros(len(friction.slots), slots.LOSS)
        rows = zip(friction.conduits, friction.slots, friction.losses, friction.root_slopes(), strict=True)
        for conduit, slot, own, root_slope in rows:
            own["node"], own["offset"] = end_node(conduit.index, 1, inp.units)
            above, below = nodes[slot["node"]], nodes[own["node"]]
            own["fall"] = above.invert + slot["offset"] - below.invert - own["offset"]
            own["length"], own["root_slope"] = conduit.length, root_slope
            own["loss"] = solver.link_get_parameter(conduit.index, LinkProperty.AVERAGE_LOSS)
            own["limit"] = solver.link_get_parameter(conduit.index, LinkProperty.FLOW_LIMIT)
            # When SWMM holds a conduit to its normal flow: checkNormalFlow in dwflow.c.
            at_outfall = "outfall" in (above.kind, below.kind)
            if criterion != "NONE" and not conduit.section_row.number(7, 0):
                own["by_slope"] = criterion != "FROUDE" or at_outfall
                own["by_froude"] = criterion != "SLOPE" and not at_outfall

    def least_n(self, friction: FrictionArrays) -> Array | None:
        return friction.slots["file_n"] if self.dynamic else None
