"""The time and memory of `swmmext build` for 50,000 pipes from CSV, over those for 5,000.

    python benchmarks/build.py [--pipes 5000]

Each build runs in a process of its own. "Net" figures leave out starting Python and importing, which
would flatter the ratios. Exits with status 1 if a ratio is over 12, or the large build takes 30 s.
"""

import argparse
import math
import random
import subprocess
import sys
import tempfile
import time
import tracemalloc
from pathlib import Path

MOST_RATIO, MOST_SECONDS = 12, 30


def write_tables(folder: Path, pipes: int) -> None:
    """A seeded tree, with lengths left to be derived from the coordinates."""
    rng = random.Random(1)
    nodes = [(10.0, 500_000.0, 5_600_000.0)]
    manholes = ["name,type,invert,ground,inflow (L/s),x,y", "N0,outfall,10,,,500000,5600000"]
    links = ["name,from,to,diameter (mm),roughness"]
    for i in range(1, pipes + 1):
        below, angle = rng.randrange(max(1, i // 2), i) if i > 1 else 0, rng.uniform(-1.3, 1.3)
        invert, x, y = nodes[below]
        invert, x, y = invert + rng.uniform(0.2, 0.6), x + 80 * math.cos(angle), y + 80 * math.sin(angle)
        nodes.append((invert, x, y))
        manholes.append(f"N{i},junction,{invert:.3f},{invert + 3:.3f},0.2,{x:.3f},{y:.3f}")
        links.append(f"P{i},N{i},N{below},{rng.choice([250, 300, 400])},0.013")
    folder.mkdir()
    description = ["duration: 1h", "nodes: manholes.csv", "pipes: pipes.csv"]
    for name, lines in {"manholes.csv": manholes, "pipes.csv": links, "d.yaml": description}.items():
        (folder / name).write_text("\n".join(lines) + "\n", encoding="utf-8")


def measure_here(folder: Path, what: str) -> None:
    from swmmext.converters import build

    build(folder.parent / "warm" / "d.yaml", folder / "warm.inp")
    if what == "memory":
        tracemalloc.start()
        build(folder / "d.yaml", folder / "model.inp")
        print(tracemalloc.get_traced_memory()[1] / 1e6)
        return
    # Both sizes are timed over the same number of pipes, so that other load on the machine hits them alike.
    repeats = 20 if folder.name == "small" else 2
    began = time.process_time()
    for _ in range(repeats):
        build(folder / "d.yaml", folder / "model.inp")
    print((time.process_time() - began) / repeats)


def measure(folder: Path) -> dict[str, float]:
    def child(what: str) -> float:
        command = [sys.executable, __file__, "--child", str(folder), what]
        return float(subprocess.run(command, check=True, capture_output=True).stdout)

    began = time.perf_counter()
    command = [
        sys.executable,
        "-m",
        "swmmext",
        "build",
        str(folder / "d.yaml"),
        "-o",
        str(folder / "model.inp"),
    ]
    subprocess.run(command, check=True, capture_output=True)
    whole = time.perf_counter() - began
    return {
        "whole command, s": whole,
        "net CPU time, s": child("time"),
        "net peak memory, MB": child("memory"),
    }


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--pipes", type=int, default=5000, help="in the smaller network")
    parser.add_argument("--child", nargs=2, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.child:
        measure_here(Path(arguments.child[0]), arguments.child[1])
        return 0
    sizes = {"warm": 3, "small": arguments.pipes, "large": 10 * arguments.pipes}
    with tempfile.TemporaryDirectory() as scratch:
        for name, pipes in sizes.items():
            write_tables(Path(scratch, name), pipes)
        small, large = measure(Path(scratch, "small")), measure(Path(scratch, "large"))
    print(f"{'pipes':22}{sizes['small']:>9}{sizes['large']:>9}{'ratio':>8}")
    for key in small:
        print(f"{key:22}{small[key]:9.2f}{large[key]:9.2f}{large[key] / small[key]:8.1f}")
    linear = all(large[key] <= MOST_RATIO * small[key] for key in small)
    return 0 if linear and large["whole command, s"] < MOST_SECONDS else 1


if __name__ == "__main__":
    sys.exit(main())
