"""A comparison's answer in plain words, in the model's units."""

from datetime import timedelta

import numpy as np

from swmmext.engine.outcome import Outcome
from swmmext.formatting import counted, duration, fixed, listed, number, typeset
from swmmext.results.findings import FLOW_RESOLUTION_PCT, LEVEL_RESOLUTION, Findings
from swmmext.results.from_output import missing_volume
from swmmext.results.pair import Pair
from swmmext.results.run import RunResult
from swmmext.results.table import Rows
from swmmext.structures.result import StructureResult
from swmmext.study.plan import NUDGE_PCT
from swmmext.units import ModelUnits

# What the answer quotes of a structure. Any other type is described by its first figures.
_QUOTED = {
    "bypass-plant": ("peak_treated_flow", "peak_bypassed_flow"),
    "sea-outfall": ("peak_level", "peak_outflow", "flooding_volume"),
    "radial-drain": ("peak_inflow", "inflow_volume"),
    "infiltration-basin": ("inflow_volume", "seepage_volume", "overflow_volume"),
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


def described_runs(pair: Pair) -> dict[str, RunResult]:
    """Return the runs whose model, laws and structures are described, by a suffix for their headings."""
    return {"": pair.other} if pair.is_extension else {f" ({label})": run for label, run in pair.runs.items()}


def capitalized(text: str) -> str:
    """Raise the first letter and, unlike `str.capitalize`, leave the others as they are."""
    return text[:1].upper() + text[1:]


def answer(findings: Findings) -> list[str]:
    """Return a headline, and the paragraphs that support it."""
    paragraphs, pair = _Answer(findings).paragraphs(), findings.pair
    plants = plant_answers(pair.other) if pair.is_extension else []
    return [" ".join([*plants, paragraphs[0]]), *paragraphs[1:]]


def plant_answers(run: RunResult) -> list[str]:
    """Say what each plant treated, bypassed and removed."""
    plants = [(name, plant) for name, plant in run.outcome.structures.items() if plant.type == "bypass-plant"]
    return [_plant_answer(name, plant, run.plan.inp.units) for name, plant in plants[:_MAX_STRUCTURES]]


def _plant_answer(name: str, plant: StructureResult, units: ModelUnits) -> str:
    def volume(key: str) -> str:
        return f"{number(plant.figure(f'{key}_volume') / units.volume)} {typeset(units.volume_label)}"

    def load(key: str) -> str:
        label, size = units.shown(plant.units[key])
        return f"{number(plant.figure(key) / size)} {label} of {key.partition('.')[2]}"

    inflow = plant.figure("inflow_volume")
    share = f" ({plant.figure('treated_volume') / inflow:.0%} of its inflow)" if inflow > 0 else ""
    parts = [f"treats {volume('treated')}{share}", f"bypasses {volume('bypassed')}"]
    if plant.figure("overflow_volume") > 1e-3:
        parts.append(f"loses {volume('overflow')} over its walls")
    removed = [load(key) for key, value in plant.summary.items() if key.startswith("removed_load.") and value]
    return f"The plant '{name}' {', '.join(parts)}, and removes {listed(removed) or 'no pollutant'}."


def control_note(findings: Findings) -> list[str]:
    """Say what the structures changed in the solver, and what that did without them."""
    if (control := findings.control()) is None:
        return []
    units, nodes, effects = findings.pair.units, findings.nodes, []
    if len(rows := findings.numerical("node")):
        size = number(abs(nodes.shown("peak_depth_numerical")[rows[0]]), 2)
        effects.append(
            f"moves peak levels by up to {size} {units.length_label} (node {nodes.names[rows[0]]})"
        )
    before, after = (
        v / units.volume for v in (findings.flooded_volume[findings.labels.base], findings.reference_volume)
    )
    if abs(after - before) > 0.001 * before:
        effects.append(
            f"takes the flooded volume from {_from_to(before, after)} {typeset(units.volume_label)}"
        )
    effect = " and ".join(effects) or f"moves no peak level by {LEVEL_RESOLUTION} {units.length_label}"
    return [
        "A control run has no law and no structure, but is solved in the same way: "
        f"with {listed(control['changes'])}. "
        f"That alone {effect}. This effect is numerical, so every change is counted from the control run."
    ]


class _Answer:
    def __init__(self, findings: Findings) -> None:
        self.found = findings
        self.nodes, self.links = findings.nodes, findings.links
        self.pair, self.labels, self.units = findings.pair, findings.labels, findings.pair.units
        # The two runs, as a sentence names them.
        self.base, self.other = (f"the '{label}' run" for label in self.labels)
        self.extension = ""
        if self.pair.is_extension:
            self.base, self.other = "native SWMM", "the extended run"
            self.extension = extension_name(self.pair.other.outcome)
        self.reference = "the control run" if self.pair.control else self.base
        self.started = findings.beyond_noise(findings.newly_flooded, "flooded_volume")
        self.stopped = findings.beyond_noise(findings.no_longer_flooded, "flooded_volume")

    def paragraphs(self) -> list[str]:
        opening = f"With {self.extension}," if self.extension else f"In {self.other},"
        if self.nothing_flows():
            return ["No water enters the network, or none is routed, so there is nothing to compare."]
        if self.peaks_are_equal():
            unchanged = self.pair.is_extension and not self.extension
            reason = " No friction law or structure was applied." if unchanged else ""
            return [
                f"{opening} every peak level, peak flow and flooded volume is the same as in "
                f"{self.reference}.",
                self.flooding_totals() + reason,
                *self.structures(),
                *control_note(self.found),
                *period_notes(self.pair),
            ]
        totals = [self.flooding_totals()] if any(map(len, self.found.flooded.values())) else []
        paragraphs = [
            f"{opening} {self.headline()}.",
            " ".join([*totals, *self.flooding_details(), *self.surcharge()]),
            f"{self.levels()} {self.flows()}".strip(),
            self.discharges(),
            *unmatched_notes(self.pair),
            *self.structures(),
            *control_note(self.found),
            *period_notes(self.pair),
            self.noise(),
        ]
        return list(filter(None, paragraphs))

    def nothing_flows(self) -> bool:
        columns = [self.nodes[f"inflow_volume_{run}"] for run in self.labels]
        columns += [self.links[f"peak_flow_{run}"] for run in self.labels]
        return not any(np.nan_to_num(column).any() for column in columns)

    def peaks_are_equal(self) -> bool:
        changes = [self.nodes["peak_depth_change"], self.links["peak_flow_change"], self.found.flood_change]
        return not any(change.any() for change in changes)

    def headline(self) -> str:
        found, flooded_after = self.found, self.found.flooded[self.labels.other]
        flooded_before = found.flooded_in_reference
        if len(self.started) == 1:
            return f"node {self.names(self.started)} floods; in {self.reference} it does not"
        if len(self.started):
            count, names = len(self.started), self.names(self.started)
            return f"{count} nodes flood that do not flood in {self.reference}: {names}"
        if not len(flooded_before) and not len(flooded_after):
            surcharged = found.beyond_noise(found.newly_surcharged, "hours_surcharged")
            if len(surcharged):
                verb = "surcharges" if len(surcharged) == 1 else "surcharge"
                return f"nothing floods, but {counted(len(surcharged), 'node')} newly {verb}"
            if any(missing_volume(run, "flooding") for run in self.pair.runs.values()):
                return "none of the nodes that can be compared floods"
            return f"nothing floods, as in {self.reference}"
        before, after = found.reference_volume, found.flooded_volume[self.labels.other]
        if abs(after - before) <= found.flooded_volume_noise and found.noise_known:
            return f"the flooded volume differs from {self.reference}'s by no more than numerical noise"
        if not len(flooded_after):
            return f"the flooding stops: {self.reference} floods {counted(len(flooded_before), 'node')}"
        if abs(after - before) < 0.001 * before:
            return f"the flooded volume is within 0.1% of {self.reference}'s {self.volume(before)}"
        trend = f"{'rises' if after > before else 'falls'} from {self.volumes(before, after)}"
        if len(found.newly_flooded):
            return f"the flooded volume {trend}"
        return f"no new node floods, {'but' if after > before else 'and'} the flooded volume {trend}"

    def flooding_totals(self) -> str:
        def state(run: str) -> str:
            rows = self.found.flooded[run]
            volume = self.volume(self.found.flooded_volume[run])
            return f"{volume} at {counted(len(rows), 'node')}" if len(rows) else "nothing"

        before, after = map(state, self.labels)
        if before == after:
            return "Neither run floods." if before == "nothing" else f"Both runs flood {before}."
        return f"{capitalized(self.base)} floods {before}; {self.other} floods {after}."

    def flooding_details(self) -> list[str]:
        sentences = []
        added = self.started[self.nodes["runs"][self.started] == self.labels.other]
        if len(added) and self.pair.is_extension:
            verb = "is" if len(added) == 1 else "are"
            sentences.append(f"{self.names(added)} {verb} part of a structure, and not in the native model.")
        uncertain = self.found.newly_flooded[~np.isin(self.found.newly_flooded, self.started)]
        if len(uncertain):
            sentences.append(
                f"New flooding at {self.names(uncertain)} is within the numerical noise: {self.base} floods "
                f"there too when its friction is raised by {NUDGE_PCT}%."
            )
        if len(self.stopped):
            sentences.append(f"Flooding stops at {self.names(self.stopped)}.")
        return sentences

    def discharges(self) -> str:
        """Say where the volume that leaves, and the count of spills, change the most."""
        table, sentences = self.pair.discharges, []
        for key, least in (("volume", 0.01), ("spills.count", 0.0)) if table.names else ():
            if f"{key}_change" not in table.si_units:
                continue
            before, after = (table[f"{key}_{run}"] for run in self.labels)
            sizes = np.where(
                np.abs(after - before) > least * np.fmax(before, after), np.abs(after - before), 0
            )
            if sizes.any() and (key != "volume" or sizes.max() > 1.0):
                row = int(sizes.argmax())
                place = f"{table['type'][row]} {table.names[row]}"
                sentences.append(
                    f"The volume through {place} goes from {self.volumes(before[row], after[row])}."
                    if key == "volume"
                    else f"The number of spills at {place} goes from {before[row]:.0f} to {after[row]:.0f}."
                )
        return " ".join(sentences)

    def surcharge(self) -> list[str]:
        found = self.found
        if not found.surcharge_known:
            return (
                []
                if self.pair.at_report_times
                else ["Surcharge at nodes is not assessed: that needs dynamic wave routing."]
            )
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
        """Say if the largest change may be a spike: SWMM's level can jump briefly as a node surcharges."""
        before, after = (
            self.nodes.shown(f"reported_peak_depth_{run}")[row]
            for run in (self.pair.reference, self.labels.other)
        )
        if not (after - before) / self.nodes.shown("peak_depth_change")[row] < 0.5:
            return ""
        reported = fixed(after - before, 3, signed=True)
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
        before, after = (
            self.links.shown(f"peak_flow_{run}")[rows[0]] for run in (self.pair.reference, self.labels.other)
        )
        share = fixed(self.links["peak_flow_change_pct"][rows[0]], 1, signed=True)
        return (
            f"The peak flow changes most in link {self.links.names[rows[0]]}, from "
            f"{_from_to(before, after)} {typeset(self.units.flow_label)}{f' ({share}%)' if share else ''}."
        )

    def structures(self) -> list[str]:
        results = {
            f"'{name}'{suffix}": result
            for suffix, run in described_runs(self.pair).items()
            for name, result in list(run.outcome.structures.items())[:_MAX_STRUCTURES]
        }
        sentences = []
        for name, result in results.items():
            figures = []
            for key in _QUOTED.get(result.type) or list(result.summary)[:3]:
                if value := result.summary.get(key):
                    unit, factor = self.units.shown(result.units.get(key, ""))
                    figures.append(
                        f"{key.replace('_', ' ')} {number(value / factor)} {typeset(unit)}".strip()
                    )
            if figures:
                sentences.append(f"Structure {name}: {', '.join(figures)}.")
        return sentences

    def noise(self) -> str:
        floor = self.found.noise_floor()
        if floor is None:
            return "The model's numerical noise was not measured, so small differences may not be real."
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


def _period(run: RunResult) -> str:
    first, last = run.outcome.start, run.outcome.start + timedelta(seconds=round(run.outcome.duration))
    if run.outcome.at_report_times:
        first, last = run.output.time_of([-1, run.output.periods - 1]).tolist()
    return f"{first:%Y-%m-%d %H:%M} to {last:%Y-%m-%d %H:%M}"


def period_notes(pair: Pair) -> list[str]:
    """Say if the runs' figures are those of report times, or cover different periods."""
    notes = []
    if pair.at_report_times:
        steps = " and ".join(dict.fromkeys(duration(run.output.report_step) for run in pair.runs.values()))
        notes.append(
            "A .out file holds only the report times, so both runs' peaks and volumes are those of report "
            f"times, {steps} apart. A peak between them is missed, and surcharge is not known."
        )
    periods = {label: _period(run) for label, run in pair.runs.items()}
    if len(set(periods.values())) == 1:
        return notes
    spans = " and ".join(f"{period} ({label})" for label, period in periods.items())
    return [*notes, f"The runs' peaks and volumes cover different periods: {spans}."]


def unmatched_notes(pair: Pair) -> list[str]:
    """Name the objects that only one run has, since no change can be given for them."""
    sentences = []
    for label in () if pair.is_extension else pair.labels:
        parts = []
        for table in (pair.nodes, pair.links):
            if names := table.names_of(np.flatnonzero(table["runs"] == label)):
                parts.append(f"{counted(len(names), table.kind)} ({listed(names)})")
        if parts:
            sentences.append(f"Only the '{label}' run has {' and '.join(parts)}.")
        nodes = pair.nodes
        own = (nodes["runs"] == label) & (nodes["type"] == "outfall") & (nodes[f"inflow_volume_{label}"] > 0)
        if own.any():
            total = nodes.shown(f"inflow_volume_{label}")[own].sum()
            volume = f"{number(total)} {typeset(pair.units.volume_label)}"
            sentences.append(f"It discharges {volume} through {listed(nodes.names_of(np.flatnonzero(own)))}.")
    return [" ".join(sentences)] if sentences else []
