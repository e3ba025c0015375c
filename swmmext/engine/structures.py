"""Running structures beside the engine, through its public API alone."""

import math
from collections.abc import Callable, Sequence
from enum import Enum
from operator import mul

import numpy as np
from swmm.toolkit import solver
from swmm.toolkit.shared_enum import LinkPollutant, LinkResult, NodeProperty, NodeResult

from swmmext.errors import SimulationError, suggest
from swmmext.inp.clock import rule_step
from swmmext.structures.attachment import Attached, Attachment
from swmmext.structures.live import Reading, Setter
from swmmext.structures.record import Record
from swmmext.structures.result import StructureResult
from swmmext.structures.user_errors import describe
from swmmext.units import ModelUnits

BLOCK = 2048  # steps between two updates of the records


class _Code:
    """The toolkit reads `.value` of a property, and does so faster from a slot than from an enum."""

    __slots__ = ("value",)

    def __init__(self, member: Enum) -> None:
        self.value = member.value


class _LiveProject:
    """`swmmext.structures.Live` for the open project."""

    def __init__(self, attached: Attached, attachment: Attachment, units: ModelUnits) -> None:
        self._nodes, self._links, self._units = attached.nodes, attached.links, units
        self._amounts = [amount for _, amount in attachment.pollutants.values()]
        self.series = dict(attached.structure.series)
        self.pollutants = {name: unit for name, (unit, _) in attachment.pollutants.items()}
        self.routing_step, self.rule_step = attachment.routing_step, rule_step(attachment.inp)

    def invert(self, node: str) -> float:
        index = _index(self._nodes, node, "node")
        return solver.node_get_parameter(index, NodeProperty.INVERT_ELEVATION) * self._units.length

    def depth(self, node: str) -> Reading:
        return self._node_reading(node, NodeResult.DEPTH, self._units.length)

    def head(self, node: str) -> Reading:
        return self._node_reading(node, NodeResult.HEAD, self._units.length)

    def net_inflow(self, node: str) -> Reading:
        get, index, scale = solver.node_get_result, _index(self._nodes, node, "node"), self._units.flow
        entering, leaving = _Code(NodeResult.TOTAL_INFLOW), _Code(NodeResult.TOTAL_OUTFLOW)
        return lambda: (get(index, entering) - get(index, leaving)) * scale

    def overflow(self, node: str) -> Reading:
        return self._node_reading(node, NodeResult.FLOOD, self._units.flow)

    def seepage(self, node: str) -> Reading:
        return self._node_reading(node, NodeResult.LOSSES, self._units.flow)

    def flow(self, link: str) -> Reading:
        get, index, code = solver.link_get_result, _index(self._links, link, "link"), _Code(LinkResult.FLOW)
        scale = self._units.flow
        return lambda: get(index, code) * scale

    def concentrations(self, link: str) -> Callable[[], Sequence[float]]:
        get, index = solver.link_get_pollutant, _index(self._links, link, "link")
        code, amounts = _Code(LinkPollutant.QUALITY), self._amounts
        if len(amounts) == 1:  # the usual case, at half the cost
            amount = amounts[0]
            return lambda: (get(index, code)[0] * amount,)
        return lambda: [*map(mul, get(index, code), amounts)]

    def flow_setter(self, link: str) -> Setter:
        # The link is a pump whose curve gives one unit of flow, and whose setting multiplies that.
        return self._link_setter(link, "flow", 1e9, 1 / self._units.flow)

    def opening_setter(self, link: str) -> Setter:
        return self._link_setter(link, "opening", 1.0, 1.0)

    def stage_setter(self, outfall: str) -> Setter:
        index, metres = _index(self._nodes, outfall, "node"), self._units.length

        def set_stage(stage: float) -> None:
            if not math.isfinite(stage):
                raise ValueError(f"the stage of '{outfall}' was set to {stage}")
            solver.outfall_set_stage(index, stage / metres)

        return set_stage

    def _node_reading(self, node: str, result: Enum, scale: float) -> Reading:
        get, index, code = solver.node_get_result, _index(self._nodes, node, "node"), _Code(result)
        return lambda: get(index, code) * scale

    def _link_setter(self, link: str, what: str, most: float, scale: float) -> Setter:
        put, index = solver.link_set_target_setting, _index(self._links, link, "link")
        last = math.nan

        def set_value(value: float) -> None:
            nonlocal last
            if value != last:
                if not 0.0 <= value <= most:
                    raise ValueError(f"the {what} of '{link}' was set to {value}, outside 0 to {most:g}")
                put(index, value * scale)
                last = value

        return set_value


def _index(indices: dict[str, int], name: str, kind: str) -> int:
    if name not in indices:
        raise ValueError(f"it has no {kind} '{name}'. {suggest(name, indices)}")
    return indices[name]


class _Running:
    def __init__(self, name: str, attached: Attached, live: _LiveProject) -> None:
        self.name, self.attached = name, attached
        self.step = attached.structure.control(live)
        self.record = Record(live.series)
        self.width = len(live.series)
        self.values: list[float] = []

    def flush(self, times: list[float]) -> None:
        try:
            block = np.array(self.values, dtype=float).reshape(len(times), self.width)
        except (TypeError, ValueError) as error:
            raise _stopped(
                self.name, times[0], f"a step returned something that is no number: {error}"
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


class StructureRunner:
    """Call `start` after swmm_start, `before_step` before every swmm_step, `finish` before swmm_end."""

    def __init__(self, attachment: Attachment, units: ModelUnits | None = None) -> None:
        self._attachment, self._units = attachment, units or attachment.inp.units
        self._running: list[_Running] = []
        self._times: list[float] = []
        self._time = -math.inf

    def start(self) -> None:
        for name, attached in self._attachment.structures.items():
            try:
                self._running.append(
                    _Running(name, attached, _LiveProject(attached, self._attachment, self._units))
                )
            except Exception as error:
                raise _stopped(name, 0, describe(error)) from error

    def before_step(self, elapsed: float) -> None:
        """Let every structure act on the state at `elapsed` seconds from the start."""
        length = elapsed - self._time
        if length <= 0.0:
            return
        if length == math.inf:
            length = self._attachment.routing_step
        self._time = elapsed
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
            except Exception as error:
                raise _stopped(running.name, elapsed, describe(error)) from error
            results[running.name] = result
        return results

    def _flush(self) -> None:
        for running in self._running if self._times else ():
            running.flush(self._times)
        self._times.clear()
