"""The time and memory of `swmmext build` for a record at one minute, at one year and at ten.

    python benchmarks/long_record.py [--years 1 10]

The yardstick is what a user would otherwise run: pandas, to read the file and write SWMM's. Each command runs
in a process of its own, and the figures are its CPU time and peak memory, with Python's start. Exits with
status 1 if a build takes over 20 s or 1 GB, or if the written series does not add up to the file's.
"""

import argparse
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

MOST_SECONDS, MOST_MB = 20, 1000
NETWORK = """start: 2010-01-01
duration: {days}d
flow_units: LPS
pipes: [{{from: A, to: O, length: 50, diameter: 1}}]
nodes: [{{name: O, invert: 9, type: outfall}}, {{name: A, invert: 10{inflow}}}]
"""
USES = {
    "rain": "subcatchments: [{name: S, outlet: A, area: 1 ha, imperviousness: 80%}]\nrain: {r: record.csv}",
    "inflow": "series: {r: record.csv}",
}


def write_record(folder: Path, use: str, years: int) -> float:
    """Returns the sum of the values. It rains in one hour of ten; an inflow has a value in every row."""
    rng, days, total = np.random.default_rng(1), round(365.25 * years), 0.0
    clocks = [f"{minute // 60:02}:{minute % 60:02}" for minute in range(1440)]
    with (folder / "record.csv").open("w", encoding="utf-8") as stream:
        stream.write("time,Rain (mm)\n" if use == "rain" else "time,Flow (L/s)\n")
        for day in np.datetime64("2010-01-01") + np.arange(days):
            wet = np.repeat(rng.random(24) < 0.1, 60)
            values = np.round(
                wet * rng.exponential(0.02, 1440) if use == "rain" else rng.gamma(9, 5, 1440), 2
            )
            total, date = total + values.sum(), str(day)
            stream.writelines(f"{date} {c},{v}\n" for c, v in zip(clocks, values.tolist(), strict=True))
    network = NETWORK.format(days=days, inflow=", inflow_series: r" if use == "inflow" else "")
    (folder / "d.yaml").write_text(network + USES[use], encoding="utf-8")
    return total


def peak_megabytes() -> float:
    if sys.platform == "win32":
        import psutil

        return psutil.Process().memory_info().peak_wset / 1e6
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
        1e6 if sys.platform == "darwin" else 1e6 / 1024
    )


def measure_here(folder: Path, tool: str) -> None:
    if tool == "swmmext":
        from swmmext.converters import build

        build(folder / "d.yaml", folder / "model.inp")
    else:
        import pandas as pd

        values = pd.read_csv(folder / "record.csv", index_col=0, parse_dates=True).iloc[:, 0]
        values[values > 0].to_csv(folder / "pandas.dat", sep="\t", header=False, date_format="%m/%d/%Y %H:%M")
    print(time.process_time(), peak_megabytes())


def measure(folder: Path, tool: str) -> list[float]:
    command = [sys.executable, __file__, "--child", str(folder), tool]
    return [*map(float, subprocess.run(command, check=True, capture_output=True).stdout.split())]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--years", type=int, nargs="+", default=[1, 10])
    parser.add_argument("--child", nargs=2, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.child:
        measure_here(Path(arguments.child[0]), arguments.child[1])
        return 0
    passed = True
    print(f"{'':8}{'years':>6}{'CPU, s':>9}{'over pandas':>13}{'memory, MB':>12}{'over pandas':>13}")
    for use in USES:
        for years in arguments.years:
            with tempfile.TemporaryDirectory() as scratch:
                total = write_record(folder := Path(scratch), use, years)
                (seconds, memory), yardstick = measure(folder, "swmmext"), measure(folder, "pandas")
                with (folder / "model-r.dat").open(encoding="ascii") as stream:
                    written = sum(float(line.rpartition(" ")[2]) for line in stream)
            ratios = seconds / yardstick[0], memory / yardstick[1]
            print(f"{use:8}{years:6}{seconds:9.1f}{ratios[0]:13.2f}{memory:12.0f}{ratios[1]:13.2f}")
            passed &= seconds < MOST_SECONDS and memory < MOST_MB and abs(written / total - 1) < 1e-9
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main())
