"""Attach structures that do nothing to other people's models, and fail if a result changes.

    python tools/check_idle.py FOLDER... [--models 30] [--steps 3000] [--after MODEL]

It takes one dynamic-wave model of each network, if a junction surcharges in it. Under each surcharge method:

- Basins that the water does not reach and drains in tight ground go to the junctions that are surcharged the
  longest. Peak levels, surcharged times, flooded volumes and peak flows must stay within the model's noise.
- A plant that restricts nothing goes to the busiest free outfall, unless the model's own continuity error
  is over 5%. As in tests/structures/test_idle.py, it must pass the control run's volume to 2%, and no node's
  level may differ by a mean of 1 cm plus 1% of its peak, or of its noise if that is more. Peaks beyond the
  noise and 1 cm are only counted.
"""

import argparse
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parent.parent / "tests"))

from support.idle import idle_basin, idle_drain, largest_change, open_plant, paired, run, shortened_copy

from swmmext import InputError, SwmmextError
from swmmext.inp.clock import start_time
from swmmext.inp.document import InpFile
from swmmext.inp.network import read_network
from swmmext.results import RunResult
from swmmext.results.noise import MARGIN
from swmmext.results.pair import Pair
from swmmext.structures import Structure
from swmmext.structures.attachment import attach
from swmmext.study import load, make_plan

KEYS = {"node": ("peak_depth", "hours_surcharged", "flooded_volume"), "link": ("peak_flow",)}
MOST_LINKS = 300


def idle_structures(native: RunResult) -> dict[str, Structure]:
    nodes, found = native.outcome.nodes, dict[str, Structure]()
    rims = nodes["full_depth"] + nodes["surcharge_depth"]
    for row in np.lexsort((-nodes["peak_depth"], -nodes["surcharged_seconds"])):
        node = native.plan.network.nodes[row]
        for kind, structure in (
            (
                "basin",
                idle_basin(
                    node.name, (nodes["peak_depth"][row] + max(rims[row], nodes["peak_depth"][row])) / 2
                ),
            ),
            ("drain", idle_drain(node.name)),
        ):
            try:
                if node.kind == "junction" and sum(name.startswith(kind) for name in found) < 2:
                    attach(native.plan.inp, {kind: structure})
                    found[f"{kind}{row}"] = structure
            except InputError:  # the node floods, or a dummy conduit leaves it
                continue
    return found


def beyond_noise(pair: Pair, kind: str, key: str, least: float, skip: str = "") -> list[str]:
    table = pair.table(kind)
    changed = np.abs(table[f"{key}_change"]) > np.maximum(table[f"{key}_noise"], least)
    rows = [row for row in np.flatnonzero(changed) if table.names[row] != skip]
    return [f"{key} of {table.names[row]} by {table[f'{key}_change'][row]:.3g}" for row in rows]


def moved_levels(pair: Pair, skip: str) -> list[str]:
    names = [name for name in pair.base.output.names("node") if name != skip]
    before, after, nudged = (
        result.output.array("node", "depth", names) * pair.units.length
        for result in (pair.control or pair.base, pair.other, pair.nudged_control or pair.nudged)
    )
    moved, noise = np.abs(after - before).mean(axis=0), MARGIN * np.abs(nudged - before).mean(axis=0)
    rows = np.flatnonzero(moved > np.maximum(0.01 + 0.01 * before.max(axis=0), noise))
    return [f"mean level of {names[row]} by {moved[row]:.3g}" for row in rows]


def check(model: Path, folder: Path) -> tuple[str, list[str]]:
    native = run(make_plan(load(model)), folder, "native")
    surcharged = (native.outcome.nodes["surcharged_seconds"] > 0).sum()
    if not surcharged or not (structures := idle_structures(native)):
        raise InputError("no junction surcharges")
    pair = paired(model, structures, folder, native, noise=True)
    faults = [
        text for kind, keys in KEYS.items() for key in keys for text in beyond_noise(pair, kind, key, 1e-6)
    ]
    said = f"{surcharged} surcharged, idle {largest_change(pair, 'node', 'peak_depth'):.1e} m"
    volumes = native.outcome.nodes["inflow_volume"]
    free = [
        (volumes[row], node.name)
        for row, node in enumerate(native.plan.network.nodes)
        if node.kind == "outfall" and node.row.keyword(2) in ("FREE", "NORMAL") and volumes[row] > 100
    ]
    if free and abs(native.outcome.continuity_error_pct) < 5:
        at = max(free)[1]
        plant = open_plant(at, inlet_well=1.2, control_well=1.2)
        pair = paired(model, {"plant": plant}, folder, native, noise=True)
        passed = pair.other.outcome.structures["plant"].figure("outflow_volume")
        share = passed / pair.nodes[f"inflow_volume_{pair.reference}"][pair.nodes.names.index(at)] - 1
        peaks = beyond_noise(pair, "node", "peak_depth", 0.01, at)
        said += f", plant's volume {share:+.2%}, {len(peaks)} peaks beyond the noise"
        faults += [f"plant: {text}" for text in moved_levels(pair, at)]
        faults += ["plant: its volume"] if abs(share) > 0.02 else []
    return said, faults


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folders", type=Path, nargs="+")
    parser.add_argument("--models", type=int, default=30)
    parser.add_argument("--steps", type=int, default=3000)
    parser.add_argument("--after", type=Path, help="go on with the model that follows this one")
    arguments, done, failed = parser.parse_args(), 0, 0
    warnings.simplefilter("ignore")
    seen: list[set[str]] = []
    sources = [path for folder in arguments.folders for path in sorted(folder.rglob("*.inp"))]
    if arguments.after and arguments.after not in sources:
        parser.error(f"{arguments.after} is not among the models")
    first = sources.index(arguments.after) + 1 if arguments.after else 0
    for number, source in enumerate(sources):
        lines = []
        try:
            network = read_network(InpFile.read(source))
            links = {f"{link.name} {link.from_node.name} {link.to_node.name}" for link in network.links}
            variant = any(len(links & known) > len(links) / 2 for known in seen)
            if network.routing != "DYNWAVE" or len(links) > MOST_LINKS or variant:
                continue
            seen.append(links)
            if number < first:
                continue
            for method in ("EXTRAN", "SLOT"):
                with tempfile.TemporaryDirectory() as name:
                    model = shortened_copy(source, Path(name), arguments.steps)
                    # A basin must stay dry from the start, so the peaks are needed from then on.
                    start = start_time(network.inp)
                    added = f"\n[OPTIONS]\nSURCHARGE_METHOD {method}\n"
                    added += f"REPORT_START_DATE {start:%m/%d/%Y}\nREPORT_START_TIME {start:%H:%M:%S}\n"
                    model.write_bytes(model.read_bytes() + added.encode())
                    lines.append((method, *check(model, Path(name))))
        except SwmmextError as error:
            print(f"{source}: skipped, {error.cause.splitlines()[0]}", flush=True)
            continue
        for method, said, faults in lines:
            verdict = f"FAILS ({len(faults)}): {'; '.join(faults[:3])}" if faults else "passes"
            print(f"{source}, {method}: {said}: {verdict}", flush=True)
        done, failed = done + 1, failed + any(faults for _, _, faults in lines)
        if done == arguments.models:
            break
    print(f"{done - failed} of {done} models pass.")
    return int(failed > 0 or done < arguments.models)


if __name__ == "__main__":
    sys.exit(main())
