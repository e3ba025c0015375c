"""A description as YAML, with one line for each row of a table."""

import json
import re
from collections.abc import Iterator, Mapping
from typing import Any

from swmmext.text import printable
from swmmext.yamlfile import dump_yaml

from .tables import Described

# Words that no YAML reader takes for a number, a date, a boolean or nothing.
_PLAIN = re.compile(r"(?!(?:null|true|false|yes|no|on|off)\Z)[^\W\d_][\w.@/-]*", re.IGNORECASE)
_NOT_IN_YAML = re.compile("[\x7f-\x9f\u2028\u2029\ufeff\ufffe\uffff]")


def description_yaml(
    described: Described, study: Mapping[str, Any], files: Mapping[str, str] | None = None
) -> str:
    """The tables are inline, unless `files` names a file for each."""
    verbatim = {name: "".join(f"{line}\n" for line in lines) for name, lines in described.verbatim.items()}
    tables = [] if files else [line for table in described.tables for line in _rows(described, table)]
    head = dump_yaml({**described.settings, **study, **(files or {})})
    return printable(head + "".join(tables) + dump_yaml({"verbatim": verbatim}))


def short(value: Any) -> Any:
    """12 for 12.0."""
    return int(value) if isinstance(value, float) and value.is_integer() and abs(value) < 1e15 else value


def _rows(described: Described, table: str) -> Iterator[str]:
    """A unit reads better beside its number than in every key."""
    columns = [(key, _scalar(key), f" {unit}".rstrip()) for key, unit in described.columns(table).items()]
    yield f"{table}:\n"
    for record in described.tables[table]:
        cells = (
            f"{label}: {_scalar(record[key])}{unit}"
            for key, label, unit in columns
            if record.get(key) is not None
        )
        yield f"- {{{', '.join(cells)}}}\n"


def _scalar(value: Any) -> str:
    if not isinstance(value, str):
        return str(short(value))
    if _PLAIN.fullmatch(value):
        return value
    return _NOT_IN_YAML.sub(lambda found: f"\\u{ord(found[0]):04x}", json.dumps(value, ensure_ascii=False))
