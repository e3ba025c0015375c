"""The tables and the summary of a set of scenarios."""

from typing import Any

import numpy as np

from swmmext.results.table import ResultTable
from swmmext.results.variables import ObjectKind, variables
from swmmext.scenarios.envelope import Envelope, Scenario, first_floods
from swmmext.scenarios.probe import KEPT
from swmmext.units import IN_MINUTES, IN_RAIN_DEPTH, ModelUnits


def scenario_table(scenarios: list[Scenario], units: ModelUnits) -> ResultTable:
    table = ResultTable("alternative", [each.alternative for each in scenarios], units)
    table.add("storm", _texts([each.storm_name for each in scenarios]))
    for key, unit in (("return_period", "years"), ("duration", IN_MINUTES), ("rain_depth", IN_RAIN_DEPTH)):
        table.add(key, [getattr(each, key) for each in scenarios], unit)
    for name, unit in {
        name: unit for each in scenarios for name, (_, unit) in each.run.outputs.items()
    }.items():
        table.add(name, [each.output(name) for each in scenarios], unit)
    table.add("status", _texts([each.run.status for each in scenarios]))
    table.add("cause", _texts([each.run.cause for each in scenarios]))
    return table


def worst_table(envelopes: list[Envelope], kind: ObjectKind, units: ModelUnits) -> ResultTable:
    """A row for each object, alternative and group of storms."""
    table = ResultTable(kind, [name for each in envelopes for name in each.names(kind)], units)
    counts = [len(each.names(kind)) for each in envelopes]
    table.add("alternative", np.repeat(_texts([each.alternative for each in envelopes]), counts))
    table.add("storms", np.repeat(_texts([each.group for each in envelopes]), counts))
    table.add("return_period", np.repeat([each.return_period for each in envelopes], counts), "years")
    for key in KEPT[kind]:
        table.add(
            key, np.concatenate([each.worst(kind, key) for each in envelopes]), variables(kind)[key].unit
        )
    critical = [
        each.scenarios[at] if each.complete else None for each in envelopes for at in each.critical(kind)
    ]
    table.add("critical_storm", _texts([each.storm_name if each else "" for each in critical]))
    table.add("critical_duration", [each.duration if each else np.nan for each in critical], IN_MINUTES)
    if kind == "node":
        firsts = ((first_floods(envelopes, each), each.names(kind)) for each in envelopes)
        periods = [first.get(name, np.nan) for first, names in firsts for name in names]
        table.add("flooding_return_period", periods, "years")
    return table


def scenario_records(scenarios: list[Scenario]) -> list[dict[str, Any]]:
    """The key `scenarios` of the summary."""
    return [
        {"alternative": each.alternative, "storm": each.storm_name}
        | {key: getattr(each, key) for key in ("return_period", "duration", "rain_depth")}
        | {name: each.output(name) for name in variables("model")}
        | each.run.details.get("discharges", {})
        | {"structures": _structures(each), "status": each.run.status, "cause": each.run.cause}
        for each in scenarios
    ]


def _structures(scenario: Scenario) -> dict[str, dict[str, float]]:
    found: dict[str, dict[str, float]] = {}
    for path in scenario.run.outputs:
        section, name, key = (*path.split(".", 2), "", "")[:3]
        if section == "structures":
            found.setdefault(name, {})[key] = scenario.output(path)
    return found


def _texts(texts: list[str]) -> Any:
    return np.array(texts, dtype=object)
