"""Solving a structure without a network: its inflow, the integration and the search for a size."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from numbers import Real

import numpy as np

from swmmext.errors import InputError, SimulationError
from swmmext.structures.record import Record

Signal = float | Callable[[float], float] | tuple[Sequence[float], Sequence[float]]
"""A value over time: a constant, a function of seconds, or a pair (times, values)."""

LONGEST_DURATION = 31 * 86400.0
FEWEST_SAMPLES = 2000
MOST_SAMPLES = 200_000

# A level or a flow meets its limit (a wall, a floor, a closed gate) with this time constant in
# seconds, which keeps the equations continuous for the solver.
LIMIT_LAG = 0.01
# States are integrated with this added: one that decays to zero underflows, and LSODA then gives NaN.
SHIFT = 2.0**-10


def as_function(
    signal: Signal, what: str, signed: bool = False
) -> tuple[Callable[[float], float], list[float]]:
    """A checked function of time, and the times at which it has a kink."""
    kinks: list[float] = []
    source: Callable[[float], float]
    if callable(signal):
        source, kinks = signal, list(getattr(signal, "kinks", ()))
    elif isinstance(signal, Real):
        constant = float(signal)

        def source(time: float) -> float:
            return constant
    else:
        try:
            times, values = np.array(signal, dtype=float)
        except (TypeError, ValueError):
            times = values = np.empty(0)
        if times.ndim != 1 or len(times) < 2 or not np.all(np.diff(times) > 0):
            raise InputError(
                f"the {what} is not a table of values over time",
                fix="Give (times, values): two lists of equal length, with increasing times in seconds.",
            )
        kinks = times.tolist()

        def source(time: float) -> float:
            return float(np.interp(time, times, values))

    def checked(time: float) -> float:
        value = float(source(time))
        if not math.isfinite(value) or (value < 0.0 and not signed):
            fix = "Give finite values." if signed else "Give finite values, 0 or more."
            raise InputError(f"the {what} is {value:g} at {time:g} s", fix=fix)
        return value

    return checked, kinks


def integrate(
    balance: Callable[[float, Sequence[float]], tuple[Sequence[float], Sequence[float]]],
    start: Sequence[float],
    *,
    duration: float,
    kinks: Iterable[float],
    series: Mapping[str, str],
) -> Record:
    """Integrate and record. `balance(time, state)` gives the state's rates, and the values of `series`."""
    from scipy.integrate import odeint

    if not 0.0 < duration <= LONGEST_DURATION:
        raise InputError(
            f"a duration of {duration:g} s cannot be solved alone",
            fix="Give more than 0 s and at most 31 days. For a longer time, put the structure in a model.",
        )
    samples = int(min(max(duration, FEWEST_SAMPLES), MOST_SAMPLES))
    inside = np.array([kink for kink in kinks if 0.0 < kink < duration])
    times = np.unique(np.concatenate([np.linspace(0.0, duration, samples + 1), inside]).round(6))
    # Without a bound on its step the solver strides over a storm that follows a dry spell.
    longest_step = min(duration / 200.0, 60.0, float(np.diff(np.unique(inside)).min(initial=60.0)))
    states, log = odeint(
        lambda state, time: balance(time, (state - SHIFT).tolist())[0],
        np.add(start, SHIFT),
        times,
        rtol=1e-7,
        atol=1e-9,
        hmax=max(longest_step, duration / MOST_SAMPLES),
        mxstep=50_000,
        full_output=True,
    )
    if "successful" not in log["message"] or not np.isfinite(states).all():
        raise SimulationError(f"the structure's equations could not be solved: {log['message']}")
    rows = zip(times.tolist(), (states - SHIFT).tolist(), strict=True)
    record = Record(series, stepped=False)
    record.extend(np.array([(time, *balance(time, state)[1]) for time, state in rows]))
    return record


def smallest_size(
    figure: Callable[[float], float], limit: float, sizes: tuple[float, float], *, name: str, goal: str
) -> float:
    """The size in `sizes` from which on `figure(size)` stays at or below `limit`.

    It walks down from the largest size, because a surge can make a figure rise and fall with size.
    """
    from scipy.optimize import brentq

    if not 0.0 < limit < math.inf or not 0.0 < sizes[0] < sizes[1] < math.inf:
        raise InputError(
            f"cannot search for the {name} that gives {goal}", fix="Give positive, finite limits."
        )
    passing: float | None = None
    for size in np.geomspace(sizes[1], sizes[0], 9).tolist():
        value = figure(size)
        if value <= limit:
            passing = size
        elif passing is None:
            raise InputError(
                f"no {name} up to {size:g} gives {goal}: that size gives {value:.4g}",
                fix="Raise the limit, widen `within`, or change another dimension.",
            )
        else:
            return float(brentq(lambda trial: figure(trial) - limit, size, passing, rtol=1e-4))
    return sizes[0]
