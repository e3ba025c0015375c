"""Seeded models in which the junction J has each kind of link, treatment and control rule beside it."""

import random

from support.models import options, section, write
from swmmext.units import MODEL_UNITS

INFLOW = 0.1  # m3/s at the peak
TREATMENTS = (
    "C = 0.5*TSS",
    "R = 0.3",
    "C = 20",
    "C = TSS*exp(-0.3*FLOW/{flow})",
    "R = 1-exp(-HRT-0.2)",
    "C = TSS*(1-0.5*R_Lead)",
)
CONDITIONS = (
    "NODE J DEPTH > {depth}",
    "NODE J HEAD > {head}",
    "NODE J INFLOW > {flow}",
    "LINK IN FLOW > {flow}",
    "SIMULATION TIME > 0.4",
)


def _links(m, q, v):
    """By kind: the rows of a link L from J to K, in the model's units."""

    def conduit(*shape, offset=0.0, extra=""):
        return f"[CONDUITS]\nL J K {60 / m} 0.013 {offset / m} 0\n" + cross(*shape) + extra

    def cross(*shape):
        return section("XSECTIONS", [("L", *shape, *[0] * (5 - len(shape)))])

    def curve(kind, *points):
        return section("CURVES", [("c", kind, *points[0]), *(("c", *point) for point in points[1:])])

    def pump(kind, *points):
        return "[PUMPS]\nL J K c ON\n" + curve(kind, *points)

    def weir(kind, coefficient, *shape):
        return f"[WEIRS]\nL J K {kind} {0.4 / m} {coefficient / m**0.5}\n" + cross(*shape)

    steps = (0.01 / q, 0.03 / q, 0.06 / q)
    return {
        "circular": conduit("CIRCULAR", 0.2 / m),
        "raised conduit": conduit("EGG", 0.3 / m, offset=0.4),
        "open channel": conduit("TRAPEZOIDAL", 0.4 / m, 0.1 / m, 0.2, 0.2),
        "force main": conduit("FORCE_MAIN", 0.2 / m, 120),
        "size code": conduit("ARCH", 1, 0, 1),
        "transect": conduit(
            "IRREGULAR",
            "t",
            extra=f"[TRANSECTS]\nNC 0.03 0.03 0.03\nX1 t 3 0 0 0 0 0 0 0\n"
            f"GR {0.6 / m} 0 0 {0.2 / m} {0.6 / m} {0.4 / m}\n",
        ),
        "gated conduit": conduit("CIRCULAR", 0.2 / m, extra="[LOSSES]\nL 0.5 1 0 YES\n"),
        "side orifice": f"[ORIFICES]\nL J K SIDE {0.1 / m} 0.6\n" + cross("CIRCULAR", 0.15 / m),
        "bottom orifice": "[ORIFICES]\nL J K BOTTOM 0 0.6\n" + cross("RECT_CLOSED", 0.1 / m, 0.15 / m),
        "transverse weir": weir("TRANSVERSE", 1.8, "RECT_OPEN", 0.2 / m, 0.2 / m),
        "notch": weir("V-NOTCH", 1.4, "TRIANGULAR", 0.4 / m, 0.4 / m),
        "outlet": f"[OUTLETS]\nL J K {0.1 / m} FUNCTIONAL/DEPTH {0.05 / q * m} 1\n",
        "rated outlet": "[OUTLETS]\nL J K 0 TABULAR/HEAD c\n" + curve("RATING", (0, 0), (2 / m, 0.06 / q)),
        "pump 1": pump("PUMP1", *zip((2 / v, 4 / v, 100 / v), steps, strict=True)),
        "pump 2": pump("PUMP2", *zip((0.2 / m, 0.4 / m, 9 / m), steps, strict=True)),
        "pump 3": pump("PUMP3", (0, 0.03 / q), (5 / m, 0)),
        "pump 4": pump("PUMP4", (0, 0), (1.5 / m, 0.06 / q)),
        "pump 5": pump("PUMP5", (0, 0.03 / q), (5 / m, 0)),
    }


LINKS = tuple(_links(1, 1, 1))


def model_beside(path, link, method, seed, at="J", least_area=0.0):
    """A storm enters at A and surcharges J, which the pipe MAIN and the link L drain.

    L ends at the outfall K. The seed picks the units, the step, the treatment at `at`, and the rule that
    switches the separate pump P.
    """
    rng = random.Random(seed)
    name = rng.choice(list(MODEL_UNITS))
    units = MODEL_UNITS[name]
    m, q = units.length, units.flow
    sizes = {"depth": 0.25 / m, "head": 10.25 / m, "flow": INFLOW / 2 / q}
    step = {"step": rng.choice([2, 5, 15]), "VARIABLE_STEP": rng.choice([0, 0.75])}
    step["MIN_SURFAREA"] = least_area / units.area
    treatment = TREATMENTS[seed % len(TREATMENTS)].format(**sizes)
    if link == "pump 1":  # SWMM makes J a wet well, where a `C =` acts again at every step
        treatment = "R = 0.3"
    junctions = [("A", 10.6, 30), ("J", 10, 30), ("W", 0, 3)]
    pipes = [("IN", "A", "J", 0.5), ("MAIN", "J", "OUT", 0.2)]
    storm = [(0, 0.1), (0.25, 1), (0.5, 1), (0.7, 0.1), (1.5, 0.1)]
    return write(
        path,
        options(name, hours=1.25, SURCHARGE_METHOD=method, **step)
        + section("JUNCTIONS", [(node, invert / m, depth / m) for node, invert, depth in junctions])
        + section("OUTFALLS", [(node, 9.4 / m, "FREE") for node in ("OUT", "K", "OUT3")])
        + section(
            "CONDUITS", [(*pipe[:3], 100 / m, 0.013, 0, 0, rng.choice([0, 0.005 / q])) for pipe in pipes]
        )
        + section("XSECTIONS", [(pipe[0], "CIRCULAR", pipe[3] / m, 0, 0, 0) for pipe in pipes])
        + _links(m, q, units.volume)[link]
        + "[PUMPS]\nP W OUT3 * OFF\n[POLLUTANTS]\nTSS MG/L 0 0 0 0\nLead UG/L 0 0 0 0\n"
        + section(
            "INFLOWS",
            [("A", "FLOW", "storm", "FLOW", 1, INFLOW / q), ("W", "FLOW", '""', "FLOW", 1, 1, 0.001 / q)],
        )
        + '[INFLOWS]\nA TSS "" CONCEN 1 1 100\nA Lead "" CONCEN 1 1 50\n'
        + section("TIMESERIES", [("storm", *point) for point in storm])
        + f"[TREATMENT]\n{at} Lead R = 0.4\n{at} TSS {treatment}\n"
        + f"[CONTROLS]\nRULE R\nIF {CONDITIONS[seed % len(CONDITIONS)].format(**sizes)}\n"
        + "THEN PUMP P STATUS = ON\nELSE PUMP P STATUS = OFF\n",
    )
