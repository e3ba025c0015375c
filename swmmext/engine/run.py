"""Running a plan to its end in this process."""

import math
import shutil
import threading
import time
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pyswmm
from swmm.toolkit import solver

from swmmext.engine import hot_start, late_report
from swmmext.engine.checks import run_notices, run_warnings
from swmmext.engine.outcome import Columns, Outcome
from swmmext.engine.roughness import RoughnessCallback
from swmmext.engine.session import Session
from swmmext.engine.statistics import link_statistics, node_statistics, rain_depth
from swmmext.errors import SimulationError, some
from swmmext.files import engine_can_open, remove_folder, scratch_folder, write_failure
from swmmext.friction import Law
from swmmext.inp.document import fold
from swmmext.inp.sidefiles import SideFile
from swmmext.inp.working_copy import Reported, reports_all
from swmmext.study.plan import Plan

ProgressCallback = Callable[[float], None]
_ENGINE = threading.RLock()  # it holds one project, so threads take turns
PROGRESS_INTERVAL = 0.1  # s between returns to Python, for the progress bar and Ctrl-C


def simulate(
    plan: Plan,
    folder: Path,
    stem: str = "extended",
    progress: ProgressCallback | None = None,
    threads: int | None = None,
    report: Reported | None = None,
    roughness: RoughnessCallback | None = None,
) -> Outcome:
    """Write STEM.out and STEM.rpt in `folder`, and what the model itself saves in STEM-files.

    `threads` is a ceiling on the engine's; `report` limits the .out file, as in `working_copy.stage`; its
    series then cover the whole run.
    """
    began, folder = time.perf_counter(), folder.absolute()
    with _ENGINE, ExitStack() as stack:
        work = folder if engine_can_open(str(folder)) else stack.enter_context(scratch_folder())
        session = Session(plan, work, stem)
        session.callback = roughness
        stack.callback(remove_folder, session.work)
        try:
            outcome = _run(session, progress, threads, report)
            folder.mkdir(parents=True, exist_ok=True)
            out, rpt = (Path(shutil.move(p, folder / p.name)) for p in (outcome.out_path, outcome.rpt_path))
            saved = _keep_saved(session.staged.saved, folder / f"{stem}-files")
        except OSError as error:
            raise write_failure(error, work) from error
    return replace(
        outcome, out_path=out, rpt_path=rpt, saved_files=saved, seconds=time.perf_counter() - began
    )


def _run(
    session: Session, progress: ProgressCallback | None, threads: int | None, report: Reported | None
) -> Outcome:
    gathered: dict[str, Any] = {}
    with ExitStack() as project:
        opened: list[pyswmm.Simulation] = []
        project.callback(session.disconnect)
        session.open(
            lambda *paths: opened.append(project.enter_context(pyswmm.Simulation(*paths))),
            lambda: opened[-1].close() if opened else None,
            threads,
            report,
        )
        simulation, late = opened[-1], late_report.report_from_start()
        if late:
            session.notices.append(
                f"The model reports from {late:%Y-%m-%d %H:%M}. Peaks and totals still cover the whole run, "
                "also in the .rpt file."
            )
        # The engine has its mass balance only between its end and its close.
        simulation.add_after_end(lambda: gathered.update(errors=solver.swmm_get_mass_balance()))
        with session.explaining():
            simulation.start()
        session.start()
        run_to_end(session, progress)
        fields = gather(session)
        with session.explaining():
            simulation.close()
    session.closed()
    if late and report is None:
        late_report.trim_output(session.out_path, late)
        for path, file in session.staged.saved.items():
            if file.kind == "outflows":
                late_report.trim_outflows(path, late)
    return conclude(session, fields, gathered["errors"])


def conclude(session: Session, fields: dict[str, Any], errors: tuple[float, float, float]) -> Outcome:
    """The outcome, from what `gather` gave before the engine's end and its mass balance after it."""
    runoff, routing, quality = errors
    routes = session.plan.network.routing != "NONE"
    if not math.isfinite(routing) or (routes and not all(np.isfinite(fields["nodes"]["peak_depth"]))):
        fix = "Look for NaN or huge values in its side files, and try a shorter routing step."
        raise SimulationError("SWMM's results are not finite numbers", session.plan.inp.path, fix)
    outcome = Outcome(
        continuity_error_pct=routing, runoff_error_pct=runoff, quality_error_pct=quality, **fields
    )
    outcome.warnings.extend(run_warnings(session.plan, outcome))
    return outcome


def run_to_end(session: Session, progress: ProgressCallback | None = None) -> None:
    steps, running = 1, True
    while running:
        began = time.perf_counter()
        running = session.advance(steps)
        taken = time.perf_counter() - began
        steps = max(1, min(4 * steps, int(steps * PROGRESS_INTERVAL / max(taken, 1e-6)), 1 << 20))
        if progress:
            progress(session.elapsed / session.duration)


def gather(session: Session) -> dict[str, Any]:
    plan, network = session.plan, session.plan.network
    session.ponded = hot_start.ponded_depths(network)
    nodes, links = node_statistics(network, session.loop), link_statistics(network, session.loop)
    names = {"node": [node.name for node in network.nodes], "link": [link.name for link in network.links]}
    structures = session.structures.finish(session.elapsed) if session.structures else {}
    by_reason: dict[str, list[str]] = {}
    for name, reason in session.left_native.items():
        by_reason.setdefault(reason, []).append(name)
    fields: dict[str, Any] = {
        "out_path": session.out_path,
        "rpt_path": session.rpt_path,
        "start": session.start_time,
        "duration": session.duration,
        "coupling": session.coupling_name,
        "node_names": names["node"],
        "link_names": names["link"],
        "nodes": nodes,
        "links": links,
        "reported": {kind: _reported(session.reported, kind, own) for kind, own in names.items()},
        "discharges": session.loop.discharges.discharges(nodes, links) if network.routing != "NONE" else [],
        "rain_depth": rain_depth(network),
        "laws": _describe({name: law for name, law in plan.laws.items() if name not in session.left_native}),
        "left_native": [{"reason": reason, "conduits": names} for reason, names in by_reason.items()],
        "structures": structures,
        "notices": [*session.notices, *run_notices(plan)],
    }
    if session.structures:
        fields["step_limits"] = session.structures.limit.changes
        fields["notices"] += session.structures.notices(session.duration)
    if session.callback and session.friction:
        scripted = {"law": "scripted", "parameters": {}, "source": "a roughness callback"}
        fields["laws"] += [scripted | {"conduits": len(session.friction.conduits)}]
    warnings = session.warnings + [
        f"Structure '{name}': {text}" for name, result in structures.items() for text in result.warnings
    ]
    return fields | {"warnings": warnings} | _validity(session, links, warnings)


def _reported(wanted: Reported | None, kind: str, names: list[str]) -> list[str]:
    if wanted is None or reports_all(wanted.get(kind, ())):
        return names
    keys = set(map(fold, wanted.get(kind, ())))
    return [name for name in names if fold(name) in keys]


def _validity(session: Session, links: Columns, warnings: list[str]) -> dict[str, Any]:
    count = len(session.plan.network.links)
    if session.validity_tracker is None:
        links.update(equivalent_n=np.full(count, np.nan), outside_share=np.full(count, np.nan))
        return {}
    from swmmext.engine.validity import range_warnings

    session.validity_tracker.add()
    links.update(session.validity_tracker.link_columns(count))
    validity = session.validity_tracker.validity()
    warnings += range_warnings(validity, session.plan.inp.units)
    return {"validity": validity, "self_cleansing": session.validity_tracker.self_cleansing(links)}


def _describe(laws: dict[str, Law]) -> list[dict[str, Any]]:
    """Each law once. A parameter that differs between conduits is shown as its range."""
    groups: dict[tuple[type, int], list[Law]] = {}
    for law in laws.values():
        groups.setdefault((type(law), id(vars(law).get("function"))), []).append(law)
    entries = []
    for group in groups.values():
        first, distinct, parameters = group[0], {id(law): law for law in group}.values(), {}
        for key in type(first).model_fields:
            values = {v for law in distinct if isinstance(v := getattr(law, key), str | int | float)}
            if len(values) == 1:
                parameters[key] = values.pop()
            elif values and all(isinstance(value, float) for value in values):
                parameters[key] = f"{min(values):g} to {max(values):g}"
            elif values:
                parameters[key] = some(sorted(map(str, values)))
        name = first.label.partition(":")[0]
        entries.append(
            {"law": name, "parameters": parameters, "source": first.source, "conduits": len(group)}
        )
    return entries


def _keep_saved(saved: dict[Path, SideFile], folder: Path) -> list[Path]:
    kept: list[Path] = []
    for staged, file in saved.items():
        folder.mkdir(exist_ok=True)
        taken = file.name in ("", "..") or any(path.name.lower() == file.name.lower() for path in kept)
        kept.append(Path(shutil.move(staged, folder / (f"{len(kept)}-{file.name}" if taken else file.name))))
    return kept
