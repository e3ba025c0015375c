"""One project in the engine, with its laws and structures applied before every routing step."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import datetime, timedelta
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from pyswmm import simulation as pyswmm_simulation
from swmm.toolkit import solver
from swmm.toolkit.shared_enum import SimSetting, TimeProperty

from swmmext.engine import averages, hot_start, library, records, slots, swmm_errors
from swmmext.engine.roughness import Roughness, RoughnessCallback
from swmmext.engine.structures import StructureRunner
from swmmext.errors import InputError, SimulationError, SwmmextError
from swmmext.friction import Law, law
from swmmext.inp import clock
from swmmext.inp.sidefiles import side_files
from swmmext.inp.working_copy import Reported, stage
from swmmext.study.plan import OWN_RULES, SKIP_STEADY, SKIP_STEADY_OFF, Plan
from swmmext.units import DAY

if TYPE_CHECKING:
    from swmmext.engine.couplings import Coupling
    from swmmext.engine.friction import FrictionArrays
    from swmmext.engine.validity import ValidityTracker

INSTANT = 5e-4  # s: the engine keeps time in milliseconds


class Session:
    """`open`, then `start` after swmm_start, `advance` until it returns False, `disconnect`, and
    `closed` after swmm_close.

    `scripted` is for a project that a script will look into: every conduit's n can be set, and
    names are converted to UTF-8, the only ones that pyswmm can look up.
    """

    def __init__(self, plan: Plan, folder: Path, stem: str, scripted: bool = False) -> None:
        if pyswmm_simulation._sim_state_instance.sim_is_instantiated:
            fix = "Close it first, or leave its `with` block. Or pass isolate=True to `run` or `compare`."
            raise SimulationError(
                "a simulation is already open, and SWMM runs one at a time in a process", fix=fix
            )
        self.plan, self.folder, self.scripted = plan, folder, scripted
        self.out_path, self.rpt_path = folder / f"{stem}.out", folder / f"{stem}.rpt"
        self.work = folder / f"{stem}-staged"
        self.coupling_name = "portable" if plan.study.coupling == "portable" else "exact"
        self.left_native = dict(plan.left_native)
        self.warnings, self.notices = list(plan.warnings), list(plan.notices)
        self.callback: RoughnessCallback | None = None
        self.friction: FrictionArrays | None = None
        self.validity_tracker: ValidityTracker | None = None
        self.roughness: Roughness | None = None
        attached = plan.attachment.structures or plan.attachment.step_limits
        self.structures = StructureRunner(plan.attachment) if attached else None
        self.elapsed = 0.0
        self.ponded: dict[str, float] = {}  # at the end of the run

    def open(
        self,
        open_project: Callable[[str, str, str], None],
        close_project: Callable[[], None],
        threads: int | None = None,
        report: Reported | None = None,
    ) -> None:
        self.work.mkdir(parents=True, exist_ok=True)
        self._inp = self.plan.attachment.stage(self.plan.inp, self.work)
        self._close, self.reported = close_project, self.plan.kept if report is None else report
        if self.callback and self._inp.is_on(SKIP_STEADY):
            self._inp = self._inp.with_option(SKIP_STEADY, "NO")
            self.notices.append(SKIP_STEADY_OFF)
        if averages.reports_averages(self._inp) and report is None:
            averages.reset_count(self.work)
        elif averages.reports_averages(
            self._inp
        ):  # these series meet readings, which a period's mean would lag
            edit = self._inp.edit()
            edit.append("REPORT", ["AVERAGES", "NO"])
            self._inp = edit.apply()
        self.variable_step = clock.has_variable_step(self._inp)
        if self.scripted and not self.variable_step:  # lets a stride end with a step of any length
            self._inp = self._inp.with_option("MINIMUM_STEP", 2 * INSTANT)

        def open_with(coupling: "Coupling | None") -> None:
            try:
                friction = self._friction_for(coupling) if coupling else None
            except Exception:
                open_with(None)  # a fault of the model itself is better told by SWMM's parser
                close_project()
                raise
            inp = coupling.prepare(self._inp, friction) if coupling and friction else self._inp
            self.staged = stage(inp, self.work, threads, self.reported, self.scripted)
            with self.explaining():
                open_project(str(self.staged.path), str(self.rpt_path), str(self.out_path))
            if coupling and friction:
                try:
                    coupling.connect(friction)
                except BaseException:
                    close_project()
                    raise
                self.friction, self.coupling = friction, coupling
                self.roughness = Roughness(friction, coupling.least_n(friction))
                self.warnings += friction.warnings

        if self.plan.laws or self._watches_all:
            self._open_coupled(open_with)
        else:
            open_with(None)
        self.notices += self.staged.notices
        self._prepare_hot_start()
        if self.structures:
            with self.explaining():
                self.structures.opened()

    def _prepare_hot_start(self) -> None:
        """The engine reads it only at its start."""
        used = [
            path for path, file in self.staged.files.items() if file.kind == "hotstart" and not file.written
        ]
        if not used:
            return
        own = [file for file in side_files(self.plan.inp) if file.kind == "hotstart"]
        name = [file.name for file in own if not file.written][-1]
        self.warnings += hot_start.prepare(used[-1], name, self.plan)
        if any(file.written and file.name.lower() == name.lower() for file in own):
            self.warnings.append(
                f"The model uses and saves '{name}', but swmmext never changes an input: the next run starts "
                "from the same state as this one. To continue from this run, copy the saved file over it."
            )

    def closed(self) -> None:
        """Check and mend the files that the engine wrote."""
        swmm_errors.check_written(self.out_path, self.rpt_path)
        for path, file in self.staged.saved.items():
            if file.kind == "hotstart":
                hot_start.mend_saved(path, self.plan.network, self.ponded)

    @property
    def _watches_all(self) -> bool:
        wanted = self.scripted or self.callback is not None or self.plan.study.self_cleansing is not None
        return wanted and self.plan.network.routing != "NONE"

    def _open_coupled(self, open_with: Callable[["Coupling"], None]) -> None:
        from swmmext.engine.couplings import INSTALL_FIX, MISMATCH_FIX, Exact, Portable

        why, fix = "it was asked for", INSTALL_FIX
        if self.plan.study.coupling != "portable":
            try:
                records.pointer_addresses()
                open_with(Exact())
                return
            except records.Unreachable as error:
                why, fix = str(error), MISMATCH_FIX if isinstance(error, records.Mismatch) else INSTALL_FIX
            if self.plan.study.coupling == "exact":
                fix += " Or accept an approximate result with --coupling portable."
                raise InputError(f"the exact coupling cannot be used: {why}", fix=fix)
        portable = Portable(why, fix, self.plan.network.routing)
        open_with(portable)
        self.coupling_name, self.approximate = portable.name, portable.warning
        if self.plan.laws or self.callback:
            self.warnings.insert(0, portable.warning)

    def _friction_for(self, coupling: "Coupling") -> "FrictionArrays | None":
        from swmmext.engine.friction import FrictionArrays

        plan, conduits, laws = self.plan, [], []
        own: dict[float, Law] = {}
        for conduit in plan.network.conduits:
            given = plan.laws.get(conduit.name)
            if reason := OWN_RULES.get(conduit.shape) or coupling.refuses(conduit):
                if given:
                    self.left_native[conduit.name] = reason
            elif given or self._watches_all:
                if given is None and conduit.n not in own:
                    own[conduit.n] = law("manning").for_conduit(conduit.n)
                conduits.append(conduit)
                laws.append(given or own[conduit.n])
        return FrictionArrays(plan.network, conduits, laws, self.work) if conduits else None

    @contextmanager
    def explaining(self) -> Iterator[None]:
        """Close the project on an error of the engine, and raise it in the user's terms."""
        try:
            yield
        except Exception as error:
            if type(error) is not Exception or "ERROR" not in str(error):  # the toolkit raises plain ones
                raise
            raise self._explained(str(error)) from None

    def _explained(self, said: str) -> SwmmextError:
        try:
            self._close()
        except Exception as again:  # swmm_end repeats the error
            said += f"\n{again}"
        encoding = "utf-8" if self.scripted else self._inp.engine_encoding
        return swmm_errors.explain(
            said, self.plan.inp, self.plan.attachment.baseline, self.staged.path, self.rpt_path, encoding
        )

    def start(self) -> None:
        from swmmext.engine import machine_code
        from swmmext.engine.loop import Loop

        self.start_time, end = (
            datetime(*solver.simulation_get_datetime(which))
            for which in (TimeProperty.START_DATE, TimeProperty.END_DATE)
        )
        self.duration = (end - self.start_time).total_seconds()
        self.routing_step = solver.simulation_get_parameter(SimSetting.ROUTE_STEP)
        shift = (clock.start_time(self._inp) - self.start_time).total_seconds()  # a script may move the start
        events = [(first + shift, last + shift) for first, last in clock.events(self._inp)]
        self.loop = Loop(self.plan, self.start_time, _routed_seconds(self.start_time, end), events)
        if self.friction is None:
            self._advance = machine_code.bound("advance_native", *self.loop.arrays)
        else:
            from swmmext.engine.validity import ValidityTracker

            cleansing = self.plan.study.self_cleansing
            steps = self.duration / self.routing_step
            self.friction.start(sample_every=int(np.clip(steps // 100, 1, 3 if cleansing else 31)))
            self.coupling.start(self.friction)
            self.friction.bind(self.loop)
            self._advance = self.friction.advance
            has_law = np.array([conduit.name in self.plan.laws for conduit in self.friction.conduits])
            self.validity_tracker = ValidityTracker(self.friction, has_law, cleansing)
        if self.structures:
            self.structures.start()

    def advance(self, steps: int, until: float = math.inf) -> bool:
        """Take up to `steps` steps, and at least one, stopping once at `until` seconds. False at the end."""
        each = 1 if self.structures or self.callback else steps
        with self.explaining():
            for _ in range(steps // each):
                if self.structures or self.callback:
                    self._before_step()
                if not self._step(each, until):
                    return False
                if self.elapsed >= until:
                    break
        return True

    def short_step(self, seconds: float) -> bool:
        """One step of at most this length, in a model with a fixed routing step."""
        self._before_step()
        usual = library.value(library.ROUTING_STEP)
        library.set_value(library.ROUTING_STEP, min(seconds, usual))
        try:
            return self._step(1, math.inf)
        finally:
            library.set_value(library.ROUTING_STEP, usual)

    def skip(self, seconds: int) -> bool:
        """Pass a time in which nothing is routed. There SWMM takes longer steps than the routing step."""
        with self.explaining():
            days = solver.swmm_stride(seconds)
        self.elapsed = days * DAY or self.duration
        self.loop.skip_to(self.elapsed)
        return days > 0

    def _before_step(self) -> None:
        if self.structures:
            self.structures.before_step(self.elapsed)
        if self.callback and self.roughness:
            self.roughness.call(
                self.callback, self.start_time + timedelta(seconds=self.elapsed), self.elapsed
            )

    def _step(self, steps: int, until: float) -> bool:
        status = self._advance(steps, until)
        if status == slots.FAILED:
            raise self._explained(library.error_message())
        self.elapsed = self.duration if status == slots.ENDED else self.loop.elapsed
        if status == slots.FULL:
            self.loop.discharges.take_pieces()
            if self.validity_tracker:
                self.validity_tracker.add()
        return status != slots.ENDED

    def disconnect(self) -> None:
        if self.friction:
            self.friction.disconnect()


def _routed_seconds(start: datetime, end: datetime) -> float:
    """The length of the run as project.c rounds it, which can be a second short."""
    first, last = ((3600 * t.hour + 60 * t.minute + t.second) / DAY for t in (start, end))
    return math.floor((end.date() - start.date()).days * DAY + (last - first) * DAY)
