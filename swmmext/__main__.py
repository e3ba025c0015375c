"""The `swmmext` program, and `python -m swmmext`."""

import gc
import os
import sys
from contextlib import ExitStack

_WORKERS = {"run": 1, "compare": 2}


def main() -> None:
    """On a small model most of the time goes to imports, so the workers begin theirs first."""
    with ExitStack() as stack:
        if count := _WORKERS.get(sys.argv[1] if sys.argv[2:] else ""):
            gc.set_threshold(100_000)  # imports make many objects and no garbage
            stack.callback(gc.freeze)  # nor need Python search them as it ends
            os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its idle threads would take the cores
            from swmmext.execution.workers.pool import starting_early

            stack.enter_context(starting_early(count))
        from swmmext.cli import app

        app.main()


if __name__ == "__main__":
    main()
