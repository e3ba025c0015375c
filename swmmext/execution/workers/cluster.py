"""Tasks on a dask.distributed cluster.

A dask worker hands each task to a warm child process, as a local study does. So a crash or a
hang never takes the dask worker with it, and workers with several threads are safe, although
the engine allows one simulation per process.
"""

from __future__ import annotations

import logging
import threading
import time
import uuid
import warnings
from collections.abc import Collection
from concurrent.futures import CancelledError
from functools import cache
from importlib.metadata import version
from typing import Any

from swmmext.errors import InputError, SimulationError, require
from swmmext.execution.workers.pool import SharedWork, WorkerPool
from swmmext.execution.workers.worker import TaskResult
from swmmext.messages import warn

_CONNECT_SECONDS = 10
_IDLE_SECONDS = 60.0
_PATIENCE_SECONDS = 15.0
_SMALLEST_WINDOW = 16  # an adaptive cluster grows only when it sees tasks waiting


@cache
def _versions() -> str:
    return ", ".join(f"{name} {version(name)}" for name in ("swmmext", "swmm-toolkit"))


class _Host:
    """The child processes of one dask worker. They end when no study has used them for a while."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._pools: dict[str, WorkerPool] = {}
        self._last_use: dict[str, float] = {}
        self._running: dict[str, int] = {}

    def run(self, session: str, job: SharedWork, task: bytes, timeout: float) -> TaskResult[Any]:
        with self._lock:
            if session not in self._pools:
                self._pools[session], self._running[session] = WorkerPool(), 0
                threading.Thread(target=self._close_when_idle, args=(session,), daemon=True).start()
            pool = self._pools[session]
            self._running[session] += 1
        try:
            return pool.run(job, task, timeout)
        finally:
            with self._lock:
                if self._pools.get(session) is pool:
                    self._running[session] -= 1
                    self._last_use[session] = time.monotonic()

    def close(self, session: str, idle_for: float | None = None) -> bool:
        """Close a session's pool, or only if it has been idle this long. True once it is gone."""
        with self._lock:
            if session not in self._pools:
                return True
            if idle_for is not None and (
                self._running[session] or time.monotonic() - self._last_use[session] < idle_for
            ):
                return False
            pool = self._pools.pop(session)
            del self._running[session]
            self._last_use.pop(session, None)
        pool.close()
        return True

    def _close_when_idle(self, session: str) -> None:
        while not self.close(session, _IDLE_SECONDS):
            time.sleep(_IDLE_SECONDS / 4)


_HOST = _Host()


def _run(session: str, versions: str, job: SharedWork, task: bytes, timeout: float) -> TaskResult[Any]:
    if (here := _versions()) != versions:
        cause = f"a dask worker has {here}, but this machine has {versions}; install the same versions"
        return TaskResult(None, "fatal", cause)
    return _HOST.run(session, job, task, timeout)


def _close(session: str) -> None:
    _HOST.close(session)


class Cluster:
    """The executor's backend for a dask scheduler."""

    def __init__(self, address: str, jobs: int | None) -> None:
        self._dask = require("distributed", "cluster")
        self._address, self._jobs = address, jobs
        self._session = uuid.uuid4().hex
        self._sent: dict[str, Any] = {}
        self._threads, self._counted = 0, -float("inf")
        self._quiet_since = time.monotonic()
        self._warned = False
        self._wake = threading.Event()
        try:
            self._client = self._dask.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, TypeError, RuntimeError) as error:
            raise InputError(
                f"no dask scheduler answers at {address} ({error})",
                place="scheduler",
                fix="Start one with `dask scheduler` and give the address that it prints.",
            ) from error

    def window(self) -> int:
        """How many tasks to keep submitted."""
        return self._jobs or max(_SMALLEST_WINDOW, 2 * self._count_threads())

    def workers(self) -> int:
        return max(min(self._count_threads(), self.window()), 1)

    def submit(self, job: SharedWork, task: bytes, timeout: float) -> Any:
        """Queue a task."""
        self._check_connection()
        if job.key not in self._sent:
            # As a task, not scattered data: the scheduler can then replace a copy that is lost.
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Sending large graph")
                sent = self._client.submit(SharedWork, job.key, job.payload, key=f"study-{job.key}")
            self._sent = {job.key: sent}
        arguments = self._session, _versions(), self._sent[job.key], task, timeout
        future = self._client.submit(_run, *arguments, key=f"run-{uuid.uuid4().hex}")
        future.add_done_callback(lambda _: self._wake.set())
        return future

    def finished(self, pending: Collection[Any]) -> list[tuple[Any, TaskResult[Any]]]:
        """Wait a short while, and return the futures that ended."""
        while not (ended := [future for future in pending if future.done()]):
            self._check_connection()
            if not self._wake.wait(1.0):
                self._warn_if_deserted()
                return []
            self._wake.clear()
        self._quiet_since = time.monotonic()
        return [(future, self._result(future)) for future in ended]

    def close(self) -> None:
        """End this study's processes on the workers, and disconnect."""
        # Closing a client that is trying to reconnect makes dask log a traceback.
        log = logging.getLogger("distributed.client")
        was_disabled, log.disabled = log.disabled, True
        try:
            if self._client.status == "running":
                self._client.cancel(list(self._sent.values()))  # and every run that needs it
                self._client.run(_close, self._session, on_error="ignore", callback_timeout=_CONNECT_SECONDS)
        except (OSError, CancelledError):
            pass  # they end by themselves once idle
        finally:
            self._client.close()
            log.disabled = was_disabled

    def _result(self, future: Any) -> TaskResult[Any]:
        try:
            done: TaskResult[Any] = future.result()
        except self._dask.KilledWorker:
            return TaskResult(None, "crash", "several dask workers crashed during this run")
        except Exception as error:
            self._check_connection()
            raise SimulationError(
                f"the cluster at {self._address} could not do a run: {error!r}. "
                "The scheduler and every worker need swmmext installed"
            ) from error
        return done

    def _check_connection(self) -> None:
        if self._client.status != "running":
            raise SimulationError(f"lost the dask scheduler at {self._address}")

    def _count_threads(self) -> int:
        if time.monotonic() - self._counted > _PATIENCE_SECONDS:
            self._check_connection()
            self._threads, self._counted = sum(self._client.nthreads().values()), time.monotonic()
        return self._threads

    def _warn_if_deserted(self) -> None:
        waited = time.monotonic() - self._quiet_since
        if not self._warned and waited > _PATIENCE_SECONDS and not self._count_threads():
            self._warned = True
            message = f"the scheduler at {self._address} has no workers; waiting for one"
            warn(message)
