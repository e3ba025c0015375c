"""Kinematic wave and steady flow, where a conduit is at its normal depth or else floods."""

import pytest
from support.models import long_pipe, run_native, tree_network
from support.runs import edited, series

import swmmext

LAW = swmmext.friction.law("power-law")
CAPACITY = (0.004 * 0.5**5.23 / 0.002063) ** (1 / 1.96)
pytestmark = pytest.mark.parametrize("routing", ["KINWAVE", "STEADY"])


@pytest.mark.parametrize(("units", "share"), [("CMS", 0.05), ("CFS", 0.4), ("MLD", 0.75)])
def test_normal_depth(tmp_path, routing, units, share):
    flow = share * CAPACITY
    result = swmmext.run(long_pipe(tmp_path / "m.inp", routing=routing, units=units, flow=flow, hours=2), LAW)
    depth = series(result.outcome.out_path, "link", "depth")[-1, 5] * result.plan.inp.units.length
    assert LAW.slope(diameter=0.5, depth=depth * 0.995, flow=flow) > 0.004
    assert LAW.slope(diameter=0.5, depth=depth * 1.005, flow=flow) < 0.004


@pytest.mark.parametrize("share", [0.88, 0.93, 0.99, 1.05, 1.5])
def test_a_pipe_floods_at_the_laws_capacity_and_not_before(tmp_path, routing, share):
    model = long_pipe(tmp_path / "m.inp", routing=routing, flow=share * CAPACITY, reaches=1, hours=4)
    outcome = swmmext.run(model, LAW, out=tmp_path / "o").outcome
    full_n = LAW.equivalent_n(diameter=0.5, flow=CAPACITY)
    native = series(run_native(edited(model, "n.inp", (" 0.013 ", f" {full_n} ")))[0], "link", "flow")[-1, 0]
    expected = max(share - 1, 0) * CAPACITY * 4 * 3600
    assert outcome.nodes["flooded_volume"][0] == pytest.approx(expected, rel=0.01)
    assert series(outcome.out_path, "link", "flow")[-1, 0] == pytest.approx(native, rel=0.002)


@pytest.mark.parametrize("law", ["power-law", "colebrook"])
def test_a_storm_keeps_its_volume(tmp_path, routing, law):
    model = tree_network(tmp_path / "m.inp", routing=routing, load=1.3, hours=2)
    native, extended = (swmmext.run(model, given).outcome.continuity_error_pct for given in (None, law))
    assert abs(extended) < abs(native) + 0.5
