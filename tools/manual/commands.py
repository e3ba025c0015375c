"""The commands and their options, from the declarations that also give `--help`."""

import inspect
from collections import Counter
from collections.abc import Iterator
from enum import Enum
from typing import Any, get_args

import typer

from swmmext.cli.app import build_app

from .markdown import table

SHARED_FROM = 3  # an option that this many commands have is described once


def commands() -> str:
    app = build_app()
    made: Any = typer.main.get_command(app)
    # The commands of an installed plug-in are not part of this manual.
    functions = {
        each.name or each.callback.__name__: each.callback
        for each in app.registered_commands
        if each.callback and each.callback.__module__.startswith("swmmext.")
    }
    rows = {name: _rows(made.commands[name], function) for name, function in functions.items()}
    counts = Counter(row for own in rows.values() for row in own if row[0].startswith("`-"))
    shared = [row for row, count in counts.items() if count >= SHARED_FROM]
    parts = []
    for name, function in functions.items():
        parts += [f"## {name}\n", f"{inspect.getdoc(function)}\n"]
        if own := [row for row in rows[name] if row not in shared]:
            parts.append(table(("Argument or option", "Meaning"), own))
        if flags := [f"`{row[0].split()[0].strip('`,')}`" for row in rows[name] if row in shared]:
            parts.append(f"[Shared options](#shared-options): {', '.join(flags)}.\n")
    return "\n".join([*parts, "## Shared options\n", table(("Option", "Meaning"), shared)])


def _rows(command: Any, function: Any) -> list[tuple[str, str]]:
    declared = inspect.signature(function).parameters
    rows = []
    for each in command.params:
        if not each.help:
            raise ValueError(f"swmmext {command.name} {each.opts[0]} has no help")
        choices = list(_choices(declared[each.name].annotation))
        text = each.help + (f" One of {', '.join(f'`{choice}`' for choice in choices)}." if choices else "")
        if each.opts[0].startswith("-"):
            value = each.metavar or ("CHOICE" if choices else "")
            written = f"{', '.join([*each.opts, *each.secondary_opts])} {value}".strip()
            text += " Required." if each.required else ""
        else:
            written = each.metavar or each.name.upper()
        if isinstance(each.default, str):
            text += f" Default: `{each.default}`."
        # A bar inside code in a table is escaped in one way on GitHub, and in another in mkdocs.
        rows.append((f"`{written}`".replace("|", "` or `"), text))
    return rows


def _choices(annotation: Any) -> Iterator[str]:
    if isinstance(annotation, type) and issubclass(annotation, Enum):
        yield from (member.value for member in annotation)
    for inner in get_args(annotation):
        yield from _choices(inner)


BLOCKS = {"commands": commands}
