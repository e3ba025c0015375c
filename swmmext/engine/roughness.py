"""Roughness that a script changes during a run."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from swmmext.arrays import Array
from swmmext.errors import InputError, SimulationError

if TYPE_CHECKING:
    from swmmext.engine.friction import FrictionArrays

_LOW_N_FIX = "The portable coupling can only add friction: start from a lower n, or use the exact coupling."


@dataclass(frozen=True)
class ConduitState:
    """The state of the conduits before a routing step, which a `roughness` callback receives.

    Each array has one value for each conduit, in SI units, and is a copy.

    Attributes:
        names: All conduits except force mains and dummies, in the order of the arrays.
        time: The date and time.
        elapsed: The time since the start, in s.
        depth: The water depth in the middle of the conduit, in m.
        flow: The flow in one barrel, without its sign, in m3/s.
        n: The Manning n that the conduit's law gives in this state. Without a law, the model's own n.
    """

    names: list[str]
    time: datetime
    elapsed: float  # s
    depth: Array  # in mid-conduit
    flow: Array  # in one barrel, not signed
    n: Array  # by the conduit's law, or else the model's own
    _friction: "FrictionArrays"

    @cached_property
    def _geometry(self) -> Array:
        columns = np.empty((3, len(self.names)))
        for group in self._friction.groups:
            wetted = group.wetted(self.depth[group.members])
            columns[:2, group.members] = wetted.area, wetted.radius
            columns[2, group.members] = group.height
        return columns

    @property
    def area(self) -> Array:
        """The flow area in the middle of the conduit, in m2. It is at least that of 2% fill."""
        return self._geometry[0]

    @property
    def radius(self) -> Array:
        """The hydraulic radius in the middle of the conduit, in m. It is at least that of 2% fill."""
        return self._geometry[1]

    @property
    def height(self) -> Array:
        """The diameter or full height, less any deposit, in m."""
        return self._geometry[2]

    @property
    def velocity(self) -> Array:
        """The flow divided by the area, in m/s."""
        return self.flow / self.area


RoughnessCallback = Callable[[ConduitState], ArrayLike]


class Roughness:
    def __init__(self, friction: "FrictionArrays", least_n: Array | None) -> None:
        self._friction, self._least_n = friction, least_n
        self._names = [conduit.name for conduit in friction.conduits]
        self._positions = {name: position for position, name in enumerate(self._names)}
        self._by_law = friction.slots["fixed_n"].copy()

    def set(self, name: str, n: float | None) -> None:
        if name not in self._positions:
            raise InputError(f"the friction of '{name}' is SWMM's own, and cannot be set")
        position = self._positions[name]
        if n is not None:
            if not 0 < n < np.inf:
                raise InputError(f"n must be above zero, not {n}", f"conduit {name}")
            if self._least_n is None or n < self._least_n[position]:
                raise InputError(self._too_low(position, n), f"conduit {name}", _LOW_N_FIX)
        self._friction.slots["fixed_n"][position] = self._by_law[position] if n is None else n

    def call(self, callback: RoughnessCallback, time: datetime, elapsed: float) -> None:
        slots = self._friction.slots
        self._friction.advance(0, 0.0)
        depth, flow, law_n = (slots[field].copy() for field in ("depth", "flow", "law_n"))
        state = ConduitState(self._names, time, elapsed, depth, np.abs(flow), law_n, self._friction)
        try:
            n = np.broadcast_to(np.asarray(callback(state), dtype=float), len(slots))
        except Exception as error:
            cause = f"the roughness callback failed at {elapsed:g} s: {type(error).__name__}: {error}"
            raise SimulationError(cause, fix="It must return an n for each of state.names.") from error
        usable = (n > 0) & (n < np.inf)
        if not usable.all():
            first = int(np.argmin(usable))
            cause = f"the roughness callback gave n = {n[first]:g} at {elapsed:g} s"
            raise SimulationError(cause, f"conduit {self._names[first]}", "It must be a number above zero.")
        low = n != slots["law_n"] if self._least_n is None else n < np.minimum(self._least_n, slots["law_n"])
        if low.any():
            first = int(np.argmax(low))
            raise SimulationError(self._too_low(first, n[first]), f"conduit {self._names[first]}", _LOW_N_FIX)
        slots["factor"] = n / slots["law_n"]

    def _too_low(self, position: int, n: float) -> str:
        if self._least_n is None:
            return "n cannot change during a run of kinematic wave or steady flow under the portable coupling"
        return f"n = {n:g} is below the {self._least_n[position]:g} that the run began with"
