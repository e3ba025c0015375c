"""Finds the unit of a column, wherever the file states it."""

import re
from collections.abc import Sequence

from swmmext.tables.cells import Cell, text_of
from swmmext.tables.headers import header_key, split_header
from swmmext.tables.timeseries.vocabulary import UNIT
from swmmext.units import dimension_of

_SERIAL = re.compile(r"\s*\((?:LGR|SEN|S/N|LBL)\b.*", re.IGNORECASE)  # HOBO's note after the unit
_WORD_BREAK = re.compile(r"[\s_,;()\[\]]+|(?<=[a-z]{2})(?=[A-Z])|(?<=[A-Za-z]{2})[.-](?=[A-Za-z])")
_UNIT_LINE = re.compile(
    rf"[#,\s]*(?:(?:time ?series|value|data|measurement) )?(?:{'|'.join(UNIT)})\s*[:=,]\s*(.+)", re.IGNORECASE
)
_FACTOR = re.compile(
    r"0\.\d+|[x*/\u00d7]?10+|1e-?\d+|10\^-?\d+|1/\d+|tenths?|hundredths?|thousands?", re.IGNORECASE
)
_STATISTICS = ("tot", "total", "avg", "mean", "sum", "max", "min")
_LONGEST = 5  # words


def words_of(heading: str) -> list[str]:
    """
    >>> words_of("flowCFS"), words_of("Rain_mm_Tot")
    (['flow', 'CFS'], ['Rain', 'mm', 'Tot'])
    """
    return list(filter(None, _WORD_BREAK.split(_SERIAL.sub("", heading[:200]))))


def unit_in(headings: Sequence[str], dimensions: Sequence[str]) -> tuple[str | None, bool]:
    """The unit in a column's headings, and whether it is set apart as one rather than guessed from a word.

    A unit that is set apart is returned even if it is unknown or of another dimension, unless the
    dimension is time, whose headers hold formats and zones.
    """
    guess = other = None
    for row, heading in enumerate(headings):
        heading = _SERIAL.sub("", heading)
        # A lone "h" or "d" names a column; under another heading it is a unit.
        alone = heading.strip("()[] ") if row or len(heading) > 2 or heading in ("mm", "cm", "ft") else None
        bracketed = split_header(heading)[1]
        for unit in (bracketed, alone):
            if unit and dimension_of(unit) in dimensions:
                return unit, True
        guess = _among_words(words_of(heading), dimensions) or guess
        rates = [word for word in words_of(heading) if re.fullmatch(r"[^\W\d]\w*/\w[\w/]*", word)]
        if row and alone and dimension_of(alone) not in (None, "ratio", "time"):
            other = alone
        other = other or bracketed or next(iter(rates), None)
    if guess or "time" in dimensions:
        return guess, False
    return other, other is not None


def _among_words(words: list[str], dimensions: Sequence[str]) -> str | None:
    """The longest run of words, after the first, that is a unit."""
    for length in range(min(_LONGEST, len(words) - 1), 0, -1):
        for start in range(len(words) - length, 0, -1):
            run, after = words[start : start + length], words[start + length :]
            if run[0].casefold() == "in" and length == 1 and after and after[0].casefold() not in _STATISTICS:
                continue  # the preposition
            if length > 1 and run[-1].casefold() in _STATISTICS and run[-1].istitle():
                continue  # Campbell's Level_m_Min is no speed
            for unit in (" ".join(run), "/".join(run)):
                if dimension_of(unit) in dimensions:
                    # With a factor beside it that is not understood, neither is the unit.
                    period = len(after) > 1 and dimension_of(after[1]) == "time"
                    beside = filter(_FACTOR.fullmatch, [words[start - 1], *([] if period else after[:1])])
                    return " ".join([*beside, unit])
    return None


def unit_above(
    rows: Sequence[Sequence[Cell]], headings: Sequence[str], dimensions: Sequence[str]
) -> str | None:
    """The unit in a line such as `UNIT: ft`, or in a legend that explains the column's header."""
    lines = [", ".join(text_of(cell) for cell in row if cell is not None)[:500] for row in rows]
    names = {header_key(split_header(heading)[0]) for heading in headings}
    stated = {
        i: match[1].strip("()[]=, ") for i, line in enumerate(lines) if (match := _UNIT_LINE.match(line))
    }
    for index, unit in stated.items():
        if index and header_key(lines[index - 1]) in names:  # Solinst names the channel on the line before
            return unit
    fitting = {unit for unit in stated.values() if dimension_of(unit) in dimensions}
    if len(fitting) == 1:
        return fitting.pop()
    for line in lines:
        name, *legend = re.split(r"\s*[:=]\s*", line.lstrip("# "), maxsplit=1)
        if (
            legend
            and header_key(name) in names
            and (unit := _among_words(["", *words_of(legend[0])], dimensions))
        ):
            return unit
    return " or ".join(stated.values()) or None
