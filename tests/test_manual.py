"""The manual builds as a site, and its reference covers what is public."""

import inspect
import re
import subprocess
import sys
import tomllib
from pathlib import Path

from manual.python import Entry, entries

ROOT = Path(__file__).resolve().parents[1]


def test_the_site_builds(tmp_path):
    command = [sys.executable, "-m", "mkdocs", "build", "--strict", "--site-dir", str(tmp_path)]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stderr
    assert (tmp_path / "tutorial.html").is_file()


def fault(call):
    if not call.docstring:
        return "no docstring"
    arguments = re.findall(r"(?:^\(|, )\**([a-z_]\w*)(?=[=,)])", call.signature, re.IGNORECASE)
    unnamed = [name for name in arguments if not re.search(rf"(?<!\w){name}(?!\w)", call.docstring)]
    return f"does not name {', '.join(unnamed)}" if unnamed else ""


def test_every_public_call_has_a_docstring_that_names_its_arguments():
    public = [each for entry in entries() for each in (entry, *entry.members)]
    calls = [each for each in public if each.signature or inspect.isclass(each.value)]
    assert len(calls) > 100
    faults = [f"{call.path}: {fault(call)}" for call in calls if fault(call)]
    assert not faults, "\n".join(faults)


def test_a_missing_docstring_or_argument_is_noticed():
    def call():
        """Use `depth` and the slopes."""

    assert fault(Entry("call", "(depth, slope=1, *, n=None, **rest)", call)) == "does not name slope, n, rest"
    assert fault(Entry("call", "()", lambda: None)) == "no docstring"


def test_the_architecture_names_every_package():
    packages = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["tool"]["setuptools"]["packages"]
    text = (ROOT / "docs/architecture.md").read_text("utf-8")
    assert [name for name in packages if f"`{name.rpartition('.')[2]}`" not in text] == []
