"""The parts of a comparison's report that say what was run, and how far to believe it."""

from datetime import timedelta
from typing import Any

from swmmext.comparison.answer import capitalized, control_note
from swmmext.declare import parameters
from swmmext.formatting import counted, duration, listed, number, typeset
from swmmext.inp.network import Network
from swmmext.report.cells import Formatted, cell_text, decimals_column, digits_column
from swmmext.report.page import Page
from swmmext.results import RunResult
from swmmext.results.findings import Findings
from swmmext.results.noise import MARGIN
from swmmext.results.pair import CONTROL
from swmmext.study.plan import NUDGE_PCT
from swmmext.units import ModelUnits

ROUTING = {"DYNWAVE": "dynamic wave", "KINWAVE": "kinematic wave", "STEADY": "steady flow", "NONE": "none"}
_COUPLINGS = {
    "exact": "exact: the law is applied inside SWMM's flow equations at every routing step",
    "portable": "portable: the law is approximated through SWMM's public interface",
}


def add_laws(page: Page, run: RunResult, heading: str) -> None:
    outcome, units = run.outcome, run.plan.network.inp.units
    if not (outcome.laws or outcome.left_native):
        return
    page.section(heading)
    page.table(
        {
            "Law": [law["law"] for law in outcome.laws],
            "Parameters": [_parameters(law, run) for law in outcome.laws],
            "Conduits": [law["conduits"] for law in outcome.laws],
            "Source": [law["source"] for law in outcome.laws],
        },
        shown=10,
    )
    if outcome.left_native:
        page.heading("Left with SWMM's own friction")
        page.table(
            {
                "Reason": [group["reason"] for group in outcome.left_native],
                "Conduits": [len(group["conduits"]) for group in outcome.left_native],
                "Names": [listed(group["conduits"], 20) for group in outcome.left_native],
            }
        )
    if outcome.laws:
        page.heading("Validity")
        _add_validity(page, outcome.validity, units)
    if outcome.self_cleansing:
        _add_self_cleansing(page, outcome.self_cleansing, units)


def _parameters(entry: dict[str, Any], run: RunResult) -> str:
    kinds = {type(law) for law in run.plan.laws.values() if law.name == entry["law"]}
    units = {each.name: each.unit for kind in kinds for each in parameters(kind) if each.unit != "-"}
    texts = (
        f"{name}: {cell_text(value)} {units.get(name) or ''}".strip()
        for name, value in entry["parameters"].items()
        if value is not None
    )
    return run.plan.inp.units.reworded(", ".join(texts)).replace("2/s", "²/s") or "none"


def _add_validity(page: Page, validity: list[dict[str, Any]], units: ModelUnits) -> None:
    if not validity:
        page.text("No flow was found outside a law's stated range.")
        return

    def worst(shares: dict[str, float]) -> str:
        names = sorted(shares, key=shares.__getitem__, reverse=True)
        return listed([f"{name} ({_share(shares[name])}%)" for name in names], 5)

    page.table(
        {
            "Law": [entry["law"] for entry in validity],
            "Outside its range": [units.reworded(entry["limit"]) for entry in validity],
            "Share of its flow (%)": Formatted(_share(entry["flow_share_pct"]) for entry in validity),
            "Conduits most affected (share of their flow)": [worst(entry["conduits"]) for entry in validity],
        },
        "Where a law was used beyond the range for which it was published.",
    )


def _share(percent: float) -> str:
    return number(percent, 2) if percent >= 0.1 else "<0.1"


def _add_self_cleansing(page: Page, check: dict[str, Any], units: ModelUnits) -> None:
    page.heading("Self-cleansing")
    failing, flow = check["failing"], typeset(units.flow_label)
    stress, pascals = units.shown("Pa")
    limits = []
    if check.get("velocity") is not None:
        limits.append(f"a velocity of {number(check['velocity'] / units.length)} {units.velocity_label}")
    if check.get("shear") is not None:
        limits.append(f"a shear stress of {number(check['shear'] / pascals)} {typeset(stress)}")
    verb = "fails" if len(failing) == 1 else "fail"
    verdict = f"{len(failing)} of them {verb}" if failing else "All pass"
    page.text(f"{counted(check['checked'], 'conduit')} checked for {' and '.join(limits)}. {verdict}.")

    def column(key: str, unit: float) -> Formatted:
        return digits_column([row[key] / unit for row in failing])

    needed = [row["required_flow"] for row in failing]
    page.table(
        {
            "Conduit": [row["conduit"] for row in failing],
            f"Peak velocity ({units.velocity_label})": column("peak_velocity", units.length),
            f"Peak shear ({typeset(stress)})": column("peak_shear", pascals),
            f"Peak flow ({flow})": column("peak_flow", units.flow),
            f"Uniform flow that would pass ({flow})": Formatted(
                "none" if value is None else number(value / units.flow) for value in needed
            ),
        },
        shown=10,
    )


def add_reliability(page: Page, findings: Findings) -> None:
    page.section("Reliability of the results")
    page.heading("Continuity")
    outcomes = {label: run.outcome for label, run in findings.pair.runs.items()}
    if findings.pair.control:
        outcomes[CONTROL] = findings.pair.control.outcome
    balances = {
        "Flow routing": "continuity_error_pct",
        "Runoff": "runoff_error_pct",
        "Water quality": "quality_error_pct",
    }
    used = {
        label: key
        for label, key in balances.items()
        if label == "Flow routing" or any(abs(getattr(outcome, key)) > 0 for outcome in outcomes.values())
    }
    errors = {
        f"{capitalized(run)} (%)": decimals_column([getattr(outcome, key) for key in used.values()], 3)
        for run, outcome in outcomes.items()
    }
    page.table(
        {"Continuity error": list(used)} | errors,
        "The share of the inflow that the calculation lost (positive) or created (negative)."
        + (
            " A .out file does not hold it: see that run's .rpt file."
            if findings.pair.at_report_times
            else ""
        ),
    )
    for note in control_note(findings):
        page.heading("The control run")
        page.text(
            f"{note} In the tables, “Numerical” is control minus native, "
            "and “Change” is extended minus control."
        )
    page.heading("Numerical noise")
    _add_noise(page, findings)


def _add_noise(page: Page, findings: Findings) -> None:
    floor, units = findings.noise_floor(), findings.pair.units
    if floor is None:
        page.text(
            "The noise was not measured. In some models, especially those with pumps, a negligible change "
            "of friction moves peaks by several percent. Add --noise to measure it for this model."
            + (
                ""
                if findings.pair.is_extension
                else " That needs two models, the first with no friction law."
            )
        )
        return
    page.text(
        f"The {findings.labels.base} run was repeated with {NUDGE_PCT}% more friction, a change of no "
        f"physical importance. An object's noise is {MARGIN:g} times the change that this caused there, or "
        f"{MARGIN:g} times the network's median if that is larger. Differences within it are marked ~ in "
        "the tables and are grey on the map."
        + (
            " The control run was repeated in the same way, and the larger noise counts."
            if findings.pair.control
            else ""
        )
    )
    levels, flows = floor["peak_depth"], floor["peak_flow_pct"]
    moved = {kind: len(findings.moved(kind)) for kind in ("node", "link")}
    page.table(
        {
            "Noise in": [f"Peak water level ({units.length_label})", "Peak flow (%)"],
            **{
                heading: decimals_column([levels[key] / units.length, flows[key]], 4)
                for heading, key in (("Typical (median)", "median"), ("Largest", "largest"))
            },
            "Objects that change": list(moved.values()),
            "Of those, within the noise": [
                moved["node"] - len(findings.changed("node")),
                moved["link"] - len(findings.changed("link")),
            ],
        }
    )


def add_run_facts(page: Page, run: RunResult, network: Network, heading: str) -> None:
    outcome = run.outcome
    end, units = outcome.start + timedelta(seconds=outcome.duration), network.inp.units
    page.section(heading)
    page.facts(
        {
            "File": network.inp.path.name,
            "Size": f"{counted(len(network.nodes), 'node')} and {counted(len(network.links), 'link')}",
            "Period": f"{outcome.start:%Y-%m-%d %H:%M} to {end:%Y-%m-%d %H:%M}",
            "Report step": duration(run.output.report_step),
            "Routing": ROUTING.get(network.routing, "not known"),
            "Units": f"the model's own: {units.length_label} and {typeset(units.flow_label)}",
        }
        | ({"Coupling": _COUPLINGS.get(outcome.coupling, outcome.coupling)} if outcome.laws else {})
    )
