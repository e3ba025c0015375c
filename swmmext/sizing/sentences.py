"""What a sizing found, in words: the answer, the warnings and the notices."""

import numpy as np

from swmmext.engine.checks import POOR_CONTINUITY_PCT
from swmmext.errors import some
from swmmext.formatting import counted, number
from swmmext.sizing.problem.catalogue import NOMINAL_FORMULA, NOMINAL_FORMULA_US
from swmmext.sizing.problem.discharges import NOISE_VOLUME, Place
from swmmext.sizing.problem.routes import is_open
from swmmext.sizing.reasons import NOT_FOUND
from swmmext.sizing.search.trials import Trial
from swmmext.sizing.tables import SizingTables
from swmmext.structures import hotstart
from swmmext.study.selection import SAME_SIZE
from swmmext.units import FOOT

_HIGHER_PEAK = 1.1  # times the peak flow of the model as it is
_IDLE_LIMIT = 10  # times the greatest flow in any link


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
        lines = [f"No design was found that meets the criteria. The closest design {_verdict(tables, best)}."]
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


def _flow(tables: SizingTables, flow: float) -> str:
    return f"{number(flow / tables.units.flow)} {tables.units.flow_label}"


def _on_discharges(tables: SizingTables) -> str:
    """In the storm that sends most water out. Streets lie in a row, so their volumes are not added up."""
    places, links = tables.trials.discharges.places, tables.network.links
    outfalls = [place for place in places if place.kind == "outfall"]
    surface = [place for place in places if place.overflow and is_open(links[place.index])]
    overflows = [place for place in places if place.overflow and not is_open(links[place.index])]

    def total(chosen: list[Place], trial: Trial, storm: int) -> float:
        return sum(place.figures(trial.storms[storm])["volume"] for place in chosen)

    at = max(tables.best.storms, key=lambda storm: total(outfalls, tables.best, storm))
    groups = {"Through the outfalls": outfalls, "Over the overflows": overflows}
    if surface:
        most = max(surface, key=lambda place: total([place], tables.best, at))
        groups[f"Along {most.name}, the surface route that takes most,"] = [most]
    parts = [f"The largest storm is {tables.storms[at].name}."] if len(tables.storms) > 1 else []
    for words, chosen in groups.items():
        before, after = (
            _volume(tables, total(chosen, each, at)) for each in (tables.found.before, tables.best)
        )
        parts += [f"{words} the volume is {after}. It was {before} before."] if chosen else []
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
        f"fails the criteria in {counted(places, 'place')}, without flooding"
        if places
        else "meets the criteria"
    )


def warnings(tables: SizingTables) -> list[str]:
    texts, nodes = list(tables.best.peaks.warnings), tables.network.nodes
    if tables.network.routing != "DYNWAVE":
        texts.append(
            f"The model's routing ({tables.network.routing}) has no backwater and no pressure flow, so the "
            "pipes have little effect on each other. Set FLOW_ROUTING to DYNWAVE for a joint design."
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
    if abs(error := tables.found.before.peaks.continuity_error_pct) > POOR_CONTINUITY_PCT:
        texts.append(
            f"The existing model has a routing continuity error of {error:.1f}%. Its volumes are uncertain, "
            "and so are the limits that the rule of no harm takes from them. Try a shorter routing step."
        )
    if faults := tables.trials.faults:
        texts.append(f"{counted(len(faults), 'design')} could not be simulated. The first: {faults[0]}")
    for criterion in dict.fromkeys(failure.criterion for failure, _ in tables.waived):
        own = [(failure.name, what) for failure, what in tables.waived if failure.criterion == criterion]
        texts.append(
            f"The `{criterion}` of good practice is not met in {some([name for name, _ in own])}, because "
            f"of the slope, the ground or the water levels. For example, {' '.join(own[0])}."
        )
    pairs = list(zip(tables.options.pipes, tables.reasons, strict=True))
    if unproven := [pipe.name for pipe, reason in pairs if reason.text == NOT_FOUND and tables.best.meets]:
        texts.append(
            f"{some(unproven)} may be larger than needed: no smaller size was tried. Raise the budget."
        )
    most = max(trial.peaks.flow.max() for trial in (tables.found.before, tables.best))
    texts += [
        f"The peak limit at {place.name}, {_flow(tables, place.peak)}, is far above every flow in the model. "
        "A number with no unit is in m3/s."
        for place in tables.trials.discharges.places
        if place.peak and place.peak > _IDLE_LIMIT * most
    ]
    if unpriced := _unpriced(tables):
        texts.append(
            f"The trench of {some(unpriced)} is deeper than any depth in the catalogue, or its depth is not "
            "known."
        )
    if dry := _dry_pipes(tables):
        texts.append(f"No storm sends water through {some(dry)}, so nothing decides the size there.")
    return list(dict.fromkeys(texts))


def notices(tables: SizingTables) -> list[str]:
    texts = list(tables.best.peaks.notices)
    if tables.catalogue.nominal:
        formula = NOMINAL_FORMULA if tables.units.metric else NOMINAL_FORMULA_US
        texts.append(f"Pipe costs are nominal ({formula}). Give a catalogue with your own prices.")
    sized = {pipe.name for pipe in tables.options.pipes}
    if others := [conduit.name for conduit in tables.network.conduits if conduit.name not in sized]:
        texts.append(
            "Only gravity pipes of the catalogue's shapes are sized. These conduits stay as they are: "
            f"{some(others)}."
        )
    if guarded := [place.name for place in tables.trials.discharges.places if place.no_harm]:
        texts.append(
            "No more water may pass these overflows, surface routes and side outfalls than in the existing "
            f"model: {some(guarded)}."
        )
    if higher := _higher_peaks(tables):
        texts.append(
            f"The rule of no harm limits only volumes. The peak flow rises at {some(higher)}. "
            "To limit it, use `limits`."
        )
    if storing := [
        pipe.name for pipe, why in zip(tables.options.pipes, tables.reasons, strict=True) if why.only_stores
    ]:
        texts.append(
            "These pipes are larger only to store water, so they suit only the storms that were tried: "
            f"{some(storing)}."
        )
    settings = tables.settings
    labels = {"freeboard": "ft", "cover": "ft", "min_velocity": "ft/s", "max_velocity": "ft/s"}
    given = [
        f"{key} {value / FOOT:.3g} {unit}"
        for key, unit in labels.items()
        if key in settings.model_fields_set
        and not settings.is_preset(key)
        and (value := getattr(settings, key))
    ]
    for place in tables.trials.discharges.places:
        given += [f"{_flow(tables, place.peak)} at {place.name}"] if place.peak else []
        given += [f"{_volume(tables, place.volume)} at {place.name}"] if place.volume else []
    if given and not tables.units.metric:
        texts.append(f"Your limits are {', '.join(given)}. If that is wrong, note that a bare number is SI.")
    if tables.changes and hotstart.used_rows(tables.network.inp):
        texts.append(
            "Every design starts from the model's hot-start file, which was saved with the old sizes."
        )
    if narrow := _narrowings(tables):
        texts.append(
            f"These pipes are smaller than a pipe that feeds them: {some(narrow)}."
            + (
                ""
                if tables.settings.no_smaller_downstream
                else " To prevent that, use --no-smaller-downstream."
            )
        )
    return texts


def _higher_peaks(tables: SizingTables) -> list[str]:
    found = []
    for place in (place for place in tables.trials.discharges.places if place.no_harm):
        before, after = (place.figures(each.peaks) for each in (tables.found.before, tables.best))
        old, new = before["peak_flow"], after["peak_flow"]
        if new > _HIGHER_PEAK * old and after["volume"] > NOISE_VOLUME:
            found.append(f"{place.name} (from {_flow(tables, old)} to {_flow(tables, new)})")
    return found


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
