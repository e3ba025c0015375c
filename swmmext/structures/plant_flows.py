"""A plant's flows for the coming routing step, from an implicit step of its equations.

SWMM moves a tank's level by the mean of the last and the new net inflow. So the level half a step ahead is
known, and from there the new flows act for one whole step. Solving for the flows that fit the levels at the
end of that step is the backward Euler method, which is stable for any step and any size of pipe.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Protocol

import numpy as np

from swmmext.arrays import Array
from swmmext.structures.live import Live
from swmmext.structures.pipes import Pipe

KNEE = 1e-6  # m of head below which a pipe's flow is linear
HELD = 1e12  # m2/s: an area per step so large that the level stays where it is
MOST_TRIALS = 12
UPHILL = 1e-4  # m by which a trial's flow may run against the levels
Five = tuple[float, float, float, float, float]


class Sizes(Protocol):
    @property
    def pipes(self) -> tuple[Pipe, Pipe, Pipe, Pipe, Pipe]: ...
    @property
    def areas(self) -> tuple[float, float, float, float]: ...
    @property
    def sill(self) -> float: ...
    @property
    def wall(self) -> float: ...
    @property
    def outlet_drop(self) -> float: ...


def outlet_flow(plant: Sizes) -> Callable[[float, float], tuple[float, float, float]]:
    """From the levels at the outlet's two ends: its flow, and dQ/dH at either end.

    The lower level counts once it is above the middle of the stream at the exit. A full pipe then
    carries sqrt(difference of levels / S), and the flow passes smoothly through zero.
    """
    return partial(_outlet, plant.pipes[4].diameter, plant.pipes[4].resistance, plant.outlet_drop)


def _outlet(
    diameter: float, resistance: float, drop: float, inside: float, outside: float
) -> tuple[float, float, float]:
    per_level = math.sqrt((drop + diameter / 2) / resistance) / diameter
    high, low = (inside, outside) if inside > outside else (outside, inside)
    if high <= 0.0:
        return (per_level * inside, per_level, 0.0) if inside > outside else (0.0, 0.0, 0.0)
    if high < diameter:
        free_head, free, by_high = 0.5 * high + drop, per_level * high, per_level
    else:
        free_head = high + drop - 0.5 * diameter
        free = math.sqrt(free_head / resistance)
        by_high = 0.5 * free / free_head
    head, by_low = high - low, 0.0
    if head < free_head:
        # The secant, since the tangent of a square root overshoots through zero.
        by_low = free / math.sqrt(free_head * (head if head > KNEE else min(KNEE, free_head)))
        by_high = by_low + (by_high * by_low * head / free if high < diameter else 0.0)
        free = by_low * head
    return (free, by_high, by_low) if inside > outside else (-free, by_low, by_high)


def implicit_step(plant: Sizes, backflow: bool, live: Live) -> Callable[..., Five]:
    """Make the function that gives the flows of the feed, passage, return, bypass and outlet.

    It takes the levels half a step ahead (the four tanks, then behind the outlet), the step, and for the
    inlet well and the node behind the outlet, the area and the inflow from the user's network.
    """
    resistances, (bypass, outlet) = [pipe.resistance for pipe in plant.pipes], plant.pipes[3:]
    heights = (plant.sill, bypass.diameter, plant.wall, outlet.diameter, plant.outlet_drop)
    sizes = np.array([*resistances, *plant.areas[1:], *heights, backflow])
    return partial(live.compiled(_solve, _outlet), sizes, np.array([math.nan] * 3 + [0.0] * 6))


def _solve(
    sizes: Array, last: Array, w1: float, w2: float, w3: float, w4: float, w5: float,
    step: float, area1: float, inflow: float, area5: float, inflow5: float,
) -> Five:  # fmt: skip
    """`last` holds the solution of the step before, from which the search starts."""
    s_feed, s_passage, s_return, s_bypass, s_outlet, area2, area3, area4 = sizes[:8]
    sill, bore, wall, diameter, drop, backflow = sizes[8:]
    k_feed, k_passage = math.sqrt(KNEE / s_feed), math.sqrt(KNEE / s_passage)
    k_return, k_bypass = math.sqrt(KNEE / s_return), math.sqrt(KNEE / s_bypass)
    z1, z4, z5, fed, passed, returned, full, around, out = last
    if math.isnan(z1):
        z1, z4, z5 = w1, w4, w5
    m2, m3, m5 = area2 / step, area3 / step, area5 / step
    over1, over4 = z1 >= wall, z4 >= wall  # the chambers lie between the two, and are never higher
    overshot = False
    for _ in range(MOST_TRIALS):
        # Each flow as q + g * (difference of levels): Newton's method on head = S Q|Q|.
        size = abs(fed)
        qf, gf = (0.5 * fed, 0.5 / (s_feed * size)) if size > k_feed else (0.0, k_feed / KNEE)
        size = abs(passed)
        qp, gp = (0.5 * passed, 0.5 / (s_passage * size)) if size > k_passage else (0.0, k_passage / KNEE)
        size = abs(returned)
        qr, gr = (0.5 * returned, 0.5 / (s_return * size)) if size > k_return else (0.0, k_return / KNEE)
        qb = b1 = b4 = q0 = g0 = 0.0
        if z1 > sill or z4 > sill:
            if not around:  # it has just opened
                full = math.copysign(math.sqrt(abs(z1 - z4) / s_bypass), z1 - z4)
            size, fill = abs(full), min(((z1 if z1 > z4 else z4) - sill) / bore, 1.0)
            q0, g0 = (0.5 * full, 0.5 / (s_bypass * size)) if size > k_bypass else (0.0, k_bypass / KNEE)
            rise1, rise4 = (
                (0.0, 0.0) if fill == 1.0 else (size / bore, 0.0) if z1 > z4 else (0.0, size / bore)
            )
            qb, b1, b4 = fill * q0 - rise1 * z1 + rise4 * z4, fill * g0 + rise1, fill * g0 + rise4
        qo, o4, o5 = _outlet(diameter, s_outlet, drop, z4, z5) if backflow or z4 >= z5 else (0.0, 0.0, 0.0)
        if overshot and z4 != z5:
            o4 = o5 = abs(qo / (z4 - z5))
            qo = 0.0
        else:
            qo += o5 * z5 - o4 * z4
        m1, v1 = (HELD, wall) if over1 else (area1 / step, w1)
        m4, v4 = (HELD, wall) if over4 else (area4 / step, w4)

        # The five balances, solved by writing each level as a + c * z4.
        d1, r1 = m1 + gf + b1, m1 * v1 + inflow - qf - qb
        d2, r2, e2 = m2 + gp + gf * (1 - gf / d1), m2 * w2 + qf - qp + gf * r1 / d1, gf * b4 / d1
        d3 = m3 + gr + gp * (1 - gp / d2)
        a3, c3 = (m3 * w3 + qp - qr + gp * r2 / d2) / d3, (gr + gp * e2 / d2) / d3
        a2, c2 = (r2 + gp * a3) / d2, (e2 + gp * c3) / d2
        a1, c1 = (r1 + gf * a2) / d1, (b4 + gf * c2) / d1
        a5, c5 = (m5 * w5 + inflow5 + qo) / (m5 + o5), o4 / (m5 + o5)
        n4 = (m4 * v4 + qr + qb - qo + b1 * a1 + gr * a3 + o5 * a5) / (
            m4 + gr * (1 - c3) + b4 - b1 * c1 + o4 - o5 * c5
        )
        n1, n2, n3, z5 = a1 + c1 * n4, a2 + c2 * n4, a3 + c3 * n4, a5 + c5 * n4

        f, p, r = qf + gf * (n1 - n2), qp + gp * (n2 - n3), qr + gr * (n3 - n4)
        b, o = qb + b1 * n1 - b4 * n4, qo + o4 * n4 - o5 * z5
        change = abs(f - fed) + abs(p - passed) + abs(r - returned) + abs(b - around) + abs(o - out)
        settled = change < 0.02 * (abs(f) + abs(p) + abs(b) + abs(o)) + 1e-7
        settled = settled and abs(n1 - z1) + abs(n4 - z4) < 0.02
        # A free outflow does not feel the lower level, so a wide outlet can lift that above the higher one,
        # and send it all back in the next trial. From then on the secant is used, which cannot.
        if (o > 0.0 and z5 > max(n4, 0.0) + UPHILL) or (o < 0.0 and n4 > max(z5, 0.0) + UPHILL):
            overshot, settled = True, False
        if b1:
            full = q0 + g0 * (n1 - n4)
        z1, z4, fed, passed, returned, around, out = n1, n4, f, p, r, b, o
        if over1 or over4 or z1 > wall or z4 > wall:
            # A well overflows for as long as more enters it than it can hold.
            now1 = w1 + step * (inflow - f - b) / area1 > wall
            now4 = w4 + step * (r + b - o) / area4 > wall
            settled, over1, over4 = settled and (now1, now4) == (over1, over4), now1, now4
            z1, z4 = (wall if over1 else z1), (wall if over4 else z4)
        if settled:
            break
    for index, value in enumerate((z1, z4, z5, fed, passed, returned, full, around, out)):
        last[index] = value
    return fed, passed, returned, around, out if backflow or out > 0.0 else 0.0
