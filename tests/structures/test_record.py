import numpy as np
import pytest

from swmmext.structures import InfiltrationBasin
from swmmext.structures.record import MOST_POINTS, Record
from swmmext.units import MODEL_UNITS


@pytest.mark.parametrize("seed", range(3))
def test_a_long_record_is_bounded_and_keeps_peaks_and_totals(seed):
    rng = np.random.default_rng(seed)
    time = np.cumsum(rng.uniform(0.5, 2, 100_000))
    values = np.cumsum(rng.normal(size=(len(time), 3)), axis=0)
    values[rng.integers(len(time)), 0] = 1e4  # a spike one step wide
    record = Record(dict.fromkeys("abc", "m"))
    for block in np.array_split(np.column_stack([time, values]), 97):
        record.extend(block)
    result = record.result("any")
    assert MOST_POINTS / 4 < len(result.time) <= MOST_POINTS
    assert np.diff(result.time).max() < time[-1] / 100 and np.diff(result.time).min() > 0
    for name, column in zip("abc", values.T, strict=True):
        kept = result.series[name][1]
        assert record.peak(name) == kept.max() == column.max()
        assert record.lowest(name) == kept.min() == column.min()
        assert record.peak_time(name) == time[column.argmax()]
        assert (record.first(name), record.last(name)) == (column[0], column[-1])
        assert record.total(name) == pytest.approx(np.trapezoid(column, time))


def test_the_fall_counts_from_the_highest_peak():
    record = Record({"level": "m"})
    record.extend(np.array([[0.0, 0], [1, 1], [2, 0]]))
    assert record.time_to_fall("level") == 1
    record.extend(np.array([[3.0, 5], [4, 2]]))
    assert record.time_to_fall("level") is None
    record.extend(np.array([[7.0, 0.04], [8, 0]]))
    assert record.time_to_fall("level") == 4


def test_a_jump_counts_with_the_longer_of_its_step_and_the_one_before():
    rows = np.array([[0, 0], [1, 5], [2, 5], [32, 5], [33, 7], [43, 8]], dtype=float)
    for cut in range(1, len(rows)):
        record = Record({"inflow": "m3/s"})
        record.extend(rows[:cut])
        record.extend(rows[cut:])
        assert record.largest_jump("inflow") == (2, 30, 33)


def test_warnings_are_in_the_models_units():
    record = Record(InfiltrationBasin.series, MODEL_UNITS["GPM"])
    record.extend(np.array([[0, 0, 0, 0, 0, 0, 0], [60, 0, 5, 0, 0, 0, 0]], dtype=float))
    assert "still holds 17660 ft3" in InfiltrationBasin(area=100).summarize(record).warnings[0]
    assert record.shown(0.01, "m3/s") == "158.5 gal/min" and Record({}).shown(0.01, "m3/s") == "0.01 m3/s"
