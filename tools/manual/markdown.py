"""Markdown that reads the same on GitHub and in mkdocs."""

from collections.abc import Iterable, Sequence


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "".join(
        "| " + " | ".join(str(cell).replace("|", "\\|") for cell in line) + " |\n" for line in lines
    )


def sentence(text: str) -> str:
    """Return a description with a capital and a full stop. A first word such as `n` or `q20` stays."""
    first = text.split(maxsplit=1)[0].rstrip(",;:")
    capital = text[0].upper() if first.isalpha() and first.islower() and first not in "nkm" else text[0]
    return capital + text[1:].removesuffix(".") + "."
