"""Kills the workers and removes their scratch folder when the process that started them dies.

Run as a script, with only the standard library. It reads `+PID` and `-PID` lines; the end of
that input means the parent is gone, however it went. A worker cannot do this for itself, since
a hung engine holds its interpreter.
"""

import contextlib
import os
import shutil
import signal
import sys
import time
from pathlib import Path


def guard(folder: str) -> None:
    """Wait for the parent to go, then clean up after it."""
    workers: set[int] = set()
    for line in sys.stdin:
        (workers.add if line.startswith("+") else workers.discard)(int(line[1:]))
    for pid in workers:
        with contextlib.suppress(OSError):
            os.kill(pid, getattr(signal, "SIGKILL", signal.SIGTERM))
    for _ in range(50):  # a dying worker can hold or create a file for a moment longer
        time.sleep(0.1)
        shutil.rmtree(folder, ignore_errors=True)
        if not Path(folder).exists():
            return


if __name__ == "__main__":
    guard(sys.argv[1])
