"""Peaks and totals over every routing step, in SI: the engine's own, and those of the step loop."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
from swmm.toolkit import solver
from swmm.toolkit.shared_enum import NodeProperty

from swmmext.engine import library
from swmmext.engine.outcome import Columns
from swmmext.inp.network import Network
from swmmext.units import DAY, HOUR, IN_RAIN_DEPTH

if TYPE_CHECKING:
    from swmmext.engine.loop import Loop


def node_statistics(network: Network, loop: "Loop") -> Columns:
    """Call before swmm_end."""
    units, nodes = network.inp.units, range(len(network.nodes))
    columns = _read(
        solver.node_get_stats if _has_statistics(network) else None,
        len(nodes),
        peak_depth=("maxDepth", units.length),
        peak_depth_time=("maxDepthDate", None),
        peak_inflow=("maxInflow", units.flow),
        surcharged_seconds=("timeSurcharged", HOUR),
        flooded_seconds=("timeFlooded", HOUR),
        flooded_volume=("volFlooded", units.volume),
        peak_flooding=("maxOverflow", units.flow),
    )
    columns = _if_routed(network, columns | loop.node_columns(columns["peak_inflow"]))
    for name, code in (
        ("invert", NodeProperty.INVERT_ELEVATION),
        ("full_depth", NodeProperty.FULL_DEPTH),
        ("surcharge_depth", NodeProperty.SURCHARGE_DEPTH),
    ):
        columns[name] = np.array([solver.node_get_parameter(node, code) for node in nodes]) * units.length
    return columns


def link_statistics(network: Network, loop: "Loop") -> Columns:
    units, links = network.inp.units, range(len(network.links))
    columns = _read(
        solver.link_get_stats if _has_statistics(network) else None,
        len(network.links),
        peak_flow=("maxFlow", units.flow),
        peak_flow_time=("maxFlowDate", None),
        peak_velocity=("maxVeloc", units.length),
        peak_depth=("maxDepth", units.length),
        surcharged_seconds=("timeSurcharged", HOUR),
    )
    heights = np.array([library.value(library.LINK_FULL_DEPTH, link) for link in links]) * units.length
    return _if_routed(network, columns | loop.link_columns()) | {"full_depth": heights}


def rain_depth(network: Network) -> float:
    if not network.inp.rows("SUBCATCHMENTS"):
        return np.nan
    return float(solver.system_get_runoff_totals().rainfall) * network.inp.units.shown(IN_RAIN_DEPTH)[1]


def _if_routed(network: Network, columns: Columns) -> Columns:
    """A model that routes nothing has no peaks and no flooding to report. That is not the same as 0."""
    return (
        {name: column * np.nan for name, column in columns.items()} if network.routing == "NONE" else columns
    )


def _has_statistics(network: Network) -> bool:
    """Without links SWMM keeps none, and asking for them crashes it."""
    return network.routing != "NONE" and bool(network.links)


def _read(get: Callable[[int], Any] | None, count: int, **wanted: tuple[str, float | None]) -> Columns:
    """Each column is an attribute and its SI factor; None marks a date."""
    if get is None:
        return {name: np.zeros(count) for name in wanted}
    records, start, columns = [get(index) for index in range(count)], library.value(library.START_DATE), {}
    for name, (attribute, factor) in wanted.items():
        values = np.array([getattr(record, attribute) for record in records], dtype=float)
        columns[name] = (DAY * np.maximum(values - start, 0)).round(2) if factor is None else values * factor
    return columns
