"""Cross-sections, and the part of one that is under water. SI; depths are from the pipe's invert."""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from swmmext.arrays import Array
from swmmext.errors import InputError
from swmmext.friction.arrays import common_shape, demand, not_negative, positive

CIRCULAR = "CIRCULAR"
FILLED_CIRCULAR = "FILLED_CIRCULAR"


@dataclass(frozen=True, eq=False)
class Wetted:
    """The cross-section of the flow, in SI. The arrays broadcast with each other and with the velocity.

    Attributes:
        height: The height of the whole section, such as a pipe's diameter.
        depth: The height of the water surface above the invert. It includes the deposit.
        area: The flow area.
        radius: The hydraulic radius.
        deposit: The depth of the deposit.
        shape: SWMM's name of the shape, such as `CIRCULAR`.
    """

    height: Array
    depth: Array
    area: Array
    radius: Array
    deposit: Array
    shape: str


def central_angle(fill: ArrayLike) -> Array:
    """The angle of a circle's arc below `fill` = h/d.

    It is 2 acos(1 - 2 fill), in a form that keeps its digits in a nearly empty pipe.
    """
    angle: Array = 4 * np.arcsin(np.sqrt(fill))
    return angle


def segment(angle: Array) -> Array:
    """angle - sin(angle): the area of a circular segment, in units of d^2/8."""
    series = angle**3 / 6 * (1 - angle**2 / 20)
    return np.where(angle < 3e-3, series, angle - np.sin(angle))


def wall_and_bed(diameter: Array, depth: Array, deposit: Array) -> tuple[Array, Array]:
    """The wetted lengths of a circular pipe's wall and of its flat deposit."""
    buried = central_angle(deposit / diameter)
    wall = diameter * (central_angle(depth / diameter) - buried) / 2
    return wall, diameter * np.sin(buried / 2)


class Circle:
    """One or more circular pipes, each with an optional flat deposit.

    Args:
        diameter: The inner diameter, in m.
        deposit: The depth of the deposit, in m.

    Raises:
        InputError: A size is impossible, or the deposit fills the pipe.

    Examples:
        >>> round(float(Circle(0.4).wetted(0.2).radius), 9)
        0.1
    """

    def __init__(self, diameter: ArrayLike, deposit: ArrayLike = 0.0) -> None:
        self.height = positive("diameter", diameter)
        self.deposit = not_negative("deposit", deposit)
        common_shape(diameter=self.height, deposit=self.deposit)
        demand(self.deposit < self.height, "deposit", self.deposit, "be less than the diameter")
        self.shape = FILLED_CIRCULAR if self.deposit.any() else CIRCULAR

    def wetted(self, depth: ArrayLike) -> Wetted:
        """Find the part under water.

        Above the crown the pipe is full. At or below the deposit's surface it is dry.

        Args:
            depth: The water depth above the invert, in m.

        Returns:
            The cross-section of the flow.
        """
        diameter, deposit = self.height, self.deposit
        depth = np.clip(np.asarray(depth, dtype=float), deposit, diameter)
        angle, buried = central_angle(depth / diameter), central_angle(deposit / diameter)
        area = diameter**2 / 8 * np.maximum(segment(angle) - segment(buried), 0)
        perimeter = diameter * ((angle - buried) / 2 + np.sin(buried / 2))
        radius = area / np.where(perimeter > 0, perimeter, 1)
        return Wetted(diameter, depth, area, radius, deposit, self.shape)


class Tabulated:
    """A cross-section of any shape, from a table.

    Values are interpolated linearly, and are zero at the bed.

    Args:
        shape: SWMM's name of the shape, such as `RECT_OPEN`.
        depths: Rising depths above the invert, in m. The last is the full depth.
        areas: The flow area at each depth, in m2.
        radii: The hydraulic radius at each depth, in m.
        deposit: The depth of a deposit that the areas already allow for, in m.

    Raises:
        InputError: The lists differ in length, or the depths do not rise.
    """

    def __init__(
        self, shape: str, depths: ArrayLike, areas: ArrayLike, radii: ArrayLike, deposit: float = 0.0
    ) -> None:
        self.shape = shape.upper()
        self.deposit = not_negative("deposit", deposit)
        depths = not_negative("depths", depths)
        areas, radii = not_negative("areas", areas), not_negative("radii", radii)
        if depths.ndim != 1 or depths.size < 2 or not depths.shape == areas.shape == radii.shape:
            raise InputError(
                "depths, areas and radii must be lists of the same length, with two or more values"
            )
        demand(np.diff(depths) > 0, "each depth", depths[1:], "be above the one before it")
        demand(depths >= self.deposit, "each depth", depths, "be at or above the deposit")
        if depths[0] > self.deposit:
            depths, areas, radii = np.r_[self.deposit, depths], np.r_[0, areas], np.r_[0, radii]
        self._depths, self._areas, self._radii = depths, areas, radii
        self.height: Array = np.asarray(depths[-1])

    def wetted(self, depth: ArrayLike) -> Wetted:
        """Find the part under water. Above the last depth the section is full, as in SWMM.

        Args:
            depth: The water depth above the invert, in m.

        Returns:
            The cross-section of the flow.
        """
        depth = np.clip(np.asarray(depth, dtype=float), self.deposit, self.height)
        area = np.interp(depth, self._depths, self._areas)
        radius = np.interp(depth, self._depths, self._radii)
        return Wetted(self.height, depth, area, radius, self.deposit, self.shape)


Section: TypeAlias = Circle | Tabulated
