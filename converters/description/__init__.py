"""The description format: its columns, settings and files."""
