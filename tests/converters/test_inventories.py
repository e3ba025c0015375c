"""Inventories as they come: several layers, codes, other units and placeholders."""

import random
import re

import pytest
import yaml
from support.descriptions import built, lines, random_description, sewer
from support.models import run_native
from swmmext.converters import export

from swmmext.errors import InputError

geopandas = pytest.importorskip("geopandas")
shapely = pytest.importorskip("shapely")

UTM, FEET = "EPSG:32633", "EPSG:2263"
X, Y = 500_000, 200_000
RAIN = {"r": {"type": "block", "depth": "5 mm", "duration": "10 min"}}
NODES = "name,type,invert\nA,,12\nB,,11\nC,outfall,10\n"


def layer(path, shapes, crs=UTM, name=None, **columns):
    """`shapes` are points, lines or boxes, from a corner of the map."""

    def drawn(shape):
        points = [(X + x, Y + y) for x, y in zip(shape[::2], shape[1::2], strict=True)]
        return {1: shapely.Point, 2: shapely.LineString}.get(len(points), shapely.Polygon)(points)

    geopandas.GeoDataFrame(columns, geometry=[*map(drawn, shapes)], crs=crs).to_file(path, layer=name)
    return path


def build_in(folder, text, **files):
    for name, content in {
        "d.yaml": f"duration: 1h\n{text}",
        **{f"{k}.csv": v for k, v in files.items()},
    }.items():
        (folder / name).write_text(content, encoding="utf-8")
    return built(folder / "d.yaml", folder)


def mended(folder, text, message):
    """The description with the line that a message asks for."""
    line = yaml.safe_load(re.search(r"write `(.*?)`", str(message))[1])
    return build_in(folder, yaml.safe_dump(yaml.safe_load(text) | line))


def column(inp, section, index):
    return [row.number(index) for row in inp.rows(section)]


@pytest.mark.parametrize(
    "nodes",
    [
        "nodes: [manholes.geojson, SW_Outfalls.geojson, {name: T, type: tank,"
        " invert: 12, depth: 2, area: 9}]",
        "nodes: [{file: manholes.geojson}, {file: SW_Outfalls.geojson, type: outfall}]\n"
        "storage: [{name: T, invert: 12, depth: 2, area: 9}]",
        "junctions: manholes.geojson\noutfalls: SW_Outfalls.geojson\n"
        "storage: [{name: T, invert: 12, depth: 2, area: 9}]",
    ],
)
def test_nodes_and_links_from_several_sources(tmp_path, nodes):
    layer(tmp_path / "manholes.geojson", [(0, 0)], id=["M"], invert=[11])
    layer(tmp_path / "SW_Outfalls.geojson", [(30, 40)], id=["O"], invert=[10], Type=["NORMAL"])
    pipes = "\npipes: [a.csv, b.csv]"
    inp, _ = build_in(tmp_path, nodes + pipes, a="from,to,D (mm)\nM,O,300\n", b="from,to,L,D\nT,M,20,0.5\n")
    assert [lines(inp, section)[0][:12] for section in ("JUNCTIONS", "OUTFALLS", "STORAGE")] == [
        "M 11 0 0 0 0",
        "O 10 NORMAL ",
        "T 12 2 0 FUN",
    ]
    assert (column(inp, "CONDUITS", 3), column(inp, "XSECTIONS", 2)) == ([50, 20], [0.3, 0.5])


def test_lines_alone_make_their_nodes(tmp_path):
    shapes = [(0, 0, 50, 0), (50, 60, 50.2, 0), (50, 0.1, 90, 0)]
    levels = {"us_invert": [12, 12.5, 11], "ds_invert": [11.2, 11.4, 10.5], "us_rim": [14, 15, 13.5]}
    layer(tmp_path / "p.gpkg", shapes, id=["a", "b", "c"], diam_mm=[300] * 3, **levels)
    inp, warned = build_in(tmp_path, "pipes: p.gpkg")
    assert lines(inp, "JUNCTIONS") == ["N1 12 2 0 0 0", "N2 11 2.5 0 0 0", "N3 12.5 2.5 0 0 0"]
    assert (lines(inp, "OUTFALLS"), warned) == (["N4 10.5 FREE NO"], [])
    assert [row.tokens[1:3] + row.tokens[6:7] for row in inp.rows("CONDUITS")] == [
        ("N1", "N2", "0.2"),
        ("N3", "N2", "0.4"),
        ("N2", "N4", "0"),
    ]


def test_a_line_that_is_shorter_than_snap_keeps_its_two_nodes(tmp_path):
    shapes = [(0, 0, 50, 0), (50, 0, 50.3, 0), (50.3, 0, 90, 0)]
    layer(tmp_path / "p.gpkg", shapes, diameter=[0.3] * 3, from_invert=[3, 2, 2], to_invert=[2, 2, 1])
    inp, warned = build_in(tmp_path, "pipes: p.gpkg")
    assert ([row.name for row in inp.rows("CONDUITS")], warned) == (["N1-N2", "N2-N3", "N3-N4"], [])


def test_named_ends_lie_where_their_lines_meet_however_those_were_drawn(tmp_path):
    ends = {"from": ["A", "B"], "to": ["B", "C"], "from_invert": [3, 2], "to_invert": [2, 1]}
    layer(tmp_path / "p.gpkg", [(50, 0, 0, 0), (90, 0, 50, 0)], diameter=[0.3, 0.3], **ends)
    assert [x - X for x in column(build_in(tmp_path, "pipes: p.gpkg")[0], "COORDINATES", 1)] == [0, 50, 90]


def test_each_pipe_that_leads_nowhere_gets_an_outfall_and_a_warning(tmp_path):
    pipes = (
        "from,to,length,diameter,from_invert,to_invert\nA,C,50,0.3,3,2\nB,C,50,0.3,3,2.2\nD,E,50,0.3,3,1\n"
    )
    inp, (warning,) = build_in(tmp_path, "pipes: p.csv\ndefaults: {nodes: {inflow: 1 L/s}}", p=pipes)
    assert lines(inp, "OUTFALLS") == ["C 2 FREE NO", "E 1 FREE NO", "C-2 2.2 FREE NO"]
    assert "No link leaves 2 nodes" in warning
    assert abs(run_native(inp.path)[1]) < 5


@pytest.mark.parametrize("seed", range(3))
def test_an_exported_geopackage_builds_the_same_model(tmp_path, seed):
    first, _ = built(random_description(random.Random(seed)) | {"friction": "power-law"}, tmp_path)
    with pytest.warns(match="CRS|schematic"):
        export(tmp_path / "study.yaml", tmp_path / "net.gpkg")
    again, _ = built(tmp_path / "net.gpkg", tmp_path / "again")
    assert run_native(again.path)[0].read_bytes() == run_native(first.path)[0].read_bytes()
    assert "power-law" in (tmp_path / "again" / "study.yaml").read_text(encoding="utf-8")


def test_the_layers_of_generate_swmm_inp_need_no_mapping(tmp_path):
    def fields(text):
        pairs = (pair.split("=") for pair in text.split())
        return {key: [yaml.load(value, yaml.BaseLoader) or None] for key, value in pairs}

    chamber, net = "MaxDepth=6 InitDepth=0 SurDepth=0", tmp_path / "net.gpkg"
    conduit = (
        "Roughness=0.012 InOffset=0 OutOffset=0.5 InitFlow=0 MaxFlow=0 Geom3=0 Geom4=0 Barrels=1 Culvert= "
        "Shp_Trnsct= Kentry=0.5 Kexit=0 Kavg=0 FlapGate=NO Seepage=0"
    )
    layers = {
        "SWMM_junctions": ((0, 0), f"Name=J Elevation=30 {chamber} Aponded=100"),
        "SWMM_dividers": (
            (200, 0),
            f"Name=D Elevation=28 DivertLink=W Type=WEIR CutoffFlow=9 Curve= WeirMinFlo=2 WeirMaxDep=1 "
            f"WeirCoeff=3 {chamber} Aponded=0",
        ),
        "SWMM_storages": (
            (300, 0),
            f"Name=S Elevation=25 {chamber} Type=CONICAL Curve= Coeff= Exponent= Constant= MajorAxis=20 "
            "MinorAxis=10 SideSlope=2 SurfHeight= Fevap=0 Psi= Ksat= IMD=",
        ),
        "SWMM_outfalls": (
            (400, 0),
            "Name=O Elevation=20 Type=TIMESERIES FixedStage= Curve_TS=sea FlapGate=YES",
        ),
        "SWMM_conduits": (
            (0, 0, 200, 0),
            f"Name=C FromNode=J ToNode=D Length=200 XsectShape=RECT_CLOSED Geom1=2 Geom2=3 {conduit}",
        ),
        "SWMM_weirs": (
            (200, 0, 300, 0),
            "Name=W FromNode=D ToNode=S Type=TRANSVERSE CrestHeigh=1 Qcoeff=3.3 FlapGate=NO EndContrac=0 "
            "EndCoeff=0 Surcharge=YES Height=2 Length=5 SideSlope=0",
        ),
        "SWMM_outlets": (
            (300, 0, 400, 0),
            "Name=R FromNode=S ToNode=O InOffset=1 RateCurve=FUNCTIONAL/HEAD Qcoeff=4 Qexpon=0.6 CurveName=",
        ),
        "SWMM_subcatchments": (
            (0, 0, 660, 0, 660, 132, 0, 132),
            "Name=A RainGage=r Outlet=J Area=2 Imperv=40 Width=300 Slope=1.5 N_Imperv=0.01 N_Perv=0.2 "
            "S_Imperv=0.05 S_Perv=0.1 PctZero=25 InfMethod=HORTON SuctHead= MaxRate=3 MinRate=0.5 Decay=4 "
            "DryTime=7 MaxInf=0",
        ),
    }
    for name, (shape, text) in layers.items():
        layer(net, [shape], FEET, name, **fields(text))
    description = {"duration": "1h", "flow_units": "CFS", "network": net, "rain": RAIN}
    inp, (warning,) = built(description | {"series": {"sea": [[0, "21 ft"], ["1h", "22 ft"]]}}, tmp_path)
    assert "CutoffFlow is not used in 1 row, since the Type is WEIR" in warning
    sections = (
        "JUNCTIONS DIVIDERS STORAGE OUTFALLS CONDUITS XSECTIONS OUTLETS SUBCATCHMENTS SUBAREAS INFILTRATION"
    )
    assert [line for section in sections.split() for line in lines(inp, section)] == [
        "J 30 6 0 0 100",
        "D 28 W WEIR 2 1 3 6 0 0 0",
        "S 25 6 0 CONICAL 20 10 2 0 0",
        "O 20 TIMESERIES sea YES",
        "C J D 200 0.012 0 0.5 0",
        "C RECT_CLOSED 2 3 0 0 1",
        "W RECT_OPEN 2 5 0 0 1",
        "R S O 1 FUNCTIONAL/HEAD 4 0.6 NO",
        "A r J 2 40 300 1.5 0",
        "A 0.01 0.2 0.05 0.1 25 OUTLET 100",
        "A 3 0.5 4 7 0",
    ]


def test_coded_values(tmp_path):
    text = """nodes: {file: n.csv, values: {type: {Catch Basin: junction, 7: outfall}}}
pipes: {file: p.csv, columns: {roughness: Material}, values: {roughness: {PVC: 0.011, vcp: 0.014}}}"""
    nodes = "name;type;invert\nA;CATCH  BASIN;12\nB;manhole;11\nC;7,0;10\n"
    inp, _ = build_in(tmp_path, text, n=nodes, p="from;to;L;D;Material\nA;B;50;0,3;PVC\nB;C;50;0,3;VCP\n")
    assert (column(inp, "CONDUITS", 4), lines(inp, "OUTFALLS")) == ([0.011, 0.014], ["C 10 FREE NO"])


@pytest.mark.parametrize(
    ("header", "cells", "line", "sizes"),
    [
        ("diameter", [300, 450] * 20, "units: {diameter: mm}", [0.3, 0.45]),
        ("diameter", [8, 12] * 20, "units: {diameter: in}", [0.2032, 0.3048]),
        (
            "diameter,shape",
            ["0.3,CIR", "0.4,CIRC"] * 20,
            "values: {shape: {CIR: circular, CIRC: circular}}",
            [0.3, 0.4],
        ),
        ("PIPE_DIAM_M", [0.3, 0.4] * 20, "columns: {diameter: PIPE_DIAM_M}", [0.3, 0.4]),
        ("diameter,profile", ["0.3,a", "0.4,b"] * 20, "columns: {profile: null}", [0.3, 0.4]),
        ("diameter,n", ["0.3,0", "0.4,0"] * 20, "values: {roughness: {0: null}}", [0.3, 0.4]),
    ],
)
def test_one_wrong_column_is_one_message_with_the_line_that_mends_it(tmp_path, header, cells, line, sizes):
    rows = [f"M{i},M{i + 1},50,{50 - i},{49 - i},{cell}" for i, cell in enumerate(cells)]
    with pytest.raises(InputError) as error:
        build_in(tmp_path, "pipes: p.csv", p="\n".join([f"from,to,L,from_invert,to_invert,{header}", *rows]))
    assert "problems" not in str(error.value) and "40 rows of this column" in str(error.value)
    assert f"`pipes: {{file: p.csv, {line}}}`" in str(error.value)
    assert column(mended(tmp_path, "{}", error.value)[0], "XSECTIONS", 2)[:2] == sizes


def drawn_pipes(folder, crs, **columns):
    layer(
        folder / "n.gpkg",
        [(0, 0), (250, 0), (250, 120)],
        crs,
        id=[*"ABC"],
        invert=[12, 11, 10],
        type=[None, None, "outfall"],
    )
    layer(folder / "p.gpkg", [(0, 0, 250, 0), (250, 0, 250, 120)], crs, diam_in=[8, 8], **columns)
    return "flow_units: CFS\nnodes: n.gpkg\npipes: p.gpkg"


def test_lengths_in_the_feet_of_their_lines(tmp_path):
    text = drawn_pipes(tmp_path, FEET, length=[251, 119.5])
    inp, (lengths, levels) = build_in(tmp_path, text)
    assert column(inp, "CONDUITS", 3) == [251, 119.5]
    assert "2 of 2 lengths fit the map in ft, not in m (a factor of 3.281)" in lengths
    assert column(mended(tmp_path, text, levels)[0], "JUNCTIONS", 1) == [12, 11]


def test_a_stated_unit_beats_the_map(tmp_path):
    text = drawn_pipes(tmp_path, FEET, length=[250, 120]).replace(
        "p.gpkg", "{file: p.gpkg, units: {length: m}}"
    )
    inp, warned = build_in(tmp_path, text)
    assert column(inp, "CONDUITS", 3) == pytest.approx([250 / 0.3048, 120 / 0.3048])
    assert "fit the map in ft, not in m (a factor of 3.281), but are read in m" in warned[0]


def test_one_length_that_is_far_from_its_line_or_its_nodes(tmp_path):
    (warning,) = build_in(tmp_path, drawn_pipes(tmp_path, UTM, length=[250, 394]))[1]
    assert "the length is 394 m, but its line gives 120 m, as if it were in ft" in warning
    places = {"A": {"x": 0, "y": 0}, "B": {"x": 100, "y": 0}, "OUT": {"x": 100, "y": 805}}
    (warning,) = built(sewer(places), tmp_path / "plain")[1]
    assert "the length is 80.5 m, but the map gives 805 m" in warning


@pytest.mark.parametrize(("chosen", "warnings"), [("area", 1), ("Area", 2)])
def test_the_exact_header_is_chosen_and_hectares_are_known_by_the_polygon(tmp_path, chosen, warnings):
    shape = [(0, 0, 100, 0, 100, 60, 0, 60)]
    layer(tmp_path / "s.geojson", shape, id=["S"], outlet=["A"], Area=[0.6], area=[6000], imperv=[0.5])
    source = {"file": tmp_path / "s.geojson", "columns": {"area": chosen}}
    inp, warned = built(sewer(rain=RAIN, subcatchments=source), tmp_path)
    assert (column(inp, "SUBCATCHMENTS", 3), len(warned)) == ([0.6], warnings)


@pytest.mark.parametrize(
    ("headers", "units"), [(("lvl_out", "lvl_in"), ""), (("start_lvl", "lvl_in"), ", units: {to_invert: m}")]
)
def test_in_at_the_end_of_a_header_need_not_be_inches(tmp_path, headers, units):
    text = f"pipes: {{file: p.csv, columns: {{from_invert: {headers[0]}, to_invert: {headers[1]}}}{units}}}"
    inp, _ = build_in(tmp_path, text, p=f"from,to,L,dia_in,{','.join(headers)}\nA,B,40,10,7.5,7.25\n")
    assert (lines(inp, "OUTFALLS"), column(inp, "XSECTIONS", 2)) == (["B 7.25 FREE NO"], [0.254])
    if units:
        with pytest.raises(InputError, match="may mean inches"):
            build_in(tmp_path, text.replace(units, ""))


@pytest.mark.parametrize("code", [0, -99])
def test_a_placeholder_for_a_level_is_noticed(tmp_path, code):
    pipes = f"from,to,L,D,us invert,ds invert\nA,B,200,0.3,21,{code}\nB,C,200,0.3,20.4,20\n"
    (warning, *_) = build_in(tmp_path, "pipes: p.csv", p=pipes)[1]
    assert f"the to_invert is {code} in 1 row" in warning
    inp, warned = mended(tmp_path, "{}", warning)
    assert (column(inp, "JUNCTIONS", 1), warned) == ([21, 20.4], [])


def test_a_real_level_of_zero_is_no_placeholder(tmp_path):
    pipes = "from,to,L,D,us invert,ds invert\nA,B,90,0.3,0.6,0\nB,C,90,0.3,0,-0.5\n"
    assert build_in(tmp_path, "pipes: p.csv", p=pipes)[1] == []


def test_a_placeholder_that_makes_a_fault_is_named_as_its_cause(tmp_path):
    text = "nodes: n.csv\npipes: p.csv"
    with pytest.raises(InputError, match="lies 11 m below") as error:
        build_in(tmp_path, text, n=NODES, p="from,to,L,D,to_invert\nA,B,90,0.3,0\nB,C,90,0.3,10.2\n")
    assert column(mended(tmp_path, text, error.value)[0], "CONDUITS", 6) == [0, 0.2]


def test_a_cutoff_makes_a_cutoff_divider(tmp_path):
    divider = {"type": "divider", "diverted_link": "P1", "cutoff": "12 L/s"}
    assert lines(built(sewer({"A": divider}), tmp_path)[0], "DIVIDERS")[0].startswith("A 12 P1 CUTOFF 0.012 ")


@pytest.mark.parametrize(
    ("changes", "unused"),
    [
        ({"A": {"type": "divider", "divider": "overflow", "diverted_link": "P1", "cutoff": 0.1}}, "cutoff"),
        ({"A": {"inflow_scale": 2}}, "inflow_scale"),
        ({"P1": {"to_ground": 20}}, "to_ground"),
    ],
)
def test_a_cell_that_the_model_does_not_get_is_reported(tmp_path, changes, unused):
    (warning,) = built(sewer(changes), tmp_path)[1]
    assert f"{unused} is not used in 1 row" in warning


def test_a_column_with_no_header_is_reported(tmp_path):
    (warning,) = build_in(
        tmp_path, "nodes: n.csv\npipes: p.csv", n=NODES, p="from,to,,L,D\nA,B,x,9,1\nB,C,,9,1\n"
    )[1]
    assert "not used: 'column 3'" in warning


def test_an_unused_header_that_looks_like_a_missing_column_is_pointed_out(tmp_path):
    text = "nodes: n.csv\npipes: p.csv"
    pipes = "from,to,L,height,PipeShape,UP_INV,DN_INV\nA,B,50,0.6,egg,12,11.25\n"
    _, warnings = build_in(tmp_path, text, n=NODES, p=pipes + "B,C,50,0.6,egg,11,10\n")
    inp, warnings = mended(tmp_path, text, warnings[0])
    assert (column(inp, "CONDUITS", 6), lines(inp, "XSECTIONS")[0]) == ([0.25, 0], "A-B EGG 0.6 0 0 0 1")
    assert not warnings


@pytest.mark.parametrize(
    ("header", "cell", "section"),
    [("PipeShape", "box", "RECT_CLOSED 0.3 0.4"), ("Material", "PVC", "CIRCULAR 0.3 0")],
)
def test_the_advice_for_a_width_on_a_circle_works(tmp_path, header, cell, section):
    text = "pipes: {file: p.csv, units: {width: mm}}"
    pipes = f"from,to,L,height,width,US invert,DS invert,{header}\nA,B,50,0.3,400,12,11,{cell}\n"
    with pytest.raises(InputError) as caught:
        build_in(tmp_path, text, p=pipes)
    assert lines(mended(tmp_path, text, caught.value)[0], "XSECTIONS") == [f"A-B {section} 0 0 1"]


def test_words_among_numbers_are_one_message_with_its_line(tmp_path):
    text = "nodes: n.csv\npipes: p.csv"
    with pytest.raises(InputError, match="2 rows of this column") as caught:
        build_in(tmp_path, text, n=NODES, p="from,to,L,D,n\nA,B,50,0.3,<Null>\nB,C,50,0.3,n/a\n")
    assert column(mended(tmp_path, text, caught.value)[0], "CONDUITS", 4) == [0.013, 0.013]


def test_parallel_links_with_no_names_are_numbered(tmp_path):
    pipes = "from,to,L,D\nA,B,50,0.3\nA,B,50,0.4\nB,C,50,0.5\n"
    inp, (warning,) = build_in(tmp_path, "nodes: n.csv\npipes: p.csv", n=NODES, p=pipes)
    assert [row.name for row in inp.rows("CONDUITS")] == ["A-B", "A-B-2", "B-C"]
    assert "entered twice" in warning


def test_the_faults_of_several_sources_are_listed_together(tmp_path):
    files = {"a": "code,invert\nA,2\n", "b": "code,invert\nB,1\n", "p": "from,to,L,D\nA,B,50,0.3\n"}
    with pytest.raises(InputError, match=r"(?s)2 problems.*a\.csv.*b\.csv"):
        build_in(tmp_path, "junctions: a.csv\noutfalls: b.csv\npipes: p.csv", **files)
