"""Starting, interrupting and watching Python processes, on any system."""

import os
import signal
import subprocess
import sys
import time
from contextlib import suppress

import psutil
import pytest

WINDOWS = sys.platform == "win32"
_PRESS_CTRL_C = """
import ctypes, signal, sys
signal.signal(signal.SIGINT, signal.SIG_IGN)
console = ctypes.windll.kernel32
console.FreeConsole()
sys.exit(not (console.AttachConsole(int(sys.argv[1])) and console.GenerateConsoleCtrlEvent(0, 0)))
"""


def not_on_windows(lack):
    return pytest.mark.skipif(WINDOWS, reason=f"Windows has no {lack}")


def in_own_terminal(*arguments, **options):
    """Python with these arguments. Its Ctrl-C does not reach the tests."""
    if WINDOWS:
        options["creationflags"] = subprocess.CREATE_NO_WINDOW
    else:  # a shell's background job inherits an ignored SIGINT
        options["preexec_fn"] = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
        options["start_new_session"] = True
    return subprocess.Popen([sys.executable, *arguments], **options)


def press_ctrl_c(process):
    if WINDOWS:
        subprocess.run([sys.executable, "-c", _PRESS_CTRL_C, str(process.pid)], check=True)
    else:
        os.killpg(process.pid, signal.SIGINT)


STOPS = pytest.mark.parametrize("stop", [subprocess.Popen.kill, press_ctrl_c], ids=["killed", "ctrl-c"])


def helpers(process, kind=("import serve", "guardian.py")):
    """The workers and the guardian that swmmext started in a process."""
    found = []
    for child in psutil.Process(process.pid).children(recursive=True):
        with suppress(psutil.Error, OSError):  # it has just ended
            found += [child] * any(word in " ".join(child.cmdline()) for word in kind)
    return found


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.02)


def alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False
