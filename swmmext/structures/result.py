"""What a structure reports, whether it was solved alone or inside a model."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from swmmext.arrays import Array


class Datum(NamedTuple):
    """The zero of some of a structure's figures and parameters."""

    name: str
    elevation: float
    of: tuple[str, ...]


def _tidy(value: Any) -> Any:
    """Without the last digits, which a round trip through SWMM's feet disturbs."""
    return float(f"{value:.12g}") if isinstance(value, float) else value


@dataclass
class StructureResult:
    """Figures and time series of one structure, in SI.

    `summary` is exact to the step. On a long run `series` is thinned to a bounded length in a way
    that keeps each series' peaks and troughs. `profiles` run along `profiles["distance"]`.
    """

    type: str
    summary: dict[str, float | None] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    time: Array = field(default_factory=lambda: np.empty(0))
    series: dict[str, tuple[str, Array]] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    profiles: dict[str, tuple[str, Array]] = field(default_factory=dict)
    #: In a model: each parameter as it was used, by its dotted name, with its SI unit.
    parameters: dict[str, tuple[str, Any]] = field(default_factory=dict)
    #: In a model: what the structure's levels and heights count from, and the elevation of that.
    datums: list[Datum] = field(default_factory=list)

    def figure(self, key: str) -> float:
        """One figure of the summary, with NaN for None."""
        value = self.summary[key]
        return float("nan") if value is None else value

    def inputs(self) -> dict[str, Any]:
        """The parameters and the datums, for summary.json."""
        return {
            "parameters": {name: _tidy(value) for name, (_, value) in self.parameters.items()},
            "datums": [datum._replace(elevation=_tidy(datum.elevation))._asdict() for datum in self.datums],
        }

    def add(self, key: str, value: float | None, unit: str = "") -> None:
        """Put one figure into the summary. None stands for "did not happen"."""
        self.summary[key] = None if value is None else float(value)
        self.units[key] = unit
