"""What a structure reports, whether it was solved alone or inside a model."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from swmmext.arrays import Array


class Datum(NamedTuple):
    """The zero level of some of a structure's figures and parameters.

    Attributes:
        name: What it is, such as "the plant's floor".
        elevation: Its elevation, in m.
        of: The figures and parameters that are measured from it.
    """

    name: str
    elevation: float
    of: tuple[str, ...]


def _tidy(value: Any) -> Any:
    """Without the last digits, which a round trip through SWMM's feet disturbs."""
    return float(f"{value:.12g}") if isinstance(value, float) else value


@dataclass
class StructureResult:
    """The figures and time series of one structure, in SI.

    Attributes:
        type: The structure's type.
        summary: The figures by name. They use every step. None means that the event did not happen.
        units: The unit of each figure.
        time: The times of the series, in seconds from the start.
        series: The unit and the values of each series. Long series are thinned to 4000 points, keeping
            their peaks and troughs.
        warnings: The warnings about the structure.
        profiles: The unit and the values of each profile, along `profiles["distance"]`.
        parameters: In a model: the unit and the value of each parameter as it was used, by its dotted name.
        datums: In a model: the levels from which its levels and heights are measured.
    """

    type: str
    summary: dict[str, float | None] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    time: Array = field(default_factory=lambda: np.empty(0))
    series: dict[str, tuple[str, Array]] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    profiles: dict[str, tuple[str, Array]] = field(default_factory=dict)
    parameters: dict[str, tuple[str, Any]] = field(default_factory=dict)
    datums: list[Datum] = field(default_factory=list)

    def figure(self, key: str) -> float:
        """Return one figure of the summary.

        Args:
            key: The figure's name.

        Returns:
            Its value, with NaN instead of None.

        Raises:
            KeyError: There is no such figure.
        """
        value = self.summary[key]
        return float("nan") if value is None else value

    def inputs(self) -> dict[str, Any]:
        """Return the parameters and the datums.

        Returns:
            A mapping with `parameters` and `datums`, as in `summary.json`.
        """
        return {
            "parameters": {name: _tidy(value) for name, (_, value) in self.parameters.items()},
            "datums": [datum._replace(elevation=_tidy(datum.elevation))._asdict() for datum in self.datums],
        }

    def add(self, key: str, value: float | None, unit: str = "") -> None:
        """Add one figure to the summary.

        Args:
            key: The figure's name.
            value: Its SI value. None means that the event did not happen.
            unit: Its SI unit.
        """
        self.summary[key] = None if value is None else float(value)
        self.units[key] = unit
