import csv
import gc
import hashlib
import json
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest
from support.cli import invoke
from support.models import long_pipe, run_native, tree_network
from support.runs import edited, series, snapshot
from swmm_api import SwmmReport

import swmmext
from swmmext import InputError
from swmmext.comparison.job import continuity_change
from swmmext.engine.checks import run_warnings
from swmmext.friction import power_law_slope


@pytest.fixture(scope="module")
def compared(tmp_path_factory):
    folder = tmp_path_factory.mktemp("compare")
    model = tree_network(folder / "project" / "town.inp", 30, load=1.5, units="LPS")
    return model, swmmext.compare(model, "power-law", out=folder / "out")


def test_the_folder_holds_both_runs_and_the_model_is_alone(compared, tmp_path):
    model, comparison = compared
    names = "extended.out extended.rpt links.csv native.out native.rpt nodes.csv report.html summary.json"
    names = f".swmmext-files.json discharges.csv {names}"
    assert sorted(path.name for path in comparison.folder.iterdir()) == names.split()
    assert list(model.parent.iterdir()) == [model]
    assert (comparison.folder / "native.out").read_bytes() == run_native(model, tmp_path / "n.out")[
        0
    ].read_bytes()
    assert series(comparison.folder / "extended.out", "node", "depth").shape == (60, 31)


def test_the_summary_and_tables_agree_with_swmms_own_reports(compared):
    model, comparison = compared
    summary = json.loads((comparison.folder / "summary.json").read_text(encoding="utf-8"))
    assert (summary["version"], summary["coupling"]) == (1, "exact")
    assert summary["inputs"] == {"town.inp": hashlib.sha256(model.read_bytes()).hexdigest()}
    for run in ("native", "extended"):
        report = SwmmReport(str(comparison.folder / f"{run}.rpt"))
        continuity = report.flow_routing_continuity
        assert summary["continuity_error_pct"][run] == pytest.approx(
            continuity["Continuity Error (%)"], abs=1e-3
        )
        assert summary["flooded_volume"][run] == pytest.approx(
            1000 * continuity["Flooding Loss"]["Volume_10^6 ltr"], abs=1
        )
    assert summary["flooded_volume"]["extended"] > summary["flooded_volume"]["native"]
    with (comparison.folder / "nodes.csv").open(encoding="utf-8-sig", newline="") as stream:
        assert len(list(csv.reader(stream))) == 32


@pytest.mark.parametrize(
    ("native", "extended", "warned"), [(0.2, -1.3, True), (0.2, 1.1, False), (-3, 0.5, False)]
)
def test_continuity_that_gets_worse_by_a_point_is_warned_of(native, extended, warned):
    assert bool(continuity_change(native, extended)) == warned


def test_a_run_replaces_all_of_an_earlier_comparison(tmp_path):
    model = long_pipe(tmp_path / "m.inp", hours=0.2)
    swmmext.compare(model, "power-law", out=tmp_path / "o", noise=False)
    swmmext.run(model, out=tmp_path / "o")
    assert sorted(path.name for path in (tmp_path / "o").iterdir()) == [
        ".swmmext-files.json",
        "discharges.csv",
        "extended.out",
        "extended.rpt",
        "links.csv",
        "nodes.csv",
        "summary.json",
    ]


def test_the_users_own_table_and_inputs_are_not_overwritten(tmp_path):
    model = long_pipe(tmp_path / "m.inp")
    (tmp_path / "nodes.csv").write_bytes(b"name,invert")
    swmmext.run(model, out=tmp_path)
    with pytest.raises(InputError, match=r"nodes\.csv: .*would be overwritten"):
        swmmext.compare(model, out=tmp_path)
    (tmp_path / "extended.out").write_bytes(b"0 0.1\n1 0.1\n")
    reading = edited(model, "r.inp", ("[REPORT]", "[TIMESERIES]\nq FILE extended.out\n[REPORT]"))
    before = snapshot(tmp_path)
    with pytest.raises(InputError, match="would overwrite an input"):
        swmmext.run(reading, out=tmp_path)
    assert snapshot(tmp_path) == before


def test_temporary_results_last_as_long_as_something_reads_them(tmp_path, scratch):
    output = swmmext.run(long_pipe(tmp_path / "m.inp")).output
    gc.collect()
    assert output.links("flow").iloc[-1, 0] == pytest.approx(0.12, rel=1e-3)
    del output
    gc.collect()
    assert snapshot(scratch) == {}


def test_a_script_needs_no_main_guard_and_a_run_no_heavy_import(tmp_path):
    long_pipe(tmp_path / "m.inp", hours=0.2)
    lines = [
        "import sys, swmmext",
        "swmmext.run('m.inp', 'power-law')",
        "print([name for name in ('pandas', 'plotly', 'swmm_api') if name in sys.modules])",
        "law = lambda d, h, q: 0.003 * q**2 / d**5.3 * (d / h) ** 3",
        "print(swmmext.compare('m.inp', law, isolate=True).summary['laws'][0]['conduits'])",
    ]
    (tmp_path / "script.py").write_text("\n".join(lines), encoding="utf-8")
    done = subprocess.run(
        [sys.executable, "script.py"], cwd=tmp_path, capture_output=True, text=True, check=True
    )
    assert done.stdout.split() == ["[]", "10"]


@pytest.mark.parametrize(("error", "warned"), [(-8, True), (3, False)])
def test_poor_pollutant_continuity_is_warned_of(compared, error, warned):
    run = compared[1].extended
    texts = run_warnings(run.plan, replace(run.outcome, quality_error_pct=error))
    assert any("pollutant continuity" in text for text in texts) == warned


def test_an_error_of_swmm_is_told_once(tmp_path):
    extra = "[CONDUITS]\nD J0 OUT 10 0.01 0 0\n[XSECTIONS]\nD DUMMY 0 0 0 0\n"
    with pytest.raises(InputError, match="Node J0 has illegal DUMMY") as refusal:
        swmmext.run(long_pipe(tmp_path / "m.inp", extra=extra))
    assert str(refusal.value).count("SWMM error 134") == 1


def test_a_function_with_swapped_arguments_is_warned_of(tmp_path):
    model = long_pipe(tmp_path / "m.inp", reaches=2, hours=0.3)
    right = swmmext.run(model, lambda bore, level, rate: power_law_slope(bore, level, rate))
    assert right.summary["warnings"] == []
    with pytest.warns(swmmext.SwmmextWarning, match="Your function acts like a Manning n of"):
        swmmext.run(model, lambda rate, level, bore: 0.002 * rate**2 / bore**5.3)


@pytest.mark.parametrize("command", ["run", "compare"])
def test_the_terminal_says_what_a_late_report_covers(tmp_path, command):
    model = long_pipe(tmp_path / "m.inp", REPORT_START_DATE="01/01/2024", REPORT_START_TIME="00:30")
    assert (
        "00:30. Peaks and totals still cover the whole run"
        in invoke(command, model, "-o", tmp_path / "o").stderr
    )


def test_an_isolated_run_keeps_the_scripts_folder_and_passes_on_its_prints(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("n.txt").write_text("0.02", encoding="utf-8")

    def roughness(state):
        if not state.elapsed:
            print("перший крок")
        return float(Path("n.txt").read_text(encoding="utf-8"))

    result = swmmext.run(long_pipe(tmp_path / "m.inp", hours=0.1), roughness=roughness, isolate=True)
    assert capsys.readouterr().out == "перший крок\n"
    assert result.summary["laws"][0]["law"] == "scripted"
