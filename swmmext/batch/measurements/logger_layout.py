"""Finds which rows of a logger's file are readings, and which columns hold their times."""

import re
from collections.abc import Sequence

from swmmext.errors import InputError
from swmmext.tables import Cell, Cells
from swmmext.tables.times import excel_stamp, read_stamp

NUMERAL = re.compile(r"[-+\u2212]?[.,]?\d")
_SAMPLE = 200


class LoggerLayout:
    def __init__(self, cells: Cells) -> None:
        self.cells = cells
        self.counted = False  # whether the times are plain numbers
        width = max(map(len, cells.rows))
        sample = range(0, len(cells.rows), len(cells.rows) // _SAMPLE + 1)
        self.columns = {
            column: [self.cell(row, column) for row in sample] for column in range(min(width, 2000))
        }
        self.time_columns = self.find_time_columns()
        self.rows, self.first = self.find_rows()

    def cell(self, row: int, column: int) -> Cell:
        cells = self.cells.rows[row]
        return cells[column] if column < len(cells) else None

    def number(self, cell: Cell) -> float | None:
        try:
            return self.cells.number(cell)
        except ValueError:
            return None

    def headings(self, column: int) -> list[str]:
        """The texts just above a column's first value, where loggers put its name and its unit."""
        above = (self.cell(row, column) for row in range(max(self.first - 3, 0), self.first))
        return [cell for cell in above if isinstance(cell, str)]

    def find_time_columns(self) -> list[int]:
        """One column, or a date's and a clock's."""
        stamps = {
            column: [stamp for stamp in map(read_stamp, cells) if stamp]
            for column, cells in self.columns.items()
        }
        numbers = {
            column: [number for number in map(self.number, cells) if number is not None]
            for column, cells in self.columns.items()
        }
        most = max(max(len(stamps[column]), len(numbers[column])) for column in self.columns)
        timed = [column for column, found in stamps.items() if len(found) > most / 2]
        if not timed:
            timed = [column for column, found in numbers.items() if len(found) > most / 2]
            timed = [column for column in timed if are_days(numbers[column])] or timed
        if not timed:
            fix = "It needs a column of times, such as 2024-06-01 12:05 or 12:05, and one of values."
            raise InputError("found no times in the file", self.cells.label, fix)
        whole = (column for column in timed if any(stamp.day and stamp.clock for stamp in stamps[column]))
        main = next(whole, timed[0])
        found = stamps[main] or [stamp for stamp in map(excel_stamp, numbers[main]) if stamp]
        if not any(stamp.day for stamp in found):  # its date may be written only when it changes
            for other in (main - 1, main + 1):
                rows = range(len(self.cells.rows)) if other >= 0 else ()
                cells = (self.cell(row, other) for row in rows if self.is_timed(row, main))
                if any((stamp := read_stamp(cell)) and stamp.day for cell in cells) or (
                    other < main and are_days(numbers.get(other, []))
                ):
                    return [main, other]
        elif not any(stamp.clock for stamp in found) and main + 1 in stamps:
            repeated = len({stamp.day for stamp in found}) < len(found)
            fractions = bool(numbers[main + 1]) and all(0 <= each <= 1 for each in numbers[main + 1])
            if stamps[main + 1] or (repeated and fractions):
                return [main + 1, main]
        self.counted = not stamps[main]
        return [main]

    def find_rows(self) -> tuple[list[int], int]:
        """The rows of readings: not the title and header above, nor a footer below."""
        main = self.time_columns[0]
        everything = range(len(self.cells.rows))
        usual = max(len(row) for row in self.cells.rows[len(everything) // 2 :][:_SAMPLE])
        first = next(
            (row for row in everything if self.is_timed(row, main) and self.is_data(row, usual)),
            len(self.cells.rows),
        )
        while 0 < first < len(everything) and self.time_form(first - 1) == self.time_form(first):
            first -= 1  # the first readings may be missing
        last = next(
            (row for row in reversed(everything) if self.is_timed(row, main) or self.looks_timed(row)), -1
        )
        heads = self.cells.rows[:first]
        rows = [row for row in everything[first : last + 1] if self.cells.rows[row] not in heads[-3:]]
        if not rows:
            raise InputError("found no values beside the times", self.cells.label, "Check its separator.")
        return [row for row in rows if not str(self.cells.rows[row][0]).startswith("#")], first

    def time_form(self, row: int) -> tuple[bool, ...]:
        """Whether the row's time is a number, a date, or a bare clock."""
        cell = self.cell(row, self.time_columns[0])
        day, clock, _ = read_stamp(cell) or (None, None, None)
        return self.number(cell) is not None, day is not None, day is None and clock is not None

    def is_timed(self, row: int, column: int) -> bool:
        cell = self.cell(row, column)
        return bool(read_stamp(cell)) or self.number(cell) is not None

    def is_data(self, row: int, usual: int) -> bool:
        """False for a title that happens to hold a date."""
        others = [cell for column, cell in enumerate(self.cells.rows[row]) if column not in self.time_columns]
        return any(NUMERAL.match(str(cell)) for cell in others) and (len(self.cells.rows[row]) > usual / 2)

    def looks_timed(self, row: int) -> bool:
        return bool(re.match(r"\d+[-/.:]", str(self.cell(row, self.time_columns[0]))))


def are_days(numbers: Sequence[float]) -> bool:
    """Whether these can be a spreadsheet's dates."""
    return bool(numbers) and all(number > 1 and excel_stamp(number) for number in numbers)
