"""The parts that every report is made of: the page, its tables, maps and plots."""

from swmmext.report.page import Page

__all__ = ["Page"]
