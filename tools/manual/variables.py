"""The result variables."""

from swmmext.results.variables import VARIABLES

from .markdown import table


def variables() -> str:
    rows = [
        (
            each.kind,
            f"`{each.name}`" + (f" (`{each.seconds_name}`)" if each.seconds_name else ""),
            each.definition,
        )
        for each in VARIABLES
    ]
    return table(("Of", "Variable", "Meaning"), rows)


BLOCKS = {"variables": variables}
