"""What the kernel needs from numba: calls and memory by address, and an entry with C's calling convention."""

import ctypes
from collections.abc import Sequence
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

DOUBLE, INT = ir.DoubleType(), ir.IntType(32)
_OPTIONS = {"error_model": "numpy", "_nrt": False}  # no checks that raise, and no counting of references
called = numba.njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, **_OPTIONS)
inlined = numba.njit(inline="always", **_OPTIONS)


def c_entry(function: Any, kinds: Sequence[tuple[np.dtype[Any], int]]) -> Any:
    """Compile `function(*arrays, int, float)` for arrays of these types and dimensions.

    In place of the arrays, the entry takes the address of a table with each one's address and shape.
    """
    arrays = types.Tuple([types.Array(numba.from_dtype(dtype), ndim, "C") for dtype, ndim in kinds])

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        word, views, at = ir.IntType(64), [], 0
        table = builder.inttoptr(arguments[0], word.as_pointer())
        for kind, (dtype, ndim) in zip(arrays, kinds, strict=True):
            address, *shape = (builder.load(builder.gep(table, [word(at + k)])) for k in range(1 + ndim))
            at += 1 + ndim
            strides = [word(dtype.itemsize)]
            for size in shape[:0:-1]:
                strides.insert(0, builder.mul(strides[0], size))
            view = context.make_array(kind)(context, builder)
            data = builder.inttoptr(address, view.data.type)
            context.populate_array(
                view, data=data, shape=shape, strides=strides, itemsize=dtype.itemsize, meminfo=None
            )
            views.append(view._getvalue())
        return context.make_tuple(builder, arrays, views)

    @intrinsic
    def unpack(context: Any, table: Any) -> Any:
        return arrays(types.int64), generate

    @numba.cfunc("int64(int64, int64, float64)", **_OPTIONS)
    def entry(table: int, count: int, limit: float) -> int:
        return function(*unpack(table), count, limit)

    return entry


def c_function(result: Any, *parameters: Any) -> Any:
    """A call of the C function at an address. It takes int64 for C's ints and pointers."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address, values = arguments[0], []
        for position, wanted in enumerate(parameters):
            value = builder.extract_value(arguments[1], position)
            if wanted == INT:
                value = builder.trunc(value, INT)
            elif wanted != DOUBLE:
                value = builder.inttoptr(value, wanted)
            values.append(value)
        function = builder.inttoptr(address, ir.FunctionType(result, parameters).as_pointer())
        return builder.call(function, values)

    @intrinsic
    def call(context: Any, address: Any, arguments: Any) -> Any:
        given = types.Tuple([types.float64 if p == DOUBLE else types.int64 for p in parameters])
        return (types.float64 if result == DOUBLE else types.int32)(types.int64, given), generate

    return call


@intrinsic
def double_at(context: Any, address: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(builder.inttoptr(arguments[0], DOUBLE.as_pointer()), typ=DOUBLE)

    return types.float64(types.int64), generate


@intrinsic
def address_at(context: Any, address: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        word = ir.IntType(8 * ctypes.sizeof(ctypes.c_void_p))
        value = builder.load(builder.inttoptr(arguments[0], word.as_pointer()), typ=word)
        return builder.zext(value, ir.IntType(64))

    return types.int64(types.int64), generate


@intrinsic
def set_double(context: Any, address: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[1], builder.inttoptr(arguments[0], DOUBLE.as_pointer()))
        return context.get_dummy_value()

    return types.void(types.int64, types.float64), generate
