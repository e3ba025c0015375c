"""Making a hot-start file fit a model that has gained structures, or lost them.

SWMM refuses a file whose counts of nodes and links differ from the model's. The file is a header,
the state of the runoff, and then records of 4-byte floats, in feet, for the nodes and the links.
"""

import struct
from dataclasses import dataclass
from itertools import accumulate
from pathlib import Path

from swmmext.errors import InputError
from swmmext.files import write_atomic
from swmmext.inp.document import InpFile, Row
from swmmext.inp.sidefiles import side_files
from swmmext.structures.additions import Additions, SiteNode
from swmmext.text import MEGABYTE, read_bytes
from swmmext.units import FOOT

_STAMP = b"SWMM5-HOTSTART"
_LINK_FLOATS = 3  # flow, depth, setting


@dataclass(frozen=True)
class NodeState:
    storage: bool  # its record also holds a residence time
    depth: float | None = None  # m; replaces the saved depth when the file comes from the other model
    sea: int | None = None  # the node of the sea from which its level counts


@dataclass(frozen=True)
class HotStartLayout:
    nodes: list[NodeState]
    links: int
    own_links: list[int]  # the position of each of the user's links


@dataclass(frozen=True)
class HotStartLayouts:
    """A file may have been saved without the structures or with them. It is to fit `wanted`."""

    plain: HotStartLayout
    extended: HotStartLayout
    wanted: HotStartLayout


def used_rows(inp: InpFile) -> list[Row]:
    rows = inp.rows("FILES")
    return [r for r in rows if len(r.tokens) > 2 and r.keyword(0) == "USE" and r.keyword(1).startswith("HOT")]


def layouts(draft: Additions, control: Additions) -> tuple[HotStartLayout, HotStartLayout, HotStartLayout]:
    """Those of the user's model, of the model with its structures, and of its control."""
    network = draft.network
    plain = [NodeState(node.kind == "storage") for node in network.nodes]
    extended = plain.copy()
    names = [node.name for node in network.nodes] + [place.name for place in draft.new_places]

    def state(place: SiteNode, depth: float | None) -> NodeState:
        return NodeState(
            place.kind == "storage", depth, names.index(place.follows.name) if place.follows else None
        )

    for place in draft.places.values():
        if place.original and place.kind != place.original.kind:
            was_outfall, index = place.original.kind == "outfall", names.index(place.name)
            plain[index] = NodeState(False, 0.0 if was_outfall else None)
            extended[index] = state(place, place.initial if was_outfall else None)
    extended += [state(place, place.initial) for place in draft.new_places]
    tanks = {place.name for place in control.places.values() if place.kind == "storage"}
    controlled = [NodeState(True) if name in tanks else own for name, own in zip(names, plain, strict=False)]
    controlled += [NodeState(False, 0.0)] * len(control.new_places)
    own, positions = [*range(len(network.links))], {name: i for i, name in enumerate(draft.link_names)}
    return (
        HotStartLayout(plain, len(own), own),
        HotStartLayout(extended, len(positions), [positions[link.name] for link in network.links]),
        HotStartLayout(controlled, len(own) + len(control.new_links), own),
    )


def refit(inp: InpFile, layouts: HotStartLayouts, folder: Path) -> InpFile:
    """`inp`, reading a hot-start file that fits it."""
    if not (rows := used_rows(inp)):
        return inp
    path = next(file.path for file in side_files(inp) if file.row == rows[-1] and file.path)
    edit, copy = inp.edit(), fitted(path, len(inp.rows("POLLUTANTS")), layouts, folder)
    if copy != path:
        edit.set_token(rows[-1], 2, copy.resolve().as_posix())
    return edit.apply()


def fitted(path: Path, model_pollutants: int, layouts: HotStartLayouts, folder: Path) -> Path:
    """The file itself if it fits, or else a copy in `folder` that does."""
    data, wanted = read_bytes(path, 512 * MEGABYTE), layouts.wanted
    version = {b"2": 2, b"3": 3, b"4": 4}.get(data[len(_STAMP) : len(_STAMP) + 1], 1)
    counts_at = len(_STAMP) + {1: 0, 2: 5}.get(version, 9)
    both = (layouts.plain, layouts.extended)
    unfit = InputError(
        "this is not a hot-start file of this model, with or without its structures",
        path,
        "Save it again from this model.",
    )
    if not data.startswith(_STAMP) or len(data) < counts_at + 16:
        raise unfit
    nodes, links, pollutants = struct.unpack_from("<3i", data, counts_at)
    saved = next((one for one in both if (len(one.nodes), one.links) == (nodes, links)), None)
    if saved is None or pollutants != model_pollutants:
        raise unfit
    quality = 4 * pollutants * (2 if version <= 2 else 1)
    sizes = [8 + 4 * (node.storage and version >= 4) + quality for node in saved.nodes]
    link_size = 4 * (_LINK_FLOATS + pollutants)
    position = len(data) - sum(sizes) - links * link_size
    if position < counts_at + 16:
        raise unfit
    if saved == wanted and all(node.sea is None for node in wanted.nodes):
        return path
    starts = list(accumulate(sizes, initial=position))
    kept = wanted if saved == wanted else layouts.plain  # the objects that the file and the model share
    counts = struct.pack("<2i", len(wanted.nodes), wanted.links)
    parts = [data[:counts_at], counts, data[counts_at + 8 : position]]

    def saved_depth(index: int) -> float:
        return struct.unpack_from("<f", data, starts[index])[0] * FOOT

    for index, node in enumerate(wanted.nodes):
        record = data[starts[index] : starts[index + 1]] if index < len(kept.nodes) else bytes(8 + quality)
        depth = node.depth
        if saved == wanted:
            # The file holds depths, and the floor lies below the lowest sea of the run that saved it.
            depth = None
            if node.sea is not None:
                above_sea = saved_depth(index) - saved_depth(node.sea)
                depth = max(above_sea + (wanted.nodes[node.sea].depth or 0.0), 0.0)
        residence = (record[8 : len(record) - quality] or bytes(4)) if node.storage and version >= 4 else b""
        parts += [record[:4] if depth is None else struct.pack("<f", depth / FOOT), record[4:8]]
        parts += [residence, record[len(record) - quality :]]
    states = [struct.pack("<3f", 0, 0, 1) + bytes(4 * pollutants)] * wanted.links
    for old, new in (
        enumerate(range(links)) if saved == wanted else zip(saved.own_links, wanted.own_links, strict=True)
    ):
        states[new] = data[starts[-1] + old * link_size : starts[-1] + (old + 1) * link_size]
    parts += states
    copy = folder / f"start-{len(wanted.nodes)}-nodes.hsf"
    write_atomic(copy, b"".join(parts))
    return copy
