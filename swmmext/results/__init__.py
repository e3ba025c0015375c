"""What a run produced: SWMM's output file, the result variables, and the differences between two runs."""

from swmmext.lazy import lazy_names
from swmmext.results import metrics
from swmmext.results.output import Output
from swmmext.results.run import RunResult

__all__ = ["Comparison", "Output", "RunResult", "metrics"]  # noqa: F822
# A public name of this package. Nothing in the package uses it.
__getattr__ = lazy_names(__name__, {"comparison.result": "Comparison"})
