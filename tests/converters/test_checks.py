import pytest
from support.cli import invoke
from support.descriptions import built, sewer
from swmmext.converters import build

from swmmext.errors import InputError

SPARE = {"name": "X", "invert": 12}
BRANCH = {"name": "P3", "length": 50, "diameter": 0.3}


def plus(description, **rows):
    return description | {table: description.get(table, []) + extra for table, extra in rows.items()}


FAULTS = {
    "there is no node 'BB'. Did you mean 'B'": sewer({"P1": {"to": "BB"}}),
    "'B' only looks the same": sewer({"P1": {"to": "\u0412"}}),
    "already a link 'P1' at description['pipes'][0]; SWMM ignores letter case": sewer({"P2": {"name": "p1"}}),
    "does not accept the name 'P 1', because of a space": sewer({"P1": {"name": "P 1"}}),
    "because of ';'": sewer({"P1": {"name": "P;1"}}),
    "because of '['": sewer({"P1": {"name": "[P"}}),
    "1 to 200 bytes": sewer({"P1": {"name": "щ" * 101}}),
    "there is no outfall": sewer({"OUT": {"type": None}}),
    "no link connects X to an outfall": plus(sewer(), nodes=[SPARE]),
    "'P1' lies 0.1 m below the invert of 'B'": sewer({"P1": {"to_invert": 11.4}}),
    "the ground, 11 m, is not above the invert, 12 m": sewer({"A": {"ground": 11}}),
    "If it is in mm, write '600 mm'": sewer({"P1": {"diameter": 600}}, allow="implausible"),
    "If it is in L/s, write '25 L/s'": sewer({"A": {"inflow": 25}}),
    "a diameter of 600 m is not plausible": sewer({"P1": {"diameter": "600 m"}}),
    "a diameter of 0.0003 m is not plausible": sewer({"P1": {"diameter": "0.3 mm"}}),
    "This is Manning's n": sewer({"P1": {"roughness": 1.5}}),
    "the length is -5": sewer({"P1": {"length": -5}}),
    "P1 has no diameter": sewer({"P1": {"diameter": 0}}),
    "P1 has no length": sewer({"P1": {"length": None}}),
    "changes level by 0.5 m in a length of 0.4 m": sewer({"P1": {"length": 0.4}}),
    "depth is 2 m, but ground makes it 3 m": sewer({"A": {"depth": 2}}),
    "stage does not apply to a node of type junction": sewer({"B": {"stage": 12}}),
    "width does not apply to the shape circular": sewer({"P1": {"width": 1}}),
    "the deposit fills the pipe": sewer({"P1": {"deposit": 0.3}}),
    "'circulr' is not a known shape. Did you mean 'circular'": sewer({"P1": {"shape": "circulr"}}),
    "Did you mean 'roughness'": sewer({"P1": {"roughnes": 0.02}}),
    "2 links meet at the outfall": plus(sewer(), pipes=[BRANCH | {"from": "A", "to": "OUT"}]),
    "2 links leave 'A'": plus(sewer(routing="kinematic"), pipes=[BRANCH | {"from": "A", "to": "B"}]),
    "use `routing: dynamic`": sewer({"A": {"invert": 11.2}}, routing="steady"),
    "there is no pattern 'day'": sewer({"A": {"pattern": "day"}}),
    "has 24 factors, not 3": sewer(patterns={"day": [1, 2, 3]}),
    "must be greater than the one before": sewer(series={"s": [["2h", 0], ["1h", 0]]}),
    "each time of 's' must be greater": sewer(series={"s": [[0, 0], ["1e-9 s", 0]]}),
    "1e+308 is too large": sewer(curves={"c": {"type": "shape", "points": [[0, 1e308]]}}),
    "as in '120 L/s'": sewer({"B": {"inflow_series": "s"}}, series={"s": [[0, 0], ["1h", 120]]}),
    "day first or month first": sewer(start="01/02/2024"),
    "the duration is only 2 s": sewer(duration=2),
    "unknown key 'pipe'. Did you mean 'pipes'": sewer(pipe=[]),
    "Did you mean 'ALLOW_PONDING'": sewer(options={"ALOW_PONDING": "yes"}),
    "Use the key `flow_units`": sewer(options={"FLOW_UNITS": "CFS"}),
    "starts another section": sewer(verbatim={"CONTROLS": "[FILES]\nSAVE HOTSTART x"}),
    "are in CFS": sewer(verbatim_units="CFS"),
    "the hotstart file 'none.hsf' was not found": sewer(verbatim={"FILES": "USE HOTSTART none.hsf"}),
    "version 2, and this release reads version 1": sewer(version=2),
    "no conduit has the tag 'old'": sewer(friction=[{"law": "power-law", "conduits": {"tags": ["old"]}}]),
    "out of SWMM's range. See": sewer(options={"WET_STEP": "0:00"}),
    "the report starts after": sewer(options={"REPORT_START_TIME": "2:00"}),
    "'02/30/2020' is not a date": sewer(options={"REPORT_START_DATE": "02/30/2020"}),
    "geom1 is out of SWMM's range": sewer({"P1": {"shape": "arch", "diameter": None, "geom1": 200}}),
    "'P2' does not start at 'A'": sewer({"A": {"type": "divider", "diverted_link": "P2"}}),
    "not a shape curve": sewer(
        {"P1": {"shape": "custom", "diameter": None, "height": 1, "profile": "c"}},
        curves={"c": {"type": "storage", "points": [[0, 1]]}},
    ),
    "'\ufffd' is not known here": sewer(routing="\udc80"),
    "no such file": sewer(nodes="absent.csv"),
}


@pytest.mark.parametrize("message", FAULTS)
def test_each_fault_is_reported_once_and_nothing_is_written(tmp_path, message):
    with pytest.raises(InputError) as error:
        build(FAULTS[message], tmp_path / "out" / "model.inp")
    assert message in str(error.value)
    assert "problems:" not in str(error.value)
    assert not list(tmp_path.iterdir())


def test_faults_in_all_files_come_at_once_with_file_row_and_column(tmp_path):
    files = {
        "d.yaml": "duration: 1h\nnodes: n.csv\npipes: p.csv\n"
        "rain:\n  r: {type: block, intensity: 36, duration: 1h}\n",
        "n.csv": "name,invert,ground\nA,12,11\na,x,14\nB,10,13\n",
        "p.csv": "Pipes\nname,from,to,length,Dia\nP1,A,B,50,600\nP2,B,C,50,0.3\n",
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text, encoding="utf-8")
    done = invoke("build", tmp_path / "d.yaml", "-o", tmp_path / "model.inp")
    assert done.status == 2
    assert "7 problems" in done.stderr
    for place in (
        "n.csv, row 2, column 'ground'",
        "n.csv, row 3, column 'name'",
        "n.csv, row 3, column 'invert'",
        "p.csv, row 3, column 'Dia'",
        "p.csv, row 4, column 'to'",
        "d.yaml, line 2: there is no outfall",
        "d.yaml, line 5: intensity",
    ):
        assert place in done.stderr


@pytest.mark.parametrize(
    ("description", "message"),
    [
        (sewer({"A": {"invert": 11.2}}), "'P1' rises 0.3 m in the direction of flow (an adverse slope)"),
        (sewer({"A": {"ground": 12.2}}), "the top of 'P1' is 0.1 m above the ground at 'A'"),
        (plus(sewer(allow=["disconnected"]), nodes=[SPARE]), "no link connects X"),
        (sewer(series={"s": [[0, 0], [30, 1]]}), "read as seconds"),
        (sewer(series={"s": [["2024-05-01 10:00", 0], ["2024-05-01 11:00", 1]]}), "outside the simulation"),
        (
            sewer(
                nodes={
                    "name": ["A", "B", "OUT"],
                    "invert": [3, 2, 1],
                    "type": [None, None, "outfall"],
                    "grond": [5, 4, 3],
                }
            ),
            "not used: 'grond'",
        ),
    ],
)
def test_what_can_be_built_but_looks_wrong_gets_one_warning(tmp_path, description, message):
    (warning,) = built(description, tmp_path)[1]
    assert message in warning


def test_litres_with_no_unit_are_pointed_out_by_the_pipe_that_cannot_carry_them(tmp_path):
    _, doubts = built(sewer({"A": {"inflow": 2}}), tmp_path)
    assert any("2 has no unit, so it means 2 m3/s" in doubt for doubt in doubts)
    for meant in ("2 m3/s", 0.1):
        assert not built(sewer({"A": {"inflow": meant}}), tmp_path)[1]
