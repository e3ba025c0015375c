"""How long a routing step may be for a structure whose flows are changing."""

import math

from swmmext.structures.live import Live

MEMORY = 120.0  # s over which a fast change is forgotten: a swing stands still at its turning points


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
