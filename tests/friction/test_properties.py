"""What must hold for every registered law."""

import pickle

import numpy as np
import pytest
from support.laws import every_variant

from swmmext.declare import parameters
from swmmext.friction import LAWS, Circle, parse

DIAMETERS = np.array([0.02, 0.2, 1.0, 6.0])[:, None, None]
FILLS = np.array([1e-6, 1e-3, 0.02, 0.1, 0.5, 0.9, 1.0])[:, None]
VELOCITIES = np.geomspace(1e-4, 15, 4000)


@pytest.fixture(params=every_variant())
def law(request):
    return parse(request.param)


def wetted_at(law, diameter, share):
    """The section filled to a share of the height above the deposit."""
    section = law.section(diameter)
    return section.wetted(section.deposit + share * (section.height - section.deposit))


def random_states(law, count=12):
    rng = np.random.default_rng(3)
    diameter = rng.uniform(0.15, 3, count)
    wetted = wetted_at(law, diameter, rng.uniform(0.03, 0.75, count))
    return wetted, {
        "diameter": diameter,
        "depth": wetted.depth,
        "flow": wetted.area * np.geomspace(0.01, 5, count),
    }


def assert_rises_smoothly(slope):
    assert np.isfinite(slope).all() and (slope > 0).all()
    exponent = np.diff(np.log(slope), axis=-1) / np.diff(np.log(VELOCITIES))
    assert exponent.min() > 0.5
    return exponent


def test_slope_is_positive_and_rises_with_flow_with_no_jump(law):
    exponent = assert_rises_smoothly(law.friction_slope(wetted_at(law, DIAMETERS, FILLS), VELOCITIES))
    # In steps of 0.3%, a jump of 0.1% would change the exponent by 0.3 from one step to the next.
    assert np.abs(np.diff(exponent[1:, 3:], axis=-1)).max() < 0.3


def test_slope_has_no_jump_with_depth(law):
    shares = np.geomspace(1e-4, 0.95, 6000)
    for velocity in (0.05, 1.0):
        slope = law.friction_slope(wetted_at(law, 5.0, shares), np.asarray(velocity))
        assert np.abs(np.diff(np.log(slope))).max() < 0.02


@pytest.mark.parametrize("name", LAWS.names())
def test_every_parameter_works_at_its_bounds_and_as_an_array(name):
    usual = parse(name)
    for parameter in parameters(type(usual)):
        if parameter.low is None or parameter.name.startswith("deposit"):
            continue
        ends = np.array([parameter.low, parameter.high])
        wetted = Circle(DIAMETERS).wetted(FILLS * DIAMETERS)
        both = usual.model_copy(update={parameter.name: ends[:, None, None, None]})
        for index, value in enumerate(ends):
            one = usual.model_copy(update={parameter.name: float(value)})
            slope = one.friction_slope(wetted, VELOCITIES)
            assert_rises_smoothly(slope)
            together = np.broadcast_to(both.friction_slope(wetted, VELOCITIES[::50]), (2, 4, 7, 80))
            np.testing.assert_allclose(together[index], slope[..., ::50], rtol=1e-12)
            for limit, mask in one.outside(wetted, VELOCITIES[::50]).items():
                masks = np.broadcast_to(both.outside(wetted, VELOCITIES[::50])[limit], together.shape)
                assert (masks[index] == mask).all()


def test_scalars_equal_arrays(law):
    _, state = random_states(law, 4)
    for method in (law.slope, law.darcy_factor, law.chezy, law.equivalent_n, law.specific_resistance):
        singly = [method(**{key: float(values[i]) for key, values in state.items()}) for i in range(4)]
        assert all(type(value) is float for value in singly)
        np.testing.assert_allclose(method(**state), singly, rtol=1e-12)


def test_every_coefficient_gives_the_slope_back(law):
    wetted, state = random_states(law)
    velocity, radius = state["flow"] / wetted.area, wetted.radius
    for rebuilt in (
        law.darcy_factor(**state) * velocity**2 / (2 * 9.81 * 4 * radius),
        velocity**2 / law.chezy(**state) ** 2 / radius,
        (law.equivalent_n(**state) * velocity) ** 2 / radius ** (4 / 3),
        law.specific_resistance(**state) * state["flow"] ** 2,
    ):
        np.testing.assert_allclose(rebuilt, law.slope(**state), rtol=1e-12)


def test_depth_flow_and_diameter_round_trip(law):
    _, state = random_states(law)
    diameter, depth, flow = state.values()
    slope, fill = law.slope(**state), depth / diameter
    np.testing.assert_allclose(law.normal_depth(diameter=diameter, flow=flow, slope=slope), depth, rtol=1e-8)
    np.testing.assert_allclose(law.capacity(diameter=diameter, slope=slope, fill=fill), flow, rtol=1e-8)
    np.testing.assert_allclose(law.diameter_for(flow, slope, fill), diameter, rtol=1e-8)


def test_zero_and_reverse_flow(law):
    backward, still, forward = law.slope(diameter=0.5, depth=0.3, flow=[-0.1, 0, 0.1])
    assert still == 0 and backward == -forward < 0
    n = law.equivalent_n(diameter=0.5, depth=0.3, flow=[-0.1, 0, 0.1])
    assert n[0] == n[2] and np.isfinite(n).all() and (n > 0).all()
    backward, still, forward = law.capacity(diameter=0.5, slope=[-0.01, 0, 0.01])
    assert still == 0 and backward == -forward < 0
    assert law.slope(diameter=0.5, depth=0, flow=0) == 0
    assert law.normal_depth(diameter=0.5, flow=0, slope=0.01) == law.deposit_depth(0.5)


def test_a_film_of_water_is_outside_the_range(law):
    limits = law.outside(wetted_at(law, 0.3, 1e-4), np.asarray(0.05))
    assert any(limits.values()) or law.name == "darcy"


def test_a_law_survives_pickling_and_its_own_label(law):
    assert {law, pickle.loads(pickle.dumps(law)), parse(law.label)} == {law}
    assert law.source and law.formula and type(law).__doc__
