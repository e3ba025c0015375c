"""`swmmext compare BEFORE AFTER`: any two models, studies or .out files."""

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from swmmext.comparison.result import TABLES, Comparison
from swmmext.engine.outcome import Outcome
from swmmext.engine.run import ProgressCallback, simulate
from swmmext.errors import InputError, some
from swmmext.execution.isolation import Simulations
from swmmext.files import jsonable
from swmmext.formatting import duration, number, typeset
from swmmext.inp.document import fold
from swmmext.inp.network import overlay
from swmmext.jobs.job import Folder, title_block
from swmmext.jobs.run_files import RunFiles
from swmmext.messages import warn
from swmmext.report.route import check_profile
from swmmext.results import RunResult
from swmmext.results.from_output import at_report_times, missing_volume, read_run
from swmmext.study import Plan, load, make_plan
from swmmext.study.cases import one_case
from swmmext.study.reader import StudySource

LABELS = ("before", "after")
SHORT_RUN = 10.0  # s: up to this, the noise floor is measured unasked
THREADS = max((os.cpu_count() or 2) // 2, 1)  # OpenMP crawls when two runs share a core


def is_output(source: Any) -> bool:
    return isinstance(source, str | os.PathLike) and Path(source).suffix.lower() == ".out"


def compare_two(
    sources: Sequence[StudySource],
    extension: Mapping[str, Any],
    shared: Mapping[str, Any],
    out: Folder,
    noise: bool | None,
    profile: str | Sequence[str] | None,
    progress: ProgressCallback | None,
    isolate: bool,
) -> Comparison:
    """`extension` holds arguments of `load` for the second run, and `shared` those for both."""
    given = dict(zip(LABELS, sources, strict=True))
    if is_output(given["after"]) and (
        any(extension.values()) or (is_output(given["before"]) and shared["set"])
    ):
        raise InputError(
            "a .out file is a finished run, which cannot be changed", fix="Leave out --friction and --set."
        )
    runs = {label: read_run(Path(str(source))) for label, source in given.items() if is_output(source)}
    plans = {
        label: runs[label].plan
        if label in runs
        else make_plan(one_case(load(source, **shared, **(extension if label == "after" else {}))))
        for label, source in given.items()
    }
    _check(plans, profile)
    wanted = {
        label: replace(plan, kept=None) if runs else plan
        for label, plan in plans.items()
        if label not in runs
    }
    files = RunFiles("compare", plans["after"], out, wanted, *TABLES, "report.html", also=plans["before"])
    with Simulations(progress) as simulations:
        scratch, nudged, beside = simulations.folder, None, None
        if "before" in wanted:
            measures = noise if not (runs or plans["before"].laws) else False  # a law may ignore the nudged n
            beside = simulations.start(
                "before", partial(base_runs, wanted["before"], scratch, "before", measures)
            )
        simulation = (
            partial(simulate, wanted["after"], scratch, "after", threads=THREADS)
            if "after" in wanted
            else None
        )
        outcomes = {"after": simulations.finish(simulation, isolate, "after")} if simulation else {}
        if beside:
            outcomes["before"], nudged = beside.result()
        own = {label: RunResult(outcome, wanted[label], {}, scratch) for label, outcome in outcomes.items()}
        # A peak between two report times would pass for a difference from a .out file.
        own = {label: at_report_times(run) if runs else run for label, run in own.items()}
        ordered = {label: (runs | own)[label] for label in LABELS}
        warn(*_unequal_terms(*ordered.values()))
        summary = files.summary(ordered)
        for label in (label for label, run in runs.items() if missing_volume(run, "outflow")):
            summary["outflow_volume"][label] = summary["peak_outflow"][label] = None
        summary["models"] = {label: plan.inp.path.name for label, plan in plans.items()}
        summary |= title_block(plans["after"].study) or title_block(plans["before"].study)
        noisy = nudged and RunResult(nudged, plans["before"], {}, scratch)

        def comparison(folder: Path) -> Comparison:
            both = runs | {label: files.moved(run, summary, folder) for label, run in own.items()}
            return Comparison(both["before"], both["after"], summary, folder, noisy, LABELS)

        with files.publishing(summary, own.values()) as staging:
            finish(comparison(staging), summary, None if out is None else staging, profile)
    return comparison(files.folder)


def _unequal_terms(before: RunResult, after: RunResult) -> Iterator[str]:
    """Why two runs may differ in their figures even if the networks behave alike."""
    storms = [run.plan.study.rain for run in (before, after)]
    if (storm := storms[0] or storms[1]) and not all(storms):
        yield (
            f"Only the {LABELS[not storms[0]]} run has the study's storm '{storm.name}'. The other has its "
            "model's own rain, so the changes include that difference. Give both runs the same storm."
        )
    steps = [run.output.report_step for run in (before, after)]
    reported = before.outcome.at_report_times
    spans = [
        run.output.periods * run.output.report_step if reported else run.outcome.duration
        for run in (before, after)
    ]
    if abs(spans[0] - spans[1]) >= (max(steps) if reported else 1):
        yield (
            f"The runs last {duration(spans[0])} and {duration(spans[1])}, so their peaks and volumes may "
            "differ for that reason alone. Give both the same period."
        )
    if reported and steps[0] != steps[1]:
        yield (
            "The longer report step misses more of each peak, which shows as a change. "
            "Give both runs the same REPORT_STEP."
        )
    for run, other in ((before, after), (after, before)):
        if run.plan.network.connected:
            continue
        name, units = run.plan.inp.path.name, after.plan.inp.units
        fix = "Put NODES ALL under [REPORT] in its model, and run that again."
        volumes = zip(other.outcome.node_names, other.outcome.nodes["flooded_volume"], strict=True)
        lacking = [node for node, volume in volumes if volume > 0 and not run.plan.network.node(node)]
        if lost := missing_volume(run, "flooding"):
            yield (
                f"{name} leaves out nodes that flood, with {number(lost / units.volume)} "
                f"{typeset(units.volume_label)}. In both runs, only the nodes of that file count in the "
                f"flooding. {fix}"
            )
        elif lacking:
            yield f"{name} lacks {some(lacking)}. If its model has them, they may pond there too. {fix}"
        if missing_volume(run, "outflow"):
            yield f"The outfalls in {name} do not have all of its outflow, so that total is left empty."


def finish(
    staged: Comparison, summary: dict[str, Any], folder: Path | None, profile: str | Sequence[str] | None
) -> None:
    summary.update(jsonable(staged.findings()))
    if folder:
        staged.write_tables(folder)
        staged.write_report(folder / "report.html", profile)


def base_runs(
    plan: Plan, folder: Path, stem: str, noise: bool | None, progress: ProgressCallback
) -> tuple[Outcome, Outcome | None]:
    """The first run of a comparison and, if its noise is to be measured, that run again with a nudge."""
    share = 0.5 if noise else 1.0
    base = simulate(plan, folder, stem, lambda done: progress(share * done), THREADS)
    if not (base.seconds <= SHORT_RUN if noise is None else noise):
        return base, None

    def rest(done: float) -> None:
        progress(1 - (1 - share) * (1 - done))

    return base, simulate(plan.with_nudge(), folder, "nudged", rest, THREADS, report={})


def _check(plans: Mapping[str, Plan], profile: str | Sequence[str] | None) -> None:
    before, after = (plan.network for plan in plans.values())
    names = [
        {
            (kind, fold(each.name))
            for kind, own in (("node", network.nodes), ("link", network.links))
            for each in own
        }
        for network in (before, after)
    ]
    if not names[0] & names[1]:
        cause = f"{before.inp.path.name} and {after.inp.path.name} have no node or link name in common"
        raise InputError(
            cause, after.inp.path, "Objects are matched by name. Check that these are the right files."
        )
    if profile is not None:
        if not (drawn := [network for network in (after, before) if network.connected]):
            raise InputError("a .out file does not say how its nodes are joined", fix="Leave out --profile.")
        check_profile(overlay(drawn[0], drawn[-1]), profile)
