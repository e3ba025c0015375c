"""Runs a fixed list of parameter sets, and gathers one row for each run."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from swmmext.arrays import Array
from swmmext.batch.experiment import Experiment
from swmmext.errors import InputError, suggest
from swmmext.execution.case import Case
from swmmext.execution.runner import Runner
from swmmext.execution.store import Outputs, StoredRun
from swmmext.files import write_csv
from swmmext.messages import MessageCounts, notify, warn


@dataclass(frozen=True)
class ParameterSets:
    """Parameter sets, one a row. NaN leaves a parameter as it is."""

    names: list[str]
    values: Array
    variants: NDArray[np.intp]


def run_sets(
    experiment: Experiment, runner: Runner, design: ParameterSets, wanted: Sequence[str]
) -> tuple[pd.DataFrame, list[str]]:
    """The table, in the model's units, and the names of its result columns."""
    events = len(experiment.events)
    rows = len(design.values) * events
    results: dict[str, Array] = {}
    units: dict[str, str] = {}
    notices: dict[int, list[str]] = {}  # of the first set
    first_seen: dict[str, tuple[int, int]] = {}
    status, cause, warnings = ["ok"] * rows, [""] * rows, MessageCounts()

    def cases() -> Iterator[Case]:
        for variant, values in zip(design.variants, design.values, strict=True):
            yield from _cases(design.names, variant, values, events)

    def receive(row: int, run: StoredRun) -> None:
        run = experiment.own_part(run, row % events)
        if not run.ok:
            status[row], cause[row] = run.status, run.cause
            return
        if not results:
            _check_names(experiment, run.outputs, wanted)
        warnings.add(row, run.warnings)
        if row < events:
            notices[row] = run.details.get("notices", [])
        for position, (name, (value, unit)) in enumerate(run.outputs.items()):
            if name not in results:
                results[name] = np.full(rows, np.nan)
            if first_seen.setdefault(name, (row, position)) >= (row, position):
                first_seen[name], units[name] = (row, position), unit
            results[name][row] = np.nan if value is None else value
        if "nse" in run.outputs:
            runner.counter.objective, runner.counter.best = (
                "NSE",
                np.fmax(runner.counter.best, results["nse"][row]),
            )

    runner.run(cases(), receive)
    runner.counter.finish()
    if not results:
        raise runner.total_failure("every run failed")
    runner.warn_of_failures()
    notify(*(text for row in sorted(notices) for text in notices[row]))
    for count, text in warnings.lines():
        warn(f"In {count:,} of {rows:,} runs{', for example' if count > 1 else ''}: {text}")
    found = np.column_stack(list(results.values())).reshape(len(design.values), -1)
    succeeded = (np.array(status) == "ok").reshape(-1, events).all(axis=1)
    _warn_of_idle_parameters(experiment, runner, design, list(results), found, succeeded)

    sets = np.arange(rows) // events
    columns: dict[str, object] = {"set": sets + 1}
    if experiment.variants[0].law is not None:
        columns["law"] = np.array([variant.law for variant in experiment.variants])[design.variants[sets]]
    columns["event"] = [event.name for event in experiment.events] * len(design.values)
    columns |= {name: design.values[sets, index] for index, name in enumerate(design.names)}
    outputs = sorted(results, key=first_seen.__getitem__)
    for name in outputs:
        units[name], size = experiment.events[0].inp.units.shown(units[name])
        columns[name] = results[name] / size
    table = pd.DataFrame(columns | {"status": status, "cause": cause})
    parameters = [parameter for variant in experiment.variants for parameter in variant.parameters]
    units |= {parameter.name: "factor" if parameter.scale else parameter.unit for parameter in parameters}
    table.attrs["units"] = {name: units[name] for name in table.columns if units.get(name)}
    return table, outputs


def _cases(names: Sequence[str], variant: int, values: Array, events: int) -> list[Case]:
    named = {name: float(value) for name, value in zip(names, values, strict=True) if not math.isnan(value)}
    return [Case((int(variant), event), named) for event in range(events)]


def _warn_of_idle_parameters(
    experiment: Experiment,
    runner: Runner,
    design: ParameterSets,
    outputs: list[str],
    found: Array,
    succeeded: NDArray[np.bool_],
) -> None:
    """Compare sets that differ in one parameter alone. Where there are none, run one more that does.

    `found` has a row for each set, with the `outputs` of every event.
    """
    events, acts = len(experiment.events), dict[tuple[int, int], bool]()
    checks: dict[tuple[int, int], tuple[int, list[Case]]] = {}
    for variant, column in product(range(len(experiment.variants)), range(len(design.names))):
        sets = np.flatnonzero(succeeded & (design.variants == variant))
        values = np.nan_to_num(design.values[sets], nan=np.inf)  # which leaves the model's own value
        if len(np.unique(values[:, column])) < 2:
            continue
        _, firsts, groups = np.unique(np.delete(values, column, 1), True, True, axis=0)
        twins = firsts[groups.ravel()]
        if (values[:, column] != values[twins, column]).any():
            acts[variant, column] = _differ(found[sets], found[sets[twins]])
        else:
            lowest, highest = sets[values[:, column].argmin()], sets[values[:, column].argmax()]
            changed = design.values[lowest].copy()
            changed[column] = design.values[highest, column]
            checks[variant, column] = lowest, _cases(design.names, variant, changed, events)
    runner.run((case for _, cases in checks.values() for case in cases), counted=False)
    for key, (row, cases) in checks.items():
        runs = [experiment.own_part(runner.stored(case), at).outputs for at, case in enumerate(cases)]
        again = np.array([run.get(name, (None,))[0] for run in runs for name in outputs], dtype=float)
        acts[key] = _differ(again, found[row])
    for variant, column in sorted(key for key, does in acts.items() if not does):
        name, law = design.names[column], experiment.variants[variant].law
        path = experiment.variants[variant].readers[name].parameter.path
        warn(
            f"The parameter '{name}' ({path}) changed no result{f' under {law}' if law else ''}. Check that "
            "water reaches these objects, and that no option or friction law overrides the number."
        )


def _differ(first: Array, second: Array) -> bool:
    return not np.allclose(first, second, rtol=1e-7, atol=0, equal_nan=True)


def _check_names(experiment: Experiment, outputs: Outputs, wanted: Sequence[str]) -> None:
    """Only a finished run tells which results its structures have."""
    known = [*outputs, *experiment.score_names()]
    for name in wanted:
        if name not in known:
            place = experiment.study.place(experiment.section, "outputs")
            raise InputError(f"'{name}' is not a result", place, suggest(name, known))


def heading(table: pd.DataFrame, column: str) -> str:
    """A column's name with its unit."""
    unit = table.attrs.get("units", {}).get(column)
    return f"{column} ({unit})" if unit else column


def write_table(path: Path, table: pd.DataFrame) -> None:
    write_csv(
        path, [heading(table, column) for column in table.columns], table.itertuples(index=False, name=None)
    )
