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

from swmmext.engine import library, records, slots, swmm_errors
from swmmext.engine.roughness import Roughness, RoughnessCallback
from swmmext.engine.structures import StructureRunner
from swmmext.errors import InputError, SimulationError, SwmmextError
from swmmext.friction import Law, law
from swmmext.inp.working_copy import Reported, stage
from swmmext.study.plan import OWN_RULES, Plan
from swmmext.units import DAY

if TYPE_CHECKING:
    from swmmext.engine.couplings import Coupling
    from swmmext.engine.friction import FrictionArrays
    from swmmext.engine.validity import ValidityTracker

INSTANT = 5e-4  # s: the engine keeps time in milliseconds


class Session:
    """`open`, then `start` after swmm_start, `advance` until it returns False, and `disconnect`.

    `scripted` is for a project that a script will look into: every conduit's n can be set, and
    names are converted to UTF-8, the only ones that pyswmm can look up.
    """

    def __init__(self, plan: Plan, folder: Path, stem: str, scripted: bool = False) -> None:
        if pyswmm_simulation._sim_state_instance.sim_is_instantiated:
            fix = "Close it first, or leave its `with` block."
            raise SimulationError("a simulation is already open, and SWMM runs one at a time", fix=fix)
        self.plan, self.folder, self.scripted = plan, folder, scripted
        self.out_path, self.rpt_path = folder / f"{stem}.out", folder / f"{stem}.rpt"
        self.work = folder / f"{stem}-staged"
        self.coupling_name = "portable" if plan.study.coupling == "portable" else "exact"
        self.left_native = dict(plan.left_native)
        self.warnings = list(plan.warnings)
        self.callback: RoughnessCallback | None = None
        self.friction: FrictionArrays | None = None
        self.validity_tracker: ValidityTracker | None = None
        self.roughness: Roughness | None = None
        attached = plan.attachment.structures or plan.attachment.step_limits
        self.structures = StructureRunner(plan.attachment) if attached else None
        self.elapsed = 0.0

    def open(
        self,
        open_project: Callable[[str, str, str], None],
        close_project: Callable[[], None],
        threads: int | None = None,
        report: Reported | None = None,
    ) -> None:
        self.work.mkdir(parents=True, exist_ok=True)
        self._inp = self.plan.attachment.stage(self.plan.inp, self.work)
        self._close = close_project

        def open_with(coupling: "Coupling | None") -> None:
            try:
                friction = self._friction_for(coupling) if coupling else None
            except Exception:
                open_with(None)  # a fault of the model itself is better told by SWMM's parser
                close_project()
                raise
            inp = coupling.prepare(self._inp, friction) if coupling and friction else self._inp
            self.staged = stage(inp, self.work, threads, report, utf8=self.scripted)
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
        if self.structures:
            with self.explaining():
                self.structures.opened()

    @property
    def _watches_all(self) -> bool:
        wanted = self.scripted or self.callback is not None or self.plan.study.self_cleansing is not None
        return wanted and self.plan.network.routing != "NONE"

    def _open_coupled(self, open_with: Callable[["Coupling"], None]) -> None:
        from swmmext.engine.couplings import Exact, Portable  # brings numba, which a native run does without

        why = "it was asked for"
        if self.plan.study.coupling != "portable":
            try:
                records.pointer_addresses()
                open_with(Exact())
                return
            except records.Unreachable as error:
                why = str(error)
            if self.plan.study.coupling == "exact":
                fix = "Install swmm-toolkit 0.17.0, or accept an approximate result with --coupling portable."
                raise InputError(f"the exact coupling cannot be used: {why}", fix=fix)
        portable = Portable(why, self.plan.network.routing)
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
        self.start_time, end = (
            datetime(*solver.simulation_get_datetime(which))
            for which in (TimeProperty.START_DATE, TimeProperty.END_DATE)
        )
        self.duration = (end - self.start_time).total_seconds()
        self.routing_step = solver.simulation_get_parameter(SimSetting.ROUTE_STEP)
        variable = solver.simulation_get_parameter(SimSetting.COURANT_FACTOR) > 0
        self.variable_step = variable and self.plan.network.routing == "DYNWAVE"
        if self.friction:
            from swmmext.engine.validity import ValidityTracker

            cleansing = self.plan.study.self_cleansing
            steps = self.duration / self.routing_step
            self.friction.start(sample_every=int(np.clip(steps // 100, 1, 3 if cleansing else 31)))
            self.coupling.start(self.friction)
            has_law = np.array([conduit.name in self.plan.laws for conduit in self.friction.conduits])
            self.validity_tracker = ValidityTracker(self.friction, has_law, cleansing)
        if self.structures:
            self.structures.start()

    def advance(self, steps: int, until: float = math.inf) -> bool:
        """Take up to `steps` steps, and at least one, stopping once at `until` seconds. False at the end."""
        each = 1 if self.structures or self.callback or not self.friction else steps
        with self.explaining():
            for _ in range(steps // each):
                if self.structures or self.callback:
                    self._before_step()
                if not self._step(each, until):
                    self.elapsed = self.duration
                    return False
                if self.elapsed >= until:
                    break
        return True

    def short_step(self, seconds: int) -> bool:
        """One step that is shorter than the fixed routing step."""
        self._before_step()
        if self.friction:
            self.friction.advance(0, 0.0)
        with self.explaining():
            days = solver.swmm_stride(seconds)
        self.elapsed = days * DAY or self.duration
        if self.friction:
            self.friction.control["elapsed"] = self.elapsed
        return days > 0

    def _before_step(self) -> None:
        if self.structures:
            self.structures.before_step(self.elapsed)
        if self.callback and self.roughness:
            self.roughness.call(
                self.callback, self.start_time + timedelta(seconds=self.elapsed), self.elapsed
            )

    def _step(self, steps: int, until: float) -> bool:
        friction = self.friction
        if friction is None:
            self.elapsed = solver.swmm_step() * DAY
            return self.elapsed > 0
        status = friction.advance(steps, until)
        if status == slots.FAILED:
            raise self._explained(library.error_message())
        self.elapsed = float(friction.control["elapsed"])
        if self.validity_tracker and friction.control["sampled"] == friction.samples.shape[1]:
            self.validity_tracker.add()
        return status == slots.PAUSED

    def disconnect(self) -> None:
        if self.friction:
            self.friction.disconnect()
