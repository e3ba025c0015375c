"""A study with all the files it reads, for workers that share no disk with us."""

import hashlib
import uuid
from collections.abc import Callable, Hashable, Mapping
from dataclasses import replace
from pathlib import Path

from swmmext.files import remove_folder, write_atomic
from swmmext.inp.document import MAX_BYTES, InpFile
from swmmext.inp.sidefiles import side_files
from swmmext.messages import notify
from swmmext.study import Study
from swmmext.study.schema import RUN_KEYS
from swmmext.study.values import with_paths
from swmmext.text import read_bytes

_SHAPEFILE_PARTS = (".dbf", ".shx", ".prj", ".cpg")


class Snapshot:
    """A snapshot: editing a file while the study runs changes no run.

    Each file is named after its content, and a model names its side files so. `key` therefore differs
    whenever an input does, and is the same wherever the inputs are kept.
    """

    def __init__(self, sources: Mapping[Hashable, tuple[Study, Path]]) -> None:
        """`sources` has a study and one of its models for each setup."""
        self._files: dict[str, bytes] = {}
        self._originals: dict[str, Path] = {}
        self._folder_name = f"inputs-{uuid.uuid4().hex[:8]}"
        self._home: Path | None = None
        self._names: dict[Path, str] = {}
        self._models: dict[tuple[Path, str | None], str] = {}
        self._own_files: dict[Path, str] = {}
        self._sources = {setup: self._add_source(*source) for setup, source in sources.items()}

    def key(self, setup: Hashable) -> object:
        """All that decides a run of this setup."""
        study = self._sources[setup]
        own_files = list(self._own_files.values())
        return (
            study.model,
            [getattr(study, key) for key in RUN_KEYS],
            study.rain and study.rain.key(),
            own_files,
        )

    def open(self, setup: Hashable, task_folder: Path) -> Study:
        """The study of one setup. The files are unpacked once for each worker, beside its task folder."""
        home = task_folder.parent / self._folder_name
        if self._home != home:
            remove_folder(home)
            home.mkdir()
            for name, content in self._files.items():
                (home / name).write_bytes(content)
            for path, name in self._own_files.items():
                if not path.anchor and ".." not in path.parts:
                    write_atomic(home.parent / path, self._files[name])
            self._home = home
        return _moved(self._sources[setup], home.joinpath, home / self._sources[setup].model)

    def naming_originals(self, message: str) -> str:
        """A message from an opened study, with the user's own file names in it."""
        for name, original in self._originals.items():
            if self._home is not None:
                message = message.replace(str(self._home / name), str(original))
            message = message.replace(name, original.name)
        return message

    def _add_source(self, study: Study, model: Path) -> Study:
        if (model, study.encoding) not in self._models:
            self._models[model, study.encoding] = self._add_model(model, study.encoding)
        # A structure opens these by its own names, so one that is relative is put in the worker's folder.
        self._own_files |= {path: self._add_once(path) for path in study.structure_files()}
        return _moved(
            study, lambda path: Path(self._add_once(path)), Path(self._models[model, study.encoding])
        )

    def _add_once(self, path: Path) -> str:
        if path not in self._names:
            self._names[path] = self._add(path)
        return self._names[path]

    def _add_model(self, path: Path, encoding: str | None) -> str:
        inp = InpFile.read(path, encoding)
        edit = inp.edit()
        for file in side_files(inp):
            notify(*filter(None, [file.notice]))
            edit.set_token(file.row, file.index, self._add(file.path) if file.path else file.name)
        return self._add(path, edit.apply().to_bytes())

    def _add(self, path: Path, content: bytes | None = None) -> str:
        suffix = path.suffix.lower() if path.suffix[1:].isalnum() and path.suffix.isascii() else ".dat"
        parts = {suffix: read_bytes(path, 4 * MAX_BYTES) if content is None else content}
        if suffix == ".shp":
            beside = (file for file in sorted(path.parent.iterdir()) if file.stem == path.stem)
            parts |= {
                f.suffix.lower(): f.read_bytes() for f in beside if f.suffix.lower() in _SHAPEFILE_PARTS
            }
        digests = b"".join(hashlib.sha256(part).digest() for part in parts.values())
        stem = hashlib.sha256(digests).hexdigest()[:24]
        self._files |= {stem + ending: part for ending, part in parts.items()}
        self._originals[stem + suffix] = path
        return stem + suffix


def _moved(study: Study, move: Callable[[Path], Path], model: Path) -> Study:
    moved = {key: with_paths(getattr(study, key), move) for key in RUN_KEYS}
    study = study.model_copy(update=moved | {"model": model, "keep": None})
    rain = study.rain
    return study.with_rain(replace(rain, file=move(rain.file))) if rain and rain.file else study
