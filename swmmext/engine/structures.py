"""Running structures beside the engine."""

import math
from collections.abc import Callable, Sequence
from enum import Enum
from functools import cache, partial, reduce
from operator import mul
from typing import Any

import numpy as np
from swmm.toolkit import _solver, solver  # the first has the same calls without a Python wrapper
from swmm.toolkit.shared_enum import (
    LinkPollutant,
    LinkResult,
    NodePollutant,
    NodeProperty,
    NodeResult,
    SimSetting,
)

from swmmext.declare import parameters
from swmmext.engine import library
from swmmext.engine.step_limit import StepLimit, shortened
from swmmext.errors import SimulationError, suggest
from swmmext.inp.clock import rule_step
from swmmext.structures.additions import SiteNode
from swmmext.structures.attachment import Attached, Attachment
from swmmext.structures.base import Structure
from swmmext.structures.live import Reading, Setter
from swmmext.structures.record import Record
from swmmext.structures.result import StructureResult
from swmmext.structures.site import FULL_SLOPE
from swmmext.structures.user_errors import describe
from swmmext.units import ModelUnits

BLOCK = 2048  # steps between two updates of the records
_NO_REPORT = 7  # the code of swmm_setValue


class _Code:
    """The toolkit reads `.value` of a property, and does so faster from a slot than from an enum."""

    __slots__ = ("value",)

    def __init__(self, member: Enum) -> None:
        self.value = member.value


class _LiveProject:
    """`swmmext.structures.Live` for the open project."""

    def __init__(
        self, attached: Attached, attachment: Attachment, units: ModelUnits, runner: "StructureRunner"
    ) -> None:
        self._attached, self._inp, self._runner = attached, attachment.inp, runner
        self._nodes, self._links, self.model_units = attached.nodes, attached.links, units
        self._amounts = [amount for _, amount in attachment.pollutants.values()]
        self.series = dict(attached.structure.series)
        self.pollutants = {name: unit for name, (unit, _) in attachment.pollutants.items()}
        self.routing_step, self.rule_step = attachment.routing_step, rule_step(attachment.inp)

    def has(self, link: str) -> bool:
        return link in self._links

    def treats(self, node: str) -> bool:
        return self._place(node).treats

    def invert(self, node: str) -> float:
        index = _index(self._nodes, node, "node")
        return solver.node_get_parameter(index, NodeProperty.INVERT_ELEVATION) * self.model_units.length

    def area(self, node: str) -> float:
        place = self._place(node)
        least = solver.simulation_get_parameter(SimSetting.MIN_SURFACE_AREA) * self.model_units.area
        return math.inf if place.kind == "outfall" else max(place.area, least)

    def surcharge_level(self, node: str) -> float:
        floor, place = self.invert(node), self._place(node)
        if (
            place.kind != "junction"
            or place.vented
            or self._inp.option("SURCHARGE_METHOD").startswith("SLOT")
        ):
            return math.inf
        # SWMM lets the surface area fade out above the crown. Here, half of it is left.
        return floor + 1.05 * place.top if place.top else math.inf

    def depth(self, node: str) -> Reading:
        return self._node_reading(node, NodeResult.DEPTH, self.model_units.length)

    def head(self, node: str) -> Reading:
        return self._node_reading(node, NodeResult.HEAD, self.model_units.length)

    def net_inflow(self, node: str) -> Reading:
        get, index, scale = _solver.node_get_result, _index(self._nodes, node, "node"), self.model_units.flow
        entering, leaving = _Code(NodeResult.TOTAL_INFLOW), _Code(NodeResult.TOTAL_OUTFLOW)
        return lambda: (get(index, entering) - get(index, leaving)) * scale

    def overflow(self, node: str) -> Reading:
        return self._node_reading(node, NodeResult.FLOOD, self.model_units.flow)

    def seepage(self, node: str) -> Reading:
        return self._node_reading(node, NodeResult.LOSSES, self.model_units.flow)

    def flow(self, link: str) -> Reading:
        get, index, code = _solver.link_get_result, _index(self._links, link, "link"), _Code(LinkResult.FLOW)
        scale = -self.model_units.flow if link in self._attached.backwards else self.model_units.flow
        return _scaled(get, index, code, scale)

    def concentrations(self, link: str) -> Callable[[], Sequence[float]]:
        return self._amounts_in(
            _solver.link_get_pollutant, _index(self._links, link, "link"), LinkPollutant.QUALITY
        )

    def node_concentrations(self, node: str) -> Callable[[], Sequence[float]]:
        return self._amounts_in(
            _solver.node_get_pollutant, _index(self._nodes, node, "node"), NodePollutant.QUALITY
        )

    def compiled(self, function: Callable[..., Any], *helpers: Callable[..., Any]) -> Callable[..., Any]:
        return _compile(function, helpers)

    def step_limiter(self) -> Callable[[float], float]:
        return self._runner.limiter()

    def slope_setter(self, link: str) -> Setter:
        # The link is a variable-speed pump, whose slope SWMM divides by its setting.
        set_speed = self._link_setter(link, "slope", math.inf, 1.0)
        return lambda slope: set_speed(FULL_SLOPE / slope if slope else 0.0)

    def _place(self, node: str) -> SiteNode:
        _index(self._nodes, node, "node")
        return self._attached.places[node]

    def _amounts_in(self, get: Any, index: int, result: Enum) -> Callable[[], Sequence[float]]:
        code, amounts = _Code(result), self._amounts
        if len(amounts) == 1:  # the usual case, at half the cost
            amount = amounts[0]
            return lambda: (get(index, code)[0] * amount,)
        return lambda: [*map(mul, get(index, code), amounts)]

    def flow_setter(self, link: str) -> Setter:
        # The link is a pump whose curve gives one unit of flow, and whose setting multiplies that.
        return self._link_setter(link, "flow", 1e9, 1 / self.model_units.flow)

    def opening_setter(self, link: str) -> Setter:
        return self._link_setter(link, "opening", 1.0, 1.0)

    def stage_setter(self, outfall: str) -> Setter:
        index, metres = _index(self._nodes, outfall, "node"), self.model_units.length

        def set_stage(stage: float) -> None:
            if not math.isfinite(stage):
                raise ValueError(f"the stage of '{outfall}' was set to {stage}")
            _solver.outfall_set_stage(index, stage / metres)

        return set_stage

    def _node_reading(self, node: str, result: Enum, scale: float) -> Reading:
        get, index, code = _solver.node_get_result, _index(self._nodes, node, "node"), _Code(result)
        return _scaled(get, index, code, scale)

    def _link_setter(self, link: str, what: str, most: float, scale: float) -> Setter:
        put, index = _solver.link_set_target_setting, _index(self._links, link, "link")
        last = math.nan

        def set_value(value: float) -> None:
            nonlocal last
            if value != last:
                if not 0.0 <= value <= most:
                    raise ValueError(f"the {what} of '{link}' was set to {value}, outside 0 to {most:g}")
                put(index, value * scale)
                last = value

        return set_value


@cache
def _compile(function: Callable[..., Any], helpers: tuple[Callable[..., Any], ...]) -> Callable[..., Any]:
    from numba import njit
    from numba.extending import register_jitable

    for helper in helpers:
        register_jitable(helper)
    try:
        return njit(cache=True, nogil=True, error_model="numpy")(function)
    except RuntimeError:  # no writable folder for the cache
        return njit(nogil=True, error_model="numpy")(function)


def _scaled(get: Callable[[int, _Code], float], index: int, code: _Code, scale: float) -> Reading:
    return partial(get, index, code) if scale == 1.0 else lambda: get(index, code) * scale


def _index(indices: dict[str, int], name: str, kind: str) -> int:
    if name not in indices:
        raise ValueError(f"it has no {kind} '{name}'. {suggest(name, indices)}")
    return indices[name]


class _Running:
    def __init__(self, name: str, attached: Attached, live: _LiveProject) -> None:
        self.name, self.attached = name, attached
        self.step = attached.structure.control(live)
        self.record, self.datums = Record(live.series, live.model_units), attached.structure.datums(live)
        self.width = len(live.series)
        self.values: list[float] = []

    def flush(self, times: list[float]) -> None:
        try:
            block = np.array(self.values, dtype=float).reshape(len(times), self.width)
        except (TypeError, ValueError) as error:
            raise _stopped(
                self.name, times[0], f"a step returned something that is not a number: {error}"
            ) from None
        if len(bad := np.argwhere(~np.isfinite(block))):
            row, column = bad[0]
            raise _stopped(
                self.name, times[row], f"its {list(self.record.units)[column]} is {block[row, column]}"
            )
        self.record.extend(np.column_stack([times, block]))
        self.values.clear()


def _stopped(name: str, time: float, cause: str) -> SimulationError:
    return SimulationError(f"structure '{name}' stopped the run at {time:g} s: {cause}")


def _parameters(structure: Structure) -> dict[str, tuple[str, Any]]:
    """Every parameter that has a value, with nested ones by dotted names."""
    data: Any = structure.model_dump(
        mode="json", fallback=lambda value: getattr(value, "__name__", repr(value))
    )
    found = {}
    for info in parameters(type(structure)):
        value = reduce(lambda part, key: part.get(key) if part else None, info.name.split("."), data)
        if value is not None:
            found[info.name] = ("" if info.unit in (None, "-") else str(info.unit), value)
    return found


class StructureRunner:
    """Call `opened` after swmm_open, `start` after swmm_start, `before_step` before every swmm_step, and
    `finish` before swmm_end. In a control run it has no structure, and repeats the limits of the step.
    """

    def __init__(self, attachment: Attachment, units: ModelUnits | None = None) -> None:
        self._attachment, self.model_units = attachment, units or attachment.inp.units
        self._running: list[_Running] = []
        self._times: list[float] = []
        self._time = -math.inf
        self._wanted: list[float] = []  # the longest step for each limiter
        self._due = attachment.step_limits[::-1]

    def opened(self) -> None:
        """Undo what the engine's rules for new links would do to the user's nodes."""
        for index, tank in self._attachment.raised.items():
            solver.node_set_parameter(
                index, NodeProperty.INVERT_ELEVATION, tank.invert / self.model_units.length
            )
        if diluted := self._attachment.diluted:
            library.set_value(_NO_REPORT, 1)  # only a start shows the initial depths
            solver.swmm_start(False)
            depths = {index: solver.node_get_result(index, NodeResult.DEPTH) for index in diluted}
            solver.swmm_end()
            library.set_value(_NO_REPORT, 0)
            for index, ratio in diluted.items():
                solver.node_set_parameter(index, NodeProperty.INITIAL_DEPTH, depths[index] * ratio)

    def start(self) -> None:
        own, least, courant = map(
            solver.simulation_get_parameter,
            (SimSetting.ROUTE_STEP, SimSetting.MIN_ROUTE_STEP, SimSetting.COURANT_FACTOR),
        )
        self.limit = StepLimit(own, least, courant > 0)
        for name, attached in self._attachment.structures.items():
            try:
                self._running.append(
                    _Running(name, attached, _LiveProject(attached, self._attachment, self.model_units, self))
                )
            except Exception as error:
                raise _stopped(name, 0, describe(error)) from error

    def limiter(self) -> Callable[[float], float]:
        """One structure's say in the step. The step shortens at once, and lengthens before the next one."""
        wanted, index, limit = self._wanted, len(self._wanted), self.limit
        wanted.append(math.inf)

        def set_limit(seconds: float) -> float:
            wanted[index] = seconds
            if seconds >= limit.step:
                return limit.step
            if not seconds > 0:
                raise ValueError(f"the routing step was limited to {seconds}")
            return limit.follow(seconds, self._time)

        return set_limit

    def notices(self, duration: float) -> list[str]:
        return shortened(self.limit.changes, self.limit.own, duration) if self._running else []

    def before_step(self, elapsed: float) -> None:
        """Let every structure act on the state at `elapsed` seconds from the start."""
        length = elapsed - self._time
        if length <= 0.0:
            return
        if length == math.inf:
            length = self._attachment.routing_step
        self._time, limit = elapsed, self.limit
        while self._due and self._due[-1][0] <= elapsed + 1e-6:
            limit.set(self._due.pop()[1], elapsed)
        if limit.step < limit.own and self._wanted:
            limit.follow(min(self._wanted), elapsed)
        for running in self._running:
            try:
                values = running.step(elapsed, length) or ()
                if len(values) != running.width:
                    raise ValueError(f"a step returned {len(values)} values for {running.width} series")
                running.values += values
            except Exception as error:
                raise _stopped(running.name, elapsed, describe(error)) from error
        self._times.append(elapsed)
        if len(self._times) >= BLOCK:
            self._flush()

    def finish(self, elapsed: float) -> dict[str, StructureResult]:
        """Each structure's result, by name."""
        self.before_step(elapsed)
        self._flush()
        results = {}
        for running in self._running:
            try:
                result = running.attached.structure.summarize(running.record)
                for key, value in result.summary.items():
                    if value is not None and not math.isfinite(value):
                        raise ValueError(f"its summary has {key} = {value}")
                result.warnings[:0] = running.attached.warnings
                result.parameters, result.datums = _parameters(running.attached.structure), running.datums
            except Exception as error:
                raise _stopped(running.name, elapsed, describe(error)) from error
            results[running.name] = result
        return results

    def _flush(self) -> None:
        for running in self._running if self._times else ():
            running.flush(self._times)
        self._times.clear()
