"""The examples that come with swmmext."""

import importlib.resources
from pathlib import Path

from swmmext.errors import InputError, suggest
from swmmext.output_folder import OutputFolder

from .to_model.job import build

DESCRIPTION = "description.yaml"


def copy_example(name: str, folder: Path) -> Path:
    """Put an example's description, model and study in `folder`. Returns the study file."""
    root = importlib.resources.files("swmmext.models")
    examples = {entry.name: entry for entry in root.iterdir() if (entry / DESCRIPTION).is_file()}
    if name.lower() not in examples:
        raise InputError(f"there is no example '{name}'", fix=suggest(name, sorted(examples)))
    # As built files, so that `build` can make them again. A user's own version of the example stays.
    with OutputFolder(folder, "build model.inp").publishing(replace=False) as staging:
        for entry in examples[name.lower()].iterdir():
            if entry.is_file():
                (staging / entry.name).write_bytes(entry.read_bytes())
        build(staging / DESCRIPTION, staging / "model.inp")
    return folder / "study.yaml"
