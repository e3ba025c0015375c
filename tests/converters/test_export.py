import random
import shutil
import subprocess

import openpyxl
import pytest
from support.cli import invoke
from support.descriptions import built, lines, random_description, sewer
from support.models import long_pipe, run_native, tree_network
from swmmext.converters import export

import swmmext
from swmmext.errors import InputError
from swmmext.inp.document import InpFile
from swmmext.results import Output
from swmmext.study import load

pytestmark = pytest.mark.filterwarnings("ignore::swmmext.errors.SwmmextWarning")


def results(model):
    return run_native(model)[0].read_bytes()


@pytest.mark.parametrize("seed", range(45))
def test_any_valid_description_runs_in_swmm_and_survives_a_round_trip(tmp_path, seed):
    first, _ = built(random_description(random.Random(seed)), tmp_path / "first")
    exported = export(first.path, tmp_path / ["d.yaml", "d.xlsx", "tables"][seed % 3])
    second, _ = built(exported.path, tmp_path / "second")
    assert exported.warnings == ()
    assert results(second.path) == results(first.path)
    for section in ("TITLE", "TAGS", "COORDINATES", "JUNCTIONS", "CONDUITS", "XSECTIONS"):
        assert sorted(lines(second, section)) == sorted(lines(first, section))
    assert {line for line in second.lines if line.startswith(";")} == {
        line for line in first.lines if line.startswith(";")
    }


def test_edits_to_an_exported_workbook_reach_the_model(tmp_path):
    export(tree_network(tmp_path / "town.inp", 4, units="CFS"), tmp_path / "town.xlsx")
    book = openpyxl.load_workbook(tmp_path / "town.xlsx")
    pipes = book["pipes"]
    column = [cell.value for cell in pipes[1]].index("diameter (ft)") + 1
    pipes.cell(2, column, "18 in")
    pipes.delete_rows(5)
    book["nodes"].delete_rows(5)
    next(row for row in book["description"].iter_rows() if row[0].value == "duration")[2].value = "90 min"
    book.save(tmp_path / "town.xlsx")
    inp, _ = built(tmp_path / "town.xlsx", tmp_path)
    assert lines(inp, "XSECTIONS")[0] == "P1 CIRCULAR 1.5 0 0 0 1"
    assert [row.name for row in inp.rows("CONDUITS")] == ["P1", "P2", "P3"]
    assert inp.option("END_TIME") == "01:30:00"


def test_text_stays_text_in_spreadsheets(tmp_path):
    model = built(sewer({"P1": {"name": "=A1", "note": "=HYPERLINK(1)"}}, title="=1+1"), tmp_path)[0].path
    export(model, tmp_path / "d.xlsx")
    cells = [cell for sheet in openpyxl.load_workbook(tmp_path / "d.xlsx") for row in sheet for cell in row]
    assert {cell.value: cell.data_type for cell in cells if str(cell.value)[0] == "="} == dict.fromkeys(
        ["=A1", "=HYPERLINK(1)", "=1+1"], "s"
    )
    export(model, tmp_path / "tables")
    assert "\n'=A1," in (tmp_path / "tables" / "pipes.csv").read_text(encoding="utf-8")


@pytest.mark.parametrize("form", ["d.yaml", "d.xlsx", "tables"])
def test_what_has_no_words_is_carried_along(tmp_path, form):
    extra = """
[POLLUTANTS]
TSS MG/L 0 0 0 0
[DWF]
J0 TSS 100
J1 FLOW 0.01
[TIMESERIES]
lost FILE "my flows.dat"
[INFLOWS]
J2 FLOW lost
[CONTROLS]
;closes late
RULE R1
IF SIMULATION TIME > 0.5
THEN CONDUIT C1 STATUS = CLOSED
[LABELS]
1 2 "K 1"
"""
    model = long_pipe(tmp_path / "in" / "model.inp", reaches=3, extra=extra)
    model.with_name("my flows.dat").write_text("0:00 0.01\n1:00 0.03\n", encoding="utf-8")
    inp, _ = built(export(model, tmp_path / "out" / form).path, tmp_path / "again" / "deeper")
    assert results(inp.path) == results(model)
    assert ";closes late" in inp.lines
    assert '1 2 "K 1"' in inp.lines


def test_the_order_of_objects_and_a_models_own_oddities_are_kept(tmp_path):
    text = long_pipe(tmp_path / "m.inp", reaches=2).read_text(encoding="utf-8")
    outfalls = text[text.index("[OUTFALLS]") : text.index("[CONDUITS]")]
    text = text.replace(outfalls, "").replace("[JUNCTIONS]\n", outfalls + "[JUNCTIONS]\nКАМЕРА 5 1\n")
    (tmp_path / "m.inp").write_bytes(text.replace("0.013 0 0", "0.013 -0.1 0").encode())
    export(tmp_path / "m.inp", tmp_path / "d.yaml")
    assert "allow: [below-node, disconnected]" in (tmp_path / "d.yaml").read_text(encoding="utf-8")
    assert results(built(tmp_path / "d.yaml", tmp_path)[0].path) == results(tmp_path / "m.inp")


@pytest.mark.parametrize("form", ["d.yaml", "d.xlsx"])
def test_a_study_keeps_its_rules_and_its_settings_are_applied(tmp_path, form):
    long_pipe(tmp_path / "m.inp", reaches=2)
    (tmp_path / "n.csv").write_text("name,n\nC0,0.02\n", encoding="utf-8")
    text = "model: m.inp\nfriction: [{law: manning, table: n.csv}]\nset: {conduits.C1.length: 77}\n"
    (tmp_path / "s.yaml").write_text(text, encoding="utf-8")
    inp, _ = built(export(tmp_path / "s.yaml", tmp_path / "out" / form).path, tmp_path / "again")
    assert load(tmp_path / "again" / "study.yaml").friction == load(tmp_path / "s.yaml").friction
    assert inp.rows("CONDUITS")[1].number(3) == 77


def test_outputs_that_would_destroy_something_are_refused(tmp_path):
    model = long_pipe(tmp_path / "m.inp", reaches=2)
    (tmp_path / "nodes.csv").write_text("the user's own", encoding="utf-8")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    for out, message in [
        (model, "overwrite an input"),
        (tmp_path, "not an earlier result"),
        (tmp_path / "x.dxf", ".dxf"),
    ]:
        done = invoke("export", model, "-o", out, "--friction", "power-law")
        assert (done.status, message in done.stderr) == (2, True)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_a_comparison_is_found_added_as_columns_and_refused_once_stale(tmp_path):
    model = built(sewer(friction="colebrook:roughness=3mm"), tmp_path)[0].path
    comparison = swmmext.compare(tmp_path / "study.yaml", out=tmp_path / "results", noise=False)
    export(tmp_path / "study.yaml", tmp_path / "d.xlsx")
    header, first, _ = openpyxl.load_workbook(tmp_path / "d.xlsx")["pipes"].values
    found = dict(zip(header, first, strict=True))
    assert found["result_equivalent_n"] == pytest.approx(comparison.links["equivalent_n"]["P1"], rel=1e-6)
    assert built(tmp_path / "d.xlsx", tmp_path / "again")[1] == []

    assert export(model, tmp_path / "d.yaml").notes == ()  # the model alone is not what was compared
    with pytest.raises(InputError, match="same --set values"):
        export(model, tmp_path / "d.yaml", results=tmp_path / "results", set={"conduits.P1.length": 9})
    model.write_bytes(model.read_bytes().replace(b"80.5", b"90.5"))
    assert export(tmp_path / "study.yaml", tmp_path / "d.yaml").notes == ()
    with pytest.raises(InputError, match=r"not from model\.inp as it is now"):
        export(model, tmp_path / "d.yaml", results=tmp_path / "results")


def test_a_plain_model_differs_only_in_n_and_runs_like_the_extended_one(tmp_path):
    model = long_pipe(tmp_path / "m.inp", reaches=4, hours=3)
    original = (
        (";Коллектор\n" + model.read_text(encoding="utf-8")).replace("\n", "  ; x\r\n").encode("cp1251")
    )
    model.write_bytes(original)
    exported = export(model, tmp_path / "plain.inp", friction="colebrook:roughness=6mm")
    rows = InpFile.read(exported.path).rows("CONDUITS")
    restored = exported.path.read_bytes()
    for row in rows:
        restored = restored.replace(f" {row.tokens[4]} ".encode(), b" 0.013 ")
    assert restored == original == model.read_bytes()

    law = swmmext.friction.law("colebrook", roughness=0.006)
    normal = float(law.normal_depth(diameter=0.5, flow=0.12, slope=0.004))
    assert Output(run_native(exported.path)[0]).array("link", "depth", "C1")[-1, 0] == pytest.approx(
        normal, rel=0.003
    )
    assert abs(exported.difference["peak_level"]) < 0.01


def test_the_stated_distance_is_that_of_the_two_runs(tmp_path):
    model = tree_network(tmp_path / "m.inp", 6, report=5)
    exported = export(model, tmp_path / "plain.inp", friction="power-law")
    extended = swmmext.run(model, "power-law")
    peaks = [
        o.array("node", "depth").max(axis=0) for o in (Output(run_native(exported.path)[0]), extended.output)
    ]
    worst = max(peaks[0] - peaks[1], key=abs)
    assert abs(worst) > 0.002
    assert exported.difference["peak_level"] == pytest.approx(worst, abs=2e-4)
    assert f"peak level: {worst:+.3f} m at most" in "\n".join(exported.notes)


def test_silted_pipes_get_their_deposit_and_dry_ones_are_named(tmp_path):
    description = sewer(
        {"A": {"inflow": None}, "B": {"inflow": "5 L/s"}, "P1": {"to_offset": 0.3}}, flow_units="CFS"
    )
    exported = export(
        built(description, tmp_path)[0].path, tmp_path / "plain.inp", friction="silted:deposit=6cm"
    )
    inp = InpFile.read(exported.path)
    assert [row.tokens[1] for row in inp.rows("XSECTIONS")] == ["FILLED_CIRCULAR"] * 2
    assert inp.rows("XSECTIONS")[1].number(3) * 0.3048 == pytest.approx(0.06)
    assert 0.014 < inp.rows("CONDUITS")[1].number(4) < 0.025
    assert any("carried no flow, so they have the n of a full pipe: P1" in text for text in exported.warnings)


def test_structures_become_objects_that_swmm_runs_alone(tmp_path):
    model = long_pipe(tmp_path / "m.inp", reaches=2, flow=0.02, hours=1)
    structures = {"plant": {"type": "bypass-plant", "at": "OUT"}}
    exported = export(model, tmp_path / "plain.inp", structures=structures)
    out, continuity = run_native(exported.path)
    assert len(Output(out).names("node")) > 3
    assert exported.difference["continuity_error_pct"] == pytest.approx(continuity, abs=1e-3)
    assert abs(exported.difference["peak_level"]) < 0.05


@pytest.mark.skipif(not shutil.which("ogrinfo"), reason="needs GDAL's own programs")
def test_a_geopackage_opens_in_gdal(tmp_path):
    pytest.importorskip("geopandas")
    places = {
        "A": {"x": 300000.125, "y": 5600000},
        "B": {"x": 300100, "y": 5600000},
        "OUT": {"x": 300100, "y": 5600080},
    }
    description = sewer(
        places | {"P1": {"name": "007"}},
        crs="EPSG:32636",
        vertices=[{"link": "007", "x": 300050, "y": 5600010}],
        subcatchments=[{"name": "S", "outlet": "A", "area": "1 ha", "imperviousness": 0.5}],
        outlines=[{"subcatchment": "S", "x": x, "y": y} for x, y in [(0, 0), (9, 0), (9, 9)]],
        rain={"r": {"type": "block", "depth": "5 mm", "duration": "10 min"}},
    )
    assert export(built(description, tmp_path)[0].path, tmp_path / "net.gpkg").warnings == ()
    info = subprocess.run(
        ["ogrinfo", "-al", tmp_path / "net.gpkg"], capture_output=True, text=True, check=True
    )
    assert info.stderr == ""
    assert info.stdout.count('ID["EPSG",32636]]') == 3
    for expected in (
        "POINT (300000.125 5600000",
        "LINESTRING (300000.125 5600000.0,300050 5600010,300100 5600000)",
        "POLYGON ((0 0,9 0,9 9,0 0))",
        "name (String) = 007",
        "diameter (m) (Real) = 0.3",
        "imperviousness (%) (Real) = 50",
    ):
        assert expected in info.stdout
