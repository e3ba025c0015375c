"""What is kept of each scenario's run."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from swmmext.arrays import Array
from swmmext.execution.store import StoredRun
from swmmext.files import jsonable
from swmmext.inp.network import Network
from swmmext.inp.working_copy import Reported
from swmmext.report.thinning import thin
from swmmext.results import RunResult
from swmmext.results.discharges import discharge_outputs, discharge_summary
from swmmext.results.pair import MAIN
from swmmext.results.storm_checks import storm_warnings
from swmmext.results.variables import ObjectKind, variables

KEPT: dict[ObjectKind, tuple[str, ...]] = {
    "node": ("peak_head", "peak_depth", "freeboard", "hours_surcharged", "flooded_volume"),
    "link": ("peak_flow", "peak_fill"),
}
_POINTS = 400


@dataclass(frozen=True)
class ScenarioProbe:
    watched: Reported  # the nodes and links that get a hydrograph, beside the whole model

    def reported(self) -> Reported:
        return self.watched

    def measure(self, run: RunResult) -> StoredRun:
        outcome, output, units = run.outcome, run.output, run.plan.inp.units
        found = {name: (each.measure(run.measured), each.unit) for name, each in variables("model").items()}
        found |= discharge_outputs(outcome.discharges, run.plan.network, ())
        for name, result in outcome.structures.items():
            found |= {
                f"structures.{name}.{key}": (result.figure(key), result.units.get(key, "").strip("-"))
                for key in result.summary
            }
        seconds = (output.times - np.datetime64(outcome.start)) / np.timedelta64(1, "s")
        series = {
            f"Total {name}": (output.array("system", name)[:, 0] * units.flow, "m3/s")
            for name in ("outflow", "flooding")
        }
        for kind, (peak, variable) in MAIN.items():
            unit = variables(kind)[peak].unit
            for name in self.watched.get(kind, ()):
                values = output.array(kind, variable, name)[:, 0] * units.shown(unit)[1]
                series[f"{variable.capitalize()} at {kind} {name}"] = values, unit
        details = {
            "rain_depth": outcome.rain_depth,
            "discharges": discharge_summary(outcome),
            "hydrographs": {
                title: [*(part.tolist() for part in thin(seconds, values, _POINTS)), unit]
                for title, (values, unit) in series.items()
            },
            "notices": outcome.notices,
            "coupling": outcome.coupling,
        }
        return StoredRun(
            outputs=jsonable(found),
            series=np.concatenate(
                [run.measured.of(kind, key) for kind, keys in KEPT.items() for key in keys]
            ),
            details=details,
            warnings=list(storm_warnings(run)),
        )


def kept_columns(run: StoredRun, network: Network) -> dict[ObjectKind, dict[str, Array]]:
    """What `measure` stored of each node and link."""
    parts: Any = np.split(run.series, [len(KEPT["node"]) * len(network.nodes)])
    return {
        kind: dict(zip(keys, part.reshape(len(keys), -1), strict=True))
        for (kind, keys), part in zip(KEPT.items(), parts, strict=True)
    }
