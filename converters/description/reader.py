"""Reads a description from YAML, from a workbook or from Python."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path, PurePath
from typing import Any

from swmmext.declare import snake_case, validated
from swmmext.errors import InputError, suggest
from swmmext.tables import Problems
from swmmext.tables.layers import layer_names
from swmmext.yamlfile import read_yaml

from .columns import SOURCE_KEYS
from .network import network_keys
from .settings import VERSION, ModelSettings, checked_option, known_section
from .study_file import study_keys
from .workbook import SETTINGS, read_workbook

FOLDER_FILE = "description.yaml"
NAMED = ("rain", "series", "patterns", "curves")
OWN_KEYS = (*ModelSettings.model_fields, *SOURCE_KEYS, *NAMED, "network", "options", "defaults", "verbatim")


@dataclass
class Description:
    data: dict[str, Any]
    place: Callable[..., str]  # from keys to a file and line
    folder: Path  # what file names are relative to
    settings: ModelSettings
    encoding: str | None  # of tables that name none
    options: dict[str, str] = field(default_factory=dict)
    verbatim: dict[str, list[str]] = field(default_factory=dict)
    inputs: list[Path] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)

    def group(self, key: str) -> dict[str, Any]:
        """The entries under a key that holds a mapping."""
        value = self.data.get(key)
        if value is not None and not isinstance(value, Mapping):
            raise InputError(f"{key} should be a group of `name: value` entries", self.place(key))
        return {str(name): entry for name, entry in (value or {}).items()}


def load_description(source: str | PurePath | Mapping[str, Any], encoding: str | None = None) -> Description:
    if isinstance(source, Mapping):
        return description_from(source, Path(), encoding=encoding)
    path = Path(source)
    if path.suffix.lower() in (".inp", ".csv", ".shp", ".geojson"):
        cause = f"a {path.suffix} file is not a description"
        raise InputError(cause, path, "Give a .yaml file that names the tables, or an exported workbook.")
    notice = None
    if path.suffix.lower() == ".xlsx":
        data, place = read_workbook(path)
    elif path.suffix.lower() == ".gpkg":
        if SETTINGS not in layer_names(path):
            fix = f"Write a .yaml description with the lines `network: {path.name}` and `duration: 6h`."
            raise InputError("this GeoPackage does not say how long to simulate", path, fix)
        data, place = {"network": path.name}, lambda *keys: ", ".join([str(path), *map(str, keys[:2])])
    else:
        path = path / FOLDER_FILE if path.is_dir() else path
        document = read_yaml(path, encoding)
        data, place, notice = document.data, document.place, document.notice
    description = description_from(data, path.parent, place, encoding)
    description.inputs.append(path)
    description.notices += [notice] if notice else []
    return description


def description_from(
    data: Any, folder: Path, place: Callable[..., str] | None = None, encoding: str | None = None
) -> Description:
    locate = place or _python_place
    if not isinstance(data, Mapping):
        raise InputError("this is not a description", locate(), "It needs keys such as duration and nodes.")
    spelt = {snake_case(key): key for key in data}
    if len(spelt) < len(data):
        raise InputError("a key is given twice, in different spellings", locate(), "Keep one.")
    values = {key: data[original] for key, original in spelt.items() if data[original] is not None}

    def place_of(*keys: Any) -> str:
        return locate(spelt.get(keys[0], keys[0]), *keys[1:]) if keys else locate()

    files: list[Path] = []
    if "network" in values:  # the description's own keys replace what it holds
        held, files = network_keys(values["network"], folder, place_of)
        replaced = {"pipes"} if "conduits" in values else set()
        values = {key: value for key, value in held.items() if key not in replaced} | values
    _check_kind(values, place_of)
    problems = Problems()
    known = (*OWN_KEYS, *study_keys())
    for key in [key for key in values if key not in known]:
        problems.add(f"unknown key '{key}'", place_of(key), suggest(key, known))
    with problems.collecting():
        settings = validated(
            ModelSettings, {k: v for k, v in values.items() if k in ModelSettings.model_fields}, place_of
        )
    problems.raise_any()
    description = Description(values, place_of, folder, settings, encoding or values.get("encoding"))
    description.inputs += files
    _read_swmm_terms(description, problems)
    problems.raise_any()
    return description


def _python_place(*keys: Any) -> str:
    return "description" + "".join(f"[{key!r}]" for key in keys)


def _check_kind(values: Mapping[str, Any], place: Callable[..., str]) -> None:
    version = values.get("version", VERSION)
    if str(version) not in (str(VERSION), f"{VERSION}.0"):
        cause = f"this description is version {version}, and this release reads version {VERSION}"
        raise InputError(cause, place("version"), "Upgrade swmmext.")
    if "model" in values and "nodes" not in values:
        raise InputError("this is a study, not a description", place(), "Run it with `swmmext compare`.")


def _read_swmm_terms(description: Description, problems: Problems) -> None:
    for name, value in description.group("options").items():
        try:
            key, text = checked_option(name, value)
            description.options[key] = text
        except InputError as error:
            problems.add(error.cause, description.place("options", name), error.fix)
    for name, text in description.group("verbatim").items():
        try:
            section = known_section(name)
            lines = text if isinstance(text, list) else str(text or "").rstrip("\n").split("\n")
            lines = [part.rstrip() for line in lines for part in str(line).split("\n")]
            if section in ("OPTIONS", "TITLE"):
                raise InputError(f"[{section}] cannot be verbatim", fix=f"Use the key `{section.lower()}`.")
            if any(line.lstrip().startswith("[") for line in lines):
                raise InputError("the text starts another section", fix="Give each section its own key.")
            description.verbatim.setdefault(section, []).extend(lines)
        except InputError as error:
            problems.add(error.cause, description.place("verbatim", name), error.fix)
