"""A case is one simulation: a model with changes. A probe says what is kept of it."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Protocol

from swmmext import engine
from swmmext.errors import SwmmextError
from swmmext.execution.snapshot import Snapshot
from swmmext.execution.store import StoredRun
from swmmext.inp.document import InpFile
from swmmext.inp.network import NewSize, read_network, resized
from swmmext.inp.working_copy import Reported
from swmmext.messages import Messages, collecting
from swmmext.results import RunResult
from swmmext.structures import Structure
from swmmext.study import Plan, Rule, Study, make_plan
from swmmext.study.parameters import ResolvedParameter, TunableModel, changed_study

_MOST_READY = 64  # models that a worker holds


class Probe(Protocol):
    """A dataclass. Its fields are part of a stored run's key."""

    def reported(self) -> Reported:
        """The objects whose series it reads."""

    def measure(self, run: RunResult) -> StoredRun:
        """What to keep of a finished run. This is called in the worker."""


@dataclass(frozen=True)
class Setup:
    """What many cases share. `event` and `law` only name it in the store."""

    model: Path
    probe: Probe
    event: str
    law: str | None = None
    friction: tuple[Rule, ...] | None = None  # None keeps the study's own
    parameters: tuple[ResolvedParameter, ...] = ()
    study: Study | None = None  # in place of the runner's


@dataclass(frozen=True)
class Case:
    setup: Hashable  # its key among the runner's setups
    values: Mapping[str, float] = field(default_factory=dict)  # of the setup's parameters
    diameters: Mapping[str, NewSize] = field(default_factory=dict)
    structures: Mapping[str, Structure] = field(default_factory=dict)  # added to the study's


@dataclass
class WorkerState:
    """Everything that a worker keeps between runs."""

    snapshot: Snapshot
    setups: Mapping[Hashable, Setup]
    _ready: dict[Hashable, tuple[Study, TunableModel]] = field(default_factory=dict)

    def plan(self, case: Case, folder: Path) -> Plan:
        setup = self.setups[case.setup]
        if case.setup not in self._ready:
            if len(self._ready) >= _MOST_READY:
                del self._ready[next(iter(self._ready))]
            study = self.snapshot.open(case.setup, folder)
            if setup.friction is not None:
                study = study.with_friction(setup.friction)
            self._ready[case.setup] = study, TunableModel(study.read_model(), setup.parameters)
        study, model = self._ready[case.setup]
        study, inp = changed_study(study, setup.parameters, case.values), model.changed(case.values)
        if case.diameters or case.structures:
            inp = resized(inp, case.diameters)
            study = redesigned(study, inp, case.structures)
        return make_plan(study, inp)


def redesigned(study: Study, inp: InpFile, structures: Mapping[str, Structure]) -> Study:
    """The study of a resized model: with more structures, and without rules for sizes that it now lacks."""
    if any(rule.conduits.diameter or rule.conduits.shapes for rule in study.friction):
        network = read_network(inp)
        rules = [rule for rule in study.friction if rule.laws(network, study.encoding, [])]
        study = study.model_copy(update={"friction": tuple(rules)})
    return study.model_copy(update={"structures": {**study.structures, **structures}})


def simulate_case(state: WorkerState, case: Case, folder: Path) -> StoredRun:
    probe, own_names = state.setups[case.setup].probe, state.snapshot.naming_originals
    try:
        with collecting(Messages(silent=True)):  # the parent has read the same files, and warned of them
            plan = state.plan(case, folder)
        outcome = engine.simulate(plan, folder, threads=1, report=probe.reported())
        run = probe.measure(RunResult(outcome, plan, {}, folder))
    except SwmmextError as error:
        raise type(error)(
            own_names(error.cause), error.place and own_names(error.place), error.fix
        ) from error
    run.warnings = [own_names(text) for text in outcome.warnings + run.warnings]
    run.details["notices"] = [own_names(text) for text in outcome.notices]
    return run
