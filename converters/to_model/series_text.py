"""A time series as SWMM reads it: lines of the model, or a side file if it is long.

Rows that are typed in the description, or in its one table of all series, always stay in the model. Dry
intervals of measured rain are not written.
"""

import re
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, time, timedelta
from pathlib import Path

import numpy as np

from swmmext.arrays import Array
from swmmext.inp.options import clock_text, swmm_date
from swmmext.units import DAY, HOUR

LONGEST_IN_MODEL = 10_000  # points
_BLOCK = 100_000


@dataclass(frozen=True)
class SeriesText:
    name: str
    times: Array  # seconds after `start`
    values: Array  # in the model's units
    start: datetime
    dated: bool

    def lines(self) -> Iterator[list[str]]:
        """The points as `date time value`, in blocks. Each distinct date, time and value is spelt once."""
        midnight = datetime.combine(self.start.date(), time())
        dated = self.dated or self.times[0] < 0  # SWMM has no negative time
        for first in range(0, len(self.times), _BLOCK):
            seconds, values = self.times[first : first + _BLOCK], self.values[first : first + _BLOCK]
            columns = []
            if dated:
                days, seconds = np.divmod(np.round(seconds + (self.start - midnight).seconds, 6), DAY)
                columns.append((days, lambda day: swmm_date(midnight + timedelta(days=day))))
            columns += [(seconds, _time), (values, lambda value: repr(value + 0.0).removesuffix(".0"))]
            texts = []
            for numbers, spell in columns:
                distinct, which = np.unique(numbers, return_inverse=True)
                texts.append(np.array([*map(spell, distinct.tolist())], dtype=object)[which].tolist())
            yield [*map(" ".join, zip(*texts, strict=True))]

    def write(self, path: Path) -> None:
        with path.open("w", encoding="ascii", newline="\n") as stream:
            for block in self.lines():
                stream.write("\n".join(block) + "\n")


def _time(seconds: float) -> str:
    return clock_text(seconds) if abs(seconds - round(seconds)) < 1e-6 else f"{seconds / HOUR:.15g}"


def side_file_name(model: Path, series: str) -> str:
    """A name in plain ASCII, which SWMM can open on any system, and which no other series of the folder has.

    >>> side_file_name(Path("town.inp"), "gauge_1"), side_file_name(Path("town.inp"), "a/b")
    ('town-gauge_1.dat', 'town-a_b-aa0e66b7.dat')
    """
    name = f"{model.stem}-{series}"
    plain = re.sub(r"[^A-Za-z0-9_.-]+", "_", name)[:80]
    return f"{plain}.dat" if plain == name else f"{plain}-{zlib.crc32(name.encode(errors='replace')):08x}.dat"
