"""The few simulations of one `run` or `compare`. The engine runs one project at a time, and can crash."""

import io
import math
import sys
from collections.abc import Callable
from concurrent import futures
from contextlib import redirect_stderr, redirect_stdout
from functools import partial
from typing import Any, Self

from swmmext.engine.outcome import Outcome
from swmmext.errors import SimulationError
from swmmext.execution.workers.executor import pickled
from swmmext.execution.workers.pool import SharedWork, attached_pool
from swmmext.execution.workers.worker import tell_parent
from swmmext.messages import warn


class Simulations:
    """Each is a function of `progress`, and writes into `folder`. Leaving the `with` block stops them."""

    def __init__(self, progress: Callable[[float], None] | None) -> None:
        self._progress, self._pool = progress, attached_pool()
        self.folder = self._pool.scratch
        self._threads = futures.ThreadPoolExecutor(thread_name_prefix="swmmext-run")
        self._started: list[futures.Future[Any]] = []
        self._fractions: dict[str, float] = {}
        self._warnings: list[str] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._pool.close()
        self._threads.shutdown()

    def start(self, label: str, simulation: Callable[..., Any]) -> futures.Future[Any]:
        """Start a simulation in a worker."""
        self._fractions[label] = 0.0
        work = SharedWork(label, pickled((_simulate, simulation)))
        self._started.append(self._threads.submit(self._in_worker, label, work))
        return self._started[-1]

    def finish(self, extended: Callable[..., Outcome], isolate: bool, label: str = "extended") -> Outcome:
        """Do the extended run here or in a worker, and wait for those that were started before it."""
        result = self.start(label, extended) if isolate else extended(progress=self._show)
        self._show(0.0 if isolate else 1.0)
        while futures.wait(self._started, 0.1).not_done:  # Windows delivers Ctrl-C only between waits
            self._show(1.0)
        self._show(1.0)
        warn(*self._warnings)
        return result.result() if isinstance(result, futures.Future) else result

    def _show(self, fraction: float) -> None:
        for future in filter(futures.Future.done, self._started):
            future.result()  # a failure of one run ends the others
        if self._progress:
            self._progress(min([fraction, *self._fractions.values()]))

    def _in_worker(self, label: str, work: SharedWork) -> Any:
        def on_event(kind: str, value: Any) -> None:
            if kind == "progress":
                self._fractions[label] = value
            else:
                print(value, end="", file=getattr(sys, kind))

        done = self._pool.run(work, pickled(None), math.inf, on_event)
        self._warnings += done.warnings
        if done.failure == "crash":
            raise SimulationError(
                f"the SWMM engine crashed or was stopped during the {label} run: {done.cause}",
                fix="Check the free disk space and memory, and whether the model runs in EPA SWMM.",
            )
        if not done.ok:
            raise done.error or SimulationError(f"the {label} run failed: {done.cause}")
        return done.value


class _Relay(io.TextIOBase):
    """Passes what the user's own code prints in a worker on to the parent."""

    def __init__(self, stream: str) -> None:
        self._stream = stream

    def write(self, text: str) -> int:
        tell_parent(self._stream, text)
        return len(text)


def _simulate(simulation: Callable[..., Any], *_: object) -> Any:
    with redirect_stdout(_Relay("stdout")), redirect_stderr(_Relay("stderr")):
        return simulation(progress=partial(tell_parent, "progress"))
