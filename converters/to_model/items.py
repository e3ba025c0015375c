"""Turns a description's tables into items: checked cell by cell, and in the model's units."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

from swmmext.errors import InputError, suggest
from swmmext.tables import Table

from ..description.columns import KINDS, RIVALS, TABLES, Spec, unit_label
from ..description.inp_text import name_fault
from ..description.keywords import NODE_TYPES, Keywords
from .draft import Draft, Item
from .sources import open_table

# The unit that people mean when a bare number is far too large for SI.
_LIKELY = {"length": "mm", "rain": "mm", "flow": "L/s", "rate": "mm/h", "percent": "%"}


def load_items(draft: Draft, name: str) -> list[Item]:
    value, specs = draft.description.data.get(name), TABLES[name]
    if value is None:
        return []
    table = open_table(draft, value, (name,), [spec.column for spec in specs])
    items = _items(draft, table, specs)
    _apply_defaults(draft, name, items)
    typed = [spec for spec in specs if spec.only and table.has(spec.name)]
    for item in items if typed else ():
        kind = item["type"] or "JUNCTIONS"
        foreign = [s.name for s in typed if kind not in s.only and item[s.name] != s.default]
        if not item.faulty("type"):
            draft.refuse(item, foreign, f"a node of type {NODE_TYPES.words[kind]}")
    return items


def fill_defaults(draft: Draft, name: str, items: list[Item]) -> None:
    defaults = {
        spec.name: float(f"{spec.default / draft.size(str(spec.kind)):.12g}")
        if isinstance(spec.default, int | float)
        else spec.default
        for spec in TABLES[name]
    }
    for item in items:
        item.defaults = defaults


def _apply_defaults(draft: Draft, name: str, items: list[Item]) -> None:
    """The user's own defaults, for the rows that they make sense in."""
    given = draft.description.group("defaults").get(name)
    if given is None:
        return
    if not isinstance(given, Mapping):
        raise InputError("this should be {column: value, ...}", draft.description.place("defaults", name))
    specs = [replace(spec, required=False) for spec in TABLES[name]]
    table = open_table(draft, [given], ("defaults", name), [spec.column for spec in specs])
    for defaults in _items(draft, table, specs):
        for spec in (spec for spec in specs if spec.name in defaults):
            rival = RIVALS.get(spec.name, spec.name)
            for item in items:
                applies = not spec.only or (item["type"] or defaults["type"] or "JUNCTIONS") in spec.only
                if applies and rival not in item:
                    item.setdefault(spec.name, defaults[spec.name])


def _items(draft: Draft, table: Table, specs: Sequence[Spec]) -> list[Item]:
    items = [Item(table, row) for row in range(len(table))]
    for spec in (spec for spec in specs if table.has(spec.name)):
        if spec.numeric:
            _read_numbers(draft, table, spec, items)
            continue
        for item, text in zip(items, table.text(spec.name), strict=True):
            if text and not item.faulty(spec.name):
                _read_word(draft, spec, item, text)
    return items


def _read_word(draft: Draft, spec: Spec, item: Item, text: str) -> None:
    if isinstance(spec.kind, Keywords):
        if keyword := spec.kind.keyword(text):
            item[spec.name] = keyword
        else:
            fix = suggest(text, spec.kind.words.values())
            draft.fault(item, spec.name, f"'{text[:60]}' is not a known {spec.name}", fix)
        return
    item[spec.name] = text
    # A name that only refers to something is reported where it is defined, or as unknown.
    fault = name_fault(text) if spec.name == "name" else None
    if spec.name == "tag":
        fault = name_fault(text.replace(" ", "_"))
    if fault:
        draft.fault(item, spec.name, fault, "Rename it, for example with _ for a space.")


def _read_numbers(draft: Draft, table: Table, spec: Spec, items: list[Item]) -> None:
    kind = str(spec.kind)
    size = draft.size(kind)
    low, high = spec.plausible
    for item, value in zip(
        items, table.numbers(spec.name, None if kind == "map" else size).tolist(), strict=True
    ):
        if math.isnan(value) or (value == 0 and spec.name in ("diameter", "height")):
            continue  # beside another shape's sizes, 0 stands for "none"
        si = value * size
        if math.isinf(value) or (spec.sign != "any" and value < 0) or (spec.sign == "> 0" and value == 0):
            draft.fault(item, spec.name, f"the {spec.name} is {value:g}", "It must be above zero.")
            continue
        item[spec.name] = value
        in_range = low * (1 - 1e-12) <= si <= high * (1 + 1e-12)
        if not in_range or abs(si) > spec.max_without_unit:
            _report_magnitude(draft, spec, item, in_range)


def _report_magnitude(draft: Draft, spec: Spec, item: Item, in_range: bool) -> None:
    kind, name = str(spec.kind), spec.name
    si = item[name] * draft.size(kind)
    if kind == "number" or item.table.unit(item.row, name):
        if not in_range:
            fix = "Check the number and its unit."
            if name == "roughness":
                fix = "This is Manning's n; a roughness height belongs in a friction rule."
            cause = f"a {name} of {draft.shown(item[name], kind)} is not plausible"
            draft.fail_check("implausible", item.place(name), cause, fix)
        return
    small = si < spec.plausible[0]
    unit = _LIKELY.get(kind) if not small else None
    unit = unit or unit_label(kind, draft.units)
    base = {"length": "m", "area": "m2", "flow": "m3/s", "velocity": "m/s", "time": "s"}.get(KINDS[kind][0])
    cause = (
        f"{si:g} has no unit, so it means {si:g} {base or 'as a fraction'}, which is not a plausible {name}"
    )
    fix = f"If it is in {unit}, write '{si:g} {unit}' or head the column '{name}, {unit}'; or name its unit."
    draft.fault(item, name, cause, fix)
    del item[name]
