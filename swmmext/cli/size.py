"""`swmmext size`."""

import math
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import swmmext
from swmmext.cli import options
from swmmext.cli.console import print_table, progress_bar, say, tell, tell_notices
from swmmext.cli.options import option

if TYPE_CHECKING:
    from swmmext.sizing import Sizing

MOST_SHOWN = 15


class Criterion(StrEnum):
    flooding = "flooding"
    surcharge = "surcharge"
    fill = "fill"


class Mode(StrEnum):
    afresh = "afresh"
    enlarge = "enlarge"


def register(app: typer.Typer) -> None:
    app.command()(size)


@options.shared(workers=True)
def size(
    source: options.SourceArgument,
    out: options.Out = None,
    criterion: Annotated[
        Criterion | None,
        typer.Option(
            case_sensitive=False,
            help="What the design must prevent: flooding, also surcharge, or also a fill above --max-fill. "
            "Default: flooding.",
        ),
    ] = None,
    freeboard: Annotated[
        str | None,
        option("LENGTH", "The minimum distance from the peak water level up to the ground. Default: 0.1 m."),
    ] = None,
    max_fill: Annotated[
        str | None, option("SHARE", "The maximum ratio of water depth to pipe height, such as 0.8.")
    ] = None,
    min_velocity: Annotated[
        str | None,
        option("SPEED", "The velocity that each sized pipe must reach in some storm, such as 0.7m/s."),
    ] = None,
    max_velocity: Annotated[
        str | None, option("SPEED", "The velocity that no sized pipe may exceed, such as 15ft/s.")
    ] = None,
    cover: Annotated[
        str | None, option("LENGTH", "The minimum cover above the crown of a new pipe. Default: 0 m.")
    ] = None,
    no_smaller_downstream: Annotated[
        bool | None,
        typer.Option(
            "--no-smaller-downstream/--smaller-downstream",
            help="Forbid or allow a pipe that is smaller than one upstream of it. "
            "Default: allowed, except with --good-practice.",
            show_default=False,
        ),
    ] = None,
    mode: Annotated[
        Mode | None,
        typer.Option(
            case_sensitive=False,
            help="`afresh` chooses a new size for every pipe. "
            "`enlarge` keeps each pipe unless it must be larger. Default: afresh.",
        ),
    ] = None,
    keep: Annotated[
        list[str] | None,
        option("NAME", "Do not resize the conduits with this name or pattern. Can be repeated."),
    ] = None,
    catalogue: Annotated[
        Path | None,
        option("FILE", "A table of pipe sizes and costs. Default: built-in sizes with nominal prices."),
    ] = None,
    storm: Annotated[
        list[Path] | None,
        option("MODEL.inp", "A model of the same network with another storm. Can be repeated."),
    ] = None,
    basin: Annotated[
        list[str] | None, option("NODE", "A node where an infiltration basin may be built. Can be repeated.")
    ] = None,
    budget: Annotated[
        int | None, option("N", "The largest number of simulations. Default: 60 per storm.")
    ] = None,
    good_practice: Annotated[
        bool,
        typer.Option(
            "--good-practice",
            help="Allow no smaller pipe downstream, and apply the usual limits of cover and velocity.",
        ),
    ] = False,
    no_harm: Annotated[
        bool | None,
        typer.Option(
            "--no-harm/--allow-harm",
            help="Forbid or allow overflows to spill more than in the existing network. Default: forbidden.",
            show_default=False,
        ),
    ] = None,
    **given: Any,
) -> None:
    """Find low-cost pipe sizes that meet the design criteria.

    A number with no unit is in SI units. The exit status is 1 if no design meets the criteria.
    To resume after an interruption, give the same command again.
    """
    settings: dict[str, Any] = {
        "criterion": criterion and criterion.value,
        "freeboard": freeboard,
        "max_fill": max_fill,
        "min_velocity": min_velocity,
        "max_velocity": max_velocity,
        "cover": cover,
        "no_smaller_downstream": no_smaller_downstream,
        "mode": mode and mode.value,
        "keep": keep or None,
        "catalogue": catalogue,
        "storms": storm or None,
        "basins": basin or None,
        "budget": budget,
        "good_practice": good_practice or None,
        "no_harm": no_harm,
    }
    folder = out or options.default_folder(source, "sized")
    with progress_bar("Sizing") as progress:
        result = swmmext.size(
            source,
            out=folder,
            progress=progress,
            **{key: value for key, value in settings.items() if value is not None},
            **given,
        )
    tell_notices(result.summary)
    if reused := (runs := result.summary["execution"])["from_store"]:
        tell(
            "note", f"{reused:,} of the {runs['simulations']:,} simulations came from the folder's run store."
        )
    _print(result, folder)
    if not result.solution:
        tell(
            "error",
            f"no design was found that meets the criteria. {folder / 'failures.csv'} says where and why.",
        )
        raise typer.Exit(1)


def _print(result: "Sizing", folder: Path) -> None:
    from swmmext.formatting import number

    headline, *rest = result.summary["answer"]
    say(headline, "bold")
    say("\n".join(rest) + "\n")
    rows = [
        (
            name,
            "" if math.isnan(cost) else f"{cost:,.0f}",
            number(flooded),
            failures,
            "yes" if meets else "no",
        )
        for name, cost, flooded, failures, meets in result.designs.itertuples(index=False)
    ]
    print_table(list(result.designs.columns), rows)
    changed = result.schedule[result.schedule["change"].isin(["enlarged", "reduced"])]
    if len(changed):
        sizes = [name for name in changed.columns if name.startswith(("before", "after"))]
        shaped = "section after" in changed
        own = changed[["section before", "section after"]] if shaped else changed[sizes].map("{:g}".format)
        costs = changed["cost"].map("{:,.0f}".format)
        shown = list(zip(changed["conduit"], *own.T.values, costs, changed["why not smaller"], strict=True))
        say()
        print_table(["conduit", *sizes, "cost", "why not smaller"], shown[:MOST_SHOWN])
        _more(len(changed), "schedule.csv")
    for node, volume, *_, cost in result.basins.itertuples(index=False):
        unit = result.basins.columns[1].split(", ")[1]
        say(
            f"Basin at {node}: {number(volume)} {unit}, cost {cost:,.0f}."
            if volume
            else f"No basin at {node}."
        )
    if not result.solution:
        say()
        for kind, name, _, what, why in result.failures.head(MOST_SHOWN).itertuples(index=False):
            say(f"{kind.title()} {name} {what}. {why}")
        _more(len(result.failures), "failures.csv")
    say(f"\nModel: {folder / result.summary['model']}\nReport: {folder / 'report.html'}")


def _more(count: int, file: str) -> None:
    if count > MOST_SHOWN:
        say(f"... and {count - MOST_SHOWN} more in {file}")
