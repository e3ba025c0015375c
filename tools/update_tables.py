"""Rewrite the generated tables of docs/laws.md, docs/results.md and docs/validation.md.

    python tools/update_tables.py

Each table lies between `<!-- generated: NAME -->` and `<!-- end -->`. The laws' and variables' tables come
from their declarations, and the validation tables from the checks of `swmmext validate`, which this runs.
"""

import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from swmmext.files import write_atomic
from swmmext.friction import LAWS, catalogue
from swmmext.friction.materials import FEDOROV, SHEVELEV
from swmmext.results.variables import VARIABLES
from swmmext.validation.check import HEADER, Check
from swmmext.validation.suite import PARTS, by_group, run_part

DOCS = Path(__file__).resolve().parents[1] / "docs"
BLOCK = re.compile(r"<!-- generated: (\S+) -->\n(.*?)<!-- end -->", re.DOTALL)


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "".join(
        "| " + " | ".join(str(cell).replace("|", "\\|") for cell in line) + " |\n" for line in lines
    )


def law_blocks() -> dict[str, str]:
    laws = [(f"`{name}`", cls) for name, cls in LAWS.items() if cls.__module__.startswith("swmmext.")]
    users: dict[tuple[str, ...], list[str]] = {}
    for name, cls in laws:
        for row in catalogue.parameter_rows(cls):
            users.setdefault(row, []).append(name)
    return {
        "laws": table(
            ("Law", "Formula", "Outside its range", "Source"),
            [(name, cls.formula, catalogue.limit_list(cls), cls.source) for name, cls in laws],
        ),
        "parameters": table(
            (*catalogue.PARAMETER_HEADER, "Laws"),
            [(f"`{row[0]}`", *row[1:], ", ".join(names)) for row, names in sorted(users.items())],
        ),
        "shevelev": table(
            ("`shevelev` material", "a, m/s", "b", "m", "b from 1.2 m/s, with a = 0"),
            [(f"`{name}`", r.a, f"{r.b:g}", r.m, r.fast_b or "") for name, r in SHEVELEV.items()],
        ),
        "fedorov": table(
            ("`fedorov` material", "Roughness, mm", "a2"),
            [(f"`{name}`", f"{1000 * r.roughness:g}", r.a2) for name, r in FEDOROV.items()],
        ),
    }


def variable_blocks() -> dict[str, str]:
    rows = [
        (
            each.kind,
            f"`{each.name}`" + (f" (`{each.seconds_name}`)" if each.seconds_name else ""),
            each.definition,
        )
        for each in VARIABLES
    ]
    return {"variables": table(("Of", "Variable", "Meaning"), rows)}


def check_tables(checks: Iterable[Check]) -> str:
    return "\n".join(
        f"### {group}\n\n{table(HEADER, [check.cells() for check in members])}"
        for group, members in by_group(checks).items()
    )


def filled(text: str, blocks: Mapping[str, str]) -> str:
    return BLOCK.sub(lambda found: f"<!-- generated: {found[1]} -->\n{blocks[found[1]]}<!-- end -->", text)


def main() -> None:
    validation = {}
    for part in PARTS:
        checks, fault = run_part(part)
        if fault:
            raise fault
        validation[part] = check_tables(checks)
    pages = {"laws.md": law_blocks(), "results.md": variable_blocks(), "validation.md": validation}
    for name, blocks in pages.items():
        write_atomic(DOCS / name, filled((DOCS / name).read_text(encoding="utf-8"), blocks))


if __name__ == "__main__":
    main()
