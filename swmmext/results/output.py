"""A SWMM binary output file as arrays and pandas tables, read a block at a time."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from io import BufferedReader
from pathlib import Path
from typing import TYPE_CHECKING, Literal

import numpy as np
from numpy.typing import NDArray

from swmmext.arrays import Array
from swmmext.errors import InputError, suggest
from swmmext.inp.names import NameIndex
from swmmext.results.out_format import OutFormatError, read_format
from swmmext.results.series import SERIES, series_unit
from swmmext.text import decode

if TYPE_CHECKING:
    import pandas as pd

Kind = Literal["node", "link", "subcatchment", "system"]
ObjectNames = str | Sequence[str] | None
Indices = Sequence[int] | NDArray[np.intp]

BLOCK_BYTES = 4 << 20
# A seek costs about as much as reading this many bytes that are not wanted.
_SEEK_BYTES = 16 << 10


class Output:
    """The series in any SWMM 5 output file, in the model's own units.

    The file is read a few megabytes at a time, and only the series asked for are held in memory. No file
    stays open between calls.

    Args:
        path: The .out file.
        node_names: Names that replace those in the file, which states no encoding. Give every node, in
            order.
        link_names: The same for the links.

    Raises:
        InputError: The file cannot be read or is not complete, or the number of names is wrong.
    """

    def __init__(
        self,
        path: str | os.PathLike[str],
        node_names: Sequence[str] | None = None,
        link_names: Sequence[str] | None = None,
    ) -> None:
        self.path = Path(path).absolute()
        self._owner: object = None  # a temporary folder lasts while something refers to this
        self._stamp: tuple[int, int] | None = None
        with self._open() as file:
            try:
                self._layout = read_format(file)
            except OutFormatError as error:
                raise InputError(
                    f"this is not a complete SWMM output file: {error}",
                    place=str(self.path),
                    fix="Give the .out file of a finished run.",
                ) from None
        self._names: dict[str, NameIndex] = {}
        for kind, given in (("node", node_names), ("link", link_names)):
            if given is not None:
                self._rename(kind, given)

    def __repr__(self) -> str:
        return f"Output({str(self.path)!r})"

    @property
    def flow_units(self) -> str:
        """CFS, GPM, MGD, CMS, LPS or MLD."""
        return self._layout.flow_units

    @property
    def periods(self) -> int:
        """The number of report times."""
        return self._layout.periods

    @property
    def report_step(self) -> int:
        """Seconds between report times."""
        return self._layout.step

    @property
    def times(self) -> NDArray[np.datetime64]:
        """The report times."""
        return self.time_of(np.arange(self.periods))

    def time_of(self, periods: Indices) -> NDArray[np.datetime64]:
        """Return the times of some report periods.

        Args:
            periods: The periods, counted from 0.

        Returns:
            A time for each period.
        """
        seconds = np.asarray(periods, dtype=np.int64) * self.report_step
        return self._layout.first_time + seconds.astype("timedelta64[s]")

    def names(self, kind: Kind) -> list[str]:
        """List the objects of one kind.

        Args:
            kind: "node", "link", "subcatchment" or "system".

        Returns:
            Their names, in the order of the file.
        """
        return list(self._index(kind).names)

    def variables(self, kind: Kind) -> list[str]:
        """List the variables of one kind of object.

        Args:
            kind: "node", "link", "subcatchment" or "system".

        Returns:
            SWMM's own variables, and then the model's pollutants.
        """
        return list(self._units(kind))

    def unit(self, kind: Kind, variable: str) -> str:
        """Return the unit of a variable.

        Args:
            kind: "node", "link", "subcatchment" or "system".
            variable: One of `variables(kind)`.

        Returns:
            A unit such as "ft" or "L/s".

        Raises:
            InputError: The kind or the variable is unknown.
        """
        return list(self._units(kind).values())[self._variable(kind, variable)]

    def nodes(self, variable: str, names: ObjectNames = None) -> pd.DataFrame:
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
        return self._frame("node", variable, names)

    def links(self, variable: str, names: ObjectNames = None) -> pd.DataFrame:
        """Return a series of links.

        Args:
            variable: "flow", "depth", "velocity", "volume", "capacity", or a pollutant's name.
            names: One name, a list of names, or None for every link. Letter case is ignored.

        Returns:
            A column for each link, by report time. The unit is in `.attrs["unit"]`.

        Raises:
            InputError: The variable or a name is unknown, or another run has replaced the file.
        """
        return self._frame("link", variable, names)

    def subcatchments(self, variable: str, names: ObjectNames = None) -> pd.DataFrame:
        """Return a series of subcatchments.

        Args:
            variable: One of `variables("subcatchment")`, such as "runoff".
            names: One name, a list of names, or None for every subcatchment. Letter case is ignored.

        Returns:
            A column for each subcatchment, by report time. The unit is in `.attrs["unit"]`.

        Raises:
            InputError: The variable or a name is unknown, or another run has replaced the file.
        """
        return self._frame("subcatchment", variable, names)

    def system(self, variable: str) -> pd.Series[float]:
        """Return one total for the whole model.

        Args:
            variable: One of `variables("system")`, such as "outflow".

        Returns:
            The series by report time. The unit is in `.attrs["unit"]`.

        Raises:
            InputError: The variable is unknown.
        """
        return self._frame("system", variable, None)["system"].rename(variable)

    def array(self, kind: Kind, variable: str, names: ObjectNames = None) -> Array:
        """Return series without pandas.

        Args:
            kind: "node", "link", "subcatchment" or "system".
            variable: One of `variables(kind)`.
            names: One name, a list of names, or None for every object. Letter case is ignored.

        Returns:
            An array of [report time, object]. One name gives one column.

        Raises:
            InputError: The variable or a name is unknown, or another run has replaced the file.
        """
        positions = self._index(kind).positions(names)
        values = np.empty((self.periods, len(positions)))
        row = 0
        for block in self.blocks(kind, variable, positions):
            values[row : row + len(block)] = block
            row += len(block)
        return values

    def blocks(
        self,
        kind: Kind,
        variable: str,
        positions: Indices,
        periods: range | None = None,
        rows: int | None = None,
    ) -> Iterator[NDArray[np.float32]]:
        """Read series in pieces, for statistics in constant memory.

        Args:
            kind: "node", "link", "subcatchment" or "system".
            variable: One of `variables(kind)`.
            positions: The objects, by their position in `names(kind)`, from 0.
            periods: The report periods to read. By default, all.
            rows: The number of report times in each piece. By default, `block_rows`.

        Yields:
            Consecutive arrays of [report time, object].

        Raises:
            InputError: The kind or the variable is unknown.
            ValueError: `periods` is not within the file.
        """
        offset = self._variable(kind, variable)
        group = self._layout.groups[kind]
        objects = np.arange(len(group.names))[np.asarray(positions, dtype=np.intp)]
        words = group.first_word + objects * group.variables + offset
        periods = range(self.periods) if periods is None else periods
        if periods and (periods.step < 1 or periods.start < 0 or periods[-1] >= self.periods):
            raise ValueError(f"{periods} is not a range within the file's {self.periods} periods")
        rows = rows or self.block_rows
        for start in range(0, len(periods), rows):
            yield self._read(periods[start : start + rows], words)

    @property
    def block_rows(self) -> int:
        """The number of report times in one of `blocks`, by default."""
        return max(1, BLOCK_BYTES // (4 * self._layout.period_words))

    def geometry(self, kind: Literal["node", "link"]) -> dict[str, Array]:
        """Return the sizes as the engine used them, after its own adjustments.

        Args:
            kind: "node" or "link".

        Returns:
            Arrays in ft or m. Nodes have `invert` and `full_depth`. Links have `inlet_offset`,
            `outlet_offset`, `full_depth` and `length`.
        """
        if kind == "node":
            keys, table = ["invert", "full_depth"], self._layout.node_properties
        else:
            keys = ["inlet_offset", "outlet_offset", "full_depth", "length"]
            table = self._layout.link_properties
        return dict(zip(keys, table.T.copy(), strict=True))

    def types(self, kind: Literal["node", "link"]) -> list[str]:
        """Return the type of each object.

        Args:
            kind: "node" or "link".

        Returns:
            Types such as "junction" or "weir", in the order of `names(kind)`.
        """
        return list(self._layout.types[kind])

    def _read(self, periods: range, words: NDArray[np.intp]) -> NDArray[np.float32]:
        if not len(words):
            return np.empty((len(periods), 0), np.float32)
        width = self._layout.period_words
        start = self._layout.results_start + 4 * width * periods.start
        low, high = int(words.min()), int(words.max()) + 1
        with self._open() as file:
            if periods.step == 1 and 4 * (width - (high - low)) < _SEEK_BYTES:
                low, table = 0, np.empty((len(periods), width), "<f4")
                file.seek(start)
                file.readinto(table.data)
            else:
                table = np.empty((len(periods), high - low), "<f4")
                for row, values in enumerate(table):
                    file.seek(start + 4 * (row * periods.step * width + low))
                    file.readinto(values.data)
        return table.take(words - low, axis=1)

    @contextmanager
    def _open(self) -> Iterator[BufferedReader]:
        try:
            with self.path.open("rb") as file:
                stamp = file_stamp(os.fstat(file.fileno()))
                if self._stamp not in (None, stamp):
                    raise replaced_error(self.path)
                self._stamp = stamp
                yield file
        except OSError as error:
            raise InputError(
                f"cannot read the results: {error.strerror}",
                place=str(self.path),
                fix="Check the path. Results are read only when you ask for them, so do not move or delete "
                "their files.",
            ) from None

    def _rename(self, kind: str, names: Sequence[str]) -> None:
        count = len(self._layout.groups[kind].names)
        if len(names) != count:
            raise InputError(
                f"the file holds {count} {kind}s, but {len(names)} names were given",
                place=str(self.path),
                fix=f"Name every {kind} of the file, in its order.",
            )
        self._names[kind] = NameIndex(kind, names, str(self.path))

    def _index(self, kind: Kind) -> NameIndex:
        if kind not in self._names:
            self._units(kind)
            names = _decode_names(self._layout.groups[kind].names, str(self.path))
            self._names[kind] = NameIndex(kind, names, str(self.path))
        return self._names[kind]

    @cached_property
    def _pollutants(self) -> dict[str, str]:
        names = _decode_names(self._layout.pollutants, str(self.path))
        return dict(zip(names, self._layout.concentration_units, strict=True))

    def _units(self, kind: Kind) -> dict[str, str]:
        if kind not in SERIES:
            raise InputError(f"there is no kind of object called {kind!r}", fix=f"Use {', '.join(SERIES)}.")
        units = {name: series_unit(of, self.flow_units) for name, of in SERIES[kind].items()}
        if kind != "system":
            for name, unit in self._pollutants.items():
                units[f"pollutant {name}" if name in units else name] = unit
        return dict(list(units.items())[: self._layout.groups[kind].variables])

    def _variable(self, kind: Kind, variable: str) -> int:
        known = self.variables(kind)
        if variable in known:
            return known.index(variable)
        folded = [name.casefold() for name in known]
        if variable.casefold() in folded:
            return folded.index(variable.casefold())
        raise InputError(f"a {kind} has no variable {variable!r}", fix=suggest(variable, known))

    def _frame(self, kind: Kind, variable: str, names: ObjectNames) -> pd.DataFrame:
        import pandas as pd

        index = self._index(kind)
        frame = pd.DataFrame(
            self.array(kind, variable, names),
            index=pd.DatetimeIndex(self.times, name="time"),
            columns=pd.Index([index.names[k] for k in index.positions(names)], name=kind),
            copy=False,
        )
        frame.attrs["unit"] = self.unit(kind, variable)
        return frame


def _decode_names(names: Sequence[bytes], place: str) -> list[str]:
    """The names are decoded together, for a better guess of their encoding."""
    return decode(b"\n".join(names), place).text.split("\n") if names else []


def file_stamp(status: os.stat_result) -> tuple[int, int]:
    """What tells a file from a later one of the same name."""
    return status.st_size, status.st_mtime_ns


def replaced_error(path: Path) -> InputError:
    """Reading on would mix two runs' numbers."""
    return InputError(
        "the file has been replaced since this result was made",
        place=str(path),
        fix="Give each run its own output folder, or read a result before running again.",
    )
