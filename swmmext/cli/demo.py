"""`swmmext demo`."""

from pathlib import Path
from typing import Annotated

import typer

from swmmext.cli import options, simulate
from swmmext.cli.console import say


def register(app: typer.Typer) -> None:
    app.command()(demo)


def demo(
    name: Annotated[
        str, typer.Argument(help="sewer, silted, plant, outfall, drain or calibration.")
    ] = "sewer",
    out: options.Out = None,
    coupling: options.Coupling = None,
    set_: options.Set = None,
) -> None:
    """Copy an example to a folder, and compare it with native SWMM."""
    from swmmext.jobs.examples import copy_example

    folder = out or Path(f"{name.lower()}-demo")
    study = copy_example(name, folder)
    simulate.compare(study, folder, coupling=coupling, set_=set_)
    say(f"The example's own files are there too: start with {study}")
