"""A model's objects as the layers of a GeoPackage."""

import warnings
from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from swmmext.errors import InputError, SimulationError, require
from swmmext.files import atomic_path
from swmmext.inp.document import fold
from swmmext.text import printable

from ..description.columns import LINK_TABLES
from ..description.inp_text import SCHEMATIC_MARK
from ..description.workbook import setting_tables
from ..to_model.geometry import Point, parse_crs
from .tables import Described

_LAYERS = {"nodes": "Point", **dict.fromkeys(LINK_TABLES, "LineString"), "subcatchments": "Polygon"}
_MOST_COLUMNS = 1990  # SQLite allows 2,000


def write_geopackage(path: Path, described: Described, study_keys: Mapping[str, Any]) -> list[str]:
    """Returns warnings. Tables with no geometry hold the rest of the description, for `build`."""
    pyogrio, geopandas = require("pyogrio", "gis"), require("geopandas", "gis")
    named = described.settings.get("crs")
    crs = parse_crs(named, "--crs") if named and not described.schematic else None
    shapes = {name: _shapes(described, name) for name in _LAYERS if name in described.tables}
    frames = {}
    for name, geometry in shapes.items():
        columns = {k: v for k, v in _grid(described, name).items() if k.partition(" ")[0] not in ("x", "y")}
        if len(columns) > _MOST_COLUMNS:
            cause = f"the layer {name} would have {len(columns):,} columns, more than a GeoPackage holds"
            raise InputError(cause, path.name, "Run fewer alternatives or storms, as with --alternative.")
        frames[name] = geopandas.GeoDataFrame(columns, geometry=geometry, crs=crs)
    frames |= {
        name: pd.DataFrame(_grid(described, name))
        for name in ("series", "curves")
        if name in described.tables
    }
    verbatim = described.verbatim | ({"COORDINATES": [SCHEMATIC_MARK]} if described.schematic else {})
    for name, (titles, *rows) in setting_tables({**described.settings, **study_keys}, verbatim).items():
        texts = [[None if cell is None else printable(str(cell)) for cell in row] for row in rows]
        frames[name] = pd.DataFrame(texts, columns=titles, dtype=object)
    with atomic_path(path) as partial, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "'crs' was not provided")
        for name, frame in frames.items():
            try:
                # Version 1.2 opens in old QGIS and ArcGIS without a warning.
                options = {"geometry_type": _LAYERS.get(name), "dataset_options": {"VERSION": "1.2"}}
                pyogrio.write_dataframe(frame, partial, layer=name, driver="GPKG", **options)
            except RuntimeError as error:
                raise SimulationError(
                    f"cannot write here ({error})", path, "Check the folder and the disk."
                ) from error
    cautions = []
    if described.schematic:
        cautions.append("The model's map is schematic: its positions are not real.")
    elif crs is None:
        cautions.append(
            "The model names no CRS, so a GIS cannot place it. Give one with --crs, like EPSG:32635."
        )
    for name, geometry in shapes.items():
        if missing := sum(shape is None for shape in geometry):
            cautions.append(f"{missing} of the {name} are not on the model's map, and have no geometry.")
    return cautions


def _grid(described: Described, table: str) -> dict[str, list[Any]]:
    columns = described.grid(table).items()
    return {title: [printable(v) if isinstance(v, str) else v for v in values] for title, values in columns}


def _shapes(described: Described, table: str) -> list[Any]:
    import shapely

    records = described.tables[table]
    at = {
        fold(node["name"]): (node["x"], node["y"])
        for node in described.tables.get("nodes", ())
        if "x" in node
    }
    if table == "nodes":
        return [shapely.Point(node["x"], node["y"]) if "x" in node else None for node in records]
    source, owner = ("outlines", "subcatchment") if table == "subcatchments" else ("vertices", "link")
    points: dict[str, list[Point]] = defaultdict(list)
    for point in described.tables.get(source, ()):
        points[point[owner]].append((point["x"], point["y"]))
    if table == "subcatchments":
        rings = (points[record["name"]] for record in records)
        return [shapely.Polygon(ring) if len(set(ring)) > 2 else None for ring in rings]
    lines = (
        [at.get(fold(link["from"])), *points[link["name"]], at.get(fold(link["to"]))] for link in records
    )
    return [shapely.LineString(line) if None not in line else None for line in lines]
