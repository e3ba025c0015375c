"""How the description names a table, so that a message can give the line that mends it."""

import json
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import PurePath
from typing import Any

_PLAIN = re.compile(r"\w[\w./%-]*( [\w./%-]+)*|-[\d.]+|%")


@dataclass
class Entry:
    key: str
    written: Mapping[str, Any] | None = None  # if it is a file
    listed: bool = False  # it is one of several under its key
    typed: bool = False  # its rows stand in the description
    node_type: str | None = None  # of rows that name none
    guessed_units: set[str] = field(default_factory=set)  # columns whose unit nobody stated

    def line(self, key: str, additions: Mapping[str, Any]) -> str:
        """The end of a sentence that says how to add to the table's `columns`, `units` or `values`.

        >>> Entry("pipes", {"file": "p.csv", "units": {"length": "ft"}}).line("units", {"diameter": "in"})
        'write `pipes: {file: p.csv, units: {length: ft, diameter: in}}`'
        """
        entry = _flow(_merged(self.written or {}, {key: additions}))
        return (
            f"write its entry under `{self.key}` as `{entry}`"
            if self.listed
            else f"write `{self.key}: {entry}`"
        )

    def unit_line(self, units: Mapping[str, str]) -> str:
        if self.written:
            return self.line("units", units)
        return "write the header as " + ", ".join(f"'{column}, {unit}'" for column, unit in units.items())

    def placeholder_fix(self, column: str, number: float) -> str:
        mend = self.line("values", {column: {f"{number:g}": None}}) if self.written else "empty those cells"
        return f'If {number:g} means "not known", {mend}.'

    def word_fix(self, column: str, words: list[str]) -> str | None:
        if not self.written:
            return None
        mend = self.line("values", {column: dict.fromkeys(word for word in words[:30] if len(word) <= 60)})
        return f'If such a word means "not known", {mend}; you can also give a number instead of null.'


def _merged(old: Any, new: Any) -> Any:
    if not (isinstance(old, Mapping) and isinstance(new, Mapping)):
        return new
    return {**old, **{key: _merged(old.get(key), value) for key, value in new.items()}}


def _flow(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{_flow(key)}: {_flow(item)}" for key, item in value.items()) + "}"
    if value is None:
        return "null"
    text = value.as_posix() if isinstance(value, PurePath) else str(getattr(value, "written", value))
    plain = _PLAIN.fullmatch(text) and text.lower() not in ("null", "%")
    return text if plain else json.dumps(text, ensure_ascii=False)
