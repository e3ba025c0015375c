import math

import pandas as pd
import pytest
from support.cli import invoke
from support.descriptions import built, engine_warnings, lines, sewer
from support.models import run_native
from swmmext.converters import build

from swmmext.errors import InputError
from swmmext.inp.network import read_network
from swmmext.results import Output
from swmmext.study import load
from swmmext.units import MODEL_UNITS

DESCRIPTION = "version: 1\nduration: 6h\nnodes: nodes.csv\npipes: pipes.csv\n"
NODES = """name,type,invert,ground,inflow,x,y
007,junction,12.5,15,0.02,583195.123456,6132834.654321
NA,junction,12.1,14.75,0.015,583255.123456,6132914.654321
1E3,outfall,11.6,,,583355.123456,6132914.654321
"""
PIPES = "name,from,to,diameter,roughness\nP1,007,NA,0.35,0.014\nP2,NA,1E3,0.4,\n"


def folder_with(folder, nodes=NODES, pipes=PIPES, description=DESCRIPTION):
    folder.mkdir(exist_ok=True)
    for name, text in {"nodes.csv": nodes, "pipes.csv": pipes, "d.yaml": description}.items():
        (folder / name).write_bytes(text.encode() if isinstance(text, str) else text)
    return folder / "d.yaml"


def test_four_lines_and_two_tables_make_a_model_that_swmm_runs(tmp_path):
    done = invoke("build", folder_with(tmp_path), "-o", tmp_path / "model.inp")
    assert (done.status, done.stderr) == (0, "")
    out, continuity = run_native(tmp_path / "model.inp")
    assert abs(continuity) < 1
    assert engine_warnings(out) == []
    assert Output(out).array("link", "flow", "P2")[-1, 0] == pytest.approx(0.035, rel=1e-3)
    assert not (tmp_path / "study.yaml").exists()


def test_lengths_depths_and_defaults_are_derived_and_coordinates_keep_their_digits(tmp_path):
    inp, _ = built(folder_with(tmp_path), tmp_path)
    assert lines(inp, "CONDUITS") == ["P1 007 NA 100 0.014 0 0 0", "P2 NA 1E3 100 0.013 0 0 0"]
    assert lines(inp, "JUNCTIONS") == ["007 12.5 2.5 0 0 0", "NA 12.1 2.65 0 0 0"]
    assert lines(inp, "COORDINATES")[0] == "007 583195.123456 6132834.654321"


def test_tables_as_a_ukrainian_excel_saves_them_build_the_same_model(tmp_path):
    nodes = NODES.replace(",", ";").replace(".", ",").replace("0,02;", "20;").replace("0,015", "15")
    nodes = "Відомість колодязів\n\nКолодязь;Тип;Відмітка лотка, м;Відмітка землі, м;Витрата, л/с;X;Y\n" + (
        nodes.partition("\n")[2].replace("junction", "Колодязь").replace("outfall", "Випуск")
    )
    pipes = "УЧАСТОК\tНачало\tКонец\tДиаметр, мм\tn\nP1\t007\tna\t350\t0,014\n\nP2\t NA\t1e3\t400\t\n"
    saved = folder_with(tmp_path / "saved", nodes.encode("cp1251"), pipes.encode("utf-16"))
    inp, doubts = built(saved, tmp_path / "saved")
    assert inp.text == built(folder_with(tmp_path), tmp_path)[0].text
    assert len(doubts) == 1 and "cp1251" in doubts[0]


def test_one_workbook_and_dataframes_build_the_same_model(tmp_path):
    clean = built(folder_with(tmp_path), tmp_path)[0].text
    text = dict.fromkeys(["name", "from", "to"], str)
    frames = {
        name: pd.read_csv(tmp_path / f"{name}.csv", dtype=text, keep_default_na=False, na_values=[""])
        for name in ("nodes", "pipes")
    }
    assert built({"duration": "6:00", **frames}, tmp_path)[0].text == clean
    with pd.ExcelWriter(tmp_path / "net.xlsx") as book:
        for name, frame in frames.items():
            frame.to_excel(book, sheet_name=name.title(), index=False)
    description = folder_with(tmp_path, description="duration: 6h\nnodes: net.xlsx\npipes: net.xlsx\n")
    assert built(description, tmp_path)[0].text == clean


def test_names_in_yaml_stay_as_written(tmp_path):
    description = """duration: 1h
nodes: [{name: 007, invert: 3}, {name: 1E3, invert: 2}, {name: NO, invert: 1.5},
        {name: 1.50, invert: 1, type: outfall}]
pipes: [{from: 007, to: 1E3}, {from: 1E3, to: NO}, {name: 1:30, from: NO, to: 1.50}]
defaults: {pipes: {length: 50, diameter: 300 mm}}
"""
    inp, _ = built(folder_with(tmp_path, description=description), tmp_path)
    ends = [row.tokens[:3] for row in inp.rows("CONDUITS")]
    assert ends == [("007-1E3", "007", "1E3"), ("1E3-NO", "1E3", "NO"), ("1:30", "NO", "1.50")]


@pytest.mark.parametrize("units", MODEL_UNITS)
def test_normal_depth_is_mannings_in_every_unit_system(tmp_path, units):
    half_full = 0.5 / 0.013 * math.pi * 0.3**2 / 4 * (0.3 / 4) ** (2 / 3) * math.sqrt(0.005)
    description = sewer({"A": {"inflow": half_full}}, flow_units=units, routing="kinematic")
    out, _ = run_native(built(description, tmp_path)[0].path)
    depth = Output(out).array("link", "depth", "P1")[-1, 0] * MODEL_UNITS[units].length
    assert depth == pytest.approx(0.15, rel=0.002)


@pytest.mark.parametrize("units", ["LPS", "CFS"])
def test_pumps_weirs_and_orifices_pass_their_textbook_flows(tmp_path, units):
    tank = {"type": "storage", "invert": 10, "depth": 3, "area": 2, "inflow": "50 L/s"}
    description = {
        "duration": "20 min",
        "routing_step": 0.5,
        "flow_units": units,
        "nodes": [{"name": name, **tank} for name in "WVOP"]
        + [{"name": f"{name}2", "type": "outfall", "invert": 8} for name in "WVOP"],
        "weirs": [
            {"name": "weir", "from": "W", "to": "W2", "crest": 11, "height": 1, "width": 0.5},
            {"name": "notch", "from": "V", "to": "V2", "type": "v-notch", "height": 1, "side_slope": 1},
        ],
        "orifices": [{"name": "hole", "from": "O", "to": "O2", "diameter": "150 mm"}],
        "pumps": [{"name": "pump", "from": "P", "to": "P2", "flow": "49 L/s"}],
    }
    output, unit = Output(run_native(built(description, tmp_path)[0].path)[0]), MODEL_UNITS[units]
    depths = output.array("node", "depth", ["W", "V", "O"])[-1] * unit.length
    head = (0.05 / (0.65 * math.pi * 0.075**2)) ** 2 / (2 * 9.81)
    assert depths == pytest.approx(
        [1 + (0.05 / 0.92) ** (2 / 3), (0.05 / 1.38) ** 0.4, head + 0.075], rel=0.005
    )
    assert output.array("link", "flow", "pump")[-1, 0] * unit.flow == pytest.approx(0.049, rel=0.001)


def test_tides_patterns_and_series_reach_the_engine(tmp_path):
    description = sewer(
        {"A": {"pattern": "day"}, "B": {"inflow_series": "wave", "inflow_scale": 2}, "OUT": {"tide": "sea"}},
        duration="3h",
        report_step="30 min",
        patterns={"day": [0.5, 1.5, 2] + [1] * 21},
        series={"wave": [[0, 0], ["1:00", "10 L/s"], ["3h", "18 m3/h"]]},
        curves={"sea": {"type": "tidal", "points": [[0, 11.2], ["360 min", "1180 cm"], [24, 11.2]]}},
    )
    output = Output(run_native(built(description, tmp_path)[0].path)[0])
    assert output.array("node", "lateral_inflow", "A")[::2, 0] == pytest.approx([0.01, 0.03, 0.04], rel=1e-3)
    assert output.array("node", "lateral_inflow", "B")[[0, 3], 0] == pytest.approx([0.01, 0.015], rel=0.005)
    assert output.array("node", "head", "OUT")[3, 0] == pytest.approx(11.4, abs=0.002)


def test_a_schematic_map_gives_each_node_its_own_place(tmp_path):
    description = sewer()
    description["nodes"] += [{"name": name, "invert": 13} for name in "CD"]
    description["pipes"] += [
        {"from": a, "to": b, "length": 90, "diameter": 0.3} for a, b in ("CB", "DA", "DC")
    ]
    places = read_network(built(description, tmp_path)[0]).coordinates
    assert len(set(places.values())) == 5
    assert places["D"][0] < places["A"][0] == places["C"][0] < places["B"][0] < places["OUT"][0]


@pytest.mark.parametrize(("offsets", "tokens"), [("DEPTH", ("0", "0.2")), ("ELEVATION", ("12", "11.7"))])
def test_pipe_inverts_become_offsets_and_give_a_node_its_invert(tmp_path, offsets, tokens):
    changes = {"A": {"invert": None}, "P1": {"from_invert": 12, "to_invert": 11.7}}
    inp, _ = built(sewer(changes, options={"link_offsets": offsets}), tmp_path)
    assert inp.rows("CONDUITS")[0].tokens[5:7] == tokens
    assert lines(inp, "JUNCTIONS")[0] == "A 12 3 0 0 0"


def test_study_keys_go_beside_the_model_with_paths_that_still_work(tmp_path):
    extra = "friction: [{law: manning, table: n.csv}]\nself_cleansing: {velocity: 0.7}\n"
    description = folder_with(tmp_path / "source", description=DESCRIPTION + extra)
    (tmp_path / "source" / "n.csv").write_text("name,n\nP1,0.016\n", encoding="utf-8")
    for _ in range(2):  # its own study is replaced
        study = load(build(description, tmp_path / "a" / "b" / "town.inp").study)
    assert study.model == tmp_path / "a" / "b" / "town.inp"
    assert tmp_path / "source" / "n.csv" in study.inputs()
    assert study.self_cleansing.velocity == 0.7


def test_a_users_own_study_is_not_overwritten(tmp_path):
    (tmp_path / "study.yaml").write_text("model: other.inp\n", encoding="utf-8")
    with pytest.raises(InputError, match="would be overwritten"):
        build(sewer(friction="power-law"), tmp_path / "model.inp")
    assert [path.name for path in tmp_path.iterdir()] == ["study.yaml"]


def test_a_table_is_not_overwritten(tmp_path):
    description = folder_with(tmp_path, description=DESCRIPTION.replace("pipes.csv", "pipes.inp"))
    (tmp_path / "pipes.csv").rename(tmp_path / "pipes.inp")
    with pytest.raises(InputError, match="would overwrite an input"):
        build(description, tmp_path / "pipes.inp")


def test_titles_and_notes_cannot_become_model_data(tmp_path):
    text = "first\n[JUNCTIONS]\nX 1\n" + "щ" * 900
    inp, _ = built(sewer({"A": {"note": text}}, title=text), tmp_path)
    out, _ = run_native(inp.path)
    assert Output(out).names("node") == ["A", "B", "OUT"]


def test_a_designers_headers_and_diameter_signs(tmp_path):
    nodes = {"Номер колодца": ["A", "B", "C"], "Тип": [None, None, "выпуск"], "Отметка лотка": [12, 11.5, 11]}
    pipes = {"Pipe ID": ["P1", "P2"], "From MH": ["A", "B"], "To MH": ["B", "C"], "Довжина ділянки": [90, 80]}
    pipes |= {"Діаметр труби, мм": ["Ø300", "DN 400"], "Відмітка лотка в кінці": [11.75, 11]}
    inp, doubts = built({"duration": "1h", "nodes": nodes, "pipes": pipes}, tmp_path)
    assert [(row.name, row.number(2)) for row in inp.rows("XSECTIONS")] == [("P1", 0.3), ("P2", 0.4)]
    assert [(row.number(3), row.number(6)) for row in inp.rows("CONDUITS")] == [(90, 0.25), (80, 0)]
    assert not doubts
