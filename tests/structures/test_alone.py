"""Each structure without a network. The papers' tables are in swmmext.validation.structures."""

import math
import pickle
import random

import numpy as np
import pytest
from scipy.integrate import quad, solve_bvp

from swmmext import InputError, friction
from swmmext.declare import parameters
from swmmext.rain.plane import PAPER_STORM
from swmmext.structures import (
    STRUCTURES,
    BypassPlant,
    DesignStorm,
    InfiltrationBasin,
    RadialDrain,
    SeaOutfall,
    structure,
)

G = 9.81


@pytest.mark.parametrize("name", STRUCTURES.names())
def test_every_structure_declares_itself(name):
    usual = structure(name, at="007")
    assert usual.at == "007" and usual.source and usual.series
    assert pickle.loads(pickle.dumps(usual)) == usual == structure(name, **usual.model_dump(mode="json"))
    assert all(each.description for each in parameters(type(usual)) if ".file." not in each.name)


def test_a_pipe_given_in_part_keeps_its_other_defaults():
    plant = structure("bypass-plant", bypass={"Diameter": "180 mm"}, feed={"length": 3})
    assert (plant.bypass.diameter, plant.bypass.length, plant.bypass.loss) == (0.18, 20, 1.5)
    assert (plant.feed.diameter, plant.feed.length, plant.feed.loss) == (0.15, 3, 4)
    assert plant.changed(bypass={"length": 5}).bypass.diameter == 0.18


@pytest.mark.parametrize(
    ("name", "values", "cause"),
    [
        ("bypass-plant", {"bypass": {"diameter": 210}}, "600 mm"),
        ("bypass-plant", {"bypass": {"diamter": 0.2}}, "Did you mean 'diameter'"),
        ("bypass-plant", {"height": 0.3}, "above the walls"),
        ("bypass-plant", {"passage": {"loss": 0}}, "no resistance"),
        ("bypass-plant", {"removal": 80}, "removal"),
        ("bypass-plant", {"removal": {"TSS": 80}}, "removal"),
        ("sea-outfall", {"area": math.nan}, "area"),
        ("sea-outfall", {"sea": {"amplitude": 3}, "wall": 2}, "covers the wall"),
        ("sea-outfall", {"feeders": {"length": 0}}, "1 m long"),
        ("sea-outfall", {"feeders": {"count": 1.5}}, "count"),
        ("radial-drain", {"height": 3}, "not above the drains"),
        ("radial-drain", {"friction": "colebrok"}, "Did you mean 'colebrook'"),
        ("radial-drain", {"friction": "silted:deposit_ratio=0.1"}, "clean, full pipe"),
        ("infiltration-basin", {"sill": 1, "depth": 0.5}, "sill"),
        ("bypas-plant", {}, "Did you mean 'bypass-plant'"),
    ],
)
def test_impossible_values_are_refused(name, values, cause):
    with pytest.raises(InputError, match=cause):
        structure(name, **values)


@pytest.mark.parametrize(
    "inflow", [-1.0, math.nan, ([0, 0], [1, 1]), ([0, 1], [1]), "much", lambda time: math.inf]
)
def test_a_bad_inflow_is_refused(inflow):
    with pytest.raises(InputError, match="inflow"):
        SeaOutfall().solve(inflow)


@pytest.mark.parametrize("stretch", [1, 1.7, 4])
def test_the_storm_delivers_its_rain(stretch):
    storm = DesignStorm(q20="120 L/s/ha", area="3 ha", relative_duration=stretch)
    rain = stretch * storm.concentration_time
    runoff = quad(storm, 0, storm.kinks[-1], points=storm.kinks[:2])[0]
    assert runoff == pytest.approx(0.95 * 1.2e-5 * (1200 / rain) ** 0.71 * rain * 30000, rel=1e-6)


def euler_plant(bypass):
    """The paper's equations by small explicit steps: treated volume, and the most that the feed reverses."""

    def pipe(head, diameter, length, loss):
        resistance = 8 * (0.02 * length / diameter + loss) / (math.pi**2 * G * diameter**4)
        return math.copysign(math.sqrt(abs(head) / resistance), head)

    z1 = z2 = z3 = z4 = treated = reversal = 0.0
    for time in np.arange(0, 4500, 0.5).tolist():
        q1, q2, q3 = pipe(z1 - z2, 0.15, 2, 4), pipe(z2 - z3, 0.3, 0, 5), pipe(z3 - z4, 0.15, 2, 3)
        around = min(max((max(z1, z4) - 0.25) / bypass, 0), 1) * pipe(z1 - z4, bypass, 20, 1.5)
        out = pipe(0.35, 0.3, 10, 1.5) * (z4 / 0.3 if z4 < 0.3 else math.sqrt((z4 + 0.05) / 0.35))
        z1, z2 = z1 + 0.5 * (PAPER_STORM(time) - q1 - around) / math.pi, z2 + 0.05 * (q1 - q2)
        z3, z4 = z3 + 0.05 * (q2 - q3), z4 + 0.5 * (q3 + around - out) / math.pi
        treated, reversal = treated + 0.5 * q2, min(reversal, q1)
    return treated, reversal


@pytest.mark.parametrize("bypass", [0.15, 0.25])
def test_plant_volumes_match_a_separate_integration(bypass):
    treated, reversal = euler_plant(bypass)
    got = BypassPlant(bypass={"diameter": bypass}).solve().summary
    assert got["treated_volume"] == pytest.approx(treated, rel=1e-3)
    assert got["treated_volume"] + got["bypassed_volume"] == pytest.approx(0.13626 * 1499.3, rel=1e-3)
    assert bypass > 0.2 or reversal < -0.005


def test_a_drowned_plant_is_two_pipes_in_parallel():
    plant = BypassPlant()
    last = {name: values[-1] for name, (_, values) in plant.solve(0.05, 4000, tailwater=1.0).series.items()}
    through = sum(pipe.resistance for pipe in (plant.feed, plant.passage, plant.return_pipe)) ** -0.5
    assert last["treated_flow"] == pytest.approx(
        0.05 * through / (through + plant.bypass.resistance**-0.5), rel=1e-4
    )
    assert last["control_level"] == pytest.approx(1 + plant.outlet.resistance * 0.05**2, rel=1e-5)


def test_the_bypass_holds_every_rain_and_no_smaller_one_does():
    plant, storm = BypassPlant(rating=0.04), DesignStorm(area="2.5 ha")
    diameter = plant.bypass_for_rating(storm, durations=(2, 1))

    def worst(size):
        sized = plant.changed(bypass={"diameter": size})
        return max(sized.solve(storm.lasting(x)).summary["peak_treated_flow"] for x in (1, 2))

    assert worst(diameter) == pytest.approx(0.04, rel=1e-3)
    assert worst(0.98 * diameter) > 0.04


def test_a_rating_that_no_bypass_can_hold_is_refused():
    with pytest.raises(InputError, match="no bypass diameter"):
        BypassPlant(rating=0.001).bypass_for_rating(durations=[1])


def test_a_frictionless_shaft_swings_as_a_u_tube():
    # Wide, short feeders make their surface and the shaft's one tank.
    outfall = SeaOutfall(feeders={"length": 1, "loss": 100}, outfall={"friction_factor": 0, "loss": 1e-6})
    area, pull = 100 + outfall.feeder_bore, G * math.pi * 0.6**2 / 3000
    got = outfall.solve(0.2, 900).summary
    assert got["peak_level"] == pytest.approx(0.2 / math.sqrt(area * pull), rel=2e-3)
    assert got["peak_outflow"] == pytest.approx(0.4, rel=2e-3)


def test_overtopping_spills_what_the_outfall_cannot_carry():
    result = SeaOutfall(wall=4).solve(2.0, 4 * 3600)
    assert result.summary["peak_level"] == 4
    assert result.series["flooding"][1][-1] == pytest.approx(2 - 0.57276 * 2, rel=2e-3)
    assert "overtops" in result.warnings[0]


def test_a_flap_gate_keeps_the_tide_out():
    tidal = SeaOutfall(sea={"amplitude": 1, "period": "4h"})
    # By high water the sea has filled the shaft and the feeders about a metre deep.
    assert tidal.solve(0.0, 3600).summary["backflow_volume"] == pytest.approx(104, rel=0.1)
    gated = tidal.changed(flap_gate=True).solve(0.0, 3600).summary
    assert gated["backflow_volume"] < 1e-6 and gated["peak_level"] < 1e-6


def test_the_outfall_design_questions_invert_its_solution():
    outfall = SeaOutfall()
    assert outfall.wall_for(0.4241, freeboard=0.5) == pytest.approx(1.2726, rel=1e-3)
    assert outfall.changed(wall=0.6).wall_for(0.4241) == pytest.approx(0.7726, rel=1e-3)
    assert outfall.changed(area=2000, sea={"amplitude": 1}).wall_for(0.57276) == pytest.approx(2, rel=1e-4)
    assert outfall.area_for(0.4241, level=0.7726) == pytest.approx(100, rel=5e-3)
    assert outfall.diameter_for(0.4241, level=0.7726) == pytest.approx(1.2, rel=5e-3)
    with pytest.raises(InputError, match=r"no shaft area.*0\.548"):
        outfall.area_for(0.4241, level=0.5)  # below the steady level


@pytest.mark.parametrize("seed", range(6))
def test_drains_match_scipy_for_any_law(seed):
    rng = random.Random(seed)
    law = friction.parse(["colebrook", "manning", "blasius", "power-law", "altshul", "pavlovsky"][seed])
    length, diameter, intake = rng.uniform(20, 150), rng.uniform(0.06, 0.25), rng.uniform(5e-5, 5e-4)
    drain = RadialDrain(
        length=length, diameter=diameter, conductivity=intake, friction=law, alpha=1.2, count=3
    )

    def rates(x, state):
        flow, drawdown = state
        momentum = 2 * flow * intake * drawdown / (G * drain.bore**2)
        return np.array([intake * drawdown, 1.2 * law.slope(diameter=diameter, flow=flow) + momentum])

    x = np.linspace(0, length, 50)
    expected = solve_bvp(rates, lambda a, b: [a[0], b[1] - 3], x, np.array([intake * x, x * 0 + 3]), tol=1e-6)
    result = drain.solve(3.0)
    assert result.summary["inflow"] == pytest.approx(3 * expected.y[0, -1], rel=1e-3)
    assert result.profiles["drawdown"][1] == pytest.approx(
        expected.sol(result.profiles["distance"][1])[1], rel=2e-3
    )
    assert result.summary["non_uniformity"] == pytest.approx(1 - expected.y[1, 0] / 3, abs=1e-3)


def test_an_endless_drain_meets_its_closed_form():
    drain = RadialDrain(length=5000, momentum=False)
    limit = (2**2 * 3 * G * 0.1 * drain.bore**2 * 2e-4 / 0.039) ** (1 / 3)
    assert drain.solve(2).summary["inflow"] == pytest.approx(limit, rel=1e-3)


def test_the_drains_coefficients():
    assert [RadialDrain(perforation=f).solve().summary["alpha"] for f in (0.5, 1, 1.5, 3)] == [
        1.5,
        1.3,
        1.1,
        1,
    ]
    got = RadialDrain(alpha_n=0.05).solve().summary
    assert got["alpha"] == pytest.approx(4.6 - 0.7 * math.log10(0.05 * got["exit_velocity"] * 0.1 / 1.31e-6))
    assert got["inflow"] == pytest.approx(RadialDrain(alpha=got["alpha"]).solve().summary["inflow"])
    assert RadialDrain(perforation=2).lumped_loss(math.pi / 400) == pytest.approx(1.55 / (2 * G))
    assert "twice" in RadialDrain(filter_resistance=0.1).solve().warnings[0]


def test_a_basin_empties_as_the_textbook_says():
    assert InfiltrationBasin(drain_diameter=0).time_to_empty(1) == pytest.approx(0.99 / 1e-5)
    torricelli = 2 * 100 * 0.9 / (0.6 * math.pi * 0.025**2 * math.sqrt(2 * G))
    assert InfiltrationBasin(seepage=0).time_to_empty(1) == pytest.approx(torricelli)
    assert InfiltrationBasin(seepage=0, drain_diameter=0).time_to_empty(1) is None


def test_a_basin_accounts_for_all_its_water():
    result = InfiltrationBasin(depth=0.3).solve(([0, 600, 1200], [0, 0.1, 0]), 3600)
    parts = [result.summary[f"{name}_volume"] for name in ("returned", "seepage", "overflow", "final")]
    assert min(parts) > 1 and sum(parts) == pytest.approx(60, rel=1e-3)
    assert result.summary["time_to_empty"] is None and len(result.warnings) == 2


def test_bunyakins_printed_flows_are_below_his_equations():
    printed = {1.0: 0.5, 9.0: 1.5, 11.0: 1.75}
    resistance = SeaOutfall().steady_level(1.0)
    below = [round(100 * (1 - flow / math.sqrt(level / resistance))) for level, flow in printed.items()]
    assert (min(below), max(below)) == (8, 13)
