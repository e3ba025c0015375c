import os
import re
import shutil
import tempfile
from datetime import timedelta
from pathlib import Path

import pytest
from hypothesis import settings

from swmmext.files import engine_can_open, remove_folder
from swmmext.inp.clock import duration, routing_step, start_time
from swmmext.inp.document import InpFile

# Some public models ask for eight threads, which only spin while other tests hold the cores.
os.environ.setdefault("OMP_THREAD_LIMIT", "1")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.register_profile("long", deadline=None, max_examples=20_000, database=None)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--full-length", action="store_true", help="run the long public models to their end")
    parser.addoption("--as-windows", action="store_true", help="find the engine's records by hash and offset")


@pytest.hookimpl(tryfirst=True)
def pytest_configure(config):
    """The tests run plain SWMM too, which cannot open a folder named after a non-Latin user on Windows."""
    usual = tempfile.gettempdir() + os.environ.get("USERNAME", "")
    if not config.option.basetemp and not engine_can_open(usual):
        # Not a short name, as the product uses: pytest would turn it into the long one.
        config.option.basetemp = Path(tempfile.mkdtemp(dir=os.environ.get("PUBLIC", "/tmp")))
        config.add_cleanup(lambda: remove_folder(config.option.basetemp))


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
def public_model(shared, tmp_path, request):
    """Copies a public model. A long one is cut short, unless --full-length is given."""

    def copy(name, share=1.0):
        folder = shutil.copytree(shared / "models" / name, tmp_path / name, copy_function=shutil.copyfile)
        folder.chmod(0o755)
        model = folder / "model.inp"
        # With a plowable share of 0, plain SWMM loses runoff at random, and would be no yardstick.
        no_share = rb"(PLOWABLE(?:[ \t]+\S+){6}[ \t]+)0\.?0*(?=\s)"
        model.write_bytes(re.sub(no_share, rb"\g<1>1e-100", model.read_bytes()))
        inp = InpFile.read(model)
        most = share * min(5500 * routing_step(inp), duration(inp))
        if duration(inp) > most and not request.config.getoption("--full-length"):
            end, edit = start_time(inp) + timedelta(seconds=round(most)), inp.edit()
            edit.set_option("END_DATE", f"{end:%m/%d/%Y}")
            edit.set_option("END_TIME", f"{end:%H:%M:%S}")
            inp.path.write_bytes(edit.apply().to_bytes())
        return inp.path

    return copy


@pytest.fixture
def scratch(tmp_path_factory, monkeypatch):
    """The temporary folder of this process and its children, empty at first."""
    folder = tmp_path_factory.mktemp("scratch")
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    monkeypatch.setenv("TMPDIR", str(folder))
    return folder
