"""No command replaces a file of the user's, and every one can follow any other in a folder."""

import json
import shutil
from pathlib import Path

import pytest
import typer
from support.batch import known_study, stored_runs
from support.cli import invoke
from support.runs import snapshot

import swmmext
from swmmext.cli.app import build_app
from swmmext.output_folder import MANIFEST

FORMATS = Path(__file__).parents[1] / "formats"
DESCRIPTION = FORMATS / "description-1" / "description.yaml"
# The arguments, and the output within the folder.
COMMANDS = {
    "run": (["run", "STUDY"], ""),
    "compare": (["compare", "STUDY", "--no-noise"], ""),
    "sweep": (["sweep", "STUDY", "--jobs", 1], ""),
    "sensitivity": (["sensitivity", "STUDY", "--jobs", 1], ""),
    "calibrate": (["calibrate", "STUDY", "--jobs", 1], ""),
    "scenarios": (["scenarios", "STUDY", "--jobs", 1], ""),
    "size": (["size", "STUDY", "--jobs", 1], ""),
    "demo": (["demo", "drain"], ""),
    "build": (["build", DESCRIPTION], "model.inp"),
    "export to a folder": (["export", "STUDY"], ""),
    **{
        f"export {suffix}": (["export", "STUDY", "--friction", "manning:n=0.02"], f"model.{suffix}")
        for suffix in ("inp", "yaml", "xlsx", "gpkg")
    },
    "laws": (["laws", "manning", "--diameter", 1, "--slope", 0.01], "laws.html"),
}


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    small = {"sweep": {"points": 2}, "sensitivity": {"samples": 2}, "calibration": {"budget": 9}}
    return known_study(
        tmp_path_factory.mktemp("study"), sizing={"budget": 5}, alternatives={"own": {}}, **small
    )


def do(command, study, folder):
    arguments, name = COMMANDS[command]
    return invoke(*(study if word == "STUDY" else word for word in arguments), "-o", folder / name)


def summary(folder):
    return json.loads((folder / "summary.json").read_bytes())


def test_every_command_with_an_output_is_tried_here():
    commands = typer.main.get_command(build_app()).commands.items()
    writing = {name for name, command in commands if any("--out" in each.opts for each in command.params)}
    assert writing == {arguments[0] for arguments, _ in COMMANDS.values()}


@pytest.mark.parametrize("command", COMMANDS)
def test_a_users_own_file_is_never_replaced(command, study, tmp_path):
    first = tmp_path / "first"
    first.mkdir()
    assert do(command, study, first).status == 0
    names = [path.name for path in first.iterdir() if not path.name.startswith(".")]
    assert names
    for number, name in enumerate(names):
        folder = tmp_path / str(number)
        folder.mkdir()
        (folder / name).write_bytes(b"my own work")
        ended = do(command, study, folder)
        left_out = command == "run" and name in ("nodes.csv", "links.csv")
        assert (ended.status, name in ended.stderr) == (0 if left_out else 2, True), ended.stderr
        assert (folder / name).read_bytes() == b"my own work"
    edited = next(first / name for name in sorted(names) if name != "runs.sqlite")
    edited.write_bytes(edited.read_bytes() + b"\n")
    before = snapshot(first)
    assert do(command, study, first).status == 2
    assert snapshot(first) == before


def test_a_script_does_not_replace_one_either(study, tmp_path):
    comparison = swmmext.compare(study, "manning:n=0.02", out=tmp_path / "out", noise=False)
    for name in ("nodes.csv", "report.html"):
        (tmp_path / name).write_bytes(b"mine")
    with pytest.raises(swmmext.InputError, match="would be overwritten"):
        comparison.write_tables(tmp_path)
    with pytest.raises(swmmext.InputError, match="would be overwritten"):
        comparison.write_report(tmp_path / "report.html")
    for name in ("report.html", "branch.html"):
        comparison.write_report(tmp_path / "out" / name, "J2")
    assert do("compare", study, tmp_path / "out").status == 0
    assert (tmp_path / "out" / "branch.html").exists()


@pytest.mark.parametrize("manifest", [True, False], ids=["with a manifest", "without"])
def test_commands_share_a_folder_without_mixing_results_or_losing_runs(study, tmp_path, manifest):
    order = ["calibrate", "run", "calibrate", "compare", "size", "sweep", "size"]
    for position, command in enumerate(order):
        if not manifest and position and "calibrate" not in order[position - 1 : position + 1]:
            (tmp_path / MANIFEST).unlink()
        kept = stored_runs(tmp_path)
        if not manifest and position == 6:  # nothing says any more whose the resized model is
            (tmp_path / "model.inp").unlink()
        assert do(command, study, tmp_path).status == 0, command
        results = {path.name for path in tmp_path.glob("[!.]*") if path.suffix in (".csv", ".html", ".out")}
        assert results <= set(summary(tmp_path)["files"])
        if command in order[:position]:
            execution = summary(tmp_path)["execution"]
            assert execution["from_store"] == execution["simulations"] > 0 and stored_runs(tmp_path) == kept


@pytest.mark.parametrize(
    ("command", "kind", "names"),
    [
        ("run", "run", "extended.out extended.rpt"),
        ("compare", "comparison", "native.out extended.out nodes.csv report.html"),
        ("sweep", "sweep", "sweep.csv report.html"),
        ("calibrate", "calibration", "parameters.csv calibrated.inp report.html"),
        ("size", "sizing", "schedule.csv report.html"),
    ],
)
def test_a_folder_of_the_first_release_is_used_again(command, kind, names, study, tmp_path):
    shutil.copy(FORMATS / f"{kind}-summary-1.json", tmp_path / "summary.json")
    shutil.copy(FORMATS / "runs-v1.sqlite", tmp_path / "runs.sqlite")
    for name in names.split():
        (tmp_path / name).write_bytes(b"old")
    assert do(command, study, tmp_path).status == 0
    assert all((tmp_path / name).read_bytes() != b"old" for name in names.split())
    assert {"good", "bad"} <= set(stored_runs(tmp_path))
