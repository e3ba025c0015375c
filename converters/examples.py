"""The examples that come with swmmext."""

import importlib.resources
from pathlib import Path

from swmmext.errors import InputError, suggest
from swmmext.files import output_folder

from .to_model.job import build

DESCRIPTION = "description.yaml"


def copy_example(name: str, folder: Path) -> Path:
    """Put an example's description, model and study in `folder`. Returns the study file."""
    root = importlib.resources.files("swmmext.models")
    examples = {entry.name: entry for entry in root.iterdir() if (entry / DESCRIPTION).is_file()}
    if name.lower() not in examples:
        raise InputError(f"there is no example '{name}'", fix=suggest(name, sorted(examples)))
    with output_folder(folder) as staging:
        for entry in examples[name.lower()].iterdir():
            if entry.is_file():
                (staging / entry.name).write_bytes(entry.read_bytes())
        build(staging / DESCRIPTION, staging / "model.inp")
        for made in staging.iterdir():
            there = folder / made.name
            if there.is_file() and there.read_bytes() != made.read_bytes():
                fix = "Choose another folder with -o, or run your version with `swmmext compare`."
                raise InputError("this file differs from the example's, and would be overwritten", there, fix)
    return folder / "study.yaml"
