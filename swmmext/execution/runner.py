"""The runner returns stored results, and simulates the cases that are missing."""

import hashlib
import json
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from importlib.metadata import version
from pathlib import Path

from swmmext.errors import InputError, SimulationError, SwmmextError
from swmmext.execution.case import Case, Setup, WorkerState, simulate_case
from swmmext.execution.fingerprint import fingerprint
from swmmext.execution.progress import ProgressCounter, ProgressListener
from swmmext.execution.snapshot import Snapshot
from swmmext.execution.store import RunStore, StoredRun, open_store
from swmmext.execution.workers.executor import Executor
from swmmext.messages import MessageCounts, warn
from swmmext.study import Study
from swmmext.version import __version__


@dataclass(frozen=True)
class Execution:
    """Where runs are done and kept."""

    folder: Path | None
    jobs: int | None
    scheduler: str | None
    progress: ProgressListener


class Runner:
    def __init__(
        self, state: WorkerState, executor: Executor, store: RunStore, counter: ProgressCounter, section: str
    ) -> None:
        self.counter = counter
        self._state, self._executor, self._store, self._section = state, executor, store, section
        engine = __version__, version("swmm-toolkit")
        self._prefixes = {
            key: fingerprint(engine, state.snapshot.key(key), setup.friction, setup.probe)
            for key, setup in state.setups.items()
        }
        self._met: set[bytes] = set()
        self._ahead: set[str] = set()
        self._failures = MessageCounts()
        self._only_bad_input = True

    def run(
        self,
        cases: Iterable[Case],
        receive: Callable[[int, StoredRun], object] | None = None,
        counted: bool = True,
        likely: Iterable[Case] = (),
    ) -> None:
        """Give `receive` each case's position and result, in no fixed order.

        Cases that only check a study are not `counted` among its runs and failures.
        Workers that would stand idle run `likely` cases into the store, which may be asked for later.
        """
        waiting: dict[str, list[int]] = {}
        sent: dict[int, tuple[str, Case]] = {}

        def finished(key: str, indices: list[int], run: StoredRun, reused: bool) -> None:
            if receive:
                for index in indices:
                    receive(index, run)
            if counted and indices:
                self._count(key, run, reused and key not in self._ahead)

        def missing() -> Iterator[Case]:
            count = 0
            for index, case in enumerate(cases):
                key = self.key(case)
                if key in waiting:
                    waiting[key].append(index)
                elif (run := self._store.get(key)) and (run.settled or _short(key) in self._met):
                    finished(key, [index], run, reused=True)
                else:
                    waiting[key], sent[count] = [index], (key, case)
                    count += 1
                    yield case
            for case in likely if count else ():
                if not count % self._executor.workers():
                    break
                if (key := self.key(case)) not in waiting and not self._store.get(key):
                    waiting[key], sent[count] = [], (key, case)
                    self._ahead.add(key)
                    count += 1
                    yield case

        for done in self._executor.as_completed(simulate_case, missing(), self._state):
            key, case = sent.pop(done.index)
            run, setup = (
                done.value or StoredRun(str(done.failure), done.cause),
                self._state.setups[case.setup],
            )
            run.seconds, run.warnings = done.seconds, list(dict.fromkeys(run.warnings + done.warnings))
            if run.status == "timeout":
                run.cause += f"; raise `timeout` under `{self._section}` if it needs longer"
            self._store.put(key, setup.event, setup.law, {**case.values, **case.diameters}, run)
            finished(key, waiting.pop(key), run, reused=False)

    def stored(self, case: Case) -> StoredRun:
        """The result of a case that `run` has had."""
        run = self._store.get(self.key(case))
        assert run is not None
        return run

    def key(self, case: Case) -> str:
        """A hash of everything that decides the case's result."""
        parameters = self._state.setups[case.setup].parameters
        values = [(each.meaning, case.values[each.name]) for each in parameters if each.name in case.values]
        changes = json.dumps([values, dict(case.diameters)]) + fingerprint(case.structures)
        return hashlib.sha256((self._prefixes[case.setup] + changes).encode()).hexdigest()

    def warn_of_failures(self) -> None:
        for count, cause in self._failures.lines():
            warn(f"{count:,} of {self.counter.done:,} runs failed: {cause}")

    def total_failure(self, what: str) -> SwmmextError:
        causes = "\n".join(cause for _, cause in self._failures.lines()[:3])
        return (InputError if self._only_bad_input else SimulationError)(f"{what}: {causes}")

    def summary(self) -> dict[str, dict[str, int]]:
        done, reused, failed = self.counter.done, self.counter.reused, self.counter.failed
        return {"execution": {"simulations": done, "from_store": reused, "failed": failed}}

    def _count(self, key: str, run: StoredRun, reused: bool) -> None:
        if _short(key) not in self._met:
            self._met.add(_short(key))
            if not run.ok:
                self._failures.add(_short(key)[0], [run.cause])
                self._only_bad_input &= run.status == "input"
            self.counter.count(not run.ok, reused)


@contextmanager
def open_runner(
    study: Study, section: str, setups: Mapping[Hashable, Setup], execution: Execution, total: int
) -> Iterator[Runner]:
    """`section` is the study's settings for the command. No other job can use the store meanwhile."""
    snapshot = Snapshot({key: (setup.study or study, setup.model) for key, setup in setups.items()})
    state = WorkerState(snapshot, {key: replace(setup, study=None) for key, setup in setups.items()})
    counter = ProgressCounter(execution.progress, total)
    executor = Executor(execution.jobs, execution.scheduler, getattr(study, section).timeout)
    try:
        with executor, open_store(execution.folder) as store:
            yield Runner(state, executor, store, counter, section)
    finally:
        counter.end_line()


def _short(key: str) -> bytes:
    return bytes.fromhex(key[:24])
