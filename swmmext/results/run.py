"""The result of one simulation. Nothing is read or computed until it is asked for."""

from __future__ import annotations

from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from swmmext.errors import InputError, suggest
from swmmext.results.output import ObjectNames, Output, file_stamp, replaced_error
from swmmext.results.series import model_unit
from swmmext.results.table import ResultTable
from swmmext.results.variables import link_table, node_table

if TYPE_CHECKING:
    import pandas as pd

    from swmmext.engine.outcome import Outcome
    from swmmext.inp.network import Network
    from swmmext.study import Plan


class RunResult:
    """What `swmmext.run` returns. Tables and series are in the model's units; `summary` is SI."""

    def __init__(
        self, outcome: Outcome, plan: Plan, summary: dict[str, Any], folder: Path, owner: object = None
    ) -> None:
        """`owner` keeps a temporary `folder` in being; it is held while the files can still be read."""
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
        output = Output(path, self.outcome.node_names, self.outcome.link_names)
        if file_stamp(path.stat()) != self._stamp:
            raise replaced_error(path)
        output._owner = self._owner
        return output

    @cached_property
    def nodes(self) -> pd.DataFrame:
        """Peaks and totals, a row for each node. The units are in `.attrs["units"]`."""
        return self._node_table.frame()

    @cached_property
    def links(self) -> pd.DataFrame:
        """Peaks and totals, a row for each link. The units are in `.attrs["units"]`."""
        return self._link_table.frame()

    def node_series(self, variable: str = "depth", names: ObjectNames = None) -> pd.DataFrame:
        """A column for each node, by report time. The unit is in `.attrs["unit"]`."""
        return self.output.nodes(variable, names)

    def link_series(self, variable: str = "flow", names: ObjectNames = None) -> pd.DataFrame:
        """A column for each link, by report time. The unit is in `.attrs["unit"]`."""
        return self.output.links(variable, names)

    def structure_series(self, name: str) -> pd.DataFrame:
        """A structure's own levels and flows. The units are in `.attrs["units"]`."""
        import pandas as pd

        structures = self.outcome.structures
        if name not in structures:
            raise InputError(f"the run has no structure '{name}'", fix=suggest(name, structures))
        result = structures[name]
        scales = {key: model_unit(unit, self._network.inp.units) for key, (unit, _) in result.series.items()}
        frame = pd.DataFrame(
            {key: values / scales[key][0] for key, (_, values) in result.series.items()},
            index=pd.DatetimeIndex(self.outcome.start + pd.to_timedelta(result.time, unit="s"), name="time"),
        )
        frame.attrs["units"] = {key: label for key, (_, label) in scales.items()}
        return frame

    @property
    def _network(self) -> Network:
        return self.plan.network

    @cached_property
    def _node_table(self) -> ResultTable:
        return node_table(self.outcome, self._network)

    @cached_property
    def _link_table(self) -> ResultTable:
        return link_table(self.outcome, self._network, self.output)
