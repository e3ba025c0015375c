"""The `demo`, `build` and `export` commands. Every command line loads this, so their work loads late."""

from pathlib import Path
from typing import Annotated, Any

import typer

from swmmext.cli import options, scenarios, simulate
from swmmext.cli.console import say, tell


def register(app: typer.Typer) -> None:
    app.command("demo")(_demo)
    app.command("build")(_build)
    app.command("export")(_export)


def _demo(
    name: Annotated[
        str, typer.Argument(help="The example: sewer, silted, plant, bypass, outfall, drain or calibration.")
    ] = "sewer",
    out: options.Out = None,
    coupling: options.CouplingOption = None,
    set_: options.Set = None,
) -> None:
    """Copy an example to a folder, and compare it with native SWMM, or its alternatives."""
    from swmmext.study import load

    from .examples import copy_example

    folder = out or Path(f"{name.lower()}-demo")
    study = copy_example(name, folder)
    if load(study).alternatives:
        scenarios.scenarios(study=study, out=folder, coupling=coupling, set=set_)
    else:
        simulate.compare(source=study, out=folder, coupling=coupling, set=set_)
    say(f"The example's input files are there too. Start with {study}")


def _build(
    description: Annotated[
        Path,
        typer.Argument(
            metavar="DESCRIPTION.yaml", help="A description, or an exported workbook, GeoPackage or folder."
        ),
    ],
    out: Annotated[Path, typer.Option("--out", "-o", metavar="MODEL.inp", help="The model to write.")],
    encoding: options.Encoding = None,
) -> None:
    """Make a SWMM model from a description and its tables."""
    from .to_model.job import build

    built = build(description, out, encoding=encoding)
    for notice in built.notices:
        tell("note", notice)
    say(f"Wrote {built.model}: {built.nodes} nodes, {built.links} links.")
    if built.study:
        say(f"Wrote {built.study}.")


@options.shared()
def _export(
    source: options.SourceArgument,
    out: Annotated[
        Path,
        typer.Option(
            "--out",
            "-o",
            metavar="FILE",
            help="The file to write (.inp, .yaml, .xlsx or .gpkg), or a folder for CSV files.",
        ),
    ],
    results: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR", help="The folder of results to add as columns. By default, this study's results."
        ),
    ] = None,
    crs: Annotated[
        str | None,
        typer.Option(metavar="EPSG:CODE", help="The coordinate reference system of the model's map."),
    ] = None,
    **given: Any,
) -> None:
    """Write a model as a description, a workbook, CSV, a GeoPackage, or a .inp for plain SWMM."""
    from .from_model.job import export

    exported = export(source, out, results=results, crs=crs, isolate=True, **given)
    say(f"Wrote {exported.path}.")
    for line in exported.notes:
        say(line)
