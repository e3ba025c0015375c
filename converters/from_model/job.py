"""`export`: a model or a study as a description, a workbook, CSV, a GeoPackage or a plain .inp."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, get_args

from swmmext.errors import InputError
from swmmext.files import check_not_inputs, write_atomic, write_csv
from swmmext.inp.checks import check_model
from swmmext.inp.sidefiles import relative_path, relocate
from swmmext.messages import Messages, collecting, recorded, warn
from swmmext.output_folder import EXPORT_FOLDER, OutputFolder, output_file
from swmmext.study import Study, load, values
from swmmext.study.cases import one_case, storms_of
from swmmext.yamlfile import MAX_BYTES

from ..description.reader import FOLDER_FILE, description_from
from ..description.settings import CheckName
from ..description.study_file import study_keys
from ..to_model.compiler import compile_description
from ..to_model.geometry import parse_crs
from .result_columns import add_results, find_results
from .tables import Described, describe
from .yaml_text import description_yaml, short

_SUFFIXES = (".inp", ".yaml", ".yml", ".xlsx", ".gpkg")
_MARK = "# Written by `swmmext export`; the next export to this folder replaces it and its tables.\n"


@dataclass(frozen=True)
class Exported:
    """What `export` wrote.

    Attributes:
        path: The file or folder.
        notes: What was changed or added, and how a plain model compares with the extended run.
        warnings: The warnings about the export.
        difference: Only for a .inp file: the results of its run minus those of the extended run, in SI. A
            structure's own nodes and links count too.
    """

    path: Path
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    difference: dict[str, float] = field(default_factory=dict)


@collecting()
def export(
    source: str | os.PathLike[str] | Study,
    out: str | os.PathLike[str],
    *,
    results: str | os.PathLike[str] | None = None,
    crs: str | None = None,
    friction: Any = None,
    structures: Mapping[str, Any] | None = None,
    coupling: str | None = None,
    encoding: str | None = None,
    set: Mapping[str, Any] | None = None,
    isolate: bool = False,
) -> Exported:
    """Export a model or a study. The name of the output chooses the format.

    A .yaml file, an .xlsx file or a folder of CSV files is a description, from which `build` makes the same
    model, in UTF-8. Checks that the model already fails are listed under `allow`. Sections that alternate,
    such as junctions and storage, are regrouped with a warning. Text stays text: in CSV, a leading `=`,
    `+`, `-` or `@` gets an apostrophe, which `build` removes.

    A .gpkg file has a layer for each table of objects. The rest is in the tables `description`, `verbatim`,
    `series` and `curves`. Objects that are not on the map have no geometry.

    A .inp file is a model for plain SWMM. It is run and compared with the extended run.

    Args:
        source: A .inp file, a study file or a `Study`.
        out: The file or folder to write. An earlier export is replaced unless you have changed it.
        results: The output folder of `run`, `compare`, `size` or `scenarios`, whose results are added as
            columns. Only the exported model's objects get them. By default, results of the same inputs are
            used if they are found.
        crs: The CRS of the model's coordinates, such as `EPSG:32636`. They are not converted. A model that
            was built with a CRS already has it in a comment.
        friction: The friction law or rules, as in `swmmext.run`.
        structures: Structures by name, as in `swmmext.run`.
        coupling: The coupling to the engine, as in `swmmext.run`.
        encoding: The encoding of the model, if it is not UTF-8.
        set: Values to change, by their paths, as in `swmmext.run`.
        isolate: Whether to run the simulations in a child process.

    Returns:
        The path, the notes and the warnings.

    Raises:
        InputError: The input is not valid, the format is unknown, or the results are from another model.
        SimulationError: A run for a .inp file fails.
    """
    out = Path(out)
    suffix = "" if out.is_dir() else out.suffix.lower()
    if suffix and suffix not in _SUFFIXES:
        fix = "End the name with .inp, .yaml, .xlsx or .gpkg, or name a folder for CSV files."
        raise InputError(f"cannot export to a {suffix} file", out, fix)
    study = load(source, friction, structures, coupling, encoding, set)
    if suffix == ".inp":
        if results or crs:
            raise InputError("a .inp file holds no results and no CRS", out, "Leave out --results and --crs.")
        notes, difference = _export_plain(one_case(study), out, isolate, bool(study.alternatives))
    else:
        whole = study
        if study.storm or study.alternative:
            study = one_case(study, with_storm=len(storms_of(study)) == 1)
            study = study.model_copy(update={"storms": {}, "storm": None}) if study.rain else study
        as_saved = friction is None and not (structures or set or coupling or isinstance(source, Study))
        folder = Path(results) if results else find_results(study) if as_saved else None
        notes, difference = _export_tables(study, whole, out, suffix, folder, crs), {}
    return Exported(out, (*notes, *recorded().notices), tuple(recorded().warnings), difference)


def _export_plain(
    study: Study, out: Path, isolate: bool, is_alternative: bool
) -> tuple[list[str], dict[str, float]]:
    from .native_model import native_model

    check_not_inputs([out], inputs := study.inputs())
    if study.rain and not (study.friction or study.structures):  # no run can differ
        with output_file(out, "export", inputs) as path:
            check_model(inp := study.read_model())
            write_atomic(path, relocate(inp, out.parent).to_bytes())
        return [], {}
    if not (study.friction or study.structures or study.set or is_alternative):
        cause = "there is no friction law and no structure, so plain SWMM can already run the model"
        raise InputError(cause, study.place(), "Give --friction or a study file.")
    with output_file(out, "export", inputs) as path:
        plain = native_model(study, isolate)
        write_atomic(path, relocate(plain.inp, out.parent).to_bytes())
    return plain.notes, plain.difference


def _export_tables(
    study: Study, whole: Study, out: Path, suffix: str, results: Path | None, crs: str | None
) -> list[str]:
    inp, home, inputs = study.read_model(), out.parent if suffix else out, study.inputs()
    check_model(inp)
    described = describe(relocate(inp, home), crs and parse_crs(crs, "--crs").to_string())
    warn(*inp.notices, *described.warnings)
    if described.schematic and suffix != ".gpkg":  # it is drawn again, and must not pass for a survey
        _drop_positions(described)
    _try_building(described, home)
    if results:
        inputs += add_results(described, study, whole, results)
    with OutputFolder(home, "export" if suffix else EXPORT_FOLDER, inputs).publishing() as staging:
        if suffix == ".gpkg":
            from .geopackage import write_geopackage

            warn(*write_geopackage(staging / out.name, described, _study_keys(study, home)))
        else:
            _write_description(described, study, staging, out, suffix)
    return [f"The columns that start with 'result_' are from {results}."] if results else []


def _study_keys(study: Study, home: Path) -> dict[str, Any]:
    moved = values.as_data(study.with_paths(lambda path: Path(relative_path(path, home))))
    # `set` has been applied to the tables, and the new files are UTF-8.
    return {key: moved[key] for key in study_keys() if moved.get(key) and key not in ("set", "encoding")}


def _write_description(described: Described, study: Study, staging: Path, out: Path, suffix: str) -> None:
    extra = _study_keys(study, out.parent if suffix else out)
    if suffix == ".xlsx":
        from ..description.workbook import write_workbook

        grids = {name: described.grid(name) for name in described.tables}
        write_workbook(staging / out.name, described.settings | extra, grids, described.verbatim)
    elif suffix:
        text = description_yaml(described, extra).encode()
        if len(text) > MAX_BYTES:
            raise InputError(
                "the model is too large for one YAML file", out, "Export to a folder of CSV files."
            )
        write_atomic(staging / out.name, text)
    else:
        names = {name: f"{name}.csv" for name in described.tables}
        for name, file in names.items():
            grid = described.grid(name)
            rows = ([*map(short, row)] for row in zip(*grid.values(), strict=True))
            write_csv(staging / file, list(grid), rows)
        write_atomic(staging / FOLDER_FILE, _MARK + description_yaml(described, extra, names))


def _drop_positions(described: Described) -> None:
    for node in described.tables.get("nodes", ()):
        node.pop("x", None)
        node.pop("y", None)
    described.tables.pop("outlines", None)
    described.verbatim.pop("MAP", None)


def _try_building(described: Described, home: Path) -> None:
    """Allow the checks that the model already fails, and say so if it could not be built again."""
    data = described.settings | {name: described.grid(name) for name in described.tables}
    data |= {"verbatim": described.verbatim, "allow": get_args(CheckName)}
    try:
        with collecting(Messages(silent=True)):  # its warnings are for `build` to give
            draft = compile_description(description_from(data, home, lambda *keys: ".".join(map(str, keys))))
        draft.problems.raise_any()
    except InputError as error:
        warn(f"The export is complete, but `swmmext build` will refuse it until this is corrected: {error}")
    else:
        if draft.failed_checks:
            described.settings["allow"] = sorted(draft.failed_checks)
