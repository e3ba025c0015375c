import csv
import gc
import json

import numpy as np
import pytest
from support.models import long_pipe, tree_network
from support.results import compared, edited, simulated
from swmm_api import SwmmOutput, SwmmReport

import swmmext
from swmmext import InputError
from swmmext.results import output as output_module
from swmmext.results.noise import noise_band
from swmmext.units import FOOT

ROUGH = "manning:n=0.02"


@pytest.fixture(scope="module", params=["LPS", "MGD"])
def storm(request, tmp_path_factory):
    model = tree_network(tmp_path_factory.mktemp("storm") / "m.inp", units=request.param, load=1.5)
    return compared(model, friction=ROUGH)


def series(result, kind, variable):
    with SwmmOutput(str(result.outcome.out_path)) as out:
        return out.get_part(kind, None, variable)


@pytest.mark.parametrize("run", ["native", "extended"])
def test_tables_agree_with_swmms_own_report(storm, run):
    report = SwmmReport(str(getattr(storm, run).outcome.rpt_path))
    metric = storm.nodes.attrs["units"]["peak_depth_native"] == "m"
    million = 1000 if metric else 1e6 / 7.48  # of litres or gallons, in m3 or ft3

    def check(table, key, summary, column, scale=1.0, digit=0.01):
        expected = summary.filter(like=column).iloc[:, 0]
        assert expected.max() > 0
        mine = table.loc[expected.index, f"{key}_{run}"]
        np.testing.assert_allclose(mine / scale, expected, atol=digit, rtol=2e-4 if digit else 6e-3)

    check(storm.nodes, "peak_depth", report.node_depth_summary, "Maximum_Depth")
    check(storm.nodes, "peak_head", report.node_depth_summary, "Maximum_HGL")
    check(storm.nodes, "reported_peak_depth", report.node_depth_summary, "Reported_Max")
    check(storm.nodes, "inflow_volume", report.node_inflow_summary, "Total_Inflow_Volume", million, 0)
    check(storm.nodes, "hours_surcharged", report.node_surcharge_summary, "Hours_Surcharged")
    check(storm.links, "peak_flow", report.link_flow_summary, "Maximum_|Flow|")
    check(storm.links, "peak_velocity", report.link_flow_summary, "Maximum_|Veloc|")
    check(storm.links, "peak_fill", report.link_flow_summary, "Max/_Full_Depth", 100)
    check(storm.links, "hours_surcharged", report.conduit_surcharge_summary, "Both_Ends", digit=0.0101)
    if run == "extended":
        check(storm.nodes, "flooded_volume", report.node_flooding_summary, "Total_Flood", million, 0.001)
    late = storm.nodes[f"peak_time_{run}"] - np.datetime64("2024-01-01")
    assert (
        late.dt.floor("min").tolist()
        == report.node_depth_summary.filter(like="Occurrence").iloc[:, 0].tolist()
    )


def test_a_links_volume_is_what_its_outfall_received(storm):
    assert storm.links.loc["P1", "volume_extended"] == pytest.approx(
        storm.nodes.loc["N0", "inflow_volume_extended"], rel=0.01
    )


@pytest.mark.parametrize(("kind", "variable"), [("node", "depth"), ("link", "flow")])
def test_nse_in_blocks_equals_nse_of_the_whole_series(storm, kind, variable, monkeypatch):
    monkeypatch.setattr(output_module, "BLOCK_BYTES", 7000)
    fresh = swmmext.results.Comparison(storm.native, storm.extended, {}, storm.folder)
    native, extended = (series(run, kind, variable).astype(float) for run in (storm.native, storm.extended))
    expected = 1 - ((extended - native) ** 2).sum() / ((native - native.mean()) ** 2).sum()
    assert expected.min() < 0.95
    np.testing.assert_allclose(getattr(fresh, f"{kind}s")[f"{variable}_nse"], expected, rtol=1e-9)


def test_findings_are_si_and_ready_for_json(storm):
    found = json.loads(json.dumps(storm.findings(), allow_nan=False))
    nodes = storm.nodes
    metres = 1 if nodes.attrs["units"]["invert"] == "m" else FOOT
    new = nodes.query("flooded_volume_native == 0 and flooded_volume_extended > 0").flooded_volume_extended
    assert len(new) > 1
    assert [row["node"] for row in found["newly_flooded"]] == list(new.sort_values(ascending=False).index)
    assert found["newly_flooded"][0]["extended"] == pytest.approx(new.max() * metres**3)
    largest = found["largest_changes"]["peak_depth"][0]
    assert largest["change"] == pytest.approx(nodes.peak_depth_change[largest["node"]] * metres)
    assert largest["node"] == nodes.query("not peak_depth_within_noise").peak_depth_change.abs().idxmax()
    surcharged = nodes.query("hours_surcharged_native == 0 and hours_surcharged_extended > 0")
    assert {row["node"] for row in found["newly_surcharged"]} == set(surcharged.index)


def test_csv_files_state_units_and_hold_no_formula(tmp_path):
    model = edited(long_pipe(tmp_path / "m.inp", units="GPM", reaches=2), "n.inp", ("J1", "=1+1"))
    comparison = compared(model, friction=ROUGH)
    comparison.write_tables(tmp_path)
    nodes, links = (
        list(csv.DictReader((tmp_path / name).read_text(encoding="utf-8-sig").splitlines()))
        for name in ("nodes.csv", "links.csv")
    )
    assert nodes[1]["node"] == links[0]["to_node"] == "'=1+1"
    assert float(nodes[0]["invert (ft)"]) == pytest.approx(0.8 / FOOT)
    assert nodes[2]["rim (ft)"] == ""
    assert float(links[1]["peak_flow_native (gal/min)"]) == pytest.approx(1902, rel=0.1)
    assert nodes[0]["peak_time_native"] == str(comparison.nodes.peak_time_native["J0"])


def test_a_peak_between_report_times_is_kept(tmp_path):
    model = tree_network(tmp_path / "m.inp", 3, report=3600)
    comparison = compared(model, friction=ROUGH, noise=False)
    assert len(comparison.link_series("flow", "P1")) == 1
    assert comparison.link_series("flow", "P1").native.max() < 0.01
    assert comparison.links.peak_flow_native["P1"] == pytest.approx(0.06, rel=0.03)
    assert np.isnan(comparison.links.flow_nse).all()


@pytest.mark.parametrize("swapped", [False, True])
def test_runs_of_different_spans_are_aligned_by_time(tmp_path, swapped):
    whole = tree_network(tmp_path / "whole.inp", 4)
    late = "END_TIME 00:59:00\nREPORT_START_DATE 01/01/2024\nREPORT_START_TIME 00:10:00"
    models = [whole, edited(whole, "part.inp", ("END_TIME 01:00:00", late))]
    comparison = compared(*(models[::-1] if swapped else models), noise=False)
    depths = comparison.node_series("depth", "n2")
    assert (str(depths.index[0]), len(depths)) == ("2024-01-01 00:10:00", 50)
    np.testing.assert_allclose(depths.native, depths.extended, rtol=1e-5)
    np.testing.assert_allclose(comparison.nodes.depth_nse, 1)


def test_objects_of_one_run_only(tmp_path):
    comparison = compared(long_pipe(tmp_path / "a.inp", reaches=2), long_pipe(tmp_path / "b.inp", reaches=3))
    assert comparison.nodes.runs.to_dict() == {"J0": "both", "J1": "both", "OUT": "both", "J2": "extended"}
    added = comparison.links.loc["C2"]
    assert np.isnan([added.peak_flow_native, added.peak_flow_change, added.flow_nse]).all()
    assert added.peak_flow_extended > 0.1
    depths = comparison.node_series("depth", ["OUT", "J2"])
    assert depths["native", "J2"].isna().all()
    np.testing.assert_array_equal(depths["extended", "OUT"], comparison.extended.node_series()["OUT"])


def test_a_lowered_floor_is_no_rise_in_level(tmp_path):
    model = long_pipe(tmp_path / "a.inp", reaches=2, slope=0.005)
    lowered = edited(
        model,
        "b.inp",
        ("J1 0.5 20.0", "J1 -1.5 22.0 2"),
        ("J0 J1 100.0 0.013 0 0", "J0 J1 100.0 0.013 0 2"),
        ("J1 OUT 100.0 0.013 0 0", "J1 OUT 100.0 0.013 2 0"),
    )
    comparison = compared(model, lowered)
    assert comparison.extended.nodes.peak_depth["J1"] > 2
    assert abs(comparison.nodes.peak_depth_change["J1"]) < 0.05
    assert np.ptp(comparison.node_series("depth", "J1").iloc[-1]) < 0.02


def test_the_nudge_itself_is_all_noise_and_a_real_change_is_not(tmp_path):
    model = tree_network(tmp_path / "m.inp", load=0.5)
    slight = compared(model, friction="manning:n=0.012995")
    assert slight.nodes.peak_depth_change.abs().max() > 0
    assert slight.nodes.peak_depth_within_noise.all()
    real = compared(model, friction="manning:n=0.0135")
    assert not real.nodes.peak_depth_within_noise.drop("N0").any()


def test_noise_at_one_object_hides_nothing_elsewhere():
    native, nudged = np.array([1, 1, 1, 1, 1.0]), np.array([1, 1.001, 1.001, 1.001, 1.5])
    np.testing.assert_allclose(noise_band(native, nudged, relative=False), [0.003] * 4 + [1.5])
    floods = noise_band(np.array([5000, 0, 0.0]), np.array([5050, 0, 0.1]), relative=True)
    np.testing.assert_allclose(floods, [150, 0, 0.3])


def test_the_nudged_runs_files_are_not_needed(tmp_path):
    comparison = compared(long_pipe(tmp_path / "m.inp", reaches=2), friction=ROUGH)
    comparison.nudged.outcome.out_path.unlink()
    assert comparison.findings()["noise_floor"]["peak_depth"]["largest"] > 0


def test_a_result_refuses_the_file_of_a_later_run(tmp_path):
    comparison = compared(long_pipe(tmp_path / "m.inp", reaches=2), friction=ROUGH, noise=False)
    first = comparison.extended
    simulated(comparison.native.plan, first.folder, "extended")
    with pytest.raises(InputError, match="replaced"):
        first.node_series()


def test_a_pumps_running_time_is_not_surcharge(tmp_path):
    pump = "[PUMPS]\nP J0 J1 C ON\n[CURVES]\nC PUMP2 1 0.05 30 0.05\n"
    links = compared(long_pipe(tmp_path / "m.inp", reaches=2, extra=pump), noise=False).native.links
    assert links.peak_flow["P"] == pytest.approx(0.05, rel=1e-3)
    assert links.loc["P", ["hours_surcharged", "peak_fill", "peak_velocity"]].isna().all()


def test_a_result_reads_nothing_until_asked_and_its_output_outlives_it(tmp_path, monkeypatch):
    model = long_pipe(tmp_path / "m.inp", reaches=2)
    with monkeypatch.context() as patch:
        patch.setattr(output_module, "read_format", None)
        result = swmmext.run(model)
    output, folder = result.output, result.folder
    del result
    gc.collect()
    assert output.links("flow").iloc[-1, 0] == pytest.approx(0.12, rel=1e-3)
    del output
    gc.collect()
    assert not folder.exists()


def test_a_trickle_that_vanishes_does_not_hide_a_flood():
    band = noise_band(np.array([257.57, 0.277, 0.1]), np.array([259.97, 0, 0]), relative=True)
    assert band[0] == pytest.approx(3 * 2.4)
