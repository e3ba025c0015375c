"""`swmmext.size`: from the user's files to the output folder."""

from collections.abc import Callable, Hashable, Mapping
from pathlib import Path
from typing import Any

from swmmext.declare import validated
from swmmext.errors import InputError, SimulationError
from swmmext.execution.case import Setup, redesigned
from swmmext.execution.runner import Execution, open_runner
from swmmext.files import write_atomic, write_csv
from swmmext.inp.network import Network, read_network, resized
from swmmext.inp.sidefiles import relocate
from swmmext.jobs.job import Folder, Job
from swmmext.messages import collecting, notify, warn
from swmmext.sizing import sentences
from swmmext.sizing.page import write_report
from swmmext.sizing.problem.basins import basin_sites
from swmmext.sizing.problem.catalogue import read_catalogue
from swmmext.sizing.problem.criteria import Criteria
from swmmext.sizing.problem.discharges import Discharges
from swmmext.sizing.problem.ground import Ground
from swmmext.sizing.problem.options import make_options
from swmmext.sizing.problem.peaks import PeaksProbe
from swmmext.sizing.problem.storms import design_storms, storm_groups
from swmmext.sizing.result import Sizing
from swmmext.sizing.search.joint import search
from swmmext.sizing.search.trials import Trials
from swmmext.sizing.tables import SizingTables
from swmmext.study import Study, load, make_plan
from swmmext.study.cases import one_case
from swmmext.study.reader import StudySource
from swmmext.study.schema import RUN_KEYS
from swmmext.study.sizing import SizingSettings
from swmmext.study.values import given

RUNS_A_STORM = 60
LEAST_DESIGNS = 4  # the model as it is, one for the design flows, pipe by pipe, and one more
STUDY_FILE = "resized.yaml"
_TABLES = {
    "schedule": "schedule",
    "levels": "nodes",
    "basins": "basins",
    "failures": "failures",
    "discharges": "discharges",
}  # file: field


@collecting()
def size(
    source: StudySource,
    friction: Any = None,
    *,
    out: Folder = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    coupling: str | None = None,
    encoding: str | None = None,
    set: Mapping[str, Any] | None = None,
    progress: Callable[[float, str], None] | None = None,
    **settings: Any,
) -> Sizing:
    """Choose the cheapest pipe sizes with which the whole network meets the criteria.

    Args:
        source: A model (.inp), a study file (.yaml), or a study from `swmmext.study.load`.
        friction: A law, its text, a function, a rule, or a list of these. It replaces the study's friction
            rules.
        out: The output folder. A stopped job resumes from the runs stored there. Without it, nothing is
            kept.
        jobs: The number of worker processes, by default one for each core. On a cluster, the most runs at
            one time.
        scheduler: The address of a dask scheduler, to run on a cluster.
        coupling: "auto", "exact" or "portable". It replaces the study's.
        encoding: The encoding of files that are not UTF-8, such as "cp1251".
        set: Other values for the study or the model, by path.
        progress: A function that gets the fraction done and a line of text.
        **settings: Keys of a study's `sizing` section, such as `good_practice=True` or `mode="enlarge"`.
            They replace the study's.

    Returns:
        The design and its tables. If no design meets the criteria, this is the closest one, and its
        `solution` is false.

    Raises:
        InputError: The study, a file or an argument is not valid.
        SimulationError: The existing model, or every resized one, could not be simulated.
    """
    whole = load(source, friction, None, coupling, encoding, set)
    study = _with_settings(one_case(whole.model_copy(update={"storm": None}), with_storm=False), settings)
    study = study.model_copy(update={"storm": whole.storm, "sizing": study.sizing.with_preset()})
    inp, notices = study.read_model(), list[str]()
    make_plan(study, inp)  # refuses bad input here, with the user's own file names
    network = read_network(inp)
    if network.routing == "NONE":
        raise InputError(
            "the model routes no flow", inp.path, "Turn IGNORE_ROUTING off, and choose a FLOW_ROUTING."
        )
    storms, ground = design_storms(study, network), Ground(network)
    catalogue = read_catalogue(study, inp.units, notices)
    options = make_options(study, network, catalogue, ground, basin_sites(study, network, ground))
    budget = study.sizing.budget or RUNS_A_STORM * len(storms)
    if budget < LEAST_DESIGNS * len(storms):
        cause = f"a budget of {budget} simulations is too small for {len(storms)} storms"
        raise InputError(
            cause, study.place("sizing", "budget"), f"Give at least {LEAST_DESIGNS * len(storms)}."
        )
    groups = [
        (Criteria(own, network, ground, options), members) for own, members in storm_groups(study, storms)
    ]
    discharges = Discharges(study, network)
    models = [inp, *(study.with_rain(storm.rain).read_model(storm.model) for storm in storms)]
    files = [study.model.name, "report.html", "schedule.csv", "levels.csv", "failures.csv", "discharges.csv"]
    files += [STUDY_FILE] * bool(study.friction or study.structures or study.storms) + ["basins.csv"] * bool(
        options.basins
    )
    job = Job(
        "size",
        study,
        models,
        out,
        files,
        [path for storm in storms if storm.rain for path in storm.rain.inputs],
    )
    notify(*notices)

    nodes, links = ([each.name for each in objects] for objects in (network.nodes, network.links))
    probe = PeaksProbe(nodes, links, [site.node.name for site in options.basins])
    setups: dict[Hashable, Setup] = {
        at: Setup(storm.model, probe, storm.name, study=study.with_rain(storm.rain))
        for at, storm in enumerate(storms)
    }
    with open_runner(
        study, "sizing", setups, Execution(job.folder, jobs, scheduler, False), budget
    ) as runner:
        trials = Trials(runner, probe, groups, discharges, budget, progress)
        if (found := search(trials)) is None:
            raise SimulationError(f"no resized model could be simulated: {trials.faults[0]}")
        tables = SizingTables(trials, found, catalogue, storms)
        warn(*sentences.warnings(tables))
        notify(*sentences.notices(tables))
        summary = job.summary(tables.summary(sentences.answer(tables)) | runner.summary())
        result = Sizing(
            found.best.meets,
            found.best.cost,
            job.folder and job.folder / study.model.name,
            summary["diameters"],
            summary,
            tables.schedule(),
            tables.nodes(),
            tables.basins(),
            tables.failure_table(),
            tables.designs(),
            tables.history(),
            tables.discharges(),
        )
        if job.folder:
            with job.publishing(summary) as staging:
                _write_model(tables, study, network, staging, job.folder)
                _write_results(tables, result, staging)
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


def _write_model(tables: SizingTables, study: Study, network: Network, staging: Path, folder: Path) -> None:
    """The resized model and, when it needs more than SWMM, the study that runs it."""
    inp = resized(network.inp, tables.changes)
    write_atomic(staging / study.model.name, relocate(inp, folder).to_bytes())
    if study.set:
        notify(f"The resized model has the values that were set: {', '.join(study.set)}.")
    study = redesigned(study, inp, tables.trials.basins(tables.design))
    if study.friction or study.structures or study.storms:
        keys = {*RUN_KEYS, "storms", "report"} - {"set"}
        kept = {key: value for key, value in given(study).items() if key in keys}
        runnable = Study.model_construct(model=folder / study.model.name, **kept)
        parts = {"friction law": study.friction, "structures": study.structures, "storms": study.storms}
        needs = " and ".join(name for name, part in parts.items() if part)
        try:
            write_atomic(staging / STUDY_FILE, runnable.to_yaml(folder))
            how = f"Run {STUDY_FILE} instead."
        except InputError as error:
            how = f"No study was written: {error.cause}."
        notify(f"In plain SWMM the resized model lacks the {needs} that it was designed with. {how}")


def _write_results(tables: SizingTables, result: Sizing, staging: Path) -> None:
    for name, field in _TABLES.items():
        if len(table := getattr(result, field)):
            rows = table.itertuples(index=False)
            tidy = ([float(f"{v:.9g}") if isinstance(v, float) else v for v in row] for row in rows)
            write_csv(staging / f"{name}.csv", list(table.columns), tidy)
    write_report(tables, result, staging / "report.html")
