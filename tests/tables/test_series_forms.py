"""One table of forms, read as rain, as an inflow, as a sea level and as a measurement."""

import warnings
from datetime import UTC, datetime, timedelta

import numpy as np
import openpyxl
import pytest
from support.descriptions import built, sewer
from support.models import long_pipe

from swmmext.batch.measurements.gauges import read_gauge
from swmmext.errors import InputError, SwmmextWarning
from swmmext.inp.clock import read_series
from swmmext.inp.document import InpFile
from swmmext.inp.network import read_network
from swmmext.inp.period import read_period
from swmmext.messages import collecting
from swmmext.structures import SeaOutfall
from swmmext.study.batch import Observed
from swmmext.tables.timeseries import blocks

START = datetime(2024, 3, 4, 22)  # 4 March can pass for 3 April, and the record passes midnight
HOURS = 4
VALUES = [1.5, 12.25, 7.75, 3.5, 2.25]  # one for each hour
DATES = {"START_DATE": "03/04/2024", "START_TIME": "22:00", "END_DATE": "03/05/2024", "END_TIME": "02:00"}


def as_rain(file, folder, **keys):
    description = sewer(
        start=START, duration=f"{HOURS}h", rain={"r": {"file": file, "stamp": "start", **keys}}
    )
    return [(time, value) for time, value in read_series(built(description, folder)[0], "r") if value]


def as_inflow(file, folder, **keys):
    description = sewer({"B": {"inflow_series": "q"}}, start=START, duration=f"{HOURS}h", flow_units="LPS")
    return read_series(built(description | {"series": {"q": {"file": file, **keys}}}, folder)[0], "q")


def as_sea(file, folder, **keys):
    stages = SeaOutfall(at="OUT", sea={"file": {"file": file, **keys}}).sea.measured(START, HOURS * 3600)
    return list(zip(stages.times, stages.levels * 100, strict=True))


def as_measurement(file, folder, **keys):
    inp = InpFile.read(long_pipe(folder / "m.inp", units="LPS", reaches=1, **DATES))
    series = Observed(link="c0", variable="depth", file=file, **keys)
    gauge = read_gauge(series, read_network(inp), read_period(inp), 0, "study.yaml")
    return [(0, VALUES[0]), *zip(gauge.times, gauge.values / 0.3048, strict=True)]  # SWMM reports no time 0


USES = {
    as_rain: ("Rain", "mm"),
    as_inflow: ("Flow", "l/sec"),
    as_sea: ("Level", "cm"),
    as_measurement: ("Level", "ft"),
}

# The lines above the readings, and the pattern of a reading.
FORMS = {
    "plain": ("time,{name} ({unit})", "{t:%Y-%m-%d %H:%M},{v}"),
    "unit as a word": ("Timestamp,{name} {unit} avg", "{t:%Y-%m-%dT%H:%M:%S},{v}"),
    "unit under the header": ("time,{name}\n,{unit}", "{t:%Y-%m-%d %H:%M},{v}"),
    "unit beside each value": ("time,value", "{t:%Y-%m-%d %H:%M},{v} {unit}"),
    "unit in a column": ("time,value,unit", "{t:%Y-%m-%d %H:%M},{v},{unit}"),
    "day or month first": ("time,{name} [{unit}]", "{t:%d/%m/%Y %H:%M},{v}"),
    "decimal comma": ("Station 7\n\nDatum;Uhrzeit;{name}, {unit}", "{t:%d.%m.%Y};{t:%H:%M};{comma}"),
    "two-digit year first": ("time,{name} ({unit})", "{t:%y-%m-%d %H:%M},{v}"),
    "offset": ("time,{name} ({unit})", "{t:%Y-%m-%dT%H:%M:%S}+02:00,{v}"),
    "offset that changes": ("time,{name} ({unit})", "{zoned},{v}"),
    "unix time": ("time,{name} ({unit})", "{unix},{v}"),
    "unix milliseconds": ("timestamp,{name} ({unit})", "{unix}000,{v}"),
    "excel's day numbers": ("time,{name} ({unit})", "{excel:.8f},{v}"),
    "calendar columns": ("Year,Month,Day,Hour,{name} ({unit})", "{t:%Y,%m,%d,%H},{v}"),
    "calendar with no header": ("# unit: {unit}", "STA01 {t:%Y %m %d %H %M} {v}"),
    "settings above the header": (
        "\t\tWindow max [m]:\t0,99\n\nDatum\tUhrzeit\t{name} [{unit}]\tT [°C]",
        "{t:%d.%m.%Y\t%H:%M:%S}\t{comma}\t8,7",
    ),
    "settings and no header": (
        "[CHANNEL 1]\n  Unit    ={unit}\n[Data]\n 5",
        "{t:%Y/%m/%d %H:%M:%S}.0    {v}",
    ),
    "elapsed minutes": ("time (min),{name} ({unit})", "{minutes},{v}"),
    "clock only": ("time\t{name} ({unit})", "{t:%H:%M}\t{v}"),
    "DWD": ("STATIONS_ID;MESS_DATUM;  QN;{name} ({unit});eor", "   44;{t:%Y%m%d%H%M};    3;  {v};eor"),
    "KNMI": (
        "# {name} = hourly value (in {unit})\n# STN,YYYYMMDD,   HH,    T, {name}\n",
        "  260,{before:%Y%m%d},{hour:5},   49,{v:6}",
    ),
    "NOAA": ("STATION,STATION_NAME,DATE,{name} ({unit})", "COOP:01,A TOWN US,{t:%Y%m%d %H:%M},{v}"),
    "USGS": (
        "# notes\nagency_cd\tsite_no\tdatetime\ttz_cd\t{name} ({unit})\tcd\n5s\t15s\t20d\t6s\t14n\t10s",
        "USGS\t0149\t{t:%Y-%m-%d %H:%M}\tEST\t{v}\tA",
    ),
    "HOBO": (
        '"Plot Title: 12"\n"#","Date Time, GMT-05:00","Temp, °C (LGR S/N: 9)","{name}, {unit} (LGR S/N: 9)"',
        "{row},{t:%m/%d/%y %I:%M:%S %p},12.5,{v}",
    ),
    "ISCO": (
        "Site Name,Oak Rd\nIsco Quantity,{name}\nLabel,{name}\nUnits,{unit}\nResolution,0.1\n",
        "{t:%m/%d/%Y %I:%M:%S %p},{v}",
    ),
    "Solinst": (
        "Serial_number:\n55\n{name}\nUNIT: {unit}\nTEMPERATURE\nUNIT: Deg C\nDate,Time,ms,{name},TEMPERATURE",
        "{t:%Y/%m/%d,%H:%M:%S},0,{v},9.5",
    ),
    "Campbell": (
        '"TOA5","Site","CR300"\n"TIMESTAMP","RECORD","BattV","{name}"\n"TS","RN","Volts","{unit}"\n"","","Min","Smp"',
        '"{t:%Y-%m-%d %H:%M:%S}",{row},12.8,{v}',
    ),
}


def saved(folder, use, form, values=VALUES):
    (name, unit), (head, pattern) = USES[use], FORMS[form]
    lines = [head.format(name=name, unit=unit)]
    for row, value in enumerate(values):
        t = START + timedelta(hours=row)
        before = t - timedelta(hours=1)
        fields = {"t": t, "v": value, "row": row + 1, "unit": unit, "minutes": 60 * row, "before": before}
        fields |= {"comma": str(value).replace(".", ","), "hour": before.hour + 1}
        fields |= {"unix": int(t.replace(tzinfo=UTC).timestamp())}
        fields |= {"excel": (t - datetime(1899, 12, 30)) / timedelta(days=1)}
        fields |= {"zoned": f"{t + timedelta(hours=row > 2):%Y-%m-%dT%H:%M}+0{1 + (row > 2)}:00"}
        lines.append(pattern.format(**fields))
    (folder / "series.txt").write_text("\n".join(lines) + "\n", encoding="utf-8")
    return folder / "series.txt"


def read(use, file, **keys):
    """The points, and everything that was said about them."""
    with warnings.catch_warnings(record=True) as caught, collecting() as messages:
        warnings.simplefilter("always", SwmmextWarning)
        points = use(file, file.parent, **keys)
    return np.array(points), " ".join([*(str(warning.message) for warning in caught), *messages.notices])


def test_a_column_that_was_chosen_among_several_is_named(tmp_path):
    file = tmp_path / "logger.csv"
    file.write_text("time,Level (in),Battery (V)\n0:00,1,12\n1:00,2,12\n2:00,3,12\n3:00,3,12\n", "utf-8")
    assert "is read from the column 'Level (in)'" in read(as_measurement, file)[1]


EXPECTED = np.array([(3600 * row, value) for row, value in enumerate(VALUES)])


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_same_series_in_every_use(tmp_path, form):
    for use in USES:
        assert read(use, saved(tmp_path, use, form))[0] == pytest.approx(EXPECTED), use.__name__


@pytest.mark.parametrize("mark", ["", "NaN", "n/a", "-9999", "999.99"])
def test_a_gap_is_left_out_in_every_use(tmp_path, mark):
    for use in USES:
        points, _ = read(use, saved(tmp_path, use, "plain", [*VALUES[:2], mark, *VALUES[3:]]))
        assert points == pytest.approx(np.delete(EXPECTED, 2, axis=0)), use.__name__


@pytest.mark.parametrize("header", ["{} (furlongs)", "{} 0.25 {}", "{} {} x10", "{} pints/fortnight"])
def test_a_unit_that_is_not_understood_is_refused_in_every_use(tmp_path, header):
    for use, words in USES.items():
        file = saved(tmp_path, use, "plain")
        rows = file.read_text(encoding="utf-8").partition("\n")[2]
        file.write_text(f"time,{header.format(*words)}\n{rows}", encoding="utf-8")
        with pytest.raises(InputError, match=r"unit"):
            read(use, file)
        assert read(use, file, unit=words[1])[0] == pytest.approx(EXPECTED)


def test_a_column_of_times_that_excel_filled_past_midnight(tmp_path):
    for use, (name, unit) in USES.items():
        book = openpyxl.Workbook()
        book.active.append(["Date", "Time", f"{name} ({unit})"])
        for row, value in enumerate(VALUES):
            book.active.append([(START + timedelta(hours=row)).date(), (START.hour + row) / 24, value])
            book.active.cell(row + 2, 2).number_format = "h:mm:ss"  # 1.0 shows as 0:00:00
        book.save(tmp_path / "series.xlsx")
        assert read(use, tmp_path / "series.xlsx")[0] == pytest.approx(EXPECTED), use.__name__


@pytest.mark.parametrize("form", ["plain", "decimal comma", "DWD", "KNMI", "HOBO", "Campbell", "USGS"])
def test_a_file_that_is_read_in_blocks_gives_the_same_series(tmp_path, monkeypatch, form):
    values = [1.25 + row % 7 for row in range(900)]
    monkeypatch.setattr(blocks, "BLOCK", 4096)
    points, _ = read(as_inflow, saved(tmp_path, as_inflow, form, values))
    assert points == pytest.approx(np.array([(3600 * row, value) for row, value in enumerate(values)]))


def test_readings_that_are_left_out_are_counted(tmp_path):
    file = saved(tmp_path, as_measurement, "plain", [1, 2, "", 3, -9999, 4, 5, 6])
    text = file.read_text(encoding="utf-8")
    file.write_text(text + "2024-03-04 23:30,2.5\n", encoding="utf-8")
    _, said = read(as_measurement, file)
    assert "no reading in 2 of its 9 rows (1 empty, 1 marked '-9999')" in said
    assert "left out 4 of its 7 readings, which are outside the scored time" in said


@pytest.mark.parametrize(
    ("header", "litres"),
    [
        ("Flow m3/hr", 1 / 3.6),
        ("Flow Ml/day", 1e6 / 86400),
        ("Flow (Ml/day)", 1e6 / 86400),
        ("Q_m3h", 1 / 3.6),
        ("flowCFS", 28.316846592),
        ("Flow [m³ s⁻¹]", 1000),
        ("Flow (0.1 l/s)", 0.1),
    ],
)
def test_units_as_people_spell_them(tmp_path, header, litres):
    (tmp_path / "q.csv").write_text(f"time (h),{header}\n0,2\n4,3\n", encoding="utf-8")
    assert read(as_inflow, tmp_path / "q.csv")[0][:, 1] == pytest.approx([2 * litres, 3 * litres])


@pytest.mark.parametrize(("header", "centimetres"), [("LevelFt", 30.48), ("Level cmH2O", 1)])
def test_units_of_levels(tmp_path, header, centimetres):
    (tmp_path / "z.csv").write_text(f"time (h),{header}\n0,2\n4,3\n", encoding="utf-8")
    assert read(as_sea, tmp_path / "z.csv")[0][:, 1] == pytest.approx([2 * centimetres, 3 * centimetres])


def test_a_file_over_the_limit_is_refused_before_it_is_read(tmp_path, monkeypatch):
    monkeypatch.setattr(blocks, "BLOCK", 4096)
    monkeypatch.setattr(blocks, "MAX_ROWS", 500)
    with pytest.raises(InputError, match=r"over the limit of .* 500 rows"):
        read(as_inflow, saved(tmp_path, as_inflow, "plain", [1] * 900))


def test_a_swmm_rain_file_with_several_stations(tmp_path):
    rows = [f"{name} 2024 3 4 22 {minute} {depth}\n" for name, depth in ("A1", "B3") for minute in (10, 20)]
    (tmp_path / "r.dat").write_text("".join(rows), encoding="utf-8")
    with pytest.raises(InputError, match="several stations: A, B"):
        read(as_rain, tmp_path / "r.dat", unit="mm")
    assert read(as_rain, tmp_path / "r.dat", unit="mm", station="B")[0].tolist() == [[600, 3], [1200, 3]]


def test_daily_values_beside_a_bare_calendar_are_no_hours(tmp_path):
    (tmp_path / "q.txt").write_text("2024 3 4 7 1.5\n2024 3 5 9 2.5\n2024 3 6 8 1\n", encoding="utf-8")
    points, said = read(as_sea, tmp_path / "q.txt", unit="cm", column=4)
    assert [2 * 3600, 9] in points.round(6).tolist()
    assert "for daily means add `shift: 12 h`" in said


def test_a_depth_to_the_water_is_not_taken_for_its_depth(tmp_path):
    file = saved(tmp_path, as_measurement, "plain")
    rows = file.read_text(encoding="utf-8").splitlines()[1:]
    file.write_text("\n".join(["time,Depth to water (ft)", *rows]), encoding="utf-8")
    assert "its values as 'Depth to water (ft)'" in read(as_measurement, file)[1]
    both = ["time,Water column (ft),Depth to water (ft)", *(f"{row},4" for row in rows)]
    file.write_text("\n".join(both), encoding="utf-8")
    with pytest.raises(InputError, match="could be in any of the columns"):
        read(as_measurement, file)
