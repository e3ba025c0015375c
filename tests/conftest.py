import os
import tempfile
from pathlib import Path

import pytest
from hypothesis import settings

# Some public models ask for eight threads, which only spin while other tests hold the cores.
os.environ.setdefault("OMP_THREAD_LIMIT", "1")

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.register_profile("long", deadline=None, max_examples=20_000, database=None)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--as-windows", action="store_true", help="find the engine's records by hash and offset")


@pytest.fixture(autouse=True)
def as_windows(request, monkeypatch):
    if request.config.getoption("--as-windows"):
        from support.windows import find_by_offset

        find_by_offset(monkeypatch)


@pytest.fixture(scope="session")
def shared():
    """The folder of public models and measurements beside the checkout."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not (folder / "models").is_dir():
        pytest.skip("the shared folder is absent")
    return folder


@pytest.fixture
def scratch(tmp_path_factory, monkeypatch):
    """The temporary folder of this process and its children, empty at first."""
    folder = tmp_path_factory.mktemp("scratch")
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    monkeypatch.setenv("TMPDIR", str(folder))
    return folder
