"""Writing outputs so that a failure leaves nothing half-written and nothing lost."""

import csv
import hashlib
import json
import math
import os
import shutil
import stat
import sys
import tempfile
import time
import uuid
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from swmmext.errors import InputError, SimulationError, SwmmextError
from swmmext.text import printable

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def sha256(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def check_not_inputs(outputs: Iterable[Path], inputs: Iterable[Path]) -> None:
    """Raise when an output is one of the inputs, under any spelling or link."""
    existing = [path for path in inputs if path.exists()]
    for output in outputs:
        if output.exists() and any(output.samefile(path) for path in existing):
            raise InputError("this output would overwrite an input", output, "Choose another output with -o.")


def write_failure(error: OSError, path: Path) -> SwmmextError:
    """The message for an output that could not be written."""
    cause = f"cannot write here ({error.strerror or error})"
    if isinstance(error, PermissionError | NotADirectoryError | FileExistsError | IsADirectoryError):
        return InputError(cause, path, "Close the file in other programs, or choose another output with -o.")
    return SimulationError(cause, path, "Free some disk space, or choose another output with -o.")


def move_file(source: Path, target: Path) -> None:
    """Windows cannot move a file that is being read, as by a virus scanner. That soon ends."""
    for pause in (0.01, 0.03, 0.1, 0.3, 0.6, None):
        try:
            source.replace(target)
            return
        except PermissionError as error:
            if pause is None or not getattr(error, "winerror", None):
                raise
            time.sleep(pause)


@contextmanager
def atomic_path(path: Path) -> Iterator[Path]:
    """A temporary name with the same suffix, which becomes `path` when the block succeeds."""
    partial = path.with_name(f".{uuid.uuid4().hex[:8]}.partial{path.suffix}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield partial
        move_file(partial, path)
    except OSError as error:
        raise write_failure(error, path) from error
    finally:
        with suppress(OSError):
            partial.unlink()


def write_atomic(path: Path, content: bytes | str) -> None:
    with atomic_path(path) as partial:
        partial.write_bytes(printable(content).encode("utf-8") if isinstance(content, str) else content)


def write_json(path: Path, data: Mapping[str, Any]) -> None:
    write_atomic(path, json.dumps(jsonable(data), indent=2, ensure_ascii=False, allow_nan=False) + "\n")


def jsonable(value: Any) -> Any:
    """`value` in JSON's own types; NaN and infinity become None."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): jsonable(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [jsonable(item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if value is None or isinstance(value, str | int) else str(value)


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """A CSV file that Excel opens as UTF-8. Text that would run as a formula gets a leading apostrophe."""

    def cell(value: Any) -> Any:
        if isinstance(value, str):
            return printable(f"'{value}" if value.startswith(_FORMULA_STARTS) else value)
        return "" if isinstance(value, float) and math.isnan(value) else value

    with atomic_path(path) as partial, partial.open("w", encoding="utf-8-sig", newline="") as stream:
        writer = csv.writer(stream)
        writer.writerow(map(cell, header))
        writer.writerows(map(cell, row) for row in rows)


@contextmanager
def scratch_folder() -> Iterator[Path]:
    """A temporary folder whose path the engine can open."""
    folder = new_scratch_folder()
    try:
        yield folder
    finally:
        remove_folder(folder)


def new_scratch_folder() -> Path:
    """As `scratch_folder`, for a caller that removes it."""
    usual = tempfile.gettempdir()
    others = [os.environ.get(name) for name in ("PUBLIC", "PROGRAMDATA")] + ["/tmp"]
    for parent in (usual, _short_name(usual), *others):
        if parent and engine_can_open(parent):
            with suppress(OSError):
                return Path(tempfile.mkdtemp(prefix="swmmext-", dir=parent)).absolute()
    fix = "Set TMPDIR (TEMP on Windows) to a writable folder with a short name in Latin letters."
    raise SimulationError("there is no temporary folder that SWMM can use", usual, fix)


def engine_can_open(folder: str) -> bool:
    """SWMM fails on non-ASCII paths on Windows, cuts paths at 259 bytes, and cuts input lines at ";"."""
    return folder.isascii() and len(folder) < 180 and not set(folder) & set(';"')


def _short_name(path: str) -> str | None:
    if sys.platform == "win32":
        import ctypes

        buffer = ctypes.create_unicode_buffer(260)
        ctypes.windll.kernel32.GetShortPathNameW(path, buffer, len(buffer))
        return buffer.value
    return None


def remove_folder(folder: Path) -> None:
    shutil.rmtree(folder, ignore_errors=True)
    if folder.exists():  # Windows keeps read-only files
        with suppress(OSError):
            for path in folder.rglob("*"):
                path.chmod(stat.S_IRWXU)
        shutil.rmtree(folder, ignore_errors=True)
