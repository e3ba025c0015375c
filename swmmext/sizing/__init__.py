"""Choosing pipe sizes for a whole network at once, under pressure flow."""

from swmmext.sizing.job import Sizing, size

__all__ = ["Sizing", "size"]
