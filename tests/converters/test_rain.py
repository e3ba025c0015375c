import itertools

import pandas as pd
import pytest
from support.descriptions import built, fallen_mm, raining

from swmmext.errors import InputError
from swmmext.inp.clock import read_series
from swmmext.results import Output
from swmmext.units import MODEL_UNITS


@pytest.mark.parametrize("units", ["LPS", "CFS"])
def test_a_block_storm_gives_the_rational_peak(tmp_path, units):
    rain = {"type": "block", "depth": "18 mm", "duration": "30 min", "delay": "7 min"}
    inp, _ = built(raining(rain, flow_units=units), tmp_path)
    assert fallen_mm(inp) == pytest.approx(18, abs=0.02)
    runoff = Output(inp.path.with_suffix(".out")).array("node", "lateral_inflow", "A")[:, 0]
    assert runoff.max() * MODEL_UNITS[units].flow == pytest.approx(1e-5 * 2000, rel=0.002)
    assert runoff[:6].max() == 0


def test_the_q20_storm_is_the_papers(tmp_path):
    rain = {"type": "q20", "q20": "100 L/s/ha", "n": 0.71, "length": (16800 * 4) ** 0.5}
    (_, intensity), (duration, _) = read_series(built(raining(rain), tmp_path)[0], "r")
    assert duration == 1494
    assert 0.95 * intensity / 3.6e6 * 16800 == pytest.approx(0.13660, abs=0.00002)


def test_twenty_minutes_of_q20_rain_is_q20(tmp_path):
    rain = {"type": "q20", "q20": "100 L/s/ha", "n": 0.6, "duration": "20 min"}
    assert fallen_mm(built(raining(rain), tmp_path)[0]) == pytest.approx(12, abs=0.002)


@pytest.mark.parametrize(
    ("curve", "intensity"),
    [
        ({"a": 1200, "b": 10, "c": 0.8}, lambda minutes: 1200 / (minutes + 10) ** 0.8),
        ({"q20": "100 L/s/ha", "n": 0.71}, lambda minutes: 36 * (20 / minutes) ** 0.71),
    ],
)
def test_each_window_of_a_chicago_storm_lies_on_its_curve(tmp_path, curve, intensity):
    inp, _ = built(raining({"type": "chicago", "duration": "1h", "step": 60, **curve}), tmp_path)
    total = [0, *itertools.accumulate(value for _, value in read_series(inp, "r"))]
    for minutes in (5, 10, 30, 60):
        wettest = max(later - earlier for earlier, later in zip(total, total[minutes:], strict=False))
        assert wettest / minutes == pytest.approx(intensity(minutes), rel=1e-8)
    assert max(read_series(inp, "r"), key=lambda point: point[1])[0] in (23 * 60, 24 * 60)
    assert fallen_mm(inp) == pytest.approx(intensity(60), abs=0.002)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("time (min),rain (mm/h)\n0,12\n10,30\n20,6\n", {}),
        ("Дата;Час;Опади, мм\n01.06.2024;10:00;2\n01.06.2024;10:10;5,0\n01.06.2024;10:20;1\n", {}),
        ("2024-06-01T10:00\t2\n2024-06-01T10:10\t5\n2024-06-01T10:20\t1\n", {"units": {"value": "mm"}}),
        ("time,rain\n0:00,2 mm\n0:10,7 mm\n0:20,8 mm\n", {"form": "cumulative"}),
        (
            "G 2024 6 1 10 0 2\nG 2024 6 1 10 10 6\n",
            {"type": "swmm-file", "station": "G", "unit": "mm", "form": "volume", "interval": "10 min"},
        ),
    ],
)
def test_rain_from_a_file(tmp_path, text, options):
    (tmp_path / "rain.txt").write_text(text, encoding="utf-8")
    description = raining({"file": tmp_path / "rain.txt", **options}, start="2024-06-01 10:00")
    inp, doubts = built(description, tmp_path / "elsewhere")
    assert (fallen_mm(inp), doubts) == (8, [])


def test_rain_from_a_pandas_series(tmp_path):
    series = pd.Series([2, 5, 1], pd.date_range("2020-01-01", periods=3, freq="10min"), name="rain, mm")
    assert fallen_mm(built(raining(series), tmp_path)[0]) == 8


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,rain\n0:00,12\n0:10,30\n", "has no unit"),
        ("time,rain\n0:00,0\n0:10,0.0002\n", "has no unit"),
        ("time,rain (mm)\n01/02/2020 0:00,1\n01/02/2020 0:10,2\n", "day first or month first"),
        ("time,rain (mm)\n0:00,1\n0:10,-3\n", "row 3: rain cannot be negative"),
        ("time,rain (mm)\n45365.5,1\n45365.6,2\n", "a spreadsheet's day number"),
        ("time,rain (L/s)\n0:00,1\n0:10,2\n", "not a unit of rain"),
    ],
)
def test_doubtful_rain_is_refused(tmp_path, text, message):
    (tmp_path / "rain.csv").write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=message):
        built(raining(tmp_path / "rain.csv"), tmp_path)
