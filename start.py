"""Set up a virtual environment in .venv, then run swmmext or its tests in it.

python start.py demo              any swmmext command line
python start.py test              the tests; further arguments go to pytest
"""

import hashlib
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
PYTHON = VENV / ("Scripts/python.exe" if sys.platform == "win32" else "bin/python")


def install(extras: str) -> None:
    project = hashlib.sha256((ROOT / "pyproject.toml").read_bytes()).hexdigest()[:16]
    marks = {wanted: VENV / f"installed-{project}{wanted}" for wanted in ("", "[dev]")}
    if marks[extras].exists() or marks["[dev]"].exists():
        return
    # Without the folder's name, which a Windows pipe may lack the letters for.
    print(f"Installing swmmext{extras} into .venv. This takes a minute or two, once.", flush=True)
    if not PYTHON.exists():
        try:
            venv.create(VENV, with_pip=True)
        except (OSError, subprocess.CalledProcessError) as error:
            PYTHON.unlink(missing_ok=True)
            sys.exit(f"Cannot make {VENV}: {error}. On Debian or Ubuntu, install python3-venv.")
    pip = [str(PYTHON), "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    if subprocess.call([*pip, "--editable", f".{extras}"], cwd=ROOT):
        sys.exit("The installation failed; pip's message is above.")
    marks[extras].touch()


def main(arguments: list[str]) -> int:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("swmmext needs Python 3.11 or later.")
    testing = arguments[:1] == ["test"]
    install("[dev]" if testing else "")
    if testing:
        command = ["pytest", "-q", "-n", "auto", "--maxprocesses", "8", "--dist", "worksteal", *arguments[1:]]
    else:
        command = ["swmmext", *arguments]
    with subprocess.Popen([str(PYTHON), "-m", *command], cwd=ROOT if testing else None) as child:
        while child.returncode is None:
            try:
                child.wait()
            except KeyboardInterrupt:  # the child gets it too, and cleans up
                continue
    return child.returncode


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
