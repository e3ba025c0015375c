"""Where things are in a SWMM binary output file, read from its first and last records."""

import os
from dataclasses import dataclass
from typing import BinaryIO

import numpy as np

from swmmext.arrays import Array

_MAGIC = 516114522
_OPENING_BYTES, _CLOSING_BYTES = 28, 24
_FLOW_UNITS = ("CFS", "GPM", "MGD", "CMS", "LPS", "MLD")
_CONCENTRATION_UNITS = ("mg/L", "ug/L", "count/L")
_NODE_TYPES = ("junction", "outfall", "storage", "divider")
_LINK_TYPES = ("conduit", "pump", "orifice", "weir", "outlet")
_DAY_ZERO = np.datetime64("1899-12-30T00:00:00", "s")
_DATE_WORDS = 2


class OutFormatError(Exception):
    """The file is not complete SWMM output. The text says why."""


@dataclass(frozen=True)
class Group:
    """The values of one kind of object within a report period, counted in 4-byte words."""

    names: list[bytes]
    first_word: int
    variables: int


@dataclass(frozen=True)
class OutFormat:
    """The positions and fixed contents of one output file."""

    flow_units: str
    groups: dict[str, Group]
    pollutants: list[bytes]
    concentration_units: list[str]
    node_properties: Array  # invert, full depth
    link_properties: Array  # inlet offset, outlet offset, full depth, length
    types: dict[str, list[str]]  # of each node, and of each link
    results_start: int
    period_words: int
    periods: int
    step: int
    first_time: np.datetime64


class _HeaderReader:
    """Reads the header's records in order, never past its end."""

    def __init__(self, data: bytes) -> None:
        self._data = data
        self._position = 0

    def take(self, size: int) -> bytes:
        end = self._position + size
        if size < 0 or end > len(self._data):
            raise OutFormatError("its header is damaged")
        taken, self._position = self._data[self._position : end], end
        return taken

    def integer(self) -> int:
        return int.from_bytes(self.take(4), "little", signed=True)

    def names(self, count: int) -> list[bytes]:
        return [self.take(self.integer()) for _ in range(count)]

    def codes(self) -> int:
        """Skip a counted list of codes and return its length."""
        count = self.integer()
        self.take(4 * count)
        return count

    def properties(self, objects: int, types: tuple[str, ...] = ()) -> tuple[list[str], Array]:
        """Each object's type, if its first column holds one of `types`, and the other fixed properties."""
        columns = self.codes()
        table = np.frombuffer(self.take(4 * columns * objects), "<f4").reshape(objects, columns)
        codes = table[:, :1].copy().view("<i4").ravel().tolist() if types else []
        return [types[code] if 0 <= code < len(types) else "" for code in codes], table[:, 1:].astype(
            np.float64
        )

    def choice(self, options: tuple[str, ...]) -> str:
        code = self.integer()
        if not 0 <= code < len(options):
            raise OutFormatError("its header is damaged")
        return options[code]


def read_format(file: BinaryIO) -> OutFormat:
    """Read the layout of an open output file, and check it against the file's size."""
    size = file.seek(0, os.SEEK_END)
    results_start, periods = _read_closing(file, size)
    file.seek(8)
    header = _HeaderReader(file.read(results_start - 8))
    flow_units = header.choice(_FLOW_UNITS)
    counts = [header.integer() for _ in range(4)]
    subcatchments, nodes, links, pollutants = (header.names(count) for count in counts)
    concentration_units = [header.choice(_CONCENTRATION_UNITS) for _ in pollutants]
    header.properties(len(subcatchments))
    node_types, node_properties = header.properties(len(nodes), _NODE_TYPES)
    link_types, link_properties = header.properties(len(links), _LINK_TYPES)

    groups, words = {}, _DATE_WORDS
    objects = {"subcatchment": subcatchments, "node": nodes, "link": links, "system": [b"system"]}
    for kind, names in objects.items():
        groups[kind] = Group(names, words, header.codes())
        words += len(names) * groups[kind].variables
    start, step = _date(header.take(8)), header.integer()
    if results_start + 4 * words * periods + _CLOSING_BYTES != size or step <= 0:
        raise OutFormatError("its size does not match its header")

    # The header's date is not one step before the first period when reporting starts late.
    first_time = _date(file.read(8)) if periods else start
    if periods:
        file.seek(results_start + 4 * words * (periods - 1))
        if _date(file.read(8)) != first_time + np.timedelta64(step * (periods - 1), "s"):
            raise OutFormatError("its report times are not evenly spaced")
    return OutFormat(
        flow_units=flow_units,
        groups=groups,
        pollutants=pollutants,
        concentration_units=concentration_units,
        node_properties=node_properties,
        link_properties=link_properties,
        types={"node": node_types, "link": link_types},
        results_start=results_start,
        period_words=words,
        periods=periods,
        step=step,
        first_time=first_time,
    )


def _read_closing(file: BinaryIO, size: int) -> tuple[int, int]:
    file.seek(0)
    if int.from_bytes(file.read(4), "little") != _MAGIC:
        raise OutFormatError("it does not begin as one")
    if size < _OPENING_BYTES + _CLOSING_BYTES:
        raise OutFormatError("it is cut short")
    file.seek(size - _CLOSING_BYTES)
    _, _, results_start, periods, error, magic = np.frombuffer(file.read(), "<i4").tolist()
    if magic != _MAGIC:
        raise OutFormatError("it is cut short, or its simulation has not ended")
    if error:
        raise OutFormatError(f"its simulation stopped with SWMM error {error}")
    if not _OPENING_BYTES <= results_start <= size or periods < 0:
        raise OutFormatError("its closing record is damaged")
    return results_start, periods


def _date(data: bytes) -> np.datetime64:
    days = float(np.frombuffer(data, "<f8")[0])
    if not abs(days) < 3e6:
        raise OutFormatError("it holds an impossible date")
    return _DAY_ZERO + np.timedelta64(round(days * 86400), "s")
