"""The answer in plain words must be true whatever the runs did."""

import re

import pytest
from support.models import long_pipe, tree_network
from support.results import compared

from swmmext.cli.summaries import print_comparison, print_run


def pipe(folder, **changes):
    """Two reaches that carry 0.24 m3/s full at n = 0.013, and whose manholes are 1 m deep."""
    return long_pipe(folder / "m.inp", **{"reaches": 2, "depth": 1.0, "flow": 0.2, "step": 2} | changes)


def manning(n):
    return {"friction": f"manning:n={n}"}


@pytest.mark.parametrize(
    ("model", "n", "headline"),
    [
        ({"flow": 0.05}, 0.015, r"nothing floods, as in native SWMM"),
        ({"depth": 30}, 0.03, r"nothing floods, but 2 nodes newly surcharge"),
        ({"reaches": 1}, 0.04, r"node J0 floods; in native SWMM it does not"),
        ({"n": 0.04}, 0.013, r"the flooding stops: native SWMM floods \d nodes?"),
        ({"flow": 0.9, "reaches": 1}, 0.02, r"no new node floods, but the flooded volume rises from .* m³"),
        ({"flow": 0.9, "reaches": 1}, 0.01, r"no new node floods, and the flooded volume falls from .* m³"),
        (
            {"flow": 0.9, "reaches": 1},
            0.013003,
            r"the flooded volume differs .* no more than numerical noise",
        ),
        ({}, 0.013, r"every peak level, peak flow and flooded volume is the same as in native SWMM"),
    ],
)
def test_headlines(tmp_path, model, n, headline):
    comparison = compared(pipe(tmp_path, **model), **manning(n))
    assert re.fullmatch(rf"With manning friction, {headline}\.", comparison.answer()[0])


def test_no_law_is_said_to_be_none(tmp_path):
    assert (
        compared(pipe(tmp_path)).answer()[1]
        == "Neither run floods. No friction law or structure was applied."
    )


def test_a_dry_model_is_not_called_safe(tmp_path):
    assert "No water enters" in str(compared(pipe(tmp_path, flow=0), **manning(0.02)))


def test_flooding_before_the_report_starts_is_counted(tmp_path):
    late = {"REPORT_START_DATE": "01/01/2024", "REPORT_START_TIME": "00:50:00"}
    comparison = compared(tree_network(tmp_path / "m.inp", 5, load=3, **late), **manning(0.02))
    prompt = compared(tree_network(tmp_path / "prompt" / "m.inp", 5, load=3), **manning(0.02))
    assert "nothing floods" not in comparison.answer()[0] == prompt.answer()[0]


def test_unmeasured_noise_is_admitted(tmp_path):
    comparison = compared(pipe(tmp_path, flow=0.05), noise=False, **manning(0.015))
    assert "noise was not measured" in comparison.answer()[-1]
    assert comparison.findings()["noise_floor"] is None
    assert comparison.findings()["largest_changes"]["peak_depth"][0]["within_noise"] is None


def test_kinematic_wave_does_not_claim_that_nothing_surcharges(tmp_path):
    comparison = compared(pipe(tmp_path, routing="KINWAVE"), **manning(0.02))
    assert "Surcharge at nodes is not assessed" in str(comparison)
    assert comparison.findings()["surcharged_nodes"] == {"native": None, "extended": None}


def test_flooding_that_the_nudge_causes_too_is_not_the_headline(tmp_path):
    comparison = compared(pipe(tmp_path, reaches=1), **manning(0.04))
    flood = comparison.extended.outcome.nodes["flooded_volume"]
    comparison.nudged.outcome.nodes["flooded_volume"][:] = flood / 2
    assert "no more than numerical noise" in comparison.answer()[0]
    assert "New flooding at J0 is within the numerical noise" in comparison.answer()[1]
    assert comparison.findings()["newly_flooded"][0]["within_noise"] is True


def test_a_change_in_a_spike_is_called_one(tmp_path):
    comparison = compared(pipe(tmp_path, flow=0.05), **manning(0.015))
    comparison.extended.outcome.nodes["peak_depth"][1] += 0.5
    assert "The change at node J1 is in a peak between report times" in str(comparison)


def test_levels_are_quoted_in_the_models_units(tmp_path):
    comparison = compared(pipe(tmp_path, units="CFS", depth=30), **manning(0.03))
    change = comparison.nodes.peak_depth_change
    assert f"by up to {change.max():.2f} ft (node {change.idxmax()})" in str(comparison)


def test_terminal_summaries(tmp_path, capsys):
    force_main = "[CONDUITS]\nD N20 N19 10 0.01 3 3\n[XSECTIONS]\nD FORCE_MAIN 0.1 120 0 0\n"
    model = tree_network(tmp_path / "m.inp", load=1.5, extra=force_main)
    comparison = compared(model, **manning(0.02))
    print_comparison(comparison)
    text = capsys.readouterr().out
    errors = (f"{run.outcome.continuity_error_pct:.2f}" for run in (comparison.native, comparison.extended))
    assert re.search(r"Continuity error \(%\) +{} +{}".format(*errors), text)
    worst = comparison.findings()["newly_flooded"][0]["node"]
    assert text.split("Nodes that newly flood")[1].splitlines()[3].startswith(worst)
    assert "Left native: 1 conduit (D): force mains" in text
    assert len(text.splitlines()) < 45

    print_run(comparison.extended)
    text = capsys.readouterr().out
    assert f"at {(comparison.extended.nodes.flooded_volume > 0).sum()} nodes" in text
    assert "manning in 20 conduits" in text
