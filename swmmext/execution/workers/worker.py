"""The inside of a worker process, and the messages it exchanges with its parent."""

from __future__ import annotations

import contextlib
import errno
import faulthandler
import gc
import importlib
import os
import pickle
import shutil
import struct
import threading
import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any, Generic, Literal, TypeVar

import cloudpickle

from swmmext.errors import InputError, SimulationError, SwmmextError, SwmmextWarning

Value = TypeVar("Value")

#: `error`: the task raised. `input`: it raised InputError. `fatal`: no other task can succeed.
FailureKind = Literal["error", "input", "crash", "timeout", "fatal"]

_LENGTH = struct.Struct("<Q")
_FULL_DISK_BYTES = 64 * 1024
_replies: list[IO[bytes]] = []  # in a worker, its pipe to the parent
_sending = threading.Lock()


@dataclass
class TaskResult(Generic[Value]):
    """How one task ended: with `value`, or with `failure` and its `cause`."""

    value: Value | None = None
    failure: FailureKind | None = None
    cause: str = ""
    seconds: float = 0.0
    warnings: list[str] = field(default_factory=list)
    index: int = 0
    error: SwmmextError | None = None  # the one that the task raised, if it is one for users

    @property
    def ok(self) -> bool:
        """Whether the task returned."""
        return self.failure is None


def send(pipe: IO[bytes], message: bytes) -> None:
    """Write one message."""
    pipe.write(_LENGTH.pack(len(message)))
    pipe.write(message)
    pipe.flush()


def receive(pipe: IO[bytes]) -> bytes:
    """Read one message; EOFError if the other side has gone."""
    head = pipe.read(_LENGTH.size)
    if len(head) == _LENGTH.size:
        (length,) = _LENGTH.unpack(head)
        message = pipe.read(length)
        if len(message) == length:
            return message
    raise EOFError


def tell_parent(kind: str, value: object) -> None:
    """Send an event, such as progress, from a running task."""
    with _sending:
        send(_replies[0], pickle.dumps((kind, value)))


def serve(home: str, modules: str) -> None:
    """Answer the parent's requests until it closes the pipe.

    A request is `S` and a pickled (function, shared), or `T` and a pickled task.
    The reply is any number of events, and then a TaskResult.
    """
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    _replies.append(replies)
    # The engine and users' code print; none of that may reach the pipes.
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    faulthandler.enable(all_threads=False)
    folder = Path(home) / "task"
    loaded: list[Any] = []
    gc.disable()  # imports make many objects and no garbage
    with contextlib.suppress(Exception):  # the task will meet the same fault, and report it
        for name in modules.split():
            importlib.import_module(name)
    gc.freeze()
    gc.enable()

    def load(message: bytes) -> None:
        loaded[:] = pickle.loads(message)

    def work(message: bytes) -> object:
        function, shared = loaded
        folder.mkdir(exist_ok=True)
        return function(shared, pickle.loads(message), folder)

    while True:
        try:
            request = receive(requests)
        except EOFError:
            return
        os.ftruncate(2, 0)  # the log only has to explain a crash of this request
        done = _attempt(load if request[:1] == b"S" else work, request[1:], folder.parent)
        shutil.rmtree(folder, ignore_errors=True)
        try:
            reply = cloudpickle.dumps(done)
        except Exception as error:
            reply = pickle.dumps(TaskResult(None, "error", f"its result cannot be sent back: {error}"))
        with _sending:
            send(replies, reply)


def _attempt(action: Callable[[bytes], object], message: bytes, home: Path) -> TaskResult[object]:
    done: TaskResult[object] = TaskResult()
    started = time.perf_counter()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", SwmmextWarning)
        try:
            done.value = action(message)
        except (Exception, SystemExit) as error:
            done.failure, done.cause = _explain(error, home)
            done.error = error if isinstance(error, SwmmextError) else None
    done.seconds = time.perf_counter() - started
    ours = (str(each.message) for each in caught if issubclass(each.category, SwmmextWarning))
    done.warnings = list(dict.fromkeys(ours))
    return done


def _explain(error: BaseException, home: Path) -> tuple[FailureKind, str]:
    # A run that the disk spoilt must never be stored as the model's own failure.
    if is_full_disk(error) or shutil.disk_usage(home).free < _FULL_DISK_BYTES:
        return "fatal", full_disk(home.parent.parent)
    if isinstance(error, InputError):
        return "input", str(error)
    if isinstance(error, SimulationError):
        return "error", str(error)
    failure: FailureKind = "crash" if isinstance(error, MemoryError | OSError) else "error"
    return failure, f"{type(error).__name__}: {error}"


def is_full_disk(error: BaseException | None) -> bool:
    """Whether this error, or one that led to it, blames the disk."""
    while error is not None:
        if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            return True
        if isinstance(error, SimulationError) and "disk" in (error.fix or ""):
            return True
        error = error.__cause__ or error.__context__
    return False


def full_disk(folder: Path) -> str:
    """The message for a full scratch disk."""
    return f"the disk holding {folder} is full or not writable. Free some space, or change TMPDIR."
