"""What swmmext may write, replace or remove in a folder. Every command writes through this.

A manifest lists each file that swmmext wrote there, with the command and the file's SHA-256. A file may be
replaced only if it is listed, unchanged, and from the same kind of command. Any other file is the user's.
"""

import json
import os
import re
import time
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

from swmmext.errors import InputError, SwmmextError, some
from swmmext.files import check_not_inputs, move_file, remove_folder, sha256, write_failure, write_json
from swmmext.messages import notify

MANIFEST = ".swmmext-files.json"
VERSION = 1
# Each of these writes a summary.json, and so replaces the results of the others.
RESULT_COMMANDS = ("run", "compare", "sweep", "sensitivity", "calibrate", "size", "scenarios")
REPORT = "report"  # a report or a table that a script writes again from a result
EXPORT_FOLDER = "export to a folder"
_RESULT_SUFFIXES = (".csv", ".html", ".json", ".out", ".rpt")
_BUILT_STUDY = "study.yaml"
_LOCK_SECONDS = 5.0
# For a folder with no manifest: the key that tells a summary's command, and the files that it wrote.
_BY_SUMMARY_KEY = {
    "calibration": ("calibrate", ""),
    "scenarios": ("scenarios", ""),
    "sweep": ("sweep", ""),
    "sensitivity": ("sensitivity", ""),
    "solution": ("size", "report.html schedule.csv levels.csv failures.csv basins.csv resized.yaml"),
    "noise_floor": (
        "compare",
        "extended.out extended.rpt native.out native.rpt nodes.csv links.csv report.html",
    ),
    "coupling": ("run", "extended.out extended.rpt"),
}


class _Entry(NamedTuple):
    command: str
    # Also the one before, for a command that is killed between manifest and file.
    # Empty for a file that was found with no manifest: the user may have changed it.
    sha256: list[str]


class OutputFolder:
    """`names` are checked at once, so that a long job does not end at a folder that cannot take them."""

    def __init__(
        self, path: Path, command: str, inputs: Iterable[Path] = (), names: Iterable[str] = ()
    ) -> None:
        self.path, self._command, self._inputs = path, command, list(inputs)
        if names := list(names):
            with self._staging():
                self._check(names, self._manifest())

    @contextmanager
    def publishing(self, replace: bool = True) -> Iterator[Path]:
        """A staging folder whose files move into this one when the block succeeds: all of them, or none.

        Without `replace`, even a file of swmmext's own may only be written again as it is.
        """
        with self._staging() as work:
            new = work / "new"
            yield new
            files = (path for path in new.rglob("*") if path.is_file() and path.name != MANIFEST)
            hashes = {path.relative_to(new).as_posix(): sha256(path) for path in sorted(files)}
            earlier = self._manifest()
            self._check(hashes, earlier if replace else {}, hashes)
            outdated = [name for name in earlier if name not in hashes and self._is_outdated(name, earlier)]
            with _locked(self.path / f"{MANIFEST}.lock"):
                listed = self._manifest() if (self.path / MANIFEST).is_file() else earlier
                entries = {name: entry for name, entry in listed.items() if (self.path / name).is_file()}
                for name, digest in hashes.items():
                    before = entries[name].sha256[:1] if name in entries else []
                    entries[name] = _Entry(self._command, list(dict.fromkeys([digest, *before])))
                listing = {name: entry._asdict() for name, entry in entries.items()}
                write_json(new / MANIFEST, {"version": VERSION, "files": listing})
                backup = self.path / f"backup-{time.strftime('%Y%m%d-%H%M%S')}"
                gone = [name for name in (*hashes, *outdated) if (self.path / name).is_file()]
                kept = [name for name in gone if self._may_be_edited(name, earlier, hashes)]
                moves = [(new / MANIFEST, self.path / MANIFEST)]
                if (self.path / MANIFEST).is_file():
                    moves.insert(0, (self.path / MANIFEST, work / MANIFEST))
                moves += [
                    (self.path / name, (backup if name in kept else work / "old") / name) for name in gone
                ]
                _move_all(moves + [(new / name, self.path / name) for name in hashes])
            if kept:
                notify(
                    f"The folder had no list of swmmext's files, so you may have changed {some(kept)}. "
                    f"The earlier files are in {backup}, which you can delete."
                )

    @contextmanager
    def _staging(self) -> Iterator[Path]:
        created = [path for path in (self.path, *self.path.parents) if not path.exists()]
        work = self.path / f".{uuid.uuid4().hex[:8]}.partial"
        try:
            (work / "new").mkdir(parents=True)
            yield work
        except OSError as error:
            raise write_failure(error, self.path) from error
        except SwmmextError as error:  # the user knows a file by the name that it was to get
            error.place = error.place and error.place.replace(str(work / "new"), str(self.path))
            raise
        finally:
            remove_folder(work)
            for path in created:
                with suppress(OSError):
                    path.rmdir()

    def _may_be_edited(self, name: str, earlier: dict[str, _Entry], new_hashes: dict[str, str]) -> bool:
        unknown = name in earlier and not earlier[name].sha256 and not name.endswith(".out")
        return unknown and sha256(self.path / name) != new_hashes.get(name)

    def _check(
        self, names: Iterable[str], entries: dict[str, _Entry], new_hashes: dict[str, str] | None = None
    ) -> None:
        check_not_inputs((self.path / name for name in names), self._inputs)
        by_key = {name.casefold(): entry for name, entry in entries.items()}  # as Windows finds a file
        for name in names:
            path, entry = self.path / name, entries.get(name) or by_key.get(name.casefold())
            if not path.is_file() or not path.stat().st_size:
                continue
            digest = sha256(path)
            if digest == (new_hashes or {}).get(name):
                continue
            fix = "Move or delete it, or choose another output with -o."
            if entry is None:
                why = "is not an earlier result of this command"
            elif _family(entry.command) != _family(self._command):
                why = f"was written by another command ({entry.command})"
                fix = "Choose another output with -o."
            elif entry.sha256 and digest not in entry.sha256:
                why = "was changed after swmmext wrote it"
            else:
                continue
            raise InputError(f"this file {why}, and would be overwritten", path, fix)

    def _is_outdated(self, name: str, entries: dict[str, _Entry]) -> bool:
        """Whether an earlier file would pass for a part of the new results.

        What a model saved, such as a hot start, stays. So do the models that another command wrote, and
        the resized copy of another model.
        """
        path, (command, hashes) = self.path / name, entries[name]
        if {command, self._command} <= {*RESULT_COMMANDS}:
            resized = command == "size" and path.suffix.lower() == ".inp"
            stays = resized or Path(name).parts[0].endswith("-files")
            replaced = not stays and (command == self._command or path.suffix in _RESULT_SUFFIXES)
        else:
            replaced = command == self._command and (command == EXPORT_FOLDER or name == _BUILT_STUDY)
        if not (replaced and path.is_file() and path.resolve().is_relative_to(self.path.resolve())):
            return False
        is_input = any(map(path.samefile, filter(Path.exists, self._inputs)))
        return not is_input and (not hashes or sha256(path) in hashes)

    def _manifest(self) -> dict[str, _Entry]:
        path = self.path / MANIFEST
        if not path.is_file():
            found = _unlisted_files(self.path).items()
            return {name: _Entry(command, []) for name, command in found if (self.path / name).is_file()}
        data = _read_json(path)
        if isinstance(data.get("version"), int) and data["version"] > VERSION:
            cause = f"this folder has version {data['version']}, and this swmmext writes version {VERSION}"
            raise InputError(cause, path, "Upgrade swmmext, or choose another output with -o.")
        try:
            return {name: _Entry(str(e["command"]), list(e["sha256"])) for name, e in data["files"].items()}
        except (KeyError, TypeError, AttributeError):
            return {}  # damaged, so every file counts as the user's


@contextmanager
def output_file(path: str | os.PathLike[str], command: str, inputs: Iterable[Path] = ()) -> Iterator[Path]:
    """Where to write one file, which then becomes `path`."""
    path = Path(path)
    with OutputFolder(path.parent, command, inputs).publishing() as staging:
        yield staging / path.name


def is_as_written(path: Path, folder: Path, name: str) -> bool:
    """Whether it holds what a command last wrote into the folder under that name."""
    entry = OutputFolder(folder, "")._manifest().get(name)
    return entry is not None and entry.sha256[:1] == [sha256(path)]


def _family(command: str) -> str:
    return REPORT if command in RESULT_COMMANDS else command


def _move_all(moves: list[tuple[Path, Path]]) -> None:
    try:
        for source, target in moves:
            target.parent.mkdir(parents=True, exist_ok=True)
            move_file(source, target)
    except BaseException:
        # Windows refuses to move a file that is open in Excel: put back what has moved.
        for source, target in reversed(moves):
            if target.is_file() and not source.exists():
                move_file(target, source)
        raise


@contextmanager
def _locked(lock: Path) -> Iterator[None]:
    """Several processes may each write their own file into one folder. A lock that stays is a dead one's."""
    deadline = time.monotonic() + _LOCK_SECONDS
    while time.monotonic() < deadline:
        with suppress(FileExistsError, PermissionError):  # Windows gives the second while it is being removed
            lock.mkdir()
            break
        time.sleep(0.01)
    try:
        yield
    finally:
        with suppress(OSError):
            lock.rmdir()


def _read_json(path: Path) -> dict[str, Any]:
    with suppress(OSError, ValueError, RecursionError):
        if isinstance(data := json.loads(path.read_bytes()), dict):
            return data
    return {}


def _unlisted_files(folder: Path) -> dict[str, str]:
    """The command that wrote each file in a folder with no manifest, such as one of swmmext 0.1."""
    found: dict[str, str] = {}
    summary = _read_json(folder / "summary.json")
    if isinstance(summary.get("versions"), dict) and "swmmext" in summary["versions"]:
        command, usual = next((kind for key, kind in _BY_SUMMARY_KEY.items() if key in summary), ("run", ""))
        names = summary["files"] if isinstance(summary.get("files"), list) else usual.split()
        saved = [path.relative_to(folder).as_posix() for path in folder.glob("*-files/*")]
        resized = [summary.get("model")] if command == "size" else []
        found |= {
            name: command for name in ("summary.json", *names, *saved, *resized) if isinstance(name, str)
        }
    if built := re.match(r"# Written by `swmmext build` for ['\"](.*)['\"];", _start(folder / _BUILT_STUDY)):
        found = dict.fromkeys((_BUILT_STUDY, built[1]), f"build {built[1]}") | found
    if (text := _start(folder / "description.yaml")).startswith("# Written by `swmmext export`;"):
        found |= dict.fromkeys(
            ["description.yaml", *re.findall(r"(?m)^\w+: (\w+\.csv)", text)], EXPORT_FOLDER
        )
    return found


def _start(path: Path) -> str:
    with suppress(OSError), path.open(encoding="utf-8", errors="replace") as stream:
        return stream.read(1 << 20)
    return ""
