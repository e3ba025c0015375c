"""`compare BEFORE AFTER`."""

import json

import numpy as np
import pytest
from support.batch import write_study
from support.cli import invoke
from support.crossed import catchment
from support.models import long_pipe, run_native, tree_network
from support.runs import edited, series, snapshot

import swmmext
from swmmext.inp.differences import differences
from swmmext.inp.document import InpFile
from swmmext.results import Output

pytestmark = pytest.mark.filterwarnings("ignore::swmmext.SwmmextWarning")


def listed(before, after):
    return [tuple(each) for each in differences(InpFile.read(before), InpFile.read(after))]


def test_differences_by_object_and_attribute(tmp_path):
    before = catchment(tmp_path / "a.inp")
    after = edited(
        before,
        "b.inp",
        ("P2 CIRCULAR 0.4 0 0 0 1", "p2 EGG .60"),
        ("P3 ", "P9 "),
        ("00:30 70", "0:30 71"),
        ("END_TIME 02:00:00", "END_TIME 2:00\nALLOW_PONDING YES"),
        ("A FLOW 0.004", "A FLOW 0.005 ; more\n[COORDINATES]\nA 1 2"),
    )
    found = listed(before, after)
    assert {each[:3] for each in found if not each[2]} == {
        ("options", "ALLOW_PONDING", ""),
        ("conduits", "P9", ""),
        ("conduits", "P3", ""),
    }
    assert [each for each in found if each[2]] == [
        ("timeseries", "rain", "values", "70.0", "71.0"),
        ("dwf", "A/FLOW", "base_value", "0.004 m3/s", "0.005 m3/s"),
        ("xsections", "p2", "shape", "CIRCULAR", "EGG"),
        ("xsections", "p2", "height", "0.4 m", ".60 m"),
    ]


def test_other_units_and_another_report_step_are_no_difference(tmp_path):
    before = tree_network(tmp_path / "a.inp", 6, load=2, report=120)
    after = tree_network(tmp_path / "b.inp", 6, load=2, report=180, units="GPM")
    comparison = swmmext.compare(before, after, noise=False)
    assert {each["attribute"] for each in comparison.summary["input_differences"]} == {
        "value",
        "scale_factor",
    }
    assert (
        np.abs(comparison.links["peak_flow_change_pct"]).max() < 0.2
        and comparison.links["flow_nse"].min() > 0.9999
    )
    flows = comparison.link_series(names="P1")
    assert flows.attrs["unit"] == "gal/min" and len(flows) == 10
    assert flows["before"].tolist() == pytest.approx(
        series(run_native(before)[0], "link", "flow")[2::3, 0] * 15850.32
    )


def test_the_command_on_a_model_and_a_study(tmp_path):
    before = catchment(tmp_path / "model.inp", pollutants=True)
    edited(before, "new.inp", ("P2 CIRCULAR 0.4 ", "P2 CIRCULAR 0.6 "))
    study = write_study(
        tmp_path,
        model="new.inp",
        friction={"law": "colebrook", "conduits": "P3"},
        spills={"at": "O"},
        keep={"nodes": "B"},
    )
    done = invoke("compare", before, study, "-o", tmp_path / "out")
    summary = json.loads((tmp_path / "out" / "summary.json").read_bytes())
    alone = {"before": swmmext.run(before).summary, "after": swmmext.run(study).summary}
    assert done.status == 0 and "native" not in json.dumps(summary["largest_changes"])
    assert summary["flooded_volume"] == {run: own["flooded_volume"]["extended"] for run, own in alone.items()}
    assert summary["outfalls"]["O"]["loads"]["TSS"] == {
        run: own["outfalls"]["O"]["loads"]["TSS"] for run, own in alone.items()
    }
    assert summary["spills"]["O"]["count"] == {"before": None, "after": 1} and summary["noise_floor"]
    assert [(each["name"], each["attribute"]) for each in summary["input_differences"]] == [
        ("P2", "height"),
        ("P3", "law"),
    ]
    assert {"before.out", "after.out", "inputs.csv", "discharges.csv", "after-spills.csv"} < set(
        summary["files"]
    )
    assert set(summary["inputs"]) == {"model.inp", "new.inp", "study.yaml"}


def test_output_files_give_the_figures_of_their_report_times(tmp_path):
    outs = [
        run_native(tree_network(tmp_path / f"{load}.inp", 5, load=load, report=300))[0] for load in (1, 9)
    ]
    kept = snapshot(tmp_path)
    comparison = swmmext.compare(*outs)
    assert "those of report times, 5 min apart" in str(comparison) and snapshot(tmp_path) == kept
    for run, out in zip(("before", "after"), outs, strict=True):
        assert comparison.nodes[f"peak_depth_{run}"].tolist() == pytest.approx(
            series(out, "node", "depth").max(axis=0)
        )
        assert comparison.links[f"volume_{run}"].tolist() == pytest.approx(
            300 * series(out, "link", "flow").sum(axis=0)
        )
        assert comparison.summary["flooded_volume"][run] == pytest.approx(
            300 * series(out, "node", "flooding").sum()
        )
    assert (
        comparison.summary["flooded_volume"]["after"] > 0
        and comparison.summary["continuity_error_pct"]["after"] is None
    )


@pytest.mark.parametrize("order", [1, -1])
def test_a_model_agrees_with_its_own_output_from_plain_swmm(tmp_path, order):
    model = catchment(tmp_path / "m.inp", late=True, tide=True)
    comparison = swmmext.compare(*[model, run_native(model)[0]][::order], out=tmp_path / "out")
    assert "every peak level, peak flow and flooded volume is the same" in str(comparison)
    assert "different periods" not in str(comparison)
    assert comparison.summary["outflow_volume"] == {"before": None, "after": None}  # the tide comes in


def test_nodes_that_an_output_file_leaves_out_do_not_newly_flood(tmp_path):
    whole = tree_network(tmp_path / "whole.inp", 5, load=9, report=60)
    out = run_native(whole)[0]
    floods = swmmext.compare(out, out).nodes["flooded_volume_after"]
    kept = floods.drop(floods.idxmax()).index[:2]
    part = run_native(edited(whole, "part.inp", ("NODES ALL", f"NODES {' '.join(kept)}")))[0]
    summary = swmmext.compare(part, out).summary
    assert summary["newly_flooded"] == [] and summary["outflow_volume"]["before"] is None
    assert summary["flooded_volume"] == pytest.approx(dict.fromkeys(("before", "after"), floods[kept].sum()))
    assert "part.out leaves out nodes that flood" in str(summary["warnings"])


def test_averaged_series_are_not_taken_for_missing_nodes(tmp_path):
    model = catchment(tmp_path / "a.inp")
    more = "[REPORT]\nAVERAGES YES\n[OPTIONS]\nREPORT_STEP 00:20:00\n"
    model.write_text(model.read_text("utf-8") + more, "utf-8")
    summary = swmmext.compare(out := run_native(model)[0], out).summary
    assert series(out, "node", "flooding").sum() < 0.9 * Output(out).array("system", "flooding").sum()
    assert "leaves out" not in str(summary["warnings"])


def test_other_periods_and_report_steps_are_warned_of(tmp_path):
    model = catchment(tmp_path / "a.inp")
    other = edited(model, "b.inp", ("END_TIME 02:00:00", "END_TIME 01:00:00"))
    other.write_text(other.read_text("utf-8") + "\n[OPTIONS]\nREPORT_STEP 00:10:00\n", "utf-8")
    said = str(swmmext.compare(run_native(model)[0], run_native(other)[0]).summary["warnings"])
    assert "The runs last 2 h and 1 h" in said and "same REPORT_STEP" in said and "leaves out" not in said


def test_a_storm_in_only_one_run_is_warned_of(tmp_path):
    model = catchment(tmp_path / "model.inp")
    study = write_study(tmp_path, storms={"design": {"type": "block", "depth": "9 mm", "duration": "10 min"}})

    def said(before, after):
        return str(swmmext.compare(before, after=after, noise=False).summary["warnings"])

    assert "Only the after run has the study's storm 'design'" in said(model, study)
    assert "Only the before run has" in said(study, model)
    assert "Only the" not in said(study, study)


def test_keep_in_a_comparison_with_native(tmp_path):
    catchment(tmp_path / "model.inp")
    whole = swmmext.compare(tmp_path / "model.inp", "colebrook", noise=False)
    kept = swmmext.compare(
        write_study(tmp_path, keep={"links": "P2"}), "colebrook", noise=False, out=tmp_path / "out"
    )
    assert kept.link_series(names="P2").equals(whole.link_series(names="P2"))
    assert kept.nodes["peak_depth_change"].equals(whole.nodes["peak_depth_change"])
    assert kept.links["flow_nse"].notna().tolist() == [False, True, False]


@pytest.mark.parametrize(
    ("second", "more", "said"),
    [
        ("other.inp", [], "no node or link name in common"),
        ("cut.out", [], "cut short"),
        ("m.out", ["--friction", "colebrook"], "cannot be changed"),
        ("none.out", [], "cannot read"),
    ],
)
def test_bad_input_has_status_2(tmp_path, second, more, said):
    out, _ = run_native(model := long_pipe(tmp_path / "m.inp", reaches=2))
    (tmp_path / "cut.out").write_bytes(out.read_bytes()[:-500])
    tree_network(tmp_path / "other.inp", 3)
    done = invoke("compare", model, tmp_path / second, "-o", tmp_path / "out", *more)
    assert done.status == 2 and said in done.stderr and not (tmp_path / "out").exists()
