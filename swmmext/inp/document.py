"""A SWMM input file, split the way SWMM splits it, and edited one token at a time."""

import math
import re
from collections.abc import Iterable
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from swmmext.errors import InputError, suggest
from swmmext.text import MEGABYTE, Decoded, decode, read_bytes
from swmmext.units import MODEL_UNITS, ModelUnits

MAX_BYTES = 512 * MEGABYTE

# SWMM knows a section by the start of its heading, and tries them in this order.
_SECTIONS = {
    (heading := entry.split(":"))[0]: heading[0] + heading[1]
    for entry in """
    TITLE: OPTION:S FILE:S RAINGAGE:S TEMPERATURE: EVAP:ORATION SUBCATCHMENT:S SUBAREA:S INFIL:TRATION
    AQUIFER:S GROUNDWATER: SNOWPACK:S JUNC:TIONS OUTFALL:S STORAGE: DIVIDER:S CONDUIT:S PUMP:S ORIFICE:S
    WEIR:S OUTLET:S XSECT:IONS TRANSECT:S LOSS:ES CONTROL:S POLLUT:ANTS LANDUSE:S BUILDUP: WASHOFF:
    COVERAGE:S INFLOW:S DWF: PATTERN:S RDII: HYDROGRAPH:S LOADING:S TREATMENT: CURVE:S TIMESERIES: REPORT:
    COORDINATE:S VERTICES: POLYGON:S LABEL:S SYMBOL:S BACKDROP: TAG:S PROFILE:S MAP: LID_CONTROL:S
    LID_USAGE: GWF: ADJUST:MENTS EVENT:S STREET:S INLET_USAGE: INLET:S
    """.split()  # noqa: SIM905
}
_TOKEN = re.compile(r'"[^"\r]*"?|[^ \t\r]+')
_HEADING = re.compile(r"^[ \t\r]*\[([^\s;\]]*)", re.MULTILINE)
_NUMBER = re.compile(r"[-+]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
_ASCII_UPPER = str.maketrans("abcdefghijklmnopqrstuvwxyz", "ABCDEFGHIJKLMNOPQRSTUVWXYZ")

Token = str | float


def fold(name: str) -> str:
    """The key under which SWMM knows a name: it ignores the case of ASCII letters only."""
    return name.upper() if name.isascii() else name.translate(_ASCII_UPPER)


def section_name(heading: str) -> str:
    """The full name of a section, such as JUNCTIONS for "junc"."""
    heading = fold(heading)
    return next((name for start, name in _SECTIONS.items() if heading.startswith(start)), heading)


def format_token(value: Token) -> str:
    """One token: a number with all its digits, or text that cannot spill into other tokens."""
    if not isinstance(value, str):
        if not math.isfinite(value):
            raise InputError(f"{value} cannot be written to a SWMM file", fix="Give a finite number.")
        return repr(float(value)).removesuffix(".0")
    if re.search(r'[;"\r\n\0]', value):
        raise InputError(
            f"SWMM does not accept the text {value!r}", fix='Remove ; " and line breaks from it.'
        )
    return f'"{value}"' if not value or re.search(r"[ \t]|^\[", value) else value


class Row(NamedTuple):
    """A line of data. Tokens have no quotes."""

    path: Path
    line: int  # from 1
    tokens: tuple[str, ...]

    @property
    def name(self) -> str:
        return self.tokens[0]

    @property
    def place(self) -> str:
        return f"{self.path}, line {self.line}"

    def text(self, index: int, default: str | None = None) -> str:
        if index < len(self.tokens):
            return self.tokens[index]
        if default is None:
            cause = f"the line for '{self.name}' has {len(self.tokens)} items, which is too few"
            raise InputError(cause, self.place, "Complete it, and check that the file is not cut off.")
        return default

    def keyword(self, index: int, default: str | None = None) -> str:
        return fold(self.text(index, default))

    def number(self, index: int, default: float | None = None) -> float:
        if default is not None and index >= len(self.tokens):
            return default
        token = self.text(index)
        if _NUMBER.fullmatch(token) and math.isfinite(value := float(token)):
            return value
        fix = "SWMM needs a decimal point, not a comma." if "," in token else "Put a number there."
        raise InputError(f"'{token}' (item {index + 1} of '{self.name}') is not a number", self.place, fix)


class InpFile:
    """An immutable input file. Edits keep the line numbers, so a message can name the user's own line."""

    def __init__(self, path: Path, source: Decoded, text: str | None = None) -> None:
        self.path = path
        self.text = source.text if text is None else text
        self._source = Decoded("", source.encoding, source.mark, source.notice)
        self._rows: dict[str, list[Row]] = {}

    @classmethod
    def read(cls, path: Path | str, encoding: str | None = None) -> "InpFile":
        return cls.from_bytes(read_bytes(Path(path), MAX_BYTES), Path(path), encoding)

    @classmethod
    def from_bytes(cls, data: bytes, path: Path, encoding: str | None = None) -> "InpFile":
        """`path` names the file in messages, and side files are looked for beside it."""
        source = decode(data, path, encoding)
        inp = cls(path, source, None if "\n" in source.text else source.text.replace("\r", "\n"))
        if not data.strip():
            raise InputError("the file is empty", path, "Give a model saved by EPA SWMM.")
        if not set(inp.sections) & set(_SECTIONS.values()):
            cause = "this is not a SWMM input file: it has no section such as [OPTIONS] or [CONDUITS]"
            raise InputError(cause, path, "Give the model's .inp file.")
        return inp

    def __reduce__(self) -> tuple[type["InpFile"], tuple[Path, Decoded, str]]:
        return InpFile, (self.path, self._source, self.text)

    @property
    def encoding(self) -> str:
        return self._source.encoding

    @property
    def notices(self) -> list[str]:
        return [self._source.notice] if self._source.notice else []

    @property
    def engine_encoding(self) -> str:
        """The encoding of `engine_bytes`, and so of names in the .out and .rpt files."""
        return "utf-8" if self.encoding.startswith("utf") else self.encoding

    def to_bytes(self) -> bytes:
        """The file as the user saved it, but for the edits."""
        try:
            return self._source.encode(self.text)
        except UnicodeEncodeError as error:
            raise self._unwritable(error) from None

    def engine_bytes(self) -> bytes:
        """The file in a form that SWMM reads: no byte-order mark, no UTF-16."""
        try:
            return self.text.replace("\x1a", "").encode(self.engine_encoding, "surrogateescape")
        except UnicodeEncodeError as error:
            raise self._unwritable(error) from None

    def _unwritable(self, error: UnicodeEncodeError) -> InputError:
        cause = f"'{error.object[error.start : error.end]}' cannot be written in {self.encoding}"
        return InputError(cause, self.path, "Use Latin letters, or save the model as UTF-8.")

    @cached_property
    def lines(self) -> list[str]:
        return self.text.split("\n")

    @cached_property
    def sections(self) -> dict[str, list[range]]:
        """For each section, in the file's order: the line numbers under each of its headings."""
        headings, line, position = [], 1, 0
        for match in _HEADING.finditer(self.text):
            line += self.text.count("\n", position, match.start())
            position = match.start()
            headings.append((section_name(match[1]), line))
        ends = [start for _, start in headings[1:]] + [line + self.text.count("\n", position) + 1]
        spans: dict[str, list[range]] = {}
        for (name, start), end in zip(headings, ends, strict=False):
            spans.setdefault(name, []).append(range(start + 1, end))
        return spans

    def rows(self, *sections: str) -> list[Row]:
        """The data lines of the sections, in the file's order."""
        if len(sections) != 1:
            return sorted((row for name in sections for row in self.rows(name)), key=lambda row: row.line)
        name = section_name(sections[0])
        if name not in self._rows:
            numbers = (number for span in self.sections.get(name, ()) for number in span)
            self._rows[name] = [row for row in map(self.row, numbers) if row.tokens]
        return self._rows[name]

    @cached_property
    def _has_odd_spaces(self) -> bool:
        """Control characters at which `str.split` would split, and SWMM does not."""
        return any(character in self.text for character in "\x0b\x0c\x1c\x1d\x1e\x1f")

    def row(self, line: int) -> Row:
        data = self.lines[line - 1].partition(";")[0].removesuffix("\x1a")
        if data.isascii() and '"' not in data and not self._has_odd_spaces:
            return Row(self.path, line, tuple(data.split()))
        found = _TOKEN.findall(data)
        return Row(self.path, line, tuple(t[1:].removesuffix('"') if t[0] == '"' else t for t in found))

    def option_rows(self, name: str) -> list[Row]:
        return [row for row in self.rows("OPTIONS") if row.keyword(0).startswith(name) and row.tokens[1:]]

    def option(self, name: str, default: str = "") -> str:
        """An option's value in upper case. The last line that sets it wins."""
        rows = self.option_rows(name)
        return rows[-1].keyword(1) if rows else default

    def is_on(self, option: str) -> bool:
        return self.option(option).startswith("YES")

    @property
    def units(self) -> ModelUnits:
        name = self.option("FLOW_UNITS", "CFS")
        if name[:3] not in MODEL_UNITS:
            place = self.option_rows("FLOW_UNITS")[-1].place
            raise InputError(f"unknown flow units '{name}'", place, suggest(name, MODEL_UNITS))
        return MODEL_UNITS[name[:3]]

    @cached_property
    def offsets_are_elevations(self) -> bool:
        """Whether the ends of links are given as elevations, and not as heights above their nodes."""
        return self.option("LINK_OFFSETS").startswith("ELEV")

    def edit(self) -> "Edit":
        return Edit(self)

    def with_option(self, name: str, value: Token) -> "InpFile":
        edit = self.edit()
        edit.set_option(name, value)
        return edit.apply()


class Edit:
    """Changes to an input file. `apply` gives a new file, in which every other byte is the same."""

    def __init__(self, inp: InpFile) -> None:
        self._inp = inp
        self._changed: dict[int, str] = {}
        self._added: dict[str, list[str]] = {}

    def set_token(self, row: Row, index: int, value: Token, padding: Token = 0) -> None:
        """Replace one token. A line that is too short is filled up with `padding`. A removed one stays so."""
        line = self._changed.get(row.line, self._inp.lines[row.line - 1])
        if line.startswith(";"):
            return
        spans = [match.span() for match in _TOKEN.finditer(line.partition(";")[0].removesuffix("\x1a"))]
        token = format_token(value)
        if index < len(spans):
            start, end = spans[index]
            token += " " if line[end : end + 1] not in " \t\r;\x1a" else ""  # "a"b is two tokens
        else:
            start = end = spans[-1][1]
            token = f" {format_token(padding)}" * (index - len(spans)) + f" {token}"
        self._changed[row.line] = line[:start] + token + line[end:]

    def remove(self, row: Row) -> None:
        """Turn a line into a comment."""
        self._changed[row.line] = ";" + self._inp.lines[row.line - 1]

    def move(self, row: Row, section: str, tokens: Iterable[Token]) -> None:
        """Replace a line by one of another section, in place, so that its object keeps its index.

        This is the one edit that shifts the lines after it, by two.
        """
        home = next(name for name, spans in self._inp.sections.items() if any(row.line in s for s in spans))
        end = "\r" if self._inp.lines[0].endswith("\r") else ""
        lines = [f"[{section}]", " ".join(map(format_token, tokens)), f"[{home}]"]
        self._changed[row.line] = "\n".join(line + end for line in lines)

    def append(self, section: str, tokens: Iterable[Token]) -> None:
        """Add a line under a new heading at the end of the file, so that existing objects keep their order.

        New sections are written in the order of their first line: add links before their cross-sections.
        """
        self._added.setdefault(section_name(section), []).append(" ".join(map(format_token, tokens)))

    def set_option(self, name: str, value: Token) -> None:
        rows = self._inp.option_rows(name)
        if rows:
            self.set_token(rows[-1], 1, value)
        else:
            self.append("OPTIONS", [name, value])

    def apply(self) -> InpFile:
        inp = self._inp
        if not self._changed and not self._added:
            return inp
        lines = inp.lines.copy()
        for number, line in self._changed.items():
            lines[number - 1] = line
        text = "\n".join(lines)
        newline = "\r\n" if lines[0].endswith("\r") else "\n"
        # SWMM must read a link before its cross-section.
        for section, added in sorted(self._added.items(), key=lambda item: item[0] == "XSECTIONS"):
            text = text.rstrip("\x1a") + newline.join(["", f"[{section}]", *added, ""])
        return InpFile(inp.path, inp._source, text)
