"""Reports of other people's models: storage, pumps, weirs, dividers, several outfalls, odd maps."""

import json
import re
import shutil
import warnings

import numpy as np
import pytest
from support.results import compared
from swmm_api import SwmmReport

import swmmext
from swmmext.inp.document import InpFile

MODELS = [
    "bellinge-small",
    "epa-example1",
    "epa-example6-culvert",
    "epa-example8-cso",
    "extran8b-hotstart",
    "pyswmm-pump-mgd",
    "small-pump-fm",
    "steady-divider",
    "user1",
]


@pytest.mark.parametrize("name", MODELS)
def test_tables_and_profile(shared, name, tmp_path):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", swmmext.SwmmextWarning)
        comparison = swmmext.compare(shared / "models" / name / "model.inp", "power-law", out=tmp_path)
    nodes = comparison.nodes
    for run in ("native", "extended"):
        theirs = (
            SwmmReport(str(tmp_path / f"{run}.rpt")).node_depth_summary.filter(like="Maximum_HGL").iloc[:, 0]
        )
        np.testing.assert_allclose(nodes[f"peak_head_{run}"], theirs, atol=0.00501)
    assert not re.search(r"\b(nan|inf|None)\b", str(comparison))

    html = (tmp_path / "report.html").read_text(encoding="utf-8")
    layers = json.loads(re.search(r'id="page-data">(.*?)</script>', html)[1])["profile"]["figure"]["data"]
    assert nodes.type[next(layer["text"][-1] for layer in layers if "meta" in layer)] == "outfall"


@pytest.mark.parametrize("factor", [0.9995, 1.0003])
def test_another_nudge_falls_within_the_noise(shared, tmp_path, factor):
    model = shutil.copyfile(shared / "models" / "user1" / "model.inp", tmp_path / "model.inp")
    inp = InpFile.read(model)
    edit = inp.edit()
    for row in inp.rows("CONDUITS"):
        edit.set_token(row, 4, row.number(4) * factor)
    (tmp_path / "other.inp").write_bytes(edit.apply().to_bytes())
    comparison = compared(model, tmp_path / "other.inp")
    assert comparison.nodes.peak_depth_change.abs().max() > 0.001
    assert comparison.nodes.peak_depth_within_noise.mean() > 0.9
