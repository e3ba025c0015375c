import numpy as np
import pytest

from swmmext.report.thinning import extremes, thin


@pytest.mark.parametrize("seed", range(20))
def test_extremes_match_a_plain_search_however_the_blocks_are_cut(seed):
    rng = np.random.default_rng(seed)
    length, stretch = int(rng.integers(1, 200)), int(rng.integers(2, 30))
    table = rng.integers(0, 9, (length, 4)).astype(np.float32)
    cuts = np.unique(rng.integers(1, length + 1, 5))
    rows, values = extremes([b for b in np.split(table, cuts) if len(b)], length, 4, stretch)
    np.testing.assert_array_equal(values, np.take_along_axis(table, rows, axis=0))
    assert (np.diff(rows, axis=0) >= 0).all()
    for number, start in enumerate(range(0, length, stretch)):
        part, pair = table[start : start + stretch], values[2 * number : 2 * number + 2]
        np.testing.assert_array_equal(np.sort(pair, axis=0), [part.min(axis=0), part.max(axis=0)])


def test_a_spike_of_one_value_survives_with_its_time():
    y = np.sin(np.arange(100_000) / 5000)
    y[[31_337, 77_001]] = 5, -4
    y[50_000:50_010] = np.nan
    xs, ys = thin(np.arange(100_000), y, 100)
    assert len(xs) <= 100
    assert (xs[0], xs[ys.argmax()], xs[ys.argmin()], xs[-1]) == (0, 31_337, 77_001, 99_999)


def test_a_short_series_is_untouched():
    assert thin([1, 2, 3], [4, 6, 5], 3)[1].tolist() == [4, 6, 5]
