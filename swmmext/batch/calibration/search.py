"""Looks for the least loss in the unit cube, within a budget of parameter sets.

The local search is that of Levenberg and Marquardt, with Broyden's update of the slopes. It takes new
differences only when those slopes fail; scipy's own would take them at every step. The rest of the budget
goes to other starts. The other optimisers are scipy's.

The search needs one set or P sets at a time. Spare workers run the sets that it may need next. Nothing
depends on how many workers there are, so a study replays exactly from its run store.
"""

import contextlib
import math
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray
from scipy import optimize
from scipy.stats import qmc

from swmmext.arrays import Array
from swmmext.batch.objectives import Objective

_PERTURBATION = 1e-4  # of the range: too little to matter, so what it changes is noise
_ABOVE_NOISE = 5.0
_LARGEST_STEP = 0.25
_FIRST_REACH = 0.25  # of the range: how far the first move may go
_POLISH_SHARE = 0.25  # of a global search's budget
_FRUITLESS_RESTARTS = 2
_FAILING_STARTS = 12
_USABLE_SLOPES = 0.1  # of the range: differences from this far still serve for the uncertainty
_LEAST_GAIN, _LEAST_MOVE = 1e-4, 1e-3  # of the loss, and of the range
_WORTH_A_RUN = 2e-3  # of the loss: below this gain, updated slopes are too rough to follow


class SearchModel(Protocol):
    @property
    def spent(self) -> int:
        """How many different points have been run."""

    def is_new(self, point: Array) -> bool:
        """Whether running this point would count."""

    def expect(self, points: Sequence[Array]) -> None:
        """These may be asked for soon, the likeliest first. It must change no result."""

    def run(self, points: Sequence[Array]) -> Iterator[tuple[Array | None, float]]:
        """For each point: the simulated value at each reading (None if a run failed), and the loss."""


@dataclass(frozen=True)
class Jacobian:
    """How the fit changes with each parameter, near `point`."""

    point: Array
    residuals: Array  # [residual, parameter], per unit of the cube
    above_noise: NDArray[np.bool_]


@dataclass(frozen=True)
class Optimum:
    point: Array
    loss: float
    slopes: Jacobian | None  # None when the budget left no room
    erratic: bool  # whether the fit jumps between points that hardly differ
    converged: bool


class _OutOfBudget(Exception):
    pass


def least_budget(parameters: int) -> int:
    """The model as it is, the start, one move, and the noise and slopes before and after it."""
    return 2 * parameters + 5


def _perturbed(point: Array) -> Array:
    """By unequal amounts, which two parameters that act alike cannot cancel."""
    return point + np.where(point > 0.5, -_PERTURBATION, _PERTURBATION) * np.linspace(1, 0.5, len(point))


def _marquardt(slopes: Array, residuals: Array, point: Array, reach: float) -> Array:
    """The best move by the linear model, within the cube and about `reach` long at most."""
    move, size = np.zeros(len(point)), np.linalg.norm(slopes)
    turn, square = np.linalg.qr(slopes)
    wanted, scale = np.r_[-turn.T @ residuals, move], np.linalg.norm(residuals)
    for damping in size * 1e-5 * 1.2 ** np.arange(120 if size else 0):
        damped = np.vstack([square, damping * np.eye(len(point))])
        move = optimize.lsq_linear(damped / scale, wanted / scale, (-point, 1 - point), "bvls").x
        if np.linalg.norm(move) <= reach:
            break
    return move


class Optimiser:
    def __init__(
        self, model: SearchModel, objective: Objective, start: Array, budget: int, step: float, seed: int
    ) -> None:
        self._model, self._objective, self._start = model, objective, start
        self._budget, self._seed = budget, seed
        self._size = len(start)
        self._first_step, self._steps = step, np.full(self._size, step)
        self._limit = budget
        self._best, self._least = start, math.inf
        self._slopes: Jacobian | None = None
        self._noise, self._loss_noise, self._restarts = 0.0, 0.0, 0
        self._misfits: list[tuple[Array, float]] = []  # each point tried, and its residuals' norm

    def opening(self) -> list[Array]:
        """The points that a local search begins with."""
        return [
            self._start,
            _perturbed(self._start),
            *self._probes(self._start),
            *self._probes(self._start, 4),
        ]

    def run(self, method: str) -> Optimum:
        self._measure_noise()
        self._limit = self._budget - self._size - 1  # kept for judging the result
        if method == "global":
            self._evolve()
        converged = self._descend(self._best if method == "global" else self._start)
        if method == "local":
            self._restart()
        self._limit = self._budget
        point, loss = self._best, self._least
        if math.isfinite(loss) and not self._has_slopes_near(point):
            with contextlib.suppress(_OutOfBudget):
                self._differences(point)
        usable = self._has_slopes_near(self._best) or self._from_slopes(self._best) <= _USABLE_SLOPES
        slopes = self._slopes if usable else None
        point, loss = self._with_idle_at_start(slopes) or (self._best, self._least)
        return Optimum(point, loss, slopes, slopes is not None and self._is_erratic(slopes), converged)

    def _with_idle_at_start(self, slopes: Jacobian | None) -> tuple[Array, float] | None:
        """A parameter with no effect drifts with the noise, and may still matter in another storm."""
        if slopes is None or slopes.above_noise.all():
            return None
        point = np.where(slopes.above_noise, self._best, self._start)
        allowed = self._least + _ABOVE_NOISE * self._loss_noise + _WORTH_A_RUN * abs(self._least)
        with contextlib.suppress(_OutOfBudget):
            if (loss := self._loss(point)) <= allowed:
                return point, loss
        return None

    def _is_erratic(self, slopes: Jacobian) -> bool:
        """Whether the misfit close to the best point differs by far more than the slopes explain."""
        best = self._best
        (residuals,) = self._residuals([best])
        assert residuals is not None
        with contextlib.suppress(_OutOfBudget):
            self._residuals([_perturbed(best)])
        misfit = float(np.linalg.norm(residuals))
        jump = max(
            abs(other - misfit) - 2 * float(np.linalg.norm(slopes.residuals @ (point - best)))
            for point, other in self._misfits
            if np.all(np.abs(point - best) <= self._steps / 4)
        )
        one_step = (np.linalg.norm(slopes.residuals, axis=0) * self._steps).max()
        return bool(jump > max(misfit, one_step) / 4)

    def _from_slopes(self, point: Array) -> float:
        return math.inf if self._slopes is None else float(np.abs(self._slopes.point - point).max())

    def _has_slopes_near(self, point: Array) -> bool:
        return self._slopes is not None and bool(
            np.all(np.abs(self._slopes.point - point) <= 1.01 * self._steps)
        )

    def _evaluate(
        self, points: Sequence[Array], limit: int | None = None
    ) -> Iterator[tuple[Array | None, float]]:
        points = [np.clip(point, 0, 1) for point in points]
        new = sum(map(self._model.is_new, points))
        if new and self._model.spent + new > (limit or self._limit):
            raise _OutOfBudget
        for point, (series, loss) in zip(points, self._model.run(points), strict=True):
            if loss < self._least:
                self._best, self._least = point, loss
            if series is not None:
                self._misfits.append((point, float(np.linalg.norm(self._objective.residuals(series)))))
            yield series, loss

    def _residuals(self, points: Sequence[Array], limit: int | None = None) -> list[Array | None]:
        ended = self._evaluate(points, limit)
        return [None if series is None else self._objective.residuals(series) for series, _ in ended]

    def _loss(self, point: Array) -> float:
        return next(self._evaluate([point]))[1]

    def _measure_noise(self) -> None:
        here, there = self._residuals([self._start, _perturbed(self._start)])
        if here is not None and there is not None:
            self._noise = float(np.linalg.norm(there - here))
            self._loss_noise = abs(self._loss(self._start) - self._loss(_perturbed(self._start)))

    def _probes(self, point: Array, longer: float = 1) -> list[Array]:
        """Where `_differences` looks."""
        steps = np.minimum(longer * self._steps, _LARGEST_STEP)
        return list(np.clip(point + np.diag(np.where(point + steps > 1, -steps, steps)), 0, 1))

    def _slopes_at(self, point: Array) -> Array:
        """Within one step of the last differences, new ones would say nothing more."""
        if self._slopes is not None and self._has_slopes_near(point):
            return self._slopes.residuals
        return self._differences(point)

    def _differences(self, point: Array) -> Array:
        """Forward differences. A step that fails is reversed, and one that drowns in noise grows."""
        signs = np.where(point + self._steps > 1, -1.0, 1.0)
        (base,) = self._residuals([point])
        assert base is not None
        columns, clear = np.zeros((len(base), self._size)), np.zeros(self._size, dtype=bool)
        wanted, steps = list(range(self._size)), self._steps.copy()
        for attempt in range(3):
            moved = [np.clip(point + signs[i] * steps[i] * np.eye(self._size)[i], 0, 1) for i in wanted]
            try:
                probes = self._residuals(moved, self._budget if attempt == 0 else None)
            except _OutOfBudget:
                if attempt == 0:
                    raise
                break
            again = []
            for i, there, probe in zip(wanted, moved, probes, strict=True):
                if probe is None or there[i] == point[i]:
                    again += [i] if attempt == 0 else []
                    signs[i] *= -1
                    continue
                change = float(np.linalg.norm(probe - base))
                columns[:, i], self._steps[i] = (probe - base) / (there[i] - point[i]), steps[i]
                clear[i] = change > _ABOVE_NOISE * self._noise
                if not clear[i] and steps[i] < _LARGEST_STEP:
                    steps[i] = min(4 * steps[i], _LARGEST_STEP)
                    signs[i] = -1.0 if point[i] + steps[i] > 1 else 1.0
                    again.append(i)
                elif not clear[i]:
                    columns[:, i] = 0  # or the search would follow the noise
            wanted = again
        if np.abs(point - self._best).max() <= max(self._from_slopes(self._best), 1.01 * self._steps.max()):
            self._slopes = Jacobian(point, columns, clear)
        return columns

    def _descend(self, start: Array) -> bool:
        """Whether it converged within the budget."""
        try:
            if not math.isfinite(self._loss(start)):
                return False
            with warnings.catch_warnings(), np.errstate(all="ignore"):
                warnings.simplefilter("ignore", optimize.OptimizeWarning)
                (self._direct if callable(self._objective.measure) else self._least_squares)(start)
        except _OutOfBudget:
            return False
        return True

    def _least_squares(self, point: Array) -> None:
        (residuals,) = self._residuals([point])
        assert residuals is not None
        slopes, fresh, reach, missed = self._slopes_at(point), True, _FIRST_REACH, False
        while loss := residuals @ residuals:
            if self._model.spent >= self._limit:  # no new differences can be paid for, so stay near the last
                reach = min(reach, max(_USABLE_SLOPES - self._from_slopes(point), _LEAST_MOVE))
            move = _marquardt(slopes, residuals, point, reach)
            promised, length = loss - np.sum((residuals + slopes @ move) ** 2), float(np.linalg.norm(move))
            settled = promised < (_LEAST_GAIN if fresh else _WORTH_A_RUN) * loss or length < _LEAST_MOVE
            if settled and fresh:
                return
            if settled or missed:
                slopes, fresh, missed = self._slopes_at(point), True, False
                continue
            trial = np.clip(point + move, 0, 1)
            self._model.expect(
                [*self._probes(trial), *self._probes(point), _perturbed(trial), *self._next_starts()]
            )
            # Near the last differences, the runs that were kept for new ones are not needed.
            spare = self._budget - 1 if self._from_slopes(trial) <= _USABLE_SLOPES else None
            (found,) = self._residuals([trial], spare)
            gain = -math.inf if found is None else (loss - found @ found) / promised
            if found is not None and np.any(np.abs(move) > self._steps):  # a shorter move is mostly noise
                slopes = slopes + np.outer(found - residuals - slopes @ move, move) / (move @ move)
                fresh = False
            if found is not None and gain > 0:
                point, residuals = trial, found
                fresh = fresh and self._has_slopes_near(point)
            missed = bool(gain < 0.1) and not fresh
            reach = length / 2 if gain < 0.25 else max(reach, 2 * length) if gain > 0.5 else reach

    def _next_starts(self) -> list[Array]:
        starts = qmc.Halton(self._size, rng=self._seed).random(self._restarts + _FRUITLESS_RESTARTS)
        return [point for start in starts[self._restarts :] for point in (start, *self._probes(start))]

    def _direct(self, start: Array) -> None:
        """For a loss of which nothing is known: quadratic models in a trust region."""
        options = {
            "initial_tr_radius": 0.2,
            "final_tr_radius": self._steps.min() / 20,
            "maxfev": 10 * self._budget,
        }
        optimize.minimize(self._loss, start, method="COBYQA", bounds=[(0, 1)] * self._size, options=options)

    def _restart(self) -> None:
        """Spend what is left on other starts, in case the first valley was not the deepest."""
        starts, fruitless = qmc.Halton(self._size, rng=self._seed), 0
        while self._model.spent < self._limit and fruitless < _FRUITLESS_RESTARTS:
            failing = math.isinf(self._least)
            if failing and self._restarts >= _FAILING_STARTS:
                return
            if not failing and self._limit - self._model.spent < 3 * (self._size + 1):
                return
            best, before, slopes, self._restarts = self._best, self._least, self._slopes, self._restarts + 1
            self._descend(starts.random(1)[0])
            if self._least > before - self._loss_noise and np.abs(self._best - best).max() > self._first_step:
                self._best, self._least, self._slopes = best, before, slopes  # it won only by noise
            fruitless += not failing and not self._least < before - 0.01 * abs(before)

    def _evolve(self) -> None:
        room = int((self._limit - self._model.spent) * (1 - _POLISH_SHARE))
        members = min(max(5, round(math.sqrt(room))), 15 * self._size)
        if room < members:
            return
        population = qmc.LatinHypercube(self._size, rng=self._seed).random(members)
        population[0] = self._start
        end = self._model.spent + room

        def losses(points: Array) -> Array:
            # scipy evaluates again for as long as a whole population is infinite.
            return np.array([min(loss, 1e100) for _, loss in self._evaluate(list(points.T), end)])

        with contextlib.suppress(_OutOfBudget):
            optimize.differential_evolution(
                losses,
                [(0, 1)] * self._size,
                init=population,
                maxiter=room,
                tol=1e-4,
                polish=False,
                updating="deferred",
                vectorized=True,
                rng=self._seed,
            )
