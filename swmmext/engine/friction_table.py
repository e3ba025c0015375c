"""A conduit group's n as a table over depth and velocity, with knots where the law bends."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from swmmext.arrays import Array
from swmmext.engine.conduit_groups import ConduitGroup, is_built_in, swmm_radius
from swmmext.engine.machine_code import bound
from swmmext.engine.slots import GREATEST_SPEED, LEAST_FILL, LEAST_SPEED
from swmmext.errors import SimulationError
from swmmext.friction import Circle, Law

TOLERANCE = 2e-4  # of n, along each axis
# A table with a third axis is as large as the cube of its knots, most of them where almost no water flows.
SHARED_TOLERANCE, TRICKLE_TOLERANCE, TRICKLE = 5e-4, 3e-3, 0.03  # the last is fill times speed, m/s
GEOMETRY_TOLERANCE = 1e-3
ACCEPTED_ERROR = 0.01  # of n, at all but one in a hundred random points


def fills(count: int) -> Array:
    """From the least fill to full, closer near both ends, where a section's geometry changes fastest."""
    even = np.linspace(0, 1, count)
    return LEAST_FILL + (1 - LEAST_FILL) * np.sin(np.pi / 2 * even) ** 2


_FILLS = fills(769)
_SPEEDS = np.geomspace(LEAST_SPEED, GREATEST_SPEED, 513)
# Close together in a trickle, where the passage to laminar flow runs across both axes.
_PROBE_FILLS = np.array([LEAST_FILL, 0.03, 0.045, 0.07, 0.11, 0.18, 0.35, 1.0])
_PROBE_SPEEDS = np.array([LEAST_SPEED, 0.075, 0.115, 0.18, 0.28, 0.45, 1.0, 4.0])
_CHECK_POINTS = np.random.default_rng(1).random((3, 300))


@dataclass(frozen=True)
class FrictionTable:
    depths: Array
    areas: Array
    radii: Array
    speeds: Array
    n: NDArray[np.float32]  # by layer (a value of the group's parameter), depth and speed
    layers: NDArray[np.intp]  # for each member: the first of the four layers around its value,
    weights: Array  # and the weight of each
    error: float  # against the law


def tabulate(group: ConduitGroup) -> FrictionTable:
    """The table may be one that an earlier run made, so it must not be changed."""
    law, section = group.law, group.section
    if group.parameter or not isinstance(section, Circle) or not is_built_in(law) or "function" in vars(law):
        return _checked(group)
    try:
        table = _for_circle(law, float(section.height), float(section.deposit))
    except SimulationError:
        return _checked(group)  # fails again, with the conduits' names
    members = np.zeros(len(group.values), np.intp)
    return replace(table, layers=table.layers[members], weights=table.weights[members])


@lru_cache(maxsize=256)
def _for_circle(law: Law, diameter: float, deposit: float) -> FrictionTable:
    """A batch study meets the same pipes in every run."""
    return _checked(ConduitGroup(Circle(diameter, deposit), law, np.arange(1), [], None, np.ones(1)))


def _checked(group: ConduitGroup) -> FrictionTable:
    for widest in (64, 10, 3):  # the later ones are for a law that bends between the lines that were probed
        table = _tabulate(group, widest)
        if table.error <= ACCEPTED_ERROR:
            break
    return table


def _tabulate(group: ConduitGroup, widest: int) -> FrictionTable:
    values = np.unique(group.values)
    extremes = np.unique(values[[0, -1]])[:, None]
    probed = group.wetted(_PROBE_FILLS[:, None, None] * group.height)

    def slack(curves: Array, fill: Array, speed: Array) -> Array:
        if len(values) <= 2:
            return TOLERANCE * curves
        return (
            np.clip(SHARED_TOLERANCE * TRICKLE / (fill * speed), SHARED_TOLERANCE, TRICKLE_TOLERANCE) * curves
        )

    depths = _FILLS * group.height
    dense = group.wetted(depths[:, None, None])
    curves = group.n(dense, _PROBE_SPEEDS, extremes)
    columns = [(curves, slack(curves, _FILLS[:, None, None], _PROBE_SPEEDS))]
    columns += [(array, GEOMETRY_TOLERANCE * array) for array in (dense.area, dense.radius)]
    depths = depths[_knots(depths, columns, widest)]

    curves = group.n(probed, _SPEEDS, extremes)
    columns = [(curves.T, slack(curves, _PROBE_FILLS[:, None, None], _SPEEDS).T)]
    speeds = _SPEEDS[_knots(_SPEEDS, columns, widest if group.law.fixed_n is None else len(_SPEEDS))]

    exact = group.n(probed, _PROBE_SPEEDS, values[:, None]) if len(values) > 4 else None
    for nodes, first, weights in _layerings(values):
        if exact is None or len(nodes) == len(values):
            break
        around = group.n(probed, _PROBE_SPEEDS, nodes[:, None])[:, first[:, None] + np.arange(4)]
        found = np.einsum("fmks,mk->fms", around, weights)
        if np.all(np.abs(found - exact) <= slack(exact, _PROBE_FILLS[:, None, None], _PROBE_SPEEDS)):
            break
    own = np.searchsorted(values, group.values)

    wetted = group.wetted(depths[:, None])
    n = np.empty((len(nodes), len(depths), len(speeds)), np.float32)
    for layer, value in enumerate(nodes):  # one at a time, to stay in the processor's cache
        n[layer] = group.n(wetted, speeds, np.asarray(value))
    table = FrictionTable(
        depths, wetted.area.ravel(), swmm_radius(wetted).ravel(), speeds, n, first[own], weights[own], 0.0
    )
    return replace(table, error=_error(group, table))


def _layerings(values: Array) -> Iterator[tuple[Array, NDArray[np.intp], Array]]:
    """Ever more layers, with each value as a cubic through four of them; at last, a layer for each value."""
    logarithmic = values[0] > 0
    scaled = np.log(values) if logarithmic else values
    count = 4
    while count < len(values) and scaled[-1] > scaled[0]:
        nodes = np.linspace(scaled[0], scaled[-1], count)
        position = np.interp(scaled, nodes, np.arange(count))
        first = np.clip(position.astype(np.intp) - 1, 0, count - 4)
        a, b, c, d = (position - first - k for k in range(4))
        weights = np.column_stack([-b * c * d / 6, a * c * d / 2, -a * b * d / 2, a * b * c / 6])
        yield np.clip(np.exp(nodes) if logarithmic else nodes, values[0], values[-1]), first, weights
        count += max(count // 3, 1)
    yield values, np.arange(len(values)), np.tile([1.0, 0.0, 0.0, 0.0], (len(values), 1))


def _knots(x: Array, columns: list[tuple[Array, Array]], widest: int) -> NDArray[np.bool_]:
    """Each column is some curves along their first axis, with the error allowed at each point."""
    curves, slack = (
        np.ascontiguousarray(np.hstack([array.reshape(len(x), -1) for array in arrays]))
        for arrays in zip(*columns, strict=True)
    )
    keep, slopes = np.zeros(len(x), np.bool_), np.full(curves.shape[1], np.inf)
    bound("choose_knots", np.ascontiguousarray(x), curves, slack, keep, -slopes, slopes)(widest, 0.0)
    return keep


def _error(group: ConduitGroup, table: FrictionTable) -> float:
    """The table against the law itself, at points that had no part in choosing the knots."""
    depth = group.height * LEAST_FILL ** _CHECK_POINTS[0]
    speed = LEAST_SPEED * (GREATEST_SPEED / LEAST_SPEED) ** _CHECK_POINTS[1]
    member = (_CHECK_POINTS[2] * len(group.values)).astype(np.intp)
    (up, i), (on, j) = (
        np.modf(np.interp(x, knots, np.arange(len(knots))))
        for x, knots in ((depth, table.depths), (speed, table.speeds))
    )
    layers = np.minimum(table.layers[member] + np.arange(4)[:, None], len(table.n) - 1)
    tabulated = sum(
        (table.n[layers, i.astype(int) + di, j.astype(int) + dj] * table.weights[member].T).sum(axis=0)
        * wi
        * wj
        for di, wi in enumerate((1 - up, up))
        for dj, wj in enumerate((1 - on, on))
    )
    errors = np.abs(tabulated / group.n(group.wetted(depth), speed, group.values[member]) - 1)
    return float(np.sort(errors)[-len(errors) // 100])


def normal_flow(group: ConduitGroup, fill: Array, root_slopes: Array) -> tuple[Array, Array]:
    """Flow and n of uniform flow, by member and fill."""
    wetted = group.wetted(fill[None, :] * group.height)
    drive, values = swmm_radius(wetted) ** (2 / 3) * root_slopes[:, None], group.values[:, None]
    n = group.n(wetted, drive / 0.014, values)
    for _ in range(60):
        # n depends so weakly on the velocity that repeating converges.
        previous, n = n, group.n(wetted, drive / n, values)
        if np.abs(n / previous - 1).max() < 1e-5:
            break
        n = n**0.75 * previous**0.25
    return wetted.area * drive / n, n


def rating(group: ConduitGroup, root_slopes: Array) -> tuple[Array, Array]:
    """By member: rising flows up to the full pipe's, and the n that gives each its normal depth.

    Kinematic wave cannot show a free surface beyond the depth at which its n carries the full flow.
    Nearer the crown, n is lowered so that the conduit fills, and floods, only at the law's capacity.
    """
    flows, n = normal_flow(group, fills(96), root_slopes)
    capacity, full_n = flows[:, -1:], n[:, -1:]
    flows = np.minimum(np.maximum.accumulate(flows, axis=1), capacity)
    not_full = full_n * capacity / (0.7 * flows + 0.3 * capacity)
    return flows, np.where(flows < capacity, np.minimum(n, not_full), full_n)
