"""A pyswmm Simulation with swmmext's laws and structures."""

import math
import os
import shutil
import weakref
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pyswmm
from swmm.toolkit import solver

from swmmext.engine import hot_start
from swmmext.engine.roughness import RoughnessCallback
from swmmext.engine.run import conclude, gather, run_to_end
from swmmext.engine.session import INSTANT, Session
from swmmext.errors import InputError, SimulationError, suggest
from swmmext.files import atomic_path, check_not_inputs, new_scratch_folder, remove_folder, write_atomic
from swmmext.inp import clock
from swmmext.inp.document import MAX_BYTES, InpFile, fold
from swmmext.messages import Messages, collecting, warn
from swmmext.structures.attachment import Attached
from swmmext.structures.result import StructureResult
from swmmext.study import Plan, load, make_plan
from swmmext.study.cases import one_case
from swmmext.study.plan import SKIP_STEADY
from swmmext.study.reader import StudySource
from swmmext.text import read_bytes
from swmmext.units import DAY

FileName = str | os.PathLike[str] | None


class Simulation(pyswmm.Simulation):
    """A `pyswmm.Simulation` that applies friction laws and structures before every routing step.

    It runs a copy of the model and writes nothing beside the model. It gives the same warnings as
    `swmmext.run`. Names that are not UTF-8 can be looked up, and the .out and .rpt files have them in UTF-8.

    Args:
        inputfile: The path of a SWMM model (.inp) or of a study file (.yaml).
        reportfile: Where to put the .rpt file when the simulation closes without an error. An existing
            file is replaced, unless it is an input.
        outputfile: The same for the .out file. Files that the model saves go to a folder `NAME-files`
            beside it. Without `outputfile`, they are temporary.
        sim_preconfig: A `pyswmm.SimulationPreConfig`. It changes the copy, and no `_mod.inp` is written.
        friction: The friction law or rules, as for `swmmext.run`.
        structures: Structures by name, as for `swmmext.run`.
        roughness: A function that is called with a `ConduitState` before every routing step. It returns
            the Manning n of each conduit.
        coupling: "auto", "exact" or "portable".
        encoding: The encoding of files that are not UTF-8, such as "cp1251".
        set: New values for the study or the model, by path.

    Attributes:
        rpt_path: The .rpt file. Without `reportfile`, it is temporary and lasts as long as this object.
        out_path: The .out file. Without `outputfile`, it is temporary too.
        structures: Each structure's `StructureResult` by name, after the last step.

    Raises:
        InputError: A file or an argument cannot be used.
    """

    def __init__(
        self,
        inputfile: StudySource,
        reportfile: FileName = None,
        outputfile: FileName = None,
        sim_preconfig: pyswmm.SimulationPreConfig | None = None,
        *,
        friction: Any = None,
        structures: Mapping[str, Any] | None = None,
        roughness: RoughnessCallback | None = None,
        coupling: str | None = None,
        encoding: str | None = None,
        set: Mapping[str, Any] | None = None,
    ) -> None:
        study = one_case(load(inputfile, friction, structures, coupling, encoding, set))
        plan = make_plan(study, _preconfigured(study.read_model(), sim_preconfig))
        folder = new_scratch_folder()
        weakref.finalize(self, remove_folder, folder)
        self._session = session = Session(plan, folder, "extended", scripted=True)
        session.callback = roughness
        self.rpt_path = Path(reportfile).absolute() if reportfile else session.rpt_path
        self.out_path = Path(outputfile).absolute() if outputfile else session.out_path
        check_not_inputs([self.rpt_path, self.out_path], [*study.inputs([plan.inp]), *study.files()])
        #: Each structure's result, once the run has ended.
        self.structures: dict[str, StructureResult] = {}
        self._is_open = self._running = self._failed = self._ended = False
        self._due = 0.0
        self._gathered: dict[str, Any] = {}
        self._messages = Messages()
        session.open(super().__init__, self._abandon)
        # Many scripts step through these, which would skip the laws and the structures.
        self._model.swmm_step = lambda: self._days(self._advance(None))
        self._model.swmm_stride = lambda advanceSeconds: self._days(self._advance(advanceSeconds))
        stale = study.model.with_suffix(".out")
        if not outputfile and stale.exists():
            self._warn(f"{stale} will not be updated. To keep this run's results, pass outputfile=.")
        for name, attached in plan.attachment.structures.items():
            self._warn(*_moved_outfall(plan, name, attached))
        self._warn(*session.warnings, *session.notices)
        if clock.report_start(plan.inp) > clock.start_time(plan.inp):
            self._warn(
                "The model has a late REPORT_START. pyswmm's statistics and this .rpt file leave "
                "out the peaks "
                "and flooding before it; `swmmext.run` covers the whole run."
            )
        if plan.inp.rows("EVENTS"):
            self._warn(
                "Between the model's [EVENTS], SWMM routes nothing, but pyswmm's node volumes continue with "
                "the last flow. `swmmext.run` gives the true volumes."
            )

    @property
    def coupling(self) -> str:
        """The coupling in use: "exact" or "portable"."""
        return self._session.coupling_name

    def set_roughness(self, conduit: str, n: float | None) -> None:
        """Give one conduit a Manning n from the next routing step on.

        Args:
            conduit: The name of the conduit.
            n: The Manning n, or None to return the conduit to its friction law.

        Raises:
            InputError: There is no such conduit, it is a force main or a dummy, or n is not above zero.
                The portable coupling also refuses an n below the one that the run began with, and any n
                under kinematic wave or steady flow.
        """
        session, network = self._session, self._session.plan.network
        link = network.link(conduit)
        if link is None or link.kind != "conduit" or session.roughness is None:
            names = (known.name for known in network.conduits)
            raise InputError(f"the model routes no conduit '{conduit}'", fix=suggest(conduit, names))
        session.roughness.set(link.name, n)
        if self.coupling == "portable":
            self._warn(session.approximate)
        if session.plan.inp.is_on(SKIP_STEADY) and not session.callback:
            self._warn(
                f"Under {SKIP_STEADY} a new roughness does not act while the inflows are steady. "
                f'Turn the option off: set={{"options.{SKIP_STEADY}": "NO"}}.'
            )

    def use_hotstart(self, hotstart_file: str) -> None:
        """Start from a saved state.

        Args:
            hotstart_file: The path of a hot-start file, saved with the structures or without them.
        """
        session = self._session
        path, copy = Path(hotstart_file), session.work / "used.hsf"
        copy.write_bytes(read_bytes(session.plan.attachment.hot_start(path, session.work), MAX_BYTES))
        self._warn(*hot_start.prepare(copy, path.name, session.plan))
        super().use_hotstart(str(copy))

    def save_hotstart(self, hotstart_file: str) -> None:
        """Save the present state, in a file that SWMM reads back correctly.

        Args:
            hotstart_file: The path of the file to write.
        """
        copy, network = self._session.work / "saved.hsf", self._session.plan.network
        super().save_hotstart(str(copy))
        hot_start.mend_saved(copy, network, hot_start.ponded_depths(network))
        write_atomic(Path(hotstart_file), copy.read_bytes())

    def start(self) -> None:
        """Start the simulation. A loop over the simulation does this itself."""
        with self._session.explaining():
            super().start()
        if not self._running:
            self._session.start()
            self._warn_of_other_dates()
            self._running = True

    def _warn_of_other_dates(self) -> None:
        session, inp = self._session, self._session.plan.inp
        reads_files = any(structure.input_files() for structure in session.plan.study.structures.values())
        moved = session.start_time != clock.start_time(inp) and session.structures
        if moved or (reads_files and session.duration > clock.duration(inp) + 1):
            self._warn(
                "The script changed the simulated period, but the structures' tides and measured levels "
                "were calculated for the model's own. Change the dates in the model instead."
            )

    def __next__(self) -> Any:
        self.start()
        going = not (self._terminate_request or self._ended)
        if going:
            self._execute_callback(self._before_step())
            going = self._advance(self._advance_seconds)
            self._execute_callback(self._after_step())
        if not going:
            self._ended = not self._terminate_request
            self._finish()
            self._execute_callback(self._before_end())
            raise StopIteration
        return self._model

    def _advance(self, seconds: float | None) -> bool:
        if not self._running:
            raise SimulationError("the simulation has not started", fix="Call its start() first.")
        return self._stride(seconds) if seconds else self._session.advance(1)

    def _days(self, going: bool) -> float:
        """What SWMM's own step returns."""
        self._ended = not going
        self._model.curSimTime = days = self._session.elapsed / DAY if going else 0.0
        return days

    def _check_clock(self) -> None:
        """Notice steps that were taken through swmm.toolkit, behind this object's back."""
        session = self._session
        acts = session.plan.laws or session.structures or session.callback
        if (
            acts
            and self._is_started
            and (self.current_time - session.start_time).total_seconds() > session.elapsed + 1
        ):
            self._warn(
                "The script steps the engine through swmm.toolkit, where no law or structure acts, so the "
                "results are wrong. Iterate over the simulation instead."
            )

    def _stride(self, seconds: float) -> bool:
        """SWMM's own stride would skip the laws, and under a variable step it changes the results."""
        session = self._session
        # Counted from the last due time, so that overshoots do not add up.
        on_schedule = session.elapsed - self._due < session.routing_step + INSTANT
        self._due = (self._due if on_schedule else session.elapsed) + seconds
        if session.variable_step and seconds < session.routing_step:
            self._warn(
                f"step_advance({seconds:g}) is shorter than the routing step, and variable steps are not "
                f"shortened, so an iteration can take {session.routing_step:g} s. Lower ROUTING_STEP."
            )
        while True:
            left = self._due - session.elapsed
            idle = min(
                round(left), math.floor(min(session.loop.idle_until() - session.elapsed + INSTANT, left + 1))
            )
            if idle >= 1:
                going, near = session.skip(idle), 0.5  # SWMM skips whole seconds only
            elif not session.variable_step and INSTANT < left < session.routing_step - INSTANT:
                going, near = session.short_step(round(left, 3)), INSTANT
            else:
                last_full_step = 0 if session.variable_step else session.routing_step - 2 * INSTANT
                until = min(self._due - last_full_step, session.loop.routed_until()) - INSTANT
                going, near = session.advance(1000 if session.loop.routes else 1, until), INSTANT
            if not going or session.elapsed >= self._due - near:
                return going

    def execute(self) -> None:
        """Run to the end, write the report, and close."""
        with self:
            self.start()
            run_to_end(self._session)
            self._finish()
            after_end = self._after_end()

            def report() -> None:
                self.report()
                self._execute_callback(after_end)

            self.add_after_end(report)

    def _finish(self) -> None:
        self._check_clock()
        self._gathered = gather(self._session)
        self.structures = self._gathered["structures"]
        self._warn(*self._gathered["warnings"])

    def _abandon(self) -> None:
        """Close without keeping any results."""
        self._failed = True
        if self._is_open:
            self._session.disconnect()
            super().__exit__()
        self._failed = self._running

    def __exit__(self, exc_type: Any = None, exc_value: Any = None, traceback: Any = None) -> None:
        if not self._is_open:
            return
        succeeded = exc_type is None and self._running and not self._failed
        after_end, after_close = self._after_end(), self._after_close()

        def check() -> None:
            if succeeded and self._gathered:
                self._warn(*conclude(self._session, self._gathered, solver.swmm_get_mass_balance()).warnings)
            self._execute_callback(after_end)

        def publish() -> None:
            if succeeded:
                self._publish()
            self._execute_callback(after_close)

        self.add_after_end(check)
        self.add_after_close(publish)
        try:
            if succeeded:
                self._finish()
        finally:
            self._session.disconnect()
            super().__exit__(exc_type, exc_value, traceback)

    def _publish(self) -> None:
        session = self._session
        session.closed()
        moves = {session.out_path: self.out_path, session.rpt_path: self.rpt_path}
        saved = self.out_path.with_name(f"{self.out_path.stem}-files")
        moves |= {path: saved / file.name for path, file in session.staged.saved.items()}
        for source, target in moves.items():
            if source != target:
                with atomic_path(target) as partial:
                    shutil.move(source, partial)
        if len(moves) > 2:
            kept = (
                ""
                if self.out_path != session.out_path
                else " They are temporary: to keep them, pass outputfile=."
            )
            self._warn(f"The files that the model saves are in {saved}, not beside the model.{kept}")

    def _warn(self, *messages: str) -> None:
        with collecting(self._messages):
            warn(*messages)


def _moved_outfall(plan: Plan, name: str, attached: Attached) -> list[str]:
    """pyswmm ignores an `outfall_stage` that is set on a tank."""
    node = plan.network.nodes[attached.nodes["at"]]
    outfalls = {row.keyword(0) for row in plan.attachment.baseline.rows("OUTFALLS")}
    if node.kind == "outfall" or fold(node.name) not in outfalls:
        return []
    return [f"'{node.name}' is a tank of structure '{name}' now. As an outfall, use '{name}.outlet'."]


def _preconfigured(inp: InpFile, preconfig: pyswmm.SimulationPreConfig | None) -> InpFile:
    """pyswmm would write the changed file beside the model, so its changes are made here."""
    edit = inp.edit()
    for section, objects in preconfig._modifications.items() if preconfig else ():
        for name, changes in objects.items():
            rows = [
                row for row in inp.rows(section) if row.name.lower() == name or row.keyword(0) == fold(name)
            ]
            for number, tokens in changes.items():
                for index, value in tokens.items():
                    if number >= len(rows) or not 0 <= index < len(rows[number].tokens):
                        cause = f"[{section.upper()}] has no item {index} in row {number} of '{name}'"
                        raise InputError(cause, inp.path, "Correct the SimulationPreConfig.")
                    edit.set_token(rows[number], index, str(value).strip('"'))
    return edit.apply()
