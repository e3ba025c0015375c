"""What `swmmext.size` returns."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd


@dataclass(frozen=True, eq=False)
class Sizing:
    """What `size` found. Unless `solution` is true, the design is only the closest to the criteria.

    Tables are in the model's units, which their headings name. `diameters` and `summary` are SI.
    """

    solution: bool
    cost: float
    model: Path | None  # the resized file, when there is an output folder
    diameters: dict[str, float] = field(repr=False)
    summary: dict[str, Any] = field(repr=False)
    schedule: pd.DataFrame = field(repr=False)  # each circular conduit
    nodes: pd.DataFrame = field(repr=False)
    basins: pd.DataFrame = field(repr=False)
    failures: pd.DataFrame = field(repr=False)
    designs: pd.DataFrame = field(repr=False)  # as it is, pipe by pipe, and this one
    history: pd.DataFrame = field(repr=False)  # every design that was simulated
    discharges: pd.DataFrame = field(default_factory=pd.DataFrame, repr=False)  # before and after, by storm
