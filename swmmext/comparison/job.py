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
from swmmext.files import jsonable, scratch_folder, write_json
from swmmext.jobs.isolation import Isolated
from swmmext.jobs.publishing import RESULT_FILES, Destination, Folder, check_has_flow, located, move, warn_of
from swmmext.jobs.single_run import perform
from swmmext.jobs.summary import summarise
from swmmext.report.route import check_profile
from swmmext.results import RunResult
from swmmext.study import Plan, load, make_plan
from swmmext.study.reader import StudySource

SHORT_RUN = 10.0  # s: up to this, the noise floor is measured unasked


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
    baseline, destination = plan.native(), Destination(out, plan, RESULT_FILES)
    threads = max((os.cpu_count() or 2) // 2, 1)  # OpenMP crawls when the two runs share a core
    with scratch_folder() as scratch:
        with Isolated(partial(_native_runs, baseline, scratch, threads, noise), scratch, "native") as child:
            simulation = partial(simulate, plan, scratch, threads=threads, roughness=roughness)
            extended = perform(simulation, scratch, isolate, progress, [child])
            native, nudged = child.result()
        check_has_flow(plan, extended)
        summary = summarise(plan, extended, native)
        if not (plan.study.friction or plan.study.structures or roughness):
            summary["notices"].append(
                "No law and no structure was given, so the runs are alike. Try --friction."
            )
        noisy = RunResult(nudged, baseline, summary, scratch) if nudged else None  # for its peaks alone

        def comparison(folder: Path) -> Comparison:
            before = RunResult(located(native, folder), baseline, summary, folder, destination)
            after = RunResult(located(extended, folder), plan, summary, folder, destination)
            return Comparison(before, after, summary, folder, noisy)

        with destination.publishing() as staging:
            move(native, staging)
            move(extended, staging)
            staged = comparison(staging)
            summary.update(jsonable(staged.findings()))
            write_json(staging / "summary.json", summary)
            if out is not None:
                staged.write_tables(staging)
                staged.write_report(staging / "report.html", profile)
    warn_of(summary)
    return comparison(destination.folder)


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
