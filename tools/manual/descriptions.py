"""The tables of a description: their columns, their headers and the sizes of each shape."""

from swmmext.converters.description.columns import TABLES, Spec, unit_label, unit_size
from swmmext.converters.description.keywords import (
    NODE_TYPES,
    SECTION_SHAPES,
    SHAPE_COLUMNS,
    YES_NO,
    Keywords,
)

from swmmext.tables.vocabulary import ALIASES
from swmmext.units import MODEL_UNITS

from .markdown import table

METRIC = MODEL_UNITS["CMS"]


def columns(name: str) -> str:
    """`name` is the table's key in a description."""
    for spec in TABLES[name]:
        if not spec.meaning:
            raise ValueError(f"{name}.{spec.name} has no meaning")
    rows = [(f"`{spec.name}`", _meaning(spec), _default(spec)) for spec in TABLES[name]]
    return table(("Column", "Meaning", "Default"), rows)


def _meaning(spec: Spec) -> str:
    text = spec.meaning
    if isinstance(spec.kind, Keywords) and spec.kind not in (YES_NO, SECTION_SHAPES):
        text += f" One of {_listed(*spec.kind.words.values())}."
    if spec.only:
        text += f" Node types: {', '.join(NODE_TYPES.words[kind] for kind in spec.only)}."
    return text


def _default(spec: Spec) -> str:
    if spec.default is None:
        return "required" if spec.required else ""
    if isinstance(spec.kind, Keywords):
        return f"`{spec.kind.words[str(spec.default)]}`"
    if not spec.default:
        return "0"
    shown = f"{float(spec.default) / unit_size(spec.kind, METRIC):g} {unit_label(spec.kind, METRIC)}"
    return shown.strip().replace(" %", "%")


def shapes() -> str:
    by_sizes: dict[tuple[str, ...], list[str]] = {}
    for shape, sizes in sorted(SHAPE_COLUMNS.items()):
        by_sizes.setdefault(sizes, []).append(SECTION_SHAPES.words[shape])
    rows = [(_listed(*names), _listed(*sizes) or "none") for sizes, names in by_sizes.items()]
    return table(("Shape", "Columns that give its size"), rows)


def headers() -> str:
    rows = [(f"`{name}`", words.replace("|", ", ")) for name, words in ALIASES.items()]
    return table(("Column", "Other headers"), rows)


def _listed(*words: str) -> str:
    return ", ".join(f"`{word}`" for word in words)


BLOCKS = {"columns": columns, "shapes": shapes, "headers": headers}
