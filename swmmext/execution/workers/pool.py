"""Warm worker processes on this machine.

They are fresh interpreters on private pipes, rather than a multiprocessing pool. So the user's
script is never imported again, a worker killed at any moment holds no lock that another needs,
and dask's daemonic workers can start them too.
"""

from __future__ import annotations

import contextlib
import os
import pickle
import signal
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from swmmext.errors import SwmmextError
from swmmext.execution.workers import guardian
from swmmext.execution.workers.worker import TaskResult, full_disk, is_full_disk, receive, send, serve
from swmmext.files import new_scratch_folder, remove_folder

_ONE_THREAD = ("OMP", "OPENBLAS", "MKL", "NUMBA")
_BOOT = f"import sys; sys.path[:] = sys.argv[3:]; from {serve.__module__} import serve; serve(*sys.argv[1:3])"
_ENGINE = " ".join(f"swmmext.engine.{name}" for name in ("run", "loop", "couplings", "validity"))
_LOAD_SECONDS = 600.0
# SWMM and its bindings leak a little for each object in each run, so a worker is replaced in time.
_LIFE_TASKS, _LIFE_SECONDS = 1000, 600.0
_OUTSIDE_KILLS = {-signal.SIGTERM, -getattr(signal, "SIGKILL", signal.SIGTERM)}

EventHandler = Callable[[str, Any], object]


@dataclass(frozen=True)
class SharedWork:
    """A pickled (function, shared) pair, which each worker loads once."""

    key: str
    payload: bytes


def _spawn(arguments: list[str], **options: Any) -> subprocess.Popen[bytes]:
    """Start Python out of reach of Ctrl-C, which the parent answers for everyone."""
    python = sys.executable
    if sys.platform == "win32":
        options["creationflags"] = subprocess.CREATE_NEW_PROCESS_GROUP
        # A virtual environment's python.exe only starts the real one, which would outlive it with files
        # open. multiprocessing passes it by in the same way.
        if (base := getattr(sys, "_base_executable", python)) != python:
            options["env"] = (options.get("env") or os.environ) | {"__PYVENV_LAUNCHER__": python}
            python = base
    else:
        options["start_new_session"] = True
    return subprocess.Popen([python, *arguments], stdin=subprocess.PIPE, **options)


def _end(process: subprocess.Popen[bytes]) -> None:
    process.kill()
    process.wait()
    for pipe in (process.stdin, process.stdout):
        if pipe is not None:
            with contextlib.suppress(OSError):
                pipe.close()


class _Worker:
    """One process with its own folder, used by one thread at a time."""

    def __init__(self, scratch: Path, attached: bool, modules: str = "") -> None:
        self.folder = Path(tempfile.mkdtemp(dir=scratch, prefix="worker-"))
        self.loaded = ""
        self.timed_out = False
        self._tasks, self._seconds = 0, 0.0
        environment = os.environ | {f"{name}_NUM_THREADS": "1" for name in _ONE_THREAD}
        environment |= dict.fromkeys(("TMPDIR", "TEMP", "TMP"), str(self.folder))
        with (self.folder / "log").open("ab") as log:
            self.process = _spawn(
                [
                    "-c",
                    _BOOT,
                    str(self.folder),
                    modules,
                    *(str(Path(entry).absolute()) for entry in sys.path),
                ],
                stdout=subprocess.PIPE,
                stderr=log,
                cwd=None if attached else self.folder,
                env=None if attached else environment,
            )

    def run(self, job: SharedWork, task: bytes, timeout: float, on_event: EventHandler) -> TaskResult[Any]:
        if self.loaded != job.key:
            done = self._ask(b"S" + job.payload, _LOAD_SECONDS, on_event)
            if not done.ok:
                killed = self.process.poll() in _OUTSIDE_KILLS and not self.timed_out
                cause = f"a worker could not load the study: {done.cause}"
                return TaskResult(None, "crash" if killed else "fatal", cause)
            self.loaded = job.key
        done = self._ask(b"T" + task, timeout, on_event)
        self._tasks, self._seconds = self._tasks + 1, self._seconds + done.seconds
        return done

    @property
    def usable(self) -> bool:
        return self.process.poll() is None and self._tasks < _LIFE_TASKS and self._seconds < _LIFE_SECONDS

    def _ask(self, request: bytes, timeout: float, on_event: EventHandler) -> TaskResult[Any]:
        assert self.process.stdin and self.process.stdout
        alarm = threading.Timer(min(timeout, threading.TIMEOUT_MAX), self._time_out)
        alarm.daemon = True
        alarm.start()
        try:
            send(self.process.stdin, request)
            while not isinstance(reply := pickle.loads(receive(self.process.stdout)), TaskResult):
                on_event(*reply)
        except (EOFError, OSError):
            status = self.process.wait()
            if self.timed_out:
                cause = f"stopped after the time limit of {timeout:g} s"
                return TaskResult(None, "timeout", cause, seconds=timeout)
            return TaskResult(None, "crash", self._cause_of_death(status))
        finally:
            alarm.cancel()
            alarm.join()
        return reply

    def _time_out(self) -> None:
        self.timed_out = True
        self.process.kill()

    def _cause_of_death(self, status: int) -> str:
        how = f"exit status {status}"
        with contextlib.suppress(ValueError):
            how = signal.Signals(-status).name
        if status in _OUTSIDE_KILLS:
            return f"the worker was killed ({how}), by someone or for lack of memory"
        lines: list[str] = []
        with contextlib.suppress(OSError):
            lines = (self.folder / "log").read_text("utf-8", "replace").strip().splitlines()
        # faulthandler lists the innermost call first; a traceback ends with its error.
        calls = [line for line in lines if line.startswith("  File ")]
        clue = calls[:1] if any("most recent call first" in line for line in lines) else lines[-1:]
        return ": ".join([f"the worker crashed ({how})", *(line.strip()[:300] for line in clue)])


class WorkerPool:
    """Starts a worker for each thread that calls `run` at once, and keeps it until `close`.

    An `attached` worker stands in for this process: it has the same working folder and number of threads.
    """

    def __init__(self, attached: bool = False) -> None:
        self.scratch, self._attached = new_scratch_folder(), attached
        self._guardian: subprocess.Popen[bytes] | None = None
        self._changed = threading.Condition()
        self._idle: list[_Worker] = []
        self._busy: set[_Worker] = set()
        self._closed = False

    def run(
        self, job: SharedWork, task: bytes, timeout: float, on_event: EventHandler = lambda *_: None
    ) -> TaskResult[Any]:
        """Run one task. A worker killed from outside says nothing about it, so try once more."""
        for _ in range(2):
            try:
                worker = self._borrow()
            except OSError as error:
                cause = full_disk(self.scratch.parent) if is_full_disk(error) else str(error)
                return TaskResult(None, "fatal", f"cannot start a worker: {cause}")
            try:
                done = worker.run(job, task, timeout, on_event)
            finally:
                self._give_back(worker)
            if self._attached or done.failure != "crash" or worker.process.returncode not in _OUTSIDE_KILLS:
                break
        return done

    def start(self, count: int, modules: str) -> None:
        """Start workers before their tasks are known. Meanwhile they import the `modules`."""
        with contextlib.suppress(OSError):  # `run` will meet the same fault, and explain it
            for _ in range(count):
                self._idle.append(worker := _Worker(self.scratch, self._attached, modules))
                self._tell_guardian(f"+{worker.process.pid}")

    def close(self) -> None:
        """Stop every worker now and remove the scratch folder."""
        with self._changed:
            self._closed = True
            for worker in self._busy:
                worker.process.kill()
            self._changed.wait_for(lambda: not self._busy)
            while self._idle:
                self._retire(self._idle.pop())
        remove_folder(self.scratch)
        if self._guardian:
            _end(self._guardian)

    def _borrow(self) -> _Worker:
        with self._changed:
            if self._closed:
                raise OSError("the pool is closed")
            while self._idle and not self._idle[-1].usable:
                self._retire(self._idle.pop())
            if self._idle:
                worker = self._idle.pop()
            else:
                worker = _Worker(self.scratch, self._attached)
                self._tell_guardian(f"+{worker.process.pid}")
            self._busy.add(worker)
            return worker

    def _give_back(self, worker: _Worker) -> None:
        with self._changed:
            self._busy.remove(worker)
            if worker.process.poll() is None and not worker.timed_out:
                self._idle.append(worker)
            else:
                self._retire(worker)
            self._changed.notify_all()

    def _retire(self, worker: _Worker) -> None:
        _end(worker.process)
        self._tell_guardian(f"-{worker.process.pid}")
        remove_folder(worker.folder)

    def _tell_guardian(self, line: str) -> None:
        self._guardian = self._guardian or _spawn(
            ["-I", "-S", guardian.__file__, str(self.scratch)],
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
        assert self._guardian.stdin
        with contextlib.suppress(OSError):  # without it, workers still end when their pipe closes
            self._guardian.stdin.write(f"{line}\n".encode())
            self._guardian.stdin.flush()


_started_early: list[WorkerPool] = []


@contextlib.contextmanager
def starting_early(count: int) -> Iterator[None]:
    """Let the workers of the next `attached_pool` load the engine while this process does."""
    with contextlib.suppress(SwmmextError):  # the command will meet the same fault, and report it
        _started_early.append(WorkerPool(attached=True))
    try:
        for pool in _started_early:
            pool.start(count, _ENGINE)
        yield
    finally:
        while _started_early:
            _started_early.pop().close()


def attached_pool() -> WorkerPool:
    return _started_early.pop() if _started_early else WorkerPool(attached=True)
