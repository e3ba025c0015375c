import tempfile
from pathlib import Path

import pytest
from support.runs import snapshot

from swmmext import InputError
from swmmext.files import output_folder, scratch_folder, write_csv


def test_a_file_that_is_open_elsewhere_leaves_all_earlier_results(tmp_path, monkeypatch):
    for name in "abc":
        (tmp_path / name).write_bytes(b"old")
    before, replace = snapshot(tmp_path), Path.replace

    def locked(source, target):
        if source == tmp_path / "c":
            raise PermissionError(13, "in use")
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", locked)
    with pytest.raises(InputError, match="Close the file"), output_folder(tmp_path) as staging:
        for name in "abcd":
            (staging / name).write_bytes(b"new")
    assert snapshot(tmp_path) == before


def test_publishing_replaces_its_own_and_keeps_the_rest(tmp_path):
    for name in ("result", "stale", "mine"):
        (tmp_path / name).write_bytes(b"old")
    with output_folder(tmp_path, outdated=["stale"]) as staging:
        (staging / "result").write_bytes(b"new")
    assert snapshot(tmp_path) == {Path("result"): b"new", Path("mine"): b"old"}


def test_a_failure_leaves_no_new_folder(tmp_path):
    with pytest.raises(KeyboardInterrupt), output_folder(tmp_path / "a" / "b"):
        raise KeyboardInterrupt
    assert snapshot(tmp_path) == {}


def test_an_input_is_never_replaced(tmp_path):
    (tmp_path / "x").write_bytes(b"input")
    with (
        pytest.raises(InputError, match="overwrite an input"),
        output_folder(tmp_path, [tmp_path / "x"]) as staging,
    ):
        (staging / "x").write_bytes(b"output")
    assert snapshot(tmp_path) == {Path("x"): b"input"}


def test_text_is_no_formula_and_numbers_stay_numbers(tmp_path):
    write_csv(tmp_path / "t.csv", ["name", "change"], [["=1+1", -0.5], ["007", float("nan")]])
    assert (tmp_path / "t.csv").read_text(encoding="utf-8-sig").split() == [
        "name,change",
        "'=1+1,-0.5",
        "007,",
    ]


def test_scratch_avoids_a_path_that_the_engine_cannot_open(tmp_path, monkeypatch):
    (tmp_path / "Іван").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "Іван"))
    with scratch_folder() as folder:
        assert str(folder).isascii()
        assert folder.is_dir()
    assert not folder.exists()
