"""A model while it is being built: its objects, what is wrong with them, and the text so far."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

from swmmext.errors import some, suggest
from swmmext.formatting import counted
from swmmext.inp.document import fold
from swmmext.tables import Problems, Table

from ..description.columns import SOURCE_KEYS, unit_label, unit_size
from ..description.inp_text import ModelText
from ..description.reader import Description
from .entry import Entry
from .lookalikes import lookalikes
from .series_text import SeriesText

_WARNINGS_OF_A_KIND = 5
_NO_DEFAULTS: Mapping[str, Any] = {}
_SUGGESTIONS = 10  # each one searches every name
_LOOKALIKES = str.maketrans(
    "\u0410\u0412\u0415\u0406\u041a\u041c\u041d\u041e\u0420\u0421\u0422\u0425", "ABEIKMHOPCTX"
)


def _respelling(name: str, known: list[str]) -> str:
    """The fix for an unknown name. "Did you mean" would not help with one that looks the same."""
    look = name.upper().translate(_LOOKALIKES)
    for other in known:
        if other.upper() == name.upper():
            return f"There is '{other}': SWMM ignores the case of Latin letters only."
        if other.upper().translate(_LOOKALIKES) == look:
            return f"'{other}' only looks the same: one has a Cyrillic letter for a Latin one."
    return suggest(name, known)


def _likely_header(column: str, titles: list[str]) -> str:
    """The only title with the start of the column's name in it, as PIPE_DIAM has."""
    found = [title for title in titles if all(part[:3] in title.lower() for part in column.split("_"))]
    return found[0] if len(found) == 1 else "HEADER"


class Item(dict[str, Any]):
    """A row of a table, with numbers in the model's units. An empty cell reads as its default, or None."""

    __slots__ = ("defaults", "row", "table")

    def __init__(self, table: Table, row: int) -> None:
        self.table, self.row = table, row
        self.defaults: Mapping[str, Any] = _NO_DEFAULTS

    def __missing__(self, key: str) -> Any:
        return self.defaults.get(key)

    def place(self, column: str | None = None) -> str:
        return self.table.place(self.row, column)

    def has_cell(self, column: str) -> bool:
        """Whether the row itself gives this, and not a default."""
        return self.table.has(column) and self.table.cells(column)[self.row] is not None

    def faulty(self, *columns: str) -> bool:
        """Whether one of these cells has been reported already."""
        faulty = self.table.faulty
        return bool(faulty) and any((self.row, column) in faulty for column in columns)


class Draft:
    def __init__(self, description: Description) -> None:
        self.description = description
        self.settings = description.settings
        self.units = description.settings.units
        self.problems = Problems()
        self.text = ModelText()
        self.items: dict[str, list[Item]] = defaultdict(list)  # by table
        # By kind of object, then by SWMM's key: the name as spelt, and its row if it has one.
        self.names: dict[str, dict[str, tuple[str, Item | None]]] = defaultdict(dict)
        self.unreadable: set[str] = set()  # kinds of object whose names are not all known
        self.entries: dict[Table, Entry] = {}
        self.exported = self.settings.verbatim_units is not None  # its numbers come from a working model
        self.long_series: list[SeriesText] = []  # for side files
        self.series_kinds: dict[str, str] = {}
        self.verbatim_series: set[str] = set()
        self.curve_types: dict[str, str] = {}
        self.allowed = set(self.settings.allow)
        self.failed_checks: set[str] = set()
        self._warnings: dict[str, list[str]] = defaultdict(list)
        self._sizes: dict[str, float] = {}
        self._ignored: dict[tuple[str, str, str], list[str]] = defaultdict(list)

    def fault(self, item: Item, column: str | None, cause: str, fix: str | None = None) -> None:
        if column is None or not item.faulty(column):
            self.problems.add(cause, item.place(column), fix)
            item.table.faulty.add((item.row, column or ""))

    def fail_check(self, check: str, place: str, cause: str, fix: str = "") -> None:
        """A failed check that the description may allow."""
        self.failed_checks.add(check)
        if check in self.allowed:
            self.warn(check, f"{place}: {cause}.")
        else:
            self.problems.add(cause, place, f"{fix} If it is correct, add `allow: [{check}]`.".strip())

    def warn(self, kind: str, message: str) -> None:
        self._warnings[kind].append(message)

    def ignore(self, item: Item, columns: Iterable[str], reason: str) -> None:
        """Count cells that the model does not get. Tables often hold 0 for "none", so that passes."""
        for column in columns:
            if item.has_cell(column) and item[column]:
                self.ignore_at(item.table.label, item.place(column), column, reason)

    def ignore_at(self, table: str, place: str, column: str, reason: str) -> None:
        self._ignored[table, column, reason].append(place)

    @property
    def warnings(self) -> list[str]:
        shown = [
            f"{places[0]}: {column} is not used in {counted(len(places), 'row')}, since {reason}."
            for (_, column, reason), places in self._ignored.items()
        ]
        for messages in self._warnings.values():
            more = len(messages) - _WARNINGS_OF_A_KIND
            shown += messages[:_WARNINGS_OF_A_KIND]
            if more > 0:
                shown[-1] += f" ({more} more like this.)"
        return shown

    def need(self, item: Item, *columns: str, why: str = "") -> bool:
        """Report the empty cells among `columns`. True when there is none."""
        empty = [column for column in columns if item[column] is None]
        for column in empty:
            fix = why
            entry, unused = self.entries[item.table], item.table.unused
            table = "nodes" if item["made"] else SOURCE_KEYS.get(entry.key, "")
            if unused and not item.table.has(column) and not item["made"]:
                header = _likely_header(column, unused)
                mend = entry.line("columns", {column: header}) if entry.written else "rename it"
                fix += f" If it is one of {some([repr(title) for title in unused], 12)}, {mend}."
            elif table and not entry.typed and column not in ("from", "to", "x", "y"):
                fix += f" One value for all empty cells is `defaults: {{{table}: {{{column}: VALUE}}}}`."
            self.fault(item, column, f"{item['name'] or 'this row'} has no {column}", fix.strip() or None)
        return not empty

    def refuse(self, item: Item, columns: Iterable[str], reason: str) -> None:
        """Report cells that would have no effect. Tables often hold 0 for "none", so that passes."""
        for column in columns:
            if item[column]:
                entry, fix = self.entries[item.table], "Empty the cell."
                shape = lookalikes(item.table, ["shape"]) if reason.startswith("the shape") else {}
                if entry.written and shape:
                    fix = f"If the shape is in {shape['shape']!r}, {entry.line('columns', shape)}."
                elif entry.written and item.has_cell(column):
                    fix += f" To leave out the whole column, {entry.line('columns', {column: None})}."
                self.fault(item, column, f"{column} does not apply to {reason}", fix)

    def define(self, kind: str, name: str, place: str | Item) -> None:
        item = place if isinstance(place, Item) else None
        known = self.names[kind].get(fold(name))
        if known is None:
            self.names[kind][fold(name)] = (name, item)
            return
        first = f" at {known[1].place()}" if known[1] else ""
        case = "; SWMM ignores letter case" if known[0] != name else ""
        where = item.place("name") if item else str(place)
        self.problems.add(
            f"there is already a {kind} '{known[0]}'{first}{case}", where, "Rename one of them."
        )

    def fresh_name(self, kind: str, stem: str) -> str:
        """Define a name for an object that the user did not have to name."""
        name = stem
        while fold(name) in self.names[kind]:
            name += "_"
        self.define(kind, name, "")
        return name

    def knows(self, kind: str, name: str) -> bool:
        return fold(name) in self.names[kind]

    def find(self, kind: str, name: str | None) -> Item | None:
        return self.names[kind].get(fold(name or ""), ("", None))[1]

    def resolve(self, item: Item, column: str, kind: str) -> str | None:
        """The object that a cell names, spelt as it was defined. An unknown name is reported."""
        name = item[column]
        if name is None or item.faulty(column):
            return None
        known = self.names[kind].get(fold(name))
        if known is None:
            self.unknown(kind, name, item.place(column))
        return known[0] if known else None

    def unknown(self, kind: str, name: str, place: str) -> None:
        if kind not in self.unreadable:
            spelt = (spelling for spelling, _ in self.names[kind].values())
            fix = _respelling(name, list(spelt)) if self.problems.count < _SUGGESTIONS else None
            self.problems.add(f"there is no {kind} '{name}'", place, fix)

    def use_series(self, name: str | None, kind: str, place: str) -> None:
        """What a series is used for decides its unit."""
        if name is None or fold(name) in self.verbatim_series:
            return
        if self.series_kinds.setdefault(fold(name), kind) != kind:
            cause = f"the series '{name}' is already used for another quantity"
            self.problems.add(cause, place, "Give each use its own series.")

    def curve(self, item: Item, column: str, wanted: str) -> str | None:
        """The curve that a cell names, which must be of a type that starts with `wanted`."""
        name = self.resolve(item, column, "curve")
        found = self.curve_types.get(fold(name or ""), wanted)
        if not found.startswith(wanted):
            cause = f"'{name}' is a {found.lower()} curve, not a {wanted.lower()} curve"
            self.fail_check("layout", item.place(column), cause)
        return name

    def size(self, kind: str) -> float:
        if kind not in self._sizes:
            self._sizes[kind] = unit_size(kind, self.units)
        return self._sizes[kind]

    def shown(self, value: float, kind: str = "length") -> str:
        return f"{value:.6g} {unit_label(kind, self.units)}".strip()

    def option(self, name: str, default: str = "") -> str:
        options: Mapping[str, str] = self.description.options
        return options.get(name, default).upper()
