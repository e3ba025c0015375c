"""The friction laws against the papers: values worked from their formulas, and what they print."""

import math
from collections.abc import Iterator

import numpy as np

from swmmext.friction import DepositEstimate, law, parse
from swmmext.friction.silted import Silted
from swmmext.validation.check import Check, as_printed

DIAMETER = 0.2
AREA = math.pi * DIAMETER**2 / 4
AT_CHECK_POINT = "in a full 200 mm pipe at 1 m/s"

# With the defaults: viscosity 1.31e-6 m2/s, roughness 1 mm, n = 0.014, gamma = m = 0.27.
DARCY_FACTORS = {
    "shifrinson": "0.029251",
    "altshul": "0.029881",
    "rough-pipe:variant=nikuradze": "0.030367",
    "rough-pipe:variant=altshul": "0.028324",
    "rough-pipe:variant=teplov": "0.029824",
    "rough-pipe:variant=fedorov": "0.031104",
    "colebrook": "0.030991",
    "plastic": "0.019403",
    "polyethylene": "0.018595",
    "shevelev:material=new-steel": "0.025735",
    "shevelev:material=new-cast-iron": "0.032089",
    "shevelev:material=old-steel": "0.034985",
    "shevelev:material=old-cast-iron": "0.034985",
    "shevelev:material=asbestos-cement": "0.019883",
    "shevelev:material=reinforced-concrete": "0.028831",
    "fedorov:material=asbestos-cement": "0.030395",
    "fedorov:material=ceramic": "0.037233",
    "fedorov:material=concrete": "0.041777",
}
CHEZY_COEFFICIENTS = {
    "pavlovsky": "43.869",
    "pavlovsky:variant=short": "41.972",
    "manning": "43.354",
    "forchheimer": "39.234",
    "agroskin": "48.374",
    "bazin": "39.412",
    "kutter": "45.301",
}
COMPOSITE_N = {(0.1, 0.5): "0.016618", (0.2, 0.5): "0.017580", (0.1, 0.8): "0.015887", (0.2, 0.3): "0.018819"}


def checks() -> Iterator[Check]:
    yield from power_law()
    yield from darcy_factors()
    yield from chezy_coefficients()
    yield from silted_sewers()


def power_law() -> Iterator[Check]:
    group = "The power law"
    empirical, geometric = law("power-law"), law("power-law", fill="geometric")
    for name, chosen, depth, printed in (
        ("(7), h/d = 0.6", empirical, 0.3, "0.0050102"),
        ("(6), h/d = 0.6", geometric, 0.3, "0.0040967"),
        ("(7), full", empirical, 0.5, "0.0018794"),
        ("(6), full", geometric, 0.5, "0.0018794"),
    ):
        slope = chosen.slope(diameter=0.5, depth=depth, flow=0.15)
        yield as_printed(group, f"Slope at 150 L/s in 500 mm, by {name}", printed, slope)

    fills = np.linspace(0.9, 1, 100_001)
    slopes = geometric.slope(diameter=1, depth=fills, flow=1)
    yield as_printed(group, "Least fill coefficient (6)", "0.86629", slopes.min() / slopes[-1])
    yield as_printed(group, "The fill at which it is least (paper: 0.938)", "0.93807", fills[slopes.argmin()])
    at_unit_velocity = geometric.slope(diameter=1, flow=math.pi / 4)
    yield as_printed(group, "The paper's kv, from its k", "0.001285", at_unit_velocity)


def darcy_factors() -> Iterator[Check]:
    group = f"Darcy factors, {AT_CHECK_POINT}"
    for spec, printed in DARCY_FACTORS.items():
        yield as_printed(group, spec, printed, parse(spec).darcy_factor(diameter=DIAMETER, flow=AREA))
    per_reynolds = 1.31e-6 / DIAMETER
    for spec, where, velocity, printed in (
        ("shevelev:material=old-steel", "1.2 m/s", 1.2, "0.034034"),
        ("blasius", "Re = 100000", 1e5 * per_reynolds, "0.017792"),
        ("colebrook", "Re = 2000, laminar", 2000 * per_reynolds, "0.032000"),
    ):
        factor = parse(spec).darcy_factor(diameter=DIAMETER, flow=velocity * AREA)
        yield as_printed(group, f"{spec}, but at {where}", printed, factor)


def chezy_coefficients() -> Iterator[Check]:
    group, unit = f"Chezy coefficients, {AT_CHECK_POINT}", "m^0.5/s"
    for spec, printed in CHEZY_COEFFICIENTS.items():
        yield as_printed(group, spec, printed, parse(spec).chezy(diameter=DIAMETER, flow=AREA), unit)
    velocity = law("altshul-chezy").capacity(diameter=DIAMETER, slope=0.005) / AREA
    chezy = velocity / math.sqrt(DIAMETER / 4 * 0.005)
    yield as_printed(group, "altshul-chezy, but at a slope of 0.005", "42.665", chezy, unit)


def silted_sewers() -> Iterator[Check]:
    group = "Silted sewers"
    for (deposit, depth), printed in COMPOSITE_N.items():
        n = Silted(deposit_ratio=deposit).composite_n(diameter=1, depth=depth)
        yield as_printed(group, f"Composite n, deposit {deposit} d, depth {depth} d", printed, n)

    # The wall and the bed are equally long where the arc above the deposit equals its chord.
    buried = 2 * math.acos(1 - 2 * 0.2)
    depth = (1 - math.cos(buried / 2 + math.sin(buried / 2))) / 2
    n = Silted(deposit_ratio=0.2).composite_n(diameter=1, depth=depth)
    yield as_printed(group, "Composite n, wall and bed equally long", "0.017", n)
    shortcut, full = (
        chosen.chezy(diameter=1, flow=1)
        for chosen in (law("silted", shortcut=True), law("pavlovsky", n=0.017))
    )
    # The paper cuts its exponent 0.19596 - 0.0228 sqrt(R) to 0.195 - 0.0225 sqrt(R).
    yield Check(group, "Shortcut against Pavlovsky, n = 0.017, R = 0.25 m", full, shortcut, 0.002, "m^0.5/s")

    # The 19 gaugings are not printed. Any sample with their mean and variance has their interval.
    spread = np.arange(19.0) - 9
    estimate = DepositEstimate.of(0.0203 + spread / spread.std(ddof=1) * math.sqrt(3.82e-6))
    yield as_printed(group, "Student's t for 19 gaugings at 95%", "2.101", estimate.student_t)
    yield as_printed(group, "Half-width of the interval of the deposit's n", "0.00094", estimate.half_width)
