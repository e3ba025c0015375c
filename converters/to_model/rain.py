"""Rain gauges: design storms, measured rain in a table, and SWMM's own rain files."""

import math
from collections.abc import Mapping
from functools import partial
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator
from swmm_api.input_file import sections as swmm

from swmmext.declare import FilePath, quantity, snake_case, validated
from swmmext.errors import InputError, suggest
from swmmext.formatting import duration
from swmmext.inp.document import fold
from swmmext.inp.options import clock_text
from swmmext.inp.sidefiles import relative_path
from swmmext.rain import RainOptions, read_rain
from swmmext.rain.design import STORMS, Hyetograph
from swmmext.rain.limits import impossible_burst
from swmmext.study.values import paths_in
from swmmext.tables.timed import Timed
from swmmext.tables.timeseries import SeriesSource
from swmmext.units import DAY

from ..description.keywords import RAIN_FORMS
from ..description.settings import keyword_of
from .draft import Draft
from .named import define
from .series import Series, add_text, open_series, read_points, window_of, write_points
from .series_text import SeriesText

_TYPES = (*STORMS, "file", "series", "swmm-file")


class RainGauge(Timed):
    snow_catch: float = quantity(1.0, description="SWMM's snow catch factor", ge=0)


class FromSeries(RainGauge, RainOptions):
    series: str


class FromSwmmFile(RainGauge):
    form: Annotated[str, BeforeValidator(keyword_of(RAIN_FORMS))] | None = None
    interval: float | None = quantity(
        None, unit="s", description="that each value covers", ge=1, le=366 * DAY
    )
    file: FilePath
    station: str
    unit: Literal["mm", "in"]


def write_rain(draft: Draft, series: dict[str, Series]) -> float:
    """Returns the shortest recording interval. The series that hold rain are written, and leave `series`."""
    shortest, unwritten = math.inf, series
    series = dict(series)
    for name, entry in draft.description.group("rain").items():
        with draft.problems.collecting():
            place = partial(draft.description.place, "rain", name)
            define(draft, "rain", name, place())
            values = dict(entry) if isinstance(entry, Mapping) else {"file": entry}
            kind = str(
                values.pop("type", "series" if "series" in values else "file" if "file" in values else "")
            )
            if kind.lower() not in _TYPES:
                raise InputError(f"'{kind}' is not a type of rain", place("type"), suggest(kind, _TYPES))
            if kind.lower() in STORMS:
                interval = _storm(
                    draft, name, validated(STORMS[kind.lower()], values, place, draft.description.folder)
                )
            elif kind.lower() == "swmm-file":
                interval = _swmm_file(
                    draft, name, validated(FromSwmmFile, values, place, draft.description.folder)
                )
            else:
                if kind.lower() == "file":
                    own = _own_series(draft, name, values)
                    if own.faulty:
                        continue
                    series[fold(own.name)], values["series"] = own, own.name
                gauge = validated(FromSeries, values, place)
                first_use = bool(unwritten.pop(fold(gauge.series), None)) or kind.lower() == "file"
                interval = _from_series(draft, name, gauge, series.get(fold(gauge.series)), first_use)
            shortest = min(shortest, interval)
    return shortest


def _storm(draft: Draft, name: str, storm: Hyetograph) -> int:
    interval, intensities = storm.hyetograph()
    draft.description.inputs += paths_in(storm)
    series, size = draft.fresh_name("series", name), draft.size("rate")
    for index, intensity in enumerate([*intensities, 0.0]):
        value = float(f"{intensity / size:.10g}")
        draft.text.row("TIMESERIES", (series, clock_text(round(storm.delay) + index * interval), value))
    gauge = swmm.RainGage(name, "INTENSITY", clock_text(interval), 1, "TIMESERIES", timeseries=series)
    draft.text.add("RAINGAGES", gauge)
    if storm.delay + interval * len(intensities) > draft.settings.duration:
        place = draft.description.place("rain", name)
        draft.warn("storm", f"{place}: the simulation ends before the storm '{name}' does.")
    return interval


def _own_series(draft: Draft, name: str, values: dict[str, Any]) -> Series:
    """Takes the keys of the table out of `values`."""
    source = {key: values.pop(key) for key in list(values) if snake_case(key) in SeriesSource.model_fields}
    table = source.get("file")
    in_python = hasattr(table, "index") and not isinstance(table, str)  # a DataFrame, a Series or a list
    if in_python and len(source) > 1:
        cause = f"`{next(key for key in source if key != 'file')}` applies only to a file"
        raise InputError(
            cause, draft.description.place("rain", name), "Name the unit in the column's header."
        )
    own = open_series(draft, draft.fresh_name("series", name), table if in_python else source, ("rain", name))
    return Series(own.name, own.source, typed=False, faulty=own.faulty)


def _from_series(draft: Draft, name: str, gauge: FromSeries, series: Series | None, first_use: bool) -> int:
    place, written = draft.description.place("rain", name), gauge.series
    if not draft.knows("series", written):
        draft.unknown("series", written, place)
        return 1
    # A gauge that is complete in SWMM's own terms, as `export` writes it, stays as it is.
    if series is None or (series.typed and gauge.form and gauge.interval and not (gauge.stamp or gauge.tip)):
        if not (gauge.form and gauge.interval):
            if draft.problems.count and fold(written) not in draft.verbatim_series:
                return 1  # its series could not be read
            raise InputError(f"the rain '{name}' needs a form and an interval", place, "Add them.")
        form, interval = gauge.form, round(gauge.interval)
        kind = "rate" if form == "intensity" else "rain"
        draft.use_series(written, kind, place)
        if series:
            _write_as_typed(draft, series, gauge, kind, place, first_use)
    else:
        rain = read_rain(series.source, window_of(draft), gauge, series.label)
        form, interval = "intensity" if rain.form == "intensity" else "volume", rain.interval
        written = written if first_use else draft.fresh_name("series", written)
        draft.use_series(written, "rate" if form == "intensity" else "rain", place)
        size = draft.size("rate") * interval if form == "intensity" else draft.size("rain")
        # A zero closes each shower, so that SWMM finds the gauge's interval among the times.
        closing = np.r_[np.diff(rain.starts) >= 2 * interval, True]
        after = np.flatnonzero(closing) + 1
        times = np.insert(rain.starts, after, rain.starts[closing] + interval)
        distinct, which = np.unique(np.insert(rain.depths / size, after, 0), return_inverse=True)
        values = np.array([float(f"{value:.10g}") for value in distinct.tolist()])[which]
        add_text(draft, SeriesText(written, times, values, draft.settings.start, rain.dated))
    draft.text.add(
        "RAINGAGES",
        swmm.RainGage(
            name, form.upper(), clock_text(interval), gauge.snow_catch, "TIMESERIES", timeseries=written
        ),
    )
    return interval


def _write_as_typed(
    draft: Draft, series: Series, gauge: FromSeries, kind: str, place: str, write: bool
) -> None:
    points, interval = read_points(draft, series, kind), round(gauge.interval or 0)
    if points.values.min() < 0:
        where = points.place(int(points.values.argmin()))
        raise InputError("rain cannot be negative", where, "Remove the rows that mark missing data.")
    depths = points.values * draft.size(kind) * (interval if kind == "rate" else 1)
    if gauge.form == "cumulative":
        added = np.diff(depths, prepend=0)
        depths = np.where(added < 0, depths, added)
    fix = "Remove `form`, and the rain will be summed into a suitable interval."
    if (spacing := math.floor(np.diff(points.times).min(initial=interval) + 0.5)) < interval:
        cause = f"the interval is {interval:g} s, but two values are only {spacing} s apart"
        draft.fail_check("layout", place, cause, fix)
    doubts = [("layout", "SWMM loses rain at an interval of 1 s", fix)] if interval == 1 else []
    if burst := impossible_burst(points.times, depths, interval):
        cause = f"{1000 * burst[2]:.6g} mm in {duration(burst[1])} is more rain than has ever been measured"
        doubts.append(("implausible", cause, "Check its unit and `form`."))
    for check, cause, fix in doubts:
        if draft.exported:  # the model had this gauge before
            draft.warn(check, f"{place}: {cause}.")
        else:
            draft.fail_check(check, place, cause, fix)
    if write:
        write_points(draft, series, points)


def _swmm_file(draft: Draft, name: str, gauge: FromSwmmFile) -> int:
    if not (gauge.form and gauge.interval):
        raise InputError(
            "a SWMM rain file needs a form and an interval", draft.description.place("rain", name)
        )
    where = {"filename": relative_path(gauge.file, draft.description.folder), "station": gauge.station}
    written = swmm.RainGage(
        name,
        gauge.form,
        clock_text(gauge.interval),
        gauge.snow_catch,
        "FILE",
        **where,
        units=gauge.unit.upper(),
    )
    draft.text.add("RAINGAGES", written)
    return round(gauge.interval)
