"""Numbers from a caller: scalars or arrays, checked on the way in and unwrapped on the way out."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from swmmext.arrays import Array
from swmmext.errors import InputError

Mask: TypeAlias = NDArray[np.bool_]
# A float for scalar arguments, else an array. A union would make every caller narrow it.
Numbers: TypeAlias = Any


def finite(name: str, value: ArrayLike) -> Array:
    """`value` as an array of floats, refusing text, NaN and infinity."""
    try:
        if np.iscomplexobj(value):
            raise TypeError
        array = np.asarray(value, dtype=float)
    except (TypeError, ValueError):
        raise InputError(
            f"{name} must be a number or an array of numbers, not {value!r:.60}",
            fix="Give it in SI units, without the unit's name.",
        ) from None
    demand(np.isfinite(array), name, array, "be a finite number")
    return array


def positive(name: str, value: ArrayLike) -> Array:
    array = finite(name, value)
    demand(array > 0, name, array, "be above zero")
    return array


def not_negative(name: str, value: ArrayLike) -> Array:
    array = finite(name, value)
    demand(array >= 0, name, array, "not be negative")
    return array


def fraction(name: str, value: ArrayLike) -> Array:
    array = finite(name, value)
    demand((array > 0) & (array <= 1), name, array, "be above 0 and at most 1 (full)")
    return array


def demand(holds: ArrayLike, name: str, values: ArrayLike, rule: str) -> None:
    """Raise for the first of `values` that breaks the rule."""
    if np.all(holds):
        return
    holds, values = np.broadcast_arrays(holds, values)
    first = int(np.argmin(holds))
    where = f" (element {first})" if holds.ndim else ""
    raise InputError(f"{name} must {rule}, but is {values.flat[first]:g}{where}")


def common_shape(**arrays: ArrayLike) -> tuple[int, ...]:
    """The shape that the named arrays broadcast to."""
    shapes = {name: np.shape(array) for name, array in arrays.items()}
    try:
        return np.broadcast_shapes(*shapes.values())
    except ValueError:
        listed = ", ".join(f"{name} {shape}" for name, shape in shapes.items() if shape)
        raise InputError(
            f"the arrays' shapes do not match: {listed}", fix="Give arrays of one length, or scalars."
        ) from None


def unwrap(array: ArrayLike) -> Numbers:
    array = np.asarray(array, dtype=float)
    return float(array) if array.ndim == 0 else array
