"""One comparison of a result with something independent of it."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Check:
    """`tolerance` is a fraction of `expected`; with `absolute`, it is in `unit` instead."""

    group: str
    name: str
    expected: float
    obtained: float
    tolerance: float
    unit: str = ""
    absolute: bool = False

    @property
    def allowed(self) -> float:
        """The largest difference that passes, in `unit`."""
        return self.tolerance if self.absolute else self.tolerance * abs(self.expected)

    @property
    def passed(self) -> bool:
        """False for NaN, too."""
        return bool(abs(self.obtained - self.expected) <= self.allowed)

    def cells(self) -> list[str]:
        """The check as text, under `HEADER`."""
        tolerance = f"±{self.tolerance:.2g}" if self.absolute else f"{100 * self.tolerance:.2g}%"
        numbers = (f"{self.expected:.6g}", f"{self.obtained:.6g}", tolerance)
        return [self.name, self.unit, *numbers, "ok" if self.passed else "FAILED"]


HEADER = ("Check", "Unit", "Expected", "Obtained", "Tolerance", "Result")


def as_printed(group: str, name: str, printed: str, obtained: float, unit: str = "") -> Check:
    """A check against a printed number, to half a unit of its last digit."""
    mantissa, _, exponent = printed.partition("e")
    last_digit = 10.0 ** (int(exponent or 0) - len(mantissa.partition(".")[2]))
    return Check(group, name, float(printed), obtained, last_digit / 2, unit, absolute=True)
