"""Friction laws and section geometry: numpy and SI, with nothing of SWMM's."""

# Importing a law's module registers it.
from swmmext.friction import power_law, chezy, darcy, materials, silted  # noqa: F401 # isort: skip
from swmmext.declare import quantity
from swmmext.friction.base import Law, Limit
from swmmext.friction.cleansing import cleansing_flow
from swmmext.friction.gaugings import DepositEstimate, deposit_roughness
from swmmext.friction.power_law import power_law_slope
from swmmext.friction.registry import LAWS, law, parse
from swmmext.friction.sections import Circle, Tabulated, Wetted
from swmmext.friction.user import as_law
from swmmext.friction.water import water_viscosity

__all__ = [
    "LAWS",
    "Circle",
    "DepositEstimate",
    "Law",
    "Limit",
    "Tabulated",
    "Wetted",
    "as_law",
    "cleansing_flow",
    "deposit_roughness",
    "law",
    "parse",
    "power_law_slope",
    "quantity",
    "water_viscosity",
]
