"""A simulation in a process of its own: the engine runs one project at a time, and can crash.

A plain subprocess, since multiprocessing would run the user's script again in the child.
"""

import os
import pickle
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, Generic, Self, TypeVar

import cloudpickle

from swmmext.errors import SimulationError, SwmmextError
from swmmext.files import remove_folder

Result = TypeVar("Result")
_PROGRESS = b"\0progress "


class Isolated(Generic[Result]):
    """Starts `function(progress=...)` at once. Leaving the `with` block ends the process."""

    def __init__(self, function: Callable[..., Result], folder: Path, label: str) -> None:
        self.fraction = 0.0
        self._label, self._exchange = label, folder / f"{label}.pickle"
        self._exchange.write_bytes(cloudpickle.dumps(function))
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()", str(self._exchange)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(os.path.abspath(p) for p in sys.path)},  # noqa: PTH100
            # Ctrl-C is for the parent, which then ends the child.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        self._listener = threading.Thread(target=self._listen, daemon=True)
        self._listener.start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._process.kill()
        self._process.wait()
        # On Windows a venv's python.exe is a launcher: the real child ends when its input closes.
        with suppress(OSError):
            self._process.stdin.close()  # type: ignore[union-attr]
        self._listener.join(5)

    def _listen(self) -> None:
        with self._process.stdout as lines:  # type: ignore[union-attr]
            for line in lines:
                printed, mark, fraction = line.partition(_PROGRESS)
                sys.stdout.write(printed.decode(errors="replace"))
                if mark:
                    self.fraction = float(fraction)

    def wait(self, seconds: float) -> bool:
        """Whether it has ended."""
        self._listener.join(seconds)
        return not self._listener.is_alive()

    def result(self) -> Result:
        status = self._process.wait()
        answer = self._exchange.with_suffix(".answer")
        if status != 0 or not answer.is_file():
            how = signal.strsignal(-status) if status < 0 else f"exit status {status:#x}"
            raise SimulationError(
                f"the SWMM engine crashed or was stopped during the {self._label} run ({how})",
                fix="Check the free disk space and memory, and whether the model runs in EPA SWMM.",
            )
        value = pickle.loads(answer.read_bytes())
        if isinstance(value, BaseException):
            raise value
        return value


def serve() -> None:
    exchange = Path(sys.argv[1])
    threading.Thread(target=_end_with_parent, args=(exchange.parent,), daemon=True).start()

    def progress(fraction: float) -> None:
        with suppress(OSError):
            sys.stdout.flush()
            os.write(1, _PROGRESS + b"%f\n" % fraction)

    value: Any
    try:
        value = pickle.loads(exchange.read_bytes())(progress=progress)
    except SwmmextError as error:
        value = error
    except Exception as error:
        value = SimulationError(f"the run failed with {type(error).__name__}: {error}")
    status = 0
    try:
        exchange.with_suffix(".answer").write_bytes(cloudpickle.dumps(value))
        sys.stdout.flush()
    except OSError:
        status = 1
    os._exit(status)  # unloading numba takes longer than many a run


def _end_with_parent(folder: Path) -> None:
    # On Windows, a thread that blocks on standard input can hang the loading of DLLs; so watch the handle.
    if sys.platform == "win32":
        import _winapi
        import msvcrt
        import time

        with suppress(OSError):
            while True:
                _winapi.PeekNamedPipe(msvcrt.get_osfhandle(0))
                time.sleep(0.1)
    else:
        os.read(0, 1)
    remove_folder(folder)
    os._exit(1)
