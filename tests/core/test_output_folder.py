import json
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from support.runs import snapshot

from swmmext import InputError, output_folder
from swmmext.output_folder import MANIFEST, OutputFolder, output_file


def publish(folder, command, content, *names, inputs=()):
    with OutputFolder(folder, command, inputs).publishing() as staging:
        for name in names:
            (staging / name).parent.mkdir(exist_ok=True)
            (staging / name).write_bytes(content)


def files(folder):
    return {
        path.as_posix(): data for path, data in snapshot(folder).items() if data and path.name != MANIFEST
    }


def test_a_file_that_is_open_elsewhere_leaves_all_earlier_results(tmp_path, monkeypatch):
    publish(tmp_path, "run", b"old", *"abc")
    before, replace = snapshot(tmp_path), Path.replace

    def locked(source, target):
        if source == tmp_path / "c":
            raise PermissionError(13, "in use")
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", locked)
    with pytest.raises(InputError, match="Close the file"):
        publish(tmp_path, "run", b"new", *"abcd")
    assert snapshot(tmp_path) == before


def test_only_unchanged_results_that_nothing_reads_are_removed(tmp_path):
    stay = ["edited.csv", "read.csv", "model.inp", "extended-files/state.out"]
    publish(tmp_path, "calibrate", b"old", "a.csv", "stale.csv", *stay)
    (tmp_path / "mine.csv").write_bytes(b"mine")
    (tmp_path / "edited.csv").write_bytes(b"mine")
    publish(tmp_path, "run", b"new", "a.csv", inputs=[tmp_path / "read.csv"])
    assert set(files(tmp_path)) == {"a.csv", "mine.csv", *stay} and files(tmp_path)["a.csv"] == b"new"
    publish(tmp_path, "calibrate", b"new", "b.csv")
    assert set(files(tmp_path)) == {"b.csv", "mine.csv", "edited.csv", "extended-files/state.out"}


def test_one_command_does_not_replace_anothers_file(tmp_path):
    publish(tmp_path, output_folder.EXPORT_FOLDER, b"a description", "nodes.csv")
    with pytest.raises(InputError, match="written by another command"):
        publish(tmp_path, "compare", b"results", "nodes.csv")


def test_an_empty_or_equal_file_is_no_obstacle(tmp_path):
    (tmp_path / "a").touch()
    (tmp_path / "b").write_bytes(b"new")
    publish(tmp_path, "laws", b"new", *"ab")
    publish(tmp_path, "laws", b"newer", *"ab")
    assert files(tmp_path) == {"a": b"newer", "b": b"newer"}


@pytest.mark.parametrize("moves", range(2, 6))
def test_a_command_that_is_killed_while_it_publishes_can_be_repeated(tmp_path, monkeypatch, moves):
    publish(tmp_path, "sweep", b"old", *"ab")
    move_all = output_folder._move_all
    with monkeypatch.context() as patch:
        patch.setattr(output_folder, "_move_all", lambda planned: move_all(planned[:moves]))
        publish(tmp_path, "sweep", b"cut off", *"ab")
    publish(tmp_path, "sweep", b"new", *"ab")
    assert files(tmp_path) == {"a": b"new", "b": b"new"}


def test_many_writers_in_one_folder_lose_no_entry(tmp_path):
    def write(number):
        with output_file(tmp_path / f"{number}.inp", "export") as path:
            path.write_bytes(b"model")

    with ThreadPoolExecutor(8) as pool:
        list(pool.map(write, range(40)))
    assert len(json.loads((tmp_path / MANIFEST).read_bytes())["files"]) == 40


def test_a_file_that_windows_holds_for_a_moment_is_waited_for(tmp_path, monkeypatch):
    publish(tmp_path, "run", b"old", "a.csv")
    held, replace = PermissionError(13, "Sharing violation"), Path.replace
    held.winerror, refusals = 32, [held, held]

    def scanned(source, target):
        if source == tmp_path / "a.csv" and refusals:
            raise refusals.pop()
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", scanned)
    publish(tmp_path, "run", b"new", "a.csv")
    assert (tmp_path / "a.csv").read_bytes() == b"new" and not refusals


def test_a_manifest_cannot_reach_outside_and_a_damaged_or_newer_one_protects_everything(tmp_path):
    out = tmp_path / "out"
    publish(out, "run", b"old", "a.csv")
    (tmp_path / "a.csv").write_bytes(b"old")
    text = (out / MANIFEST).read_text("utf-8")
    (out / MANIFEST).write_text(text.replace("a.csv", "../a.csv"), "utf-8")
    publish(out, "run", b"new", "b.csv")
    assert (tmp_path / "a.csv").exists()
    for content, said in ((text[:30], "not an earlier result"), ('{"version": 2}', "Upgrade")):
        (out / MANIFEST).write_text(content, "utf-8")
        with pytest.raises(InputError, match=said):
            publish(out, "run", b"newer", "b.csv")


def test_a_failure_leaves_no_new_folder(tmp_path):
    with pytest.raises(KeyboardInterrupt), OutputFolder(tmp_path / "a" / "b", "run", [], ["x"]).publishing():
        raise KeyboardInterrupt
    assert snapshot(tmp_path) == {}


def test_an_input_is_never_replaced(tmp_path):
    publish(tmp_path, "run", b"input", "x")
    with pytest.raises(InputError, match="overwrite an input"):
        publish(tmp_path, "run", b"output", "x", inputs=[tmp_path / "x"])
    assert files(tmp_path) == {"x": b"input"}


def test_files_that_no_manifest_vouches_for_are_kept_in_a_backup(tmp_path):
    summary = {"versions": {"swmmext": "0.1.0"}, "sweep": {}, "files": ["a.csv", "b.csv", "c.out"]}
    publish(tmp_path, "sweep", json.dumps(summary).encode(), "summary.json")
    publish(tmp_path, "laws", b"edited", "a.csv", "b.csv", "c.out")
    (tmp_path / MANIFEST).unlink()
    publish(tmp_path, "sweep", b"new", "summary.json", "a.csv")
    [backup] = tmp_path.glob("backup-*")
    assert files(backup) == {
        "a.csv": b"edited",
        "b.csv": b"edited",
        "summary.json": json.dumps(summary).encode(),
    }
    assert {name for name in files(tmp_path) if "/" not in name} == {"a.csv", "summary.json"}


def test_a_resized_model_outlives_the_sizing_of_another_and_a_stale_built_study_goes(tmp_path):
    publish(tmp_path, "size", b"old", "north.inp", "schedule.csv")
    publish(tmp_path, "size", b"new", "south.inp")
    publish(tmp_path, "build m.inp", b"old", "m.inp", "study.yaml")
    publish(tmp_path, "build m.inp", b"new", "m.inp")
    assert set(files(tmp_path)) == {"north.inp", "south.inp", "m.inp"}
