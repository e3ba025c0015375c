"""What a sizing found, in words: the answer, the warnings and the notices."""

import numpy as np

from swmmext.errors import some
from swmmext.formatting import counted, number
from swmmext.sizing.problem.catalogue import NOMINAL_FORMULA
from swmmext.sizing.reasons import NOT_FOUND
from swmmext.sizing.search.trials import Trial
from swmmext.sizing.tables import SizingTables
from swmmext.structures import hotstart
from swmmext.study.selection import SAME_SIZE
from swmmext.units import FOOT


def answer(tables: SizingTables) -> list[str]:
    """The result in plain words, headline first."""
    best, alone, runs = tables.best, tables.found.pipe_by_pipe, counted(tables.trials.runs, "simulation")
    if best.meets:
        built = tables.trials.basins(tables.design)
        work = counted(len(tables.changes), "pipe") + (
            f" and adds {counted(len(built), 'basin')}" if built else ""
        )
        lines = [f"The joint design meets the criteria at a cost of {best.cost:,.0f}. It resizes {work}."]
        if not (tables.changes or built):
            lines = ["The model meets the criteria as it is, and no cheaper design was found."]
            lines = (
                lines if best.cost else ["The model meets the criteria as it is: no pipe needs enlarging."]
            )
    else:
        lines = [f"No design was found that meets the criteria. The closest {_verdict(tables, best)}."]
    lines += [_on_discharges(tables), *_on_last_flooding(tables)]
    if alone:
        lines.append(
            f"Sized pipe by pipe, the network costs {alone.cost:,.0f} and {_verdict(tables, alone)}."
        )
        if not alone.meets and tables.found.scaled:
            scale, scaled = tables.found.scaled
            how = "Scaled up until it passes" if np.isfinite(scale) else "With the largest sizes that fit"
            lines[-1] += f" {how}, it costs {scaled.cost:,.0f}."
    if tables.found.exhausted:
        other = "cheaper design" if best.meets else "design"
        lines.append(f"Every {other} that the catalogue allows has been ruled out, in {runs}.")
    elif best.meets:
        lines.append(f"This is the cheapest design found in {runs}. A cheaper one may exist.")
    else:
        lines.append(f"The search took {runs}. The model that is written is not a solution.")
    return lines


def _volume(tables: SizingTables, volume: float) -> str:
    return f"{number(volume / tables.units.volume)} {tables.units.volume_label}"


def _on_discharges(tables: SizingTables) -> str:
    parts, places = [], tables.trials.discharges.places
    for words, chosen in (
        ("Through the outfalls", [place for place in places if place.kind == "outfall"]),
        ("Over the overflows and surface routes", [place for place in places if place.overflow]),
    ):
        before, after = (
            max(sum(place.figures(peaks)["volume"] for place in chosen) for peaks in trial.storms.values())
            for trial in (tables.found.before, tables.best)
        )
        parts += [f"{words} go {_volume(tables, after)}, against {_volume(tables, before)} before."] * bool(
            chosen
        )
    return " ".join(parts)


def _on_last_flooding(tables: SizingTables) -> list[str]:
    cheaper = [
        each for each in tables.front() if each.flooded_volume and 0 < each.cost <= 0.9 * tables.best.cost
    ]
    if not (tables.best.meets and cheaper):
        return []
    saved = 1 - cheaper[-1].cost / tables.best.cost
    return [f"A design that costs {saved:.0%} less floods {_volume(tables, cheaper[-1].flooded_volume)}."]


def _verdict(tables: SizingTables, trial: Trial) -> str:
    flooded = sum(failure.criterion == "flooding" for failure in trial.failures)
    if flooded:
        return f"floods {counted(flooded, 'node')}, with {_volume(tables, trial.flooded_volume)}"
    places = len({failure[:2] for failure in trial.failures})
    return (
        f"misses the criteria in {counted(places, 'place')}, without flooding"
        if places
        else "meets the criteria"
    )


def warnings(tables: SizingTables) -> list[str]:
    texts, nodes = list(tables.best.peaks.warnings), tables.network.nodes
    if tables.network.routing != "DYNWAVE":
        texts.append(
            f"The model's routing ({tables.network.routing}) has no backwater and no pressure flow, so "
            "the pipes hardly act on each other. Set FLOW_ROUTING to DYNWAVE for a joint design."
        )
    unknown = (
        np.isinf(tables.criteria.ground.depths) & ~tables.criteria.outfalls & (tables.best.peaks.seal == 0)
    )
    if unknown.any():
        names = some([nodes[row].name for row in np.flatnonzero(unknown)])
        texts.append(
            f"The model gives no ground level at {names} (the depth is 0). SWMM floods these nodes at "
            "their highest crown, which moves with the sizes. Freeboard and cover are not checked there."
        )
    if faults := tables.trials.faults:
        texts.append(f"{counted(len(faults), 'design')} could not be simulated. The first: {faults[0]}")
    for criterion in dict.fromkeys(failure.criterion for failure, _ in tables.waived):
        own = [(failure.name, what) for failure, what in tables.waived if failure.criterion == criterion]
        texts.append(
            f"The `{criterion}` of good practice is missed in "
            f"{some([name for name, _ in own])}, where the "
            f"slope, the ground or the water levels decide. For example, {' '.join(own[0])}."
        )
    pairs = list(zip(tables.options.pipes, tables.reasons, strict=True))
    if unproven := [pipe.name for pipe, reason in pairs if reason.text == NOT_FOUND]:
        texts.append(
            f"{some(unproven)} may be larger than needed: no smaller size was tried. Raise the budget."
        )
    if unpriced := _unpriced(tables):
        texts.append(
            f"The trench of {some(unpriced)} is deeper than the catalogue's prices go, or its depth "
            "is not known."
        )
    if dry := _dry_pipes(tables):
        texts.append(f"No storm sends water through {some(dry)}, so nothing decides the size there.")
    return list(dict.fromkeys(texts))


def notices(tables: SizingTables) -> list[str]:
    texts = list(tables.best.peaks.notices)
    if tables.catalogue.nominal:
        texts.append(f"Pipe costs are nominal ({NOMINAL_FORMULA}). Give a catalogue with your own prices.")
    sized = {pipe.name for pipe in tables.options.pipes}
    if others := [conduit.name for conduit in tables.network.conduits if conduit.name not in sized]:
        texts.append(
            f"Only gravity pipes of the catalogue's shapes are sized. Left as they are: {some(others)}."
        )
    if guarded := [place.name for place in tables.trials.discharges.places if place.no_harm]:
        texts.append(
            "No more water may pass these overflows, surface routes and side outfalls than does "
            f"now: {some(guarded)}."
        )
    if storing := [
        pipe.name for pipe, why in zip(tables.options.pipes, tables.reasons, strict=True) if why.only_stores
    ]:
        texts.append(
            "These are larger only to store water, so they suit only the storms that were tried: "
            f"{some(storing)}."
        )
    limits = {"freeboard": "ft", "cover": "ft", "min_velocity": "ft/s", "max_velocity": "ft/s"}
    given = [
        f"{key} {value / FOOT:.3g} {unit}"
        for key, unit in limits.items()
        if key in tables.settings.model_fields_set and (value := getattr(tables.settings, key))
    ]
    if given and not tables.units.metric:
        texts.append(f"A number with no unit is SI. In the model's units: {', '.join(given)}.")
    if tables.changes and hotstart.used_rows(tables.network.inp):
        texts.append(
            "Every design starts from the model's hot-start file, which was saved with the old sizes."
        )
    if narrow := _narrowings(tables):
        texts.append(
            f"Smaller than a pipe that feeds them: {some(narrow)}."
            + (
                ""
                if tables.settings.no_smaller_downstream
                else " To rule that out, use --no-smaller-downstream."
            )
        )
    return texts


def _unpriced(tables: SizingTables) -> list[str]:
    rows = zip(
        tables.options.pipes,
        tables.sections,
        tables.options.chosen(tables.options.costs, tables.design),
        strict=True,
    )
    return [
        pipe.name
        for pipe, section, cost in rows
        for own, prices in (tables.catalogue.offers.items() if cost else ())
        if own.is_like(section)
        and min(prices) < np.inf
        and not tables.criteria.ground.trench(pipe) <= max(prices) + 1e-6
    ]


def _dry_pipes(tables: SizingTables) -> list[str]:
    pairs = zip(tables.options.pipes, tables.options.kept, strict=True)
    return [
        p.name
        for p, kept in pairs
        if not kept and p.name in tables.changes and not tables.best.peaks.flow[p.index]
    ]


def _narrowings(tables: SizingTables) -> list[str]:
    widest: dict[str, float] = {}
    pairs = list(zip(tables.options.pipes, tables.diameters.tolist(), strict=True))
    for pipe, diameter in pairs:
        if pipe.to_node.kind == "junction":
            widest[pipe.to_node.name] = max(widest.get(pipe.to_node.name, 0.0), diameter)
    return [pipe.name for pipe, size in pairs if size < widest.get(pipe.from_node.name, 0.0) - SAME_SIZE]
