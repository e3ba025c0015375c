"""Structures as users meet them: the demos, studies, and scripts."""

import json

import pytest
from support.cli import invoke
from support.models import tree_network

import swmmext
from swmmext import friction
from swmmext.structures import RadialDrain

pytestmark = pytest.mark.filterwarnings("ignore::swmmext.SwmmextWarning")


def figures(folder):
    summary = json.loads((folder / "summary.json").read_text("utf-8"))
    assert abs(summary["continuity_error_pct"]["extended"]) < 0.5
    return summary["structures"]


def test_the_plant_demo_is_the_papers_case(tmp_path):
    assert invoke("demo", "plant", "-o", tmp_path).status == 0
    plant = figures(tmp_path)["plant"]
    assert plant["peak_treated_flow"] == pytest.approx(0.03096, rel=0.01)
    assert plant["treated_volume"] + plant["bypassed_volume"] == pytest.approx(204.3, rel=0.01)
    narrower = "structures.plant.bypass.diameter=0.18"
    assert invoke("run", tmp_path / "study.yaml", "--set", narrower, "-o", tmp_path / "again").status == 0
    assert figures(tmp_path / "again")["plant"]["peak_treated_flow"] == pytest.approx(0.03873, rel=0.01)
    missing = invoke(
        "run", tmp_path / "study.yaml", "--set", "structures.plant.at=OUT2", "-o", tmp_path / "no"
    )
    assert missing.status == 2 and "Did you mean 'OUT1'" in " ".join(missing.stderr.split())


def test_the_outfall_demo_is_the_papers_case(tmp_path):
    assert invoke("demo", "outfall", "-o", tmp_path).status == 0
    collector = figures(tmp_path)["collector"]
    assert (collector["peak_level"], collector["peak_outflow"]) == pytest.approx((0.7726, 0.4772), rel=0.01)


def test_the_drain_demo_starts_and_ends_at_full_drawdown(tmp_path):
    assert invoke("demo", "drain", "-o", tmp_path).status == 0
    drains = figures(tmp_path)["drains"]
    alone = RadialDrain(count=4, friction="altshul:roughness=1mm").solve(2.0).summary
    assert drains["final_inflow"] == pytest.approx(alone["inflow"], rel=0.01)
    assert drains["peak_well_level"] > 1


def test_either_coupling_and_a_stepped_script_agree(tmp_path):
    model = tree_network(tmp_path / "m.inp", 10, hours=0.5)
    structures = {
        "collector": {"type": "sea-outfall", "at": "N0"},
        "drains": RadialDrain(at="N3", friction=friction.law("blasius")),
    }
    arguments = {"friction": "power-law", "structures": structures, "set": {"structures.drains.count": 2}}
    exact, portable = (
        swmmext.run(model, coupling=name, **arguments).summary for name in ("exact", "portable")
    )
    peak = exact["structures"]["collector"]["peak_outflow"]
    assert portable["structures"]["collector"]["peak_outflow"] == pytest.approx(peak, rel=0.01)

    from pyswmm import Links

    with swmmext.Simulation(model, **arguments) as simulation:
        pipe = Links(simulation)["collector.outfall"]
        assert max(pipe.flow for _ in simulation) == pytest.approx(peak, rel=1e-6)
