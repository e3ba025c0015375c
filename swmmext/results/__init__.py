"""What a run produced: SWMM's output file as tables, goodness of fit, and the comparison of two runs."""

from swmmext.results import metrics
from swmmext.results.comparison import Comparison
from swmmext.results.output import Output
from swmmext.results.run import RunResult

__all__ = ["Comparison", "Output", "RunResult", "metrics"]
