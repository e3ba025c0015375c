"""Each storm and gauge against the limits of an acceptable fit."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from swmmext.arrays import Array
from swmmext.batch.calibration.fit import Fit, simulated_values
from swmmext.batch.events import ResolvedEvent
from swmmext.batch.experiment import Experiment
from swmmext.batch.measurements.gauges import Gauge
from swmmext.batch.objectives import scores
from swmmext.errors import some
from swmmext.inp.network import OPEN_SHAPES, Network
from swmmext.study.batch import Acceptance
from swmmext.units import IN_MINUTES

_MISSED = 0.1  # of the highest value at a reading


def checks(
    event: ResolvedEvent, gauge: Gauge, simulated: Array, limits: Acceptance
) -> dict[str, dict[str, Any]]:
    """By measure: the `error` in SI, its `lower` and `upper` limit, and whether it `passed`."""
    own = scores(simulated, gauge)
    errors = {"nse": own["nse"]}
    if gauge.is_level:
        full = gauge.values.max() - gauge.datum > _crown(event.network, gauge)
        errors["surcharged_depth" if full else "peak_depth"] = simulated.max() - gauge.values.max()
    else:
        errors |= {"peak": own["peak_error"]} | ({"volume": own["volume_error"]} if gauge.is_flow else {})
    errors["peak_time"] = _peak_time(simulated, gauge) - _peak_time(gauge.values, gauge)
    found = {}
    for measure, error in errors.items():
        lower, upper = (limits.nse, 1.0) if measure == "nse" else getattr(limits, measure)
        found[measure] = {
            "error": float(error),
            "lower": lower,
            "upper": upper,
            "passed": bool(lower <= error <= upper),
        }
    return found


def _peak_time(values: Array, gauge: Gauge) -> float:
    """The middle of a flat top, such as that of a flooded manhole."""
    top = gauge.times[values >= values.max() - 1e-6 * abs(values.max() - gauge.datum)]
    return float(top[len(top) // 2]) if len(top) else math.nan


def _crown(network: Network, gauge: Gauge) -> float:
    """The highest above a node's invert. Neither an open channel nor a link's own depth surcharges."""
    ends = [
        math.inf if conduit.shape in OPEN_SHAPES or not conduit.height else offset + conduit.height
        for conduit in (network.conduits if gauge.kind == "node" else ())
        for node, offset in ((conduit.from_node, conduit.from_offset), (conduit.to_node, conduit.to_offset))
        if node.name == gauge.name
    ]
    return max(ends, default=math.inf)


def unchecked_peaks(experiment: Experiment, fit: Fit) -> Iterator[str]:
    """A warning of the gauges that have no reading near the model's peak."""
    missed = []
    for event, run in zip(experiment.events, fit.after, strict=True):
        if run.ok:
            ends = np.cumsum([len(gauge.gap_times) for gauge in event.gauges])
            in_gaps = np.split(run.details["in_gaps"], ends[:-1])
            missed += [
                f"{gauge.label} in {event.name}"
                for gauge, read, unread in zip(
                    event.gauges, simulated_values(event, run), in_gaps, strict=True
                )
                if unread.max(initial=-math.inf) - read.max() > _MISSED * abs(read.max() - gauge.datum)
            ]
    if missed:
        yield (
            f"The model's peak falls where there are no readings, for {some(missed)}. The peak and the "
            "volume are checked only for the rest of the event."
        )


def acceptance_table(experiment: Experiment, fit: Fit, limits: Acceptance) -> pd.DataFrame:
    """A row for each event, gauge and measure, in the model's units."""
    pairs = zip(experiment.events, fit.after, strict=True)
    return pd.DataFrame(
        row for event, run in pairs for row in _rows(event, simulated_values(event, run), limits)
    )


def _rows(event: ResolvedEvent, series: list[Array], limits: Acceptance) -> Iterator[dict[str, Any]]:
    for gauge, simulated in zip(event.gauges, series, strict=True):
        for measure, found in checks(event, gauge, simulated, limits).items():
            si = IN_MINUTES if measure == "peak_time" else "m" if measure.endswith("depth") else ""
            unit, size = ("%", 0.01) if measure in ("peak", "volume") else event.inp.units.shown(si)
            where = {
                "event": event.name,
                "role": event.role,
                "gauge": gauge.label,
                "measure": measure,
                "unit": unit,
            }
            yield (
                where
                | {key: found[key] / size for key in ("error", "lower", "upper")}
                | {"passed": found["passed"]}
            )
