"""`swmmext demo silted` shows what its description says."""

import json

import pytest
from support.cli import invoke

from swmmext.friction import deposit_roughness, law


def test_the_silted_trunk_floods_and_its_feeders_never_clean_themselves(tmp_path):
    done = invoke("demo", "silted", "-o", tmp_path)
    assert done.status == 0
    assert any("T3" in line and "floods" in line for line in done.stdout.splitlines())
    summary = json.loads((tmp_path / "summary.json").read_text(encoding="utf-8"))
    assert abs(summary["continuity_error_pct"]["extended"]) < 1
    failing = {row["conduit"]: row for row in summary["self_cleansing"]["failing"]}
    assert set(failing) == {"T1-2", "B1-2", "B2-T5"}

    silted, flow = law("silted", deposit_ratio=0.25), failing["B1-2"]["required_flow"]
    depth = silted.normal_depth(diameter=0.4, slope=0.005, flow=flow)
    assert flow / silted.section(0.4).wetted(depth).area == pytest.approx(0.7, rel=1e-3)

    low, high = deposit_roughness(tmp_path / "gaugings.csv").interval
    assert low < 0.020 < high
