"""The release. It is part of every stored run's key, so raise it with any change that can alter a result."""

__version__ = "0.2.0"
