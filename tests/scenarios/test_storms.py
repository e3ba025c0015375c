"""Storms on an existing model: their shapes and tables, and the rain that SWMM then reports."""

import random
import re
from datetime import datetime

import numpy as np
import pytest
from support.batch import write_study
from support.crossed import catchment
from support.models import long_pipe, run_native
from swmmext.converters import export

import swmmext
from swmmext import InputError, SwmmextWarning
from swmmext.rain.shapes import SHAPES
from swmmext.study import load
from swmmext.study.cases import storms_of

DEPTHS = {2: {5: 6, 15: 12, 60: 18, 180: 27}, 30: {5: 12, 15: 22.5, 60: 39, 180: 54}}  # mm, by minutes


def lines(header, rows):
    return "\n".join([header, *rows]) + "\n"


def wide(form):
    return [form(minutes, *(DEPTHS[years][minutes] for years in DEPTHS)) for minutes in DEPTHS[2]]


IDF = lines("duration (min),2 years (mm),30 years (mm)", wide("{},{},{}".format))
LONG = [(years, minutes, depth) for years, own in DEPTHS.items() for minutes, depth in own.items()]
LAYOUTS = {
    "wide": (IDF, {}),
    "bare": (lines("duration,2,30", wide("{},{},{}".format)), {"unit": "mm", "time_unit": "min"}),
    "titled": (
        lines(
            "Niederschlag in mm\n\nDauer;T2;T30",
            wide(lambda *row: "{} min;{};{}".format(*row).replace(".", ",")),
        ),
        {},
    ),
    "intensities": (
        lines(
            "Duration [h],T=2 (in/h),T=30 (in/h)",
            wide(lambda t, a, b: f"{t / 60},{a / t * 60 / 25.4},{b / t * 60 / 25.4}"),
        ),
        {},
    ),
    "noaa": (
        lines(
            "Precipitation depth (inches)\nby duration for ARI (years):,2,30",
            wide(lambda t, a, b: f"{t}-min:,{a / 25.4},{b / 25.4}"),
        ),
        {},
    ),
    "long": (lines("return_period,duration_min,depth_mm", ["{},{},{}".format(*row) for row in LONG]), {}),
    "long, with units in the cells": (
        lines(
            "Duration,Return period (years),Intensity",
            [f"{t // 60}:{t % 60:02},{y},{d / t * 60} mm/h" for y, t, d in LONG],
        ),
        {},
    ),
    "turned": (
        lines(
            "Return period,5 min,15 min,1 h,3 h",
            [f"{y}," + ",".join(map(str, own.values())) for y, own in DEPTHS.items()],
        ),
        {"unit": "mm"},
    ),
    "noaa, annual maxima with their bounds": (
        "Estimates (millimeters)\nLatitude: 32.9\n"
        + lines("by duration for AEP:, '1/2,'1/30", wide("{}-min:, {},{}".format))
        + lines("UPPER BOUND OF 90%\nby duration for AEP:, '1/2,'1/30", wide("{}-min:, {}9,99".format)),
        {},
    ),
    "bom": (
        lines(
            "Design Rainfall Depth (mm)\nIssued:,1 May 2020\n,,Annual Exceedance Probability (AEP)\n"
            "Duration,Duration in min,50%#,0.5EY,1 in 30",
            wide(lambda t, a, b: f"{t / 60} hour,{t},{a},{1.1 * a},{b}"),
        ),
        {},
    ),
    "kostra": (
        lines("D_min;D_hour;HN_002A;RN_030A", wide(lambda t, a, b: f"{t};NA;{a};{b / t / 6e-3}")),
        {},
    ),
    "kostra, with rows of units": (
        lines(
            "Dauer;n=0,5;;30 a;\n;hN;rN;hN;rN\nmin;mm;l/(s·ha);mm;l/(s·ha)",
            wide(lambda t, a, b: f"{t};{a};{a / t / 6e-3:.1f};{b};{b / t / 6e-3:.1f}".replace(".", ",")),
        ),
        {},
    ),
    "hirds": (
        "Depths (mm)\nARI,AEP,5m,15m,1h,3h\n2,0.5,6,12,18,27\n30,0.033,12,22.5,39,54\n"
        "Standard error (mm)\nARI,AEP,5m,15m,1h,3h\n2,0.5,1,1,2,3\n",
        {},
    ),
    "months, and a count of years": (
        lines("Rain (mm)\nDuration,24 months,30,#Years", wide("{} min,{},{},64".format)),
        {},
    ),
    "turned, with bare numbers": (
        "Depth (mm) by duration (min)\nAEP (%),5,15,60,180\n50,6,12,18,27\n1 in 30,12,22.5,39,54\n",
        {},
    ),
}


def storms(folder, table=IDF, **storm):
    (folder / "idf.csv").write_text(table, encoding="utf-8")
    if not (folder / "model.inp").exists():
        catchment(folder / "model.inp")
    return [each.read() for each in storms_of(load(write_study(folder, storms={"s": storm})))]


def reported_rain(model):
    """In mm."""
    report = run_native(model)[0].with_suffix(".rpt").read_text("utf-8")
    return float(re.search(r"Total Precipitation \.+ +\S+ +(\S+)", report)[1]) * (
        25.4 if "acre-feet" in report else 1
    )


@pytest.mark.parametrize("layout", LAYOUTS)
def test_an_idf_table_in_any_layout(tmp_path, layout):
    table, keys = LAYOUTS[layout]
    found = storms(
        tmp_path,
        table,
        type="idf",
        file="idf.csv",
        return_period=[2, "30 years"],
        duration=["15 min", "3h"],
        **keys,
    )
    assert [each.name for each in found] == ["s-2y-15min", "s-2y-3h", "s-30y-15min", "s-30y-3h"]
    assert [1000 * each.depth for each in found] == pytest.approx([12, 27, 22.5, 54])


def test_depths_between_the_entries_and_from_a_formula(tmp_path):
    [between] = storms(tmp_path, type="idf", file="idf.csv", return_period=60**0.5, duration="30 min")
    assert 1000 * between.depth == pytest.approx(((12 * 18) ** 0.5 + (22.5 * 39) ** 0.5) / 2)
    [formula] = storms(
        tmp_path, type="idf", a=800, b=10, c=0.8, m=0.2, return_period=10, duration="0:30", uplift="20%"
    )
    assert 1000 * formula.depth == pytest.approx(1.2 * 800 * 10**0.2 / 40**0.8 / 2)


@pytest.mark.parametrize(
    ("shape", "ranks"),
    [
        ("alternating-block", [11, 9, 7, 5, 3, 1, 2, 4, 6, 8, 10, 12]),
        ("Euler II", [4, 3, 2, 1, *range(5, 13)]),
    ],
)
def test_the_order_of_the_blocks(tmp_path, shape, ranks):
    [storm] = storms(tmp_path, type="idf", a=800, b=10, c=0.8, duration="1h", shape=shape)
    blocks = np.diff([800 / (t + 10) ** 0.8 * t / 60 for t in range(0, 61, 5)])
    assert 1000 * storm.depths == pytest.approx(blocks[np.array(ranks) - 1])


@pytest.mark.parametrize("seed", range(20))
@pytest.mark.parametrize("shape", SHAPES)
def test_every_shape_holds_the_depth_of_its_duration(shape, seed):
    rng = random.Random(seed)
    step, count, power = rng.choice([60, 300]), rng.randint(1, 40), rng.uniform(0.1, 1)
    depths = SHAPES[shape][0](
        lambda seconds: max(seconds, 0) ** power, step * count, step, rng.uniform(0.05, 0.95)
    )
    assert (
        len(depths) == count and depths.min() >= 0 and depths.sum() == pytest.approx((step * count) ** power)
    )


@pytest.mark.parametrize(
    "table",
    [
        "time,share\n0,0\n0.25,0.1\n0.5,0.7\n0.75,0.9\n1,1\n",
        "t %;P %\n25;10,0\n50;60,0\n75;20,0\n100;10,0\n",
        "10\n60\n20\n10\n",
        "0,.1\n6,.6\n12,.2\n18,.1\n",
        "0,.1\n6,.6\n12,.2\n18,.1\n24,0\n",
        "10,60,20,10\n",
        "share,time,note\n0,0,a\n0.1,0.25,b\n0.7,0.5\n0.9,0.75\n1,1\n",
        "0:15,10%\n30 min,70%\n0:45,90%\n1 h,100%\n",
    ],
)
def test_a_pattern_of_the_users_own(tmp_path, table):
    (tmp_path / "shape.csv").write_text(table, encoding="utf-8")
    for keys in (
        {"type": "pattern", "file": "shape.csv", "depth": "39 mm"},
        {"type": "idf", "file": "idf.csv", "return_period": 30, "pattern": "shape.csv"},
    ):
        [storm] = storms(tmp_path, duration="1h", **keys)
        assert storm.interval == 900 and 1000 * storm.depths == pytest.approx([3.9, 23.4, 7.8, 3.9])


def test_one_of_several_patterns(tmp_path):
    table = "Time,Percent of occurrence\nhours,90%,10%\n0,0,0\n3,20,70\n6,100,100\n"
    found = storms(
        tmp_path, table, type="pattern", file="idf.csv", column=["10%", "90%"], depth=0.1, duration="1h"
    )
    assert [each.depths.tolist() for each in found] == [
        pytest.approx([0.07, 0.03]),
        pytest.approx([0.02, 0.08]),
    ]


@pytest.mark.parametrize(
    ("table", "said"),
    [
        ("time,share\n0,\n0.5,\n1,\n", "no shares"),
        ("hours,a,b\n0,0,0\n3,20,70\n6,100,100\n", "Choose from: a, b"),
        ("0,10\n5,60\n30,30\n", "uneven"),
        ("8:00,0\n8:30,40\n9:00,100\n", "far from 0"),
    ],
)
def test_a_doubtful_pattern_is_refused(tmp_path, table, said):
    with pytest.raises(InputError, match=said):
        storms(tmp_path, table, type="pattern", file="idf.csv", depth=0.1, duration="1h")


def test_an_uplift_does_not_move_a_series_with_no_dates(tmp_path):
    keys = {"form": "intensity", "interval": "10 min", "start": "2031-05-01", "uplift": "10%"}
    model = catchment(tmp_path / "model.inp")
    model.write_text(model.read_text("utf-8") + "[TIMESERIES]\nown 0:10 60\nown 0:20 0\n", "utf-8")
    storms(tmp_path, series="own", **keys)
    export(tmp_path / "study.yaml", tmp_path / "case.inp")
    assert reported_rain(tmp_path / "case.inp") == pytest.approx(11, abs=0.015)
    storms(tmp_path, series="rain", **keys)
    with pytest.raises(InputError, match="ends before the simulation starts"):
        export(tmp_path / "study.yaml", tmp_path / "case.inp")


RECORD = "time,rain (mm)\n" + "".join(
    f"2019-06-30 23:{5 * k:02},{depth}\n" for k, depth in enumerate([0, 2, 5, 0, 0, 1, 0])
)
KINDS = [
    ({"type": "block", "intensity": "90 mm/h", "duration": "20 min", "delay": "7 min"}, 30),
    ({"type": "q20", "q20": "100 L/s/ha", "n": 0.71, "duration": 1499}, 12 * (1499 / 1200) ** 0.29),
    *(
        (
            {
                "type": "idf",
                "file": "idf.csv",
                "return_period": 30,
                "duration": "1h",
                "shape": shape,
                "uplift": "20%",
            },
            46.8,
        )
        for shape in ("block", *SHAPES)
    ),
    ({"file": "gauge.csv", "uplift": 0.5}, 12),
    ({"file": "gauge.csv", "start": "2019-06-30 23:10", "duration": "10 min"}, 5),
    ({"series": "rain", "form": "intensity", "interval": "10 min", "uplift": "10%"}, 1.1 * 145 / 6),
    (
        {
            "type": "swmm-file",
            "file": "model.rain",
            "station": "G",
            "unit": "mm",
            "form": "intensity",
            "interval": 600,
        },
        145 / 6,
    ),
]


@pytest.mark.filterwarnings("ignore::swmmext.SwmmextWarning")
@pytest.mark.parametrize(("storm", "depth"), KINDS)
@pytest.mark.parametrize("options", [{}, {"units": "CFS", "files": True, "late": True}])
def test_the_written_model_has_the_storms_depth_in_swmms_report(tmp_path, options, storm, depth):
    catchment(tmp_path / "model.inp", files=True)
    catchment(tmp_path / "model.inp", **options)
    (tmp_path / "gauge.csv").write_text(RECORD, encoding="utf-8")
    storms(tmp_path, **storm)
    export(tmp_path / "study.yaml", tmp_path / "cases" / "case.inp")
    assert reported_rain(tmp_path / "cases" / "case.inp") == pytest.approx(depth, abs=0.015)


def test_a_record_keeps_its_dates_and_other_gauges_keep_their_rain(tmp_path):
    model = catchment(tmp_path / "model.inp", events=True)
    text = (
        model.read_text("utf-8")
        .replace("S1 G ", "S1 H ")
        .replace("[SUBC", "H INTENSITY 0:10 1 TIMESERIES rain\n[SUBC")
    )
    model.write_text(text + "[REPORT]\nSUBCATCHMENTS ALL\n", "utf-8")
    (tmp_path / "gauge.csv").write_text(RECORD, encoding="utf-8")
    run = swmmext.run(write_study(tmp_path, storms={"s": "gauge.csv"}))
    assert run.outcome.start == datetime(2019, 6, 30, 23) and run.outcome.duration == 3.5 * 3600
    assert run.summary["warnings"] == [] and "[EVENTS] are left out" in str(run.summary["notices"])
    block = {"type": "block", "intensity": "9 mm/h", "duration": "1h", "gauges": ["h"]}
    rain = swmmext.run(write_study(tmp_path, storms={"s": block})).output.subcatchments("rainfall")
    assert rain.max().tolist() == pytest.approx([70, 9])


@pytest.mark.parametrize(
    ("more", "keys", "said"),
    [
        ("[ADJUSTMENTS]\nRAINFALL" + " 1.3" * 12, {"type": "pattern", "file": "p.csv"}, "applied 124.0%"),
        ("[ADJUSTMENTS]\nRAINFALL" + " 1.3" * 12, {}, "a block storm is not scaled at all"),
        ("", {"duration": 60}, "no unit is in seconds"),
        ("", {"drain": 0}, "`drain`"),
    ],
)
def test_other_rain_and_too_little_time_are_warned_of(tmp_path, more, keys, said):
    model = catchment(tmp_path / "model.inp")
    model.write_text(model.read_text("utf-8") + more, "utf-8")
    (tmp_path / "p.csv").write_text("share\n10\n10\n50\n30\n", "utf-8")  # SWMM adjusts from the third on
    with pytest.warns(SwmmextWarning, match=said):
        swmmext.run(
            write_study(
                tmp_path, storms={"s": {"type": "block", "depth": "9 mm", "duration": "20 min"} | keys}
            )
        )


@pytest.mark.parametrize(
    ("table", "keys", "said"),
    [
        (
            IDF.replace("60,18", "60,11"),
            {},
            "row 4, column 2: the 2-year depth of 1 h, 11 mm, falls with duration",
        ),
        (
            IDF.replace("18,39", "18,17").replace("22.5", "16"),
            {},
            "less than that of a shorter return period",
        ),
        (LAYOUTS["bare"][0], {}, "time_unit: min"),
        (LAYOUTS["bare"][0], {"time_unit": "min"}, "unit: mm"),
        (LAYOUTS["bare"][0], {"time_unit": "min", "unit": "in"}, "not a possible rain"),
        ("a,b\n1,2\n", {}, "found no rain"),
        (LAYOUTS["noaa"][0], {"unit": "mm"}, "the table says 'inches'"),
        (IDF.replace("(mm)", "(mm/h)"), {}, "intensity rises with duration"),
        (IDF.replace("22.5", "22,5"), {}, "longer than the header"),
        (IDF, {"return_period": "6 months"}, "none of 0.5"),
        (IDF, {"return_period": "1%"}, "none of 100"),
        (IDF, {"duration": "6h"}, "5 min to 3 h"),
        (IDF, {"return_period": 100}, "from 2 to 30 years"),
        (IDF, {"uplift": 20}, "uplift"),
        (IDF, {"duration": []}, "no storm"),
        (IDF, {"duration": ["1h", "60 min"]}, "given twice"),
        (IDF, {"shape": "euler-3"}, "shape"),
        (IDF, {"type": "idff"}, "Did you mean 'idf'"),
        (IDF, {"gauges": "X"}, "no gauge matches"),
        (IDF, {"duration": ["1h", "3h"]}, "--storm s-1h"),
    ],
)
def test_a_wrong_storm_is_refused(tmp_path, table, keys, said):
    with pytest.raises(InputError, match=said):
        storms(
            tmp_path, table, **{"type": "idf", "file": "idf.csv", "return_period": 2, "duration": "1h"} | keys
        )
        swmmext.run(tmp_path / "study.yaml")


def test_a_model_with_no_gauge_is_refused(tmp_path):
    long_pipe(tmp_path / "model.inp")
    with pytest.raises(InputError, match="has no rain gauge"):
        swmmext.run_scenarios(
            write_study(tmp_path, storms={"s": {"type": "block", "depth": "9 mm", "duration": 600}})
        )
