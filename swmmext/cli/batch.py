"""`swmmext sweep`, `sensitivity` and `calibrate`."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from swmmext.cli import options
from swmmext.cli.console import print_table, say, tell_notices

if TYPE_CHECKING:
    import pandas as pd


StudyFile = Annotated[Path, typer.Argument(metavar="STUDY.yaml", help="A study file.")]
Seed = Annotated[
    int | None, typer.Option(metavar="N", help="The seed of the random numbers. Default: the study's.")
]

_MOST_ROWS = 20


def register(app: typer.Typer) -> None:
    for command in (sweep, sensitivity, calibrate):
        app.command()(command)


@options.shared(workers=True)
def sweep(study: StudyFile, out: options.Out = None, seed: Seed = None, **given: Any) -> None:
    """Run a study for many sets of parameter values.

    The sets are a grid, a list or a sample.
    To resume after an interruption, give the same command again.
    """
    from swmmext import batch

    out = out or options.default_folder(study, "sweep")
    result = batch.sweep(study, out=out, seed=seed, **given)
    table = result.table
    keys = [key for key in ("law", "event") if key in table and table[key].nunique() > 1]
    own = result.summary["sweep"]
    failed = ["status"] if result.summary["execution"]["failed"] else []
    print_frame(table, ["set", *keys, *own["parameters"], *own["outputs"], *failed], 1 + len(keys))
    finish(result.summary, out, "sweep.csv")


@options.shared(workers=True)
def sensitivity(
    study: StudyFile,
    out: options.Out = None,
    method: Annotated[
        str | None, typer.Option(metavar="morris|sobol", help="The method of analysis. Default: the study's.")
    ] = None,
    seed: Seed = None,
    **given: Any,
) -> None:
    """Find which parameters affect the results most.

    To resume after an interruption, give the same command again.
    """
    from swmmext import batch

    out = out or options.default_folder(study, "sensitivity")
    result = batch.sensitivity(study, out=out, method=method, seed=seed, **given)
    print_frame(result.indices, list(result.indices.columns), 3)
    finish(result.summary, out, "indices.csv")


@options.shared(workers=True)
def calibrate(
    study: StudyFile,
    out: options.Out = None,
    budget: Annotated[
        int | None,
        typer.Option(metavar="N", help="The largest number of parameter sets to try. Default: the study's."),
    ] = None,
    seed: Seed = None,
    bands: Annotated[
        str | None, options.option("LEVEL", "Add prediction bands at this level, such as 90%.")
    ] = None,
    **given: Any,
) -> None:
    """Fit a study's parameters to measurements.

    To resume after an interruption, give the same command again.
    """
    from swmmext import batch
    from swmmext.batch.calibration.page import verdicts

    out = out or options.default_folder(study, "calibration")
    result = batch.calibrate(study, out=out, budget=budget, seed=seed, bands=bands, **given)
    if len(result.ranking) > 1:
        print_frame(result.ranking, list(result.ranking.columns), 2)
        say()
    if len(result.parameters):
        print_frame(result.parameters, ["parameter", "value", "unit", "low_95", "high_95", "remark"], 1)
        say()
    errors = {key: result.scores[key].map(_percent) for key in ("peak_error", "volume_error")}
    print_frame(
        result.scores.assign(**errors), ["event", "role", "gauge", "nse_before", "nse", "kge", *errors], 3
    )
    say("\n".join(["", *verdicts(result.summary["calibration"])]))
    finish(result.summary, out, "calibrated.inp", "calibrated.yaml")


def _percent(share: float) -> str:
    return f"{share:+z.1%}" if math.isfinite(share) else ""


def print_frame(table: "pd.DataFrame", columns: Sequence[str], left: int) -> None:
    from swmmext.batch.parameter_sets import heading
    from swmmext.formatting import number

    rows = table[list(columns)].head(_MOST_ROWS).itertuples(index=False, name=None)
    cells = [[number(cell, 4) if isinstance(cell, float) else cell for cell in row] for row in rows]
    print_table([heading(table, column) for column in columns], cells, left=left)
    if len(table) > _MOST_ROWS:
        say(f"... and {len(table) - _MOST_ROWS:,} more rows")


def finish(summary: dict[str, Any], out: Path, *files: str) -> None:
    tell_notices(summary)
    say(f"\nWrote {', '.join(str(out / name) for name in (*files, 'report.html'))}")
