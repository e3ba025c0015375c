"""`build`: a description becomes a model, and a study if it has one."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from swmmext.errors import InputError
from swmmext.inp.document import InpFile
from swmmext.inp.sidefiles import relocate, side_files
from swmmext.messages import collecting, notify, recorded, warn
from swmmext.output_folder import OutputFolder
from swmmext.study import make_plan
from swmmext.text import Decoded, printable

from ..description.reader import load_description
from ..description.study_file import STUDY_NAME, study_of, study_text
from .compiler import compile_description
from .draft import Draft
from .series_text import side_file_name


@dataclass(frozen=True)
class Built:
    """What `build` wrote.

    Attributes:
        model: The .inp file.
        study: The file `study.yaml`, or None if the description has no keys of a study.
        nodes: The number of nodes.
        links: The number of links.
        warnings: The warnings about the description.
        notices: Notes on how the files were read.
    """

    model: Path
    study: Path | None
    nodes: int
    links: int
    warnings: tuple[str, ...]
    notices: list[str] = field(default_factory=list, init=False, compare=False)


@collecting()
def build(
    description: str | os.PathLike[str] | Mapping[str, Any],
    out: str | os.PathLike[str],
    *,
    encoding: str | None = None,
) -> Built:
    """Build a SWMM model from a description.

    Friction rules, structures and the other keys of a study are written to `study.yaml` beside the model.

    Args:
        description: A .yaml file, a workbook, GeoPackage or folder that `export` wrote, or a mapping. In a
            mapping, a table may be a DataFrame.
        out: The .inp file to write.
        encoding: The encoding of text files that are not UTF-8, such as `cp1251`.

    Returns:
        The paths, the numbers of objects and the warnings.

    Raises:
        InputError: The description or its tables have errors, or the output would replace a file of yours.
            The errors are listed together, and nothing is written.
    """
    out = Path(out)
    if out.suffix.lower() != ".inp" or out.is_dir():
        raise InputError("the output must be a .inp file", out, "Name it like model.inp.")
    source = load_description(
        description if isinstance(description, Mapping) else Path(description), encoding
    )
    draft = compile_description(source)
    study = None
    with draft.problems.collecting():
        study = study_of(source.data, source.place, source.folder, out)
    draft.problems.raise_any()
    inp, sides = _model_for(draft, out)
    files = {out.name: inp.text}
    if study is not None:
        make_plan(study, inp)  # a rule that selects nothing, or a structure at no node, is found now
        files[STUDY_NAME] = study_text(study, out)
    named = [path for path in (study.files() if study else ()) if path != out.resolve()]
    folder = OutputFolder(out.parent, f"build {out.name}", [*source.inputs, *sides, *named])
    with folder.publishing() as staging:
        for name, text in files.items():
            (staging / name).write_bytes(printable(text).encode())
        for series in draft.long_series:
            series.write(staging / (name := side_file_name(out, series.name)))
            notify(
                f"The series '{series.name}' is long, so it is in {name}. Keep that file beside the model."
            )
    warn(*source.notices, *draft.warnings)
    counts = len(draft.names["node"]), len(draft.names["link"])
    built = Built(out, out.with_name(STUDY_NAME) if study else None, *counts, (*recorded().warnings,))
    built.notices.extend(recorded().notices)
    return built


def _model_for(draft: Draft, out: Path) -> tuple[InpFile, list[Path]]:
    """The model as it is saved at `out`, and the side files that it reads."""
    description = draft.description
    decoded = Decoded(draft.text.render(draft.settings.section_order), "utf-8")
    beside_description = InpFile(description.folder / out.name, decoded)
    try:
        sides = [file.path for file in side_files(beside_description) if file.path]
    except InputError as error:
        fix = "Give its path from the description's folder."
        raise InputError(error.cause, description.place(), fix) from None
    edit = InpFile(out, decoded, relocate(beside_description, out.parent).text).edit()
    for series in draft.long_series:
        edit.append("TIMESERIES", [series.name, "FILE", side_file_name(out, series.name)])
    return edit.apply(), sides
