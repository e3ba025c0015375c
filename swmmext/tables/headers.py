"""Recognises column names, and the units written in them."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from swmmext.tables.source import Column
from swmmext.tables.vocabulary import ALIASES, COUNTERS
from swmmext.units import dimension_of, factor

_MAX_HEADER = 200
_BRACKETED = re.compile(r"(.+?)[\s,]*(?:\((.*)\)|\[(.*)\])")
_NO_UNIT = re.compile(r"[-\u2013\u2014]?|1|[s\u0441]\s?/\s?(?:m|ft|\u043c)\^?\(?1[/\u2044]3\)?")


def aliases(name: str) -> tuple[str, ...]:
    """List the usual English, Ukrainian and Russian headers of a column.

    Args:
        name: The column's own name, such as `diameter`.

    Returns:
        The other headers. There are none for an unknown name.
    """
    return tuple(ALIASES[name].split("|")) if name in ALIASES else ()


def split_header(header: str) -> tuple[str, str | None]:
    """A header's name and unit.

    >>> split_header("Diameter, mm"), split_header("Flow [L/s]"), split_header("n")
    (('Diameter', 'mm'), ('Flow', 'L/s'), ('n', None))
    """
    header = " ".join(unicodedata.normalize("NFKC", header[:_MAX_HEADER]).split())
    name, comma, unit = header.rpartition(",")
    match = _BRACKETED.fullmatch(header)
    if match and not (comma and len(name) < len(match[1]) and unit.strip()[:1] not in "(["):
        return match[1], (match[2] or match[3] or "").strip() or None
    return (name.strip(), unit.strip() or None) if comma else (header, None)


def unit_factor(unit: str, dimension: str) -> float:
    """SI units in one `unit`. Raises ValueError with the cause."""
    if _NO_UNIT.fullmatch(unit) and dimension in ("number", "ratio"):
        return 1.0
    if dimension == "number":
        raise ValueError(f"this is a number without a unit, but it is given in {unit!r}")
    return factor(unit, dimension)


def is_unit(unit: str, dimension: str | None) -> bool:
    if dimension in ("number", "ratio") and _NO_UNIT.fullmatch(unit):
        return True
    return dimension_of(unit) is not None and dimension in ("any", dimension_of(unit))


@dataclass(frozen=True)
class Match:
    """A header taken for a column. Of rival headers, the lowest rank wins."""

    column: Column
    unit: str | None
    rank: int
    guessed: bool = False  # the unit is only the header's last word


class HeaderMatcher:
    def __init__(self, columns: Sequence[Column], mapping: Mapping[str, str], cut: bool) -> None:
        """`cut`: the format cuts field names to ten characters, as a Shapefile does."""
        free = [column for column in columns if column.name not in mapping]
        self._mapping = mapping
        self._known: dict[str, tuple[Column, int]] = {}
        for column in free:
            self._known.update({header_key(a): (column, 2 + (a in COUNTERS)) for a in aliases(column.name)})
        for column in free:
            self._known.update({header_key(alias): (column, 2) for alias in column.aliases})
        if cut:
            self._known.update({header_key(column.name[:10]): (column, 2) for column in free})
        self._known.update({header_key(column.name): (column, 1) for column in free})
        self._known.update({header_key(mapping[c.name]): (c, 0) for c in columns if c.name in mapping})

    def match(self, header: str) -> Match | None:
        name, unit = split_header(header)
        if known := self._known.get(header_key(header)):
            column, rank = known
            if rank == 0 and header == self._mapping[column.name]:
                rank = -1  # beside `Area`, the user's own `area`
            if column.dimension is None:
                return Match(column, None, rank)
            # Only a user's mapping has a unit in the known name; nothing else may be taken for one.
            written = unit if unit and is_unit(unit, column.dimension) else None
            if rank <= 0 and not written:
                written = next((u for _, u in _suffixes(header) if is_unit(u, column.dimension)), None)
                return Match(column, written, rank, guessed=True)
            return Match(column, written, rank)
        if unit and (known := self._known.get(header_key(name))) and known[0].dimension:
            return Match(known[0], unit, known[1] + 3 * (not is_unit(unit, known[0].dimension)))
        for stem, suffix in _suffixes(header):
            known = self._known.get(header_key(stem))
            if known and suffix != "1" and is_unit(suffix, known[0].dimension):
                return Match(known[0], suffix, known[1], guessed=True)
        return None


def _suffixes(header: str) -> list[tuple[str, str]]:
    """Ways to read `inflow_l_s` or `Diameter mm` as a name and a unit."""
    words = re.split(r"[\s_]+", header[:_MAX_HEADER].strip())
    if words[-1].casefold() in ("pct", "perc", "percent"):  # a GIS field's name cannot hold the sign
        words[-1] = "%"
    return [(" ".join(words[:-n]), "/".join(words[-n:])) for n in (2, 1) if len(words) > n]


def header_key(header: str) -> str:
    header = unicodedata.normalize("NFKC", header[:_MAX_HEADER]).casefold()
    return re.sub(r"[\s_.:'\u2019\u02bc-]+", "", header).replace("\u0451", "\u0435")
