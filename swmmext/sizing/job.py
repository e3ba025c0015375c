"""`swmmext.size`: from the user's files to the output folder."""

import json
import os
from collections.abc import Callable, Mapping
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

from swmmext.declare import validated
from swmmext.errors import InputError, SimulationError
from swmmext.execution.snapshot import Snapshot
from swmmext.execution.workers.executor import Executor
from swmmext.files import check_not_inputs, output_folder, write_atomic, write_csv, write_json
from swmmext.inp.clock import report_start, start_time
from swmmext.inp.network import Network, read_network
from swmmext.inp.paths import settings_made
from swmmext.inp.sidefiles import input_files, relocate
from swmmext.jobs.publishing import warn_of
from swmmext.jobs.summary import provenance
from swmmext.sizing.page import write_report
from swmmext.sizing.problem.basins import basin_sites
from swmmext.sizing.problem.catalogue import read_catalogue
from swmmext.sizing.problem.criteria import Criteria
from swmmext.sizing.problem.ground import Ground
from swmmext.sizing.problem.options import make_options, resized
from swmmext.sizing.problem.peaks import Shared, designed
from swmmext.sizing.problem.storms import for_workers, storm_models
from swmmext.sizing.result import Sizing
from swmmext.sizing.search.joint import search
from swmmext.sizing.search.trials import Trials
from swmmext.sizing.tables import SizingTables
from swmmext.study import Study, load, make_plan
from swmmext.study.reader import StudySource
from swmmext.study.sizing import SizingSettings
from swmmext.study.values import given, paths_in

RUNS_A_STORM = 60
LEAST_DESIGNS = 4  # the model as it is, one for the design flows, pipe by pipe, and one more
STUDY_FILE = "resized.yaml"
FILES = (
    "summary.json",
    "report.html",
    "schedule.csv",
    "levels.csv",
    "failures.csv",
    "basins.csv",
    STUDY_FILE,
)
_RUN_KEYS = ("encoding", "coupling", "friction", "self_cleansing", "structures")


def size(
    source: StudySource,
    friction: Any = None,
    *,
    out: str | os.PathLike[str] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    coupling: str | None = None,
    encoding: str | None = None,
    set: Mapping[str, Any] | None = None,
    progress: Callable[[float, str], None] | None = None,
    **settings: Any,
) -> Sizing:
    """Choose the cheapest diameters with which the whole network meets the criteria.

    `settings` are keys of a study's `sizing` section, such as `freeboard=0.3` or `mode="enlarge"`,
    and override it. Nothing is written without `out`. Finding no solution raises no error.
    """
    study = _with_settings(load(source, friction, None, coupling, encoding, set), settings)
    inp, notices = study.read_model(), list[str]()
    make_plan(study, inp)  # refuses bad input here, with the user's own file names
    network = read_network(inp)
    if network.routing == "NONE":
        raise InputError(
            "the model routes no flow", inp.path, "Turn IGNORE_ROUTING off, and choose a FLOW_ROUTING."
        )
    storms, ground = storm_models(study, network), Ground(network)
    catalogue = read_catalogue(study, inp.units, notices)
    options = make_options(study, network, catalogue, ground, basin_sites(study, network, ground))
    budget = study.sizing.budget or RUNS_A_STORM * len(storms)
    if budget < LEAST_DESIGNS * len(storms):
        cause = f"a budget of {budget} simulations is too small for {len(storms)} storms"
        raise InputError(
            cause, study.place("sizing", "budget"), f"Give at least {LEAST_DESIGNS * len(storms)}."
        )
    inputs, folder = _inputs(study, storms), None if out is None else Path(out).absolute()

    with ExitStack() as stack:
        if folder:  # before the search, so that a folder that cannot be written costs no time
            _refuse_clashes(folder, study, inputs)
            staging = stack.enter_context(output_folder(folder, inputs, FILES))
        with Executor(jobs, scheduler, study.sizing.timeout) as pool:
            criteria = Criteria(study.sizing, network, ground, options)
            trials = Trials(pool, _shared(study, storms, criteria), criteria, budget, progress)
            found = search(trials)
        if found is None:
            raise SimulationError(f"no resized model could be simulated: {trials.faults[0]}")
        account = SizingTables(trials, found, catalogue, storms)
        summary = account.summary() | provenance(inputs, study.model.parent)
        units, doubts = settings_made(inp, study.set)
        summary |= {"set": study.set, "set_units": units}
        summary["warnings"] = doubts + account.warnings() + _late_report_warnings(study, storms)
        summary["notices"] = notices + account.notices()
        result = Sizing(
            found.best.meets,
            found.best.cost,
            folder and folder / study.model.name,
            summary["diameters"],
            summary,
            account.schedule(),
            account.nodes(),
            account.basins(),
            account.failure_table(),
            account.designs(),
            account.history(),
        )
        if folder:
            summary["notices"] += _write_model(account, study, network, staging, folder)
            _write_results(account, result, staging)
    warn_of(summary)
    return result


def _with_settings(study: Study, settings: dict[str, Any]) -> Study:
    own = given(study.sizing)
    if {"catalogue", "sizes"} & settings.keys():
        own = {key: value for key, value in own.items() if key not in ("catalogue", "sizes")}
    if "max_fill" in settings or str(settings.get("criterion", "fill")).lower() != "fill":
        own = {key: value for key, value in own.items() if key not in ("criterion", "max_fill")}
    return (
        study.model_copy(update={"sizing": validated(SizingSettings, own | settings)}) if settings else study
    )


def _inputs(study: Study, storms: list[Path]) -> list[Path]:
    models = [path for model in storms for path in input_files(study.read_model(model))]
    named = [*paths_in(study.friction), *paths_in(study.structures), *paths_in(study.sizing)]
    return list(dict.fromkeys([*filter(None, [study.file]), *models, *named]))


def _refuse_clashes(folder: Path, study: Study, inputs: list[Path]) -> None:
    check_not_inputs((folder / name for name in (study.model.name, *FILES)), inputs)
    earlier = _earlier_files(folder)
    for name in (study.model.name, *FILES):
        if name not in earlier and (folder / name).exists():
            cause = "this file is not from the last sizing here, and would be overwritten"
            raise InputError(cause, folder / name, "Choose another output folder with -o.")


def _earlier_files(folder: Path) -> tuple[str, ...]:
    with suppress(OSError, ValueError, KeyError, TypeError):
        summary = json.loads((folder / "summary.json").read_text(encoding="utf-8"))
        if "solution" in summary:
            return (summary["model"], *FILES)
    return ()


def _shared(study: Study, storms: list[Path], criteria: Criteria) -> Shared:
    return Shared(
        Snapshot(for_workers(study, storms)),
        [node.name for node in criteria.network.nodes],
        [link.name for link in criteria.network.links],
        [site.node.name for site in criteria.options.basins],
    )


def _late_report_warnings(study: Study, storms: list[Path]) -> list[str]:
    late = [inp for inp in map(study.read_model, storms) if report_start(inp) > start_time(inp)]
    return [
        f"{inp.path.name} starts its report after its run: what happens before is not checked."
        for inp in late
    ]


def _write_model(
    account: SizingTables, study: Study, network: Network, staging: Path, folder: Path
) -> list[str]:
    """The resized model and, when it needs more than SWMM, the study that runs it. Returns notices."""
    inp, basins = resized(network.inp, account.changes), account.trials.basins(account.design)
    write_atomic(staging / study.model.name, relocate(inp, folder).to_bytes())
    notices = (
        [f"The resized model has the values that were set: {', '.join(study.set)}."] if study.set else []
    )
    study = designed(study, inp, basins)
    if study.friction or study.structures:
        kept = {key: value for key, value in given(study).items() if key in _RUN_KEYS}
        runner = Study.model_construct(model=folder / study.model.name, **kept)
        parts = {"friction law": study.friction, "structures": study.structures}
        needs = " and ".join(name for name, part in parts.items() if part)
        try:
            write_atomic(staging / STUDY_FILE, runner.to_yaml(folder))
            how = f"Run {STUDY_FILE} instead."
        except InputError as error:
            how = f"No study was written: {error.cause}."
        notices.append(f"In plain SWMM the resized model lacks the {needs} that it was designed with. {how}")
    return notices


def _write_results(account: SizingTables, result: Sizing, staging: Path) -> None:
    tables = {
        "schedule": result.schedule,
        "levels": result.nodes,
        "basins": result.basins,
        "failures": result.failures,
    }
    for name, table in tables.items():
        if len(table):
            rows = table.itertuples(index=False)
            tidy = ([float(f"{v:.9g}") if isinstance(v, float) else v for v in row] for row in rows)
            write_csv(staging / f"{name}.csv", list(table.columns), tidy)
    write_json(staging / "summary.json", result.summary)
    write_report(account, result, staging / "report.html")
