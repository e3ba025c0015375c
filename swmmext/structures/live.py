"""What a structure can read and set while the model runs."""

from collections.abc import Callable, Sequence
from typing import Any, Protocol

Reading = Callable[[], float]
Setter = Callable[[float], None]


class Live(Protocol):
    """Access to the running model, in SI.

    Most methods return a function that reads or sets one value. Get it once, and call it at every step.
    Nodes and links have the short names that `build` gave them. The structure's own node is "at".

    Attributes:
        series: The structure's series. `control` may add to them.
        pollutants: The unit of each pollutant's amount, `kg` or `count`.
        routing_step: The longest step of this run, in seconds.
        rule_step: SWMM ends a step at each multiple of this time, unless it is 0.
    """

    series: dict[str, str]
    pollutants: dict[str, str]
    routing_step: float
    rule_step: float

    def has(self, link: str) -> bool:
        """Check for a link.

        Args:
            link: The link's short name.

        Returns:
            Whether `build` added it.
        """

    def treats(self, node: str) -> bool:
        """Check for the model's own treatment.

        Args:
            node: The node's short name.

        Returns:
            Whether the treatment of "at" has moved to this node.
        """

    def invert(self, node: str) -> float:
        """Return the elevation of a node's floor.

        Args:
            node: The node's short name.

        Returns:
            The elevation, in m.
        """

    def area(self, node: str) -> float:
        """Return the least surface area of a node.

        Args:
            node: The node's short name.

        Returns:
            The area in m2. It is infinite at an outfall.
        """

    def surcharge_level(self, node: str) -> float:
        """Return the level above which a node stores no water, and its level balances its flows.

        Args:
            node: The node's short name.

        Returns:
            The elevation in m, which may be infinite.
        """

    def depth(self, node: str) -> Reading:
        """Read the water depth above a node's floor.

        Args:
            node: The node's short name.

        Returns:
            A function with no arguments that returns m.
        """

    def head(self, node: str) -> Reading:
        """Read the elevation of the water surface at a node.

        Args:
            node: The node's short name.

        Returns:
            A function with no arguments that returns m.
        """

    def net_inflow(self, node: str) -> Reading:
        """Read all that enters a node, minus what leaves by links and seepage.

        Args:
            node: The node's short name.

        Returns:
            A function with no arguments that returns m3/s.
        """

    def overflow(self, node: str) -> Reading:
        """Read the flooding from a node.

        Args:
            node: The node's short name.

        Returns:
            A function with no arguments that returns m3/s.
        """

    def seepage(self, node: str) -> Reading:
        """Read the loss from a tank into the ground.

        Args:
            node: The node's short name.

        Returns:
            A function with no arguments that returns m3/s.
        """

    def flow(self, link: str) -> Reading:
        """Read the flow in a link.

        Args:
            link: The link's short name.

        Returns:
            A function with no arguments that returns m3/s.
        """

    def concentrations(self, link: str) -> Callable[[], Sequence[float]]:
        """Read the concentrations in a link.

        Args:
            link: The link's short name.

        Returns:
            A function with no arguments that returns the amount of each pollutant in one m3.
        """

    def node_concentrations(self, node: str) -> Callable[[], Sequence[float]]:
        """Read the concentrations at a node, after its treatment.

        Args:
            node: The node's short name.

        Returns:
            A function with no arguments that returns the amount of each pollutant in one m3.
        """

    def compiled(self, function: Callable[..., Any], *helpers: Callable[..., Any]) -> Callable[..., Any]:
        """Compile a function with numba.

        Args:
            function: A function of numbers and arrays.
            *helpers: Functions of the same file that it calls.

        Returns:
            The compiled function.
        """

    def step_limiter(self) -> Callable[[float], float]:
        """Limit the routing step while that is needed. The control run gets the same steps.

        Returns:
            A function that takes the longest step in seconds, and returns the limit that then holds. The
            limit holds until the next call.
        """

    def slope_setter(self, link: str) -> Setter:
        """Set dQ/dH of a link that `Site.add_slope` made.

        Args:
            link: The link's short name.

        Returns:
            A function that takes m2/s.
        """

    def flow_setter(self, link: str) -> Setter:
        """Set the flow of a link that `Site.add_flow` made.

        Args:
            link: The link's short name.

        Returns:
            A function that takes a flow of 0 or more, in m3/s.
        """

    def opening_setter(self, link: str) -> Setter:
        """Set the share of its flow that a rating or a pump passes.

        Args:
            link: The link's short name.

        Returns:
            A function that takes a share from 0 to 1.
        """

    def stage_setter(self, outfall: str) -> Setter:
        """Set the water level at an outfall.

        Args:
            outfall: The outfall's short name.

        Returns:
            A function that takes an elevation, in m.
        """
