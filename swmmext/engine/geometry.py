"""Cross-sections as the engine has them.

The public API has no geometry, so a small model measures it: each section lies between two junctions
at one level, for one step. Its volume gives the area, and the flow that friction takes gives the radius.
"""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from swmm.toolkit import solver
from swmm.toolkit.shared_enum import LinkResult, NodeProperty

from swmmext.engine import library, slots
from swmmext.friction.sections import Circle, Section, Tabulated
from swmmext.inp.document import InpFile, fold, format_token
from swmmext.inp.network import CIRCLES, Conduit
from swmmext.units import FOOT

# SWMM's tables have knots at every 2%; its formulas bend most near the bed and the crown.
FILLS = np.unique(np.r_[np.arange(4, 20) / 200, np.arange(10, 101) / 100, 1 - np.geomspace(1e-6, 0.015, 14)])
_STEP = 60.0  # s
_FLOW = 0.01  # ft3/s
_FASTEST = 50.0  # ft/s: SWMM's ceiling on velocity
_OPTIONS = f"""
FLOW_ROUTING DYNWAVE
START_DATE 01/01/2000
END_DATE 01/02/2000
ROUTING_STEP {_STEP}
VARIABLE_STEP 0
INERTIAL_DAMPING FULL
NORMAL_FLOW_LIMITED NONE
MAX_TRIALS 1
THREADS 1
[REPORT]
DISABLED YES
"""
_LENGTH = 100.0


def section_key(conduit: Conduit) -> tuple[object, ...]:
    if conduit.shape in CIRCLES:
        return conduit.height, conduit.deposit
    named = conduit.shape in ("IRREGULAR", "STREET")
    return conduit.shape, *map(fold, conduit.section_row.tokens[2 : 3 if named else 6])


def sections(inp: InpFile, conduits: Sequence[Conduit], folder: Path) -> list[Section]:
    """The section of each conduit; alike ones are one object. No project may be open."""
    samples = {section_key(conduit): conduit for conduit in conduits}
    found: dict[tuple[object, ...], Section] = {
        key: Circle(conduit.height, conduit.deposit)
        for key, conduit in samples.items()
        if conduit.shape in CIRCLES
    }
    others = {key: conduit for key, conduit in samples.items() if key not in found}
    if others:
        found |= dict(zip(others, measure(inp, list(others.values()), folder), strict=True))
    return [found[section_key(conduit)] for conduit in conduits]


def measure(inp: InpFile, conduits: Sequence[Conduit], folder: Path) -> list[Tabulated]:
    model = folder / "sections.inp"
    model.write_bytes(_probe_model(inp, conduits).encode("utf-8", "surrogateescape"))
    try:
        solver.swmm_open(str(model), str(model.with_suffix(".rpt")), str(model.with_suffix(".out")))
        return _sweep(conduits, inp)
    finally:
        solver.swmm_close()


def _probe_model(inp: InpFile, conduits: Sequence[Conduit]) -> str:
    def line(*tokens: str | float) -> str:
        return " ".join(map(format_token, tokens))

    lines = ["[OPTIONS]", f"FLOW_UNITS {inp.units.name}", _OPTIONS]
    for section in ("CURVES", "TRANSECTS", "STREETS"):
        lines += [f"[{section}]", *(line(*row.tokens) for row in inp.rows(section))]
    lines += ["[JUNCTIONS]", *(f"{end}{i} 0 10000" for i in range(len(conduits)) for end in "ab")]
    lines += ["[OUTFALLS]", "unused 0 FREE"]
    flow = _FLOW * inp.units.per_cfs
    lines += [
        "[CONDUITS]",
        *(line(f"c{i}", f"a{i}", f"b{i}", _LENGTH, c.n, 0, 0, flow) for i, c in enumerate(conduits)),
    ]
    lines += ["[XSECTIONS]", *(line(f"c{i}", *c.section_row.tokens[1:6]) for i, c in enumerate(conduits))]
    return "\n".join(lines) + "\n"


def _sweep(conduits: Sequence[Conduit], inp: InpFile) -> list[Tabulated]:
    links, metres = range(len(conduits)), inp.units.length

    def read(code: int) -> np.ndarray:
        return np.array([library.value(code, link) for link in links])

    heights = read(library.LINK_FULL_DEPTH)
    volumes, flows = [], []
    for fill in FILLS:
        for node in range(2 * len(conduits)):
            # A hair over the crown, so that rounding cannot leave a full section open.
            depth = heights[node // 2] * (fill if fill < 1 else 1.001) + conduits[node // 2].deposit / metres
            solver.node_set_parameter(node, NodeProperty.INITIAL_DEPTH, depth)
        solver.swmm_start(False)
        try:
            solver.swmm_step()
            volumes.append([solver.link_get_result(link, LinkResult.VOLUME) for link in links])
            flows.append(read(slots.LINK_FLOW) / inp.units.per_cfs)
            speed = read(library.LINK_VELOCITY) * metres / FOOT
        finally:
            solver.swmm_end()
    full_area, full_volume = flows[-1] / speed, np.array(volumes[-1])
    areas = np.array(volumes) / full_volume * full_area
    # A meandering channel is shortened to its flood plain, and its n^2 raised to match.
    meander = _LENGTH * full_area * FOOT**2 / (full_volume * metres**2)
    meander = np.where([conduit.shape == "IRREGULAR" for conduit in conduits], meander, 1.0)
    # SWMM's step, in feet: q' = q / (1 + dt g (n/1.486)^2 v / R^1.33333). It calls a tiny area dry.
    factor = 32.2 * (np.array([conduit.n for conduit in conduits]) / 1.486) ** 2 * meander
    wet = np.array(flows) > 0
    with np.errstate(divide="ignore"):
        slowing = (_FLOW / np.array(flows) - 1) / np.minimum(_FLOW / areas, _FASTEST)
    radii = (_STEP * factor / slowing) ** (1 / 1.33333)
    return [
        Tabulated(c.shape, FILLS[ok] * heights[i] * metres, areas[ok, i] * FOOT**2, radii[ok, i] * FOOT)
        for i, (c, ok) in enumerate(zip(conduits, wet.T, strict=True))
    ]
