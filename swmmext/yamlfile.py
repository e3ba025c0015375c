"""YAML as plain data with line numbers: no tags, no code, and limits on size, nesting and aliases."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import yaml

from swmmext.errors import InputError
from swmmext.text import MEGABYTE, decode, printable, read_bytes

MAX_BYTES = 64 * MEGABYTE
MAX_NESTING = 40
MAX_ALIASED_VALUES = 200_000

_TOO_DEEP = f"nesting is deeper than the limit of {MAX_NESTING}"
_Loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_INTEGER = re.compile(r"[-+]?[0-9]{1,18}")
_DECIMAL = re.compile(r"[-+]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
# YAML 1.2: `no`, `on`, `1:30` and dates stay text.
_WORDS = {"": None, "~": None, "null": None, "true": True, "false": False}


class _Integer(int):
    written: str


class _Decimal(float):
    written: str


def as_written(value: Any) -> Any:
    """A number as the text that it was in the file (007, 1E3), for use as a name; also inside lists."""
    if isinstance(value, list | tuple):
        return [as_written(item) for item in value]
    if isinstance(value, int | float) and not isinstance(value, bool):
        return getattr(value, "written", str(value))
    return value


@dataclass(frozen=True)
class YamlFile:
    path: Path
    data: Any
    lines: dict[int, dict[Any, int]]  # by id of a list or dict in `data`: the line of each entry
    notice: str | None = None

    def place(self, *keys: str | int) -> str:
        """The file and line of `data[key][key]...`, or of the nearest entry that exists."""
        line, node = None, self.data
        for key in keys:
            lines = self.lines.get(id(node), {})
            if key in lines:
                line, node = lines[key], node[key]
        return f"{self.path}, line {line}" if line else str(self.path)


def read_yaml(path: Path, encoding: str | None = None, limit: int = MAX_BYTES) -> YamlFile:
    """Keys are always text. A number remembers its spelling: see `as_written`."""
    decoded = decode(read_bytes(path, limit), path, encoding)
    return replace(parse_yaml(decoded.text, path), notice=decoded.notice)


def parse_yaml(text: str, path: Path) -> YamlFile:
    """`path` names the text in messages."""
    builder = _Builder(path, yaml.parse(printable(text).rstrip("\x1a"), Loader=_Loader))
    try:
        data = builder.document()
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        cause = getattr(error, "problem", None) or getattr(error, "reason", "unreadable")
        fix = "Indent with spaces, not tabs. Put text that contains : # * or \\ in single quotes."
        place = f"{path}, line {mark.line + 1}" if mark else path
        near = text.splitlines()[max(mark.line - 1, 0) : mark.line + 1] if mark else []
        if any("\xa0" in line for line in near):
            fix = "This line or the one above has a no-break space. Replace it with an ordinary space."
        elif any(line.startswith("```") for line in near):
            fix = "Remove the ``` lines that were copied with it."
        if "nesting" in str(cause):  # libyaml looks ahead, and can meet its own limit first
            raise InputError(_TOO_DEEP, place, "Use fewer levels.") from None
        raise InputError(f"this is not valid YAML ({cause})", place, fix) from None
    return YamlFile(path, data, builder.lines)


class _Builder:
    """Builds data from the parser's events, so that a limit stops the reading at once."""

    def __init__(self, path: Path, events: Iterator[Any]) -> None:
        self.path, self.events = path, events
        self.lines: dict[int, dict[Any, int]] = {}
        self.anchors: dict[str, tuple[Any, int, int]] = {}  # value, how many values, how deep
        self.values = self.aliased = self.deepest = 0

    def document(self) -> Any:
        found = [self.value(event, 0) for event in self.events if isinstance(event, yaml.NodeEvent)]
        found = [document for document in found if document is not None]
        if not found:
            raise InputError("the file is empty", self.path, "Check that it is the right file.")
        if len(found) > 1:
            raise InputError(
                "the file holds several YAML documents", self.path, "Remove the '---' lines between them."
            )
        return found[0]

    def fault(self, event: Any, cause: str, fix: str) -> InputError:
        return InputError(cause, f"{self.path}, line {_line(event)}", fix)

    def reach(self, event: Any, depth: int) -> None:
        if depth > MAX_NESTING:
            raise self.fault(event, _TOO_DEEP, "Use fewer levels.")
        self.deepest = max(self.deepest, depth)

    def value(self, event: Any, depth: int) -> Any:
        if isinstance(event, yaml.AliasEvent):
            return self.alias(event, depth)
        if event.tag not in (None, "tag:yaml.org,2002:str"):
            raise self.fault(event, f"YAML tags such as '{event.tag}' are not read", "Give a plain value.")
        before, outer, self.deepest = self.values, self.deepest, depth
        self.reach(event, depth)
        self.values += 1
        if isinstance(event, yaml.ScalarEvent):
            value = event.value if event.style or event.tag else _plain(event.value)
        elif isinstance(event, yaml.SequenceStartEvent):
            value = self.sequence(depth + 1)
        else:
            value = self.mapping(depth + 1)
        if event.anchor:
            self.anchors[event.anchor] = (value, self.values - before, self.deepest - depth)
        self.deepest = max(outer, self.deepest)
        return value

    def alias(self, event: Any, depth: int) -> Any:
        if event.anchor not in self.anchors:
            fix = "Put a pattern that starts with * in quotes."
            raise self.fault(event, f"the alias '*{event.anchor}' is not defined above", fix)
        value, size, height = self.anchors[event.anchor]
        self.values += size
        self.aliased += size + (len(value) // 100 if isinstance(value, str) else 0)
        self.reach(event, depth + height)
        if self.aliased > MAX_ALIASED_VALUES:
            cause = f"aliases expand past the limit of {MAX_ALIASED_VALUES:,} values"
            raise self.fault(event, cause, "Use fewer aliases.")
        return value

    def sequence(self, depth: int) -> list[Any]:
        items: list[Any] = []
        lines = self.lines[id(items)] = {}
        while not isinstance(event := next(self.events), yaml.SequenceEndEvent):
            lines[len(items)] = _line(event)
            items.append(self.value(event, depth))
        return items

    def mapping(self, depth: int) -> dict[str, Any]:
        entries: dict[str, Any] = {}
        lines = self.lines[id(entries)] = {}
        while not isinstance(event := next(self.events), yaml.MappingEndEvent):
            if not isinstance(event, yaml.ScalarEvent):
                raise self.fault(event, "a key must be plain text", "Put it in quotes.")
            key, value = event.value, self.value(next(self.events), depth)
            if key == "<<" and not event.style and isinstance(value, dict):
                entries.update({name: item for name, item in value.items() if name not in entries})
            elif key in lines:
                raise self.fault(event, f"'{key}' is already given on line {lines[key]}", "Keep one of them.")
            else:
                entries[key], lines[key] = value, _line(event)
        return entries


def _line(event: Any) -> int:
    return event.start_mark.line + 1


def _plain(text: str) -> Any:
    if _DECIMAL.fullmatch(text):
        number = _Integer(text) if _INTEGER.fullmatch(text) else _Decimal(text)
        number.written = text
        return number
    return _WORDS.get(text.lower(), text)


class _Dumper(getattr(yaml, "CSafeDumper", yaml.SafeDumper)):  # type: ignore[misc]
    def ignore_aliases(self, data: Any) -> bool:
        return True


def _text(dumper: Any, text: str) -> Any:
    style = "|" if "\n" in text else None if isinstance(_plain(text), str) else "'"
    return dumper.represent_scalar("tag:yaml.org,2002:str", printable(text), style=style)


def _number(dumper: Any, number: _Integer | _Decimal) -> Any:
    tag = dumper.resolve(yaml.ScalarNode, number.written, (True, False))
    return dumper.represent_scalar(tag, number.written)


_Dumper.add_representer(str, _text)
_Dumper.add_representer(_Integer, _number)
_Dumper.add_representer(_Decimal, _number)
_Dumper.add_representer(tuple, lambda dumper, items: dumper.represent_list(items))
_Dumper.add_multi_representer(Path, lambda dumper, path: _text(dumper, path.as_posix()))
_Dumper.add_multi_representer(float, lambda dumper, number: dumper.represent_float(float(number)))


def dump_yaml(data: Mapping[str, Any]) -> str:
    """Text that `read_yaml` reads back as `data`."""
    nested = any(isinstance(value, Mapping | list | tuple) for value in data.values())
    return yaml.dump(
        dict(data),
        Dumper=_Dumper,
        sort_keys=False,
        allow_unicode=True,
        default_flow_style=None if nested else False,
        width=200,
    )
