"""The shared library that pyswmm has loaded, and the addresses of its public functions."""

import ctypes
from functools import cache
from pathlib import Path

import swmm.toolkit
from swmm.toolkit import solver

from swmmext.errors import SimulationError

# Codes for swmm_getValue, from swmm5.h. The loop's own are in slots.py.
START_DATE, ROUTING_STEP = 0, 3
LINK_FULL_DEPTH, LINK_FULL_FLOW, LINK_VELOCITY = 405, 406, 412


@cache
def library_path() -> Path:
    folder = Path(swmm.toolkit.__file__).parent
    for pattern in ("swmm5.dll", "libswmm5*.so*", "libswmm5*.dylib", ".dylibs/libswmm5*.dylib"):
        for path in sorted(folder.glob(pattern)):
            return path
    raise SimulationError("the SWMM library was not found", folder, "Reinstall swmm-toolkit.")


@cache
def library() -> ctypes.CDLL:
    """Loading a library twice gives the same copy, so this sees pyswmm's project."""
    loaded = ctypes.CDLL(str(library_path()))
    loaded.swmm_getValue.argtypes = (ctypes.c_int, ctypes.c_int)
    loaded.swmm_getValue.restype = ctypes.c_double
    return loaded


def value(code: int, index: int = 0) -> float:
    return library().swmm_getValue(code, index)


def set_value(code: int, value: float) -> None:
    library().swmm_setValue(code, 0, ctypes.c_double(value))


def address(function: str) -> int:
    return ctypes.cast(getattr(library(), function), ctypes.c_void_p).value or 0


def version() -> str:
    return solver.swmm_version_info()


def error_message() -> str:
    buffer = ctypes.create_string_buffer(1025)
    library().swmm_getError(buffer, len(buffer) - 1)
    return buffer.value.decode("utf-8", "replace").strip()
