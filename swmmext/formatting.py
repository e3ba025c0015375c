"""Numbers and lists as a reader wants them, the same in the terminal and in reports."""

import math
from collections.abc import Sequence

NOISE_MARK = "~"


def number(value: float, digits: int = 3, *, signed: bool = False) -> str:
    """A value to `digits` significant figures, keeping every whole digit. NaN is empty.

    >>> number(0.012345), number(12345.6), number(0.5, signed=True), number(3e-9)
    ('0.0123', '12346', '+0.500', '3.00e-09')
    """
    if math.isnan(value):
        return ""
    if value == 0:
        return "0"
    sign = "+" if signed else ""
    if not 1e-5 <= abs(value) < 1e12:
        return f"{value:{sign}.{digits - 1}e}"
    magnitude = math.floor(math.log10(abs(float(f"{value:.{digits - 1}e}"))))
    return f"{value:{sign}.{max(0, digits - 1 - magnitude)}f}"


def fixed(value: float, decimals: int, *, signed: bool = False) -> str:
    """A value to a number of decimals. NaN is empty, and zero has no sign.

    >>> fixed(-0.0001, 2, signed=True), fixed(0.25, 2, signed=True)
    ('0.00', '+0.25')
    """
    if math.isnan(value):
        return ""
    text = f"{value:+.{decimals}f}" if signed else f"{value:.{decimals}f}"
    return text if text.strip("+-0.") else text.lstrip("+-")


def counted(count: int, noun: str) -> str:
    """
    >>> counted(1, "node"), counted(3, "node")
    ('1 node', '3 nodes')
    """
    return f"{count} {noun}{'' if count == 1 else 's'}"


def listed(names: Sequence[str], limit: int = 5) -> str:
    """
    >>> listed(["A", "B", "C"]), listed(list("ABCDE"), limit=2)
    ('A, B and C', 'A, B and 3 more')
    """
    shown = list(names) if len(names) <= limit + 1 else [*names[:limit], f"{len(names) - limit} more"]
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))


def duration(seconds: float) -> str:
    """
    >>> duration(45), duration(300), duration(5400), duration(3 * 86400)
    ('45 s', '5 min', '1.5 h', '3 days')
    """
    for unit, size, start in (("days", 86400, 172800), ("h", 3600, 3600), ("min", 60, 120)):
        if seconds >= start:
            return f"{round(seconds / size, 1):g} {unit}"
    return f"{round(seconds, 1):g} s"


def typeset(label: str) -> str:
    """A unit with raised powers, for a page; files and terminals keep the plain form."""
    return label.replace("2", "²").replace("3", "³")
