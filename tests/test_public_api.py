"""What users' programs may rely on. Lines may be added to public_api.txt; a released one never goes."""

import ast
import importlib
import inspect
import re
import subprocess
import sys
import textwrap
from functools import cached_property
from pathlib import Path

import typer
from pydantic import BaseModel
from support.cli import invoke

import swmmext
from swmmext.cli.app import build_app
from swmmext.declare import parameters
from swmmext.friction import LAWS
from swmmext.structures import STRUCTURES

PINNED = Path(__file__).with_name("public_api.txt")
MODULES = ["", ".friction", ".structures", ".converters", ".results", ".results.metrics", ".batch"]
RETURNED = ["engine.roughness.ConduitState", "sizing.Sizing", "scenarios.job.ScenarioResult"]
# Public names in modules whose other names are internal.
SINGLE = {
    "declare": ["quantity"],
    "study": ["Study", "load"],
    "tables": ["Cells", "Column", "Table", "aliases", "read_cells", "read_table"],
}
# Of these classes, only what the manual teaches is public.
TAUGHT = {
    "Study": set(),
    "Cells": {"rows"},
    "Table": {"numbers", "place", "text"},
}
# Attributes that only swmmext itself is meant to read.
INTERNAL = {
    "measured",
    "nudged",
    "outcome",
    "plan",
    "longest_step",
    "Site.nodes",
    "Site.links",
    "Site.notices",
}
# Made by swmmext and handed to users: their attributes are public, their constructors are not.
NOT_CONSTRUCTED = {
    *("RunResult", "Comparison", "ConduitState", "Sizing", "Site", "Live", "StructureResult"),
    *("SweepResult", "SensitivityResult", "CalibrationResult", "ScenarioResult", "Progress", *TAUGHT),
}


def signature(function):
    bare = [
        parameter.replace(annotation=parameter.empty)
        for parameter in inspect.signature(function).parameters.values()
        if parameter.name != "self"
    ]
    return str(inspect.Signature(bare))


def assigned(cls):
    """The attributes that a class's own `__init__` sets."""
    if "__init__" not in vars(cls) or hasattr(cls, "__dataclass_fields__") or cls.__name__ == "Live":
        return []
    tree = ast.parse(textwrap.dedent(inspect.getsource(cls.__init__)))
    stored = (n for n in ast.walk(tree) if isinstance(n, ast.Attribute) and isinstance(n.ctx, ast.Store))
    return [node.attr for node in stored if getattr(node.value, "id", "") == "self"]


def members(cls):
    """Each public name with its signature, inherited ones too: a method may move to a base class."""
    fields = [*getattr(cls, "__dataclass_fields__", ()), *getattr(cls, "_fields", ())]
    found = dict.fromkeys([*fields, *(cls.model_fields if issubclass(cls, BaseModel) else ())], "")
    for base in reversed([base for base in cls.__mro__ if base.__module__.startswith("swmmext")]):
        found |= dict.fromkeys(assigned(base), "")
        for key, member in vars(base).items():
            if inspect.isfunction(member):
                found[key] = signature(member)
            elif isinstance(member, property | cached_property):
                found[key] = ""
    public = (key for key in found if not {key, f"{cls.__name__}.{key}"} & INTERNAL)
    return {key: found[key] for key in public if not key.startswith(("_", "model_"))}


def class_lines(name, cls):
    plain = not issubclass(cls, BaseModel) and cls.__name__ not in NOT_CONSTRUCTED
    yield name + (signature(cls.__init__) if plain and inspect.isfunction(cls.__init__) else "")
    for key, text in members(cls).items():
        if key in TAUGHT.get(cls.__name__, [key]):
            yield f"{name}.{key}{text}"


def python_lines():
    found = {}
    for suffix in MODULES:
        module = importlib.import_module(f"swmmext{suffix}")
        found |= {f"{module.__name__}.{name}": getattr(module, name) for name in module.__all__}
    for suffix, names in SINGLE.items():
        module = importlib.import_module(f"swmmext.{suffix}")
        found |= {f"{module.__name__}.{name}": getattr(module, name) for name in names}
    for path in RETURNED:
        module, _, name = path.rpartition(".")
        found[name] = getattr(importlib.import_module(f"swmmext.{module}"), name)
    for name, value in found.items():
        if inspect.isclass(value):
            yield from class_lines(name, value)
        else:
            yield name + (signature(value) if inspect.isfunction(value) else "")


def declared_lines():
    for kind, registry in (("law", LAWS), ("structure", STRUCTURES)):
        for name, cls in registry.items():
            if cls.__module__.startswith("swmmext."):
                yield from (f"{kind} {name}: {item.name} [{item.unit or ''}]" for item in parameters(cls))


def command_lines():
    root = typer.main.get_command(build_app())
    for name, command in {"": root, **root.commands}.items():
        for parameter in command.params:
            flags = [*parameter.opts, *parameter.secondary_opts]
            yield from (" ".join(filter(None, ["$ swmmext", name, flag])) for flag in flags)


def surface():
    return sorted({*python_lines(), *declared_lines(), *command_lines()})


def test_the_public_surface_is_the_pinned_one():
    assert surface() == PINNED.read_text(encoding="utf-8").splitlines()


def test_every_name_that_the_manual_imports_is_pinned():
    pinned = {line.partition("(")[0] for line in PINNED.read_text(encoding="utf-8").splitlines()}
    manual = "".join(page.read_text("utf-8") for page in PINNED.parents[1].glob("docs/**/*.md"))
    imported = re.findall(r"^from (swmmext[\w.]*) import (.*)", manual, re.MULTILINE)
    names = {f"{module}.{name.strip()}" for module, listed in imported for name in listed.split(",")}
    assert len(names) > 10 and not names - pinned


def test_version_and_completion(monkeypatch):
    assert invoke("--version").stdout.split() == ["swmmext", swmmext.__version__]
    for name, value in {
        "_SWMMEXT_COMPLETE": "complete_bash",
        "COMP_WORDS": "swmmext co",
        "COMP_CWORD": "1",
    }.items():
        monkeypatch.setenv(name, value)
    assert invoke().stdout.split() == ["compare"]


def test_help_imports_nothing_heavy():
    code = "import sys; from swmmext.cli.app import run_command; run_command(['--help']); print(*sys.modules)"
    words = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    ).stdout.split()
    assert "compare" in words
    assert not {"numpy", "pydantic", "pandas", "pyswmm", "yaml"} & set(words)


if __name__ == "__main__":  # from tests/: python test_public_api.py > public_api.txt
    print(*surface(), sep="\n")
