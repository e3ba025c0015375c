"""The formulas against other implementations. The papers' check values are in tests/validation."""

import math

import fluids
import numpy as np
import pytest
from support.laws import circle

from swmmext.friction import Circle, law, parse, power_law_slope, water_viscosity

VISCOSITY = 1.31e-6


def factor_at(chosen, re, diameter=0.5):
    return chosen.darcy_factor(diameter=diameter, flow=re * VISCOSITY * math.pi * diameter / 4)


@pytest.mark.parametrize("relative", [0, 1e-6, 1e-4, 1e-2, 0.05, 0.5])
def test_colebrook_and_altshul_agree_with_fluids(relative):
    re = np.geomspace(4000, 1e9, 25)
    for name, theirs in (("colebrook", fluids.friction.Clamond), ("altshul", fluids.friction.Alshul_1952)):
        ours = factor_at(law(name, roughness=relative * 0.5), re)
        np.testing.assert_allclose(ours, [theirs(value, relative) for value in re], rtol=1e-7)


def test_blasius_and_the_rough_law_agree_with_fluids():
    assert factor_at(law("blasius"), 5e4) == pytest.approx(fluids.friction.Blasius(5e4))
    assert factor_at(law("rough-pipe"), 1e6) == pytest.approx(fluids.friction.von_Karman(0.002))


@pytest.mark.parametrize(
    "name",
    ["colebrook", "altshul", "blasius", "plastic", "polyethylene", "fedorov", "shevelev", "altshul-chezy"],
)
def test_slow_flow_is_laminar(name):
    re = np.array([10, 500, 2299])
    np.testing.assert_allclose(factor_at(law(name), re), 64 / re, rtol=1e-12)


def test_hazen_williams_agrees_with_its_usual_si_form():
    usual = 10.67 * 0.2**1.852 / (130**1.852 * 0.4**4.8704)
    assert law("hazen-williams", c=130).slope(diameter=0.4, flow=0.2) == pytest.approx(usual, rel=2e-3)


@pytest.mark.parametrize("n", [0.005, 0.009, 0.014, 0.04])
@pytest.mark.parametrize("velocity", [0.05, 1, 8])
def test_altshul_chezy_satisfies_its_implicit_equation(n, velocity):
    slope = law("altshul-chezy", n=n).slope(diameter=0.4, flow=velocity * math.pi * 0.04)
    chezy = 25 * (100 / ((80 * n) ** 6 + 0.025 / math.sqrt(100 * slope))) ** (1 / 6)
    assert chezy * math.sqrt(0.1 * slope) == pytest.approx(velocity, rel=1e-12)


def test_the_power_law_function_is_the_papers_formula():
    rng = np.random.default_rng(1)
    d, fill, q = rng.uniform(0.2, 3, 50), rng.uniform(0.02, 1, 50), rng.uniform(0.01, 2, 50)
    full, a = 0.002063 * q**1.96 / d**5.23, 2 * np.arccos(1 - 2 * fill)
    np.testing.assert_allclose(power_law_slope(d, fill * d, q), full * (0.74 + 0.26 * fill**-3.92))
    geometric = (2 * np.pi) ** 1.96 * a**1.31 / (a - np.sin(a)) ** 3.27
    np.testing.assert_allclose(power_law_slope(d, fill * d, q, fill="geometric"), full * geometric)


def test_the_empirical_fill_coefficient_adds_a_fifth_to_a_third():
    depth = np.linspace(0.2, 0.94, 200)
    ratio = power_law_slope(1, depth, 0.3) / power_law_slope(1, depth, 0.3, fill="geometric")
    assert round(100 * ratio.min()) >= 120 and round(100 * ratio.max()) == 131


def test_the_full_power_law_is_close_to_pavlovsky():
    diameter, velocity = np.geomspace(0.2, 2, 12)[:, None], np.linspace(0.7, 3, 8)
    state = {"diameter": diameter, "flow": velocity * np.pi * diameter**2 / 4}
    excess = 100 * (law("power-law").slope(**state) / law("pavlovsky", n=0.014).slope(**state) - 1)
    assert excess.min() >= -4.5 and excess.max() <= 8.5


def test_specific_resistance_of_a_full_pipe():
    expected = 8 * 0.03 / (9.81 * math.pi**2 * 0.3**5)
    assert law("darcy", factor=0.03).specific_resistance(diameter=0.3, flow=0.1) == pytest.approx(expected)


def test_pavlovskys_short_exponent_changes_at_one_metre():
    chezy = law("pavlovsky", n=0.02, variant="short").chezy(diameter=8, flow=50)
    assert chezy == pytest.approx(2 ** (1.3 * math.sqrt(0.02)) / 0.02)


@pytest.mark.parametrize(
    ("celsius", "tabled"), [(0, 1.792), (10, 1.306), (20, 1.004), (40, 0.658), (60, 0.474)]
)
def test_viscosity_of_water(celsius, tabled):
    assert water_viscosity(celsius) == pytest.approx(tabled * 1e-6, rel=0.02)
    by_temperature, by_viscosity = (
        law("plastic", temperature=celsius),
        law("plastic", viscosity=tabled * 1e-6),
    )
    assert factor_at(by_temperature, 1e5) == pytest.approx(factor_at(by_viscosity, 1e5), rel=0.005)


def test_a_deposit_takes_area_and_roughens_the_bed():
    area, wall, bed = circle(0.6, 0.3, 0.09)
    n, radius = math.sqrt((0.013**2 * wall + 0.025**2 * bed) / (wall + bed)), area / (wall + bed)
    y = 2.5 * math.sqrt(n) - 0.13 - 0.75 * math.sqrt(radius) * (math.sqrt(n) - 0.1)
    expected = (0.05 / area / (radius**y / n)) ** 2 / radius
    for deposit in ({"deposit": "90 mm"}, {"deposit_ratio": 0.15}):
        silted = law("silted", n=0.013, n_deposit=0.025, **deposit)
        assert silted.slope(diameter=0.6, depth=0.3, flow=0.05) == pytest.approx(expected)


def test_the_shortcut_is_the_papers_formula():
    area, wall, bed = circle(0.6, 0.3, 0.09)
    radius = area / (wall + bed)
    chezy = law("silted", deposit=0.09, shortcut=True).chezy(diameter=0.6, depth=0.3, flow=0.05)
    assert chezy == pytest.approx(58.82 * radius ** (0.195 - 0.0225 * math.sqrt(radius)))


def test_a_pipes_own_deposit_is_kept():
    assert law("silted", deposit_ratio=0.3).deposit_depth([0.5, 0.5], [0.05, 0]).tolist() == [0.05, 0.15]
    assert law("silted").deposit_depth(0.5, 0.05) == law("colebrook").deposit_depth(0.5, 0.05) == 0.05
    state = {"depth": 0.3, "flow": 0.05}
    own = law("silted", deposit_ratio=0.3).slope(section=Circle(0.5, 0.05), **state)
    assert own == law("silted", deposit=0.05).slope(diameter=0.5, **state)


def test_an_unset_n_is_the_conduits_own():
    assert law("manning").for_conduit(0.011).fixed_n == 0.011
    assert law("manning", n=0.016).for_conduit(0.011).fixed_n == 0.016
    assert law("pavlovsky").for_conduit(0.011).fixed_n is None
    assert law("silted").for_conduit(0.011).n == 0.014
    assert parse("silted:n=null").for_conduit(0.011).n == 0.011


@pytest.mark.parametrize(
    ("spec", "diameter", "fill", "velocity", "passed"),
    [
        ("power-law", 0.5, 0.5, 1, []),
        ("power-law", 0.5, 0.05, 1, ["empirical fill below 0.1"]),
        ("power-law:fill=geometric", 0.5, 0.05, 1, []),
        ("colebrook", 0.2, 1, 0.026, ["Re below 4000"]),
        ("colebrook", 0.2, 1, 0.027, []),
        ("colebrook:temperature=30", 0.2, 1, 0.026, []),
        ("colebrook:roughness=11mm", 0.2, 1, 1, ["roughness above 5% of 4R"]),
        ("blasius", 0.2, 1, 1, ["Re above 100000"]),
        ("blasius:roughness=0.1mm", 0.2, 1, 0.14, ["Re e above 10"]),
        ("blasius:roughness=0.1mm", 0.2, 1, 0.12, []),
        ("shifrinson", 0.2, 1, 0.64, ["Re e below 500"]),
        ("shifrinson", 0.2, 1, 0.67, []),
        ("pavlovsky", 0.39, 1, 1, ["R below 0.1 m"]),
        ("pavlovsky", 12.5, 1, 1, ["R above 3 m"]),
        ("pavlovsky:n=0.05", 1, 1, 1, ["n outside 0.011 to 0.04"]),
        ("manning", 0.5, 1, 0.1, ["flow not fully rough"]),
        ("agroskin:n=0.04", 0.2, 1, 1, ["R so small that C is held at 0.25/n"]),
        ("hazen-williams", 0.04, 1, 4, ["4R below 0.05 m", "V above 3 m/s"]),
        ("silted", 1, 0.5, 1, ["the pipe has no deposit"]),
        ("silted:deposit=0.1", 1, 0.5, 1, []),
    ],
)
def test_valid_ranges(spec, diameter, fill, velocity, passed):
    chosen = parse(spec)
    limits = chosen.outside(chosen.section(diameter).wetted(fill * diameter), np.asarray(velocity))
    assert [limit for limit, beyond in limits.items() if beyond] == passed
