"""What a structure can read and set while the model runs."""

from collections.abc import Callable, Sequence
from typing import Any, Protocol

Reading = Callable[[], float]
Setter = Callable[[float], None]


class Live(Protocol):
    """Hands out functions that read or set one value in SI. Ask once, and call them at every step.

    Nodes and links go by the short names that `build` gave them; the node it is attached to is "at".
    """

    series: dict[str, str]  # the structure's series; `control` may add to them
    pollutants: dict[str, str]  # name -> the unit of its amount, "kg" or "count"
    routing_step: float  # the longest step of this run, s
    rule_step: float  # SWMM cuts a step short at each multiple of this, unless it is 0

    def has(self, link: str) -> bool:
        """Whether `build` added this link."""

    def treats(self, node: str) -> bool:
        """Whether the model's own treatment of "at" has moved to this node."""

    def invert(self, node: str) -> float:
        """The elevation of a node's floor."""

    def area(self, node: str) -> float:
        """The least water surface with which a node's level moves. It is inf at an outfall."""

    def surcharge_level(self, node: str) -> float:
        """The elevation above which a node holds no water, and its level balances its flows. May be inf."""

    def depth(self, node: str) -> Reading:
        """Reads the depth of water above the node's floor."""

    def head(self, node: str) -> Reading:
        """Reads the elevation of the water surface."""

    def net_inflow(self, node: str) -> Reading:
        """Reads all that enters a node, less what leaves it by links and seepage."""

    def overflow(self, node: str) -> Reading:
        """Reads the flooding from a node."""

    def seepage(self, node: str) -> Reading:
        """Reads the loss from a tank into the ground."""

    def flow(self, link: str) -> Reading:
        """Reads the flow in a link."""

    def concentrations(self, link: str) -> Callable[[], Sequence[float]]:
        """Reads the amount of each pollutant in one m3 of a link's water."""

    def node_concentrations(self, node: str) -> Callable[[], Sequence[float]]:
        """Reads the amount of each pollutant in one m3 of a node's water, after its treatment."""

    def compiled(self, function: Callable[..., Any], *helpers: Callable[..., Any]) -> Callable[..., Any]:
        """A function of numbers and arrays, compiled by numba. It may call `helpers` from its own file."""

    def step_limiter(self) -> Callable[[float], float]:
        """Sets the longest routing step until further notice, and returns the limit that then holds."""

    def slope_setter(self, link: str) -> Setter:
        """Sets dQ/dH, in m2/s, of a link made by `Site.add_slope`."""

    def flow_setter(self, link: str) -> Setter:
        """Sets the flow, 0 or more, of a link made by `Site.add_flow`."""

    def opening_setter(self, link: str) -> Setter:
        """Sets the share, 0 to 1, of its flow that a rating or a pump passes."""

    def stage_setter(self, outfall: str) -> Setter:
        """Sets the water level at an outfall."""
