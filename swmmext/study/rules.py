"""A friction rule: a law, the conduits that get it, and their own values from a table."""

import math
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from pydantic import Field, InstanceOf

from swmmext.declare import Declared, parameters, snake_case, validated
from swmmext.errors import InputError, suggest
from swmmext.friction import LAWS, Law, as_law
from swmmext.inp.network import Conduit, Network
from swmmext.study.selection import Selector
from swmmext.tables.source import Column, Source
from swmmext.units import dimension_of, factor

RULE_KEYS = ("law", "conduits", "table")
MOST_FAULTS_SHOWN = 10


class Rule(Declared):
    law: InstanceOf[Law] = Field(
        description="The name of the friction law. Its parameters are further keys of the rule"
    )
    conduits: Selector = Field(
        Selector(),
        description="The conduits that get the law. By default, every conduit that the law applies to. A "
        "plain list is short for `names`",
    )
    table: Source | None = Field(
        None,
        description="A table with a column of conduit names, and a column for each parameter that differs. "
        "The rule then takes only the conduits in the table. An empty cell keeps the rule's value",
    )

    def laws(self, network: Network, encoding: str | None, notices: list[str]) -> list[tuple[Conduit, Law]]:
        """Each selected conduit with its law."""
        selected = self.conduits.select(network)
        if self.table is None:
            return [(conduit, self.law) for conduit in selected]
        source = self.table.model_copy(update={"encoding": self.table.encoding or encoding})
        own = _laws_from_table(self.law, source, network, notices)
        return [(conduit, own[conduit.name]) for conduit in selected if conduit.name in own]


def read_rule(given: Any, place: Callable[..., str | None], folder: Path) -> Rule:
    """A rule from a mapping as in a study file, or from anything that names a law."""
    if isinstance(given, Rule):
        return given
    entries = dict(given) if isinstance(given, Mapping) else {"law": given}
    own = {key.lower(): entries.pop(key) for key in list(entries) if str(key).lower() in RULE_KEYS}
    if own.get("law") is None:
        raise InputError("this friction rule names no law", place(), "Add one, such as `law: power-law`.")
    try:
        law = as_law(own["law"])
    except InputError as error:
        where = ", ".join(filter(None, [place("law"), error.place]))
        raise InputError(error.cause, where, error.fix) from None
    for key in entries:
        if snake_case(key) not in type(law).model_fields:
            known = [*type(law).model_fields, *RULE_KEYS]
            raise InputError(f"unknown key '{key}' for the law {law.name}", place(key), suggest(key, known))
    own["law"] = with_parameters(law, entries, place) if entries else law
    return validated(Rule, own, place, folder)


def with_parameters(law: Law, values: Mapping[str, Any], place: Any = None) -> Law:
    given = {name: getattr(law, name) for name in law.model_fields_set}
    return validated(type(law), given | dict(values), place)


def is_registered(law: Law) -> bool:
    """Whether a study file can name this law."""
    return (law.name, type(law)) in LAWS.items()


def _laws_from_table(law: Law, source: Source, network: Network, notices: list[str]) -> dict[str, Law]:
    from swmmext.tables import aliases, read_table

    declared = [item for item in parameters(type(law)) if item.unit or item.choices]
    also = {"n": ("roughness", *aliases("roughness")), "roughness": ("k", "ks", "roughness height")}
    columns = [Column(item.name, _dimension(item.unit), also.get(item.name, ())) for item in declared]
    others = [Column("name", aliases=("conduit", "link", "pipe"), required=True)]
    if "roughness" in type(law).model_fields and "n" not in type(law).model_fields:
        # A column of Manning's n is read but not used, so that it is not taken for a roughness height.
        others.append(Column("n", "any", ("manning", "manning n", "manning's n")))
    table = read_table(source, columns + others)
    present = [column for column in columns if table.has(column.name)]
    if not present:
        fix = f"Name a column after one of: {', '.join(column.name for column in columns)}."
        raise InputError(f"the table has no column with a parameter of {law.name}", source.file, fix)
    if table.unused:
        notices.append(
            f"{source.file.name}: these columns are not used, because they are not parameters of "
            f"{law.name}: {', '.join(table.unused)}."
        )
    cells: dict[str, list[Any]] = {
        column.name: table.numbers(column.name).tolist() if column.dimension else table.text(column.name)
        for column in present
    }
    laws: dict[str, Law] = {}
    made: dict[tuple[tuple[str, Any], ...], Law] = {}
    faults: list[str] = []
    for row, name in enumerate(table.text("name")):
        values = tuple((key, column[row]) for key, column in cells.items() if not _is_empty(column[row]))
        try:
            conduit = network.link(name)
            if not isinstance(conduit, Conduit):
                fix = suggest(name, (known.name for known in network.conduits))
                raise InputError(f"the model has no conduit '{name}'", table.place(row, "name"), fix)
            if conduit.name in laws:
                raise InputError(f"'{name}' is listed twice", table.place(row, "name"), "Keep one row.")
            if values not in made:
                made[values] = with_parameters(
                    law, dict(values), lambda key="name", *_, row=row: table.place(row, key)
                )
            laws[conduit.name] = made[values]
        except InputError as error:
            faults.append(str(error))
            if len(faults) == MOST_FAULTS_SHOWN:
                break
    if faults:
        raise InputError("\n".join(faults))
    return laws


def _dimension(unit: str | None) -> str | None:
    if unit is None:
        return None
    dimension = dimension_of(unit)
    return dimension if dimension and factor(unit, dimension) == 1 else "number"


def _is_empty(cell: str | float) -> bool:
    return cell == "" if isinstance(cell, str) else math.isnan(cell)
