"""Scripts read summary.json: a later release may add keys, and must keep those of the stored ones."""

import json
from pathlib import Path

import pytest
from support.batch import known_study

import swmmext

QUIET = {"jobs": 1, "progress": False}
JOBS = {
    "run": lambda study, out: swmmext.run(study, out=out),
    "comparison": lambda study, out: swmmext.compare(study, out=out),
    "sweep": lambda study, out: swmmext.sweep(study, out=out, method="lhs", samples=2, **QUIET),
    "sensitivity": lambda study, out: swmmext.sensitivity(study, out=out, samples=2, **QUIET),
    "calibration": lambda study, out: swmmext.calibrate(study, out=out, budget=9, **QUIET),
}


def fresh_summary(kind, folder):
    study = known_study(folder, friction="colebrook:roughness=1mm", set={"losses.C0.entrance": 0.5})
    JOBS[kind](study, folder / "out")
    return json.loads((folder / "out" / "summary.json").read_text("utf-8"))


def shape(value, path=""):
    """The path and type of everything in a summary."""
    found = set() if value is None else {(path, "float" if type(value) is int else type(value).__name__)}
    if isinstance(value, dict):
        found = found.union(*(shape(each, f"{path}.{key}") for key, each in value.items()))
    elif isinstance(value, list) and path not in (".warnings", ".notices"):
        found = found.union(*(shape(each, f"{path}[]") for each in value))
    return found


@pytest.mark.filterwarnings("ignore::swmmext.SwmmextWarning")
@pytest.mark.parametrize("kind", JOBS)
def test_the_keys_of_the_first_format_are_kept(kind, tmp_path):
    stored = json.loads(Path(__file__).with_name(f"{kind}-summary-1.json").read_text("utf-8"))
    summary = fresh_summary(kind, tmp_path)
    assert stored["version"] == summary["version"] == 1
    assert not shape(stored) - shape(summary)
