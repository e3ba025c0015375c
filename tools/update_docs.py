"""Write the generated parts of the manual again.

    python tools/update_docs.py [PAGE.md ...]

Each part lies between `<!-- generated: NAME -->` and `<!-- end -->`, and `tools/manual/` writes it.
"""

import sys
from pathlib import Path

from manual import DOCS, filled

from swmmext.files import write_atomic
from swmmext.study.json_schema import schema_text

if __name__ == "__main__":
    for page in list(map(Path, sys.argv[1:])) or sorted(DOCS.rglob("*.md")):
        write_atomic(page, filled(page.read_text(encoding="utf-8")))
    write_atomic(DOCS / "study.schema.json", schema_text())
