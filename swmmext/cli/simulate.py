"""`swmmext run` and `swmmext compare`."""

from typing import Annotated

import typer

import swmmext
from swmmext.cli import options
from swmmext.cli.console import progress_bar, say, tell_notices


def register(app: typer.Typer) -> None:
    app.command()(compare)
    app.command()(run)


def run(
    source: options.SourceArgument,
    out: options.Out = None,
    friction: options.Friction = None,
    coupling: options.Coupling = None,
    encoding: options.Encoding = None,
    set_: options.Set = None,
) -> None:
    """Simulate a model with its laws and structures."""
    from swmmext.cli.summaries import print_run

    with progress_bar("Simulating") as progress:
        result = swmmext.run(
            source,
            friction,
            out=out or options.default_folder(source),
            coupling=coupling,
            encoding=encoding,
            set=options.settings(set_),
            progress=progress,
            isolate=True,
        )
    tell_notices(result.summary)
    print_run(result)
    say(f"Results: {result.folder}")


def compare(
    source: options.SourceArgument,
    out: options.Out = None,
    friction: options.Friction = None,
    coupling: options.Coupling = None,
    encoding: options.Encoding = None,
    set_: options.Set = None,
    noise: Annotated[
        bool | None, typer.Option(help="Measure the model's numerical noise. Default: when the run is short.")
    ] = None,
    profile: Annotated[
        str | None, typer.Option(metavar="NODE[,NODE...]", help="The path of the report's profile.")
    ] = None,
) -> None:
    """Run native and extended SWMM side by side, and report what changes."""
    from swmmext.cli.summaries import print_comparison

    with progress_bar("Simulating") as progress:
        comparison = swmmext.compare(
            source,
            friction,
            out=out or options.default_folder(source),
            coupling=coupling,
            encoding=encoding,
            set=options.settings(set_),
            noise=noise,
            profile=profile,
            progress=progress,
            isolate=True,
        )
    tell_notices(comparison.summary)
    print_comparison(comparison)
    say(f"Report: {comparison.folder / 'report.html'}")
