"""Users' functions and classes as laws."""

import functools
import math
import pickle
from dataclasses import dataclass

import numpy as np
import pytest

from swmmext import InputError
from swmmext.friction import LAWS, Circle, as_law, law, power_law_slope

STATE = {"diameter": np.array([[0.3], [1.0]]), "depth": np.array([0.05, 0.2, 0.3]), "flow": 0.02}


def vector(d, h, q, k=0.002063):
    return k * q**1.96 / d**5.23 * (0.74 + 0.26 * (h / d) ** -3.92)


def scalar(size, level, discharge):
    return math.exp(math.log(vector(size, level, discharge))) if discharge > 0 else 0


def collapsing(d, h, q):
    return np.max(vector(d, h, q))


def changing(d, h, q):
    slope = vector(d, h, q)
    d *= 0
    return float(slope)


@dataclass
class Callable:
    k: float = 0.002063

    def __call__(self, d, h, q):
        return vector(d, h, q, self.k)


class WithMethod:
    def slope(self, *, flow, depth, diameter):
        return vector(diameter, depth, flow)


@pytest.mark.parametrize(
    "given",
    [
        vector,
        scalar,
        collapsing,
        changing,
        Callable,
        Callable(),
        WithMethod,
        power_law_slope,
        functools.partial(vector, k=0.002063),
        np.vectorize(scalar),
        lambda Q, D, H: vector(D, H, Q),
        lambda *values: vector(*values),
        "power-law",
        LAWS.get("power-law"),
    ],
)
def test_every_form_gives_the_same_law(given):
    made = as_law(given)
    np.testing.assert_allclose(made.slope(**STATE), law("power-law").slope(**STATE), rtol=1e-12)
    assert made.normal_depth(diameter=0.5, flow=0.15, slope=0.0050102) == pytest.approx(0.3, rel=1e-5)
    assert made.refuses("EGG") and not made.refuses("CIRCULAR")
    assert {made} == {as_law(made)}


def test_a_function_of_the_radius_fits_any_shape_and_can_take_the_conduits_n():
    made = as_law(lambda radius, velocity, n: (n * velocity) ** 2 / radius ** (4 / 3))
    assert made.refuses("EGG") is None
    state = {"section": Circle(0.5, 0.1), "depth": 0.3, "flow": 0.1}
    assert made.for_conduit(0.011).equivalent_n(**state) == pytest.approx(0.011)


def test_a_function_without_n_is_one_law_for_all_conduits():
    made = as_law(vector)
    assert made.for_conduit(0.011) is made and made.label == "vector"
    assert pickle.loads(pickle.dumps(as_law(power_law_slope))) == as_law(power_law_slope)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (3, "not a friction law"),
        (lambda x: x, "cannot tell what to pass"),
        (lambda radius, speed, k: 1, "cannot tell what to pass"),
        (lambda d, h, q, time: 1, "cannot tell what to pass"),
        (range, "Pass an instance"),
        (lambda d, h, q: None, "returned None"),
        (lambda d, h, q: (-q) ** 0.5 * 1j, "not a number"),
        (lambda d, h, q: -q, "positive and finite"),
        (lambda d, h, q: q * math.nan, "positive and finite"),
    ],
)
def test_what_is_no_law_is_refused(given, message):
    with pytest.raises(InputError, match=message):
        as_law(given).slope(diameter=1, flow=1)


@pytest.mark.parametrize("bad", [lambda d, h, q: -q, lambda d, h, q: q * math.nan])
def test_the_solvers_refuse_an_impossible_slope_too(bad):
    made = as_law(bad)
    for solve in (
        lambda: made.normal_depth(diameter=1, flow=1, slope=0.01),
        lambda: made.capacity(diameter=1, slope=0.01),
        lambda: made.diameter_for(1, 0.01),
    ):
        with pytest.raises(InputError, match="positive and finite"):
            solve()


def test_the_solvers_ask_only_about_ordinary_sizes():
    made = as_law(lambda d, h, q: vector(d, h, q) if 0.05 < d < 5 and 1e-3 < q < 5 else math.nan)
    flow = made.capacity(diameter=0.5, slope=0.004)
    assert made.diameter_for(flow, 0.004) == pytest.approx(0.5)
    assert made.slope(diameter=0.5, flow=0) == 0


def test_the_functions_own_exception_comes_through():
    with pytest.raises(KeyError, match="mine"):
        as_law(lambda d, h, q: {}["mine"]).slope(diameter=1, flow=1)
