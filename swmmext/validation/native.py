"""swmmext against SWMM alone, where SWMM can do the same thing.

Changes of depth are over every manhole and report time, from the empty start. SWMM's force main has its
own viscosity, which `colebrook` is given here. The file keeps n = 0.013 under `manning:n=0.016`, so that
only the coupling can bring the new n.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from swmmext.friction import law
from swmmext.units import FOOT
from swmmext.validation.check import Check
from swmmext.validation.closed_forms import COUPLINGS, DIAMETER, PART_FULL, SURCHARGED
from swmmext.validation.rig import Settled

GROUP = "Against native SWMM"
SWMM_VISCOSITY = 1.1e-5 * FOOT**2
# For each law: its parameters, and SWMM's equation and roughness (mm, or C) for the same pipe.
FORCE_MAINS: dict[str, tuple[dict[str, float], str, float]] = {
    "colebrook": ({"roughness": 0.0005, "viscosity": SWMM_VISCOSITY}, "D-W", 0.5),
    "hazen-williams": ({"c": 110}, "H-W", 110),
}


def checks() -> Iterator[Check]:
    yield no_law()
    for coupling in COUPLINGS:
        yield edited_n(coupling)
        for name in FORCE_MAINS:
            yield force_main(name, coupling)


def no_law() -> Check:
    difference = _largest_difference(PART_FULL.run(), PART_FULL.run_native())
    return Check(GROUP, "No law: largest change of depth", 0, difference, 0, "m", absolute=True)


def edited_n(coupling: str) -> Check:
    ours = PART_FULL.run(law("manning", n=0.016), coupling)
    difference = _largest_difference(ours, replace(PART_FULL, n=0.016).run_native())
    name = f"manning:n=0.016 against a file with that n: largest change of depth, {coupling}"
    return Check(GROUP, name, 0, difference, 1e-5, "m", absolute=True)


def force_main(name: str, coupling: str) -> Check:
    parameters, equation, roughness = FORCE_MAINS[name]
    native = replace(
        SURCHARGED,
        shape="FORCE_MAIN",
        sizes=(DIAMETER,),
        plain=(roughness,),
        options=f"FORCE_MAIN_EQUATION {equation}",
    )
    obtained = SURCHARGED.run(law(name, **parameters), coupling).gradient
    label = f"{name} against FORCE_MAIN: head loss, {coupling}"
    return Check(GROUP, label, native.run_native().gradient, obtained, 0.02, "m/m")


def _largest_difference(ours: Settled, native: Settled) -> float:
    return float(np.abs(ours.depths - native.depths).max())
