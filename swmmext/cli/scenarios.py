"""`swmmext scenarios`."""

from pathlib import Path
from typing import Annotated, Any

import typer

import swmmext
from swmmext.cli import options
from swmmext.cli.batch import finish, print_frame
from swmmext.cli.console import say


def register(app: typer.Typer) -> None:
    app.command()(scenarios)


@options.shared(workers=True)
def scenarios(
    study: Annotated[
        Path, typer.Argument(metavar="STUDY.yaml", help="A study with `storms` or `alternatives`.")
    ],
    out: options.Out = None,
    **given: Any,
) -> None:
    """Run each alternative under each storm, and compare them.

    To resume after an interruption, give the same command again.
    """
    out = out or options.default_folder(study, "scenarios")
    result = swmmext.run_scenarios(study, out=out, **given)
    headline, *more = result.summary["answer"]
    say(headline, "bold")
    say("\n".join([*more, ""]))
    table = result.table.reset_index()
    table.attrs = result.table.attrs
    columns = ["alternative", "storm", "rain_depth", "flooded_volume", "peak_outflow", "outflow_volume"]
    print_frame(table, columns + ["status"] * bool(result.summary["execution"]["failed"]), 2)
    finish(result.summary, out, "scenarios.csv", "nodes.csv", "links.csv")
