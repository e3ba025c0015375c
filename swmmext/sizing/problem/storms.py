"""The storms to design for: a study's own, and models that differ only in their rain or inflows."""

import math
from dataclasses import dataclass
from pathlib import Path

from swmmext.errors import InputError
from swmmext.inp.document import fold
from swmmext.inp.network import Conduit, Network, read_network
from swmmext.study import Study
from swmmext.study.cases import storms_of
from swmmext.study.sizing import SizingSettings
from swmmext.study.storms import Storm
from swmmext.study.values import given


@dataclass(frozen=True)
class DesignStorm:
    name: str
    model: Path
    rain: Storm | None = None  # None for the model's own

    @property
    def return_period(self) -> float | None:
        return self.rain.use.return_period if self.rain else None


def design_storms(study: Study, network: Network) -> list[DesignStorm]:
    """The study's `storms` or else its model's own rain, and then any further models."""
    own, *others = (DesignStorm(model.name, model) for model in _models(study, network))
    return ([DesignStorm(each.name, study.model, each.read()) for each in storms_of(study)] or [own]) + others


def storm_groups(study: Study, storms: list[DesignStorm]) -> list[tuple[SizingSettings, list[int]]]:
    """The positions of the storms that have the same criteria, with those. The mildest come first."""
    settings, groups = study.sizing, dict[float, list[int]]()
    for at, storm in enumerate(storms):
        periods = (years for years in settings.return_periods if years >= (storm.return_period or math.inf))
        groups.setdefault(min(periods, default=math.inf), []).append(at)
    for years in (years for years in settings.return_periods if study.storm is None):
        if not any(storm.return_period == years for storm in storms):
            fix = f"Add a storm with `return_period: {years:g}` under `storms`."
            raise InputError(
                f"there is no {years:g}-year storm", study.place("sizing", "return_periods"), fix
            )
    found = []
    for years, members in sorted(groups.items()):
        own = given(settings.return_periods[years]) if years < math.inf else {}
        own = {"criterion": None, "max_fill": None} | own if own.keys() - {"freeboard"} else own
        own |= {} if years == max(groups) else {"min_velocity": None}  # it is to be reached in any storm
        found.append((settings.model_copy(update=own), members))
    return found


def _models(study: Study, network: Network) -> list[Path]:
    others = study.sizing.storms
    if "storms" not in study.sizing.model_fields_set:
        others = tuple(event.model for event in study.events if event.model)
    models, own = list(dict.fromkeys([study.model, *others])), _layout(network)
    for model in models[1:]:
        other = _layout(read_network(study.read_model(model)))
        if differing := next((key for key in own | other if own.get(key) != other.get(key)), None):
            cause = f"its {differing[0]} '{differing[1]}' differs from that in {study.model.name}"
            raise InputError(cause, model, "All storms must run on one network: copy it from the main model.")
    return models


def _layout(network: Network) -> dict[tuple[str, str], tuple[object, ...]]:
    def rounded(*values: float) -> tuple[float, ...]:
        return tuple(round(value, 3) for value in values)

    layout: dict[tuple[str, str], tuple[object, ...]] = {
        ("node", fold(node.name)): (node.kind, *rounded(node.invert, node.max_depth))
        for node in network.nodes
    }
    for link in network.links:
        entry: tuple[object, ...] = (link.kind, fold(link.from_node.name), fold(link.to_node.name))
        if isinstance(link, Conduit):
            sizes = rounded(link.length, link.from_offset, link.to_offset, link.height, link.deposit)
            entry += (link.shape, link.barrels, *sizes)
        layout["link", fold(link.name)] = entry
    return layout
