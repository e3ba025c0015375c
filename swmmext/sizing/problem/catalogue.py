"""The pipe sizes on offer, and their prices."""

import math
import re
from dataclasses import dataclass
from typing import Any, NamedTuple

from swmmext.declare import validated
from swmmext.errors import InputError
from swmmext.study import Study
from swmmext.study.selection import SAME_SIZE
from swmmext.study.sizing import MOST_SIZES, PipeSize, shape_named
from swmmext.tables import Column, Source, Table, read_table
from swmmext.tables.cells import quantity_in
from swmmext.units import FOOT, INCH, ModelUnits, dimension_of, factor

MILLIMETRES = (150, 200, 250, 300, 350, 400, 450, 500, 600, 700, 800, 900, 1000, 1100, 1200, 1400, 1600, 1800,
               2000, 2200, 2400, 2600, 2800, 3000, 3500, 4000)  # fmt: skip
INCHES = (6, 8, 10, 12, 15, 18, 21, 24, 27, 30, 33, 36, 42, 48, 54, 60, 66, 72, 78, 84, 90, 96, 108, 120, 132,
          144)  # fmt: skip
SWMM_SHAPES = {"circular": "CIRCULAR", "box": "RECT_CLOSED", "egg": "EGG"}
NOMINAL_FORMULA = "100 + 600 d^1.5 a metre, with d in metres"
NOMINAL_FORMULA_US = "30.48 + 30.77 d^1.5 a foot, with d in feet"

_COST_HEADERS = ("price", "unit cost", "unit price", "rate", "вартість", "ціна", "стоимость", "цена")
_COLUMNS = (
    Column("diameter", "length", ("height", "rise"), required=True),
    Column("shape"),
    Column("type", None, ("profile", "kind")),  # a shape, or else a material
    Column("width", "length", ("span",)),
    Column("depth", "length", ("trench depth", "depth up to", "max depth")),
    Column("cost", "any", (*_COST_HEADERS, "cost per m", "cost per metre", "cost per meter", "price per m")),
    Column("cost_per_ft", "any", ("cost per foot", "price per ft", "price per foot")),
)
_PER_LENGTH = re.compile(r"(?:/|\bper\b)\s*(?:lin(?:ear)?\.?\s*|пог\.?\s*|п\.\s*)?(.+)$", re.IGNORECASE)
_COST_WITH_UNIT = re.compile(r"(?:unit )?(?:cost|price|rate)\b(.*(?:/|\bper\b).+)", re.IGNORECASE)


class Section(NamedTuple):
    """`bore` is the diameter of the circle that carries the same flow, by which sections are ordered."""

    bore: float
    height: float
    width: float = 0.0
    shape: str = "circular"

    @classmethod
    def of(cls, shape: str, height: float, width: float = 0.0) -> "Section":
        if shape == "circular":
            return cls(height, height)
        area, radius = (0.5105 * height**2, 0.1931 * height)  # of SWMM's egg
        if shape == "box":
            area, radius = height * width, height * width / (2 * (height + width))
        return cls(
            (area * radius ** (2 / 3) * 4 ** (5 / 3) / math.pi) ** (3 / 8),
            height,
            width * (shape == "box"),
            shape,
        )

    def is_like(self, other: "Section") -> bool:
        return (
            self.shape == other.shape
            and max(abs(self.height - other.height), abs(self.width - other.width)) <= SAME_SIZE
        )


@dataclass(frozen=True)
class Catalogue:
    """By section, in rising order: the price of one metre for each greatest depth of the trench."""

    offers: dict[Section, dict[float, float]]
    nominal: bool  # the prices are not the user's

    @property
    def diameters(self) -> list[float]:
        return [section.bore for section in self.offers]

    def price(self, section: Section, depth: float) -> float:
        """A deeper trench than any that is listed has the price of the deepest."""
        prices = self.offers[section]
        return prices[min((each for each in prices if each >= depth - 1e-6), default=max(prices))]


def nominal_price(diameter: float) -> float:
    """A price that ranks designs sensibly, in no currency."""
    return float(100 + 600 * diameter**1.5)


def read_catalogue(study: Study, units: ModelUnits, notices: list[str]) -> Catalogue:
    settings = study.sizing
    if settings.catalogue is not None:
        lines = _from_table(settings.catalogue, study.encoding, units, notices)
    elif settings.sizes:
        lines = [(size, study.place("sizing", "sizes", index)) for index, size in enumerate(settings.sizes)]
    else:
        usual = [mm / 1000 for mm in MILLIMETRES] if units.metric else [inches * INCH for inches in INCHES]
        lines = [(PipeSize(diameter=diameter), "") for diameter in usual]
    nominal, offers = all(size.cost is None for size, _ in lines), dict[Section, dict[float, float]]()
    for size, place in lines:
        if size.cost is None and not nominal:
            raise InputError("this size has no cost", place, "Give a cost for every size, or for none.")
        section = Section.of(size.shape, size.diameter, size.width or 0.0)
        prices = offers.setdefault(next((known for known in offers if known.is_like(section)), section), {})
        if (depth := size.depth or math.inf) in prices:
            raise InputError(f"the diameter {size.diameter:g} m is listed twice", place, "Keep one.")
        prices[depth] = size.cost or nominal_price(section.bore)
    if len(offers) > MOST_SIZES:
        raise InputError(f"the catalogue has {len(offers)} sizes", lines[-1][1], f"List 1 to {MOST_SIZES}.")
    return Catalogue(dict(sorted(offers.items())), nominal)


def _from_table(
    source: Source, encoding: str | None, units: ModelUnits, notices: list[str]
) -> list[tuple[PipeSize, str]]:
    source = source.model_copy(update={"encoding": source.encoding or encoding})
    table = read_table(source, _COLUMNS, name="catalogue")
    costs = [match for header in table.unused if (match := _COST_WITH_UNIT.fullmatch(header))]
    if len(costs) == 1 and not (table.has("cost") or table.has("cost_per_ft")):  # as in "Cost $/ft"
        named = {
            "columns": source.columns | {"cost": costs[0][0]},
            "units": {"cost": costs[0][1].strip()} | source.units,
        }
        table = read_table(source.model_copy(update=named), _COLUMNS, name="catalogue")
    if not 1 <= len(table) <= 20 * MOST_SIZES:
        raise InputError(f"the catalogue has {len(table)} sizes", source.file, f"List 1 to {MOST_SIZES}.")
    priced = [column for column in ("cost", "cost_per_ft") if table.has(column)]
    if len(priced) > 1:
        raise InputError("there are costs both per metre and per foot", source.file, "Keep one column.")
    if not priced and table.unused:
        fix = (
            "Name one column 'cost', or map it with `columns: {cost: HEADER}`. With no costs, list only "
            "diameters."
        )
        fix += " Prices by trench depth need a row for each size and `depth`."
        raise InputError(f"none of these is a column of costs: {', '.join(table.unused)}", source.file, fix)
    lengths = {
        name: table.numbers(name).tolist() for name in ("diameter", "width", "depth") if table.has(name)
    }
    for name, values in () if units.metric else lengths.items():
        row = next((row for row, value in enumerate(values) if value == value), None)
        if row is not None and table.unit(row, name) is None:
            cause = f"the {name}s have no unit, and the model is in feet"
            fix = f"Name it in the header, as in '{name}, {'ft' if name == 'depth' else 'in'}'."
            raise InputError(cause, table.place(row, name), fix)
    if not units.metric and priced == ["cost"] and not _PER_LENGTH.search(table.unit(0, "cost") or ""):
        notices.append(
            f"{source.file.name}: costs are read as per metre. For feet, name the column 'cost, $/ft'."
        )
    typed = not table.has("shape") and SWMM_SHAPES.keys() & map(shape_named, table.text("type"))
    if unused := table.unused + [table.header("type")] * (table.has("type") and not typed):
        notices.append(f"{source.file.name}: these columns are not used: {', '.join(unused)}.")
    lines = []
    for row, shape in enumerate(table.text("type" if typed else "shape")):
        given: dict[str, Any] = {
            name: own[row] for name, own in lengths.items() if abs(own[row]) > 0 or name == "diameter"
        }
        given |= {"shape": shape or "circular", "cost": _price(table, row, priced[0]) if priced else None}
        lines.append((validated(PipeSize, given, table.place(row)), table.place(row)))
    return lines


def _price(table: Table, row: int, column: str) -> float | None:
    """Per metre, from a cell or header that may name a currency and a length: "EUR/m", "$ per ft"."""
    if (cell := table.cells(column)[row]) is None:
        return None
    try:
        value, unit = quantity_in(cell.lstrip("$€£₴ ") if isinstance(cell, str) else cell, table.notation)
    except ValueError as error:
        raise InputError(str(error), table.place(row, column)) from None
    per = _PER_LENGTH.search(unit or "") or _PER_LENGTH.search(table.unit(row, column) or "")
    if per is None:
        return value / (FOOT if column == "cost_per_ft" else 1.0)
    length = "ft" if per[1].lower() == "lf" else per[1]
    if dimension_of(length) != "length":
        cause = f"a cost per '{length}' is not a cost per length"
        raise InputError(cause, table.place(row, column), "Give it per m or per ft.")
    return value / factor(length, "length")
