"""Sewers with a deposit on the invert, after Mkrtchyan and Serpokrylov."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, model_validator

from swmmext.arrays import Array
from swmmext.declare import quantity
from swmmext.friction import arrays, papers
from swmmext.friction.arrays import Numbers, unwrap
from swmmext.friction.base import Limit
from swmmext.friction.chezy import (
    PAVLOVSKY_N,
    PAVLOVSKY_RADII,
    ROUGH,
    SEWER_N,
    Quadratic,
    WithN,
    outside_pavlovsky_n,
    pavlovsky_coefficient,
)
from swmmext.friction.registry import LAWS
from swmmext.friction.sections import CIRCULAR, FILLED_CIRCULAR, Wetted, wall_and_bed

DEPOSIT_N = 0.020
SHORTCUT_N = 0.017


@LAWS.register
class Silted(WithN, Quadratic):
    """A circular pipe with a flat deposit, which roughens the bed and takes flow area.

    The composite n is sqrt((n_wall^2 l_wall + n_deposit^2 l_deposit) / (l_wall + l_deposit)), where l is
    the wetted length. The paper's n of 0.014 holds for a slimed wall of any material.
    """

    name = "silted"
    source = f"{papers.SILTED}, (3) to (6)"
    formula = (
        "Pavlovsky's C with n² averaged over the wetted wall and bed; "
        "shortcut: C = 58.82 R^(0.195 - 0.0225 √R)"
    )
    limits = (
        ROUGH,
        *PAVLOVSKY_RADII,
        Limit(PAVLOVSKY_N, lambda law, wetted, _: outside_pavlovsky_n(law._composite(wetted))),
        Limit("the pipe has no deposit", lambda _, wetted, __: wetted.deposit == 0),
    )

    n: float | None = quantity(
        SEWER_N, description="Manning's n of the slimed wall; null takes the conduit's own", ge=0.001, le=1
    )
    n_deposit: float = quantity(DEPOSIT_N, description="Manning's n of the deposit", ge=0.001, le=1)
    deposit: float | None = quantity(
        None, unit="m", description="depth of the deposit; the default is the model's own", ge=0, le=5
    )
    deposit_ratio: float | None = quantity(
        None, description="depth of the deposit divided by the diameter, instead of deposit", ge=0, le=0.9
    )
    shortcut: bool = Field(default=False, description="use n = 0.017 at every depth")

    @model_validator(mode="after")
    def _nothing_given_twice(self) -> Self:
        if self.deposit is not None and self.deposit_ratio is not None:
            raise ValueError("deposit and deposit_ratio both set the deposit: give only one")
        if self.shortcut and (self.n, self.n_deposit) != (SEWER_N, DEPOSIT_N):
            raise ValueError("the shortcut fixes n at 0.017: remove either shortcut, or n and n_deposit")
        return self

    def refuses(self, shape: str) -> str | None:
        if shape in (CIRCULAR, FILLED_CIRCULAR):
            return None
        return "the deposit's geometry is for circular pipes"

    def deposit_depth(self, diameter: ArrayLike, existing: ArrayLike = 0.0) -> Numbers:
        """A deposit that the pipe already has is kept: it was surveyed, and a rule is a guess."""
        diameter, existing = np.asarray(diameter, dtype=float), np.asarray(existing, dtype=float)
        if self.deposit_ratio is not None:
            wanted = self.deposit_ratio * diameter
        else:
            wanted = np.asarray(0.0 if self.deposit is None else self.deposit)
        deposit = np.where(existing > 0, existing, wanted)
        arrays.demand(deposit < diameter, "deposit", deposit, "be less than the diameter")
        return unwrap(deposit)

    def composite_n(self, *, diameter: ArrayLike, depth: ArrayLike) -> Numbers:
        """The n of the wall and the deposit together, which goes into Pavlovsky's formula."""
        section, depth = self.section(diameter), arrays.finite("depth", depth)
        arrays.common_shape(diameter=section.height, depth=depth)
        arrays.demand(depth > section.deposit, "depth", depth, "be above the deposit's surface")
        return unwrap(self._composite(section.wetted(depth)))

    def _composite(self, wetted: Wetted) -> Array:
        if self.shortcut:
            return np.full_like(wetted.radius, SHORTCUT_N)
        wall, bed = wall_and_bed(wetted.height, wetted.depth, wetted.deposit)
        return np.sqrt((self._n**2 * wall + self.n_deposit**2 * bed) / (wall + bed))

    def coefficient(self, wetted: Wetted) -> Array:
        radius = wetted.radius
        if self.shortcut:
            return 58.82 * radius ** (0.195 - 0.0225 * np.sqrt(radius))
        return pavlovsky_coefficient(radius, self._composite(wetted))
