"""Reports of other people's models: storage, pumps, weirs, dividers, several outfalls, odd maps."""

import json
import re
import warnings

import numpy as np
import pytest
from swmm_api import SwmmReport

import swmmext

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
