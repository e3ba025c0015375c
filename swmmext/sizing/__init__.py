"""Choosing pipe sizes for a whole network at once, under pressure flow."""

from typing import TYPE_CHECKING

from swmmext.lazy import lazy_names

if TYPE_CHECKING:
    from swmmext.sizing.job import size
    from swmmext.sizing.result import Sizing

__all__ = ["Sizing", "size"]
__getattr__ = lazy_names(__name__, {"sizing.job": "size", "sizing.result": "Sizing"})
