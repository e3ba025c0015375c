"""The one reader of users' tables: CSV, workbooks, GIS layers, DataFrames and inline rows."""

from swmmext.tables.cells import Cell, Cells
from swmmext.tables.headers import aliases, split_header
from swmmext.tables.problems import Problems
from swmmext.tables.reader import read_cells, read_table
from swmmext.tables.source import Column, Source
from swmmext.tables.table import Table

__all__ = [
    "Cell",
    "Cells",
    "Column",
    "Problems",
    "Source",
    "Table",
    "aliases",
    "read_cells",
    "read_table",
    "split_header",
]
