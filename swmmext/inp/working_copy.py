"""The copy of a model that the engine opens. It reads and writes inside one folder only."""

import re
import shutil
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from swmmext.inp.document import Edit, InpFile, fold
from swmmext.inp.sidefiles import SideFile, interface_rows, side_files

LONGEST_LINE = 1022  # bytes: SWMM takes the rest of a longer line as a new one
_REPORT_KEYS = {"subcatchment": "SUBCATCHMENTS", "node": "NODES", "link": "LINKS"}
_INSIDE: dict[float, str] = {0: "1e-100", 1: "0.9999999999999999"}  # plowable shares
Reported = Mapping[str, Sequence[str]]


@dataclass(frozen=True)
class WorkingCopy:
    path: Path
    files: dict[Path, SideFile]  # each side file's copy, and what the user's model says of it

    @property
    def saved(self) -> dict[Path, SideFile]:
        """The files that the engine has written."""
        return {path: file for path, file in self.files.items() if file.written and path.is_file()}

    @property
    def notices(self) -> list[str]:
        return [file.notice for file in self.files.values() if file.notice]


def stage(
    inp: InpFile, folder: Path, threads: int | None = None, report: Reported | None = None, utf8: bool = False
) -> WorkingCopy:
    """Write the model and its side files into `folder`, keeping its line numbers.

    `report` names the objects for the .out file by "node", "link" and "subcatchment"; by default it has
    every node and link. `threads` is a ceiling. `utf8` converts names, so that pyswmm can look them up.
    """
    edit = inp.edit()
    files = _redirect_side_files(inp, edit, folder)
    _choose_reported(inp, edit, report)
    _use_every_snow_surface(inp, edit)
    asked = inp.option("THREADS", "1")
    if threads is not None and not (asked.isdigit() and 0 < int(asked) <= threads):
        edit.set_option("THREADS", threads)
    for row in inp.option_rows("TEMPDIR"):
        edit.remove(row)
    if '"' in inp.text:
        _unquote_names(inp, edit)
    staged = edit.apply()
    data = (
        staged.text.replace("\x1a", "").encode("utf-8", "surrogateescape") if utf8 else staged.engine_bytes()
    )
    path = folder / "model.inp"
    path.write_bytes(_without_long_comments(data))
    return WorkingCopy(path, files)


def _redirect_side_files(inp: InpFile, edit: Edit, folder: Path) -> dict[Path, SideFile]:
    # Copies, since SWMM opens some inputs for writing, and cannot open every path.
    copies: dict[Path | str, Path] = {}
    files: dict[Path, SideFile] = {}
    for file in side_files(inp):
        key = file.path or file.row.tokens[file.index]
        if key not in copies:
            copies[key] = folder / f"side-{len(copies)}.dat"
            if file.path:
                shutil.copyfile(file.path, copies[key])
        files.setdefault(copies[key], file)
        edit.set_token(file.row, file.index, str(copies[key]))
    # SWMM never closes a scratch file that it names itself, so a long study would run out of descriptors.
    reads_rain = any(row.keyword(4, "").startswith("FILE") for row in inp.rows("RAINGAGES"))
    for kind, needed in (("RAINFALL", reads_rain), ("RDII", bool(inp.rows("RDII")))):
        if needed and not (interface_rows(inp, "USE", kind) or interface_rows(inp, "SAVE", kind)):
            edit.append("FILES", ["SAVE", kind, str(folder / f"{kind.lower()}.dat")])
    return files


def _choose_reported(inp: InpFile, edit: Edit, report: Reported | None) -> None:
    # With DISABLED YES, SWMM reports every continuity error as zero.
    edit.append("REPORT", ["DISABLED", "NO"])
    if report is None:
        edit.append("REPORT", ["NODES", "ALL"])
        edit.append("REPORT", ["LINKS", "ALL"])
        return
    for row in inp.rows("REPORT"):
        if row.keyword(0).startswith(("SUBCATCH", "LINK", "NODE")) and row.keyword(0) != "NODESTATS":
            edit.remove(row)
    for kind, names in report.items():
        for name in ["ALL"] if reports_all(names) else names:
            edit.append("REPORT", [_REPORT_KEYS[kind], name])


def _use_every_snow_surface(inp: InpFile, edit: Edit) -> None:
    """SWMM never sets the melt of an impervious surface with no area, and multiplies it by that area.

    If the memory happens to hold a NaN, the subcatchment silently loses its runoff. A tiny area prevents it.
    """
    rows = inp.rows("SNOWPACKS")
    plowable = {fold(row.name): row for row in rows if row.keyword(1, "").startswith("PLOWABLE")}
    for key, name in {fold(row.name): row.name for row in rows}.items():
        if (row := plowable.get(key)) is None:
            edit.append("SNOWPACKS", [name, "PLOWABLE", *[0] * 6, _INSIDE[0]])
        elif (share := row.number(8, 0.5)) in _INSIDE:
            edit.set_token(row, 8, _INSIDE[share])


def reports_all(names: Sequence[str]) -> bool:
    """SWMM would take a first name such as ALLEY or NONE1 for the keyword, so all objects are reported."""
    return any(name.upper().startswith(("ALL", "NONE")) for name in names)


def _unquote_names(inp: InpFile, edit: Edit) -> None:
    """SWMM accepts a quoted name everywhere but where the name is defined."""
    for section, spans in inp.sections.items():
        for line in (line for span in spans for line in span if '"' in inp.lines[line - 1]):
            row = inp.row(line)
            if row.tokens and section != "TITLE":
                named_second = section in ("TRANSECTS", "CONTROLS") and len(row.tokens) > 1
                if '"' not in row.tokens[named_second]:
                    edit.set_token(row, int(named_second), row.tokens[named_second])


def _without_long_comments(data: bytes) -> bytes:
    if max(map(len, data.split(b"\n"))) <= LONGEST_LINE:
        return data
    return b"\n".join(
        line if len(line) <= LONGEST_LINE else re.sub(rb"[ \t]+", b" ", line.partition(b";")[0])
        for line in data.split(b"\n")
    )
