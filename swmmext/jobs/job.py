"""What every command that simulates has in common: its inputs, its output folder and its summary."""

import importlib.metadata
import os
import platform
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

from swmmext.engine import library
from swmmext.files import jsonable, sha256, write_json
from swmmext.inp.document import InpFile
from swmmext.inp.paths import bare_units
from swmmext.inp.sidefiles import relative_path
from swmmext.messages import recorded
from swmmext.output_folder import OutputFolder
from swmmext.study import Study
from swmmext.version import __version__

Folder = str | os.PathLike[str] | None
SUMMARY_VERSION = 1
_SECTIONS_READ = {
    "run": (),
    "compare": (),
    "scenarios": (),
    "size": ("sizing",),
}  # the other commands read the events


class Job:
    """Make it before the first simulation: it checks that `out` can take the files `names`."""

    def __init__(
        self,
        command: str,
        study: Study,
        models: Sequence[InpFile],
        out: Folder,
        names: Iterable[str],
        more_inputs: Iterable[Path] = (),
    ) -> None:
        self.folder = None if out is None else Path(out).absolute()
        inputs = [*study.inputs(models, *_SECTIONS_READ.get(command, ("events",))), *more_inputs]
        guarded, names = [*inputs, *study.files()], [*names, "summary.json"]
        self._output = OutputFolder(self.folder, command, guarded, names) if self.folder else None
        base = study.model.parent if command in _SECTIONS_READ else self.folder or Path()
        self._set: dict[str, Any] = {"set": study.set, "set_units": bare_units(models[0], study.set)}
        self._set |= {"storm": study.rain.name} if study.rain else {}
        self._set |= title_block(study)
        # Hashed now, before anything can be edited.
        self._hashes = {relative_path(path, base): sha256(path) for path in inputs if path.exists()}

    def summary(self, own: Mapping[str, Any]) -> dict[str, Any]:
        """summary.json. It also gets the warnings and notices that come later in the job."""
        said = {"warnings": recorded().warnings, "notices": recorded().notices}
        origin = {"versions": dict(_versions()), "inputs": self._hashes}
        return jsonable({"version": SUMMARY_VERSION, **own, **self._set}) | said | origin

    @contextmanager
    def publishing(self, summary: dict[str, Any]) -> Iterator[Path]:
        """A staging folder for the results. `summary` is written last, and lists them."""
        assert self._output is not None
        with self._output.publishing() as staging:
            yield staging
            written = (path.relative_to(staging).as_posix() for path in staging.rglob("*") if path.is_file())
            summary["files"] = sorted(name for name in written if not name.startswith("."))
            write_json(staging / "summary.json", summary)


def title_block(study: Study) -> dict[str, Any]:
    """The key `report` of a summary, if the study has a title block."""
    given = {key: text for key, text in study.report or () if text}
    return {"report": given} if given else {}


@cache
def _versions() -> dict[str, str]:
    packages = {
        name: importlib.metadata.version(name) for name in ("pyswmm", "swmm-toolkit", "numpy", "numba")
    }
    own = {"swmmext": __version__, "swmm": library.version(), "python": platform.python_version()}
    return own | packages | {"system": f"{platform.system()} {platform.machine()}"}
