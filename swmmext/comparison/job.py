"""`swmmext.compare`."""

import os
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from swmmext.comparison.any_two import THREADS, base_runs, compare_two, finish, is_output
from swmmext.comparison.result import TABLES, Comparison
from swmmext.engine.roughness import RoughnessCallback
from swmmext.engine.run import ProgressCallback, simulate
from swmmext.errors import InputError
from swmmext.execution.isolation import Simulations
from swmmext.inp.working_copy import Reported
from swmmext.jobs.job import Folder
from swmmext.jobs.run_files import RunFiles
from swmmext.messages import collecting, notify, warn
from swmmext.report.route import check_profile
from swmmext.results import RunResult
from swmmext.results.pair import DEFAULT_LABELS
from swmmext.study import Plan, Study, load, make_plan
from swmmext.study.cases import one_case
from swmmext.study.reader import StudySource

_SUFFIXES = (".inp", ".yaml", ".yml", ".out")
WORSE_CONTINUITY = 1.0  # percentage points


@collecting()
def compare(
    source: StudySource,
    friction: Any = None,
    *,
    after: StudySource | None = None,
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
    """Run a model natively and with its laws and structures, and compare the two runs.

    With `after`, compare any two models, studies or .out files instead. Series are then compared at the
    times that both runs have. If a .out file leaves out nodes that flood, a warning gives their volume,
    and only its own nodes count in the flooding of both runs. If it leaves out outfalls, its total outflow
    is empty.

    Args:
        source: A model (.inp), a study file (.yaml) or a loaded study. With `after`, it may be a .out
            file.
        friction: A law, its text, a function, a rule, or a list of these. It replaces the study's friction
            rules.
        after: A second model, study or .out file, to compare with `source`. It may also be given in the
            place of `friction`. `friction` and `structures` then apply to it alone, and `set` to both.
        out: The output folder. Without it, the files are temporary and last as long as the result.
        structures: Structures to add, by name. Each is a `Structure`, or a mapping as in a study file.
        roughness: A function that gets a `ConduitState` before every routing step, and returns each
            conduit's n. It cannot be used with `after`.
        coupling: "auto", "exact" or "portable". It replaces the study's.
        encoding: The encoding of files that are not UTF-8, such as "cp1251".
        set: Other values for the study or the model, by path.
        noise: Whether to measure the noise floor with one more run. By default, only if the run is short.
        profile: The node where the report's profile starts, or the nodes that it passes.
        progress: A function that gets the fraction done.
        isolate: Simulate in another process, so that a crash of the engine is only an error here.

    Returns:
        Both runs, with their tables, series, figures and report.

    Raises:
        InputError: A file or an argument is not valid, or the two runs have no name in common.
        SimulationError: A run failed.
    """
    if after is None and _is_source(friction):
        after, friction = friction, None
    if after is not None:
        if roughness:
            raise InputError(
                "a roughness callback cannot be used with two models", fix="Compare it with native SWMM."
            )
        extension = {"friction": friction, "structures": structures}
        shared = {"coupling": coupling, "encoding": encoding, "set": set}
        return compare_two((source, after), extension, shared, out, noise, profile, progress, isolate)
    if is_output(source):
        raise InputError(
            "a .out file needs a second run to compare it with", source, "Give BEFORE and AFTER."
        )
    plan = make_plan(one_case(load(source, friction, structures, coupling, encoding, set)))
    if profile is not None:
        check_profile(plan.network, profile)
    names = ["native", "extended", *(["control"] if plan.attachment.control else [])]
    files = RunFiles("compare", plan, out, names, *TABLES, "report.html")
    baseline = plan.native()
    with Simulations(progress) as simulations:
        scratch = simulations.folder
        beside = simulations.start("native", partial(base_runs, baseline, scratch, "native", noise))
        simulation = partial(simulate, plan, scratch, threads=THREADS, roughness=roughness)
        extended = RunResult(simulations.finish(simulation, isolate), plan, {}, scratch)
        native, nudged = (
            outcome and RunResult(outcome, baseline, {}, scratch) for outcome in beside.result()
        )

        def without_structures(bare: Plan, stem: str, report: Reported | None = None) -> RunResult:
            simulation = partial(simulate, bare, scratch, stem, threads=THREADS, report=report)
            return RunResult(simulations.finish(simulation, isolate, stem), bare, {}, scratch)

        control = nudged_control = None
        if bare := plan.control(extended.outcome.step_limits):  # it repeats the extended run's steps
            control = without_structures(bare, "control")
            nudged_control = nudged and without_structures(bare.nudged(), "nudged-control", {})
        summary = files.summary({"native": native, "extended": extended})
        warn(*(control.outcome.warnings if control else ()))
        warn(*continuity_change(native.outcome.continuity_error_pct, extended.outcome.continuity_error_pct))
        if not (plan.study.friction or plan.study.structures or roughness):
            notify("No law and no structure was given, so the two runs are the same. Try --friction.")

        def comparison(folder: Path) -> Comparison:
            first, second = (files.moved(run, summary, folder) for run in (native, extended))
            third = control and files.moved(control, summary, folder)
            return Comparison(first, second, summary, folder, nudged, DEFAULT_LABELS, third, nudged_control)

        with files.publishing(summary, [native, extended, *([control] if control else [])]) as staging:
            finish(comparison(staging), summary, None if out is None else staging, profile)
    return comparison(files.folder)


def _is_source(given: Any) -> bool:
    named = isinstance(given, str) and "=" not in given and Path(given).suffix.lower() in _SUFFIXES
    return named or isinstance(given, os.PathLike | Study)


def continuity_change(native: float, extended: float) -> list[str]:
    if abs(extended) - abs(native) <= WORSE_CONTINUITY:
        return []
    return [
        f"The laws or structures make the continuity error worse, from {native:.2f}% to {extended:.2f}%. "
        "Part of the change may be numerical: try a shorter routing step."
    ]
