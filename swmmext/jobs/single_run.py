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
    plan = make_plan(one_case(load(source, friction, structures, coupling, encoding, set)))
    names = ["nodes.csv", "links.csv", *(TABLES if plan.study.spills else TABLES[:1])]
    try:
        files = RunFiles("run", plan, out, ["extended"], *names)
    except InputError:  # a description's own tables often have these two names
        files, names = RunFiles("run", plan, out, ["extended"], *names[2:]), names[2:]
        notify("nodes.csv and links.csv are not written, since the folder has your own file of such a name.")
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
