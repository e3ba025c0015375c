"""The title block's way from a file to a report, and a US model's units."""

import re

import pytest
from support.batch import ROUGHNESS, stored_runs, stormy_pipe, write_study
from support.crossed import catchment
from support.results import compared

import swmmext
from converters.description.study_file import study_of
from swmmext.study import load
from swmmext.yamlfile import read_yaml

pytestmark = pytest.mark.filterwarnings("ignore::swmmext.SwmmextWarning")


def test_a_description_passes_its_title_block_on_as_written(tmp_path):
    (tmp_path / "town.yaml").write_text("report: {project: 007, date: 2026-03-01, revision: 1.10}")
    file = read_yaml(tmp_path / "town.yaml")
    study = study_of(file.data, file.place, tmp_path, stormy_pipe(tmp_path))
    (tmp_path / "study.yaml").write_text(study.to_yaml(tmp_path))
    written = {"project": "007", "author": None, "date": "2026-03-01", "revision": "1.10"}
    assert dict(load(tmp_path / "study.yaml").report) == written


def test_a_new_revision_repeats_no_run(tmp_path):
    stormy_pipe(tmp_path)
    runs = []
    for revision in "AB":
        block = {"revision": revision}
        study = write_study(tmp_path, report=block, parameters={"n": ROUGHNESS}, sweep={"points": 2})
        swmmext.sweep(study, out=tmp_path / "out", jobs=1, progress=False)
        assert f"<dd>{revision}</dd>" in (tmp_path / "out/report.html").read_text(encoding="utf-8")
        runs.append(stored_runs(tmp_path / "out"))
    assert runs[0] == runs[1] != {}


def test_a_us_model_shows_no_si_unit(tmp_path):
    catchment(tmp_path / "model.inp", units="CFS", pollutants=True)
    study = write_study(
        tmp_path,
        friction=["pavlovsky", {"law": "colebrook", "roughness": "0.01 ft", "conduits": {"names": ["P1"]}}],
        self_cleansing={"shear": "2 psf"},
        structures={"plant": {"type": "bypass-plant", "at": "O", "removal": 0.8}},
    )
    result = compared(study, noise=False)
    outcome = result.extended.outcome
    result.write_report(tmp_path / "report.html")
    html = (tmp_path / "report.html").read_text(encoding="utf-8")
    text = " ".join([re.search(r"(?s)<main>.*</main>", html)[0], *outcome.warnings, *outcome.notices])
    assert re.findall(r".{20}(?:\d |\()(?:m|mm|m[23²³]|kg|Pa|°C)\b", text) == []
    removed = outcome.structures["plant"].summary["removed_load.TSS"]
    for words in (
        f"{removed * 2.20462:.3f} lb of TSS",
        "2.00 lb/ft²",
        "roughness: 0.01 ft",
        "(R below 0.3281 ft)",
    ):
        assert words in text
    kilograms = next(each.loads["TSS"] for each in outcome.discharges)
    assert result.extended.discharges["loads.TSS"].iloc[0] == pytest.approx(kilograms * 2.20462, rel=1e-5)
