"""Finds which rows of a table are readings, and which columns hold their times."""

import re
from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise

from swmmext.errors import InputError, suggest
from swmmext.tables.cells import Cell, Cells, quantity_in, text_of
from swmmext.tables.headers import header_key, split_header
from swmmext.tables.times import ZONES, read_stamp
from swmmext.tables.timeseries import vocabulary as words
from swmmext.tables.timeseries.stamps import Count, TimePart, dated_count
from swmmext.units import HOUR, dimension_of

NUMERAL = re.compile(r"[-+\u2212]?[.,]?\d")
LOOKS_TIMED = re.compile(r"\s*\d+([-/.:]|$)")
_SAMPLE = 200
_TOP = 400  # rows in which a header may stand
_FORMAT = re.compile(r"\d+[sdnSDN]?")  # USGS writes the columns' widths and types under their headers
_SETTING = re.compile(r"[# ]*[^\s:]+: \S+$|[^=]+ =")  # "Unit: mm" or "Serial number =55"


def name_key(header: str) -> str:
    return header_key(split_header(header.lstrip("# ") or header)[0])


class Layout:
    """`parts` are the columns that add up to a time. The first of them is in every row."""

    def __init__(self, cells: Cells, mapping: Mapping[str, str], valueless: bool) -> None:
        self.cells = cells
        count, self.width = len(cells.rows), min(max(map(len, cells.rows)), 2000)
        sample = range(int(cells.keyed), count, count // _SAMPLE + 1)
        sampled = [[self.cell(row, column) for row in sample] for column in range(self.width)]
        self.notation = cells.notation
        self._stamps = [[stamp for stamp in map(read_stamp, column) if stamp] for column in sampled]
        self.numbers = [[n for n in map(self.number, column) if n is not None] for column in sampled]
        self._timed = [sum(map(self._is_time, column)) for column in sampled]
        self._texts = [{cell.upper() for cell in c[len(c) // 2 :] if isinstance(cell, str)} for c in sampled]
        self.station: int | None = None  # a column that is known by its place, not by a header
        self.parts = self._find_parts({k: self._mapped(mapping[k]) for k in ("time", "date") if k in mapping})
        self.time_columns = [column for part in self.parts for column in part.columns]
        self.first = 1 if cells.keyed else self._find_first(valueless)
        self.above = cells.rows[: self.first]
        self.header = self._find_header()
        self.until = self._find_until()

    def cell(self, row: int, column: int) -> Cell:
        cells = self.cells.rows[row]
        return cells[column] if column < len(cells) else None

    def number(self, cell: Cell) -> float | None:
        try:
            return self.cells.number(cell)
        except ValueError:
            return None

    def headings(self, column: int) -> list[str]:
        """The texts above a column's first value, where loggers put its name and its unit."""
        above = (row[column] for row in self.header if column < len(row))
        return [text_of(cell) for cell in above if cell is not None]

    def headed(self, names: Iterable[str]) -> list[int]:
        """The columns beside the times that have one of these headers."""
        keys = set(map(header_key, names))
        others = (column for column in range(self.width) if column not in self.time_columns)
        return [column for column in others if keys & set(map(name_key, self.headings(column)))]

    def _is_time(self, cell: Cell) -> bool:
        try:
            unit = quantity_in(cell, self.notation)[1]
            if unit is None or dimension_of(unit) == "time":
                return True
        except ValueError:
            pass
        return read_stamp(cell) is not None

    def _titles(self, column: int) -> list[str]:
        rows = range(1 if self.cells.keyed else min(len(self.cells.rows), _TOP))
        cells = (self.cell(row, column) for row in rows)
        return [cell for cell in cells if isinstance(cell, str) and not cell[0].isdigit()]

    def _mapped(self, title: str) -> int:
        titles = [self._titles(column) for column in range(self.width)]
        for key in (str, lambda text: header_key(text.lstrip("# ")), name_key):
            if found := [c for c, texts in enumerate(titles) if key(title) in map(key, texts)]:
                return max(found, key=self._timed.__getitem__)
        fix = suggest(title, [text[:40] for texts in titles for text in texts[:8]])
        raise InputError(f"there is no column {title!r}", self.cells.label, fix)

    def _find_parts(self, mapped: dict[str, int]) -> list[TimePart]:
        full = [column for column, count in enumerate(self._timed) if count and count >= max(self._timed) / 2]
        keys = [set(map(name_key, self._titles(column))) for column in range(self.width)]

        def titled(names: Sequence[str], among: Iterable[int] = full) -> list[int]:
            return [column for column in among if keys[column] & set(map(header_key, names))]

        def clock(among: list[int]) -> list[TimePart]:
            found = ((titled(names, among), size) for size, names in words.CLOCK.items())
            return [self._clock_part(columns[0], size) for columns, size in found if columns]

        stamped = [column for column in full if len(self._stamps[column]) > self._timed[column] / 2]
        dated = [column for column in full if dated_count(self.numbers[column])]
        calendar = [columns[0] for names in words.CALENDAR if (columns := titled(names))]
        if len(calendar) == 3 and not mapped and not any(s.day for c in stamped for s in self._stamps[c]):
            times = [self._clock_part(column) for column in stamped or titled(words.TIME)]
            return [*(times[:1] or clock(full)), TimePart(tuple(calendar), "-")]
        named = titled((*words.TIME, *words.DATE))
        if not (mapped or stamped or named or self.cells.keyed) and (parts := self._bare_calendar(full)):
            return parts
        candidates = (
            [mapped[key] for key in ("time", "date") if key in mapped]
            or [column for column in stamped if any(s.day and s.clock for s in self._stamps[column])]
            or stamped
            or [column for column in named if column in dated]
            or named
            or [column for column in dated if _in_order(self.numbers[column])]
            or full
        )
        if not candidates:
            fix = "It needs a column of times, such as 2024-06-01 12:05 or 12:05, and one of values."
            raise InputError("found no times in the file", self.cells.label, fix)
        main = candidates[0]
        stamps, numbers = self._stamps[main], self.numbers[main]
        has_day = main in dated or any(stamp.day for stamp in stamps)
        if not has_day:  # its date may be written only when it changes
            beside = (
                [mapped["date"]]
                if "date" in mapped
                else [*titled(words.DATE, range(self.width)), main - 1, main + 1]
            )
            for other in beside:
                if other != main and 0 <= other < self.width and self._holds_dates(other, main, dated):
                    hours = next((size for size, names in words.CLOCK.items() if titled(names, [main])), None)
                    return [self._clock_part(main, hours), self._part(other)]
        elif not any(stamp.clock for stamp in stamps) and all(n.is_integer() and n < 1e8 for n in numbers):
            others = [column for column in full if column != main]
            clocks = [column for column in stamped if not any(stamp.day for stamp in self._stamps[column])]
            middle = len(self.cells.rows) // 2
            days = [
                self.cell(row, main) for row in range(len(self.cells.rows))[max(middle - 20, 0) : middle + 20]
            ]
            repeats = any(day is not None and day == following for day, following in pairwise(days))
            if not clocks and repeats and (parts := clock(others)):
                return [*parts, self._part(main)]
            # Beside dates that do not repeat, T is a temperature.
            if found := clocks or titled([word for word in words.TIME if repeats or word != "t"], others):
                return [self._clock_part(found[0]), self._part(main)]
            fractions = self.numbers[main + 1] if main + 1 in full and max(full) > main + 1 else []
            if repeats and fractions and max(fractions) <= 1 and len(set(fractions)) > 2:
                return [self._clock_part(main + 1), self._part(main)]
        return [self._part(main)]

    def _bare_calendar(self, full: list[int]) -> list[TimePart]:
        """Year, month, day, hour and minute side by side with no known headers, as in SWMM's rain files."""

        def within(column: int, low: int, high: int) -> bool:
            numbers = self.numbers[column] if column in full and column < max(full) else []
            return bool(numbers) and all(n.is_integer() and low <= n <= high for n in numbers)

        years = (c for c in full if within(c, 1800, 2100) and within(c + 1, 1, 12) and within(c + 2, 1, 31))
        if (year := next(years, None)) is None:
            return []
        rows = range(len(self.cells.rows))[-_SAMPLE:]
        repeats = any(self.cell(one, year + 2) == self.cell(other, year + 2) for one, other in pairwise(rows))
        hours = within(year + 3, 0, 24)
        minutes = hours and within(year + 4, 0, 59)
        # Beside dates that do not repeat, a small whole number may be a reading.
        sizes = (HOUR, 60.0)[: hours + minutes] if repeats or (minutes and max(full) == year + 5) else ()
        before = [self.cell(row, year - 1) for row in rows] if year else []
        if len(set(before)) < len(before):
            self.station = year - 1
        clock = [TimePart((year + 3 + index,), " ", size) for index, size in enumerate(sizes)]
        return [*clock, TimePart((year, year + 1, year + 2), "-")]

    def _find_until(self) -> TimePart | None:
        """A second column of dates and times, which says when each row's interval ends."""

        def ends(column: int) -> bool:
            heading = " ".join(self.headings(column)).casefold().replace("_", " ")
            return bool(words.INTERVAL_END.search(heading))

        if len(self.parts) > 1 or ends(self.time_columns[0]):
            return None
        others = (column for column in range(self.width) if column not in self.time_columns)
        timed = (column for column in others if any(s.day and s.clock for s in self._stamps[column]))
        return next((self._part(column) for column in timed if ends(column)), None)

    def _holds_dates(self, column: int, main: int, dated: list[int]) -> bool:
        rows = (row for row in range(len(self.cells.rows)) if self.cell(row, column) is not None)
        if column in dated and (column < main or self.numbers[column][0] > 1e7):
            return True
        return any(
            (stamp := read_stamp(self.cell(row, column)))
            and stamp.day
            and self._is_time(self.cell(row, main))
            for row in rows
        )

    def _part(self, column: int) -> TimePart:
        """With the columns after it that only say AM or PM, or name a zone."""
        columns = [column]
        while self._stamps[column] and columns[-1] + 1 < self.width and not self._timed[columns[-1] + 1]:
            texts = self._texts[columns[-1] + 1] - {"TZ_CD", "6S"}
            if (
                not texts
                or not texts <= {"AM", "PM", *ZONES}
                or not any(s.clock for s in self._stamps[column])
            ):
                break
            columns.append(columns[-1] + 1)
        return TimePart(tuple(columns), " ", dated_count(self.numbers[column]))

    def _clock_part(self, column: int, seconds: float | None = None) -> TimePart:
        numbers = self.numbers[column]
        whole = all(number.is_integer() for number in numbers)
        count: Count | float | None = seconds
        if not numbers or (self.cells.keyed and not seconds and whole):
            count = seconds
        elif seconds in (None, 3600) and whole and 60 < max(numbers) <= 2400:
            hhmm = all(number % 100 < 60 for number in numbers) and (seconds or len(numbers) > 9)
            count = "hhmm" if hhmm else seconds
        elif seconds is None and not whole and min(numbers) < 1 and _are_day_fractions(numbers):
            count = 86400.0
        return self._part(column)._replace(count_as=count)

    def _find_first(self, valueless: bool) -> int:
        rows, main = self.cells.rows, self.parts[0].columns[0]
        usual = max(len(row) for row in rows[len(rows) // 2 :][:_SAMPLE])

        def form(row: int) -> tuple[bool, ...]:
            day, clock, _ = read_stamp(self.cell(row, main)) or (None, None, None)
            return (
                self.number(self.cell(row, main)) is not None,
                day is not None,
                not day and clock is not None,
            )

        def has_value(row: int) -> bool:
            """False for a title that happens to hold a date."""
            others = [
                text_of(cell) for column, cell in enumerate(rows[row]) if column not in self.time_columns
            ]
            filled = any(
                NUMERAL.match(text) and not _FORMAT.fullmatch(text.rstrip("0123456789") and text)
                for text in others
            )
            return filled and sum(cell is not None for cell in rows[row]) >= min(
                len(self.time_columns) + 1, 2
            )

        timed = [
            row
            for row in range(len(rows))
            if len(rows[row]) > usual / 2 - 2
            and self._is_time(self.cell(row, main))
            and not _is_format(rows[row])
        ]
        usual_form = form(timed[len(timed) // 2]) if timed else ()
        # A title may hold a date and a number too, but then a header follows it.
        starts = (
            row
            for row in timed
            if has_value(row)
            and (form(row) == usual_form or self._is_time(self.cell(min(row + 1, len(rows) - 1), main)))
        )
        first = next(starts, timed[0] if timed and (valueless or len(rows) > 1000) else None)
        if first is None:
            raise InputError("found no values beside the times", self.cells.label, "Check its separator.")
        while first and not _is_format(rows[first - 1]):  # the first readings may be missing, or mistyped
            mistyped = LOOKS_TIMED.match(text_of(self.cell(first - 1, main))) and has_value(first - 1)
            if not (mistyped or (form(first - 1) == form(first) and any(form(first)))):
                break
            first -= 1
        return first

    def _find_header(self) -> list[list[Cell]]:
        """The rows just above the readings, and those that a first cell such as `Units` names."""
        rows = [row for row in self.above if not _is_format(row)]
        if self.cells.separator == " ":
            rows = [row for row in rows if not _SETTING.match(" ".join(map(text_of, row)))]
            rows = [
                [*re.findall(r"[^\s#]\S*(?: [(\[].*?[)\]])?", " ".join(map(text_of, row)))] for row in rows
            ]
        labels = set(map(header_key, words.LABELS))
        labelled = [row for row in rows[-12:] if len(row) > 1 and header_key(text_of(row[0])) in labels]
        clocks = (name for names in (*words.CLOCK.values(), *words.CALENDAR) for name in names)
        names = set(map(header_key, (*words.TIME, *words.DATE)))
        titles, near, main = names | set(map(header_key, clocks)), rows[-3:], self.parts[0].columns[0]
        over_times = [row[main] if main < len(row) else None for row in near]
        # Under a title such as Time, "min" and "day" are units.
        named = [
            [i for i, cell in enumerate(over_times) if name_key(text_of(cell)) in keys]
            for keys in (names, titles)
        ]
        top = max(named[0] or named[1][:1] or [0])
        if (
            top
            and sum(cell is not None for cell in near[top - 1]) > 1
            and over_times[top - 1] in (None, over_times[top])
            and not _is_setting(near[top - 1])
        ):
            top -= 1  # a header in two rows
        if len(labelled) > 1 and not any(name_key(text_of(row[0])) in names for row in near):
            return labelled
        return near[top:]


def _is_format(row: Sequence[Cell]) -> bool:
    texts = [text_of(cell) for cell in row if cell is not None]
    return all(map(_FORMAT.fullmatch, texts)) and sum(not text.isdigit() for text in texts) > 2


def _is_setting(row: Sequence[Cell]) -> bool:
    """A label and its value, such as a logger writes above its header."""
    return any(text_of(a).endswith((":", "=")) and NUMERAL.match(text_of(b)) for a, b in pairwise(row))


def _in_order(numbers: Sequence[float]) -> bool:
    """Whether these mostly run one way, as times do and a station's number or a reading does not."""
    steps = [later - earlier for earlier, later in pairwise(numbers) if later != earlier]
    return bool(steps) and max(sum(step > 0 for step in steps), sum(step < 0 for step in steps)) > 0.8 * len(
        steps
    )


def _are_day_fractions(numbers: Sequence[float]) -> bool:
    """A spreadsheet's times, which pass 1 if they were filled down. Decimal hours fall back from 23."""
    return all(earlier <= 1 or later >= earlier for earlier, later in pairwise(numbers))
