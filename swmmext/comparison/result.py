"""Native SWMM and the extended run of one model, side by side."""

from __future__ import annotations

import os
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from swmmext.comparison.answer import answer
from swmmext.results.findings import Findings
from swmmext.results.output import ObjectNames
from swmmext.results.pair import RUNS, Pair
from swmmext.results.run import RunResult
from swmmext.results.variables import ObjectKind

if TYPE_CHECKING:
    from types import ModuleType

    import pandas as pd
    import plotly.graph_objects as go


class Comparison:
    """What `swmmext.compare` returns. Tables and series are in the model's units; `summary` is SI.

    `nudged` is the native run again with slightly more friction, which shows the model's noise.
    """

    def __init__(
        self,
        native: RunResult,
        extended: RunResult,
        summary: dict[str, Any],
        folder: Path,
        nudged: RunResult | None = None,
    ) -> None:
        self.native = native
        self.extended = extended
        self.summary = summary
        self.folder = folder
        self.nudged = nudged

    def __repr__(self) -> str:
        return f"<Comparison in {self.folder}>"

    def __str__(self) -> str:
        return "\n".join(self.answer())

    def _repr_html_(self) -> str:
        return _report().notebook_html(self)

    @cached_property
    def nodes(self) -> pd.DataFrame:
        """Both runs' figures and their change, a row for each node. Units are in `.attrs["units"]`."""
        return self._differences.nodes.frame()

    @cached_property
    def links(self) -> pd.DataFrame:
        """Both runs' figures and their change, a row for each link. Units are in `.attrs["units"]`."""
        return self._differences.links.frame()

    def node_series(self, variable: str = "depth", names: ObjectNames = None) -> pd.DataFrame:
        """Both runs at their shared report times. See `link_series` for the columns."""
        return self._series("node", variable, names)

    def link_series(self, variable: str = "flow", names: ObjectNames = None) -> pd.DataFrame:
        """Both runs at their shared report times. The unit is in `.attrs["unit"]`.

        One name gives the columns `native` and `extended`; otherwise they are (run, name).
        """
        return self._series("link", variable, names)

    def answer(self) -> list[str]:
        """What changed, in plain words: a headline and a few paragraphs."""
        return answer(self._findings)

    def findings(self) -> dict[str, Any]:
        """New flooding and surcharge, the largest changes and the noise floor, in SI, ready for JSON."""
        return self._findings.as_dict()

    def write_tables(self, folder: str | os.PathLike[str]) -> None:
        """Write nodes.csv and links.csv, with the units in their headers."""
        self._differences.nodes.write_csv(Path(folder) / "nodes.csv")
        self._differences.links.write_csv(Path(folder) / "links.csv")

    def write_report(self, path: str | os.PathLike[str], profile: str | Sequence[str] | None = None) -> None:
        """Write the HTML report again, for example with the profile along other nodes."""
        _report().write_comparison(self, path, profile)

    def plot_map(self, by: Literal["level", "flow"] = "level") -> go.Figure:
        """The network, coloured by the change in peak water level or in peak flow."""
        return _report().map_figure(self, by)

    def plot_profile(self, nodes: str | Sequence[str] | None = None) -> go.Figure:
        """Peak water levels from one node to its outfall, or along several. By default, the worst node."""
        return _report().profile_figure(self, nodes)

    def plot_node(self, name: str, variable: str = "depth") -> go.Figure:
        """One node's hydrograph in both runs."""
        return _report().hydrograph_figure(self, "node", name, variable)

    def plot_link(self, name: str, variable: str = "flow") -> go.Figure:
        """One link's hydrograph in both runs."""
        return _report().hydrograph_figure(self, "link", name, variable)

    def plot_structure(self, name: str) -> list[go.Figure]:
        """A structure's series, a figure for each unit."""
        return _report().structure_figures(self.extended, name)

    @cached_property
    def _differences(self) -> Pair:
        return Pair(self.native, self.extended, self.nudged)

    @cached_property
    def _findings(self) -> Findings:
        return Findings(self._differences)

    def _series(self, kind: ObjectKind, variable: str, names: ObjectNames) -> pd.DataFrame:
        import pandas as pd

        differences = self._differences
        index = differences.matching[kind].index
        rows = index.positions(names)
        if isinstance(names, str):
            columns = pd.Index(RUNS, name="run")
        else:
            columns = pd.MultiIndex.from_product([RUNS, [index.names[k] for k in rows]], names=["run", kind])
        frame = pd.DataFrame(
            np.hstack([differences.series(kind, variable, run, rows) for run in RUNS]),
            index=pd.DatetimeIndex(differences.times, name="time"),
            columns=columns,
        )
        frame.attrs["unit"] = self.extended.output.unit(kind, variable)
        return frame


def _report() -> ModuleType:
    """The one import against the layers: a result can draw itself, and pays for that only when asked."""
    import swmmext.comparison.page.figures

    return swmmext.comparison.page.figures
