"""What users' programs may rely on. Lines may be added to public_api.txt; a released one never goes."""

import importlib
import inspect
import subprocess
import sys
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
MODULES = ["", ".friction", ".structures", ".converters", ".results", ".results.metrics"]
RETURNED = ["engine.roughness.ConduitState", "sizing.Sizing"]
# Made by swmmext and handed to users: their attributes are public, their constructors are not.
NOT_CONSTRUCTED = {"RunResult", "Comparison", "ConduitState", "Sizing", "Site", "Live", "StructureResult"}


def signature(function):
    bare = [
        parameter.replace(annotation=parameter.empty)
        for parameter in inspect.signature(function).parameters.values()
        if parameter.name != "self"
    ]
    return str(inspect.Signature(bare))


def class_lines(name, cls):
    plain = not issubclass(cls, BaseModel) and cls.__name__ not in NOT_CONSTRUCTED
    yield name + (signature(cls.__init__) if plain and inspect.isfunction(cls.__init__) else "")
    fields = [*getattr(cls, "__dataclass_fields__", ()), *getattr(cls, "_fields", ())]
    fields += cls.model_fields if issubclass(cls, BaseModel) else []
    yield from (f"{name}.{field}" for field in fields if not field.startswith("_"))
    for key, member in vars(cls).items():
        if key.startswith(("_", "model_")):
            continue
        if inspect.isfunction(member):
            yield f"{name}.{key}{signature(member)}"
        elif isinstance(member, property | cached_property):
            yield f"{name}.{key}"


def python_lines():
    found = {}
    for suffix in MODULES:
        module = importlib.import_module(f"swmmext{suffix}")
        found |= {f"{module.__name__}.{name}": getattr(module, name) for name in module.__all__}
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
