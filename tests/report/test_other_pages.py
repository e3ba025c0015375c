"""The reports of scenarios, of any two runs and of a calibration, in Chromium."""

import pytest
from support.batch import write_readings, write_study
from support.crossed import catchment
from support.models import run_native
from support.runs import edited

import swmmext
from swmmext.results import Output

pytestmark = pytest.mark.filterwarnings("ignore::swmmext.SwmmextWarning")
NAME = "<img src=x onerror=alert(1)>"


def test_scenarios(tmp_path, open_page):
    catchment(tmp_path / "model.inp")
    study = write_study(
        tmp_path,
        report={"author": NAME},
        storms={"s": {"type": "block", "depth": "25 mm", "duration": ["15 min", "1h"], "drain": "1h"}},
        alternatives={"existing": {}, NAME: {"set": {"xsections.P2.height": "700 mm"}}},
    )
    result = swmmext.run_scenarios(study, out=tmp_path / "out", jobs=1, progress=False)
    page = open_page(result.folder / "report.html")
    assert page.locator("#answer p").all_inner_texts() == result.summary["answer"]
    assert page.inner_text("#title-block dd") == NAME
    assert "schematic" in page.locator("figcaption").first.inner_text()
    assert page.get_by_role("heading", name=f"“{NAME}” against “existing”").is_visible()
    plot = page.locator(".js-plotly-plot", has_text="Total outflow: s-15min")
    peaks = plot.evaluate("plot => plot._fullData.map((trace) => Math.max(...trace.y))")
    assert peaks[::-1] == pytest.approx(
        result.table.query("storm == 's-15min'")["peak_outflow"].tolist(), rel=0.03
    )


def test_two_models_and_two_output_files(tmp_path, open_page):
    before = catchment(tmp_path / "a.inp")
    after = edited(before, "b.inp", ("P2 CIRCULAR 0.4 ", "P2 CIRCULAR 0.6 "), ("P3 ", "P9 "))
    study = write_study(tmp_path, model="a.inp", report={"revision": "B"})
    page = open_page(swmmext.compare(study, after, out=tmp_path / "models").folder / "report.html")
    assert page.inner_text("#title-block dd") == "B"
    row = page.locator("tr", has_text="height").inner_text()
    assert all(word in row for word in ("P2", "0.4 m", "0.6 m"))
    assert "input" in page.text_content("#map .legend")

    outs = [run_native(model)[0] for model in (before, after)]
    page = open_page(swmmext.compare(*outs, out=tmp_path / "outs").folder / "report.html")
    assert "those of report times" in page.inner_text("body")
    page.locator(".table", has_text="Nodes, the most affected first").get_by_text("B", exact=True).click()
    assert page.inner_text("#selected") == "Node B"
    assert "before" in page.evaluate("document.getElementById('hydrograph-0').data.map((t) => t.name)")


def test_a_calibration_shows_its_rain_and_its_verdicts(tmp_path, open_page):
    output = Output(run_native(catchment(tmp_path / "model.inp"))[0])
    file = write_readings(tmp_path / "q.csv", output.times, 2 * output.array("link", "flow", "P3")[:, 0])
    study = write_study(
        tmp_path, events=[{"name": NAME, "observed": {"link": "P3", "variable": "flow", "file": file}}]
    )
    result = swmmext.calibrate(study, laws=["native"], out=tmp_path / "out", jobs=1, progress=False)
    page = open_page(result.folder / "report.html")
    assert "-50.0 ✗" in page.locator("tr", has_text="failed").inner_text()
    plot = page.locator(".js-plotly-plot", has_text="Rain (mm/h)")
    assert plot.evaluate("plot => Math.max(...plot._fullData.at(-1).y)") == pytest.approx(70)
    page.set_viewport_size({"width": 390, "height": 800})
    assert page.locator(".plot", has_text="Simulated").bounding_box()["width"] > 600  # its panels scroll
