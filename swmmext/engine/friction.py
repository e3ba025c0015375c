"""The laws of one run, packed into the arrays of the compiled loop."""

import ctypes
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from swmm.toolkit import solver
from swmm.toolkit.shared_enum import LinkProperty

from swmmext.arrays import Array
from swmmext.engine import geometry, library, machine_code, slots
from swmmext.engine.conduit_groups import ConduitGroup, group_conduits, swmm_radius
from swmmext.engine.friction_table import ACCEPTED_ERROR, FrictionTable, tabulate
from swmmext.engine.loop import Loop
from swmmext.errors import some
from swmmext.friction import Law
from swmmext.inp.network import Conduit, Network
from swmmext.units import FOOT, ModelUnits

_SAMPLES_HELD = 1 << 18


def end_node(link: int, end: int, units: ModelUnits) -> tuple[int, float]:
    """The node and offset at the engine's upstream (0) or downstream (1) end: it turns adverse conduits."""
    offset = solver.link_get_parameter(link, (LinkProperty.OFFSET_1, LinkProperty.OFFSET_2)[end])
    return solver.link_get_connections(link)[end], offset * units.length


class FrictionArrays:
    """Made before the project is opened. The loop writes nothing until a coupling fills in its part."""

    _advance: Callable[[int, float], int]

    def __init__(
        self, network: Network, conduits: Sequence[Conduit], laws: Sequence[Law], folder: Path
    ) -> None:
        self.network, self.conduits = network, conduits
        self.groups = group_conduits(conduits, laws, geometry.sections(network.inp, conduits, folder))
        self.warnings: list[str] = []
        self.slots = np.zeros(len(conduits), slots.SLOT)
        self._axes = np.zeros(len(conduits), slots.AXES)
        self._cells = np.zeros((len(conduits), 2), slots.CELL)
        self._cells["depth"], self._cells["per_depth"] = -2.0, 1.0  # no depth lies in this cell
        self._cells["area"] = 1.0
        self.disconnect()
        self.samples = np.zeros((3, max(_SAMPLES_HELD // len(conduits), 8), len(conduits)), np.float32)
        self.slots["link"] = [conduit.index for conduit in conduits]
        self.slots["file_n"] = [conduit.n for conduit in conduits]
        self.slots["fixed_n"] = [law.fixed_n or 0.0 for law in laws]
        self.slots["factor"] = 1.0

        self._knot_parts: list[Array] = []
        self._knot_count = self._table_size = 0
        self._knots = np.zeros(0)
        self._table = np.concatenate([self._add_table(group, tabulate(group)) for group in self.groups])

        units, self._scratch = network.inp.units, ctypes.c_double()
        self._controls = np.zeros(1, slots.CONTROL)
        self.control: Any = self._controls[0]
        self.control["metres"], self.control["flows"] = units.length, FOOT**3 / units.per_cfs
        self.control["scratch"] = ctypes.addressof(self._scratch)
        for field, function in (
            ("get_value", "swmm_getValue"),
            ("get_result", "swmm_getLinkResult"),
            ("set_parameter", "swmm_setLinkParam"),
        ):
            self.control[field] = library.address(function)

    def add_knots(self, x: Array, *columns: Array) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        """Store each row of `x` as an axis. Returns where each axis has its first and its last knot."""
        x = np.atleast_2d(x)
        gaps = np.diff(x, append=x[:, -1:])
        per_gap = np.divide(1, gaps, out=np.zeros_like(x), where=gaps > 0)
        knots = np.stack([x, per_gap, *map(np.atleast_2d, columns)], axis=-1)
        first = self._knot_count + np.arange(len(x)) * knots[0].size
        self._knot_parts.append(knots.ravel())
        self._knot_count += knots.size
        return first, first + knots[0].size - knots.shape[-1]

    def _add_table(self, group: ConduitGroup, table: FrictionTable) -> NDArray[np.float32]:
        first_depth, last_depth = self.add_knots(table.depths, table.areas, table.radii)
        first_speed, last_speed = self.add_knots(table.speeds)
        for field, value in {
            "first_depth": first_depth,
            "last_depth": last_depth,
            "first_speed": first_speed,
            "last_speed": last_speed,
            "row": len(table.speeds) * len(table.n),
            "layers": len(table.n),
            "table": self._table_size + table.layers,
            **{f"weight{k}": weights for k, weights in enumerate(table.weights.T)},
        }.items():
            self._axes[field][group.members] = value
        self._cells["depth_at"][group.members], self._cells["speed_at"][group.members] = (
            first_depth,
            first_speed,
        )
        self.slots["height"][group.members] = group.height
        self._table_size += table.n.size
        if table.error > ACCEPTED_ERROR:
            self.warnings.append(
                f"The law {group.law.label} jumps or changes too fast for its table: n is wrong by "
                f"{table.error:.1%} in places, in conduit {some(group.names, 3)}."
            )
        return table.n.transpose(1, 2, 0).ravel()  # a cell's layers side by side, in one cache line

    def root_slopes(self) -> Array:
        """The root of each bed slope as the open project has it, with MIN_SLOPE and meanders."""
        full_flows = np.array([library.value(library.LINK_FULL_FLOW, c.index) for c in self.conduits])
        roots = full_flows * self.control["flows"] * self.slots["file_n"]
        for group in self.groups:
            full = group.wetted(np.array(group.height))
            roots[group.members] /= full.area * swmm_radius(full) ** (2 / 3)
        return roots

    def start(self, sample_every: int) -> None:
        units = self.network.inp.units
        ends = [end_node(conduit.index, 0, units) for conduit in self.conduits]
        self.slots["node"], self.slots["offset"] = zip(*ends, strict=True)
        self.slots["per_barrel"] = [solver.link_get_direction(c.index) / c.barrels for c in self.conduits]
        self.slots["law_n"] = self.slots["upstream_n"] = self.slots["file_n"]
        self.control["sample_every"] = sample_every
        self._knots = np.concatenate(self._knot_parts)

    def bind(self, loop: Loop) -> None:
        """Call once the coupling has filled in its part."""
        own = (self._controls, self.slots, self._cells, self._axes, self.targets, self.ratings, self.losses)
        self._advance = machine_code.bound(
            "advance", *loop.arrays, *own, self._knots, self._table, self.samples
        )

    def advance(self, steps: int, until: float) -> int:
        return self._advance(steps, until)

    def take_samples(self) -> NDArray[np.float32]:
        """Depths, flows and volumes by sample and conduit, since the last call."""
        count, self.control["sampled"] = self.control["sampled"], 0
        return self.samples[:, :count]

    def disconnect(self) -> None:
        """Forget the engine's records, which end with the project."""
        self.targets = np.zeros(0, slots.TARGET)
        self.ratings = np.zeros(0, slots.RATING)
        self.losses = np.zeros(0, slots.LOSS)
        self._advance = lambda steps, until: slots.ENDED
