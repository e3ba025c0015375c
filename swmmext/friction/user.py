"""A user's own function or class as a law."""

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np

from swmmext.arrays import Array
from swmmext.errors import InputError
from swmmext.friction.base import Law
from swmmext.friction.chezy import WithN
from swmmext.friction.registry import parse
from swmmext.friction.sections import CIRCULAR, Wetted

QUANTITIES = ("diameter", "depth", "flow", "velocity", "radius", "area", "n")
SHORT_NAMES = {"d": "diameter", "h": "depth", "q": "flow", "v": "velocity", "r": "radius"}
BY_POSITION = ("diameter", "depth", "flow")
_FORMS = (
    f"Write f(d, h, q), or name its arguments from: {', '.join(QUANTITIES)}. "
    "It returns the friction slope, in SI."
)


class FunctionLaw(WithN):
    """A law made from a function. `as_law` builds it."""

    name = "function"
    source = "the user's own"

    function: Callable[..., Any]
    arguments: tuple[tuple[str | None, str], ...]  # keyword (None: by position), quantity

    def __hash__(self) -> int:
        # By identity, since a callable object with state may have no hash.
        return hash((id(self.function), self.arguments, self.n))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, FunctionLaw) or self.function is not other.function:
            return False
        return (self.arguments, self.n) == (other.arguments, other.n)

    @property
    def label(self) -> str:
        owner = getattr(self.function, "__self__", self.function)
        return getattr(owner, "__name__", type(owner).__name__)

    def _takes(self, quantity: str) -> bool:
        return any(taken == quantity for _, taken in self.arguments)

    def for_conduit(self, n: float) -> Law:
        return super().for_conduit(n) if self._takes("n") else self

    def refuses(self, shape: str) -> str | None:
        if self._takes("diameter") and shape != CIRCULAR:
            return (
                "a function of the diameter is for circular pipes without a deposit; use the radius for "
                "other shapes"
            )
        return None

    def friction_slope(self, wetted: Wetted, velocity: Array) -> Array:
        known = {
            "diameter": wetted.height,
            "depth": wetted.depth,
            "flow": velocity * wetted.area,
            "velocity": velocity,
            "radius": wetted.radius,
            "area": wetted.area,
            "n": np.asarray(self._n),
        }
        shape = np.broadcast_shapes(*map(np.shape, known.values()))
        # The function is asked only about flowing water, so it need not guard against zero.
        flowing = np.broadcast_to(known["flow"] > 0, shape)
        columns = [np.broadcast_to(known[taken], shape)[flowing] for _, taken in self.arguments]
        slope = np.full(shape, np.nan)
        if flowing.any():
            slope[flowing] = self._over_arrays(columns)
        return slope

    def _over_arrays(self, columns: list[Array]) -> Array:
        try:
            # Copies, since a function may change its arguments in place.
            whole = np.asarray(self._call([column.copy() for column in columns]))
            if whole.shape == columns[0].shape and whole.dtype.kind in "fiu":
                return whole
        except Exception:  # `math` and `if` fail on arrays; a real fault recurs just below
            pass
        rows = zip(*(column.tolist() for column in columns), strict=True)
        return np.array([self._number(self._call(list(row))) for row in rows])

    def _call(self, values: list[Any]) -> Any:
        pairs = [(keyword, value) for (keyword, _), value in zip(self.arguments, values, strict=True)]
        return self.function(
            *(value for keyword, value in pairs if keyword is None),
            **{keyword: value for keyword, value in pairs if keyword is not None},
        )

    def _number(self, returned: Any) -> float:
        array = np.asarray(returned)
        if array.size != 1 or array.dtype.kind not in "fiu":
            raise InputError(f"the law {self.label} returned {returned!r:.60}, not a number", fix=_FORMS)
        return float(array.item())


def as_law(given: object) -> Law:
    """Make a `Law` from anything that `friction=` accepts.

    A function returns the friction slope from SI values. Its arguments are found by name: `diameter` (`d`),
    `depth` (`h`), `flow` (`q`), `velocity` (`v`), `radius` (`r`), `area`, and the conduit's own `n`. Three
    arguments with other names are the diameter, the depth and the flow.

    It gets arrays, with flows above zero. A function that accepts only single numbers is called once for
    each value, which is slower. A run warns if it acts like a Manning's n outside 0.005 to 0.3 in most
    conduits, as happens with swapped arguments.

    Args:
        given: A law, its class or its text. Or a function, or a class or object with `__call__` or `slope`.

    Returns:
        The law.

    Raises:
        InputError: It is none of these, or its arguments are not understood.

    Examples:
        >>> as_law(lambda radius, velocity: velocity**2 / (50**2 * radius)).chezy(diameter=1, flow=1)
        50.0
    """
    if isinstance(given, str):
        return parse(given)
    if isinstance(given, type):
        try:
            given = given()
        except (TypeError, ValueError) as error:
            cause = f"the class {given.__name__} cannot be made without arguments: {error}"
            raise InputError(cause, fix="Pass an instance of it.") from error
    if isinstance(given, Law):
        return given
    function = given if callable(given) else getattr(given, "slope", None)
    if not callable(function):
        raise InputError(
            f"{given!r:.60} is not a friction law",
            fix="Give a law's name, a Law, a function, or an object with a `slope` method.",
        )
    return FunctionLaw(function=function, arguments=_arguments(function))


def _arguments(function: Callable[..., Any]) -> tuple[tuple[str | None, str], ...]:
    in_order = tuple((None, quantity) for quantity in BY_POSITION)
    try:
        signature = inspect.signature(function)
    except (TypeError, ValueError):  # compiled functions may have no signature
        return in_order
    listed = [p for p in signature.parameters.values() if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]
    # An argument with a default is the function's own constant, unless it is plainly the flow's.
    asked = [p for p in listed if p.default is p.empty or p.name in QUANTITIES[:-1]]
    meant = [SHORT_NAMES.get(p.name.lower(), p.name.lower()) for p in asked]
    if set(meant) <= set(QUANTITIES) and {"flow", "velocity"} & set(meant):
        keywords = [None if p.kind is p.POSITIONAL_ONLY else p.name for p in asked]
        return tuple(zip(keywords, meant, strict=True))
    # A known name in the wrong place, as in f(radius, speed, k), must not be fed a diameter.
    misplaced = any(m in QUANTITIES and m != place for m, place in zip(meant, BY_POSITION, strict=False))
    try:
        signature.bind(*BY_POSITION)
    except TypeError:
        misplaced = True
    if misplaced:
        raise InputError(f"cannot tell what to pass to a friction law with arguments {signature}", fix=_FORMS)
    return in_order
