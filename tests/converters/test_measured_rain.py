"""Rain records as gauges and services write them. The depth is the one that plain SWMM reports."""

import random
import warnings
from datetime import datetime, timedelta

import pytest
from support.cli import invoke
from support.descriptions import fallen_mm, raining, sewer
from swmmext.converters import build, export
from swmmext.converters.to_model import series

from swmmext.errors import InputError, SwmmextWarning
from swmmext.inp.clock import read_series
from swmmext.inp.document import InpFile

START = datetime(2023, 7, 14)


class Built:
    def __init__(self, folder, text, settings=None, **keys):
        (folder / "rain.txt").write_text(text, encoding="utf-8")
        settings = {"start": START, "routing_step": 30} | (settings or {})
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", SwmmextWarning)
            result = build(raining({"file": folder / "rain.txt", **keys}, **settings), folder / "m.inp")
        self.inp = InpFile.read(result.model)
        self.warned, self.noted = " ".join(result.warnings), " ".join(result.notices)
        self.interval = self.inp.rows("RAINGAGES")[0].tokens[2]
        self.wet = {time / 60: value for time, value in read_series(self.inp, "r") if value}  # by minute


def log(header, seconds, values, pattern="{t:%Y-%m-%d %H:%M:%S},{v}"):
    rows = (pattern.format(t=START + timedelta(seconds=s), v=v) for s, v in zip(seconds, values, strict=True))
    return "\n".join([header, *rows])


def every(minutes, values, header="time,rain (mm)"):
    return log(header, range(0, 60 * minutes * len(values), 60 * minutes), values)


@pytest.mark.parametrize(
    ("asked", "written"), [(None, "00:01:00"), ("1 s", "00:01:00"), ("5 min", "00:05:00")]
)
def test_no_tip_is_lost_to_a_bounce(tmp_path, asked, written):
    seconds = sorted([*(100 + 30 * i + i * i for i in range(40)), 101, 132])  # twice, tips are 1 s apart
    rain = Built(tmp_path, log("time,rain (mm)", seconds, [0.25] * 42), interval=asked)
    assert (fallen_mm(rain.inp), rain.interval) == (10.5, written)


def test_tips_in_one_minute_are_added(tmp_path):
    text = log("date;G7", [180, 300, 300, 300, 720], ["0,1"] * 5, "{t:%d.%m.%Y %H:%M};{v}")
    rain = Built(tmp_path, text, unit="mm")
    assert (rain.wet, fallen_mm(rain.inp)) == ({3: 0.1, 5: 0.3, 12: 0.1}, 0.5)
    assert "added the rain of 2 rows" in rain.noted


def test_two_downloads_that_overlap_count_once(tmp_path):
    text = log("time,rain (mm)", [0, 600, 1200, 1800, 600, 1200, 1800, 2400], [0, 1, 2, 3, 1, 2, 3, 1])
    rain = Built(tmp_path, text)
    assert rain.wet == {10: 1, 20: 2, 30: 3, 40: 1}
    assert "left out 3 rows that repeat earlier rows" in rain.warned


@pytest.mark.parametrize(
    ("text", "keys", "millimetres"),
    [
        (log("time", [70, 75, 400], "abc", "{t:%Y-%m-%d %H:%M:%S}"), {"tip": "0.5 mm"}, 1.5),
        (every(10, [2, 0, 5, 1], "time,Tips"), {"tip": "0.2 mm"}, 1.6),
        (
            '"Plot Title: gauge"\n"#","Date Time, GMT+01:00","Temp, °C (LGR S/N: 1)","Event (LGR S/N: 1)"\n'
            "1,07/14/23 12:00:00 AM,15.2,0.00\n2,07/14/23 12:07:11 AM,,1.00\n3,07/14/23 12:07:58 AM,,2.00\n"
            "4,07/14/23 01:00:00 AM,14.9,\n5,07/14/23 01:12:40 AM,,3.00\n6,07/14/23 01:30:02 AM,,4.00\n",
            {"tip": "0.01 in"},
            1.016,
        ),
    ],
)
def test_counted_tips(tmp_path, text, keys, millimetres):
    rain = Built(tmp_path, text, **keys)
    assert (fallen_mm(rain.inp), rain.warned) == (millimetres, "")


@pytest.mark.parametrize(
    ("totals", "wet", "warned"),
    [
        ([0, 2, 2.5, 6, 6], {0: 2, 10: 0.5, 20: 3.5}, ""),
        ([80, 82, 82.5], {0: 2, 10: 0.5}, "first total, 80 mm, is taken to have fallen before"),
        ([0, 4, 9, 1, 3], {0: 4, 10: 5, 20: 1, 30: 2}, ""),
        ([0, 20, 19.9, 20, 21], {0: 20, 30: 1}, "falls a little 1 time"),
        ([0, 20, 0, 21, 22], {0: 20, 20: 1, 30: 1}, "drops and returns at once"),
        ([0, 1, "", 5, 6], {0: 1, 10: 2, 20: 2, 30: 1}, "the next total includes their rain"),
    ],
)
def test_a_running_total_is_known_by_its_header(tmp_path, totals, wet, warned):
    rain = Built(tmp_path, every(10, totals, "time,Accumulated rainfall (mm)"))
    assert rain.wet == wet
    assert warned in rain.warned and bool(warned) == bool(rain.warned)


def test_depths_that_never_fall_are_doubted(tmp_path):
    assert "add `form: cumulative`" in Built(tmp_path, every(10, [0, 1, 3, 4, 4])).warned
    assert fallen_mm(Built(tmp_path, every(10, [0, 1, 3, 4, 4]), form="cumulative").inp) == 4


def test_a_counter_of_tips_that_was_reset(tmp_path):
    rain = Built(tmp_path, every(2, [*range(30), *range(1, 21)], "time,Tips"), tip="0.2 mm")
    assert (fallen_mm(rain.inp), rain.warned) == (9.8, "")


def test_the_user_chooses_which_end_a_time_marks(tmp_path):
    starts, ends = Built(tmp_path, every(15, [0, 4, 1])), Built(tmp_path, every(15, [0, 4, 1]), stamp="end")
    assert (starts.wet, ends.wet) == ({15: 4, 30: 1}, {0: 4, 15: 1})
    assert "the start of its interval (else add `stamp: end`)" in starts.noted
    assert (
        "3 mm of it fell before the simulation" in Built(tmp_path, every(15, [3, 4, 1]), stamp="end").warned
    )


@pytest.mark.parametrize(
    ("text", "keys", "wet", "millimetres"),
    [
        (
            "STATIONS_ID;MESS_DATUM;QN;RWS_DAU_10;RWS_10;eor\n7;202307140010;3;10;0.6;eor\n"
            "7;202307140020;3;-999;-999;eor\n7;202307140030;3;4;1.5;eor\n",
            {},
            {0: 0.6, 20: 1.5},
            2.1,
        ),
        ("# STN,YYYYMMDD,HH,RH\n1,20230713,24,0\n1,20230714,1,-1\n1,20230714,2,37\n", {}, {60: 3.7}, 3.7),
        (  # from 08:00 of the day before; 3 of its 24 hours are simulated
            "RD = som in tiende millimeters\nSTN,YYYYMMDD,RD\n1,20230714,160\n1,20230715,0\n",
            {},
            {-960: 16},
            2,
        ),
        (
            "STATION,DATE,HPCP\nC:1,20230714 01:00,0.05\nC:1,20230714 03:00,0.25\n"
            "C:1,20230714 05:00,999.99\n",
            {"unit": "in"},
            {0: 1.27, 120: 6.35},
            7.62,
        ),
        (
            "agency_cd\tsite_no\tdatetime\ttz_cd\t7_00045\t7_00045_cd\n5s\t15s\t20d\t6s\t14n\t10s\n"
            "USGS\t02\t2023-07-14 00:15\tCDT\t0.10\tP\nUSGS\t02\t2023-07-14 00:30\tCDT\t0.00\tP\n",
            {},
            {0: 2.54},
            2.54,
        ),
        (  # from 05:50 of the day before; 3 of its 24 hours are simulated
            "STATIONS_ID; MESS_DATUM; LUFTTEMPERATUR; NIEDERSCHLAGSHOEHE;eor\n7;20230713;15.8;8.0;eor\n"
            "7;20230714;15.4;0.0;eor\n",
            {},
            {-1090: 8},
            1,
        ),
        (every(10, [0.5, 2], "time,Rain (mm/10min)"), {}, {0: 3, 10: 12}, 2.5),
        (every(30, [0.5, 2], "time,Rain (mm/10min)"), {}, {0: 3, 30: 12}, 2.5),
        (every(10, [0, 2], "End time,Rain (mm)"), {}, {0: 2}, 2),
        (every(10, [5, 20], "time,Rain (0.1 mm)"), {}, {0: 0.5, 10: 2}, 2.5),
    ],
)
def test_the_conventions_of_services(tmp_path, text, keys, wet, millimetres):
    rain = Built(tmp_path, text, **keys)
    assert (rain.wet, fallen_mm(rain.inp)) == (wet, millimetres)


@pytest.mark.parametrize("early", [0, 1, 60])  # an end may be the interval's last second or minute
@pytest.mark.parametrize(("unit", "values"), [("mm", [1, 6, 1]), ("mm/h", [12, 24, 12])])
def test_rows_with_a_start_and_an_end_last_that_long(tmp_path, early, unit, values):
    rows = (
        f"{START + timedelta(minutes=begin)},{START + timedelta(minutes=end, seconds=-early)},{value}"
        for (begin, end), value in zip([(5, 10), (10, 25), (25, 30)], values, strict=True)
    )
    rain = Built(tmp_path, "\n".join([f"From,To,Rain ({unit})", *rows]))
    middle = 2 if unit == "mm" else 24
    assert rain.wet == {5: values[0], 10: middle, 15: middle, 20: middle, 25: values[0]}
    assert (fallen_mm(rain.inp), rain.warned) == (8, "")


def test_rows_that_do_not_join_are_counted(tmp_path):
    spans = [("00", "10", 0), ("20", "40", 2), ("30", "50", 2)]
    rows = "".join(f"2023-07-14 00:{begin},2023-07-14 00:{end},{depth}\n" for begin, end, depth in spans)
    rain = Built(tmp_path, f"start,end,rain (mm)\n{rows}")
    assert rain.wet == {20: 1, 30: 2, 40: 1}
    assert (
        "dry, 1 time, first after row 2" in rain.warned and "added, 1 time, first after row 3" in rain.warned
    )


def test_days_in_a_row_show_that_the_year_is_first(tmp_path):
    rain = Built(tmp_path, "time,rain (mm)\n" + "".join(f"22-08-{day} 09:00,{day}\n" for day in (14, 16, 15)))
    assert "the record goes from 2022-08-14 09:00:00 to 2022-08-16 09:00:00" in rain.warned


def test_snow_is_not_taken_for_rain_silently(tmp_path):
    assert (
        "its values as 'Snow depth (mm)'" in Built(tmp_path, every(10, [3, 1], "time,Snow depth (mm)")).warned
    )
    assert not Built(tmp_path, every(10, [3, 1], "time,Rain and snow (mm)")).warned


def test_the_gauges_of_one_file_are_not_added(tmp_path):
    text = "Gauge name,time,rain (mm)\n" + "".join(
        f"{g},2023-07-14 00:{m},1\n" for m in (10, 20) for g in "AB"
    )
    with pytest.raises(InputError, match="station: A"):
        Built(tmp_path, text)
    assert Built(tmp_path, text, station="B").wet == {10: 1, 20: 1}


def test_gaps_and_codes_count_as_dry_and_are_counted(tmp_path):
    rain = Built(tmp_path, every(30, [0.3, "NaN", "", 999.99, 0.2], "time,rain (in)"))
    assert fallen_mm(rain.inp) == 12.7
    assert "no reading in 3 of its 5 rows (1 marked 'NaN', 1 empty, 1 marked '999.99')" in rain.warned


def test_rows_that_are_missing_from_a_regular_log_are_counted(tmp_path):
    rain = Built(tmp_path, log("time,rain (mm)", [300 * i for i in (*range(9), 20, 21)], [0, 1] * 5 + [0]))
    assert "5 min apart except for 1 gap, taken as dry; the longest is 1 h" in rain.warned


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (every(10, [1, 700, 2]), r"row 3: 700 mm in 10 min is more rain than .* `missing: \[700\]`"),
        (every(1, [30] * 20, "time,rain (mm)"), "600 mm in 1 h from 2023-07-14 00:00:00 is more rain than"),
        (every(10, [1, -9, 2]), r"row 3: rain cannot be negative.* `missing: \[-9\]`"),
        (every(10, [1]), "Add `interval:`"),
    ],
)
def test_impossible_rain_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        Built(tmp_path, text, {"allow": "implausible"})


def test_impossible_rain_long_after_the_run_is_left_out(tmp_path):
    rain = Built(tmp_path, log("time,rain (mm)", [0, 600, 9e6, 9e6 + 600], [1, 2, 700, -9]))
    assert rain.wet == {0: 1, 10: 2}
    assert rain.warned.count("left out 1 impossible value") == 2


@pytest.mark.parametrize(
    ("keys", "message"), [({"interval": 1}, "loses rain"), ({"interval": 60}, "ever been")]
)
def test_a_typed_gauge_is_checked_too(tmp_path, keys, message):
    rain = {"series": "s", "form": "volume", **keys}
    with pytest.raises(InputError, match=message):
        build(raining(rain, series={"s": [["0:00", "1 mm"], ["0:01", "90 mm"]]}), tmp_path / "m.inp")


@pytest.mark.parametrize("seed", range(30))
def test_swmm_reports_the_depth_of_any_record(tmp_path, seed):
    rng = random.Random(seed)
    step, count = rng.choice([1, 10, 60, 120]), rng.randrange(12, 40)
    seconds = {
        0: [600 + step * i for i in range(count)],
        1: [637 + 120 * i + rng.randrange(-1, 2) for i in range(count)],  # a clock that wavers
        2: sorted(600 + step * rng.randrange(60) for _ in range(count)),  # sparse, with repeats
        3: sorted(rng.randrange(600, 7000) for _ in range(count)),
    }[seed % 4]
    depths = [0, *(rng.choice([0, 0.1, 0.1, 0.4]) for _ in seconds[1:])]
    header, values = "time,rain (mm)", depths
    if seed % 3 == 0:
        header, values = "time,cumulative rain (mm)", [round(sum(depths[: i + 1]), 1) for i in range(count)]
    keys = {"interval": rng.choice([None, None, 7, 61, "5 min"]), "stamp": rng.choice(["start", "end"])}
    rain = Built(tmp_path, log(header, seconds, values), {"flow_units": "LPS", "routing_step": None}, **keys)
    assert fallen_mm(rain.inp) == pytest.approx(sum(depths), abs=0.0006)


def test_intensities_are_summed_into_the_interval(tmp_path):
    rain = Built(tmp_path, every(5, [12, 36, 0, 6, 60], "time,Intensity (mm/h)"), interval="15 min")
    assert (rain.wet, fallen_mm(rain.inp)) == ({0: 16, 15: 22}, 9.5)


def test_a_long_record_goes_into_a_side_file_that_swmm_reads(tmp_path, monkeypatch):
    monkeypatch.setattr(series, "LONGEST_IN_MODEL", 50)
    (tmp_path / "rain.csv").write_text(every(1, [0.1, 0, 0.3] * 40), encoding="utf-8")
    description = raining(tmp_path / "rain.csv", start=START)
    for _ in range(2):  # its own side file is replaced
        model = build(description, tmp_path / "out" / "моя модель.inp").model
    (row,) = InpFile.read(model).rows("TIMESERIES")
    assert row.tokens[1] == "FILE" and row.tokens[2].isascii()
    assert fallen_mm(InpFile.read(model.rename(model.with_name("m.inp")))) == 16
    export(model.with_name("m.inp"), tmp_path / "d.yaml")
    assert fallen_mm(InpFile.read(build(tmp_path / "d.yaml", tmp_path / "again" / "m.inp").model)) == 16


def test_a_users_file_is_not_replaced_by_a_side_file(tmp_path, monkeypatch):
    monkeypatch.setattr(series, "LONGEST_IN_MODEL", 2)
    (tmp_path / "m-q.dat").write_text(every(30, [1, 2, 3], "time,flow (L/s)"), encoding="utf-8")
    description = sewer({"B": {"inflow_series": "q"}}, start=START, series={"q": tmp_path / "m-q.dat"})
    with pytest.raises(InputError, match="would overwrite an input"):
        build(description, tmp_path / "m.inp")


def test_the_command_says_how_it_read_the_rain(tmp_path):
    (tmp_path / "g.csv").write_text(every(10, [2, 1]), encoding="utf-8")
    (tmp_path / "d.yaml").write_text(
        "start: 2023-07-14\nduration: 15 min\nnodes: [{name: O, invert: 9, type: outfall}]\n"
        "subcatchments: [{name: S, outlet: O, area: 1 ha, imperviousness: 1}]\nseries: {g: g.csv}\n"
        "rain: {a: {series: g}}\n",
        encoding="utf-8",
    )
    done = invoke("build", tmp_path / "d.yaml", "-o", tmp_path / "m.inp")
    assert "read 3 mm of rain as depths, 2.5 mm of it within the simulation" in done.stderr
    assert fallen_mm(InpFile.read(tmp_path / "m.inp")) == 2.5
