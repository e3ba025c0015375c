"""Layers of a GeoPackage, Shapefile or GeoJSON file as cells with geometry."""

from __future__ import annotations

import json
import warnings
from collections.abc import Iterator
from pathlib import Path

from swmmext.errors import InputError, require, suggest
from swmmext.tables.cells import Cells, from_python
from swmmext.tables.delimited import table_text
from swmmext.tables.source import MAX_FILE_BYTES, Source, check_size
from swmmext.text import read_bytes

GIS_SUFFIXES = (".gpkg", ".shp", ".geojson", ".json")
_MARKS = {".gpkg": b"SQLite format 3\0", ".shp": b"\0\0\x27\x0a"}


def layers(data: bytes, label: str, source: Source, likely: str | None) -> Iterator[Cells]:
    """The layer that `source` names, or else the `likely` one, or else every layer."""
    pyogrio = require("pyogrio", "gis")
    require("geopandas", "gis")
    suffix = source.file.suffix.lower()
    # GDAL picks its driver by content, and some formats point at other files or at addresses.
    if suffix not in _MARKS:
        readable: Path | bytes = _plain_geojson(data, label, source.encoding)
    elif data.startswith(_MARKS[suffix]):
        readable = source.file
    else:
        raise InputError(f"this is not a {suffix} file", label, "Export the layer again.")
    encoding = _shapefile_encoding(source) if suffix == ".shp" else None
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # GDAL's remarks on measures and format versions
            names = [str(name) for name, _ in pyogrio.list_layers(readable)]
            wanted = source.layer or (likely if likely in [name.casefold() for name in names] else None)
            chosen = [name for name in names if (wanted or name).casefold() == name.casefold()]
            if not chosen:
                raise InputError(
                    f"there is no layer {source.layer!r}", label, suggest(source.layer or "", names)
                )
            frames = []
            for name in chosen:
                info = pyogrio.read_info(readable, layer=name, encoding=encoding)
                check_size(info["features"], len(info["fields"]) + 1, label)
                frames.append(pyogrio.read_dataframe(readable, layer=name, encoding=encoding, force_2d=True))
    except InputError:
        raise
    except Exception as error:  # pyogrio, GEOS and PROJ each have their own errors for a damaged file
        raise InputError(f"cannot read the layer ({error})", label, "Export it again.") from error
    for name, frame in zip(chosen, frames, strict=True):
        cells = from_python(frame, f"{label}, layer {name!r}" if suffix == ".gpkg" else label)
        cells.row_word = "feature"
        yield cells


def layer_names(path: Path) -> list[str]:
    """The layers of a GeoPackage."""
    pyogrio = require("pyogrio", "gis")
    if not read_bytes(path, MAX_FILE_BYTES).startswith(_MARKS[".gpkg"]):
        raise InputError("this is not a .gpkg file", path, "Export the layers again.")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return [str(name) for name, _ in pyogrio.list_layers(path)]
    except RuntimeError as error:
        raise InputError(f"cannot read the file ({error})", path, "Export it again.") from error


def companions(path: Path) -> list[Path]:
    """Every file that reading `path` opens."""
    if path.suffix.lower() != ".shp":
        return [path]
    suffixes = [
        case(suffix) for suffix in (".shx", ".dbf", ".prj", ".cpg") for case in (str.lower, str.upper)
    ]
    return [path, *(path.with_suffix(suffix) for suffix in suffixes if path.with_suffix(suffix).is_file())]


def _plain_geojson(data: bytes, label: str, encoding: str | None) -> bytes:
    """The features and a named CRS, with nothing else that GDAL might act on."""
    text = table_text(data, label, encoding).text
    try:
        document = json.loads(text)
        features = [
            {
                "type": "Feature",
                "properties": feature.get("properties") or {},
                "geometry": feature.get("geometry")
                and {key: feature["geometry"][key] for key in ("type", "coordinates")},
            }
            for feature in document["features"]
        ]
        crs = document.get("crs")
        name = crs and str(crs["properties"]["name"])
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
        cause = f"this is not a GeoJSON collection of simple features ({error!r})"
        raise InputError(cause, label, "Export the layer again.") from None
    if name and not name.lower().startswith(("urn:ogc:", "epsg:")):
        raise InputError(f"the CRS {name[:60]!r} is not understood", label, "Name it as EPSG:CODE.")
    named = {"crs": {"type": "name", "properties": {"name": name}}} if name else {}
    return json.dumps(
        {"type": "FeatureCollection", "name": "features", **named, "features": features}
    ).encode()


def _shapefile_encoding(source: Source) -> str | None:
    """None where the Shapefile declares its encoding."""
    parts = {path.suffix.lower(): path for path in companions(source.file)}
    for suffix in (".shx", ".dbf"):
        if suffix not in parts:
            raise InputError(f"the Shapefile has no {suffix} file", source.file, "Copy all of its files.")
    data = read_bytes(parts[".dbf"], MAX_FILE_BYTES)
    if source.encoding or ".cpg" in parts or data[29:30] not in (b"\0", b"\x57"):  # 0x57 is "the system's"
        return source.encoding
    records = data[int.from_bytes(data[8:10], "little") :].replace(b"\0", b" ")
    return table_text(records, str(source.file), None).encoding
