"""Finished runs in SQLite, so that a study resumes where it stopped.

A run is filed under a hash of everything that decides its result. A changed input gives other
keys, and so can never be answered from an old run.
"""

import json
import sqlite3
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from swmmext.arrays import Array
from swmmext.errors import InputError, SimulationError
from swmmext.files import jsonable, write_failure

VERSION = 2
STORE_NAME = "runs.sqlite"
LOCK_NAME = ".runs.lock"

_APPLICATION = 0x53574D58  # "SWMX", which marks the file as ours
_TABLE = """
CREATE TABLE IF NOT EXISTS runs (
    key TEXT PRIMARY KEY,
    event TEXT NOT NULL,
    law TEXT,
    parameters TEXT NOT NULL,  -- JSON: name -> value
    status TEXT NOT NULL,      -- ok, error, input, crash or timeout
    cause TEXT NOT NULL,
    seconds REAL NOT NULL,
    outputs TEXT NOT NULL,     -- JSON: name -> [value in SI, unit]
    warnings TEXT NOT NULL,    -- JSON list
    series BLOB NOT NULL       -- little-endian doubles, such as the simulated value at each reading
)"""
# Version 2. JSON: whatever else a command keeps of a run.
_DETAILS = "ALTER TABLE runs ADD COLUMN details TEXT NOT NULL DEFAULT '{}'"

Outputs = dict[str, tuple[float | None, str]]  # name -> value in SI, unit


@dataclass
class StoredRun:
    """One simulation's result."""

    status: str = "ok"
    cause: str = ""
    seconds: float = 0.0
    outputs: Outputs = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    series: Array = field(default_factory=lambda: np.empty(0))
    details: dict[str, Any] = field(default_factory=dict)

    @property
    def ok(self) -> bool:
        return self.status == "ok"

    @property
    def settled(self) -> bool:
        """False when the machine may be to blame, so that a later start should try again."""
        return self.status not in ("crash", "timeout")


class RunStore:
    def __init__(self, connection: sqlite3.Connection, place: str) -> None:
        self._connection, self._place = connection, place

    def get(self, key: str) -> StoredRun | None:
        query = "SELECT status, cause, seconds, outputs, warnings, series, details FROM runs WHERE key = ?"
        with _explained(self._place):
            row = self._connection.execute(query, (key,)).fetchone()
            if row is None:
                return None
            outputs = {name: (value, unit) for name, (value, unit) in json.loads(row[3]).items()}
            series = np.frombuffer(row[5], "<f8")
            return StoredRun(row[0], row[1], row[2], outputs, json.loads(row[4]), series, json.loads(row[6]))

    def put(self, key: str, event: str, law: str | None, parameters: dict[str, Any], run: StoredRun) -> None:
        """Commit one run."""
        texts = [_text(each) for each in (event, law, json.dumps(parameters), run.status, run.cause)]
        results = [json.dumps(jsonable(run.outputs)), json.dumps(run.warnings)]
        row = (
            key,
            *texts,
            run.seconds,
            *results,
            run.series.astype("<f8").tobytes(),
            json.dumps(jsonable(run.details)),
        )
        with _explained(self._place):
            self._connection.execute("INSERT OR REPLACE INTO runs VALUES (?,?,?,?,?,?,?,?,?,?,?)", row)


def _text(text: Any) -> Any:
    """SQLite refuses the surrogates that stand for undecodable bytes in a name."""
    return text and text.encode("utf-8", "replace").decode()


@contextmanager
def open_store(folder: Path | None) -> Iterator[RunStore]:
    """The store in `folder`, which no other study can use meanwhile; or a temporary one."""
    place = str(folder / STORE_NAME) if folder else "the temporary run store"
    created = [path for path in (folder, *folder.parents) if not path.exists()] if folder else []
    with ExitStack() as stack:
        undo = stack.enter_context(ExitStack())
        if folder is not None:
            stack.enter_context(_locked(folder))
        with _explained(place):
            # "" is SQLite's own temporary file, which the system removes however we end.
            connection = sqlite3.connect(place if folder else "", timeout=600, isolation_level=None)
            stack.enter_context(closing(connection))
            _prepare(connection, place)
        try:
            yield RunStore(connection, place)
        except InputError:
            if created and not connection.execute("SELECT 1 FROM runs WHERE status = 'ok'").fetchone():
                undo.callback(_remove, created)  # bad input leaves nothing behind
            raise


def _remove(folders: list[Path]) -> None:
    with suppress(OSError):
        for name in (STORE_NAME, LOCK_NAME):
            (folders[0] / name).unlink()
        for folder in folders:
            folder.rmdir()


def _prepare(connection: sqlite3.Connection, place: str) -> None:
    application, version, tables = (
        connection.execute(query).fetchone()[0]
        for query in ("PRAGMA application_id", "PRAGMA user_version", "SELECT count(*) FROM sqlite_master")
    )
    if tables and application != _APPLICATION:
        raise InputError("this database is not a swmmext run store", place, "Choose another folder with -o.")
    if version > VERSION:
        cause = f"the run store has version {version}, and this swmmext reads up to {VERSION}"
        raise InputError(cause, place, "Upgrade swmmext, or choose another folder with -o.")
    # The default rollback journal, since a write-ahead log fails on network drives.
    connection.executescript("PRAGMA synchronous = NORMAL; PRAGMA cache_size = -500;")
    if not tables or version < VERSION:
        marks = f"PRAGMA application_id = {_APPLICATION}; PRAGMA user_version = {VERSION};"
        connection.executescript(f"BEGIN; {marks} {_TABLE}; {_DETAILS}; COMMIT;")


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """An open SQLite transaction is a lock that every system drops when its process dies."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise write_failure(error, folder) from error
    with ExitStack() as stack:
        with _explained(str(folder)):
            lock = sqlite3.connect(folder / LOCK_NAME, timeout=1, isolation_level=None)
            stack.enter_context(closing(lock))
            lock.execute("PRAGMA journal_mode = OFF")
            lock.execute("BEGIN IMMEDIATE")
        yield


@contextmanager
def _explained(place: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (sqlite3.Error, ValueError) as error:
        kind = getattr(error, "sqlite_errorname", "")
        if kind.startswith(("SQLITE_BUSY", "SQLITE_LOCKED")):
            fix = "Wait for it to end, or choose another folder with -o."
            raise InputError("another study or program is using this run store", place, fix) from None
        if kind.startswith(("SQLITE_FULL", "SQLITE_IOERR")):
            fix = "Free some disk space and start again: finished runs are kept."
            raise SimulationError(f"cannot store a run ({error})", place, fix) from None
        if kind.startswith(("SQLITE_CANTOPEN", "SQLITE_READONLY", "SQLITE_PERM")):
            raise InputError("cannot write here", place, "Choose another folder with -o.") from None
        fix = "Delete it to start again, or choose another folder with -o."
        raise InputError(f"the run store is damaged ({error})", place, fix) from None
