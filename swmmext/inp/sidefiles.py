"""The files that a model reads and writes besides its .inp."""

import os
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath

from swmmext.errors import InputError
from swmmext.inp.document import InpFile, Row

_INTERFACES = ("RAINFALL", "RUNOFF", "HOTSTART", "RDII", "INFLOWS", "OUTFLOWS")


@dataclass(frozen=True)
class SideFile:
    row: Row
    index: int  # of the token that names the file
    kind: str  # for messages: "rain", "hotstart" ...
    written: bool  # by SWMM, as opposed to read
    path: Path | None  # where a file that is read was found
    notice: str | None = None

    @property
    def name(self) -> str:
        return PureWindowsPath(self.row.tokens[self.index]).name


def side_files(inp: InpFile) -> list[SideFile]:
    """Every file that the model names. One that SWMM will read must exist."""
    no_rain = inp.is_on("IGNORE_RAINFALL") or bool(interface_rows(inp, "USE", "RAINFALL"))
    files = []
    for row, index, kind, written in _references(inp):
        token = row.tokens[index]
        path, notice = (None, None) if written else _find(token, inp.path.parent)
        if path is None and not written and not (kind == "rain" and no_rain):
            fix = "Put it beside the model, or correct the path."
            raise InputError(f"the {kind} file '{token}' was not found", row.place, fix)
        files.append(SideFile(row, index, kind, written, path, notice and f"{row.place}: {notice}"))
    return files


def interface_rows(inp: InpFile, mode: str, kind: str) -> list[Row]:
    """The lines of [FILES] that USE or SAVE a kind of file, such as HOTSTART. The last one counts."""
    rows = (row for row in inp.rows("FILES") if len(row.tokens) > 2)
    return [row for row in rows if row.keyword(0) == mode and row.keyword(1).startswith(kind)]


def input_files(inp: InpFile) -> list[Path]:
    """The model and the side files that it reads."""
    return list(dict.fromkeys([inp.path, *(file.path for file in side_files(inp) if file.path)]))


def relocate(inp: InpFile, folder: Path) -> InpFile:
    """The model for saving in `folder`: it reads the same side files, and writes its own ones there."""
    edit = inp.edit()
    for file in side_files(inp):
        token = file.name if file.path is None else relative_path(file.path, folder)
        if token != file.row.tokens[file.index]:
            edit.set_token(file.row, file.index, token)
    return edit.apply()


def relative_path(path: Path, folder: Path) -> str:
    """`path` as seen from `folder`, or whole when it is on another drive."""
    try:
        return Path(os.path.relpath(path.resolve(), folder.resolve())).as_posix()
    except ValueError:
        return path.resolve().as_posix()


def _references(inp: InpFile) -> Iterator[tuple[Row, int, str, bool]]:
    for row in inp.rows("FILES"):
        if len(row.tokens) > 2 and row.keyword(0) in ("USE", "SAVE"):
            kind = next((kind for kind in _INTERFACES if row.keyword(1).startswith(kind)), row.tokens[1])
            yield row, 2, kind.lower(), row.keyword(0) == "SAVE"
    for row in inp.rows("RAINGAGES"):
        if len(row.tokens) > 5 and row.keyword(4).startswith("FILE"):
            yield row, 5, "rain", False
    for row in inp.rows("TEMPERATURE"):
        if len(row.tokens) > 1 and row.keyword(0).startswith("FILE"):
            yield row, 1, "climate", False
    for span in inp.sections.get("TIMESERIES", ()):
        # Series can have millions of lines: split only those that can name a file.
        for row in (inp.row(line) for line in span if "FILE" in inp.lines[line - 1].upper()):
            if len(row.tokens) > 2 and row.keyword(1) == "FILE":
                yield row, 2, "time series", False
    for row in inp.rows("LID_USAGE"):
        if len(row.tokens) > 8 and row.tokens[8] != "*":
            yield row, 8, "LID report", True


def _find(token: str, folder: Path) -> tuple[Path | None, str | None]:
    """The file as Windows would find it, or else one of that name beside the model."""
    named = folder / token.replace("\\", "/")
    try:
        if found := _any_case(named):
            return found, None
        if found := _any_case(folder / named.name):
            return found, f"'{token}' does not exist, so {found} was read instead."
    except OSError:  # a name too long, or a folder that may not be listed
        pass
    return None, None


def _any_case(path: Path) -> Path | None:
    found = Path(path.anchor)
    for part in path.parts[bool(path.anchor) :]:
        if not (found / part).exists() and found.is_dir():
            alike = [entry.name for entry in found.iterdir() if entry.name.lower() == part.lower()]
            part = alike[0] if len(alike) == 1 else part
        found /= part
    return found if found.is_file() else None
