"""Measured series, from loggers' files."""
