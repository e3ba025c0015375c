"""A year of rain with spills and loads: CPU time against plain SWMM, and memory against a month.

    python benchmarks/spills.py [MODEL.inp] [--days 365]

With no model it takes epa-example8-cso from a `shared` folder beside the checkout. The model gets
seeded showers and one pollutant. Both are whole processes, and write the weirs' series every 15 minutes.
"""

import argparse
import json
import random
import subprocess
import sys
import tempfile
from datetime import timedelta
from pathlib import Path

from swmmext.inp import clock
from swmmext.inp.document import InpFile

DEFAULT = Path(__file__).resolve().parents[2] / "shared" / "models" / "epa-example8-cso" / "model.inp"
STUDY = "model: model.inp\nspills: {at: %s}\nkeep: {links: %s}\n"
PLAIN = """
import time
from swmm.toolkit import solver
solver.swmm_run("model.inp", "plain.rpt", "plain.out")
print([time.process_time(), 0, 0])
"""
OURS = """
import time, psutil, swmmext
process, seen = psutil.Process(), [0]
run = swmmext.run("study.yaml", progress=lambda _: seen.append(process.memory_info().rss))
print([time.process_time(), max(seen), sum(each["count"] for each in run.summary["spills"].values())])
"""


def write_study(source: Path, folder: Path, days: int) -> None:
    inp, rng = InpFile.read(source), random.Random(1)
    edit, end = inp.edit(), clock.start_time(inp) + timedelta(days=days)
    for name, value in {
        "END_DATE": f"{end:%m/%d/%Y}",
        "END_TIME": f"{end:%H:%M}",
        "REPORT_STEP": "0:15",
    }.items():
        edit.set_option(name, value)
    for row in inp.rows("RAINGAGES"):
        for item, token in enumerate(("INTENSITY", "1:00", 1, "TIMESERIES", "showers"), 1):
            edit.set_token(row, item, token)
    for hour in sorted(rng.sample(range(24 * days), days)):
        edit.append(
            "TIMESERIES", ["showers", hour, rng.expovariate(1 / 3) / (1 if inp.units.metric else 25.4)]
        )
    edit.append("POLLUTANTS", ["solids", "MG/L", 50, 0, 0, 0, "NO", "*", 0, 300])
    for row in inp.rows("REPORT"):
        edit.remove(row)
    weirs = [row.name for row in inp.rows("WEIRS")]
    edit.append("REPORT", ["LINKS", *weirs])
    (folder / "model.inp").write_bytes(edit.apply().to_bytes())
    (folder / "study.yaml").write_text(STUDY % (json.dumps(weirs), json.dumps(weirs)), encoding="utf-8")


def start(code: str, folder: Path) -> subprocess.Popen[str]:
    return subprocess.Popen(
        [sys.executable, "-W", "ignore", "-c", code], cwd=folder, stdout=subprocess.PIPE, text=True
    )


def result(process: subprocess.Popen[str]) -> list[float]:
    return json.loads("[" + process.communicate()[0].rpartition("[")[2])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("model", type=Path, nargs="?", default=DEFAULT)
    parser.add_argument("--days", type=int, default=365)
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        write_study(given.model, folder := Path(name), 30)
        _, month, _ = result(start(OURS, folder))
        write_study(given.model, folder, given.days)
        # Side by side, so that a slow spell of the machine falls on both.
        (plain, _, _), (ours, memory, spills) = map(result, [start(PLAIN, folder), start(OURS, folder)])
    print(f"{given.days} days, {spills} spills: {ours:.1f} s, {ours / plain:.2f} times plain SWMM")
    print(f"Peak memory: {memory / 1e6:.0f} MB, {memory / month:.2f} times that of 30 days")


if __name__ == "__main__":
    main()
