"""A study as a model that plain SWMM runs, and how far that run is from the extended one."""

from dataclasses import dataclass

import numpy as np

from swmmext.errors import some
from swmmext.files import scratch_folder
from swmmext.inp.document import InpFile
from swmmext.inp.network import Network, read_network
from swmmext.inp.sidefiles import relocate
from swmmext.jobs.single_run import run
from swmmext.messages import Messages, collecting, warn
from swmmext.results import RunResult
from swmmext.results.pair import Pair
from swmmext.structures.attachment import as_native
from swmmext.study import Study

_OWN_N = ("IRREGULAR", "STREET")
_SMALL_FLOW = 0.01  # of the largest peak: below it, a percentage says nothing


@dataclass(frozen=True)
class NativeModel:
    inp: InpFile
    difference: dict[str, float]
    notes: list[str]


def native_model(study: Study, isolate: bool) -> NativeModel:
    with collecting(Messages(silent=True)):  # their warnings are passed on below
        extended = run(study, isolate=isolate)
        original = read_network(study.read_model())
        inp, notes, cautions = _with_equivalent_n(original, extended)
        inp, notices = as_native(inp, study.structures)
        with scratch_folder() as folder:
            path = folder / "plain.inp"
            path.write_bytes(relocate(inp, folder).to_bytes())
            plain = run(path, encoding=inp.encoding, isolate=isolate)
    warn(*extended.summary["warnings"], *cautions)
    warn(*(f"In plain SWMM: {text}" for text in plain.summary["warnings"]))
    difference, findings, floods = _distance(Pair(extended, plain, labels=("extended", "plain")))
    warn(*floods)
    return NativeModel(inp, difference, notes + notices + findings)


def _with_equivalent_n(network: Network, extended: RunResult) -> tuple[InpFile, list[str], list[str]]:
    plan, outcome, edit = extended.plan, extended.outcome, network.inp.edit()
    equivalent = dict(zip(outcome.link_names, outcome.links["equivalent_n"].tolist(), strict=True))
    peaks = dict(zip(outcome.link_names, outcome.links["peak_flow"].tolist(), strict=True))
    staged = {conduit.name: conduit for conduit in plan.network.conduits}
    written, dry, own, silted = [], [], [], []
    for conduit in (conduit for conduit in network.conduits if conduit.name in plan.laws):
        n = plan.laws[conduit.name].fixed_n or float(f"{equivalent[conduit.name]:.5g}")
        if conduit.shape in _OWN_N:
            own.append(conduit.name)
        else:
            written.append(n)
            dry += (
                [conduit.name] if peaks[conduit.name] == 0 and plan.laws[conduit.name].fixed_n is None else []
            )
            if n != conduit.n:
                edit.set_token(conduit.row, 4, n)
        if staged[conduit.name].deposit != conduit.deposit:
            silted.append(conduit.name)
            edit.set_token(conduit.section_row, 1, "FILLED_CIRCULAR")
            edit.set_token(
                conduit.section_row, 3, float(f"{staged[conduit.name].section_row.number(3):.12g}")
            )
    notes, cautions = [], []
    if written:
        span = f"{min(written):.4g} to {max(written):.4g}"
        notes.append(
            f"{len(written)} conduits have their equivalent n, {span}. It is valid only for flows "
            "like those of this run."
        )
    if silted:
        notes.append(f"{len(silted)} conduits are FILLED_CIRCULAR, with their deposit: {some(silted)}.")
    if dry:
        cautions.append(f"These conduits carried no flow, so they have the n of a full pipe: {some(dry)}.")
    if own:
        cautions.append(f"These conduits take n from a transect or street, which is unchanged: {some(own)}.")
    return edit.apply(), notes, cautions


def _distance(pair: Pair) -> tuple[dict[str, float], list[str], list[str]]:
    """Compare plain with extended at every node and link that both have, the structures' own included."""
    units, extended, plain = pair.units, pair.base.outcome, pair.other.outcome
    difference: dict[str, float] = {"continuity_error_pct": plain.continuity_error_pct}
    lines, cautions = ["In plain SWMM, compared with the extended run:"], []
    nodes, *levels = pair.shared("node", "peak_head")
    if nodes:
        change = levels[1] - levels[0]
        worst, typical = int(np.argmax(np.abs(change))), float(np.median(np.abs(change)))
        floods = pair.shared("node", "flooded_volume")[1:]
        difference |= {"peak_level": float(change[worst]), "median_peak_level": typical}
        difference["flooded_volume"] = float(floods[1].sum() - floods[0].sum())
        lines.append(
            f"  peak level: {change[worst] / units.length:+.3f} {units.length_label} at most "
            f"(at {nodes[worst]}), {typical / units.length:.3f} {units.length_label} at the median node"
        )
        volumes = [f"{flood.sum() / units.volume:.6g} {units.volume_label}" for flood in floods]
        lines.append(f"  flooding: {volumes[1]} against {volumes[0]}")
        if disputed := [nodes[i] for i in np.flatnonzero((floods[0] > 0) != (floods[1] > 0))]:
            cautions.append(
                f"The exported model and the extended run disagree on flooding at {some(disputed)}."
            )
    links, before, after = pair.shared("link", "peak_flow")
    if links and before.max() > 0:
        change = 100 * (after - before) / np.maximum(before, _SMALL_FLOW * before.max())
        worst = int(np.argmax(np.abs(change)))
        difference["peak_flow_pct"] = float(change[worst])
        lines.append(f"  peak flow: {change[worst]:+.1f}% at most (in {links[worst]})")
    errors = f"{plain.continuity_error_pct:.2f}% against {extended.continuity_error_pct:.2f}%"
    return difference, [*lines, f"  continuity error: {errors}"], cautions
