"""`swmmext.run_scenarios`."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from swmmext.errors import InputError, some
from swmmext.execution.case import Case, Setup
from swmmext.execution.progress import ProgressListener
from swmmext.execution.runner import Execution, open_runner
from swmmext.formatting import counted
from swmmext.inp.document import fold
from swmmext.inp.network import Network
from swmmext.jobs.job import Folder, Job
from swmmext.messages import MessageCounts, collecting, notify, warn
from swmmext.scenarios import page, tables
from swmmext.scenarios.envelope import Envelope, Scenario
from swmmext.scenarios.probe import ScenarioProbe
from swmmext.study import Plan, Study, make_plan
from swmmext.study.cases import alternatives_of, storms_of
from swmmext.study.reader import StudySource, load
from swmmext.study.storms import Storm

MOST_SCENARIOS = 20_000
MOST_WATCHED = 4  # nodes, and as many links, with a hydrograph
_FILES = ("scenarios.csv", "nodes.csv", "links.csv")


@dataclass(frozen=True)
class ScenarioResult:
    """The result of `swmmext.run_scenarios`. Tables are in the model's units, which are in `.attrs["units"]`.

    Attributes:
        table: A row for each alternative and storm: the rain depth, the model's totals, the spills and the
            structures' figures.
        nodes: A row for each node, alternative and group of storms, with the worst figures, the
            `critical_storm` and the `critical_duration`. `flooding_return_period` is the smallest return
            period among those tried that floods the node. If a run failed, its group has no figures.
        links: The same for each link. Its critical storm is the one with the greatest flow.
        summary: The content of summary.json, in SI. Its `scenarios` list has the rows of `table`, and each
            run's discharges.
        folder: The output folder, or None if there is none.
    """

    table: pd.DataFrame = field(repr=False)
    nodes: pd.DataFrame = field(repr=False)
    links: pd.DataFrame = field(repr=False)
    summary: dict[str, Any] = field(repr=False)
    folder: Path | None


@collecting()
def run_scenarios(
    source: StudySource,
    *,
    out: Folder = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: ProgressListener = True,
    friction: Any = None,
    coupling: str | None = None,
    encoding: str | None = None,
    set: Mapping[str, Any] | None = None,
) -> ScenarioResult:
    """Run each of a study's `alternatives` under each of its `storms`.

    Args:
        source: A study file (.yaml), or a study from `swmmext.study.load`.
        out: The output folder. A stopped job resumes from the runs stored there. Without it, nothing is
            kept.
        jobs: The number of worker processes, by default one for each core. On a cluster, the most runs at
            one time.
        scheduler: The address of a dask scheduler, to run on a cluster.
        progress: Whether to show progress, or a function that gets a `swmmext.batch.Progress` after each
            run.
        friction: A law, its text, a function, a rule, or a list of these. It replaces the study's friction
            rules.
        coupling: "auto", "exact" or "portable". It replaces the study's.
        encoding: The encoding of files that are not UTF-8, such as "cp1251".
        set: Other values for the study or the model, by path.

    Returns:
        The table of runs, and the worst figures of each node and link.

    Raises:
        InputError: The study, a file or an argument is not valid.
        SimulationError: Every run failed.
    """
    study = load(source, friction, None, coupling, encoding, set)
    if not (study.storms or study.alternatives):
        raise InputError(
            "there are no scenarios", study.place(), "Add `storms` or `alternatives` to a study file."
        )
    designs, declared = alternatives_of(study) or {study.model.stem: study}, storms_of(study)
    if len(designs) * len(declared) > MOST_SCENARIOS:
        cause = f"this would take {len(designs) * len(declared):,} runs, and the limit is {MOST_SCENARIOS:,}"
        raise InputError(cause, study.place("storms"), "Use fewer storms or alternatives.")
    storms: list[Storm | None] = [*(each.read() for each in declared)] or [None]
    plans = {}
    for name, design in designs.items():
        try:
            plans[name] = _checked_plan(design, storms)
        except InputError as error:
            if len(designs) == 1:
                raise
            raise InputError(f"in the alternative '{name}': {error.cause}", error.place, error.fix) from None
    baseline = next(iter(plans.values()))
    _check_names(plans)
    inputs = [path for plan in plans.values() for path in plan.study.inputs([plan.attachment.baseline])]
    inputs += [path for storm in storms if storm for path in storm.inputs]
    job = Job("scenarios", study, [baseline.attachment.baseline], out, [*_FILES, "report.html"], inputs)

    setups: dict[Hashable, Setup] = {
        (name, index): Setup(
            design.model,
            _probe(plans[name]),
            f"{name}: {storm.name}" if storm else name,
            study=design.with_rain(storm),
        )
        for name, design in designs.items()
        for index, storm in enumerate(storms)
    }
    with open_runner(
        study, "scenarios", setups, Execution(job.folder, jobs, scheduler, progress), len(setups)
    ) as runner:
        runner.run(map(Case, setups))
        runner.counter.finish()
        scenarios = [
            Scenario(name, storm, plans[name].network, runner.stored(Case((name, index))))
            for name in designs
            for index, storm in enumerate(storms)
        ]
        if not any(each.run.ok for each in scenarios):
            raise runner.total_failure("every run failed")
        runner.warn_of_failures()
        groups: dict[tuple[str, str], list[Scenario]] = {}
        for each in scenarios:
            groups.setdefault((each.alternative, each.group), []).append(each)
        envelopes = [Envelope(group) for group in groups.values()]
        _pass_on_messages(scenarios, envelopes)

        units = baseline.inp.units
        found = [tables.scenario_table(scenarios, units)]
        found += [tables.worst_table(envelopes, kind, units) for kind in ("node", "link")]
        own = {
            "model": study.model.name,
            "baseline": next(iter(designs)),
            "answer": page.answer(envelopes, units),
        }
        own |= {
            "coupling": min(
                (each.run.details.get("coupling", "exact") for each in scenarios), key="exact".__eq__
            )
        }
        summary = job.summary(own | {"scenarios": tables.scenario_records(scenarios)} | runner.summary())
        if job.folder:
            with job.publishing(summary) as staging:
                for name, table in zip(_FILES, found, strict=True):
                    table.write_csv(staging / name)
                page.scenario_page(study, envelopes, found[0], summary).write(staging / "report.html")
    table_frame, nodes, links = (table.frame() for table in found)
    return ScenarioResult(table_frame, nodes, links, summary, job.folder)


def _checked_plan(design: Study, storms: list[Storm | None]) -> Plan:
    """Bad input is found now, and not in every worker. Storms of one entry act on the same gauges."""
    for storm in list({storm and storm.place: storm for storm in storms}.values())[1:]:
        design.with_rain(storm).read_model()
    return make_plan(design.with_rain(storms[0]))


def _check_names(plans: Mapping[str, Plan]) -> None:
    def names(network: Network) -> set[str]:
        return {fold(node.name) for node in network.nodes} | {fold(link.name) for link in network.links}

    first, *others = plans.values()
    for plan in others:
        if names(first.network) and not names(first.network) & names(plan.network):
            cause = f"{plan.inp.path.name} has no node or link in common with {first.inp.path.name}"
            raise InputError(
                cause, plan.study.place("alternatives"), "Alternatives are matched by their names."
            )


def _probe(plan: Plan) -> ScenarioProbe:
    kept = plan.kept or {}
    return ScenarioProbe({kind: list(kept.get(kind, ()))[:MOST_WATCHED] for kind in ("node", "link")})


def _pass_on_messages(scenarios: list[Scenario], envelopes: list[Envelope]) -> None:
    warnings, notices = MessageCounts(), MessageCounts()
    for index, each in enumerate(scenarios):
        warnings.add(index, each.run.warnings)
        notices.add(index, each.run.details.get("notices", []))
    for count, text in warnings.lines():
        first = next(each for each in scenarios if text in each.run.warnings)
        more = f" and {counted(count - 1, 'other run')}" if count > 1 else ""
        plain = text.replace(" of the extended run", "")
        warn(f"In '{first.alternative}' under '{first.storm_name}'{more}: {plain}")
    notify(*(text for _, text in notices.lines()))
    edges = [(each, each.at_the_edge()) for each in envelopes]
    for edge, other in (("shortest", "shorter"), ("longest", "longer")):
        if met := [(each, found[edge]) for each, found in edges if found.get(edge)]:
            nodes = list({fold(name): name for _, names in met for name in names}.values())
            groups = list(dict.fromkeys(each.group for each, _ in met))
            warn(
                f"The critical duration is the {edge} that was tried at {counted(len(nodes), 'node')} "
                f"({some(nodes)}), in the storms {some(groups)}. A {other} storm may be worse there: add one."
            )
