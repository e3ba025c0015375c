"""The size of a comparison's report, and the time to write it over the time of the run.

    python benchmarks/report.py [--conduits 5000] [--hours 2] [--report-step 60] [--keep DIR]

Exits with status 1 if the file reaches 15 MB, or takes longer to write than the extended run took.
"""

import argparse
import sys
import tempfile
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parent.parent / "tests"))

from support.models import tree_network

import swmmext
from swmmext.results import Comparison, RunResult

LIMIT_MB = 15


def measure(folder: Path, conduits: int, hours: float, report_step: int) -> bool:
    swmmext.run(tree_network(folder / "warm.inp", 3), friction="power-law")  # compiles the loop if need be
    model = tree_network(folder / "model.inp", conduits, load=1.1, hours=hours, report=report_step)
    done = swmmext.compare(model, friction="power-law", noise=True)
    # New results, so that the report also pays for the statistics that it shows.
    native, extended = (
        RunResult(r.outcome, r.plan, r.summary, r.folder) for r in (done.native, done.extended)
    )
    comparison = Comparison(native, extended, done.summary, folder, done.nudged)

    began = time.perf_counter()
    comparison.write_report(folder / "report.html")
    seconds = time.perf_counter() - began
    megabytes = (folder / "report.html").stat().st_size / 1e6
    ratio = seconds / extended.outcome.seconds
    print(f"{conduits} conduits, {extended.output.periods} report times")
    print(f"report.html      {megabytes:6.1f} MB")
    print(f"writing it       {seconds:6.2f} s")
    print(f"extended run     {extended.outcome.seconds:6.2f} s")
    print(f"report over run  {ratio:6.2f}")
    return megabytes < LIMIT_MB and ratio < 1


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--conduits", type=int, default=5000)
    parser.add_argument("--hours", type=float, default=2.0)
    parser.add_argument("--report-step", type=int, default=60, help="seconds")
    parser.add_argument("--keep", type=Path, help="a folder in which to leave the model and its report")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        return (
            0 if measure(given.keep or Path(scratch), given.conduits, given.hours, given.report_step) else 1
        )


if __name__ == "__main__":
    sys.exit(main())
