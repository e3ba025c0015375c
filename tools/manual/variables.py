"""The result variables, the series of a .out file, and the parameters that a calibration fits by default."""

from swmmext.batch.calibration.proposal import FOR_POLLUTANT, USUAL
from swmmext.results.series import SERIES
from swmmext.results.variables import VARIABLES

from .markdown import table


def variables(kind: str) -> str:
    """`kind` is node, link or model."""
    rows = [
        (f"`{each.name}`" + (f" (`{each.seconds_name}`)" if each.seconds_name else ""), each.definition)
        for each in VARIABLES
        if each.kind == kind
    ]
    return table(("Variable", "Meaning"), rows)


def series() -> str:
    return table(("Object", "Series"), [(kind, _listed(list(names))) for kind, names in SERIES.items()])


def usual_parameters() -> str:
    entries = USUAL | {f"{kind}_NAME": ([path], bounds) for kind, (path, bounds) in FOR_POLLUTANT.items()}
    rows = [
        (f"`{name}`", _listed(paths), f"{low:g} to {high:g}")
        for name, (paths, (low, high)) in entries.items()
    ]
    return table(("Parameter", "Paths", "Factor"), rows)


def _listed(names: list[str]) -> str:
    return ", ".join(f"`{name}`" for name in names)


BLOCKS = {"variables": variables, "series": series, "usual-parameters": usual_parameters}
