"""Steady flow inside the engine against the laws' own closed forms.

A steady inflow runs for two hours under dynamic wave routing, and is read at the middle manholes. The
500 mm pipe is part full with 100 L/s at a slope of 0.004, and surcharged with 300 L/s.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from swmmext.arrays import Array
from swmmext.friction import LAWS, Law, Tabulated, law, parse
from swmmext.units import MODEL_UNITS
from swmmext.validation.check import Check
from swmmext.validation.rig import Rig

COUPLINGS = ("exact", "portable")
TOLERANCE = 0.005
DIAMETER = 0.5
PART_FULL = Rig(sizes=(DIAMETER,))
SURCHARGED = Rig(sizes=(DIAMETER,), slope=0.001, flow=0.3, stage=3.0)
VARIANTS = ("power-law:fill=geometric", "silted:deposit_ratio=0.15", "silted:deposit=0.1,shortcut=true")


def checks() -> Iterator[Check]:
    for coupling in COUPLINGS:
        for units in MODEL_UNITS:
            yield normal_depth_in(units, coupling)
            yield head_loss_in(units, coupling)
    for coupling in COUPLINGS:
        for spec in law_specs():
            yield normal_depth_under(spec, coupling)
    for coupling in COUPLINGS:
        for shape in SHAPES:
            yield normal_depth_of(shape, coupling)


def law_specs() -> list[str]:
    """Every built-in law with its defaults, and the variants that change the geometry."""
    built_in = [name for name, cls in LAWS.items() if cls.__module__.startswith("swmmext.")]
    # By default `manning` takes the model's own n, which would pass with no coupling at all.
    return ["manning:n=0.016" if name == "manning" else name for name in (*built_in, *VARIANTS)]


def normal_depth_in(units: str, coupling: str) -> Check:
    group = "The power law in the engine, in every flow unit"
    rig = replace(PART_FULL, units=units)
    return _normal_depth(group, f"Normal depth, {units}, {coupling}", rig, law("power-law"), coupling)


def head_loss_in(units: str, coupling: str) -> Check:
    group, chosen = "The power law in the engine, in every flow unit", law("power-law")
    expected = chosen.slope(diameter=DIAMETER, flow=SURCHARGED.flow)
    obtained = replace(SURCHARGED, units=units).run(chosen, coupling).gradient
    return Check(group, f"Surcharged head loss, {units}, {coupling}", expected, obtained, TOLERANCE, "m/m")


def normal_depth_under(spec: str, coupling: str) -> Check:
    group = f"Normal depth in the engine under every law, {coupling} coupling"
    return _normal_depth(group, spec, PART_FULL, parse(spec), coupling)


def _normal_depth(group: str, name: str, rig: Rig, chosen: Law, coupling: str) -> Check:
    expected = chosen.for_conduit(rig.n).normal_depth(diameter=DIAMETER, flow=rig.flow, slope=rig.slope)
    return Check(group, name, expected, rig.run(chosen, coupling).depth, TOLERANCE, "m")


def normal_depth_of(shape: str, coupling: str) -> Check:
    rig, outline = SHAPES[shape]
    chosen = law("colebrook", roughness=0.003)
    depths = np.linspace(0, rig.sizes[0], 4001)
    section = _from_outline(rig.shape, depths, outline(depths))
    expected = chosen.normal_depth(section=section, flow=rig.flow, slope=rig.slope)
    obtained = rig.run(chosen, coupling).depth
    group = "Normal depth in the engine in other shapes, under colebrook"
    return Check(group, f"{shape.capitalize()}, {coupling}", expected, obtained, TOLERANCE, "m")


def _from_outline(shape: str, depths: Array, half_widths: Array) -> Tabulated:
    """A symmetric section from its outline alone, so that nothing comes from SWMM's tables."""
    rise = np.diff(depths)
    areas = np.r_[0, np.cumsum((half_widths[1:] + half_widths[:-1]) * rise)]
    perimeters = 2 * (half_widths[0] + np.cumsum(np.hypot(np.diff(half_widths), rise)))
    return Tabulated(shape, depths, areas, np.r_[0, areas[1:] / perimeters])


def _egg(depths: Array) -> Array:
    """Half-widths of the standard egg, three radii high: arcs of r/2, 3r and r from the invert up."""
    r = depths[-1] / 3
    invert = np.sqrt(np.maximum(depths * (r - depths), 0))
    side = np.sqrt(9 * r**2 - (2 * r - depths) ** 2) - 2 * r
    crown = np.sqrt(np.maximum(r**2 - (depths - 2 * r) ** 2, 0))
    return np.select([depths < 0.2 * r, depths < 2 * r], [invert, side], crown)


SHAPES = {
    "egg": (Rig(shape="EGG", sizes=(0.9,), flow=0.25), _egg),
    "box": (Rig(shape="RECT_CLOSED", sizes=(0.8, 1.0), flow=0.5), lambda depths: 0.5 + 0 * depths),
    "trapezoid": (
        Rig(shape="TRAPEZOIDAL", sizes=(1.0, 0.6), plain=(1.5, 1.5), flow=0.8),
        lambda depths: 0.3 + 1.5 * depths,
    ),
}
