"""Peaks and totals of the whole run, in a model whose report starts late.

SWMM keeps its statistics only from the report's start. So the engine reports from the run's start, and the
early periods are then cut from the files, which leaves them as SWMM would have written them.
"""

import math
import struct
from datetime import datetime
from pathlib import Path

from swmm.toolkit import solver
from swmm.toolkit.shared_enum import TimeProperty

from swmmext.files import move_file
from swmmext.units import DAY

_DAY_ZERO = datetime(1899, 12, 30)
_CLOSING = struct.Struct("<6i")  # three positions, the count of periods, an error code and a mark
_BLOCK = 1 << 22


def report_from_start() -> datetime | None:
    """Call between swmm_open and swmm_start. Returns the model's own report start, if that was later."""
    start, report = map(solver.simulation_get_datetime, (TimeProperty.START_DATE, TimeProperty.REPORT_DATE))
    if report <= start:
        return None
    solver.simulation_set_datetime(TimeProperty.REPORT_DATE, *start)
    return datetime(*report)


def trim_output(path: Path, report_start: datetime) -> None:
    """Drop the periods of a .out file that lie before the report's start."""
    with path.open("r+b") as file:
        end = file.seek(-_CLOSING.size, 2)
        names_at, inputs_at, first, periods, *rest = _CLOSING.unpack(file.read())
        file.seek(first - 12)
        start, step = struct.unpack("<di", file.read(12))
        late, days = _days(report_start), step / DAY
        dropped = min(max(math.ceil(round((late - start) * DAY) / step) - 1, 0), periods)
        gap = dropped * (end - first) // max(periods, 1)
        for at in range(first + gap, end, _BLOCK):
            file.seek(at)
            block = file.read(min(_BLOCK, end - at))
            file.seek(at - gap)
            file.write(block)
        file.seek(end - gap)
        file.write(_CLOSING.pack(names_at, inputs_at, first, periods - dropped, *rest))
        file.truncate()
        if start + days <= late:  # the header's date, as in output.c
            file.seek(first - 12)
            file.write(struct.pack("<d", start + (math.floor((late - start) / days) - 1) * step / DAY))


def trim_outflows(path: Path, report_start: datetime) -> None:
    """The same for a saved outflows file, whose rows are `node year month day hour minute second ...`."""
    trimmed, in_rows = path.with_suffix(".trimmed"), False
    with path.open("rb") as source, trimmed.open("wb") as target:
        ending = b""  # SWMM writes a line's ending only before the next line
        for line in source:
            words, text = line.split(), line.rstrip(b"\r\n")
            if not in_rows or tuple(map(int, words[1:7])) >= report_start.timetuple()[:6]:
                target.write(ending + text)
                ending = line[len(text) :]
            in_rows = in_rows or words[:2] == [b"Node", b"Year"]
    move_file(trimmed, path)


def _days(moment: datetime) -> float:
    since = moment - _DAY_ZERO
    return since.days + since.seconds / DAY
