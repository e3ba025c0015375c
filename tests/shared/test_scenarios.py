"""Design storms on other people's models, against the written model in plain SWMM."""

import pytest
from support.batch import write_study
from support.properties import plain_swmm
from swmm_api import SwmmReport
from swmmext.converters import export

import swmmext
from swmmext.inp.document import InpFile

pytestmark = pytest.mark.filterwarnings("ignore::swmmext.SwmmextWarning")
MODELS = ("bellinge-small", "epa-example1", "epa-example8-cso", "kinwave-102-lps", "swmmio-state-plane")


@pytest.mark.parametrize("name", MODELS)
def test_a_scenario_equals_its_written_model(public_model, tmp_path, name):
    (tmp_path / "idf.csv").write_text(
        "Duration,5 years (mm),50 years (mm)\n5,8,12\n45,22,37\n", encoding="utf-8"
    )
    storm = {"type": "idf", "file": "idf.csv", "return_period": 50, "duration": "45 min", "drain": "1h"}
    storm |= {"shape": "euler-2", "time_unit": "min"}
    study = write_study(tmp_path, model=str(public_model(name)), storms={"s": storm})
    result = swmmext.run_scenarios(study, jobs=1, progress=False)
    export(study, path := tmp_path / "case.inp")
    (record,), units, balance = result.summary["scenarios"], InpFile.read(path).units, plain_swmm(path)[1]
    report = SwmmReport(str(path.with_suffix(".rpt")))
    rain = [*report.runoff_quantity_continuity["Total Precipitation"].values()][-1]
    assert rain * (1 if units.metric else 25.4) == pytest.approx(37, abs=0.015)
    assert record["rain_depth"] == pytest.approx(0.037)
    assert record["outflow_volume"] == pytest.approx(balance.outflow * units.volume, rel=1e-3)
    depths = report.node_depth_summary.filter(like="Maximum_Depth").iloc[:, 0]
    assert result.nodes["peak_depth"].to_dict() == pytest.approx(depths.to_dict(), abs=0.0051)
    if not InpFile.read(path).is_on("ALLOW_PONDING"):
        assert record["flooded_volume"] == pytest.approx(balance.flooding * units.volume, rel=2e-3, abs=0.1)
