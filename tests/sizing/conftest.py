import warnings

import pytest
from support.sizing import InProcess

from swmmext.errors import SwmmextWarning


@pytest.fixture(autouse=True)
def quick_and_quiet(request, monkeypatch):
    """Only tests that ask for `workers` start any. Warnings are read from the summary."""
    if "workers" not in request.fixturenames:
        monkeypatch.setattr("swmmext.execution.runner.Executor", InProcess)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", SwmmextWarning)
        yield


@pytest.fixture
def workers():
    return None
