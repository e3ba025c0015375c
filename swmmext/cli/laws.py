"""`swmmext laws`: what each friction law is, what it gives in a pipe, and a deposit's n from gaugings."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from swmmext.cli.console import print_table, say
from swmmext.cli.options import Encoding, option
from swmmext.errors import InputError

if TYPE_CHECKING:
    from swmmext.friction import Law
    from swmmext.friction.side_by_side import SamplePipe

DIMENSIONS = {"diameter": "length", "slope": "ratio", "flow": "flow", "depth": "length"}


def register(app: typer.Typer) -> None:
    app.command("laws")(laws)


def laws(
    specs: Annotated[
        list[str] | None,
        typer.Argument(metavar="[LAW[:key=value,...]]...", help="The laws to show. Default: all."),
    ] = None,
    diameter: Annotated[
        str | None, option("LENGTH", "Compare the laws in a pipe of this diameter, such as 0.5 or 500mm.")
    ] = None,
    slope: Annotated[str | None, option("RATIO", "The slope of the pipe, such as 0.004 or 0.4%.")] = None,
    flow: Annotated[str | None, option("FLOW", "The flow in the pipe, such as 0.15 or 150L/s.")] = None,
    depth: Annotated[
        str | None, option("LENGTH", "The water depth. Default: the normal depth, or a full pipe.")
    ] = None,
    n: Annotated[str | None, option("N", "The Manning n of the pipe. Default: 0.014.", "--n")] = None,
    out: Annotated[Path | None, option("FILE.html", "Write the plots to this file.", "--out", "-o")] = None,
    gaugings: Annotated[
        Path | None,
        option("TABLE", "Estimate the Manning n of a deposit from this table of flow measurements."),
    ] = None,
    confidence: Annotated[
        str | None, option("P", "The confidence level of that estimate. Default: 0.95.")
    ] = None,
    encoding: Encoding = None,
) -> None:
    """List the friction laws, or compare them in a pipe."""
    from swmmext.declare import validated
    from swmmext.friction import LAWS, parse
    from swmmext.friction.chezy import Manning
    from swmmext.friction.side_by_side import SamplePipe

    pipe = {"diameter": diameter, "slope": slope, "flow": flow, "depth": depth}
    if gaugings is not None:
        _refuse({**pipe, "out": out}, "cannot be used with --gaugings")
        if specs:
            raise InputError(
                "--gaugings always uses the law `silted`", fix="Remove the laws from the command."
            )
        _estimate_deposit(gaugings, encoding, _number("n", n), _number("confidence", confidence, "ratio"))
        return
    _refuse({"confidence": confidence, "encoding": encoding}, "needs --gaugings")
    if diameter is None:
        _refuse({**pipe, "n": n, "out": out}, "needs --diameter")
        if specs:
            _describe([LAWS.get(spec) if ":" not in spec else type(parse(spec)) for spec in specs])
        else:
            _list_laws()
        return
    if out is not None and out.suffix.lower() not in (".html", ".htm"):
        raise InputError(
            "the plots can only be written as an HTML file", "--out", "Give a name that ends in .html."
        )
    sizes: dict[str, Any] = {key: _number(key, text, DIMENSIONS[key]) for key, text in pipe.items()}
    named = specs or [name for name, cls in LAWS.items() if _has_defaults(cls)]
    chosen = [parse(spec) for spec in named]
    if own_n := validated(Manning, {"n": n}, "--n").fixed_n:
        chosen = [law.for_conduit(own_n) for law in chosen]
    _compare(SamplePipe(**sizes), chosen, out)


def _has_defaults(cls: "type[Law]") -> bool:
    return not any(field.is_required() for field in cls.model_fields.values())


def _refuse(options: dict[str, object], why: str) -> None:
    for name, value in options.items():
        if value is not None:
            raise InputError(f"--{name} {why}", fix="See swmmext laws --help.")


def _number(option: str, text: str | None, dimension: str | None = None) -> float | None:
    from swmmext.units import parse_quantity

    try:
        return None if text is None else parse_quantity(text, dimension)
    except InputError as error:
        raise InputError(error.cause, f"--{option}", error.fix) from None


def _list_laws() -> None:
    from swmmext.friction import LAWS, catalogue

    rows = [(name, catalogue.purpose(cls), catalogue.parameter_list(cls)) for name, cls in LAWS.items()]
    print_table(("Law", "What it is", "Parameters and defaults (SI)"), rows, left=3)
    say("\nDetails of a law: swmmext laws colebrook")
    say("To compare laws:  swmmext laws --diameter 500mm --slope 0.004 -o laws.html")


def _describe(classes: "list[type[Law]]") -> None:
    from swmmext.friction import catalogue

    for cls in classes:
        say(f"{cls.name}: {catalogue.purpose(cls)}", "bold")
        say(f"Formula: {cls.formula}\nSource: {cls.source}\nOutside its range: {catalogue.limit_list(cls)}\n")
        print_table(catalogue.PARAMETER_HEADER, catalogue.parameter_rows(cls), left=5)
        say()


def _compare(pipe: "SamplePipe", chosen: "list[Law]", out: Path | None) -> None:
    from swmmext.formatting import number
    from swmmext.output_folder import output_file
    from swmmext.report import laws as tables

    states = tables.state_table([pipe.uniform_flow(law) for law in chosen])
    ratings = pipe.ratings(chosen)
    if out is not None:
        with output_file(out, "laws") as path:
            tables.write_laws_page(pipe, chosen, path)
    # The remarks go below the table, which then fits a narrow terminal.
    remarks = {row["Law"]: row.pop("Outside its range") for row in states}
    rows = [[cell if isinstance(cell, str) else number(cell, 4) for cell in row.values()] for row in states]
    print_table(list(states[0]), rows, f"Uniform flow: {pipe}")
    if any(remarks.values()):
        say("\nOutside the valid range:")
        say("\n".join(f"  {law}: {remark}" for law, remark in remarks.items() if remark))
    if ratings:
        say()
        print_table(*tables.capacity_table(ratings), title="Capacity by fill")
        if any(rating.outside.any() for rating in ratings):
            say(tables.OUTSIDE_NOTE)
    say(f"\nPlots: {out}" if out else "\nAdd -o laws.html for plots.")


def _estimate_deposit(table: Path, encoding: str | None, n: float | None, confidence: float | None) -> None:
    from swmmext.declare import validated
    from swmmext.friction import deposit_roughness
    from swmmext.tables import Source

    given = {key: value for key, value in {"n": n, "confidence": confidence}.items() if value is not None}
    source = validated(Source, {"file": table, "encoding": encoding})
    estimate = deposit_roughness(source, **given)
    print_table(("Gauging", "Deposit's n"), [(i, f"{v:.4f}") for i, v in enumerate(estimate.values, 1)])
    low, high = estimate.interval
    say(f"\nThe deposit's n is {estimate.mean:.4f} ± {estimate.half_width:.5f}", "bold")
    say(f"{100 * estimate.confidence:g}% confidence interval: {low:.4f} to {high:.4f}")
    count = len(estimate.values)
    say(f"{count} gaugings, variance {estimate.variance:.3g}, Student's t {estimate.student_t:.3f}")
    wall = "" if n is None else f"n={n:g},"
    say(f"To use it: --friction silted:{wall}n_deposit={estimate.mean:.4f},deposit_ratio=...")
