"""Arguments and options that several commands share."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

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
    typer.Option("--out", "-o", metavar="DIR", help="Output folder. Default: one in the current folder."),
]
Friction = Annotated[
    str | None,
    typer.Option(metavar="LAW[:key=value,...]", help="The friction law, such as colebrook:roughness=1.5mm."),
]
Coupling = Annotated[
    CouplingChoice | None,
    typer.Option(case_sensitive=False, help="How the law enters SWMM. Default: auto, which prefers exact."),
]
Encoding = Annotated[str | None, typer.Option(metavar="NAME", help="Of files that are not UTF-8: cp1251 ...")]
Set = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="PATH=VALUE", help="Change a value of the study or the model. Repeatable."),
]
Jobs = Annotated[int | None, typer.Option(min=1, metavar="N", help="Worker processes. Default: one a core.")]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this dask scheduler.")]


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
