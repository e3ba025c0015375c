"""The engine's private conduit and link records. No other module knows where or what they are."""

import ctypes
import sys
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray

from swmmext.arrays import Array
from swmmext.engine import library
from swmmext.files import sha256
from swmmext.inp.network import Network
from swmmext.units import FOOT

KNOWN_VERSIONS = ("5.2.4",)

GLOBALS = ("Conduit", "Link", "RouteStep", "MinRouteStep")  # two arrays' pointers, and two numbers

# By the library's SHA-256: where each of GLOBALS lies, from its load address.
# tools/engine_offsets.py derives an entry from a wheel.
OFFSETS = {
    # swmm5.dll in swmm_toolkit-0.17.0-cp39-abi3-win_amd64.whl
    "8e898b7ecd63145b450c3264522ce095d28cc0ae175805fa104dddcf486cee06": {
        "Conduit": 0x8CAE8,
        "Link": 0x8CB18,
        "RouteStep": 0x8CAA0,
        "MinRouteStep": 0x8CA80,
    }
}


def _record(size: int, **fields: tuple[str, int]) -> np.dtype[np.void]:
    formats, offsets = zip(*fields.values(), strict=True)
    return np.dtype({"names": list(fields), "formats": formats, "offsets": offsets, "itemsize": size})


CONDUIT = _record(
    136,
    length=("f8", 0),
    n=("f8", 8),
    barrels=("i1", 16),
    rough_factor=("f8", 32),
    slope=("f8", 40),
    beta=("f8", 48),
    q_max=("f8", 56),
    inflow=("f8", 80),
)
LINK = _record(
    392, kind=("i4", 8), conduit=("i4", 12), flow=("f8", 232), depth=("f8", 248), q_full=("f8", 288)
)
WRITTEN = ("rough_factor", "beta", "q_max", "q_full")
Addresses = NDArray[np.int64]


class Unreachable(Exception):
    """The records cannot be trusted in this engine. Nothing has been written."""


class Mismatch(Unreachable):
    """The engine is a known one, but it read this model otherwise than swmmext did."""


@dataclass(frozen=True)
class Records:
    """For each conduit, the address and the present value of some fields. Valid until the project closes."""

    addresses: dict[str, Addresses]
    values: dict[str, Array]
    flows_at: Addresses  # for every link


def load_address() -> int | None:
    """Where the library begins in memory, on a system that does not export the arrays."""
    return library.library()._handle if sys.platform == "win32" else None


@cache
def _library_hash() -> str:
    return sha256(library.library_path())


def pointer_addresses() -> dict[str, int]:
    """Where each of GLOBALS is. Needs no open project."""
    if library.version() not in KNOWN_VERSIONS or ctypes.sizeof(ctypes.c_void_p) != 8:
        raise Unreachable(f"this build of SWMM {library.version()} is not one that swmmext knows")
    base = load_address()
    if base is not None:
        if _library_hash() not in OFFSETS:
            raise Unreachable(f"{library.library_path().name} is not a build that swmmext knows")
        return {name: base + offset for name, offset in OFFSETS[_library_hash()].items()}
    try:
        return {name: ctypes.addressof(ctypes.c_void_p.in_dll(library.library(), name)) for name in GLOBALS}
    except ValueError:
        raise Unreachable(f"{library.library_path().name} does not export its records") from None


def routing_steps(longest: float, least: float) -> list[ctypes.c_double]:
    """The engine's own ROUTING_STEP and MINIMUM_STEP, to write to, if they hold these values."""
    places = [ctypes.c_double.from_address(pointer_addresses()[name]) for name in GLOBALS[2:]]
    if not np.allclose([place.value for place in places], [longest, least], rtol=1e-9, atol=0):
        raise Unreachable("the engine's routing step was not found in its memory")
    return places


def find_records(network: Network) -> Records:
    """The records of the open project, once they are seen to hold what the file and the public API say."""
    starts = {name: ctypes.c_void_p.from_address(at).value for name, at in pointer_addresses().items()}
    if not starts["Conduit"] or not starts["Link"]:
        raise Unreachable("the engine's records were not found in its memory")
    indices = np.array([conduit.index for conduit in network.conduits])
    conduits = _copy(starts["Conduit"], len(indices), CONDUIT)
    links = _copy(starts["Link"], len(network.links), LINK)[indices]
    _check(network, conduits, links)
    addresses, values = {}, {}
    for name in (*WRITTEN, "inflow", "depth"):
        if name in (LINK.names or ()):
            start, records, rows = starts["Link"], links, indices
        else:
            start, records, rows = starts["Conduit"], conduits, np.arange(len(indices))
        addresses[name] = (
            start + rows.astype(np.int64) * records.dtype.itemsize + _offset(records.dtype, name)
        )
        values[name] = records[name].copy()
    every_link = starts["Link"] + np.arange(len(network.links), dtype=np.int64) * LINK.itemsize
    return Records(addresses, values, every_link + _offset(LINK, "flow"))


def _offset(record: np.dtype[np.void], name: str) -> int:
    return dict(record.fields or {})[name][1]


def _copy(start: int, count: int, dtype: np.dtype[np.void]) -> NDArray[np.void]:
    return np.frombuffer(ctypes.string_at(start, count * dtype.itemsize), dtype)


def _check(network: Network, conduits: NDArray[np.void], links: NDArray[np.void]) -> None:
    listed, per_cfs = network.conduits, network.inp.units.per_cfs
    with np.errstate(all="ignore"):
        # Lengthening and meanders scale n and the slope alike, so only plain conduits tie the two factors.
        plain = np.array([conduit.shape not in ("DUMMY", "FORCE_MAIN", "IRREGULAR") for conduit in listed])
        tied = conduits["rough_factor"] * conduits["beta"] ** 2 / (32.2 * np.abs(conduits["slope"]))
        has_flow = links["q_full"] > 0
        comparisons = {
            "lengths": (conduits["length"] * FOOT, [conduit.length for conduit in listed]),
            "roughness": (conduits["n"], [conduit.n for conduit in listed]),
            "barrels": (conduits["barrels"], [conduit.barrels for conduit in listed]),
            "order": (links["conduit"], np.arange(len(listed))),
            "link types": (links["kind"], 0),
            "full flows": (
                links["q_full"] * per_cfs,
                [library.value(library.LINK_FULL_FLOW, conduit.index) for conduit in listed],
            ),
            "discharge factors": (
                conduits["beta"][plain] * conduits["n"][plain],
                1.486 * np.sqrt(np.abs(conduits["slope"][plain])),
            ),
            "friction factors": ((tied[plain] > 0) & (tied[plain] < 1.0001), True),
            "largest flows": (conduits["q_max"][has_flow] > 0, True),
        }
        for what, (found, expected) in comparisons.items():
            if not np.allclose(found, expected, rtol=1e-6, atol=0):
                raise Mismatch(f"the {what} in the engine's records are not those of the model")
