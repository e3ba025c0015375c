"""The compiled step loop: look up each conduit's n, hand it to the engine, take a step, measure the flows.

Addresses arrive as plain integers, so the stored machine code holds none. Nothing here may raise an
error or make an array: that code runs without numba.
"""

import math
from typing import Any

import numpy as np

from swmmext.engine.compiler import (
    DOUBLE,
    INT,
    address_at,
    c_function,
    called,
    double_at,
    inlined,
    set_double,
)
from swmmext.engine.slots import (
    AVERAGE_LOSS,
    DEPTH_KNOT,
    END,
    ENDED,
    FAILED,
    FLOW_LIMIT,
    FROUDE,
    FULL,
    GREATEST_SPEED,
    LEAST_FILL,
    LEAST_SPEED,
    LINK_DEPTH,
    LINK_FLOW,
    LOADS,
    NODE_DEPTH,
    NODE_INFLOW,
    NODE_OUTFLOW,
    PAUSED,
    PEAK,
    PIECE,
    PIECE_PEAK,
    PLACE,
    RATING_KNOT,
    SECONDS,
    SPEED_KNOT,
    START,
    THRESHOLD,
    VOLUME,
)
from swmmext.units import DAY, FOOT, GRAVITY

_step = c_function(INT, DOUBLE.as_pointer())
_get_quality = c_function(INT, INT, INT, DOUBLE.as_pointer(), DOUBLE.as_pointer())
_free = c_function(INT, DOUBLE.as_pointer())  # it returns nothing, and the int is not used
_get_value = c_function(DOUBLE, INT, INT)
_get_result = c_function(INT, INT, INT, DOUBLE.as_pointer())
_set_parameter = c_function(INT, INT, INT, DOUBLE)


@inlined
def _locate(knots: Any, first: int, last: int, width: int, at: int, x: float) -> tuple[int, float]:
    """The knot below x and the way to the next. The search starts where the last step's ended."""
    while at > first and x < knots[at]:
        at -= width
    while at < last - width and x > knots[at + width]:
        at += width
    return at, min(max((x - knots[at]) * knots[at + 1], 0.0), 1.0)


@called
def _enter_cell(cell: Any, axes: Any, knots: Any, table: Any, depth: float, flow: float) -> None:
    """Copy the table's cell that holds this state. A conduit stays in one cell for many steps."""
    i, up = _locate(knots, axes.first_depth, axes.last_depth, DEPTH_KNOT, cell.depth_at, depth)
    cell.depth_at, cell.depth, cell.per_depth = i, knots[i], knots[i + 1]
    cell.area, cell.more_area = knots[i + 2], knots[i + DEPTH_KNOT + 2] - knots[i + 2]
    speed = flow / (cell.area + up * cell.more_area)
    j, _ = _locate(knots, axes.first_speed, axes.last_speed, SPEED_KNOT, cell.speed_at, speed)
    cell.speed_at, cell.speed, cell.per_speed = j, knots[j], knots[j + 1]
    at = axes.table + (i - axes.first_depth) // DEPTH_KNOT * axes.row
    at += (j - axes.first_speed) // SPEED_KNOT * axes.layers
    n, faster = _blended(axes, table, at), _blended(axes, table, at + axes.layers)
    deeper, both = _blended(axes, table, at + axes.row), _blended(axes, table, at + axes.row + axes.layers)
    cell.n, cell.by_speed, cell.by_depth, cell.by_both = n, faster - n, deeper - n, both - deeper - faster + n


@inlined
def _blended(axes: Any, table: Any, at: int) -> float:
    n = axes.weight0 * table[at]
    if axes.weight0 != 1:
        n += axes.weight1 * table[at + 1] + axes.weight2 * table[at + 2] + axes.weight3 * table[at + 3]
    return n


@inlined
def _in_cell(cell: Any, depth: float, flow: float) -> tuple[float, bool]:
    """n, and whether the state lies in the cell."""
    up = (depth - cell.depth) * cell.per_depth
    speed = min(max(flow / (cell.area + up * cell.more_area), LEAST_SPEED), GREATEST_SPEED)
    on = (speed - cell.speed) * cell.per_speed
    n = cell.n + up * cell.by_depth + on * (cell.by_speed + up * cell.by_both)
    return n, max(abs(up - 0.5), abs(on - 0.5)) <= 0.5 + 1e-9


@inlined
def _geometry(cell: Any, knots: Any, depth: float) -> tuple[float, float]:
    """Area and radius. Below the table, they shrink as in a circle."""
    at, up = cell.depth_at, min(max((depth - cell.depth) * cell.per_depth, 0.0), 1.0)
    shallow = min(max(depth, 1e-5) / cell.depth, 1.0)
    radius = knots[at + 3] + up * (knots[at + DEPTH_KNOT + 3] - knots[at + 3])
    return (cell.area + up * cell.more_area) * shallow * math.sqrt(shallow), radius * shallow


@inlined
def _rated(rating: Any, knots: Any, flow: float) -> float:
    """n at the normal depth of a flow."""
    if flow == 0:
        return rating.dry_n
    k, on = _locate(knots, rating.first, rating.last, RATING_KNOT, rating.at, flow)
    rating.at = k
    return knots[k + 2] + on * (knots[k + RATING_KNOT + 2] - knots[k + 2])


@called
def _observe(control: Any, slots: Any, targets: Any, direct: bool) -> None:
    """`direct` reads a conduit's state from its records, at half the cost of the public API."""
    get, metres, flows = control.get_value, control.metres, control.flows
    for k in range(len(slots)):
        slot = slots[k]
        if direct:
            slot.flow, slot.depth = (
                double_at(targets[k].inflow_at) * FOOT**3,
                double_at(targets[k].depth_at) * FOOT,
            )
        else:
            slot.flow = _get_value(get, (LINK_FLOW, np.int64(slot.link))) * flows * slot.per_barrel
            slot.depth = _get_value(get, (LINK_DEPTH, np.int64(slot.link))) * metres
        slot.upstream_depth = _get_value(get, (NODE_DEPTH, np.int64(slot.node))) * metres - slot.offset


@called
def _look_up(slots: Any, cells: Any, axes: Any, knots: Any, table: Any) -> None:
    """The law's n at the mean and the upstream depth. The ends of the axes are the holds."""
    for k in range(len(slots)):
        slot = slots[k]
        flow = abs(slot.flow)
        if not flow + slot.depth + abs(slot.upstream_depth) < math.inf:
            continue  # the engine has blown up; its results will say so
        for end in range(2):
            depth = min(
                max(slot.upstream_depth if end else slot.depth, LEAST_FILL * slot.height), slot.height
            )
            n, inside = _in_cell(cells[k, end], depth, flow)
            if not inside:
                _enter_cell(cells[k, end], axes[k], knots, table, depth, flow)
                n, _ = _in_cell(cells[k, end], depth, flow)
            if end:
                slot.upstream_n = n
            else:
                slot.law_n = n
        if slot.fixed_n > 0:
            slot.law_n = slot.upstream_n = slot.fixed_n


@called
def _look_up_ratings(slots: Any, targets: Any, ratings: Any, knots: Any) -> None:
    for k in range(len(slots)):
        slot, rating = slots[k], ratings[k]
        flow = max(abs(slot.flow), abs(double_at(targets[k].inflow_at)) * FOOT**3)
        if flow < math.inf:
            slot.law_n = slot.upstream_n = slot.fixed_n if slot.fixed_n > 0 else _rated(rating, knots, flow)


@called
def _write_records(slots: Any, targets: Any) -> None:
    for k in range(len(slots)):
        slot, target = slots[k], targets[k]
        # Dividing keeps the file's own n exact.
        middle = slot.law_n * slot.factor / slot.file_n
        per_upstream = slot.file_n / (slot.upstream_n * slot.factor)
        set_double(target.rough_factor_at, target.rough_factor * middle * middle)
        set_double(target.beta_at, target.beta * per_upstream)
        set_double(target.q_max_at, target.q_max * per_upstream)
        full = (slot.fixed_n if slot.fixed_n > 0 else slot.full_n) * slot.factor
        if full != target.written_n:
            target.written_n = full
            set_double(target.q_full_at, target.q_full * (slot.file_n / full))


@called
def _set_losses(control: Any, slots: Any, losses: Any, cells: Any, knots: Any) -> None:
    """Add the friction beyond the file's n as a loss, and hold the flow to the law's normal flow."""
    for k in range(len(slots)):
        slot, own, upstream = slots[k], losses[k], cells[k, 1]
        link, n, n1 = np.int64(slot.link), slot.law_n * slot.factor, slot.upstream_n * slot.factor
        y1 = max(slot.upstream_depth, 1e-5)
        y2 = max(
            _get_value(control.get_value, (NODE_DEPTH, np.int64(own.node))) * control.metres - own.offset,
            1e-5,
        )
        (_, radius), (area1, radius1) = (
            _geometry(cells[k, 0], knots, slot.depth),
            _geometry(upstream, knots, y1),
        )
        if slot.flow > 0 and y1 + own.fall >= y2 and min(y1, y2) < slot.height:
            _get_result(control.get_result, (link, FROUDE, control.scratch))
            radius = radius1 + (radius - radius1) * min(max(2 * (1 - double_at(control.scratch)), 0.0), 1.0)
        extra = 2 * GRAVITY * own.length * max(n * n - slot.file_n**2, 0.0) / radius ** (4 / 3)
        limit = own.limit
        if slot.flow > 0 and y1 < slot.height and n1 > slot.file_n * (1 + 1e-6):
            width = upstream.more_area * upstream.per_depth * math.sqrt(min(y1 / upstream.depth, 1.0))
            if (own.by_slope and y1 < y2) or (own.by_froude and slot.flow**2 * width >= GRAVITY * area1**3):
                normal = area1 * radius1 ** (2 / 3) * own.root_slope / n1 / control.flows
                limit = min(limit, normal) if limit > 0 else normal
        _set_parameter(control.set_parameter, (link, AVERAGE_LOSS, own.loss + extra))
        _set_parameter(control.set_parameter, (link, FLOW_LIMIT, limit))


@inlined
def _node_result(loop: Any, node: int, code: int) -> float:
    _get_result(loop.get_node, (np.int64(node), code, loop.scratch))
    return double_at(loop.scratch)


@inlined
def _measure(loop: Any, links: Any, nodes: Any, seconds: float) -> None:
    """Add the last step to the volumes by the trapezoidal rule, as SWMM's own mass balance does."""
    half = seconds / 2
    for k in range(len(links)):
        link = links[k]
        if link.flow_at:
            flow = double_at(link.flow_at) * link.scale
        else:
            flow = _get_value(loop.get_value, (LINK_FLOW, np.int64(k)))
        link.volume += (link.flow + flow) * half
        link.backflow_volume -= (min(link.flow, 0.0) + min(flow, 0.0)) * half
        link.flow = flow
    for k in range(len(nodes)):
        node = nodes[k]
        inflow, backflow = _node_result(loop, node.node, NODE_INFLOW), 0.0
        if node.is_outlet:
            # SWMM copies what an outfall sends into the network over its inflow.
            outflow = _node_result(loop, node.node, NODE_OUTFLOW)
            net = -outflow if inflow == outflow else inflow - outflow
            inflow, backflow = max(net, 0.0), max(-net, 0.0)
        node.inflow_volume += (node.inflow + inflow) * half
        node.backflow_volume += (node.backflow + backflow) * half
        node.inflow, node.backflow, node.peak_inflow = inflow, backflow, max(node.peak_inflow, inflow)


@inlined
def _discharge(loop: Any, links: Any, nodes: Any, places: Any, pieces: Any, years: Any, began: float) -> None:
    """Add the last step to each place's loads and spills."""
    seconds, width = loop.elapsed - began, pieces.shape[1]
    while began >= years[loop.year + 1]:
        loop.year += 1
    for k in range(len(places)):
        at = int(places[k, PLACE])
        flow = links[at].flow if at >= 0 else nodes[-1 - at].inflow
        if not flow > 0:
            continue
        places[k, PEAK] = max(places[k, PEAK], flow)
        spills = flow > places[k, THRESHOLD]
        if spills:
            ended = began - places[k, PIECE + END] > loop.gap or places[k, PIECE + START] < years[loop.year]
            if ended and places[k, PIECE + SECONDS] > 0:
                for column in range(width):
                    pieces[loop.pieces, column] = places[k, PIECE + column]
                for column in range(SECONDS, width):
                    places[k, PIECE + column] = 0.0
                loop.pieces += 1
            if places[k, PIECE + SECONDS] == 0:
                places[k, PIECE + START] = began
            places[k, PIECE + END] = loop.elapsed
            places[k, PIECE + SECONDS] += seconds
            places[k, PIECE + VOLUME] += flow * seconds
            places[k, PIECE + PIECE_PEAK] = max(places[k, PIECE + PIECE_PEAK], flow)
        if width > LOADS:
            get, index = (loop.link_quality, at) if at >= 0 else (loop.node_quality, nodes[-1 - at].node)
            if _get_quality(get, (np.int64(index), 0, loop.scratch, loop.scratch + 8)) == 0:
                concentrations = address_at(loop.scratch)
                for pollutant in range(width - LOADS):
                    load = flow * seconds * double_at(concentrations + 8 * pollutant)
                    places[k, PIECE + width + pollutant] += load
                    places[k, PIECE + LOADS + pollutant] += load * spills
                _free(loop.free, (concentrations,))


@inlined
def _take_step(loop: Any, links: Any, nodes: Any, events: Any, places: Any, pieces: Any, years: Any) -> int:
    # Between events SWMM routes nothing and keeps the last flows. This is its own test, from routing.c.
    began, routed_before = loop.elapsed, loop.routed
    past = began + 1e-3 > events[loop.event, 1]
    loop.routed = not past and began + 1e-3 >= events[loop.event, 0]
    loop.event += past
    if _step(loop.step, (loop.scratch,)) != 0:
        return FAILED
    days = double_at(loop.scratch)
    loop.elapsed = days * DAY if days > 0 else loop.duration
    if loop.routed:
        if not routed_before:
            for k in range(len(nodes)):
                nodes[k].inflow = nodes[k].backflow = 0.0
        _measure(loop, links, nodes, loop.elapsed - began)
        _discharge(loop, links, nodes, places, pieces, years, began)
    if days <= 0:
        return ENDED
    return FULL if loop.pieces + len(places) > len(pieces) else PAUSED


@called
def advance_native(
    loops: Any,
    links: Any,
    nodes: Any,
    events: Any,
    places: Any,
    pieces: Any,
    years: Any,
    steps: int,
    until: float,
) -> int:
    """Take up to `steps` steps, stopping at `until` seconds."""
    loop = loops[0]
    for _ in range(steps):
        status = _take_step(loop, links, nodes, events, places, pieces, years)
        if status != PAUSED or loop.elapsed >= until:
            return status
    return PAUSED


@called
def advance(
    loops: Any,
    links: Any,
    nodes: Any,
    events: Any,
    places: Any,
    pieces: Any,
    years: Any,
    controls: Any,
    slots: Any,
    cells: Any,
    axes: Any,
    targets: Any,
    ratings: Any,
    losses: Any,
    knots: Any,
    table: Any,
    samples: Any,
    steps: int,
    until: float,
) -> int:
    """Take up to `steps` steps, stopping at `until` seconds or with a full array. No steps: only update."""
    loop, control = loops[0], controls[0]
    for _ in range(max(steps, 1)):
        _observe(control, slots, targets, len(targets) > 0 and len(ratings) == 0)
        if len(ratings):
            _look_up_ratings(slots, targets, ratings, knots)
        else:
            _look_up(slots, cells, axes, knots, table)
        if len(targets):
            _write_records(slots, targets)
        if len(losses):
            _set_losses(control, slots, losses, cells, knots)
        if steps == 0:
            break
        control.countdown -= 1
        if not loop.routed:
            control.sampled_at = loop.elapsed
        elif control.countdown <= 0:
            _sample(control, slots, samples, loop.elapsed)
        status = _take_step(loop, links, nodes, events, places, pieces, years)
        if status == PAUSED and control.sampled == samples.shape[1]:
            return FULL
        if status != PAUSED or loop.elapsed >= until:
            return status
    return PAUSED


@inlined
def _sample(control: Any, slots: Any, samples: Any, elapsed: float) -> None:
    """Keep depth, flow, and the volume since the last sample, for the account of the run."""
    seconds, row = elapsed - control.sampled_at, control.sampled
    for k in range(len(slots)):
        slot = slots[k]
        volume = abs(slot.flow) * seconds
        samples[0, row, k], samples[1, row, k], samples[2, row, k] = slot.depth, abs(slot.flow), volume
        slot.volume += volume
        slot.volume_n += volume * slot.law_n * slot.factor
    control.countdown, control.sampled, control.sampled_at = control.sample_every, row + 1, elapsed


@called
def choose_knots(
    x: Any, curves: Any, slack: Any, keep: Any, low: Any, high: Any, widest: int, _: float
) -> int:
    """Mark few of the points x, such that straight lines between them follow each curve within its slack.

    From each knot it keeps the range of slopes that pass near all the points so far, and goes on
    while the slope to the next point lies within that range.
    """
    keep[0] = keep[-1] = True
    start, point = 0, 1
    while point < len(x):
        per_run, fits = 1 / (x[point] - x[start]), point - start <= widest
        for c in range(curves.shape[1]):
            slope = (curves[point, c] - curves[start, c]) * per_run
            spread = slack[point, c] * per_run
            fits &= low[c] <= slope <= high[c]
            low[c], high[c] = max(low[c], slope - spread), min(high[c], slope + spread)
        if fits or point == start + 1:
            point += 1
        else:
            start = point - 1
            keep[start] = True
            for c in range(curves.shape[1]):
                low[c], high[c] = -np.inf, np.inf
    return 0
