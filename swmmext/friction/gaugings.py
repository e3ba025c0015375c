"""The roughness of a deposit from field gaugings, by the method of Mkrtchyan and Serpokrylov."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from swmmext.arrays import Array
from swmmext.errors import InputError, some
from swmmext.friction import arrays
from swmmext.friction.arrays import Mask
from swmmext.friction.chezy import SEWER_N, outside_pavlovsky_n, pavlovsky_coefficient
from swmmext.friction.roots import log_root
from swmmext.friction.sections import Circle, wall_and_bed
from swmmext.messages import warn

if TYPE_CHECKING:
    from swmmext.tables import Table

PLAUSIBLE_N = (0.002, 0.2)
FLOW_AGREEMENT = 0.05  # between a row's flow and its velocity times the area
_UNITS = "Check the row's units: a number with none is in m, m3/s, m/s or m/m."


@dataclass(frozen=True)
class DepositEstimate:
    """The Manning's n of a deposit: the mean of the gaugings, with Student's confidence interval.

    Attributes:
        values: The deposit's n from each gauging.
        confidence: The confidence level of the interval.
        mean: The estimate of n.
        variance: The sample variance of the values.
        student_t: Student's t at that confidence level.
        half_width: Half the width of the interval.
    """

    values: tuple[float, ...]
    confidence: float
    mean: float
    variance: float
    student_t: float
    half_width: float

    @property
    def interval(self) -> tuple[float, float]:
        """The lower and the upper end of the confidence interval."""
        return self.mean - self.half_width, self.mean + self.half_width

    @classmethod
    def of(cls, values: ArrayLike, confidence: float = 0.95) -> "DepositEstimate":
        """The estimate from values of n that are already worked out."""
        from scipy.special import stdtrit

        sample = arrays.positive("the deposit's n", values).ravel()
        if sample.size < 2:
            raise InputError(f"an interval needs two gaugings or more, not {sample.size}", fix="Add rows.")
        if not 0 < confidence < 1:
            raise InputError(f"the confidence must be between 0 and 1, not {confidence}", fix="Try 0.95.")
        variance = float(sample.var(ddof=1))
        t = float(stdtrit(sample.size - 1, (1 + confidence) / 2))
        half_width = t * (variance / sample.size) ** 0.5
        return cls(tuple(sample.tolist()), confidence, float(sample.mean()), variance, t, half_width)


def deposit_roughness(gaugings: Any, *, n: float = SEWER_N, confidence: float = 0.95) -> DepositEstimate:
    """Estimate the Manning's n of a deposit from gaugings in uniform flow.

    Each gauging gives Chezy's C. Pavlovsky's formula turns that into the composite n, and this gives the
    deposit's n.

    Args:
        gaugings: A file, a DataFrame or a list of rows. The columns are `diameter`, `slope`, `deposit` and
            `depth` (both from the invert), and `flow` or `velocity`. A header may name its unit.
        n: Manning's n of the wall. An optional column `n` replaces it.
        confidence: The confidence level of the interval.

    Returns:
        The estimate. Its interval covers only the scatter of the gaugings.

    Raises:
        InputError: There are fewer than two rows, or no deposit can explain a row. Such a row is not
            dropped, because that would bias the mean.
    """
    from swmmext.tables import Column, read_table

    if not PLAUSIBLE_N[0] <= n <= PLAUSIBLE_N[1]:
        raise InputError(f"the wall's n must be from {PLAUSIBLE_N[0]} to {PLAUSIBLE_N[1]}, not {n}")
    table = read_table(
        gaugings,
        [
            Column("name"),
            Column("diameter", "length", required=True),
            Column("deposit", "length", ("deposit depth",), required=True),
            Column("depth", "length", ("water depth", "h", "наповнення", "наполнение"), required=True),
            Column("slope", "ratio", ("i",), required=True),
            Column("flow", "flow"),
            Column("velocity", "velocity"),
            Column("roughness", "number", ("wall n",)),
        ],
    )
    if table.unused:
        warn(f"{table.label}: columns not used: {some(table.unused)}")
    if len(table) < 2:
        raise InputError("an interval needs two gaugings or more", table.label, "Add rows.")
    estimate = DepositEstimate.of(_each_gauging(table, n), confidence)
    if estimate.interval[0] <= 0:
        text = "the gaugings scatter so widely that the confidence interval reaches zero"
        warn(f"{table.label}: {text}")
    return estimate


def _each_gauging(table: "Table", usual_wall_n: float) -> Array:
    diameter, deposit, depth, slope, flow, velocity, wall_n = map(
        table.numbers, ("diameter", "deposit", "depth", "slope", "flow", "velocity", "roughness")
    )
    wall_n = np.where(np.isnan(wall_n), usual_wall_n, wall_n)
    _refuse_rows(
        table,
        (deposit <= 0, "the deposit must be above zero", "Leave out gaugings of clean pipes."),
        (depth <= deposit, "the water is not above the deposit", "Measure both from the pipe's invert."),
        (depth > diameter, "the depth is above the diameter", _UNITS),
        (diameter > 20, "the diameter is above 20 m", _UNITS),
        ((slope <= 0) | (slope > 0.5), "the slope must be above 0 and at most 0.5", _UNITS),
        (np.isnan(flow) & np.isnan(velocity), "there is no flow or velocity", "Give one of them."),
        ((flow <= 0) | (velocity <= 0), "the flow and the velocity must be above zero", _UNITS),
        (
            (wall_n < PLAUSIBLE_N[0]) | (wall_n > PLAUSIBLE_N[1]),
            "this is not a plausible Manning's n",
            "Try 0.014.",
        ),
    )
    wetted = Circle(diameter, deposit).wetted(depth)
    speed = np.where(np.isnan(flow), velocity, flow / wetted.area)
    chezy = speed / np.sqrt(wetted.radius * slope)
    composite = log_root(lambda n: np.log(chezy / pavlovsky_coefficient(wetted.radius, n)), *PLAUSIBLE_N)
    wall, bed = wall_and_bed(diameter, depth, deposit)
    squared = (composite**2 * (wall + bed) - wall_n**2 * wall) / bed
    # Dropping such rows quietly would bias the mean upward, so the user decides.
    too_fast = "the flow is faster than the wall alone allows, so the deposit's n cannot be calculated"
    _refuse_rows(
        table,
        (abs(velocity / speed - 1) > FLOW_AGREEMENT, "the flow and the velocity disagree", "Keep one."),
        (np.isnan(composite), "no n from {} to {} gives this flow".format(*PLAUSIBLE_N), _UNITS),
        (squared <= 0, too_fast, "Check the row and the wall's n, or leave the row out."),
    )
    for row in np.flatnonzero(outside_pavlovsky_n(composite))[:5]:
        text = (
            f"the composite n of {composite[row]:.3f} is outside the range of Pavlovsky's formula. {_UNITS}"
        )
        warn(f"{table.place(int(row))}: {text}")
    return np.sqrt(squared)


def _refuse_rows(table: "Table", *rules: tuple[Mask, str, str]) -> None:
    """Report every row that breaks a rule, each under the first that it breaks."""
    from swmmext.tables import Problems

    problems = Problems()
    broken = np.array([mask for mask, _, _ in rules])
    for row in np.flatnonzero(broken.any(axis=0)):
        _, cause, fix = rules[int(broken[:, row].argmax())]
        problems.add(cause, table.place(int(row)), fix)
    problems.raise_any()
