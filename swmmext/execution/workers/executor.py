"""Runs many tasks on warm workers, here or on a dask cluster. A task can only fail itself."""

from __future__ import annotations

import os
import uuid
from collections.abc import Callable, Collection, Iterable, Iterator
from concurrent import futures
from pathlib import Path
from typing import Any, Protocol, Self, TypeVar

import cloudpickle

from swmmext.errors import InputError, SimulationError
from swmmext.execution.workers.pool import SharedWork, WorkerPool
from swmmext.execution.workers.worker import TaskResult

Shared = TypeVar("Shared")
Task = TypeVar("Task")
Value = TypeVar("Value")

DEFAULT_TIMEOUT = 3600.0
MOST_JOBS = 1024


class _Backend(Protocol):
    def window(self) -> int:
        """How many tasks to keep submitted."""

    def workers(self) -> int:
        """How many tasks run at once."""

    def submit(self, job: SharedWork, task: bytes, timeout: float) -> Any:
        """Start a task and return a future that has `cancel`."""

    def finished(self, pending: Collection[Any]) -> list[tuple[Any, TaskResult[Any]]]:
        """Wait a short while, and return the futures that ended."""

    def close(self) -> None:
        """Stop all work."""


class _Local:
    def __init__(self, jobs: int) -> None:
        self._jobs = jobs
        self._pool = WorkerPool()
        self._threads = futures.ThreadPoolExecutor(jobs, "swmmext-batch")

    def window(self) -> int:
        return 2 * self._jobs  # so that no worker waits while a result is being stored

    def workers(self) -> int:
        return self._jobs

    def submit(self, job: SharedWork, task: bytes, timeout: float) -> Any:
        return self._threads.submit(self._pool.run, job, task, timeout)

    def finished(self, pending: Collection[Any]) -> list[tuple[Any, TaskResult[Any]]]:
        # Windows delivers Ctrl-C only between waits.
        ended, _ = futures.wait(pending, 0.5, futures.FIRST_COMPLETED)
        return [(future, future.result()) for future in ended]

    def close(self) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)
        self._pool.close()
        self._threads.shutdown()


class Executor:
    """A pool for `function(shared, task, folder)`; use it in a `with` block.

    `shared` is sent to each worker once and stays there between calls for as long as the same
    function and the same object are given, so do not change it. `folder` is empty and is removed
    after the task. Everything travels by cloudpickle: functions from a notebook work.

    jobs: local processes (default: the usable cores), or the most tasks on a cluster at once.
    scheduler: the address of a dask scheduler.
    timeout: seconds after which a task is stopped.
    """

    def __init__(
        self, jobs: int | None = None, scheduler: str | None = None, timeout: float | None = None
    ) -> None:
        if jobs is not None and not 1 <= jobs <= MOST_JOBS:
            raise InputError(f"{jobs} workers cannot be used", place="jobs", fix=f"Give 1 to {MOST_JOBS}.")
        self._jobs, self._scheduler = jobs, scheduler
        self._timeout = DEFAULT_TIMEOUT if timeout is None else timeout
        self._backend: _Backend | None = None
        self._last: tuple[object, object, SharedWork] | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Stop the workers and remove their files."""
        backend, self._backend = self._backend, None
        if backend is not None:
            backend.close()

    def as_completed(
        self, function: Callable[[Shared, Task, Path], Value], tasks: Iterable[Task], shared: Shared
    ) -> Iterator[TaskResult[Value]]:
        """Yield tasks as they end; `index` is a task's position. `tasks` is read as needed.

        Raises SimulationError when going on is pointless: a full disk, or a lost cluster.
        """
        waiting = enumerate(tasks)
        pending: dict[Any, int] = {}
        try:
            while True:
                # Workers start with the first task, so a study answered from its store needs none.
                while not pending or len(pending) < self._started().window():
                    if (entry := next(waiting, None)) is None:
                        break
                    job, task = self._job(function, shared), pickled(entry[1])
                    pending[self._started().submit(job, task, self._timeout)] = entry[0]
                if not pending:
                    return
                for future, done in self._started().finished(pending):
                    done.index = pending.pop(future)
                    if done.failure == "fatal":
                        raise SimulationError(done.cause)
                    yield done
        finally:
            for future in pending:
                future.cancel()

    def workers(self) -> int:
        return self._started().workers()

    def _started(self) -> _Backend:
        if self._backend is None:
            if self._scheduler is None:
                self._backend = _Local(self._jobs or _usable_cores())
            else:
                from swmmext.execution.workers.cluster import Cluster

                self._backend = Cluster(self._scheduler, self._jobs)
        return self._backend

    def _job(self, function: object, shared: object) -> SharedWork:
        if self._last is None or self._last[0] is not function or self._last[1] is not shared:
            self._last = function, shared, SharedWork(uuid.uuid4().hex, pickled((function, shared)))
        return self._last[2]


def pickled(thing: object) -> bytes:
    try:
        return bytes(cloudpickle.dumps(thing))
    except Exception as error:
        raise InputError(
            f"the study cannot be sent to a worker process: {error}",
            fix="Keep open files, locks and connections out of your own laws and structures.",
        ) from error


def _usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
