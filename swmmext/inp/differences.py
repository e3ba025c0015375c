"""What differs between two models, by object and attribute."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from swmmext.errors import InputError
from swmmext.inp import attributes
from swmmext.inp.attributes import NumberKind
from swmmext.inp.document import InpFile, Row, fold
from swmmext.inp.network import LINK_SECTIONS, NODE_SECTIONS
from swmmext.inp.paths import si_factor

_NO_EFFECT = "TITLE REPORT COORDINATES VERTICES POLYGONS LABELS SYMBOLS BACKDROP TAGS PROFILES MAP"
_ENDS = {1: "from_node", 2: "to_node"}
# The items that are words, by section.
_WORDS = {
    **dict.fromkeys(("CONDUITS", "OUTLETS"), _ENDS),
    **dict.fromkeys(("ORIFICES", "WEIRS"), _ENDS | {3: "type"}),
    "PUMPS": _ENDS | {3: "curve", 4: "status"},
    "XSECTIONS": {1: "shape"},
    "OUTFALLS": {2: "type"},
    "STORAGE": {4: "shape"},
    "SUBCATCHMENTS": {1: "rain_gauge", 2: "outlet"},
    "RAINGAGES": {1: "form", 2: "interval", 4: "source", 5: "series"},
    "INFLOWS": {2: "series"},
    "OPTIONS": {1: "value"},
}
_BLOCKS = {"CONTROLS": ("RULE",), "TRANSECTS": ("X1",)}  # a line with this word names the lines around it
_ROUNDING = 2e-3  # of a number that was converted to other units


class Difference(NamedTuple):
    section: str
    name: str
    attribute: str
    before: str
    after: str

    @property
    def kind(self) -> str:
        """Where it is on a map: "node", "link" or "subcatchment". Empty if it has no place."""
        tag = attributes.TAG_KINDS.get(fold(self.section), "LINK" if self.section == "friction" else "")
        return {"NODE": "node", "LINK": "link", "SUBC": "subcatchment"}.get(tag, "")


def differences(before: InpFile, after: InpFile) -> Iterator[Difference]:
    """Numbers are compared in SI, and shown as each file has them. The map and the report are left out."""
    sections = dict.fromkeys([*after.sections, *before.sections])
    gone = {
        key
        for kind, own in (("NODE", NODE_SECTIONS), ("LINK", LINK_SECTIONS), ("SUBC", ["SUBCATCHMENTS"]))
        for key in {(kind, row.keyword(0)) for row in before.rows(*own)}
        ^ {(kind, row.keyword(0)) for row in after.rows(*own)}
    }
    for section in (section for section in sections if section not in _NO_EFFECT.split()):
        old, new = _objects(before, section), _objects(after, section)
        defines = section in (*NODE_SECTIONS, *LINK_SECTIONS, "SUBCATCHMENTS")
        for key in dict.fromkeys([*new, *old]):
            name = (new.get(key) or old[key])[0]
            if key not in old or key not in new:
                if defines or (attributes.TAG_KINDS.get(section), key) not in gone:
                    states = (_described(own[key][1]) if key in own else "none" for own in (old, new))
                    yield Difference(section.lower(), name, "", *states)
                continue
            pairs = list(zip(old[key][1], new[key][1], strict=False))
            found = [
                each for first, second in pairs for each in _of_line(section, before, first, after, second)
            ]
            if len(old[key][1]) == len(new[key][1]) == 1:
                yield from (Difference(section.lower(), name, *each) for each in found)
            elif len(old[key][1]) != len(new[key][1]):
                yield Difference(
                    section.lower(), name, "lines", *(str(len(own[key][1])) for own in (old, new))
                )
            elif found:
                attribute, first_old, first_new = found[0]
                more = f" (the first of {len(found)} differences)" if len(found) > 1 else ""
                yield Difference(section.lower(), name, attribute + more, first_old, first_new)


def _objects(inp: InpFile, section: str) -> dict[str, tuple[str, list[Row]]]:
    found: dict[str, tuple[str, list[Row]]] = {}
    name, roughness = "", list[Row]()
    for row in inp.rows(section):
        if section == "TRANSECTS" and row.keyword(0) == "NC":
            roughness = [row]
            continue
        if section not in _BLOCKS:
            part = attributes.PART_AT.get(section)
            name = f"{row.name}/{row.tokens[part]}" if part and part < len(row.tokens) else row.name
        elif row.keyword(0) in _BLOCKS[section]:
            name = row.text(1, "")
        rows = found.setdefault(fold(name), (name, roughness.copy()))[1]
        if section == "OPTIONS":  # the last line counts
            rows.clear()
        rows.append(row)
    return found


def _described(rows: list[Row]) -> str:
    return " ".join(rows[0].tokens[1:])[:60] if len(rows) == 1 else f"{len(rows)} lines"


def _of_line(
    section: str, before: InpFile, old: Row, after: InpFile, new: Row
) -> Iterator[tuple[str, str, str]]:
    if old.tokens == new.tokens and before.units == after.units:
        return
    slots = [
        {
            item: (name, slot.kind)
            for name, slot in attributes.slots(section, row, inp).items()
            for item in slot.indices
        }
        for inp, row in ((before, old), (after, new))
    ]
    omitted, tolerance = (
        attributes.OMITTED.get(section, {}),
        1e-9 if before.units == after.units else _ROUNDING,
    )
    for item in range(0 if section in _BLOCKS else 1, max(len(old.tokens), len(new.tokens))):
        values, shown = [], []
        for inp, row, own in zip((before, after), (old, new), slots, strict=True):
            token = row.text(item, str(omitted.get(item, 0)))
            kind = own.get(item, ("", NumberKind()))[1]
            unit = "" if kind.units[0] == attributes.OWN_UNIT else kind.unit(inp)
            try:
                values.append(Row(row.path, 0, (token,)).number(0) * si_factor(unit, inp))
                shown.append(f"{token} {unit}".rstrip())
            except InputError:
                shown.append(token)
        if len(values) == 2 and math.isclose(*values, rel_tol=tolerance, abs_tol=1e-12):
            continue
        absent = item >= min(len(old.tokens), len(new.tokens)) and {fold(each) for each in shown} <= {
            "0",
            "NO",
            "",
            "*",
        }
        if not absent and (len(values) == 2 or _plain(shown[0]) != _plain(shown[1])):
            name = _WORDS.get(section, {}).get(item) or (slots[1].get(item) or slots[0].get(item) or ("",))[0]
            yield name or f"item {item + 1}", shown[0], shown[1]


def _plain(word: str) -> str:
    """A word in upper case, and a time or a date without its leading zeros."""
    parts = word.replace("/", ":").split(":")
    if len(parts) > 1 and all(map(str.isdecimal, parts)):
        return ":".join(str(int(part)) for part in (*parts, "0")[:3])
    return fold(word)
