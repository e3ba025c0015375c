"""What a sizing found: summary.json in SI, and tables in the model's units."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from swmmext.errors import some
from swmmext.formatting import counted, number
from swmmext.inp.network import CIRCLES
from swmmext.sizing.causes import Causes
from swmmext.sizing.problem.catalogue import NOMINAL_FORMULA, Catalogue
from swmmext.sizing.search.joint import SearchResult
from swmmext.sizing.search.trials import Trial, Trials
from swmmext.structures import hotstart
from swmmext.study.selection import SAME_SIZE
from swmmext.units import FOOT, INCH


@dataclass
class SizingTables:
    trials: Trials
    found: SearchResult
    catalogue: Catalogue
    storms: list[Path]

    def __post_init__(self) -> None:
        assert self.found.best.design is not None
        self.criteria, self.options = self.trials.criteria, self.trials.options
        self.network, self.settings = self.criteria.network, self.criteria.settings
        self.best, self.design = self.found.best, self.found.best.design
        self.units = self.network.inp.units
        self.size_unit, self.size_label = (0.001, "mm") if self.units.metric else (INCH, "in")
        self.diameters = self.options.chosen(self.options.diameters, self.design)
        self.changes = self.options.changes(self.design)
        causes = Causes(self.criteria, self.catalogue, self.best)
        ordered = sorted(self.best.failures, key=lambda f: -f.value if f.criterion == "flooding" else 0)
        self.failures = [(failure, causes.what(failure), causes.why(failure)) for failure in ordered]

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
        if alone:
            lines.append(
                f"Sized pipe by pipe, the network costs {alone.cost:,.0f} and {self.verdict(alone)}."
            )
            if not alone.meets and self.found.scaled:
                lines[-1] += f" Scaled up until it passes, it costs {self.found.scaled[1].cost:,.0f}."
        if self.found.exhausted:
            other = "cheaper design" if best.meets else "design"
            lines.append(f"Every {other} that the catalogue allows has been ruled out, in {runs}.")
        elif best.meets:
            lines.append(f"This is the cheapest design found in {runs}. A cheaper one may exist.")
        else:
            lines.append(f"The search took {runs}. The model that is written is not a solution.")
        return lines

    def verdict(self, trial: Trial) -> str:
        flooded = sum(failure.criterion == "flooding" for failure in trial.failures)
        if flooded:
            volume = f"{number(trial.flooded_volume / self.units.volume)} {self.units.volume_label}"
            return f"floods {counted(flooded, 'node')}, with {volume}"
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
        if dry := self._dry_pipes():
            texts.append(f"No storm sends water through {some(dry)}, so nothing decides the size there.")
        return list(dict.fromkeys(texts))

    def notices(self) -> list[str]:
        texts = list(self.best.peaks.notices)
        if self.catalogue.nominal:
            texts.append(
                f"Pipe costs are nominal ({NOMINAL_FORMULA}). Give a catalogue with your own prices."
            )
        if others := [conduit.name for conduit in self.network.conduits if conduit.shape not in CIRCLES]:
            texts.append(f"Only circular gravity pipes are sized. Left as they are: {some(others)}.")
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
        limits = ("freeboard", "min_velocity", "max_velocity", "cover", "no_smaller_downstream", "mode")
        volumes, scaled = zip(self.storms, self.best.flooded_by_storm, strict=True), found.scaled
        return {"model": self.network.inp.path.name} | figures(self.best) | {
            "answer": self.answer(),
            "proven": found.exhausted,
            "runs": self.trials.runs,
            "budget": self.trials.budget,
            "criteria": {"max_fill": settings.fill_limit} | {key: getattr(settings, key) for key in limits},
            "nominal_costs": self.catalogue.nominal,
            "diameters": dict(zip(names, self.diameters.round(9), strict=True)),
            "changed": list(self.changes),
            "basins": [
                {"name": site.name, "at": site.node.name, "volume": site.volumes[i], "cost": site.costs[i]}
                for site, i in zip(self.options.basins, self.design.volumes, strict=True)
            ],
            "failures": [failure._asdict() | {"cause": why} for failure, _, why in self.failures],
            "storms": [{"model": model.name, "flooded_volume": volume} for model, volume in volumes],
            "before": figures(found.before),
            "pipe_by_pipe": found.pipe_by_pipe and figures(found.pipe_by_pipe),
            "pipe_by_pipe_scaled": scaled and figures(scaled[1]) | {"flow_factor": scaled[0]},
            "coupling": self.best.peaks.coupling,
            "laws": self.best.peaks.laws,
        }  # fmt: skip

    def schedule(self) -> pd.DataFrame:
        options, units, pipes, size = self.options, self.units, self.options.pipes, self.size_label
        links, alone = [pipe.index for pipe in pipes], self.found.pipe_by_pipe
        before = np.array([pipe.height for pipe in pipes])
        usual = options.chosen(options.diameters, alone.design) if alone and alone.design else before * np.nan
        fills = self.criteria.fills(self.design, self.best.peaks)
        states = [options.kept, self.diameters > before, self.diameters < before]
        return pd.DataFrame(
            {
                "conduit": [pipe.name for pipe in pipes],
                "from": [pipe.from_node.name for pipe in pipes],
                "to": [pipe.to_node.name for pipe in pipes],
                f"length, {units.length_label}": [round(pipe.length / units.length, 6) for pipe in pipes],
                "barrels": [pipe.barrels for pipe in pipes],
                "change": np.select(states, ["kept", "enlarged", "reduced"], "none"),
                f"before, {size}": (before / self.size_unit).round(3),
                f"after, {size}": (self.diameters / self.size_unit).round(3),
                "cost": options.chosen(options.costs, self.design),
                f"pipe by pipe, {size}": (usual / self.size_unit).round(3),
                f"design flow, {units.flow_label}": self.found.design_flows[links] / units.flow,
                f"peak flow, {units.flow_label}": self.best.peaks.flow[links] / units.flow,
                f"peak velocity, {units.velocity_label}": self.best.peaks.velocity[links] / units.length,
                "peak fill": [min(fills[pipe.name], 1.0) for pipe in pipes],
            }
        )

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
