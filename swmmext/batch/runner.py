"""Answers requests for runs from the store, and has the rest done."""

import hashlib
import json
import os
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from importlib.metadata import version
from pathlib import Path
from typing import Any

from swmmext.batch.experiment import Experiment
from swmmext.batch.outputs import is_statistic, read_statistic
from swmmext.batch.publishing import check_no_foreign_files
from swmmext.batch.task import Request, Setup, WorkerState, simulate
from swmmext.errors import InputError, SimulationError, SwmmextError
from swmmext.execution.fingerprint import fingerprint
from swmmext.execution.progress import Listener, ProgressCounter
from swmmext.execution.store import LOCK_NAME, STORE_NAME, RunStore, StoredRun, open_store
from swmmext.execution.workers.executor import Executor
from swmmext.files import check_not_inputs
from swmmext.inp.paths import settings_made
from swmmext.jobs.summary import provenance
from swmmext.version import __version__

Folder = str | os.PathLike[str] | None

_MOST_KINDS = 20
_NOT_SIMULATED = ("model", "parameters", "events", "calibration", "sweep", "sensitivity", "sizing")


@dataclass(frozen=True)
class Execution:
    """Where runs are done and kept."""

    out: Folder
    jobs: int | None
    scheduler: str | None
    progress: Listener

    @property
    def folder(self) -> Path | None:
        return None if self.out is None else Path(self.out).absolute()


@dataclass
class MessageCounts:
    """Messages of many runs. Those that differ only in numbers count as one, in any order of arrival."""

    kinds: dict[str, tuple[int, str, int]] = field(default_factory=dict)  # first run, its text, count

    def add(self, index: int, messages: Iterable[str]) -> None:
        for kind, text in {re.sub(r"-?\d[\d.,]*", "#", text)[:60]: text for text in messages}.items():
            first, example, count = self.kinds.get(kind, (index, text, 0))
            self.kinds[kind] = *min((first, example), (index, text)), count + 1

    def lines(self) -> list[tuple[int, str]]:
        """How many runs, and the first one's words."""
        return [(count, text) for _, text, count in sorted(self.kinds.values())[:_MOST_KINDS]]


class Runner:
    def __init__(
        self,
        experiment: Experiment,
        state: WorkerState,
        executor: Executor,
        store: RunStore,
        meter: ProgressCounter,
        folder: Path,
    ) -> None:
        self.experiment, self.meter = experiment, meter
        self._state, self._executor, self._store = state, executor, store
        self._prefixes = {key: self._prefix(key[1], setup) for key, setup in state.setups.items()}
        self._provenance = provenance(experiment.inputs, folder)  # now, before anything can be edited
        self._met: set[bytes] = set()
        self._failures = MessageCounts()
        self._only_bad_input = True

    def run(self, requests: Iterable[Request], receive: Callable[[int, StoredRun], object]) -> None:
        """Give `receive` each request's position and result, in no fixed order."""
        waiting: dict[str, list[int]] = {}
        sent: dict[int, tuple[str, Request]] = {}

        def unanswered() -> Iterator[Request]:
            count = 0
            for index, request in enumerate(requests):
                key = self._key(request)
                if key in waiting:
                    waiting[key].append(index)
                elif (run := self._store.get(key)) and (run.settled or _short(key) in self._met):
                    receive(index, run)
                    self._count(key, run, reused=True)
                else:
                    waiting[key], sent[count] = [index], (key, request)
                    count += 1
                    yield request

        for done in self._executor.as_completed(simulate, unanswered(), self._state):
            key, request = sent.pop(done.index)
            run = done.value or StoredRun(str(done.failure), done.cause)
            run.seconds, run.warnings = done.seconds, list(dict.fromkeys(run.warnings + done.warnings))
            if run.status == "timeout":
                run.cause += f"; raise `timeout` under `{self.experiment.section}` if it needs longer"
            law = self.experiment.variants[request.variant].law
            self._store.put(key, self.experiment.events[request.event].name, law, request.values, run)
            for index in waiting.pop(key):
                receive(index, run)
            self._count(key, run, reused=False)

    def stored(self, request: Request) -> StoredRun:
        """A run that has been answered."""
        run = self._store.get(self._key(request))
        assert run is not None
        return run

    def report_failures(self) -> None:
        for count, cause in self._failures.lines():
            self.experiment.warn(f"{count:,} of {self.meter.done:,} runs failed: {cause}")

    def total_failure(self, what: str) -> SwmmextError:
        causes = "\n".join(cause for _, cause in self._failures.lines()[:3])
        return (InputError if self._only_bad_input else SimulationError)(f"{what}: {causes}")

    def summary(self) -> dict[str, Any]:
        """The part of summary.json that every kind of study has."""
        study = self.experiment.study
        return {
            "version": 1,
            "set": study.set,
            "set_units": settings_made(self.experiment.events[0].inp, study.set)[0],
            "execution": {
                "simulations": self.meter.done,
                "from_store": self.meter.reused,
                "failed": self.meter.failed,
            },
            "warnings": self.experiment.warnings,
            "notices": self.experiment.notices,
            **self._provenance,
        }

    def _count(self, key: str, run: StoredRun, reused: bool) -> None:
        if _short(key) not in self._met:
            self._met.add(_short(key))
            if not run.ok:
                self._failures.add(_short(key)[0], [run.cause])
                self._only_bad_input &= run.status == "input"
            self.meter.count(not run.ok, reused)

    def _key(self, request: Request) -> str:
        parameters = self._state.setups[request.variant, request.event].parameters
        values = [
            (parameter.meaning, request.values[parameter.name])
            for parameter in parameters
            if parameter.name in request.values
        ]
        text = self._prefixes[request.variant, request.event] + json.dumps(values)
        return hashlib.sha256(text.encode()).hexdigest()

    def _prefix(self, event: int, setup: Setup) -> str:
        study = self._state.snapshot.study
        simulated = {key: value for key, value in study if key not in _NOT_SIMULATED}
        if setup.friction is not None:
            simulated["friction"] = setup.friction
        model = (study.events[event].model if study.events else None) or study.model
        engine = __version__, version("swmm-toolkit")
        measured = [vars(each) for each in (*setup.gauges, *setup.statistics)]
        return fingerprint(engine, model, simulated, measured, self._state.keep_series)


@contextmanager
def open_runner(
    experiment: Experiment,
    execution: Execution,
    timeout: float,
    total: int,
    files: Sequence[str],
    outputs: Sequence[str] = (),
    keep_series: bool = False,
) -> Iterator[Runner]:
    """`files` are what the caller will write. The output folder is ours alone until the block ends."""
    experiment.check_size(total)
    state = WorkerState(experiment.snapshot, dict(_setups(experiment, outputs)), keep_series)
    if folder := execution.folder:
        check_not_inputs([folder / name for name in (*files, STORE_NAME, LOCK_NAME)], experiment.inputs)
        check_no_foreign_files(folder, files)
    meter = ProgressCounter(execution.progress, total)
    try:
        with Executor(execution.jobs, execution.scheduler, timeout) as executor, open_store(folder) as store:
            yield Runner(experiment, state, executor, store, meter, folder or Path())
    finally:
        meter.end_line()


def _setups(experiment: Experiment, outputs: Sequence[str]) -> Iterator[tuple[tuple[int, int], Setup]]:
    place = experiment.study.place(experiment.section, "outputs")
    for v, variant in enumerate(experiment.variants):
        friction = None if variant.law is None else variant.study.friction
        for s, event in enumerate(experiment.events):
            network = experiment.plans[v][s].network
            statistics = tuple(read_statistic(path, network, place) for path in outputs if is_statistic(path))
            yield (v, s), Setup(friction, tuple(variant.parameters), event.gauges, statistics)


def _short(key: str) -> bytes:
    return bytes.fromhex(key[:24])
