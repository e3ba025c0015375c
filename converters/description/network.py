"""The key `network`: GIS files whose layers are named after the tables that they hold."""

import re
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path
from typing import Any

from swmmext.declare import as_list, validated
from swmmext.errors import InputError, some
from swmmext.messages import warn
from swmmext.tables import Source
from swmmext.tables.layers import layer_names

from .columns import SOURCE_KEYS
from .workbook import SETTINGS, VERBATIM, read_settings

_SUFFIXES = (".gpkg", ".shp", ".geojson")
_KEYS = {key.removesuffix("s"): key for key in (*SOURCE_KEYS, "series", "curves")} | {
    "manhole": "junctions",
    "conduit": "pipes",
    "storage": "storage",
    "storageunit": "storage",
}
_NOT_TABLES = (SETTINGS, VERBATIM, "layer_styles")  # QGIS keeps its symbols in the last


def key_for(name: str) -> str | None:
    """The key of a description that a layer or file with this name holds.

    >>> key_for("SWMM_Outfalls"), key_for("storage units"), key_for("stormManholes"), key_for("pipes_old")
    ('outfalls', 'storage', 'junctions', None)
    """
    words = [word.lower() for word in re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])", name)]
    endings = ("".join(words[-count:]).removesuffix("s") for count in (2, 1))
    return next((_KEYS[ending] for ending in endings if ending in _KEYS), None)


def network_keys(value: Any, folder: Path, place: Callable[..., str]) -> tuple[dict[str, Any], list[Path]]:
    """The keys that `network` stands for, with the settings that `export` left in it, and its files."""
    names = as_list(value)
    if not isinstance(names, list) or not all(isinstance(name, str | Path) for name in names):
        fix = (
            "Name a file, a folder or a list of files. If a layer needs further keys, give it under its "
            "table's key, such as `pipes`."
        )
        raise InputError("this is not a file name", place("network"), fix)
    files: dict[Path, str] = {}
    for name in names:
        path = validated(Source, name, place("network"), folder).file
        inside = sorted(p for p in path.iterdir() if p.suffix.lower() in _SUFFIXES) if path.is_dir() else []
        files |= {file: (Path(name) / file.name).as_posix() for file in inside} or {path: str(name)}
    settings: dict[str, Any] = {}
    tables, others = defaultdict(list), []
    for path, written in files.items():
        if path.suffix.lower() not in _SUFFIXES:
            raise InputError("this is not a GeoPackage, Shapefile or GeoJSON file, or a folder of them", path)
        layers = layer_names(path) if path.suffix.lower() == ".gpkg" else [path.stem]
        if SETTINGS in layers:
            settings |= read_settings(path, VERBATIM in layers)[0]
        layers = [layer for layer in layers if layer not in _NOT_TABLES]
        for layer in layers:
            if key := key_for(layer) or (len(layers) == 1 and key_for(path.stem)):
                tables[key].append(
                    {"file": written} | ({"layer": layer} if path.suffix.lower() == ".gpkg" else {})
                )
            else:
                others.append(repr(layer))
    fix = "Name each under its key, as in `pipes: {file: NAME, layer: NAME}`."
    if not tables:
        raise InputError(
            f"no layer is named like a table: there are {some(others, 12)}", place("network"), fix
        )
    if others:
        warn(f"{place('network')}: these layers are used only if another key names them: {some(others, 12)}.")
    return settings | {key: found[0] if len(found) == 1 else found for key, found in tables.items()}, [*files]
