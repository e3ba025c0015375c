"""A study, read and checked once, before any run starts."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any, TypeVar

from swmmext.batch.events import read_events
from swmmext.batch.objectives import SCORES
from swmmext.batch.probe import BatchProbe, event_part, object_output
from swmmext.declare import Declared, validated
from swmmext.engine.discharge_meters import dry_discharges
from swmmext.errors import InputError, some
from swmmext.execution.case import Setup
from swmmext.execution.runner import Execution, Runner, open_runner
from swmmext.execution.store import StoredRun
from swmmext.inp.network import Conduit
from swmmext.jobs.job import Folder, Job
from swmmext.messages import notify, warn
from swmmext.results.discharges import discharge_outputs, is_discharge_path
from swmmext.results.variables import variables
from swmmext.study import Plan, Rule, Study, make_plan
from swmmext.study.batch import MOST_RUNS, Parameter
from swmmext.study.parameters import ParameterReader, ResolvedParameter, TunableModel, changed_study
from swmmext.study.values import given

Section = TypeVar("Section", bound=Declared)
NATIVE = "native"
_COLUMNS = ("set", "law", "event", "status", "cause", "score", *SCORES)


@dataclass(frozen=True)
class Variant:
    """The study with one of the laws that are compared, or as it is when `law` is None."""

    law: str | None
    study: Study
    declared: Mapping[str, Parameter]
    readers: Mapping[str, ParameterReader]

    @property
    def parameters(self) -> list[ResolvedParameter]:
        return [reader.parameter for reader in self.readers.values()]

    def bounded_parameters(self) -> list[ResolvedParameter]:
        """The parameters, for a method that needs a range for each."""
        return [reader.bounded() for reader in self.readers.values()]


class Experiment:
    """`laws` are (law, its own parameters); with none, the study's friction is kept."""

    def __init__(
        self, study: Study, section: str, laws: Sequence[tuple[Any, Mapping[str, Parameter]]] = ()
    ) -> None:
        self.study, self.section = study, section
        self.events = read_events(study)
        self._sharing = {
            model: [index for index, event in enumerate(self.events) if event.model == model]
            for model in {event.model for event in self.events}
        }
        self.variants = [self._with_law(index, *entry) for index, entry in enumerate(laws)] or [
            self._variant(None, study, study.parameters)
        ]
        self._check_variants()
        # Planning each run once finds bad input now, and not in every worker.
        self._plans = [
            {model: self._plan(variant, model) for model in dict.fromkeys(e.model for e in self.events)}
            for variant in self.variants
        ]

    def job(self, command: str, out: Folder, files: Iterable[str]) -> Job:
        models = list({event.model: event.inp for event in self.events}.values())
        if all(event.model != self.study.model for event in self.events):
            models.append(self.study.read_model())
        return Job(command, self.study, models, out, [*files, "report.html"])

    def runner(
        self, execution: Execution, total: int, outputs: Sequence[str] = ()
    ) -> AbstractContextManager[Runner]:
        """Its setups are keyed by the positions of the variant and the event.

        The events of one model have the same probe, and so share their runs: see `own_part`.
        """
        self.check_size(total)
        place, totals = self.study.place(self.section, "outputs"), tuple(variables("model").values())
        setups: dict[Hashable, Setup] = {}
        for (v, variant), (e, event) in product(enumerate(self.variants), enumerate(self.events)):
            plan, discharges = self._plans[v][event.model], tuple(filter(is_discharge_path, outputs))
            wanted = filter(None, (object_output(path, plan.network, place) for path in outputs))
            discharge_outputs(dry_discharges(plan), plan.network, discharges)  # refuses a wrong path
            probe = BatchProbe(
                tuple(self.events[other].gauges for other in self._sharing[event.model]),
                tuple(wanted),
                totals,
                self.section == "calibration",
                discharges,
            )
            friction = None if variant.law is None else variant.study.friction
            setups[v, e] = Setup(
                event.model, probe, event.name, variant.law, friction, (*variant.parameters,)
            )
        return open_runner(self.study, self.section, setups, execution, total)

    def own_part(self, run: StoredRun, event: int) -> StoredRun:
        """One event's scores and series, from the run of its model."""
        sharing = self._sharing[self.events[event].model]
        return event_part(run, [self.events[other].gauges for other in sharing], sharing.index(event))

    def simulations(self, role: str | None = None) -> int:
        """How many one parameter set takes."""
        return len({event.model for event in self.events if role in (None, event.role)})

    def score_names(self) -> list[str]:
        """The results that say how well an event's measurements are met."""
        names = []
        for event in self.events:
            several = len(event.gauges) > 1
            names += [score for score in SCORES if event.gauges and not (several and score == "rmse")]
            names += [f"{gauge.label}.{score}" for gauge in event.gauges for score in SCORES if several]
        return list(dict.fromkeys(names))

    def check_size(self, runs: int) -> None:
        if runs > MOST_RUNS:
            cause = f"this would take {float(min(runs, 1e300)):,.10g} runs, and the limit is {MOST_RUNS:,}"
            raise InputError(
                cause, self.study.place(self.section), "Use fewer points, samples or parameters."
            )

    def _with_law(self, index: int, law: Any, own: Mapping[str, Parameter]) -> Variant:
        native = law is None or (isinstance(law, str) and law.strip().lower() == NATIVE)
        study = self.study.with_friction(
            None if native else law, self.study.place(self.section, "laws", index)
        )
        if study.files() != self.study.with_friction(None).files():
            raise InputError("a law that is compared cannot have a table", fix="Put it under `friction`.")
        shared = {name: each for name, each in study.parameters.items() if _applies(each, study)}
        label = NATIVE if native else law if isinstance(law, str) else _label(study.friction)
        return self._variant(label, study, shared | dict(own), (self.section, "laws", index), own)

    def _variant(
        self,
        law: str | None,
        study: Study,
        parameters: Mapping[str, Parameter],
        entry: tuple[str | int, ...] = (),
        own: Mapping[str, Parameter] | None = None,
    ) -> Variant:
        models = list({event.model: event.inp for event in self.events}.values())
        readers = {}
        for name, parameter in parameters.items():
            place = study.place(*(entry if own and name in own else ()), "parameters", name)
            if name in (*_COLUMNS, *variables("model")):
                raise InputError(
                    f"'{name}' is the name of a column of results", place, "Rename the parameter."
                )
            readers[name] = ParameterReader(name, parameter, study, models, place)
        return Variant(law, study, parameters, readers)

    def _check_variants(self) -> None:
        for name, parameter in self.study.parameters.items():
            if not any(name in variant.declared for variant in self.variants):
                cause = f"parameter '{name}': none of the laws has {some(parameter.paths)}"
                raise InputError(cause, self.study.place("parameters", name), "Correct or remove it.")
        labels = [variant.law for variant in self.variants]
        if twice := [label for label in labels if labels.count(label) > 1]:
            raise InputError(
                f"the law {twice[0]} is listed twice", self.study.place(self.section, "laws"), "Keep one."
            )

    def _plan(self, variant: Variant, model: Path) -> Plan:
        events = [self.events[index] for index in self._sharing[model]]
        values = {parameter.name: parameter.start for parameter in variant.parameters if parameter.has_range}
        inp = TunableModel(events[0].inp, variant.parameters).changed(values)
        plan = make_plan(changed_study(variant.study, variant.parameters, values), inp)
        notify(*plan.notices)
        for gauge in (gauge for event in events for gauge in event.gauges):
            link = plan.network.link(gauge.name) if gauge.kind == "link" else None
            if gauge.variable == "depth" and isinstance(link, Conduit) and link.deposit:
                warn(
                    f"{gauge.name} holds a deposit, and SWMM measures its depth from the deposit's surface. "
                    "If the readings are from the pipe's invert, give the node instead."
                )
        return plan


def overridden(settings: Section, changes: Mapping[str, Any]) -> Section:
    """A section of the study file with the arguments that were given in its place."""
    changes = {key: value for key, value in changes.items() if value is not None}
    return validated(type(settings), given(settings) | changes) if changes else settings


def _applies(parameter: Parameter, study: Study) -> bool:
    """False for a parameter of another law."""
    for path in (path for path in parameter.paths if path.lower().startswith("friction")):
        try:
            study.paths(path)
        except InputError:
            return False
    return True


def _label(rules: Sequence[Rule]) -> str:
    return " + ".join(rule.law.label for rule in rules)
