"""The storms to design for: models that differ in their rain or inflows, and share one network."""

from pathlib import Path

from swmmext.errors import InputError
from swmmext.inp.document import fold
from swmmext.inp.network import Conduit, Network, read_network
from swmmext.study import Study


def storm_models(study: Study, network: Network) -> list[Path]:
    """The study's own model first."""
    others = study.sizing.storms
    if "storms" not in study.sizing.model_fields_set:
        others = tuple(event.model for event in study.events if event.model)
    models, own = list(dict.fromkeys([study.model, *others])), _layout(network)
    for model in models[1:]:
        other = _layout(read_network(study.read_model(model)))
        if differing := next((key for key in own | other if own.get(key) != other.get(key)), None):
            cause = f"its {differing[0]} '{differing[1]}' is not as in {study.model.name}"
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
