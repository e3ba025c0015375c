"""What `swmmext.size` returns."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd


@dataclass(frozen=True, eq=False)
class Sizing:
    """The result of `swmmext.size`. Tables are in the model's units, which their headings name.

    Attributes:
        solution: Whether the design meets the criteria. If not, it is the closest design: the one with the
            least flooding, spills and failures for its cost.
        cost: The cost of the design, in the catalogue's currency.
        model: The resized .inp file, if there is an output folder.
        diameters: The pipes' diameters in metres, by name.
        summary: The content of summary.json, in SI: `solution`, `cost`, `diameters`, `sections`,
            `reasons`, `basins`, `outfalls` and `links` (before and after), `storms`, `failures`, `runs`
            and `proven`, and the cost and flooding of `before`, `pipe_by_pipe` and `pipe_by_pipe_scaled`.
        schedule: Each pipe before and after, with its cost, pipe-by-pipe size, flows, velocity and fill.
            `why not smaller` says what stops a changed pipe from being one size smaller. `basis` says how
            that is known: `rule` (there is no smaller or cheaper size, or a pipe above it is larger),
            `simulated` (a simulation with the smaller pipe failed) or `estimated` (by the search's steady
            estimate). It is empty if no reason was found within the budget.
        nodes: Each node's peak level, freeboard and flooding. This is levels.csv.
        basins: The volume chosen for each basin.
        failures: Each criterion that is not met, with its cause.
        designs: The existing model, the pipe-by-pipe designs and this design, side by side.
        history: Every design that was simulated.
        discharges: Each outfall, overflow and limited link in each storm: before, after and the limit.
    """

    solution: bool
    cost: float
    model: Path | None
    diameters: dict[str, float] = field(repr=False)
    summary: dict[str, Any] = field(repr=False)
    schedule: pd.DataFrame = field(repr=False)
    nodes: pd.DataFrame = field(repr=False)
    basins: pd.DataFrame = field(repr=False)
    failures: pd.DataFrame = field(repr=False)
    designs: pd.DataFrame = field(repr=False)
    history: pd.DataFrame = field(repr=False)
    discharges: pd.DataFrame = field(default_factory=pd.DataFrame, repr=False)
