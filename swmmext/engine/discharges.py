"""What left through an outfall or passed a link, and its spills. SI; loads are in kg, or are counts."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import groupby
from typing import Any, NamedTuple

from swmmext.units import DAY, HOUR

FIRST_BLOCK = 12 * HOUR


class Piece(NamedTuple):
    """A spill or a part of one. `seconds` leaves out its dry moments. Times count from the run's start."""

    start: float
    end: float
    seconds: float
    volume: float
    peak_flow: float
    loads: dict[str, float]


@dataclass(frozen=True)
class Spills:
    """`pieces` are in order. None of them holds a New Year, or a dry time longer than `gap` or 12 hours."""

    pieces: list[Piece]
    gap: float
    start: datetime
    duration: float
    pollutants: list[str]

    def events(self) -> list[Piece]:
        """Each spill. One ends when the place stays dry for longer than the gap."""
        groups: list[list[Piece]] = []
        for piece in self.pieces:
            if not groups or piece.start - groups[-1][-1].end > self.gap:
                groups.append([])
            groups[-1].append(piece)
        return [self._joined(group) for group in groups]

    def counted_blocks(self) -> list[float]:
        """By the 12/24 method: the time of the first discharge in each block that counts."""
        times: list[float] = []
        block_end = -math.inf
        for piece in self.pieces:
            if piece.start >= block_end + DAY:  # a dry block has ended the sequence
                times.append(piece.start)
                block_end = piece.start + FIRST_BLOCK
            while piece.end > block_end:
                times.append(max(piece.start, block_end))
                block_end += DAY
        return times

    def moment(self, seconds: float) -> datetime:
        return self.start + timedelta(seconds=round(seconds))

    def totals(self) -> dict[str, Any]:
        return self._totals(self.pieces, len(self.events()), len(self.counted_blocks()))

    def by_year(self) -> dict[int, dict[str, Any]]:
        """Each year of the run. A spill counts where it starts; its hours and amounts are divided."""

        def year(seconds: float) -> int:
            return (self.start + timedelta(seconds=seconds)).year

        starts = [year(event.start) for event in self.events()]
        blocks = [year(time) for time in self.counted_blocks()]
        pieces = {key: list(group) for key, group in groupby(self.pieces, lambda piece: year(piece.start))}
        return {
            each: self._totals(pieces.get(each, []), starts.count(each), blocks.count(each))
            for each in range(self.start.year, year(max(self.duration - 1, 0)) + 1)
        }

    def _totals(self, pieces: Sequence[Piece], count: int, blocks: int) -> dict[str, Any]:
        hours, volume = sum(each.seconds for each in pieces) / HOUR, math.fsum(each.volume for each in pieces)
        return {
            "count": count,
            "count_12_24": blocks,
            "hours": hours,
            "volume": volume,
            "loads": self._sum(pieces),
        }

    def _joined(self, pieces: Sequence[Piece]) -> Piece:
        _, _, seconds, volumes, peaks, _ = zip(*pieces, strict=True)
        return Piece(
            pieces[0].start, pieces[-1].end, sum(seconds), sum(volumes), max(peaks), self._sum(pieces)
        )

    def _sum(self, pieces: Iterable[Piece]) -> dict[str, float]:
        loads = [piece.loads for piece in pieces]
        return {name: math.fsum(each[name] for each in loads) for name in self.pollutants}


@dataclass(frozen=True)
class Discharge:
    """`volume`, `peak_flow` and `loads` are of what went out of an outfall, or forwards in a link."""

    kind: str  # outfall or link
    name: str
    volume: float
    backflow_volume: float
    peak_flow: float
    loads: dict[str, float]
    spills: Spills | None  # None where they are not counted

    def totals(self) -> dict[str, Any]:
        return {key: getattr(self, key) for key in ("volume", "backflow_volume", "peak_flow", "loads")}
