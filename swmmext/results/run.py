"""The result of one simulation. Nothing is read or computed until it is asked for."""

from __future__ import annotations

from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from swmmext.errors import InputError, suggest
from swmmext.results.discharges import discharge_table, event_table
from swmmext.results.output import ObjectNames, Output, file_stamp, replaced_error
from swmmext.results.table import ResultTable
from swmmext.results.variables import Measurements, ObjectKind, variables

if TYPE_CHECKING:
    import pandas as pd

    from swmmext.engine.outcome import Outcome
    from swmmext.study import Plan


class RunResult:
    """The result of `swmmext.run`. Tables and series are in the model's units.

    Files are read only when a table or a series is first asked for.

    Attributes:
        summary: The content of summary.json, in SI.
        folder: The folder that holds the files.
    """

    def __init__(
        self, outcome: Outcome, plan: Plan, summary: dict[str, Any], folder: Path, owner: object = None
    ) -> None:
        # A temporary `folder` is removed when nothing refers to its `owner` any more.
        self.outcome = outcome
        self.plan = plan
        self.summary = summary
        self.folder = folder
        self._owner = owner
        self._stamp = file_stamp(outcome.out_path.stat())

    def __repr__(self) -> str:
        flooded = np.count_nonzero(self.outcome.nodes["flooded_volume"] > 0)
        return (
            f"<RunResult in {self.folder}: {flooded} of {len(self.outcome.node_names)} nodes flood, "
            f"continuity error {self.outcome.continuity_error_pct:.2f}%>"
        )

    @cached_property
    def output(self) -> Output:
        """Every series of the run's .out file."""
        path = self.outcome.out_path
        if not path.exists():
            fix = "A temporary file lasts only as long as the process that made it. To keep it, pass out=."
            raise InputError("this run's output file no longer exists", path, fix)
        output = Output(path, self.outcome.reported["node"], self.outcome.reported["link"])
        if file_stamp(path.stat()) != self._stamp:
            raise replaced_error(path)
        output._owner = self._owner
        return output

    @cached_property
    def nodes(self) -> pd.DataFrame:
        """Peaks and totals, a row for each node. The units are in `.attrs["units"]`."""
        return variable_table(self, "node").frame()

    @cached_property
    def links(self) -> pd.DataFrame:
        """Peaks and totals, a row for each link. The units are in `.attrs["units"]`."""
        return variable_table(self, "link").frame()

    @cached_property
    def discharges(self) -> pd.DataFrame:
        """A row for each outfall, weir and link under `spills`. The units are in `.attrs["units"]`."""
        return discharge_table(self.outcome, self.plan.network).frame()

    @cached_property
    def spills(self) -> pd.DataFrame:
        """A row for each spill, at the places under `spills`. The units are in `.attrs["units"]`."""
        return event_table(self.outcome, self.plan.network).frame()

    def node_series(self, variable: str = "depth", names: ObjectNames = None) -> pd.DataFrame:
        """Return a series of nodes.

        Args:
            variable: "depth", "head", "volume", "lateral_inflow", "inflow", "flooding", or a pollutant's
                name.
            names: One name, a list of names, or None for every node. Letter case is ignored.

        Returns:
            A column for each node, by report time. The unit is in `.attrs["unit"]`.

        Raises:
            InputError: The variable or a name is unknown, or another run has replaced the file.
        """
        return self.output.nodes(variable, names)

    def link_series(self, variable: str = "flow", names: ObjectNames = None) -> pd.DataFrame:
        """Return a series of links.

        Args:
            variable: "flow", "depth", "velocity", "volume", "capacity", or a pollutant's name.
            names: One name, a list of names, or None for every link. Letter case is ignored.

        Returns:
            A column for each link, by report time. The unit is in `.attrs["unit"]`.

        Raises:
            InputError: The variable or a name is unknown, or another run has replaced the file.
        """
        return self.output.links(variable, names)

    def structure_series(self, name: str) -> pd.DataFrame:
        """Return a structure's own levels and flows.

        Args:
            name: The structure's name in the study.

        Returns:
            A column for each series, by time. The units are in `.attrs["units"]`.

        Raises:
            InputError: The run has no such structure.
        """
        import pandas as pd

        structures = self.outcome.structures
        if name not in structures:
            raise InputError(f"the run has no structure '{name}'", fix=suggest(name, structures))
        result = structures[name]
        scales = {key: self.plan.inp.units.shown(unit) for key, (unit, _) in result.series.items()}
        frame = pd.DataFrame(
            {key: values / scales[key][1] for key, (_, values) in result.series.items()},
            index=pd.DatetimeIndex(self.outcome.start + pd.to_timedelta(result.time, unit="s"), name="time"),
        )
        frame.attrs["units"] = {key: label for key, (label, _) in scales.items()}
        return frame

    @cached_property
    def measured(self) -> Measurements:
        return Measurements(self.outcome, self.plan.network)


def variable_table(run: RunResult, kind: ObjectKind) -> ResultTable:
    """What the model says of each node or link, and then every variable."""
    outcome, network, measured = run.outcome, run.plan.network, run.measured
    objects = network.nodes if kind == "node" else network.links
    table = ResultTable(kind, [each.name for each in objects], network.inp.units)
    table.add("type", np.array([each.kind for each in objects], dtype=object))
    if kind == "node":
        table.add("invert", outcome.nodes["invert"], "m")
        table.add("rim", measured.rim, "m")
    else:
        for end in ("from_node", "to_node"):
            table.add(end, np.array([getattr(link, end).name for link in objects], dtype=object))
    for name, variable in variables(kind).items():
        values = variable.measure(measured)
        if variable.is_time:
            table.add(name, np.datetime64(outcome.start, "s") + np.rint(values).astype("timedelta64[s]"))
        else:
            table.add(name, values, variable.unit)
    return table
