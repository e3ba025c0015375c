"""`swmmext.compare`."""

import os
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from swmmext.comparison.result import Comparison
from swmmext.engine.outcome import Outcome
from swmmext.engine.roughness import RoughnessCallback
from swmmext.engine.run import ProgressCallback, simulate
from swmmext.execution.isolation import Simulations
from swmmext.files import jsonable
from swmmext.inp.working_copy import Reported
from swmmext.jobs.job import Folder
from swmmext.jobs.run_files import RunFiles
from swmmext.messages import collecting, notify, warn
from swmmext.report.route import check_profile
from swmmext.results import RunResult
from swmmext.results.pair import DEFAULT_LABELS
from swmmext.study import Plan, load, make_plan
from swmmext.study.reader import StudySource

SHORT_RUN = 10.0  # s: up to this, the noise floor is measured unasked
WORSE_CONTINUITY = 1.0  # percentage points


@collecting()
def compare(
    source: StudySource,
    friction: Any = None,
    *,
    out: Folder = None,
    structures: Mapping[str, Any] | None = None,
    roughness: RoughnessCallback | None = None,
    coupling: str | None = None,
    encoding: str | None = None,
    set: Mapping[str, Any] | None = None,
    noise: bool | None = None,
    profile: str | Sequence[str] | None = None,
    progress: ProgressCallback | None = None,
    isolate: bool = False,
) -> Comparison:
    """Run a model natively and with its laws and structures, at the same time, and compare the two.

    noise: whether to run native SWMM again with each n raised by 0.05%. By default, if the run is short.
    profile: the node where the report's profile starts, or the nodes that it passes.
    The other arguments are those of `run`.
    """
    plan = make_plan(load(source, friction, structures, coupling, encoding, set))
    if profile is not None:
        check_profile(plan.network, profile)
    names = ["native", "extended", *(["control"] if plan.study.structures else [])]
    files = RunFiles("compare", plan, out, names, "nodes.csv", "links.csv", "report.html")
    baseline = plan.native()
    threads = max((os.cpu_count() or 2) // 2, 1)  # OpenMP crawls when the two runs share a core
    with Simulations(progress) as simulations:
        scratch = simulations.folder
        beside = simulations.start("native", partial(_native_runs, baseline, scratch, threads, noise))
        simulation = partial(simulate, plan, scratch, threads=threads, roughness=roughness)
        extended = RunResult(simulations.finish(simulation, isolate), plan, {}, scratch)
        native, nudged = (
            outcome and RunResult(outcome, baseline, {}, scratch) for outcome in beside.result()
        )

        def without_structures(bare: Plan, stem: str, report: Reported | None = None) -> RunResult:
            simulation = partial(simulate, bare, scratch, stem, threads=threads, report=report)
            return RunResult(simulations.finish(simulation, isolate, stem), bare, {}, scratch)

        control = nudged_control = None
        if bare := plan.control(extended.outcome.step_limits):  # it repeats the extended run's steps
            control = without_structures(bare, "control")
            nudged_control = nudged and without_structures(bare.nudged(), "nudged-control", {})
        summary = files.summary({"native": native, "extended": extended})
        warn(*(control.outcome.warnings if control else ()))
        warn(*continuity_change(native.outcome.continuity_error_pct, extended.outcome.continuity_error_pct))
        if not (plan.study.friction or plan.study.structures or roughness):
            notify("No law and no structure was given, so the runs are alike. Try --friction.")

        def comparison(folder: Path) -> Comparison:
            first, second = (files.moved(run, summary, folder) for run in (native, extended))
            third = control and files.moved(control, summary, folder)
            return Comparison(first, second, summary, folder, nudged, DEFAULT_LABELS, third, nudged_control)

        with files.publishing(summary, [native, extended, *([control] if control else [])]) as staging:
            staged = comparison(staging)
            summary.update(jsonable(staged.findings()))
            if out is not None:
                staged.write_tables(staging)
                staged.write_report(staging / "report.html", profile)
    return comparison(files.folder)


def continuity_change(native: float, extended: float) -> list[str]:
    if abs(extended) - abs(native) <= WORSE_CONTINUITY:
        return []
    return [
        f"The extension makes the continuity error worse, from {native:.2f}% to {extended:.2f}%. "
        "Part of the change may be numerical: try a shorter routing step."
    ]


def _native_runs(
    plan: Plan, folder: Path, threads: int, noise: bool | None, progress: ProgressCallback
) -> tuple[Outcome, Outcome | None]:
    share = 0.5 if noise else 1.0
    native = simulate(plan, folder, "native", lambda done: progress(share * done), threads)
    if not (native.seconds <= SHORT_RUN if noise is None else noise):
        return native, None

    def rest(done: float) -> None:
        progress(1 - (1 - share) * (1 - done))

    return native, simulate(plan.nudged(), folder, "nudged", rest, threads, report={})
