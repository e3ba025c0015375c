"""Small descriptions for the converters' tests."""

import copy
import warnings

from swmmext.converters import build

from support.models import run_native
from swmmext.errors import SwmmextWarning
from swmmext.inp.document import InpFile

_SEWER = {
    "duration": "1h",
    "nodes": [
        {"name": "A", "invert": 12, "ground": 15, "inflow": "20 L/s"},
        {"name": "B", "invert": 11.5, "ground": 14.25},
        {"name": "OUT", "type": "outfall", "invert": 11},
    ],
    "pipes": [
        {"name": "P1", "from": "A", "to": "B", "length": 100, "diameter": 0.3},
        {"name": "P2", "from": "B", "to": "OUT", "length": 80.5, "diameter": 0.4},
    ],
}


def sewer(changes=None, **keys):
    """Two pipes in a row. `changes` maps an object's name to its changed cells."""
    description = copy.deepcopy(_SEWER)
    for row in description["nodes"] + description["pipes"]:
        row.update((changes or {}).get(row["name"], {}))
    return description | keys


def built(description, folder, name="model.inp"):
    """The model, and the warnings about it."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", SwmmextWarning)
        model = build(description, folder / name).model
    return InpFile.read(model), [str(w.message) for w in caught if w.category is SwmmextWarning]


def lines(inp, section):
    return [" ".join(row.tokens) for row in inp.rows(section)]


def engine_warnings(model):
    report = model.with_suffix(".rpt").read_text(encoding="utf-8")
    return [line.strip() for line in report.splitlines() if "WARNING" in line or "ERROR " in line]


PAVED = {"name": "S", "outlet": "A", "area": "0.2 ha", "imperviousness": "100%", "zero_storage": "100%"}


def raining(rain, **keys):
    return sewer(
        {"A": {"inflow": None}}, subcatchments=[PAVED], rain={"r": rain}, **{"duration": "3h"} | keys
    )


def fallen_mm(inp):
    """The depth of rain that SWMM itself reports."""
    out, _ = run_native(inp.path)
    assert engine_warnings(out) == []
    line = next(
        line for line in out.with_suffix(".rpt").open(encoding="utf-8") if "Total Precipitation" in line
    )
    return float(line.split()[-1]) * (1 if inp.units.metric else 25.4)


_NAMES = [
    "007",
    "NA",
    "1E3",
    "=A1",
    "-1",
    "+x",
    "@home",
    "null",
    "No",
    "1.50",
    "Кк/1",
    "a,b",
    "1:30",
    "#3",
    "it's",
    "{x}",
]
_SHAPES = [
    {"diameter": "350 mm"},
    {"diameter": 0.6, "deposit": "5 cm", "barrels": 2},
    {"shape": "box", "height": 0.5, "width": "2 ft", "culvert": 9},
    {"shape": "rect_open", "height": 0.5, "width": 1, "geom3": 1},
    {"shape": "trapezoid", "height": 0.8, "width": 0, "left_slope": 1, "right_slope": 2.5},
    {"shape": "triangular", "height": 0.5, "side_slope": 2},
    {"shape": "egg", "height": "24 in"},
    {"shape": "horiz_ellipse", "height": 0.5, "width": 0.8},
    {"shape": "arch", "geom1": 3},
    {"shape": "parabolic", "height": 0.6, "width": 2},
    {"shape": "power", "height": 0.6, "width": 2, "geom3": 3},
    {"shape": "force_main", "diameter": 0.3, "geom2": 120},
    {"shape": "custom", "height": 0.7, "profile": "bore"},
    {"shape": "irregular", "profile": "creek"},
]
_INFLOWS = [
    {},
    {"inflow": "3 L/s"},
    {"inflow": 0.002, "pattern": "day week"},
    {"inflow_series": "wave", "inflow_scale": 0.3},
    {"baseline": "10 m3/h", "baseline_pattern": "day"},
]
_STORAGES = [
    {"area": 12},
    {"curve": "tank", "evaporation": 1, "conductivity": "5 mm/h"},
    {"area": 4, "geom1": 2, "geom2": 1.5, "suction": "90 mm", "conductivity": "3 mm/h", "deficit": 0.2},
    {"storage_shape": "conical", "geom1": 4, "geom2": 3, "geom3": 0.5},
    {"storage_shape": "parabolic", "geom1": 4, "geom2": 3, "geom3": 2},
]
_REGULATORS = [
    ("pumps", {"flow": "8 L/s", "on_depth": 0.3, "off_depth": 0.1, "status": "off"}),
    ("pumps", {"curve": "lift"}),
    ("orifices", {"diameter": 0.1, "type": "bottom", "opening_time": "5 min"}),
    ("orifices", {"height": 0.1, "width": 0.2, "offset": 0.05, "flap_gate": True}),
    ("weirs", {"height": 0.5, "width": 1, "offset": 0.1, "contractions": 1.5}),
    ("weirs", {"type": "trapezoidal", "height": 0.5, "width": 1, "side_slope": 1, "can_surcharge": "no"}),
    ("weirs", {"type": "roadway", "height": 0.5, "width": 3, "road_width": 6, "road_surface": "paved"}),
    ("weirs", {"type": "v-notch", "height": 0.5, "width": 1, "curve": "cw"}),
    ("outlets", {"curve": "rating", "basis": "head"}),
    ("outlets", {"coefficient": 0.05, "exponent": 1.5, "flap_gate": "yes"}),
]
_SOILS = [
    {},
    {"infiltration": "modified horton", "max_rate": "2 in/h", "max_volume": "40 mm"},
    {"suction": "110 mm", "conductivity": "11 mm/h", "deficit": 0.3},
    {"curve_number": 75, "drying_time": "3 d", "route_to": "pervious", "routed": "40%"},
]
_RAINS = [
    {"type": "block", "intensity": "20 mm/h", "duration": "5 min", "delay": 90},
    {"type": "chicago", "q20": "80 L/s/ha", "n": 0.65, "duration": "10 min", "step": "30 s"},
    {"type": "q20", "q20": "80 L/s/ha", "n": 0.65, "length": 20},
    {"series": "gauged"},
]
_OUTFALLS = [
    {},
    {"boundary": "normal"},
    {"stage": 10.2, "flap_gate": "yes"},
    {"tide": "sea"},
    {"stage_series": "river"},
]


def random_description(rng):
    """A valid description of a branching network, drawing on every kind of object."""
    names = rng.sample(_NAMES, rng.randrange(3, 10))
    nodes = [{"name": names[0], "type": "outfall", "invert": 10.0, **rng.choice(_OUTFALLS)}]
    tables = {name: [] for name in ("pipes", "pumps", "orifices", "weirs", "outlets", "subcatchments")}
    for index, name in enumerate(names[1:], 1):
        below = nodes[rng.randrange(1, index) if index > 1 else 0]
        invert = below["invert"] + rng.uniform(0.3, 0.9)
        node = {
            "name": name,
            "invert": invert,
            "ground": invert + 3,
            "tag": rng.choice([None, "old one", name]),
        }
        node |= {"note": rng.choice([None, "=1+1", "two\nlines; here"]), **rng.choice(_INFLOWS)}
        link = {"name": name, "from": name, "to": below["name"]}
        if index > 1 and rng.random() < 0.4:
            node |= {"type": "storage", "initial_depth": 0.4, **rng.choice(_STORAGES)}
            table, cells = rng.choice(_REGULATORS)
            tables[table].append(link | cells)
        else:
            if rng.random() < 0.15:
                node |= {"type": "divider", "divider": "cutoff", "cutoff": 1, "diverted_link": name}
            more = [
                {},
                {"to_invert": below["invert"] + 0.1},
                {"entry_loss": 0.5, "seepage": "1 mm/h", "max_flow": 1},
            ]
            tables["pipes"].append(
                link | {"length": rng.uniform(30, 90)} | rng.choice(_SHAPES) | rng.choice(more)
            )
        if rng.random() < 0.3:
            surface = {
                "area": f"{rng.uniform(0.05, 0.2)} ha",
                "imperviousness": rng.random(),
                **rng.choice(_SOILS),
            }
            tables["subcatchments"].append({"name": f"S{name}", "outlet": name, **surface})
        nodes.append(node)
    for node in nodes if rng.random() < 0.5 else ():
        node |= {"x": rng.uniform(5e5, 6e5), "y": rng.uniform(5e6, 6e6)}
    return {
        "title": rng.choice(["", "=SUM(A1)", "[draft]\n2024"]),
        "start": "2024-02-29 23:50",
        "duration": "20 min",
        "flow_units": rng.choice(["CMS", "LPS", "MLD", "CFS", "GPM", "MGD"]),
        "routing": rng.choice(["dynamic", "dynamic", "kinematic", "steady"]),
        "options": {"LINK_OFFSETS": rng.choice(["depth", "elevation"])},
        "nodes": nodes,
        **tables,
        "rain": {"r": rng.choice(_RAINS)},
        "series": {
            "wave": [[0, 0], ["200.5 s", "30 L/s"], ["0.25 h", "1 L/s"]],
            "river": [["2024-02-29 23:00", "9 m"], ["2024-03-01 01:00", "11 m"]],
            "gauged": [["0:00", "1 mm"], ["0:05", "2.5 mm"]],
        },
        "patterns": {
            "day": [rng.random() for _ in range(24)],
            "week": {"type": "daily", "factors": [1.1] * 7},
        },
        "curves": {
            "sea": {"type": "tidal", "points": [[0, 10.1], [12, 10.4], [24, 10.1]]},
            "tank": {"type": "storage", "points": [[0, 5], [3, 20]]},
            "lift": {"type": "pump4", "points": [[0, 0], [3, "20 L/s"]]},
            "rating": {"type": "rating", "points": [[0, 0], [4, 0.05]]},
            "cw": {"type": "weir", "points": [[0, 1.4], [1, 1.5]]},
            "bore": {"type": "shape", "points": [[0, 0.2], [0.5, 1], [1, 0.1]]},
        },
        "verbatim": {"TRANSECTS": "NC 0.03 0.03 0.025\nX1 creek 3 0 0 0 0 0 0 0 0\nGR 1 0 0 1 1 2"},
    }
