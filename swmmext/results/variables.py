"""One run's figures for every node and link."""

import numpy as np
from numpy.typing import NDArray

from swmmext.arrays import Array
from swmmext.engine.outcome import Outcome
from swmmext.inp.network import Network
from swmmext.results.output import Output
from swmmext.results.table import ResultTable


def node_table(outcome: Outcome, network: Network) -> ResultTable:
    """Peaks and totals from every routing step, so that none falls between two report times."""
    table, stats = ResultTable("node", outcome.node_names, network.inp.units), outcome.nodes
    kinds = np.array([node.kind for node in network.nodes], dtype=object)
    rim = np.where(kinds == "outfall", np.nan, stats["invert"] + stats["full_depth"])
    head = stats["invert"] + stats["peak_depth"]
    table.add("type", kinds)
    table.add("invert", stats["invert"], "length")
    table.add("rim", rim, "length")
    table.add("peak_depth", stats["peak_depth"], "length")
    table.add("peak_head", head, "length")
    table.add("peak_time", _peak_times(outcome, stats["peak_depth_time"], stats["peak_depth"]))
    table.add("freeboard", rim - head, "length")
    table.add("peak_inflow", stats["peak_inflow"], "flow")
    table.add("inflow_volume", stats["inflow_volume"], "volume")
    # SWMM looks for surcharged nodes only under dynamic wave; its 0 elsewhere is no finding.
    surcharge_known = network.routing == "DYNWAVE"
    table.add("hours_surcharged", np.where(surcharge_known, stats["surcharged_seconds"], np.nan), "hours")
    table.add("hours_flooded", stats["flooded_seconds"], "hours")
    table.add("flooded_volume", stats["flooded_volume"], "volume")
    return table


def link_table(outcome: Outcome, network: Network, output: Output) -> ResultTable:
    """As `node_table`, but `volume` is from the report times: the engine keeps none for links."""
    units = network.inp.units
    table, stats = ResultTable("link", outcome.link_names, units), outcome.links
    kinds = np.array([link.kind for link in network.links], dtype=object)
    conduit = kinds == "conduit"
    height = output.geometry("link")["full_depth"] * units.length
    fill = 100 * stats["peak_depth"] / np.where(conduit & (height > 1e-4), height, np.nan)
    table.add("type", kinds)
    table.add("from_node", np.array([link.from_node.name for link in network.links], dtype=object))
    table.add("to_node", np.array([link.to_node.name for link in network.links], dtype=object))
    table.add("peak_flow", stats["peak_flow"], "flow")
    table.add("peak_time", _peak_times(outcome, stats["peak_flow_time"], stats["peak_flow"]))
    table.add("peak_velocity", np.where(conduit, stats["peak_velocity"], np.nan), "velocity")
    table.add("peak_fill", np.minimum(fill, 100), "percent")
    table.add("volume", _net_volumes(output, len(kinds)) * units.flow, "volume")
    # For a pump, the engine books its running time under this name.
    table.add("hours_surcharged", np.where(conduit, stats["surcharged_seconds"], np.nan), "hours")
    table.add("equivalent_n", stats["equivalent_n"])
    table.add("outside_range", 100 * stats["outside_share"], "percent")
    return table


def _peak_times(outcome: Outcome, seconds: Array, peaks: Array) -> NDArray[np.datetime64]:
    times = np.datetime64(outcome.start, "s") + np.rint(np.nan_to_num(seconds)).astype("timedelta64[s]")
    return np.where(peaks > 0, times, np.datetime64("NaT", "s"))


def _net_volumes(output: Output, links: int) -> Array:
    total = np.full(links, 0.0 if output.periods else np.nan)
    for block in output.blocks("link", "flow", range(links)):
        total += block.sum(axis=0, dtype=np.float64)
    return total * output.report_step
