"""A measured sea level, as people save it."""

from datetime import datetime, timedelta

import pytest
from support.structures import fed_outfall, run_attached

from swmmext import InputError, SwmmextWarning
from swmmext.structures import SeaOutfall

START = datetime(2024, 1, 1)
LEVELS = {0: 9.0, 30: 9.6, 60: 8.7, 90: 9.1}


def rows(pattern, first=START):
    return [pattern.format(t=first + timedelta(minutes=m), m=m, z=z, cm=100 * z) for m, z in LEVELS.items()]


def outfall_with(tmp_path, lines, encoding="utf-8", **sea):
    (tmp_path / "sea.csv").write_text("\n".join(lines), encoding)
    return SeaOutfall(at="OUT", sea={"file": tmp_path / "sea.csv", **sea})


@pytest.mark.parametrize(
    ("lines", "encoding"),
    [
        (["time,level", *rows("{t:%Y-%m-%d %H:%M},{z}")], "utf-8"),
        (["time,level", *rows("{t:%m/%d/%Y %I:%M %p},{z}")[::-1]], "utf-8-sig"),
        (["Tide gauge 7", "", "Date,Time,Sea level", *rows("{t:%d-%b-%Y},{t:%H:%M},{z}")], "utf-16"),
        (["Час, хв;Рівень, см", *rows("{m};{cm:.0f},0")], "utf-8"),
        (["time,level", *(f"{45292 + m / 1440:.6f},{z}" for m, z in LEVELS.items())], "utf-8"),
        (["TIME\tSTAGE", *rows("{t:%H:%M}\t{z}")], "utf-8"),
    ],
)
def test_any_spelling_gives_the_same_levels(tmp_path, lines, encoding):
    stages = outfall_with(tmp_path, lines, encoding).sea.measured(START, 3000)
    assert stages.times.tolist() == [0, 1800, 3000]
    assert stages.levels == pytest.approx([9.0, 9.6, 9.0])
    assert stages.mean == pytest.approx((9.3 + 9.15 + 8.9) / 3)


def test_the_record_drives_the_collector_alone_and_in_a_model(tmp_path):
    outfall = outfall_with(tmp_path, ["time,level", *rows("{t:%Y-%m-%d %H:%M},{z}")], level=9)
    inside = run_attached(fed_outfall(tmp_path / "m.inp", 0.02, units="CFS"), s=outfall).results["s"].summary
    alone = outfall.solve(0.02).summary
    assert inside["peak_sea_level"] == pytest.approx(0.6) and alone["backflow_volume"] > 10
    for key in ("peak_level", "peak_outflow", "backflow_volume", "outflow_volume"):
        assert inside[key] == pytest.approx(alone[key], rel=0.01)
    assert outfall.input_files() == [tmp_path / "sea.csv"]


def test_a_gap_is_bridged_with_a_warning(tmp_path):
    sea = outfall_with(tmp_path, ["time (s),level (m)", "0,1", "1800,", "3600,2"]).sea
    with pytest.warns(SwmmextWarning, match="no reading in 1 of its 3 rows"):
        assert sea.measured(START, 3600)(1800) == 1.5


@pytest.mark.parametrize(
    ("lines", "start", "cause"),
    [
        (["time,level", "0,1", "2,1"], START, "the run lasts 1 h.*time, h"),
        (["time,level", *rows("{t:%Y-%m-%d %H:%M},{z}", datetime(2023, 1, 1))], START, "whole run"),
        (["time,level", "0,1", "900,-70", "3600,1"], START, "row 3.*far from the others"),
        (["time,level", "0,1", "900,1", "900,2", "3600,1"], START, "row 4.*appears twice"),
        (["time,level", "0:00,1", "soon,1"], START, "row 3.*not a date or a time"),
        (["time,level", "0:00,1", "12:00,1"], datetime(2024, 1, 1, 6), "from midnight"),
        (["time,salinity (psu)", "0,1", "3600,1"], START, "not a known unit"),
        (["time,level", "01/02/2024 00:00,1", "01/03/2024 00:00,1"], None, "date_order"),
    ],
)
def test_a_doubtful_record_is_refused(tmp_path, lines, start, cause):
    with pytest.raises(InputError, match=cause):
        outfall_with(tmp_path, lines).sea.measured(start, 3600)
