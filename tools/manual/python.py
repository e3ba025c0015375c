"""The Python reference: the names and signatures in tests/public_api.txt, with their docstrings.

The signatures are that file's, with no annotations, so that every version of Python gives the same text.
"""

import inspect
import pkgutil
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import griffe

from swmmext.declare import Registry

PINNED = Path(__file__).resolve().parents[2] / "tests" / "public_api.txt"
# Users get these from swmmext and never import them, so the list names no module for them.
RETURNED = {
    "ConduitState": "swmmext.engine.roughness.ConduitState",
    "Sizing": "swmmext.sizing.Sizing",
    "ScenarioResult": "swmmext.scenarios.job.ScenarioResult",
}
TITLES = {"parameters": "Arguments", "other parameters": "Keyword arguments"}


@dataclass
class Entry:
    path: str
    signature: str  # empty for an attribute, and for a class that users do not construct
    value: Any
    members: list["Entry"] = field(default_factory=list)

    @property
    def name(self) -> str:
        return self.path.rpartition(".")[2]

    @property
    def docstring(self) -> str:
        """Return the docstring that was written for it. A method may inherit one."""
        if inspect.isclass(self.value):
            own = vars(self.value).get("__doc__") or ""
            # Python gives a dataclass or a named tuple with no docstring its signature as one.
            return "" if own.startswith(f"{self.name}(") else inspect.cleandoc(own)
        if isinstance(self.value, property | cached_property | Registry) or inspect.isroutine(self.value):
            return inspect.getdoc(self.value) or ""
        return ""


def entries() -> list[Entry]:
    """Return the public functions, classes and objects, each class with its members."""
    found: dict[str, Entry] = {}
    lines = (re.fullmatch(r"([\w.]+)(\(.*\))?", line) for line in PINNED.read_text("utf-8").splitlines())
    for path, signature in sorted(line.groups("") for line in lines if line):
        parent, _, name = path.rpartition(".")
        if parent in found:
            owner = found[parent]
            owner.members.append(Entry(path, signature, inspect.getattr_static(owner.value, name, None)))
        else:
            module, _, name = RETURNED.get(path, path).rpartition(".")
            if not inspect.ismodule(value := getattr(pkgutil.resolve_name(module), name)):
                found[path] = Entry(path, signature, value)
    return list(found.values())


def python() -> str:
    def place(entry: Entry) -> tuple[str, bool, str]:
        return entry.path.rpartition(".")[0] or "~", inspect.isclass(entry.value), entry.name.lower()

    public = sorted(entries(), key=place)
    parts: list[str] = []
    described: dict[int, str] = {}
    for entry in public:
        heading = f"## {entry.path.rpartition('.')[0] or 'Other classes'}"
        if heading not in parts:
            parts.append(heading)
        if (first := described.setdefault(id(entry.value), entry.path)) != entry.path:
            parts += [f"### {entry.name}", f"This is the same as `{first}`."]
        elif entry.docstring:
            parts += [f"### {entry.name}", *_described(entry, entry.path), *_members(entry, public)]
    return "\n\n".join(parts) + "\n"


def _members(owner: Entry, public: list[Entry]) -> Iterator[str]:
    bases = [each for each in public if each.value in getattr(owner.value, "__mro__", ())[1:]]
    inherited = {(member.name, member.docstring) for base in bases for member in base.members}
    own = [each for each in owner.members if each.docstring and (each.name, each.docstring) not in inherited]
    if bases:
        yield f"It has the methods and attributes of `{bases[0].path}`."
    if properties := [_item(each.name, each.docstring) for each in own if not each.signature]:
        yield "**Properties**\n\n" + "\n".join(properties)
    for method in own:
        if method.signature:
            name = f"{owner.name}.{method.name}"
            yield from [f"#### {name}", *_described(method, name)]


def _described(entry: Entry, name: str) -> Iterator[str]:
    if entry.signature:
        yield f"`{name}{entry.signature}`"
    section: Any
    for section in griffe.Docstring(entry.docstring).parse("google", warnings=False):
        kind = section.kind.value
        title = f"**{section.title or TITLES.get(kind, kind.capitalize())}**"
        if kind == "text":
            yield _prose(section.value)
        elif kind == "admonition":
            yield from (title, _prose(section.value.description))
        elif kind == "examples":
            yield from (title, *(_prose(text) for _, text in section.value))
        elif kind in ("returns", "yields"):
            # griffe takes each line for a value of its own, and a word before a colon for its name.
            written = re.search(rf"^{kind}:\n((?: .*\n?|\n)+)", entry.docstring, re.MULTILINE | re.IGNORECASE)
            yield from (title, _prose(inspect.cleandoc("\n" + written[1]) if written else ""))
        else:
            items = (
                _item(getattr(each, "name", None) or each.annotation, each.description)
                for each in section.value
            )
            yield from (title, "\n".join(items))


def _item(name: str, text: str) -> str:
    return f"- `{name}`: {' '.join(text.split())}"


def _prose(text: str) -> str:
    """Put each example of a docstring into a code block."""
    examples = re.sub(r"^>>> .*(?:\n.+)*", r"\n```pycon\n\g<0>\n```", text, flags=re.MULTILINE)
    return re.sub(r"\n{3,}", "\n\n", examples).strip("\n")


BLOCKS = {"python": python}
