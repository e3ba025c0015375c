import json

import pytest
from support.descriptions import built, lines
from swmmext.converters import export

from swmmext.errors import InputError

geopandas = pytest.importorskip("geopandas")
shapely = pytest.importorskip("shapely")

UTM = "EPSG:32636"
X, Y = 500_000, 5_600_000  # on the central meridian, where a metre of ground is 0.9996 m of map


def layers(gap=0.2):
    nodes = geopandas.GeoDataFrame(
        {"Назва": ["007", "NA", "К3"], "type": [None, None, "outfall"], "invert": [12, 11.5, 11.0]},
        geometry=shapely.points([(X, Y), (X + 60, Y + 80), (X + 160, Y + 80)]),
        crs=UTM,
    )
    bent = shapely.LineString([(X, Y), (X + 60, Y), (X + 60, Y + 80)])
    short = shapely.MultiLineString(
        [[(X + 60 + gap, Y + 80), (X + 99, Y + 80)], [(X + 99, Y + 80), (X + 160, Y + 80)]]
    )
    pipes = geopandas.GeoDataFrame(
        {"id": ["P1", "P2"], "diam_mm": [300, 400]}, geometry=[bent, short], crs=UTM
    )
    return {"nodes": nodes, "pipes": pipes}


def pipes_of(description, folder):
    inp, _ = built({"duration": "1h", **description}, folder)
    return [(*row.tokens[:3], row.number(3)) for row in inp.rows("CONDUITS")]


def expected(scale):
    return [
        ("P1", "007", "NA", pytest.approx(140 / scale, abs=0.002)),
        ("P2", "NA", "К3", pytest.approx(99.8 / scale, abs=0.002)),
    ]


@pytest.mark.parametrize(
    ("suffix", "crs", "scale"),
    [
        ("gpkg", UTM, 1),
        ("shp", UTM, 1),
        ("geojson", UTM, 1),
        ("geojson", "EPSG:4326", 0.9996),
        ("gpkg", "EPSG:3857", 0.9996),
    ],
)
def test_lines_snap_to_nodes_and_lengths_are_metres_on_the_ground(tmp_path, suffix, crs, scale):
    description = {}
    for name, frame in layers().items():
        description[name] = tmp_path / f"{'net' if suffix == 'gpkg' else name}.{suffix}"
        frame.to_crs(crs).to_file(description[name], layer=name)
    assert pipes_of(description, tmp_path) == expected(scale)


def test_layers_in_different_systems_and_in_feet(tmp_path):
    frames = layers()
    feet = "+proj=utm +zone=36 +datum=WGS84 +units=us-ft"
    assert pipes_of(
        {"nodes": frames["nodes"].to_crs(feet), "pipes": frames["pipes"].to_crs(4326)}, tmp_path
    ) == expected(1)
    export(tmp_path / "model.inp", tmp_path / "out.gpkg")
    back = geopandas.read_file(tmp_path / "out.gpkg", layer="nodes").to_crs(UTM)
    assert back.geometry.distance(frames["nodes"].geometry).max() < 1e-6


def test_a_line_that_reaches_no_node_or_two_is_refused(tmp_path):
    with pytest.raises(InputError, match="start is 2 m from the nearest node, 'NA'"):
        pipes_of(layers(gap=2), tmp_path)
    assert pipes_of(layers(gap=2) | {"snap": "2.5 m"}, tmp_path)[1][1] == "NA"
    frames = layers()
    frames["nodes"].loc[3] = ["twin", "outfall", 11, shapely.Point(X + 60.4, Y + 80)]
    with pytest.raises(InputError, match="about as near"):
        pipes_of(frames, tmp_path)


def test_named_ends_win_over_the_direction_of_drawing(tmp_path):
    frames = layers()
    frames["pipes"] = frames["pipes"].assign(**{"from": ["007", "NA"], "to": ["NA", "К3"]})
    frames["pipes"].loc[0, "geometry"] = shapely.LineString(
        [(X + 60, Y + 80), (X + 60, Y), (X + 30, Y), (X, Y)]
    )
    inp, _ = built({"duration": "1h", **frames}, tmp_path)
    assert lines(inp, "VERTICES")[:2] == [f"P1 {X + 30} {Y}", f"P1 {X + 60} {Y}"]


def test_longitude_and_latitude_in_a_plain_table(tmp_path):
    nodes = [
        {"name": "A", "invert": 5, "lon": 30, "lat": 0},
        {"name": "B", "invert": 1, "lon": 30.001, "lat": 0, "type": "outfall"},
    ]
    description = {"nodes": nodes, "pipes": [{"from": "A", "to": "B", "diameter": 0.3}]}
    assert pipes_of(description, tmp_path)[0][3] == 111.319  # 6378137 m times a thousandth of a degree
    for node in nodes:
        node["x"], node["y"] = node.pop("lon"), node.pop("lat")
    with pytest.raises(InputError, match="if x and y are degrees"):
        pipes_of(description, tmp_path)


def test_a_polygon_gives_its_area(tmp_path):
    square = geopandas.GeoDataFrame(
        {"name": ["S"], "outlet": ["007"], "imperv, %": [40]},
        geometry=[shapely.box(X, Y, X + 100, Y + 200)],
        crs=UTM,
    )
    frames = {name: frame.to_crs(4326) for name, frame in (layers() | {"subcatchments": square}).items()}
    rain = {"r": {"type": "block", "depth": "5 mm", "duration": "10 min"}}
    inp, _ = built({"duration": "1h", "rain": rain, **frames}, tmp_path)
    assert inp.rows("SUBCATCHMENTS")[0].number(3) == pytest.approx(2 / 0.9996**2, rel=1e-5)


def test_geojson_that_hides_its_projection_needs_a_crs(tmp_path):
    description = {}
    for name, frame in layers().items():
        description[name] = tmp_path / f"{name}.geojson"
        features = json.loads(frame.to_json())["features"]
        description[name].write_text(json.dumps({"features": features}), encoding="utf-8")
    with pytest.raises(InputError, match="layer's CRS is in degrees"):
        pipes_of(description, tmp_path)
    assert pipes_of(description | {"crs": UTM}, tmp_path) == expected(1)


def test_a_shapefile_in_a_code_page_that_it_does_not_name(tmp_path):
    frames = layers()
    frames["nodes"].rename(columns={"Назва": "name"}).to_file(tmp_path / "n.shp", encoding="cp1251")
    (tmp_path / "n.cpg").unlink()
    assert pipes_of(frames | {"nodes": tmp_path / "n.shp"}, tmp_path) == expected(1)
    (tmp_path / "n.dbf").unlink()
    with pytest.raises(InputError, match=r"no \.dbf file"):
        pipes_of(frames | {"nodes": tmp_path / "n.shp"}, tmp_path)


@pytest.mark.parametrize("suffix", ["gpkg", "shp", "geojson"])
def test_a_file_of_another_format_is_not_handed_to_gdal(tmp_path, suffix):
    (tmp_path / f"n.{suffix}").write_text("<OGRVRTDataSource></OGRVRTDataSource>", encoding="utf-8")
    with pytest.raises(InputError, match="this is not a"):
        pipes_of(layers() | {"nodes": tmp_path / f"n.{suffix}"}, tmp_path)


def test_an_exported_geopackage_is_a_source_of_tables(tmp_path):
    first = pipes_of(layers(), tmp_path)
    export(tmp_path / "model.inp", tmp_path / "net.gpkg")
    assert pipes_of(dict.fromkeys(["nodes", "pipes"], tmp_path / "net.gpkg"), tmp_path / "again") == first
