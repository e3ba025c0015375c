"""The keys of a description that belong to a study, and the study.yaml that they become."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from swmmext.study import Study
from swmmext.study.reader import read_study

STUDY_NAME = "study.yaml"


def study_keys() -> list[str]:
    return [key for key in Study.model_fields if key not in ("version", "model")]


def study_of(data: Mapping[str, Any], place: Callable[..., str], folder: Path, model: Path) -> Study | None:
    entries = {key: data[key] for key in study_keys() if key in data}
    if not set(entries) - {"encoding"}:
        return None
    return read_study(entries | {"model": model.resolve()}, place, folder)


def study_text(study: Study, model: Path) -> str:
    """The text of the file that goes beside `model`."""
    mark = f"# Written by `swmmext build` for {model.name!r}; the next build replaces it.\n"
    return mark + study.to_yaml(model.parent)
