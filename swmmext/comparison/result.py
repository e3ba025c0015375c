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
    """What `swmmext.compare` returns. Tables and series are in the model's units; `summary` is SI.

    `nudged` is the native run again with slightly more friction, which shows the model's noise.
    `control` is the native model, solved as the structures needed it but without them; changes count from it.
    `labels` name the two runs in columns, keys and text. Under any labels, `native` is the first run
    and `extended` is the second.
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
        """Both runs' figures and their change, a row for each node. Units are in `.attrs["units"]`."""
        return self._pair.nodes.frame()

    @cached_property
    def links(self) -> pd.DataFrame:
        """Both runs' figures and their change, a row for each link. Units are in `.attrs["units"]`."""
        return self._pair.links.frame()

    @cached_property
    def discharges(self) -> pd.DataFrame:
        """Both runs' discharges and spills, and their change, a row for each outfall and weir."""
        return self._pair.discharges.frame()

    def node_series(self, variable: str = "depth", names: ObjectNames = None) -> pd.DataFrame:
        """Both runs at their shared report times. See `link_series` for the columns."""
        return self._series("node", variable, names)

    def link_series(self, variable: str = "flow", names: ObjectNames = None) -> pd.DataFrame:
        """Both runs at their shared report times. The unit is in `.attrs["unit"]`.

        One name gives a column for each run, named by its label; otherwise they are (run, name).
        """
        return self._series("link", variable, names)

    def answer(self) -> list[str]:
        """What changed, in plain words: a headline and a few paragraphs."""
        return answer(self._findings)

    def findings(self) -> dict[str, Any]:
        """New flooding and surcharge, the largest changes and the noise floor, in SI, ready for JSON."""
        found, inputs = self._findings.as_dict(), input_differences(self._pair)
        return found if inputs is None else found | {"input_differences": [each._asdict() for each in inputs]}

    def write_tables(self, folder: str | os.PathLike[str]) -> None:
        """Write nodes.csv, links.csv and the other tables, with the units in their headers."""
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
        """Write the HTML report again, for example with the profile along other nodes."""
        with output_file(path, REPORT, self._inputs()) as staged:
            _report().comparison_page(self._findings, self.summary, profile).write(staged)

    def plot_map(self, by: Literal["level", "flow"] = "level") -> go.Figure:
        """The network, coloured by the change in peak water level or in peak flow."""
        return _report().map_figure(self._findings, by)

    def plot_profile(self, nodes: str | Sequence[str] | None = None) -> go.Figure:
        """Peak water levels from one node to its outfall, or along several. By default, the worst node."""
        return _report().profile_figure(self._findings, nodes)

    def plot_node(self, name: str, variable: str = "depth") -> go.Figure:
        """One node's hydrograph in both runs."""
        return _report().hydrograph_figure(self._pair, "node", name, variable)

    def plot_link(self, name: str, variable: str = "flow") -> go.Figure:
        """One link's hydrograph in both runs."""
        return _report().hydrograph_figure(self._pair, "link", name, variable)

    def plot_structure(self, name: str) -> list[go.Figure]:
        """A structure's series, a figure for each unit."""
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
