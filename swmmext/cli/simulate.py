"""`swmmext run` and `swmmext compare`."""

from pathlib import Path
from typing import Annotated, Any

import typer

import swmmext
from swmmext.cli import options
from swmmext.cli.console import progress_bar, say, tell_notices


def register(app: typer.Typer) -> None:
    app.command()(compare)
    app.command()(run)


@options.shared()
def run(source: options.SourceArgument, out: options.Out = None, **given: Any) -> None:
    """Simulate a model with its friction laws and structures."""
    from swmmext.cli.summaries import print_run

    with progress_bar("Simulating") as progress:
        result = swmmext.run(
            source, out=out or options.default_folder(source), progress=progress, isolate=True, **given
        )
    tell_notices(result.summary)
    print_run(result)
    say(f"Results: {result.folder}")


@options.shared()
def compare(
    source: options.SourceArgument,
    after: Annotated[
        Path | None,
        typer.Argument(
            metavar="[AFTER]",
            help="A second model or study to compare with the first. Either may then be a .out file.",
        ),
    ] = None,
    out: options.Out = None,
    noise: Annotated[
        bool | None,
        typer.Option(
            help="Measure the model's numerical noise with an extra run. Default: only if the run is short."
        ),
    ] = None,
    profile: Annotated[
        str | None,
        typer.Option(
            metavar="NODE[,NODE...]", help="The nodes that the report's longitudinal profile passes through."
        ),
    ] = None,
    **given: Any,
) -> None:
    """Compare native and extended SWMM, or any two runs.

    The native run is the model as EPA SWMM runs it. The extended run has the friction laws and structures.
    """
    from swmmext.cli.summaries import print_comparison

    with progress_bar("Simulating") as progress:
        comparison = swmmext.compare(
            source,
            after=after,
            out=out or options.default_folder(after or source),
            noise=noise,
            profile=profile,
            progress=progress,
            isolate=True,
            **given,
        )
    tell_notices(comparison.summary)
    print_comparison(comparison)
    say(f"Report: {comparison.folder / 'report.html'}")
