"""A structure's own figures and plots."""

from itertools import cycle

from swmmext.arrays import Array
from swmmext.errors import InputError, suggest
from swmmext.formatting import listed, number, typeset
from swmmext.report.clock import Clock
from swmmext.report.page import Page
from swmmext.report.style import Figure
from swmmext.report.thinning import thin
from swmmext.results import RunResult
from swmmext.structures.result import StructureResult
from swmmext.units import ModelUnits

_QUANTITIES = {
    "m": "Level",
    "m3/s": "Flow",
    "W": "Power",
    "kg/s": "Load",
    "count/s": "Load",
    "m/s": "Velocity",
}
_DASHES = ("solid", "solid", "dash", "dot", "dashdot")


def add_structures(page: Page, result: RunResult, heading: str) -> None:
    """Add a section with every structure of the run, if it has any."""
    if not result.outcome.structures:
        return
    page.section(heading)
    units = result.plan.network.inp.units
    for name, structure in result.outcome.structures.items():
        page.heading(f"{name} ({structure.type})")
        facts = {}
        for key, value in structure.summary.items():
            label, factor = units.shown(structure.units.get(key, ""))
            facts[_words(key)] = "none" if value is None else f"{number(value / factor, 4)} {typeset(label)}"
        page.facts(facts)
        page.text(" ".join(datum_notes(structure, units)))
        for figure in structure_plots(result, name):
            page.figure(figure, height=300)
        used = structure.parameters
        page.table(
            {"Parameter": list(used), "Value": [_value(*given, units) for given in used.values()]},
            f"Every parameter of {name} as it was used, with the defaults that the model decided.",
            shown=len(used),
        )


def datum_notes(structure: StructureResult, units: ModelUnits) -> list[str]:
    """A sentence for each elevation from which the structure's levels count."""
    notes = []
    for datum in structure.datums:
        where = f"{datum.name}, at elevation {datum.elevation / units.length:.6g} {units.length_label}"
        of = listed(list(datum.of), len(datum.of))
        notes.append(f"The datum of {of} is {where}." if of else f"It is attached at {where}.")
    return notes


def _value(unit: str, value: object, units: ModelUnits) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{key}: {_value(unit, each, units)}" for key, each in value.items()) or "none"
    if isinstance(value, bool) or not isinstance(value, int | float):
        return str(value)
    label, factor = units.shown(unit)
    return f"{value / factor:.6g} {typeset(label)}".strip()


def structure_plots(result: RunResult, name: str) -> list[Figure]:
    """One figure for each unit among the structure's series, and likewise for its profiles."""
    structures, units = result.outcome.structures, result.plan.network.inp.units
    if name not in structures:
        raise InputError(f"the run has no structure '{name}'", fix=suggest(name, structures))
    structure, clock = structures[name], Clock(result.outcome)
    figures = _plots(structure.time / clock.seconds, clock.axis, structure.series, units)
    if profiles := dict(structure.profiles):
        distance = profiles.pop("distance")[1] / units.length
        figures += _plots(distance, {"title": {"text": f"Distance ({units.length_label})"}}, profiles, units)
    return figures


def _plots(x: Array, x_axis: object, series: dict[str, tuple[str, Array]], units: ModelUnits) -> list[Figure]:
    figures = []
    for si_unit in dict.fromkeys(unit for unit, _ in series.values()):
        label, factor = units.shown(si_unit)
        keys = [key for key, (unit, _) in series.items() if unit == si_unit]
        lines = []
        for key, dash in zip(keys, cycle(_DASHES)):
            xs, ys = thin(x, series[key][1] / factor)
            line = {"width": 2, "dash": dash}
            lines.append(
                {"type": "scatter", "mode": "lines", "x": xs, "y": ys, "name": _words(key), "line": line}
            )
        quantity = _words(keys[0]) if len(keys) == 1 else _QUANTITIES.get(si_unit, "Value")
        layout = {
            "xaxis": x_axis,
            "yaxis": {"title": {"text": f"{quantity} ({typeset(label) or 'fraction'})"}},
            "showlegend": len(keys) > 1,
            "hovermode": "x unified",
        }
        figures.append({"data": lines, "layout": layout})
    return figures


def _words(key: str) -> str:
    """Turn a key such as "treated_load.TSS" into "Treated load, TSS"."""
    what, _, of = key.partition(".")
    return what.replace("_", " ").capitalize() + (f", {of}" if of else "")
