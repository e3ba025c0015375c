"""The deposit's n from gaugings."""

import math

import pytest
from scipy import stats
from support.laws import circle

from swmmext import InputError, SwmmextWarning
from swmmext.friction import deposit_roughness

TRUE_N = [0.018, 0.0195, 0.021, 0.0235, 0.026]


def gauging(n_deposit, diameter=0.6, deposit=0.09, depth=0.3, slope=0.002, n=0.014):
    area, wall, bed = circle(diameter, depth, deposit)
    both, radius = math.sqrt((n**2 * wall + n_deposit**2 * bed) / (wall + bed)), area / (wall + bed)
    y = 2.5 * math.sqrt(both) - 0.13 - 0.75 * math.sqrt(radius) * (math.sqrt(both) - 0.1)
    flow = area * radius**y / both * math.sqrt(radius * slope)
    return {"diameter": diameter, "deposit": deposit, "depth": depth, "slope": slope, "flow": flow}


def test_each_gauging_gives_its_n_and_all_give_students_interval():
    rows = [gauging(n, diameter=0.4 + 0.3 * i, depth=0.2 + 0.2 * i) for i, n in enumerate(TRUE_N)]
    estimate = deposit_roughness(rows, confidence=0.9)
    assert estimate.values == pytest.approx(TRUE_N)
    assert estimate.interval == pytest.approx(tuple(stats.ttest_1samp(TRUE_N, 0).confidence_interval(0.9)))


def test_velocities_and_the_walls_n():
    by_velocity = gauging(0.02, n=0.011) | {"n": 0.011}
    by_velocity["velocity"] = by_velocity.pop("flow") / circle(0.6, 0.3, 0.09)[0]
    assert deposit_roughness([by_velocity, gauging(0.021, n=0.012)], n=0.012).values == pytest.approx(
        [0.02, 0.021]
    )


def test_a_file_as_a_spreadsheet_saves_it(tmp_path):
    header = "Заміри 2024\n\nДіаметр, мм;Осад, мм;Глибина, мм;Ухил, ‰;Витрата, л/с\n"
    rows = "".join(f"600;90;300;2;{1000 * gauging(n)['flow']:.6f}\n".replace(".", ",") for n in TRUE_N)
    (tmp_path / "g.csv").write_text(header + rows, encoding="utf-8-sig")
    assert deposit_roughness(tmp_path / "g.csv").values == pytest.approx(TRUE_N, rel=1e-6)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"deposit": 0}, "clean pipes"),
        ({"depth": 0.05}, "not above the deposit"),
        ({"depth": 300}, "above the diameter"),
        ({"diameter": 600}, "above 20 m"),
        ({"slope": 2}, "slope must be"),
        ({"flow": None}, "no flow or velocity"),
        ({"flow": -1}, "above zero"),
        ({"flow": 70}, "no n from"),
        ({"flow": 0.16}, "faster than the wall"),
        ({"velocity": 3}, "disagree"),
        ({"n": 14}, "not a plausible Manning's n"),
    ],
)
def test_an_impossible_row_is_named(change, message):
    with pytest.raises(InputError, match=f"(row|entry|item) [0-9].*{message}"):
        deposit_roughness([gauging(0.02), gauging(0.02) | change, gauging(0.021)])


def test_a_row_beyond_the_formula_is_doubted():
    with pytest.warns(SwmmextWarning, match="outside the range of Pavlovsky"):
        deposit_roughness([gauging(0.07), gauging(0.071)])


def test_too_little_to_go_on():
    with pytest.raises(InputError, match="two gaugings"):
        deposit_roughness([gauging(0.02)])
    with pytest.raises(InputError, match="between 0 and 1"):
        deposit_roughness([gauging(0.02), gauging(0.021)], confidence=95)
    with pytest.warns(SwmmextWarning, match="reaches zero"):
        deposit_roughness([gauging(0.012), gauging(0.04)])
