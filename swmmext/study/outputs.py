"""What a run records beyond its usual results: `spills` and `keep`."""

from collections.abc import Iterable, Sequence
from functools import partial
from typing import Annotated

from pydantic import BeforeValidator, Field

from swmmext.declare import Declared, as_list, quantity
from swmmext.errors import InputError, suggest
from swmmext.inp.names import NameIndex
from swmmext.inp.network import Network
from swmmext.inp.working_copy import Reported
from swmmext.units import DAY, HOUR
from swmmext.yamlfile import as_written

Patterns = Annotated[tuple[str, ...], BeforeValidator(lambda given: as_written(as_list(given)))]
Place = tuple[str, str]  # "outfall" or "link", and its name


class SpillSettings(Declared):
    """Where spills are counted."""

    at: Patterns = Field(
        description="Links or outfalls, by name, pattern or `tag:NAME`. If a link and an outfall share a "
        "name, write `links.NAME` or `outfalls.NAME`",
        min_length=1,
    )
    threshold: float = quantity(
        0.001, unit="m3/s", description="A flow out, or forwards, that is above this value is a spill", ge=0
    )
    gap: float = quantity(
        HOUR, unit="s", description="A dry time that is longer than this ends a spill", ge=0, le=366 * DAY
    )

    def places(self, network: Network, place: str) -> list[Place]:
        return find_places(self.at, network, place)


def find_places(patterns: Iterable[str], network: Network, place: str) -> list[Place]:
    outfalls = [
        node.name for node, is_outlet in zip(network.nodes, network.outlets, strict=True) if is_outlet
    ]
    indices = {
        "outfall": NameIndex("outfall", outfalls, place, partial(network.tag, "node")),
        "link": NameIndex("link", (link.name for link in network.links), place, partial(network.tag, "link")),
    }
    found: dict[str, Place] = {}
    for given in patterns:
        start, _, rest = given.partition(".")
        kind = start.lower().removesuffix("s")
        kinds, pattern = ([kind], rest) if kind in indices and rest else ([*indices], given)
        matches = [(kind, name) for kind in kinds for name in _names(indices[kind], pattern)]
        if not matches:
            fix = suggest(pattern, (name for kind in kinds for name in indices[kind].names))
            if network.node(pattern):
                fix = "It is a node, but not an outfall. Name the link that leaves it, or the outfall below."
            raise InputError(f"no link or outfall matches '{given}'", place, fix)
        for match in matches:
            if found.setdefault(match[1], match) != match:
                fix = f"Write links.{match[1]} or outfalls.{match[1]}."
                raise InputError(f"'{match[1]}' is both a link and an outfall", place, fix)
    return list(found.values())


def _names(index: NameIndex, pattern: str) -> list[str]:
    try:
        return [index.names[position] for position in index.matching(pattern)]
    except InputError:  # the tag may be one of the other kind
        return []


class Keep(Declared):
    """The objects whose series the .out file holds. A kind that is left out has none."""

    nodes: Patterns = Field(
        default=(), description="The nodes whose series are written, by name, pattern or `tag:NAME`"
    )
    links: Patterns = Field(
        default=(), description="The links whose series are written, by name, pattern or `tag:NAME`"
    )
    subcatchments: Patterns = Field(
        default=(), description="The subcatchments whose series are written, by name, pattern or `tag:NAME`"
    )

    def names(self, network: Network, place: str) -> Reported:
        """By kind, in the model's order."""
        known: dict[str, Sequence[str]] = {
            "node": [node.name for node in network.nodes],
            "link": [link.name for link in network.links],
            "subcatchment": [row.name for row in network.inp.rows("SUBCATCHMENTS")],
        }
        return {
            kind: _kept(
                NameIndex(kind, names, place, partial(network.tag, kind)), getattr(self, f"{kind}s"), place
            )
            for kind, names in known.items()
        }


def _kept(index: NameIndex, patterns: Iterable[str], place: str) -> list[str]:
    positions: set[int] = set()
    for pattern in patterns:
        if not (found := index.matching(pattern)):
            raise InputError(f"no {index.kind} matches '{pattern}'", place, suggest(pattern, index.names))
        positions.update(found)
    return [index.names[position] for position in sorted(positions)]
