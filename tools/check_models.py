"""Check the properties that must hold for any model on a folder of other people's models.

    python tools/check_models.py FOLDER [--log FILE] [--every N]

Each model is copied, cut short, and checked in a process of its own that is capped in time, memory and file
size. The properties are those of tests/support/properties.py. A model that plain SWMM refuses is skipped.
With --log, a second call goes on where the first stopped. Linux and macOS only, because of the caps.
"""

import argparse
import json
import math
import multiprocessing
import os
import resource
import signal
import sys
import tempfile
import traceback
import warnings
from collections import Counter
from contextlib import suppress
from datetime import timedelta
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parent.parent / "tests"))
os.environ.update(OMP_THREAD_LIMIT="1", OPENBLAS_NUM_THREADS="1")  # a process with threads cannot be forked

from support import properties
from support.crossed import catchment

from swmmext import InputError, SwmmextError
from swmmext.inp import clock, options
from swmmext.inp.document import InpFile
from swmmext.inp.network import read_network
from swmmext.inp.sidefiles import relocate

LINK_STEPS = 150_000  # links times routing steps in one run
STEPS = (200, 6000)
SECONDS, MEMORY, FILE_SIZE, MODEL_SIZE = 180, 6 << 30, 300 << 20, 3 << 20


def cut_short(source: Path, folder: Path) -> Path:
    """A copy that reports everything, keeps the share of its warm-up, and leaves half to report."""
    inp = relocate(InpFile.read(source), folder)
    start, whole, step = clock.start_time(inp), clock.duration(inp), clock.routing_step(inp)
    size = len(read_network(inp).links) + len(inp.rows("SUBCATCHMENTS")) + 1
    seconds = round(min(whole, step * min(max(LINK_STEPS / size, STEPS[0]), STEPS[1])))
    edit, late = inp.edit(), (clock.report_start(inp) - start) * (seconds / max(whole, 1))
    late = min(late, timedelta(seconds=seconds // 2))
    for which, moment in (("END", start + timedelta(seconds=seconds)), ("REPORT_START", start + late)):
        edit.set_option(f"{which}_DATE", f"{moment:%m/%d/%Y}")
        edit.set_option(f"{which}_TIME", f"{moment:%H:%M:%S}")
    report = max(min(clock.report_step(inp), seconds // 20), seconds // 200, step // 1 + 1)
    edit.set_option("REPORT_STEP", options.clock_text(report))
    edit.set_option("THREADS", 1)
    for tokens in (("NODES", "ALL"), ("LINKS", "ALL"), ("DISABLED", "NO")):
        edit.append("REPORT", tokens)
    for row in inp.option_rows("TEMPDIR"):
        edit.remove(row)
    (folder / "model.inp").write_bytes(edit.apply().engine_bytes())
    return folder / "model.inp"


def check(source: Path, folder: Path) -> tuple[str, list[str]]:
    """The verdict, and its reasons."""
    try:
        model = cut_short(source, folder)
    except InputError as error:
        return "skipped", [error.cause]
    try:
        balance = properties.plain_swmm(model)[1]
    except Exception as error:  # the toolkit raises plain ones
        return "skipped", [" ".join(str(error).split())]
    if not math.isfinite(balance.finalStorage):
        return "skipped", ["plain SWMM's results are not finite"]
    try:
        subject = properties.Subject(model)
        subject.native  # noqa: B018
    except InputError as error:
        return "refused", [error.cause]
    parameter = "conduits.*.length" if subject.law else "subcatchments.*.width"
    checks = {holds.__name__: holds(subject) for holds in properties.OF_ONE_MODEL}
    if subject.law or (subject.inp.rows("SUBCATCHMENTS") and not subject.inp.rows("FILES")):
        checks["sweep"] = properties.sweep_agrees([subject], parameter)
        checks["calibrate"] = properties.calibration_returns([subject], parameter)
    faults = []
    for name, found in checks.items():
        try:
            faults += found
        except SwmmextError as error:
            faults.append(f"{name}: {error}")
    return "failed" if faults else "passed", faults


def in_child(source: Path, folder: Path) -> None:
    os.setsid()  # so that its workers end with it
    for limit, most in ((resource.RLIMIT_AS, MEMORY), (resource.RLIMIT_FSIZE, FILE_SIZE)):
        with suppress(ValueError):  # macOS has no cap on memory
            resource.setrlimit(limit, (most, most))
    os.environ["TMPDIR"] = tempfile.tempdir = str(folder)
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    try:
        found = check(source, folder)
    except Exception:
        found = "traceback", [traceback.format_exc()[-1500:]]
    (folder / "verdict.json").write_text(json.dumps(found), encoding="utf-8")


def capped(source: Path) -> tuple[str, list[str]]:
    with tempfile.TemporaryDirectory() as name:
        child = multiprocessing.get_context("fork").Process(target=in_child, args=(source, Path(name)))
        child.start()
        child.join(SECONDS)
        if child.is_alive():
            os.killpg(child.pid, signal.SIGKILL)
            child.join()
            return "too slow", []
        if (verdict := Path(name, "verdict.json")).exists():
            return tuple(json.loads(verdict.read_text(encoding="utf-8")))
        report = Path(name, "model.rpt")
        swmm_ran = report.exists() and b"Analysis ended" in report.read_bytes()
        return "crashed" if swmm_ran else "skipped", [f"the process ended with status {child.exitcode}"]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--log", type=Path)
    parser.add_argument("--every", type=int, default=1, help="take every Nth model")
    given = parser.parse_args()
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as name:  # a sound model must pass, and loads what the children need
        if (found := check(catchment(Path(name, "own", "m.inp")), Path(name))) != ("passed", []):
            sys.exit(f"A generated model gives {found}.")
    lines = given.log.read_text(encoding="utf-8").splitlines() if given.log and given.log.exists() else []
    verdicts = {name: verdict for name, verdict, _ in map(json.loads, lines)}
    paths = [
        path for path in sorted(given.folder.rglob("*.[iI][nN][pP]")) if path.stat().st_size <= MODEL_SIZE
    ]
    for path in paths[:: given.every]:
        if (name := path.relative_to(given.folder).as_posix()) not in verdicts:
            verdicts[name], reasons = capped(path.absolute())
            print(f"{name}: {verdicts[name]}", *reasons[:5], sep="\n    ", flush=True)
            if given.log:
                with given.log.open("a", encoding="utf-8") as log:
                    print(json.dumps([name, verdicts[name], reasons]), file=log)
    counts = Counter(verdicts.values())
    print(", ".join(f"{count} {verdict}" for verdict, count in counts.most_common()))
    return int(not counts["passed"] or any(counts[verdict] for verdict in ("failed", "traceback", "crashed")))


if __name__ == "__main__":
    sys.exit(main())
