"""`swmmext.run`."""

from collections.abc import Mapping
from functools import partial
from typing import Any

from swmmext.engine.roughness import RoughnessCallback
from swmmext.engine.run import ProgressCallback, simulate
from swmmext.errors import InputError
from swmmext.execution.isolation import Simulations
from swmmext.jobs.job import Folder
from swmmext.jobs.run_files import RunFiles
from swmmext.messages import collecting, notify
from swmmext.results import RunResult
from swmmext.results.discharges import TABLES, tables
from swmmext.results.run import variable_table
from swmmext.study import load, make_plan
from swmmext.study.cases import one_case
from swmmext.study.reader import StudySource


@collecting()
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
    """Simulate a model with its friction laws and structures.

    The engine holds one model at a time, so calls from several threads wait for each other.
    With `isolate=True` they run in parallel.

    Args:
        source: The path of a SWMM model (.inp) or of a study file (.yaml), or a loaded study.
        friction: A law, its text such as "colebrook:roughness=1mm", your own function, a friction rule as
            a dict, or a list of these. It replaces the study's friction rules.
        out: The output folder. Without one, the files are temporary and last as long as the result.
            A result that is sent to another process needs `out` to keep its time series.
        structures: Structures by name, each a `Structure` or a dict as in a study file. They are added to
            those of the study.
        roughness: A function that is called with a `ConduitState` before every routing step. It returns
            the Manning n of each conduit.
        coupling: "auto", "exact" or "portable". The default is the study's, or "auto".
        encoding: The encoding of files that are not UTF-8, such as "cp1251".
        set: New values for the study or the model, by path, such as `{"options.ROUTING_STEP": 2}`.
        progress: A function that is called with the fraction done, from 0 to 1.
        isolate: Simulate in a child process, so that a crash of the engine raises an error and does not
            end your script. Your functions are copied to that process, and what they change stays there.

    Returns:
        A `RunResult`, with the tables of nodes and links, the time series and the summary.

    Raises:
        InputError: A file or an argument cannot be used.
        SimulationError: The simulation failed.
    """
    plan = make_plan(one_case(load(source, friction, structures, coupling, encoding, set)))
    names = ["nodes.csv", "links.csv", *(TABLES if plan.study.spills else TABLES[:1])]
    try:
        files = RunFiles("run", plan, out, ["extended"], *names)
    except InputError:  # a description's own tables often have these two names
        files, names = RunFiles("run", plan, out, ["extended"], *names[2:]), names[2:]
        notify("nodes.csv and links.csv are not written, because one of them would replace a file of yours.")
    with Simulations(progress) as simulations:
        outcome = simulations.finish(
            partial(simulate, plan, simulations.folder, roughness=roughness), isolate
        )
        result = RunResult(outcome, plan, {}, simulations.folder)
        summary = files.summary({"extended": result})
        with files.publishing(summary, [result]) as staging:
            if out is not None:
                objects = {f"{kind}s.csv": variable_table(result, kind) for kind in ("node", "link")}
                for name, table in (objects | tables(outcome, plan.network)).items():
                    if name in names:
                        table.write_csv(staging / name)
    return files.moved(result, summary, files.folder)
