"""Finds the table in a grid of cells: its header, its units and its last row."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import chain, pairwise, zip_longest

from swmmext.errors import InputError, suggest
from swmmext.messages import warn
from swmmext.tables.cells import Cell, Cells, text_of
from swmmext.tables.headers import HeaderMatcher, Match, header_key, is_unit, split_header, unit_factor
from swmmext.tables.problems import Problems
from swmmext.tables.source import Column, check_size
from swmmext.tables.table import Field, Table

_HEADER_SEARCH_ROWS = 50
_FEWEST_NUMBERED = 4  # a row of 1, 2, 3 may be data
_LEVELS = ("invert", "ground", "crest")  # which are hardly ever given in inches
TOTALS = frozenset({"total", "totals", "sum", "разом", "всього", "усього", "итого", "всего"})


@dataclass(frozen=True)
class Header:
    cells: Cells
    row: int  # the last, if it takes two
    titles: list[Cell]
    matches: dict[int, Match]

    @property
    def names(self) -> set[str]:
        return {match.column.name for match in self.matches.values()}


def find_header(cells: Cells, matcher: HeaderMatcher) -> Header:
    """The first of the top rows, or else of their pairs, that names the most columns."""
    rows = cells.rows[: 1 if cells.keyed else _HEADER_SEARCH_ROWS]
    pairs = ((index, _joined(*pair, matcher)) for index, pair in enumerate(pairwise(rows), 1))
    best = Header(cells, 0, rows[0] if rows else [], {})
    for index, titles in chain(enumerate(rows), pairs):
        found = {i: matcher.match(cell) for i, cell in enumerate(titles) if isinstance(cell, str)}
        header = Header(cells, index, titles, _without_inlets(found, titles))
        if len(header.names) > len(best.names):
            best = header
    return best


def _without_inlets(found: Mapping[int, Match | None], titles: list[Cell]) -> dict[int, Match]:
    """Beside `elev_out`, the "in" of `elev_in` is no unit, and only the user can say what column it is."""
    matches = {index: match for index, match in found.items() if match}
    for index, match in list(matches.items()):
        if match.guessed and (match.unit or "").casefold() == "in":
            stem = header_key(text_of(titles[index])).removesuffix("in")
            if {f"{stem}out", f"{stem}ou"} & {header_key(text_of(title)) for title in titles}:
                matches[index] = replace(match, unit=None)
                if match.rank > 0:
                    del matches[index]
    return matches


def _joined(upper: list[Cell], lower: list[Cell], matcher: HeaderMatcher) -> list[Cell]:
    """The titles of a header in two rows, where "Level, m" spans "ground" and "invert"; else none."""
    cells = list(zip_longest(upper, lower))
    spans = any(top is None and bottom is not None for top, bottom in cells)
    if not spans or any(cell and (not isinstance(cell, str) or cell[0].isdigit()) for cell in lower):
        return []
    titles: list[Cell] = []
    group = ""
    for top, bottom in cells:
        group = text_of(top) or (group if bottom else "")
        own = text_of(bottom)
        if not own or own == group or not group:
            titles.append(group or own or None)
        elif is_unit(own.strip("()[]"), "any") and not (top is None and matcher.match(own)):
            titles.append(f"{group}, {own.strip('()[]')}")
        else:
            (wide, wide_unit), (narrow, unit) = split_header(group), split_header(own)
            after = f", {unit or wide_unit}" if unit or wide_unit else ""
            spellings = [f"{wide} {narrow}{after}", f"{narrow} {wide}{after}", narrow + after]
            titles.append(next(filter(matcher.match, spellings), spellings[0]))
    return titles


def build_table(
    header: Header,
    columns: Sequence[Column],
    mapping: Mapping[str, str],
    units: Mapping[str, str],
    problems: Problems,
) -> Table:
    cells = header.cells
    titles = [text_of(cell) for cell in header.titles]
    rows = list(range(header.row + 1, len(cells.rows)))
    place = cells.label if cells.keyed else cells.place(header.row)
    if rows or not cells.keyed:
        _require_columns(header, columns, mapping, titles, place)
    check_size(len(rows), len(header.matches), cells.label)
    below = _units_row(header, rows)
    rows = rows[1:] if below else rows
    _drop_column_numbers(header, rows)
    _drop_totals(header, rows)
    _refuse_long_rows(header, rows, problems)

    fields: dict[str, Field] = {}
    ranks: dict[str, int] = {}
    used: set[int] = set()
    for index, match in sorted(header.matches.items(), key=lambda item: item[1].rank):
        name, title = match.column.name, titles[index]
        values = [_at(cells.rows[row], index) for row in rows]
        rival = fields.get(name)
        if rival and ranks[name] < 0 <= match.rank and not cells.locate:  # the user has chosen
            continue
        if rival and any(a is not None and b is not None for a, b in zip(rival.cells, values, strict=True)):
            if ranks[name] == match.rank:
                raise InputError(
                    f"both {rival.header!r} and {title!r} could be the column {name!r}",
                    place=place,
                    fix=f"Remove one, or choose with columns: {{{name}: HEADER}}.",
                )
            continue
        unit = _unit(match, below.get(index), units.get(name), f"{place}, column {title!r}")
        used.add(index)
        if rival:  # two spellings that share no row, as in inline rows, are one column
            for row, value in enumerate(values):
                if value is not None:
                    rival.cells[row], rival.units[row] = value, unit
        else:
            fields[name] = Field(match.column, title, values, [unit] * len(rows))
            ranks[name] = match.rank
    unused = [
        title or f"column {index + 1}"
        for index, title in enumerate(titles)
        if index not in used and (title or any(_at(cells.rows[row], index) is not None for row in rows))
    ]
    return Table(cells, rows, fields, unused)


def _at(row: list[Cell], index: int) -> Cell:
    return row[index] if index < len(row) else None


def _require_columns(
    header: Header, columns: Sequence[Column], mapping: Mapping[str, str], titles: list[str], place: str
) -> None:
    absent = [column for column in columns if column.name not in header.names]
    for column in absent:
        if column.name in mapping:
            title = mapping[column.name]
            raise InputError(f"there is no column {title!r}", place=place, fix=suggest(title, titles))
    missing = [column.name for column in absent if column.required]
    if missing or (not header.matches and not header.cells.geometry):
        missing = missing or [column.name for column in columns[:3]]
        seen = ", ".join(repr(title[:40]) for title in titles[:15] if title)
        raise InputError(
            f"no column for {', '.join(map(repr, missing))}; the header has {seen}",
            place=place,
            fix=f"Rename it, or map it with {{file: ..., columns: {{{missing[0]}: HEADER}}}}.",
        )


def _units_row(header: Header, rows: list[int]) -> dict[int, str]:
    """Units by column, if the row under the header holds units and no data."""
    if not rows or header.cells.keyed:
        return {}
    if {text_of(cell) for cell in header.cells.rows[rows[0]]} - {""} == {"-"}:  # none has a unit
        return dict.fromkeys(header.matches, "-")
    units = {}
    for index, match in header.matches.items():
        cell = _at(header.cells.rows[rows[0]], index)
        text = text_of(cell).strip("()[] ")
        if text in ("", "-"):
            continue
        if not isinstance(cell, str) or text[0].isdigit():
            return {}
        if is_unit(text, match.column.dimension):
            units[index] = text
        elif match.column.dimension not in (None, "number", "any"):
            return {}
    return units


def _unit(match: Match, below: str | None, stated: str | None, place: str) -> str | None:
    """The unit of a column's bare numbers, wherever it is given."""
    in_header = None if match.guessed and (stated or below) else match.unit
    if match.guessed and (in_header or "").casefold() == "in" and match.column.name.endswith(_LEVELS):
        fix = f"State its unit, as in {{file: ..., units: {{{match.column.name}: m}}}}."
        raise InputError("the header may mean inches, or the level at an inlet", place, fix)
    given = [unit for unit in (stated, in_header, below) if unit and unit != "-"]
    dimension = match.column.dimension
    if not given or dimension is None:
        return None
    if dimension != "any":
        try:
            factors = {unit_factor(unit, dimension) for unit in given}
        except ValueError as error:
            raise InputError(str(error), place=place) from None
        if len(factors) > 1:
            raise InputError(f"the column is given in {' and in '.join(given)}", place=place)
    return given[0]


def _drop_column_numbers(header: Header, rows: list[int]) -> None:
    """Printed forms number their columns under the header."""
    cells = header.cells
    if not rows or cells.keyed:
        return
    first = [text_of(cell) for cell in cells.rows[rows[0]] if cell is not None]
    if len(first) >= _FEWEST_NUMBERED and first == [str(n) for n in range(1, len(first) + 1)]:
        place = cells.place(rows.pop(0))
        warn(f"{place}: left out as a row of column numbers")


def _drop_totals(header: Header, rows: list[int]) -> None:
    cells = header.cells
    if not rows or cells.keyed:
        return
    last = cells.rows[rows[-1]]
    words = [cell for cell in last if isinstance(cell, str) and cell[0].isalpha()]
    if len(words) == 1 and words[0].casefold().rstrip(":") in TOTALS:
        place = cells.place(rows.pop())
        warn(f"{place}: left out as a row of totals")


def _refuse_long_rows(header: Header, rows: list[int], problems: Problems) -> None:
    """An unquoted decimal comma shifts every later value of its row into the wrong column."""
    cells = header.cells
    if cells.separator is None:
        return
    titles = header.titles
    width = len(titles)
    named = max(index for index, title in enumerate(titles) if title is not None) + 1
    even = len({len(cells.rows[row]) for row in rows}) == 1
    for row in rows:
        values = cells.rows[row]
        shifted = cells.separator == "," and len(values) > width and not even
        if shifted or any(value is not None for value in values[width:]):
            problems.add(
                f"the row has {len(values)} values, but the header has {named} columns",
                cells.place(row),
                f"Quote values that contain {cells.separator!r}, or save with another separator.",
            )
