"""Making a hot-start file fit a model that has gained structures, or lost them.

SWMM refuses a file whose counts of nodes and links differ from the model's. The file is a header,
the state of the runoff, and then records of 4-byte floats, in feet, for the nodes and the links.
"""

import struct
from dataclasses import dataclass
from pathlib import Path

from swmmext.errors import InputError
from swmmext.files import write_atomic
from swmmext.inp.document import InpFile, Row
from swmmext.inp.network import NODE_SECTIONS
from swmmext.inp.sidefiles import side_files
from swmmext.structures.additions import Additions
from swmmext.text import MEGABYTE, read_bytes
from swmmext.units import FOOT

_STAMP = b"SWMM5-HOTSTART"
_LINK_FLOATS = 3  # flow, depth, setting


@dataclass(frozen=True)
class NodeState:
    storage: bool  # its record also holds a residence time
    depth: float | None = None  # m; replaces the saved depth when the file comes from the other model


@dataclass(frozen=True)
class HotStartLayout:
    nodes: list[NodeState]
    links: int


HotStartLayouts = tuple[HotStartLayout, HotStartLayout]  # without and with the structures


def used_rows(inp: InpFile) -> list[Row]:
    rows = inp.rows("FILES")
    return [r for r in rows if len(r.tokens) > 2 and r.keyword(0) == "USE" and r.keyword(1).startswith("HOT")]


def layouts(draft: Additions) -> HotStartLayouts | None:
    """None when the model reads no hot-start file."""
    if not used_rows(draft.inp):
        return None
    network = draft.network
    plain = [NodeState(node.kind == "storage") for node in network.nodes]
    extended = plain.copy()
    changed = {p.name: p for p in draft.places.values() if p.original and p.kind != p.original.kind}
    for index, node in enumerate(network.nodes):
        if node.name in changed:
            was_outfall = node.kind == "outfall"
            plain[index] = NodeState(False, 0.0 if was_outfall else None)
            extended[index] = NodeState(True, changed[node.name].initial if was_outfall else None)
    extended += [NodeState(place.kind == "storage", place.initial) for place in draft.new_places]
    return HotStartLayout(plain, len(network.links)), HotStartLayout(
        extended, len(network.links) + len(draft.new_links)
    )


def refit(inp: InpFile, both: HotStartLayouts, folder: Path) -> InpFile:
    """`inp`, reading a copy in `folder` of its hot-start file if that was saved by the other layout."""
    row = used_rows(inp)[-1]
    path = next(file.path for file in side_files(inp) if file.row == row and file.path)
    data = read_bytes(path, 512 * MEGABYTE)
    version = {b"2": 2, b"3": 3, b"4": 4}.get(data[len(_STAMP) : len(_STAMP) + 1], 1)
    counts_at = len(_STAMP) + {1: 0, 2: 5}.get(version, 9)
    wanted = both[len(inp.rows(*NODE_SECTIONS)) != len(both[0].nodes)]
    unfit = InputError(
        "this is not a hot-start file of this model, with or without its structures",
        path,
        "Save it again from this model.",
    )
    if not data.startswith(_STAMP) or len(data) < counts_at + 16:
        raise unfit
    nodes, links, pollutants = struct.unpack_from("<3i", data, counts_at)
    saved = next((one for one in both if (len(one.nodes), one.links) == (nodes, links)), None)
    if saved is None or pollutants != len(inp.rows("POLLUTANTS")):
        raise unfit
    quality = 4 * pollutants * (2 if version <= 2 else 1)
    sizes = [8 + 4 * (node.storage and version >= 4) + quality for node in saved.nodes]
    link_size = 4 * (_LINK_FLOATS + pollutants)
    position = len(data) - sum(sizes) - links * link_size
    if position < counts_at + 16:
        raise unfit
    if saved is wanted:
        return inp
    counts = struct.pack("<2i", len(wanted.nodes), wanted.links)
    parts = [data[:counts_at], counts, data[counts_at + 8 : position]]
    for index, node in enumerate(wanted.nodes):
        size = sizes[index] if index < nodes else 0
        record = data[position : position + size] or bytes(8 + quality)
        position += size
        depth = record[:4] if node.depth is None else struct.pack("<f", node.depth / FOOT)
        residence = (record[8 : len(record) - quality] or bytes(4)) if node.storage and version >= 4 else b""
        parts += [depth, record[4:8], residence, record[len(record) - quality :]]
    parts.append(data[len(data) - links * link_size :][: wanted.links * link_size])
    parts += [struct.pack("<3f", 0, 0, 1) + bytes(4 * pollutants)] * (wanted.links - links)
    copy = folder / f"start-{len(wanted.nodes)}-nodes.hsf"
    write_atomic(copy, b"".join(parts))
    edit = inp.edit()
    edit.set_token(row, 2, copy.resolve().as_posix())
    return edit.apply()
