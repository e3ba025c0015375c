"""A study with all the files it reads, for workers that share no disk with us."""

import hashlib
import uuid
from pathlib import Path

from swmmext.files import remove_folder
from swmmext.inp.document import MAX_BYTES, InpFile
from swmmext.inp.sidefiles import side_files
from swmmext.study import Study
from swmmext.text import read_bytes

_SHAPEFILE_PARTS = (".dbf", ".shx", ".prj", ".cpg")


class Snapshot:
    """A snapshot: editing a file while the study runs changes no run.

    Each file is named after its content, and a model names its side files so. `study` therefore
    differs whenever any input does, and is the same wherever the inputs are kept.
    Measurements stay behind.
    """

    def __init__(self, study: Study) -> None:
        self._files: dict[str, bytes] = {}
        self._originals: dict[str, Path] = {}
        self._folder_name = f"inputs-{uuid.uuid4().hex[:8]}"
        self._opened: tuple[Path, Study] | None = None
        events = tuple(event.model_copy(update={"observed": ()}) for event in study.events)
        study = study.model_copy(update={"events": events})
        models = {study.model, *(event.model for event in events)}
        packed = {
            path: self._add_model(path, study.encoding) if path in models else self._add(path)
            for path in study.files()
        }
        self.study = study.with_paths(lambda path: Path(packed[path]))

    def open(self, task_folder: Path) -> Study:
        """The study, with its files unpacked once for each worker, beside its task folder."""
        home = task_folder.parent / self._folder_name
        if self._opened is None or self._opened[0] != home:
            remove_folder(home)
            home.mkdir()
            for name, content in self._files.items():
                (home / name).write_bytes(content)
            self._opened = home, self.study.with_paths(lambda path: home / path)
        return self._opened[1]

    def naming_originals(self, message: str) -> str:
        """A message from an opened study, with the user's own file names in it."""
        for name, original in self._originals.items():
            if self._opened is not None:
                message = message.replace(str(self._opened[0] / name), str(original))
            message = message.replace(name, original.name)
        return message

    def _add_model(self, path: Path, encoding: str | None) -> str:
        inp = InpFile.read(path, encoding)
        edit = inp.edit()
        for file in side_files(inp):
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
        stem = hashlib.sha256(b"".join(hashlib.sha256(part).digest() for part in parts.values())).hexdigest()[
            :24
        ]
        self._files |= {stem + ending: part for ending, part in parts.items()}
        self._originals[stem + suffix] = path
        return stem + suffix
