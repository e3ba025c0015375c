"""Paths to numbers in a model, such as `subcatchments.S*.width`, and changing those numbers.

A path is SECTION.OBJECTS.ATTRIBUTE. OBJECTS is a name, a pattern with * and ?, or `tag:NAME`;
`/PART` after it picks among the lines of one object (a pollutant, an LID layer). ATTRIBUTE is
swmm-api's name, or the item's position on the line, from 1. `options.NAME` needs no attribute.
"""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from swmmext.errors import InputError, some, suggest
from swmmext.inp import attributes, options
from swmmext.inp.attributes import NumberKind, Slot
from swmmext.inp.document import InpFile, Row, fold
from swmmext.inp.ignored import NO_FRICTION, IgnoredNumbers, Reason
from swmmext.inp.names import NameIndex
from swmmext.messages import warn
from swmmext.units import HOUR, dimension_of, factor, parse_quantity

# The columns of a description that are one number of the model, under swmm-api's name.
_ALIASES = {"diameter": "height", "barrels": "n_barrels", "invert": "elevation", "depth": "depth_max"}
_ALIASES |= {"initial_depth": "depth_init", "surcharge_depth": "depth_surcharge"}
_ALIASES |= {"ponded_area": "area_ponded", "initial_flow": "flow_initial", "max_flow": "flow_max"}
_SIZES = {"diameter": "height", "height": "height", "geom1": "height", "width": "parameter_2"}
# By the model's unit: the SI unit, and the bare numbers that can be meant in it.
_IN_SI = {
    unit: entry
    for units, entry in {
        "mm in": ("m", 0, 1.5),
        "ft": ("m", 0, math.inf),
        "ft2": ("m2", 0, math.inf),
        "ha ac": ("m2", 20, math.inf),
        "mm/h in/h": ("m/s", 0, 0.01),
        "h d": ("s", 60, math.inf),
    }.items()
    for unit in units.split()
}
_LARGEST_SECTION = 50.0  # m


class Target(NamedTuple):
    """One number in the file."""

    row: Row  # with line 0 when the file has no such line yet
    item: int
    kind: NumberKind
    value: float | None  # None for "*", which leaves the number to SWMM


@dataclass(frozen=True)
class Selection:
    """The numbers that a path names in one file."""

    path: str
    section: str
    targets: tuple[Target, ...]
    unit: str  # the model's own
    si_factor: float  # the SI value of one such unit
    left_out: tuple[str, ...] = ()  # objects that the path matches, but that have no such number

    @property
    def low(self) -> float:
        return max(target.kind.low for target in self.targets)

    @property
    def high(self) -> float:
        return min(target.kind.high for target in self.targets)

    @property
    def bare(self) -> tuple[str, float]:
        """The unit of a number that names none, and how many of it make one of the model's."""
        if self.unit == "%" or self.si_factor == 1:
            return self.unit, 1.0
        return _IN_SI.get(self.unit, ("m3/s",))[0], self.si_factor

    def amount(self, given: float | str) -> float:
        """A value for these numbers, in the model's unit. It is given in SI, or with a unit: "600 mm"."""
        dimension = "flow" if self.targets[0].kind.units[0] == "flow" else dimension_of(self.unit)
        if self.unit == "s" and options.CLOCK.fullmatch(str(given)):
            given = _seconds(str(given))
        if isinstance(given, bool):
            raise InputError(f"{given} is not a number", self.path, "Give a number.")
        try:
            if _is_bare(given):
                value = self._plausible(parse_quantity(given, None)) / self.bare[1]
            else:
                value = parse_quantity(given, dimension) / self.si_factor
        except InputError as error:
            raise InputError(error.cause, self.path, error.fix) from None
        value = float(f"{value:.15g}")
        if not self.low <= value <= self.high:
            edge = f"at least {self.low:g}" if value < self.low else f"at most {self.high:g}"
            fix = f"It must be {edge} {self.unit}".rstrip() + "."
            raise InputError(f"{given} is not physically possible", self.path, fix)
        if value % 1 and self.section != "OPTIONS" and all(target.kind.whole for target in self.targets):
            warn(f"{self.path} is a count, so {given} is rounded to {round(value)}.")
        if unit_warning := self.unit_warning(given):
            warn(unit_warning)
        return value

    def _plausible(self, number: float) -> float:
        _, least, most = _IN_SI.get(self.unit, ("", 0, math.inf))
        meant = self.unit
        if self.section == "XSECTIONS" and self.path.lower().endswith((".height", ".diameter", ".3")):
            most, meant = _LARGEST_SECTION, "mm"
        if number and not least <= abs(number) <= most:
            cause = f"a number with no unit is SI, and {number:g} {self.bare[0]} is not plausible here"
            raise InputError(cause, fix=f"Write its unit, as in '{number:g} {meant}'.")
        return number

    def unit_warning(self, given: float | str) -> str | None:
        """A warning, if `given` names no unit and could be meant in another than it is taken in."""
        if not _is_bare(given):
            return None
        if self.unit == attributes.OWN_UNIT:
            return f"{self.path}: the number is taken in SWMM's own unit for it, which may not be SI."
        if self.si_factor == 1 or (self.unit == "%" and not 0 < parse_quantity(given, None) <= 1):
            return None
        other = "as a fraction" if self.unit == "%" else f"in the model's {self.unit}"
        return (
            f"{self.path}: a number with no unit is taken in {self.bare[0]}, not {other}. "
            "Write the unit after it to say which you mean."
        )


def _is_bare(given: float | str) -> bool:
    try:
        parse_quantity(given, None)
    except InputError:
        return False
    return True


class Change(NamedTuple):
    selection: Selection
    value: float
    scale: bool = False  # whether `value` is a factor


def is_model_path(path: str) -> bool:
    """Whether the path starts with a section of a SWMM file, rather than a key of a study."""
    section, dot, _ = path.strip().partition(".")
    return bool(dot) and fold(section) in attributes.SECTIONS


def set_values(inp: InpFile, values: Mapping[str, float | str]) -> InpFile:
    """The file with these values. One beyond a physical limit is refused, and so is one that cannot act."""
    inp = options.set_text_options(inp, {path: values[path] for path in filter(options.text_option, values)})
    selections = {path: select(inp, path) for path in values if not options.text_option(path)}
    changed = apply_changes(
        inp, [Change(each, each.amount(values[path])) for path, each in selections.items()]
    )
    for selection in selections.values():
        check_acts([(changed, selection)])  # one change may be what lets another act
    return changed


def check_acts(found: Sequence[tuple[InpFile, Selection]]) -> None:
    """Refuse a path, selected in one model or several, if SWMM ignores all its numbers. Warn if some."""
    names: dict[Reason, list[str]] = {}
    for inp, selection in found:
        ignored = IgnoredNumbers(inp)
        for row, item, *_ in selection.targets:
            if reason := ignored.why(selection.section, inp.row(row.line) if row.line else row, item):
                names.setdefault(reason, []).append(row.name)
    path, section = found[0][1].path, found[0][1].section
    if left_out := list(dict.fromkeys(name for _, selection in found for name in selection.left_out)):
        warn(
            f"{path} leaves out {some(left_out)}, where the file has no such number. "
            f"{_elsewhere(section)}".strip()
        )
    none_acts = sum(map(len, names.values())) == sum(len(selection.targets) for _, selection in found)
    for (cause, fix), listed in names.items():
        cause = f"SWMM ignores this number in {some(list(dict.fromkeys(listed)))}: {cause}"
        fix = fix.replace(".NAME.", f".{listed[0]}.")
        if none_acts and section != "OPTIONS":  # one list of options may serve many models
            raise InputError(cause, path, fix)
        if not cause.endswith(NO_FRICTION):
            warn(f"{path}: {cause}. {fix}")


def _elsewhere(section: str) -> str:
    """Where the numbers are, if some objects of this section have none."""
    return {
        "XSECTIONS": "A transect or a street has its size in its own section, and a dummy conduit has none.",
        "TIMESERIES": "A series in a side file cannot be changed: scale its gauge's `scf` or its inflow's "
        "`scale_factor`.",
    }.get(section, "")


def bare_units(inp: InpFile, paths: Iterable[str]) -> dict[str, str]:
    """For each path, the unit of a number that names none."""
    return {path: "" if options.text_option(path) else select(inp, path).bare[0] for path in paths}


def apply_changes(inp: InpFile, changes: Iterable[Change]) -> InpFile:
    """The file with the changes made in order, each result held within its physical limits."""
    results: dict[tuple[Row, int], tuple[str, Target, float]] = {}
    for selection, value, scale in changes:
        for target in selection.targets:
            key = target.row, target.item
            now = results[key][2] if key in results else target.value
            if not scale:
                results[key] = selection.section, target, value
            elif now:
                results[key] = selection.section, target, now * value
    lines: dict[Row, tuple[str, dict[int, float]]] = {}
    for section, target, value in results.values():
        if value != target.value:
            value = min(max(value, target.kind.low), target.kind.high)
            # 12 digits keep 0.013 * 1.1 from being written as 0.014300000000000002.
            value = round(value) if target.kind.whole else float(f"{value:.12g}")
            lines.setdefault(target.row, (section, {}))[1][target.item] = value
    edit = inp.edit()
    for row, (section, numbers) in lines.items():
        omitted = attributes.OMITTED.get(section, {})
        filled = {item: omitted.get(item, 0) for item in range(len(row.tokens), max(numbers))}
        tokens = sorted((filled | numbers).items())
        if section == "OPTIONS" and row.keyword(0) in options.CLOCK_STEPS:
            tokens = [(1, options.clock_text(numbers[1]))]
        if row.line:
            for item, token in tokens:
                edit.set_token(row, item, token)
        else:
            edit.append(section, (dict(enumerate(row.tokens)) | dict(tokens)).values())
    return edit.apply()


def select(inp: InpFile, path: str, tags: Sequence[str] = ()) -> Selection:
    """The numbers that `path` names, among the objects with one of `tags` if any are given."""
    if option := options.text_option(path):
        raise InputError(
            f"{option} is not a number, so it cannot be varied", path, "Give it one value under `set`."
        )
    section, objects, attribute = _split(path)
    rows = _matching(inp, path, section, objects, tags)
    known: dict[str, None] = {}
    targets = []
    for row in rows:
        if attribute.isdecimal():
            item = int(attribute[:9]) - 1
            named = (slot for slot in attributes.slots(section, row, inp).values() if item in slot.indices)
            slot = Slot((item,), next(named, Slot((), attributes.ANY_OWN)).kind)
            slots = {attribute: slot} if 0 < item < len(row.tokens) else {}
        else:
            slots = attributes.slots(section, row, inp)
        known |= dict.fromkeys(slots)
        name = attribute if attribute in slots else _ALIASES.get(attribute, attribute)
        items, kind = slots.get(name, ((), attributes.ANY))
        targets += [Target(row, item, kind, _value(section, row, item)) for item in items]
    if not targets:
        fix = suggest(attribute, known) or "Give the position of a number on the line, counted from 1."
        if not known and _elsewhere(section):
            fix = _elsewhere(section)
        elif section in ("CONDUITS", "ORIFICES", "WEIRS", "XSECTIONS") and attribute in _SIZES:
            fix = f"It is in the cross-section: write xsections.{objects}.{_SIZES[attribute]}."
        raise InputError(f"these {section.lower()} have no number '{attribute}'", path, fix)
    units = sorted({kind.unit(inp) for kind in {target.kind for target in targets}})
    if len(units) > 1:
        cause = f"these numbers are of different kinds ({some([unit or 'no unit' for unit in units])})"
        raise InputError(cause, path, "Select fewer objects.")
    changed = {target.row.keyword(0) for target in targets}
    left_out = [row.name for row in rows if section != "TRANSECTS" and row.keyword(0) not in changed]
    return Selection(path, section, tuple(targets), units[0], si_factor(units[0], inp), tuple(left_out))


def si_factor(unit: str, inp: InpFile) -> float:
    if unit == inp.units.flow_label:
        return inp.units.flow
    dimension = dimension_of(unit)
    return factor(unit, dimension) if dimension else 1.0


def _split(path: str) -> tuple[str, str, str]:
    written, _, rest = path.strip().partition(".")
    section = fold(written)
    if section not in attributes.SECTIONS:
        fix = suggest(written, [*map(str.lower, attributes.SECTIONS), "friction", "structures"])
        raise InputError(f"'{written}' is not a section with numbers to change", path, fix)
    objects, _, attribute = rest.rpartition(".")  # a name may hold dots
    if not objects and section in ("OPTIONS", "EVAPORATION"):
        return section, attribute, "2"
    if not objects or not attribute:
        raise InputError("the path is not complete", path, "Write it like conduits.*.roughness.")
    return section, objects, attribute.lower()


def _matching(inp: InpFile, path: str, section: str, objects: str, tags: Sequence[str]) -> list[Row]:
    rows = inp.rows(section)
    if section == "LOSSES":  # a conduit without a line there has losses of 0
        given = {row.keyword(0) for row in rows}
        unlisted = (row for row in inp.rows("CONDUITS") if row.keyword(0) not in given)
        rows = rows + [Row(inp.path, 0, (row.name, "0", "0", "0")) for row in unlisted]
    if section == "OPTIONS":  # the last line for an option counts, and with none, SWMM's default
        defaults = {
            name: Row(inp.path, 0, (name, text))
            for name, text in (options.NUMBERS | options.CLOCK_STEPS).items()
        }
        listed = {row.keyword(0): row for row in rows if row.tokens[1:] and row.keyword(0) in defaults}
        rows = list((listed if re.search(r"[*?]", objects) else defaults | listed).values())
        if not NameIndex("option", (row.name for row in rows)).matching(objects):
            raise InputError(
                f"there is no option '{objects}' to change",
                path,
                suggest(objects, [*defaults, *options.TEXTS]),
            )
    if not rows:
        raise InputError(f"{inp.path.name} has no [{section}]", path, "Correct the path.")
    if section == "TRANSECTS" and fold(objects) not in ("NC", "X1", "GR"):
        return _roughness_rows(rows, objects, path)
    kind = attributes.TAG_KINDS.get(section)
    tag_rows = (row for row in inp.rows("TAGS") if len(row.tokens) > 2 and row.keyword(0)[:4] == kind)
    tag_of = {row.keyword(1): row.tokens[2] for row in tag_rows}
    names = {row.keyword(0): row.name for row in rows}.values()
    index = NameIndex(f"object in [{section}]", names, path, lambda name: tag_of.get(fold(name), ""))
    part = "FLOW" if section in ("INFLOWS", "DWF") else None
    if section in attributes.PART_AT and "/" in objects and not index.named(objects):
        objects, _, part = objects.rpartition("/")
    chosen = {fold(index.names[position]) for position in index.matching(objects)}
    if not chosen:
        cause = f"nothing in [{section}] of {inp.path.name} is named '{objects}'"
        raise InputError(cause, path, suggest(objects, index.names))
    if tags:
        chosen &= {fold(index.names[position]) for position in index.tagged(tags)}
    rows = [row for row in rows if row.keyword(0) in chosen]
    if part is not None:
        parts = NameIndex("part", (row.text(attributes.PART_AT[section], "") for row in rows))
        rows = [rows[position] for position in parts.matching(part)]
    if not rows:
        cause = f"no line in [{section}] of {inp.path.name} matches the whole selection"
        raise InputError(cause, path, "Check the name, the tags, and the part after the '/'.")
    return rows


def _roughness_rows(rows: list[Row], objects: str, path: str) -> list[Row]:
    """The NC lines of these transects. A transect with no NC line, or with a 0 there, takes the last one."""
    sources: dict[str, list[Row]] = {}
    last: list[Row] = []
    for row in rows:
        if row.keyword(0) == "NC":
            last = [row] if all(row.number(item) for item in (1, 2, 3)) else [*last, row]
        elif row.keyword(0) == "X1":
            sources[row.text(1)] = last
    index = NameIndex("transect", sources, path)
    if not (chosen := [index.names[position] for position in index.matching(objects)]):
        raise InputError(f"no transect is named '{objects}'", path, suggest(objects, sources))
    lines = dict.fromkeys(row for name in chosen for row in sources[name])
    if others := [name for name, own in sources.items() if name not in chosen and lines.keys() & own]:
        cause = f"these transects share their roughness with {some(others)}"
        raise InputError(cause, path, "Give each transect an NC line of its own, with no 0 in it.")
    return list(lines)


def _value(section: str, row: Row, item: int) -> float | None:
    token = row.tokens[item] if item < len(row.tokens) else attributes.OMITTED.get(section, {}).get(item, 0)
    if token == "*":
        return None
    if section == "OPTIONS" and ":" in str(token):
        return _seconds(str(token))
    if section == "OPTIONS" and row.keyword(0) in options.CLOCK_STEPS:
        return round(row.number(item) * HOUR)
    return row.number(item) if item < len(row.tokens) else float(token)


def _seconds(clock: str) -> float:
    return sum(float(part) * 60.0 ** (2 - i) for i, part in enumerate(clock.split(":")))
