"""How long a routing step may be for a structure whose flows are changing."""

import math

from swmmext.structures.live import Live
from swmmext.structures.record import SHORT_STEP, Record

MEMORY = 120.0  # s over which a fast change is forgotten: a swing stands still at its turning points
LARGEST_MISS = 0.08  # of a peak: what a long step may hide without a warning
LEAST_JUMP = 1e-3  # m3/s


class Pace:
    """Keeps the change of a structure's flows in one step below a share of their size.

    A run starts at the `shortest` step, since its first inflow is not known before the first step.
    """

    def __init__(self, live: Live, shortest: float, share: float) -> None:
        self._limit, self._shortest, self._share = live.step_limiter(), shortest, share
        self._rate, self._usual = 0.0, 0.0

    def next_step(self, change: float, size: float, length: float, urgent: float = math.inf) -> float:
        """From the change in the last step of `length` s: how long the coming step may turn out.

        `urgent` is a step that must not be passed, even if it is below the shortest.
        """
        if not self._usual:
            self._usual = self._limit(self._shortest)
            return self._usual
        rate, faded = change / length, self._rate * MEMORY / (MEMORY + length)
        self._rate = rate = rate if rate > faded else faded
        wanted = self._share * size / rate if rate else math.inf
        granted = self._limit(min(wanted if wanted > self._shortest else self._shortest, urgent))
        # SWMM's variable step may be far below the limit, and a rule step cuts single steps short.
        self._usual = usual = length if length > 0.8 * self._usual else 0.8 * self._usual
        return granted if granted < 2 * usual else 2 * usual


def missed_jump(record: Record, notable_volume: float) -> list[str]:
    """Warn if the inflow changed much within a long step, before `Pace` could shorten it.

    The water that such a step misplaces is measured against the `notable_volume` that moves a peak in full.
    """
    change, length, time = record.largest_jump("inflow")
    if change < LEAST_JUMP or 0.5 * change * length <= LARGEST_MISS * notable_volume:
        return []
    return [
        (
            f"Its inflow changes by {record.shown(change, 'm3/s')} within one routing step of "
            f"{length:.3g} s, at {time:.0f} s. Its peaks, and the volume of a short pulse, can then be "
            f"far off. To resolve such a change, set ROUTING_STEP to {SHORT_STEP:g} s."
        )
    ]
