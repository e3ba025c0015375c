"""Run the README's commands with Python for Windows, under Wine.

    python tools/check_windows.py FOLDER [PYTEST ARGUMENTS]

FOLDER keeps Python, Wine's files and a copy of this checkout, so that a second check is quicker. The copy and
the temporary folder get Cyrillic names. A whole check takes half an hour on two cores.

It needs micromamba, and Debian's packages wine64 and gcc-mingw-w64-x86-64-win32.
"""

import os
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PYTHON = "3.11"  # later versions call functions that Wine 8 lacks
# Wine's clock is exact. dask waits for ever unless it ticks 64 times a second, as that of Windows does.
COARSE_CLOCK = """import time
exact = time.time
time.time = staticmethod(lambda: int(exact() * 64) / 64)
"""
# Libraries written in Rust take their random numbers from a DLL that Wine 8 lacks.
RANDOM_NUMBERS = "LIBRARY bcryptprimitives\nEXPORTS\nProcessPrng = advapi32.SystemFunction036\n"


def program(name: str) -> str:
    if found := shutil.which(name) or shutil.which(name, path="/usr/lib/wine"):
        return found
    sys.exit(f"{name} is not installed.\n\n{__doc__}")


def wine(*command: str | Path, cwd: Path | None = None) -> None:
    """Python under Wine needs pipes as its standard streams."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    with subprocess.Popen([program("wine64"), *command], cwd=cwd, **pipes) as process:
        assert process.stdout
        for line in process.stdout:
            print(line.decode("utf-8", "replace").rstrip(), flush=True)
    if process.returncode:
        sys.exit(process.returncode)


def set_up(python: Path, prefix: Path) -> None:
    create = [program("micromamba"), "create", "-q", "-y", "-c", "conda-forge", "--platform", "win-64"]
    subprocess.run([*create, "-p", python, f"python={PYTHON}"], check=True)
    wine("winecfg", "-v", "win10")
    library = prefix / "drive_c/windows/system32/bcryptprimitives.dll"
    if not library.exists():
        (exports := prefix / "exports.def").write_text(RANDOM_NUMBERS, encoding="ascii")
        subprocess.run([program("x86_64-w64-mingw32-gcc"), "-shared", exports, "-o", library], check=True)
    (python / "Lib/sitecustomize.py").write_text(COARSE_CLOCK, encoding="ascii")


def copy_checkout(copy: Path) -> None:
    for old in copy.glob("[!.]*"):
        shutil.rmtree(old) if old.is_dir() else old.unlink()
    shutil.copytree(ROOT, copy, ignore=shutil.ignore_patterns(".venv", ".git", "*cache*"), dirs_exist_ok=True)


def main(folder: Path, pytest_arguments: list[str]) -> None:
    python, prefix = folder / "python", folder / "wine"
    copy, temporary = folder / "Мій проєкт", folder / "Тимчасові"
    temporary.mkdir(parents=True, exist_ok=True)
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    os.environ.update(
        LANG="C.UTF-8",
        WINEDEBUG="-all",
        WINEPREFIX=str(prefix),
        WINEPATH=f"Z:{python};Z:{python}/Library/bin",
        WINEDLLOVERRIDES="ucrtbase=native,builtin;winedbg.exe=",  # Microsoft's C library, and no crash dialog
    )
    if not (python / "Lib/sitecustomize.py").exists():
        set_up(python, prefix)
    for name in ("TEMP", "TMP"):
        wine("reg", "add", r"HKCU\Environment", "/f", "/v", name, "/d", f"Z:{temporary}".replace("/", "\\"))
    copy_checkout(copy)
    for arguments in (["test", "--version"], ["demo"], ["validate"], ["test", "-rfEs", *pytest_arguments]):
        wine(python / "python.exe", "start.py", *arguments, cwd=copy)


if __name__ == "__main__":
    if len(sys.argv) < 2 or sys.argv[1].startswith("-"):
        sys.exit(__doc__)
    main(Path(sys.argv[1]).resolve(), sys.argv[2:])
