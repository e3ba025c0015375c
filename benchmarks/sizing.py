"""Size models, and confirm each result in plain SWMM: its flooding, and the volume over each overflow.

    python benchmarks/sizing.py                     the figures of docs/sizing.md
    python benchmarks/sizing.py MODEL.inp ...       other models, with the default settings

The public models are taken from a `shared` folder beside the checkout, and are left out without it.
"""

import argparse
import sys
import tempfile
import warnings
from pathlib import Path
from typing import Any

sys.path.insert(0, str(Path(__file__).resolve().parent.parent / "tests"))

from support.sizing import catalogue, cheapest_of_all, collector, flooded
from swmm.toolkit import solver
from swmm.toolkit.shared_enum import LinkResult
from swmmext.converters.examples import copy_example

import swmmext
from swmmext.inp.document import InpFile
from swmmext.inp.network import read_network, resized
from swmmext.inp.sidefiles import relocate


def passed(model: Path, names: list[str]) -> list[float]:
    """The volume through each link in both directions, in m3, summed over plain SWMM's own steps."""
    network = read_network(InpFile.read(model))
    links, volumes, time = [network.link(name).index for name in names], [0.0] * len(names), 0.0
    solver.swmm_open(str(model), str(model.with_suffix(".rpt")), str(model.with_suffix(".out")))
    solver.swmm_start(False)
    while now := 86400 * solver.swmm_step():
        for at, link in enumerate(links):
            volumes[at] += abs(solver.link_get_result(link, LinkResult.FLOW)) * (now - time)
        time = now
    solver.swmm_end()
    solver.swmm_close()
    return [volume * network.inp.units.flow for volume in volumes]


def size(source: Path, folder: Path, shrunk: bool = False, **settings: Any) -> None:
    inp = relocate(InpFile.read(source), folder)
    circles = [conduit.name for conduit in read_network(inp).conduits if conduit.shape == "CIRCULAR"]
    (model := folder / "model.inp").write_bytes(resized(inp, dict.fromkeys(circles * shrunk, 0.2)).to_bytes())
    result = swmmext.size(model, out=folder / "sized", **settings)
    summary, places = result.summary, list(result.summary["links"])
    print(f"{source.parent.name}/{source.name}: {summary['answer'][0]}")
    for key in ("pipe_by_pipe", "pipe_by_pipe_scaled"):
        if summary[key] and summary[key]["cost"]:
            print(f"  {1 - result.cost / summary[key]['cost']:.0%} cheaper than {key}")
    print(
        f"  plain SWMM floods {flooded(result.model):.4g}, and {flooded(model):.4g} before, in the "
        "model's unit"
    )
    if places:
        before, after = (passed(each, places) for each in (model, result.model))
        worse = [name for name, old, new in zip(places, before, after, strict=True) if new > 1.01 * old + 0.1]
        print(
            f"  {len(places)} overflows take {sum(after):.0f} m3, and {sum(before):.0f} before; "
            f"more at: {worse}"
        )


def documented(folder: Path, jobs: int | None) -> None:
    print(swmmext.size(copy_example("sewer", folder / "demo"), jobs=jobs).designs.to_string(index=False))
    prices, least = {0.3: 200, 0.45: 280, 0.6: 380, 0.8: 530}, 0
    for seed in range(21, 27):
        found = swmmext.size(collector(folder / "own.inp", seed)[0], sizes=catalogue(prices), jobs=jobs)
        least += (found.cost if found.solution else None) == cheapest_of_all(folder, seed, prices, 0.1)
    print(f"{least} of 6 collectors get the least cost of all 1,024 combinations")
    for name in ("user1", "user4"):
        if (
            source := Path(__file__).resolve().parents[2] / "shared" / "models" / name / "model.inp"
        ).exists():
            (folder / name).mkdir()
            size(source, folder / name, shrunk=True, jobs=jobs, no_harm=False)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("models", type=Path, nargs="*")
    parser.add_argument("--jobs", type=int)
    parser.add_argument("--keep", type=Path, help="a folder for the results")
    given = parser.parse_args()
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as name:
        home = given.keep or Path(name)
        for source in given.models:
            (home / source.stem).mkdir(parents=True, exist_ok=True)
            size(source, home / source.stem, jobs=given.jobs)
        if not given.models:
            documented(home, given.jobs)


if __name__ == "__main__":
    main()
