"""The compiled step loop: look up each conduit's n, hand it to the engine, take a step.

It is one file because numba renews its cache only when the file of the cached function changes.
Addresses arrive as plain integers, so the cached code holds none.
"""

import math
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from swmmext.engine.slots import (
    AVERAGE_LOSS,
    DEPTH_KNOT,
    ENDED,
    EXACT,
    FAILED,
    FLOW_LIMIT,
    FROUDE,
    LINK_DEPTH,
    LINK_FLOW,
    NODE_DEPTH,
    PAUSED,
    PORTABLE,
    RATING_KNOT,
    SPEED_KNOT,
)
from swmmext.units import DAY, FOOT, GRAVITY

_DOUBLE, _INT = ir.DoubleType(), ir.IntType(32)
_inlined = numba.njit(inline="always", error_model="numpy")


def _compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    try:
        return numba.njit(cache=True, nogil=True, error_model="numpy")(function)
    except RuntimeError:  # no writable folder for the cache
        return numba.njit(nogil=True, error_model="numpy")(function)


def _c_function(result: Any, *parameters: Any) -> Any:
    """A call of the C function at an address. It takes int64 for C's ints and pointers."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address, values = arguments[0], []
        for position, wanted in enumerate(parameters):
            value = builder.extract_value(arguments[1], position)
            if wanted == _INT:
                value = builder.trunc(value, _INT)
            elif wanted != _DOUBLE:
                value = builder.inttoptr(value, wanted)
            values.append(value)
        function = builder.inttoptr(address, ir.FunctionType(result, parameters).as_pointer())
        return builder.call(function, values)

    @intrinsic
    def call(context: Any, address: Any, arguments: Any) -> Any:
        given = types.Tuple([types.float64 if p == _DOUBLE else types.int64 for p in parameters])
        return (types.float64 if result == _DOUBLE else types.int32)(types.int64, given), generate

    return call


_step = _c_function(_INT, _DOUBLE.as_pointer())
_get_value = _c_function(_DOUBLE, _INT, _INT)
_get_result = _c_function(_INT, _INT, _INT, _DOUBLE.as_pointer())
_set_parameter = _c_function(_INT, _INT, _INT, _DOUBLE)


@intrinsic
def _load(context: Any, address: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(builder.inttoptr(arguments[0], _DOUBLE.as_pointer()), typ=_DOUBLE)

    return types.float64(types.int64), generate


@intrinsic
def _store(context: Any, address: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[1], builder.inttoptr(arguments[0], _DOUBLE.as_pointer()))
        return context.get_dummy_value()

    return types.void(types.int64, types.float64), generate


@_inlined
def _locate(knots: Any, first: int, last: int, width: int, at: int, x: float) -> tuple[int, float]:
    """The knot below x and the way to the next. The search starts where the last step's ended."""
    while at > first and x < knots[at]:
        at -= width
    while at < last - width and x > knots[at + width]:
        at += width
    return at, min(max((x - knots[at]) * knots[at + 1], 0.0), 1.0)


@_inlined
def _look_up(
    slot: Any, end: int, knots: Any, table: Any, depth: float, flow: float
) -> tuple[float, float, float]:
    """n, area and radius in mid-conduit (`end` 0) or upstream (1). The axes end at the holds."""
    i, up = _locate(knots, slot.first_depth, slot.last_depth, DEPTH_KNOT, slot.depth_at[end], depth)
    area = knots[i + 2] + up * (knots[i + DEPTH_KNOT + 2] - knots[i + 2])
    radius = knots[i + 3] + up * (knots[i + DEPTH_KNOT + 3] - knots[i + 3])
    j, on = _locate(knots, slot.first_speed, slot.last_speed, SPEED_KNOT, slot.speed_at[end], flow / area)
    slot.depth_at[end], slot.speed_at[end] = i, j
    cell = slot.table + (i - slot.first_depth) // DEPTH_KNOT * slot.row + (j - slot.first_speed) // SPEED_KNOT
    n = _between(table, cell, slot.row, up, on)
    if slot.blend > 0:
        n += slot.blend * (_between(table, cell + slot.layer, slot.row, up, on) - n)
    return n, area, radius


@_inlined
def _between(table: Any, cell: int, row: int, up: float, on: float) -> float:
    at, above = np.uint64(cell), np.uint64(cell + row)  # unsigned, to spare the test for a negative index
    low = table[at] + on * (table[at + np.uint64(1)] - table[at])
    high = table[above] + on * (table[above + np.uint64(1)] - table[above])
    return low + up * (high - low)


@_inlined
def _rated(rating: Any, knots: Any, flow: float) -> float:
    """n at the normal depth of a flow."""
    if flow == 0:
        return rating.dry_n
    k, on = _locate(knots, rating.first, rating.last, RATING_KNOT, rating.at, flow)
    rating.at = k
    return knots[k + 2] + on * (knots[k + RATING_KNOT + 2] - knots[k + 2])


@_inlined
def _write_records(slot: Any, middle: float, upstream: float, full: float) -> None:
    """Each argument is an n over the file's n."""
    _store(slot.addresses[0], slot.originals[0] * middle * middle)
    _store(slot.addresses[1], slot.originals[1] / upstream)
    _store(slot.addresses[2], slot.originals[2] / upstream)
    _store(slot.addresses[3], slot.originals[3] / full)


@numba.njit(error_model="numpy")
def _set_losses(
    control: Any, slot: Any, own: Any, knots: Any, flow: float, y1: float, middle: Any, upstream: Any
) -> None:
    """Add the friction beyond the file's n as a loss, and hold the flow to the law's normal flow."""
    (n, _, radius), (n1, area1, radius1) = middle, upstream
    lowest, height = knots[slot.first_depth], knots[slot.last_depth]
    y2 = _get_value(control.get_value, (NODE_DEPTH, np.int64(own.node))) * control.metres - own.offset
    y1, y2 = max(y1, 1e-5), max(y2, 1e-5)
    radius *= min(max(slot.depth, 1e-5) / lowest, 1.0)
    shallow = min(y1 / lowest, 1.0)
    radius1, area1 = radius1 * shallow, area1 * shallow * math.sqrt(shallow)
    if flow > 0 and y1 + own.fall >= y2 and min(y1, y2) < height:
        _get_result(control.get_result, (np.int64(slot.link), FROUDE, control.scratch))
        radius = radius1 + (radius - radius1) * min(max(2 * (1 - _load(control.scratch)), 0.0), 1.0)
    extra = 2 * GRAVITY * own.length * max(n * n - slot.file_n**2, 0.0) / radius ** (4 / 3)
    limit = own.limit
    if flow > 0 and y1 < height and n1 > slot.file_n * (1 + 1e-6):
        i = slot.depth_at[1]
        width = (knots[i + DEPTH_KNOT + 2] - knots[i + 2]) * knots[i + 1] * math.sqrt(shallow)
        if (own.by_slope and y1 < y2) or (own.by_froude and flow * flow * width >= GRAVITY * area1**3):
            normal = area1 * radius1 ** (2 / 3) * own.root_slope / n1 / control.flows
            limit = min(limit, normal) if limit > 0 else normal
    _set_parameter(control.set_parameter, (np.int64(slot.link), AVERAGE_LOSS, own.loss + extra))
    _set_parameter(control.set_parameter, (np.int64(slot.link), FLOW_LIMIT, limit))


@numba.njit(error_model="numpy")
def _update(control: Any, slots: Any, ratings: Any, losses: Any, knots: Any, table: Any) -> None:
    get, metres, flows, mode = control.get_value, control.metres, control.flows, control.mode
    for k in range(len(slots)):
        slot = slots[k]
        signed = _get_value(get, (LINK_FLOW, np.int64(slot.link))) * flows * slot.per_barrel
        flow = abs(signed)
        depth = _get_value(get, (LINK_DEPTH, np.int64(slot.link))) * metres
        y1 = _get_value(get, (NODE_DEPTH, np.int64(slot.node))) * metres - slot.offset
        if not flow + depth + abs(y1) < math.inf:  # the engine has blown up; its results will say so
            continue
        n, area, radius = _look_up(slot, 0, knots, table, depth, flow)
        n1, area1, radius1 = _look_up(slot, 1, knots, table, y1, flow)
        if len(ratings):
            n = n1 = _rated(ratings[k], knots, max(flow, abs(_load(ratings[k].inflow)) * FOOT**3))
        full = slot.full_n
        if slot.fixed_n > 0:
            n = n1 = full = slot.fixed_n
        slot.depth, slot.flow, slot.law_n = depth, flow, n
        n, n1, full = n * slot.factor, n1 * slot.factor, full * slot.factor
        if mode == EXACT:
            _write_records(slot, n / slot.file_n, n1 / slot.file_n, full / slot.file_n)
        elif mode == PORTABLE:
            _set_losses(control, slot, losses[k], knots, signed, y1, (n, area, radius), (n1, area1, radius1))


@_compiled
def advance(
    controls: Any,
    slots: Any,
    ratings: Any,
    losses: Any,
    knots: Any,
    table: Any,
    samples: Any,
    steps: int,
    until: float,
) -> int:
    """Take up to `steps` steps, stopping at `until` seconds or with `samples` full. No steps: only update."""
    control = controls[0]
    for _ in range(max(steps, 1)):
        _update(control, slots, ratings, losses, knots, table)
        if steps == 0:
            break
        control.countdown -= 1
        if control.countdown <= 0:
            _sample(control, slots, samples)
        if _step(control.step, (control.scratch,)) != 0:
            return FAILED
        if _load(control.scratch) <= 0:
            return ENDED
        control.elapsed = _load(control.scratch) * DAY
        if control.elapsed >= until or control.sampled == samples.shape[1]:
            break
    return PAUSED


@_inlined
def _sample(control: Any, slots: Any, samples: Any) -> None:
    """Keep depth, flow, and the volume since the last sample, for the account of the run."""
    seconds, row = control.elapsed - control.sampled_at, control.sampled
    for k in range(len(slots)):
        slot = slots[k]
        samples[0, row, k], samples[1, row, k], samples[2, row, k] = (
            slot.depth,
            slot.flow,
            slot.flow * seconds,
        )
        slot.volume += slot.flow * seconds
        slot.volume_n += slot.flow * seconds * slot.law_n * slot.factor
    control.countdown, control.sampled, control.sampled_at = control.sample_every, row + 1, control.elapsed


@_compiled
def choose_knots(x: Any, curves: Any, tolerances: Any, widest: int) -> Any:
    """Few of the points x, such that straight lines between them follow every curve (a column).

    From each knot it keeps the range of slopes that pass near all the points so far, and goes on
    while the slope to the next point lies within that range.
    """
    keep = np.zeros(len(x), np.bool_)
    keep[0] = keep[-1] = True
    low, high = np.full(curves.shape[1], -np.inf), np.full(curves.shape[1], np.inf)
    start, point = 0, 1
    while point < len(x):
        per_run, fits = 1 / (x[point] - x[start]), point - start <= widest
        for c in range(curves.shape[1]):
            slope = (curves[point, c] - curves[start, c]) * per_run
            slack = tolerances[c] * abs(curves[point, c]) * per_run
            fits &= low[c] <= slope <= high[c]
            low[c], high[c] = max(low[c], slope - slack), min(high[c], slope + slack)
        if fits or point == start + 1:
            point += 1
        else:
            start = point - 1
            keep[start] = True
            low[:], high[:] = -np.inf, np.inf
    return keep
