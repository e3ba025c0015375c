"""Check that every dependency has a wheel for Windows and macOS, so that no user needs a compiler.

pip resolves with this machine's environment markers, so packages that only Windows asks for are not seen.
"""

import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

PLATFORMS = ("win_amd64", "macosx_14_0_arm64", "macosx_14_0_x86_64")
# pyswmm needs it, and it is published as source only. It is plain Python, which this check confirms.
SOURCE_ONLY = "julian"


def pip(*arguments: str) -> None:
    done = subprocess.run([sys.executable, "-m", "pip", *arguments], capture_output=True, text=True)
    if done.returncode:
        sys.exit(f"pip {' '.join(arguments)}\n{done.stderr}")


def main() -> None:
    text = (Path(__file__).resolve().parents[1] / "pyproject.toml").read_text(encoding="utf-8")
    project = tomllib.loads(text)["project"]
    extras = project["optional-dependencies"]
    wanted = [*project["dependencies"], *extras["gis"], *extras["cluster"]]
    with tempfile.TemporaryDirectory() as folder:
        pip("wheel", "--no-deps", "--wheel-dir", folder, SOURCE_ONLY)
        for platform in sys.argv[1:] or PLATFORMS:
            options = ["--only-binary", ":all:", "--platform", platform, "--find-links", folder]
            pip("install", "--dry-run", "--ignore-installed", "--target", folder, *options, *wanted)
            print(f"{platform}: every dependency has a wheel, or is plain Python")


if __name__ == "__main__":
    main()
