"""Reports: one offline HTML file each."""

from swmmext.report.comparison import write_comparison
from swmmext.report.page import Page
from swmmext.report.route import check_profile

__all__ = ["Page", "check_profile", "write_comparison"]
