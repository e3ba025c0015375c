"""Geometry, normal depth, capacity and self-cleansing, against closed forms."""

import math

import numpy as np
import pytest
from support.laws import circle

from swmmext import InputError
from swmmext.friction import Circle, Tabulated, cleansing_flow, law

MANNING = law("manning", n=0.013)


def manning_flow(diameter, depth, slope):
    area, wall, _ = circle(diameter, depth)
    return area * (area / wall) ** (2 / 3) * math.sqrt(slope) / 0.013


def channel(shape="RECT_OPEN"):
    depths = np.linspace(0.001, 1, 2000)
    return Tabulated(shape, depths, 2 * depths, 2 * depths / (2 + 2 * depths))


def test_a_circle_with_a_deposit():
    area, wall, bed = circle(0.8, 0.5, 0.1)
    wetted = Circle(0.8, 0.1).wetted([0.05, 0.5, 0.8, 3])
    assert wetted.shape == "FILLED_CIRCULAR"
    assert wetted.area[:2] == pytest.approx([0, area])
    assert wetted.radius[:2] == pytest.approx([0, area / (wall + bed)])
    assert wetted.area[2] == wetted.area[3]


def test_a_nearly_empty_circle_keeps_its_digits():
    wetted = Circle(1.0).wetted(1e-14)
    assert wetted.area / 1e-21 == pytest.approx(4 / 3) and wetted.radius / 1e-14 == pytest.approx(2 / 3)


def test_capacity_and_diameter_follow_mannings_formula():
    flow = manning_flow(0.6, 0.42, 0.003)
    assert MANNING.capacity(diameter=0.6, slope=0.003, fill=0.7) == pytest.approx(flow)
    assert MANNING.diameter_for(flow, 0.003, 0.7) == pytest.approx(0.6)
    assert math.isnan(MANNING.diameter_for(1e9, 1e-6))


def test_near_the_crown_the_lower_normal_depth_is_taken():
    full = MANNING.normal_depth(diameter=1, flow=manning_flow(1, 1, 0.002), slope=0.002)
    assert full == pytest.approx(0.8196, abs=1e-4)
    most = manning_flow(1, 0.93818, 0.002)
    under, over = MANNING.normal_depth(diameter=1, flow=[most * (1 - 1e-8), most * (1 + 1e-6)], slope=0.002)
    assert 0.938 < under < 0.93818 and math.isnan(over)


def test_long_arrays_are_solved_in_blocks_with_the_same_result():
    flows = np.linspace(0.001, 0.2, 7000)
    depths = MANNING.normal_depth(diameter=0.5, flow=flows, slope=0.004)
    np.testing.assert_allclose(
        MANNING.capacity(diameter=0.5, slope=0.004, fill=depths / 0.5), flows, rtol=1e-8
    )


def test_a_tabulated_channel():
    flow = 0.8 * (0.8 / 2.8) ** (2 / 3) * math.sqrt(0.001) / 0.013
    assert MANNING.normal_depth(section=channel(), flow=flow, slope=0.001) == pytest.approx(0.4, rel=1e-6)


def test_a_fixed_deposit_is_part_of_the_diameter():
    silted = law("silted", deposit=0.2)
    diameter = silted.diameter_for(0.002, 0.004, 0.6)
    assert 0.6 * diameter > 0.2
    assert silted.capacity(diameter=diameter, slope=0.004, fill=0.6) == pytest.approx(0.002)
    assert silted.capacity(diameter=0.5, slope=0.004, fill=0.3) == 0


def test_cleansing_flow_meets_the_harder_threshold():
    area, wall, _ = circle(0.4, 0.12)
    flow, shear = manning_flow(0.4, 0.12, 0.004), 9810 * area / wall * 0.004
    for thresholds in (
        {"velocity": flow / area},
        {"shear": shear},
        {"velocity": flow / area, "shear": shear / 2},
        {"velocity": flow / area / 2, "shear": shear},
    ):
        assert cleansing_flow(MANNING, Circle(0.4), 0.004, **thresholds) == pytest.approx(flow)


def test_cleansing_flow_is_nan_when_no_flow_would_do():
    fastest = manning_flow(0.4, 0.325, 0.001) / circle(0.4, 0.325)[0]
    slopes = [0.001, 0.00099, 0, -0.01]
    flows = cleansing_flow(MANNING, Circle(0.4), slopes, velocity=fastest * 0.9999)
    assert np.isnan(flows).tolist() == [False, True, True, True]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: MANNING.slope(diameter=-1, flow=1), "diameter must be above zero"),
        (lambda: MANNING.slope(diameter=1, flow=[1, math.nan]), r"flow must be a finite.*element 1"),
        (lambda: MANNING.slope(diameter="wide", flow=1), "must be a number"),
        (lambda: MANNING.slope(diameter=1, depth=-0.1, flow=1), "depth must not be negative"),
        (lambda: MANNING.slope(diameter=1, depth=0, flow=1), "above zero where there is flow"),
        (lambda: MANNING.slope(diameter=[1, 2], flow=[1, 2, 3]), "shapes do not match"),
        (lambda: MANNING.slope(flow=1), "either a diameter"),
        (lambda: MANNING.slope(diameter=1, section=Circle(1), flow=1), "either a diameter"),
        (lambda: MANNING.slope(section=channel(), depth=1.5, flow=1), "open section"),
        (lambda: MANNING.normal_depth(diameter=1, flow=1, slope=0), "slope must be above zero"),
        (lambda: MANNING.capacity(diameter=1, slope=0.01, fill=70), "at most 1"),
        (lambda: MANNING.diameter_for(0, 0.01), "flow must be above zero"),
        (lambda: law("silted", deposit=0.2).slope(diameter=1, depth=0.1, flow=1), "deposit's surface"),
        (lambda: law("silted", deposit=0.2).slope(diameter=0.2, flow=1), "less than the diameter"),
        (lambda: law("silted").slope(section=channel(), flow=1), "circular pipes"),
        (
            lambda: law("silted", deposit=0.1).slope(section=channel("CIRCULAR"), flow=1),
            "added to a tabulated section",
        ),
        (lambda: law("power-law").slope(section=channel(), flow=1), "fill=geometric"),
        (lambda: law("power-law").slope(section=Circle(1, 0.1), flow=1), "circular pipes without a deposit"),
        (lambda: Tabulated("EGG", [0, 1, 1], [0, 1, 2], [0, 1, 1]), "above the one before"),
        (lambda: Tabulated("EGG", [0, 1], [0, 1, 2], [0, 1]), "the same length"),
        (lambda: cleansing_flow(MANNING, Circle(1), 0.01), "needs a threshold"),
    ],
)
def test_impossible_input_is_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()
