"""The examples that come with swmmext."""

import importlib.metadata
import importlib.resources
from pathlib import Path

from swmmext.errors import InputError, suggest
from swmmext.files import output_folder

DESCRIPTION = "description.yaml"


def copy_example(name: str, folder: Path) -> Path:
    """Put an example's description, model and study in `folder`. Returns the study file."""
    root = importlib.resources.files("swmmext.models")
    examples = {entry.name: entry for entry in root.iterdir() if (entry / DESCRIPTION).is_file()}
    if name.lower() not in examples:
        raise InputError(f"there is no example '{name}'", fix=suggest(name, sorted(examples)))
    builders = importlib.metadata.entry_points(group="swmmext.converters", name="build")
    if not builders:
        raise InputError("the converters are not installed", fix="In the source folder, run: pip install .")
    with output_folder(folder) as staging:
        for entry in examples[name.lower()].iterdir():
            if entry.is_file():
                (staging / entry.name).write_bytes(entry.read_bytes())
        builders["build"].load()(staging / DESCRIPTION, staging / "model.inp")
        for made in staging.iterdir():
            there = folder / made.name
            if there.is_file() and there.read_bytes() != made.read_bytes():
                fix = "Choose another folder with -o, or run your version with `swmmext compare`."
                raise InputError("this file differs from the example's, and would be overwritten", there, fix)
    return folder / "study.yaml"
