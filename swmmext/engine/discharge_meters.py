"""The arrays in which the step loop adds up loads and spills, and what they hold after a run."""

from datetime import datetime, timedelta
from typing import Any

import numpy as np

from swmmext.arrays import Array
from swmmext.engine import slots
from swmmext.engine.discharges import FIRST_BLOCK, Discharge, Piece, Spills
from swmmext.engine.outcome import Columns
from swmmext.study.plan import Plan

_PIECES_HELD = 256


def _places(plan: Plan) -> list[tuple[str, str, int]]:
    nodes, links = plan.network.nodes, plan.network.links
    return [("outfall", nodes[node].name, node) for node in np.flatnonzero(plan.network.outlets).tolist()] + [
        ("link", link.name, link.index)
        for link in links
        if link.kind == "weir" or ("link", link.name) in plan.spill_places
    ]


def dry_discharges(plan: Plan) -> list[Discharge]:
    """What a run with no flow would give. It tells the names of the results before any run."""
    loads = dict.fromkeys(plan.network.pollutants, 0.0)
    spills = Spills([], 0, datetime.min, 0, [*loads])
    return [
        Discharge(kind, name, 0, 0, 0, loads, spills if (kind, name) in plan.spill_places else None)
        for kind, name, _ in _places(plan)
    ]


class DischargeMeters:
    """For every outfall and weir, and each link whose spills are counted. `metered` are the loop's nodes."""

    def __init__(self, plan: Plan, loop: Any, metered: list[int], start: datetime, duration: float) -> None:
        network, self._loop, self._start, self._duration = plan.network, loop, start, duration
        self._settings, self._counted = plan.study.spills, plan.spill_places
        self._flow, self._pollutants = network.inp.units.flow, network.pollutants
        # Each place's kind, name and index, and its number in the loop.
        rows = {node: row for row, node in enumerate(metered)}
        self._places = [
            (kind, name, index, index if kind == "link" else -1 - rows[index])
            for kind, name, index in _places(plan)
        ]
        self._width = slots.LOADS + len(self._pollutants)
        self._rows = np.zeros((len(self._places), slots.PIECE + self._width + len(self._pollutants)))
        self._rows[:, slots.PLACE] = [number for *_, number in self._places]
        self._rows[:, slots.PIECE + slots.OWNER] = np.arange(len(self._places))
        self._rows[:, slots.THRESHOLD] = np.inf
        if self._settings:
            counted = np.array([place[:2] in self._counted for place in self._places], dtype=bool)
            self._rows[counted, slots.THRESHOLD] = self._settings.threshold / self._flow
            loop["gap"] = min(self._settings.gap, FIRST_BLOCK)
        self._pieces = np.zeros((len(self._places) + _PIECES_HELD, self._width))
        self._taken: list[Array] = []
        years = range(start.year + 1, (start + timedelta(seconds=duration)).year + 1)
        new_years = [(datetime(year, 1, 1) - start).total_seconds() for year in years]
        self.arrays = self._rows, self._pieces, np.array([0.0, *new_years, np.inf])

    def take_pieces(self) -> None:
        self._taken.append(self._pieces[: self._loop["pieces"]].copy())
        self._loop["pieces"] = 0

    def discharges(self, nodes: Columns, links: Columns) -> list[Discharge]:
        self.take_pieces()
        unfinished = self._rows[:, slots.PIECE : slots.PIECE + self._width]
        pieces = np.concatenate([*self._taken, unfinished[unfinished[:, slots.SECONDS] > 0]])
        found = []
        for owner, ((kind, name, index, _), row) in enumerate(zip(self._places, self._rows, strict=True)):
            back = float((links if kind == "link" else nodes)["backflow_volume"][index])
            out = float(links["volume"][index] + back if kind == "link" else nodes["inflow_volume"][index])
            spills = None
            if self._settings and (kind, name) in self._counted:
                own = [self._piece(piece) for piece in pieces[pieces[:, slots.OWNER] == owner]]
                spills = Spills(own, self._settings.gap, self._start, self._duration, [*self._pollutants])
            loads = self._loads(row[slots.PIECE + self._width :])
            found.append(Discharge(kind, name, out, back, float(row[slots.PEAK]) * self._flow, loads, spills))
        return found

    def _piece(self, row: Array) -> Piece:
        start, end, seconds, volume, peak = row[slots.START : slots.LOADS].tolist()
        return Piece(
            start, end, seconds, volume * self._flow, peak * self._flow, self._loads(row[slots.LOADS :])
        )

    def _loads(self, sums: Array) -> dict[str, float]:
        amounts = zip(self._pollutants.items(), sums.tolist(), strict=True)
        return {name: total * self._flow * amount for (name, (_, amount)), total in amounts}
