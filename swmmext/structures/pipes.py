"""The pipes inside structures, which run full and lose head with the square of the flow."""

import math
from typing import Self

from pydantic import model_validator

from swmmext.declare import Declared, quantity
from swmmext.errors import InputError
from swmmext.units import GRAVITY


class Pipe(Declared):
    """A full circular pipe: head lost = resistance * Q^2."""

    diameter: float = quantity(unit="m", ge=0.01, le=20, description="Inner diameter")
    length: float = quantity(unit="m", ge=0, le=1e5, description="Length")
    friction_factor: float = quantity(0.02, ge=0, le=1, description="Darcy friction factor")
    loss: float = quantity(1.5, ge=0, le=1e4, description="Sum of the local loss coefficients")

    @model_validator(mode="after")
    def _resists(self) -> Self:
        if self.resistance == 0:
            raise InputError(
                "the pipe has no resistance", fix="Give it a loss, or a length and a friction factor."
            )
        return self

    @property
    def bore(self) -> float:
        return math.pi * self.diameter**2 / 4

    @property
    def resistance(self) -> float:
        """S = 8 (lambda L/d + zeta) / (pi^2 g d^4), in s2/m5.

        >>> round(Pipe(diameter=0.15, length=2, loss=4).resistance, 1)
        696.4
        """
        return (self.friction_factor * self.length / self.diameter + self.loss) / (2 * GRAVITY * self.bore**2)


def pipe_flow(head: float, resistance: float, knee: float) -> float:
    """sign(head) sqrt(|head|/resistance), made linear below a head of `knee`.

    The root is infinitely steep at zero, where it would make levels chatter from step to step.
    """
    size = abs(head)
    return head / math.sqrt(resistance * (size if size > knee else knee))


def smallest_knee(resistance: float, step: float, *areas: float) -> float:
    """The head below which one step's flow would carry the levels of tanks of these areas past each other."""
    return (step * sum(1 / area for area in areas)) ** 2 / resistance


def root_rating(resistance: float, knee: float, highest: float) -> list[tuple[float, float]]:
    """`pipe_flow` as a table, within 0.03% between its points."""
    heads = [0.0, *rising(knee, highest)]
    return [(head, pipe_flow(head, resistance, knee)) for head in heads]


def rising(lowest: float, highest: float) -> list[float]:
    """Values from `lowest` to past `highest`, each a tenth above the one before."""
    return [lowest * 1.1**power for power in range(2 + max(int(math.log(highest / lowest, 1.1)), 0))]
