"""The manual's examples run, page by page, in an empty folder; and its links lead somewhere."""

import re
import shlex
import sys
import types
from pathlib import Path

import pytest
from support.cli import invoke

from swmmext.friction import LAWS
from swmmext.structures import STRUCTURES

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def steps(page):
    for language, text in BLOCK.findall(page.read_text(encoding="utf-8")):
        if named := re.match(r"# file: (\S+)\n", text):
            yield "file", (named[1], text[named.end() :])
        elif language == "python":
            yield "python", text
        elif language == "sh":
            for line in text.replace("\\\n", " ").splitlines():
                if line.startswith("swmmext "):
                    yield "command", shlex.split(line, comments=True)[1:]


@pytest.mark.filterwarnings("ignore::swmmext.SwmmextWarning")
@pytest.mark.parametrize("page", [page for page in PAGES if any(steps(page))], ids=lambda page: page.name)
def test_examples(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for registry in (LAWS, STRUCTURES):  # an example may register its own
        monkeypatch.setattr(registry, "_classes", dict(registry._classes))
    script = types.ModuleType("__main__")
    monkeypatch.setitem(sys.modules, "__main__", script)
    for kind, content in steps(page):
        if kind == "file":
            Path(content[0]).parent.mkdir(parents=True, exist_ok=True)
            Path(content[0]).write_text(content[1], encoding="utf-8")
        elif kind == "python":
            exec(compile(content, page.name, "exec"), vars(script))
        else:
            done = invoke(*content)
            assert done.status == 0, (content, done.stderr)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", BLOCK.sub("", page.read_text(encoding="utf-8")), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / name if name else page
        assert target.exists(), name
        assert not anchor or anchor in anchors(target), f"{name}#{anchor}"
    assert page.name == "README.md" or f"docs/{page.name}" in (ROOT / "README.md").read_text(encoding="utf-8")
