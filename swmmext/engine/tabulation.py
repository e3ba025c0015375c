"""A family's n as a table over depth and velocity, with knots where the law bends."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from swmmext.engine.families import GREATEST_SPEED, LEAST_FILL, LEAST_SPEED, Array, Family, swmm_radius
from swmmext.engine.kernel import choose_knots

TOLERANCE = 2e-4  # of n, along each axis
GEOMETRY_TOLERANCE = 1e-3
ACCEPTED_ERROR = 0.01  # of n, at all but one in a hundred random points


def fills(count: int) -> Array:
    """From the least fill to full, closer near both ends, where a section's geometry changes fastest."""
    even = np.linspace(0, 1, count)
    return LEAST_FILL + (1 - LEAST_FILL) * np.sin(np.pi / 2 * even) ** 2


_FILLS = fills(769)
_SPEEDS = np.geomspace(LEAST_SPEED, GREATEST_SPEED, 513)
_PROBE_FILLS = np.array([LEAST_FILL, 0.04, 0.1, 0.25, 0.6, 1.0])
_PROBE_SPEEDS = np.array([LEAST_SPEED, 0.12, 0.3, 1.0, 4.0])
_CHECK_POINTS = np.random.default_rng(1).random((3, 300))


@dataclass(frozen=True)
class Table:
    depths: Array
    areas: Array
    radii: Array
    speeds: Array
    n: NDArray[np.float32]  # by layer (a value of the family's parameter), depth and speed
    layers: NDArray[np.intp]  # for each member: the layer below its value,
    blends: Array  # and the way to the next
    error: float  # against the law


def tabulate(family: Family) -> Table:
    for widest in (64, 3):  # the second is for a law that bends between the lines that were probed
        table = _tabulate(family, widest)
        if table.error <= ACCEPTED_ERROR:
            break
    return table


def _tabulate(family: Family, widest: int) -> Table:
    values = np.unique(family.values)
    extremes = np.unique(values[[0, -1]])[:, None]
    probed = family.wetted(_PROBE_FILLS[:, None, None] * family.height)

    dense = family.wetted(_FILLS[:, None, None] * family.height)
    curves = family.n(dense, _PROBE_SPEEDS, extremes)
    depths = _FILLS * family.height
    depths = depths[_knots(depths, curves, widest, dense.area, dense.radius)]

    curves = family.n(probed, _SPEEDS, extremes).transpose(2, 0, 1)
    speeds = _SPEEDS[_knots(_SPEEDS, curves, widest if family.law.fixed_n is None else len(_SPEEDS))]

    scale = np.log if values[0] > 0 else np.asarray
    if len(values) > 2:
        values = values[np.r_[True, np.diff(scale(values)) > 0]]
        curves = family.n(probed, _PROBE_SPEEDS, values[:, None]).transpose(1, 0, 2)
        values = values[_knots(scale(values), curves, len(values))]
    position = np.interp(scale(family.values), scale(values), np.arange(len(values)))

    wetted = family.wetted(depths[:, None])
    n = family.n(wetted, speeds, values[:, None, None]).astype(np.float32)
    layers = position.astype(np.intp)
    error = _error(family, depths, speeds, n, position)
    return Table(
        depths, wetted.area.ravel(), swmm_radius(wetted).ravel(), speeds, n, layers, position - layers, error
    )


def _knots(x: Array, curves: Array, widest: int, *geometry: Array) -> NDArray[np.bool_]:
    columns = np.column_stack([array.reshape(len(x), -1) for array in (curves, *geometry)])
    tolerances = np.full(columns.shape[1], GEOMETRY_TOLERANCE)
    tolerances[: columns.shape[1] - len(geometry)] = TOLERANCE
    return choose_knots(np.ascontiguousarray(x), np.ascontiguousarray(columns), tolerances, widest)


def _error(family: Family, depths: Array, speeds: Array, n: NDArray[np.float32], position: Array) -> float:
    """The table against the law itself, at points that had no part in choosing the knots."""
    depth = family.height * LEAST_FILL ** _CHECK_POINTS[0]
    speed = LEAST_SPEED * (GREATEST_SPEED / LEAST_SPEED) ** _CHECK_POINTS[1]
    member = (_CHECK_POINTS[2] * len(position)).astype(np.intp)
    at = [
        position[member],
        *(np.interp(x, k, np.arange(len(k))) for x, k in ((depth, depths), (speed, speeds))),
    ]
    below = np.array(at).astype(np.intp)
    corners = np.indices((2, 2, 2)).reshape(3, 8, 1)
    weights = np.prod(1 - np.abs(corners - (at - below)[:, None]), axis=0)
    cells = np.minimum(below[:, None] + corners, np.reshape(n.shape, (3, 1, 1)) - 1)
    tabulated = (weights * n[tuple(cells)]).sum(axis=0)
    errors = np.abs(tabulated / family.n(family.wetted(depth), speed, family.values[member]) - 1)
    return float(np.sort(errors)[-len(errors) // 100])


def normal_flow(family: Family, fill: Array, root_slopes: Array) -> tuple[Array, Array]:
    """Flow and n of uniform flow, by member and fill."""
    wetted = family.wetted(fill[None, :] * family.height)
    drive, values = swmm_radius(wetted) ** (2 / 3) * root_slopes[:, None], family.values[:, None]
    n = family.n(wetted, drive / 0.014, values)
    for _ in range(60):
        # n depends so weakly on the velocity that repeating converges.
        previous, n = n, family.n(wetted, drive / n, values)
        if np.abs(n / previous - 1).max() < 1e-5:
            break
        n = n**0.75 * previous**0.25
    return wetted.area * drive / n, n


def rating(family: Family, root_slopes: Array) -> tuple[Array, Array]:
    """By member: rising flows up to the full pipe's, and the n that gives each its normal depth.

    Kinematic wave cannot show a free surface beyond the depth at which its n carries the full flow.
    Nearer the crown, n is lowered so that the conduit fills, and floods, only at the law's capacity.
    """
    flows, n = normal_flow(family, fills(96), root_slopes)
    capacity, full_n = flows[:, -1:], n[:, -1:]
    flows = np.minimum(np.maximum.accumulate(flows, axis=1), capacity)
    not_full = full_n * capacity / (0.7 * flows + 0.3 * capacity)
    return flows, np.where(flows < capacity, np.minimum(n, not_full), full_n)
