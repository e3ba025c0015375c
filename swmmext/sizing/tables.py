"""What a sizing found: summary.json in SI, and tables in the model's units."""

from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from swmmext.results.discharges import side_by_side
from swmmext.sizing.causes import Causes
from swmmext.sizing.problem.catalogue import Catalogue, Section
from swmmext.sizing.problem.options import section_of
from swmmext.sizing.problem.peaks import Peaks
from swmmext.sizing.problem.storms import DesignStorm
from swmmext.sizing.reasons import reasons
from swmmext.sizing.search.joint import SearchResult
from swmmext.sizing.search.trials import Trial, Trials
from swmmext.study.sizing import GOOD_PRACTICE
from swmmext.units import INCH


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
        causes = Causes(self.trials, self.catalogue, self.best)
        ordered = sorted(self.best.failures, key=lambda f: -f.value if f.criterion == "flooding" else 0)
        self.failures = [(failure, causes.what(failure), causes.why(failure)) for failure in ordered]
        # What an existing pipe misses already is not the design's doing.
        old = {each[:3] for each in self.found.before.waived if each.name not in self.changes}
        known = old if self.settings.mode == "enlarge" else set()
        self.waived = [(each, causes.what(each)) for each in self.best.waived if each[:3] not in known]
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

    def front(self) -> list[Trial]:
        """The designs that flood less than any cheaper one, the cheapest first."""
        found: list[Trial] = []
        whole = (each for each in self.trials.history if each.design and len(each.storms) == len(self.storms))
        for trial in sorted(whole, key=lambda each: (each.cost, each.flooded_volume)):
            found += [trial] * (not found or trial.flooded_volume < found[-1].flooded_volume)
        return found

    def summary(self, answer: list[str]) -> dict[str, Any]:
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
            "answer": answer,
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
