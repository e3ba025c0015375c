"""A comparison's answer in plain words, in the model's units."""

import numpy as np

from swmmext.engine.outcome import Outcome
from swmmext.formatting import counted, fixed, listed, number, typeset
from swmmext.inp.clock import report_start, start_time
from swmmext.inp.document import InpFile
from swmmext.results.findings import FLOW_RESOLUTION_PCT, LEVEL_RESOLUTION, Findings, Rows
from swmmext.results.noise import NUDGE_PCT
from swmmext.results.pair import RUNS

# What the answer quotes of a structure. Any other type is described by its first figures.
_QUOTED = {
    "bypass-plant": ("peak_treated_flow", "treated_volume", "bypassed_volume", "overflow_volume"),
    "sea-outfall": ("peak_level", "peak_outflow", "flooding_volume"),
    "radial-drain": ("peak_inflow", "inflow_volume"),
}
_MAX_STRUCTURES = 3


def extension_name(outcome: Outcome) -> str:
    """What the extended run added, such as "power-law friction and the bypass plant"."""
    laws = list(dict.fromkeys(str(law["law"]) for law in outcome.laws if law["conduits"]))
    parts = [f"{listed(laws, 3)} friction"] if laws else []
    kinds = [structure.type.replace("-", " ") for structure in outcome.structures.values()]
    if len(kinds) == 1:
        parts.append(f"the {'structure' if kinds == ['custom'] else kinds[0]}")
    elif kinds:
        parts.append(counted(len(kinds), "structure"))
    return " and ".join(parts)


def answer(findings: Findings) -> list[str]:
    """A headline, and paragraphs that support it."""
    return _Answer(findings).paragraphs()


def _nodes(rows: Rows, one: str, many: str) -> str:
    return f"1 node {one}" if len(rows) == 1 else f"{len(rows)} nodes {many}"


class _Answer:
    def __init__(self, findings: Findings) -> None:
        self.found = findings
        self.nodes, self.links = findings.nodes, findings.links
        self.units = findings.differences.units
        self.extension = extension_name(findings.differences.runs["extended"].outcome)
        self.started = findings.beyond_noise(findings.newly_flooded, "flooded_volume")
        self.stopped = findings.beyond_noise(findings.no_longer_flooded, "flooded_volume")

    def paragraphs(self) -> list[str]:
        opening = f"With {self.extension}," if self.extension else "In the extended run,"
        if self.nothing_flows():
            return ["No water enters the network, or none is routed, so there is nothing to compare."]
        if self.peaks_are_equal():
            reason = "" if self.extension else " No friction law or structure was applied."
            return [
                f"{opening} every peak level, peak flow and flooded volume is the same as in native SWMM.",
                self.flooding_totals() + reason,
                *self.structures(),
                *warm_up(self.found.differences.network.inp),
            ]
        totals = [self.flooding_totals()] if any(map(len, self.found.flooded.values())) else []
        paragraphs = [
            f"{opening} {self.headline()}.",
            " ".join([*totals, *self.flooding_details(), *self.surcharge()]),
            f"{self.levels()} {self.flows()}".strip(),
            *self.structures(),
            *warm_up(self.found.differences.network.inp),
            self.noise(),
        ]
        return list(filter(None, paragraphs))

    def nothing_flows(self) -> bool:
        columns = [self.nodes[f"inflow_volume_{run}"] for run in RUNS]
        columns += [self.links[f"peak_flow_{run}"] for run in RUNS]
        return not any(np.nan_to_num(column).any() for column in columns)

    def peaks_are_equal(self) -> bool:
        changes = [self.nodes["peak_depth_change"], self.links["peak_flow_change"], self.found.flood_change]
        return not any(change.any() for change in changes)

    def headline(self) -> str:
        found = self.found
        if len(self.started) == 1:
            return f"node {self.names(self.started)} floods; in native SWMM it does not"
        if len(self.started):
            count, names = len(self.started), self.names(self.started)
            return f"{count} nodes flood that do not flood in native SWMM: {names}"
        if not len(found.flooded["native"]) and not len(found.flooded["extended"]):
            surcharged = found.beyond_noise(found.newly_surcharged, "hours_surcharged")
            if len(surcharged):
                return f"nothing floods, but {_nodes(surcharged, 'newly surcharges', 'newly surcharge')}"
            return "nothing floods, as in native SWMM"
        before, after = (found.flooded_volume[run] for run in RUNS)
        if abs(after - before) <= found.flooded_volume_noise and found.noise_known:
            return "the flooded volume differs from native SWMM's by no more than numerical noise"
        if not len(found.flooded["extended"]):
            return f"the flooding stops: native SWMM floods {counted(len(found.flooded['native']), 'node')}"
        if abs(after - before) < 0.001 * before:
            return f"the flooded volume is within 0.1% of native SWMM's {self.volume(before)}"
        trend = f"{'rises' if after > before else 'falls'} from {self.volumes(before, after)}"
        if len(found.newly_flooded):
            return f"the flooded volume {trend}"
        return f"no new node floods, {'but' if after > before else 'and'} the flooded volume {trend}"

    def flooding_totals(self) -> str:
        def state(run: str) -> str:
            rows = self.found.flooded[run]
            volume = self.volume(self.found.flooded_volume[run])
            return f"{volume} at {counted(len(rows), 'node')}" if len(rows) else "nothing"

        if state("native") == state("extended"):
            return (
                "Neither run floods."
                if state("native") == "nothing"
                else f"Both runs flood {state('native')}."
            )
        return f"Native SWMM floods {state('native')}; the extended run floods {state('extended')}."

    def flooding_details(self) -> list[str]:
        sentences = []
        added = self.started[self.nodes["runs"][self.started] == "extended"]
        if len(added):
            verb = "is" if len(added) == 1 else "are"
            sentences.append(f"{self.names(added)} {verb} part of a structure, and not in the native model.")
        uncertain = self.found.newly_flooded[~np.isin(self.found.newly_flooded, self.started)]
        if len(uncertain):
            sentences.append(
                f"New flooding at {self.names(uncertain)} is within the numerical noise: "
                f"native SWMM floods there too when its friction is nudged by {NUDGE_PCT}%."
            )
        if len(self.stopped):
            sentences.append(f"Flooding stops at {self.names(self.stopped)}.")
        return sentences

    def surcharge(self) -> list[str]:
        found = self.found
        if not found.surcharge_known:
            return ["Surcharge at nodes is not assessed: that needs dynamic wave routing."]
        sentences = []
        for rows, when in ((found.newly_surcharged, "Newly"), (found.no_longer_surcharged, "No longer")):
            clear = found.beyond_noise(rows, "hours_surcharged")
            if len(clear):
                sentences.append(f"{when} surcharged: {self.names(clear)}.")
        return sentences

    def levels(self) -> str:
        unit = self.units.length_label
        rows, change = self.found.changed("node"), self.nodes.shown("peak_depth_change")
        if not len(rows):
            noisy = len(self.found.moved("node"))
            limit = "more than the numerical noise" if noisy else f"as much as {LEVEL_RESOLUTION} {unit}"
            return f"No peak water level changes by {limit}."
        trends = []
        for verb, moved in (("rises", rows[change[rows] > 0]), ("falls", rows[change[rows] < 0])):
            if len(moved):
                size = abs(change[moved[0]])
                amount, name = f"{fixed(size, 2 if size >= 0.1 else 3)} {unit}", self.nodes.names[moved[0]]
                several = f"at {len(moved)} nodes, by up to {amount} (node {name})"
                trends.append(f"{verb} {several if len(moved) > 1 else f'by {amount} at node {name}'}")
        return f"The peak water level {', and '.join(trends)}.{self.spike(int(rows[0]))}"

    def spike(self, row: int) -> str:
        """SWMM's level can leap for a step or two as a node surcharges: say so if the largest change may."""
        native, extended = (self.nodes.shown(f"reported_peak_depth_{run}")[row] for run in RUNS)
        if not (extended - native) / self.nodes.shown("peak_depth_change")[row] < 0.5:
            return ""
        reported = fixed(extended - native, 3, signed=True)
        return (
            f" The change at node {self.nodes.names[row]} is in a peak between report times; the highest "
            f"reported levels there differ by {reported} {self.units.length_label}."
        )

    def flows(self) -> str:
        rows = self.found.changed("link")
        if not len(rows):
            noisy = len(self.found.moved("link"))
            limit = "more than the numerical noise" if noisy else f"as much as {FLOW_RESOLUTION_PCT}%"
            return f"No peak flow changes by {limit}." if self.links.names else ""
        before, after = (self.links.shown(f"peak_flow_{run}")[rows[0]] for run in RUNS)
        share = fixed(self.links["peak_flow_change_pct"][rows[0]], 1, signed=True)
        return (
            f"The peak flow changes most in link {self.links.names[rows[0]]}, from "
            f"{_from_to(before, after)} {typeset(self.units.flow_label)}{f' ({share}%)' if share else ''}."
        )

    def structures(self) -> list[str]:
        results = self.found.differences.runs["extended"].outcome.structures
        sentences = []
        for name, result in list(results.items())[:_MAX_STRUCTURES]:
            figures = []
            for key in _QUOTED.get(result.type) or list(result.summary)[:3]:
                if value := result.summary.get(key):
                    unit, factor = self.units.shown(result.units.get(key, ""))
                    figures.append(
                        f"{key.replace('_', ' ')} {number(value / factor)} {typeset(unit)}".strip()
                    )
            if figures:
                sentences.append(f"Structure '{name}': {', '.join(figures)}.")
        return sentences

    def noise(self) -> str:
        floor = self.found.noise_floor()
        if floor is None:
            return "The model's numerical noise was not measured, so small differences may mean nothing."
        typical, largest = (floor["peak_depth"][key] / self.units.length for key in ("median", "largest"))
        unit = self.units.length_label
        if largest < LEVEL_RESOLUTION:
            return f"The model's own numerical noise in peak levels is under {LEVEL_RESOLUTION} {unit}."
        usual = f"under {LEVEL_RESOLUTION}" if typical < LEVEL_RESOLUTION else number(typical, 2)
        return (
            f"The model's own numerical noise in peak levels is typically {usual} {unit}, and at most "
            f"{number(largest, 2)} {unit}. Changes within the noise are not counted as rises or falls."
        )

    def names(self, rows: Rows) -> str:
        return listed(self.nodes.names_of(rows))

    def volume(self, value: float) -> str:
        return f"{number(value / self.units.volume)} {typeset(self.units.volume_label)}"

    def volumes(self, before: float, after: float) -> str:
        values = _from_to(before / self.units.volume, after / self.units.volume)
        return f"{values} {typeset(self.units.volume_label)}"


def _from_to(before: float, after: float) -> str:
    """Two values, with enough figures to tell them apart."""
    digits = next((count for count in range(3, 7) if number(before, count) != number(after, count)), 3)
    return f"{number(before, digits)} to {number(after, digits)}"


def warm_up(inp: InpFile) -> list[str]:
    """A sentence, if SWMM's peaks and flooding leave out the start of the run."""
    if report_start(inp) <= start_time(inp):
        return []
    return [f"The model reports from {report_start(inp):%Y-%m-%d %H:%M}; nothing earlier is counted here."]
