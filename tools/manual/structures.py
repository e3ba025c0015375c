"""The figures that a structure reports in a model."""

import numpy as np

from swmmext.structures import Record, structure

from .markdown import table


def figures(kind: str) -> str:
    """`kind` is the structure's type. The names come from its summary of a record of constant values."""
    chosen = structure(kind)
    record = Record(chosen.series)
    record.extend(np.c_[[0.0, 1.0], np.ones((2, len(chosen.series)))])
    by_unit: dict[str, list[str]] = {}
    for name, unit in chosen.summarize(record).units.items():
        by_unit.setdefault(unit or "none", []).append(f"`{name}`")
    return table(("Figures", "Unit"), [(", ".join(names), unit) for unit, names in by_unit.items()])


BLOCKS = {"figures": figures}
