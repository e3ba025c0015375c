"""Small seeded catchments that cross SWMM's options. Every pair of choices occurs in one of them."""

import itertools
import random
from datetime import datetime, timedelta

import swmmext
from support.models import options, section, write
from swmmext.units import MODEL_UNITS

CHOICES = {
    "units": tuple(MODEL_UNITS),
    "routing": ("DYNWAVE", "KINWAVE", "STEADY"),
    "offsets": ("DEPTH", "ELEVATION"),
    "surcharge": ("EXTRAN", "SLOT"),
} | dict.fromkeys(
    ("late", "events", "averages", "skip", "hot", "files", "pollutants", "tide", "ponding", "no_links"),
    (False, True),
)
PLAIN = {name: choices[0] for name, choices in CHOICES.items()} | {"units": "CMS"}
START, MINUTES = datetime(2024, 1, 1), 120
RAIN = {10: 8, 20: 30, 30: 70, 40: 25, 50: 6, 80: 6}  # mm/h for 10 minutes, by the minute


def pairs_in(row):
    """A model without links tests no other pair than those with that choice."""
    pairs = itertools.combinations(row.items(), 2)
    return {pair for pair in pairs if not row["no_links"] or ("no_links", True) in pair}


def every_pair():
    choices = [(name, value) for name, values in CHOICES.items() for value in values]
    return {pair for pair in itertools.combinations(choices, 2) if pair[0][0] != pair[1][0]}


def pairwise(seed):
    """Greedily, the row that holds the most missing pairs among some random ones."""
    rng, missing, rows = random.Random(seed), every_pair(), []
    while missing:
        forced = dict(min(missing, key=str))
        tries = [{name: rng.choice(values) for name, values in CHOICES.items()} | forced for _ in range(60)]
        rows.append(max(tries, key=lambda row: len(pairs_in(row) & missing)))
        missing -= pairs_in(rows[-1])
    return rows


def at(minute):
    return f"{START + timedelta(minutes=minute):%m/%d/%Y %H:%M}"


def catchment(path, seed=1, **chosen):
    """Two subcatchments above a sewer that floods, with an outfall O. The same seed is the same place."""
    row = PLAIN | chosen
    text = _text(path, random.Random(seed), **row)
    if row["hot"]:
        warm_up = write(
            path.with_name(f"{path.stem}-warm.inp"), f"{text}\n[FILES]\nSAVE HOTSTART state.hsf\n"
        )
        run = swmmext.run(warm_up)
        path.with_suffix(".hsf").write_bytes(run.outcome.saved_files[-1].read_bytes())
        text += section("FILES", [("USE", "HOTSTART", path.with_suffix(".hsf").name)])
    return write(path, text)


def _text(path, rng, *, units, routing, offsets, surcharge, **on):
    unit = MODEL_UNITS[units]
    m, mm, ha = unit.length, 1 if unit.metric else 25.4, 1 if unit.metric else 0.404686
    outlets = ("O", "O") if on["no_links"] else ("A", "B")
    more = {
        "LINK_OFFSETS": offsets,
        "SURCHARGE_METHOD": surcharge,
        "WET_STEP": "0:01:00",
        "DRY_STEP": "0:01:00",
    }
    more |= {"ALLOW_PONDING": "YES"} if on["ponding"] else {}
    more |= {"SKIP_STEADY_STATE": "YES"} if on["skip"] else {}
    more |= {"REPORT_START_DATE": "01/01/2024", "REPORT_START_TIME": "01:05"} if on["late"] else {}
    source = ("FILE", f"{path.stem}.rain", "G", "MM") if on["files"] else ("TIMESERIES", "rain")
    areas = [
        (f"S{i}", "G", outlet, rng.uniform(2, 3) / ha, 60, 150 / m, 1, 0) for i, outlet in enumerate(outlets)
    ]
    text = (
        options(units, routing, MINUTES / 60, 5, 120, **more)
        + section("RAINGAGES", [("G", "INTENSITY", "0:10", 1, *source)])
        + section("SUBCATCHMENTS", areas)
        + section("SUBAREAS", [(row[0], 0.013, 0.15, 1.5 / mm, 4 / mm, 25, "OUTLET") for row in areas])
        + section("INFILTRATION", [(row[0], 60 / mm, 8 / mm, 4, 7, 0) for row in areas])
        + section("TIMESERIES", [("rain", at(minute), value / mm) for minute, value in RAIN.items()])
        + section(
            "TIMESERIES",
            [("sea", at(minute), level / m) for minute, level in ((0, 10), (95, 10), (105, 11.7), (120, 11))],
        )
        + section("OUTFALLS", [("O", 10 / m, *(("TIMESERIES", "sea") if on["tide"] else ("FREE",)))])
        + section("DWF", [(outlets[0], "FLOW", 0.004 / unit.flow)])
    )
    if not on["no_links"]:
        inverts = {"A": 11.5, "B": 11.0, "C": 10.5, "O": 10.0}
        text += section("JUNCTIONS", [(node, inverts[node] / m, 1.5 / m, 0, 0, 200 / m**2) for node in "ABC"])
        pipes = [("P1", "A", "B", 0.1, 0.45), ("P2", "B", "C", 0.05, 0.4), ("P3", "C", "O", 0, 0.6)]
        for name, first, second, drop, diameter in pipes:
            ends = [0, drop] if offsets == "DEPTH" else [inverts[first], inverts[second] + drop]
            text += section(
                "CONDUITS",
                [(name, first, second, rng.uniform(90, 110) / m, 0.013, *(end / m for end in ends))],
            )
            text += section("XSECTIONS", [(name, "CIRCULAR", diameter / m, 0, 0, 0, 1)])
    if on["events"]:
        text += section("EVENTS", [(at(75), at(115)), (at(5), at(56))])
    if on["averages"]:
        text += section("REPORT", [("AVERAGES", "YES")])
    if on["pollutants"]:
        text += pollutants(["TSS", "ZN"], [row[0] for row in areas])
    if on["files"]:
        text += _files(path, outlets[1])
    return text


def pollutants(names, subcatchments):
    return (
        section("POLLUTANTS", [(name, "MG/L", 1, 0, 0, 0) for name in names])
        + section("LANDUSES", [("roof",), ("road",)])
        + section("COVERAGES", [(name, "roof", 40, "road", 60) for name in subcatchments])
        + section("BUILDUP", [("road", name, "POW", 50, 5 + i, 1, "AREA") for i, name in enumerate(names)])
        + section("WASHOFF", [("road", name, "EXP", 0.01, 1, 0, 0) for name in names])
        + section("OPTIONS", [("DRY_DAYS", 5)])
    )


def _files(path, node):
    """Rain from a file, an inflows file that is used, and an outflows file that is saved."""
    path.parent.mkdir(parents=True, exist_ok=True)
    rain = "".join(f"G 2024 1 1 {minute // 60} {minute % 60} {value}\n" for minute, value in RAIN.items())
    path.with_suffix(".rain").write_text(rain, encoding="utf-8")
    header = f"SWMM5 Interface File\n\n3600\n1\nFLOW CMS\n1\n{node}\nNode Year Mon Day Hr Min Sec FLOW\n"
    flows = "".join(
        f"{node} 2024 01 01 {hour:02} 00 00 {flow}\n" for hour, flow in enumerate((0.01, 0.03, 0.01, 0.01))
    )
    path.with_suffix(".flows").write_text(header + flows, encoding="utf-8")
    return section(
        "FILES", [("USE", "INFLOWS", f"{path.stem}.flows"), ("SAVE", "OUTFLOWS", f"{path.stem}.outflows")]
    )
