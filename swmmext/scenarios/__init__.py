"""Alternatives by storms: `swmmext scenarios`."""
