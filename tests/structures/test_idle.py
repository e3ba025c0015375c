"""A structure that does nothing changes nothing, beside every kind of link, treatment and control rule."""

import itertools

import numpy as np
import pytest
from support.beside import LINKS, model_beside
from support.idle import idle_drain, open_outfall, open_plant, paired, run
from support.models import run_native

from swmmext.results import Output
from swmmext.structures import InfiltrationBasin
from swmmext.study import load, make_plan

CASES = [(*case, seed) for seed, case in enumerate(itertools.product(LINKS, ("EXTRAN", "SLOT")))]
every_case = pytest.mark.parametrize(("link", "method", "seed"), CASES)


@every_case
def test_an_idle_basin_and_drain_leave_every_series_as_in_plain_swmm(tmp_path, link, method, seed):
    model = model_beside(tmp_path / "m.inp", link, method, seed)
    plain = Output(run_native(model)[0])
    native = run(make_plan(load(model)), tmp_path, "native").outcome
    structures = {}
    for name, peak in zip(native.node_names[:2], native.nodes["peak_depth"], strict=False):
        # No link enters A, and SWMM solves such a node in another way.
        structures[f"basin-{name}"] = InfiltrationBasin(at=name, floor=(peak + 30) / 2, area=2000)
        structures[f"drain-{name}"] = idle_drain(name)
    plan = make_plan(load(model, structures=structures))
    extended = run(plan, tmp_path, "extended")
    assert plan.control(extended.outcome.step_limits) is None
    for kind in ("node", "link"):
        for variable in plain.variables(kind):
            got = extended.output.array(kind, variable, plain.names(kind))
            assert got == pytest.approx(plain.array(kind, variable), rel=1e-6, abs=1e-12), variable
    for key in ("peak_depth", "surcharged_seconds"):
        assert extended.outcome.nodes[key][:2] == pytest.approx(native.nodes[key][:2], rel=1e-9)


def mean_concentration(result, pollutant):
    outfalls = [node.name for node in result.plan.network.nodes if node.kind == "outfall"]
    flows, values = (result.output.array("node", variable, outfalls) for variable in ("inflow", pollutant))
    return (flows * values).sum() / flows.sum()


def assert_passes_all_on(pair):
    """Levels, volumes and the rule against the control run; treatment against the user's own."""
    control, metres = pair.control or pair.base, pair.units.length
    levels = [each.output.array("node", "depth", ["A", "J"]) * metres for each in (control, pair.other)]
    assert np.abs(levels[1] - levels[0]).mean() < 0.01 + 0.01 * levels[0].max()
    volumes = dict(zip(pair.nodes.names, pair.nodes["inflow_volume_change"], strict=True))
    assert abs(volumes["OUT"]) < 0.02 * 200  # of the storm's m3: the rest has gone through L
    assert abs(volumes["OUT3"]) < 0.001 * 180  # the rule runs its pump for the same time, to three minutes
    assert abs(pair.other.outcome.continuity_error_pct) < abs(control.outcome.continuity_error_pct) + 1
    for pollutant in ("TSS", "Lead"):
        expected = mean_concentration(pair.base, pollutant)
        assert mean_concentration(pair.other, pollutant) == pytest.approx(expected, rel=0.03)


@every_case
def test_an_open_plant_at_a_junction_passes_all_on(tmp_path, link, method, seed):
    # The plant's five tanks are as small as the model allows, so that they store next to nothing.
    model = model_beside(tmp_path / "m.inp", link, method, seed, least_area=0.1)
    assert_passes_all_on(paired(model, {"s": open_plant("J")}, tmp_path))


@pytest.mark.parametrize(("link", "method", "seed"), [case for case in CASES if case[2] % 4 in (0, 3)])
def test_an_open_structure_at_an_outfall_passes_all_on(tmp_path, link, method, seed):
    model = model_beside(tmp_path / "m.inp", link, method, seed, at="K")
    structure = open_plant("K") if seed // 4 % 2 else open_outfall("K", 8.4)
    assert_passes_all_on(paired(model, {"s": structure}, tmp_path))
