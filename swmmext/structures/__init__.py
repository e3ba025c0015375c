"""Structures that SWMM cannot describe: solved alone, or attached to a model."""

from swmmext.rain.plane import DesignStorm
from swmmext.structures.base import STRUCTURES, Step, Structure, structure
from swmmext.structures.basin import InfiltrationBasin
from swmmext.structures.drain import RadialDrain
from swmmext.structures.live import Live
from swmmext.structures.outfall import SeaOutfall
from swmmext.structures.plant import BypassPlant
from swmmext.structures.record import Record
from swmmext.structures.result import Datum, StructureResult
from swmmext.structures.site import Site

__all__ = [
    "STRUCTURES",
    "BypassPlant",
    "Datum",
    "DesignStorm",
    "InfiltrationBasin",
    "Live",
    "RadialDrain",
    "Record",
    "SeaOutfall",
    "Site",
    "Step",
    "Structure",
    "StructureResult",
    "structure",
]
