"""Simulating designs within the budget, each at most once."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import chain
from typing import NamedTuple

from swmmext.arrays import Array
from swmmext.errors import InputError, SimulationError
from swmmext.execution.case import Case
from swmmext.execution.runner import Runner
from swmmext.sizing.problem.criteria import Criteria, Failure
from swmmext.sizing.problem.discharges import Discharges
from swmmext.sizing.problem.options import Design
from swmmext.sizing.problem.peaks import Peaks, PeaksProbe, envelope
from swmmext.structures import Structure

LIKE_FLOODING = 1.1  # volumes within about this ratio count as the same
WORTH_A_POINT = 1.25  # times the cost: a design that fails anyway is not to be improved at any price
_IN_EVERY_STORM = ("as it is", "design flows", "pipe by pipe")


class GroupResult(NamedTuple):
    """Of the storms that have the same criteria: their envelope, and what `Discharges.guidance` gives."""

    peaks: Peaks
    highest: Array
    narrow: list[int]


@dataclass(frozen=True)
class Trial:
    """A design and how it fared. One that cannot be the best may have met only the critical storms."""

    stage: str
    design: Design | None  # None for the model as it is
    cost: float
    storms: dict[int, Peaks]
    peaks: Peaks  # their envelope
    groups: list[GroupResult]
    failures: list[Failure]
    waived: list[Failure]

    @property
    def meets(self) -> bool:
        return not self.failures

    @property
    def flooded_volume(self) -> float:
        """In the worst storm."""
        return max(peaks.flooded_volume for peaks in self.storms.values())

    @property
    def badness(self) -> int:
        """A point for each failure, and for each tenth more water that floods or is wrongly spilt."""
        spilt = sum(each.value - each.limit for each in self.failures if each.criterion == "discharge")
        volumes = math.log1p(self.flooded_volume) + math.log1p(spilt)
        return math.ceil(volumes / math.log(LIKE_FLOODING)) + len(self.failures)

    @property
    def rank(self) -> tuple[bool, float, float]:
        """Lower is better: the cheapest solution or, with none, the least bad design for its cost."""
        price = math.log1p(self.cost) / math.log(WORTH_A_POINT)
        return not self.meets, self.badness + price if self.failures else 0.0, self.cost


class Trials:
    """What is simulated depends only on earlier results, never on how many workers there are.

    `groups` are criteria with the positions of their storms. The runner has a setup for each position.
    """

    def __init__(
        self,
        runner: Runner,
        probe: PeaksProbe,
        groups: list[tuple[Criteria, list[int]]],
        discharges: Discharges,
        budget: int,
        progress: Callable[[float, str], None] | None = None,
    ) -> None:
        self._runner, self._probe, self._progress = runner, probe, progress
        self.groups, self.discharges, self.budget = groups, discharges, budget
        self.criteria, self.options = groups[-1][0], groups[-1][0].options
        self.storms = sorted(storm for _, members in groups for storm in members)
        self._critical: set[int] = set()  # a design meets these first
        self.runs = 0
        self.history: list[Trial] = []
        self.tried: dict[Design | None, Trial | None] = {}  # None where the simulation failed
        self.faults: list[str] = []
        self.best: Trial | None = None

    @property
    def left(self) -> int:
        """How many more designs can surely be simulated."""
        return (self.budget - self.runs) // len(self.storms)

    def as_it_is(self) -> Trial:
        """Simulate the user's model. If that fails, so does the sizing."""
        self._simulate([None], "as it is")
        return self.history[0]

    def one(self, design: Design, stage: str) -> Trial | None:
        """None when the simulation fails, or the budget is spent."""
        self.several([design], stage)
        return self.tried.get(design)

    def several(self, designs: Iterable[Design], stage: str, likely: Iterable[Design] = ()) -> None:
        """Spare workers run the `likely` designs ahead."""
        new: list[Design | None] = []
        for design in dict.fromkeys(designs):
            if design in self.tried:
                continue
            if not self.options.changes(design) and not any(design.volumes):
                self._record(self._judged(stage, design, self.history[0].storms))
            elif len(new) < self.left:
                new.append(design)
        self._simulate(new, stage, likely)

    def basins(self, design: Design) -> dict[str, Structure]:
        pairs = zip(self.options.basins, design.volumes, strict=True)
        return {site.name: site.built(index) for site, index in pairs if index}

    def _cases(self, designs: Iterable[Design | None], storms: list[int]) -> Iterator[Case]:
        for design in designs:
            change = (self.options.changes(design), self.basins(design)) if design else ({}, {})
            yield from (Case(storm, {}, *change) for storm in storms)

    def _simulate(self, designs: list[Design | None], stage: str, likely: Iterable[Design] = ()) -> None:
        first = self.storms if stage in _IN_EVERY_STORM else sorted(self._critical)
        others = [storm for storm in self.storms if storm not in first]
        ahead = chain(self._cases(designs, others), self._cases(likely, first))
        self._runner.run(self._cases(designs, first), likely=ahead)
        self.runs += len(designs) * len(first)
        for design in designs:
            trial = self._trial(stage, design, first)
            if trial and others and self._may_be_best(trial):
                self._runner.run(self._cases([design], others))
                self.runs += len(others)
                trial = self._trial(stage, design, self.storms)
            if trial:
                self._record(trial)
        if self._progress:
            found = f", best cost {self.best.cost:,.0f}" if self.best and self.best.meets else ""
            self._progress(self.runs / self.budget, f"Sizing: run {self.runs} of {self.budget}{found}")

    def _may_be_best(self, trial: Trial) -> bool:
        """Further storms can only add failures, except that they may give a pipe its least velocity."""
        sure = replace(trial, failures=[each for each in trial.failures if each.criterion != "min_velocity"])
        return self.best is None or sure.meets or sure.rank < self.best.rank

    def _trial(self, stage: str, design: Design | None, storms: list[int]) -> Trial | None:
        runs = dict(zip(storms, map(self._runner.stored, self._cases([design], storms)), strict=True))
        if failed := next((run for run in runs.values() if not run.ok), None):
            if design is None:
                raise (InputError if failed.status == "input" else SimulationError)(failed.cause)
            self.tried[design] = None
            self.faults.append(failed.cause)
            return None
        found = {storm: self._probe.peaks(run) for storm, run in runs.items()}
        if design is None:
            self.discharges.guard_side_outfalls(envelope(list(found.values())))
        return self._judged(stage, design, found)

    def _judged(self, stage: str, design: Design | None, storms: dict[int, Peaks]) -> Trial:
        before, groups, failures = self.history[0].storms if self.history else storms, [], []
        for criteria, members in self.groups:
            own = {storm: storms[storm] for storm in members if storm in storms}
            peaks, spilt = envelope(list(own.values())), self.discharges.failures(own, before)
            old = envelope([before[storm] for storm in own])
            groups.append(GroupResult(peaks, *self.discharges.guidance(peaks, old, spilt)))
            failures += criteria.of_water(design, peaks) + spilt
        worst = {each[:3]: each for each in sorted(failures, key=lambda each: abs(each.value - each.limit))}
        failures = [worst[key] for key in dict.fromkeys(each[:3] for each in failures)]
        whole = envelope(list(storms.values()))
        more, waived = self.criteria.of_pipes(design, whole)
        cost = self.options.cost(design) if design else math.nan
        return Trial(stage, design, cost, storms, whole, groups, failures + more, waived)

    def _record(self, trial: Trial) -> None:
        self.tried[trial.design] = trial
        self.history.append(trial)
        if trial.design and (self.best is None or trial.rank < self.best.rank):
            self.best = trial
        for criteria, members in self.groups if len(trial.storms) == len(self.storms) else ():
            self._note_critical(trial, criteria, members)

    def _note_critical(self, trial: Trial, criteria: Criteria, members: list[int]) -> None:
        """A group's worst storm becomes critical if there is none yet, or if only other storms fail."""

        def severity(storm: int) -> tuple[int, float, float]:
            peaks = trial.storms[storm]
            spilt = self.discharges.failures({storm: peaks}, self.history[0].storms)
            return len(criteria.of_water(trial.design, peaks) + spilt), peaks.flooded_volume, peaks.flow.sum()

        known, worst = self._critical.intersection(members), max(members, key=severity)
        if not known or (severity(worst)[0] and not any(severity(storm)[0] for storm in known)):
            self._critical.add(worst)
