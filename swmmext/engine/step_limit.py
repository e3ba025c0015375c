"""Shortening the open project's routing step for a while, and giving it back."""

import ctypes
import math

from swmmext.engine import library, records
from swmmext.structures.attachment import ROUND_STEPS, StepLimits

_ROUTING_STEP = 3  # the code of swmm_getValue and swmm_setValue
_PATIENCE = 30  # steps to wait for a round time at which to lengthen the step


class StepLimit:
    """The longest routing step: the model's `own`, or a round one below it. `changes` lists each change."""

    def __init__(self, own: float, least: float, variable: bool) -> None:
        self.own = self.step = own
        self.changes: StepLimits = []
        self._steps = [own, *(step for step in ROUND_STEPS if step < own)]
        self._at, self._waited, self._least, self._variable = 0, 0, min(least, own), variable
        try:
            self._places: list[ctypes.c_double] | None = records.routing_steps(own, self._least)
        except records.Unreachable:
            self._places = None

    def follow(self, wanted: float, time: float) -> float:
        """Shorten the step at once to at most `wanted`, or lengthen it by one round value."""
        steps, at = self._steps, self._at
        if wanted < steps[at]:
            at = next((index for index, step in enumerate(steps) if step <= wanted), len(steps) - 1)
        elif at and wanted >= 1.2 * steps[at - 1]:  # the margin keeps it from switching at every step
            # A fixed step returns to the times of the user's own run.
            self._waited += 1
            round_time = abs(math.remainder(time, steps[at - 1])) < 5e-4
            at -= self._variable or round_time or self._waited > _PATIENCE
        if at != self._at:
            self._at, self._waited = at, 0
            self.set(steps[at], time)
        return self.step

    def set(self, step: float, time: float) -> None:
        self.step = step
        self.changes.append((time, step))
        if self._places:
            self._places[0].value, self._places[1].value = step, min(step, self._least)
        else:
            # The public call ends a variable step for good. Its least value is safe in every pipe.
            library.set_value(_ROUTING_STEP, min(step, self._least) if self._variable else step)


def shortened(changes: StepLimits, own: float, duration: float) -> list[str]:
    """A notice of how far the step was shortened, and for how long."""
    if not changes:
        return []
    ends = [time for time, _ in changes[1:]] + [duration]
    seconds = sum(end - time for (time, step), end in zip(changes, ends, strict=True) if step < own)
    share = f"{seconds / duration:.0%}" if seconds >= 0.01 * duration else "under 1%"
    return [
        f"The structures shorten the routing step of {own:g} s for {share} of the run, to "
        f"{min(step for _, step in changes):g} s at the shortest. That alone can move the peaks in "
        "surcharged manholes: `compare` shows by how much."
    ]
