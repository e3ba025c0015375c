import contextlib
import io
from typing import NamedTuple

from swmmext.cli.app import run_command


class Finished(NamedTuple):
    status: int
    stdout: str
    stderr: str


def invoke(*arguments):
    """Run a command line in this process."""
    out, err = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        status = run_command([str(argument) for argument in arguments])
    return Finished(status, out.getvalue(), err.getvalue())
