import contextlib
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from swmmext import InputError
from swmmext.units import _FACTORS, MODEL_UNITS, factor, parse_quantity, to_si

UNITS = [(unit, dimension) for dimension, table in _FACTORS.items() for unit in table]


@pytest.mark.parametrize(
    ("text", "dimension", "expected"),
    [
        ("600 mm", "length", 0.6),
        ("0,6", "length", 0.6),
        ("24in", "length", 0.6096),
        ("600 ММ", "length", 0.6),
        ("1 cfs", "flow", 0.028316846592),
        ("1 MGD", "flow", 0.0438126364),
        ("3.6 m³/h", "flow", 0.001),
        ("100 L/s/ha", "velocity", 1e-5),
        ("1 acre", "area", 4046.8564224),
        ("2h", "time", 7200),
        ("5 ‰", "ratio", 0.005),
    ],
)
def test_known_quantities(text, dimension, expected):
    assert parse_quantity(text, dimension) == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("1,200", "two ways"),
        ("5 L/s", "not a unit of length"),
        ("nan", "not a number"),
        ("1e999", "finite"),
        ("1 200", "not a number"),
    ],
)
def test_refusals(text, said):
    with pytest.raises(InputError, match=said):
        parse_quantity(text, "length")


@given(st.floats(-1e12, 1e12), st.sampled_from(UNITS))
def test_round_trip(value, pair):
    si = to_si(value, *pair)
    assert si / factor(*pair) == pytest.approx(value, rel=1e-14, abs=1e-290)
    assert parse_quantity(f"{value!r} {pair[0]}", pair[1]) == si


@given(st.text() | st.text("0123456789.,eE+- mfts/%"), st.sampled_from([None, *_FACTORS]))
def test_any_text_is_a_finite_number_or_a_message(text, dimension):
    with contextlib.suppress(InputError):
        assert math.isfinite(parse_quantity(text, dimension))


@pytest.mark.parametrize("units", MODEL_UNITS.values(), ids=MODEL_UNITS)
def test_the_engines_rounded_factors_agree_with_the_definitions(units):
    assert units.flow * units.per_cfs == pytest.approx(0.3048**3, rel=2e-4)
