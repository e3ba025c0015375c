"""Conduits that can share a table, and their law as an equivalent Manning n."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from swmmext.arrays import Array
from swmmext.engine.slots import GREATEST_SPEED, LEAST_FILL, LEAST_SPEED
from swmmext.errors import SimulationError, SwmmextError, some
from swmmext.friction import Law, Wetted
from swmmext.friction.sections import Section
from swmmext.inp.network import Conduit


def swmm_radius(wetted: Wetted) -> Array:
    """The hydraulic radius that SWMM's friction term uses, and so the one that an equivalent n needs.

    SWMM takes a deposit's width at the fill 2s/(d + s) instead of s/d: up to 7% more friction.
    """
    if wetted.shape != "FILLED_CIRCULAR":
        return wetted.radius
    fill = wetted.deposit / wetted.height
    taken = 2 * fill / (1 + fill)
    extra_width = 2 * wetted.height * (np.sqrt(taken * (1 - taken)) - np.sqrt(fill * (1 - fill)))
    return wetted.area / (wetted.area / wetted.radius + extra_width)


@dataclass(frozen=True)
class ConduitGroup:
    """Conduits with one section and one law, but for one `parameter` that has its own `values`."""

    section: Section
    law: Law
    members: NDArray[np.intp]  # positions among the conduits with a law
    names: list[str]
    parameter: str | None
    values: Array

    @property
    def height(self) -> float:
        """Of the opening, as the engine has it: from the deposit's surface."""
        return float(self.section.height - self.section.deposit)

    def wetted(self, depth: Array) -> Wetted:
        return self.section.wetted(
            self.section.deposit + np.clip(depth, LEAST_FILL * self.height, self.height)
        )

    def law_for(self, values: Array) -> Law:
        return self.law.model_copy(update={self.parameter: values}) if self.parameter else self.law

    def n(self, wetted: Wetted, speed: Array, values: Array) -> Array:
        """The arguments broadcast. A law that fails stops here, so its value never reaches the engine."""
        law, speed = self.law_for(values), np.clip(speed, LEAST_SPEED, GREATEST_SPEED)
        shape = np.broadcast_shapes(wetted.radius.shape, speed.shape, values.shape)
        if law.fixed_n is not None:
            return np.broadcast_to(law.fixed_n, shape)
        try:
            with np.errstate(all="ignore"):
                slope = np.broadcast_to(np.asarray(law.friction_slope(wetted, speed), dtype=float), shape)
        except Exception as error:
            said = str(error) if isinstance(error, SwmmextError) else f"{type(error).__name__}: {error}"
            raise self._failure(f"raised {said}") from error
        if not (slope.min() > 0 and slope.max() < np.inf):
            at = np.unravel_index(np.argmin((slope > 0) & (slope < np.inf)), shape)
            depth, velocity = (np.broadcast_to(array, shape)[at] for array in (wetted.depth, speed))
            raise self._failure(
                f"gave the slope {slope[at]:g} at a depth of {depth:.3g} m and {velocity:.3g} m/s"
            )
        n: Array = np.sqrt(slope) * (swmm_radius(wetted) ** (2 / 3) / speed)
        return n

    def _failure(self, what: str) -> SimulationError:
        return SimulationError(
            f"the law {self.law.label} {what}",
            f"conduit {some(self.names, 3)}",
            f"It must give a positive slope from {LEAST_FILL:.0%} fill to full, "
            f"and from {LEAST_SPEED} to {GREATEST_SPEED:.0f} m/s.",
        )


def group_conduits(
    conduits: Sequence[Conduit], laws: Sequence[Law], sections: Sequence[Section]
) -> list[ConduitGroup]:
    groups: dict[tuple[int, type, object], list[int]] = {}
    for position, (law, section) in enumerate(zip(laws, sections, strict=True)):
        groups.setdefault((id(section), type(law), _all_but_numbers(law)), []).append(position)
    found = []
    for group in groups.values():
        numbers = [key for key, value in vars(laws[group[0]]).items() if isinstance(value, float)]
        distinct = {key: len({getattr(laws[position], key) for position in group}) for key in numbers}
        varied = max((key for key in numbers if distinct[key] > 1), key=distinct.__getitem__, default=None)
        alike: dict[tuple[float, ...], list[int]] = {}
        for position in group:
            rest = tuple(getattr(laws[position], key) for key in numbers if key != varied)
            alike.setdefault(rest, []).append(position)
        for members in alike.values():
            values = np.array([getattr(laws[position], varied) if varied else 1.0 for position in members])
            names, first = [conduits[position].name for position in members], members[0]
            found.append(ConduitGroup(sections[first], laws[first], np.array(members), names, varied, values))
    return found


def is_built_in(law: Law) -> bool:
    return type(law).__module__.startswith("swmmext.friction.")


def _all_but_numbers(law: Law) -> object:
    if not is_built_in(law):
        # Only the built-in laws promise to take an array for a parameter.
        try:
            hash(law)
        except TypeError:
            return id(law)
        return law
    return tuple(
        float if isinstance(value, float) else id(value) if callable(value) else value
        for value in vars(law).values()
    )
