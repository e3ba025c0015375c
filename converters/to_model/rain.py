"""Rain gauges: design storms, measured rain in a table, and SWMM's own rain files."""

import math
from collections.abc import Mapping
from functools import partial
from itertools import pairwise
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator
from swmm_api.input_file import sections as swmm

from swmmext.declare import FilePath, quantity, validated
from swmmext.errors import InputError, suggest
from swmmext.inp.document import fold
from swmmext.inp.sidefiles import relative_path
from swmmext.tables import Source
from swmmext.units import DAY, dimension_of

from ..description.keywords import RAIN_FORMS
from ..description.settings import Timed, keyword_of
from ..description.times import clock
from .design_storms import STORMS, Hyetograph
from .draft import Draft
from .series import Points, define, read_series, read_timeline

_TYPES = (*STORMS, "file", "series", "swmm-file")


class RainGauge(Timed):
    form: Annotated[str, BeforeValidator(keyword_of(RAIN_FORMS))] | None = None
    interval: float | None = quantity(
        None, unit="s", description="that each value covers", ge=1, le=366 * DAY
    )
    snow_catch: float = quantity(1.0, description="SWMM's snow catch factor", ge=0)


class FromSeries(RainGauge):
    series: str


class FromSwmmFile(RainGauge):
    file: FilePath
    station: str
    unit: Literal["mm", "in"]


def write_rain(draft: Draft, series: list[Points]) -> float:
    """Returns the shortest recording interval. Rain that is read from tables is added to `series`."""
    shortest = math.inf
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
                interval = _storm(draft, name, validated(STORMS[kind.lower()], values, place))
            elif kind.lower() == "swmm-file":
                interval = _swmm_file(
                    draft, name, validated(FromSwmmFile, values, place, draft.description.folder)
                )
            else:
                if kind.lower() == "file":
                    values = _with_own_series(draft, name, values, series)
                interval = _from_series(draft, name, validated(FromSeries, values, place), series)
            shortest = min(shortest, interval)
    return shortest


def _storm(draft: Draft, name: str, storm: Hyetograph) -> int:
    interval, intensities = storm.hyetograph()
    series, size = draft.fresh_name("series", name), draft.size("rate")
    for index, intensity in enumerate([*intensities, 0.0]):
        value = float(f"{intensity / size:.10g}")
        draft.text.row("TIMESERIES", (series, clock(round(storm.delay) + index * interval), value))
    gauge = swmm.RainGage(name, "INTENSITY", clock(interval), 1, "TIMESERIES", timeseries=series)
    draft.text.add("RAINGAGES", gauge)
    if storm.delay + interval * len(intensities) > draft.settings.duration:
        place = draft.description.place("rain", name)
        draft.warn("storm", f"{place}: the simulation ends before the storm '{name}' does.")
    return interval


def _with_own_series(draft: Draft, name: str, values: dict[str, Any], series: list[Points]) -> dict[str, Any]:
    source = {key: values.pop(key) for key in Source.model_fields if key in values}
    table = source.get("file")
    in_python = hasattr(table, "index") and not isinstance(table, str)  # a DataFrame, a Series or a list
    own = read_series(draft, draft.fresh_name("series", name), table if in_python else source, ("rain", name))
    series.append(own)
    return values | {"series": own.name}


def _from_series(draft: Draft, name: str, gauge: FromSeries, series: list[Points]) -> int:
    place = draft.description.place("rain", name)
    points = next((points for points in series if fold(points.name) == fold(gauge.series)), None)
    form, interval = gauge.form, gauge.interval
    if not draft.knows("series", gauge.series):
        draft.unknown("series", gauge.series, place)
        return 1
    if points is not None:
        unit = points.unit(points.rows[0], "value", points.table.text("unit"))
        form = form or ("VOLUME" if unit and dimension_of(unit) == "length" else "INTENSITY")
        steps = [
            later - earlier for earlier, later in pairwise(read_timeline(draft, points, quiet=True).seconds)
        ]
        spacing = math.floor(min(steps) + 0.5) if steps else None
        interval = interval or spacing
        if spacing and interval and round(interval) > spacing:
            cause = f"the interval is {interval:g} s, but two values are only {spacing} s apart"
            draft.fail_check("layout", place, cause, "Shorten it.")
        if gauge.interval is None and steps and max(steps) > min(steps) + 1:
            message = (
                f"the times of '{name}' are uneven, so each value was taken to last {spacing} s, with no rain"
            )
            draft.warn("uneven", f"{place}: {message} in the gaps. Give `interval` to confirm it.")
    if not (form and interval):
        raise InputError(f"the rain '{name}' needs a form and an interval", place, "Add them.")
    draft.use_series(gauge.series, "rate" if form == "INTENSITY" else "rain", place)
    written = swmm.RainGage(
        name, form, clock(interval), gauge.snow_catch, "TIMESERIES", timeseries=gauge.series
    )
    draft.text.add("RAINGAGES", written)
    return round(interval)


def _swmm_file(draft: Draft, name: str, gauge: FromSwmmFile) -> int:
    if not (gauge.form and gauge.interval):
        raise InputError(
            "a SWMM rain file needs a form and an interval", draft.description.place("rain", name)
        )
    where = {"filename": relative_path(gauge.file, draft.description.folder), "station": gauge.station}
    written = swmm.RainGage(
        name, gauge.form, clock(gauge.interval), gauge.snow_catch, "FILE", **where, units=gauge.unit.upper()
    )
    draft.text.add("RAINGAGES", written)
    return round(gauge.interval)
