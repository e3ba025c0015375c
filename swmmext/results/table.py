"""A table of nodes or links. It holds SI values, and shows them in the model's units."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from swmmext.files import write_csv
from swmmext.text import printable
from swmmext.units import ModelUnits

if TYPE_CHECKING:
    import pandas as pd

Rows = NDArray[np.intp]


class ResultTable:
    """Named columns with a row for each object. `table[key]` is in SI."""

    def __init__(self, kind: str, names: list[str], units: ModelUnits) -> None:
        self.kind, self.names, self.units = kind, names, units
        self.si_units: dict[str, str] = {}
        self._columns: dict[str, NDArray[Any]] = {}

    def __getitem__(self, key: str) -> NDArray[Any]:
        return self._columns[key]

    def add(self, key: str, values: ArrayLike, unit: str = "") -> None:
        self._columns[key] = np.asarray(values)
        self.si_units[key] = unit

    def shown(self, key: str) -> NDArray[Any]:
        """A column in the model's units."""
        factor = self.units.shown(self.si_units[key])[1]
        return self[key] if factor == 1 else self[key] / factor

    def unit(self, key: str) -> str:
        return self.units.shown(self.si_units[key])[0]

    def names_of(self, rows: Rows) -> list[str]:
        return [self.names[row] for row in rows.tolist()]

    def frame(self) -> pd.DataFrame:
        import pandas as pd

        index = pd.Index([printable(name) for name in self.names], name=self.kind)
        frame = pd.DataFrame({key: self.shown(key) for key in self._columns}, index=index)
        frame.attrs["units"] = {key: self.unit(key) for key in self._columns if self.unit(key)}
        return frame

    def write_csv(self, path: Path) -> None:
        header = [f"{key} ({self.unit(key)})" if self.unit(key) else key for key in self._columns]
        columns = [_csv_values(self.shown(key)) for key in self._columns]
        write_csv(path, [self.kind, *header], zip(self.names, *columns, strict=True))


def _csv_values(values: NDArray[Any]) -> list[Any]:
    if values.dtype.kind == "M":
        return [text.replace("NaT", "").replace("T", " ") for text in np.datetime_as_string(values).tolist()]
    if values.dtype.kind == "f":
        # Seven figures are all that SWMM's output holds; more would show rounding errors.
        return [float(f"{value:.7g}") for value in values.tolist()]
    return values.tolist()


def gather(values: NDArray[Any], rows: Rows) -> NDArray[Any]:
    """Return `values[rows]`, with an empty value (NaN, NaT or "") where a row is -1."""
    values = values.astype(float) if values.dtype.kind in "biu" else values
    empty = {"f": np.nan, "M": np.datetime64("NaT", "s")}.get(values.dtype.kind, "")
    return np.append(values, np.array([empty], dtype=values.dtype))[rows]
