"""What running many simulations costs: python benchmarks/batch.py [RUNS]

Every figure is of `swmmext.sweep` with an output folder, so staging, reading results and the run
store are included. Rates are taken between runs, after the workers have started. Needs psutil.
"""

import contextlib
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from statistics import median

sys.path.insert(0, str(Path(__file__).resolve().parent.parent / "tests"))

import psutil
from support.batch import ROUGHNESS, write_study
from support.models import run_native, tree_network

import swmmext
from swmmext.batch import Progress

LEAST_SPEED_UP, MOST_OVERHEAD_MS, MOST_GROWTH_MB = 1.8, 30.0, 5.0
REPEATS, WARM_UP = 3, 6


def sweep(study: Path, runs: int, jobs: int, watch: Callable[[Progress], None], law: str = "native") -> int:
    """Returns the size of the run store."""
    with tempfile.TemporaryDirectory() as out:
        result = swmmext.sweep(study, out=out, jobs=jobs, samples=runs, laws=[law], progress=watch)
        assert result.summary["execution"] == {"simulations": runs, "from_store": 0, "failed": 0}
        return Path(out, "runs.sqlite").stat().st_size


def seconds_a_run(study: Path, runs: int, jobs: int, law: str = "native") -> float:
    times: list[float] = []
    sweep(study, runs + WARM_UP, jobs, lambda _: times.append(time.perf_counter()), law)
    return (times[WARM_UP + runs - 1] - times[WARM_UP - 1]) / runs


def bare_seconds(model: Path, runs: int) -> float:
    began = time.perf_counter()
    for _ in range(runs):
        run_native(model)
    return (time.perf_counter() - began) / runs


def make_study(folder: Path, conduits: int, hours: float) -> Path:
    tree_network(folder / "model.inp", conduits, hours=hours, load=0.6)
    # A narrow range, so that each run is as much work as the bare one.
    return write_study(folder, parameters={"n": ROUGHNESS | {"scale": [0.99, 1.01]}})


def speed_up(folder: Path) -> bool:
    study = make_study(folder, 100, 4)
    pairs = [(seconds_a_run(study, 20, 1), seconds_a_run(study, 40, 2)) for _ in range(REPEATS)]
    ratio = median(one / two for one, two in pairs)
    print(f"2 workers against 1: {ratio:.2f} times the throughput ({1000 * pairs[0][0]:.0f} ms a run on 1)")
    return ratio >= LEAST_SPEED_UP


def overhead(folder: Path) -> bool:
    study, met = make_study(folder, 20, 1), True
    for law in ("native", "power-law"):
        pairs = [
            (bare_seconds(folder / "model.inp", 40), seconds_a_run(study, 60, 1, law)) for _ in range(REPEATS)
        ]
        extra = 1000 * median(ours - bare for bare, ours in pairs)
        print(f"Overhead, {law}: {extra:.1f} ms a run, beside a bare run of {1000 * pairs[0][0]:.1f} ms")
        met &= extra < MOST_OVERHEAD_MS
    return met


def endurance(folder: Path, runs: int) -> bool:
    study, scratch = make_study(folder, 5, 0.25), folder / "scratch"
    scratch.mkdir()
    marks: dict[int, tuple[float, int, int]] = {}

    def usage() -> tuple[float, int, int]:
        processes = [psutil.Process(), *psutil.Process().children()]
        handles = sum(each.num_handles() if sys.platform == "win32" else each.num_fds() for each in processes)
        disk = sum(path.stat().st_size for path in scratch.glob("swmmext-*/**/*") if path.is_file())
        # Without mapped libraries, of which each new worker happens to have more or fewer pages.
        memories = [each.memory_info() for each in processes]
        return sum(each.rss - getattr(each, "shared", 0) for each in memories) / 1e6, handles, disk

    peaks = [0.0, 0.0]  # of each half: one worker differs from the next by more than any leak

    def watch(progress: Progress) -> None:
        if progress.done % 100 == 50:
            with contextlib.suppress(psutil.NoSuchProcess, FileNotFoundError):
                half = progress.done > runs // 2
                peaks[half] = max(peaks[half], usage()[0])
        if progress.done in (runs // 10, runs // 2, runs):
            time.sleep(1)  # the workers finish what they were given, and wait
            marks[progress.done] = usage()

    usual, tempfile.tempdir = tempfile.tempdir, str(scratch)
    try:
        store = sweep(study, runs, 2, watch, "power-law")
    finally:
        tempfile.tempdir = usual
    for done, (memory, handles, disk) in marks.items():
        print(f"After {done:>6,} runs: {memory:.1f} MB in all, {handles} open files, {disk:,} B of scratch")
    left = len(list(scratch.iterdir())) + len(psutil.Process().children())
    print(f"The run store takes {store / runs:.0f} B a run. Folders and processes left: {left}")
    print(f"Peak memory: {peaks[0]:.1f} MB in the first half, {peaks[1]:.1f} MB in the second")
    first, last = marks[runs // 10], marks[runs]
    return peaks[1] - peaks[0] < MOST_GROWTH_MB and last[1] <= first[1] and last[2] <= first[2] and not left


def main() -> int:
    warnings.simplefilter("ignore", swmmext.SwmmextWarning)
    runs = int(sys.argv[1]) if len(sys.argv) > 1 else 5000
    with tempfile.TemporaryDirectory() as name:
        root = Path(name)
        met = {
            "speed-up": speed_up(root / "large"),
            "overhead": overhead(root / "small"),
            "endurance": endurance(root / "tiny", runs),
        }
    missed = [name for name, good in met.items() if not good]
    print(f"Missed: {', '.join(missed)}" if missed else "All targets met")
    return bool(missed)


if __name__ == "__main__":
    sys.exit(main())
