import json
import subprocess
import sys

from support.batch import stored_runs
from support.models import tree_network
from support.processes import wait_until

import swmmext


def test_a_killed_sizing_resumes_to_the_same_design(tmp_path, workers):
    model, out = tree_network(tmp_path / "m.inp", 20, load=2), tmp_path / "out"
    command = [sys.executable, "-m", "swmmext", "size", model, "-o", out, "--budget", "20", "--jobs", "1"]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as first:
        wait_until(lambda: len(stored_runs(out)) >= 4)
        first.kill()
    kept = stored_runs(out)
    assert not (out / "summary.json").exists()
    resumed = swmmext.size(model, out=out, budget=20).summary
    assert resumed["execution"]["from_store"] == len(kept) < resumed["runs"]
    assert kept.items() <= stored_runs(out).items()
    whole = swmmext.size(model, budget=20).summary
    assert all(resumed[key] == whole[key] for key in ("diameters", "cost", "runs", "warnings", "notices"))
    assert json.loads((out / "summary.json").read_bytes()) == resumed
