"""Discharges and spills as a summary, as tables, and as outputs of a batch study."""

import re
from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from swmmext.engine.discharges import Discharge
from swmmext.engine.outcome import Outcome
from swmmext.errors import InputError, suggest
from swmmext.inp.document import fold
from swmmext.inp.names import NameIndex
from swmmext.inp.network import Network
from swmmext.results.table import ResultTable
from swmmext.units import HOUR, ModelUnits

TABLES = ("discharges.csv", "spills.csv", "spills-by-year.csv")
_UNITS = {"volume": "m3", "backflow_volume": "m3", "peak_flow": "m3/s", "hours": "h"}
_PATH = re.compile(r"(?i)(outfalls|spills|links(?=\..+\.loads\.))\.(.+?)\.(loads\..+|\w+)")
_NOT_METERED = "Loads are measured at weirs, and at the links under `spills.at`. List it there."
Figures = dict[str, tuple[float, str]]  # a value and its unit, by a key such as loads.TSS


def discharge_summary(outcome: Outcome) -> dict[str, dict[str, Any]]:
    """The keys `outfalls`, `links` and `spills` of a summary."""
    summary = {
        f"{kind}s": {each.name: each.totals() for each in outcome.discharges if each.kind == kind}
        for kind in ("outfall", "link")
    }
    summary["spills"] = {
        each.name: each.spills.totals()
        | {"years": {str(year): own for year, own in each.spills.by_year().items()}}
        for each in outcome.discharges
        if each.spills
    }
    return summary


def side_by_side(summaries: Mapping[str, Any]) -> Any:
    """Several runs' summaries as one, in which each figure is given by run. A run that lacks it has None."""
    parts = [part for part in summaries.values() if isinstance(part, Mapping)]
    if not parts:
        return dict(summaries)
    keys = dict.fromkeys(key for part in parts for key in part)
    return {
        key: side_by_side({run: (part or {}).get(key) for run, part in summaries.items()}) for key in keys
    }


def flat(totals: Mapping[str, Any], network: Network, prefix: str = "") -> Figures:
    plain = {prefix + key: (value, _UNITS.get(key, "")) for key, value in totals.items() if key != "loads"}
    loads = totals["loads"].items()
    return plain | {f"{prefix}loads.{name}": (load, network.pollutants[name][0]) for name, load in loads}


def figures(discharge: Discharge, network: Network) -> Figures:
    """Its totals and then, if they were counted, those of its spills."""
    spilt = flat(discharge.spills.totals(), network, "spills.") if discharge.spills else {}
    return flat(discharge.totals(), network) | spilt


def discharge_table(outcome: Outcome, network: Network) -> ResultTable:
    places = outcome.discharges
    table = ResultTable("place", [each.name for each in places], network.inp.units)
    table.add("type", np.array([place_type(each, network) for each in places], dtype=object))
    return _filled(table, [figures(each, network) for each in places])


def place_type(discharge: Discharge, network: Network) -> str:
    link = network.link(discharge.name) if discharge.kind == "link" else None
    return link.kind if link else "outfall"


def year_table(outcome: Outcome, network: Network) -> ResultTable:
    counted = [(each.name, each.spills.by_year()) for each in outcome.discharges if each.spills]
    rows = [(name, year, totals) for name, years in counted for year, totals in years.items()]
    table = ResultTable("place", [name for name, _, _ in rows], network.inp.units)
    table.add("year", [year for _, year, _ in rows])
    return _filled(table, [flat(totals, network) for _, _, totals in rows])


def event_table(outcome: Outcome, network: Network) -> ResultTable:
    rows = [
        (each.name, event) for each in outcome.discharges if each.spills for event in each.spills.events()
    ]
    table = ResultTable("place", [name for name, _ in rows], network.inp.units)
    for key in ("start", "end"):
        seconds = np.rint([getattr(event, key) for _, event in rows]).astype("timedelta64[s]")
        table.add(key, np.datetime64(outcome.start, "s") + seconds)
    totals = (
        {
            "hours": event.seconds / HOUR,
            "volume": event.volume,
            "peak_flow": event.peak_flow,
            "loads": event.loads,
        }
        for _, event in rows
    )
    return _filled(table, [flat(each, network) for each in totals])


def tables(outcome: Outcome, network: Network) -> dict[str, ResultTable]:
    """By file name: those that have something to say."""
    count = 3 if any(each.spills for each in outcome.discharges) else bool(outcome.discharges)
    makers = (discharge_table, event_table, year_table)[:count]
    return {name: make(outcome, network) for name, make in zip(TABLES, makers, strict=False)}


def paired_table(runs: Mapping[str, tuple[Outcome, Network]], units: ModelUnits) -> ResultTable:
    """Two runs' discharges. Each figure has a column for each run, and one for its change."""
    places = {
        label: {(each.kind, fold(each.name)): (each, network) for each in outcome.discharges}
        for label, (outcome, network) in runs.items()
    }
    merged = {key: place for own in places.values() for key, place in own.items()}
    table = ResultTable("place", [each.name for each, _ in merged.values()], units)
    table.add("type", np.array([place_type(*place) for place in merged.values()], dtype=object))
    rows = {
        label: [figures(*own[key]) if key in own else {} for key in merged] for label, own in places.items()
    }
    for key, unit in {
        key: unit for own in rows.values() for row in own for key, (_, unit) in row.items()
    }.items():
        base, other = (np.array([row.get(key, (np.nan,))[0] for row in own]) for own in rows.values())
        for suffix, values in zip((*runs, "change"), (base, other, other - base), strict=True):
            table.add(f"{key}_{suffix}", values, unit)
    return table


def _filled(table: ResultTable, rows: Sequence[Figures]) -> ResultTable:
    for key, unit in {key: unit for row in rows for key, (_, unit) in row.items()}.items():
        table.add(key, [row.get(key, (np.nan,))[0] for row in rows], unit)
    return table


def is_discharge_path(path: str) -> bool:
    return bool(_PATH.fullmatch(path))


def discharge_outputs(discharges: Iterable[Discharge], network: Network, paths: Iterable[str]) -> Figures:
    """The figures of all spills, and those that `paths` name. A pattern gives a sum, or the peak."""
    sections: dict[str, dict[str, Figures]] = {"outfalls": {}, "links": {}, "spills": {}}
    for each in discharges:
        sections[f"{each.kind}s"][each.name] = flat(each.totals(), network)
        if each.spills:
            sections["spills"][each.name] = flat(each.spills.totals(), network)
    found = {f"spills.{name}.{key}": own[key] for name, own in sections["spills"].items() for key in own}
    for path in paths:
        section, pattern, key = _PATH.findall(path)[0]
        places = sections[section := section.lower()]
        index = NameIndex(
            "place", places, path, partial(network.tag, "node" if section == "outfalls" else "link")
        )
        if not (chosen := [places[index.names[position]] for position in index.matching(pattern)]):
            fix = suggest(pattern, places) if section == "outfalls" else _NOT_METERED
            raise InputError(f"no place in the {section} of the run matches '{pattern}'", path, fix)
        if not (own := next((own for own in chosen[0] if own.casefold() == key.casefold()), None)):
            raise InputError(f"'{key}' is not a figure of {section}", path, suggest(key, chosen[0]))
        found[path] = (max if own == "peak_flow" else sum)(each[own][0] for each in chosen), chosen[0][own][1]
    return found
