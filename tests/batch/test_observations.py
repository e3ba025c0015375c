import warnings
from datetime import datetime, timedelta

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.models import long_pipe, run_native

from swmmext.batch.measurements.gauges import read_gauge
from swmmext.errors import InputError, SwmmextWarning
from swmmext.inp.document import InpFile
from swmmext.inp.network import read_network
from swmmext.inp.period import read_period
from swmmext.results import Output
from swmmext.study.batch import Observed
from swmmext.tables.times import read_stamp

START = datetime(2024, 3, 4, 23)  # 4 March can pass for 3 April
MINUTES = [10, 30, 45, 60, 61, 90, 120]  # irregular, and past midnight
TIMES = [START + timedelta(minutes=minutes) for minutes in MINUTES]
FLOWS = [12.5, 20.25, 131.5, 64.75, 60.5, 18.5, 11.25]  # L/s
DATES = {"START_DATE": "03/04/2024", "START_TIME": "23:00", "END_DATE": "03/05/2024", "END_TIME": "01:00"}


@pytest.fixture
def read(tmp_path):
    def read(content, warmup=0.0, model=None, **series):
        inp = InpFile.read(long_pipe(tmp_path / "m.inp", units="LPS", reaches=1, **DATES | (model or {})))
        if isinstance(content, str):
            (tmp_path / "q.csv").write_text(content, encoding="utf-8")
            content = tmp_path / "q.csv"
        entries = {"link": "c0", "variable": "flow", "file": content, "unit": "L/s"} | series
        return read_gauge(Observed(**entries), read_network(inp), read_period(inp), warmup, "study.yaml")

    return read


def lines(form, head="", tail=""):
    rows = zip(TIMES, FLOWS, MINUTES, strict=True)
    days = [(time - datetime(1899, 12, 30)) / timedelta(days=1) for time in TIMES]
    body = [
        form.format(t=t, q=q, m=m, d=days[i], day=int(days[i]), part=days[i] % 1, i=i + 1)
        for i, (t, q, m) in enumerate(rows)
    ]
    return head + "\n".join(body) + "\n" + tail


def assert_is_the_storm(gauge):
    assert gauge.times.tolist() == [60 * minutes for minutes in MINUTES]
    assert gauge.values * 1000 == pytest.approx(FLOWS)


FILES = {
    "clock only": lines("{t:%H:%M}\t{q}"),
    "24:00": lines("{t:%H:%M},{q}").replace("00:00", "24:00"),
    "twelve hours": lines("{t:%I:%M:%S %p},{q}"),
    "iso": lines("{t:%Y-%m-%dT%H:%M:%S},{q}", "time,flow\n"),
    "with a zone": lines("{t:%Y-%m-%d %H:%M}+02:00,{q}"),
    "day first": lines("{t:%d/%m/%Y %H:%M},{q}"),
    "month first": lines("{t:%m/%d/%y %I:%M %p},{q}"),
    "month by name": lines("{t:%d-%b-%Y %H:%M},{q}"),
    "month by name, first": lines('"{t:%a, %B %d, %Y %H:%M}",{q}'),
    "midnight without a clock": lines("{t:%Y-%m-%d %H:%M},{q}").replace(" 00:00", ""),
    "two columns": lines("{t:%d.%m.%Y};{t:%H:%M};{q}", "Дата;Час;Витрата, л/с\n").replace("5\n", "5;\n"),
    "clock before date": lines("{t:%H:%M},{t:%Y/%m/%d},{q}"),
    "date only when it changes": lines(",{t:%H:%M},{q}")
    .replace(",23:10", "2024-03-04,23:10")
    .replace(",00:00", "2024-03-05,00:00"),
    "spaces": lines("{t:%m/%d/%Y}  {t:%H:%M}  {q}"),
    "decimal comma": lines("{t:%H:%M};{q}").replace(".", ","),
    "excel days": lines("{d:.6f},{q}"),
    "excel day and fraction": lines("{day},{part:.7f},{q}"),
    "excel day and clock": lines("{day},{t:%H:%M},{q}"),
    "elapsed minutes": lines("{m},{q}", "Time (min),Q\n"),
    "title and footer": lines(
        "{t:%H:%M},{q}", "Station 7\nExported,12/12/2024 10:00\n\nTime,Flow\n", "\nTotal,319\n"
    ),
    "numbered rows and flags": lines("{i},{t:%Y-%m-%d %H:%M},{q},OK"),
    "several sensors": lines(
        "{t:%Y-%m-%d %H:%M},{i},0.3,{q}", "TS,RECORD,Level,Flow_Avg\n,RN,m,l/s\n,,Smp,Avg\n"
    ),
    "unit beside each value": lines("{t:%H:%M},{q} L/s"),
    "newest first": "\n".join(reversed(lines("{t:%H:%M},{q}").splitlines())),
    "downloaded twice": lines("{t:%Y-%m-%d %H:%M},{q}", "time,flow\n") * 2,
    "beyond the simulation": lines("{t:%H:%M},{q}", "22:00,5\n", "01:30,7\n"),
}


@pytest.mark.parametrize("name", FILES)
def test_files_as_loggers_write_them(read, name):
    assert_is_the_storm(read(FILES[name]))


@pytest.mark.parametrize("split", [False, True])
def test_a_workbook(read, tmp_path, split):
    book = openpyxl.Workbook()
    book.active.append(["Date", "Time", "Flow [L/s]"] if split else ["Time", "Flow [L/s]"])
    for time, flow in zip(TIMES, FLOWS, strict=True):
        book.active.append([time.date(), time.time(), flow] if split else [time, flow])
    book.save(tmp_path / "q.xlsx")
    assert_is_the_storm(read(tmp_path / "q.xlsx", unit=None))


@pytest.mark.parametrize("code", ["", "NaN", "#N/A", "---", "-9999", "-99.9", "9999.0", "dry", "-1.0"])
def test_missing_values_are_left_out(read, code):
    assert_is_the_storm(
        read(FILES["clock only"].replace("23:45", f"23:40\t{code}\n23:45"), missing=["DRY", -1])
    )


def test_missing_values_at_the_top_do_not_hide_the_header(read):
    gap = "".join(f"23:0{minute},NaN\n" for minute in range(1, 6))
    assert_is_the_storm(read(lines("{t:%H:%M},{q}", "Time,Flow (L/s)\n" + gap), unit=None))
    with pytest.raises(InputError, match=r"row 2.*not a number"):
        read(FILES["iso"].replace("12.5", "about 12.5"))


def test_a_reading_that_looks_like_a_code_is_kept_among_its_like(read):
    assert read("23:10,950\n23:50,999\n00:30,-99\n00:50,-120\n").values == pytest.approx(
        [0.95, 0.999, -0.099, -0.12]
    )


def test_options(read):
    assert_is_the_storm(read(lines("{t:%H:%M},1,{q}", "t,a,b\n"), column="B"))
    assert_is_the_storm(read(lines("{t:%H:%M},1,{q}"), column=3))
    assert_is_the_storm(read(lines("{m},{q}"), time_unit="min"))
    late = "".join(f"{t + timedelta(hours=3):%H:%M},{q}\n" for t, q in zip(TIMES, FLOWS, strict=True))
    assert_is_the_storm(read(late, shift="-3 h"))
    assert read(FILES["iso"], warmup=1801).times[0] == 2700
    assert read(FILES["iso"], unit="cfs").values[0] == pytest.approx(12.5 * 0.0283168466)


def test_a_clock_that_changes_zone_does_not_jump(read):
    text = "2024-03-04 23:10+02:00,1\n2024-03-05 00:50+03:00,2\n2024-03-05 01:50+03:00,3\n"
    assert read(text).times.tolist() == [600, 3000, 6600]


def test_dates_that_neither_file_nor_model_decides_are_refused(read):
    text, months = lines("{t:%d/%m/%Y %H:%M},{q}"), {"END_DATE": "06/01/2024"}
    with pytest.raises(InputError, match=r"day first or month first.*date_order"):
        read(text, model=months)
    assert_is_the_storm(read(text, model=months, date_order="day first"))
    assert read(text + "13/03/2024 00:00,3\n", model=months).times[0] == 600


def test_clock_times_that_fit_several_days_are_refused(read):
    week = {"END_DATE": "03/11/2024"}
    with pytest.raises(InputError, match="more than one day"):
        read(FILES["clock only"], model=week)
    assert read(FILES["clock only"], model=week, date="2024-03-06").times[0] == 2 * 86400 + 600


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (FILES["iso"].replace("2024", "2023"), {}, "2023-03-04 23:10:00.*do not overlap.*2024-03-04 23:01"),
        ("12:00,1\n13:00,2\n14:00,3\n", {}, "do not overlap"),
        (FILES["iso"], {"warmup": 9000}, "warm-up lasts until after"),
        (FILES["iso"], {"warmup": 5400}, "barely overlap"),
        (FILES["iso"].replace("64.75", "lots"), {}, "row 5, column 2.*not a number"),
        (FILES["iso"].replace("T00:30", "T00:70"), {}, "row 7.*not a date or a time"),
        (FILES["iso"].replace("03-05", "02-30"), {}, "row 5.*not a possible date"),
        (FILES["iso"] + "2024-03-05 01:00,3\n", {}, "appears twice"),
        (FILES["clock only"].replace("23:45", "23:20"), {}, "row 3.*time goes back"),
        (lines("{t:%H:%M},{q},7"), {}, "any of the columns 2, 3"),
        (lines("{t:%H:%M},,{q}", "t,flow,level\n"), {}, "every value is missing"),
        (lines("{m},{q}"), {}, "time_unit"),
        (lines("{t:%H:%M},{q}", "t,Flow (m3/s)\n"), {}, "header says m3/s, but you state L/s"),
        (lines("{t:%H:%M},{q}", "t,Level (mm)\n"), {}, "not a unit of flow"),
        (lines("{t:%H:%M},{q}", "t,Flow (pints)\n"), {"unit": None}, "not a known unit"),
        (lines("{t:%H:%M}"), {}, "no values"),
        ("just\nsome words\n", {}, "no times"),
        (FILES["iso"], {"link": "C9"}, "no link 'C9'"),
        (FILES["iso"], {"column": "flw"}, "Did you mean 'flow'"),
    ],
)
def test_bad_files_are_explained(read, text, options, message):
    with pytest.raises(InputError, match=message):
        read(text, **options)


def test_doubts_are_voiced(read):
    with pytest.warns(SwmmextWarning, match="taken as SI, not as L/s"):
        read(FILES["iso"], unit=None)
    with pytest.warns(SwmmextWarning, match="shorten REPORT_STEP"):
        read(FILES["iso"], model={"REPORT_STEP": "0:50:00"})


@pytest.mark.parametrize("late", [{}, {"REPORT_START_DATE": "03/04/2024", "REPORT_START_TIME": "23:20"}])
def test_the_period_is_what_swmm_reports(tmp_path, late):
    model = long_pipe(tmp_path / "m.inp", reaches=1, report=420, **DATES | late)
    period, times = read_period(InpFile.read(model)), Output(run_native(model)[0]).times.tolist()
    assert [period.moment(period.first_report), period.moment(period.last_report)] == [times[0], times[-1]]


@given(
    st.datetimes(datetime(1950, 1, 1), datetime(2090, 1, 1)),
    st.sampled_from(
        ["%Y-%m-%d %H:%M:%S", "%d %b %Y %I:%M:%S %p", "%B %d, %Y, %H:%M:%S", "%Y.%m.%dT%H:%M:%SZ"]
    ),
)
def test_stamps_read_back(moment, form):
    day, clock, _ = read_stamp(moment.strftime(form))
    assert datetime(*day[:3]) + timedelta(seconds=clock) == moment.replace(microsecond=0)


def test_damaged_files_give_a_message_or_finite_readings(read):
    random, outcomes = np.random.default_rng(1), set()
    for text in list(FILES.values()) * 8:
        letters = list(text)
        for _ in range(3):
            letters[random.integers(len(letters))] = random.choice([*"0919:/.,;-\n e", "", "99999999999"])
        try:
            with warnings.catch_warnings(action="ignore"):
                gauge = read("".join(letters))
        except InputError:
            outcomes.add("refused")
        else:
            outcomes.add("read")
            assert np.isfinite(gauge.values).all() and (np.diff(gauge.times) > 0).all()
    assert outcomes == {"read", "refused"}


def test_hours_and_minutes_may_count_from_the_start(read):
    text = "".join(f"{m // 60}:{m % 60:02},{q}\n" for m, q in zip(MINUTES, FLOWS, strict=True))
    assert_is_the_storm(read(text, time_unit="h"))
    assert_is_the_storm(read("Elapsed time,flow\n" + text))
    with pytest.warns(SwmmextWarning, match="taken as the time of day, and the model starts at 23:00"):
        assert read(text).times[0] == 70 * 60


def test_a_column_about_the_readings_is_not_taken_for_them(read):
    assert_is_the_storm(read(lines("{t:%H:%M},9{i},{q}", "time,Flow total,Flow rate avg\n")))
    assert_is_the_storm(read(lines("{t:%H:%M},9{i},{q}", "time,C0 depth,Flow\n")))
    for head in ("time,Flow quality,Reading\n", "time,Flow,C0\n"):
        with pytest.raises(InputError, match="could be in any of the columns"):
            read(lines("{t:%H:%M},9{i},{q}", head))


@pytest.mark.parametrize(
    ("text", "series", "doubt"),
    [
        (lines("{t:%H:%M},{q}", "time,Velocity\n"), {}, "values as velocity, but they are used as the flow"),
        (lines("{t:%H:%M},{q}").replace("131.5", "6553.5"), {}, "23:45.* is 101 times any other value"),
        (lines("{t:%H:%M},{q}"), {"link": None, "node": "J0", "variable": "head", "unit": "mm"}, "invert"),
    ],
)
def test_readings_that_look_like_something_else_are_doubted(read, text, series, doubt):
    with pytest.warns(SwmmextWarning, match=doubt):
        read(text, **series)
