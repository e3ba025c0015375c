"""What a sizing found: summary.json in SI, and tables in the model's units."""

from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from swmmext.errors import some
from swmmext.formatting import counted, number
from swmmext.results.discharges import side_by_side
from swmmext.sizing.causes import Causes
from swmmext.sizing.problem.catalogue import NOMINAL_FORMULA, Catalogue, Section
from swmmext.sizing.problem.options import section_of
from swmmext.sizing.problem.peaks import Peaks
from swmmext.sizing.problem.storms import DesignStorm
from swmmext.sizing.reasons import NOT_FOUND, reasons
from swmmext.sizing.search.joint import SearchResult
from swmmext.sizing.search.trials import Trial, Trials
from swmmext.structures import hotstart
from swmmext.study.selection import SAME_SIZE
from swmmext.study.sizing import GOOD_PRACTICE
from swmmext.units import FOOT, INCH


@dataclass
class SizingTables:
    trials: Trials
    found: SearchResult
    catalogue: Catalogue
    storms: list[DesignStorm]

    def __post_init__(self) -> None:
        assert self.found.best.design is not None
        self.criteria, self.options = self.trials.criteria, self.trials.options
        self.network, self.settings = self.criteria.network, self.criteria.settings
        self.best, self.design = self.found.best, self.found.best.design
        self.units = self.network.inp.units
        self.size_unit, self.size_label = (0.001, "mm") if self.units.metric else (INCH, "in")
        self.diameters = self.options.chosen(self.options.diameters, self.design)
        self.sections = [
            own[size] for own, size in zip(self.options.sections, self.design.sizes, strict=True)
        ]
        self.changes = self.options.changes(self.design)
        causes = Causes(self.criteria, self.catalogue, self.best)
        ordered = sorted(self.best.failures, key=lambda f: -f.value if f.criterion == "flooding" else 0)
        self.failures = [(failure, causes.what(failure), causes.why(failure)) for failure in ordered]
        self.waived = [(failure, causes.what(failure)) for failure in self.best.waived]
        self.reasons = reasons(self.trials, self.found, causes)

    def compared(self) -> dict[str, Trial]:
        """The designs that are set side by side, by their names for a reader."""
        found = self.found
        named = {"The model as it is": found.before, "Pipe by pipe": found.pipe_by_pipe}
        if found.scaled and found.scaled[0] > 1:
            scale = found.scaled[0]
            how = f"flows \N{MULTIPLICATION SIGN} {scale:g}" if np.isfinite(scale) else "largest sizes"
            named[f"Pipe by pipe, {how}"] = found.scaled[1]
        named["Joint design" if self.best.meets else "Closest design found"] = self.best
        return {name: trial for name, trial in named.items() if trial}

    def answer(self) -> list[str]:
        """The result in plain words, headline first."""
        best, alone, runs = self.best, self.found.pipe_by_pipe, counted(self.trials.runs, "simulation")
        if best.meets:
            built = self.trials.basins(self.design)
            work = counted(len(self.changes), "pipe") + (
                f" and adds {counted(len(built), 'basin')}" if built else ""
            )
            lines = [f"The joint design meets the criteria at a cost of {best.cost:,.0f}. It resizes {work}."]
            if not (self.changes or built):
                lines = ["The model meets the criteria as it is, and no cheaper design was found."]
                lines = (
                    lines
                    if best.cost
                    else ["The model meets the criteria as it is: no pipe needs enlarging."]
                )
        else:
            lines = [f"No design was found that meets the criteria. The closest {self.verdict(best)}."]
        lines += [self._on_discharges(), *self._on_last_flooding()]
        if alone:
            lines.append(
                f"Sized pipe by pipe, the network costs {alone.cost:,.0f} and {self.verdict(alone)}."
            )
            if not alone.meets and self.found.scaled:
                scale, scaled = self.found.scaled
                how = "Scaled up until it passes" if np.isfinite(scale) else "With the largest sizes that fit"
                lines[-1] += f" {how}, it costs {scaled.cost:,.0f}."
        if self.found.exhausted:
            other = "cheaper design" if best.meets else "design"
            lines.append(f"Every {other} that the catalogue allows has been ruled out, in {runs}.")
        elif best.meets:
            lines.append(f"This is the cheapest design found in {runs}. A cheaper one may exist.")
        else:
            lines.append(f"The search took {runs}. The model that is written is not a solution.")
        return lines

    def _volume(self, volume: float) -> str:
        return f"{number(volume / self.units.volume)} {self.units.volume_label}"

    def _on_discharges(self) -> str:
        parts, places = [], self.trials.discharges.places
        for words, chosen in (
            ("Through the outfalls", [place for place in places if place.kind == "outfall"]),
            ("Over the overflows and surface routes", [place for place in places if place.overflow]),
        ):
            before, after = (
                max(
                    sum(place.figures(peaks)["volume"] for place in chosen) for peaks in trial.storms.values()
                )
                for trial in (self.found.before, self.best)
            )
            parts += [f"{words} go {self._volume(after)}, against {self._volume(before)} before."] * bool(
                chosen
            )
        return " ".join(parts)

    def front(self) -> list[Trial]:
        """The designs that flood less than any cheaper one, the cheapest first."""
        found: list[Trial] = []
        whole = (each for each in self.trials.history if each.design and len(each.storms) == len(self.storms))
        for trial in sorted(whole, key=lambda each: (each.cost, each.flooded_volume)):
            found += [trial] * (not found or trial.flooded_volume < found[-1].flooded_volume)
        return found

    def _on_last_flooding(self) -> list[str]:
        cheaper = [
            each for each in self.front() if each.flooded_volume and 0 < each.cost <= 0.9 * self.best.cost
        ]
        if not (self.best.meets and cheaper):
            return []
        saved = 1 - cheaper[-1].cost / self.best.cost
        return [f"A design that costs {saved:.0%} less floods {self._volume(cheaper[-1].flooded_volume)}."]

    def verdict(self, trial: Trial) -> str:
        flooded = sum(failure.criterion == "flooding" for failure in trial.failures)
        if flooded:
            return f"floods {counted(flooded, 'node')}, with {self._volume(trial.flooded_volume)}"
        places = len({failure[:2] for failure in trial.failures})
        return (
            f"misses the criteria in {counted(places, 'place')}, without flooding"
            if places
            else "meets the criteria"
        )

    def warnings(self) -> list[str]:
        texts, nodes = list(self.best.peaks.warnings), self.network.nodes
        if self.network.routing != "DYNWAVE":
            texts.append(
                f"The model's routing ({self.network.routing}) has no backwater and no pressure flow, so "
                "the pipes hardly act on each other. Set FLOW_ROUTING to DYNWAVE for a joint design."
            )
        unknown = (
            np.isinf(self.criteria.ground.depths) & ~self.criteria.outfalls & (self.best.peaks.seal == 0)
        )
        if unknown.any():
            names = some([nodes[row].name for row in np.flatnonzero(unknown)])
            texts.append(
                f"The model gives no ground level at {names} (the depth is 0). SWMM floods these nodes at "
                "their highest crown, which moves with the sizes. Freeboard and cover are not checked there."
            )
        if faults := self.trials.faults:
            texts.append(f"{counted(len(faults), 'design')} could not be simulated. The first: {faults[0]}")
        for criterion in dict.fromkeys(failure.criterion for failure, _ in self.waived):
            own = [(failure.name, what) for failure, what in self.waived if failure.criterion == criterion]
            texts.append(
                f"The `{criterion}` of good practice is missed in "
                f"{some([name for name, _ in own])}, where the "
                f"slope, the ground or the water levels decide. For example, {' '.join(own[0])}."
            )
        pairs = list(zip(self.options.pipes, self.reasons, strict=True))
        if unproven := [pipe.name for pipe, reason in pairs if reason.text == NOT_FOUND]:
            texts.append(
                f"{some(unproven)} may be larger than needed: no smaller size was tried. Raise the budget."
            )
        if unpriced := self._unpriced():
            texts.append(
                f"The trench of {some(unpriced)} is deeper than the catalogue's prices go, or its depth "
                "is not known."
            )
        if dry := self._dry_pipes():
            texts.append(f"No storm sends water through {some(dry)}, so nothing decides the size there.")
        return list(dict.fromkeys(texts))

    def notices(self) -> list[str]:
        texts = list(self.best.peaks.notices)
        if self.catalogue.nominal:
            texts.append(
                f"Pipe costs are nominal ({NOMINAL_FORMULA}). Give a catalogue with your own prices."
            )
        sized = {pipe.name for pipe in self.options.pipes}
        if others := [conduit.name for conduit in self.network.conduits if conduit.name not in sized]:
            texts.append(
                f"Only gravity pipes of the catalogue's shapes are sized. Left as they are: {some(others)}."
            )
        if guarded := [place.name for place in self.trials.discharges.places if place.no_harm]:
            texts.append(
                "No more water may pass these overflows, surface routes and side outfalls than does "
                f"now: {some(guarded)}."
            )
        if storing := [
            pipe.name for pipe, why in zip(self.options.pipes, self.reasons, strict=True) if why.only_stores
        ]:
            texts.append(
                "These are larger only to store water, so they suit only the storms that were tried: "
                f"{some(storing)}."
            )
        limits = {"freeboard": "ft", "cover": "ft", "min_velocity": "ft/s", "max_velocity": "ft/s"}
        given = [
            f"{key} {value / FOOT:.3g} {unit}"
            for key, unit in limits.items()
            if key in self.settings.model_fields_set and (value := getattr(self.settings, key))
        ]
        if given and not self.units.metric:
            texts.append(f"A number with no unit is SI. In the model's units: {', '.join(given)}.")
        if self.changes and hotstart.used_rows(self.network.inp):
            texts.append(
                "Every design starts from the model's hot-start file, which was saved with the old sizes."
            )
        if narrow := self._narrowings():
            texts.append(
                f"Smaller than a pipe that feeds them: {some(narrow)}."
                + (
                    ""
                    if self.settings.no_smaller_downstream
                    else " To rule that out, use --no-smaller-downstream."
                )
            )
        return texts

    def summary(self) -> dict[str, Any]:
        def figures(trial: Trial) -> dict[str, Any]:
            return {
                "solution": trial.meets,
                "cost": trial.cost,
                "flooded_volume": trial.flooded_volume,
                "flooded_nodes": [
                    failure.name for failure in trial.failures if failure.criterion == "flooding"
                ],
                "failure_count": len(trial.failures),
                "continuity_error_pct": trial.peaks.continuity_error_pct,
            }

        found, settings, names = self.found, self.settings, [pipe.name for pipe in self.options.pipes]
        limits = ["freeboard", "mode", "no_harm", "good_practice", *GOOD_PRACTICE]
        scaled, sections = found.scaled, dict(zip(names, self.sections, strict=True))
        storms = [
            {"model": self.storms[at].model.name, "storm": self.storms[at].name}
            | {
                "return_period": self.storms[at].return_period,
                "flooded_volume": self.best.storms[at].flooded_volume,
            }
            | {"freeboard": criteria.settings.freeboard, "max_fill": criteria.settings.fill_limit}
            | self._discharged(found.before.storms[at], self.best.storms[at])
            for at, criteria in sorted((at, own) for own, members in self.trials.groups for at in members)
        ]
        return {"model": self.network.inp.path.name} | figures(self.best) | {
            "answer": self.answer(),
            "proven": found.exhausted,
            "runs": self.trials.runs,
            "budget": self.trials.budget,
            "criteria": {"max_fill": settings.fill_limit} | {key: getattr(settings, key) for key in limits},
            "nominal_costs": self.catalogue.nominal,
            "diameters": {name: round(each.height, 9) for name, each in sections.items()},
            "sections": {
                name: {"shape": each.shape, "height": each.height, "width": each.width or None}
                for name, each in sections.items() if each.shape != "circular"
            },
            "reasons": {
                name: why._asdict() for name, why in zip(names, self.reasons, strict=True) if why.text
            },
            **self._discharged(found.before.peaks, self.best.peaks),
            "changed": list(self.changes),
            "basins": [
                {"name": site.name, "at": site.node.name, "volume": site.volumes[i], "cost": site.costs[i]}
                for site, i in zip(self.options.basins, self.design.volumes, strict=True)
            ],
            "failures": [failure._asdict() | {"cause": why} for failure, _, why in self.failures],
            "storms": storms,
            "before": figures(found.before),
            "pipe_by_pipe": found.pipe_by_pipe and figures(found.pipe_by_pipe),
            "pipe_by_pipe_scaled": scaled and figures(scaled[1]) | {"flow_factor": scaled[0]},
            "coupling": self.best.peaks.coupling,
            "laws": self.best.peaks.laws,
        }  # fmt: skip

    def _discharged(self, before: Peaks, after: Peaks) -> dict[str, Any]:
        places = self.trials.discharges.places
        return {
            f"{kind}s": {
                place.name: side_by_side({"before": place.figures(before), "after": place.figures(after)})
                for place in places
                if place.kind == kind
            }
            for kind in ("outfall", "link")
        }

    def discharges(self) -> pd.DataFrame:
        rows = []
        for place, at in product(self.trials.discharges.places, range(len(self.storms))):
            row: dict[str, Any] = {"place": place.name, "type": "overflow" if place.overflow else place.kind}
            row |= {"storm": self.storms[at].name} if len(self.storms) > 1 else {}
            old, new = self.found.before.storms[at], self.best.storms[at]
            columns: dict[str, Any] = {
                "before": place.figures(old),
                "after": place.figures(new),
                "limit": place.limits(old),
            }
            for (key, unit), (which, own) in product(
                (("volume", "m3"), ("peak_flow", "m3/s")), columns.items()
            ):
                label, size = self.units.shown(unit)
                row[f"{key.replace('_', ' ')} {which}, {label}"] = np.float64(own[key]) / size
            rows.append(row)
        return pd.DataFrame(rows)

    def schedule(self) -> pd.DataFrame:
        options, units, pipes, size = self.options, self.units, self.options.pipes, self.size_label
        links, alone = [pipe.index for pipe in pipes], self.found.pipe_by_pipe
        old = [section_of(pipe) for pipe in pipes]
        before, after = (np.array([each.height for each in own]) for own in (old, self.sections))
        bores = np.array([each.bore for each in old])
        usual = options.chosen(options.heights, alone.design) if alone and alone.design else before * np.nan
        fills = self.criteria.fills(self.design, self.best.peaks)
        states = [options.kept, self.diameters > bores, self.diameters < bores]
        return pd.DataFrame(
            {
                "conduit": [pipe.name for pipe in pipes],
                "from": [pipe.from_node.name for pipe in pipes],
                "to": [pipe.to_node.name for pipe in pipes],
                f"length, {units.length_label}": [round(pipe.length / units.length, 6) for pipe in pipes],
                "barrels": [pipe.barrels for pipe in pipes],
                "change": np.select(states, ["kept", "enlarged", "reduced"], "none"),
                f"before, {size}": (before / self.size_unit).round(3),
                f"after, {size}": (after / self.size_unit).round(3),
                "cost": options.chosen(options.costs, self.design),
                f"pipe by pipe, {size}": (usual / self.size_unit).round(3),
                f"design flow, {units.flow_label}": self.found.design_flows[links] / units.flow,
                f"peak flow, {units.flow_label}": self.best.peaks.flow[links] / units.flow,
                f"peak velocity, {units.velocity_label}": self.best.peaks.velocity[links] / units.length,
                "peak fill": [min(fills[pipe.name], 1.0) for pipe in pipes],
                "why not smaller": [why.text for why in self.reasons],
                "basis": [why.basis for why in self.reasons],
                "only stores": ["yes" * why.only_stores for why in self.reasons],
            }
            | (
                {
                    "section before": list(map(self.described, old)),
                    "section after": list(map(self.described, self.sections)),
                }
                if any(each.shape != "circular" for each in (*old, *self.sections))
                else {}
            )
        )

    def described(self, section: Section) -> str:
        sizes = (f"{each / self.size_unit:.4g}" for each in (section.width, section.height) if each)
        return f"{section.shape} {' x '.join(sizes)}"

    def nodes(self) -> pd.DataFrame:
        units, peaks, length = self.units, self.best.peaks, self.units.length_label
        tops = self.criteria.flood_levels(peaks)
        columns = {
            "node": [node.name for node in self.network.nodes],
            f"flood level, {length}": tops / units.length,
            f"peak level, {length}": peaks.head / units.length,
            f"freeboard, {length}": (tops - peaks.head) / units.length,
        }
        trials = {"flooded": self.best, "flooded before": self.found.before}
        if self.found.pipe_by_pipe:
            trials["flooded pipe by pipe"] = self.found.pipe_by_pipe
        for name, trial in trials.items():
            columns[f"{name}, {units.volume_label}"] = trial.peaks.flooded / units.volume
        return pd.DataFrame(columns)[~self.criteria.outfalls].reset_index(drop=True)

    def basins(self) -> pd.DataFrame:
        units, rows = self.units, []
        for site, index in zip(self.options.basins, self.design.volumes, strict=True):
            volume, depth, floor = site.volumes[index], site.basin.depth or 1.0, site.basin.floor or 0.0
            sizes = volume / units.volume, volume / depth / units.area, depth / units.length
            rows.append(
                (site.node.name, *sizes, (site.node.invert + floor) / units.length, site.costs[index])
            )
        length = units.length_label
        sizes_named = [f"volume, {length}3", f"area, {length}2", f"depth, {length}", f"floor level, {length}"]
        return pd.DataFrame(rows, columns=["node", *sizes_named, "cost"])

    def failure_table(self) -> pd.DataFrame:
        rows = [
            (failure.kind, failure.name, failure.criterion, what, why) for failure, what, why in self.failures
        ]
        return pd.DataFrame(rows, columns=["kind", "name", "criterion", "what", "why"])

    def designs(self) -> pd.DataFrame:
        return self._of_trials("design", list(self.compared().items()))

    def history(self) -> pd.DataFrame:
        return self._of_trials("stage", [(trial.stage, trial) for trial in self.trials.history])

    def _of_trials(self, heading: str, trials: list[tuple[str, Trial]]) -> pd.DataFrame:
        rows = [
            (name, trial.cost, trial.flooded_volume / self.units.volume, len(trial.failures), trial.meets)
            for name, trial in trials
        ]
        return pd.DataFrame(
            rows, columns=[heading, "cost", f"flooded, {self.units.volume_label}", "failures", "meets"]
        )

    def _unpriced(self) -> list[str]:
        rows = zip(
            self.options.pipes,
            self.sections,
            self.options.chosen(self.options.costs, self.design),
            strict=True,
        )
        return [
            pipe.name
            for pipe, section, cost in rows
            for own, prices in (self.catalogue.offers.items() if cost else ())
            if own.is_like(section)
            and min(prices) < np.inf
            and not self.criteria.ground.trench(pipe) <= max(prices) + 1e-6
        ]

    def _dry_pipes(self) -> list[str]:
        pairs = zip(self.options.pipes, self.options.kept, strict=True)
        return [
            p.name
            for p, kept in pairs
            if not kept and p.name in self.changes and not self.best.peaks.flow[p.index]
        ]

    def _narrowings(self) -> list[str]:
        widest: dict[str, float] = {}
        pairs = list(zip(self.options.pipes, self.diameters.tolist(), strict=True))
        for pipe, diameter in pairs:
            if pipe.to_node.kind == "junction":
                widest[pipe.to_node.name] = max(widest.get(pipe.to_node.name, 0.0), diameter)
        return [pipe.name for pipe, size in pairs if size < widest.get(pipe.from_node.name, 0.0) - SAME_SIZE]
