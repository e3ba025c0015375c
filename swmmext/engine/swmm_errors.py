"""The engine's errors, told in terms of the user's own files."""

import re
from pathlib import Path

from swmmext.errors import InputError, SimulationError, SwmmextError
from swmmext.inp.document import InpFile, fold
from swmmext.inp.sidefiles import side_files

MOST_SHOWN = 10
_ERROR = re.compile(r"ERROR (\d+): *(.*?)(?: +at line (\d+) of .*)?\s*$", re.MULTILINE)
_NOT_THE_INPUT = {101, 103, 105, 107, 301, 303, 305, 307, 309, 311, 313}
# The engine opens only copies that exist, so the model is not to blame when it cannot open one.
_NOT_OPENED = {315, 317, 323, 331, 337, 341, 343, 351, 361}
_CLOSING_MARK = (516114522).to_bytes(4, "little")
_DISK_FIX = "Free some space in the temporary folder, or set TMPDIR (TEMP on Windows) to a larger disk."
_NAMED = ("CONDUITS", "PUMPS", "ORIFICES", "WEIRS", "OUTLETS", "JUNCTIONS", "OUTFALLS", "STORAGE", "DIVIDERS")
_SECTIONS_BY_WORD = {
    "node": _NAMED[5:],
    "link": _NAMED[:5],
    "conduit": _NAMED[:1],
    "time series": ("TIMESERIES",),
    "curve": ("CURVES",),
    "gage": ("RAINGAGES",),
    "subcatchment": ("SUBCATCHMENTS",),
    "": _NAMED,
}


def explain(
    said: str, inp: InpFile, original: InpFile, staged: Path, report: Path, encoding: str
) -> SwmmextError:
    """`said` is the engine's last message. The rest are in its report, once the project is closed."""
    written = report.read_bytes().decode(encoding, "replace") if report.is_file() else ""
    found = list(dict.fromkeys(_ERROR.findall(written + "\n" + said)))
    # The toolkit repeats the last error with its placeholder unfilled.
    found = [entry for entry in found if entry[0] != "200" and "%s" not in entry[1]] or found
    if not found:
        return SimulationError(f"SWMM failed: {said.strip() or 'it gave no reason'}", inp.path)
    copy = InpFile.read(staged, encoding)
    faults = []
    for code, cause, line in found[:MOST_SHOWN]:
        line = int(line or _line_of(cause, inp))
        for file in side_files(inp):
            if (token := copy.row(file.row.line).text(file.index)) in cause:
                cause, line = cause.replace(token, file.row.tokens[file.index]), file.row.line
        shown = inp.lines[line - 1].strip()[:200] if 0 < line <= len(inp.lines) else None
        text = f"SWMM error {code}: {cause.strip().rstrip('.')}"
        if shown is not None:
            faults.append(f"{inp.path}, line {_users_line(line, inp, original)}: {text}:\n    {shown}")
        else:
            faults.append(f"{inp.path}: {text}.")
    if len(found) > MOST_SHOWN:
        faults.append(f"There are {len(found) - MOST_SHOWN} more.")
    code = int(found[0][0])
    if code in _NOT_OPENED:
        return SimulationError("\n".join(faults), fix=f"Too many files may be open. If not: {_DISK_FIX}")
    if code in _NOT_THE_INPUT or code >= 400:
        return SimulationError(
            "\n".join(faults), fix=_DISK_FIX if 300 < code < 400 else "Try a shorter routing step."
        )
    return InputError("\n".join(faults), fix="Correct the model; SWMM's manual explains each error number.")


def _users_line(line: int, inp: InpFile, original: InpFile) -> int:
    """A structure that turns a node into a tank moves the later lines down."""
    text = inp.lines[line - 1]
    earlier = range(min(line, len(original.lines)), max(line - 200, 0), -1)
    return next((number for number in earlier if original.lines[number - 1] == text), line)


def _line_of(cause: str, inp: InpFile) -> int:
    """Where the object that a message names is defined; 0 when it names none."""
    words = {fold(word) for token in cause.split() for word in (token, token.rstrip(".,"))}
    sections = next(sections for word, sections in _SECTIONS_BY_WORD.items() if word in cause.lower())
    return next((row.line for row in inp.rows(*sections) if row.keyword(0) in words), 0)


def check_written(out: Path, report: Path) -> None:
    """SWMM does not notice a full disk."""
    if not _tail(out).endswith(_CLOSING_MARK) or b"Total elapsed time" not in _tail(report):
        raise SimulationError("SWMM could not write all its results", out.parent, _DISK_FIX)


def _tail(path: Path) -> bytes:
    with path.open("rb") as stream:
        stream.seek(max(path.stat().st_size - 100, 0))
        return stream.read()
