"""The kernel's functions as machine code, which is compiled once and then loaded from a file.

numba has a cache too, but importing numba takes longer than simulating a small model.
"""

import ctypes
import hashlib
import os
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
from llvmlite import binding as llvm
from numpy.typing import NDArray

from swmmext.errors import SwmmextError
from swmmext.files import write_atomic

Kinds = tuple[tuple[np.dtype[Any], int], ...]

_HERE = Path(__file__).parent
_SOURCES = ("kernel.py", "compiler.py", "machine_code.py", "slots.py", "../units.py")
_ENTRY = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_void_p, ctypes.c_int64, ctypes.c_double)
_NAME = "swmmext_entry"
_C_LIBRARY = ("memcpy", "memset", "pow", "sqrt")  # LLVM ends the process if it cannot find one


def bound(name: str, *arrays: NDArray[Any]) -> Callable[[int, float], int]:
    """Return the kernel's function `name` with its arrays given. It works on them in place."""
    if not all(array.flags.c_contiguous for array in arrays):
        raise ValueError(f"{name} needs contiguous arrays")
    words = [word for array in arrays for word in (array.ctypes.data, *array.shape)]
    table: Any = (ctypes.c_int64 * len(words))(*words)
    table.arrays = arrays  # they must live as long as their addresses are used
    return partial(_function(name, tuple((array.dtype, array.ndim) for array in arrays)), table)


def cache_folders() -> list[Path]:
    """Where machine code is looked for. It is stored in the first folder that can be written."""
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        return [Path(chosen, "swmmext")]
    folders = [_HERE / "__pycache__"]
    with suppress(RuntimeError):  # an account without a home folder
        own = os.environ.get("LOCALAPPDATA") or os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache"
        folders.append(Path(own, "swmmext"))
    return folders


@cache
def _function(name: str, kinds: Kinds) -> Any:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    processor = {}
    with suppress(RuntimeError):  # LLVM cannot tell the features of every processor
        processor = {"cpu": llvm.get_host_cpu_name(), "features": llvm.get_host_cpu_features().flatten()}
    target = llvm.Target.from_triple(llvm.get_process_triple())
    machine = target.create_target_machine(opt=3, jit=True, **processor)
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine)
    # The machines of a cluster may share one installation.
    key = hashlib.sha256(repr((machine.triple, processor, kinds)).encode())
    for source in _SOURCES:
        key.update((_HERE / source).read_bytes())
    paths = [folder / f"{name}-{key.hexdigest()[:20]}.bin" for folder in cache_folders()]
    linkable = all(map(llvm.address_of_symbol, _C_LIBRARY))
    if not linkable or (code := _stored(paths)) is None:
        from swmmext.engine import compiler, kernel

        entry = compiler.c_entry(getattr(kernel, name), kinds)
        if not linkable or (code := _alone(entry, machine)) is None:
            return _with_owner(entry.address, entry)
        _store(code, paths)
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    return _with_owner(engine.get_function_address(_NAME), engine)


def _with_owner(address: int, owner: object) -> Any:
    function: Any = _ENTRY(address)
    function.owner = owner  # of the memory that holds the code
    return function


def _alone(entry: Any, machine: Any) -> bytes | None:
    """Return an entry's code, or None if it calls something that only numba provides."""
    module = llvm.parse_assembly(entry.inspect_llvm())
    for value in (*module.functions, *module.global_variables):
        if value.name == entry.native_name:
            value.name = _NAME
        elif not value.is_declaration:
            value.linkage = "internal"
    passes = llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options(speed_level=2))
    passes.getModulePassManager().run(module, passes)
    needed = [value.name for value in (*module.functions, *module.global_variables) if value.is_declaration]
    alone = all(name.startswith("llvm.") or name in _C_LIBRARY for name in needed)
    return machine.emit_object(module) if alone else None


def _stored(paths: list[Path]) -> bytes | None:
    for path in paths:
        with suppress(OSError):
            content = path.read_bytes()
            if hashlib.sha256(content[32:]).digest() == content[:32]:  # damaged code would crash
                return content[32:]
    return None


def _store(code: bytes, paths: list[Path]) -> None:
    for path in paths:
        with suppress(SwmmextError):
            return write_atomic(path, hashlib.sha256(code).digest() + code)
    return None
