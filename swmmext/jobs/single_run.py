"""`swmmext.run`."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from swmmext.engine.outcome import Outcome
from swmmext.engine.roughness import RoughnessCallback
from swmmext.engine.run import ProgressCallback, simulate
from swmmext.files import scratch_folder, write_json
from swmmext.jobs.isolation import Isolated
from swmmext.jobs.publishing import Destination, Folder, check_has_flow, located, move, warn_of
from swmmext.jobs.summary import summarise
from swmmext.results import RunResult
from swmmext.study import load, make_plan
from swmmext.study.reader import StudySource


def run(
    source: StudySource,
    friction: Any = None,
    *,
    out: Folder = None,
    structures: Mapping[str, Any] | None = None,
    roughness: RoughnessCallback | None = None,
    coupling: str | None = None,
    encoding: str | None = None,
    set: Mapping[str, Any] | None = None,
    progress: ProgressCallback | None = None,
    isolate: bool = False,
) -> RunResult:
    """Simulate a model (.inp) or a study (.yaml).

    friction: a law, its text ("colebrook:roughness=1mm"), a function, a rule, or a list of these.
    out: the output folder. Without one, the files are temporary and last as long as the result.
    structures: by name, each a Structure or a mapping as in a study file.
    roughness: called before every routing step with a ConduitState; returns each conduit's n.
    coupling: "auto", "exact" or "portable".
    set: other values for the study or the model, by path.
    progress: called with the fraction done.
    isolate: simulate in another process, so that a crash of the engine is only an error here.
    """
    plan = make_plan(load(source, friction, structures, coupling, encoding, set))
    destination = Destination(out, plan, ("extended.out", "extended.rpt", "summary.json"))
    with scratch_folder() as scratch:
        outcome = perform(partial(simulate, plan, scratch, roughness=roughness), scratch, isolate, progress)
        check_has_flow(plan, outcome)
        summary = summarise(plan, outcome)
        with destination.publishing() as staging:
            move(outcome, staging)
            write_json(staging / "summary.json", summary)
    warn_of(summary)
    return RunResult(located(outcome, destination.folder), plan, summary, destination.folder, destination)


def perform(
    simulation: Callable[..., Outcome],
    scratch: Path,
    isolate: bool,
    progress: ProgressCallback | None,
    beside: Sequence[Isolated[Any]] = (),
) -> Outcome:
    """Run the extended simulation here or in a child, and wait for the runs `beside` it too."""

    def show(fraction: float) -> None:
        for other in beside:
            if other.wait(0):
                other.result()  # a failure there ends this run too
        if progress:
            progress(min([fraction, *(other.fraction for other in beside)]))

    if isolate:
        with Isolated(simulation, scratch, "extended") as child:
            while not child.wait(0.1):
                show(child.fraction)
            outcome = child.result()
    else:
        outcome = simulation(progress=show)
    for other in beside:
        while not other.wait(0.1):
            show(1.0)
    show(1.0)
    return outcome
