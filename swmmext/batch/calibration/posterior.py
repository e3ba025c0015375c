"""Samples the parameters' posterior with emcee, on an emulator that real runs train and check.

Points lie in the unit cube of the search, where the prior is uniform. For a factor it is therefore uniform
in the logarithm. The size, growth and persistence of each gauge's errors are sampled too.

The emulator is made of radial basis functions. It is trained on the search's runs and on two batches of 8
P runs, at least 32 each. Then 64 sampled sets are really run. If the emulator differs from them by over
15% of the readings' error, it learns from them and the sampling is repeated, at most twice.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import RBFInterpolator
from scipy.stats import qmc

from swmmext.arrays import Array
from swmmext.batch.calibration.error_model import MOST_GROWTH, MOST_MEMORY, ErrorModel
from swmmext.batch.measurements.gauges import Gauge
from swmmext.batch.objectives import split
from swmmext.errors import SimulationError

SAMPLED_SETS = 64
GOOD_EMULATOR = 0.15  # its error, as a share of the readings' own
_MOST_CHECKS = 3
_MOST_KNOWN = 200  # runs of the search that train it too
_WIDER = 1.5  # than the posterior, for the second batch
_CHUNK, _MOST_CHUNKS, _ENOUGH = 400, 10, 12  # steps; and autocorrelation times in the kept half of a chain

Run = Callable[[Sequence[Array]], Iterable[Array | None]]  # the series at each point; None if a run fails


@dataclass(frozen=True)
class Posterior:
    chain: Array  # many points
    points: Array  # the few that were run
    errors: dict[
        str, tuple[ErrorModel, Array, Array, Array]
    ]  # by gauge: each point's size, growth and memory
    emulator_error: float
    converged: bool
    runs: int


def most_runs(parameters: int) -> int:
    return 2 * _batch(parameters) + _MOST_CHECKS * SAMPLED_SETS


def _batch(parameters: int) -> int:
    return max(32, 8 * parameters)


def sample_posterior(
    run: Run, gauges: Sequence[Gauge], best: Array, widths: Array, known: Sequence[Array], seed: int
) -> Posterior:
    """`widths` are rough standard errors around the `best` point. The `known` points cost nothing to run."""
    random, size = np.random.default_rng(seed), len(best)
    (series,) = run([best])
    assert series is not None
    target = _Target(gauges, series, run)
    target.add(sorted(known, key=lambda point: np.abs(point - best).max())[:_MOST_KNOWN])
    reach = np.clip(3 * np.nan_to_num(widths, nan=0.1), 0.01, 0.5)
    low, high = np.maximum(best - reach, 0), np.minimum(best + reach, 1)
    target.add(batch := low + (high - low) * qmc.LatinHypercube(size, rng=seed).random(_batch(size)))

    count = max(32, 4 * (size + 2 * len(target.models)))
    near = np.clip(best + reach / 6 * random.standard_normal((count, size)), low, high)
    walkers = np.column_stack(
        [near + (batch.mean(axis=0) - near) * 0.01, random.uniform(0.2, 0.8, (count, 2 * len(target.models)))]
    )
    target.train(batch)
    chain, walkers, _ = _walk(target, walkers, random, 2)
    drawn, centre = random.choice(chain, _batch(size), replace=False)[:, :size], chain[:, :size].mean(axis=0)
    target.add(batch := np.clip(centre + _WIDER * (drawn - centre), 0, 1))

    for checks in range(1, _MOST_CHECKS + 1):  # noqa: B007
        target.train(batch)
        chain, walkers, converged = _walk(target, walkers, random, _MOST_CHUNKS)
        draws = random.choice(chain, SAMPLED_SETS, replace=False)
        worked, real = target.add(batch := draws[:, :size])
        if (draws := draws[worked]).shape[0] < SAMPLED_SETS // 4:
            raise SimulationError(
                "no band can be given, because too many of the sampled sets failed",
                fix="Narrow the parameters' ranges.",
            )
        errors, misses = {}, []
        for (label, model), (growth, memory), own, emulated in zip(
            target.models.items(),
            target.error_values(draws),
            target.split(real),
            target.split(target.emulate(draws[:, :size])),
            strict=True,
        ):
            errors[label] = model, (sizes := model.draw_sizes(own, growth, memory, random)), growth, memory
            misses.append(np.sqrt(np.mean(((emulated - own) / model.spread(own, sizes, growth)) ** 2)))
        if max(misses) <= GOOD_EMULATOR:
            break
    runs = 2 * _batch(size) + checks * SAMPLED_SETS
    return Posterior(chain[:, :size], draws[:, :size], errors, float(max(misses)), converged, runs)


class _Target:
    """The posterior density. A state is a point, then each gauge's growth and memory, from 0 to 1."""

    def __init__(self, gauges: Sequence[Gauge], best: Array, run: Run) -> None:
        rows, self.models, self._run = split(np.arange(len(best)), gauges), dict[str, ErrorModel](), run
        for label in dict.fromkeys(gauge.label for gauge in gauges):
            own = [at for at, gauge in enumerate(gauges) if gauge.label == label]
            self.models[label] = ErrorModel(
                [gauges[at] for at in own], np.concatenate([rows[at] for at in own]), best
            )
        self._rows = np.concatenate([model.rows for model in self.models.values()])
        self._ends = np.cumsum([len(model.rows) for model in self.models.values()])[:-1]
        self._points: list[Array] = []
        self._series: list[Array] = []

    def add(self, points: Sequence[Array] | Array) -> tuple[list[int], Array]:
        """Run the points. Returns the positions of those that worked, and their values at kept readings."""
        found = {
            at: series[self._rows] for at, series in enumerate(self._run(list(points))) if series is not None
        }
        self._points += [points[at] for at in found]
        self._series += found.values()
        return list(found), np.array(list(found.values()))

    def train(self, batch: Array) -> None:
        """Cubic radial basis functions on a quadratic, in coordinates in which the last batch is round."""
        size, centre = batch.shape[1], batch.mean(axis=0)
        covariance = np.atleast_2d(np.cov(batch.T)) + 1e-12 * np.eye(size)
        turn = np.linalg.inv(np.linalg.cholesky(covariance)).T
        points = (np.array(self._points) - centre) @ turn
        distances = np.linalg.norm(points, axis=1)
        near = distances <= max(3 * size**0.5 + 3, np.sort(distances)[: _batch(size)][-1])
        if near.sum() < 2 * size + 2:
            raise SimulationError(
                "no band can be given, because too many runs failed near the best fit",
                fix="Narrow the parameters' ranges.",
            )
        degree = 2 if near.sum() >= (size + 1) * (size + 2) else 1
        surface = RBFInterpolator(
            points[near], np.array(self._series)[near], kernel="cubic", degree=degree, smoothing=0.01
        )
        self.emulate = lambda given: surface((given - centre) @ turn)

    def split(self, series: Array) -> list[Array]:
        return np.split(series, self._ends, axis=1)

    def error_values(self, states: Array) -> Array:
        """[gauge, growth or memory, state]"""
        shares = states[:, -2 * len(self.models) :].T.reshape(len(self.models), 2, -1)
        return shares * np.array([[MOST_GROWTH], [MOST_MEMORY]])

    def __call__(self, states: Array) -> Array:
        found, inside = np.full(len(states), -np.inf), ((states >= 0) & (states <= 1)).all(axis=1)
        if inside.any():
            series = self.split(self.emulate(states[inside, : -2 * len(self.models)]))
            parts = zip(self.models.values(), series, self.error_values(states[inside]), strict=True)
            found[inside] = sum(model.log_likelihood(own, *values) for model, own, values in parts)
        return found


def _walk(
    target: _Target, walkers: Array, random: np.random.Generator, chunks: int
) -> tuple[Array, Array, bool]:
    """The later half of the chains, where the walkers ended, and whether that half is long enough."""
    import emcee

    sampler = emcee.EnsembleSampler(*walkers.shape, target, moves=emcee.moves.DEMove(), vectorize=True)
    state = emcee.State(walkers, random_state=np.random.RandomState(random.integers(2**32)).get_state())
    for _ in range(chunks):
        with np.errstate(invalid="ignore"):
            state = sampler.run_mcmc(state, _CHUNK, skip_initial_state_check=True)
        chain, density = (
            get(discard=sampler.iteration // 2) for get in (sampler.get_chain, sampler.get_log_prob)
        )
        # A walker that is left far behind can stay there for good, so it is moved to one of the others.
        means = density.mean(axis=0)
        good = means > np.median(means) - 5 - walkers.shape[1] ** 0.5
        state.coords[~good], state.log_prob = random.choice(chain[len(chain) // 2, good], (~good).sum()), None
        with np.errstate(invalid="ignore"):
            lengths = emcee.autocorr.integrated_time(chain[:, good], tol=0)
        if converged := bool(len(chain) > _ENOUGH * lengths.max()):
            break
    return chain[::5, good].reshape(-1, walkers.shape[1]), state.coords, converged
