"""summary.json: what was run, from which inputs, and what to know about the result."""

import importlib.metadata
import platform
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import Any

from swmmext.engine import library
from swmmext.engine.outcome import Outcome
from swmmext.engine.run import POOR_CONTINUITY_PCT
from swmmext.errors import some
from swmmext.files import jsonable, sha256
from swmmext.friction.user import FunctionLaw
from swmmext.inp.paths import settings_made
from swmmext.inp.sidefiles import input_files, relative_path
from swmmext.study import Plan
from swmmext.study.values import paths_in
from swmmext.version import __version__

VERSION = 1
WORSE_CONTINUITY = 1.0  # percentage points
PLAUSIBLE_N = (0.005, 0.3)  # wider than any real lining, from glass to dense brush


@cache
def _versions() -> dict[str, str]:
    packages = {
        name: importlib.metadata.version(name) for name in ("pyswmm", "swmm-toolkit", "numpy", "numba")
    }
    own = {"swmmext": __version__, "swmm": library.version(), "python": platform.python_version()}
    return own | packages | {"system": f"{platform.system()} {platform.machine()}"}


def provenance(inputs: Iterable[Path], folder: Path) -> dict[str, Any]:
    """The versions, and the hash of each input under its name as seen from `folder`."""
    return {
        "versions": dict(_versions()),
        "inputs": {relative_path(path, folder): sha256(path) for path in inputs},
    }


def files_read(plan: Plan) -> list[Path]:
    study = plan.study
    named = [*filter(None, [study.file]), *paths_in(study.friction), *paths_in(study.structures)]
    return list(dict.fromkeys([*input_files(plan.attachment.baseline), *named]))


def summarise(plan: Plan, extended: Outcome, native: Outcome | None = None) -> dict[str, Any]:
    runs = ({"native": native} if native else {}) | {"extended": extended}
    warnings = list(dict.fromkeys(text for run in reversed(runs.values()) for text in run.warnings))
    notices = list(extended.notices)
    set_units, doubts = settings_made(plan.attachment.baseline, plan.study.set)
    warnings += doubts
    if native and abs(extended.continuity_error_pct) - abs(native.continuity_error_pct) > WORSE_CONTINUITY:
        warnings.append(
            f"The extension makes the continuity error worse, from {native.continuity_error_pct:.2f}% to "
            f"{extended.continuity_error_pct:.2f}%. Part of the change may be numerical: "
            "try a shorter routing step."
        )
    quality, allowed = extended.quality_error_pct, abs(native.quality_error_pct) if native else 0.0
    if abs(quality) > max(POOR_CONTINUITY_PCT, allowed + WORSE_CONTINUITY):
        warnings.append(
            f"The pollutant continuity error of the extended run is {quality:.1f}%, so its loads and "
            "concentrations are in doubt. Try a shorter routing step."
        )
    if plan.inp.rows("EVENTS"):
        warnings.append(
            "Between [EVENTS] SWMM routes nothing and repeats the last flows, so the volumes through nodes "
            "and links count water that never flowed. Peaks are not affected."
        )
    warnings += _implausible_functions(plan, extended)
    if extended.saved_files:
        names = ", ".join(path.name for path in extended.saved_files)
        notices.append(f"What the model saves ({names}) is in the output folder, under extended-files.")
    summary = {
        "version": VERSION,
        "model": plan.inp.path.name,
        "flow_units": plan.inp.units.name,
        "routing": plan.network.routing,
        "coupling": extended.coupling,
        "continuity_error_pct": {name: run.continuity_error_pct for name, run in runs.items()},
        "runoff_error_pct": {name: run.runoff_error_pct for name, run in runs.items()},
        "quality_error_pct": {name: run.quality_error_pct for name, run in runs.items()},
        "flooded_volume": {name: run.nodes["flooded_volume"].sum() for name, run in runs.items()},
        "set": plan.study.set,
        "set_units": set_units,
        "laws": extended.laws,
        "left_native": extended.left_native,
        "validity": extended.validity,
        "self_cleansing": extended.self_cleansing,
        "structures": {name: {"type": r.type} | r.summary for name, r in extended.structures.items()},
        "warnings": warnings,
        "notices": notices,
    }
    return jsonable(summary | provenance(files_read(plan), plan.inp.path.parent))


def _implausible_functions(plan: Plan, outcome: Outcome) -> list[str]:
    """A user's function has no valid range to catch swapped arguments or other units."""
    functions = [c for c in plan.network.conduits if isinstance(plan.laws.get(c.name), FunctionLaw)]
    low, high = PLAUSIBLE_N
    found = ((conduit.name, outcome.links["equivalent_n"][conduit.index]) for conduit in functions)
    odd = {name: n for name, n in found if n < low or n > high}
    if 2 * len(odd) <= len(functions):
        return []
    median = sorted(odd.values())[len(odd) // 2]
    return [
        f"Your function acts like a Manning n of {median:.2g} in {some([*odd])}. "
        "Check that it takes (diameter, depth, flow) in that order or by name, in SI, and returns a slope."
    ]
