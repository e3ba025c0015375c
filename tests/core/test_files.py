import tempfile

from swmmext.files import scratch_folder, write_csv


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
