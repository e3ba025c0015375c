"""Install swmmext as a user would, away from the checkout, and run every demo and the validation.

    python tools/check_install.py            from a wheel built here
    python tools/check_install.py --git      with pip install git+file://... (what is committed)

It works in a folder with spaces and Cyrillic letters, and makes the installation read-only first.
"""

import json
import os
import shutil
import stat
import subprocess
import sys
import tempfile
import venv
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
SCRIPTS = "Scripts" if sys.platform == "win32" else "bin"


def run(*command: object, cwd: Path, status: int = 0) -> str:
    words = list(map(str, command))
    if (
        hasattr(os, "geteuid")
        and os.geteuid() == 0
        and shutil.which("setpriv")
        and "swmmext" in Path(words[0]).name
    ):
        # Otherwise root could write to the read-only folders.
        words = ["setpriv", "--bounding-set=-dac_override", "--inh-caps=-dac_override", *words]
    done = subprocess.run(words, cwd=cwd, capture_output=True, encoding="utf-8", errors="replace")
    if done.returncode != status or "Traceback" in done.stderr:
        sys.exit(f"{' '.join(words)} ended with {done.returncode}:\n{done.stdout}\n{done.stderr}")
    return done.stdout + done.stderr


def set_writable(folder: Path, writable: bool) -> None:
    for path in (folder, *folder.rglob("*")):
        if not path.is_symlink():
            mode = path.stat().st_mode
            path.chmod(mode | stat.S_IWUSR if writable else mode & ~0o222)


def build_wheel(folder: Path) -> Path:
    # From a copy, since a stale build/ folder in the checkout would be packed too.
    ignored = shutil.ignore_patterns(".*", "build", "*.egg-info", "__pycache__", "tests")
    run(
        sys.executable,
        "-m",
        "build",
        "--outdir",
        folder,
        shutil.copytree(ROOT, folder / "source", ignore=ignored),
        cwd=folder,
    )
    return next(folder.glob("*.whl"))


def check(folder: Path) -> None:
    source = f"git+{ROOT.as_uri()}" if "--git" in sys.argv else build_wheel(folder)
    environment, work = folder / "venv", folder / "мої моделі"
    work.mkdir()
    venv.create(environment)
    python, swmmext = environment / SCRIPTS / "python", environment / SCRIPTS / "swmmext"
    run(sys.executable, "-m", "pip", "--python", environment, "install", "--quiet", source, cwd=work)
    run(python, "-c", "import swmmext.converters, swmmext.models", cwd=ROOT)
    if not any(environment.rglob("swmmext/py.typed")):
        sys.exit("py.typed is not installed")
    os.environ.update(XDG_CACHE_HOME=str(folder / "cache"), PYTHONPYCACHEPREFIX=str(folder / "bytecode"))
    set_writable(environment, False)

    def demo(name: str) -> None:
        run(swmmext, "demo", name, "-o", name, cwd=work)
        summary = json.loads((work / name / "summary.json").read_text(encoding="utf-8"))
        if summary["coupling"] != "exact" or not (work / name / "report.html").is_file():
            sys.exit(f"the demo {name} did not run as it should: {summary['warnings']}")

    examples = sorted(path.parent.name for path in ROOT.glob("models/*/description.yaml"))
    with ThreadPoolExecutor(2) as pool:
        validation = pool.submit(run, swmmext, "validate", cwd=work)
        list(pool.map(demo, examples))
    set_writable(work / "sewer", False)
    run(
        swmmext,
        "compare",
        work / "sewer" / "model.inp",
        "--friction",
        "colebrook",
        "-o",
        "нова папка",
        cwd=work,
    )
    for extra, command in {
        "gis": ("export", "sewer/model.inp", "-o", "map.gpkg"),
        "cluster": ("calibrate", "calibration/study.yaml", "--scheduler", "tcp://127.0.0.1:9"),
    }.items():
        if f'pip install ".[{extra}]"' not in run(swmmext, *command, cwd=work, status=2):
            sys.exit(f"the missing extra {extra} is not named")
    print(f"{Path(source).name}: demos {', '.join(examples)}; {validation.result().strip().splitlines()[-1]}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        try:
            check(Path(scratch))
        finally:
            set_writable(Path(scratch), True)
