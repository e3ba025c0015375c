"""Printing. Markup is off, so that names from users' files are shown as they are."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import TYPE_CHECKING, Any

from swmmext.text import printable

if TYPE_CHECKING:
    from rich.console import Console
    from rich.progress import Progress


def console(stderr: bool = False) -> "Console":
    from rich.console import Console

    screen = Console(stderr=stderr, markup=False, emoji=False, highlight=False)
    if not screen.is_terminal:
        screen.width = 200  # a log or a pipe has no edge to wrap at
    return screen


def shown(text: object) -> str:
    """`text` without control characters, which a terminal would obey."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", "?", printable(str(text)))


def say(text: object = "", style: str | None = None) -> None:
    console().print(shown(text), style=style, soft_wrap=True)


def tell(kind: str, text: object) -> None:
    """An "error", "warning" or "note" on standard error."""
    style = {"error": "red", "warning": "yellow"}.get(kind)
    console(stderr=True).print(f"{kind}: {shown(text)}", style=style, soft_wrap=True)


def tell_notices(summary: dict[str, Any]) -> None:
    for notice in summary["notices"]:
        tell("note", notice)


def print_table(
    header: Sequence[str], rows: Iterable[Sequence[object]], title: str = "", left: int = 1
) -> None:
    """The first `left` columns are text; the others are aligned right."""
    from rich import box
    from rich.table import Table

    if title:
        say(title, "bold")
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for index, name in enumerate(header):
        table.add_column(shown(name), justify="left" if index < left else "right", overflow="fold")
    for row in rows:
        table.add_row(*map(shown, row))
    console().print(table)


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[..., None]]:
    """Yields `update(fraction, text="")`. Draws only on a terminal."""

    @cache  # made at the first update, so that rich loads while a worker simulates
    def started() -> "Progress | None":
        if not (screen := console(stderr=True)).is_terminal:
            return None
        from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn

        words = TextColumn("{task.description}", markup=False)
        columns = (words, BarColumn(), TaskProgressColumn(), TimeRemainingColumn())
        bar = stack.enter_context(Progress(*columns, console=screen, transient=True))
        bar.add_task(label, total=1.0)
        return bar

    def update(fraction: float, text: str = "") -> None:
        if bar := started():
            bar.update(bar.task_ids[0], completed=fraction, description=shown(text or label))

    with ExitStack() as stack:
        yield update
