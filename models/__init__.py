"""Example models, one description per folder."""
