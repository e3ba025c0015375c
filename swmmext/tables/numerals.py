"""Numbers as people write them: 1234.5, 1 234,5, 1.234,5, 1,234.5 and 600 mm."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass

_MAX_LENGTH = 100
_QUANTITY = re.compile(
    r"([-+]?)([.,]?[0-9](?:[0-9.,]|[ '](?=[0-9]{3}(?![0-9])))*)([eE][-+]?[0-9]+)?\s*(.*)", re.DOTALL
)
_PLAIN = re.compile(r"[-+]?[0-9]+(?:\.[0-9]*)?")
_EITHER = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")
_GROUPED = re.compile(r"[1-9][0-9]{0,2}([., '])[0-9]{3}(?:\1[0-9]{3})*")
_OTHER = {".": ",", ",": "."}
_TYPOGRAPHY = str.maketrans({"\u2212": "-", "\u2013": "-", "\u2019": "'"})


@dataclass(frozen=True)
class Notation:
    """What one table has shown about its decimal and thousands marks.

    Only a number like 1.234 or 1,234 needs this: any other shows its own marks.
    """

    decimals: frozenset[str] = frozenset(".")
    thousands: frozenset[str] = frozenset()

    @classmethod
    def stated(cls, decimal: str) -> Notation:
        return cls(frozenset(decimal), frozenset(_OTHER[decimal]))

    @classmethod
    def shown_by(cls, cells: Iterable[object], usual: str) -> Notation:
        """The marks that `cells` prove; the `usual` decimal mark if they prove none."""
        decimals: set[str] = set()
        thousands: set[str] = set()
        for cell in cells:
            if not isinstance(cell, str) or ("," not in cell and "." not in cell):
                continue
            if "." in decimals and "," not in cell and cell.count(".") == 1:
                continue
            parts = _parts(cell)
            if not parts or parts[3][:1].isdigit() or _in_doubt(parts):
                continue
            marks = _marks(parts[1])
            if marks:
                decimals.update(marks[0])
                thousands.update(marks[1].strip(" '"))
        return cls(frozenset(decimals or {_OTHER[m] for m in thousands} or usual), frozenset(thousands))

    @property
    def decimal(self) -> str:
        return "," if self.decimals == {","} else "."

    def quantity(self, text: str) -> tuple[float, str | None]:
        """The number in `text` and the unit after it. Raises ValueError with the cause."""
        if len(text) < 30 and self.decimals == {"."} and _PLAIN.fullmatch(text):
            return float(text), None
        parts = _parts(text)
        marks = parts and (self._settle(parts[1]) if _in_doubt(parts) else _marks(parts[1]))
        if not parts or not marks or parts[3][:1] in tuple("0123456789:.,-+"):
            raise ValueError(f"{text[:_MAX_LENGTH]!r} is not a number")
        sign, digits, exponent, unit = parts
        decimal, thousands = marks
        digits = digits.replace(thousands, "") if thousands else digits
        value = float(sign + (digits.replace(decimal, ".") if decimal else digits) + exponent)
        if not math.isfinite(value):
            raise ValueError(f"{text!r} is too large")
        return value, unit or None

    def _settle(self, digits: str) -> tuple[str, str]:
        mark = digits[-4]
        if self.decimals == {mark} and mark not in self.thousands:
            return mark, ""
        if mark in self.thousands and mark not in self.decimals:
            return "", mark
        raise ValueError(
            f"{digits!r} is ambiguous: it may mean {digits.replace(mark, '')} or "
            f"{float(digits.replace(',', '.'))}; give the table's decimal mark, "
            'as in {file: ..., decimal: ","}'
        )


def _parts(text: str) -> tuple[str, ...] | None:
    """Sign, digits, exponent and the rest."""
    if len(text) > _MAX_LENGTH:
        return None
    if not text.isascii():
        if re.search("[0-9][\u00b2\u00b3\u00b9\u00bc-\u00be\u2070-\u209f\u2150-\u215e]", text):
            return None  # normalising would turn ten squared into 102
        text = unicodedata.normalize("NFKC", text).translate(_TYPOGRAPHY)
    match = _QUANTITY.fullmatch(text)
    return match.groups("") if match else None


def _in_doubt(parts: tuple[str, ...]) -> bool:
    return not parts[2] and bool(_EITHER.fullmatch(parts[1]))


def _marks(digits: str) -> tuple[str, str] | None:
    """The decimal and the thousands mark of unambiguous digits; None if they are malformed."""
    last = max(digits.rfind("."), digits.rfind(","))
    if last >= 0 and digits.count(digits[last]) == 1:
        decimal, whole, fraction = digits[last], digits[:last], digits[last + 1 :]
    else:
        decimal, whole, fraction = "", digits, ""
    if fraction and not fraction.isdigit():
        return None
    if not whole or whole.isdigit():
        return decimal, ""
    grouped = _GROUPED.fullmatch(whole)
    return (decimal, grouped[1]) if grouped else None
