"""Puts a storm into a model: the rain of its gauges, and a period and steps to suit."""

import math
from datetime import timedelta
from functools import partial

import numpy as np

from swmmext.errors import InputError, some, suggest
from swmmext.inp import clock
from swmmext.inp.document import Edit, InpFile, Row, Token, fold
from swmmext.inp.names import NameIndex
from swmmext.inp.network import read_network
from swmmext.inp.options import clock_text, swmm_date
from swmmext.inp.sidefiles import interface_rows
from swmmext.messages import notify, warn
from swmmext.study.storms import Storm
from swmmext.units import DAY, HOUR, IN_RAIN_DEPTH

LEAST_DRAIN = 3 * HOUR
_REPORT_STEPS = (3600, 1800, 900, 600, 300, 120, 60)
_PERIODS_IN_RAIN = 30


def with_storm(inp: InpFile, storm: Storm) -> InpFile:
    _check_it_acts(inp, storm, replaced_gauges(inp, storm))
    _set_period(inp, edit := inp.edit(), storm)
    inp = edit.apply()  # a series with no dates counts from the new start
    edit, gauges = inp.edit(), replaced_gauges(inp, storm)
    source: list[Token] = ["FILE", storm.file.as_posix(), *storm.file_words] if storm.file else []
    source = source or ["TIMESERIES", _write_series(inp, edit, storm)]
    for row in gauges:
        edit.remove(row)
        edit.append(
            "RAINGAGES", [row.name, storm.form.upper(), clock_text(storm.interval), row.text(3), *source]
        )
    for row in interface_rows(inp, "USE", "RAINFALL") if storm.file else ():
        edit.remove(row)
    return edit.apply()


def replaced_gauges(inp: InpFile, storm: Storm) -> list[Row]:
    rows = inp.rows("RAINGAGES")
    if not rows:
        fix = "A storm acts through subcatchments or RDII. Add them, or scale the inflows with `set`."
        raise InputError(f"{inp.path.name} has no rain gauge for the storm '{storm.name}'", storm.place, fix)
    if not storm.use.gauges:
        return rows
    index = NameIndex(
        "gauge", (row.name for row in rows), storm.place, partial(read_network(inp).tag, "gage")
    )
    for pattern in (pattern for pattern in storm.use.gauges if not index.matching(pattern)):
        raise InputError(f"no gauge matches '{pattern}'", storm.place, suggest(pattern, index.names))
    return [rows[at] for at in sorted({at for pattern in storm.use.gauges for at in index.matching(pattern)})]


def _check_it_acts(inp: InpFile, storm: Storm, gauges: list[Row]) -> None:
    def refuse(cause: str, fix: str) -> None:
        raise InputError(f"the storm '{storm.name}' cannot act in {inp.path.name}: {cause}", storm.place, fix)

    users = inp.rows("SUBCATCHMENTS", "HYDROGRAPHS")
    if not {row.keyword(0) for row in gauges} & {row.keyword(1, "") for row in users}:
        refuse(f"nothing uses the gauge {some([row.name for row in gauges])}", "Name a gauge that is used.")
    for kind in ("RUNOFF", "RDII"):
        if interface_rows(inp, "USE", kind):
            refuse(f"it reads its inflows from a file (USE {kind})", "Remove that line from [FILES].")
    if inp.is_on("IGNORE_RAINFALL"):
        refuse("it has IGNORE_RAINFALL YES", "Turn that option off in the model.")
    month = (storm.start or clock.start_time(inp)).month
    if any(
        row.keyword(0).startswith("RAIN") and row.number(month, 1) != 1 for row in inp.rows("ADJUSTMENTS")
    ):
        warn(
            "The model's [ADJUSTMENTS] scale the rain, but SWMM does not scale its first one or two "
            "values, so a block storm is not scaled at all. Remove those factors, and give the storm an "
            "`uplift`."
        )
    timed = [row.name for row in inp.rows("INFLOWS") if row.keyword(1) == "FLOW" and row.text(2, "")]
    timed += [row.name for row in inp.rows("OUTFALLS") if row.keyword(2).startswith("TIMESERIES")]
    if timed and storm.start not in (None, clock.start_time(inp)):
        warn(f"A storm moves the start date. Check that the time series at {some(timed)} cover its period.")
    elif timed:
        notify(f"A storm replaces only the rain: the time series at {some(timed)} stay as they are.")


def _write_series(inp: InpFile, edit: Edit, storm: Storm) -> str:
    taken = {row.keyword(0) for row in inp.rows("TIMESERIES")}
    if storm.series and fold(storm.series) not in taken:
        raise InputError(
            f"the model has no time series '{storm.series}'", storm.place, suggest(storm.series, taken)
        )
    if storm.series and not storm.use.uplift:
        return storm.series
    name = next(
        name for name in ("storm" + "_" * count for count in range(len(taken) + 1)) if fold(name) not in taken
    )
    if storm.series:
        points = [
            (time, value * (1 + storm.use.uplift)) for time, value in clock.read_series(inp, storm.series)
        ]
        if not any(time >= 0 for time, _ in points):
            cause = f"the series '{storm.series}' ends before the simulation starts"
            raise InputError(cause, storm.place, "Give the storm a `start` within it.")
    else:
        rates = storm.depths / storm.interval * HOUR / inp.units.shown(IN_RAIN_DEPTH)[1]
        # A zero closes each shower, so that SWMM finds the gauge's interval among the times.
        ends = storm.starts[np.r_[np.diff(storm.starts) >= 2 * storm.interval, True]] + storm.interval
        points = sorted(
            [*zip(storm.starts.tolist(), rates.tolist(), strict=True), *((end, 0.0) for end in ends)]
        )
    for time, value in (point for point in points if point[0] >= 0):
        edit.append("TIMESERIES", [name, clock_text(time), float(f"{value:.10g}")])
    return name


def _set_period(inp: InpFile, edit: Edit, storm: Storm) -> None:
    if storm.duration is None and storm.start is None:
        return
    start, length = storm.start or clock.start_time(inp), clock.duration(inp)
    if storm.duration is not None:
        drain = min(max(storm.duration, LEAST_DRAIN), DAY) if storm.use.drain is None else storm.use.drain
        length = (storm.starts[0] if storm.is_design else 0) + storm.duration + drain
    step, routing = clock.report_step(inp), math.ceil(clock.routing_step(inp))
    if storm.is_design and storm.duration:
        fine = next((each for each in _REPORT_STEPS if each * _PERIODS_IN_RAIN <= storm.duration), 60)
        edit.set_option("REPORT_STEP", clock_text(step := max(min(step, fine), routing)))
    wet = min(clock.wet_step(inp), storm.interval, max(60, routing) if storm.is_design else math.inf)
    edit.set_option("WET_STEP", clock_text(wet))
    end = start + timedelta(seconds=math.ceil(length / step) * step)
    for which, time in (("START", start), ("REPORT_START", start), ("END", end)):
        edit.set_option(f"{which}_DATE", swmm_date(time))
        edit.set_option(f"{which}_TIME", f"{time:%H:%M:%S}")
    for row in inp.rows("EVENTS"):
        edit.remove(row)
        notify("The model's [EVENTS] are left out under a storm, since they were chosen for its own rain.")
