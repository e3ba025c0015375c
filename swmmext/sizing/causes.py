"""Why a design fails where it does, in words."""

from swmmext.formatting import number
from swmmext.inp.network import Conduit, Link
from swmmext.sizing.problem.catalogue import Catalogue
from swmmext.sizing.problem.criteria import Failure
from swmmext.sizing.problem.ground import ends
from swmmext.sizing.search.drainage import trace
from swmmext.sizing.search.trials import Trial, Trials
from swmmext.study.selection import SAME_SIZE


class Causes:
    def __init__(self, trials: Trials, catalogue: Catalogue, trial: Trial) -> None:
        assert trial.design is not None
        criteria = trials.criteria
        self._guarded = {(place.kind, place.name) for place in trials.discharges.places if place.no_harm}
        spilling = (
            each
            for each in trials.history
            if each.design
            and len(each.storms) == len(trials.storms)
            and each.failures
            and all(failure.criterion.endswith("discharge") for failure in each.failures)
        )
        self._spilling = min(spilling, key=lambda each: each.rank, default=None)  # it fails in no other way
        self._criteria, self._catalogue, self._network = criteria, catalogue, criteria.network
        self._peaks, self._design, self._units = trial.peaks, trial.design, criteria.network.inp.units
        self._way, self._limits = trace(self._network, trial.peaks), criteria.highest_levels(trial.peaks)
        self._rows = {pipe.index: row for row, pipe in enumerate(criteria.options.pipes)}

    def what(self, failure: Failure) -> str:
        """The miss, in the model's units."""
        units, value, limit = self._units, failure.value, failure.limit
        if failure.criterion == "flooding":
            return f"floods {number(value / units.volume)} {units.volume_label}"
        if failure.criterion.endswith("discharge"):
            label, size = units.shown("m3" if failure.criterion == "discharge" else "m3/s")
            return f"passes {number(value / size)} {label}, above {number(limit / size)} {label}"
        if failure.criterion == "surcharge":
            return "runs under pressure"
        if failure.criterion == "fill":
            return f"fills to {value:.1%} of its height, above {limit:.0%}"
        if failure.criterion == "narrowing":
            return f"is {self._length(value)} wide, below a pipe of {self._length(limit)}"
        if failure.criterion.endswith("velocity"):
            side = "below" if value < limit else "above"
            return f"peaks at {self._length(value)}/s, {side} {self._length(limit)}/s"
        return f"has {self._length(value)} of {failure.criterion}, less than {self._length(limit)}"

    def why(self, failure: Failure) -> str:
        if failure.criterion.endswith("discharge"):
            return (
                f"No sizes were found that hold this water back or take it elsewhere. {self._allow(failure)}"
            )
        if self._spilling:
            spill = max(self._spilling.failures, key=lambda each: each.value - each.limit)
            cure = f"A design that costs {self._spilling.cost:,.0f} solves this"
            return f"{cure}, but then {spill.name} {self.what(spill)}. {self._allow(spill)}"
        if failure.kind == "node":
            row = self._criteria.ground.rows.get(failure.name)
            return "This structure is too small for the storm." if row is None else self._too_high(row)
        link = self._network.link(failure.name)
        assert link is not None
        if failure.criterion in ("fill", "surcharge"):
            return self._bottleneck(link.index)
        return {
            "cover": "No size in the catalogue is small enough for the depth of its manholes.",
            "narrowing": self._obstacle(link),
            "min_velocity": "Its flow or its slope is too small, or water backs up into it.",
            "max_velocity": f"It is too steep or too narrow for its flow. {self._obstacle(link)}",
        }[failure.criterion]

    def _allow(self, spill: Failure) -> str:
        key = "volume" if spill.criterion == "discharge" else "peak"
        flag = ", or use --allow-harm" if spill[:2] in self._guarded else ""
        return f"To allow more there, give `limits: [{{at: {spill.name}, {key}: ...}}]` under `sizing`{flag}."

    def _too_high(self, row: int) -> str:
        nodes, route = self._network.nodes, self._way.route(row)
        if self._limits[row] <= nodes[row].invert:
            return "The node is no deeper than the freeboard."
        if self._network.routing != "DYNWAVE" and not self._peaks.flooded[row]:
            return (
                "With this routing, a node has the level of its fullest conduit, and that level is too high."
            )
        end = self._way.lower[route[-1]] if route else row
        if nodes[end].kind != "outfall":
            return "No link leads from it to an outfall."
        pumped = any(self._network.links[link].kind == "pump" for link in route)
        if not pumped and self._peaks.head[end] >= self._limits[row] and self._is_tailwater(end):
            level, limit = self._length(self._peaks.head[end]), self._length(self._limits[row])
            return (
                f"The water at the outfall {nodes[end].name} reaches {level}, and this node allows {limit}."
            )
        return self._bottleneck(route[0])

    def _bottleneck(self, first: int) -> str:
        """Of the links whose backwater reaches `first`, the one across which the water deepens most."""
        nodes, heads, found = self._network.nodes, self._peaks.head, []
        for index in [first, *self._way.route(int(self._way.lower[first]))]:
            link, upper, lower = self._network.links[index], self._way.upper[index], self._way.lower[index]
            inlet = outlet = nodes[upper].invert
            if isinstance(link, Conduit):
                levels = [node.invert + offset for node, offset in ends(link)]
                inlet, outlet = levels[:: -1 if self._way.reverse[index] else 1]
            through = link.kind != "pump" and self._network.routing == "DYNWAVE"
            behind = max(heads[lower] - outlet, 0.0) if through else 0.0
            found.append((heads[upper] - inlet - behind, self._obstacle(link)))
            if nodes[lower].kind == "outfall" and self._is_tailwater(lower):
                level = self._length(heads[lower])
                found.append((behind, f"The water at the outfall {nodes[lower].name} reaches {level}."))
            crown = self._diameter(link) * (self._criteria.fill or 1.0)
            backed_up = through and heads[lower] - inlet > (heads[upper] - inlet) / 2 > 0
            if behind <= crown and not backed_up:
                break
        return max(found)[1]

    def _obstacle(self, link: Link) -> str:
        """Why a link is no larger."""
        options, row = self._criteria.options, self._rows.get(link.index)
        if not isinstance(link, Conduit):
            return f"The {link.kind} {link.name} restricts the flow, and only pipes are sized."
        start = f"The conduit {link.name} restricts the flow"
        if row is None:
            return f"{start}, and its shape, {link.shape}, is not sized."
        if options.kept[row]:
            return f"{start}, and it is listed under `keep`."
        if (
            link.row.number(8, 0.0)
            and self._peaks.flow[link.index] >= 0.99 * link.row.number(8) * self._units.flow
        ):
            return f"{start} at its own flow limit (MaxFlow)."
        if self._design.sizes[row] + 1 < options.counts[row]:
            return f"{start}. A larger one is possible, but no design with it met all the criteria."
        larger = [
            each.height for each in self._catalogue.offers if each.bore > self._diameter(link) + SAME_SIZE
        ]
        if not larger:
            return f"{start}, and the catalogue has no larger size."
        if min(larger) > self._criteria.ground.room(link, cover := self._criteria.settings.cover):
            left = self._criteria.ground.room(link, 0.0) - min(larger)
            advice = f" with its cover of {self._length(cover)}. Give a `cover` below {self._length(left)}"
            advice = advice if left >= 0 else ""
            return f"{start}, and a larger one would not fit under the ground{advice}."
        return f"{start}, and it may not be larger than the pipe below it."

    def _diameter(self, link: Link) -> float:
        if (row := self._rows.get(link.index)) is not None:
            return float(self._criteria.options.diameters[row, self._design.sizes[row]])
        return link.height if isinstance(link, Conduit) else 0.0

    def _is_tailwater(self, row: int) -> bool:
        return not self._network.nodes[row].row.keyword(2).startswith(("FREE", "NORMAL"))

    def _length(self, metres: float) -> str:
        return f"{metres / self._units.length:.2f} {self._units.length_label}"
