"""What a run produced: SWMM's output file as tables, goodness of fit, and the comparison of two runs."""

from swmmext.results import metrics
from swmmext.results.output import Output

__all__ = ["Output", "metrics"]
