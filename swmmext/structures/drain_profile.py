"""The flow along a drain, for many drawdowns at once.

With s = Q'/c the two equations become one for Q, which finite volumes and Newton's method solve.
Shooting from the tip would not do: in a long drain it overflows long before it reaches the well.
"""

from collections.abc import Callable

import numpy as np

from swmmext.arrays import Array
from swmmext.errors import SimulationError

REACHES = 200
MOST_ITERATIONS = 200
TRICKLE = 1e-14  # m3/s: laws are not asked about still water


def stations(length: float) -> Array:
    """Distances from the tip. They crowd towards the well, where a long drain takes most."""
    return length * (1 - np.linspace(1, 0, REACHES + 1) ** 3)


def flows_along(
    length: float, intake: float, inertia: float, slope: Callable[[Array], Array], drawdowns: Array
) -> Array:
    """Q by station (rows) for each drawdown at the well (columns).

    Solves Q' = intake s and s' = slope(Q) + inertia (Q^2)', with no flow at the tip.
    """
    distance = stations(length)[:, None]
    reach = np.diff(distance, axis=0)
    # Station i stands for the pipe from the middle of the reach before it to the middle of the next.
    share, stiffness = (reach + _next(reach, 0.0)) / 2, 1 / (intake * reach)
    flow = intake * distance * drawdowns
    for _ in range(MOST_ITERATIONS):
        inner, middle = np.maximum(flow[1:], TRICKLE), (flow[1:] + flow[:-1]) / 2
        friction = slope(inner)
        steepening = np.maximum(slope(inner * 1.001) - friction, 0.0) / (inner * 0.001)
        energy = stiffness * np.diff(flow, axis=0) - inertia * middle**2
        misfit = _next(energy, drawdowns - inertia * flow[-1] ** 2) - energy - share * friction
        own, before = stiffness - inertia * middle, -stiffness - inertia * middle
        diagonal = own - _next(before, -2 * inertia * flow[-1]) + share * steepening
        change = _tridiagonal(before, diagonal, -_next(own, 0.0), misfit)
        flow[1:] = np.maximum(flow[1:] + change, 0.1 * flow[1:])
        if (unsettled := np.abs(change / flow[-1]).max()) < 1e-8:
            break
    # A law with a jump, such as Shevelev's, can leave one station hopping across it.
    if not unsettled < 1e-4:
        raise SimulationError(
            "the flow along the drain could not be solved", fix="Check its sizes and its law."
        )
    return flow


def drawdowns_along(length: float, intake: float, flow: Array, at_well: float) -> Array:
    """s by station, from one column of `flows_along`."""
    distance = stations(length)
    between = np.maximum(np.diff(flow) / (intake * np.diff(distance)), 0.0)
    return np.interp(distance, np.r_[(distance[1:] + distance[:-1]) / 2, length], np.r_[between, at_well])


def _next(values: Array, last: Array | float) -> Array:
    return np.vstack([values[1:], np.broadcast_to(last, values.shape[1:])])


def _tridiagonal(below: Array, diagonal: Array, above: Array, right: Array) -> Array:
    """Thomas's algorithm down the rows, for every column at once. It overwrites its arguments."""
    for row in range(1, len(right)):
        factor = below[row] / diagonal[row - 1]
        diagonal[row] -= factor * above[row - 1]
        right[row] -= factor * right[row - 1]
    right[-1] /= diagonal[-1]
    for row in range(len(right) - 2, -1, -1):
        right[row] = (right[row] - above[row] * right[row + 1]) / diagonal[row]
    return right
