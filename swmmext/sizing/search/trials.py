"""Simulating designs within the budget, each at most once."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from swmmext.errors import InputError, SimulationError
from swmmext.execution.case import Case
from swmmext.execution.runner import Runner
from swmmext.sizing.problem.criteria import Criteria, Failure
from swmmext.sizing.problem.options import Design
from swmmext.sizing.problem.peaks import Peaks, PeaksProbe, envelope
from swmmext.structures import Structure

LIKE_FLOODING = 1.1  # volumes within about this ratio count as the same


@dataclass(frozen=True)
class Trial:
    """A design and how it fared in all the storms."""

    stage: str
    design: Design | None  # None for the model as it is
    cost: float
    peaks: Peaks
    failures: list[Failure]
    flooded_by_storm: list[float]

    @property
    def meets(self) -> bool:
        return not self.failures

    @property
    def flooded_volume(self) -> float:
        """In the worst storm."""
        return max(self.flooded_by_storm)

    @property
    def rank(self) -> tuple[float, int, float]:
        """Lower is better: the least flooding, then the fewest failures, then the least cost."""
        return (
            math.ceil(math.log1p(self.flooded_volume) / math.log(LIKE_FLOODING)),
            len(self.failures),
            self.cost,
        )


class Trials:
    """What is simulated depends only on earlier results, never on how many workers there are."""

    def __init__(
        self,
        runner: Runner,
        probe: PeaksProbe,
        storms: int,
        criteria: Criteria,
        budget: int,
        progress: Callable[[float, str], None] | None = None,
    ) -> None:
        self._runner, self._probe, self._progress = runner, probe, progress
        self.criteria, self.options, self.budget = criteria, criteria.options, budget
        self.storms = storms  # the runner has a setup for each, by its position
        self.runs = 0
        self.history: list[Trial] = []
        self.tried: dict[Design | None, Trial | None] = {}  # None where the simulation failed
        self.faults: list[str] = []
        self.best: Trial | None = None

    @property
    def left(self) -> int:
        """How many more designs can be simulated."""
        return (self.budget - self.runs) // self.storms

    def as_it_is(self) -> Trial:
        """Simulate the user's model. If that fails, so does the sizing."""
        self._simulate([None], "as it is")
        return self.history[0]

    def one(self, design: Design, stage: str) -> Trial | None:
        """None when the simulation fails, or the budget is spent."""
        self.several([design], stage)
        return self.tried.get(design)

    def several(self, designs: Iterable[Design], stage: str) -> None:
        new: list[Design | None] = []
        for design in dict.fromkeys(designs):
            if design in self.tried:
                continue
            if not self.options.changes(design) and not any(design.volumes):
                first = self.history[0]
                self._record(stage, design, first.peaks, first.flooded_by_storm)
            elif len(new) < self.left:
                new.append(design)
        self._simulate(new, stage)

    def basins(self, design: Design) -> dict[str, Structure]:
        pairs = zip(self.options.basins, design.volumes, strict=True)
        return {site.name: site.built(index) for site, index in pairs if index}

    def _simulate(self, designs: list[Design | None], stage: str) -> None:
        changes = [(self.options.changes(each), self.basins(each)) if each else ({}, {}) for each in designs]
        cases = [[Case(storm, {}, *change) for storm in range(self.storms)] for change in changes]
        self._runner.run(case for own in cases for case in own)
        self.runs += len(designs) * self.storms
        for design, own in zip(designs, cases, strict=True):
            runs = [self._runner.stored(case) for case in own]
            if failed := next((run for run in runs if not run.ok), None):
                if design is None:
                    raise (InputError if failed.status == "input" else SimulationError)(failed.cause)
                self.tried[design] = None
                self.faults.append(failed.cause)
                continue
            storms = [self._probe.peaks(run) for run in runs]
            self._record(stage, design, envelope(storms), [storm.flooded_volume for storm in storms])
        if self._progress:
            found = f", best cost {self.best.cost:,.0f}" if self.best and self.best.meets else ""
            self._progress(self.runs / self.budget, f"Sizing: run {self.runs} of {self.budget}{found}")

    def _record(self, stage: str, design: Design | None, peaks: Peaks, flooded: list[float]) -> None:
        cost = self.options.cost(design) if design else math.nan
        trial = Trial(stage, design, cost, peaks, self.criteria.failures(design, peaks), flooded)
        self.tried[design] = trial
        self.history.append(trial)
        if design and (self.best is None or trial.rank < self.best.rank):
            self.best = trial
