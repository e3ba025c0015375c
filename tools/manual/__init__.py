"""The generated parts of the manual. Each module's `BLOCKS` maps a block's name to what writes it."""

import re
from collections.abc import Collection
from pathlib import Path

from . import checks, commands, descriptions, keys, laws, python, structures, variables

DOCS = Path(__file__).resolve().parents[2] / "docs"
BLOCK = re.compile(r"<!-- generated: (\S+)((?: \S+)*?) -->\n(.*?)<!-- end -->", re.DOTALL)
BLOCKS = {
    name: write
    for module in (checks, commands, descriptions, keys, laws, python, structures, variables)
    for name, write in module.BLOCKS.items()
}


def filled(text: str, skip: Collection[str] = ()) -> str:
    """Return a page with each block written again. The words after a block's name are its arguments."""

    def block(found: re.Match[str]) -> str:
        body = found[3] if found[1] in skip else f"\n{BLOCKS[found[1]](*found[2].split())}\n"
        return f"<!-- generated: {found[1]}{found[2]} -->\n{body}<!-- end -->"

    return BLOCK.sub(block, text)
