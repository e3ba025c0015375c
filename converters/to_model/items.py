"""Turns a description's tables into items: checked cell by cell, and in the model's units."""

import difflib
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from swmmext.errors import InputError, some, suggest
from swmmext.tables import Table

from ..description.columns import KINDS, RIVALS, TABLES, Spec, unit_label
from ..description.inp_text import name_fault
from ..description.keywords import (
    BOUNDARIES,
    DIVIDERS,
    NODE_TYPES,
    SHAPE_COLUMNS,
    SIZE_CODED,
    STORAGE_SHAPES,
    Keywords,
)
from .draft import Draft, Item
from .placeholders import CODES
from .sources import open_table, sources_of

# Their magnitude is checked only after the map has had its say on their unit.
MEASURED = {"pipes": "length", "subcatchments": "area"}
# The unit that people mean when a bare number is far too large for SI.
_LIKELY = {"length": "mm", "rain": "mm", "flow": "L/s", "rate": "mm/h", "percent": "%"}
# In a layer of one type of node, a column `type` often holds SWMM's word for its subtype.
_SUBTYPES = {
    "OUTFALLS": ("boundary", BOUNDARIES),
    "STORAGE": ("storage_shape", STORAGE_SHAPES),
    "DIVIDERS": ("divider", DIVIDERS),
}


def load_items(draft: Draft, name: str) -> list[Item]:
    specs, items = TABLES[name], []
    unread: list[InputError] = []
    for value, keys in sources_of(draft, name):
        try:
            table = open_table(draft, value, keys, [spec.column for spec in specs])
        except InputError as error:  # the other sources may have faults too
            unread.append(error)
            continue
        own = _items(draft, table, specs, MEASURED.get(name))
        for item in own if draft.entries[table].node_type else ():
            item.setdefault("type", draft.entries[table].node_type)
        items += own
    if unread:
        for earlier in unread[:-1]:
            draft.problems.add(earlier.cause, earlier.place, earlier.fix)
        raise unread[-1]
    if items:
        apply_defaults(draft, name, items)
    typed = [spec for spec in specs if spec.only]
    for item in items if typed else ():
        kind = item["type"] or "JUNCTIONS"
        foreign = [
            s.name for s in typed if s.name in item and kind not in s.only and item[s.name] != s.default
        ]
        if foreign and not item.faulty("type"):
            draft.refuse(item, foreign, f"a node of type {NODE_TYPES.words[kind]}")
    for item in items if name == "pipes" else ():
        _take_geoms_as_sizes(draft, item)
    return items


def _take_geoms_as_sizes(draft: Draft, pipe: Item) -> None:
    """Tables that were made for SWMM hold a diameter in geom1."""
    shape = pipe["shape"] or "CIRCULAR"
    if not pipe["geom1"] or (shape in SIZE_CODED and (pipe["geom3"] or not pipe["geom2"])):
        return
    for index, column in enumerate(SHAPE_COLUMNS[shape], 1):
        geom = f"geom{index}"
        if not pipe.has_cell(column) and pipe[geom] is not None and pipe[geom] >= 0:
            pipe[column] = pipe.pop(geom)
            low, high = next(spec for spec in TABLES["pipes"] if spec.name == column).plausible
            if index == 1 and not low <= pipe[column] * draft.units.length <= high:
                entry, fix = draft.entries[pipe.table], "It is in the model's units."
                if entry.written:
                    mend = entry.line("columns", {column: pipe.table.header(geom)})
                    fix += f" Otherwise, to give it a unit, {mend}."
                cause = f"a {column} of {draft.shown(pipe[column])} is not plausible"
                draft.fail_check("implausible", pipe.place(geom), cause, fix)


def fill_defaults(draft: Draft, name: str, items: list[Item]) -> None:
    defaults = {
        spec.name: float(f"{spec.default / draft.size(str(spec.kind)):.12g}")
        if isinstance(spec.default, int | float)
        else spec.default
        for spec in TABLES[name]
    }
    for item in items:
        item.defaults = defaults


def apply_defaults(draft: Draft, name: str, items: list[Item]) -> None:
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


def _items(draft: Draft, table: Table, specs: Sequence[Spec], unchecked: str | None = None) -> list[Item]:
    items = [Item(table, row) for row in range(len(table))]
    for spec in (spec for spec in specs if table.has(spec.name)):
        if spec.numeric:
            _read_numbers(draft, table, spec, items, spec.name != unchecked)
        elif isinstance(spec.kind, Keywords):
            _read_keywords(draft, table, spec.name, spec.kind, items)
        else:
            for item, text in zip(items, table.text(spec.name), strict=True):
                if text and not item.faulty(spec.name):
                    _read_word(draft, spec, item, text)
    return items


def _read_keywords(draft: Draft, table: Table, column: str, choices: Keywords, items: list[Item]) -> None:
    entry, unknown = draft.entries[table], []
    subtype, subtypes = _SUBTYPES.get(entry.node_type or "", ("", None)) if column == "type" else ("", None)
    for item, text in zip(items, table.text(column), strict=True):
        if not text or item.faulty(column):
            continue
        if keyword := choices.keyword(text):
            item[column] = keyword
        elif subtypes and subtypes.keyword(text) and not item.has_cell(subtype):
            item[subtype] = subtypes.keyword(text)
        else:
            unknown.append((item, text[:60]))
    words, fix = list(choices.words.values()), None
    if unknown and entry.written:
        codes = list(dict.fromkeys(text for _, text in unknown))[:30]
        meanings = {
            code: _likely_word(code, words, choices.words.get(entry.node_type or "")) for code in codes
        }
        fix = f"To say what each code means ({some(words, 30)}), {entry.line('values', {column: meanings})}."
    for item, text in unknown:
        draft.fault(item, column, f"'{text}' is not a known {column}", fix or suggest(text, words))


def _likely_word(code: str, words: list[str], usual: str | None) -> str:
    starting = [word for word in words if word.startswith(code.lower()) and len(code) > 1]
    return next(iter(starting or difflib.get_close_matches(code.lower(), words, 1, 0.7)), usual or "CHOOSE")


def _read_word(draft: Draft, spec: Spec, item: Item, text: str) -> None:
    item[spec.name] = text
    # A name that only refers to something is reported where it is defined, or as unknown.
    fault = name_fault(text) if spec.name == "name" else None
    if spec.name == "tag":
        fault = name_fault(text.replace(" ", "_"))
    if fault:
        draft.fault(item, spec.name, fault, "Rename it, for example with _ for a space.")


def _read_numbers(draft: Draft, table: Table, spec: Spec, items: list[Item], checked: bool) -> None:
    numbers = table.numbers(spec.name, None if spec.kind == "map" else draft.size(str(spec.kind)))
    for item, value in zip(items, numbers.tolist(), strict=True):
        if math.isnan(value) or (value == 0 and spec.name in ("diameter", "height")):
            continue  # beside another shape's sizes, 0 stands for "none"
        if math.isinf(value) or (spec.sign != "any" and value < 0) or (spec.sign == "> 0" and value == 0):
            fix = f"It must be above zero. {_placeholder_fix(draft, item, spec.name)}".strip()
            draft.fault(item, spec.name, f"the {spec.name} is {value:g}", fix)
            continue
        item[spec.name] = value
        if checked:
            check_magnitude(draft, spec, item)


def _placeholder_fix(draft: Draft, item: Item, column: str) -> str:
    entry, number = draft.entries[item.table], item.table.written(item.row, column)
    return entry.placeholder_fix(column, number) if number in CODES and not entry.typed else ""


def check_magnitude(draft: Draft, spec: Spec, item: Item) -> None:
    kind, name = str(spec.kind), spec.name
    si, (low, high) = item[name] * draft.size(kind), spec.plausible
    in_range = low * (1 - 1e-12) <= si <= high * (1 + 1e-12)
    if in_range and abs(si) <= spec.max_without_unit:
        return
    entry, placeholder = draft.entries[item.table], _placeholder_fix(draft, item, name)
    if kind == "number" or item.table.unit(item.row, name):
        if not in_range:
            fix = "Check the number and its unit."
            if name == "roughness":
                fix = "This is Manning's n; a roughness height belongs in a friction rule."
            cause = f"a {name} of {draft.shown(item[name], kind)} is not plausible"
            draft.fail_check("implausible", item.place(name), cause, placeholder or fix)
        return
    unit = (None if si < low else _likely_unit(item.table, name, kind)) or unit_label(kind, draft.units)
    base = {"length": "m", "area": "m2", "flow": "m3/s", "velocity": "m/s", "time": "s"}.get(KINDS[kind][0])
    cause = (
        f"{si:g} has no unit, so it means {si:g} {base or 'as a fraction'}, which is not a plausible {name}"
    )
    fix = f"If the column is in {'inches' if unit == 'in' else unit}, {entry.unit_line({name: unit})}."
    if entry.typed:
        fix = f"If it is in {unit}, write '{si:g} {unit}'; or name its unit."
    draft.fault(item, name, cause, placeholder if abs(si) > 99 and placeholder else fix)
    del item[name]


@lru_cache(maxsize=1)
def _likely_unit(table: Table, column: str, kind: str) -> str | None:
    """Pipes come in 300 mm, 30 cm or 12 in."""
    if column not in ("diameter", "height", "width"):
        return _LIKELY.get(kind)
    sizes = table.numbers(column, None)
    sizes = sizes[sizes > 0]
    return "mm" if np.median(sizes) >= 100 else "cm" if np.mean(sizes % 5 == 0) > 0.8 else "in"
