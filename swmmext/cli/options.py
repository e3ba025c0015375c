"""Arguments and options that several commands share."""

from collections.abc import Callable
from enum import StrEnum
from functools import wraps
from inspect import Parameter, Signature, signature
from pathlib import Path
from typing import Annotated, Any

import typer

from swmmext.errors import InputError


class CouplingChoice(StrEnum):
    auto = "auto"
    exact = "exact"
    portable = "portable"


SourceArgument = Annotated[
    Path, typer.Argument(metavar="MODEL.inp|STUDY.yaml", help="A SWMM model or a study file.")
]
Out = Annotated[
    Path | None,
    typer.Option(
        "--out",
        "-o",
        metavar="DIR",
        help="The output folder. Default: a folder in the current one, named after the input.",
    ),
]
FrictionOption = Annotated[
    str | None,
    typer.Option(
        metavar="LAW[:key=value,...]",
        help="One friction law for every conduit that it applies to, such as colebrook:roughness=1.5mm. "
        "It replaces the study's friction rules.",
    ),
]
CouplingOption = Annotated[
    CouplingChoice | None,
    typer.Option(
        case_sensitive=False,
        help="How the friction law is passed to SWMM. The default, `auto`, uses the exact coupling if it "
        "can, and otherwise the approximate portable one, with a warning. `exact` gives an error instead.",
    ),
]
Encoding = Annotated[
    str | None, typer.Option(metavar="NAME", help="The encoding of files that are not UTF-8, such as cp1251.")
]
Set = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="PATH=VALUE",
        help="Change a value of the study or the model, such as options.ROUTING_STEP=2. Can be repeated.",
    ),
]
Jobs = Annotated[
    int | None,
    typer.Option(min=1, metavar="N", help="The number of worker processes. Default: one per core."),
]
Scheduler = Annotated[
    str | None,
    typer.Option(metavar="ADDRESS", help="Run the simulations on the dask cluster at this address."),
]

StormName = Annotated[str | None, typer.Option(metavar="NAME", help="Use this storm of the study.")]
AlternativeName = Annotated[
    str | None, typer.Option(metavar="NAME", help="Use this alternative of the study.")
]

_CASE = {"storm": StormName, "alternative": AlternativeName}  # short for --set storm=NAME
_SHARED = _CASE | {"friction": FrictionOption, "coupling": CouplingOption, "encoding": Encoding, "set": Set}
_WORKERS = {"jobs": Jobs, "scheduler": Scheduler}


def shared(*, workers: bool = False) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Add the options that change a study, and those for workers. A command gets them as `**given`."""

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        *own, _ = signature(command).parameters.values()
        taken = {each.name for each in own}  # `size` has a --storm of its own

        @wraps(command)
        def with_options(**values: Any) -> None:
            case = {key: name for key in _CASE.keys() - taken if (name := values.pop(key, None))}
            command(**values | {"set": settings(values["set"]) | case})

        added = [
            Parameter(name, Parameter.KEYWORD_ONLY, default=None, annotation=option)
            for name, option in (_SHARED | _WORKERS if workers else _SHARED).items()
            if name not in taken
        ]
        with_options.__signature__ = Signature(own + added)  # type: ignore[attr-defined]
        with_options.__annotations__ = {each.name: each.annotation for each in own + added}
        return with_options

    return decorate


def option(metavar: str, text: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=text)


def settings(pairs: list[str] | None) -> dict[str, str]:
    """The `--set` options as a mapping."""
    values = {}
    for pair in pairs or ():
        path, equals, value = pair.rpartition("=")
        if not (equals and path.strip() and value.strip()):
            raise InputError(f"'{pair}' is not PATH=VALUE", "--set", "Write it like friction.0.n=0.015.")
        values[path.strip()] = value.strip()
    return values


def default_folder(source: Path, kind: str = "results") -> Path:
    return Path(f"{source.stem}-{kind}")
