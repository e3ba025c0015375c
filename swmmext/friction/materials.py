"""Laws whose constants come from a table of pipe materials."""

from typing import Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from swmmext.arrays import Array
from swmmext.declare import quantity
from swmmext.friction import papers
from swmmext.friction.base import Law
from swmmext.friction.darcy import SHALLOW, Transitional, relative_roughness
from swmmext.friction.registry import LAWS
from swmmext.friction.sections import Wetted
from swmmext.friction.water import TURBULENT, darcy_slope, reynolds, smooth_step, with_laminar


class ShevelevRow(NamedTuple):
    a: float
    b: float
    m: float
    fast_b: float | None = None  # from 1.2 m/s this b applies, with a = 0


SHEVELEV = {
    "new-steel": ShevelevRow(0.684, 0.0159, 0.226),
    "new-cast-iron": ShevelevRow(2.36, 0.0144, 0.284),
    "old-steel": ShevelevRow(0.867, 0.0179, 0.3, fast_b=0.021),
    "old-cast-iron": ShevelevRow(0.867, 0.0179, 0.3, fast_b=0.021),
    "asbestos-cement": ShevelevRow(3.51, 0.011, 0.19),
    "reinforced-concrete": ShevelevRow(3.51, 1.45 * 0.011, 0.19),
}


@LAWS.register
class Shevelev(Law):
    """Shevelev's formula for pressure pipes, with water at 10 °C."""

    name = "shevelev"
    source = f"{papers.DRAINS}, (14) and table 1"
    formula = "λ = b (1 + a/V)^m/(4R)^m"
    limits = (TURBULENT,)

    material: Literal[
        "new-steel", "new-cast-iron", "old-steel", "old-cast-iron", "asbestos-cement", "reinforced-concrete"
    ] = Field(default="reinforced-concrete", description="pipe material, which sets a, b and m")

    def friction_slope(self, wetted: Wetted, velocity: Array) -> Array:
        row = SHEVELEV[self.material]
        of_velocity = row.b * (1 + row.a / velocity) ** row.m
        if row.fast_b is not None:
            # The paper's two rows are 0.3% apart at 1.2 m/s: close the gap just below it.
            of_velocity += smooth_step(velocity, 1.1, 1.2) * (row.fast_b - of_velocity)
        factor = of_velocity / (4 * wetted.radius) ** row.m
        return darcy_slope(with_laminar(factor, reynolds(wetted, velocity)), wetted, velocity)


class FedorovRow(NamedTuple):
    roughness: float
    a2: float


FEDOROV = {
    "asbestos-cement": FedorovRow(0.0006, 73),
    "ceramic": FedorovRow(0.00135, 90),
    "concrete": FedorovRow(0.002, 100),
    "reinforced-concrete": FedorovRow(0.002, 100),
}


@LAWS.register
class Fedorov(Transitional):
    """Fedorov's formula for gravity sewers."""

    name = "fedorov"
    source = f"{papers.DRAINS}, (27) and table 2"
    formula = "1/√λ = -2 lg(roughness/(13.68 R) + a2/Re)"
    limits = (TURBULENT, SHALLOW)

    material: Literal["asbestos-cement", "ceramic", "concrete", "reinforced-concrete"] | None = Field(
        default=None, description="pipe material, which sets roughness and a2; the default is concrete"
    )
    roughness: float | None = quantity(
        None,
        unit="m",
        description="roughness height, instead of a material; the default is 2 mm",
        ge=0,
        le=0.3,
    )
    a2: float | None = quantity(
        None, description="coefficient a2, instead of a material; the default is 100", ge=10, le=300
    )

    @model_validator(mode="after")
    def _material_or_values(self) -> Self:
        if self.material is not None and (self.roughness is not None or self.a2 is not None):
            raise ValueError("the material sets roughness and a2: give either the material or those values")
        return self

    @property
    def _row(self) -> FedorovRow:
        row = FEDOROV[self.material or "concrete"]
        return FedorovRow(
            row.roughness if self.roughness is None else self.roughness,
            row.a2 if self.a2 is None else self.a2,
        )

    def relative_roughness(self, wetted: Wetted) -> Array:
        return relative_roughness(self._row.roughness, wetted)

    def turbulent_factor(self, wetted: Wetted, re: Array) -> Array:
        half = np.log10(self.relative_roughness(wetted) / 3.42 + self._row.a2 / re)
        factor: Array = 0.25 / (half * half)
        return factor
