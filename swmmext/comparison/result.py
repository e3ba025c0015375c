"""Two runs side by side: their tables, series, figures and report."""

from __future__ import annotations

import os
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from swmmext.comparison.answer import answer
from swmmext.comparison.inputs import input_differences
from swmmext.files import write_csv
from swmmext.output_folder import REPORT, OutputFolder, output_file
from swmmext.results.discharges import tables
from swmmext.results.findings import Findings
from swmmext.results.output import ObjectNames
from swmmext.results.pair import DEFAULT_LABELS, Pair
from swmmext.results.run import RunResult
from swmmext.results.variables import ObjectKind

if TYPE_CHECKING:
    from types import ModuleType

    import pandas as pd
    import plotly.graph_objects as go

TABLES = ("nodes.csv", "links.csv", "discharges.csv", "inputs.csv")


class Comparison:
    """The result of `swmmext.compare`. Tables and series are in the model's units.

    Printing it gives the answer in words. In a notebook it shows its report, which adds several megabytes
    to the notebook. Files are read only when a table or a series is first asked for.

    Attributes:
        native: The first run, as a `RunResult`, whatever its label.
        extended: The second run.
        control: The control run, or None. It is the native model, solved in the way that the structures
            needed. Changes are measured from it.
        summary: The content of summary.json, in SI.
        folder: The folder that holds the files.
    """

    def __init__(
        self,
        native: RunResult,
        extended: RunResult,
        summary: dict[str, Any],
        folder: Path,
        nudged: RunResult | None = None,
        labels: tuple[str, str] = DEFAULT_LABELS,
        control: RunResult | None = None,
        nudged_control: RunResult | None = None,
    ) -> None:
        # `nudged` is the native run with slightly more friction. `labels` name the runs in columns and text.
        self.native = native
        self.extended = extended
        self.summary = summary
        self.folder = folder
        self.nudged = nudged
        self.control = control
        self._pair = Pair(native, extended, nudged, labels, control, nudged_control)

    def __repr__(self) -> str:
        return f"<Comparison in {self.folder}>"

    def __str__(self) -> str:
        return "\n".join(self.answer())

    def _repr_html_(self) -> str:
        return _report().notebook_html(self._findings, self.summary)

    @cached_property
    def nodes(self) -> pd.DataFrame:
        """A row for each node, with both runs' figures and their change. Units are in `.attrs["units"]`.

        Each variable has columns that end in `_native`, `_extended` and `_change`. These are added:

        - `runs` is `both`, or names the one run that has the object.
        - `reported_peak_depth` is the greatest depth at a report time. If it is far below `peak_depth`,
          the peak was brief. Both are measured from the native invert, even where a structure lowers the
          floor.
        - `depth_nse` is the Nash-Sutcliffe efficiency of the extended series against the native one. It is
          empty if the native series is constant.
        - With a control run, `_control` is its figure and `_numerical` is control minus native. `_change`
          is then extended minus control.
        - If the noise was measured, `_noise` is its size, and `_within_noise` says whether the change is
          within it.
        """
        return self._pair.nodes.frame()

    @cached_property
    def links(self) -> pd.DataFrame:
        """A row for each link, with both runs' figures and their change. Units are in `.attrs["units"]`.

        The columns are named as in `nodes`, with `flow_nse` for the series. `equivalent_n` and
        `outside_range` describe the friction law, so they have one column each.
        """
        return self._pair.links.frame()

    @cached_property
    def discharges(self) -> pd.DataFrame:
        """Both runs' discharges and spills, and their change, a row for each outfall and weir."""
        return self._pair.discharges.frame()

    def node_series(self, variable: str = "depth", names: ObjectNames = None) -> pd.DataFrame:
        """Return a series of nodes in both runs, at the report times that they share.

        Args:
            variable: "depth", "head", "volume", "lateral_inflow", "inflow", "flooding", or a pollutant's
                name.
            names: One name, a list of names, or None for every node. Letter case is ignored.

        Returns:
            A table by time, with its unit in `.attrs["unit"]`. One name gives a column for each run.
            Otherwise the columns are (run, name).

        Raises:
            InputError: The variable or a name is unknown, or another run has replaced the file.
        """
        return self._series("node", variable, names)

    def link_series(self, variable: str = "flow", names: ObjectNames = None) -> pd.DataFrame:
        """Return a series of links in both runs, at the report times that they share.

        Args:
            variable: "flow", "depth", "velocity", "volume", "capacity", or a pollutant's name.
            names: One name, a list of names, or None for every link. Letter case is ignored.

        Returns:
            A table by time, with its unit in `.attrs["unit"]`. One name gives a column for each run.
            Otherwise the columns are (run, name).

        Raises:
            InputError: The variable or a name is unknown, or another run has replaced the file.
        """
        return self._series("link", variable, names)

    def answer(self) -> list[str]:
        """Say in plain words what changed.

        Returns:
            The headline, and then a few paragraphs.
        """
        return answer(self._findings)

    def findings(self) -> dict[str, Any]:
        """Return what stands out in the comparison. summary.json has the same keys.

        - `flooded_nodes`, `flooded_volume` and `surcharged_nodes` each have `native` and `extended`.
        - `newly_flooded` and `no_longer_flooded` are lists of records with `node`, `native`, `extended`,
          `change` and `within_noise`. Their figures are volumes.
        - `newly_surcharged` and `no_longer_surcharged` are the same, for durations.
        - `largest_changes` has up to ten such records each for `peak_depth` and `peak_flow`. Those beyond
          the noise come first.
        - `noise_floor` has the `median` and `largest` of `peak_depth` and of `peak_flow_pct`, and also
          `flooded_volume` and `nudge_pct`. If the noise was not measured it is None, and so is
          `within_noise`.
        - `control` is None without a control run. Otherwise it has its `changes` in words,
          `flooded_volume`, `continuity_error_pct`, and `largest_effects` in the form of `largest_changes`.
          Every record then also has `control` and `numerical`.
        - `input_differences` lists what differs between two models, if two were compared.

        Returns:
            The findings in m, m3, m3/s and s, ready for JSON.
        """
        found, inputs = self._findings.as_dict(), input_differences(self._pair)
        return found if inputs is None else found | {"input_differences": [each._asdict() for each in inputs]}

    def write_tables(self, folder: str | os.PathLike[str]) -> None:
        """Write nodes.csv, links.csv and the other tables, with the units in their headers.

        Args:
            folder: The folder to write into.

        Raises:
            InputError: This would replace an input, or a file that swmmext did not write.
        """
        with OutputFolder(Path(folder), REPORT, self._inputs()).publishing() as staging:
            self._pair.nodes.write_csv(staging / "nodes.csv")
            self._pair.links.write_csv(staging / "links.csv")
            if self._pair.discharges.names:
                self._pair.discharges.write_csv(staging / "discharges.csv")
            if (inputs := input_differences(self._pair)) is not None:
                write_csv(
                    staging / "inputs.csv", ["section", "object", "attribute", *self._pair.labels], inputs
                )
            for label, run in self._pair.runs.items():
                for name, table in tables(run.outcome, run.plan.network).items():
                    if name.startswith("spills"):
                        table.write_csv(staging / f"{label}-{name}")

    def write_report(self, path: str | os.PathLike[str], profile: str | Sequence[str] | None = None) -> None:
        """Write the HTML report again, for example with the profile along other nodes.

        Args:
            path: The file to write.
            profile: The nodes of the profile, as for `plot_profile`.

        Raises:
            InputError: A node is unknown, or the file cannot be written.
        """
        with output_file(path, REPORT, self._inputs()) as staged:
            _report().comparison_page(self._findings, self.summary, profile).write(staged)

    def plot_map(self, by: Literal["level", "flow"] = "level") -> go.Figure:
        """Plot the network, coloured by the change.

        Args:
            by: "level" for the peak water level, or "flow" for the peak flow.

        Returns:
            A plotly figure. A model without coordinates gets a schematic.

        Raises:
            InputError: `by` is unknown, or both runs are .out files, which have no map.
        """
        return _report().map_figure(self._findings, by)

    def plot_profile(self, nodes: str | Sequence[str] | None = None) -> go.Figure:
        """Plot the peak water levels along a path. Pumps, weirs, orifices and outlets have no length.

        Args:
            nodes: One node gives the path to its outfall, along the larger flow wherever it divides. An
                outfall gives the main stream that reaches it. Several nodes give the shortest path through
                them. By default the path starts at the newly flooded node that floods most, or else at the
                largest change in flooding, or else in level.

        Returns:
            A plotly figure.

        Raises:
            InputError: A node is unknown, the nodes are not connected, or both runs are .out files.
        """
        return _report().profile_figure(self._findings, nodes)

    def plot_node(self, name: str, variable: str = "depth") -> go.Figure:
        """Plot one node's hydrograph in both runs.

        Args:
            name: The node.
            variable: A variable as for `node_series`.

        Returns:
            A plotly figure.

        Raises:
            InputError: The node or the variable is unknown.
        """
        return _report().hydrograph_figure(self._pair, "node", name, variable)

    def plot_link(self, name: str, variable: str = "flow") -> go.Figure:
        """Plot one link's hydrograph in both runs.

        Args:
            name: The link.
            variable: A variable as for `link_series`.

        Returns:
            A plotly figure.

        Raises:
            InputError: The link or the variable is unknown.
        """
        return _report().hydrograph_figure(self._pair, "link", name, variable)

    def plot_structure(self, name: str) -> list[go.Figure]:
        """Plot a structure's own series.

        Args:
            name: The structure's name in the study.

        Returns:
            A plotly figure for each unit.

        Raises:
            InputError: The run has no such structure.
        """
        return _report().structure_figures(self.extended, name)

    @cached_property
    def _findings(self) -> Findings:
        return Findings(self._pair)

    def _inputs(self) -> list[Path]:
        runs = self._pair.runs.values()
        return [path for run in runs for path in (*run.plan.study.files(), run.outcome.out_path)]

    def _series(self, kind: ObjectKind, variable: str, names: ObjectNames) -> pd.DataFrame:
        import pandas as pd

        pair = self._pair
        index = pair.matching[kind].index
        rows = index.positions(names)
        if isinstance(names, str):
            columns = pd.Index(pair.labels, name="run")
        else:
            found = [index.names[row] for row in rows]
            columns = pd.MultiIndex.from_product([pair.labels, found], names=["run", kind])
        frame = pd.DataFrame(
            np.hstack([pair.series(kind, variable, run, rows) for run in pair.labels]),
            index=pd.DatetimeIndex(pair.times, name="time"),
            columns=columns,
        )
        frame.attrs["unit"] = pair.unit(kind, variable)
        return frame


def findings_of(comparison: Comparison) -> Findings:
    """Give the rest of swmmext a comparison's findings, which are not part of the public interface."""
    return comparison._findings


def _report() -> ModuleType:
    """Import plotly and jinja only when something is drawn."""
    import swmmext.comparison.page.figures

    return swmmext.comparison.page.figures
