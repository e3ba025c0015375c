"""Chooses the column of values, and finds its unit."""

import math
import re
from collections.abc import Callable, Sequence

from swmmext.errors import InputError, some, suggest
from swmmext.tables.cells import text_of
from swmmext.tables.headers import header_key, split_header
from swmmext.tables.times import read_stamp
from swmmext.tables.timeseries import vocabulary as words
from swmmext.tables.timeseries.header_units import unit_above, unit_in, words_of
from swmmext.tables.timeseries.layout import NUMERAL, Layout
from swmmext.tables.timeseries.request import SeriesOptions, Use
from swmmext.units import dimension_of, factor

_TOTALS = ("total", "cumulative")
_PLAIN_WORDS = ("water", "sea", "rate", "avg", "mean", "measured", "observed")


class ValueColumn:
    """`index` is None for a list of tips, which has only times."""

    def __init__(self, layout: Layout, options: SeriesOptions, use: Use, unit_header: str | None) -> None:
        self.layout, self.options, self.use, self.label = layout, options, use, layout.cells.label
        self.warnings: list[str] = []
        self.notices: list[str] = []
        self.station = next(iter(layout.headed(words.STATION)), layout.station)
        self.units = next(iter(layout.headed([unit_header] if unit_header else words.UNIT)), None)
        taken = (*layout.time_columns, self.station, self.units)
        self._names = {c: layout.headings(c) for c in range(layout.width) if c not in taken}
        self.index = self._stated() if options.column is not None else self._found()
        self.headings = [] if self.index is None else self._names[self.index]
        self.service = self._service(self.headings)
        self.unit = None if use.counts else self._unit()
        if options.column is None and not use.verbatim and (other := self._other_variable(self.headings)):
            self.warnings.append(
                f"the header describes its values as {other}, but they are used as the "
                f"{use.variable}; correct that, or confirm them with `column:`"
            )

    def _service(self, headings: Sequence[str]) -> words.Service | None:
        titles = [text_of(cell).casefold() for row in self.layout.header for cell in row]
        for service in words.SERVICES if headings else ():
            own = service.variable == self.use.variable and re.fullmatch(
                service.header, headings[0].casefold()
            )
            if own and any(re.fullmatch(service.beside, title.lstrip("# ") or title) for title in titles):
                return service
        return None

    def _stated(self) -> int:
        wanted = self.options.column
        exact = [column for column, texts in self._names.items() if str(wanted) in texts]
        if isinstance(wanted, int) and not exact:
            if wanted - 1 not in self._names:
                cause = f"column {wanted} holds the times, or does not exist"
                raise InputError(cause, self.label, "Columns count from 1.")
            return wanted - 1
        chosen = exact or _named(self._names, [str(wanted)])
        if len(chosen) != 1:
            fix = suggest(wanted, [name for found in self._names.values() for name in found])
            cause = f"{'several columns are' if chosen else 'no column is'} headed '{wanted}'"
            raise InputError(cause, self.label, fix or "Give the column's number.")
        return chosen[0]

    def _found(self) -> int | None:
        names, variable = self._names, self.use.variable
        filled = [column for column in names if self._holds_values(column)]
        beside = {c for word in words.BESIDE for c in _named(names, [word])}
        totals = {c for word in _TOTALS for c in _named(names, [word])}
        beside |= {c for c, texts in names.items() if self._lookalike(texts)}
        usable = {c: texts for c, texts in names.items() if c not in beside | totals}
        wanted = words.VARIABLES.get(variable) or [w for each in words.VARIABLES.values() for w in each]
        by_variable = [c for c in names if self._service(names[c])] or _named(usable, wanted)
        if variable == "rain":
            by_variable = by_variable or _named({c: names[c] for c in totals - beside}, wanted)
        by_place = [c for c in _named(usable, [self.use.place]) if not self._other_variable(names[c])]
        both = [c for c in by_variable if c in by_place]
        rivals = len(by_variable) == len(by_place) == 1 and not both and by_place[0] in filled
        value = self.layout.headed(words.VALUE)
        choices = [both, by_variable, by_place, value, filled]
        if self.use.clocks == "elapsed":  # a description's own name for the column
            choices.insert(0, value)
        for chosen in choices if not rivals else ():
            if len(chosen) == 1:  # even if it is empty: a dead sensor is not to be replaced by its neighbour
                heading = " ".join(names[chosen[0]])[:80]
                if len(filled) > 1 and heading and not self.use.verbatim:
                    self.notices.append(f"the {variable} is read from the column '{heading}'")
                return chosen[0]
        if not filled:
            if self.use.counts:
                return None
            raise InputError("found no values beside the times", self.label, "Check its separator.")
        among = by_variable if len(by_variable) > 1 else filled
        listed = some([f"{c + 1} ({names[c][0][:40]})" if names[c] else str(c + 1) for c in among], 8)
        fix = "Add `column:` with its header or number to this series."
        raise InputError(f"the {variable} could be in any of the columns {listed}", self.label, fix)

    def _lookalike(self, headings: list[str]) -> bool:
        """Whether this is such as a depth of snow, or a depth to the water from above."""
        pattern = words.LOOKALIKES.get(self.use.variable)
        name = " ".join(words_of(headings[0])).casefold() if headings else ""
        return bool(pattern and pattern.search(name))

    def _other_variable(self, headings: list[str]) -> str | None:
        """What the header calls the column, if that is not the variable of this series."""
        if self._lookalike(headings):
            return f"'{headings[0][:40]}'"
        # A single letter says too little: V may be volts.
        named = [
            v for v, own in words.VARIABLES.items() if _named({0: headings}, [w for w in own if len(w) > 1])
        ]
        alike = {"depth": ("rain", "head")}  # a depth of rain, or a level
        if self.use.variable not in words.VARIABLES or self.use.variable in named:
            return None
        return next(
            (v for v in named if self.use.clocks == "of day" or self.use.variable not in alike.get(v, ())),
            None,
        )

    def _holds_values(self, column: int) -> bool:
        """False for a column of flags, or one that numbers the rows."""
        layout = self.layout
        rows = range(layout.first, len(layout.cells.rows))
        cells = (layout.cell(row, column) for row in rows)
        if not any(NUMERAL.match(text_of(cell)) and not read_stamp(cell) for cell in cells):
            return False
        start = [layout.number(layout.cell(row, column)) for row in rows[:20]]
        counts = len(start) > 2 and start == [(start[0] or 0) + index for index in range(len(start))]
        numbering = column < min(layout.time_columns) or column in layout.headed(["record"])
        return not (counts and numbering and len(self._names) > 1)

    def _unit(self) -> str | None:
        layout, dimensions, stated = self.layout, self.use.dimensions, self.options.unit
        written, certain = unit_in(self.headings, dimensions)
        labelled = (
            row for row in layout.header if header_key(text_of(row[0])) in words.UNIT and len(row) > 1
        )
        for row in labelled if self.units is None else ():
            if self.index is not None and self.index < len(row) and row[self.index] is not None:
                written, certain = text_of(row[self.index]), True
        if not (in_header := certain and dimension_of(written or "")):
            above = [row for row in layout.above if row not in layout.header]
            if found := unit_above(above, self.headings, dimensions):
                written, certain = (found, True) if dimension_of(found) or not written else (written, certain)
        if self.service and self.service.unit and not in_header:
            written, certain = self.service.unit, False
            if not stated:
                self.notices.append(
                    f"'{self.headings[0]}' is read in {written}, as {self.service.name} gives it"
                )
            elif not self._same(stated, written):
                self.warnings.append(
                    f"'{self.headings[0]}' is read in {stated}, as you state, "
                    f"but {self.service.name} gives it in {written}"
                )
        place = layout.cells.place(max(layout.first - 1, 0), self.index)
        if stated:
            self.check(stated, self.label)
            if (
                written
                and certain
                and dimension_of(written)
                and not self._same(stated, self.check(written, place))
            ):
                cause = f"the header says {written}, but you state {stated}"
                raise InputError(cause, place, "Correct one of them.")
            return stated
        if written and not dimension_of(written):
            if self.units is not None:
                return None
            fix = "Add `unit:` to this series"
            fix += (
                "; or, if it counts tips, their size, as in `tip: 0.2 mm`."
                if self.use.variable == "rain"
                else "."
            )
            raise InputError(f"'{written[:60]}' is not a known unit", place, fix)
        if written and written.casefold() == "in" and not certain and self.use.variable != "rain":
            cause = f"'{self.headings[0]}' may be in inches, or be measured at an inlet"
            raise InputError(cause, place, "Add `unit: in` or `unit: m` to this series.")
        return written and self.check(written, place)

    def has_unread_words(self) -> bool:
        """Whether the header has words beside the variable's name, one of which may be a unit."""
        names = (
            *words.VALUE,
            *_PLAIN_WORDS,
            self.use.place,
            *(w for own in words.VARIABLES.values() for w in own),
        )
        known = {part.casefold() for name in names for part in words_of(name)}
        return any(word.casefold() not in known for heading in self.headings for word in words_of(heading))

    def check(self, unit: str, place: str) -> str:
        if dimension_of(unit) in self.use.dimensions:
            return unit
        if self.use.variable == "rain":
            raise InputError(
                f"'{unit}' is not a unit of rain", place, "Use one such as mm, in, mm/h or in/h."
            )
        try:
            factor(unit, self.use.dimensions[0])
        except InputError as error:
            raise InputError(error.cause, place, error.fix) from None
        return unit

    @staticmethod
    def _same(one: str, other: str) -> bool:
        kind = dimension_of(one)
        return bool(
            kind and kind == dimension_of(other) and math.isclose(factor(one, kind), factor(other, kind))
        )


def _named(headings: dict[int, list[str]], names: Sequence[str]) -> list[int]:
    """The columns whose header is one of the names, or else has one among its words."""
    wanted = {header_key(name) for name in names} - {""}

    def having(spellings: Callable[[str], Sequence[str]]) -> list[int]:
        return [
            c
            for c, texts in headings.items()
            if any(wanted & set(map(header_key, spellings(t))) for t in texts)
        ]

    return having(lambda text: (text, split_header(text)[0])) or having(
        lambda text: [*words_of(text), *re.split(r"[\s,]+", text)]
    )
