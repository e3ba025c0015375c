import tempfile

import pytest


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    """The temporary folder of this process and its children."""
    folder = tmp_path / "scratch"
    folder.mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    monkeypatch.setenv("TMPDIR", str(folder))
    return folder
