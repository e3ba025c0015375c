"""How often the 90% band holds readings that were not fitted, and the 95% intervals the true parameters.

    python benchmarks/bands.py [--cases 20] [--jobs N]

Each seeded case is a pipe under six showers, with a depth and a flow gauge whose errors persist.
"""

import argparse
import sys
import tempfile
import warnings
from pathlib import Path
from statistics import mean

sys.path.insert(0, str(Path(__file__).resolve().parent.parent / "tests"))

from support.bands import check


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--cases", type=int, default=20)
    parser.add_argument("--jobs", type=int)
    given, shares, held = parser.parse_args(), [], []
    warnings.simplefilter("ignore")
    for seed in range(1, given.cases + 1):
        with tempfile.TemporaryDirectory() as name:
            bands, inside = check(Path(name), seed, given.jobs)
        shares.append(bands["coverage"]["validation"])
        held.append(inside)
        print(
            f"Case {seed}: {shares[-1]:.0%} covered, {bands['runs']} runs, truth inside: {inside}", flush=True
        )
    print(f"Mean coverage: {mean(shares):.1%}, from {min(shares):.0%} to {max(shares):.0%}")
    for name in held[0]:
        print(
            f"The true {name} is in its interval in {sum(each[name] for each in held)} of {len(held)} cases"
        )
    print(f"Both are in {sum(all(each.values()) for each in held)}")


if __name__ == "__main__":
    main()
