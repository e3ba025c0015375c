"""One run, or a comparison with native SWMM, from the user's file to the output folder."""

from swmmext.jobs.comparing import compare
from swmmext.jobs.running import run

__all__ = ["compare", "run"]
